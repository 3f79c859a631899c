"""Runs that time themselves: each orbit goes on in rounds, until its verdict is confirmed."""
