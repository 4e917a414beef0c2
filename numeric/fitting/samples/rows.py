"""Claims as rows that each lie in an interval, and the terms that they add to a likelihood."""

from collections.abc import Callable, Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple, TypeAlias

import numpy as np

from symloss.numeric.fitting.samples.inputs import Real

# (kind, x) -> a log-density or log-probability, then its slopes, then its second derivatives
Terms: TypeAlias = Callable[[str, Real], Sequence[Real]]

# Of the range of the claims. In an interval this narrow, two tails cancel, but the density is flat.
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
    truncation: list[Points]  # subtracted
    log_widths: float  # of the narrow intervals, on the scale of the losses


class Rows(NamedTuple):
    """`weight` claims have X above `lower` and at most `upper`, or at both if those are equal.

    They were recorded because X exceeded `entry`.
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
        """With no more known of the claims under `low` and over `high` than that they are."""
        under, over = self.upper < low, self.lower > high
        lower = np.where(under, self.entry, np.where(over, high, self.lower))
        upper = np.where(over, np.inf, np.where(under, low, self.upper))
        return self._replace(lower=np.maximum(lower, self.entry), upper=upper)

    def tally(self) -> Tally:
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
        observed = [_tallied(kind, at[own], weight[own]) for kind, at, own in kinds if own.any()]
        if between.any():
            both = _tallied("between", paired(lower[between], upper[between]), weight[between])
            observed.append(both._replace(x=both.x.real, upper=both.x.imag))
        cut = entry > -np.inf
        truncation = [_tallied("above", entry[cut], weight[cut])] if cut.any() else []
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
    """The terms of points of any kind, for a law with `count` parameters."""
    if kind != "between":
        return terms(kind, x)
    # The difference is taken in the smaller tail, where it keeps its digits.
    tails = terms("above", x), terms("below", upper), terms("above", upper), terms("below", x)
    high = tails[0][0] < tails[1][0]
    whole = [np.where(high, *pair) for pair in zip(*tails[:2], strict=True)]
    part = [np.where(high, *pair) for pair in zip(*tails[2:], strict=True)]
    odds = 1 / np.expm1(whole[0] - part[0])
    gaps = [np.where(odds > 0, one - other, 0.0) for one, other in zip(whole, part, strict=True)]
    entries = [one + odds * gap for one, gap in zip(whole, gaps, strict=True)]
    entries[0] = whole[0] - np.log1p(odds)
    pairs = combinations_with_replacement(range(1, count + 1), 2)
    for place, (i, j) in zip(range(count + 1, len(entries)), pairs, strict=False):
        entries[place] = entries[place] - odds * (1 + odds) * gaps[i] * gaps[j]
    return entries


def _tallied(kind: str, values: np.ndarray, weight: np.ndarray) -> Points:
    return Points(kind, *distinct(values, weight), many=True)
