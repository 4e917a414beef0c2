"""Audit the equations of a manuscript: evaluate both sides of each, and report where they differ.

`symloss.verify.latex` parses the formulas. Then come three stages:

- `meaning/` turns a parsed formula into SymPy expressions, by deciding what its symbols mean.
- `judging/` compares the two sides at seeded points, and gives a verdict.
- `reporting/` presents the verdicts.

The first two each have a folder `notated/`, in which a notation file ties symbols to a model, and a
folder `stated/`, in which symbols mean what the manuscript states. `auditor.py` runs them.
"""
