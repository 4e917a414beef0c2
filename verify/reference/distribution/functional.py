"""The L-functionals of an estimator: its moments, their derivatives and their covariance.

With g = h^j and s the level in the truncated law, a moment is the integral of J(s) g ds. A change
of a parameter moves it by that of -J(s) (ds / dparameter) dg.
"""

from collections.abc import Sequence
from functools import cache, cached_property, lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

from mpmath import mp

from symloss.verify.reference.distribution.accuracy import Outside, difference
from symloss.verify.reference.distribution.integration import integrate
from symloss.verify.reference.distribution.law import Law, Point
from symloss.verify.reference.double_integral import Stretch, double_integral, triangle
from symloss.verify.reference.functional import ground_up
from symloss.verify.reference.precision import Real, complement
from symloss.verify.reference.weights import Weight, Weights

# What is integrated for each moment. The derivatives in the parameters follow.
TOTAL, MOMENT, FIRST_ORDER, SECOND_ORDER, DERIVATIVES = range(5)


class Part(NamedTuple):
    """What a range of levels, or the masses at one level, add to the sums of each moment."""

    sums: list[Real]
    sizes: list[Real]
    stretches: list[Stretch]


class Functional:
    """The weighting of each moment at (a, b), over the law above `cut`."""

    def __init__(self, law: Law, weights: Sequence[Weights], a: Real, b: Real, cut: Point) -> None:
        if not all(own.valid(a, b) for own in weights):
            raise Outside
        self._count = law.count
        ranges = [[] if own.only_masses else own.pieces(a, b) for own in weights]
        masses = [[pair for pair in own.layout(a, b).masses if pair[1]] for own in weights]
        atoms = {level for pairs in masses for level, _ in pairs}
        singular = not all(own.polynomial for own in weights)
        parts = []
        for low, high in pairwise(sorted(atoms.union(*ranges))):
            active = tuple(
                own.weight if edges and edges[0] <= low and high <= edges[-1] else None
                for own, edges in zip(weights, ranges, strict=True)
            )
            if any(active):
                parts.append(_between(law, cut.z, active, a, b, low, high, singular))
        for level in atoms:
            here = [mp.fsum(mass for at, mass in pairs if at == level) for pairs in masses]
            parts.append(_atom(law, cut, level, here))
        self._stretches = [stretch for part in parts for stretch in part.stretches]
        self._sums = self._by_moment([part.sums for part in parts])
        self._totals = [row[TOTAL] for row in self._sums]
        if not all(total and mp.isfinite(total) for total in self._totals):
            raise Outside
        self.moments = self._normalised(self._sums, MOMENT)
        self.sizes = self._normalised(self._by_moment([part.sizes for part in parts]), MOMENT)

    @cached_property
    def derivatives(self) -> Any:
        """d(W_1..W_k) / d(parameters)."""
        if not all(map(mp.isfinite, self.moments)):
            raise Outside
        columns = [self._normalised(self._sums, DERIVATIVES + p) for p in range(self._count)]
        return mp.matrix(columns).T

    @cached_property
    def covariance(self) -> Any:
        if not all(mp.isfinite(x) for row in self._sums for x in row[:DERIVATIVES]):
            raise Outside
        matrix, entries = mp.matrix(self._count), double_integral(self._stretches, self._count)
        for (i, j), entry in zip(triangle(self._count), entries, strict=True):
            matrix[i, j] = matrix[j, i] = entry / (self._totals[i] * self._totals[j])
        return matrix

    def _by_moment(self, parts: list[list[Real]]) -> list[list[Real]]:
        sums, width = list(map(mp.fsum, zip(*parts, strict=True))), DERIVATIVES + self._count
        return [sums[order * width : (order + 1) * width] for order in range(self._count)]

    def _normalised(self, sums: list[list[Real]], column: int) -> list[Real]:
        return [row[column] / total for row, total in zip(sums, self._totals, strict=True)]


def _at_level(law: Law, cut: Point, level: Real) -> Point:
    return law.at_level(ground_up(level, cut.cdf)) if level else cut


def _terms(
    law: Law, cut: Point, point: Point, level: Real, weights: Sequence[Real], room: Real = 0
) -> tuple[list[Real], list[Real]]:
    """The integrands in z, and each moment's measure J dg / dz.

    Those of the first and second order converge just when the double integral does. `room` falls
    like the distance to either end of the range, so that J times it is like the integral of J.
    """
    h, slope = law.h(point.z)
    rest, density = complement(level), point.pdf / cut.sf
    kernel, power, terms, measures = level * rest, mp.one, [], []
    falls = [
        -difference(move, rest * lost) / cut.sf if lost else -move / cut.sf
        for move, lost in zip(point.moves, cut.moves, strict=True)
    ]
    for order, weight in enumerate(weights, 1):
        measure, power = weight * order * power * slope, power * h
        total = weight * density
        terms += [total, total * power, kernel * measure, room * measure * weight * power]
        terms += [measure * fall for fall in falls]
        measures.append(measure)
    return terms, measures


def _atom(law: Law, cut: Point, level: Real, masses: list[Real]) -> Part:
    point = _at_level(law, cut, level)
    terms, measures = _terms(law, cut, point, level, [m * cut.sf / point.pdf for m in masses])
    stretch = Stretch.of(point.z, [level], [[measure] for measure in measures])
    return Part(terms, list(map(abs, terms)), [stretch])


@lru_cache(maxsize=32)
def _between(
    law: Law,
    truncation: Real,
    weights: tuple[Weight | None, ...],
    a: Real,
    b: Real,
    low: Real,
    high: Real,
    singular: bool,
) -> Part:
    """A range of levels in which every weight is smooth. Methods that agree on it share it."""
    cut = law.at(truncation)
    ends = [(level, _at_level(law, cut, level)) for level in (low, high)]

    @cache
    def node(z: Real) -> tuple[Real, list[Real], list[Real]]:
        # A weight may be singular at an end, so the level is kept as its distance from the nearer.
        point = law.at(z)
        edge, end = min(ends, key=lambda pair: abs(point.cdf - pair[1].cdf))
        close = mp.mag(z - end.z) < -mp.prec // 2
        rise = (end.pdf * (z - end.z) if close else point.cdf - end.cdf) / cut.sf
        level = mp.fadd(edge, rise, exact=True)
        with mp.extraprec(max(-mp.mag(rise), 0) // 64 * 64 + 64):
            found = {weight: weight(level, a, b) if weight else mp.zero for weight in set(weights)}
        here, room = [found[weight] for weight in weights], (level - low) * (high - level)
        return level, *_terms(law, cut, point, level, here, room)

    rule = integrate(
        law.ladder, lambda z: node(z)[1], ends[0][1].z, ends[1][1].z, singular=singular
    )
    stretches = []
    for panel in rule.panels:
        levels, _, measures = zip(*map(node, panel.places), strict=True)
        rows = [
            [measure * weight for measure, weight in zip(row, panel.weights, strict=True)]
            for row in zip(*measures, strict=True)
        ]
        stretches.append(Stretch.of(panel.places[0], list(levels), rows))
    return Part(rule.integrals, rule.sizes, stretches)
