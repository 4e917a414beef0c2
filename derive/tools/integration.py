"""Integrals at mpmath's working precision, for derived formulas and for printed ones.

`mpmath.quad` alone does not serve: its error control is absolute, and it can miss a peak.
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
DEEPEST = 10
# Panels double in width this many times; what is left is the far tail.
DOUBLINGS = 12
STEPS_A_NODE = 100
FARTHEST_LOGIT = 600

Integrand = Callable[[Any], Any]


class QuadratureError(ArithmeticError):
    """An integral whose value was not found. The message says why."""


def integrate(integrand: Integrand, lower: Any, upper: Any, kinks: Sequence[sp.Expr]) -> Any:
    """The integral in a derived formula; infinite if it diverges, and NaN if it does not settle."""
    lower, upper = mp.mpf(lower), mp.mpf(upper)
    if mp.isnan(lower) or mp.isnan(upper):
        return mp.nan
    if lower >= upper:
        return -integrate(integrand, upper, lower, kinks) if lower > upper else mp.mpf(0)
    breaks = [mp.mpf(kink._to_mpmath(mp.mp.prec)) for kink in kinks]
    try:
        return Quadrature(integrand, strict=False).outwards(lower, upper, breaks)
    except QuadratureError:
        return mp.nan


class Quadrature:
    """If `strict`, it keeps nearly all digits, and does not follow a far tail to infinity.

    That suits an integrand of which nothing is known. Its methods raise QuadratureError.
    """

    def __init__(self, integrand: Integrand, *, strict: bool) -> None:
        self.integrand, self.strict, self._is_stretched = integrand, strict, False

    def _at(self, point: Any) -> Any:
        return untraced(STEPS_A_NODE, self.integrand, point)

    def outwards(self, lower: Any, upper: Any, kinks: Sequence[Any] = ()) -> Any:
        """By panels that widen from the point nearest 0, until they no longer count."""
        start = min(max(lower, mp.mpf(0)), upper)
        total = size = mp.mpf(0)
        for end in (upper, lower):
            last = before = mp.mpf(0)
            for near, far in pairwise(_ends(start, end, kinks)):
                if mp.isinf(far):
                    total += self._far_tail(near, far, size, last, before)
                    break
                value, weight = self.between(min(near, far), max(near, far), size)
                total, size, last, before = total + value, size + weight, value, last
                width = abs(far - near)
                is_small = width >= 1 and weight < mp.sqrt(mp.eps) * size
                if is_small and abs(self._at(far)) * 2 * width < mp.eps * size:
                    break
        return total

    def between(self, lower: Any, upper: Any, floor: Any = 0) -> tuple[Any, Any]:
        """The integral over a finite range, and that of the integrand's size.

        `floor` is the size of what it is added to.
        """
        whole, size = self._panel(lower, upper)
        pending, total = [(lower, upper, whole, 0)], mp.mpf(0)
        while pending:
            start, stop, estimate, depth = pending.pop()
            middle = (start + stop) / 2
            (left, _), (right, _) = self._panel(start, middle), self._panel(middle, stop)
            if abs(left + right - estimate) <= max(size, floor) * mp.eps**AGREEMENT:
                total += left + right
            elif depth == DEEPEST:
                return self._singular(lower, upper, size), size
            else:
                pending += [(start, middle, left, depth + 1), (middle, stop, right, depth + 1)]
        return total, size

    def _panel(self, start: Any, stop: Any) -> tuple[Any, Any]:
        middle, half = (start + stop) / 2, (stop - start) / 2
        terms = [weight * self._at(middle + half * node) for node, weight in _gauss(mp.mp.prec)]
        return half * mp.fsum(terms), half * mp.fsum(terms, absolute=True)

    def _far_tail(self, near: Any, far: Any, size: Any, last: Any, before: Any) -> Any:
        if self.strict:
            if size:
                raise QuadratureError("an integral does not converge, or too slowly")
            return 0
        if last and abs(last) >= abs(before) * 0.999:
            return last * mp.inf
        return self._tanh_sinh(min(near, far), max(near, far), size or 1)

    def _singular(self, lower: Any, upper: Any, size: Any) -> Any:
        """Where the integrand soars at an end, the distance from it needs digits of its own."""

        def stretched(logit: Any) -> Any:
            if abs(logit) > FARTHEST_LOGIT:
                raise QuadratureError("an integral does not converge, or too slowly")
            with mp.extraprec(int(1.5 * abs(logit))):
                point = lower + (upper - lower) / (1 + mp.exp(-logit))
                return self.integrand(point) * (upper - lower) / (2 + 2 * mp.cosh(logit))

        if not self._is_stretched:
            inner = Quadrature(stretched, strict=True)
            inner._is_stretched = True
            with suppress(QuadratureError, ZeroDivisionError):
                return inner.outwards(-mp.inf, mp.inf)
        return self._tanh_sinh(lower, upper, size)

    def _tanh_sinh(self, lower: Any, upper: Any, size: Any) -> Any:
        """mpmath's rule, which bears a singularity at an end."""
        value, error = mp.quad(lambda at: self._at(at) / size, [lower, upper], error=True)
        if not error <= (mp.eps * 10**6 if self.strict else mp.eps**0.75):
            raise QuadratureError("an integral could not be computed to the precision needed")
        return value * size


def _ends(start: Any, end: Any, kinks: Sequence[Any]) -> list[Any]:
    side = mp.sign(end - start)
    ladder = [start + side * 2 * (2**step - 1) for step in range(1, DOUBLINGS + 1)]
    inside = {point for point in (*ladder, *kinks) if min(start, end) < point < max(start, end)}
    return [start, *sorted(inside, reverse=side < 0), end] if side else []


@lru_cache(32)
def _gauss(bits: int) -> list[tuple[Any, Any]]:
    """The nodes and weights on (-1, 1) of the rule whose order suits the precision."""
    degree = max(round(math.log2(bits / 15)), 2) + 1  # about a node for every five bits
    with mp.workprec(bits):
        return GaussLegendre(mp.mp).calc_nodes(degree, bits)
