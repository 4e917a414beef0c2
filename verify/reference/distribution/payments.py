"""The law of the amount paid, Y = coinsurance (min(W, limit) - min(W, deductible)).

Per payment it is the law given that the loss W exceeds the deductible. Y has a point mass at its
largest value, and per loss another at 0. At those two values `payment_pdf` gives the mass.
"""

from typing import Any

from mpmath import mp

from symloss.verify.reference.distribution.law import TabulatedLaw, ground_up
from symloss.verify.reference.distribution.policy import is_per_payment
from symloss.verify.reference.precision import OutsideDomain, Real, Truth

DOUBLE_EPSILON = 2**-52


def payment_cdf(law: TabulatedLaw, y: Real, **terms: Any) -> Truth:
    return _Payment(law, **terms).cdf(y)


def payment_pdf(law: TabulatedLaw, y: Real, **terms: Any) -> Truth:
    return _Payment(law, **terms).pdf(y)


def payment_quantile(law: TabulatedLaw, p: Real, **terms: Any) -> Truth:
    return _Payment(law, **terms).quantile(p)


class _Payment:
    def __init__(
        self,
        law: TabulatedLaw,
        *,
        deductible: Real = 0,
        limit: Real = mp.inf,
        coinsurance: Real = 1,
        payment: str,
    ) -> None:
        self.per_payment = is_per_payment(payment)
        if not (deductible < limit and 0 < coinsurance <= 1):
            raise OutsideDomain
        self.law, self.deductible, self.limit = law, deductible, limit
        self.coinsurance, self.largest = coinsurance, coinsurance * (limit - deductible)
        truncation = law.truncation_point(deductible) if self.per_payment else law.at(-mp.inf)
        self.removed, self.kept = truncation.cdf, truncation.sf

    def cdf(self, y: Real) -> Truth:
        if y < 0 or y > self.largest or self._is_largest(y):
            return Truth.of(int(y > 0))
        below = self.law.cdf(self.deductible + y / self.coinsurance)
        # After truncation, a small probability is the difference of two larger ones.
        return Truth.of((below - self.removed) / self.kept, min(self.removed / self.kept, 1))

    def pdf(self, y: Real) -> Truth:
        if self._is_largest(y):
            return Truth.of(self.law.at_loss(self.limit).sf / self.kept)
        if y == 0 and not self.per_payment:
            return Truth.of(self.law.cdf(self.deductible))
        if y < 0 or y > self.largest:
            return Truth.of(0)
        density = self.law.pdf(self.deductible + y / self.coinsurance)
        return Truth.of(density / self.coinsurance / self.kept)

    def quantile(self, p: Real) -> Truth:
        if not 0 <= p <= 1:
            raise OutsideDomain
        loss = self.law.quantile(ground_up(p, self.removed))
        amount = min(max(self.coinsurance * (loss - self.deductible), mp.zero), self.largest)
        return Truth.of(amount, self.coinsurance * self.deductible)

    def _is_largest(self, y: Real) -> bool:
        """Whether y is the largest payment, as nearly as a double can say."""
        return abs(y - self.largest) <= DOUBLE_EPSILON * self.largest < mp.inf
