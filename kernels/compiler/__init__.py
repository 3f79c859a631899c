"""Turns kernels into machine code. Imported only on a cache miss, as Numba is slow to load."""
