"""The top level of a formula, where a bracket with all that it holds is one item."""

from symloss.verify.latex import bounds
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.tokens import Token

OPENERS = ("OPEN", "LBRACE", "MATRIX", "CASES", "ARRAY")
CLOSERS = ("CLOSE", "RBRACE", "END")
LAYOUT = ("ROW", "AMP", "GAP")
PUNCTUATION = ("COMMA", "STOP")
OPERATORS = ("REL", "SIGN", "TIMES", "SLASH", "WEDGE")
SCRIPTS = ("SUB", "SUP")
_ATOMS = ("NAME", "NUMBER", "HOLE", "DOTS", "PROSE")
# The kinds with which an operand may start, and those with which it may end.
STARTS = (
    *(*_ATOMS, "OPEN", "FRAC", "BINOM", "ACCENT", "SQRT", "ROOT"),
    *("INT", "BIG", "MATRIX", "CASES", "ARRAY", "PRE", "ANCHOR"),
)
ENDS = (*_ATOMS, *CLOSERS, "PRIME", "BANG", "PERCENT")

Item = list[Token]


def items(tokens: list[Token]) -> list[Item]:
    """Any closing bracket closes, as in the interval [0, 1)."""
    found: list[Item] = []
    unclosed: list[Token] = []
    for token in tokens:
        if unclosed:
            found[-1].append(token)
        else:
            found.append([token])
        if token.kind in OPENERS:
            unclosed.append(token)
            if len(unclosed) > bounds.NESTING:
                raise Unreadable(f"nested deeper than the limit of {bounds.NESTING}", token.line)
        elif token.kind in CLOSERS:
            if not unclosed:
                raise Unreadable(f"{token.text} closes nothing", token.line)
            unclosed.pop()
    if unclosed:
        raise Unreadable(f"{unclosed[-1].text} is never closed", unclosed[-1].line)
    return found


def flat(top: list[Item]) -> list[Token]:
    return [token for item in top for token in item]


def split(top: list[Item], kind: str) -> list[list[Item]]:
    parts: list[list[Item]] = [[]]
    for item in top:
        if item[0].kind == kind:
            parts.append([])
        else:
            parts[-1].append(item)
    return parts


def kind_at(top: list[Item], index: int) -> str:
    return top[index][0].kind if 0 <= index < len(top) else ""


def after_scripts(top: list[Item], index: int) -> int:
    """Where the scripts, primes and factorial signs that start at `index` end."""
    while (kind := kind_at(top, index)) in (*SCRIPTS, "PRIME", "BANG", "PERCENT"):
        index += 1 + (kind in SCRIPTS)
    return index


def is_symbol(tokens: list[Token]) -> bool:
    """Whether they are one letter, perhaps with an accent and scripts."""
    top, first = items(tokens), tokens[0] if tokens else Token("", "", 0)
    is_letter = first.kind in ("NAME", "ACCENT") and first.text != r"\infty"
    return is_letter and after_scripts(top, 1 + (first.kind == "ACCENT")) == len(top)
