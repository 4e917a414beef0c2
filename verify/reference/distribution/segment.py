"""Integrals over a segment of levels in which every weight function is smooth.

The level s of a loss is its cdf in the truncated law. Moment j has the weight function J_j(s), and
weights the function g_j = h^j of the loss, where h is the model's own choice, such as the log. The
position u is the loss mapped to the whole real line. A `Node` holds all of these at one u, and the
caller says which terms of a node are to be integrated over u.
"""

from collections.abc import Callable
from functools import cache, cached_property, lru_cache
from operator import le, mul
from typing import NamedTuple

from mpmath import mp

from symloss.verify.reference.distribution.accuracy import target_error
from symloss.verify.reference.distribution.double_integral import Block, panel_block, triangle
from symloss.verify.reference.distribution.law import Point, TabulatedLaw
from symloss.verify.reference.distribution.quadrature import (
    MOST_PANELS,
    Integrals,
    Integrator,
    Panel,
    default_order,
    nodes_of,
)
from symloss.verify.reference.distribution.weights import ConstantWeight, Weight
from symloss.verify.reference.gauss import gauss_rule
from symloss.verify.reference.precision import Real, Undetermined, complement


class Node(NamedTuple):
    """The law at one position, with `level` s and `rest` 1 - s above the point `truncation`.

    For each moment, `weights` holds J(s), `powers` g, and `measures` J(s) dg/du. `ends` are the
    levels at which a weight function may be singular.
    """

    point: Point
    truncation: Point
    level: Real
    rest: Real
    weights: list[Real]
    powers: list[Real]
    measures: list[Real]
    ends: tuple[Real, Real]


Terms = Callable[[Node], list[Real]]


def make_node(
    law: TabulatedLaw,
    point: Point,
    truncation: Point,
    level: Real,
    weights: list[Real],
    ends: tuple[Real, Real] = (0, 1),
) -> Node:
    powers = law.powers(point.u)
    measures = list(map(mul, weights, powers.slopes))
    return Node(point, truncation, level, complement(level), weights, powers.values, measures, ends)


def moment_terms(node: Node) -> list[Real]:
    """J_j f for each moment, and then J_j f g_j for each. f is the density of u, not truncated."""
    densities = [weight * node.point.pdf for weight in node.weights]
    return [*densities, *map(mul, densities, node.powers)]


def convergence_terms(node: Node) -> list[Real]:
    """Terms whose integrals converge just when the double integral of the covariance does.

    There is one for each estimated moment, and then one for each entry of their covariance.
    """
    count = len(node.point.scores)
    kernel = node.level * node.rest
    # This falls like the distance to either end, so that J times it is like the integral of J.
    distance = (node.level - node.ends[0]) * (node.ends[1] - node.level)
    inner = [distance * node.weights[j] * node.powers[j] for j in range(count)]
    return [
        *(kernel * measure for measure in node.measures[:count]),
        *(node.measures[i] * inner[j] for i, j in triangle(count)),
    ]


class Segment:
    """The levels from `low` to `high` of the law above `truncation`, with a weight for each moment.

    With `singular`, a weight function may be unbounded or not smooth at either end.
    """

    def __init__(
        self,
        law: TabulatedLaw,
        truncation: Point,
        weights: tuple[Weight, ...],
        low: Real,
        high: Real,
        *,
        singular: bool,
    ) -> None:
        self._law, self._weights = law, weights
        self._range = [law.at_truncated_level(truncation, level).u for level in (low, high)]
        self._weighted = _weighted_law(
            law, truncation.u, weights, (low, high) if singular else None
        )

    def integrate(self, terms: Terms) -> Integrals:
        weighted = self._weighted
        if terms is moment_terms and all(isinstance(J, ConstantWeight) for J in self._weights):
            # These terms then do not depend on the level, so all truncations share their panels.
            weighted = _weighted_law(self._law, -mp.inf, self._weights, None)
        return weighted.integrals(terms, *self._range)

    @cached_property
    def blocks(self) -> list[Block]:
        """What the segment adds to the double integral of the covariance."""
        count, integrals = self._law.parameter_count, self.integrate(convergence_terms)
        allowed = [
            target_error() * size if size and mp.isfinite(value) else mp.inf
            for value, size in zip(integrals.values[count:], integrals.sizes[count:], strict=True)
        ]
        pending, blocks = list(integrals.panels), []
        while pending:
            panel = pending.pop()
            block = self._weighted.block(panel)
            if all(map(le, block.errors, allowed)):
                blocks.append(block)
            elif len(blocks) + len(pending) > MOST_PANELS:
                raise Undetermined("the quadrature does not converge")
            else:
                pending += panel.halves()
        return blocks


