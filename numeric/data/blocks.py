"""The fast path for delimited text: read a whole block of rows with NumPy operations on its bytes.

It applies only to a regular block, in which every line is one row of the expected width, and every
wanted cell is an amount in a style seen before. Any block that might need an error or a warning is
declined, and is then read row by row (rows.py), so that each message has only one source.
"""

import io
import re

import numpy as np

from symloss.numeric.data.dialect import records
from symloss.numeric.data.labels import mentioned_words
from symloss.numeric.data.rows import RowReader

_NEWLINE, _SPACE, _QUOTE = b'\n "'


def read_block(block: bytes, first: int, delimiter: str, reader: RowReader) -> int:
    """Give `reader` all the lines of `block`, numbered from `first`, or none. Return how many."""
    if not reader.width or not delimiter.isascii():
        return 0
    text = np.frombuffer(block, np.uint8)
    ends = _cell_ends(text, ord(delimiter), reader.width)
    if ends is None or max(reader.header.places) >= reader.width:
        return 0
    starts = np.concatenate([[0], ends.ravel()[:-1] + 1]).reshape(ends.shape)
    # Several spaces in a row are one delimiter, not empty cells.
    if delimiter == " " and (starts == ends).any():
        return 0
    readings = []
    for column, place in zip(reader.columns, reader.header.places, strict=True):
        values = column.read_block(_one_to_a_line(text, starts[:, place], ends[:, place]))
        if values is None:
            return 0
        readings.append(values)
    is_content = (text > _SPACE) & (text != _QUOTE)
    is_content[ends] = False
    filled = np.logical_or.reduceat(is_content, starts.ravel()).reshape(ends.shape)
    labelled = _rows_naming_statistics(block, delimiter) if reader.summaries else {}
    return len(ends) if reader.extend(first, readings, filled, labelled) else 0


def _cell_ends(text: np.ndarray, delimiter: int, width: int) -> np.ndarray | None:
    """The offset after each cell, by row and column; None unless each line has `width` cells."""
    breaks = text == _NEWLINE
    separators = breaks | (text == delimiter)
    quotes = text == _QUOTE
    if quotes.any():
        # A quotation mark must enclose a whole cell, or be doubled. The block ends in a line break.
        places, may_touch_quote = np.flatnonzero(quotes), separators | quotes
        if not (may_touch_quote[places[::2] - 1].all() and may_touch_quote[places[1::2] + 1].all()):
            return None
        # After an odd number of quotation marks, a delimiter is part of a cell.
        separators &= ~np.logical_xor.accumulate(quotes)
    ends = np.flatnonzero(separators)
    if len(ends) != width * np.count_nonzero(breaks) or not breaks[ends[width - 1 :: width]].all():
        return None
    return ends.reshape(-1, width)


def _one_to_a_line(text: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> bytes:
    """The cells between these offsets, one to a line and without their quotation marks."""
    enclosed = text[starts] == _QUOTE
    starts, lengths = starts + enclosed, ends - starts - 2 * enclosed + 1
    stops = np.cumsum(lengths)
    # Gather each cell with the byte after it, which then becomes the line break.
    cells = text[np.repeat(starts - stops + lengths, lengths) + np.arange(stops[-1])]
    cells[stops - 1] = _NEWLINE
    return cells[:-1].tobytes()


def _rows_naming_statistics(block: bytes, delimiter: str) -> dict[int, list[str]]:
    """The cells of the lines that may name a statistic, by their place in the block."""
    words = mentioned_words(block)
    if not words:
        return {}
    search = re.compile(b"|".join(map(re.escape, words))).search
    places = [place for place, line in enumerate(block.lower().split(b"\n")) if search(line)]
    lines = block.split(b"\n")
    chosen = io.BytesIO(b"\n".join(lines[place] for place in places))
    return dict(zip(places, records(chosen, delimiter, strict=False), strict=True))
