"""A formula as TeX's own commands and characters, each in one spelling."""

import re
import unicodedata

from symloss.verify.latex import bounds, words
from symloss.verify.latex.bounds import Unreadable

# A command or a character, with its line.
Raw = tuple[str, int]

_LENGTH = r"\s*+[-+]?\s*+(?:[\d.]++\s*+(?:[a-z]{2}|\\[a-z]+)|\\[a-z]+(?:skip|amount)|\\jot)\s*+"
_RAW = re.compile(
    rf"(?P<row>\\\\\*?(?:\s*\[{_LENGTH}\])?)|(?P<skip>\\[hm]skip{_LENGTH})"
    rf"|(?P<unseen>\\(?:m?kern|vskip){_LENGTH}|\\(?:display|page|line)break(?:\s*\[\d\])?)"
    r"|\\(?:begin|end)\s*\{[A-Za-z*]+\}|\\verb\|[^|]*\||\\(?:operatorname|hspace|vspace|tag)\*"
    r"|(?P<unequal>\\not\s*=|(?<=\s)!=)|\\[A-Za-z]+|\\.|\#[A-Za-z]|:\s*=|=:|[<>=]=|=>|<=>"
    r"|(?P<dots>\.(?: ?\.){2,}+)|(?<![^~\s])is(?=~)"
    r"|(?<![\d.^_])(?:(?<!\d,)[1-9]\d{0,2}(?:,\d{3})++(?!\d|,\d|,\s*\\[lc]?dots)"
    r"|(?P<mantissa>\d++\.\d++|1|\d++(?=[eE][-+]0\d))[eE](?P<exponent>[-+]?\d++))"
    r"|(?P<comma>\{,\}|(?<=\d),\\!(?=\d{3}))|(?P<above>[⁰¹²³⁴-⁹⁺⁻ⁿ]+)|(?P<below>[₀-₉ᵢⱼₖₙₜₓ]+)|\s+|.",
    re.S | re.A,
)
_SPELLINGS = {
    "row": "\\\\",
    "skip": r"\quad",
    "unseen": " ",
    "unequal": r"\ne",
    "dots": r"\ldots",
    "comma": "{,}",
}
_INFIXES = {r"\over": r"\frac", r"\choose": r"\binom"}


def scan(latex: str, line: int) -> list[Raw]:
    if len(latex) > bounds.FORMULA_LENGTH:
        raise Unreadable(f"longer than the limit of {bounds.FORMULA_LENGTH:,} characters", line)
    raws = []
    for match in _RAW.finditer(latex):
        raws += [(text, line) for text in _spelled(match)]
        line += match[0].count("\n")
    return _without_infixes(raws)


def _spelled(match: re.Match[str]) -> list[str]:
    if match["mantissa"]:
        return ["(", *match["mantissa"], r"\cdot", *"10^{", *match["exponent"], *"})"]
    if match["above"] or match["below"]:
        return ["^" if match["above"] else "_", "{", *map(_plain, match[0]), "}"]
    return [_SPELLINGS.get(match.lastgroup or "") or _plain(match[0])]


def _plain(text: str) -> str:
    """The command for a Unicode letter or operator."""
    if len(text) == 1 and not text.isascii() and text not in words.ALIASES:
        name = unicodedata.name(text, "")
        if re.match("MATHEMATICAL ITALIC|SU(PER|B)SCRIPT|.*(SUB|SUPER)SCRIPT|MICRO|FULLW", name):
            text = unicodedata.normalize("NFKC", text)
        if greek := re.fullmatch(r"GREEK (\w+) LETTER (\w+)", unicodedata.name(text[0], "")):
            letter = greek[2].lower().replace("lamda", "lambda")
            return "\\" + (letter.title() if greek[1] == "CAPITAL" else letter)
    return words.ALIASES.get(text, text)


def _without_infixes(raws: list[Raw]) -> list[Raw]:
    r"""{a \over b} as {\frac{a}{b}}. An infix reaches to the ends of its group or its cell."""
    result: list[Raw] = []
    # For each open group, where it starts and whether a denominator is open in it.
    groups = [(0, False)]
    for text, line in raws:
        closes = text in ("}", r"\right") or text.startswith(r"\end")
        parts = text in ("&", "\\\\")
        if (closes or parts) and groups[-1][1]:
            result.append(("}", line))
        if text in _INFIXES and not groups[-1][1]:
            start = groups[-1][0]
            if start and result[start - 1][0] == r"\left":
                start += 1 + "".join(raw for raw, _ in result[start : start + 1]).isspace()
            result[start:start] = [(_INFIXES[text], line), ("{", line)]
            result += [("}", line), ("{", line)]
            groups[-1] = (start, True)
            continue
        result.append((text, line))
        if closes and len(groups) > 1:
            groups.pop()
        elif closes or parts:
            groups[-1] = (len(result), False)
        elif text in ("{", r"\left") or text.startswith(r"\begin"):
            groups.append((len(result), False))
    return result + [("}", result[-1][1]) for _, is_open in groups if is_open]
