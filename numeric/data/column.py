"""Collecting one column, and settling its decimal mark from the cells that show it."""

import math
from array import array
from typing import Any

import numpy as np

from symloss.numeric.data.amounts import Reading, is_blank, read_amount
from symloss.numeric.data.table import option, quoted

_NO_LIMIT = ("inf", "infinity", "unlimited", "∞")


class Column:
    """`no_limit`, if given, is a text that stands for infinity, as do "inf" and "unlimited"."""

    def __init__(self, name: str, decimal: str | None, no_limit: str | None) -> None:
        self.name = name
        self._decimal = decimal
        self._no_limit = () if no_limit is None else (no_limit.strip().lower(), *_NO_LIMIT)
        self._values = {".": array("d"), ",": array("d")}
        self._first_needing: dict[str, str] = {}
        self._first_ambiguous = ""
        self._first_in_currency: dict[str, str] = {}

    def read(self, cell: Any) -> Reading | None:
        if self._no_limit and ("" if cell is None else str(cell)).strip().lower() in self._no_limit:
            return Reading(math.inf, math.inf)
        return read_amount(cell)

    def refusal(self, row: int, cell: Any) -> ValueError:
        """The error for a cell that holds no usable amount."""
        reading = self.read(cell)
        if is_blank(cell):
            problem = (
                f"the amount is missing ({quoted(cell or '')}); fill it in, or leave such rows out "
                f"with {option('skip_blank')}"
            )
        elif reading:
            problem = f"{quoted(cell)} is negative; correct or remove the row"
        else:
            problem = f"{quoted(cell)} is not a finite number; correct or remove the row"
        if self._no_limit:
            problem += f". If it means that there is no limit, give it to {option('unlimited')}"
        return ValueError(f"row {row}, column {quoted(self.name)}: {problem}")

    def add(self, row: int, cell: Any, reading: Reading | None) -> None:
        if reading is None or reading.point < 0 or reading.comma < 0:
            raise self.refusal(row, cell)
        point, comma, currency = reading
        self._values["."].append(point)
        self._values[","].append(comma)
        if currency and currency not in self._first_in_currency:
            self._first_in_currency[currency] = _place(row, cell)
        if point == comma:
            return
        mark = "." if math.isnan(comma) else "," if math.isnan(point) else None
        if mark is None:
            self._first_ambiguous = self._first_ambiguous or _place(row, cell)
        elif mark not in self._first_needing:
            self._first_needing[mark] = _place(row, cell)

    @property
    def decimal_mark(self) -> str | None:
        """The mark that was given or that the cells so far have shown."""
        return self._decimal or next(iter(self._first_needing), None)

    def accepts(self, values: np.ndarray) -> bool:
        """Whether numbers parsed elsewhere are amounts, and none a stand-in for no limit."""
        marker = read_amount(self._no_limit[0]) if self._no_limit else None
        if marker and np.isin(values, marker[:2]).any():
            return False
        return bool(values.min() >= 0 and values.max() < np.inf)

    def extend(self, values: np.ndarray) -> None:
        for readings in self._values.values():
            readings.frombytes(values.tobytes())

    def amounts(self) -> np.ndarray:
        if len(self._first_in_currency) > 1:
            first, second, *_ = self._first_in_currency.values()
            raise self._error(f"{first} and {second} differ in currency; convert them to one")
        return np.frombuffer(self._values[self._checked_mark()])

    def _checked_mark(self) -> str:
        needed = self._first_needing
        if len(needed) > 1:
            raise self._error(
                f"{needed['.']} needs a decimal point and {needed[',']} a decimal comma; "
                "write all amounts one way"
            )
        for mark, place in needed.items():
            if self._decimal not in (None, mark):
                raise self._error(
                    f"{place} is not a number with the decimal mark {self._decimal!r}; "
                    f"correct it, or change {option('decimal')}"
                )
            return mark
        if self._first_ambiguous and not self._decimal:
            raise self._error(
                f"{self._first_ambiguous} may hold a decimal mark or a thousands separator, and no "
                f"other row tells which; give the decimal mark, '.' or ',', to {option('decimal')}"
            )
        return self._decimal or "."

    def _error(self, problem: str) -> ValueError:
        return ValueError(f"column {quoted(self.name)}: {problem}")


def _place(row: int, cell: Any) -> str:
    return f"{quoted(cell)} in row {row}"
