"""The standard law, from its cdf alone: tails by added precision, the rest by differences."""

from bisect import bisect
from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import sympy as sp
from mpmath import mp

from symloss.verify.reference.expressions import evaluator, switch_points
from symloss.verify.reference.precision import Real, Undetermined, complement, leading_zeros

# The ladder has a rung at each of these log odds. Past the last, 1e-889, a tail counts as 0.
RUNG_LOG_ODDS = tuple(sorted(sign * 2**power for sign in (-1, 1) for power in range(1, 12)))
DEEPEST_BITS = 3400
SPARE_BITS = 24
FARTHEST_U = 1e5
FARTHEST_STALLED_U = 11
NOT_A_LAW = "the cdf does not rise strictly from 0 to 1, with tails that fall like a power at least"


class Point(NamedTuple):
    """The law at z. `cdf` and `sf` sum to 1 exactly; `slope` is the derivative of log pdf."""

    z: Real
    cdf: Real
    sf: Real
    pdf: Real
    slope: Real


class Law:
    """Every method works to the precision in force, relative to the smaller tail."""

    def __init__(self, cdf: sp.Expr, x: sp.Symbol) -> None:
        self._formula = evaluator(cdf, [x.name])
        self._kinks = [evaluator(point, []) for point in switch_points(cdf, x)]
        self._point = lru_cache(maxsize=4096)(self._differences)
        self._quantile = lru_cache(maxsize=4096)(self._invert)
        self._range = (-mp.inf, mp.inf)
        with mp.workprec(64):
            # The quartiles are sought on the plain axis, and then define the law's own.
            self.centre, self.spread = mp.zero, mp.one
            low, middle, high = (self._search(mp.log(odds), 0, 1e-6) for odds in (1 / 3, 1, 3))
            self.centre, self.spread = self.z(middle), (self.z(high) - self.z(low)) / 2
            if not self.spread > 0:
                raise Undetermined(NOT_A_LAW)
            half = len(RUNG_LOG_ODDS) // 2
            self.ladder = [
                *reversed(self._climb(RUNG_LOG_ODDS[half - 1 :: -1])),
                mp.zero,
                *self._climb(RUNG_LOG_ODDS[half:]),
            ]
            self._odds = [self._log_odds(self.z(u)) for u in self.ladder]
            if not all(low < high for low, high in pairwise([-mp.inf, *self._odds, mp.inf])):
                raise Undetermined(NOT_A_LAW)
            self._range = (self.z(self.ladder[0] - 1e-9), self.z(self.ladder[-1] + 1e-9))
            self.rungs = [self.at(self.z(u)) for u in self.ladder]

    def u(self, z: Real) -> Real:
        """The axis of root finding and quadrature: linear at the mass, logarithmic far from it."""
        return mp.asinh((z - self.centre) / self.spread)

    def z(self, u: Real) -> Real:
        return self.centre + self.spread * mp.sinh(u)

    def kinks(self) -> list[Real]:
        return [kink() for kink in self._kinks]

    def cdf(self, z: Real) -> Real:
        """F(z), with as many more bits as 1 - F or a cancelling formula needs."""
        if not self._range[0] < z < self._range[1]:
            return mp.zero if z < self.centre else mp.one
        extra = 2 * SPARE_BITS
        while True:
            with mp.extraprec(extra):
                value = self._formula(z)
            if mp.isnan(value):
                raise Undetermined(f"the cdf is not a number at {mp.nstr(z, 17)}")
            lost = leading_zeros(value) if 0 < value < 1 else mp.prec + extra
            if lost + SPARE_BITS <= extra:
                return value
            if extra == DEEPEST_BITS:
                return mp.zero if value < 0.5 else mp.one
            only_noise = lost + SPARE_BITS > mp.prec + extra
            extra = min(max(lost + 2 * SPARE_BITS, 3 * extra * only_noise), DEEPEST_BITS)

    def sf(self, z: Real) -> Real:
        return complement(self.cdf(z))

    def at(self, z: Real) -> Point:
        return self._point(z, mp.prec)

    def quantile(self, probability: Real) -> Real:
        """The z with F(z) = probability, whose distance from 1 is taken as exact."""
        if not 0 < probability < 1:
            return -mp.inf if probability <= 0 else mp.inf
        return self._quantile(probability, mp.prec)

    def _differences(self, z: Real, bits: int) -> Point:
        unit = mp.mag(self.spread + abs(z - self.centre)) - 4
        if any(mp.mag(z - kink) <= unit - bits // 2 for kink in self.kinks()):
            # A difference across a kink is good to first order only.
            bits *= 2
        with mp.workprec(2 * bits):
            value = self.cdf(z)
        if value in (0, 1):
            return Point(z, value, complement(value), mp.zero, mp.zero)
        step = mp.ldexp(1, unit - bits // 2)
        with mp.workprec(2 * bits + leading_zeros(value) + SPARE_BITS):
            rise = self._formula(z + step) - value
            fall = value - self._formula(z - step)
            across, bend = rise + fall, rise - fall
        if not across > 0:
            raise Undetermined(f"the cdf does not increase at {mp.nstr(z, 17)}")
        return Point(z, value, complement(value), across / (2 * step), 2 * bend / (across * step))

    def _log_odds(self, z: Real) -> Real:
        value = self.cdf(z)
        return mp.log(value) - mp.log(complement(value))

    def _gap(self, log_odds: Real) -> Callable[[Real], Real]:
        # asinh keeps the equation nearly linear even in a doubly exponential tail.
        target = mp.asinh(log_odds)
        return lambda u: mp.asinh(self._log_odds(self.z(u))) - target

    def _climb(self, log_odds: tuple[int, ...]) -> list[Real]:
        rungs = [mp.zero]
        for odds in log_odds:
            rungs.append(self._search(odds, rungs[-1], 1e-3))
        return rungs[1:]

    def _search(self, log_odds: Real, start: Real, tolerance: float) -> Real:
        """The u with these log odds, walking from `start` until it is bracketed."""
        gap = self._gap(log_odds)
        near, near_gap = mp.mpf(start), gap(start)
        step = (1 + abs(near)) / (-4 if near_gap > 0 else 4)
        reach = FARTHEST_U
        while abs(near + step) < reach:
            far, far_gap = near + step, gap(near + step)
            if not near_gap or mp.sign(near_gap) != mp.sign(far_gap):
                return bracketed_root(
                    gap, *sorted([(near, near_gap), (far, far_gap)]), tolerance=tolerance
                )
            # Far out, exp(exp(z)) fills the memory: go there only while the cdf is still moving.
            reach = FARTHEST_U if abs(far_gap) < abs(near_gap) else FARTHEST_STALLED_U
            near, near_gap, step = far, far_gap, step * 1.5
        raise Undetermined(NOT_A_LAW)

    def _invert(self, probability: Real, bits: int) -> Real:
        with mp.extraprec(SPARE_BITS):
            odds = mp.log(probability) - mp.log(complement(probability))
            above = bisect(self._odds, odds)
            if above in (0, len(self.ladder)):
                raise Undetermined(f"a quantile at log odds {mp.nstr(odds, 5)} is out of reach")
            gap = self._gap(odds)
            # A little wider than the rungs, whose odds are known to few digits.
            ends = (self.ladder[above - 1] - 1e-12, self.ladder[above] + 1e-12)
            u = bracketed_root(
                gap, *((end, gap(end)) for end in ends), tolerance=mp.ldexp(1, -bits - 8)
            )
            return self.z(u)


def bracketed_root(
    gap: Callable[[Real], Real], low: tuple[Real, Real], high: tuple[Real, Real], *, tolerance: Real
) -> Real:
    """The zero of an increasing function between two (u, value) pairs: secants, else bisection."""
    previous, latest = sorted([low, high], key=lambda pair: -abs(pair[1]))
    progress = True
    while abs(latest[1]) > tolerance:
        u = (low[0] + high[0]) / 2
        if not low[0] < u < high[0]:
            break
        if progress and mp.isfinite(previous[1]) and previous[1] != latest[1]:
            secant = latest[0] - latest[1] * (latest[0] - previous[0]) / (latest[1] - previous[1])
            if low[0] < secant < high[0]:
                u = secant
        new = (u, gap(u))
        progress = abs(new[1]) < abs(previous[1]) / 2 or not progress
        previous, latest = latest, new
        low, high = (new, high) if new[1] < 0 else (low, new)
    return latest[0]
