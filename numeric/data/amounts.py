"""Parse one cell of a claims file as an amount of money.

A cell may have a sign, a currency and thousands separators, as in "$1,234.50" or "kr. 1.234,-".
By itself "1,234" may be a thousand or about one, so a cell is parsed twice: with a point as the
decimal mark, and with a comma. column.py later chooses between the two from the whole column.
"""

import math
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

_MISSING = frozenset({"", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "."})
# By itself a dash may be zero or unknown. Only the accounting format, which pads it, says zero.
DASHES = frozenset({"-", "--", "\u2013", "\u2014", "\u2212"})
_CURRENCY_CODES = (
    "AED|ARS|AUD|BGN|BRL|CAD|CHF|CLP|CNY|COP|CZK|DKK|EUR|GBP|HKD|HUF|IDR|ILS|INR|ISK|JPY|KES|KRW|"
    "MXN|MYR|NGN|NOK|NZD|PHP|PLN|RMB|RON|RUB|SAR|SEK|SGD|THB|TRY|TWD|UAH|USD|VND|ZAR"
)
CURRENCY = (
    rf"(?:US|CA|AU|NZ|HK|MX|NT|[ACRS])?\$|[£¥€₹₩₪₫₺₽₴₦₱฿元円원]|(?i:{_CURRENCY_CODES}|euros?)|"
    r"(?:[DNS]?[Kk]r|S?Fr|R[ps]|руб|грн|лв)\.?|zł|Kč|Ft|lei|TL|RM|KSh"  # noqa: RUF001
)
# Digits with a currency before or after them. The sign may be a leading or trailing minus, or the
# parentheses of accounting, and may stand on either side of a leading currency.
_AMOUNT = re.compile(
    rf"(?P<sign>[-+(]?) ?(?:(?P<before>{CURRENCY}) *)?(?P<inner>[-(]?)"
    rf"(?P<digits>[\d.,](?:[\d.,' ]*\d)?\.?(?:[eE][-+]?\d+)?)"
    rf"(?: *(?P<after>{CURRENCY}))? ?(?P<end>[-)]?)"
)
# Zero as accountants write it: "nil", or a dash beside a currency.
_ZERO = re.compile(rf"(?i:nil)|(?P<before>{CURRENCY}) *-|- *(?P<after>{CURRENCY})")
# A stroke in place of the cents: 12,- and 12.-- after the decimal mark, or 12:- and 12/- without.
_NO_CENTS = re.compile(r"(?<=\d)([.,:/])(?:--?|=)(?![\d.,])")
# Full-width characters, and special spaces, dashes and apostrophes, become their plain forms, and
# invisible characters are dropped. Unicode's NFKC would also turn 10² into 102.
_PLAIN_FORMS = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},
    **str.maketrans("\xa0\u2007\u2009\u202f\u3000\u2212\u2019\uffe5\uffe1", "     -'¥£"),
    **dict.fromkeys((0x2013, 0x2014), "-"),
    **dict.fromkeys((0, 0x200B, 0x200E, 0x200F, 0xFEFF)),
}
_SWAP_MARKS = str.maketrans(".,", ",.")
_UNGROUPED = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
# Groups of three, or the lakh and crore of India.
_GROUPED = re.compile(
    r"(?:[1-9]\d{0,2}([,' ])\d{3}(?:\1\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.\d+)?"
)
_GROUP_MARKS = str.maketrans("", "", ",' ")


class Reading(NamedTuple):
    """A cell's value if the decimal mark is a point, and if it is a comma. NaN: not a number."""

    point: float
    comma: float
    currency: str = ""


@dataclass(frozen=True)
class UncalculatedFormula:
    """A workbook's formula that no program has calculated."""

    formula: str

    def __str__(self) -> str:
        return self.formula


def is_empty(cell: Any) -> bool:
    """Whether the cell holds nothing but white space."""
    return cell is None or (isinstance(cell, str) and not cell.strip())


def is_blank(cell: Any) -> bool:
    """Whether the cell is empty or says that its value is missing."""
    if not isinstance(cell, str):
        return cell is None
    text = cell.strip().lower()
    return text in _MISSING or (text in DASHES and not is_amount(cell))


def is_amount(cell: Any) -> bool:
    return read_amount(cell) is not None


def read_amount(cell: Any) -> Reading | None:
    """The readings of a cell, or None if it is no finite number under either convention."""
    if isinstance(cell, str):
        reading = _read_text(cell)
    elif isinstance(cell, int | float) and not isinstance(cell, bool):
        reading = Reading(float(cell), float(cell))
    else:
        return None
    if reading and (math.isfinite(reading.point) or math.isfinite(reading.comma)):
        return reading
    return None


def _read_text(text: str) -> Reading | None:
    if text.isdecimal():
        return Reading(float(text), float(text))
    padded = text.translate(_PLAIN_FORMS).lstrip()
    text = padded.rstrip()
    if text == "-" and padded.endswith("  "):  # the accounting format's zero
        return Reading(0.0, 0.0)
    if zero := _ZERO.fullmatch(text):
        return Reading(0.0, 0.0, zero["before"] or zero["after"] or "")
    if stroke := _NO_CENTS.search(text):
        return _read_without_cents(text[: stroke.start()], stroke[1], text[stroke.end() :])
    match = _AMOUNT.fullmatch(text)
    if not match or (match["before"] and match["after"]):
        return None
    signs = match["sign"] + match["inner"] + match["end"]
    if signs not in ("", "+", "-", "()"):
        return None
    sign = 1 if signs in ("", "+") else -1
    return Reading(
        point=sign * _with_decimal_point(match["digits"]),
        comma=sign * _with_decimal_point(match["digits"].translate(_SWAP_MARKS)),
        currency=match["before"] or match["after"] or "",
    )


def _read_without_cents(head: str, mark: str, tail: str) -> Reading | None:
    """An amount such as "12,-", from the text before and after the mark and its stroke."""
    if mark in ".,":
        return read_amount(f"{head}{mark}0{tail}")
    # A colon or a slash shows that the amount is whole, but not which decimal mark is in use.
    whole = read_amount(f"{head}.0{tail}") or read_amount(f"{head},0{tail}")
    if whole is None:
        return None
    value = whole.comma if math.isnan(whole.point) else whole.point
    return Reading(value, value, whole.currency)


def _with_decimal_point(digits: str) -> float:
    """The value of `digits` if the decimal mark is a point; NaN if they are then no number."""
    if _UNGROUPED.fullmatch(digits):
        return float(digits)
    return float(digits.translate(_GROUP_MARKS)) if _GROUPED.fullmatch(digits) else math.nan
