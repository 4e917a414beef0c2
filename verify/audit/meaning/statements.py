r"""Split a formula into statements, each with the conditions that are printed beside it.

A *statement* is a chain of relations, and its *members* are the expressions between them. The
display

    f(x) = 2 x = x + x, \quad x > 0, \qquad g = 1

has two statements. The first has the members f(x), 2 x and x + x, and the condition x > 0.

`verify/latex/` cuts the formula into chains. Here each chain is classed as a statement, a condition
of one, or a remark in prose, by its form and by the words and the layout around it.
"""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

from symloss.verify.claim import Lines
from symloss.verify.latex import words
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.brackets import is_symbol
from symloss.verify.latex.chain import Chain, chain_text, last_word, words_of
from symloss.verify.latex.chains import split_chains
from symloss.verify.latex.conditions import expand_conditions
from symloss.verify.latex.cutting import Formula
from symloss.verify.latex.lexing import tokenize
from symloss.verify.latex.marking import OTHERWISE
from symloss.verify.latex.parser import parse
from symloss.verify.latex.tree import Node, make
from symloss.verify.latex.variants import variants

CONTINUED = "its left side is in an earlier formula, or it is not clear which it continues"

_EXPLAINS = re.compile(r"\b(?:the|given|defined|denotes?|as in)\b")
_ELSE = Node("name", OTHERWISE)

Condition = Node | Unreadable


class MissingLeftSide(Unreadable):
    """Stands for the first member of a statement that starts with a relation."""


@dataclass(frozen=True)
class Member:
    r"""One expression of a chain, with the `relation` before it.

    `tree` is as parsed: calls are not yet told from products. `lines` start at the relation.
    `variants` are other trees that it may mean. With \pm, `tree` is unreadable and they hold both
    signs.
    """

    relation: str
    tree: Node | Unreadable
    lines: Lines
    variants: tuple[Node, ...] = ()


@dataclass(frozen=True)
class Statement:
    """A chain of members, which is claimed where all its `conditions` hold.

    Each condition is a relation, or unreadable. `word` is the connective before the statement, such
    as "where" or "implies". `remark` is any other prose in its rows.
    """

    formula: Formula
    members: tuple[Member, ...]
    conditions: tuple[Condition, ...] = ()
    word: str = ""
    remark: str = ""

    @property
    def trees(self) -> list[Node]:
        parsed = [*(member.tree for member in self.members), *self.conditions]
        return [tree for tree in parsed if isinstance(tree, Node)]

    @property
    def lines(self) -> Lines:
        return self.members[0].lines[0], self.members[-1].lines[1]

    @property
    def states_equality(self) -> bool:
        return any(member.relation in words.EQUALITIES for member in self.members)

    @property
    def continues(self) -> bool:
        """Whether it starts with a relation, so that its first member is unreadable."""
        return isinstance(self.members[0].tree, MissingLeftSide)


def read_statements(
    formula: Formula, names: Collection[str], is_variable: Callable[[Node], bool]
) -> list[Statement]:
    """The statements of a formula. One that cannot be split is a single unreadable member.

    `names` are the words that count as one symbol. `is_variable` says whether "symbol = 0" beside a
    statement is its condition, and no statement itself.
    """
    try:
        if formula.problem:
            raise Unreadable(formula.problem, formula.line)
        chains = expand_conditions(split_chains(tokenize(formula.text, formula.line, names)))
    except Unreadable as error:
        lines = formula.line, formula.line + formula.text.count("\n")
        return [Statement(formula, (Member("", error, lines),))]
    return [draft.finished(formula) for draft in _Sorter(chains, is_variable).sort()]


def is_figure(node: Node) -> bool:
    """Whether it is made of numbers alone, or is a list such as 1, ..., k."""
    node = node.items[0] if any(item.kind == "dots" for item in node.items) else node
    return not any(
        part.kind in ("name", "prose") and part.text != r"\infty" for part in node.walk()
    )


