"""The derivatives of the weighted moments in a proportion a or b, by Leibniz's integral rule.

a and b are the proportions of the two tails that an estimator trims or winsorizes. A moment is
N(g) / N(1), where g is a power of the s-quantile of the standardised log-loss Z, and N(g) is the
integral of J(s) g ds plus each point mass times g at its level. A proportion can change four
things: the weight function J, the edges at which J jumps, the size of each mass, and its level. The
rate of each change is a numerical derivative of the weighting as it was typed.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise

from mpmath import mp

from symloss.verify.reference.distribution.functional import Functional
from symloss.verify.reference.distribution.segment import Segment, moment_terms
from symloss.verify.reference.distribution.weights import Layout, Mass, VaryingWeight, Weights
from symloss.verify.reference.precision import Real, complement, leading_zeros

# A change in N(1), and then in N(g) for each power g.
Change = list[Real]


@lru_cache(maxsize=16)
def proportion_derivatives(functional: Functional, wrt: str) -> list[Real]:
    """The derivative of each moment in "a" or "b". No edge that moves may be at infinity."""
    rates = _layout_rates(functional.weights[0], functional.a, functional.b, wrt)
    changes = [
        [mp.zero] * (len(functional.moments) + 1),
        *_from_weight_function(functional, wrt),
        *_from_edges(functional, rates),
        *_from_masses(functional, rates),
    ]
    of_total, *of_sums = map(mp.fsum, zip(*changes, strict=True))
    total = functional.totals[0] / functional.truncation.sf
    pairs = zip(of_sums, functional.moments, strict=True)
    return [(of_sum - moment * of_total) / total for of_sum, moment in pairs]


def _from_weight_function(functional: Functional, wrt: str) -> Iterator[Change]:
    """The integral of (dJ / dproportion) g ds."""
    weights, a, b = functional.weights[0], functional.a, functional.b
    if wrt not in weights.symbols:
        return

    def rate(s: Real, a: Real, b: Real) -> Real:
        step, moved = _stepped(a, b, wrt)
        with mp.extraprec(leading_zeros(step)):
            return (weights.function(s, *moved) - weights.function(s, a, b)) / step

    law, truncation, count = functional.law, functional.truncation, len(functional.moments)
    rates, singular = (VaryingWeight(rate, a, b),) * count, not weights.is_smooth
    for low, high in pairwise(weights.breakpoints(a, b)):
        sums = Segment(law, truncation, rates, low, high, singular=singular).integrate(moment_terms)
        yield [value / truncation.sf for value in (sums.values[0], *sums.values[count:])]


def _from_edges(functional: Functional, rates: Layout) -> Iterator[Change]:
    """At each edge, how far J drops there, times the speed of the edge, times g."""
    weights, a, b = functional.weights[0], functional.a, functional.b
    weight, edges = weights.weight(a, b), weights.breakpoints(a, b)
    speeds = dict(zip(weights.layout(a, b).edges, rates.edges, strict=True))

    def beside(edge: Real, side: int) -> Real:
        offset = mp.ldexp(side * (min(edge, complement(edge)) or 1), -mp.prec)
        s = mp.fadd(edge, offset, exact=True)
        with mp.extraprec(mp.prec + 8):
            return weight(s) if edges[0] < s < edges[-1] else mp.zero

    for edge in edges:
        if factor := speeds[edge] * (beside(edge, -1) - beside(edge, 1)):
            point = functional.law.at_truncated_level(functional.truncation, edge)
            yield [factor * g for g in (1, *functional.law.powers(point.u).values)]


def _from_masses(functional: Functional, rates: Layout) -> Iterator[Change]:
    """For each mass, its growth times g, and its size times the rate at which g moves under it."""
    law, truncation = functional.law, functional.truncation
    masses = functional.weights[0].layout(functional.a, functional.b).masses
    for mass, rate in zip(masses, rates.masses, strict=True):
        point = law.at_truncated_level(truncation, mass.level)
        if rate.weight:
            yield [rate.weight * g for g in (1, *law.powers(point.u).values)]
        if mass.weight and rate.level:
            factor = mass.weight * rate.level * truncation.sf / point.pdf
            yield [factor * slope for slope in (0, *law.powers(point.u).slopes)]


def _layout_rates(weights: Weights, a: Real, b: Real, wrt: str) -> Layout:
    """The derivative of every number in the layout, by a forward difference."""
    step, moved = _stepped(a, b, wrt)
    with mp.extraprec(leading_zeros(step)):
        before, after = weights.layout(a, b), weights.layout(*moved)
        edges = [(new - old) / step for old, new in zip(before.edges, after.edges, strict=True)]
        masses = [
            Mass((new.level - old.level) / step, (new.weight - old.weight) / step)
            for old, new in zip(before.masses, after.masses, strict=True)
        ]
    return Layout(edges, masses)


def _stepped(a: Real, b: Real, wrt: str) -> tuple[Real, tuple[Real, Real]]:
    """A step as small as the rounding error of one proportion, and (a, b) after that step."""
    proportion = a if wrt == "a" else b
    step = mp.ldexp(1, mp.mag(proportion or 1) - mp.prec)
    moved = mp.fadd(proportion, step, exact=True)
    return step, (moved, b) if wrt == "a" else (a, moved)
