"""Reading LaTeX: a manuscript is cut into formulas and tables, and a formula parsed to a tree."""

from symloss.verify.latex.cutting import read_manuscript

__all__ = ["read_manuscript"]
