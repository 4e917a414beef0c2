"""Reading a table row by row, so that each fault and each row left out can be named."""

import re
from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np

from symloss.numeric.data.amounts import CURRENCY, is_amount, is_blank, is_empty, read_amount
from symloss.numeric.data.column import Column, signs
from symloss.numeric.data.layout import Looks
from symloss.numeric.data.summaries import Summaries, label_evidence
from symloss.numeric.data.table import Header, cell_at, filled, quoted

_UNIT = re.compile(rf"(?:in )?(?:{CURRENCY})|\[.*\]|\(.*\)")
_LISTED_ROWS = 5
_TOTAL = "holding a total"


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
        self.summaries = None if totals == "keep" else Summaries(header)
        self.width = 0
        self._delimiter = delimiter
        self._skip_blank = skip_blank
        self._totals = totals
        self._numbers = array("q")
        self._left_out: dict[str, list[int]] = {}
        self._kept: dict[str, list[int]] = {}
        self._empty: list[int] = []

    def add(self, number: int, cells: Sequence[Any]) -> None:
        if all(map(is_empty, cells)):
            self._empty.append(number)
        else:
            self._read_row(number, cells)

    def extend(
        self, first: int, readings: list[Any], solid: np.ndarray, worded: dict[int, list[str]]
    ) -> bool:
        """Take consecutive rows with the `readings` of each column, unless one is a summary.

        `solid` tells which cells are not empty, and `worded` holds the rows that may have a label.
        """
        if self.summaries:
            found = {at: one for at, row in worded.items() if (one := self.summaries.mention(row))}
            if any(mention.looks is Looks.SUMMARY for mention in found.values()):
                return False
            self.summaries.extend(solid, found)
        for column, values in zip(self.columns, readings, strict=True):
            column.extend(values)
        self._numbers.frombytes(np.arange(first, first + len(solid), dtype=np.int64).tobytes())
        return True

    def finish(self) -> list[np.ndarray]:
        if not self._numbers:
            raise ValueError(f"column {quoted(self.columns[0].name)} holds no amounts")
        # In a single column, an empty row may be a claim without its amount. A sheet, though,
        # often ends in empty rows that are only formatted.
        gaps = [row for row in self._empty if self._delimiter or row < self._numbers[-1]]
        if gaps and len(filled(self.header.names)) == 1:
            self._left_out["with no content"] = gaps
        read = {mark for column in self.columns if (mark := column.decimal_mark)}
        unread = self._unread_marks()
        values = [column.values(read, unread) for column in self.columns]
        places = self._summary_places(self.summaries, values) if self.summaries else []
        return [np.delete(each, places) for each in values] if places else values

    def notes(self) -> list[str]:
        """A sentence for each kind of row that was left out, or kept in spite of a doubt."""
        return [
            *filter(None, [self.header.note]),
            *(f"left out {_listed(sorted(rows), kind)}" for kind, rows in self._left_out.items()),
            *(
                f"took for claims {_listed(rows, kind)}; remove any that is not a claim"
                for kind, rows in self._kept.items()
            ),
        ]

    def _unread_marks(self) -> set[str]:
        """The decimal marks in the first rows of the other columns that hold only amounts."""
        marks = set()
        for place in set(filled(self.header.names)) - set(self.header.places):
            cells = (cell_at(cells, place) for _, cells in self.header.sample)
            readings = [read_amount(cell) for cell in cells if not is_blank(cell)]
            if None not in readings:
                shown = {sign for reading in readings if reading for sign in signs(reading)}
                marks |= {mark for kind, mark in shown if kind == "needs"}
        return marks

    def _summary_places(self, summaries: Summaries, columns: list[np.ndarray]) -> list[int]:
        numbers = np.frombuffer(self._numbers, np.int64)
        labelled, blank = (
            np.unique(np.searchsorted(numbers, np.array(rows, np.int64)))
            for rows in (self._left_out.get(_TOTAL, []), self._empty)
        )
        # Amounts near the largest float overflow, and are then no sum of anything.
        with np.errstate(all="ignore"):
            found, doubts = summaries.judge(columns, labelled, blank)
        for place, evidence in found.items():
            self._leave_out_total(self._numbers[place], evidence)
        self._kept = {kind: numbers[places].tolist() for kind, places in doubts.items()}
        return list(found)

    def _read_row(self, number: int, cells: Sequence[Any]) -> None:
        mention = self.summaries.mention(cells) if self.summaries else None
        if mention and mention.looks is Looks.SUMMARY:
            self._leave_out_total(number, label_evidence(mention))
            return
        wanted = [cell_at(cells, at) for at in self.header.places]
        readings = [column.read(cell) for column, cell in zip(self.columns, wanted, strict=True)]
        if None in readings:
            missing = [
                column.is_missing(cell)
                for column, cell, reading in zip(self.columns, wanted, readings, strict=True)
                if reading is None
            ]
            # Without a claim, it does not matter what the flag of the row is.
            if self._skip_blank and (all(missing) or is_blank(wanted[0])):
                self._left_out.setdefault("with a missing amount", []).append(number)
                return
            if self._is_units(number, cells, wanted[0]):
                self._left_out[f"of units ({quoted(wanted[0])})"] = [number]
                return
            if all(missing) and len(filled(cells)) == 1 and is_empty(wanted[0]):
                raise ValueError(
                    f"row {number} holds only {quoted(cells[filled(cells)[0]])} and no amount; "
                    "remove it, or leave such rows out with skip_blank=True"
                )
        for column, cell, reading in zip(self.columns, wanted, readings, strict=True):
            column.add(number, cell, reading)
        if self._delimiter:
            self._check_width(number, cells)
        if self.summaries:
            self.summaries.add(cells, mention)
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
                f"row {number} looks like a total or another summary: {evidence}. Give "
                "totals='skip' to leave such rows out, or totals='keep' if they are claims"
            )
        self._left_out.setdefault(_TOTAL, []).append(number)


def _listed(rows: list[int], kind: str) -> str:
    shown = ", ".join(map(str, rows[:_LISTED_ROWS])) + ", ..." * (len(rows) > _LISTED_ROWS)
    return f"{len(rows)} row{'s' * (len(rows) > 1)} {kind}: row {shown}"
