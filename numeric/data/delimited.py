"""Cutting delimited text into rows."""

import csv
import io

from symloss.numeric.data.amounts import is_amount
from symloss.numeric.data.clean import read_clean
from symloss.numeric.data.dialect import DECLARED, records
from symloss.numeric.data.rows import RowReader
from symloss.numeric.data.table import quoted
from symloss.numeric.data.totals import FOOTER_ROWS

# The first block goes row by row, and shows the width and the decimal mark.
_FIRST_BLOCK, _BLOCK = 1 << 10, 1 << 17


def read_text(content: bytes, delimiter: str, reader: RowReader) -> None:
    """Give `reader` the rows below its header: clean blocks whole, the others one by one."""
    stream = io.BytesIO(content)
    number = 1
    # The header itself is parsed again, since a name may hold a line break.
    while number < max(reader.header.row, 2 if DECLARED.match(content) else 1):
        stream.readline()
        number += 1
    # The last rows may be a footer, and are judged by all their cells.
    footer = len(content.rstrip(b'\n "' + delimiter.encode()))
    for _ in range(FOOTER_ROWS):
        footer = max(content.rfind(b"\n", 0, footer), 0)
    size = _FIRST_BLOCK
    while (start := stream.tell()) < footer:
        end = content.find(b"\n", min(start + size, footer)) + 1
        if rows := read_clean(content[start:end], number, delimiter, reader):
            number += rows
            stream.seek(end)
        else:
            number = _read_rows(stream, end, number, delimiter, reader)
        size = _BLOCK
    _read_rows(stream, len(content), number, delimiter, reader)


def _read_rows(stream: io.BytesIO, end: int, first: int, delimiter: str, reader: RowReader) -> int:
    """Read the records that start before `end`, and return the number of the next line."""
    lines = records(stream, delimiter, strict=True)
    number = first
    while stream.tell() < end:
        try:
            cells = next(lines)
        except csv.Error as error:
            raise ValueError(
                f"row {number}: a quotation mark is not closed where its cell ends ({error}); "
                "close or remove it"
            ) from error
        following = first + lines.line_num
        if following > number + 1:
            _refuse_swallowed_rows(number, cells, delimiter)
        if number > reader.header.row:
            reader.add(number, cells)
        number = following
    return number


def _refuse_swallowed_rows(number: int, cells: list[str], delimiter: str) -> None:
    # Two stray quotation marks, such as ditto marks, make one cell of all that lies between them.
    for cell in cells:
        if "\n" in cell and cell.count(delimiter) >= len(cells) - 1:
            parts = cell.replace("\n", delimiter).split(delimiter)
            if any(is_amount(part) for part in parts if not part.startswith(" ")):
                raise ValueError(
                    f"row {number}: the quoted cell {quoted(cell)} seems to hold other rows; "
                    "remove the stray quotation marks, or the line break in the cell"
                )
