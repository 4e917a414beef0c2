"""The law of an amount paid."""

from typing import Any, Protocol

from mpmath import mp

from symloss.verify.reference.context import Context, is_per_payment, valid_parameters
from symloss.verify.reference.functional import ground_up
from symloss.verify.reference.precision import Real, Truth, complement
from symloss.verify.reference.risk import standard


class Loss(Protocol):
    """The law of a loss. 1 - cdf is exact, and `kept` is that value where it can be a divisor."""

    def cdf(self, w: Real) -> Real: ...
    def kept(self, w: Real) -> Real: ...
    def pdf(self, w: Real) -> Real: ...
    def quantile(self, probability: Real) -> Real: ...


class Payment:
    """c (min(W, u) - min(W, d)), per payment given that W > d."""

    def __init__(
        self,
        loss: Loss | None,
        *,
        deductible: Real = 0,
        limit: Real = mp.inf,
        coinsurance: Real = 1,
        payment: str,
    ) -> None:
        self.per_payment = is_per_payment(payment)
        self.loss = loss if deductible < limit and 0 < coinsurance <= 1 else None
        self.floor, self.limit, self.coinsurance = deductible, limit, coinsurance
        self.cap = coinsurance * (limit - deductible)
        self.kept = self.loss.kept(deductible) if self.per_payment and self.loss else mp.one
        self.lost = complement(self.kept)

    def cdf(self, y: Real) -> Truth:
        if not self.loss or mp.isnan(y):
            return Truth.missing()
        if y < 0 or y > self.cap or self._at_cap(y):
            return Truth.of(int(y > 0))
        below = self.loss.cdf(self.floor + y / self.coinsurance)
        # After truncation, a small probability is the difference of two larger ones.
        return Truth.of((below - self.lost) / self.kept, min(self.lost / self.kept, 1))

    def pdf(self, y: Real) -> Truth:
        if not self.loss or mp.isnan(y):
            return Truth.missing()
        if self._at_cap(y):
            return Truth.of(complement(self.loss.cdf(self.limit)) / self.kept)
        if y == 0 and not self.per_payment:
            return Truth.of(self.loss.cdf(self.floor))
        if y < 0 or y > self.cap:
            return Truth.of(0)
        density = self.loss.pdf(self.floor + y / self.coinsurance)
        return Truth.of(density / self.coinsurance / self.kept)

    def quantile(self, p: Real) -> Truth:
        if not (self.loss and 0 <= p <= 1):
            return Truth.missing()
        amount = self.coinsurance * (self.loss.quantile(ground_up(p, self.lost)) - self.floor)
        return Truth.of(min(max(amount, mp.zero), self.cap), self.coinsurance * self.floor)

    def _at_cap(self, y: Real) -> bool:
        """Whether y is the largest payment, as nearly as a double can say."""
        return abs(y - self.cap) <= 2**-52 * self.cap < mp.inf


class _Excess:
    """exp(theta + sigma Z), a family's loss less its shift."""

    def __init__(self, context: Context, theta: Real, sigma: Real) -> None:
        self.context, self.theta, self.sigma = context, theta, sigma

    def cdf(self, w: Real) -> Real:
        return self.context.law.cdf(standard(w, self.theta, self.sigma))

    def kept(self, w: Real) -> Real:
        return self.context.survival(standard(w, self.theta, self.sigma))

    def pdf(self, w: Real) -> Real:
        if not 0 < w < mp.inf:
            return mp.zero
        tail = self.cdf if self.cdf(w) < 0.5 else lambda amount: complement(self.cdf(amount))
        # mpmath's own step is absolute, which suits no amount far from 1.
        return abs(mp.diff(tail, w, h=mp.ldexp(w, -mp.prec)))

    def quantile(self, probability: Real) -> Real:
        return mp.exp(self.theta + self.sigma * self.context.law.quantile(probability))


def payment_cdf(context: Context, y: Real, theta: Real, sigma: Real, **terms: Any) -> Truth:
    return _payment(context, theta, sigma, **terms).cdf(y)


def payment_pdf(context: Context, y: Real, theta: Real, sigma: Real, **terms: Any) -> Truth:
    return _payment(context, theta, sigma, **terms).pdf(y)


def payment_quantile(context: Context, p: Real, theta: Real, sigma: Real, **terms: Any) -> Truth:
    return _payment(context, theta, sigma, **terms).quantile(p)


def _payment(
    context: Context,
    theta: Real,
    sigma: Real,
    *,
    deductible: Real = 0,
    limit: Real = mp.inf,
    shift: Real = 0,
    **terms: Any,
) -> Payment:
    loss = _Excess(context, theta, sigma) if valid_parameters(theta, sigma) else None
    return Payment(loss, deductible=deductible - shift, limit=limit - shift, **terms)
