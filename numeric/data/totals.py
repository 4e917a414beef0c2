"""Find by arithmetic the amounts in a column that are statistics of the others.

`find_sums` finds totals and subtotals anywhere, by comparing each amount with cumulative sums.
`find_footer` tests the last rows for a sum, a count, a mean and the like. A claim can agree with
such a value by chance, so the less a row stands out by its other cells, the more terms or digits
must agree. A place is an index into the amounts.
"""

from bisect import bisect
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

FOOTER_ROWS = 20  # how many of the last rows may be a footer

# With fewer terms, a round claim too often equals their sum by chance: at the end of the table,
# and anywhere in it.
_FEWEST_TERMS, _MANY_TERMS = 3, 10
# An amount with this many significant digits hardly agrees with another by chance.
_MANY_DIGITS = 4
# How far rounding may move a sum, relatively: in a row that stands out and in one that does not.
_LOOSE, _TIGHT = 1e-2, 1e-4
# Rows are screened in windows that double in size, and start small again after each total.
_FIRST_WINDOW, _LAST_WINDOW = 64, 1 << 16
# The values that each statistic may have, by the usual conventions.
_STATISTICS: dict[str, Callable[[np.ndarray], Sequence[float]]] = {
    "sum": lambda claims: [claims.sum()],
    "count": lambda claims: [len(claims)],
    "mean": lambda claims: [claims.mean()],
    "maximum": lambda claims: [claims.max()],
    "minimum": lambda claims: [claims.min()],
    "median": lambda claims: [float(np.median(claims))],
    "standard deviation": lambda claims: [claims.std(), claims.std(ddof=1)],
    "variance": lambda claims: [claims.var(), claims.var(ddof=1)],
}


class LastRow(NamedTuple):
    """What the cells of one of the last rows say about its being a summary."""

    statistic: str | None  # the one that it mentions
    evidence: str | None  # for a message, if its label is enough
    evidence_if_apart: str | None  # for a message, if it is enough that the row stands apart
    bare: bool  # it lacks what claims have, and holds only numbers and at most a caption
    featureless: bool  # the table has no cells by which a claim could be told
    after_gap: bool  # an empty row or a summary stands right above it


def find_sums(amounts: np.ndarray, stands_out: np.ndarray, after_gap: np.ndarray) -> list[int]:
    """The places of the totals and subtotals, which stand below their groups or else above them.

    `stands_out` tells for each row whether its other cells are unlike a claim's. `after_gap` holds
    the places that follow an empty row or a summary, in order.
    """
    if below := _SumSearch(amounts, stands_out, after_gap).places():
        return below
    last = len(amounts) - 1
    upside_down = _SumSearch(amounts[::-1], stands_out[::-1], last + 1 - after_gap[::-1])
    return [last - place for place in upside_down.places()]


class _Prefix(NamedTuple):
    """The sum and the number of the positive claims above some row, without the totals."""

    total: float
    claims: int


class _SumSearch:
    """One pass down a column, for the amounts that are the sum of a run of claims above them.

    A run may start at the top, after an earlier total or, for a row that stands out, after the
    last gap. Its sum is the difference of two prefix sums. NumPy screens a window of rows for near
    matches, and only those are tested one by one.
    """

    def __init__(self, amounts: np.ndarray, stands_out: np.ndarray, after_gap: np.ndarray) -> None:
        self._amounts, self._stands_out = amounts, stands_out
        self._after_gap = np.concatenate([[0], after_gap])
        # The sum and the number of all positive amounts above each place, totals among them.
        self._sum_above = np.concatenate([[0], np.cumsum(amounts)])
        self._count_above = np.concatenate(
            [[0], np.cumsum(amounts > 0, dtype=np.int32)], dtype=np.int32
        )
        self._terms: dict[int, int] = {}  # for the place of each total so far, its number of terms
        self._sum_of_totals = 0.0
        self._group_prefixes = [_Prefix(0.0, 0)]  # at the top, and after each total
        self._group_start = 0  # the place after the last total

    def places(self) -> list[int]:
        first, size = 0, _FIRST_WINDOW
        while first < len(self._amounts):
            stop = min(first + size, len(self._amounts))
            if self._find_total(first, stop):
                first, size = self._group_start, _FIRST_WINDOW
            else:
                first, size = stop, min(2 * size, _LAST_WINDOW)
        # The subtotal of a single claim is only a tie, unless other groups have theirs too.
        return list(self._terms) if max(self._terms.values(), default=0) > 1 else []

    def _find_total(self, first: int, stop: int) -> bool:
        """Record the first total from `first` up to `stop`, and say whether there is one."""
        for place, gap in self._near_matches(first, stop):
            if terms := self._count_terms(place, gap):
                self._group_prefixes.append(self._prefix(place))
                self._terms[place] = terms
                self._sum_of_totals += self._amounts[place]
                self._group_start = place + 1
                return True
        return False

    def _near_matches(self, first: int, stop: int) -> Iterator[tuple[int, int]]:
        """Each place that may hold a total, with the place after the last gap or total above it."""
        amounts, above, start = self._amounts, self._sum_above, self._group_start
        group_sums = above[first:stop] - above[start]
        large = amounts[first:stop] >= (1 - _LOOSE) * group_sums
        places = first + np.flatnonzero(large | self._stands_out[first:stop])
        gaps = self._after_gap[np.searchsorted(self._after_gap, places, "right") - 1]
        gaps = np.maximum(gaps, start)
        # What to subtract for a run from the last total, from the top, and from the last gap.
        origins = np.broadcast_arrays(above[start], self._sum_of_totals, above[gaps])
        near = abs(above[places] - origins - amounts[places]) <= _LOOSE * amounts[places]
        near = near.any(axis=0) | (places == start)
        return zip(places[near].tolist(), gaps[near].tolist(), strict=True)

    def _count_terms(self, place: int, gap: int) -> int:
        """The length of the longest run that the amount at `place` is the sum of; 0 if none."""
        value, stands_out = self._amounts[place], self._stands_out[place]
        here, groups = self._prefix(place), self._group_prefixes
        # Right below a subtotal may stand the total of several groups.
        nearest = bisect(groups, (here.total - value,)) if place == self._group_start else 0
        run_starts = [groups[0], *groups[max(nearest - 1, 0) : nearest + 1], groups[-1]]
        if stands_out:
            run_starts.append(self._prefix(gap))
        fewest = _fewest_terms(value, stands_out, last=place == len(self._amounts) - 1)
        longest = 0
        for start in run_starts:
            terms = here.claims - start.claims
            if terms >= fewest and is_sum(value, here.total - start.total, terms, stands_out):
                longest = max(longest, terms)
        return longest

    def _prefix(self, place: int) -> _Prefix:
        """The claims above a place that is below every total so far."""
        return _Prefix(
            self._sum_above[place] - self._sum_of_totals,
            int(self._count_above[place]) - len(self._terms),
        )


