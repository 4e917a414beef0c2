"""Claims that are each known to lie in an interval, and their terms in a likelihood.

This is the general form of a sample, on the scale of X = log(loss - shift). An exact claim is an
interval of no width, a censored one has an infinite end, and a grouped one has two finite ends.
`Rows.tally` sorts the rows by kind and merges equal ones, which is all that a likelihood needs.
"""

from collections.abc import Callable, Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple, TypeAlias

import numpy as np

from symloss.numeric.fitting.samples.inputs import Real

# (kind, x) -> a log-density or log-probability, then its first derivatives in the parameters,
# then the upper triangle of its second derivatives
Terms: TypeAlias = Callable[[str, Real], Sequence[Real]]

# An interval narrower than this share of the range of the claims counts as density times width.
# A difference of two tail probabilities would lose its digits there, and the density is flat.
_NARROW = 5e-5


class Points(NamedTuple):
    """Points that enter a likelihood as "exact", "below" or "above" x, or "between" x and `upper`.

    `x` and `weight` are one value for each sample or, if `many`, have one more axis to sum over.
    """

    kind: str
    x: Real
    weight: Real
    many: bool = False
    upper: Real = None


class Tally(NamedTuple):
    """The distinct rows of each kind, sorted. Narrow intervals are among the exact points."""

    observed: list[Points]  # the exact points first
    truncation: list[Points]  # the points of truncation, whose log-probabilities are subtracted
    log_widths: float  # the sum over the narrow intervals, on the scale of the losses


class Rows(NamedTuple):
    """In each row, `weight` claims have lower < X <= upper, or X = lower if the two are equal.

    They were recorded only because X exceeded `entry`, which is -inf without truncation.
    """

    lower: np.ndarray
    upper: np.ndarray
    weight: np.ndarray
    entry: np.ndarray

    @property
    def middle(self) -> np.ndarray:
        """A value that stands for each row. It is infinite for a row with no finite end."""
        lower = np.where(self.lower > -np.inf, self.lower, self.upper)
        return (lower + np.where(self.upper < np.inf, self.upper, lower)) / 2

    def grouped(self, t: Real) -> np.ndarray:
        """Whether each row is an interval with an upper end, and not just censored below t."""
        bounded = (self.lower < self.upper) & (self.upper < np.inf)
        return bounded & ((self.lower > -np.inf) | (self.upper != t))

    def take(self, chosen: np.ndarray) -> "Rows":
        return Rows(*(column[chosen] for column in self))

    def within(self, low: float, high: float) -> "Rows":
        """These rows, with claims under `low` and over `high` censored at those points."""
        under, over = self.upper < low, self.lower > high
        lower = np.where(under, self.entry, np.where(over, high, self.lower))
        upper = np.where(over, np.inf, np.where(under, low, self.upper))
        return self._replace(lower=np.maximum(lower, self.entry), upper=upper)

    def tally(self) -> Tally:
        """The rows that have weight, sorted by kind, with equal ones merged."""
        lower, upper, weight, entry = self if self.weight.all() else self.take(self.weight > 0)
        below, above = lower == -np.inf, upper == np.inf
        between, x, log_widths = (lower < upper) & ~(below | above), lower, 0.0
        if between.any():
            extent = upper[~above].max() - lower[~below].min()
            narrow = between & (upper - lower < _NARROW * extent)
            between, x = between & ~narrow, np.where(narrow, (lower + upper) / 2, lower)
            log_widths = weight[narrow] @ (x[narrow] + np.log(upper[narrow] - lower[narrow]))
        kinds = (
            ("exact", x, ~(below | above | between)),
            ("below", upper, below & ~above),
            ("above", lower, above & ~below),
        )
        observed = [
            _tallied(kind, points[chosen], weight[chosen])
            for kind, points, chosen in kinds
            if chosen.any()
        ]
        if between.any():
            intervals = _tallied("between", paired(lower[between], upper[between]), weight[between])
            observed.append(intervals._replace(x=intervals.x.real, upper=intervals.x.imag))
        truncated = entry > -np.inf
        truncation = (
            [_tallied("above", entry[truncated], weight[truncated])] if truncated.any() else []
        )
        return Tally(observed, truncation, float(log_widths))


def paired(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Two columns as complex numbers, which sort much faster than rows of two."""
    pairs = np.empty(len(first), dtype=complex)
    pairs.real, pairs.imag = first, second
    return pairs


def distinct(values: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct values in order, and the weight of each."""
    if (weight == 1).all():
        points, counts = np.unique(values, return_counts=True)
        return points, counts.astype(float)
    points, places = np.unique(values, return_inverse=True)
    return points, np.bincount(places, weight)


def terms_of(terms: Terms, count: int, kind: str, x: Real, upper: Real) -> Sequence[Real]:
    """The log-likelihood of points of any kind and its derivatives in `count` parameters.

    `terms` gives these for all kinds but "between". An interval has the probability P - Q of one
    tail less a smaller one. With r = Q / (P - Q) and g = d log P - d log Q, its terms are

        log(P - Q) = log P - log(1 + r)
        d log(P - Q) = d log P + r g
        dd log(P - Q) = dd log P + r (dd log P - dd log Q) - r (1 + r) g g'
    """
    if kind != "between":
        return terms(kind, x)
    above_x, below_upper = terms("above", x), terms("below", upper)
    above_upper, below_x = terms("above", upper), terms("below", x)
    # The difference is taken in the smaller tail, where it keeps its digits.
    in_upper_tail = above_x[0] < below_upper[0]
    of_p = [np.where(in_upper_tail, *pair) for pair in zip(above_x, below_upper, strict=True)]
    of_q = [np.where(in_upper_tail, *pair) for pair in zip(above_upper, below_x, strict=True)]
    r = 1 / np.expm1(of_p[0] - of_q[0])
    gaps = [np.where(r > 0, p - q, 0.0) for p, q in zip(of_p, of_q, strict=True)]
    entries = [p + r * gap for p, gap in zip(of_p, gaps, strict=True)]
    entries[0] = of_p[0] - np.log1p(r)
    # `terms` may stop short of the second derivatives.
    pairs = combinations_with_replacement(range(1, count + 1), 2)
    for place, (i, j) in zip(range(count + 1, len(entries)), pairs, strict=False):
        entries[place] = entries[place] - r * (1 + r) * gaps[i] * gaps[j]
    return entries


def _tallied(kind: str, values: np.ndarray, weight: np.ndarray) -> Points:
    return Points(kind, *distinct(values, weight), many=True)
