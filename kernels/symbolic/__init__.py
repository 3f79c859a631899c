"""The expression graph, its derivatives, and the straight-line programs made from it."""
