"""Splitting a formula into statements, and a statement into the members of its chain."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from symloss.verify.latex import bounds, words
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.tokens import Token

OPENERS = ("OPEN", "LBRACE", "MATRIX", "CASES", "ARRAY")
CLOSERS = ("CLOSE", "RBRACE", "END")
LAYOUT = ("ROW", "AMP", "GAP")
_PUNCTUATION = ("COMMA", "STOP")
_OPERATORS = ("REL", "SIGN", "TIMES", "SLASH", "WEDGE")

# A token, or a whole bracket with all that it holds.
Item = list[Token]


@dataclass
class Chain:
    """Members joined by relations. `relations[i]` stands before `members[i + 1]`.

    `word` is the prose just before it, such as "for"; `remark` says that prose stands next to it.
    `row` is the row of the display in which it ends.
    """

    members: list[list[Token]] = field(default_factory=lambda: [[]])
    relations: list[Token] = field(default_factory=list)
    word: str = ""
    remark: bool = False
    row: int = 0
    after_bar: bool = False

    @property
    def tokens(self) -> list[Token]:
        joined = list(self.members[0])
        for relation, member in zip(self.relations, self.members[1:], strict=True):
            joined += [relation, *member]
        return joined

    def add(self, item: Item) -> None:
        # In `A | x > 0 = B` the inequality belongs to the member.
        if item[0].kind == "REL" and (item[0].text in words.EQUALITIES or not self.after_bar):
            self.relations.append(item[0])
            self.members.append([])
            self.after_bar = False
        else:
            self.members[-1] += item
            self.after_bar ^= item[0].kind == "BAR"


def items(tokens: list[Token]) -> list[Item]:
    """The tokens at the top level. Any closing bracket closes, as in the interval [0, 1)."""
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


def split_statements(tokens: list[Token]) -> list[Chain]:
    if sum(token.kind == "REL" for token in tokens) > bounds.MOST_RELATIONS:
        raise Unreadable(
            f"more relations than the limit of {bounds.MOST_RELATIONS}", tokens[0].line
        )
    top = _without_systems(items(tokens))
    if len(top) == 1 and top[0][0].text == "(":
        inner = items(top[0][1:-1])
        top = inner if any(item[0].kind == "REL" for item in inner) else top
    chains, row = [Chain()], 0
    for index, item in enumerate(top):
        token, chain = item[0], chains[-1]
        row += token.kind == "ROW"
        if token.kind == "PROSE" and not _is_operand(chain, top, index):
            chain.remark = True
            chains.append(Chain(word=_first_word(token), remark=True))
        elif token.kind in _PUNCTUATION:
            chains.append(Chain())
        elif token.kind in LAYOUT:
            if _starts_anew(chain, top, index):
                chains.append(Chain())
        else:
            if token.kind == "REL" and not chain.tokens and any(one.tokens for one in chains):
                while not chains[-1].tokens:
                    chains.pop()
            chains[-1].add(item)
            chains[-1].row = row
    return [chain for chain in chains if chain.tokens]


def _first_word(prose: Token) -> str:
    return (prose.text.lower().strip(" ,.;:").split() or [""])[0]


def _is_operand(chain: Chain, top: list[Item], index: int) -> bool:
    """Whether prose is part of a statement. Cutting there would judge half a formula."""
    if _first_word(top[index][0]) in words.CONNECTIVES:
        return False
    before = [token.kind for token in chain.tokens[-1:]]
    after = [kind for kind in _until_pause(top, index) if kind not in LAYOUT][:1]
    if any(kind in _OPERATORS for kind in before + after):
        return True
    return bool(chain.relations) and top[index - 1][0].kind not in LAYOUT


def _without_systems(top: list[Item]) -> list[Item]:
    """A brace or an array that no expression leads up to only gathers statements."""
    flat: list[Item] = []
    for item in top:
        before = next((one[0].kind for one in reversed(flat) if one[0].kind not in LAYOUT), "STOP")
        if item[0].kind in ("CASES", "ARRAY") and before in (*_PUNCTUATION, "PROSE"):
            flat += [*_without_systems(items(item[1:-1])), [replace(item[-1], kind="ROW")]]
        else:
            flat.append(item)
    return flat


def _starts_anew(chain: Chain, top: list[Item], index: int) -> bool:
    """Whether what follows a new row, a column or a wide space is a statement of its own."""
    if not (chain.relations and chain.members[-1]) or chain.members[-1][-1].kind in _OPERATORS:
        return False
    ahead = list(_until_pause(top, index))
    kinds = [kind for kind in ahead if kind not in LAYOUT]
    if "REL" not in kinds[1:] or kinds[0] in ("REL", "TIMES", "SLASH", "SUB", "SUP"):
        return False
    if kinds[0] == "SIGN":
        # `-x &= 1` starts a row of its own, while `& - x = 1` carries on.
        return ahead[0] == "SIGN" and "AMP" in ahead[: ahead.index("REL")]
    return True


def _until_pause(top: list[Item], index: int) -> Iterator[str]:
    """The kinds of what follows, up to the next row or punctuation, or the next wide space."""
    started = False
    for item in top[index + 1 :]:
        kind = item[0].kind
        if kind in (*_PUNCTUATION, "PROSE") or (started and kind == "ROW"):
            return
        if started and kind == "GAP" and "quad" in item[0].text:
            return
        started |= kind not in LAYOUT
        yield kind
