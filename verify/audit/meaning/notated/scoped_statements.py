"""Giving each statement the scope in which it is read."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from symloss.derive import Derivation
from symloss.verify.audit.meaning.notated.mentions import Mention, mentions
from symloss.verify.audit.meaning.notated.notation import Layer, Notation
from symloss.verify.audit.meaning.notated.scope import Scope
from symloss.verify.audit.meaning.notated.value_builder import PRINTED_CONSTANTS
from symloss.verify.audit.meaning.patterns import Binding, parse_pattern
from symloss.verify.audit.meaning.statements import Statement, is_figure, read_statements
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.cutting import Formula
from symloss.verify.latex.resolving import resolve
from symloss.verify.latex.tree import EMPTY, Node, script
from symloss.verify.latex.words import EQUALITIES

Layers = tuple[Layer, ...]


@dataclass(frozen=True)
class ScopedStatement:
    """With `keeps_head`, no edit of the statement's first member is offered.

    `guessed` names the section whose scope it was given for want of one of its own.
    """

    statement: Statement
    scope: Scope
    keeps_head: bool = False
    guessed: str = ""

    def resolved(self, tree: Node | Unreadable) -> Node:
        if isinstance(tree, Unreadable):
            raise tree
        return resolve(tree, self.scope.symbols.is_call)

    def mentions(self, trees: Sequence[Node] | None = None) -> Iterator[Mention]:
        for tree in self.statement.trees if trees is None else trees:
            try:
                yield from mentions(self.resolved(tree), self.scope.symbols)
            except Unreadable:
                continue

    def symbol(self, tree: Node) -> Mention | None:
        """The one known symbol that all of `tree` is, if it is one."""
        found = next(self.mentions([tree]), None)
        return found if found and found[1] and found[0] == self.resolved(tree) else None

    def adopts(self, index: int) -> bool:
        """Whether the link before member `index` is the paper's own definition of a symbol."""
        members = self.statement.members
        for place, tree in self.defined:
            if max(place, 1) == index and new_symbol(tree, self):
                _, match = self.symbol(tree) or (None, None)
                body = members[place - 1 if place else 1].tree
                in_force = not match or match.binding.meanings[0] is body
                return in_force or ":" in members[index].relation
        return False

    @property
    def defined(self) -> Iterator[tuple[int, Node]]:
        """Each member that the statement defines, if it is a definition, with its index."""
        members = self.statement.members
        for index, member in enumerate(members):
            starts = index == 0 and members[1:] and members[1].relation in ("=", ":=", r"\equiv")
            if (starts or member.relation == "=:") and isinstance(member.tree, Node):
                yield index, member.tree


def is_variable(scope: Scope, node: Node) -> bool:
    """Whether a symbol stands for an index, or for a variable that ranges freely."""
    match = scope.symbols.find(node) if node.is_symbol else None
    meanings = match.binding.meanings if match and match.binding.role != "defined" else ()
    domain = (
        scope.variables.get(meanings[0].text) if meanings and meanings[0].kind == "name" else None
    )
    if isinstance(domain, Node):
        return any((part.kind, part.text) == ("call", "uniform") for part in domain.walk())
    return domain is not None


class ScopeAssigner:
    def __init__(self, notation: Notation, derivation: Derivation) -> None:
        self.notation, self.derivation = notation, derivation
        self._scopes: dict[tuple[Layers, tuple[Binding, ...]], Scope] = {}
        self._read: dict[tuple[Formula, bool], list[tuple[Statement, Layers]]] = {}

    def assign(self, formulas: Sequence[Formula]) -> list[ScopedStatement]:
        """Every statement. A symbol that the notation lacks means what the paper defines it as."""
        # A scope may be guessed only for a formula or an excerpt that has no sections at all.
        guesses = not any(formula.headings for formula in formulas)
        read = [one for formula in formulas for one in self._statements(formula, guesses)]
        own = _definitions(
            [ScopedStatement(statement, self._scope(layers)) for statement, layers in read]
        )
        sections = list(dict.fromkeys(formula.headings for formula in formulas))
        nearest_first = {}
        for index, headings in enumerate(sections):
            order = [*sections[index::-1], *sections[index + 1 :]]
            nearest_first[headings] = tuple(one for near in order for one in own.get(near, ()))
        return [
            ScopedStatement(
                statement,
                self._scope(layers, nearest_first[statement.formula.headings]),
                guessed=next((one.section[-1] for one in layers if guesses and one.section), ""),
            )
            for statement, layers in read
        ]

    def _scope(self, layers: Layers, defined: tuple[Binding, ...] = ()) -> Scope:
        if (layers, defined) not in self._scopes:
            every = (*self.notation.layers[:2], *layers)
            self._scopes[layers, defined] = Scope(every, self.derivation, defined)
        return self._scopes[layers, defined]

    def _statements(self, formula: Formula, guesses: bool) -> list[tuple[Statement, Layers]]:
        if (formula, guesses) not in self._read:
            scope = self._scope(self._layers(formula.headings, None))
            found = read_statements(
                formula, self.notation.words, lambda one: is_variable(scope, one)
            )
            scoped = [(statement, self._layers_of(statement, guesses)) for statement in found]
            self._read[formula, guesses] = [
                (statement, layers)
                for statement, layers in scoped
                if formula.display or formula.about or _asserts(statement, self._scope(layers))
            ]
        return self._read[formula, guesses]

    def _layers(self, headings: Sequence[str], subject: Node | None) -> Layers:
        return tuple(
            layer
            for layer in self.notation.scopes
            if {*layer.section} <= {*headings} and layer.about in (None, subject)
        )

    def _layers_of(self, statement: Statement, guesses: bool) -> Layers:
        subject = self._subject(statement)
        own = self._layers(statement.formula.headings, subject)
        if not guesses:
            return own
        # The first section that explains it all.
        sections = [layer.section for layer in self.notation.scopes if layer.section]
        for layers in (own, *(self._layers(section, subject) for section in sections)):
            if all(
                match for _, match in ScopedStatement(statement, self._scope(layers)).mentions()
            ):
                return layers
        return own

    def _subject(self, statement: Statement) -> Node | None:
        try:
            if statement.formula.about:
                return parse_pattern(statement.formula.about, self.notation.words)
            head = statement.members[0].tree
            return resolve(head, lambda *_: True) if isinstance(head, Node) else None
        except ValueError:
            return None


