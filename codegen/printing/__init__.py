"""Printing SymPy expressions as NumPy source text.

`printer.py` prints one expression, with the table in `known_functions.py`. `functions.py` prints a
whole function, after `integral_calls.py` and `common_subexpressions.py` have reshaped its steps.
`layout.py` breaks long lines.
"""
