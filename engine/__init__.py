"""Grids, tiles, stores and their execution. Knows nothing of dynamical systems."""
