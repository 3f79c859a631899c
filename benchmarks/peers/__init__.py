"""Suites against other tools, which `make bench-peers` installs."""
