"""`Scope`: the part of a notation that applies at one place of a paper.

A *notation* is the user's file that gives each symbol of a paper a *meaning*: a formula such as
cdf(x), in the quantities of a model.

It merges the notation's layers, and interprets their meanings as SymPy values. A variable is one of
three kinds:

- *drawn*, such as sigma = "uniform(0.3, 2.2)", which takes a random value at each point;
- *computed* from others, such as gamma = "(t - theta) / sigma", which stays a symbol until
  `expanded`;
- an *index*, such as k = [1, 2], for each of whose values a statement is checked.
"""

from collections.abc import Mapping, Sequence

import sympy as sp

from symloss.derive import Derivation
from symloss.verify.audit.errors import is_refusal
from symloss.verify.audit.meaning import values
from symloss.verify.audit.meaning.notated.functions import (
    CONSTANTS,
    FUNCTIONS,
    LEVEL,
    Call,
    Estimate,
    Moment,
    WrongArguments,
    call_checked,
)
from symloss.verify.audit.meaning.notated.notation import Layer, Notation
from symloss.verify.audit.meaning.patterns import Binding, Symbols
from symloss.verify.audit.meaning.values import Value, variable
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.printing import latex
from symloss.verify.latex.resolving import resolve
from symloss.verify.latex.tree import Node

# Values that override the scope's names: those of indices, of a pattern's holes, and of keywords.
Given = Mapping[str, Value]


class NeedsIndex(Exception):
    """An index has no value yet. The caller tries again with each of its values."""

    def __init__(self, name: str) -> None:
        self.name = name


