"""click parameter types for numbers as people type them: 100,000, 250k, 5% or none.

Commas and points mean different things in different countries. Where a text could be read in two
ways, it is refused with both readings, or taken in the likelier one with a warning.
"""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from typing import Any

import click

# 1.234 in English, and a thousand times as much in German.
_POINT_OR_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}\.\d{3}")
# One number, or two in a list.
_LIST_OR_THOUSANDS = re.compile(r"[1-9]\d\d?,[1-9]\d\d")
# A comma with three or more digits after it.
_LONG_FRACTION = re.compile(r"[1-9]\d*,\d{3}")
# Under this, a level without its percent sign is more likely a mistake than a percentage.
_LEAST_PERCENT = 50


class Typed(click.ParamType):
    """Reads a flag's text with `parse`, which raises ValueError with the cause."""

    def __init__(self, name: str, parse: Callable[[str], Any]) -> None:
        self.name = name
        self._parse = parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value.strip()) if isinstance(value, str) else value
        except ValueError as error:
            self.fail(str(error), param, ctx)


def number(text: str) -> float:
    """A number that never runs into thousands, so that 2.000 is two."""
    with suppress(ValueError):
        return float(text.replace(",", ".").replace("\u2212", "-"))
    raise ValueError(f"{text!r} is not a number")


def amount(text: str) -> float:
    """An amount of money, in the forms that a claims file may hold, or in thousands as 250k."""
    if _POINT_OR_THOUSANDS.fullmatch(text):
        # A program that prints a float ends it in no zero, so 1.125 keeps its plain meaning.
        if text.endswith("0"):
            raise _ambiguous(text, float(text.replace(".", "")), float(text))
        click.echo(
            f"Warning: {text} is read as a decimal; if it means {text.replace('.', '')}, "
            "leave out the point",
            err=True,
        )
    with suppress(ValueError):
        return float(text)
    if text[-1:] in ("k", "K"):
        with suppress(ValueError):
            return float(Decimal(repr(_formatted_amount(text[:-1]))).scaleb(3))
        raise ValueError(f"{text!r} is not clear; write the amount in full")
    return _formatted_amount(text)


def _formatted_amount(text: str) -> float:
    """An amount with separators or a currency, read as a cell of a claims file is."""
    from symloss.numeric.data.amounts import read_amount

    reading = read_amount(text)
    # 1500,3000 is rather a list than an amount with four decimals.
    if reading is None or (math.isnan(reading.point) and _LONG_FRACTION.search(text)):
        raise ValueError(f"{text!r} is not one number, such as 100000 or 100,000")
    # The value if the decimal mark is a point, and if it is a comma; NaN where it cannot be.
    point, comma, _ = reading
    if math.isnan(point) or math.isnan(comma) or point == comma:
        return comma if math.isnan(point) else point
    # Both readings are possible. Only 1,234 is taken, as thousands, unless --decimal is a comma.
    context = click.get_current_context(silent=True)
    if abs(point) < abs(comma) or (context and context.params.get("decimal") == ","):
        raise _ambiguous(text, point, comma)
    return point


def _ambiguous(text: str, first: float, second: float) -> ValueError:
    return ValueError(
        f"{text!r} may hold a decimal mark or a thousands separator; write {first:g} or {second:g}"
    )


def _amount_or_zero(text: str) -> float:
    return 0.0 if text.lower() == "none" else amount(text)


def _limit(text: str) -> float:
    from symloss.numeric.data.column import NO_LIMIT

    return math.inf if text.lower() in ("none", *NO_LIMIT) else amount(text)


def _count(text: str) -> int:
    value = amount(text)
    if not value.is_integer():
        raise ValueError(f"{text!r} is not a whole number")
    return int(value)


def _size(text: str) -> int:
    """A sample size. Its flag may be repeated, so 50,100 could be meant as two."""
    if _LIST_OR_THOUSANDS.fullmatch(text):
        raise ValueError(
            f"{text!r} may be one size or two; write {text.replace(',', '')}, or repeat the flag"
        )
    return _count(text)


def _share(text: str) -> float:
    """A part of a whole: 0.05 or 5%."""
    if text.endswith("%"):
        return _percent(number(text[:-1]))
    value = number(text)
    if 1 < value <= 100:
        raise ValueError(f"{text!r} is more than the whole; if it is a percentage, write {text}%")
    return value


def _percent(value: float) -> float:
    # 99.9 / 100 is not the float 0.999.
    return float(Decimal(repr(value)).scaleb(-2))


def _level(text: str) -> float:
    """A confidence level: 0.95, 95% or 95."""
    lacks_sign = not text.endswith("%") and _LEAST_PERCENT <= number(text) < 100
    value = _share(f"{text}%" if lacks_sign else text)
    if not 0 < value < 1:
        raise ValueError(f"{text} is not between 0 and 1, as 0.95 or 95% is")
    return value


def proportion(text: str) -> str | None:
    """A proportion as text for `fit`, or None to have it chosen from the data.

    What is no plain number, such as 150/1451, is passed on for `fit` to read or to refuse.
    """
    text = text.strip()
    if text.lower() in ("", "adaptive", "auto"):
        return None
    try:
        number(text.removesuffix("%"))
    except ValueError:
        return text
    return repr(_share(text))


NUMBER = Typed("number", number)
AMOUNT = Typed("amount", _amount_or_zero)
LIMIT = Typed("amount", _limit)
COUNT = Typed("integer", _count)
SIZE = Typed("integer", _size)
SHARE = Typed("share", _share)
LEVEL = Typed("level", _level)
PROPORTION = Typed("share", proportion)
