"""Rivals written in C, and the suites that race them."""
