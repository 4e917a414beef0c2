"""Find the table of claims in an xlsx workbook, which openpyxl reads.

Cells are read by their saved values. A formula that no program has calculated has none, and would
pass for an empty cell or for 0. It is handed on as an `UncalculatedFormula`, which a column of
amounts refuses.
"""

import io
import re
import traceback
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import islice
from typing import Any

from symloss.numeric.data.amounts import UncalculatedFormula
from symloss.numeric.data.source import check_size
from symloss.numeric.data.table import (
    HEAD_ROWS,
    Header,
    Row,
    find_header,
    name_key,
    no_header,
    quoted,
)
from symloss.numeric.quiet import silenced

# The first bytes of an .xlsx file, and of an .xls file or any workbook with a password.
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_INDEX = "xl/workbook.xml"
# A workbook's request to be calculated when it is opened.
_UNCALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_OFFICE))


def sheet_table(
    content: bytes, wanted: Sequence[str], sheet: str | None, header_row: int | None
) -> tuple[Header, Iterator[Row]]:
    """The header and the rows below it, on the named sheet or the only one with the columns."""
    book = _Book(content)
    sheets = book.values.worksheets
    if sheet is not None:
        titles = _titles(sheets)
        sheets = [candidate for candidate in sheets if name_key(candidate.title) == name_key(sheet)]
        if not sheets:
            raise ValueError(f"it has no sheet {quoted(sheet)}; its sheets are {titles}")
    length = HEAD_ROWS + (header_row or 0)
    heads = [list(islice(book.rows(candidate), length)) for candidate in sheets]
    found = [
        (candidate, header)
        for candidate, head in zip(sheets, heads, strict=True)
        if (header := find_header(head, wanted, header_row))
    ]
    if not found:
        raise no_header(heads, wanted, header_row)
    # If no column was named, any sheet that is not empty may be the one that was meant.
    if len(found) > 1 or (not wanted and sum(map(bool, heads)) > 1):
        rivals = [candidate for candidate, _ in found] if wanted else sheets
        raise ValueError(
            f"the sheets {_titles(rivals)} could each hold the claims; choose one with sheet=..."
        )
    chosen, header = found[0]
    return header, islice(book.rows(chosen), header.row, None)


def _titles(sheets: Sequence[Any]) -> str:
    return ", ".join(quoted(sheet.title) for sheet in sheets)


class _Book:
    """A workbook's saved values. Its formulas are read only where a value may be missing."""

    def __init__(self, content: bytes) -> None:
        if content.startswith(_OLD_OFFICE):
            raise ValueError(
                "it is an .xls workbook or has a password; save it as .xlsx without one, or as CSV"
            )
        self._content = content
        with _as_unreadable_workbook():
            archive = zipfile.ZipFile(io.BytesIO(content))
        check_size(sum(entry.file_size for entry in archive.infolist()))
        with _as_unreadable_workbook(), archive:
            index = archive.read(_INDEX) if _INDEX in archive.namelist() else b""
        self._uncalculated = _UNCALCULATED.search(index) is not None
        self.values = self._load(data_only=True)

    @cached_property
    def _formulas(self) -> Any:
        return self._load(data_only=False)

    def _load(self, *, data_only: bool) -> Any:
        import openpyxl

        with _as_unreadable_workbook():
            return openpyxl.load_workbook(
                io.BytesIO(self._content), read_only=True, data_only=data_only
            )

    def rows(self, sheet: Any) -> Iterator[Row]:
        """The numbered rows of a sheet's values."""
        from openpyxl.cell.read_only import EMPTY_CELL

        # A library that cannot calculate saves nothing, or 0 and a request to calculate on opening.
        placeholders = (None, 0) if self._uncalculated else (None,)
        formulas = None
        # openpyxl's data types are "n" for a number or nothing, and "f" for a formula.
        for number, cells in _cells(sheet):
            values = [cell.value for cell in cells]
            maybe_formulas = [
                place
                for place, cell in enumerate(cells)
                if values[place] in placeholders
                and cell.data_type == "n"
                and cell is not EMPTY_CELL
            ]
            if maybe_formulas:
                formulas = formulas or _cells(self._formulas[sheet.title])
                written = next(row for row_number, row in formulas if row_number == number)
                for place in maybe_formulas:
                    if written[place].data_type == "f":
                        formula = written[place].value
                        values[place] = UncalculatedFormula(str(getattr(formula, "text", formula)))
            yield number, values


def _cells(sheet: Any) -> Iterator[Row]:
    """The numbered rows of a sheet, as openpyxl's cells."""
    # Some programs record a wrong extent, at which openpyxl would stop.
    sheet.reset_dimensions()
    rows = enumerate(sheet.iter_rows(), start=1)
    while True:
        # In blocks, so that the caller's code does not run inside the context.
        with _as_unreadable_workbook():
            block = list(islice(rows, HEAD_ROWS))
        if not block:
            return
        yield from block


@contextmanager
def _as_unreadable_workbook() -> Iterator[None]:
    """Report a failure inside openpyxl or zipfile as a damaged file, and drop openpyxl's warnings.

    Those libraries fail on a damaged file with errors of any class. An error that our own code
    raises says nothing about the file, and is left as it is.
    """
    try:
        with silenced("openpyxl"):
            yield
    except Exception as error:
        if isinstance(error, MemoryError) or _is_raised_by_symloss(error):
            raise
        raise ValueError(
            f"it is not a readable .xlsx workbook ({error}); save it as .xlsx or CSV"
        ) from error


def _is_raised_by_symloss(error: Exception) -> bool:
    *_, (innermost_frame, _) = traceback.walk_tb(error.__traceback__)
    return innermost_frame.f_globals.get("__name__", "").startswith("symloss.")
