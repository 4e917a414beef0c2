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


def matched(steps: Steps, measures: Sequence[Measure], ends: Sequence[Ends]) -> list[sp.Expr]:
    """e_1..e_k, then G = d e / d parameters row by row. Moment j has measure j, between ends j."""
    orders = range(1, len(measures) + 1)
    of = _functionals(steps, measures, ends, len(measures))
    moments = [of[j - 1].moment(j) for j in orders]
    return [*moments, *(of[j - 1].response(j, i) for j in orders for i in orders)]


def covariances(steps: Steps, measures: Sequence[Measure], ends: Sequence[Ends]) -> list[sp.Expr]:
    """The upper triangle of V, the covariance of the influence functions, row by row."""
    of = _functionals(steps, measures, ends, 2 * len(measures))

    def entry(i: int, j: int) -> sp.Expr:
        if of[i - 1] is of[j - 1]:
            return of[i - 1].covariance(i, j)
        one, other = (GeneralFunctional(steps, of[n - 1].measure, of[n - 1].window) for n in (i, j))
        return one.covariance_with(i, other, j)

    return [entry(*pair) for pair in combinations_with_replacement(range(1, len(measures) + 1), 2)]


def weighted_excess(steps: Steps, measure: Measure, count: int) -> list[sp.Expr]:
    """The functional of the loss less the lower end of its support, and its gradient."""
    ends = [
        steps.let(f"delta_{name}", Delta(level, -sp.oo))
        for name, level in (("a", measure.lower), ("b", measure.upper))
    ]
    window = _window(steps, ends, sp.Lambda(z, sp.exp(LogExcess(z))), sp.S.Zero, -sp.oo, 1)
    of = functional(steps, measure, window)
    return [of.moment(1), *(of.response(1, i) for i in range(1, count + 1))]


def _functionals(
    steps: Steps, measures: Sequence[Measure], ends: Sequence[Ends], highest: int
) -> list[Functional]:
    h = sp.Lambda(z, H(z))
    made = {
        measure: functional(steps, measure, _window(steps, own, h, centre, gamma, highest))
        for measure, own in dict(zip(measures, ends, strict=True)).items()
    }
    return [made[measure] for measure in measures]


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
    return Window(*ends, *densities, *offsets, about, moments, h, cut)  # type: ignore[call-arg]
