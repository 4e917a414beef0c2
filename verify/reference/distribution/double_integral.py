"""The asymptotic covariance of L-statistics, as a double integral.

An L-statistic is a weighted sum of a function of the order statistics. Each has a measure dm on the
levels 0 < s < 1: its weight at s times the increment of that function at the s-quantile. For two
such measures, the covariance is the double integral of min(s, s') - s s'. Where s' < s that kernel
is s' (1 - s), so the inner integral is a running sum over the nodes of the outer one. The levels
are taken in blocks: the nodes of one panel of a quadrature, or one point mass.

A symmetric matrix is given by its upper triangle, row by row.
"""

from collections.abc import Iterable, Sequence
from itertools import combinations_with_replacement
from operator import add, mul
from typing import Any, NamedTuple

from mpmath import mp

from symloss.verify.reference.fixed_point import FixedVector, dot, fixed_vector, to_real
from symloss.verify.reference.gauss import gauss_rule
from symloss.verify.reference.precision import Real, Undetermined, complement


class Block(NamedTuple):
    """What a block of levels adds to the double integral. `position` puts the blocks in order.

    For each measure dm, `lower` holds the integral of s dm, and `upper` that of (1 - s) dm.
    `within` is the part of the double integral that has both variables in the block, and
    `errors` estimates its error.
    """

    position: Real
    lower: list[Real]
    upper: list[Real]
    within: list[Real]
    errors: list[Real]


def panel_block(position: Real, levels: Sequence[Real], measures: Sequence[list[Real]]) -> Block:
    """The block of a Gauss rule. Each measure is given by its values times the rule's weights."""
    rests = [complement(level) for level in levels]
    lower = [_products(levels, measure) for measure in measures]
    upper = [_products(rests, measure) for measure in measures]
    rule, entries = gauss_rule(len(levels)), triangle(len(measures))
    running = [rule.running_integrals(terms) for terms in lower]
    within = [_dot(upper[i], running[j]) + _dot(upper[j], running[i]) for i, j in entries]
    # Each factor is interpolated by itself, and may be far steeper than their product.
    in_lower, in_upper = (
        [to_real(rule.interpolation_error(terms.entries), terms.exponent) for terms in factors]
        for factors in (lower, upper)
    )
    errors = [in_lower[i] * in_upper[j] + in_lower[j] * in_upper[i] for i, j in entries]
    return Block(position, list(map(_sum, lower)), list(map(_sum, upper)), within, errors)


def point_block(position: Real, level: Real, masses: Sequence[Real]) -> Block:
    """The block of a single level, at which each measure has one of `masses`."""
    lower = [level * mass for mass in masses]
    upper = [complement(level) * mass for mass in masses]
    within = [lower[i] * upper[j] for i, j in triangle(len(masses))]
    return Block(position, lower, upper, within, [mp.zero] * len(within))


def double_integral(blocks: Iterable[Block], count: int) -> list[Real]:
    """The upper triangle of the covariance of `count` measures."""
    entries = triangle(count)
    below, total = [mp.zero] * count, [mp.zero] * len(entries)
    for block in sorted(blocks, key=lambda block: block.position):
        for index, (i, j) in enumerate(entries):
            across = below[i] * block.upper[j] + below[j] * block.upper[i]
            total[index] += block.within[index] + across
        below = list(map(add, below, block.lower))
    return total


def triangle(count: int) -> list[tuple[int, int]]:
    """The (row, column) of each entry in the upper triangle of a matrix."""
    return list(combinations_with_replacement(range(count), 2))


def symmetric_matrix(upper_triangle: Iterable[Real], count: int) -> Any:
    matrix = mp.matrix(count)
    for (i, j), entry in zip(triangle(count), upper_triangle, strict=True):
        matrix[i, j] = matrix[j, i] = entry
    return matrix


def _products(first: Sequence[Real], second: Sequence[Real]) -> FixedVector:
    vector = fixed_vector(list(map(mul, first, second)))
    if vector is None:
        raise Undetermined("an integrand is not a number")
    return vector


def _sum(vector: FixedVector) -> Real:
    return to_real(sum(vector.entries), vector.exponent)


def _dot(first: FixedVector, second: FixedVector) -> Real:
    return to_real(dot(first.entries, second.entries), first.exponent + second.exponent)