@dataclass
class _Draft:
    """A chain with its members parsed, and with the conditions given to it in each row."""

    chain: Chain
    members: list[Member]
    conditions: dict[int, list[Condition]] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)

    @property
    def pair(self) -> tuple[Node, Node] | None:
        """The two sides, if it is a single readable equality."""
        trees = [member.tree for member in self.members if isinstance(member.tree, Node)]
        is_pair = len(trees) == len(self.members) == 2 and self.members[1].relation == "="
        return (trees[0], trees[1]) if is_pair else None

    def finished(self, formula: Formula) -> Statement:
        members = self.members
        conditions = [condition for row in self.conditions.values() for condition in row]
        if cases := self._cases():
            members, conditions = [*members[: -len(self.conditions)], cases], []
        otherwise = Unreadable('the condition "otherwise" has no case before it')
        conditions = [
            otherwise if condition == _ELSE else condition
            for condition in dict.fromkeys(conditions)
        ]
        remark = " ".join(self.remarks)
        return Statement(formula, tuple(members), tuple(conditions), self.chain.connective, remark)

    def _cases(self) -> Member | None:
        """The last members as one, if they are rows `= a if A` and `= b if B`, and so no chain."""
        given, count = list(self.conditions.values()), len(self.conditions)
        if len({tuple(row) for row in given}) < 2 or self.chain.rows[-count:] != [*self.conditions]:
            return None
        members = self.members[-count:]
        relation, lines = members[0].relation, (members[0].lines[0], members[-1].lines[1])
        rows = []
        for member, conditions in zip(members, given, strict=True):
            parts = [member.tree, *conditions]
            trees = [part for part in parts if isinstance(part, Node)]
            if len(trees) < len(parts) or member.relation != relation:
                return Member(relation, Unreadable("its cases are not understood"), lines)
            value, *tests = trees
            commas = " ".join("," * (len(tests) - 1))
            rows.append(
                make("row", value, make("list", *tests, text=commas) if commas else tests[0])
            )
        return Member(relation, make("cases", *rows), lines)


class _Sorter:
    """Goes through a formula's chains, and makes each a statement, a condition or a remark."""

    def __init__(self, chains: list[Chain], is_variable: Callable[[Node], bool]) -> None:
        self.chains, self.is_variable = chains, is_variable
        self.statements: list[_Draft] = []
        # The statements that received the last condition.
        self.sharing: list[_Draft] = []
        # Conditions that stand before their statement, as in "for x > 0: a = b".
        self.waiting: list[Condition] = []
        # Prose, each with its row.
        self.remarks: list[tuple[int, str]] = []

    def sort(self) -> list[_Draft]:
        for index in range(len(self.chains)):
            self._take(index)
        for row, remark in self.remarks:
            drafts = self.statements
            beside = [draft for draft in drafts if draft.chain.first_row <= row <= draft.chain.row]
            below = [draft for draft in drafts if draft.chain.first_row > row]
            for draft in beside or below[:1] or drafts[-1:]:
                draft.remarks.append(remark)
        return self.statements

    def _take(self, index: int) -> None:
        chain, later = self.chains[index], self.chains[index + 1 :]
        draft = _Draft(chain, _members(chain))
        last = self.statements[-1] if self.statements else None
        in_row = last is not None and last.chain.row >= chain.first_row
        leads = not in_row and _leads(chain, later)
        follows = last is not None and (
            (in_row and self._continues_condition(index))
            or _qualifies(draft, last, self.is_variable)
        )
        if leads or follows:
            if not chain.relations and _is_universal(chain):
                self.remarks.append((chain.row, chain_text(chain)))
                return
            if leads:
                self.waiting.append(_condition(draft))
                return
            self._add_condition(draft)
        elif _is_remark(chain, later, any(other.relations for other in self.chains)):
            self.remarks.append((chain.row, chain_text(chain)))
            return
        else:
            draft.conditions = {chain.first_row: self.waiting} if self.waiting else {}
            self.statements.append(draft)
            self.sharing, self.waiting = [], []
        if not set(words_of(chain.prose)) <= words.CONNECTIVES and not chain.is_empty:
            self.remarks.append((chain.first_row, chain.prose))

    def _continues_condition(self, index: int) -> bool:
        """Whether that chain is the second part of "if a = b and c = d"."""
        chain, following = self.chains[index], self.chains[index + 1 : index + 2]
        if not (self.sharing and chain.relations and chain.connective in ("and", "or")):
            return False
        return _is_worded(self.chains[index - 1]) and not any(map(_is_worded, following))

    def _add_condition(self, condition: _Draft) -> None:
        """It holds for the statement before it, and for others of its row that have none."""
        row = min(condition.chain.first_row, self.statements[-1].chain.row)
        if not self.sharing or row not in self.sharing[-1].conditions:
            self.sharing = [
                draft
                for draft in self.statements
                if draft.chain.row >= row and row not in draft.conditions
            ]
        for draft in self.sharing:
            draft.conditions.setdefault(row, []).append(_condition(condition))


