"""Reading a table row by row, so that each fault and each row left out can be named."""

import re
from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np

from symloss.numeric.data.amounts import CURRENCY, is_amount, is_blank, is_empty
from symloss.numeric.data.column import Column
from symloss.numeric.data.table import Header, filled, option, quoted
from symloss.numeric.data.totals import find_sums, is_total_label, mentions_total

_UNIT = re.compile(rf"(?:in )?(?:{CURRENCY})|\[.*\]|\(.*\)")
_LISTED_ROWS = 5


class RowReader:
    """Collects `columns`, of which the first holds the claims. A sheet has no `delimiter`."""

    def __init__(
        self,
        header: Header,
        delimiter: str | None,
        columns: list[Column],
        skip_blank: bool,
        totals: str | None,
    ) -> None:
        self.header = header
        self.columns = columns
        self.seeks_totals = totals != "keep"
        self.width = 0
        self._delimiter = delimiter
        self._skip_blank = skip_blank
        self._totals = totals
        self._numbers = array("q")
        self._mentions: list[int] = []
        self._left_out: dict[str, list[int]] = {}
        self._empty: list[int] = []

    def add(self, number: int, cells: Sequence[Any]) -> None:
        if all(map(is_empty, cells)):
            self._empty.append(number)
        else:
            self._read_row(number, cells)

    def extend(self, first: int, amounts: list[np.ndarray]) -> None:
        """Take consecutive rows that are known to be clean."""
        for column, values in zip(self.columns, amounts, strict=True):
            column.extend(values)
        self._numbers.frombytes(np.arange(first, first + len(values), dtype=np.int64).tobytes())

    def finish(self) -> list[np.ndarray]:
        if not self._numbers:
            raise ValueError(f"column {quoted(self.columns[0].name)} holds no amounts")
        # In a single column, an empty row may be a claim without its amount. A sheet, though,
        # often ends in empty rows that are only formatted.
        gaps = [row for row in self._empty if self._delimiter or row < self._numbers[-1]]
        if gaps and len(filled(self.header.names)) == 1:
            self._left_out["with no content"] = gaps
        amounts = [column.amounts() for column in self.columns]
        sums = find_sums(amounts[0], self._mentions) if self.seeks_totals else []
        for place in sums:
            evidence = f"{amounts[0][place]:.15g} is the sum of other rows"
            self._leave_out_total(self._numbers[place], evidence)
        return [np.delete(each, sums) for each in amounts] if sums else amounts

    def notes(self) -> list[str]:
        """A sentence for each kind of row that was left out."""
        return [
            f"left out {len(rows)} row{'s' * (len(rows) > 1)} {kind}: "
            f"row {', '.join(map(str, rows[:_LISTED_ROWS]))}{', ...' * (len(rows) > _LISTED_ROWS)}"
            for kind, rows in self._left_out.items()
        ]

    def _read_row(self, number: int, cells: Sequence[Any]) -> None:
        mention = self.seeks_totals and mentions_total(" ".join(map(str, cells)))
        if mention and (labels := [cell for cell in cells if is_total_label(str(cell))]):
            self._leave_out_total(number, f"it is labelled {quoted(labels[0])}")
            return
        wanted = [cells[at] if at < len(cells) else None for at in self.header.places]
        readings = [column.read(cell) for column, cell in zip(self.columns, wanted, strict=True)]
        if None in readings:
            unread = [cell for cell, value in zip(wanted, readings, strict=True) if value is None]
            if self._skip_blank and all(map(is_blank, unread)):
                self._left_out.setdefault("with a missing amount", []).append(number)
                return
            if self._is_units(number, cells, wanted[0]):
                self._left_out[f"of units ({quoted(wanted[0])})"] = [number]
                return
            if all(map(is_blank, unread)) and len(filled(cells)) == 1 and is_empty(wanted[0]):
                raise ValueError(
                    f"row {number} holds only {quoted(cells[filled(cells)[0]])} and no amount; "
                    f"remove it, or leave such rows out with {option('skip_blank')}"
                )
        for column, cell, reading in zip(self.columns, wanted, readings, strict=True):
            column.add(number, cell, reading)
        if self._delimiter:
            self._check_width(number, cells)
        if mention:
            self._mentions.append(len(self._numbers))
        self._numbers.append(number)

    def _is_units(self, number: int, cells: Sequence[Any], claim: Any) -> bool:
        return (
            number == self.header.row + 1
            and _UNIT.fullmatch(str(claim).strip()) is not None
            and not any(map(is_amount, cells))
        )

    def _check_width(self, number: int, cells: Sequence[Any]) -> None:
        """An unquoted 1,234 moves every later cell, and leaves numbers where they do not belong."""
        names = self.header.names
        if not self.width:
            # Either the header or all the rows may end in a spare delimiter.
            spare = len(cells) > filled(names)[-1]
            self.width = len(cells) if spare else len(names)
        beyond = len(cells) > len(names) and filled(cells[len(names) :])
        if beyond or len(cells) != self.width:
            like_header = beyond or not self._numbers or self.width == len(names)
            model = "the header" if like_header else f"row {self._numbers[0]}"
            raise ValueError(
                f"row {number} has {len(cells)} cells and {model} has "
                f"{len(names) if like_header else self.width}: "
                f"{quoted(str(self._delimiter).join(cells))}. Give every row the same cells, "
                f"with quotation marks around any that holds {self._delimiter!r}"
            )

    def _leave_out_total(self, number: int, evidence: str) -> None:
        if self._totals is None:
            raise ValueError(
                f"row {number} looks like a total: {evidence}. Set {option('totals')} to 'skip' "
                "to leave such rows out, or to 'keep' if they are claims"
            )
        self._left_out.setdefault("holding a total", []).append(number)
