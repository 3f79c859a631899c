"""The tables of a spec that surround the equations: times, lines to follow, and inheritance."""