def _definitions(statements: Sequence[ScopedStatement]) -> dict[tuple[str, ...], list[Binding]]:
    """The paper's own, by section. A plain = defines what no := does, once in each section."""
    found = []
    for scoped in statements:
        members = scoped.statement.members
        for index, tree in scoped.defined:
            body, head = members[index - 1 if index else 1].tree, new_symbol(tree, scoped)
            if head and isinstance(body, Node):
                is_marked = ":" in members[index or 1].relation
                found.append((is_marked, scoped, list(_patterns(head, scoped.scope)), body))
    marked = {patterns[-1] for is_marked, _, patterns, _ in found if is_marked}
    bodies = Counter(key for key, _ in {(patterns[-1], body) for *_, patterns, body in found})
    own: dict[tuple[str, ...], list[Binding]] = {}
    for is_marked, scoped, patterns, body in found:
        is_contested = not is_marked and bodies[patterns[-1]] > 1
        known = own.setdefault(scoped.statement.formula.headings, [])
        if is_marked or patterns[-1] not in {*marked, *(one.pattern for one in known)}:
            known += [Binding(one, "defined", (body,), "", is_contested) for one in patterns]
    return own


def new_symbol(tree: Node, scoped: ScopedStatement) -> Node | None:
    """`tree` as a symbol, perhaps of named arguments, if the notation file does not know it."""
    try:
        head = resolve(tree, lambda *_: True)
    except Unreadable:
        return None
    symbol, arguments = (head.parts[0], head.parts[1].items) if head.kind == "call" else (head, ())
    if not (symbol.is_symbol and all(one.kind == "name" for one in arguments)):
        return None
    first, match = next(scoped.mentions([tree]), (EMPTY, None))
    is_new = not match or match.binding.role == "defined"
    return head if is_new and first in (symbol, head) else None


def _patterns(head: Node, scope: Scope) -> Iterator[Node]:
    """The keys of a definition: arguments and indices are placeholders, and arguments optional."""

    def hole(name: Node) -> Node:
        return Node("hole", f"#{name.text}")

    def is_index(part: Node) -> bool:
        match = scope.symbols.find(part) if part.kind == "name" else None
        return bool(
            match
            and is_variable(scope, part)
            and scope.index_values(match.binding.meanings[0].text)
        )

    def with_holes(part: Node) -> Node:
        return hole(part) if is_index(part) else part.with_parts(*map(with_holes, part.parts))

    symbol = head.parts[0] if head.kind == "call" else head
    if symbol.kind == "script":
        symbol = script(symbol.parts[0], with_holes(symbol.parts[1]), symbol.parts[2])
    if head.kind == "call":
        given = head.parts[1]
        yield head.with_parts(
            symbol, given.with_parts(*map(hole, given.parts)) if given.parts else hole(given)
        )
    yield symbol


def _asserts(statement: Statement, scope: Scope) -> bool:
    """Whether an inline statement is a claim. `d = 3` and `1 - b <= s = 0.9` only set the scene."""
    members = statement.members
    if len(members) == 1:
        return isinstance(members[0].tree, Unreadable) and "=" in statement.formula.text
    for index, member in enumerate(members):
        if member.relation not in EQUALITIES:
            continue
        left, right = members[index - 1].tree, member.tree
        if isinstance(right, Unreadable):
            return True
        if isinstance(left, Unreadable):
            if not is_figure(right):
                return True
            continue
        names = left.parts[0].items if left.kind == "group" else (left,)
        is_named = all(one.is_symbol and one.text not in PRINTED_CONSTANTS for one in names)
        is_free = is_variable(scope, left) or not scope.symbols.find(left)
        sets = is_figure(right) or (is_free and is_variable(scope, right))
        if member.relation == ":=" or not (is_named and sets):
            return True
    return False
