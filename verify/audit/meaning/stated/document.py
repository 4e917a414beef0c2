"""A manuscript's statements in their order, and which definitions and conditions reach each."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property, lru_cache
from itertools import accumulate

from symloss.verify.audit.meaning.stated import cues, known_functions, symbols
from symloss.verify.audit.meaning.stated.symbols import Head
from symloss.verify.audit.meaning.statements import Statement, is_figure, read_statements
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.cutting import Formula, Piece
from symloss.verify.latex.names import multi_letter_names
from symloss.verify.latex.printing import latex
from symloss.verify.latex.tree import EMPTY, Node, make, stem

DEFINING = ("=", ":=", r"\equiv", "=:")
ORDERS = ("<", ">", r"\le", r"\ge", r"\ne", r"\in")
# A definition stays near for so many paragraphs.
NEAR_PARAGRAPHS = 3
_QUALIFIES = re.compile(
    r"^\W*(?:for|if|when|whenever|provided|at|on|as long as)\b[\w ]{0,20}$", re.I
)


class Distance(IntEnum):
    """How surely what one statement says still holds at another."""

    BESIDE = 0
    NEAR = 1
    SECTION = 2
    ELSEWHERE = 3
    LATER = 4


@dataclass(eq=False)
class Entry:
    """`place` is that of its piece in the flow, and `order` its own among the entries."""

    statement: Statement
    piece: Piece
    place: int
    order: int
    heads: list[Head] = field(default_factory=list)
    conditions: list[Node | Unreadable] = field(default_factory=list)
    is_joined: bool = False

    @property
    def line(self) -> int:
        return self.statement.members[0].lines[0]

    @property
    def sentence(self) -> str:
        return cues.last_sentence(self.piece.before)

    @cached_property
    def bodies(self) -> list[Node]:
        """The members that its first one is said to equal."""
        found = []
        for member in self.statement.members[1:]:
            is_value = isinstance(member.tree, Node) and is_figure(member.tree)
            if member.relation not in DEFINING and not (member.relation == r"\approx" and is_value):
                break
            found += [member.tree] if isinstance(member.tree, Node) else []
        return found

    @property
    def is_setting(self) -> bool:
        """Whether it gives a variable a number, which is seldom meant to last."""
        return not self.heads[0].parameters and any(map(is_figure, self.bodies))

    def defines(self, key: str) -> bool:
        return any(head.key == key for head in self.heads)

    def shares_a_head(self, other: "Entry") -> bool:
        """Whether the two define the same symbol."""
        return any(other.defines(head.key) for head in self.heads)

    @cached_property
    def nodes(self) -> list[Node]:
        """Every node of its members and conditions, as they were parsed."""
        return [node for tree in self.statement.trees for node in tree.walk()]

    @cached_property
    def as_condition(self) -> Node | None:
        members = self.statement.members
        trees = [one.tree for one in members if isinstance(one.tree, Node)]
        if not 1 < len(trees) == len(members):
            return None
        return make("relation", *trees, text=" ".join(one.relation for one in members[1:]))

    @property
    def is_domain(self) -> bool:
        relations = {one.relation for one in self.statement.members[1:]}
        is_list = self.as_condition is not None and self.as_condition.parts[-1].kind == "list"
        return self.as_condition is not None and (relations <= set(ORDERS) or is_list)


class Document:
    """`withdrawn` are the entries found wrong, which define nothing any more.

    `agreed` holds the known function that each of the document's own was found to equal.
    """

    def __init__(self, flow: Sequence[Piece]) -> None:
        self.flow = flow
        words = multi_letter_names(piece.formula.text for piece in flow)
        self.entries: list[Entry] = []
        self.at: dict[int, list[Entry]] = defaultdict(list)
        self.sections: dict[tuple[int, ...], list[Entry]] = defaultdict(list)
        for place, piece in enumerate(flow):
            for statement in _statements(piece.formula, words):
                entry = Entry(statement, piece, place, len(self.entries))
                if statement.continues:
                    self._join(entry)
                for entries in (self.entries, self.at[place], self.sections[piece.section]):
                    entries.append(entry)
        self._starts = list(accumulate(bool(cues.FRESH_START.search(one.before)) for one in flow))
        self._prose: dict[tuple[int, ...], str] = defaultdict(str)
        for piece in flow:
            self._prose[piece.section] += f" {piece.before}"
        self._survey()
        self.withdrawn: set[Entry] = set()
        self.used_in_passes: set[tuple[Entry, tuple[int, ...], int]] = set()
        self.agreed: dict[tuple[str, int], known_functions.Convention] = {}
        self._defined: dict[str, list[tuple[Entry, Head]]] = defaultdict(list)
        for entry in self.entries:
            self._enter(entry)

    def _join(self, entry: Entry) -> None:
        """A display that starts with "=" may go on from the one statement just before it."""
        before = self.at[entry.place - 1]
        is_first = not self.at[entry.place]
        if is_first and len(before) == 1 and before[0].piece.section == entry.piece.section:
            first, *others = entry.statement.members
            last = replace(before[0].statement.members[-1], relation="", lines=first.lines)
            entry.statement = replace(entry.statement, members=(last, *others))
            entry.is_joined = True

    def _survey(self) -> None:
        """How the document uses its letters."""
        self.called: set[str] = set()
        self.plain: dict[tuple[int, ...], set[str]] = defaultdict(set)
        self.sequences: dict[tuple[int, ...], set[Node]] = defaultdict(set)
        for entry in self.entries:
            for tree in entry.statement.trees:
                for symbol, bracket in symbols.neighbours(tree):
                    if bracket == EMPTY:
                        self.plain[entry.piece.section].add(latex(stem(symbol)))
                    elif bracket.parts[0].kind in ("name", "list"):
                        self.called.add(latex(stem(symbol)))
                for part in tree.walk():
                    if part.kind == "big" and part.text != r"\lim":
                        self.sequences[entry.piece.section] |= _indexed(part)
        texts = " ".join(piece.formula.text for piece in self.flow)
        self.has_variable_pi = bool(re.search(r"1\s*-\s*\\pi\b(?![_^/])|[$&] *\\pi *=", texts))

    def labels(self, entry: Entry) -> set[str]:
        """The capitals that are no variables here, and so no exponents."""
        return set("ABCDEFGHILMOPRSTU") - self.plain[entry.piece.section]

    def _enter(self, entry: Entry) -> None:
        entry.conditions = [*entry.statement.conditions, *self._trailing(entry)]
        first = entry.statement.members[0].tree
        if (
            not isinstance(first, Node)
            or entry.is_domain
            or entry.is_joined
            or len(entry.statement.members) < 2
        ):
            return
        if entry.statement.members[1].relation not in DEFINING and not entry.bodies:
            return
        body = set().union(*map(symbols.names, entry.bodies))
        entry.heads = symbols.heads(first, body, self.labels(entry))
        for head in entry.heads:
            self._defined[head.key].append((entry, head))

    def _trailing(self, entry: Entry) -> Iterator[Node]:
        """The conditions that the text puts right after its formula, as in "for $x > 0$"."""
        if entry.is_domain:
            return
        for place in range(entry.place + 1, len(self.flow)):
            piece, others = self.flow[place], self.at[place]
            is_said = _QUALIFIES.match(piece.before)
            is_joined = is_said or cues.JOINS.match(piece.before) or cues.WHERE.match(piece.before)
            if not is_joined or piece.formula.display or piece.section != entry.piece.section:
                return
            found = [
                one.as_condition
                for one in others
                if one.as_condition and (one.is_domain or (is_said and "if" in piece.before))
            ]
            if not found and not cues.WHERE.match(piece.before):
                return
            yield from found

    def distance(self, source: Entry, use: Entry) -> Distance:
        here, there = use.piece, source.piece
        if source.place == use.place:
            return Distance.BESIDE
        if source.place > use.place:
            return Distance.BESIDE if self._is_clause(source, use) else Distance.LATER
        if here.section[: len(there.section)] != there.section or there.floating:
            return Distance.ELSEWHERE
        if there.block not in (0, here.block):
            return Distance.ELSEWHERE
        is_same = (here.section, here.block) == (there.section, there.block)
        is_fresh = self._starts[use.place] > self._starts[source.place]
        is_near = is_same and not is_fresh and here.paragraph - there.paragraph <= NEAR_PARAGRAPHS
        return Distance.NEAR if is_near else Distance.SECTION

    def _is_clause(self, source: Entry, use: Entry) -> bool:
        """Whether it stands in a "where" clause of the sentence that holds `use`."""
        between = [piece.before for piece in self.flow[use.place + 1 : source.place + 1][:12]]
        is_open = not any(re.search(r"\.\s+[A-Z]", prose) for prose in between)
        is_close = source.place - use.place < 12 and source.piece.section == use.piece.section
        is_where = re.match(r"\W*(?:where|with|here|in which)\b", " ".join(between), re.I)
        return is_close and is_open and bool(is_where)

    def ranked(self, sources: Sequence[Entry], use: Entry) -> list[tuple[Entry, Distance]]:
        """The nearest first. What comes later counts only in the same section."""
        found = [(one, self.distance(one, use)) for one in sources if one is not use]
        return sorted(
            (
                (one, distance)
                for one, distance in found
                if one not in self.withdrawn
                and (distance < Distance.LATER or one.piece.section == use.piece.section)
            ),
            key=lambda pair: (pair[1], _offset(pair[0], use)),
        )

    def definitions(self, key: str, use: Entry) -> list[tuple[Entry, Head, Distance]]:
        heads = dict(self._defined.get(key, ()))
        return [(one, heads[one], distance) for one, distance in self.ranked(list(heads), use)]

    def count(self, key: str) -> int:
        """How many formulas define `key`."""
        return len(
            {one.place for one, _ in self._defined.get(key, ()) if one not in self.withdrawn}
        )

    def has_passed_with(self, source: Entry, use: Entry) -> bool:
        """Whether `source` has made another statement hold, in the section and block of `use`."""
        return (source, use.piece.section, use.piece.block) in self.used_in_passes

    def has_one_home(self, key: str) -> bool:
        """Whether one section holds all the definitions of `key`."""
        return len({one.piece.section for one, _ in self._defined[key]}) == 1

    def conventions(self, symbol: Node, count: int) -> list[known_functions.Convention]:
        if agreed := self.agreed.get((latex(symbol), count)):
            return [agreed]
        below, above = map(latex, symbol.parts[1:]) if symbol.kind == "script" else ("", "")
        name = symbols.letter(symbol) + "_" * bool(below) + f"^{above}" * bool(above)
        return known_functions.conventions(name, count)

    def domains(self, use: Entry) -> list[Node]:
        """For each variable, the last condition that the section put on it before `use`."""
        found: dict[frozenset[str], Node] = {}
        for entry in self.sections[use.piece.section]:
            if entry.place >= use.place:
                break
            condition = entry.as_condition
            if condition and entry.is_domain and self.distance(entry, use) <= Distance.SECTION:
                lone = frozenset(latex(one) for one in condition.parts if one.is_symbol)
                if lone and all(one.is_symbol or is_figure(one) for one in condition.parts):
                    found[lone] = condition
        return list(found.values())

    def prose(self, entry: Entry) -> str:
        """All the words of its section."""
        return self._prose[entry.piece.section]

    def lead_in(self, entry: Entry, formulas: bool = True) -> str:
        """The sentence that leads up to `entry`, with or without the `formulas` in it."""
        words = ""
        for place in range(entry.place, max(entry.place - 8, -1), -1):
            piece = self.flow[place]
            own = f" ${piece.formula.text}$ " * (place < entry.place)
            is_past = own and piece.formula.display and re.search(r"\w", words)
            if piece.section != entry.piece.section or is_past:
                break
            if piece.paragraph < entry.piece.paragraph - 1:
                break
            sentence = cues.last_sentence(piece.before)
            words = f"{sentence}{own * (formulas and not piece.formula.display)} {words}"
            if sentence != piece.before.strip() or re.match(r"\W*\.\s", piece.before):
                break
        return words


def _offset(source: Entry, use: Entry) -> float:
    """In a display, a definition to the right on the same row comes before one above."""
    if source.place == use.place and source.order > use.order:
        is_row = source.line <= use.statement.members[-1].lines[1] + 1
        return (source.order - use.order) / 100 if is_row else source.order - use.order + 100
    return abs(source.order - use.order)


@lru_cache(4096)
def _statements(formula: Formula, words: frozenset[str]) -> tuple[Statement, ...]:
    """An edited copy of a manuscript is read again only where it differs."""
    return tuple(read_statements(formula, words, _is_variable))


def _is_variable(symbol: Node) -> bool:
    """Whether `symbol = 0` beside a formula is its condition, and no statement."""
    return symbol.kind == "name" and symbol.text in set("xyztkijn")


def _indexed(big: Node) -> set[Node]:
    """The symbols that take the index of a sum as their subscript."""
    below, _, operand = big.parts
    index = symbols.names(below.parts[0] if below.kind == "relation" else below) or {"i", "j"}
    return {
        part.parts[0]
        for part in operand.walk()
        if part.kind == "script" and part.is_symbol and symbols.names(part.parts[1]) & index
    }
