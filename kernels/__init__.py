"""Numerics on SIMD packs, one grid point per lane. Knows nothing of grids, stores or specs.

The modules here are what the author of a kernel imports. docs/internals.md has the folders' order.
"""
