"""The covariance of L-statistics: the double integral of min(s, s') - s s' against their measures.

Where s' < s the kernel is s' (1 - s), so the inner integral is a running sum over the nodes of the
outer one. Matrices are given by their upper triangles, row by row.
"""

from collections.abc import Iterable, Sequence
from itertools import combinations_with_replacement
from operator import add, mul
from typing import NamedTuple

from mpmath import mp

from symloss.verify.reference.precision import Real, complement
from symloss.verify.reference.quadrature import gauss, roughness


class Stretch(NamedTuple):
    """What the nodes from `start` on add to the double integral.

    Each of `lows` sums s, and each of `highs` 1 - s, times a measure. `within` is the part with
    both variables among these nodes, and `errors` what it may be off by.
    """

    start: Real
    lows: list[Real]
    highs: list[Real]
    within: list[Real]
    errors: list[Real]

    @classmethod
    def of(cls, start: Real, levels: list[Real], measures: Sequence[Sequence[Real]]) -> "Stretch":
        """From the nodes of a Gauss rule, or from one node, which is a point mass."""
        lows, highs = (
            [list(map(mul, factors, row)) for row in measures]
            for factors in (levels, [complement(level) for level in levels])
        )
        entries = triangle(len(measures))
        if len(levels) == 1:
            # A point mass lies on the diagonal, and counts half on each side of it.
            sums, errors = [[row[0] / 2] for row in lows], [mp.zero] * len(entries)
        else:
            sums = list(map(gauss(len(levels)).running, lows))
            errors = _crossed(*(list(map(roughness, rows)) for rows in (lows, highs)))
        within = [mp.fdot(highs[i], sums[j]) + mp.fdot(highs[j], sums[i]) for i, j in entries]
        return cls(start, list(map(mp.fsum, lows)), list(map(mp.fsum, highs)), within, errors)


def double_integral(stretches: Iterable[Stretch], count: int) -> list[Real]:
    inner, outer = [mp.zero] * count, [mp.zero] * len(triangle(count))
    for stretch in sorted(stretches, key=lambda one: one.start):
        parts = zip(outer, stretch.within, _crossed(inner, stretch.highs), strict=True)
        outer, inner = list(map(mp.fsum, parts)), list(map(add, inner, stretch.lows))
    return outer


def triangle(count: int) -> list[tuple[int, int]]:
    return list(combinations_with_replacement(range(count), 2))


def _crossed(lows: list[Real], highs: list[Real]) -> list[Real]:
    return [lows[i] * highs[j] + lows[j] * highs[i] for i, j in triangle(len(lows))]
