"""The composite models in mpmath, computed from their two densities.

The body is a lognormal density, shifted by `shift` and cut off at x0, and the tail a Pareto
density. The body's location theta and its weight are found by numerical root finding, from the
conditions that the density and its slope are continuous at x0. Quantiles are roots too, and
expectations are Gauss-Legendre integrals. No formula here comes from `symloss.derive`.

The risk measures are differentiated numerically, which would take too many quadratures. They use
the textbook partial means of the two parts instead, which a test holds against quadrature.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise

from mpmath import mp
from mpmath.calculus.quadrature import GaussLegendre

from symloss.verify.reference.distribution.policy import is_per_payment
from symloss.verify.reference.error_function import erfc
from symloss.verify.reference.precision import Real, Undetermined, negligible
from symloss.verify.reference.roots import bracketed_root

# Where an integral over the body is split, in standard deviations from a peak of its integrand.
BODY_CUTS = (-8, 0, 8)
# An integral over the tail is split into pieces, each this many times as long as the one before.
TAIL_CUT_RATIO = 8
# The rule doubles its nodes until it converges, up to 3 * 2^(HIGHEST_DEGREE - 1) in a piece. It is
# called directly because mp.quad would also insist on the guard digits, at twice the cost.
_RULE = GaussLegendre(mp)
HIGHEST_DEGREE = 8


class CompositeLaw:
    """The distribution of a loss W at mpmath's working precision. `lam` is 0 for LNPaI."""

    def __init__(self, sigma: Real, x0: Real, alpha: Real, lam: Real = 0, *, shift: Real) -> None:
        self.sigma, self.x0, self.alpha, self.lam, self.shift = map(
            mp.mpf, (sigma, x0, alpha, lam, shift)
        )
        self._normaliser = self.sigma * mp.sqrt(2 * mp.pi)
        tail_slope = self._log_slope(self._pareto)
        self.theta = _root(
            lambda theta: self._log_slope(lambda x: self._lognormal(x, theta)) - tail_slope
        )
        self._z0 = self._z(self.x0)
        self._body_mass = _normal_between(-mp.inf, self._z0)
        jump = self._lognormal(self.x0, self.theta) / self._body_mass / self._pareto(self.x0)
        odds = mp.exp(_root(lambda log_odds: mp.log(mp.exp(log_odds) * jump)))
        self.weight, self.tail_weight = odds / (1 + odds), 1 / (1 + odds)
        # The body's density is the lognormal's times this.
        self._body_factor = self.weight / self._body_mass
        self._quantiles: dict[Real, Real] = {}
        self._layers: dict[tuple[Real, Real], Real] = {}

    def pdf(self, x: Real) -> Real:
        if x > self.x0:
            return self.tail_weight * self._pareto(x)
        if x <= self.shift:
            return mp.zero
        return self._body_factor * self._lognormal(x, self.theta)

    def cdf(self, x: Real) -> Real:
        if x > self.x0:
            return self.weight + (self.tail_weight - self.sf(x))
        return self._body_factor * _normal_between(-mp.inf, self._z(x))

    def sf(self, x: Real) -> Real:
        if x > self.x0:
            return self.tail_weight * ((self.lam + self.x0) / (self.lam + x)) ** self.alpha
        return self._body_sf(self._z(x)) if x > self.shift else mp.one

    def inverse_sf(self, probability: Real) -> Real:
        """The loss that is exceeded with this probability."""
        if not 0 < probability < 1:
            return mp.inf if probability == 0 else self.shift
        if probability not in self._quantiles:
            self._quantiles[probability] = self._solve_sf(probability)
        return self._quantiles[probability]

    def observed(self, deductible: Real, payment: str) -> Real:
        """The probability that a loss enters the data."""
        return self.sf(deductible) if is_per_payment(payment) else mp.one

    def log_likelihood(self, x: Real, deductible: Real, limit: Real, payment: str) -> Real:
        """Of one loss x, which is censored from the limit up and, per loss, at the deductible."""
        if x >= limit:
            likelihood = self.sf(limit)
        elif x <= deductible and not is_per_payment(payment):
            likelihood = self.cdf(deductible)
        else:
            likelihood = self.pdf(x)
        return mp.log(likelihood / self.observed(deductible, payment))

    def expectation(self, payoff: Callable[[Real], Real], lower: Real, upper: Real) -> Real:
        """The integral of `payoff` times the density. The payoff may grow at most as x does."""
        total = mp.zero
        start, stop = max(lower, self.shift), min(upper, self.x0)
        if start < stop:
            peaks = self.theta, self.theta + self.sigma**2
            cuts = [peak + self.sigma * cut for peak in peaks for cut in BODY_CUTS]
            total += self._over_logs(payoff, self.shift, start, stop, cuts)
        start = max(lower, self.x0)
        if start < upper:
            # In log(lam + x) the integrand decays at the rate alpha, or alpha - 1 if the payoff
            # grows. The range ends where the slower of these has left nothing.
            slowest = min(self.alpha, abs(self.alpha - 1) or 1)
            length = 3 * mp.dps / slowest
            count = 1 + int(mp.log(length * self.alpha, TAIL_CUT_RATIO))
            first = mp.log(self.lam + start)
            cuts = [first + TAIL_CUT_RATIO**k / self.alpha for k in range(count)]
            stop = min(upper, (self.lam + start) * mp.exp(length) - self.lam)
            total += self._over_logs(payoff, -self.lam, start, stop, cuts)
        return total

    def expected_payment(self, deductible: Real, limit: Real, payment: str) -> Real:
        """With no coinsurance, by quadrature."""
        if mp.isinf(limit) and self.alpha <= 1:
            return mp.inf
        if (deductible, limit) not in self._layers:
            inside = self.expectation(lambda x: x - deductible, deductible, limit)
            self._layers[deductible, limit] = inside + self._at_limit(limit - deductible, limit)
        return self._layers[deductible, limit] / self.observed(deductible, payment)

    def partial_mean(self, lower: Real, upper: Real, about: Real = 0) -> Real:
        """The integral of (x - about) f(x) from `lower` to `upper`, in closed form."""
        total = mp.zero
        start, stop = max(lower, self.shift), min(upper, self.x0)
        if start < stop:
            z_start, z_stop = self._z(start), self._z(stop)
            lognormal_mean = mp.exp(self.theta + self.sigma**2 / 2)
            excess = lognormal_mean * _normal_between(z_start - self.sigma, z_stop - self.sigma)
            offset = (self.shift - about) * _normal_between(z_start, z_stop)
            total += self._body_factor * (excess + offset)
        start = max(lower, self.x0)
        if start < upper:
            # Above `start`, (lam + W) / (lam + start) is a standard Pareto variable.
            log_ratio, rate = mp.log((self.lam + upper) / (self.lam + start)), 1 - self.alpha
            pareto = self.alpha * (mp.expm1(rate * log_ratio) / rate if rate else log_ratio)
            total += self.sf(start) * (self.lam + start) * pareto
            total -= (self.lam + about) * (self.sf(start) - self.sf(upper))
        return total

    def layer_mean(self, deductible: Real, limit: Real, payment: str) -> Real:
        """The same as `expected_payment`, in closed form."""
        inside = self.partial_mean(deductible, limit, about=deductible)
        capped = self._at_limit(limit - deductible, limit)
        return (inside + capped) / self.observed(deductible, payment)

    def mean(self) -> Real:
        return self.partial_mean(self.shift, mp.inf)

    def limited_mean(self, w: Real) -> Real:
        return self.partial_mean(self.shift, w) + self._at_limit(w, w)

    def value_at_risk(self, p: Real) -> Real:
        return self.inverse_sf(1 - p)

    def tail_value_at_risk(self, p: Real) -> Real:
        return self.trimmed_mean(p, mp.zero)

    def trimmed_mean(self, a: Real, b: Real) -> Real:
        return self.partial_mean(self.inverse_sf(1 - a), self.inverse_sf(b)) / (1 - a - b)

    def winsorized_mean(self, a: Real, b: Real) -> Real:
        lower, upper = self.inverse_sf(1 - a), self.inverse_sf(b)
        return a * lower + self.partial_mean(lower, upper) + (b * upper if b else 0)

    def proportional_hazard(self, p: Real) -> Real:
        """The shift plus the integral of P(W > x)^p above it."""
        if self.alpha * p <= 1:
            return mp.inf
        in_tail = self.tail_weight**p * (self.lam + self.x0) / (self.alpha * p - 1)

        def excess(z: Real) -> Real:
            return mp.exp(self.theta + self.sigma * z)

        # Below this z the survival function is 1 to the working precision.
        start = min(self._z0, 0) - mp.sqrt(6 * mp.dps)
        cuts = [peak + cut for peak in (0, mp.nint(self.sigma / p)) for cut in BODY_CUTS]
        in_body = _integral(lambda z: self._body_sf(z) ** p * excess(z), start, self._z0, cuts)
        return self.shift + excess(start) + self.sigma * in_body + in_tail

    def _lognormal(self, x: Real, theta: Real) -> Real:
        excess = x - self.shift
        z = (mp.log(excess) - theta) / self.sigma
        return mp.exp(-z * z / 2) / (self._normaliser * excess)

    def _pareto(self, x: Real) -> Real:
        return self.alpha / (self.lam + x) * ((self.lam + self.x0) / (self.lam + x)) ** self.alpha

    def _z(self, x: Real) -> Real:
        """A loss in standard deviations of the body."""
        return (mp.log(max(x - self.shift, 0)) - self.theta) / self.sigma

    def _body_sf(self, z: Real) -> Real:
        return self.tail_weight + self._body_factor * _normal_between(z, self._z0)

    def _at_limit(self, amount: Real, limit: Real) -> Real:
        """The mean of paying `amount` for each loss above `limit`."""
        return amount * self.sf(limit) if mp.isfinite(limit) else mp.zero

    def _log_slope(self, density: Callable[[Real], Real]) -> Real:
        """f' / f at x0, in units of x0 - shift."""
        span = self.x0 - self.shift
        return mp.diff(lambda step: mp.log(density(self.x0 + span * step)), 0)

    def _solve_sf(self, probability: Real) -> Real:
        """The root is sought in the log of the distance from the origin of the part it lies in."""
        in_body = probability > self.tail_weight
        origin, step = (self.shift, self.sigma) if in_body else (-self.lam, 1)

        def gap(log_distance: Real) -> Real:
            return mp.log(probability / self.sf(_exact_sum(origin, mp.exp(log_distance))))

        splice = mp.log(self.x0 - origin)
        lower, upper = splice - step, splice + step
        while (at_lower := gap(lower)) > 0:
            lower -= splice - lower
        while (at_upper := gap(upper)) < 0:
            upper += upper - splice
        root = bracketed_root(gap, (lower, at_lower), (upper, at_upper), tolerance=negligible())
        return _exact_sum(origin, mp.exp(root))

    def _over_logs(
        self,
        payoff: Callable[[Real], Real],
        origin: Real,
        lower: Real,
        upper: Real,
        cuts: Sequence[Real],
    ) -> Real:
        """The integral of `payoff` times the density, over log(x - origin) and split at `cuts`."""

        def integrand(log_distance: Real) -> Real:
            distance = mp.exp(log_distance)
            x = _exact_sum(origin, distance)
            return payoff(x) * self.pdf(x) * distance

        stop = mp.log(upper - origin)
        # This far below the peak and the end, a normal density is negligible.
        floor = min(self.theta, stop) - self.sigma * mp.sqrt(6 * mp.dps)
        start = mp.log(lower - origin) if lower > origin else floor
        return _integral(integrand, start, stop, cuts)


