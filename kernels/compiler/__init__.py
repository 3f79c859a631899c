"""Turns kernels into machine code. Imported only when the cache misses, as Numba is slow to load."""
