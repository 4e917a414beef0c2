"""Numerical integration at mpmath's working precision, for derived formulas and for printed ones.

The method is adaptive Gauss-Legendre quadrature. The range is cut into panels that double in width
away from 0, and a panel is bisected until it agrees with the sum of its halves. An end where the
integrand is singular is handled by a logistic change of variable, and then by the tanh-sinh rule.

`mpmath.quad` alone is not enough: its error control is absolute, and it can miss a peak.

The "magnitude" of an integral is the integral of the absolute value. Errors are measured against
it, so that an integral which cancels to 0 can converge.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise
from typing import Any

import mpmath as mp
import sympy as sp
from mpmath.calculus.quadrature import GaussLegendre

from symloss.derive.tools.step_budget import untraced

# The share of the working digits to which a panel and its two halves must agree. The halves are
# then good to all of them.
AGREEMENT = 0.7
# A panel that needs more bisections than this is taken to hold a singularity.
MOST_BISECTIONS = 10
# Panels double in width this many times. What is left is the far tail.
DOUBLINGS = 12
# The integral diverges if the last panel holds at least this share of the one before it.
DIVERGENT_RATIO = 0.999
# What one value of the integrand costs under a step budget.
STEPS_PER_NODE = 100
# A singular end is approached no closer than exp(-LARGEST_LOGIT) times the width of the panel.
LARGEST_LOGIT = 600

Integrand = Callable[[Any], Any]


class QuadratureError(ArithmeticError):
    """An integral whose value was not found. The message says why."""


def integrate(integrand: Integrand, lower: Any, upper: Any, kinks: Sequence[sp.Expr]) -> Any:
    """Return the integral. It is infinite if it diverges, and NaN if quadrature fails.

    `kinks` are the points at which the integrand is not smooth.
    """
    lower, upper = mp.mpf(lower), mp.mpf(upper)
    if mp.isnan(lower) or mp.isnan(upper):
        return mp.nan
    if lower == upper:
        return mp.mpf(0)
    if lower > upper:
        return -integrate(integrand, upper, lower, kinks)
    breakpoints = [mp.mpf(kink._to_mpmath(mp.mp.prec)) for kink in kinks]
    try:
        return Quadrature(integrand, strict=False).outwards(lower, upper, breakpoints)
    except QuadratureError:
        return mp.nan


class Quadrature:
    """Integrates one function. Its methods raise QuadratureError if they fail.

    If `strict`, nearly all digits must be right, and a far tail that still counts is an error
    rather than being followed to infinity. That suits an integrand of which nothing is known.
    """

    def __init__(self, integrand: Integrand, *, strict: bool) -> None:
        self.integrand = integrand
        self.strict = strict
        self._is_on_logit_scale = False

    def _value(self, point: Any) -> Any:
        return untraced(STEPS_PER_NODE, self.integrand, point)

    def outwards(self, lower: Any, upper: Any, kinks: Sequence[Any] = ()) -> Any:
        """Integrate over any range, by panels that widen outwards from its point nearest 0.

        On each side it stops once a panel, and the integrand beyond it, are negligible.
        """
        start = min(max(lower, mp.mpf(0)), upper)
        total = magnitude = mp.mpf(0)
        for end in (upper, lower):
            last_panel = previous_panel = mp.mpf(0)
            for near, far in pairwise(_panel_ends(start, end, kinks)):
                if mp.isinf(far):
                    total += self._far_tail(near, far, magnitude, last_panel, previous_panel)
                    break
                value, panel_magnitude = self.between(min(near, far), max(near, far), magnitude)
                total += value
                magnitude += panel_magnitude
                last_panel, previous_panel = value, last_panel
                width = abs(far - near)
                is_small = width >= 1 and panel_magnitude < mp.sqrt(mp.eps) * magnitude
                if is_small and abs(self._value(far)) * 2 * width < mp.eps * magnitude:
                    break
        return total

    def between(self, lower: Any, upper: Any, floor: Any = 0) -> tuple[Any, Any]:
        """Return the integral over a finite range, and its magnitude.

        `floor` is the magnitude of the sum that the result is added to. The error is measured
        against the larger of the two magnitudes.
        """
        whole, magnitude = self._panel(lower, upper)
        tolerance = max(magnitude, floor) * mp.eps**AGREEMENT
        pending = [(lower, upper, whole, 0)]
        total = mp.mpf(0)
        while pending:
            start, stop, estimate, bisections = pending.pop()
            middle = (start + stop) / 2
            left, _ = self._panel(start, middle)
            right, _ = self._panel(middle, stop)
            if abs(left + right - estimate) <= tolerance:
                total += left + right
            elif bisections == MOST_BISECTIONS:
                return self._with_singular_end(lower, upper, magnitude), magnitude
            else:
                pending.append((start, middle, left, bisections + 1))
                pending.append((middle, stop, right, bisections + 1))
        return total, magnitude

    def _panel(self, start: Any, stop: Any) -> tuple[Any, Any]:
        """Return the Gauss-Legendre estimates of the integral and of its magnitude."""
        middle, half = (start + stop) / 2, (stop - start) / 2
        rule = _gauss_legendre(mp.mp.prec)
        terms = [weight * self._value(middle + half * node) for node, weight in rule]
        return half * mp.fsum(terms), half * mp.fsum(terms, absolute=True)

    def _far_tail(
        self, near: Any, far: Any, magnitude: Any, last_panel: Any, previous_panel: Any
    ) -> Any:
        """Return the integral from the end of the last panel, `near`, to the infinite end `far`."""
        if self.strict:
            if magnitude:
                raise QuadratureError("an integral does not converge, or too slowly")
            return 0
        if last_panel and abs(last_panel) >= abs(previous_panel) * DIVERGENT_RATIO:
            return last_panel * mp.inf
        return self._tanh_sinh(min(near, far), max(near, far), magnitude or 1)

    def _with_singular_end(self, lower: Any, upper: Any, magnitude: Any) -> Any:
        """Integrate over the logit of the position in the range, which puts its ends at infinity.

        A point very near an end needs extra digits to keep its distance from that end.
        """

        def on_logit_scale(logit: Any) -> Any:
            if abs(logit) > LARGEST_LOGIT:
                raise QuadratureError("an integral does not converge, or too slowly")
            with mp.extraprec(int(1.5 * abs(logit))):  # exp(-logit) is 2^(-1.44 logit)
                point = lower + (upper - lower) / (1 + mp.exp(-logit))
                return self.integrand(point) * (upper - lower) / (2 + 2 * mp.cosh(logit))

        if not self._is_on_logit_scale:
            transformed = Quadrature(on_logit_scale, strict=True)
            transformed._is_on_logit_scale = True
            with suppress(QuadratureError, ZeroDivisionError):
                return transformed.outwards(-mp.inf, mp.inf)
        return self._tanh_sinh(lower, upper, magnitude)

    def _tanh_sinh(self, lower: Any, upper: Any, magnitude: Any) -> Any:
        """Use mpmath's tanh-sinh rule, scaled so that its absolute error is a relative one."""
        value, error = mp.quad(lambda at: self._value(at) / magnitude, [lower, upper], error=True)
        tolerance = mp.eps * 10**6 if self.strict else mp.eps**0.75
        if not error <= tolerance:
            raise QuadratureError("an integral could not be computed to the precision needed")
        return value * magnitude


def _panel_ends(start: Any, end: Any, kinks: Sequence[Any]) -> list[Any]:
    """Return `start`, the points at distances 2, 6, 14, ... and the kinks on the way, and `end`."""
    side = mp.sign(end - start)
    if not side:
        return []
    doubling = [start + side * 2 * (2**step - 1) for step in range(1, DOUBLINGS + 1)]
    inside = {point for point in (*doubling, *kinks) if min(start, end) < point < max(start, end)}
    return [start, *sorted(inside, reverse=side < 0), end]


@lru_cache(32)
def _gauss_legendre(bits: int) -> list[tuple[Any, Any]]:
    """Return the nodes and weights on (-1, 1) of a rule with about a node for every five bits."""
    degree = max(round(math.log2(bits / 15)), 2) + 1  # mpmath takes 3 * 2^(degree - 1) nodes
    with mp.workprec(bits):
        return GaussLegendre(mp.mp).calc_nodes(degree, bits)
