"""The part of a notation that holds at one place of a paper, and the values of its meanings."""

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
from symloss.verify.latex.tree import Node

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
            self.names = {key: one for key, one in self.names.items() if key not in layer.variables}
            self.names |= layer.names
            self.variables |= layer.variables
        self.symbols = Symbols(
            [*(one for layer in layers[::-1] for one in layer.bindings), *defined]
        )
        self.estimates: dict[sp.Symbol, Estimate] = {}
        self.moments: dict[sp.Expr, Moment] = {}
        self._definitions: dict[sp.Symbol, sp.Expr] = {}
        self._expansions: dict[sp.Basic, sp.Basic] = {}

    def lookup(self, name: str, given: Given) -> Value:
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
        domain = self.variables.get(name)
        return domain if isinstance(domain, tuple) else ()

    def definition(self, symbol: sp.Symbol) -> sp.Expr:
        """A variable in terms of others and, if it is drawn, of `LEVEL`."""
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
        is_variable = isinstance(value, sp.Symbol) and value == variable(value.name)
        return is_variable and value.name in self.variables and self.definition(value).has(LEVEL)

    def computed(self, expression: sp.Basic) -> list[sp.Symbol]:
        """The variables in `expression` that are computed from others."""
        own = (one for one in expression.free_symbols if one == variable(one.name))
        return [one for one in sp.ordered(own) if not self.is_drawn(one)]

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
                signs = ["+"] * (meaning.kind == "sum") + operators
                signed = zip(signs, parts, strict=True)
                return values.total([values.negative(x) if s == "-" else x for s, x in signed])
            case "product":
                steps = zip(["*", *operators], parts, strict=True)
                return values.multiply([values.reciprocal(x) if s == "/" else x for s, x in steps])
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
    """Refuse a notation that uses a name or a function that nothing defines."""
    known = {*CONSTANTS}
    for layer in notation.layers:
        known |= {*layer.variables, *layer.names}
    for layer in notation.layers:
        named = (layer.variables | layer.names).items()
        entries: list[tuple[str, object, list[str]]] = [(name, one, []) for name, one in named]
        for binding in layer.bindings:
            entries += [(latex(binding.pattern), one, binding.holes) for one in binding.meanings]
        for key, meaning, holes in entries:
            for part in meaning.walk() if isinstance(meaning, Node) else ():
                if part.kind == "name" and part.text not in {*known, *holes}:
                    raise ValueError(
                        f"the meaning of '{key}' uses {part.text}, which is no variable or name"
                    )
                if part.kind == "call" and part.text not in FUNCTIONS:
                    raise ValueError(
                        f"the meaning of '{key}' calls {part.text}(), which is not one of "
                        + ", ".join(FUNCTIONS)
                    )
