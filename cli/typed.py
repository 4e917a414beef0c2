"""Numbers as people type them: 100,000, 250k, 5% or none."""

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
_LONG_FRACTION = re.compile(r"[1-9]\d*,\d{3}")
# Under this, a level without its percent sign is more likely a slip.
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
            return float(Decimal(repr(_decorated(text[:-1]))).scaleb(3))
        raise ValueError(f"{text!r} is not clear; write the amount in full")
    return _decorated(text)


def _decorated(text: str) -> float:
    from symloss.numeric.data.amounts import read_amount

    reading = read_amount(text)
    # 1500,3000 is rather a list than an amount with four decimals.
    if reading is None or (math.isnan(reading.point) and _LONG_FRACTION.search(text)):
        raise ValueError(f"{text!r} is not one number, such as 100000 or 100,000")
    point, comma, _ = reading
    if math.isnan(point) or math.isnan(comma) or point == comma:
        return comma if math.isnan(point) else point
    context = click.get_current_context(silent=True)
    if abs(point) < abs(comma) or (context and context.params.get("decimal") == ","):
        raise _ambiguous(text, point, comma)
    return point


def _ambiguous(text: str, one: float, other: float) -> ValueError:
    return ValueError(
        f"{text!r} may hold a decimal mark or a thousands separator; write {one:g} or {other:g}"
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
    if _LIST_OR_THOUSANDS.fullmatch(text):
        raise ValueError(
            f"{text!r} may be one size or two; write {text.replace(',', '')}, or repeat the flag"
        )
    return _count(text)


def _share(text: str) -> float:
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
    bare = not text.endswith("%") and _LEAST_PERCENT <= number(text) < 100
    value = _share(text + "%" * bare)
    if not 0 < value < 1:
        raise ValueError(f"{text} is not between 0 and 1, as 0.95 or 95% is")
    return value


def proportion(text: str) -> str | None:
    """A proportion as `fit` takes it, which also reads fractions and names what is wrong."""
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
