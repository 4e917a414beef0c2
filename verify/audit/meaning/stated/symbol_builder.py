"""Decide what a symbol or a call means at a statement. This is the second layer of `TermBuilder`.

A *term* is a SymPy expression whose functions, integrals and sums stay unevaluated
(`meaning/stated/terms.py`). A *law* is a probability distribution.

The options, roughly in order, are a definition in the text (the nearest first), a known function
such as Gamma, a function of a stated law, and last a free variable or an arbitrary function. The
`Reading` picks one, and each guess is noted on it as a caveat.

A definition is expanded where it is used: after g(x) = a x, the term of g(2) is 2 a, with whatever
a means at the place of use.
"""

from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

import sympy as sp

from symloss.verify.audit.meaning import values
from symloss.verify.audit.meaning.stated import call_or_factor, known_functions, symbols, terms
from symloss.verify.audit.meaning.stated.arithmetic_builder import (
    SAMPLE_SIZE,
    ArithmeticBuilder,
    Bindings,
)
from symloss.verify.audit.meaning.stated.document import Definition, Distance, Document, Entry
from symloss.verify.audit.meaning.stated.reading import FAR, SETTINGS, Caution, Reading
from symloss.verify.audit.meaning.stated.symbols import FUNCTION_LETTERS, Head, letter, subscript
from symloss.verify.audit.meaning.stated.terms import Internal, Seed, apply, bind, substituted
from symloss.verify.audit.meaning.values import Undecidable
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.printing import latex
from symloss.verify.latex.resolving import resolve
from symloss.verify.latex.tree import EMPTY, Node, script, stem

# One meaning of a function, which builds its term from the arguments; and one of a plain symbol.
Meaning = Callable[[Sequence[sp.Expr]], sp.Expr]
SymbolMeaning = Callable[[], sp.Expr]

# So many of a symbol's nearest definitions are tried.
MOST_DEFINITIONS = 3
_MATRICES = "matrices are not checked without a notation"
# What a letter with no definition may mean by custom. A free variable is tried first.
_CUSTOMARY = {
    "i": ("the imaginary unit", sp.I),
    r"\pi": ("the number", sp.pi),
    "q": ("$1 - p$", 1 - sp.Symbol("p")),
}
_CONSTANTS = {r"\infty": sp.oo, r"\mathrm{e}": sp.E, r"\mathrm{i}": sp.I}


