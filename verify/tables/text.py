r"""Reduce the LaTeX of a cell or a caption to plain text, and read the numbers in it.

Regular expressions do both. Plain text keeps words, digits and symbols such as \theta, and loses
fonts, colours, boxes and braces. A number is read with the precision that it was printed with. A
text that is only partly a number, such as "0,950", is not read at all.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

# Verbatim text, a command, white space or one character.
_TOKEN = re.compile(r"\\verb(?P<bar>[^\w\s])(?P<verbatim>.*?)(?P=bar)|\\[A-Za-z]+|\\.|\s+|.", re.S)
# Commands whose first argument is dropped with them.
_LAYOUT = re.compile(
    r"\\(?:rotatebox|cellcolor|rowcolor|textcolor|color|[hv]space\*?|[hv]?phantom|label|tnote)"
    r"\s*(?:\[[^\[\]]*\])?\s*\{[^{}]*\}"
)
_FRACTION = re.compile(r"\\[dt]?frac\s*\{\s*(\d+)\s*\}\s*\{\s*(\d+)\s*\}")
# A corner cell that names the rows and the columns on the two sides of a diagonal.
_CORNER = re.compile(
    r"\\(?:diagbox|backslashbox)\s*(?:\[[^\[\]]*\])?\s*\{([^{}]*)\}\s*\{([^{}]*)\}"
)
# Tokens that change only the look of what follows.
_STYLE = re.compile(
    r"[{}]|\\(?:[!/]|[fm]box|boxed|underline|emph|num|bm|boldsymbol|ensuremath|operatorname"
    r"|text(?:bf|it|sc|tt|rm|sf)?|math(?:bf|it|rm|sf|tt)|bf|it|sc|tt|rm|sf|em|bfseries|itshape"
    r"|tiny|scriptsize|footnotesize|small|normalsize|large|displaystyle|centering|left|right)"
)
_SPACE = re.compile(r"~|\\(?:[\s,;:]|q?quad)")
_SYNONYMS = {
    r"\widehat": r"\hat",
    r"\ast": "*",
    r"\cdot": r"\times",
    r"\rightarrow": r"\to",
    r"\textbackslash": r"\backslash",
    "\N{MINUS SIGN}": "-",
}

# Every repetition is bounded, so that no text makes a match slow or a number overflow.
_DIGITS = r"(?:[1-9]\d{0,2}(?:,\d{3}){1,6}(?!\d)|\d{1,20})"
_POWER = r"10\^[-+]?\d{1,2}"
_DECIMAL = rf"(?:{_DIGITS}(?:\.\d{{1,20}})?|\.\d{{1,20}})"
_FACTOR = rf"(?: ?\\times ?{_POWER}|[eE][-+]?\d{{1,2}}| ?\\%)"
NUMBER = rf"[-+]?(?:\\infty|{_POWER}|\d{{1,20}}/[1-9]\d{{0,19}}|{_DECIMAL}{_FACTOR}?)"
# An interval, or the values of two parameters.
_PAIR = re.compile(rf"[(\[] ?({NUMBER}) ?[,;] ?({NUMBER}) ?[)\]]")
_FOOTNOTE = re.compile(r"(?<=[\d)\]]) ?\^?(?:\*+|\\d?dagger)$")
# `symbol = number` or `symbol \to number`, where the number is not the start of a longer formula.
_ASSIGNMENT = re.compile(
    rf"(?<![^\s(,;:])([^\s=(),;:]{{1,40}}?) ?(?:=|\\to) ?({NUMBER})(?=$|[\s),;:]|\.(?!\d))"
)


@dataclass(frozen=True)
class Figure:
    """A printed number, and the worth of one unit in its last place (0 for a fraction)."""

    value: float
    unit: float


@lru_cache(maxsize=4096)  # the cells of a table repeat
def plain(latex: str) -> str:
    """`latex` without fonts, boxes and braces. Formulas lose their spaces; words keep theirs."""
    latex = _LAYOUT.sub("", latex)
    latex = _FRACTION.sub(r"\1/\2", latex)
    latex = _CORNER.sub(r"\1\\backslash \2", latex)
    pieces = [""]
    in_formula = False
    for match in _TOKEN.finditer(latex):
        token = _SYNONYMS.get(match[0], match[0])
        if match["bar"]:
            pieces.append(match["verbatim"])
        elif token in ("$", r"\(", r"\)"):
            in_formula = not in_formula
            pieces.append(" ")
        elif _SPACE.fullmatch(token) or (token.isspace() and not in_formula):
            pieces.append(" ")
        elif not (token.isspace() or _STYLE.fullmatch(token)):
            pieces.append(token)
    return " ".join("".join(pieces).split())


def squeeze(text: str) -> str:
    """The form in which plain texts are compared."""
    return text.replace(" ", "")


# A table's parameters are read again for each of its cells.
@lru_cache(maxsize=4096)
def figure(text: str) -> Figure | None:
    """The number that all of the plain `text` spells, if it does."""
    if not re.fullmatch(NUMBER, text):
        return None
    text = squeeze(text).replace(",", "")
    if text.endswith(r"\infty"):
        return Figure(-math.inf if text[0] == "-" else math.inf, 0)
    if "/" in text:
        return Figure(float(Fraction(text)), 0)
    # Write a power of ten and a percent sign as an exponent. Fractions keep the arithmetic exact.
    text = re.sub(r"^([-+]?)10\^", r"\g<1>1e", text)
    digits, _, exponent = re.sub(r"\\times10\^|E", "e", text).replace(r"\%", "e-2").partition("e")
    power = Fraction(10) ** int(exponent or 0)
    places = len(digits.partition(".")[2])
    return Figure(float(Fraction(digits) * power), float(power / 10**places))


def value_of(text: str) -> float:
    """The value of a text that is known to be a number."""
    found = figure(text)
    if found is None:
        raise ValueError(f"{text!r} is not a number")
    return found.value


def numerals(text: str) -> tuple[str, ...]:
    """The number or the pair of numbers that a cell holds; empty if it holds anything else."""
    text = _FOOTNOTE.sub("", text)
    if figure(text):
        return (text,)
    pair = _PAIR.fullmatch(text)
    return pair.groups() if pair else ()


def assignments(text: str) -> Iterator[tuple[str, str]]:
    """Each `symbol = number` of a plain text."""
    for match in _ASSIGNMENT.finditer(text):
        yield match[1], match[2]
