"""Grouping a formula's tokens into items, so that later stages can work on its top level.

An item is a single token, or a bracket with all that it holds. So `f ( x + 1 ) = 2` has the four
items `f`, `( x + 1 )`, `=` and `2`. Throughout this package, `top` names such a list of items, and
the kind of an item is that of its first token.
"""

from symloss.verify.latex import bounds
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.tokens import Token

# Sets of token kinds, which `tokens` describes.
OPENERS = ("OPEN", "LBRACE", "MATRIX", "CASES", "ARRAY")
CLOSERS = ("CLOSE", "RBRACE", "END")
LAYOUT = ("ROW", "AMP", "GAP")
PUNCTUATION = ("COMMA", "STOP")
OPERATORS = ("REL", "SIGN", "TIMES", "SLASH", "WEDGE")
SCRIPTS = ("SUB", "SUP")
_ATOMS = ("NAME", "NUMBER", "HOLE", "DOTS", "PROSE")
OPERAND_STARTS = (
    *(*_ATOMS, "OPEN", "FRAC", "BINOM", "ACCENT", "SQRT", "ROOT"),
    *("INT", "BIG", "MATRIX", "CASES", "ARRAY", "PRE", "ANCHOR"),
)
OPERAND_ENDS = (*_ATOMS, *CLOSERS, "PRIME", "BANG", "PERCENT")

Item = list[Token]


def items(tokens: list[Token]) -> list[Item]:
    """The top level of `tokens`. Any closing bracket ends an item, as in the interval [0, 1)."""
    top: list[Item] = []
    unclosed: list[Token] = []
    for token in tokens:
        if unclosed:
            top[-1].append(token)
        else:
            top.append([token])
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
    return top


def items_within(bracket: Item) -> list[Item]:
    """The top level of a bracket's content."""
    return items(bracket[1:-1])


def flat(top: list[Item]) -> list[Token]:
    """The tokens of some items, which undoes `items`."""
    return [token for item in top for token in item]


def split(top: list[Item], kind: str) -> list[list[Item]]:
    """Split at each item of this kind, as `str.split` does at a separator."""
    parts: list[list[Item]] = [[]]
    for item in top:
        if item[0].kind == kind:
            parts.append([])
        else:
            parts[-1].append(item)
    return parts


def kind_at(top: list[Item], index: int) -> str:
    """The kind of the item at `index`, or "" before the start and past the end."""
    return top[index][0].kind if 0 <= index < len(top) else ""


def last_kind(top: list[Item]) -> str:
    return kind_at(top, len(top) - 1)


def follows_operand(top: list[Item], index: int) -> bool:
    """Whether an operand ends just before the item at `index`."""
    return index > 0 and top[index - 1][-1].kind in OPERAND_ENDS


def after_scripts(top: list[Item], index: int) -> int:
    """Where the scripts, primes and factorial signs that start at `index` end."""
    while (kind := kind_at(top, index)) in (*SCRIPTS, "PRIME", "BANG", "PERCENT"):
        index += 2 if kind in SCRIPTS else 1  # A script's argument is an item too.
    return index


def is_symbol(tokens: list[Token]) -> bool:
    """Whether they are one name, perhaps with an accent and scripts."""
    top = items(tokens)
    if kind_at(top, 0) not in ("NAME", "ACCENT") or tokens[0].text == r"\infty":
        return False
    return after_scripts(top, 2 if tokens[0].kind == "ACCENT" else 1) == len(top)
