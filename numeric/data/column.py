"""Collect the values of one column, and decide whether its decimal mark is a point or a comma.

Each cell is stored under both readings (amounts.py), and may give clues. "12,5" is a number only
with a decimal comma, so it requires that mark. "1,234" is a number under both, and a whole one with
a decimal point, so it is ambiguous. At the end the mark is the one that was given or is required.
Failing that, an ambiguous column takes the mark of the other columns, or is refused.
"""

import math
import re
from array import array
from collections.abc import Collection, Iterable
from enum import Enum, auto
from typing import Any

import numpy as np

from symloss.numeric.data.amounts import DASHES, Reading, UncalculatedFormula, is_blank, read_amount
from symloss.numeric.data.table import quoted

NO_LIMIT = ("inf", "+inf", "infinity", "unlimited", "no limit", "∞")

_YES = "true t yes y censored wahr ja vrai oui verdadero sí si sim"
_NO = "false f no n uncensored falsch nein nee faux non falso não"
_FLAGS = dict.fromkeys(_YES.split(), 1.0) | dict.fromkeys(_NO.split(), 0.0)
# With these, 1,234 is no amount with three decimals.
_POINT_CURRENCIES = {"$", "US$", "USD", "£", "GBP", "¥", "JPY", "₹", "INR"}
# The shape of a cell is its text with 1 for every digit, so "$1,111.11" stands for many cells. A
# leading 0 stays, since 0,125 is no thousand. It is first marked by 0xff, which UTF-8 never uses.
_LEADING_ZERO = re.compile(rb"0(?<!\d0)(?<!\d[.,]0)")
_SHAPE = bytes.maketrans(b"023456789\xff", b"1111111110")
_EXPONENT = re.compile(rb"\d[eE][-+]?\d")
_COMMA_AS_POINT = bytes.maketrans(b",", b".")
# Up to 15 digits are exact as a float, so that one division rounds them correctly.
_POWERS_OF_TEN = np.array([10**digits for digits in range(16)], float)

# The values if the decimal mark is a point, and if it is a comma.
Readings = tuple[np.ndarray, np.ndarray]


class Clue(Enum):
    """What a cell can show about how its column is written."""

    CURRENCY = auto()
    REQUIRED_MARK = auto()  # the only decimal mark with which the cell is a number
    WHOLE_WITH_MARK = auto()  # the decimal mark with which an ambiguous cell is a whole number


