r"""Cutting a formula into lexemes: TeX's own commands and characters, each with its line.

One regular expression finds them. Spellings that mean the same become one (\leq and ≤ become \le),
1.5e-3 and Unicode scripts are written out in LaTeX, and {a \over b} becomes {\frac{a}{b}}.
"""

import re
import unicodedata
from dataclasses import dataclass
from typing import NamedTuple

from symloss.verify.latex import bounds, words
from symloss.verify.latex.bounds import Unreadable


class Lexeme(NamedTuple):
    text: str
    line: int


# A length in TeX, such as 2pt, 0.5\baselineskip or \jot.
_LENGTH = r"\s*+[-+]?\s*+(?:[\d.]++\s*+(?:[a-z]{2}|\\[a-z]+)|\\[a-z]+(?:skip|amount)|\\jot)\s*+"
# The first alternative that matches wins.
_LEXEME = re.compile(
    # The end of a row, and spacing commands with their lengths.
    rf"(?P<row>\\\\\*?(?:\s*\[{_LENGTH}\])?)|(?P<skip>\\[hm]skip{_LENGTH})"
    rf"|(?P<invisible>\\(?:m?kern|vskip){_LENGTH}|\\(?:display|page|line)break(?:\s*\[\d\])?)"
    # Commands that are kept whole with their argument or star.
    r"|\\(?:begin|end)\s*\{[A-Za-z*]+\}|\\verb\|[^|]*\||\\(?:operatorname|hspace|vspace|tag)\*"
    # Any other command, a placeholder, and relations of several characters.
    r"|(?P<unequal>\\not\s*=|(?<=\s)!=)|\\[A-Za-z]+|\\.|\#[A-Za-z]|:\s*=|=:|[<>=]=|=>|<=>"
    # Typed dots, and the "is" of X~is~N(0, 1).
    r"|(?P<dots>\.(?: ?\.){2,}+)|(?<![^~\s])is(?=~)"
    # Numbers such as 1,000 and 1.5e-3. Any other number comes digit by digit.
    r"|(?<![\d.^_])(?:(?<!\d,)[1-9]\d{0,2}(?:,\d{3})++(?!\d|,\d|,\s*\\[lc]?dots)"
    r"|(?P<mantissa>\d++\.\d++|1|\d++(?=[eE][-+]0\d))[eE](?P<exponent>[-+]?\d++))"
    # A comma inside a number, Unicode scripts, white space, and any single character.
    r"|(?P<comma>\{,\}|(?<=\d),\\!(?=\d{3}))|(?P<above>[⁰¹²³⁴-⁹⁺⁻ⁿ]+)|(?P<below>[₀-₉ᵢⱼₖₙₜₓ]+)|\s+|.",
    re.S | re.A,
)
# The one spelling of what each named group matches.
_SPELLINGS = {
    "row": "\\\\",
    "skip": r"\quad",
    "invisible": " ",
    "unequal": r"\ne",
    "dots": r"\ldots",
    "comma": "{,}",
}
# The Unicode names of characters that are only a styled form of a plain one.
_STYLED_CHARACTER = re.compile(
    "MATHEMATICAL ITALIC|SU(PER|B)SCRIPT|.*(SUB|SUPER)SCRIPT|MICRO|FULLW"
)
_PREFIX_FORMS = {r"\over": r"\frac", r"\choose": r"\binom"}


def scan(latex: str, line: int) -> list[Lexeme]:
    """The lexemes of a formula that starts on `line`."""
    if len(latex) > bounds.FORMULA_LENGTH:
        raise Unreadable(f"longer than the limit of {bounds.FORMULA_LENGTH:,} characters", line)
    lexemes = []
    for match in _LEXEME.finditer(latex):
        lexemes += [Lexeme(text, line) for text in _texts_of(match)]
        line += match[0].count("\n")
    return _without_infixes(lexemes)


def _texts_of(match: re.Match[str]) -> list[str]:
    """The lexemes that one match stands for."""
    if match["mantissa"]:
        return ["(", *match["mantissa"], r"\cdot", *"10^{", *match["exponent"], *"})"]
    if match["above"] or match["below"]:
        return ["^" if match["above"] else "_", "{", *map(_standard_spelling, match[0]), "}"]
    return [_SPELLINGS.get(match.lastgroup or "") or _standard_spelling(match[0])]


def _standard_spelling(text: str) -> str:
    """The usual command for an alias, or for a Unicode letter or operator."""
    if len(text) == 1 and not text.isascii() and text not in words.ALIASES:
        if _STYLED_CHARACTER.match(unicodedata.name(text, "")):
            text = unicodedata.normalize("NFKC", text)
        if greek := re.fullmatch(r"GREEK (\w+) LETTER (\w+)", unicodedata.name(text[0], "")):
            letter = greek[2].lower().replace("lamda", "lambda")
            return "\\" + (letter.title() if greek[1] == "CAPITAL" else letter)
    return words.ALIASES.get(text, text)


@dataclass
class _Group:
    """An open group or cell: where it starts in the output, and whether an infix was met in it."""

    start: int
    in_denominator: bool = False


def _without_infixes(lexemes: list[Lexeme]) -> list[Lexeme]:
    r"""Rewrite {a \over b} as {\frac{a}{b}}. An infix reaches to the ends of its group or cell."""
    result: list[Lexeme] = []
    groups = [_Group(0)]
    for lexeme in lexemes:
        text, line = lexeme
        group = groups[-1]
        ends_group = text in ("}", r"\right") or text.startswith(r"\end")
        ends_cell = text in ("&", "\\\\")
        if (ends_group or ends_cell) and group.in_denominator:
            result.append(Lexeme("}", line))
        if text in _PREFIX_FORMS and not group.in_denominator:
            start = _numerator_start(result, group.start)
            result[start:start] = [Lexeme(_PREFIX_FORMS[text], line), Lexeme("{", line)]
            result += [Lexeme("}", line), Lexeme("{", line)]
            group.in_denominator = True
            continue
        result.append(lexeme)
        if ends_group and len(groups) > 1:
            groups.pop()
        elif ends_group or ends_cell:
            groups[-1] = _Group(len(result))
        elif text in ("{", r"\left") or text.startswith(r"\begin"):
            groups.append(_Group(len(result)))
    return result + [Lexeme("}", result[-1].line) for group in groups if group.in_denominator]


def _numerator_start(lexemes: list[Lexeme], group_start: int) -> int:
    r"""The start of a group, or after \left the place after its bracket."""
    if not (group_start and lexemes[group_start - 1].text == r"\left"):
        return group_start
    has_space = group_start < len(lexemes) and lexemes[group_start].text.isspace()
    return group_start + (2 if has_space else 1)
