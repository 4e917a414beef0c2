"""Fitting claims with a generated module: `fit` for one estimator, `compare` for several."""

from symloss.numeric.fitting.comparison import compare
from symloss.numeric.fitting.estimation import fit
from symloss.numeric.fitting.results.result import Fit
from symloss.numeric.fitting.samples.sample import NoEstimateError

__all__ = ["Fit", "NoEstimateError", "compare", "fit"]
