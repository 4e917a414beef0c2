"""Closed forms of integrals, and the shortest way to write a formula. No model is known here.

integrals.py is the entry for an integral. It tries a change of variable (substitutions.py), expands
the integrand into standard terms (terms.py), integrates each (antiderivatives.py), and checks the
sum by quadrature. simplification.py is the entry for shortening a formula, with the rewritings of
algebra.py and the measure of sizes.py. Both work on a `Domain` (domain.py).
"""
