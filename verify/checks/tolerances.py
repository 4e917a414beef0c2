"""The accuracy that a generated module promises."""

from typing import NamedTuple

from mpmath import mp

from symloss.verify.reference.law import Law

CONSTANTS = ("c", "c_star")
PAPER_METHODS = ("mwm", "mtm", "mle")
NORMAL_TIGHT_GAMMA = 3
NORMAL_LAST_GAMMA = 8
LEAST_KEPT = 0.01
# Of an estimate's variance, against complete data with the other parameters known. Its root
# multiplies the rounding of a score, so past it doubles cannot be sure of 1e-8.
MOST_INFLATION = 1e10
# From here on, a module's own bound on that error may be reached, though the error is not.
DOUBTFUL_INFLATION = 1e6
INVERSES = ("jacobian", "covariance", "are")


class Promise(NamedTuple):
    tolerance: float
    may_warn: bool = False


class Tolerances:
    def __init__(self, law: Law) -> None:
        with mp.workdps(40):
            self.normal = all(
                abs(law.cdf(mp.mpf(z)) / mp.ncdf(z) - 1) < 1e-30 for z in (-9, -2, -0.3, 0.7, 3)
            )
            last = NORMAL_LAST_GAMMA if self.normal else law.quantile(1 - mp.mpf(LEAST_KEPT))
        self.last_gamma = float(last)

    def promise(self, function: str, gamma: float, method: str = "mle") -> Promise:
        """For a function under truncation, or a deductible, at `gamma`."""
        constant = function in CONSTANTS
        if gamma > self.last_gamma:
            return Promise(1e-8, may_warn=True)
        if not self.normal:
            return Promise(1e-10 if constant else 1e-8)
        if gamma > NORMAL_TIGHT_GAMMA or not (constant or method in PAPER_METHODS):
            return Promise(1e-8)
        return Promise(1e-12 if constant else 1e-10)


def distribution_promise(function: str, kept: float) -> Promise:
    """For a function of a Distribution, under a deductible that keeps this share of the law."""
    if kept < LEAST_KEPT:
        return Promise(1e-8, may_warn=True)
    return Promise(1e-10 if function == "moment" else 1e-8)


def may_caution(function: str, a: float, b: float) -> bool:
    """Whether D is so ill-conditioned here that a module may warn of a loss it did not suffer."""
    return function in INVERSES and (1 - a - b < 0.05 or b > 0.6)
