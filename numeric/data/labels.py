"""Recognise the words, in several languages, with which people label a table's summary rows.

There are two strengths of evidence. A cell mentions a statistic if it holds such a word anywhere,
as "Total loss" does. It is a label if it says nothing else, as "Grand total:" does.
"""

import re
from functools import lru_cache

_SUMS = "totaal|somme|итого|всего|合计|合計|합계"
# For each statistic, a pattern of its names. A later one wins if a cell mentions two.
_WORDS = {
    "sum": rf"(?:sub|grand)?total[est]?|sum(?:ma|a|s)?|\w*summe|gesamt\w*|razem|{_SUMS}",
    "mean": "average|avg|mean|mittelwert|durchschnitt|moyenne|promedio|gemiddelde",
    "count": "count|number|anzahl|aantal",
    "median": "m[eé]dian[ae]?",
    "maximum": "max|maximum|largest|highest",
    "minimum": "min|minimum|smallest|lowest",
    "standard deviation": r"^sd$|std|stdev|stddev|deviation|standardabweichung",
    "variance": "variance",
    "quantile": "percentile|quartile|quantile",
}
_GROUPS = "|".join(f"({words})" for words in _WORDS.values())
# A whole word, and none of a code such as MAX-001. Chinese and Japanese have no spaces.
_MENTION = re.compile(
    rf"(?<![^\W\d_])(?:{_GROUPS})(?![^\W\d_]|-?\d)|合计|合計|小计|小計|总计", re.MULTILINE
)
# The whole of a cell, as in "Grand total:" or a spreadsheet's "2019 Total". "Total loss" is a kind
# of claim and Max is a name, so a cell that only mentions a statistic needs more evidence.
_LABEL = re.compile(
    rf"\W*(?:(?:.* |sub-?)?total[se]?|sum(?:me|ma|a)?|gesamt(?:summe|ergebnis)?|{_SUMS}|"
    r"average|avg|mean|count|median|maximum|minimum|"
    r"(?:standard|std?\.?) ?dev(?:iation)?|variance)\W*"
)
# For bytes.translate: ASCII letters to lower case, and all other ASCII to spaces.
_ONLY_LETTERS = bytes(
    byte if byte > 127 else ord(chr(byte).lower() if chr(byte).isalpha() else " ")
    for byte in range(256)
)


def mentions(text: str) -> bool:
    """Whether `text` holds a word for a statistic."""
    return _MENTION.search(text.lower()) is not None


def mentioned_words(content: bytes) -> list[bytes]:
    """The words of `content`, with ASCII in lower case, that may name a statistic."""
    words = set(content.translate(_ONLY_LETTERS).split())
    if not mentions(b"\n".join(words).decode()):
        return []
    return [word for word in words if mentions(word.decode())]


@lru_cache(maxsize=4096)
def statistic_named(text: str) -> str | None:
    """The statistic that a cell mentions. "Total count" is a count, and "Mean total" a mean."""
    names = list(_WORDS)
    # Each statistic has one group in the pattern. A match outside the groups is a sum.
    found = [(match.lastindex or 1) - 1 for match in _MENTION.finditer(text.strip().lower())]
    return names[max(found)] if found else None


def is_label(text: str) -> bool:
    """Whether all of `text` is the label of a summary row."""
    return _LABEL.fullmatch(text.lower()) is not None
