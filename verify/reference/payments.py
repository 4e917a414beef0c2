"""The law of an amount paid."""

from typing import Any

from mpmath import mp

from symloss.verify.reference.context import Context, is_per_payment, valid_parameters
from symloss.verify.reference.functional import ground_up
from symloss.verify.reference.precision import Real, Truth, complement
from symloss.verify.reference.risk import standard


class Payment:
    """c (min(W, u) - min(W, d)), per payment given that W > d."""

    def __init__(
        self,
        context: Context,
        theta: Real,
        sigma: Real,
        *,
        deductible: Real = 0,
        limit: Real = mp.inf,
        coinsurance: Real = 1,
        shift: Real = 0,
        payment: str,
    ) -> None:
        per_payment = is_per_payment(payment)
        self.valid = valid_parameters(theta, sigma, deductible, limit) and 0 < coinsurance <= 1
        self.theta, self.sigma, self.coinsurance = theta, sigma, coinsurance
        self.floor, self.cap = deductible - shift, coinsurance * (limit - deductible)
        self.kept = context.survival(self.z(0)) if per_payment and self.valid else mp.one
        self.lost = complement(self.kept)

    def z(self, y: Real) -> Real:
        return standard(self.floor + y / self.coinsurance, self.theta, self.sigma)

    def at_cap(self, y: Real) -> bool:
        """Whether y is the largest payment, as nearly as a double can say."""
        return abs(y - self.cap) <= 2**-52 * self.cap < mp.inf


def payment_cdf(context: Context, y: Real, theta: Real, sigma: Real, **terms: Any) -> Truth:
    paid = Payment(context, theta, sigma, **terms)
    if not paid.valid or mp.isnan(y):
        return Truth.missing()
    if y < 0 or y > paid.cap or paid.at_cap(y):
        return Truth.of(int(y > 0))
    # After truncation, a small probability is the difference of two larger ones.
    scale = min(paid.lost / paid.kept, 1)
    return Truth.of((context.law.cdf(paid.z(y)) - paid.lost) / paid.kept, scale)


def payment_pdf(context: Context, y: Real, theta: Real, sigma: Real, **terms: Any) -> Truth:
    paid, law = Payment(context, theta, sigma, **terms), context.law
    if not paid.valid or mp.isnan(y):
        return Truth.missing()
    if paid.at_cap(y):
        return Truth.of(law.sf(paid.z(paid.cap)) / paid.kept)
    if y == 0 and terms["payment"] == "per-loss":
        return Truth.of(law.cdf(paid.z(0)))
    if y < 0 or y > paid.cap or mp.isinf(paid.z(y)):
        return Truth.of(0)
    # mpmath's own step is absolute, which suits no amount far from 1.
    step = mp.ldexp(y + paid.coinsurance * paid.floor, -mp.prec)
    tail = law.cdf if paid.z(y) < law.centre else law.sf
    return Truth.of(abs(mp.diff(lambda amount: tail(paid.z(amount)), y, h=step)) / paid.kept)


def payment_quantile(context: Context, p: Real, theta: Real, sigma: Real, **terms: Any) -> Truth:
    paid = Payment(context, theta, sigma, **terms)
    if not (paid.valid and 0 <= p <= 1):
        return Truth.missing()
    excess = mp.exp(theta + sigma * context.law.quantile(ground_up(p, paid.lost)))
    amount = paid.coinsurance * (excess - paid.floor)
    return Truth.of(min(max(amount, mp.zero), paid.cap), paid.coinsurance * paid.floor)
