"""The statements of a formula: members, relations, and the conditions printed beside them."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

from symloss.verify.claim import Lines
from symloss.verify.latex import words
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.chains import Chain, split_statements
from symloss.verify.latex.cutting import Formula
from symloss.verify.latex.parser import parse
from symloss.verify.latex.tokens import Token, tokenize
from symloss.verify.latex.tree import Node, make


@dataclass(frozen=True)
class Member:
    """`relation` stands before it. `lines` start at that relation. `tree` is not yet resolved."""

    relation: str
    tree: Node | Unreadable
    lines: Lines


@dataclass(frozen=True)
class Statement:
    formula: Formula
    members: tuple[Member, ...]
    conditions: tuple[Node | Unreadable, ...] = ()

    @property
    def trees(self) -> list[Node]:
        parsed = [*(member.tree for member in self.members), *self.conditions]
        return [tree for tree in parsed if isinstance(tree, Node)]

    @property
    def states_equality(self) -> bool:
        return any(member.relation in words.EQUALITIES for member in self.members)


def read_statements(
    formula: Formula, names: Collection[str], is_variable: Callable[[Node], bool]
) -> list[Statement]:
    """A formula that cannot be split is one statement of one unreadable member."""
    try:
        if formula.problem:
            raise Unreadable(formula.problem, formula.line)
        chains = _with_lists(split_statements(tokenize(formula.text, formula.line, names)))
    except Unreadable as error:
        lines = formula.line, formula.line + formula.text.count("\n")
        return [Statement(formula, (Member("", error, lines),))]
    statements: list[tuple[Statement, int]] = []
    sharing: list[int] = []
    for chain in chains:
        statement = Statement(formula, tuple(_members(chain)))
        is_lone = not chain.relations and any(tree.is_symbol for tree in statement.trees)
        if is_lone and chain.remark and len(chains) > 1:
            continue  # "where F_n is the empirical cdf"
        follows = statements and statements[-1][0].states_equality
        if not (follows and _qualifies(chain, statement, is_variable)):
            statements.append((statement, chain.row))
            sharing = []
            continue
        # A condition holds for the statement before it, and for others of its row that have none.
        row = statements[-1][1]
        sharing = sharing or [
            i for i, (one, at) in enumerate(statements) if at == row and not one.conditions
        ]
        for index in sharing:
            one, at = statements[index]
            statements[index] = (
                replace(one, conditions=(*one.conditions, _condition(statement))),
                at,
            )
    return [statement for statement, _ in statements]


def is_figure(node: Node) -> bool:
    """Whether it is made of numbers alone, or is a list such as 1, ..., k."""
    node = node.items[0] if any(item.kind == "dots" for item in node.items) else node
    return not any(
        part.kind in ("name", "prose") and part.text != r"\infty" for part in node.walk()
    )


def _with_lists(chains: list[Chain]) -> list[Chain]:
    """`k = 1, 2` is one statement, though commas otherwise part them."""
    joined: list[Chain] = []
    for chain in chains:
        tokens = chain.tokens
        is_item = not chain.relations and all(one.kind in ("NUMBER", "DOTS") for one in tokens)
        after_dots = bool(joined) and joined[-1].tokens[-1].kind == "DOTS" and not chain.relations
        if joined and joined[-1].relations and (is_item or after_dots):
            joined[-1].members[-1] += [Token("COMMA", ",", tokens[0].line), *tokens]
        else:
            joined.append(chain)
    return joined


def _members(chain: Chain) -> list[Member]:
    members = []
    for relation, tokens in zip([None, *chain.relations], chain.members, strict=True):
        lines = [token.line for token in (relation, *tokens) if token] or [chain.tokens[0].line]
        try:
            tree: Node | Unreadable = parse(tokens)
        except Unreadable as error:
            tree = Unreadable(error.reason, error.line or lines[0])
        members.append(Member(relation.text if relation else "", tree, (lines[0], lines[-1])))
    return members


def _qualifies(chain: Chain, statement: Statement, is_variable: Callable[[Node], bool]) -> bool:
    if not chain.relations:
        return False
    if chain.word in words.QUALIFYING or not statement.states_equality:
        return True
    trees = statement.trees
    is_pair = len(trees) == len(statement.members) == 2 and statement.members[1].relation == "="
    return is_pair and is_variable(trees[0]) and is_figure(trees[1])


def _condition(statement: Statement) -> Node | Unreadable:
    for member in statement.members:
        if isinstance(member.tree, Unreadable):
            return member.tree
    relations = " ".join(member.relation for member in statement.members[1:])
    return make("relation", *statement.trees, text=relations)
