"""Parsing a block of plain rows at C speed. Whatever might need a message is left alone."""

import re

import numpy as np

from symloss.numeric.data.rows import RowReader
from symloss.numeric.data.totals import may_mention_total

_SWAP_MARKS = bytes.maketrans(b".,", b",.")
# NumPy reads "1." and ".5" whichever the mark is; the row reader has its own rules for them.
_BARE_MARK = re.compile(rb"\.(?:(?<=\d\.)(?!\d)|(?<!\w\.)(?=\d))")


def read_clean(block: bytes, delimiter: str, reader: RowReader) -> list[np.ndarray] | None:
    """The reader's columns if every line of `block` is a full row of plain amounts, else None."""
    marks = {column.decimal_mark for column in reader.columns}
    if reader.width != len(reader.header.names) or marks >= {".", ","}:
        return None
    if reader.seeks_totals and may_mention_total(block):
        return None
    if "," in marks:
        block = block.translate(_SWAP_MARKS)
        delimiter = delimiter.encode().translate(_SWAP_MARKS).decode()
    layout = delimiter, reader.width, reader.header.places
    amounts = None if _BARE_MARK.search(block) else _parse(block, *layout, "f8")
    if amounts is None or not all(
        column.accepts(values) for column, values in zip(reader.columns, amounts, strict=True)
    ):
        return None
    # The first decimal mark of a column is for the row reader to see: 2.000 may be two thousand.
    if None in marks and b"." in block:
        texts = _parse(block, *layout, "U40") or []
        for column, cells in zip(reader.columns, texts, strict=True):
            if column.decimal_mark is None and (np.strings.find(cells, ".") >= 0).any():
                return None
    return amounts


def _parse(
    block: bytes, delimiter: str, width: int, places: list[int], kind: str
) -> list[np.ndarray] | None:
    text = block.decode().removesuffix("\n")
    lines = text.split("\n")
    if not lines[0] or _has_stray_quote(text, delimiter):
        return None
    # A field for every column makes NumPy refuse a row of another width, which `usecols` would not.
    fields = [(str(place), kind if place in places else "U1") for place in range(width)]
    try:
        records = np.loadtxt(
            lines, dtype=fields, delimiter=delimiter, quotechar='"', comments=None, ndmin=1
        )
    except ValueError:
        return None
    return [records[str(place)] for place in places] if len(records) == len(lines) else None


def _has_stray_quote(text: str, delimiter: str) -> bool:
    """Whether a quotation mark does not enclose a whole cell. NumPy would read "1"2 as 12."""
    if '"' not in text:
        return False
    inside = rf"[^{re.escape(delimiter)}\n]"
    return '"' in re.sub(rf'"(?<!{inside}")[^"\n]*(?:""[^"\n]*)*"(?!{inside})', "", text)
