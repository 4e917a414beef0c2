"""Cut delimited text into rows, and hand them to a `RowReader`.

The text is taken in blocks. Each is offered to the fast path (blocks.py), and if that declines,
it is parsed record by record with the `csv` module. Rows are numbered by their first line, from 1.
"""

import csv
import io

from symloss.numeric.data.amounts import is_amount
from symloss.numeric.data.blocks import read_block
from symloss.numeric.data.dialect import SEPARATOR_LINE, records
from symloss.numeric.data.rows import RowReader
from symloss.numeric.data.table import quoted
from symloss.numeric.data.totals import FOOTER_ROWS

# In bytes. The first block goes row by row, and shows the width and the decimal mark.
_FIRST_BLOCK, _BLOCK = 1 << 10, 1 << 17


def read_text(content: bytes, delimiter: str, reader: RowReader) -> None:
    """Give `reader` the rows below its header: regular blocks whole, the others one by one."""
    stream = io.BytesIO(content)
    number = 1
    # The header itself is parsed again, since a name may hold a line break.
    while number < max(reader.header.row, 2 if SEPARATOR_LINE.match(content) else 1):
        stream.readline()
        number += 1
    # The last rows may be totals, which are told by all their cells. So they go one by one.
    footer = len(content.rstrip(b'\n "' + delimiter.encode()))
    for _ in range(FOOTER_ROWS):
        footer = max(content.rfind(b"\n", 0, footer), 0)
    size = _FIRST_BLOCK
    while (start := stream.tell()) < footer:
        end = content.find(b"\n", min(start + size, footer)) + 1
        if rows := read_block(content[start:end], number, delimiter, reader):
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
    """Refuse a cell of several lines that holds amounts and delimiters.

    Two stray quotation marks, such as ditto marks, make one cell of all that lies between them.
    """
    for cell in cells:
        if "\n" in cell and cell.count(delimiter) >= len(cells) - 1:
            parts = cell.replace("\n", delimiter).split(delimiter)
            if any(is_amount(part) for part in parts if not part.startswith(" ")):
                raise ValueError(
                    f"row {number}: the quoted cell {quoted(cell)} seems to hold other rows; "
                    "remove the stray quotation marks, or the line break in the cell"
                )
