"""Runs of letters that a document uses as one symbol, though TeX sets them as a product."""

import re
from collections.abc import Iterable

from symloss.verify.latex import words

_STYLES = "|".join(re.escape(one) for one in sorted(words.TEXT_COMMANDS | words.UPRIGHT))
_UPRIGHT = re.compile(rf"(?:{_STYLES})\*?\s*\{{([^{{}}]*)\}}|\\rm\b([^{{}}]*)")
_NOT_SYMBOLS = re.compile(
    r"\\begin\s*\{array\}\s*\{[^{}]*\}"
    r"|\\(?:begin|end|label|tag|[a-z]*(?:ref|color|space))\*?\s*\{[^{}]*\}"
    r"|\\verb\|[^|]*\||\\\\\[[^\[\]]*\]|_\s*(?:\{[^{}]*\}|[A-Za-z0-9])|\\(?:left|right)\b"
)
_RUN = re.compile(r"\\[A-Za-z]+|\\.|([A-Za-z]+)")
# A run that is all of one side, perhaps with arguments: the subject of a statement.
_HEAD = re.compile(
    r"(?:^|\\\\|\\q?quad|[,;])[\s&]*+([A-Za-z]{2,12})\s*+(?:\([^()]{0,40}\)|\[[^\[\]]{0,40}\])?"
    r"[\s&]*+(?::?=|\\equiv|\\approx)"
)
# Variables that are commonly multiplied, or that follow an E or a d.
_PRODUCT = re.compile(r"[a-zE]?[U-Z]+|E[A-Z]|[A-D]+|[a-z][A-Z]|[A-Z][a-z]|d[a-z]|[u-z]+")
_WORD = re.compile(r"(?!.*[^aeiouy]{4})(?!.*(?<![ae])x)(?=.*[aeiou].)[A-Za-z][a-z]{3,19}")


def multi_letter_names(texts: Iterable[str]) -> frozenset[str]:
    """The names among the letters of a document's formulas, such as MSE, Var or cv."""
    upright: set[str] = set()
    heads: set[str] = set()
    runs: set[str] = set()
    for text in texts:
        upright |= {"".join(found).strip() for found in _UPRIGHT.findall(text)}
        text = _NOT_SYMBOLS.sub(" ", _UPRIGHT.sub(" ? ", text))
        if r"\int" in text:
            text = re.sub(r"d(?=[a-z](?![A-Za-z]))", " d ", text)
        own = set(filter(None, _RUN.findall(text)))
        runs |= own
        # In np = n(1 - q) a letter of the subject returns, so the subject is a product.
        heads |= {one for one in _HEAD.findall(text) if not own & set(one) or len(one) > 2}
    letters = {run for run in runs if len(run) == 1}
    names = {name for name in words.OPERATORS for run in runs if run[-len(name) :] == name}
    for run in runs - letters - names:
        if run[0].islower() and run[1:] in words.OPERATORS:
            continue  # the n of nVar(X)
        is_subject = run in heads and (run.isupper() or not set(run) <= letters)
        is_word = _WORD.fullmatch(run) and list(run) != sorted(run) and "log" not in run[1:]
        is_acronym = len(run) > 2 and run.isupper()
        if (is_subject or is_word or is_acronym or run in upright) and not _PRODUCT.fullmatch(run):
            names.add(run)
    return frozenset(name for name in names if not re.fullmatch("log.?|.(?:exp|ln)", name))
