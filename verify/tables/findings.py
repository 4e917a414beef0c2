"""A printed number held against its computed value, at the precision it was printed with."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from symloss.verify.claim import Verdict
from symloss.verify.tables.quantities import EXACT
from symloss.verify.tables.records import Cell, Table
from symloss.verify.tables.text import Figure, figure

# A value this close to a tie, relatively, may be rounded either way.
_TIE = 1e-10
_EXTRA_PLACES = 2


@dataclass(frozen=True)
class Finding:
    """`computed` is in the units of the print. `rounding` marks a miss of one last-place unit."""

    table: Table
    cell: Cell
    verdict: Verdict
    detail: str
    computed: float = math.nan
    rounding: bool = False
    evidence: dict[str, Any] = field(default_factory=dict)

    def noting(self, note: str) -> "Finding":
        return replace(self, detail=f"{self.detail}; {note}")

    @property
    def right(self) -> str:
        """The computed value as it should have been printed."""
        return "" if math.isnan(self.computed) else like_print(self.computed, self.cell.printed)


def like_print(value: float, printed: str, extra_places: int = 0) -> str:
    """`value` with as many decimal places as `printed`, and its thousands separators."""
    if math.isinf(value):
        return r"\infty" if value > 0 else r"-\infty"
    unit = (figure(printed) or Figure(0, 0)).unit or 1e-4
    places = max(0, extra_places - round(math.log10(unit)))
    return f"{value:z{',' if ',' in printed else ''}.{places}f}"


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
