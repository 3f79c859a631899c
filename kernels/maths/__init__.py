"""Functions on packs: elementary functions, and polynomials in Bernstein form."""
