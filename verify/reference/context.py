"""What the reference functions of one model share."""

from functools import lru_cache
from typing import TYPE_CHECKING

from mpmath import mp

from symloss.derive.reading.options import PAYMENTS, require
from symloss.verify.reference.functional import Functional
from symloss.verify.reference.law import Law
from symloss.verify.reference.precision import Real, Undetermined
from symloss.verify.reference.quadrature import Quadrature
from symloss.verify.reference.weights import Weights

if TYPE_CHECKING:
    from symloss.derive.reading.model import Model


class Context:
    def __init__(self, model: "Model") -> None:
        self.law = Law(model.family.cdf, model.family.x)
        self.quadrature = Quadrature(self.law)
        self._weights = {name: Weights(weighting) for name, weighting in model.weightings.items()}
        self._functional = lru_cache(maxsize=256)(self._build)

    def weights(self, method: str) -> Weights:
        return self._weights[require("method", method, tuple(self._weights))]

    def functional(self, a: Real, b: Real, gamma: Real, method: str) -> Functional | None:
        """The functional at the working precision, or None outside the domain."""
        if not (self.weights(method).valid(a, b) and gamma < mp.inf):
            return None
        self.survival(gamma)
        return self._functional(a, b, gamma, method, mp.prec)

    def survival(self, gamma: Real) -> Real:
        """The probability that truncation at gamma keeps, which is safe to divide by."""
        kept = self.law.sf(gamma)
        if not kept:
            raise Undetermined(f"truncation at {mp.nstr(gamma, 8)} is too far out in the tail")
        return kept

    def _build(self, a: Real, b: Real, gamma: Real, method: str, bits: int) -> Functional:
        return Functional(self.quadrature, self._weights[method], a, b, gamma)


def is_per_payment(payment: str) -> bool:
    return require("payment", payment, PAYMENTS) == "per-payment"


def valid_parameters(theta: Real, sigma: Real, t: Real = -mp.inf, T: Real = mp.inf) -> bool:
    return mp.isfinite(theta) and 0 < sigma < mp.inf and t < T
