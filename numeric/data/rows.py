"""Reading a table row by row, so that each fault and each row left out can be named."""

import re
from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np

from symloss.numeric.data.amounts import CURRENCY, is_amount, is_blank, is_empty
from symloss.numeric.data.column import Column
from symloss.numeric.data.table import Table, filled, option, quoted
from symloss.numeric.data.totals import find_sums, is_total_label, mentions_total

_UNIT = re.compile(rf"(?:in )?(?:{CURRENCY})|\[.*\]|\(.*\)")
_LISTED_ROWS = 5


class RowReader:
    """Reads `columns` from a table. The first of them holds the claims."""

    def __init__(
        self, table: Table, columns: list[Column], skip_blank: bool, totals: str | None
    ) -> None:
        self._table = table
        self._columns = columns
        self._skip_blank = skip_blank
        self._totals = totals
        self._numbers = array("q")
        self._mentions: list[int] = []
        self._left_out: dict[str, list[int]] = {}
        self._width = 0

    def read(self) -> list[np.ndarray]:
        single = len(filled(self._table.header.names)) == 1
        gap: list[int] = []
        for number, cells in self._table.rows:
            if all(map(is_empty, cells)):
                gap.append(number)
                continue
            # In a single column, an empty row between amounts may be a claim without its amount.
            if gap and single and self._numbers:
                self._left_out.setdefault("with nothing in it", []).extend(gap)
            gap.clear()
            self._read_row(number, cells)
        if not self._numbers:
            raise ValueError(f"column {quoted(self._columns[0].name)} holds no amounts")
        amounts = [column.amounts() for column in self._columns]
        sums = [] if self._totals == "keep" else find_sums(amounts[0], self._mentions)
        for place in sums:
            evidence = f"{amounts[0][place]:.15g} is the sum of other rows"
            self._leave_out_total(self._numbers[place], evidence)
        return [np.delete(each, sums) for each in amounts]

    def notes(self) -> list[str]:
        """A sentence for each kind of row that was left out."""
        return [
            f"left out {len(rows)} row{'s' * (len(rows) > 1)} {kind}: "
            f"row {', '.join(map(str, rows[:_LISTED_ROWS]))}{', ...' * (len(rows) > _LISTED_ROWS)}"
            for kind, rows in self._left_out.items()
        ]

    def _read_row(self, number: int, cells: Sequence[Any]) -> None:
        mention = self._totals != "keep" and mentions_total(" ".join(map(str, cells)))
        if mention and (labels := [cell for cell in cells if is_total_label(str(cell))]):
            self._leave_out_total(number, f"it is labelled {quoted(labels[0])}")
            return
        wanted = [cells[at] if at < len(cells) else None for at in self._table.header.places]
        readings = [column.read(cell) for column, cell in zip(self._columns, wanted, strict=True)]
        if None in readings:
            unread = [cell for cell, value in zip(wanted, readings, strict=True) if value is None]
            if self._skip_blank and all(map(is_blank, unread)):
                self._left_out.setdefault("with a missing amount", []).append(number)
                return
            if self._is_units(number, cells, wanted[0]):
                self._left_out[f"of units ({quoted(wanted[0])})"] = [number]
                return
        for column, cell, reading in zip(self._columns, wanted, readings, strict=True):
            column.add(number, cell, reading)
        if self._table.delimiter:
            self._check_width(number, cells)
        if mention:
            self._mentions.append(len(self._numbers))
        self._numbers.append(number)

    def _is_units(self, number: int, cells: Sequence[Any], claim: Any) -> bool:
        return (
            number == self._table.header.row + 1
            and _UNIT.fullmatch(str(claim).strip()) is not None
            and not any(map(is_amount, cells))
        )

    def _check_width(self, number: int, cells: Sequence[Any]) -> None:
        """An unquoted 1,234 moves every later cell, and leaves numbers where they do not belong."""
        names = self._table.header.names
        if not self._width:
            # Either the header or all the rows may end in a spare delimiter.
            spare = len(cells) > filled(names)[-1]
            self._width = len(cells) if spare else len(names)
        beyond = len(cells) > len(names) and filled(cells[len(names) :])
        if beyond or len(cells) != self._width:
            like_header = beyond or not self._numbers or self._width == len(names)
            model = "the header" if like_header else f"row {self._numbers[0]}"
            raise ValueError(
                f"row {number} has {len(cells)} cells and {model} has "
                f"{len(names) if like_header else self._width}: "
                f"{quoted(str(self._table.delimiter).join(cells))}. Give every row the same cells, "
                f"with quotation marks around any that holds {self._table.delimiter!r}"
            )

    def _leave_out_total(self, number: int, evidence: str) -> None:
        if self._totals is None:
            raise ValueError(
                f"row {number} looks like a total: {evidence}. Set {option('totals')} to 'skip' "
                "to leave such rows out, or to 'keep' if they are claims"
            )
        self._left_out.setdefault("holding a total", []).append(number)
