"""Reads, summarises, exports and labels finished sweeps."""
