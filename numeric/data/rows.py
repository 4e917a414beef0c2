"""Read the rows of a table into columns of amounts, and account for every row.

A row is taken as a claim, or left out with a note (an empty row, a row of units and, if the user
allows it, a missing amount or a total), or refused with its number and a remedy. Rows come one by
one from a workbook or from text, or in regular blocks from blocks.py.
"""

import re
from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np

from symloss.numeric.data.amounts import CURRENCY, is_amount, is_blank, is_empty, read_amount
from symloss.numeric.data.column import Clue, Column, clues_of
from symloss.numeric.data.layout import Appearance
from symloss.numeric.data.summaries import Summaries, label_evidence
from symloss.numeric.data.table import Header, cell_at, filled, quoted

# What a row under the header may say of the unit: "in USD", "[1000]" or "(EUR)".
_UNIT = re.compile(rf"(?:in )?(?:{CURRENCY})|\[.*\]|\(.*\)")
_LISTED_ROWS = 5  # in one note
_TOTAL = "holding a total"


class RowReader:
    """Fills `columns`, of which the first holds the claims. Call `add` or `extend`, then `finish`.

    `delimiter` is None for a workbook. `skip_blank` and `totals` are as for `read_claims`.
    """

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
        self.width = 0  # the number of cells in a row of text, once the first claim has shown it
        self._delimiter = delimiter
        self._skip_blank = skip_blank
        self._totals = totals
        self._claim_rows = array("q")  # the row number of each claim
        # Row numbers, by the words that describe them in a note.
        self._left_out: dict[str, list[int]] = {}
        self._suspect: dict[str, list[int]] = {}
        self._empty_rows: list[int] = []

    def add(self, number: int, cells: Sequence[Any]) -> None:
        """Read one row, whose `number` counts from 1."""
        if all(map(is_empty, cells)):
            self._empty_rows.append(number)
        else:
            self._read_row(number, cells)

    def extend(
        self, first: int, readings: list[Any], is_filled: np.ndarray, labelled: dict[int, list[str]]
    ) -> bool:
        """Take a block of rows numbered from `first`. If one is a summary, take none: return False.

        `readings` holds the values of each column, and `is_filled` tells which cells are not empty.
        `labelled` holds the cells of the rows that may name a statistic, by their place.
        """
        if self.summaries:
            mentions = {}
            for place, cells in labelled.items():
                if mention := self.summaries.mention(cells):
                    if mention.appearance is Appearance.SUMMARY:
                        return False
                    mentions[place] = mention
            self.summaries.extend(is_filled, mentions)
        for column, values in zip(self.columns, readings, strict=True):
            column.extend(values)
        self._claim_rows.frombytes(
            np.arange(first, first + len(is_filled), dtype=np.int64).tobytes()
        )
        return True

    def finish(self) -> list[np.ndarray]:
        """The values of each column, without the summaries that only the whole table reveals."""
        if not self._claim_rows:
            raise ValueError(f"column {quoted(self.columns[0].name)} holds no amounts")
        # In a single column, an empty row may be a claim without its amount. A sheet, though,
        # often ends in empty rows that are only formatted.
        gaps = [row for row in self._empty_rows if self._delimiter or row < self._claim_rows[-1]]
        if gaps and len(filled(self.header.names)) == 1:
            self._left_out["with no content"] = gaps
        read = {mark for column in self.columns if (mark := column.decimal_mark)}
        unread = self._unread_marks()
        values = [column.values(read, unread) for column in self.columns]
        places = self._summary_places(self.summaries, values) if self.summaries else []
        return [np.delete(column, places) for column in values] if places else values

    def notes(self) -> list[str]:
        """A sentence for each kind of row that was left out, or kept though it may be no claim."""
        return [
            *filter(None, [self.header.note]),
            *(f"left out {_listed(sorted(rows), kind)}" for kind, rows in self._left_out.items()),
            *(
                f"took for claims {_listed(rows, kind)}; remove any that is not a claim"
                for kind, rows in self._suspect.items()
            ),
        ]

    def _unread_marks(self) -> set[str]:
        """The decimal marks in the first rows of the other columns that hold only amounts."""
        marks = set()
        for place in set(filled(self.header.names)) - set(self.header.places):
            cells = (cell_at(cells, place) for _, cells in self.header.sample)
            readings = [read_amount(cell) for cell in cells if not is_blank(cell)]
            if None not in readings:
                clues = {clue for reading in readings if reading for clue in clues_of(reading)}
                marks |= {mark for kind, mark in clues if kind is Clue.REQUIRED_MARK}
        return marks

    def _summary_places(self, summaries: Summaries, columns: list[np.ndarray]) -> list[int]:
        """The places of the summaries among the rows that were read as claims."""
        numbers = np.frombuffer(self._claim_rows, np.int64)
        # The places of the claims that follow a labelled total, and of those after an empty row.
        after_total, after_blank = (
            np.unique(np.searchsorted(numbers, np.array(rows, np.int64)))
            for rows in (self._left_out.get(_TOTAL, []), self._empty_rows)
        )
        # Amounts near the largest float overflow, and are then no sum of anything.
        with np.errstate(all="ignore"):
            found, suspect = summaries.judge(columns, after_total, after_blank)
        for place, evidence in found.items():
            self._leave_out_total(self._claim_rows[place], evidence)
        self._suspect = {kind: numbers[places].tolist() for kind, places in suspect.items()}
        return list(found)

    def _read_row(self, number: int, cells: Sequence[Any]) -> None:
        mention = self.summaries.mention(cells) if self.summaries else None
        if mention and mention.appearance is Appearance.SUMMARY:
            self._leave_out_total(number, label_evidence(mention))
            return
        wanted = [cell_at(cells, place) for place in self.header.places]
        readings = [column.read(cell) for column, cell in zip(self.columns, wanted, strict=True)]
        if None in readings and self._leave_out_incomplete(number, cells, wanted, readings):
            return
        for column, cell, reading in zip(self.columns, wanted, readings, strict=True):
            column.add(number, cell, reading)
        if self._delimiter:
            self._check_width(number, cells)
        if self.summaries:
            self.summaries.add(cells, mention)
        self._claim_rows.append(number)

    def _leave_out_incomplete(
        self, number: int, cells: Sequence[Any], wanted: list[Any], readings: list[Any]
    ) -> bool:
        """Leave out a row in which a `wanted` cell has no reading, if allowed, and say whether."""
        only_missing = all(
            column.is_missing(cell)
            for column, cell, reading in zip(self.columns, wanted, readings, strict=True)
            if reading is None
        )
        claim = wanted[0]
        # Without a claim, it does not matter what the flag of the row is.
        if self._skip_blank and (only_missing or is_blank(claim)):
            self._left_out.setdefault("with a missing amount", []).append(number)
            return True
        if self._is_units(number, cells, claim):
            self._left_out[f"of units ({quoted(claim)})"] = [number]
            return True
        if only_missing and len(filled(cells)) == 1 and is_empty(claim):
            raise ValueError(
                f"row {number} holds only {quoted(cells[filled(cells)[0]])} and no amount; "
                "remove it, or leave such rows out with skip_blank=True"
            )
        return False

    def _is_units(self, number: int, cells: Sequence[Any], claim: Any) -> bool:
        """Whether the row stands right under the header and gives the unit of the claims."""
        return (
            number == self.header.row + 1
            and _UNIT.fullmatch(str(claim).strip()) is not None
            and not any(map(is_amount, cells))
        )

    def _check_width(self, number: int, cells: Sequence[Any]) -> None:
        """Refuse a row of another width: an unquoted 1,234 moves every later cell to the right."""
        names = self.header.names
        if not self.width:
            # Either the header or all the rows may end in a spare delimiter.
            spare = len(cells) > filled(names)[-1]
            self.width = len(cells) if spare else len(names)
        overflows = len(cells) > len(names) and filled(cells[len(names) :])
        if overflows or len(cells) != self.width:
            like_header = overflows or not self._claim_rows or self.width == len(names)
            compared_with = "the header" if like_header else f"row {self._claim_rows[0]}"
            raise ValueError(
                f"row {number} has {len(cells)} cells and {compared_with} has "
                f"{len(names) if like_header else self.width}: "
                f"{quoted(str(self._delimiter).join(cells))}. Give every row the same cells, "
                f"with quotation marks around any that holds {self._delimiter!r}"
            )

    def _leave_out_total(self, number: int, evidence: str) -> None:
        """Leave out a summary row if the user said totals='skip', and otherwise refuse it."""
        if self._totals is None:
            raise ValueError(
                f"row {number} looks like a total or another summary: {evidence}. Give "
                "totals='skip' to leave such rows out, or totals='keep' if they are claims"
            )
        self._left_out.setdefault(_TOTAL, []).append(number)


def _listed(rows: list[int], kind: str) -> str:
    """For example, "2 rows with no content: row 2, 7"."""
    shown = ", ".join(map(str, rows[:_LISTED_ROWS]))
    if len(rows) > _LISTED_ROWS:
        shown += ", ..."
    return f"{len(rows)} {'rows' if len(rows) > 1 else 'row'} {kind}: row {shown}"
