"""Collecting one column, and settling its decimal mark from the cells that show it."""

import math
import re
from array import array
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from symloss.numeric.data.amounts import DASHES, Reading, Unsaved, is_blank, read_amount
from symloss.numeric.data.table import quoted

NO_LIMIT = ("inf", "+inf", "infinity", "unlimited", "no limit", "∞")

_YES = "true t yes y censored wahr ja vrai oui verdadero sí si sim"
_NO = "false f no n uncensored falsch nein nee faux non falso não"
_FLAGS = dict.fromkeys(_YES.split(), 1.0) | dict.fromkeys(_NO.split(), 0.0)
# With these, 1,234 is no amount with three decimals.
_POINT_CURRENCIES = {"$", "US$", "USD", "£", "GBP", "¥", "JPY", "₹", "INR"}
# A cell's shape has 1 for each digit but a leading 0, which UTF-8's unused byte carries through.
_LEADING_ZERO = re.compile(rb"0(?<!\d0)(?<!\d[.,]0)")
_SHAPE = bytes.maketrans(b"023456789\xff", b"1111111110")
_EXPONENT = re.compile(rb"\d[eE][-+]?\d")
_COMMA_AS_POINT = bytes.maketrans(b",", b".")
# Up to 15 digits are exact as a float, so that one division rounds them correctly.
_POWERS = np.array([10**digits for digits in range(16)], float)

# The values if the decimal mark is a point, and if it is a comma.
Readings = tuple[np.ndarray, np.ndarray]


