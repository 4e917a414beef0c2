"""The derivations: L-functionals, estimators, likelihoods and risk measures."""