def _fewest_terms(value: float, stands_out: bool, last: bool) -> int:
    """How many claims must add up to `value` for that to be no coincidence."""
    if stands_out:
        return 1
    if _has_many_digits(value):
        return 2
    return _FEWEST_TERMS if last else _MANY_TERMS


def is_sum(total: float, exact: float, terms: int, stands_out: bool = False) -> bool:
    """Whether `total` is `exact`, the sum of `terms` claims, but for their rounding."""
    # Each term may have been rounded, to units or to cents, after the total was taken.
    unit = 1.0 if float(total).is_integer() else 0.01
    slack = min(unit * terms**0.5, (_LOOSE if stands_out else _TIGHT) * total)
    return bool(total > 0 and abs(total - exact) <= slack)


def find_footer(claims: np.ndarray, rows: Sequence[LastRow]) -> list[str]:
    """The evidence for each row of the longest footer, a run of summaries that ends the table.

    `rows` describes the last few of the `claims`.
    """
    total, count = claims.sum(), np.count_nonzero(claims)
    for size in range(min(len(rows), len(claims) - 2), 0, -1):
        body, values = claims[:-size], claims[-size:]
        terms = int(count - np.count_nonzero(values))
        certain = _has_certain_statistic(body, values, total - values.sum(), terms)
        if evidence := _footer_evidence(body, values, rows[-size:], certain):
            return evidence
    return []


def _has_certain_statistic(body: np.ndarray, values: np.ndarray, total: float, terms: int) -> bool:
    """Whether one of the `values` is the sum, mean or count of `body` beyond coincidence.

    `body` has the sum `total`, and `terms` claims that are not zero.
    """
    for value in values:
        if terms >= _fewest_terms(value, stands_out=False, last=True) and is_sum(
            value, total, terms
        ):
            return True
        if _has_many_digits(value) and _rounds_to(total / len(body), value) and value not in body:
            return True
        if value == len(body) and len(set(values)) > 1:
            return True
    return False


def _footer_evidence(
    body: np.ndarray, values: np.ndarray, rows: Sequence[LastRow], certain: bool
) -> list[str]:
    """The evidence that each of the `values` summarises `body`; empty if one has none.

    `certain` says that one of them surely does, which makes the others likelier to.
    """
    statistic = cache(lambda name: _STATISTICS[name](body))

    def is_statistic(value: float, name: str) -> bool:
        if name == "sum":
            return any(is_sum(value, exact, len(body)) for exact in statistic(name))
        return any(_rounds_to(exact, value) for exact in statistic(name))

    evidence, apart = [], certain
    for value, row in zip(values, rows, strict=True):
        apart = apart or row.after_gap
        may_be_any = row.bare or (row.featureless and apart)
        matches = (
            f"{value:.15g} is the {name} of the rows above"
            for name in _STATISTICS
            if (may_be_any or name == row.statistic) and is_statistic(value, name)
        )
        reason = row.evidence or next(matches, row.evidence_if_apart if apart else None)
        if reason is None:
            return []
        evidence.append(reason)
    return evidence


def _rounds_to(exact: float, shown: float) -> bool:
    """Whether `shown` is `exact`, rounded to as many decimals as `shown` has."""
    decimals = len(np.format_float_positional(shown, precision=9).partition(".")[2])
    return bool(shown > 0 and abs(exact - shown) <= min(0.501 * 0.1**decimals, _LOOSE * shown))


def _has_many_digits(value: float) -> bool:
    """Whether the number has too many digits to agree with another by chance."""
    mantissa = f"{value:.9e}".partition("e")[0]
    return len(mantissa.replace(".", "").rstrip("0")) >= _MANY_DIGITS
