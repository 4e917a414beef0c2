"""Finding by arithmetic the amounts that sum up others: totals, counts, averages and the like."""

from bisect import bisect
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

FOOTER_ROWS = 20

# With fewer terms, a round claim too often equals their sum by chance: at the end of the table,
# and anywhere in it.
_FEWEST_TERMS, _MANY_TERMS = 3, 10
_TELLING_DIGITS = 4
# How far rounding may move a sum, in a row that stands out and in one that does not.
_LOOSE, _TIGHT = 1e-2, 1e-4
_FIRST_WINDOW, _LAST_WINDOW = 64, 1 << 16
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
    """What speaks for one of the last rows being a summary."""

    named: str | None  # the statistic that it mentions
    verdict: str | None  # the evidence, if its label is enough
    verdict_apart: str | None  # the evidence, if it is enough that the row stands apart
    bare: bool
    featureless: bool  # the table has no cells by which a claim could be told
    after_gap: bool


def find_sums(amounts: np.ndarray, marked: np.ndarray, gaps: np.ndarray) -> list[int]:
    """The places of the totals and subtotals, which stand below their groups or else above them.

    `marked` rows stand out by their other cells. `gaps` are the places that follow a gap.
    """
    last = len(amounts) - 1
    return _sums_below(amounts, marked, gaps) or [
        last - place for place in _sums_below(amounts[::-1], marked[::-1], last + 1 - gaps[::-1])
    ]


def _sums_below(amounts: np.ndarray, marked: np.ndarray, gaps: np.ndarray) -> list[int]:
    before = np.concatenate([[0], np.cumsum(amounts)])
    counted = np.concatenate([[0], np.cumsum(amounts > 0, dtype=np.int32)], dtype=np.int32)
    gaps = np.concatenate([[0], gaps])
    found: dict[int, int] = {}
    # The sum and the count of the claims above each group, and the sum of the totals so far.
    bases, removed = [(0.0, 0)], 0.0
    start, at, size = 0, 0, _FIRST_WINDOW
    while at < len(amounts):
        window = slice(at, min(at + size, len(amounts)))
        values, above = amounts[window], before[window]
        near = (values >= (1 - _LOOSE) * (above - before[start])) | marked[window]
        places = at + np.flatnonzero(near)
        edges = np.maximum(gaps[np.searchsorted(gaps, places, "right") - 1], start)
        origins = np.broadcast_arrays(before[start], removed, before[edges])
        close = abs(before[places] - origins - amounts[places]) <= _LOOSE * amounts[places]
        close = close.any(axis=0) | (places == start)
        at, size = window.stop, min(2 * size, _LAST_WINDOW)
        for place, edge in zip(places[close].tolist(), edges[close].tolist(), strict=True):
            value = amounts[place]
            total, count = before[place] - removed, int(counted[place]) - len(found)
            # Right below a subtotal may stand the total of several groups.
            outer = bisect(bases, (total - value,)) if place == start else 0
            tried = [bases[0], *bases[max(outer - 1, 0) : outer + 1], bases[-1]]
            if marked[place]:
                tried.append((before[edge] - removed, int(counted[edge]) - len(found)))
            fewest = _fewest_terms(value, marked[place], place == len(amounts) - 1)
            terms = [
                count - skipped
                for base, skipped in tried
                if count - skipped >= fewest
                and is_sum(value, total - base, count - skipped, marked[place])
            ]
            if terms:
                found[place] = max(terms)
                bases.append((total, count))
                removed += value
                start, at, size = place + 1, place + 1, _FIRST_WINDOW
                break
    # The subtotal of a single claim is only a tie, unless other groups have theirs too.
    return list(found) if max(found.values(), default=0) > 1 else []


def _fewest_terms(value: float, marked: bool, last: bool) -> int:
    if marked:
        return 1
    return 2 if _is_telling(value) else _FEWEST_TERMS if last else _MANY_TERMS


def is_sum(total: float, exact: float, terms: int, marked: bool = False) -> bool:
    # Each term may have been rounded, to units or to cents, after the total was taken.
    unit = 1.0 if float(total).is_integer() else 0.01
    slack = min(unit * terms**0.5, (_LOOSE if marked else _TIGHT) * total)
    return bool(total > 0 and abs(total - exact) <= slack)


def find_footer(claims: np.ndarray, rows: Sequence[LastRow]) -> list[str]:
    """The evidence against each of the last `claims`, as far up as all are summaries."""
    total, count = claims.sum(), np.count_nonzero(claims)
    for size in range(min(len(rows), len(claims) - 2), 0, -1):
        body, values = claims[:-size], claims[-size:]
        terms = int(count - np.count_nonzero(values))
        sure = _is_footer(body, values, total - values.sum(), terms)
        if evidence := _explained(body, values, rows[-size:], sure):
            return evidence
    return []


def _is_footer(body: np.ndarray, values: np.ndarray, total: float, terms: int) -> bool:
    """Whether one of the `values` agrees with the claims above them as no claim would."""
    return any(
        (terms >= _fewest_terms(value, False, True) and is_sum(value, total, terms))
        or (_is_telling(value) and _rounds_to(total / len(body), value) and value not in body)
        or (value == len(body) and len(set(values)) > 1)
        for value in values
    )


def _explained(
    body: np.ndarray, values: np.ndarray, rows: Sequence[LastRow], sure: bool
) -> list[str]:
    statistic = cache(lambda name: _STATISTICS[name](body))
    evidence, apart = [], False
    for value, row in zip(values, rows, strict=True):
        apart = apart or row.after_gap
        any_of_them = row.bare or (row.featureless and (sure or apart))
        agreeing = (
            f"{value:.15g} is the {name} of the rows above"
            for name in _STATISTICS
            if (any_of_them or name == row.named)
            and any(
                is_sum(value, exact, len(body)) if name == "sum" else _rounds_to(exact, value)
                for exact in statistic(name)
            )
        )
        reason = row.verdict or next(agreeing, row.verdict_apart if apart or sure else None)
        if reason is None:
            return []
        evidence.append(reason)
    return evidence


def _rounds_to(exact: float, shown: float) -> bool:
    decimals = len(np.format_float_positional(shown, precision=9).partition(".")[2])
    return bool(shown > 0 and abs(exact - shown) <= min(0.501 * 0.1**decimals, _LOOSE * shown))


def _is_telling(value: float) -> bool:
    """Whether the number has too many digits to agree with another by chance."""
    return len(f"{value:.9e}"[:11].replace(".", "").rstrip("0")) >= _TELLING_DIGITS
