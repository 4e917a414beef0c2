"""`read_claims`: the amounts in a CSV, TSV or xlsx file, as people save it.

This file checks the options and joins the steps that the package's docstring lists. Nothing
ambiguous is guessed: the error names the row, and the option that would settle it.
"""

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
    r"""Rows of a claims file were left out, or were kept although they may not be claims.

    Examples
    --------
    >>> import io, warnings
    >>> from symloss.numeric.data import ClaimsWarning, read_claims
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", ClaimsWarning)
    ...     losses = read_claims(io.StringIO("loss\n500\nn/a\n900"), "loss", skip_blank=True)
    >>> print(caught[0].message)
    the stream: left out 1 row with a missing amount: row 3
    """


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
    r"""Read the amounts in a CSV, TSV or xlsx file of at most 2 GiB.

    Parameters
    ----------
    source : path or file
        A path, an open file, or "-" for standard input. The content may be gzipped.
    column : str or list of str, optional
        The column's name, in any case. It is not needed if there is only one. For several columns,
        give a list with the claims first.
    sheet : str, optional
        The sheet of a workbook. By default it is the only one with the columns.
    delimiter : str, optional
        One character, "tab", "space", or "none" for a single column. By default it is detected.
    decimal : {".", ","}, optional
        The decimal mark. It is needed only if no amount shows it, as in a column of 1.234.
    encoding : str, optional
        The encoding of a text file. By default it is detected.
    header_row : int, optional
        The row of names, from 1. With 0 there is none, and the columns are "1", "2", ...
    skip_blank : bool, default False
        Leave out the rows whose amount is empty or marked as missing.
    totals : {"skip", "keep"}, optional
        What to do with rows that look like totals or other summaries. By default they are an error.
    unlimited : dict, optional
        For each column of limits, the text that means no limit, as in {"limit": "-99"}. That text,
        "inf" and "unlimited" are read as infinity there.
    flags : list of str, optional
        The columns that hold yes or no, as 1/0 or TRUE/FALSE. They are read as booleans.
    notes : list, optional
        A list that takes the messages in place of warnings, which one thread cannot safely catch.

    Returns
    -------
    numpy.ndarray or dict
        The amounts or, if `column` is a list, an array for each name.

    Raises
    ------
    ValueError
        If anything is ambiguous or is not an amount. The message names the row and the remedy.

    Warns
    -----
    ClaimsWarning
        It names the rows that were left out.

    Examples
    --------
    >>> import io
    >>> from symloss.numeric import read_claims
    >>> text = "policy;loss\nA;1.234,50 EUR\nB;980 EUR\n"
    >>> read_claims(io.StringIO(text), "loss").tolist()
    [1234.5, 980.0]
    """
    several = isinstance(column, list | tuple)
    wanted = []
    if column is not None:
        wanted = [str(name) for name in column] if several else [str(column)]
    delimiter = delimiter and NAMED_DELIMITERS.get(delimiter.lower(), delimiter)
    _check_options(delimiter, decimal, header_row, totals)
    no_limit = {name_key(name): str(text) for name, text in (unlimited or {}).items()}
    flag_columns = {name_key(name) for name in ([flags] if isinstance(flags, str) else flags)}

    def reader_for(header: Header, delimiter: str | None) -> RowReader:
        columns: list[Column] = []
        for name in (header.names[place] for place in header.places):
            if name_key(name) in flag_columns:
                columns.append(FlagColumn(name))
            else:
                columns.append(Column(name, decimal, no_limit.get(name_key(name))))
        return RowReader(header, delimiter, columns, skip_blank, totals)

    try:
        content = read_bytes(source)
        if is_workbook(content):
            header, rows = sheet_table(content, wanted, sheet, header_row)
            reader = reader_for(header, None)
            for number, cells in rows:
                reader.add(number, cells)
        elif sheet is not None:
            raise ValueError(f"it is not a workbook, so sheet={sheet!r} does not apply")
        else:
            content = to_utf8(content, encoding, wanted)
            content, header, delimiter = text_table(content, wanted, delimiter, header_row)
            reader = reader_for(header, delimiter)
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
