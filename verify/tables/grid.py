"""Turn the rows of a LaTeX tabular into a grid of plain text.

Each cell that is not empty becomes a `Box` that knows which columns it spans, so that a header made
with multicolumn can be matched to the numbers below it.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from symloss.verify.claim import Lines
from symloss.verify.latex.floats import Row
from symloss.verify.tables.text import plain

# Bounds on the work that a manuscript can cause, in columns and in characters.
WIDEST_ROW = 200
LONGEST_CELL = 2_000

# An argument in braces, and an optional one in brackets.
_GROUP = r"\{(?:[^{}]|\{[^{}]*\})*\}"
_OPTION = r"(?:\s*\[[^\[\]]{0,40}\])?"
# Each captures its number of columns or rows, and ends before its content.
_MULTICOLUMN = re.compile(rf"\\multicolumn\s*\{{\s*(\d{{1,9}})\s*\}}\s*{_GROUP}")
_MULTIROW = re.compile(
    rf"\\multirow{_OPTION}\s*\{{\s*(-?\d{{1,9}})[.\d\s]*\}}{_OPTION}\s*(?:\*|{_GROUP}){_OPTION}"
)


@dataclass(frozen=True)
class Box:
    """The plain text that spans the `columns` of a row, and `row_span` rows from it downwards."""

    text: str
    columns: range
    row_span: int = 1

    def covers(self, other: "Box") -> bool:
        """Whether this box spans every column of `other`."""
        return self.columns.start <= other.columns.start and other.columns.stop <= self.columns.stop


@dataclass(frozen=True)
class GridRow:
    """The boxes of a row from left to right, and its lines in the source."""

    lines: Lines
    boxes: list[Box]


def grid(rows: Sequence[Row]) -> list[GridRow]:
    """The rows of one tabular, without empty cells and empty rows."""
    result = [GridRow(row.lines, _boxes(row)) for row in rows]
    for index, row in enumerate(result):
        # A \multirow of negative span is typed in the last of its rows.
        for box in [box for box in row.boxes if box.row_span < 0]:
            row.boxes.remove(box)
            top = result[max(0, index + box.row_span + 1)].boxes
            top.append(replace(box, row_span=-box.row_span))
            top.sort(key=lambda box: box.columns.start)
    return [row for row in result if row.boxes]


def _boxes(row: Row) -> list[Box]:
    boxes = []
    column = 0
    for cell in row.cells:
        if len(cell.text.strip()) > LONGEST_CELL:
            raise ValueError(f"a cell on line {cell.lines[0]} has over {LONGEST_CELL} characters")
        latex = " ".join(cell.text.split())
        wide, tall = _MULTICOLUMN.search(latex), _MULTIROW.search(latex)
        columns = range(column, column + max(1, int(wide[1]) if wide else 1))
        if columns.stop > WIDEST_ROW:
            raise ValueError(f"the row on line {row.lines[0]} has over {WIDEST_ROW} columns")
        if text := plain(_MULTIROW.sub("", _MULTICOLUMN.sub("", latex))):
            boxes.append(Box(text, columns, int(tall[1]) if tall else 1))
        column = columns.stop
    return boxes
