"""Runs kernels: the one loop, its tables of points, and the cache of machine code."""
