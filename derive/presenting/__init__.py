"""Quantities as SymPy objects, and their formulas as text or LaTeX."""
