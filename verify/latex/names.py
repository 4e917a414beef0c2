"""Finding the runs of letters that a document uses as one symbol, such as MSE, Var or cv.

TeX sets `MSE` as it does the product M S E, so only the document's use of it can tell. A run is a
name if it is a customary one, is set upright somewhere, is the whole left side of an equation, or
looks like a word or an acronym, unless it looks like a common product such as XY.
"""

import re
from collections.abc import Iterable

from symloss.verify.latex import words

_STYLES = "|".join(re.escape(command) for command in sorted(words.TEXT_COMMANDS | words.UPRIGHT))
_UPRIGHT = re.compile(rf"(?:{_STYLES})\*?\s*\{{([^{{}}]*)\}}|\\rm\b([^{{}}]*)")
# Letters that are no symbols: arguments of layout commands, verbatim text, and subscripts.
_NOT_SYMBOLS = re.compile(
    r"\\begin\s*\{array\}\s*\{[^{}]*\}"
    r"|\\(?:begin|end|label|tag|[a-z]*(?:ref|color|space))\*?\s*\{[^{}]*\}"
    r"|\\verb\|[^|]*\||\\\\\[[^\[\]]*\]|_\s*(?:\{[^{}]*\}|[A-Za-z0-9])|\\(?:left|right)\b"
)
# A run of letters is the group. Commands are matched only to be skipped.
_RUN = re.compile(r"\\[A-Za-z]+|\\.|([A-Za-z]+)")
# A run that is a whole left side, perhaps with arguments.
_LEFT_SIDE = re.compile(
    r"(?:^|\\\\|\\q?quad|[,;])[\s&]*+([A-Za-z]{2,12})\s*+(?:\([^()]{0,40}\)|\[[^\[\]]{0,40}\])?"
    r"[\s&]*+(?::?=|\\equiv|\\approx)"
)
# Variables that are commonly multiplied, or that follow an E or a d.
_PRODUCT = re.compile(r"[a-zE]?[U-Z]+|E[A-Z]|[A-D]+|[a-z][A-Z]|[A-Z][a-z]|d[a-z]|[u-z]+")
# 4 to 20 letters that can be pronounced: a vowel, no four consonants, and x only after a or e.
_WORD = re.compile(r"(?!.*[^aeiouy]{4})(?!.*(?<![ae])x)(?=.*[aeiou].)[A-Za-z][a-z]{3,19}")
# A function that was typed without its backslash, beside one letter: logx, aexp.
_FUNCTION_AND_LETTER = re.compile("log.?|.(?:exp|ln)")


def multi_letter_names(texts: Iterable[str]) -> frozenset[str]:
    """The names of several letters in a document, from the LaTeX of all its formulas."""
    upright: set[str] = set()
    left_sides: set[str] = set()
    runs: set[str] = set()
    for text in texts:
        upright |= {"".join(groups).strip() for groups in _UPRIGHT.findall(text)}
        text = _NOT_SYMBOLS.sub(" ", _UPRIGHT.sub(" ? ", text))
        if r"\int" in text:  # Cut the differential from xdx.
            text = re.sub(r"d(?=[a-z](?![A-Za-z]))", " d ", text)
        runs_here = set(filter(None, _RUN.findall(text)))
        runs |= runs_here
        # In np = n(1 - q) a letter of the left side recurs, so that side is a product.
        left_sides |= {
            run for run in _LEFT_SIDE.findall(text) if len(run) > 2 or runs_here.isdisjoint(run)
        }
    letters = {run for run in runs if len(run) == 1}
    names = {name for name in words.OPERATORS for run in runs if run.endswith(name)}
    for run in runs - letters - names:
        if run[0].islower() and run[1:] in words.OPERATORS:
            continue  # the n of nVar(X)
        is_defined = run in left_sides and (run.isupper() or not set(run) <= letters)
        is_acronym = len(run) > 2 and run.isupper()
        looks_like_name = is_defined or _is_word(run) or is_acronym or run in upright
        if looks_like_name and not _PRODUCT.fullmatch(run):
            names.add(run)
    return frozenset(name for name in names if not _FUNCTION_AND_LETTER.fullmatch(name))


def _is_word(run: str) -> bool:
    """Letters in alphabetical order, as in abcd, are more likely a product."""
    return bool(_WORD.fullmatch(run)) and list(run) != sorted(run) and "log" not in run[1:]
