"""Reading claim amounts from a file as people save it."""

import warnings
from collections.abc import Collection, Mapping
from typing import Any, overload

import numpy as np

from symloss.numeric.data.column import Column, FlagColumn
from symloss.numeric.data.delimited import read_text
from symloss.numeric.data.dialect import NAMED_DELIMITERS, text_table
from symloss.numeric.data.rows import RowReader
from symloss.numeric.data.source import Source, read_bytes, source_name, to_utf8
from symloss.numeric.data.table import Header, name_key
from symloss.numeric.data.workbook import is_workbook, sheet_table


class ClaimsWarning(UserWarning):
    """Rows of a claims file were left out, or were kept although they may not be claims."""


@overload
def read_claims(source: Source, column: str | None = None, **options: Any) -> np.ndarray: ...


@overload
def read_claims(source: Source, column: list[str], **options: Any) -> dict[str, np.ndarray]: ...


def read_claims(  # type: ignore[misc]
    source: Source,
    column: str | list[str] | None = None,
    *,
    sheet: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header_row: int | None = None,
    skip_blank: bool = False,
    totals: str | None = None,
    unlimited: Mapping[str, str] | None = None,
    flags: Collection[str] = (),
    notes: list[str] | None = None,
) -> np.ndarray | dict[str, np.ndarray]:
    """The amounts in a CSV, TSV or xlsx file of at most 2 GiB.

    Whatever is ambiguous or not an amount raises ValueError, which names the row and the remedy.
    Rows that are left out are named in a ClaimsWarning.

    source: a path, an open file, or "-" for standard input.
    column: its name, in any case; not needed if there is only one. A list of names, the claims
        first, gives a dict of arrays.
    sheet, encoding: found from the file if left out.
    delimiter: likewise. One character, "tab", "space", or "none" for a single column.
    decimal: "." or ","; needed only if no amount shows which it is, as in a column of 1.234.
    header_row: the row of names, from 1. With 0 there is none, and the columns are "1", "2", ...
    skip_blank: leave out rows whose amount is empty or marked as missing.
    totals: "skip" or "keep" the rows that look like totals or other summaries.
    unlimited: for each column of limits, the text that means no limit, as in {"limit": "-99"}.
        That text, "inf" and "unlimited" are read as infinity there.
    flags: the columns that hold yes or no, as 1/0 or TRUE/FALSE. They are read as booleans.
    notes: a list that takes the messages in place of warnings, which no one thread can catch.
    """
    several = isinstance(column, list | tuple)
    wanted = [str(name) for name in ([] if column is None else column if several else [column])]
    delimiter = delimiter and NAMED_DELIMITERS.get(delimiter.lower(), delimiter)
    _check_options(delimiter, decimal, header_row, totals)
    no_limit = {name_key(name): str(text) for name, text in (unlimited or {}).items()}
    yes_or_no = {name_key(name) for name in ([flags] if isinstance(flags, str) else flags)}

    def columns(header: Header) -> list[Column]:
        names = [header.names[place] for place in header.places]
        return [
            FlagColumn(name)
            if name_key(name) in yes_or_no
            else Column(name, decimal, no_limit.get(name_key(name)))
            for name in names
        ]

    try:
        content = read_bytes(source)
        if is_workbook(content):
            header, rows = sheet_table(content, wanted, sheet, header_row)
            reader = RowReader(header, None, columns(header), skip_blank, totals)
            for row in rows:
                reader.add(*row)
        elif sheet is not None:
            raise ValueError(f"it is not a workbook, so sheet={sheet!r} does not apply")
        else:
            content = to_utf8(content, encoding, wanted)
            content, header, delimiter = text_table(content, wanted, delimiter, header_row)
            reader = RowReader(header, delimiter, columns(header), skip_blank, totals)
            read_text(content, delimiter, reader)
        amounts = reader.finish()
    except ValueError as error:
        raise ValueError(f"{source_name(source)}: {error}") from None
    for note in reader.notes():
        message = f"{source_name(source)}: {note}"
        if notes is None:
            warnings.warn(message, ClaimsWarning, stacklevel=2)
        else:
            notes.append(message)
    return dict(zip(wanted, amounts, strict=True)) if several else amounts[0]


def _check_options(
    delimiter: str | None, decimal: str | None, header_row: int | None, totals: str | None
) -> None:
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise ValueError(
            f"the delimiter must be one character, 'tab', 'space' or 'none', not {delimiter!r}"
        )
    if decimal not in (None, ".", ","):
        raise ValueError(f"the decimal mark must be '.' or ',', not {decimal!r}")
    if header_row is not None and header_row < 0:
        raise ValueError(f"header_row counts from 1, or is 0 for no header, not {header_row}")
    if totals not in (None, "skip", "keep"):
        raise ValueError(f"totals must be 'skip' or 'keep', not {totals!r}")
