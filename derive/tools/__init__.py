"""Helpers around SymPy and mpmath: special functions, precise evaluation and limits on work.

Nothing here knows a model.
"""
