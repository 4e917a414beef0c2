"""Index a manuscript's statements, and say which definitions and conditions apply at each.

The *flow* lists every formula in order, as a `Piece` with the prose before it. Each statement of a
piece becomes an `Entry`. An entry such as g(x) = x^2 has a *head*, g(x), which it may define. A
manuscript reuses its letters, so a definition counts for less the further its `Distance` from the
place of use.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property, lru_cache
from itertools import accumulate
from typing import NamedTuple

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
# A "where" clause holds fewer formulas than this, and a sentence that leads in at most so many.
LONGEST_CLAUSE, LONGEST_LEAD_IN = 12, 8
_STARTS_CLAUSE = re.compile(r"\W*(?:where|with|here|in which)\b", re.I)
_ENDS_SENTENCE = re.compile(r"\.\s+[A-Z]")
_QUALIFIES = re.compile(
    r"^\W*(?:for|if|when|whenever|provided|at|on|as long as)\b[\w ]{0,20}$", re.I
)


class Distance(IntEnum):
    """How far a statement is from another that uses it. The nearer, the surer it still holds."""

    BESIDE = 0  # in the same formula, or in its "where" clause
    NEAR = 1  # a few paragraphs before, with no new example between
    SECTION = 2  # earlier in the same section, or in one that encloses it
    ELSEWHERE = 3  # earlier, in another section, a float or another example
    LATER = 4


@dataclass(eq=False)
class Entry:
    """A statement at its place in the manuscript.

    `place` is the index of its piece in the flow, and `order` its own among the entries. `heads`
    are the ways in which its left side may be a symbol that it defines. `conditions` include those
    that the text puts after it. If it `is_joined`, its left side was taken from the display before.
    """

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
        """The last sentence of the prose just before it."""
        return cues.last_sentence(self.piece.before)

    @cached_property
    def bodies(self) -> list[Node]:
        """The members that its first one is said to equal."""
        found = []
        for member in self.statement.members[1:]:
            is_value = isinstance(member.tree, Node) and is_figure(member.tree)
            if member.relation not in DEFINING and not (member.relation == r"\approx" and is_value):
                break
            if isinstance(member.tree, Node):
                found.append(member.tree)
        return found

    @cached_property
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
        """The whole statement as one relation, or None if a member is unreadable."""
        members = self.statement.members
        trees = [member.tree for member in members if isinstance(member.tree, Node)]
        if not 1 < len(trees) == len(members):
            return None
        return make("relation", *trees, text=" ".join(member.relation for member in members[1:]))

    @cached_property
    def is_domain(self) -> bool:
        """Whether it only says where a variable ranges, as in x > 0 or k = 1, 2, ..."""
        if self.as_condition is None:
            return False
        is_order = all(member.relation in ORDERS for member in self.statement.members[1:])
        return is_order or self.as_condition.parts[-1].kind == "list"


class Definition(NamedTuple):
    """An entry that defines `head`, with its distance from a place of use."""

    entry: Entry
    head: Head
    distance: Distance


class Document:
    """All the statements of a manuscript, and what the judge has learnt of them so far."""

    def __init__(self, flow: Sequence[Piece]) -> None:
        self.flow = flow
        # The entries in order, by the place of their piece, and by section.
        self.entries: list[Entry] = []
        self.at: dict[int, list[Entry]] = defaultdict(list)
        self.sections: dict[tuple[int, ...], list[Entry]] = defaultdict(list)
        self._prose: dict[tuple[int, ...], str] = defaultdict(str)
        words = multi_letter_names(piece.formula.text for piece in flow)
        for place, piece in enumerate(flow):
            self._prose[piece.section] += f" {piece.before}"
            for statement in _statements(piece.formula, words):
                entry = Entry(statement, piece, place, len(self.entries))
                if statement.continues:
                    self._join(entry)
                for entries in (self.entries, self.at[place], self.sections[piece.section]):
                    entries.append(entry)
        # How often the text has begun a new example, up to each place.
        self._starts = list(
            accumulate(bool(cues.FRESH_START.search(piece.before)) for piece in flow)
        )
        self._distances: dict[tuple[int, int], Distance] = {}
        self._survey()
        self._defined: dict[str, list[tuple[Entry, Head]]] = defaultdict(list)
        for entry in self.entries:
            self._enter(entry)
        # The rest is what the judge learns. Entries that are wrong, or repeats, define nothing.
        self.withdrawn: set[Entry] = set()
        # Each entry that made another pass, with the section and the block in which it did.
        self.used_in_passes: set[tuple[Entry, tuple[int, ...], int]] = set()
        # The known function that each of the document's own was found to equal.
        self.agreed: dict[tuple[str, int], known_functions.Convention] = {}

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
        """Record how the document uses its letters."""
        # Those that stand before arguments; and by section, those that stand with no bracket, and
        # those that take the index of a sum.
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
        # In 1 - \pi or \pi = ..., it is a probability and not the constant.
        texts = " ".join(piece.formula.text for piece in self.flow)
        self.has_variable_pi = bool(re.search(r"1\s*-\s*\\pi\b(?![_^/])|[$&] *\\pi *=", texts))

    def labels(self, entry: Entry) -> set[str]:
        """The capitals that are no variables in this section. As superscripts they are labels."""
        return set("ABCDEFGHILMOPRSTU") - self.plain[entry.piece.section]

    def _enter(self, entry: Entry) -> None:
        """Give `entry` its conditions and its heads, and index what it defines."""
        members = entry.statement.members
        entry.conditions = [*entry.statement.conditions, *self._trailing(entry)]
        first = members[0].tree
        if not isinstance(first, Node) or len(members) < 2 or entry.is_domain or entry.is_joined:
            return
        if members[1].relation not in DEFINING and not entry.bodies:
            return
        body_names = set().union(*map(symbols.names, entry.bodies))
        entry.heads = symbols.heads(first, body_names, self.labels(entry))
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
                other.as_condition
                for other in others
                if other.as_condition and (other.is_domain or (is_said and "if" in piece.before))
            ]
            if not found and not cues.WHERE.match(piece.before):
                return
            yield from found

    def distance(self, source: Entry, use: Entry) -> Distance:
        places = source.place, use.place
        if places not in self._distances:
            self._distances[places] = self._distance(*places)
        return self._distances[places]

    def _distance(self, source: int, use: int) -> Distance:
        if source == use:
            return Distance.BESIDE
        if source > use:
            return Distance.BESIDE if self._is_clause(source, use) else Distance.LATER
        here, there = self.flow[use], self.flow[source]
        is_enclosing = here.section[: len(there.section)] == there.section
        if not is_enclosing or there.floating or there.block not in (0, here.block):
            return Distance.ELSEWHERE
        is_same = (here.section, here.block) == (there.section, there.block)
        is_fresh = self._starts[use] > self._starts[source]
        is_near = is_same and not is_fresh and here.paragraph - there.paragraph <= NEAR_PARAGRAPHS
        return Distance.NEAR if is_near else Distance.SECTION

    def _is_clause(self, source: int, use: int) -> bool:
        """Whether the place `source` is in a "where" clause of the sentence that holds `use`."""
        if source - use >= LONGEST_CLAUSE or self.flow[source].section != self.flow[use].section:
            return False
        between = [piece.before for piece in self.flow[use + 1 : source + 1]]
        is_one_sentence = not any(map(_ENDS_SENTENCE.search, between))
        return is_one_sentence and bool(_STARTS_CLAUSE.match(" ".join(between)))

    def ranked(self, sources: Sequence[Entry], use: Entry) -> list[tuple[Entry, Distance]]:
        """Those of `sources` that may apply at `use`, the nearest first.

        What comes later applies only in the same section.
        """
        found = []
        for source in sources:
            if source is not use and source not in self.withdrawn:
                distance = self.distance(source, use)
                if distance < Distance.LATER or source.piece.section == use.piece.section:
                    found.append((source, distance))
        return sorted(found, key=lambda pair: (pair[1], _offset(pair[0], use)))

    def definitions(self, key: str, use: Entry) -> list[Definition]:
        """The definitions of the symbol `key` that may apply at `use`, the nearest first."""
        heads = dict(self._defined.get(key, ()))
        return [
            Definition(entry, heads[entry], distance)
            for entry, distance in self.ranked(list(heads), use)
        ]

    def count(self, key: str) -> int:
        """How many formulas define `key`."""
        entries = (entry for entry, _ in self._defined.get(key, ()))
        return len({entry.place for entry in entries if entry not in self.withdrawn})

    def has_passed_with(self, source: Entry, use: Entry) -> bool:
        """Whether `source` has made another statement hold, in the section and block of `use`."""
        return (source, use.piece.section, use.piece.block) in self.used_in_passes

    def has_one_home(self, key: str) -> bool:
        """Whether one section holds all the definitions of `key`."""
        return len({entry.piece.section for entry, _ in self._defined[key]}) == 1

    def conventions(self, symbol: Node, count: int) -> list[known_functions.Convention]:
        """The known functions that `symbol` with `count` arguments may be, the likeliest first."""
        if agreed := self.agreed.get((latex(symbol), count)):
            return [agreed]
        name = symbols.letter(symbol)
        if latex(symbols.subscript(symbol)):
            name += "_"
        if above := symbols.superscript(symbol):
            name += f"^{above}"
        return known_functions.conventions(name, count)

    def domains(self, use: Entry) -> list[Node]:
        """For each variable, the last condition that the section put on it before `use`."""
        found: dict[frozenset[str], Node] = {}
        for entry in self.sections[use.piece.section]:
            if entry.place >= use.place:
                break
            condition = entry.as_condition
            if condition and entry.is_domain and self.distance(entry, use) <= Distance.SECTION:
                variables = frozenset(latex(part) for part in condition.parts if part.is_symbol)
                if variables and all(part.is_symbol or is_figure(part) for part in condition.parts):
                    found[variables] = condition
        return list(found.values())

    def prose(self, entry: Entry) -> str:
        """All the words of its section."""
        return self._prose[entry.piece.section]

    def lead_in(self, entry: Entry, formulas: bool = True) -> str:
        """The sentence that leads up to `entry`, with or without the inline `formulas` in it."""
        words = ""
        for place in range(entry.place, max(entry.place - LONGEST_LEAD_IN, -1), -1):
            piece, is_earlier = self.flow[place], place < entry.place
            if is_earlier and piece.formula.display and re.search(r"\w", words):
                break
            if piece.section != entry.piece.section or piece.paragraph < entry.piece.paragraph - 1:
                break
            sentence = cues.last_sentence(piece.before)
            if is_earlier and formulas and not piece.formula.display:
                words = f" ${piece.formula.text}$  {words}"
            else:
                words = f" {words}"
            words = sentence + words
            if sentence != piece.before.strip() or re.match(r"\W*\.\s", piece.before):
                break
        return words


def _offset(source: Entry, use: Entry) -> float:
    """Orders definitions at one `Distance`, by how many statements lie between.

    In a display, one to the right on the same row comes before one above, and one below comes last.
    """
    if source.place == use.place and source.order > use.order:
        is_row = source.line <= use.statement.members[-1].lines[1] + 1
        return (source.order - use.order) / 100 if is_row else source.order - use.order + 100
    return abs(source.order - use.order)


@lru_cache(4096)
def _statements(formula: Formula, words: frozenset[str]) -> tuple[Statement, ...]:
    """The statements of a formula. The cache spares an edited manuscript most of its parsing."""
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
