"""Decides whether an orbit tends to an equilibrium, a cycle, a torus or chaos."""
