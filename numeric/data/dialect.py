"""How a text file is written: its delimiter, its header, and the habits of R."""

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
DECLARED = re.compile(rb'"?sep=([\t -~])"?\n', re.IGNORECASE)

_DELIMITERS = (ONE_COLUMN, "\t", ";", "|", ",")
# R's write.table escapes a quotation mark with a backslash. No other file has text right after one.
_ESCAPED_QUOTE = re.compile(rb'\\"\w')
_TRAILING_SPACES = re.compile(rb"(?<! ) +$", re.MULTILINE)
# Neither 1 050 nor a row with a single number, unless it is the last, can be two columns.
_ONE_NUMBER = re.compile(rb'^(?:[\d.,]+ *\n|"?[\d ]+ 0\d|"[\d .,]+"$)', re.MULTILINE)
_SPACED_NUMBERS = re.compile(r"\d+(?: [\d.,]+)+")


def text_table(
    content: bytes, wanted: Sequence[str], delimiter: str | None, header_row: int | None
) -> tuple[bytes, Header, str]:
    """`content` as plain CSV, its header, and the delimiter that gives that the most columns."""
    if b"\\" in content and _ESCAPED_QUOTE.search(content):
        content = content.replace(b'\\"', b'""')
    if declared := DECLARED.match(content):
        delimiter = delimiter or declared[1].decode()
    length = HEAD_ROWS + (header_row or 0)
    heads = {
        mark: _head(content, mark, length) for mark in ([delimiter] if delimiter else _DELIMITERS)
    }
    headers = _headers(heads, wanted, header_row)
    # Names and amounts may hold spaces, so a space parts cells only where nothing else does.
    if not delimiter and all(len(header.names) == 1 for header in headers.values()):
        spaced = _head(content, " ", length)
        if _is_table(spaced, heads[ONE_COLUMN], content, header_row):
            heads = {" ": spaced}
            if (parted := _headers(heads, wanted, header_row)) or not wanted:
                headers = headers | parted if parted else {}
    several = not wanted and len(likely_names(list(heads.values()), header_row)) > 1
    if not headers or several:
        raise no_header(list(heads.values()), wanted, header_row)
    stated = delimiter is not None
    headers = {mark: _with_row_names(one, mark, content, stated) for mark, one in headers.items()}
    mark = max(headers, key=lambda mark: len(headers[mark].names))
    if header_row == 0 and mark == "," and not delimiter:
        _refuse_ambiguous_commas(heads[ONE_COLUMN])
    if mark == " ":
        content = _TRAILING_SPACES.sub(b"", content)
    return content, headers[mark], mark


def records(stream: io.BytesIO, delimiter: str, *, strict: bool) -> Any:
    # Lines are drawn one at a time, so that the stream always stands at the end of a record.
    lines = map(bytes.decode, stream)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _head(content: bytes, delimiter: str, length: int) -> list[Row]:
    reader = records(io.BytesIO(content), delimiter, strict=False)
    head: list[Row] = []
    with suppress(csv.Error):
        while len(head) < length:
            number = reader.line_num + 1
            if (cells := next(reader, None)) is None:
                break
            head.append((number, cells[:-1] if delimiter == " " and cells[-1:] == [""] else cells))
    return head[1:] if DECLARED.match(content) else head


def _headers(
    heads: dict[str, list[Row]], wanted: Sequence[str], row: int | None
) -> dict[str, Header]:
    return {
        mark: header for mark, head in heads.items() if (header := find_header(head, wanted, row))
    }


def _is_table(spaced: list[Row], lines: list[Row], content: bytes, header_row: int | None) -> bool:
    """Whether spaces part the cells: most rows then hold an amount, and are of one width."""
    first = header_row or 0
    rows = [cells for number, cells in spaced if number > first and any(map(is_amount, cells))]
    texts = [(number, cells[0].strip()) for number, cells in lines if filled(cells)]
    amounts = [(number, text) for number, text in texts if is_amount(text)]
    apart = [(number, text) for number, text in amounts if _SPACED_NUMBERS.fullmatch(text)]
    # Titles may hold numbers too, and one bad row does not make a table of a column.
    if 2 * len(amounts) > len(rows) and (
        sum(number >= amounts[0][0] for number, _ in texts) <= len(amounts) + 1
    ):
        if 2 * len(apart) >= len(amounts) and not _ONE_NUMBER.search(content):
            raise _one_or_two(*apart[0], "space")
        return False
    widths = [len(cells) for cells in rows]
    width = max(widths, key=widths.count, default=0)
    if width < 2 or 2 * widths.count(width) <= len(rows):
        return False
    headless = len(rows) == len(texts)
    return headless or any(
        width - len(cells) in (0, 1) and not set("".join(cells)) & set(_DELIMITERS)
        for _, cells in spaced
        if cells and not any(map(is_amount, cells))
    )


def _refuse_ambiguous_commas(lines: list[Row]) -> None:
    texts = [(number, cells[0]) for number, cells in lines if filled(cells)]
    if all(is_amount(text) for _, text in texts):
        raise _one_or_two(*next(line for line in texts if "," in line[1]), ",")


def _one_or_two(number: int, text: str, delimiter: str) -> ValueError:
    return ValueError(
        f"row {number}: {quoted(text)} may be one amount or two columns; give "
        f"delimiter='none' if it is one, or delimiter={delimiter!r}"
    )


def _with_row_names(header: Header, delimiter: str, content: bytes, stated: bool) -> Header:
    """R's write.table starts each row with its name, for which the header has no cell."""
    rows = [cells for _, cells in header.sample]
    if not header.row or {len(cells) for cells in rows} != {len(header.names) + 1}:
        return header
    names = [cells[0] for cells in rows]
    if len(set(names)) < len(names) or not any(cells[-1].strip() for cells in rows):
        return header
    if not any(is_amount(cells[header.places[0] + 1]) for cells in rows):
        return header
    stream = io.BytesIO(content)
    lines = [stream.readline() for _ in range(header.sample[0][0])]
    moved = replace(header, names=["", *header.names], places=[at + 1 for at in header.places])
    in_quotes = lines[header.row - 1].startswith(b'"') and lines[-1].startswith(b'"')
    numbered = all(name.isdecimal() for name in names)
    # An unquoted 1,234 in every row would give each a spare cell too.
    split = any(
        all(is_amount(delimiter.join(cells[at : at + 2])) for cells in rows)
        for at in range(in_quotes, len(header.names))
    )
    if not (in_quotes or (numbered and delimiter != ",")):
        return header
    if split and not (stated or (in_quotes and numbered)):
        return header
    place = header.places[0]
    if place and is_amount(rows[0][place]) and (split or not in_quotes):
        note = "the header is one cell short, so the first cell of each row was taken for its name"
        return replace(moved, note=note)
    return moved
