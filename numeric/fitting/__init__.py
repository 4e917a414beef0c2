"""Fitting claims with a generated module: `fit` for one estimator, `compare` for several.

A fit passes through the folders in this order, and `estimation.py` leads it through them:

    samples/     the claims, checked against their policy
    solvers/     the likelihood, and the numerical methods that find an estimate
    models/      each kind of generated module behind one interface, `Model`
    inference/   standard errors, profile-likelihood intervals and the bootstrap
    results/     `Fit`, with its warnings, summary and plots
"""

from symloss.numeric import compat
from symloss.numeric.fitting.comparison import compare
from symloss.numeric.fitting.estimation import fit
from symloss.numeric.fitting.results.result import Fit
from symloss.numeric.fitting.samples.sample import NoEstimateError

__all__ = ["Fit", "NoEstimateError", "compare", "fit"]

compat.register_former_modules()
