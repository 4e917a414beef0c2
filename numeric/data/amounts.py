"""Reading one cell as an amount, under both conventions for the decimal mark."""

import math
import re
from typing import Any, NamedTuple

_MISSING = frozenset({"", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "."})
_CODES = (
    "AED|ARS|AUD|BGN|BRL|CAD|CHF|CLP|CNY|COP|CZK|DKK|EUR|GBP|HKD|HUF|IDR|ILS|INR|ISK|JPY|KES|KRW|"
    "MXN|MYR|NGN|NOK|NZD|PHP|PLN|RMB|RON|RUB|SAR|SEK|SGD|THB|TRY|TWD|UAH|USD|VND|ZAR"
)
CURRENCY = (
    rf"(?:US|CA|AU|NZ|HK|[ACRS])?\$|[£¥€₹₩₪₫₺₽₴₦₱฿元円원]|{_CODES}|"
    r"(?:[Kk]r|Fr|Rs|руб)\.?|zł|Kč|Ft"  # noqa: RUF001
)
_DECORATED = re.compile(
    rf"(?P<sign>[-+(]?) ?(?P<before>{CURRENCY})? ?(?P<inner>[-(]?)"
    rf"(?P<digits>[\d.,](?:[\d.,' ]*\d)?\.?(?:[eE][-+]?\d+)?)"
    rf" ?(?P<after>{CURRENCY})? ?(?P<end>[-)]?)"
)
# Not NFKC, which would turn 10² into 102.
_PLAIN_FORMS = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},
    **str.maketrans("\xa0\u2007\u2009\u202f\u3000\u2212\u2019\uffe5\uffe1", "     -'¥£"),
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


def is_empty(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def is_blank(cell: Any) -> bool:
    """Whether the cell is empty or says that its value is missing."""
    return cell is None or (isinstance(cell, str) and cell.strip().lower() in _MISSING)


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
    match = _DECORATED.fullmatch(text.translate(_PLAIN_FORMS).strip())
    if not match or (match["before"] and match["after"]):
        return None
    signs = match["sign"] + match["inner"] + match["end"]
    if signs not in ("", "+", "-", "()"):
        return None
    sign = 1 if signs in ("", "+") else -1
    return Reading(
        sign * _with_decimal_point(match["digits"]),
        sign * _with_decimal_point(match["digits"].translate(_SWAP_MARKS)),
        match["before"] or match["after"] or "",
    )


def _with_decimal_point(digits: str) -> float:
    if _UNGROUPED.fullmatch(digits):
        return float(digits)
    return float(digits.translate(_GROUP_MARKS)) if _GROUPED.fullmatch(digits) else math.nan
