"""Numerics on SIMD packs, one grid point per lane. Knows nothing of grids, stores or specs."""
