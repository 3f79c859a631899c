"""Bifurcations in pictures: their curves, and their points with symbols and names."""
