"""Recognising rows that sum up other rows: counted as claims, they would be the largest."""

import re
from collections.abc import Sequence

import numpy as np

_SUMS = ("total", "sum", "gesamt", "somme", "totaal", "итого", "всего", "合计", "合計", "합계")
_AVERAGES = ("average", "mean")
# The whole of a cell, as in "Grand total:" or a spreadsheet's "2019 Total". "Total loss" is a kind
# of claim, so a cell that only mentions a total needs the arithmetic to agree.
_LABEL = re.compile(
    rf"\W*(?:(?:.* |sub-?)?total[se]?|sum(?:me|ma|a)?|gesamt(?:summe|ergebnis)|"
    rf"{'|'.join(_SUMS + _AVERAGES)})\W*"
)
_MENTION = re.compile("|".join(_SUMS + _AVERAGES))
_ENCODED = {
    form.encode().lower()
    for word in _SUMS + _AVERAGES
    for form in (word, word.title(), word.upper())
}
# With fewer, one claim too often equals the sum of the others by chance.
_FEWEST_TERMS = 3


def may_mention_total(content: bytes) -> bool:
    lowered = content.lower()
    # Looking for one byte is far quicker than for a word, and most blocks lack most letters.
    return any(all(byte in lowered for byte in word) and word in lowered for word in _ENCODED)


def mentions_total(text: str) -> bool:
    return _MENTION.search(text.lower()) is not None


def is_total_label(text: str) -> bool:
    return _LABEL.fullmatch(text.lower()) is not None


def find_sums(amounts: np.ndarray, mentions: Sequence[int] = ()) -> list[int]:
    """The places of the amounts that are sums of others.

    One that `mentions` a total may sum those since the last total, or all above it. Without a
    word to go by, only the first and the last amount are suspected.
    """
    claims = amounts.copy() if mentions else amounts
    found: list[int] = []
    start, earlier, running, reached = 0, 0.0, 0.0, 0
    for place in mentions:
        running += claims[reached:place].sum()
        reached = place
        if place - len(found) >= 2 and (
            (place - start >= 2 and _agree(claims[place], running, place - start))
            or _agree(claims[place], earlier + running, place)
        ):
            found.append(place)
            claims[place] = 0
            start, earlier, running = place + 1, earlier + running, 0.0
    terms = len(claims) - len(found) - 1
    if terms >= _FEWEST_TERMS:
        whole = claims.sum()
        found += [
            end for end in (0, len(claims) - 1) if _agree(claims[end], whole - claims[end], terms)
        ]
    return sorted(found)


def _agree(total: float, exact: float, terms: int) -> bool:
    # Each term may have been rounded, to units or to cents, after the total was taken.
    unit = 1.0 if float(total).is_integer() else 0.01
    return bool(total > 0 and abs(total - exact) <= min(unit * terms**0.5, 1e-4 * total))