class Column:
    """The amounts of one column so far.

    `decimal` is the decimal mark, if the user gave it. `no_limit`, if given, is a text that stands
    for infinity, as then do "inf" and "unlimited".
    """

    def __init__(self, name: str, decimal: str | None, no_limit: str | None) -> None:
        self.name = name
        self._decimal = decimal
        self._special_values: dict[str, float] = {}
        if no_limit is not None:
            self._special_values = dict.fromkeys((no_limit.strip().lower(), *NO_LIMIT), math.inf)
        self._values = {".": array("d"), ",": array("d")}
        # For each kind of clue, the currencies or marks shown, each with the first cell that did.
        self._clues: dict[Clue, dict[str, str]] = {kind: {} for kind in Clue}

    def read(self, cell: Any) -> Reading | None:
        """Both readings of a cell, or None if it holds no value of this column."""
        if self._special_values:
            value = self._special_values.get(("" if cell is None else str(cell)).strip().lower())
            if value is not None:
                return Reading(value, value)
        return read_amount(cell)

    def is_missing(self, cell: Any) -> bool:
        return is_blank(cell)

    def refusal(self, row: int, cell: Any) -> ValueError:
        """The error for a cell that holds no usable value."""
        problem = (
            f"the formula {quoted(cell)} has no saved value; open the workbook in a spreadsheet "
            "program, and save it again"
            if isinstance(cell, UncalculatedFormula)
            else self._problem(cell)
        )
        return ValueError(f"row {row}, column {quoted(self.name)}: {problem}")

    def _problem(self, cell: Any) -> str:
        text = "" if cell is None else str(cell).strip()
        if is_blank(cell):
            fill = "write 0 if it is zero" if text in DASHES else "fill it in"
            problem = (
                f"the amount is missing ({quoted(text)}); {fill}, or leave such rows out with "
                "skip_blank=True"
            )
        elif self.read(cell):
            problem = f"{quoted(cell)} is negative; correct or remove the row"
        else:
            problem = f"{quoted(cell)} is not a finite number; correct or remove the row"
        if self._special_values:
            marker = f"{{{quoted(self.name)}: {quoted(text)}}}"
            problem += f". If it means that there is no limit, give unlimited={marker}"
        return problem

    def add(self, row: int, cell: Any, reading: Reading | None) -> None:
        """Append a cell with its `reading`, and note its clues. Refuse one that is no amount."""
        if reading is None or reading.point < 0 or reading.comma < 0:
            raise self.refusal(row, cell)
        self._values["."].append(reading.point)
        self._values[","].append(reading.comma)
        for kind, shown in clues_of(reading):
            if shown not in self._clues[kind]:
                self._clues[kind][shown] = f"{quoted(cell)} in row {row}"

    def read_block(self, cells: bytes) -> Readings | None:
        """The readings of cells given one to a line; None if one is bad or has a new clue.

        Only one cell of each shape goes through the full parser. All cells are then stripped to
        their digits, provided that doing so gives the same number for each shape.
        """
        if self._special_values:
            return self._read_distinct(cells.split(b"\n"))
        shapes = list(set(_LEADING_ZERO.sub(b"\xff", cells).translate(_SHAPE).split(b"\n")))
        readings = self._known_readings(shapes)
        if readings is None:
            return None
        shape_lines = b"\n".join(shapes)
        kept = b"0123456789\n" + (b"eE+-" if _EXPONENT.search(shape_lines) else b"")
        # While the mark is unknown, the two readings differ only if a cell was ambiguous.
        marks = self.decimal_mark or (".," if self._clues[Clue.WHOLE_WITH_MARK] else ".")
        values = []
        for mark in marks:
            try:
                stripped = self._stripped_numbers(shape_lines, kept, mark)
                if (stripped != readings[:, ".,".index(mark)]).any():
                    return None
                values.append(self._stripped_numbers(cells, kept, mark))
            except ValueError:  # what is left of a cell is no number
                return None
        return (values[0], values[-1]) if np.isfinite(values).all() else None

    def _stripped_numbers(self, lines: bytes, kept: bytes, mark: str) -> np.ndarray:
        """The number on each line, read from only its decimal `mark` and the bytes in `kept`."""
        for currency in self._clues[Clue.CURRENCY]:  # "kr." and "EUR" hold a point and an E
            lines = lines.replace(currency.encode(), b"")
        dropped = bytes(set(range(256)) - {*kept, ord(mark)})
        return _parse_lines(lines.translate(_COMMA_AS_POINT, dropped))

    def _read_distinct(self, cells: list[bytes]) -> Readings | None:
        """`read_block` for a column with words, which has few distinct cells. Each is parsed."""
        places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
        readings = self._known_readings(places)
        if readings is None:
            return None
        point, comma = readings[np.fromiter(map(places.__getitem__, cells), int)].T
        return point, comma

    def _known_readings(self, cells: Iterable[bytes]) -> np.ndarray | None:
        """Both readings of each cell, if `add` would have nothing to refuse or to note."""
        pairs = []
        for cell in cells:
            reading = self.read(cell.decode())
            if reading is None or reading.point < 0 or reading.comma < 0:
                return None
            if any(shown not in self._clues[kind] for kind, shown in clues_of(reading)):
                return None
            pairs.append(reading[:2])
        return np.array(pairs)

    def extend(self, readings: Readings) -> None:
        """Append what `read_block` returned."""
        for values, more in zip(self._values.values(), readings, strict=True):
            values.frombytes(more.tobytes())

    @property
    def decimal_mark(self) -> str | None:
        """The mark that was given or that the cells so far have shown."""
        return self._decimal or next(iter(self._clues[Clue.REQUIRED_MARK]), None)

    def values(self, read: Collection[str], unread: Collection[str]) -> np.ndarray:
        """The finished column.

        `read` holds the decimal marks of the columns that are being read, and `unread` those that
        the file's other columns of amounts require.
        """
        if len(self._clues[Clue.CURRENCY]) > 1:
            first, second, *_ = self._clues[Clue.CURRENCY].values()
            raise self._error(f"{first} and {second} differ in currency; convert them to one")
        return np.frombuffer(self._values[self._shown_mark() or self._inferred_mark(read, unread)])

    def _shown_mark(self) -> str | None:
        """`decimal_mark`, after checking that no cell contradicts it."""
        required = self._clues[Clue.REQUIRED_MARK]
        if len(required) > 1:
            raise self._error(
                f"{required['.']} needs a decimal point and {required[',']} a decimal comma; "
                "write all amounts one way"
            )
        for mark, place in required.items():
            if self._decimal not in (None, mark):
                raise self._error(
                    f"{place} is not a number with the decimal mark {self._decimal!r}; "
                    f"correct it, or give decimal={mark!r}"
                )
        return self.decimal_mark

    def _inferred_mark(self, read: Collection[str], unread: Collection[str]) -> str:
        """The decimal mark of a column in which no cell requires one."""
        whole = self._clues[Clue.WHOLE_WITH_MARK]
        if not whole:
            return "."
        if len(read) == 1:
            return next(iter(read))
        # An unread column may hold times or codes. So it, like a currency, counts only in favour of
        # the likelier reading, which is the one that makes the amounts whole.
        by_currency = {"."} if self._clues[Clue.CURRENCY].keys() & _POINT_CURRENCIES else set()
        if not read and len(whole) == 1 and whole.keys() == {*unread, *by_currency}:
            return next(iter(whole))
        raise self._error(
            f"{next(iter(whole.values()))} may hold a decimal mark or a thousands separator, and "
            "no other cell tells which; give decimal='.' or decimal=','"
        )

    def _error(self, problem: str) -> ValueError:
        return ValueError(f"column {quoted(self.name)}: {problem}")


