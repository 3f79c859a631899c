"""Reads XPPAUT's .ode files into the tables of a model file.

The text passes through `lines` (includes, continuations and arrays), `statements` (what each line
declares), `formula` (expressions as graphs) and `document` (the tables). What xppaut 6.11 computes
is the reference. Where that is not what a line seems to say, the line gets a warning.
"""
