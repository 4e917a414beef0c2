"""The composite models from their two densities, by root finding, quadrature and differences.

No formula here comes from `symloss.derive`.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise

from mpmath import mp

from symloss.verify.reference.context import is_per_payment
from symloss.verify.reference.law import bracketed_root
from symloss.verify.reference.precision import Real, Undetermined, negligible

# Where an integral over the body is split, in standard deviations from a peak.
BODY_CUTS = (-8, 0, 8)
TAIL_CUT_RATIO = 64


class CompositeLaw:
    """The law of a loss at the working precision. `lam` is 0 for LNPaI."""

    def __init__(self, sigma: Real, x0: Real, alpha: Real, lam: Real = 0, *, shift: Real) -> None:
        self.sigma, self.x0, self.alpha, self.lam, self.shift = map(
            mp.mpf, (sigma, x0, alpha, lam, shift)
        )
        tail_slope = self._log_slope(self._pareto)
        self.theta = _root(
            lambda theta: self._log_slope(lambda x: self._lognormal(x, theta)) - tail_slope
        )
        self._body_mass = mp.ncdf(self._z(self.x0))
        jump = self._lognormal(self.x0, self.theta) / self._body_mass / self._pareto(self.x0)
        odds = mp.exp(_root(lambda log_odds: mp.log(mp.exp(log_odds) * jump)))
        self.weight, self.tail_weight = odds / (1 + odds), 1 / (1 + odds)

    def pdf(self, x: Real) -> Real:
        if x > self.x0:
            return self.tail_weight * self._pareto(x)
        if x <= self.shift:
            return mp.zero
        return self.weight * self._lognormal(x, self.theta) / self._body_mass

    def cdf(self, x: Real) -> Real:
        if x > self.x0:
            return self.weight + (self.tail_weight - self.sf(x))
        return self.weight * mp.ncdf(self._z(x)) / self._body_mass

    def sf(self, x: Real) -> Real:
        if x > self.x0:
            return self.tail_weight * ((self.lam + self.x0) / (self.lam + x)) ** self.alpha
        if x <= self.shift:
            return mp.one
        z, z0 = self._z(x), self._z(self.x0)
        between = mp.ncdf(-z) - mp.ncdf(-z0) if z > 0 else mp.ncdf(z0) - mp.ncdf(z)
        return self.tail_weight + self.weight * between / self._body_mass

    def seen(self, deductible: Real, payment: str) -> Real:
        """The probability that a loss enters the data."""
        return self.sf(deductible) if is_per_payment(payment) else mp.one

    def log_likelihood(self, x: Real, deductible: Real, limit: Real, payment: str) -> Real:
        if x >= limit:
            observed = self.sf(limit)
        elif x <= deductible and not is_per_payment(payment):
            observed = self.cdf(deductible)
        else:
            observed = self.pdf(x)
        return mp.log(observed / self.seen(deductible, payment))

    def expectation(self, payoff: Callable[[Real], Real], lower: Real, upper: Real) -> Real:
        """The integral of `payoff` times the density, over the log of each part's own variable."""
        total = mp.zero
        if max(lower, self.shift) < min(upper, self.x0):
            peaks = self.theta, self.theta + self.sigma**2
            cuts = [peak + self.sigma * cut for peak in peaks for cut in BODY_CUTS]
            total += self._over_logs(
                payoff, self.shift, max(lower, self.shift), min(upper, self.x0), cuts
            )
        if max(lower, self.x0) < upper:
            start = max(lower, self.x0)
            # A payoff that grows as x leaves a decay of rate alpha - 1, which may be very slow.
            slowest = min(self.alpha, abs(self.alpha - 1) or 1)
            rungs = range(2 + int(mp.log(self.alpha / slowest, TAIL_CUT_RATIO)))
            cuts = [mp.log(self.lam + start) + TAIL_CUT_RATIO**k / self.alpha for k in rungs]
            stop = min(upper, (self.lam + start) * mp.exp(3 * mp.dps / slowest) - self.lam)
            total += self._over_logs(payoff, -self.lam, start, stop, cuts)
        return total

    def expected_payment(self, deductible: Real, limit: Real, payment: str) -> Real:
        """With no coinsurance."""
        if mp.isinf(limit) and self.alpha <= 1:
            return mp.inf
        inside = self.expectation(lambda x: x - deductible, deductible, limit)
        capped = (limit - deductible) * self.sf(limit) if mp.isfinite(limit) else 0
        return (inside + capped) / self.seen(deductible, payment)

    def exceeded(self, probability: Real) -> Real:
        """The loss that is exceeded with this probability."""
        if not 0 < probability < 1:
            return mp.inf if probability == 0 else self.shift
        origin = self.shift if probability > self.tail_weight else -self.lam

        def excess(log_distance: Real) -> Real:
            above = self.sf(origin + mp.exp(log_distance))
            return mp.log(above / probability)

        splice, step = mp.log(self.x0 - origin), self.sigma if origin == self.shift else 1
        lower, upper = splice - step, splice + step
        while excess(lower) < 0:
            lower -= splice - lower
        while excess(upper) > 0:
            upper += upper - splice
        ends = [(end, -excess(end)) for end in (lower, upper)]
        return origin + mp.exp(bracketed_root(lambda at: -excess(at), *ends, tolerance=mp.eps))

    def _lognormal(self, x: Real, theta: Real) -> Real:
        return mp.npdf(mp.log(x - self.shift), theta, self.sigma) / (x - self.shift)

    def _pareto(self, x: Real) -> Real:
        return self.alpha / (self.lam + x) * ((self.lam + self.x0) / (self.lam + x)) ** self.alpha

    def _z(self, x: Real) -> Real:
        return (mp.log(max(x - self.shift, 0)) - self.theta) / self.sigma

    def _log_slope(self, density: Callable[[Real], Real]) -> Real:
        """f' / f at x0, in units of x0 - w0."""
        span = self.x0 - self.shift
        return mp.diff(lambda step: mp.log(density(self.x0 + span * step)), 0)

    def _over_logs(
        self,
        payoff: Callable[[Real], Real],
        origin: Real,
        lower: Real,
        upper: Real,
        cuts: Sequence[Real],
    ) -> Real:
        def integrand(log_distance: Real) -> Real:
            distance = mp.exp(log_distance)
            x = mp.fadd(origin, distance, exact=abs(log_distance) < 1e4)
            return payoff(x) * self.pdf(x) * distance

        stop = mp.log(upper - origin)
        # This far below the peak and the end, a normal density is negligible.
        floor = min(self.theta, stop) - self.sigma * mp.sqrt(6 * mp.dps)
        start = mp.log(lower - origin) if lower > origin else floor
        edges = [start, *sorted(cut for cut in cuts if start < cut < stop), stop]
        # mp.quad aims at an absolute error, so the integrand is brought to the size of 1.
        size = max(
            abs(integrand(a + (b - a) / k)) for a, b in pairwise(edges) for k in (1.001, 1e3)
        )
        value, error = mp.quad(lambda at: integrand(at) / size, edges, error=True)
        if error > mp.sqrt(negligible()) * abs(value):
            raise Undetermined("the quadrature does not converge")
        return value * size


def _root(function: Callable[[Real], Real]) -> Real:
    try:
        return mp.findroot(function, (0, 1), tol=negligible())
    except ValueError as error:
        raise Undetermined("the root finder does not converge") from error