def _members(chain: Chain) -> list[Member]:
    """Parse each member of a chain. One that fails holds its error in place of a tree."""
    members = []
    for relation, tokens in zip([None, *chain.relations], chain.sides, strict=True):
        tree: Node | Unreadable
        if relation or tokens:
            lines = [token.line for token in (relation, *tokens) if token]
            try:
                tree = parse(tokens)
            except Unreadable as error:
                tree = Unreadable(error.reason, error.line or lines[0])
        else:
            lines = [chain.relations[0].line if chain.relations else chain.last.line]
            tree = MissingLeftSide(CONTINUED, lines[0])
        sign = relation.text if relation else ""
        members.append(Member(sign, tree, (lines[0], lines[-1]), variants(tokens, tree)))
    return members


def _is_worded(chain: Chain) -> bool:
    """Whether a word such as "if", "for" or "otherwise" introduces it."""
    return chain.connective in words.QUALIFYING | words.OTHERWISE


def _is_universal(chain: Chain) -> bool:
    """Whether it is "for all x", which restricts nothing."""
    is_letters = is_symbol(chain.sides[0])
    return is_letters and last_word(chain.prose) in ("all", "any", "every", "each")


def _is_range(chain: Chain) -> bool:
    """Whether it bounds a symbol, as x > 0 does."""
    return bool(chain.relations) and not chain.asserts and any(map(is_symbol, chain.sides))


def _leads(chain: Chain, later: list[Chain]) -> bool:
    """Whether it is a condition at the start of a row, before the statement that it qualifies."""
    hosts = [other for other in later if other.first_row == chain.row and not _is_worded(other)]
    return (_is_worded(chain) or _is_range(chain)) and any(other.asserts for other in hosts)


def _qualifies(draft: _Draft, last: _Draft, is_variable: Callable[[Node], bool]) -> bool:
    """Whether `draft` is a condition of the statement `last`, which stands before it."""
    chain, in_row = draft.chain, draft.chain.first_row <= last.chain.row
    if _is_worded(chain):
        return True
    if chain.connective in words.CONCLUDING | words.CONTRASTING:
        return False
    if not last.chain.asserts or (chain.aligned and not in_row):
        return False
    if not chain.relations:  # X, Y independent
        said = " ".join(token.text for token in chain.sides[0][1:] if token.kind == "PROSE")
        return in_row and bool(said) and not (chain.prose or _EXPLAINS.search(said))
    if not chain.asserts:
        return bool(chain.sides[0])
    return _is_restricting_equality(draft, last, is_variable)


def _is_restricting_equality(
    draft: _Draft, last: _Draft, is_variable: Callable[[Node], bool]
) -> bool:
    """Whether an equality after a statement is its condition: k = 1, 2 or x = 0 or p + q = 1."""
    if not draft.pair:
        return False
    chain, (left, right) = draft.chain, draft.pair
    if left.is_symbol and right.kind == "list":
        return is_variable(left) or any(item.kind == "dots" for item in right.parts)
    if left.is_symbol:
        # In a = 1 - p, b = 0 both are definitions.
        is_beside = last.pair and is_variable(last.pair[0]) and left not in last.pair[1].walk()
        is_value = is_variable(left) and is_figure(right)
        return is_value and not is_beside and chain.connective != "or"
    # What is left may be a constraint on a total, in the same row.
    if chain.first_row > last.chain.row or not (right.is_symbol or right.kind == "number"):
        return False
    if left.kind == "sum":
        return all(term.is_symbol for term in left.parts)
    return left.kind == "big" and right.text == "1"


def _is_remark(chain: Chain, later: list[Chain], has_statements: bool) -> bool:
    """Whether it is prose, or an expression that prose mentions."""
    if chain.is_empty:
        return True
    if chain.relations or not has_statements or any(map(_is_worded, later[:1])):
        return False
    is_short = is_symbol(chain.sides[0]) or chain.last.kind == "DOTS"
    is_short |= chain.last.kind == "PROSE" and len(chain.sides[0]) > 1
    return chain.aside or is_short or chain.connective not in ("", "or")


def _condition(draft: _Draft) -> Condition:
    """A chain as one relation, or the reason why it is no condition that is understood."""
    chain = draft.chain
    if chain.is_empty and chain.connective in words.OTHERWISE:
        return _ELSE
    inner = [member.tree for member in draft.members[1:-1] if isinstance(member.tree, Node)]
    is_logical = any(tree.kind == "wedge" for tree in inner)
    if not chain.relations or is_logical or words.NOT_RESTRICTING & set(words_of(chain.prose)):
        return Unreadable(f'the condition "{chain_text(chain)}" is not understood', chain.last.line)
    trees = []
    for member in draft.members:
        if isinstance(member.tree, Unreadable):
            return member.tree
        trees.append(member.tree)
    return make("relation", *trees, text=" ".join(relation.text for relation in chain.relations))
