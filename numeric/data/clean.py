"""Reading a block of regular rows at C speed. Whatever might need a message is left alone."""

import io
import re

import numpy as np

from symloss.numeric.data.dialect import records
from symloss.numeric.data.labels import mentioned_words
from symloss.numeric.data.rows import RowReader

_NEWLINE, _SPACE, _QUOTE = b'\n "'


def read_clean(block: bytes, first: int, delimiter: str, reader: RowReader) -> int:
    """Give `reader` all the lines of `block`, from row `first`, or none. Returns how many."""
    if not reader.width or not delimiter.isascii():
        return 0
    text = np.frombuffer(block, np.uint8)
    ends = _cell_ends(text, ord(delimiter), reader.width)
    if ends is None or max(reader.header.places) >= reader.width:
        return 0
    starts = np.concatenate([[0], ends.ravel()[:-1] + 1]).reshape(ends.shape)
    if delimiter == " " and (starts == ends).any():
        return 0
    readings = []
    for column, place in zip(reader.columns, reader.header.places, strict=True):
        readings.append(column.read_block(_lines(text, starts[:, place], ends[:, place])))
        if readings[-1] is None:
            return 0
    solid = (text > _SPACE) & (text != _QUOTE)
    solid[ends] = False
    filled = np.logical_or.reduceat(solid, starts.ravel()).reshape(ends.shape)
    worded = _worded_rows(block, delimiter) if reader.summaries else {}
    return len(ends) if reader.extend(first, readings, filled, worded) else 0


def _cell_ends(text: np.ndarray, delimiter: int, width: int) -> np.ndarray | None:
    """Where each cell of each row ends, if every line is one row of `width` cells."""
    breaks = text == _NEWLINE
    parting = breaks | (text == delimiter)
    quotes = text == _QUOTE
    if quotes.any():
        # A quotation mark must enclose a whole cell, or be doubled. The block ends in a line break.
        places, beside = np.flatnonzero(quotes), parting | quotes
        if not (beside[places[::2] - 1].all() and beside[places[1::2] + 1].all()):
            return None
        parting &= ~np.logical_xor.accumulate(quotes)
    ends = np.flatnonzero(parting)
    if len(ends) != width * np.count_nonzero(breaks) or not breaks[ends[width - 1 :: width]].all():
        return None
    return ends.reshape(-1, width)


def _lines(text: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> bytes:
    """The cells between these places, one to a line and without their quotation marks."""
    enclosed = text[starts] == _QUOTE
    starts, lengths = starts + enclosed, ends - starts - 2 * enclosed + 1
    stops = np.cumsum(lengths)
    cells = text[np.repeat(starts - stops + lengths, lengths) + np.arange(stops[-1])]
    cells[stops - 1] = _NEWLINE
    return cells[:-1].tobytes()


def _worded_rows(block: bytes, delimiter: str) -> dict[int, list[str]]:
    """The cells of the lines that may name a statistic, by their place in the block."""
    words = mentioned_words(block)
    if not words:
        return {}
    search = re.compile(b"|".join(map(re.escape, words))).search
    places = [place for place, line in enumerate(block.lower().split(b"\n")) if search(line)]
    lines = block.split(b"\n")
    chosen = io.BytesIO(b"\n".join(lines[place] for place in places))
    return dict(zip(places, records(chosen, delimiter, strict=False), strict=True))
