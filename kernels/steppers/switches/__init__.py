"""Event location: stops a flow's step on a switching surface, and takes the orbit across."""
