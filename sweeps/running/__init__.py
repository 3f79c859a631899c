"""Carries a plan out: new and resumed stores, their provenance, dry runs and job scripts."""