class _WeightedLaw:
    """A truncated law with a weight function for each moment, and all that is integrated over it.

    Segments that differ only in their range share one, unless they have `singular_ends`.
    """

    def __init__(
        self,
        law: TabulatedLaw,
        truncation: Point,
        weights: tuple[Weight, ...],
        singular_ends: tuple[Real, Real] | None,
    ) -> None:
        self._law, self._truncation, self._weights = law, truncation, weights
        self._singular_ends, self._distinct_weights = singular_ends, list(dict.fromkeys(weights))
        self._weight_indices = [self._distinct_weights.index(weight) for weight in weights]
        self._node = lru_cache(maxsize=2048)(self._make_node)
        self._integrator = cache(self._make_integrator)
        self.integrals = lru_cache(maxsize=64)(self._integrate)
        self.block = lru_cache(maxsize=256)(self._make_block)

    def _integrate(self, terms: Terms, lower: Real, upper: Real) -> Integrals:
        return self._integrator(terms).over(lower, upper, singular=bool(self._singular_ends))

    def _make_integrator(self, terms: Terms) -> Integrator:
        return Integrator(self._law.table, lambda u: terms(self._node(u)))

    def _make_block(self, panel: Panel) -> Block:
        order = default_order()
        positions, jacobians, half_width = nodes_of(panel, order)
        rule_weights = [half_width * weight for weight in gauss_rule(order).weights]
        if panel.substitution.side:
            rule_weights = list(map(mul, rule_weights, jacobians))
        nodes = [self._node(u) for u in positions]
        measures = [
            [node.measures[j] * weight for node, weight in zip(nodes, rule_weights, strict=True)]
            for j in range(self._law.parameter_count)
        ]
        return panel_block(positions[0], [node.level for node in nodes], measures)

    def _make_node(self, u: Real) -> Node:
        law, truncation, point = self._law, self._truncation, self._law.at(u)
        if self._singular_ends is None:
            rest = point.sf / truncation.sf
            level = complement(rest) if rest < 0.5 else (point.cdf - truncation.cdf) / truncation.sf
            return make_node(law, point, truncation, level, self._weights_at(level))
        end, offset = self._from_nearer_end(point, self._singular_ends)
        level = mp.fadd(end, offset, exact=True)
        # Few distinct precisions, so that the constants of the weight functions are reused.
        with mp.extraprec(max(-mp.mag(offset), 0) // 64 * 64 + 64):
            weights = self._weights_at(level)
        return make_node(law, point, truncation, level, weights, self._singular_ends)

    def _weights_at(self, level: Real) -> list[Real]:
        values = [weight(level) for weight in self._distinct_weights]
        return [values[index] for index in self._weight_indices]

    def _from_nearer_end(self, point: Point, ends: tuple[Real, Real]) -> tuple[Real, Real]:
        """The level of the nearer end, and the offset of `point` from it to full precision."""
        pairs = [(level, self._law.at_truncated_level(self._truncation, level)) for level in ends]
        level, end = min(pairs, key=lambda pair: abs(point.cdf - pair[1].cdf))
        if mp.mag(point.u - end.u) < -mp.prec // 2:
            # The difference of the two cdfs would cancel.
            return level, end.pdf * (point.u - end.u) / self._truncation.sf
        return level, (point.cdf - end.cdf) / self._truncation.sf


@lru_cache(maxsize=24)
def _weighted_law(
    law: TabulatedLaw,
    truncation: Real,
    weights: tuple[Weight, ...],
    singular_ends: tuple[Real, Real] | None,
) -> _WeightedLaw:
    return _WeightedLaw(law, law.at(truncation), weights, singular_ends)
