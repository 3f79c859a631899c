"""Counting the equilibria and cycles of a model, without following an orbit."""
