"""Turns a model's equations into the programs that steppers call, switches included."""
