"""Sample moments as weighted sums of order statistics (L-statistics).

A robust estimator gives each rank a weight. Trimming gives none to the proportion a of smallest
values and the proportion b of largest ones, and winsorizing moves their weight to the nearest value
that is kept. `order_weights` finds the weights for a sample size, and `Ordered` applies them to one
sorted sample or to a batch of them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np

from symloss.numeric.fitting.samples.inputs import Real
from symloss.numeric.fitting.samples.iteration import select

# A long sample is summed this many values at a time, which keeps the temporaries in the cache.
_BLOCK = 1 << 14


def whole_part(n: int, level: float) -> int:
    """floor(n * level) for the level that was meant: 100 * 0.29 is less than 29 in floats."""
    return math.floor(n * (level + 1e-15))


@dataclass(frozen=True, eq=False)
class OrderWeights:
    """The weights that an estimator puts on the order statistics of n values, counted from 0."""

    start: int
    stop: int
    spread: Real  # on x[start:stop]: one weight for all, or one each
    masses: tuple[tuple[int, float], ...]  # further weights on single values: (index, weight)
    first: int  # the least and the greatest index that has weight
    last: int

    def avoids(self, n: int, below: Real, at_limit: Real) -> Real:
        """Whether none of the `below` smallest and `at_limit` largest of n values has weight.

        With the counts of censored values, this is the estimator's empirical condition.
        """
        return (below <= self.first) & (self.last < n - at_limit)


def rank_span(weights: Sequence[OrderWeights]) -> tuple[int, int]:
    """The least and the greatest rank, from 0, that has weight in any of them."""
    return min(moment.first for moment in weights), max(moment.last for moment in weights)


def order_weights(
    module: ModuleType, method: str, a: float, b: float, n: int, **keywords: Any
) -> OrderWeights:
    """The sample version of a method's weighting, with floor(n a) and floor(n b) values cut.

    The module states a weighting as a measure on the levels from 0 to 1: point `masses`, and a
    density between `lower` and `upper`, whose integral is `cumulative` and which may be `flat`.
    The value of rank i gets the measure of the levels from i / n to (i + 1) / n.
    """
    with np.errstate(all="ignore"):
        lower, upper, masses, cumulative, flat = module.weighting(
            np.float64(whole_part(n, a) / n), np.float64(whole_part(n, b) / n), method, **keywords
        )
        start, stop = whole_part(n, lower), n - whole_part(n, 1 - upper)
        if flat and abs((stop - start) / n - (upper - lower)) < 1e-14:
            spread = cumulative(upper) / (stop - start)
        else:
            spread = np.diff(cumulative(np.clip(np.arange(start, stop + 1) / n, lower, upper)))
    # A mass on the step between two order statistics goes to the inner one.
    placed = tuple(
        (whole_part(n, level) if level <= lower else n - 1 - whole_part(n, 1 - level), mass)
        for level, mass in masses
        if mass
    )
    used = [start, stop - 1, *(index for index, _ in placed)]
    return OrderWeights(start, stop, spread, placed, min(used), max(used))


class Ordered:
    """Values sorted along the last axis, with their powers computed once for many estimators.

    The powers from 1 to `powers` are taken about the median, if `centred`, so that a variance does
    not lose its digits to cancellation.
    """

    def __init__(self, x: np.ndarray, powers: int = 2, *, centred: bool = True) -> None:
        self.x, self.powers = x, powers
        self.n = x.shape[-1]
        self.centre = x[..., self.n // 2, None] if centred else np.zeros((*x.shape[:-1], 1))
        self._window_sums: dict[tuple[int, int], np.ndarray] = {}
        self._long = x.ndim == 1 and self.n > 4 * _BLOCK
        if self._long:
            # Sums by block make each further estimator cheap, and need no copy of the sample.
            blocks = (x[i : i + _BLOCK] for i in range(0, self.n, _BLOCK))
            self._block_sums = np.array([self._powers(block).sum(axis=1) for block in blocks])
        else:
            self._all_powers = self._powers(x)

    def moments(self, weights: OrderWeights) -> tuple[Real, Real]:
        """The weighted mean and variance. The variance of equal values is exactly 0."""
        first, second = self.sums(weights)
        by_rank = self.x.T
        constant = by_rank[weights.first] == by_rank[weights.last]
        return self.centre.T[0] + first, select(constant, np.float64(0), second - first * first)

    def sums(self, weights: OrderWeights) -> list[Real]:
        """The weighted mean of each power of the values, about the centre."""
        if weights.spread.ndim:
            sums = self._weighted_sums(weights)
        else:
            window = weights.start, weights.stop
            if window not in self._window_sums:  # trimming and winsorizing share a window
                self._window_sums[window] = self._sums(*window)
            sums = self._window_sums[window] * weights.spread
        totals, by_rank, centre = list(sums), self.x.T, self.centre.T[0]
        for index, mass in weights.masses:
            offset, term = by_rank[index] - centre, mass
            for power in range(self.powers):
                term = term * offset
                totals[power] = totals[power] + term
        return totals

    def _powers(self, x: np.ndarray) -> np.ndarray:
        """The powers of x - centre, along a new first axis."""
        powers = np.empty((self.powers, *x.shape))
        np.subtract(x, self.centre, out=powers[0])
        np.square(powers[0], out=powers[1])
        for power in range(2, self.powers):
            np.multiply(powers[power - 1], powers[0], out=powers[power])
        return powers

    def _sums(self, start: int, stop: int) -> np.ndarray:
        """The unweighted sum of each power over the ranks from `start` up to `stop`."""
        if not self._long:
            # Faster than sum() on short rows.
            return np.einsum("...i->...", self._all_powers[..., start:stop])
        # The blocks from `first` up to `last` lie wholly in the window.
        first, last = -(-start // _BLOCK), stop // _BLOCK
        if first >= last:
            return self._powers(self.x[start:stop]).sum(axis=1)
        ends = np.concatenate([self.x[start : first * _BLOCK], self.x[last * _BLOCK : stop]])
        return self._block_sums[first:last].sum(axis=0) + self._powers(ends).sum(axis=1)

    def _weighted_sums(self, weights: OrderWeights) -> np.ndarray:
        powers = self._powers(self.x[..., weights.start : weights.stop])
        powers *= weights.spread
        return powers.sum(axis=-1)
