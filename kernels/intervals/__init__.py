"""Interval arithmetic: enclosures of a model's expressions over boxes of states.

`forms` rewrites expressions so that their enclosures are tight, `tape` turns them into
instructions, and `enclose` runs those with the operations of `arithmetic` and `elementary`.
"""
