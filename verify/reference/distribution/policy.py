"""What a deductible and a limit do to the losses that are observed."""

from mpmath import mp

from symloss.derive.reading.options import PAYMENTS, require
from symloss.verify.reference.distribution.law import TabulatedLaw
from symloss.verify.reference.precision import OutsideDomain, Real, Undetermined


def is_per_payment(payment: str) -> bool:
    """Whether `payment` is "per-payment". Raises ValueError unless it is that or "per-loss"."""
    return require("payment", payment, PAYMENTS) == "per-payment"


class Policy:
    """A deductible and a limit, with the law's points `floor` and `cap` at the two.

    Losses are censored above the limit. Per loss they are also censored below the deductible, and
    per payment they are truncated there. `truncation` is the point below which no loss is seen.
    """

    def __init__(
        self, law: TabulatedLaw, *, deductible: Real = 0, limit: Real = mp.inf, payment: str
    ) -> None:
        self.per_payment = is_per_payment(payment)
        if not deductible < limit:
            raise OutsideDomain
        self.deductible, self.limit = deductible, limit
        self.floor, self.cap = law.at_loss(deductible), law.at_loss(limit)
        within_support = deductible < law.axis.upper and limit > law.axis.lower
        if within_support and mp.isinf(self.floor.u) and self.floor.u == self.cap.u:
            raise Undetermined("the whole layer lies too far out in a tail")
        self.truncation = law.truncation_point(deductible) if self.per_payment else law.at(-mp.inf)