class Scope:
    """Later layers override earlier ones. `defined` are the paper's own definitions."""

    def __init__(
        self, layers: Sequence[Layer], derivation: Derivation, defined: Sequence[Binding] = ()
    ) -> None:
        self.derivation = derivation
        self.variables: dict[str, Node | tuple[int, ...]] = {}
        self.names: dict[str, Node] = {}
        for layer in layers:
            self.names = {
                key: meaning for key, meaning in self.names.items() if key not in layer.variables
            }
            self.names |= layer.names
            self.variables |= layer.variables
        self.symbols = Symbols(
            [*(binding for layer in layers[::-1] for binding in layer.bindings), *defined]
        )
        # The estimates and the population moments that meanings have mentioned so far.
        self.estimates: dict[sp.Symbol, Estimate] = {}
        self.moments: dict[sp.Expr, Moment] = {}
        self._definitions: dict[sp.Symbol, sp.Expr] = {}
        self._resolved: dict[int, tuple[Node, Node]] = {}
        self._is_drawn: dict[sp.Symbol, bool] = {}
        self._expansions: dict[sp.Basic, sp.Basic] = {}

    def resolved(self, tree: Node) -> Node:
        """`tree` with each juxtaposition read as a call or as a product."""
        # Equal trees may stand on different lines, so the key is the object, which is kept alive.
        if id(tree) not in self._resolved:
            self._resolved[id(tree)] = tree, resolve(tree, self.symbols.is_call)
        return self._resolved[id(tree)][1]

    def lookup(self, name: str, given: Given) -> Value:
        """The value of a name that a meaning uses."""
        if name in given:
            return given[name]
        if name in self.names:
            return self.value(self.names[name], given)
        if self.index_values(name):
            raise NeedsIndex(name)
        if name in self.variables:
            return variable(name)
        if name in CONSTANTS:
            return CONSTANTS[name]
        raise Unreadable(f"the notation's name {name} has no meaning in this section")

    def index_values(self, name: str) -> tuple[int, ...]:
        """The values of the index `name`. There are none if it is no index."""
        domain = self.variables.get(name)
        return domain if isinstance(domain, tuple) else ()

    def definition(self, symbol: sp.Symbol) -> sp.Expr:
        """A variable in terms of others and, if it is drawn, of its `LEVEL` from 0 to 1."""
        if symbol in self.estimates:
            return self.lookup(self.estimates[symbol].parameter, {})
        if symbol not in self._definitions:
            meaning = self.variables.get(symbol.name)
            if not isinstance(meaning, Node) or symbol != variable(symbol.name):
                raise values.Undecidable(f"{symbol.name} has no value here")
            try:
                self._definitions[symbol] = values.number(self.value(meaning, {}))
            except NeedsIndex as index:
                raise Unreadable(
                    f"the variable {symbol.name} uses the index {index.name}"
                ) from None
        return self._definitions[symbol]

    def is_drawn(self, value: Value) -> bool:
        """Whether it is a variable that ranges freely, rather than one computed from others."""
        if not isinstance(value, sp.Symbol):
            return False
        if value not in self._is_drawn:
            is_variable = value == variable(value.name) and value.name in self.variables
            self._is_drawn[value] = is_variable and self.definition(value).has(LEVEL)
        return self._is_drawn[value]

    def computed(self, expression: sp.Basic) -> list[sp.Symbol]:
        """The variables in `expression` that are computed from others."""
        variables = (
            symbol for symbol in expression.free_symbols if symbol == variable(symbol.name)
        )
        return list(sp.ordered(symbol for symbol in variables if not self.is_drawn(symbol)))

    def expanded(self, expression: sp.Basic) -> sp.Basic:
        """`expression` in drawn variables alone."""
        if expression not in self._expansions:
            self._expansions[expression] = self._expand(expression)
        return self._expansions[expression]

    def _expand(self, part: sp.Basic) -> sp.Basic:
        if part.is_Symbol:
            return self.expanded(self.definition(part)) if self.computed(part) else part
        arguments = tuple(map(self.expanded, part.args))
        return part if arguments == part.args else part.func(*arguments)

    def value(self, meaning: Node, given: Given) -> Value:
        """The value of a parsed meaning."""
        if meaning.kind == "call":
            return self._call(meaning, given)
        parts = [self.value(part, given) for part in meaning.parts]
        operators = meaning.text.split()
        match meaning.kind:
            case "number":
                return values.decimal(meaning.text)
            case "word":
                return meaning.text
            case "name":
                return self.lookup(meaning.text, given)
            case "vector":
                return values.vector(parts)
            case "comparison":
                return values.compare(parts, operators)
            case "sum" | "signed":
                signs = ["+", *operators] if meaning.kind == "sum" else operators
                terms = [
                    values.negative(part) if sign == "-" else part
                    for sign, part in zip(signs, parts, strict=True)
                ]
                return values.total(terms)
            case "product":
                factors = [
                    values.reciprocal(part) if operator == "/" else part
                    for operator, part in zip(["*", *operators], parts, strict=True)
                ]
                return values.multiply(factors)
            case "power":
                return values.power(*parts)
            case _:
                return values.entry(parts[0], parts[1:])

    def _call(self, meaning: Node, given: Given) -> Value:
        named = [part for part in meaning.parts if part.kind == "keyword"]
        keywords = {part.text: self.value(part.parts[0], given) for part in named}
        given = {**given, **keywords}
        arguments = [self.value(part, given) for part in meaning.parts if part.kind != "keyword"]
        call = Call(self, lambda name: self.lookup(name, given), keywords)
        try:
            return call_checked(FUNCTIONS[meaning.text], call, *arguments)
        except WrongArguments:
            pass
        except TypeError as error:
            if not is_refusal(error):
                raise
        raise Unreadable(f"the notation gives {meaning.text}() the wrong arguments")


def check_names(notation: Notation) -> None:
    """Raise ValueError if a meaning uses a name or a function that nothing defines."""
    known = {*CONSTANTS}
    for layer in notation.layers:
        known |= {*layer.variables, *layer.names}
    for layer in notation.layers:
        for name, meaning in (layer.variables | layer.names).items():
            if isinstance(meaning, Node):
                _check_meaning(name, meaning, known)
        for binding in layer.bindings:
            for meaning in binding.meanings:
                _check_meaning(latex(binding.pattern), meaning, known | set(binding.holes))


def _check_meaning(key: str, meaning: Node, known: set[str]) -> None:
    for part in meaning.walk():
        if part.kind == "name" and part.text not in known:
            raise ValueError(
                f"the meaning of '{key}' uses {part.text}, which is no variable or name"
            )
        if part.kind == "call" and part.text not in FUNCTIONS:
            raise ValueError(
                f"the meaning of '{key}' calls {part.text}(), which is not one of "
                + ", ".join(FUNCTIONS)
            )
