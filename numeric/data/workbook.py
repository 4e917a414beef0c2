"""Finding the table in an xlsx workbook."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import islice
from typing import Any

from symloss.numeric.data.amounts import Unsaved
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

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_INDEX = "xl/workbook.xml"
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
        titles = ", ".join(quoted(each.title) for each in sheets)
        sheets = [each for each in sheets if name_key(each.title) == name_key(sheet)]
        if not sheets:
            raise ValueError(f"it has no sheet {quoted(sheet)}; its sheets are {titles}")
    heads = [list(islice(book.rows(each), HEAD_ROWS + (header_row or 0))) for each in sheets]
    found = [
        (each, header)
        for each, head in zip(sheets, heads, strict=True)
        if (header := find_header(head, wanted, header_row))
    ]
    if not found:
        raise no_header(heads, wanted, header_row)
    if len(found) > 1 or (not wanted and sum(map(bool, heads)) > 1):
        rivals = [each for each, _ in found] if wanted else sheets
        raise ValueError(
            f"the sheets {', '.join(quoted(each.title) for each in rivals)} could each hold the "
            "claims; choose one with sheet=..."
        )
    chosen, header = found[0]
    return header, islice(book.rows(chosen), header.row, None)


class _Book:
    """A workbook's saved values. Its formulas are read only where a value may be missing."""

    def __init__(self, content: bytes) -> None:
        if content.startswith(_OLD_OFFICE):
            raise ValueError(
                "it is an .xls workbook or has a password; save it as .xlsx without one, or as CSV"
            )
        self._content = content
        with _reading():
            archive = zipfile.ZipFile(io.BytesIO(content))
        check_size(sum(member.file_size for member in archive.infolist()))
        with _reading(), archive:
            index = archive.read(_INDEX) if _INDEX in archive.namelist() else b""
        self._uncalculated = _UNCALCULATED.search(index) is not None
        self.values = self._load(data_only=True)

    @cached_property
    def _formulas(self) -> Any:
        return self._load(data_only=False)

    def _load(self, *, data_only: bool) -> Any:
        import openpyxl

        with _reading():
            return openpyxl.load_workbook(
                io.BytesIO(self._content), read_only=True, data_only=data_only
            )

    def rows(self, sheet: Any) -> Iterator[Row]:
        from openpyxl.cell.read_only import EMPTY_CELL

        # A library that cannot calculate saves nothing, or 0 and a request to calculate on opening.
        stand_ins = (None, 0) if self._uncalculated else (None,)
        formulas = None
        for number, cells in _cells(sheet):
            values = [cell.value for cell in cells]
            doubtful = [
                place
                for place, cell in enumerate(cells)
                if values[place] in stand_ins and cell.data_type == "n" and cell is not EMPTY_CELL
            ]
            if doubtful:
                formulas = formulas or _cells(self._formulas[sheet.title])
                written = next(row for at, row in formulas if at == number)
                for place in doubtful:
                    if written[place].data_type == "f":
                        formula = written[place].value
                        values[place] = Unsaved(str(getattr(formula, "text", formula)))
            yield number, values


def _cells(sheet: Any) -> Iterator[Row]:
    # Some programs record a wrong extent, at which openpyxl would stop.
    sheet.reset_dimensions()
    rows = enumerate(sheet.iter_rows(), start=1)
    while True:
        with _reading():
            block = list(islice(rows, HEAD_ROWS))
        if not block:
            return
        yield from block


@contextmanager
def _reading() -> Iterator[None]:
    """openpyxl warns about styles, and fails on a damaged file with errors of any class."""
    try:
        with silenced("openpyxl"):
            yield
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(
            f"it is not a readable .xlsx workbook ({error}); save it as .xlsx or CSV"
        ) from error
