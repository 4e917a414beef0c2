"""Split formulas into statements, and give each the `Scope` in which it is read.

A *notation* is the user's file that says what a paper's symbols mean.

A statement's scope has three parts: the notation's top level, the notation's scopes for its
section, and the paper's own definitions of symbols that the notation lacks. Of those definitions,
the one in the nearest earlier section applies. An inline formula that only sets the scene, such as
d = 3, is dropped here.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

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
    """A statement with its scope.

    With `keeps_head`, no edit of its first member is offered. `guessed` names the section whose
    scope it was given, in a text that has no sections.
    """

    statement: Statement
    scope: Scope
    keeps_head: bool = False
    guessed: str = ""

    def resolved(self, tree: Node | Unreadable) -> Node:
        """`tree` with calls told from products. An unreadable one is raised."""
        if isinstance(tree, Unreadable):
            raise tree
        return self.scope.resolved(tree)

    def mentions(self, trees: Sequence[Node] | None = None) -> Iterator[Mention]:
        """The symbols of `trees`, by default of the whole statement."""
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
        for position, tree in self.defined:
            if max(position, 1) == index and new_symbol(tree, self):
                _, match = self.symbol(tree) or (None, None)
                in_force = not match or match.binding.meanings[0] is self.body_of(position)
                return in_force or ":" in members[index].relation
        return False

    @property
    def defined(self) -> Iterator[tuple[int, Node]]:
        """Each member that the statement may define, with its index: the first, or one after =:."""
        members = self.statement.members
        defines_first = len(members) > 1 and members[1].relation in ("=", ":=", r"\equiv")
        for index, member in enumerate(members):
            is_defined = (index == 0 and defines_first) or member.relation == "=:"
            if is_defined and isinstance(member.tree, Node):
                yield index, member.tree

    def body_of(self, index: int) -> Node | Unreadable:
        """What the defined member at `index` is said to equal."""
        return self.statement.members[index - 1 if index else 1].tree


def is_variable(scope: Scope, node: Node) -> bool:
    """Whether a symbol stands for an index, or for a variable that ranges freely."""
    match = scope.symbols.find(node) if node.is_symbol else None
    if not match or match.binding.role == "defined" or not match.binding.meanings:
        return False
    meaning = match.binding.meanings[0]
    domain = scope.variables.get(meaning.text) if meaning.kind == "name" else None
    if isinstance(domain, Node):
        return any((part.kind, part.text) == ("call", "uniform") for part in domain.walk())
    return domain is not None


class ScopeAssigner:
    """Assigns the scopes of one notation. Equal scopes are one object, and so share caches."""

    def __init__(self, notation: Notation, derivation: Derivation) -> None:
        self.notation, self.derivation = notation, derivation
        self._scopes: dict[tuple[Layers, tuple[Binding, ...]], Scope] = {}
        self._read: dict[tuple[Formula, bool], list[tuple[Statement, Layers]]] = {}

    def assign(self, formulas: Sequence[Formula]) -> list[ScopedStatement]:
        """Every statement of the formulas, with its scope."""
        # A scope may be guessed only for a formula or an excerpt that has no sections at all.
        guesses = not any(formula.headings for formula in formulas)
        read = [pair for formula in formulas for pair in self._statements(formula, guesses)]
        definitions = _definitions(
            [ScopedStatement(statement, self._scope(layers)) for statement, layers in read]
        )
        sections = list(dict.fromkeys(formula.headings for formula in formulas))
        nearest_first = {}
        for index, headings in enumerate(sections):
            order = [*sections[index::-1], *sections[index + 1 :]]
            nearest_first[headings] = tuple(
                binding for section in order for binding in definitions.get(section, ())
            )
        scoped = []
        for statement, layers in read:
            scope = self._scope(layers, nearest_first[statement.formula.headings])
            titles = [layer.section[-1] for layer in layers if layer.section]
            guessed = titles[0] if guesses and titles else ""
            scoped.append(ScopedStatement(statement, scope, guessed=guessed))
        return scoped

    def _scope(self, layers: Layers, defined: tuple[Binding, ...] = ()) -> Scope:
        if (layers, defined) not in self._scopes:
            every = (*self.notation.layers[:2], *layers)
            self._scopes[layers, defined] = Scope(every, self.derivation, defined)
        return self._scopes[layers, defined]

    def _statements(self, formula: Formula, guesses: bool) -> list[tuple[Statement, Layers]]:
        if (formula, guesses) not in self._read:
            scope = self._scope(self._layers(formula.headings, None))
            found = read_statements(
                formula, self.notation.words, lambda symbol: is_variable(scope, symbol)
            )
            layered = [(statement, self._layers_of(statement, guesses)) for statement in found]
            self._read[formula, guesses] = [
                (statement, layers)
                for statement, layers in layered
                if formula.display or formula.about or _asserts(statement, self._scope(layers))
            ]
        return self._read[formula, guesses]

    def _layers(self, headings: Sequence[str], subject: Node | None) -> Layers:
        """The notation's scopes that apply under these headings, to a statement about `subject`."""
        return tuple(
            layer
            for layer in self.notation.scopes
            if {*layer.section} <= {*headings} and layer.about in (None, subject)
        )

    def _layers_of(self, statement: Statement, guesses: bool) -> Layers:
        subject = self._subject(statement)
        unguessed = self._layers(statement.formula.headings, subject)
        if not guesses:
            return unguessed
        # The first section that explains it all.
        sections = [layer.section for layer in self.notation.scopes if layer.section]
        for layers in (unguessed, *(self._layers(section, subject) for section in sections)):
            if all(
                match for _, match in ScopedStatement(statement, self._scope(layers)).mentions()
            ):
                return layers
        return unguessed

    def _subject(self, statement: Statement) -> Node | None:
        """The symbol that a statement is about: that of its table's row, or its left side."""
        try:
            if statement.formula.about:
                return parse_pattern(statement.formula.about, self.notation.words)
            head = statement.members[0].tree
            return resolve(head, lambda *_: True) if isinstance(head, Node) else None
        except ValueError:
            return None


