"""The L-functional for a law with parameters of its own: moments of h(W), and risk measures.

Z is the loss on an axis that maps its support to the real line.
"""

from collections.abc import Sequence
from itertools import combinations_with_replacement

import sympy as sp

from symloss.derive.mathematics.estimator import centre
from symloss.derive.mathematics.functional import (
    Functional,
    GeneralFunctional,
    Window,
    density_of,
    functional,
)
from symloss.derive.mathematics.law import Delta, Pdf, Sf
from symloss.derive.mathematics.measure import Measure
from symloss.derive.mathematics.steps import Steps
from symloss.derive.symbols import gamma, z
from symloss.derive.tools.special import Special

Ends = Sequence[sp.Expr]


class HSlope(Special):
    tex, text, code = "h'", "h_slope", "law.h_slope"


class H(Special):
    """The model's h, at the loss that z stands for."""

    tex, text, code = "h", "h", "law.h"

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return HSlope(self.args[0])


class LogStretch(Special):
    """log(dw / dz)."""

    text, code = "log_stretch", "law.log_stretch"


class LogExcess(Special):
    """The log of the loss less the lower end of its support."""

    text, code = "log_excess", "law.log_excess"

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.exp(LogStretch(self.args[0]) - self)


def matched(
    steps: Steps, measures: Sequence[Measure], ends: Sequence[Ends], count: int
) -> list[sp.Expr]:
    """e_1..e_k, then G = d e / d parameters row by row."""
    moments = functionals(steps, measures, ends, count)
    slopes = [of.response(k, i) for of, k in moments for i in range(1, count + 1)]
    return [*(of.moment(k) for of, k in moments), *slopes]


def covariances(
    steps: Steps, measures: Sequence[Measure], ends: Sequence[Ends], count: int
) -> list[sp.Expr]:
    """The upper triangle of V, the covariance of the influence functions, row by row."""
    pairs = combinations_with_replacement(functionals(steps, measures, ends, count), 2)
    return [covariance(steps, *first, *second) for first, second in pairs]


def covariance(steps: Steps, one: Functional, i: int, other: Functional, j: int) -> sp.Expr:
    if one is other:
        return one.covariance(i, j)
    first, second = (GeneralFunctional(steps, of.measure, of.window) for of in (one, other))
    return first.covariance_with(i, second, j)


def weighted_excess(steps: Steps, measure: Measure, count: int) -> list[sp.Expr]:
    """The functional of the loss less the lower end of its support, and its gradient."""
    ends = [
        steps.let(f"delta_{name}", Delta(level, -sp.oo))
        for name, level in (("a", measure.lower), ("b", measure.upper))
    ]
    of = of_the_loss(steps, measure, ends, sp.Lambda(z, sp.exp(LogExcess(z))))
    return [of.moment(1), *(of.response(1, i) for i in range(1, count + 1))]


def of_the_loss(steps: Steps, measure: Measure, ends: Ends, loss: sp.Lambda) -> Functional:
    return functional(steps, measure, _window(steps, ends, loss, sp.S.Zero, -sp.oo, 1))


def functionals(
    steps: Steps, measures: Sequence[Measure], ends: Sequence[Ends], count: int
) -> list[tuple[Functional, int]]:
    """Each e_j as a functional and an order.

    With one measure, e_j is the mean of (h - centre)^j. Means under different measures cannot be
    recentred, so with a measure for each moment it is that of h^j - centre^j.
    """

    def of(index: int, power: int, highest: int) -> Functional:
        h = sp.Lambda(z, H(z) ** power)
        window = _window(steps, ends[index], h, centre**power, gamma, highest)
        return functional(steps, measures[index], window)

    if len(measures) > 1:
        return [(of(j - 1, j, 2), 1) for j in range(1, count + 1)]
    shared = of(0, 1, 2 * count)
    return [(shared, j) for j in range(1, count + 1)]


def _window(
    steps: Steps, ends: Ends, h: sp.Lambda, about: sp.Expr, cut: sp.Expr, highest: int
) -> Window:
    densities, offsets = [], []
    for name, end in zip("ab", ends, strict=True):
        density = sp.S.Zero if end.is_infinite else density_of(h, end, cut)
        offset = sp.S.Zero if end.is_infinite else steps.unless_infinite(end, h(end) - about)
        densities.append(steps.let(f"density_{name}", density))
        offsets.append(steps.let(f"y_{name}", offset))
    moments = [
        sp.Integral((h(z) - about) ** k * Pdf(z) / Sf(cut), (z, *ends)) for k in range(highest + 1)
    ]
    if not steps.for_arrays:
        moments = [steps.let(f"m_{k}", one) for k, one in enumerate(moments)]
    return Window(*ends, *densities, *offsets, about, moments, h, cut)  # type: ignore[call-arg]