class FlagColumn(Column):
    """A column of yes or no, in words or as 1 and 0. Its values are booleans."""

    def __init__(self, name: str) -> None:
        super().__init__(name, None, None)
        self._special_values = _FLAGS

    def read(self, cell: Any) -> Reading | None:
        reading = super().read(cell)
        if reading is None or reading.currency:
            return None
        # 1.000 is no thousand here.
        value = next((value for value in reading[:2] if value in (0, 1)), None)
        return None if value is None else Reading(float(value), float(value))

    def is_missing(self, cell: Any) -> bool:
        # An empty flag often means no, and leaving those rows out would keep only the censored.
        return False

    def _problem(self, cell: Any) -> str:
        return (
            f"{quoted('' if cell is None else cell)} is neither yes nor no; write 1 or 0, TRUE or "
            "FALSE, or yes or no in every row"
        )

    def values(self, read: Collection[str], unread: Collection[str]) -> np.ndarray:
        return super().values(read, unread).astype(bool)


def _parse_lines(lines: bytes) -> np.ndarray:
    """The number on each line, with 0 for an empty one.

    Integers parse five times as fast as floats. So short decimals are parsed without their point,
    and divided by a power of ten.
    """
    lines = b"0" + lines.replace(b"\n", b"\n0")
    text = np.frombuffer(lines + b"\n", np.uint8)
    ends = np.flatnonzero(text == ord("\n"))
    if (
        lines.translate(None, b"0123456789.\n")
        or np.diff(ends, prepend=-1).max() > len(_POWERS_OF_TEN) + 1
    ):
        return np.fromiter(map(float, lines.split(b"\n")), float)
    points = np.flatnonzero(text == ord("."))
    rows, decimals = np.searchsorted(ends, points), np.zeros_like(ends)
    decimals[rows] = ends[rows] - points - 1
    return np.fromstring(lines.replace(b".", b""), np.int64, sep="\n") / _POWERS_OF_TEN[decimals]


def clues_of(reading: Reading) -> list[tuple[Clue, str]]:
    """Each clue that a cell gives, with the currency or the decimal mark that it shows."""
    point, comma, currency = reading
    clues = [(Clue.CURRENCY, currency)] if currency else []
    if math.isnan(point) or math.isnan(comma):
        clues.append((Clue.REQUIRED_MARK, "," if math.isnan(point) else "."))
    elif point != comma:
        clues.append((Clue.WHOLE_WITH_MARK, "." if point > comma else ","))
    return clues
