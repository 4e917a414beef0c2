"""A chain: expressions joined by relations, such as a = b < c, with the prose before it.

Each expression is a *side* of the chain, and is kept as a list of tokens, not yet parsed. One
displayed formula may hold several chains: "f(x) = 2x for x > 0" has the statement f(x) = 2x, and
the condition x > 0 with the prose "for". The module `chains.py` splits a display into them. This
one holds the record that it fills, and finds the word by which prose joins one chain to the last.

A token's `kind` is a name in capitals, such as REL for a relation, BAR for | and DOTS for an
ellipsis. `tokens.py` lists them.
"""

import re
from dataclasses import dataclass, field

from symloss.verify.latex import words
from symloss.verify.latex.layout import PlacedItem
from symloss.verify.latex.tokens import Token


@dataclass
class Chain:
    """A chain that runs from `first_row` to `row` of its display. It may hold nothing but prose.

    Where a space or a line break might either end a side or be mere layout, the side holds a GAP
    token, so that both readings can be tried later.
    """

    first_row: int
    row: int
    prose: str = ""
    # Whether only a comma parts it from the chain before. "k = 1, 2" is the chains k = 1 and 2, and
    # the second is `listed`.
    listed: bool = False
    sides: list[list[Token]] = field(default_factory=lambda: [[]])
    # relations[i] stands before sides[i + 1], in the row rows[i].
    relations: list[Token] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)
    # Whether a column mark (&) stands at one of its relations.
    aligned: bool = False
    # Whether it stands in brackets beside a statement, as in "\quad (x > 0)".
    aside: bool = False
    # Whether its last side has an unpaired vertical bar so far.
    after_bar: bool = False

    @property
    def tokens(self) -> list[Token]:
        joined = list(self.sides[0])
        for relation, side in zip(self.relations, self.sides[1:], strict=True):
            joined += [relation, *side]
        return joined

    @property
    def is_empty(self) -> bool:
        """Whether it has no mathematics. It may still have prose."""
        return not (self.relations or self.sides[0])

    @property
    def is_ellipsis(self) -> bool:
        return not self.relations and [token.kind for token in self.sides[0]] == ["DOTS"]

    @property
    def last(self) -> Token:
        """Its last token, or one of no kind if it is empty."""
        # The last side is empty just after a relation, which is then the last token.
        return (self.sides[-1] or self.relations or [Token("", "", 0)])[-1]

    @property
    def asserts(self) -> bool:
        """Whether it has a relation like =, which makes it a statement and not a condition."""
        return any(relation.text in words.ASSERTING for relation in self.relations)

    @property
    def connective(self) -> str:
        return connective_of(self.prose)

    def add(self, placed: PlacedItem) -> None:
        """Append an item, which is one token or a whole bracketed group.

        A relation starts a new side, and anything else extends the last one.
        """
        token, after_column_mark = placed.token, placed.columns > 0
        # In `A | x > 0 = B` the inequality belongs to the side.
        if token.kind == "REL" and (token.text in words.EQUALITIES or not self.after_bar):
            self.relations.append(token)
            self.rows.append(placed.row)
            self.sides.append([])
            self.aligned |= after_column_mark
            self.after_bar = False
        else:
            self.aligned |= after_column_mark and self.last.kind == "REL"
            self.sides[-1] += placed.item
            if token.kind == "BAR":
                self.after_bar = not self.after_bar
        self.row = placed.row


def words_of(prose: str) -> list[str]:
    """Its words in lower case. An abbreviation such as "i.e" or "o/w" is one word."""
    return re.findall(r"\w+(?:[./]\w+)*", prose.lower())


def last_word(prose: str) -> str:
    found = words_of(prose)
    return found[-1] if found else ""


def connective_of(prose: str) -> str:
    """The word by which prose joins two formulas: "so" in "and so", "for" in "valid for"."""
    found = words_of(prose.replace("with probability", "w.p."))
    if not found:
        return ""
    if len(found) > 1 and found[0] in ("and", "but", "which") and found[1] in words.CONNECTIVES:
        found = found[1:]
    candidates = [found[0]]
    # The last word counts only if it leads into a formula, as "where" and "for" do.
    if found[-1] in words.BEFORE_FORMULA:
        candidates.append(found[-1])
    # A word that introduces a condition, such as "if" or "for", wins over any other.
    qualifying = [word for word in candidates if word in words.QUALIFYING]
    return next((word for word in (*qualifying, *candidates) if word in words.CONNECTIVES), "")


def chain_text(chain: Chain) -> str:
    """The chain as text for a message, without \\mathrm or spaces around scripts and braces."""
    text = " ".join([chain.prose, *(token.text for token in chain.tokens if token.kind != "GAP")])
    text = re.sub(r" (?=[_^{}])|(?<=\{) ", "", text)
    return re.sub(r"\\mathrm\{(\w+)\}", r"\1", text).strip()
