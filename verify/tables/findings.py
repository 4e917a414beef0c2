"""Compare a printed number with its computed value, at the precision that it was printed with.

The print is confirmed if the computed value rounds to it, and refuted otherwise. So 0.95 is right
for 0.9512, but 0.950 is not.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from symloss.verify.claim import Verdict
from symloss.verify.tables.quantities import EXACT
from symloss.verify.tables.records import Cell, Table
from symloss.verify.tables.text import Figure, figure

# A value this close to a tie, relatively, may be rounded either way.
_TIE = 1e-10
_EXTRA_PLACES = 2  # with which a computed value is shown, beyond those of the print
_FRACTION_UNIT = 1e-4  # the last place shown for a print that has none, such as a fraction


@dataclass(frozen=True)
class Finding:
    """The verdict on one cell, with a sentence of `detail`.

    `computed` is in the units of the print. `rounding` says that the print is off by just one unit
    in its last place.
    """

    table: Table
    cell: Cell
    verdict: Verdict
    detail: str
    computed: float = math.nan
    rounding: bool = False
    evidence: dict[str, Any] = field(default_factory=dict)

    def noting(self, note: str) -> "Finding":
        """This finding, with `note` added to its detail."""
        return replace(self, detail=f"{self.detail}; {note}")

    @property
    def right(self) -> str:
        """The computed value as it should have been printed."""
        return "" if math.isnan(self.computed) else like_print(self.computed, self.cell.printed)


def like_print(value: float, printed: str, extra_places: int = 0) -> str:
    """`value` with as many decimal places as `printed`, and its thousands separators."""
    if math.isinf(value):
        return r"\infty" if value > 0 else r"-\infty"
    unit = (figure(printed) or Figure(0, 0)).unit or _FRACTION_UNIT
    places = max(0, extra_places - round(math.log10(unit)))
    grouping = "," if "," in printed else ""
    return f"{value:z{grouping}.{places}f}"  # z prints a negative zero as 0


def units_off(value: float, printed: Figure) -> float:
    """By how many units in its last place `printed` misses the rounded `value`."""
    if value == printed.value:
        return 0
    if math.isinf(value) or math.isinf(printed.value):
        return math.inf
    excess = abs(value - printed.value) - printed.unit / 2 - _TIE * abs(value)
    if excess <= 0:
        return 0
    return math.ceil(min(excess / printed.unit, 1e15)) if printed.unit else math.inf


def judge_number(table: Table, cell: Cell, value: float, **evidence: Any) -> Finding:
    """The finding on a cell that holds a number, whose true value is `value`."""
    printed = figure(cell.printed)
    assert printed is not None
    exact = cell.quantity in EXACT
    off = units_off(value, Figure(printed.value, 0) if exact else printed)
    shown = like_print(value, cell.printed, 0 if exact else _EXTRA_PLACES)
    detail = f"printed {cell.printed}, computed {shown}"
    if off == 1:
        detail += ": one unit off in the last place"
    verdict: Verdict = "refuted" if off else "confirmed"
    return Finding(table, cell, verdict, detail, value, off == 1, evidence)
