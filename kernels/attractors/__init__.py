"""Finds the attractors that many starts at each point lead to."""
