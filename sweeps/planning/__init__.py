"""Turns a spec into a plan: a grid, its outputs, and the function from a tile to arrays."""
