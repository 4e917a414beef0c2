"""Finding the table in an xlsx workbook."""

import io
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any

from symloss.numeric.data.source import check_size
from symloss.numeric.data.table import (
    HEAD_ROWS,
    Header,
    Row,
    find_header,
    name_key,
    no_header,
    option,
    quoted,
)
from symloss.numeric.quiet import silenced

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_OFFICE))


def sheet_table(
    content: bytes, wanted: Sequence[str], sheet: str | None, header_row: int | None
) -> tuple[Header, Iterator[Row]]:
    """The header and the rows below it, on the named sheet or the only one with the columns."""
    sheets = _open(content).worksheets
    if sheet is not None:
        titles = ", ".join(quoted(each.title) for each in sheets)
        sheets = [each for each in sheets if name_key(each.title) == name_key(sheet)]
        if not sheets:
            raise ValueError(f"it has no sheet {quoted(sheet)}; its sheets are {titles}")
    heads = [list(islice(_rows(each), HEAD_ROWS + (header_row or 0))) for each in sheets]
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
            f"claims; choose one with {option('sheet')}"
        )
    chosen, header = found[0]
    return header, islice(_rows(chosen), header.row, None)


def _open(content: bytes) -> Any:
    import openpyxl

    if content.startswith(_OLD_OFFICE):
        raise ValueError(
            "it is an .xls workbook or has a password; save it as .xlsx without one, or as CSV"
        )
    with _reading(), zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    check_size(unpacked)
    with _reading():
        return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)


def _rows(sheet: Any) -> Iterator[Row]:
    # Some programs record a wrong extent, at which openpyxl would stop.
    sheet.reset_dimensions()
    rows = enumerate(sheet.iter_rows(values_only=True), start=1)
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
