"""Piecewise Chebyshev interpolation, for a function of a family that floats cannot compute.

The function is evaluated in mpmath, at the Chebyshev nodes of panels in u = asinh(z). A panel is
bisected until its two highest coefficients are negligible. The result is the source text of a
table, which the runtime's `core/chebyshev.py` evaluates.
"""

import textwrap
from collections.abc import Sequence
from functools import cache
from itertools import pairwise

import mpmath as mp
import sympy as sp

from symloss.codegen.printing.layout import INDENT, WIDTH
from symloss.derive.reading.model import ModelError
from symloss.derive.tools.precise import MpFunction

# In a formula, INTERPOLATE(table, z, value outside the table) stands for reading a table.
INTERPOLATE = sp.Function("_interpolate")
WORKING_BITS = 90
NODES = 20
# The error allowed in a panel, as a share of 1 + its smallest absolute value.
TOLERANCE = 2e-16
# Rounding is relative to the largest value in a panel, so that may be at most this many times more.
WIDEST_RANGE = 6
MOST_PANELS = 200


def table_source(name: str, function: MpFunction, breaks: Sequence[float]) -> str:
    """The statement that defines `name`, a table of `function` from the first break to the last.

    No panel crosses a break. Raises ModelError if too many panels are needed.
    """
    with mp.workprec(WORKING_BITS):
        # A stack with the leftmost panel on top, so that panels are finished from left to right.
        pending = list(pairwise(float(mp.asinh(point)) for point in breaks))[::-1]
        edges, rows = [pending[-1][0]], []
        while pending:
            start, end = pending.pop()
            if coefficients := _chebyshev_coefficients(function, start, end):
                edges.append(end)
                rows.append(coefficients)
            else:
                middle = (start + end) / 2
                pending += [(middle, end), (start, middle)]
            if len(rows) + len(pending) > MOST_PANELS:
                place = mp.nstr(mp.sinh(start), 6)
                raise ModelError(f"the density is not smooth enough near x = {place}")
    lines = [f"{name} = _table(", *_list_lines(edges, depth=1), f"{INDENT}["]
    for row in rows:
        lines += _list_lines(row, depth=2)
    return "\n".join([*lines, f"{INDENT}],", ")"])


def _chebyshev_coefficients(function: MpFunction, start: float, end: float) -> list[float] | None:
    """The coefficients on the panel start < u < end, or None if the panel must be bisected."""
    middle, half = (mp.mpf(start) + end) / 2, (mp.mpf(end) - start) / 2
    cosines = _cosines()
    values = [function(mp.sinh(middle + half * node)) for node in cosines[1]]
    # A discrete cosine transform of the values.
    coefficients = [
        mp.fdot(values, row) * (2 if degree else 1) / NODES for degree, row in enumerate(cosines)
    ]
    scale = 1 + min(map(abs, values))
    has_converged = abs(coefficients[-1]) + abs(coefficients[-2]) < TOLERANCE * scale
    if not (has_converged and max(map(abs, values)) < WIDEST_RANGE * scale):
        return None
    # A coefficient far below the tolerance is written as 0, to keep the table short.
    return [float(value) if abs(value) > TOLERANCE * scale / 100 else 0.0 for value in coefficients]


@cache
def _cosines() -> list[list[mp.mpf]]:
    """Row k holds the Chebyshev polynomial T_k at the nodes. So row 1 is the nodes themselves."""
    with mp.workprec(WORKING_BITS):
        angles = [mp.pi * (node + 0.5) / NODES for node in range(NODES)]
        return [[mp.cos(degree * angle) for angle in angles] for degree in range(NODES)]


def _list_lines(values: Sequence[float], depth: int) -> list[str]:
    """A list of numbers and a comma, as lines of source text."""
    margin = INDENT * depth
    text = f"{list(values)},"
    return textwrap.wrap(
        text, WIDTH, initial_indent=margin, subsequent_indent=margin + " ", break_on_hyphens=False
    )
