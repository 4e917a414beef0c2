"""The public functions of a family's module.

A family is a log-location-scale model: the loss is W = w0 + exp(X), with X = theta + sigma Z. The
law of Z is fixed, and the shift w0 is known. `derived.py` lists the formulas that a generated
module supplies, and `family.py` gathers the functions that are built on them.
"""
