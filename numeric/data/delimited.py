"""Delimited text: finding its delimiter and header, and reading a clean file at C speed."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import dropwhile, islice

import numpy as np

from symloss.numeric.data.amounts import is_amount
from symloss.numeric.data.table import (
    HEAD_ROWS,
    Header,
    Row,
    Table,
    filled,
    find_header,
    likely_names,
    no_header,
    option,
    quoted,
)
from symloss.numeric.data.totals import find_sums, may_mention_total

# A delimiter that no file holds: a single column may have commas in its amounts.
ONE_COLUMN = "\x1f"
_DELIMITERS = (ONE_COLUMN, "\t", ";", "|", ",")
_DECLARED = re.compile(rb'"?sep=([\t -~])"?\n', re.IGNORECASE)
_SWAP_MARKS = bytes.maketrans(b".,", b",.")
_THREE_DECIMALS = re.compile(rb"\.\d{3}(?!\d)")
_EVIDENCE_ROWS = 10_000


def text_table(
    content: bytes, wanted: Sequence[str], delimiter: str | None, header_row: int | None
) -> Table:
    """The table in `content`, under the delimiter that gives its header the most columns."""
    if declared := _DECLARED.match(content):
        delimiter = delimiter or declared[1].decode()
        content = content[declared.end() - 1 :]
    length = HEAD_ROWS + (header_row or 0)
    heads = {
        mark: list(islice(_rows(content, mark, strict=False), length))
        for mark in ([delimiter] if delimiter else _DELIMITERS)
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
    header = headers[mark]
    rows = dropwhile(lambda row: row[0] <= header.row, _rows(content, mark, strict=True))
    return Table(header, rows, mark)


def _refuse_ambiguous_commas(lines: list[Row]) -> None:
    texts = [(number, cells[0]) for number, cells in lines if filled(cells)]
    if all(is_amount(text) for _, text in texts):
        number, text = next(line for line in texts if "," in line[1])
        raise ValueError(
            f"row {number}: {quoted(text)} may be one amount or two columns; give "
            f"{option('delimiter')}, or name no column if there is only one"
        )


def _lines(content: bytes) -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline="\n")


def _rows(content: bytes, delimiter: str, *, strict: bool) -> Iterator[Row]:
    """Each record with the number of its first line."""
    reader = csv.reader(_lines(content), delimiter=delimiter, skipinitialspace=True, strict=strict)
    number = 1
    try:
        for cells in reader:
            if strict and reader.line_num > number:
                _refuse_swallowed_rows(number, cells, delimiter)
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise ValueError(
                f"row {number}: a quotation mark is not closed where its cell ends ({error}); "
                "close or remove it"
            ) from error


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


def read_clean(
    content: bytes, header: Header, delimiter: str, decimal: str | None
) -> list[np.ndarray] | None:
    """The wanted columns if every line is a full row of plain amounts, else None.

    Whatever might need a message is left to the reader that goes row by row.
    """
    stream = io.BytesIO(content)
    for _ in range(header.row):
        stream.readline()
    body = stream.read()
    if not body.strip() or may_mention_total(body):
        return None
    columns = None if decimal == "," else _load(body, header, delimiter)
    if columns is None and decimal != "." and delimiter not in ".,":
        body = body.translate(_SWAP_MARKS)
        columns = _load(body, header, delimiter)
    if columns is None or find_sums(columns[0]):
        return None
    if decimal or all(map(_shows_decimal_mark, columns)) or not _THREE_DECIMALS.search(body):
        return columns
    return None


def _load(body: bytes, header: Header, delimiter: str) -> list[np.ndarray] | None:
    # A field for every column makes NumPy refuse a row of another width, which `usecols` would not.
    fields = [
        (str(place), "f8" if place in header.places else "U1") for place in range(len(header.names))
    ]
    try:
        records = np.loadtxt(
            _lines(body), dtype=fields, delimiter=delimiter, quotechar='"', comments=None, ndmin=1
        )
    except ValueError:
        return None
    columns = [np.ascontiguousarray(records[str(place)]) for place in header.places]
    every_line = len(records) == body.count(b"\n") + 1
    usable = all(column.min() >= 0 and column.max() < np.inf for column in columns)
    return columns if every_line and usable else None


def _shows_decimal_mark(column: np.ndarray) -> bool:
    """Whether some amount cannot have been written like 1.234."""
    head = column[:_EVIDENCE_ROWS]
    fractional = head[head != np.floor(head)]
    return bool(
        np.any((fractional < 1) | (fractional > 1000) | (fractional != fractional.round(3)))
    )
