"""Decides whether an orbit tends to an equilibrium, a cycle, a torus or chaos.

`verdict` holds the evidence and the decision. `classify` gathers the evidence, with the others.
"""
