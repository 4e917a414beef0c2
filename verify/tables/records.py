"""`Table` and `Cell`: the numbers read from a table or a caption, with their parameters.

They hold none of the manuscript's prose, so they can be stored as JSON in a claims file, and judged
later without the source.
"""

from dataclasses import dataclass, field
from typing import Any

from symloss.verify.claim import Lines

# The value of each parameter by its name, as the text that was printed.
Parameters = dict[str, str]

# The value of a parameter that the source sets to something other than a number.
UNREAD = "?"


@dataclass(frozen=True)
class Cell:
    """One printed number. `row` and `column` hold what its labels and headers say, as printed.

    `problem` says why the cell cannot be understood, if it cannot.
    """

    lines: Lines
    printed: str
    quantity: str
    row: Parameters = field(default_factory=dict)
    column: Parameters = field(default_factory=dict)
    problem: str = ""


@dataclass(frozen=True)
class Table:
    """A table or a caption. `lines` are the caption's, and `given` holds for every cell.

    `kind` is that of its entry in the notation, or "missing" or "undescribed" where the source
    and the notation do not meet.
    """

    label: str
    kind: str
    lines: Lines
    given: Parameters = field(default_factory=dict)
    cells: tuple[Cell, ...] = ()
    problem: str = ""
    file: str = ""

    def parameters(self, cell: Cell) -> Parameters:
        """All that is stated for a cell. Its row overrides its column, and that the table."""
        return self.given | cell.column | cell.row

    def to_json(self) -> dict[str, Any]:
        return _stored_fields(self) | {"cells": [_stored_fields(cell) for cell in self.cells]}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Table":
        cells = tuple(Cell(**cell | {"lines": tuple(cell["lines"])}) for cell in stored["cells"])
        fields: dict[str, Any] = stored | {"lines": tuple(stored["lines"]), "cells": cells}
        return cls(**fields)


def _stored_fields(record: Cell | Table) -> dict[str, Any]:
    """The record's fields for JSON, without the optional ones that are empty."""
    optional = ("row", "column", "given", "problem", "file")
    fields = {name: value for name, value in vars(record).items() if value or name not in optional}
    return fields | {"lines": list(record.lines)}
