"""The accuracy that a generated module promises, as a relative error.

It depends on how much of the law the deductible cuts off. For a Family that is measured by gamma,
the deductible on the scale of the standard variable (log(loss - shift) - theta) / sigma. Beyond the
promised range, a function must either be accurate or give a warning. a and b are the proportions of
the two tails that an estimator trims or winsorizes.
"""

from typing import NamedTuple

from mpmath import mp

from symloss.verify.reference.location_scale import FamilyReference
from symloss.verify.reference.location_scale.context import correct_digits

CONSTANTS = ("c", "c_star")
BUILT_IN_METHODS = ("mwm", "mtm", "mle")
# These functions invert the Jacobian of the moments, or the information.
INVERSES = ("jacobian", "covariance", "are")
# The normal law has tighter tolerances up to the first gamma, and a promise up to the second.
NORMAL_TIGHT_GAMMA = 3
NORMAL_LAST_GAMMA = 8
# For any other law, the promise ends where the deductible keeps less than this share.
LEAST_KEPT = 0.01
# The inflation of an estimate's variance is its ratio to that from complete data with the other
# parameters known. Its root multiplies the rounding of a score, so past this value doubles cannot
# be sure of 1e-8.
MOST_INFLATION = 1e10
# From here on, a module's own bound on that error may be reached, though the error is not.
CAUTION_INFLATION = 1e6
# The digits of the reference's first pass, whose table then serves for choosing points too.
FIRST_PASS_DIGITS = 30


class Promise(NamedTuple):
    """A tolerance, and whether a warning excuses an error that exceeds it."""

    tolerance: float
    may_warn: bool = False


class FamilyTolerances:
    """What a Family's module promises. The promised range ends at `last_gamma`."""

    def __init__(self, family: FamilyReference) -> None:
        formula = family.knots.formula
        with correct_digits(FIRST_PASS_DIGITS):
            self.is_normal = all(
                abs(formula.rough(formula.axis.position(mp.mpf(z))) / mp.ncdf(z) - 1) < 1e-30
                for z in (-9, -2, -0.3, 0.7, 3)
            )
            if self.is_normal:
                self.last_gamma = float(NORMAL_LAST_GAMMA)
            else:
                self.last_gamma = float(family.law.quantile(1 - mp.mpf(LEAST_KEPT)))

    def promise(self, function: str, gamma: float, method: str = "mle") -> Promise:
        """For a function under truncation, or a deductible, at `gamma`."""
        is_constant = function in CONSTANTS
        if gamma > self.last_gamma:
            return Promise(1e-8, may_warn=True)
        if not self.is_normal:
            return Promise(1e-10 if is_constant else 1e-8)
        if gamma > NORMAL_TIGHT_GAMMA or not (is_constant or method in BUILT_IN_METHODS):
            return Promise(1e-8)
        return Promise(1e-12 if is_constant else 1e-10)


def distribution_promise(function: str, kept: float) -> Promise:
    """For a function of a Distribution, under a deductible that keeps this share of the law."""
    if kept < LEAST_KEPT:
        return Promise(1e-8, may_warn=True)
    return Promise(1e-10 if function == "moment" else 1e-8)


def may_caution(function: str, a: float, b: float) -> bool:
    """Whether the Jacobian is so ill-conditioned that an accurate value may come with a warning."""
    return function in INVERSES and (1 - a - b < 0.05 or b > 0.6)
