"""What the reference functions of one Family share: its law and its weightings.

A Family is a model in which X = log(loss - shift) = theta + sigma Z, for a *standard variable* Z
with a fixed law. A weighting gives weights to the quantiles of Z above the truncation point gamma.
It may depend on a and b, the proportions of the two tails that are trimmed or winsorized.
"""

from contextlib import AbstractContextManager
from functools import lru_cache
from typing import TYPE_CHECKING

from mpmath import mp

from symloss.derive.reading.options import require
from symloss.verify.reference.distribution.accuracy import precision_for
from symloss.verify.reference.distribution.functional import Functional, functional_of
from symloss.verify.reference.distribution.weights import Weights
from symloss.verify.reference.location_scale.law import (
    MOMENT_COUNT,
    StandardLaw,
    standard_knots,
    standard_law,
)
from symloss.verify.reference.precision import OutsideDomain, Real

if TYPE_CHECKING:
    from symloss.derive.reading.model import Model

# The derivative of a table is a little less accurate than its values.
SPARE_DIGITS = 2


def correct_digits(digits: int) -> AbstractContextManager[None]:
    """Work at the precision at which the engine's results have this many correct digits."""
    return mp.workprec(precision_for(digits + SPARE_DIGITS))


class FamilyContext:
    """A model's standard variable Z. `spread` is half its interquartile range, to a few digits."""

    def __init__(self, model: "Model") -> None:
        self.knots = standard_knots(model.family.cdf, model.family.x)
        self.spread = self.knots.formula.axis.derivative(mp.zero)
        self._weights = {name: Weights(weighting) for name, weighting in model.weightings.items()}
        self._functional = lru_cache(maxsize=32)(self._make_functional)

    @property
    def law(self) -> StandardLaw:
        """The law of Z at the working precision."""
        return standard_law(self.knots, mp.prec)

    def weights(self, method: str) -> tuple[Weights, ...]:
        """The weighting of each moment. In a Family they are all the same."""
        return (self._weights[require("method", method, tuple(self._weights))],) * MOMENT_COUNT

    def functional(self, a: Real, b: Real, gamma: Real, method: str) -> Functional:
        """The moments of Z given Z > gamma."""
        return self._functional(a, b, gamma, method, mp.prec)

    def _make_functional(self, a: Real, b: Real, gamma: Real, method: str, bits: int) -> Functional:
        weights = self.weights(method)
        if not weights[0].is_valid(a, b):
            raise OutsideDomain
        return functional_of(self.law, weights, a, b, self.law.truncation_point(gamma))


def standardised(x: Real, theta: Real, sigma: Real) -> Real:
    """The value of Z at which X is x."""
    require_parameters(theta, sigma)
    return (x - theta) / sigma


def require_parameters(theta: Real, sigma: Real) -> None:
    if not (mp.isfinite(theta) and 0 < sigma < mp.inf):
        raise OutsideDomain