class _Definition(NamedTuple):
    """A definition in the paper. It `is_marked` if it is written with := or =:."""

    section: tuple[str, ...]
    # The symbol with its arguments, if it has any, and last the bare symbol.
    patterns: list[Node]
    body: Node
    is_marked: bool


def _definitions(statements: Sequence[ScopedStatement]) -> dict[tuple[str, ...], list[Binding]]:
    """The paper's own definitions, by section.

    A plain = defines only a symbol that no := does, and only once in each section. Any later one is
    a claim.
    """
    found = [definition for scoped in statements for definition in _definitions_in(scoped)]
    marked = {definition.patterns[-1] for definition in found if definition.is_marked}
    bodies: dict[Node, set[Node]] = {}
    for definition in found:
        bodies.setdefault(definition.patterns[-1], set()).add(definition.body)
    by_section: dict[tuple[str, ...], list[Binding]] = {}
    for section, patterns, body, is_marked in found:
        symbol, bindings = patterns[-1], by_section.setdefault(section, [])
        is_taken = symbol in marked or any(binding.pattern == symbol for binding in bindings)
        if is_marked or not is_taken:
            is_contested = not is_marked and len(bodies[symbol]) > 1
            bindings += [Binding(key, "defined", (body,), "", is_contested) for key in patterns]
    return by_section


def _definitions_in(scoped: ScopedStatement) -> Iterator[_Definition]:
    statement = scoped.statement
    for index, tree in scoped.defined:
        head, body = new_symbol(tree, scoped), scoped.body_of(index)
        if head and isinstance(body, Node):
            patterns = list(_patterns(head, scoped.scope))
            is_marked = ":" in statement.members[index or 1].relation
            yield _Definition(statement.formula.headings, patterns, body, is_marked)


def new_symbol(tree: Node, scoped: ScopedStatement) -> Node | None:
    """`tree` as a symbol, perhaps of named arguments, if the notation file does not know it."""
    try:
        head = resolve(tree, lambda *_: True)
    except Unreadable:
        return None
    symbol, arguments = (head.parts[0], head.parts[1].items) if head.kind == "call" else (head, ())
    if not (symbol.is_symbol and all(argument.kind == "name" for argument in arguments)):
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
        is_named = all(name.is_symbol and name.text not in PRINTED_CONSTANTS for name in names)
        is_free = is_variable(scope, left) or not scope.symbols.find(left)
        sets = is_figure(right) or (is_free and is_variable(scope, right))
        if member.relation == ":=" or not (is_named and sets):
            return True
    return False
