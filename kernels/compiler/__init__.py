"""Turns kernels into machine code, in a specialised or a generic form.

Numba is slow to load, so only `target`, `reflection` and `native` are imported on a cache hit.
"""
