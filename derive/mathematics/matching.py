"""A Distribution's matched moments and risk measures, with their derivatives in its parameters.

Both are L-functionals, that is, integrals of a function of the quantiles against a weighting, and
`functional.py` derives those for any law. This file sets them up for a law with parameters of its
own. A robust method matches e_j, the weighted mean of (h(W) - centre)^j, and a risk measure is the
weighted mean of the loss W itself. h is a function that the model states, by default the log, and
the centre is any constant.

Z is the loss on an axis that maps its support to the real line, and gamma is the point of
truncation on that axis. `count` is the number of parameters, and so of matched moments.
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

# The two quantiles of Z between which a weighting has its weight.
Ends = Sequence[sp.Expr]


class HSlope(Special):
    """The derivative of `H` in z."""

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
    slopes = [mean.response(k, i) for mean, k in moments for i in range(1, count + 1)]
    return [*(mean.moment(k) for mean, k in moments), *slopes]


def covariances(
    steps: Steps, measures: Sequence[Measure], ends: Sequence[Ends], count: int
) -> list[sp.Expr]:
    """The upper triangle of V, the covariance of the influence functions, row by row."""
    pairs = combinations_with_replacement(functionals(steps, measures, ends, count), 2)
    return [covariance(steps, *first, *second) for first, second in pairs]


def covariance(steps: Steps, first: Functional, i: int, second: Functional, j: int) -> sp.Expr:
    """The covariance of the influence functions of order i of `first` and order j of `second`."""
    if first is second:
        return first.covariance(i, j)
    # Only the general form has a covariance between two weightings.
    first = GeneralFunctional(steps, first.measure, first.window)
    return first.covariance_with(i, GeneralFunctional(steps, second.measure, second.window), j)


def weighted_excess(steps: Steps, measure: Measure, count: int) -> list[sp.Expr]:
    """The functional of the loss less the lower end of its support, and its gradient."""
    ends = [
        steps.let(f"delta_{name}", Delta(level, -sp.oo))
        for name, level in (("a", measure.lower), ("b", measure.upper))
    ]
    mean = of_the_loss(steps, measure, ends, sp.Lambda(z, sp.exp(LogExcess(z))))
    return [mean.moment(1), *(mean.response(1, i) for i in range(1, count + 1))]


def of_the_loss(steps: Steps, measure: Measure, ends: Ends, loss: sp.Lambda) -> Functional:
    """The weighted mean of loss(Z), with no truncation."""
    return functional(steps, measure, _window(steps, ends, loss, sp.S.Zero, -sp.oo, 1))


def functionals(
    steps: Steps, measures: Sequence[Measure], ends: Sequence[Ends], count: int
) -> list[tuple[Functional, int]]:
    """Each e_j as a functional and an order.

    With one measure, e_j is the mean of (h - centre)^j. Means under different measures cannot be
    recentred, so with a measure for each moment it is that of h^j - centre^j.
    """

    def of_power(index: int, power: int, highest: int) -> Functional:
        h = sp.Lambda(z, H(z) ** power)
        window = _window(steps, ends[index], h, centre**power, gamma, highest)
        return functional(steps, measures[index], window)

    if len(measures) > 1:
        return [(of_power(j - 1, j, 2), 1) for j in range(1, count + 1)]
    shared = of_power(0, 1, 2 * count)
    return [(shared, j) for j in range(1, count + 1)]


def _window(
    steps: Steps, ends: Ends, h: sp.Lambda, about: sp.Expr, cut: sp.Expr, highest: int
) -> Window:
    """The law between `ends`, given Z > cut, with the moments of h - about up to `highest`."""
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
        moments = [steps.let(f"m_{k}", moment) for k, moment in enumerate(moments)]
    return Window(*ends, *densities, *offsets, about, moments, h, cut)  # type: ignore[call-arg]
