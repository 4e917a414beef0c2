"""The L-functionals of an estimator: its population moments, their derivatives and covariance.

An L-functional is a weighted mean of a function of the quantiles. Let s be the level (the value of
the cdf) in the truncated law, h the function of the loss whose moments are matched, and g = h^j.
Let J be the weighting of moment j at the tail proportions a and b, normalised so that its weight
function and point masses total 1. Then

    the moment is                         the integral of J(s) g ds,
    its derivative in anything that moves s is    that of -J(s) (ds / dparameter) dg,
    and the covariance is the double integral of min(s, s') - s s' against the measures J dg.

Each is a sum over the segments of levels in which J is smooth, and over the point masses.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any

from mpmath import mp

from symloss.verify.reference.distribution.accuracy import difference
from symloss.verify.reference.distribution.double_integral import (
    double_integral,
    point_block,
    symmetric_matrix,
    triangle,
)
from symloss.verify.reference.distribution.law import Point, TabulatedLaw
from symloss.verify.reference.distribution.segment import (
    Node,
    Segment,
    Terms,
    convergence_terms,
    make_node,
    moment_terms,
)
from symloss.verify.reference.distribution.weights import ConstantWeight, Weights
from symloss.verify.reference.precision import OutsideDomain, Real


class Functional:
    """The `weights` of each moment at the proportions a and b, over the law above `truncation`.

    `moments` holds each moment, which is not finite if it does not exist, and `sizes` the same
    average of |g|. The first k moments, for k parameters, are the ones that an estimator matches.
    `totals` holds what each moment was divided by: its total weight, times the probability above
    the truncation.
    """

    def __init__(
        self, law: TabulatedLaw, weights: Sequence[Weights], a: Real, b: Real, truncation: Point
    ) -> None:
        if not all(weighting.is_valid(a, b) for weighting in set(weights)):
            raise OutsideDomain
        self.law, self.weights, self.a, self.b, self.truncation = law, weights, a, b, truncation
        self._mass_nodes = self._make_mass_nodes()
        self._segments = self._make_segments()
        count, sums = len(weights), self._sum(moment_terms)
        self.totals = sums[:count]
        if not all(total and mp.isfinite(total) for total in self.totals):
            raise OutsideDomain
        self.moments = self._normalised(sums[count:])

    @cached_property
    def sizes(self) -> list[Real]:
        rows = [segment.integrate(moment_terms).sizes for segment in self._segments]
        rows += [list(map(abs, moment_terms(node))) for node in self._mass_nodes]
        return self._normalised(_column_sums(rows)[len(self.weights) :])

    @cached_property
    def derivatives(self) -> Any:
        """The matrix of the derivative of each matched moment (a row) in each parameter."""
        count = self.law.parameter_count
        if not all(map(mp.isfinite, self.moments[:count])):
            raise OutsideDomain
        sums = self._sum(_parameter_terms)
        return mp.matrix(
            [[sums[j * count + p] / self.totals[j] for p in range(count)] for j in range(count)]
        )

    @cached_property
    def truncation_derivatives(self) -> list[Real]:
        """The derivative of each moment in the probability that the truncation removes."""
        return self._normalised(self._sum(_truncation_terms))

    @cached_property
    def covariance(self) -> Any:
        """n times the covariance of the matched sample moments; NaN where it does not exist."""
        count = self.law.parameter_count
        converges = list(map(mp.isfinite, self._sum(convergence_terms)))
        blocks = [block for segment in self._segments for block in segment.blocks]
        for node in self._mass_nodes:
            blocks.append(point_block(node.point.u, node.level, node.measures[:count]))
        integrals, entries = double_integral(blocks, count), []
        for index, (i, j) in enumerate(triangle(count)):
            exists = converges[i] and converges[j] and converges[count + index]
            factor = self.truncation.sf**2 / (self.totals[i] * self.totals[j])
            entries.append(integrals[index] * factor if exists else mp.nan)
        return symmetric_matrix(entries, count)

    def _sum(self, terms: Terms) -> list[Real]:
        """The integrals of `terms` over all segments, plus their values at the point masses."""
        rows = [segment.integrate(terms).values for segment in self._segments]
        return _column_sums(rows + [terms(node) for node in self._mass_nodes])

    def _normalised(self, sums: Sequence[Real]) -> list[Real]:
        return [value / total for value, total in zip(sums, self.totals, strict=True)]

    def _make_mass_nodes(self) -> list[Node]:
        """A node for each level with a point mass, whose terms count as they are, with no du."""
        layouts = {weighting: weighting.layout(self.a, self.b) for weighting in set(self.weights)}
        levels = {level for layout in layouts.values() for level, mass in layout.masses if mass}
        nodes = []
        for level in sorted(levels):
            point = self.law.at_truncated_level(self.truncation, level)
            du_ds = self.truncation.sf / point.pdf
            weights = [
                du_ds * mp.fsum(mass for at, mass in layouts[weighting].masses if at == level)
                for weighting in self.weights
            ]
            nodes.append(make_node(self.law, point, self.truncation, level, weights))
        return nodes

    def _make_segments(self) -> list[Segment]:
        """Cut the levels wherever a weight function starts, ends or changes, and at the masses."""
        a, b = self.a, self.b
        breakpoints = {
            weighting: weighting.breakpoints(a, b)
            for weighting in set(self.weights)
            if not weighting.only_masses
        }
        levels = {node.level for node in self._mass_nodes}.union(*breakpoints.values())
        singular = not all(weighting.is_smooth for weighting in self.weights)
        segments = []
        for low, high in pairwise(sorted(levels)):
            active = {
                weighting: weighting.weight(a, b)
                for weighting, edges in breakpoints.items()
                if edges[0] <= low and high <= edges[-1]
            }
            if active:
                weights = tuple(active.get(each, ConstantWeight(mp.zero)) for each in self.weights)
                segments.append(
                    Segment(self.law, self.truncation, weights, low, high, singular=singular)
                )
        return segments


def functional_of(
    law: TabulatedLaw, weights: tuple[Weights, ...], a: Real, b: Real, truncation: Point
) -> Functional:
    """The functional with these arguments. Several functions of one estimator share it."""
    return _cached_functional(law, weights, mp.convert(a), mp.convert(b), truncation.u)


@lru_cache(maxsize=32)
def _cached_functional(
    law: TabulatedLaw, weights: tuple[Weights, ...], a: Real, b: Real, truncation: Real
) -> Functional:
    return Functional(law, weights, a, b, law.at(truncation))


def _parameter_terms(node: Node) -> list[Real]:
    """For each matched moment and each parameter, -J (ds / dparameter) dg/du times S(truncation).

    The level is s = 1 - S(u) / S(truncation), where S is the survival function.
    """
    falls = [
        -difference(here, node.rest * at_truncation) if at_truncation else -here
        for here, at_truncation in zip(
            node.point.cdf_gradient, node.truncation.cdf_gradient, strict=True
        )
    ]
    return [measure * fall for measure in node.measures[: len(falls)] for fall in falls]


def _truncation_terms(node: Node) -> list[Real]:
    """The same for each moment, where only the probability below the truncation changes."""
    return [measure * node.rest for measure in node.measures]


def _column_sums(rows: Sequence[Sequence[Real]]) -> list[Real]:
    if not rows:
        # The weighting has no weight anywhere.
        raise OutsideDomain
    return [mp.fsum(column) for column in zip(*rows, strict=True)]
