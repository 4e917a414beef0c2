"""Detect the delimiter and the header of a text file.

The first rows, called the head, are parsed with each usual delimiter. Of those under which a header
with the wanted names is found, the one that gives the most columns wins. Spaces are tried only if
no other delimiter gives two columns. The output of R's `write.table` is recognised too: it escapes
quotation marks with a backslash, and starts each row with a name that has no column in the header.
"""

import csv
import io
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from symloss.numeric.data.amounts import is_amount
from symloss.numeric.data.table import (
    HEAD_ROWS,
    Header,
    Row,
    filled,
    find_header,
    likely_names,
    no_header,
    quoted,
)

# A delimiter that no file holds: a single column may have commas in its amounts.
ONE_COLUMN = "\x1f"
NAMED_DELIMITERS = {"tab": "\t", r"\t": "\t", "space": " ", "none": ONE_COLUMN}
# Excel's first line that declares the delimiter, such as sep=;
SEPARATOR_LINE = re.compile(rb'"?sep=([\t -~])"?\n', re.IGNORECASE)

_DELIMITERS = (ONE_COLUMN, "\t", ";", "|", ",")
# R's write.table escapes a quotation mark with a backslash. No other file has text right after one.
_ESCAPED_QUOTE = re.compile(rb'\\"\w')
_TRAILING_SPACES = re.compile(rb"(?<! ) +$", re.MULTILINE)
# Neither 1 050 nor a row with a single number, unless it is the last, can be two columns.
_ONE_NUMBER = re.compile(rb'^(?:[\d.,]+ *\n|"?[\d ]+ 0\d|"[\d .,]+"$)', re.MULTILINE)
# Either one amount with spaces between its thousands, or several columns.
_SPACED_NUMBERS = re.compile(r"\d+(?: [\d.,]+)+")


def text_table(
    content: bytes, wanted: Sequence[str], delimiter: str | None, header_row: int | None
) -> tuple[bytes, Header, str]:
    """`content` in a form that the `csv` module reads, its header, and its delimiter."""
    if b"\\" in content and _ESCAPED_QUOTE.search(content):
        content = content.replace(b'\\"', b'""')
    if declared := SEPARATOR_LINE.match(content):
        delimiter = delimiter or declared[1].decode()
    length = HEAD_ROWS + (header_row or 0)
    candidates = [delimiter] if delimiter else _DELIMITERS
    heads = {candidate: _head(content, candidate, length) for candidate in candidates}
    headers = _headers(heads, wanted, header_row)
    # Names and amounts may hold spaces, so a space separates cells only where nothing else does.
    if not delimiter and all(len(header.names) == 1 for header in headers.values()):
        spaced = _head(content, " ", length)
        if _is_space_delimited(spaced, heads[ONE_COLUMN], content, header_row):
            heads = {" ": spaced}
            if spaced_headers := _headers(heads, wanted, header_row):
                headers |= spaced_headers
            elif not wanted:  # there are several columns, and the user must name one
                headers = {}
    needs_a_name = not wanted and len(likely_names(list(heads.values()), header_row)) > 1
    if not headers or needs_a_name:
        raise no_header(list(heads.values()), wanted, header_row)
    headers = {
        candidate: _with_row_names(header, candidate, content, stated=delimiter is not None)
        for candidate, header in headers.items()
    }
    chosen = max(headers, key=lambda candidate: len(headers[candidate].names))
    if header_row == 0 and chosen == "," and not delimiter:
        _refuse_ambiguous_commas(heads[ONE_COLUMN])
    if chosen == " ":
        content = _TRAILING_SPACES.sub(b"", content)
    return content, headers[chosen], chosen


def records(stream: io.BytesIO, delimiter: str, *, strict: bool) -> Any:
    """A `csv.reader` over a stream of UTF-8. If `strict`, bad quoting raises `csv.Error`."""
    # Lines are drawn one at a time, so that the stream always stands at the end of a record.
    lines = map(bytes.decode, stream)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _head(content: bytes, delimiter: str, length: int) -> list[Row]:
    """The first `length` rows under this delimiter, or as many as can be parsed."""
    reader = records(io.BytesIO(content), delimiter, strict=False)
    head: list[Row] = []
    with suppress(csv.Error):
        while len(head) < length:
            number = reader.line_num + 1
            if (cells := next(reader, None)) is None:
                break
            if delimiter == " " and cells[-1:] == [""]:  # a trailing space starts no cell
                cells.pop()
            head.append((number, cells))
    return head[1:] if SEPARATOR_LINE.match(content) else head