def _exact_sum(origin: Real, distance: Real) -> Real:
    """origin + distance, in which a tiny distance is not lost, unless that takes too many bits."""
    return mp.fadd(origin, distance, exact=abs(mp.mag(distance)) < 15_000)


def _normal_between(lower: Real, upper: Real) -> Real:
    """P(lower < Z < upper) for a standard normal Z, as a difference in the smaller tail."""
    if not lower > 0:
        lower, upper = -upper, -lower
    return _normal_sf(lower, mp.prec) - _normal_sf(upper, mp.prec)


@lru_cache(maxsize=4096)
def _normal_sf(z: Real, bits: int) -> Real:
    """P(Z > z) at a working precision of `bits`. A numerical derivative repeats most points."""
    return erfc(z / mp.sqrt(2)) / 2


def _integral(
    integrand: Callable[[Real], Real], start: Real, stop: Real, cuts: Sequence[Real]
) -> Real:
    """The integral from `start` to `stop`, in pieces that end at those `cuts` which lie between."""
    edges = [start, *sorted({cut for cut in cuts if start < cut < stop}), stop]
    # The rule aims at an absolute error, so the integrand is brought to the size of 1.
    size = max(
        abs(integrand(left + (right - left) * fraction))
        for left, right in pairwise(edges)
        for fraction in (0.001, 0.999)
    )
    value, error = _RULE.summation(
        lambda point: integrand(point) / size, edges, mp.prec, negligible(), HIGHEST_DEGREE
    )
    if error > mp.sqrt(negligible()) * abs(value):
        raise Undetermined("the quadrature does not converge")
    return value * size


def _root(function: Callable[[Real], Real]) -> Real:
    try:
        return mp.findroot(function, (0, 1), tol=negligible())
    except ValueError as error:
        raise Undetermined("the root finder does not converge") from error