class SymbolBuilder(ArithmeticBuilder):
    """Builds the terms of `entry`, with the definitions of `document`."""

    def __init__(self, document: Document, entry: Entry, reading: Reading) -> None:
        super().__init__(reading)
        self.document, self.entry = document, entry
        self.labels = document.labels(entry)
        # The definitions that are being expanded, the innermost last.
        self.expansion_stack: list[Entry] = []

    @abstractmethod
    def of_law(self, symbol: Node, count: int, bound: Bindings) -> list[Meaning]:
        """What `symbol` with `count` arguments may mean as a quantity of a law."""

    @abstractmethod
    def as_source(self, definition: Definition, bound: Bindings) -> list[Meaning]:
        """If the definition states a law, its function with its support. Otherwise nothing."""

    @property
    def site(self) -> Entry:
        """The entry whose formula is being read: the innermost definition, or else `entry`."""
        return self.expansion_stack[-1] if self.expansion_stack else self.entry

    def resolved(self, tree: Node) -> Node:
        """`tree` with each juxtaposition read as a call or as a product."""
        return resolve(tree, self._is_call)

    def _is_call(self, function: Node, content: Node) -> bool:
        symbol, _ = symbols.split(function, self.labels)
        is_defined = bool(self._definitions(latex(symbol), functions=True))
        is_call, is_sure, is_open = call_or_factor.guess(
            self.document, self.site, function, content, is_defined
        )
        if not is_sure:
            self.reading.caveat(f"${latex(symbol)}$ as a {'function' if is_call else 'factor'}")
        return self.reading.pick(("call", symbol), [is_call, not is_call]) if is_open else is_call

    def first_with_value(self, key: Hashable, options: Sequence[SymbolMeaning]) -> sp.Expr:
        """The term of the option that the reading picks, or of the next that can be built."""
        start = self.reading.pick(key, range(len(options)))
        for option in options[start:-1]:
            before = self.reading.snapshot()
            try:
                return option()
            except (Undecidable, Unreadable):
                self.reading.restore(before)
                self._built.clear()
                self.reading.caveat("a definition left out that has no value")
        return options[-1]()

    def symbol(self, node: Node, bound: Bindings) -> sp.Expr:
        if latex(node) in bound:
            return bound[latex(node)]
        symbol, exponent = symbols.split(node, self.labels)
        if exponent != EMPTY:
            return self._power(symbol, exponent, bound)
        key = latex(symbol)
        if key in _CONSTANTS:
            return _CONSTANTS[key]
        if subscript(symbol).kind in ("relation", "group") and letter(symbol) in ("1", "I"):
            return self.condition(subscript(symbol), bound)
        if r"\boldsymbol" in latex(stem(symbol)) or r"\vec" in key:
            self._accept_vector(symbol)
        if letter(symbol) == "top":
            raise Undecidable(_MATRICES)
        if symbol.kind == "script" and symbols.names(symbol.parts[2]) & bound.keys():
            raise Undecidable(f"the superscript of ${key}$ is not understood")
        return self.first_with_value(key, list(self._options(symbol, bound)))

    def _power(self, symbol: Node, exponent: Node, bound: Bindings) -> sp.Expr:
        if letter(exponent) in ("T", "top") and letter(symbol) != "e":  # It may be a transpose.
            self.reading.caveat(f"${latex(exponent)}$ as an exponent", Caution.NEVER_REFUTE)
            if r"\boldsymbol" in latex(symbol):
                raise Undecidable(_MATRICES)
        is_euler = latex(symbol) == "e" and "e" not in bound
        base = sp.E if is_euler else self.term(symbol, bound)
        return values.power(base, self.term(exponent, bound))

    def _accept_vector(self, symbol: Node) -> None:
        """A small bold letter is read as a number. A matrix or a unit vector is not checked."""
        name = letter(symbol).removeprefix("boldsymbol").removeprefix("vec")
        has_superscript = symbol != script(stem(symbol), subscript(symbol))
        if not name[:1].islower() or name == "e" or has_superscript:
            raise Undecidable(_MATRICES)
        self.reading.assume("vectors of one entry", Caution.NEEDS_REPAIR)

    def _options(self, symbol: Node, bound: Bindings) -> Iterator[SymbolMeaning]:
        """What a symbol without arguments may mean, the likeliest first."""
        key, index = latex(symbol), subscript(symbol)
        has_bound_index = bool(symbols.names(index) & bound.keys())
        if not has_bound_index:
            for definition in self._wanted(self._definitions(key, functions=False)):
                yield partial(self._expand, definition, bound, ())
        if index != EMPTY and index.kind not in ("mark", "prose"):  # p_2, after p_k = ...
            sequence = latex(symbols.without_subscript(symbol)) + "_"
            for definition in self._wanted(self._definitions(sequence, functions=True)):
                for meaning in self._meanings_of_definition(definition, bound):
                    yield partial(self._at_index, meaning, index, bound)
        for meaning in self.of_law(symbol, 0, bound):
            yield partial(meaning, ())
        yield from self._bare_functions(symbol, bound)
        sequences = self.document.sequences[self.entry.piece.section]
        is_sequence = index != EMPTY and symbol.parts[0] in sequences
        if has_bound_index or (is_sequence and symbols.names(index) <= set("ijklmnrt")):
            yield partial(self._datum, symbol, bound)
            return
        if symbol.text == r"\bar" and symbol.parts[0] in sequences:
            yield partial(self._average, symbol.parts[0], bound)
        if key == "e":
            yield lambda: sp.E
        if key == r"\pi" and not self.document.has_variable_pi:
            yield lambda: sp.pi
        yield partial(sp.Symbol, key)
        if key in _CUSTOMARY:
            yield partial(self._customary, key)

    def _at_index(self, meaning: Meaning, index: Node, bound: Bindings) -> sp.Expr:
        return meaning([self.term(index, bound)])

    def _customary(self, key: str) -> sp.Expr:
        self.reading.assume(f"${key}$ as {_CUSTOMARY[key][0]}")
        return _CUSTOMARY[key][1]

    def _bare_functions(self, symbol: Node, bound: Bindings) -> Iterator[SymbolMeaning]:
        """A function may be written without its arguments, as f for f(x)."""
        found = self._definitions(latex(symbol), functions=True)
        found = found or self._definitions(
            latex(symbols.without_derivative(symbol)), functions=True
        )
        if found and self.reading.chooses(FAR):
            yield partial(self._at_its_parameters, symbol, found[0].head, bound)

    def _at_its_parameters(self, symbol: Node, head: Head, bound: Bindings) -> sp.Expr:
        operands = [self.term(parameter, bound) for parameter in head.parameters]
        self.reading.caveat(f"${latex(symbol)}$ as a function")
        meanings = self.meanings(symbol, len(operands), bound)
        if not meanings:
            raise Undecidable(f"${latex(symbol)}$ is no function")
        return meanings[0](operands)

    def _datum(self, symbol: Node, bound: Bindings) -> sp.Expr:
        """An item x_i of a sequence of arbitrary numbers."""
        indices = [self.term(item, bound) for item in subscript(symbol).items]
        name = latex(symbols.without_subscript(symbol))
        is_fixed = all(index.is_Integer for index in indices)
        self.reading.assume(f"any numbers for the sequence ${name}$", Caution.when(not is_fixed))
        return apply(terms.DATA, Seed(name), *indices)

    def _average(self, sequence: Node, bound: Bindings) -> sp.Expr:
        """The sample mean that a bar stands for."""
        index, inner = self.fresh(Node("name", "i"), bound)
        size = self.term(SAMPLE_SIZE, bound)
        self.reading.assume(f"a bar on ${latex(sequence)}$ for its mean", Caution.NEEDS_REPAIR)
        item = self.term(script(sequence, Node("name", "i")), inner)
        return bind("sum", index, item, 1, size) / size

    def _definitions(self, key: str, functions: bool) -> list[Definition]:
        """The definitions of `key` as a function, or else as a number, the nearest first."""
        found = self.document.definitions(key, self.entry)
        if self.expansion_stack:
            # At one distance, those near the definition that is being expanded come first.
            inner = self.document.definitions(key, self.site)
            inner = [definition for definition in inner if definition.distance <= Distance.NEAR]
            found = sorted([*inner, *found], key=lambda definition: definition.distance)
        # A statement that may be a definition looks only backwards, and for its own symbol not far.
        is_own_symbol = self.entry.defines(key)
        if is_own_symbol:
            farthest = Distance.SECTION
        else:
            farthest = Distance.ELSEWHERE if self.entry.heads else Distance.LATER
        nearest: dict[Entry, Definition] = {}
        for definition in found:
            if definition.distance <= farthest:
                nearest.setdefault(definition.entry, definition)
        return [
            definition
            for entry, definition in nearest.items()
            if bool(definition.head.parameters) == functions and entry is not self.entry
            if not (is_own_symbol and entry.order > self.entry.order)
        ]

    def _wanted(self, found: list[Definition]) -> list[Definition]:
        """Those that this reading uses. Values such as c = 2, and distant ones, are by choice."""
        found = list(filter(self._is_in_scope, found))
        if found and found[0].entry.is_setting and not self.reading.chooses(SETTINGS):
            return []
        wanted = [
            definition
            for definition in found[:MOST_DEFINITIONS]
            if not definition.entry.is_setting or self.reading.chooses(SETTINGS)
        ]
        return [
            definition
            for definition in wanted
            if definition.distance <= Distance.NEAR
            or definition.entry.is_setting
            or self.reading.chooses(FAR)
        ]

    def _is_in_scope(self, definition: Definition) -> bool:
        """A definition applies in another section only if it is the symbol's only one."""
        entry, head, distance = definition
        if entry.is_setting:
            return entry.piece.section == self.entry.piece.section
        return distance != Distance.ELSEWHERE or self.document.count(head.key) == 1

    @contextmanager
    def expanding(self, entry: Entry) -> Iterator[None]:
        """Make `entry` the site for a while. A circular definition raises Undecidable."""
        if entry in self.expansion_stack:
            raise Undecidable("a symbol is defined by itself")
        self.expansion_stack.append(entry)
        try:
            yield
        finally:
            self.expansion_stack.pop()

    def stated_conditions(self, entry: Entry, bound: Bindings) -> list[sp.Expr]:
        """The conditions of `entry` as terms. One that is not understood becomes a caveat."""
        found = []
        for condition in entry.conditions:
            try:
                if isinstance(condition, Unreadable):
                    raise Undecidable(condition.reason)
                found.append(self.condition(self.resolved(condition), bound))
            except (Undecidable, Unreadable):
                self.reading.caveat("a condition left out that is not understood")
        return found

    def _expand(
        self, definition: Definition, bound: Bindings, operands: Sequence[sp.Expr]
    ) -> sp.Expr:
        """The right side of a definition, with `operands` for its parameters."""
        entry, head, _ = definition
        if len(operands) > len(head.parameters):
            self.note_extra_arguments(head, operands)
        if len(operands) < len(head.parameters):
            self.reading.caveat(f"the first arguments of ${head.key}$")
        inner = {**bound, **dict(zip(map(latex, head.parameters), operands, strict=False))}
        with self.expanding(entry):
            if not entry.bodies:
                raise Undecidable("a definition cannot be read")
            # The last member of a chain is usually the most explicit.
            bodies = [partial(self._body, body, inner) for body in reversed(entry.bodies)]
            value = self.first_with_value(entry, bodies)
            conditions = self.stated_conditions(entry, inner)
        self.record_definition(definition)
        # A condition on the variable of an integral cannot narrow the points that are drawn.
        inside = [part for part in conditions if part.atoms(Internal) or not part.free_symbols]
        self.reading.conditions += [part for part in conditions if part not in inside]
        if head.squared:
            value = values.power(value, sp.S.Half)
        return apply("cases", apply("and", *inside), value) if inside else value

    def note_extra_arguments(self, head: Head, operands: Sequence[sp.Expr]) -> None:
        """Note that a call has more arguments than its definition, which are ignored.

        That is plausible only for plain letters, as in f(x; a) after f(x) = a x.
        """
        is_plain = all(operand.is_Symbol for operand in operands[len(head.parameters) :])
        caution = Caution.NEEDS_REPAIR if is_plain else Caution.NEVER_REFUTE
        self.reading.caveat(f"more arguments than ${head.key}$ was defined with", caution)

    def _body(self, body: Node, bound: Bindings) -> sp.Expr:
        return self.term(self.resolved(self.variant(body)), bound)

    def variant(self, tree: Node) -> Node:
        """The way in which this reading parses an ambiguous member, such as 1/2x, of the site."""
        others = [
            variant
            for member in self.site.statement.members
            if member.tree is tree
            for variant in member.variants
        ]
        return self.reading.pick(tree, [tree, *others]) if others else tree

    def record_definition(self, definition: Definition) -> None:
        """Note on the reading that it rests on this definition."""
        entry, head, distance = definition
        caution = self._caution(definition)
        self.reading.has_definite_side |= bool(head.parameters)
        self.reading.definitions.append(entry)
        words = f"${head.key.rstrip('_')}$ as on line {entry.line}"
        if distance == Distance.BESIDE:
            self.reading.caveat(words, caution)
        else:
            self.reading.assume(words, caution)

    def _caution(self, definition: Definition) -> Caution:
        """How unsure it is that a definition still holds at this statement."""
        entry, head, distance = definition
        is_own_symbol, name = self.entry.defines(head.key), letter(head.symbol)
        # A special function of several arguments keeps its meaning, unless it looks like a law's.
        if len(head.parameters) > 1 and not is_own_symbol and self.document.has_one_home(head.key):
            return Caution.when(name in "fFSL")
        is_far = distance > Distance.SECTION and not self.document.has_passed_with(
            entry, self.entry
        )
        is_short_lived = (
            entry.is_setting
            or (is_own_symbol and bool(self.reading.laws))
            or (is_far and name in FUNCTION_LETTERS)
        )
        if distance > Distance.NEAR and is_short_lived and self.document.count(head.key) > 1:
            return Caution.NEVER_REFUTE
        return Caution.when(distance > Distance.NEAR or entry.is_setting or is_own_symbol)

    def _meanings_of_definition(self, definition: Definition, bound: Bindings) -> list[Meaning]:
        return self.as_source(definition, bound) or [partial(self._expand, definition, bound)]

    def meanings(self, symbol: Node, count: int, bound: Bindings) -> list[Meaning]:
        """What a function of `count` arguments may be, short of an arbitrary one."""
        found = self._definitions(latex(symbol), functions=True)
        # A distant definition with another number of parameters goes last.
        found.sort(
            key=lambda each: each.distance > Distance.NEAR and len(each.head.parameters) != count
        )
        found = found[:MOST_DEFINITIONS]
        near: list[Meaning] = []
        far: list[Meaning] = []
        for definition in sorted(found, key=lambda each: each.distance > Distance.SECTION):
            group = near if definition.distance <= Distance.SECTION else far
            group.extend(self._meanings_of_definition(definition, bound))
        derivatives = []
        if symbols.without_derivative(symbol) != symbol:
            derivatives = self._derivative_meanings(symbol, count, bound)
        known = [
            partial(self._known, symbol, convention, bound)
            for convention in self.document.conventions(symbol, count)
        ]
        of_law = self.of_law(symbol, count, bound)
        # A letter such as f, which the text defines again and again, is seldom the distant one.
        if letter(symbol) in FUNCTION_LETTERS and self.document.count(latex(symbol)) > 1:
            return [*derivatives, *near, *known, *of_law[:1], *far, *of_law[1:]]
        return [*derivatives, *near, *far, *known, *of_law]

    def _derivative_meanings(self, symbol: Node, count: int, bound: Bindings) -> list[Meaning]:
        """Primes mark a derivative, and so may a subscript of parameters, as in g_x(x, y)."""
        plain = symbols.without_derivative(symbol)
        if plain == stem(symbol) and symbol.parts[2] == EMPTY:
            found = self._definitions(latex(plain), functions=True)
            parameters = found[0].head.parameters if found else ()
            variables = symbols.steps(subscript(symbol))
            if len(parameters) < 2 or not set(variables) <= set(parameters[:count]):
                return []
            self.reading.caveat(f"${latex(symbol)}$ as a derivative")
            positions = [parameters.index(variable) for variable in variables]
        else:
            positions = [0] * symbols.order(symbol)
        meanings = self.meanings(plain, count, bound)
        if not meanings and self._definitions(latex(symbol), functions=True):
            return []  # g' is defined and g is not, so the prime is part of a name.
        meanings.append(partial(self._unknown, plain))

        def derivative(operands: Sequence[sp.Expr]) -> sp.Expr:
            depth = len(self.expansion_stack)
            stand_ins = [Internal(f"{latex(symbol)} {depth} {index}") for index in range(count)]
            options = [partial(meaning, stand_ins) for meaning in meanings]
            value = self.first_with_value((plain, count), options)
            for position in positions:
                value = value.diff(stand_ins[position])
            self.reading.has_definite_side = True
            return substituted(value, dict(zip(stand_ins, operands, strict=True)))

        return [derivative]

    def _known(
        self,
        symbol: Node,
        convention: known_functions.Convention,
        bound: Bindings,
        operands: Sequence[sp.Expr],
    ) -> sp.Expr:
        """A known function in one convention. Its subscript, if it has one, is an argument."""
        index = subscript(symbol)
        if convention.about and convention not in self.document.agreed.values():
            name = letter(symbol) if index == EMPTY else f"{letter(symbol)}_"
            is_unsure = name in known_functions.AMBIGUOUS or len(operands) > 1
            self.reading.assume(
                f"${latex(symbol)}$ for {convention.about}", Caution.when(is_unsure)
            )
        self.reading.conventions[latex(symbol), len(operands)] = convention
        if index == EMPTY:
            return convention.value(*operands)
        return convention.value(self.term(index, bound), *operands)

    def _unknown(self, symbol: Node, operands: Sequence[sp.Expr]) -> sp.Expr:
        """An arbitrary function, for one that the manuscript does not define."""
        self.reading.assume(f"any function for ${latex(symbol)}$", Caution.NEEDS_REPAIR)
        self.reading.needs.append(latex(symbol))
        return apply(terms.UNKNOWN, Seed(latex(symbol)), *operands)

    def call(self, function: Node, content: Node, bound: Bindings) -> sp.Expr:
        symbol, exponent = symbols.split(function, self.labels)
        if latex(exponent) == "-1":  # an inverse, and no power
            symbol, exponent = function, EMPTY
        name = letter(symbol)
        if name in ("min", "max") and subscript(symbol) == EMPTY:
            return apply(name, *(self.term(item, bound) for item in content.items))
        if name in ("O", "o") and not self._definitions(latex(symbol), functions=True):
            raise Undecidable("orders of magnitude are not checked")
        if function.kind == "script" and name in ("min", "max", "sup", "inf", "det"):
            raise Undecidable(f"${latex(function)}$ is not computed")
        operands = [self.term(argument, bound) for argument in symbols.arguments(content)]
        meanings = self.meanings(symbol, len(operands), bound)
        options: list[SymbolMeaning] = [partial(meaning, operands) for meaning in meanings]
        if not options or name not in known_functions.NAMES - known_functions.AMBIGUOUS:
            # Under a sum over i, f_i(x) is an arbitrary function of x and i.
            indices = sorted(symbols.names(subscript(symbol)) & bound.keys())
            options.append(
                partial(self._unknown, symbol, [*operands, *map(bound.__getitem__, indices)])
            )
        value = self.first_with_value((symbol, len(operands)), options)
        return value if exponent == EMPTY else values.power(value, self.term(exponent, bound))
