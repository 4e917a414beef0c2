"""Rewriting a formula so that it keeps its digits in floating point.

`rewrites.py` has the rules that act on a formula. `limits.py` finds a value where the formula as
written gives 0 times infinity.
"""
