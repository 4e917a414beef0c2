"""Printing SymPy expressions as NumPy source text."""
