"""Equations as users write them: expressions, values, families, traced functions, the catalogue."""