class Column:
    """`no_limit`, if given, is a text that stands for infinity, as do "inf" and "unlimited"."""

    def __init__(self, name: str, decimal: str | None, no_limit: str | None) -> None:
        self.name = name
        self._decimal = decimal
        self._words: dict[str, float] = {}
        if no_limit is not None:
            self._words = dict.fromkeys((no_limit.strip().lower(), *NO_LIMIT), math.inf)
        self._values = {".": array("d"), ",": array("d")}
        # The first cell in each currency, that needs each mark, and that is whole under each.
        self._first: dict[str, dict[str, str]] = {"currency": {}, "needs": {}, "whole": {}}

    def read(self, cell: Any) -> Reading | None:
        if self._words:
            value = self._words.get(("" if cell is None else str(cell)).strip().lower())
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
            if isinstance(cell, Unsaved)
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
        if self._words:
            marker = f"{{{quoted(self.name)}: {quoted(text)}}}"
            problem += f". If it means that there is no limit, give unlimited={marker}"
        return problem

    def add(self, row: int, cell: Any, reading: Reading | None) -> None:
        if reading is None or reading.point < 0 or reading.comma < 0:
            raise self.refusal(row, cell)
        self._values["."].append(reading.point)
        self._values[","].append(reading.comma)
        for kind, sign in signs(reading):
            if sign not in self._first[kind]:
                self._first[kind][sign] = f"{quoted(cell)} in row {row}"

    def read_block(self, cells: bytes) -> Readings | None:
        """The readings of cells, one to a line, unless one is bad or shows something new.

        Only one cell of each shape is parsed. The rest is stripped to its digits, which must
        give the same number for that one.
        """
        if self._words:
            return self._read_distinct(cells.split(b"\n"))
        shapes = list(set(_LEADING_ZERO.sub(b"\xff", cells).translate(_SHAPE).split(b"\n")))
        readings = self._familiar(shapes)
        if readings is None:
            return None
        sample = b"\n".join(shapes)
        kept = b"0123456789\n" + (b"eE+-" if _EXPONENT.search(sample) else b"")

        def numbers(lines: bytes, mark: str) -> np.ndarray:
            for currency in self._first["currency"]:
                lines = lines.replace(currency.encode(), b"")
            dropped = bytes(set(range(256)) - {*kept, ord(mark)})
            return _floats(lines.translate(_COMMA_AS_POINT, dropped))

        values = []
        for mark in self.decimal_mark or (".," if self._first["whole"] else "."):
            try:
                if (numbers(sample, mark) != readings[:, ".,".index(mark)]).any():
                    return None
                values.append(numbers(cells, mark))
            except ValueError:
                return None
        return (values[0], values[-1]) if np.isfinite(values).all() else None

    def _read_distinct(self, cells: list[bytes]) -> Readings | None:
        places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
        readings = self._familiar(places)
        if readings is None:
            return None
        point, comma = readings[np.fromiter(map(places.__getitem__, cells), int)].T
        return point, comma

    def _familiar(self, cells: Iterable[bytes]) -> np.ndarray | None:
        """Both readings of each cell, if `add` would have nothing to refuse or to note."""
        pairs = []
        for cell in cells:
            reading = self.read(cell.decode())
            if reading is None or reading.point < 0 or reading.comma < 0:
                return None
            if any(sign not in self._first[kind] for kind, sign in signs(reading)):
                return None
            pairs.append(reading[:2])
        return np.array(pairs)

    def extend(self, readings: Readings) -> None:
        for values, more in zip(self._values.values(), readings, strict=True):
            values.frombytes(more.tobytes())

    @property
    def decimal_mark(self) -> str | None:
        """The mark that was given or that the cells so far have shown."""
        return self._decimal or next(iter(self._first["needs"]), None)

    def values(self, read: Collection[str], unread: Collection[str]) -> np.ndarray:
        """The column, given the decimal marks that the `read` and the `unread` columns show."""
        if len(self._first["currency"]) > 1:
            first, second, *_ = self._first["currency"].values()
            raise self._error(f"{first} and {second} differ in currency; convert them to one")
        return np.frombuffer(self._values[self._own_mark() or self._borrowed_mark(read, unread)])

    def _own_mark(self) -> str | None:
        needed = self._first["needs"]
        if len(needed) > 1:
            raise self._error(
                f"{needed['.']} needs a decimal point and {needed[',']} a decimal comma; "
                "write all amounts one way"
            )
        for mark, place in needed.items():
            if self._decimal not in (None, mark):
                raise self._error(
                    f"{place} is not a number with the decimal mark {self._decimal!r}; "
                    f"correct it, or give decimal={mark!r}"
                )
        return self.decimal_mark

    def _borrowed_mark(self, read: Collection[str], unread: Collection[str]) -> str:
        whole = self._first["whole"]
        if not whole:
            return "."
        if len(read) == 1:
            return next(iter(read))
        # An unread column may hold times or codes, so it counts only for the likelier reading.
        by_currency = {"."} if self._first["currency"].keys() & _POINT_CURRENCIES else set()
        if not read and len(whole) == 1 and whole.keys() == {*unread, *by_currency}:
            return next(iter(whole))
        raise self._error(
            f"{next(iter(whole.values()))} may hold a decimal mark or a thousands separator, and "
            "no other cell tells which; give decimal='.' or decimal=','"
        )

    def _error(self, problem: str) -> ValueError:
        return ValueError(f"column {quoted(self.name)}: {problem}")


class FlagColumn(Column):
    """A column of yes or no."""

    def __init__(self, name: str) -> None:
        super().__init__(name, None, None)
        self._words = _FLAGS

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


def _floats(lines: bytes) -> np.ndarray:
    """The number on each line, or 0. Integers parse five times as fast as floats."""
    lines = b"0" + lines.replace(b"\n", b"\n0")
    text = np.frombuffer(lines + b"\n", np.uint8)
    ends = np.flatnonzero(text == ord("\n"))
    if (
        lines.translate(None, b"0123456789.\n")
        or np.diff(ends, prepend=-1).max() > len(_POWERS) + 1
    ):
        return np.fromiter(map(float, lines.split(b"\n")), float)
    points = np.flatnonzero(text == ord("."))
    rows, decimals = np.searchsorted(ends, points), np.zeros_like(ends)
    decimals[rows] = ends[rows] - points - 1
    return np.fromstring(lines.replace(b".", b""), np.int64, sep="\n") / _POWERS[decimals]


def signs(reading: Reading) -> list[tuple[str, str]]:
    """What a cell shows: its currency, and the mark that it needs or under which it is whole."""
    point, comma, currency = reading
    shown = [("currency", currency)] if currency else []
    if math.isnan(point) or math.isnan(comma):
        shown.append(("needs", "," if math.isnan(point) else "."))
    elif point != comma:
        shown.append(("whole", "." if point > comma else ","))
    return shown
