"""The derivations: weighted moments, estimators, likelihoods and risk measures.

They are written once, for an abstract law (law.py), as lists of named steps (steps.py). The
functions of a particular model are put in last (binding.py).
"""
