"""Delimited text: finding its delimiter and header, and cutting it into rows."""

import csv
import io
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from symloss.numeric.data.amounts import is_amount
from symloss.numeric.data.clean import read_clean
from symloss.numeric.data.rows import RowReader
from symloss.numeric.data.table import (
    HEAD_ROWS,
    Header,
    Row,
    filled,
    find_header,
    likely_names,
    no_header,
    option,
    quoted,
)

# A delimiter that no file holds: a single column may have commas in its amounts.
ONE_COLUMN = "\x1f"
_DELIMITERS = (ONE_COLUMN, "\t", ";", "|", ",")
_DECLARED = re.compile(rb'"?sep=([\t -~])"?\n', re.IGNORECASE)
# The first block goes row by row, and shows the width and the decimal mark.
_FIRST_BLOCK, _BLOCK = 1 << 10, 1 << 17


def text_header(
    content: bytes, wanted: Sequence[str], delimiter: str | None, header_row: int | None
) -> tuple[Header, str]:
    """The header of `content`, and the delimiter that gives it the most columns."""
    if declared := _DECLARED.match(content):
        delimiter = delimiter or declared[1].decode()
    length = HEAD_ROWS + (header_row or 0)
    heads = {
        mark: _head(content, mark, length) for mark in ([delimiter] if delimiter else _DELIMITERS)
    }
    headers = {
        mark: header
        for mark, head in heads.items()
        if (header := find_header(head, wanted, header_row))
    }
    several = not wanted and len(likely_names(list(heads.values()), header_row)) > 1
    if not headers or several:
        raise no_header(list(heads.values()), wanted, header_row)
    mark = max(headers, key=lambda mark: len(headers[mark].names))
    if header_row == 0 and mark == "," and not delimiter:
        _refuse_ambiguous_commas(heads[ONE_COLUMN])
    return headers[mark], mark


def _head(content: bytes, delimiter: str, length: int) -> list[Row]:
    reader = _records(io.BytesIO(content), delimiter, strict=False)
    head: list[Row] = []
    with suppress(csv.Error):
        while len(head) < length:
            number = reader.line_num + 1
            if (cells := next(reader, None)) is None:
                break
            head.append((number, cells))
    return head[1:] if _DECLARED.match(content) else head


def _records(stream: io.BytesIO, delimiter: str, *, strict: bool) -> Any:
    # Lines are drawn one at a time, so that the stream always stands at the end of a record.
    lines = map(bytes.decode, stream)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _refuse_ambiguous_commas(lines: list[Row]) -> None:
    texts = [(number, cells[0]) for number, cells in lines if filled(cells)]
    if all(is_amount(text) for _, text in texts):
        number, text = next(line for line in texts if "," in line[1])
        raise ValueError(
            f"row {number}: {quoted(text)} may be one amount or two columns; give "
            f"{option('delimiter')}, or name no column if there is only one"
        )


def read_text(content: bytes, delimiter: str, reader: RowReader) -> None:
    """Give `reader` the rows below its header: clean blocks whole, the others one by one."""
    stream = io.BytesIO(content)
    number = 1
    # The header itself is parsed again, since a name may hold a line break.
    while number < max(reader.header.row, 2 if _DECLARED.match(content) else 1):
        stream.readline()
        number += 1
    size = _FIRST_BLOCK
    while (start := stream.tell()) < len(content):
        end = content.find(b"\n", start + size) + 1 or len(content)
        amounts = read_clean(content[start:end], delimiter, reader)
        if amounts is None:
            number = _read_rows(stream, end, number, delimiter, reader)
        else:
            reader.extend(number, amounts)
            number += len(amounts[0])
            stream.seek(end)
        size = _BLOCK


def _read_rows(stream: io.BytesIO, end: int, first: int, delimiter: str, reader: RowReader) -> int:
    """Read the records that start before `end`, and return the number of the next line."""
    records = _records(stream, delimiter, strict=True)
    number = first
    while stream.tell() < end:
        try:
            cells = next(records)
        except csv.Error as error:
            raise ValueError(
                f"row {number}: a quotation mark is not closed where its cell ends ({error}); "
                "close or remove it"
            ) from error
        following = first + records.line_num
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
