"""The statements of a formula: members, relations, and the conditions printed beside them."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace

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
    r"""`relation` stands before it. `lines` start at that relation. `tree` is not yet resolved.

    `variants` are other trees that it may mean. With \pm, `tree` is unreadable and they hold
    both signs.
    """

    relation: str
    tree: Node | Unreadable
    lines: Lines
    variants: tuple[Node, ...] = ()


@dataclass(frozen=True)
class Statement:
    """All `conditions` hold at once; each is a relation, or unreadable.

    `word` is the connective before it, such as "where" or "implies". `remark` is any other prose
    in its rows.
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
    """A formula that cannot be split is one statement of one unreadable member."""
    try:
        if formula.problem:
            raise Unreadable(formula.problem, formula.line)
        chains = expand_conditions(split_chains(tokenize(formula.text, formula.line, names)))
    except Unreadable as error:
        lines = formula.line, formula.line + formula.text.count("\n")
        return [Statement(formula, (Member("", error, lines),))]
    return [draft.finished(formula) for draft in _drafts(chains, is_variable)]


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
        members, conditions = self.members, [c for row in self.conditions.values() for c in row]
        if cases := self._cases():
            members, conditions = [*members[: -len(self.conditions)], cases], []
        otherwise = Unreadable('the condition "otherwise" has no case before it')
        conditions = [otherwise if one == _ELSE else one for one in dict.fromkeys(conditions)]
        remark = " ".join(self.remarks)
        return Statement(formula, tuple(members), tuple(conditions), self.chain.connective, remark)

    def _cases(self) -> Member | None:
        """Rows `= a if A` and `= b if B` are the cases of one member, not a chain."""
        given, count = list(self.conditions.values()), len(self.conditions)
        members = self.members[-count:]
        if len({tuple(row) for row in given}) < 2 or self.chain.rows[-count:] != [*self.conditions]:
            return None
        member = Member(members[0].relation, _ELSE, (members[0].lines[0], members[-1].lines[1]))
        rows = []
        for value, conditions in zip(members, given, strict=True):
            parts = [value.tree, *conditions]
            trees = [one for one in parts if isinstance(one, Node)]
            if len(trees) < len(parts) or value.relation != member.relation:
                return replace(member, tree=Unreadable("its cases are not understood"))
            joints = " ".join("," * (len(trees) - 2))
            rows.append(
                make("row", trees[0], make("list", *trees[1:], text=joints) if joints else trees[1])
            )
        return replace(member, tree=make("cases", *rows))


def _drafts(chains: list[Chain], is_variable: Callable[[Node], bool]) -> list[_Draft]:
    drafts: list[_Draft] = []
    sharing: list[_Draft] = []
    waiting: list[Condition] = []
    remarks: list[tuple[int, str]] = []
    for index, chain in enumerate(chains):
        draft, later = _Draft(chain, _members(chain)), chains[index + 1 :]
        last = drafts[-1] if drafts else None
        in_row = last is not None and last.chain.row >= chain.first_row
        # The second part of "if a = b and c = d".
        is_more = bool(in_row and sharing and chain.relations) and chain.connective in ("and", "or")
        is_more = is_more and _is_worded(chains[index - 1]) and not any(map(_is_worded, later[:1]))
        leads = not in_row and _leads(chain, later)
        if leads or (last and (is_more or _qualifies(draft, last, is_variable))):
            if not chain.relations and _is_universal(chain):
                remarks.append((chain.row, chain_text(chain)))
                continue
            if leads:
                waiting.append(_condition(draft))
                continue
            # A condition holds for the statement before it, and others of its row that have none.
            row = min(chain.first_row, drafts[-1].chain.row)
            if not sharing or row not in sharing[-1].conditions:
                sharing = [o for o in drafts if o.chain.row >= row and row not in o.conditions]
            for one in sharing:
                one.conditions.setdefault(row, []).append(_condition(draft))
        elif _is_remark(chain, later, any(one.relations for one in chains)):
            remarks.append((chain.row, chain_text(chain)))
            continue
        else:
            draft.conditions = {chain.first_row: waiting} if waiting else {}
            drafts.append(draft)
            sharing, waiting = [], []
        if not set(words_of(chain.prose)) <= words.CONNECTIVES and not chain.is_empty:
            remarks.append((chain.first_row, chain.prose))
    for row, remark in remarks:
        beside = [one for one in drafts if one.chain.first_row <= row <= one.chain.row]
        below = [one for one in drafts if one.chain.first_row > row]
        for one in beside or below[:1] or drafts[-1:]:
            one.remarks.append(remark)
    return drafts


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
    return chain.connective in words.QUALIFYING | words.OTHERWISE


def _is_universal(chain: Chain) -> bool:
    """Whether it is "for all x", which restricts nothing."""
    is_letters = is_symbol(chain.sides[0])
    return is_letters and last_word(chain.prose) in ("all", "any", "every", "each")


def _is_bound(chain: Chain) -> bool:
    return bool(chain.relations) and not chain.asserts and any(map(is_symbol, chain.sides))


def _leads(chain: Chain, later: list[Chain]) -> bool:
    """Whether it is a condition at the start of a row, before the statement that it qualifies."""
    hosts = [one for one in later if one.first_row == chain.row and not _is_worded(one)]
    return (_is_worded(chain) or _is_bound(chain)) and any(one.asserts for one in hosts)


def _qualifies(draft: _Draft, last: _Draft, is_variable: Callable[[Node], bool]) -> bool:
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
    if not (pair := draft.pair):
        return False
    if pair[1].kind == "list" and pair[0].is_symbol:
        return is_variable(pair[0]) or any(item.kind == "dots" for item in pair[1].parts)
    if pair[0].is_symbol:
        # In a = 1 - p, b = 0 both are definitions.
        is_beside = last.pair and is_variable(last.pair[0]) and pair[0] not in last.pair[1].walk()
        return (
            is_variable(pair[0])
            and is_figure(pair[1])
            and not (is_beside or chain.connective == "or")
        )
    # A constraint such as p + q = 1.
    is_plain = all(one.is_symbol for one in pair[0].parts) or pair[0].kind == "big"
    is_total = pair[0].kind in ("sum", "big") and (pair[1].is_symbol or pair[1].kind == "number")
    return in_row and is_plain and is_total and (pair[0].kind == "sum" or pair[1].text == "1")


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
    return make("relation", *trees, text=" ".join(one.text for one in chain.relations))
