"""Chebyshev tables, for a function of a family that has no formula that floats can compute."""

import textwrap
from collections.abc import Sequence
from itertools import pairwise

import mpmath as mp

from symloss.codegen.printing.layout import INDENT, WIDTH
from symloss.derive.reading.model import ModelError
from symloss.derive.tools.precise import MpFunction

NODES = 20
TOLERANCE = 2e-16
# Rounding is relative to the largest value in a panel, so the smallest must not be far below.
WIDEST_RANGE = 6
MOST_PANELS = 200


def table_source(name: str, function: MpFunction, breaks: Sequence[float]) -> str:
    """The table `name` of `function`, in panels of asinh(z) between the first and last break."""
    with mp.workprec(90):
        pending = list(pairwise(float(mp.asinh(point)) for point in breaks))[::-1]
        edges, rows = [pending[-1][0]], []
        while pending:
            start, end = pending.pop()
            if coefficients := _fit(function, start, end):
                edges.append(end)
                rows.append(coefficients)
            else:
                middle = (start + end) / 2
                pending += [(middle, end), (start, middle)]
            if len(rows) + len(pending) > MOST_PANELS:
                place = mp.nstr(mp.sinh(start), 6)
                raise ModelError(f"the density is not smooth enough near x = {place}")
    numbers = [*(_numbers(edges, 1)), "    ["]
    numbers += [line for row in rows for line in _numbers(row, 2)]
    return "\n".join([f"{name} = _table(", *numbers, "    ],", ")"])


def _fit(function: MpFunction, start: float, end: float) -> list[float] | None:
    angles = [mp.pi * (node + 0.5) / NODES for node in range(NODES)]
    middle, half = (mp.mpf(start) + end) / 2, (mp.mpf(end) - start) / 2
    values = [function(mp.sinh(middle + half * mp.cos(angle))) for angle in angles]
    coefficients = [
        mp.fdot(values, [mp.cos(degree * angle) for angle in angles]) * (2 if degree else 1) / NODES
        for degree in range(NODES)
    ]
    smallest = 1 + min(map(abs, values))
    resolved = abs(coefficients[-1]) + abs(coefficients[-2]) < TOLERANCE * smallest
    if not (resolved and max(map(abs, values)) < WIDEST_RANGE * smallest):
        return None
    return [float(one) if abs(one) > TOLERANCE * smallest / 100 else 0.0 for one in coefficients]


def _numbers(values: Sequence[float], depth: int) -> list[str]:
    margin = INDENT * depth
    text = f"{list(values)},"
    return textwrap.wrap(
        text, WIDTH, initial_indent=margin, subsequent_indent=margin + " ", break_on_hyphens=False
    )