def _headers(
    heads: dict[str, list[Row]], wanted: Sequence[str], row: int | None
) -> dict[str, Header]:
    """The header under each delimiter that gives one."""
    found = {delimiter: find_header(head, wanted, row) for delimiter, head in heads.items()}
    return {delimiter: header for delimiter, header in found.items() if header}


def _is_space_delimited(
    spaced: list[Row], lines: list[Row], content: bytes, header_row: int | None
) -> bool:
    """Whether spaces separate the cells: most rows with an amount then have the same width.

    `spaced` is the head split at spaces, and `lines` is the head as a single column.
    """
    first = header_row or 0
    rows = [cells for number, cells in spaced if number > first and any(map(is_amount, cells))]
    texts = [(number, cells[0].strip()) for number, cells in lines if filled(cells)]
    if _is_one_column(texts, len(rows), content):
        return False
    widths = [len(cells) for cells in rows]
    width = max(widths, key=widths.count, default=0)
    if width < 2 or 2 * widths.count(width) <= len(rows):
        return False
    if len(rows) == len(texts):  # there is no header
        return True
    # A row of names must fit that width, or be one short if the rows start with R's row names.
    return any(
        width - len(cells) in (0, 1) and not set("".join(cells)) & set(_DELIMITERS)
        for _, cells in spaced
        if cells and not any(map(is_amount, cells))
    )


def _is_one_column(texts: list[tuple[int, str]], rows_with_amounts: int, content: bytes) -> bool:
    """Whether the numbered lines are each one amount. Refuse if they may as well be two columns."""
    amounts = [(number, text) for number, text in texts if is_amount(text)]
    if 2 * len(amounts) <= rows_with_amounts:
        return False
    # Titles above the amounts may hold numbers too, and one bad row among them is forgiven.
    lines_from_first_amount = sum(number >= amounts[0][0] for number, _ in texts)
    if lines_from_first_amount > len(amounts) + 1:
        return False
    with_spaces = [(number, text) for number, text in amounts if _SPACED_NUMBERS.fullmatch(text)]
    if 2 * len(with_spaces) >= len(amounts) and not _ONE_NUMBER.search(content):
        raise _ambiguity_error(*with_spaces[0], "space")
    return True


def _refuse_ambiguous_commas(lines: list[Row]) -> None:
    """Refuse a file without a header whose every line, such as 1,5, may be a single amount."""
    texts = [(number, cells[0]) for number, cells in lines if filled(cells)]
    if all(is_amount(text) for _, text in texts):
        raise _ambiguity_error(*next(line for line in texts if "," in line[1]), ",")


def _ambiguity_error(number: int, text: str, delimiter: str) -> ValueError:
    return ValueError(
        f"row {number}: {quoted(text)} may be one amount or two columns; give "
        f"delimiter='none' if it is one, or delimiter={delimiter!r}"
    )


def _with_row_names(header: Header, delimiter: str, content: bytes, stated: bool) -> Header:
    """The header, moved right by one cell if each row starts with a name, as R writes them.

    `stated` says that the delimiter was given, and not detected.
    """
    if not _may_have_row_names(header):
        return header
    rows = [cells for _, cells in header.sample]
    stream = io.BytesIO(content)
    lines = [stream.readline() for _ in range(header.sample[0][0])]
    # R puts the column names and the row names in quotation marks, and by default numbers the rows.
    in_quotes = lines[header.row - 1].startswith(b'"') and lines[-1].startswith(b'"')
    numbered = all(cells[0].isdecimal() for cells in rows)
    if not (in_quotes or (numbered and delimiter != ",")):
        return header
    # An unquoted 1,234 in every row would give each a spare cell too.
    may_be_split_amount = any(
        all(is_amount(delimiter.join(cells[place : place + 2])) for cells in rows)
        for place in range(1 if in_quotes else 0, len(header.names))
    )
    if may_be_split_amount and not (stated or (in_quotes and numbered)):
        return header
    places = [place + 1 for place in header.places]
    moved = replace(header, names=["", *header.names], places=places)
    # Tell the user if the column that the header named holds amounts too, and R is not certain.
    named = header.places[0]
    if named and is_amount(rows[0][named]) and (may_be_split_amount or not in_quotes):
        note = "the header is one cell short, so the first cell of each row was taken for its name"
        return replace(moved, note=note)
    return moved


def _may_have_row_names(header: Header) -> bool:
    """Whether every row has one cell more than the header, and a first cell of its own."""
    rows = [cells for _, cells in header.sample]
    if not header.row or {len(cells) for cells in rows} != {len(header.names) + 1}:
        return False
    return (
        len({cells[0] for cells in rows}) == len(rows)
        and any(cells[-1].strip() for cells in rows)  # not just a trailing delimiter
        and any(is_amount(cells[header.places[0] + 1]) for cells in rows)
    )
