"""What a symbol means at a statement: its nearest definition, a known function, or nothing."""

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
from symloss.verify.audit.meaning.stated.document import Distance, Document, Entry
from symloss.verify.audit.meaning.stated.reading import FAR, SETTINGS, Caution, Reading
from symloss.verify.audit.meaning.stated.symbols import FUNCTION_LETTERS, Head, letter, subscript
from symloss.verify.audit.meaning.stated.terms import Internal, Seed, apply, bind, substituted
from symloss.verify.audit.meaning.values import Undecidable
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.printing import latex
from symloss.verify.latex.resolving import resolve
from symloss.verify.latex.tree import EMPTY, Node, script, stem

# A function, given its arguments.
Meaning = Callable[[Sequence[sp.Expr]], sp.Expr]
Definition = tuple[Entry, Head, Distance]

MOST_DEFINITIONS = 3
_MATRICES = "matrices are not checked without a notation"
_CUSTOMARY = {
    "i": ("the imaginary unit", sp.I),
    r"\pi": ("the number", sp.pi),
    "q": ("$1 - p$", 1 - sp.Symbol("p")),
}
_CONSTANTS = {r"\infty": sp.oo, r"\mathrm{e}": sp.E, r"\mathrm{i}": sp.I}


class SymbolBuilder(ArithmeticBuilder):
    """Definitions are opened where they are used, so their free symbols mean what they do there."""

    def __init__(self, document: Document, entry: Entry, reading: Reading) -> None:
        super().__init__(reading)
        self.document, self.entry = document, entry
        self.labels = document.labels(entry)
        self.expansion_stack: list[Entry] = []

    @abstractmethod
    def of_law(self, symbol: Node, count: int, bound: Bindings) -> list[Meaning]:
        """What `symbol` with `count` arguments may mean of a law."""

    @abstractmethod
    def as_source(self, entry: Entry, head: Head, bound: Bindings) -> list[Meaning]:
        """The function that `entry` defines, with its support, if it is a law's."""

    @property
    def site(self) -> Entry:
        return self.expansion_stack[-1] if self.expansion_stack else self.entry

    def resolved(self, tree: Node) -> Node:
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

    def first(self, key: Hashable, options: Sequence[Callable[[], sp.Expr]]) -> sp.Expr:
        """The chosen option, or the next that has a value."""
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
            if letter(exponent) in ("T", "top") and letter(symbol) != "e":
                self.reading.caveat(f"${latex(exponent)}$ as an exponent", Caution.NEVER_REFUTE)
                if r"\boldsymbol" in latex(symbol):
                    raise Undecidable(_MATRICES)
            is_euler = latex(symbol) == "e" and "e" not in bound
            base = sp.E if is_euler else self.term(symbol, bound)
            return values.power(base, self.term(exponent, bound))
        key = latex(symbol)
        if key in _CONSTANTS:
            return _CONSTANTS[key]
        if subscript(symbol).kind in ("relation", "group") and letter(symbol) in ("1", "I"):
            return self.condition(subscript(symbol), bound)
        if r"\boldsymbol" in latex(stem(symbol)) or r"\vec" in key:
            name = letter(symbol).removeprefix("boldsymbol").removeprefix("vec")
            if (
                not name[:1].islower()
                or name == "e"
                or symbol != script(stem(symbol), subscript(symbol))
            ):
                raise Undecidable(_MATRICES)
            self.reading.assume("vectors of one entry", Caution.NEEDS_REPAIR)
        if letter(symbol) == "top":
            raise Undecidable(_MATRICES)
        if symbol.kind == "script" and symbols.names(symbol.parts[2]) & bound.keys():
            raise Undecidable(f"the superscript of ${key}$ is not understood")
        return self.first(key, list(self._options(symbol, bound)))

    def _options(self, symbol: Node, bound: Bindings) -> Iterator[Callable[[], sp.Expr]]:
        key, index = latex(symbol), subscript(symbol)
        is_bound = bool(symbols.names(index) & bound.keys())
        if not is_bound:
            for found in self._wanted(self._definitions(key, functions=False)):
                yield partial(self._expand, *found, bound, ())
        if index != EMPTY and index.kind not in ("mark", "prose"):
            family = latex(symbols.without_subscript(symbol)) + "_"
            for found in self._wanted(self._definitions(family, functions=True)):
                for meaning in self._meanings_of_definition(found, bound):
                    yield partial(self._at_index, meaning, index, bound)
        for meaning in self.of_law(symbol, 0, bound):
            yield partial(meaning, ())
        yield from self._bare_functions(symbol, bound)
        sequences = self.document.sequences[self.entry.piece.section]
        is_sequence = index != EMPTY and symbol.parts[0] in sequences
        if is_bound or (is_sequence and symbols.names(index) <= set("ijklmnrt")):
            yield partial(self._datum, symbol, bound)
            return
        if symbol.text == r"\bar" and symbol.parts[0] in sequences:
            yield partial(self._average, symbol.parts[0], bound)
        if key == "e" or (key == r"\pi" and not self.document.has_variable_pi):
            yield lambda: sp.E if key == "e" else sp.pi
        yield partial(sp.Symbol, key)
        if key in _CUSTOMARY:
            yield partial(self._customary, key)

    def _at_index(self, meaning: Meaning, index: Node, bound: Bindings) -> sp.Expr:
        return meaning([self.term(index, bound)])

    def _customary(self, key: str) -> sp.Expr:
        self.reading.assume(f"${key}$ as {_CUSTOMARY[key][0]}")
        return _CUSTOMARY[key][1]

    def _bare_functions(self, symbol: Node, bound: Bindings) -> Iterator[Callable[[], sp.Expr]]:
        """A function may be written without its arguments."""
        plain = symbols.without_derivative(symbol)
        found = self._definitions(latex(symbol), True) or self._definitions(latex(plain), True)
        if found and self.reading.chooses(FAR):

            def value() -> sp.Expr:
                operands = [self.term(one, bound) for one in found[0][1].parameters]
                self.reading.caveat(f"${latex(symbol)}$ as a function")
                for meaning in self.meanings(symbol, len(operands), bound):
                    return meaning(operands)
                raise Undecidable(f"${latex(symbol)}$ is no function")

            yield value

    def _datum(self, symbol: Node, bound: Bindings) -> sp.Expr:
        indices = [self.term(one, bound) for one in subscript(symbol).items]
        name = latex(symbols.without_subscript(symbol))
        is_fixed = all(one.is_Integer for one in indices)
        self.reading.assume(f"any numbers for the sequence ${name}$", Caution(not is_fixed))
        return apply(terms.DATA, Seed(name), *indices)

    def _average(self, sequence: Node, bound: Bindings) -> sp.Expr:
        index, inner = self.fresh(Node("name", "i"), bound)
        size = self.term(SAMPLE_SIZE, bound)
        self.reading.assume(f"a bar on ${latex(sequence)}$ for its mean", Caution.NEEDS_REPAIR)
        item = self.term(script(sequence, Node("name", "i")), inner)
        return bind("sum", index, item, 1, size) / size

    def _definitions(self, key: str, functions: bool) -> list[Definition]:
        """Nearest first. Those beside an opened definition come before those of its use."""
        found = self.document.definitions(key, self.entry)
        if self.expansion_stack:
            inner = [
                one for one in self.document.definitions(key, self.site) if one[2] <= Distance.NEAR
            ]
            ranks = [(2 * one[2], one) for one in inner] + [(2 * one[2] + 1, one) for one in found]
            found = [one for _, one in sorted(ranks, key=lambda pair: pair[0])]
        is_own = any(head.key == key for head in self.entry.heads)
        farthest = (
            Distance.SECTION
            if is_own
            else Distance.ELSEWHERE
            if self.entry.heads
            else Distance.LATER
        )
        unique = {one[0]: one for one in reversed(found) if one[2] <= farthest}
        return [
            one
            for one in found
            if unique.get(one[0]) is one
            and bool(one[1].parameters) == functions
            and one[0] is not self.entry
            and not (is_own and one[0].order > self.entry.order)
        ]

    def _wanted(self, found: list[Definition]) -> list[Definition]:
        """Numbers given to variables, and definitions from afar, count only by choice."""
        found = [one for one in found if self._is_in_scope(*one)]
        if found and found[0][0].is_setting and not self.reading.chooses(SETTINGS):
            return []
        wanted = [
            one
            for one in found[:MOST_DEFINITIONS]
            if not one[0].is_setting or self.reading.chooses(SETTINGS)
        ]
        return [
            one
            for one in wanted
            if one[2] <= Distance.NEAR or one[0].is_setting or self.reading.chooses(FAR)
        ]

    def _is_in_scope(self, entry: Entry, head: Head, distance: Distance) -> bool:
        """Into another section reaches only the one definition of a symbol in the document."""
        if entry.is_setting:
            return entry.piece.section == self.entry.piece.section
        return distance != Distance.ELSEWHERE or self.document.count(head.key) == 1

    @contextmanager
    def expanding(self, entry: Entry) -> Iterator[None]:
        if entry in self.expansion_stack:
            raise Undecidable("a symbol is defined by itself")
        self.expansion_stack.append(entry)
        try:
            yield
        finally:
            self.expansion_stack.pop()

    def stated_conditions(self, entry: Entry, bound: Bindings) -> list[sp.Expr]:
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
        self,
        entry: Entry,
        head: Head,
        distance: Distance,
        bound: Bindings,
        operands: Sequence[sp.Expr],
    ) -> sp.Expr:
        if len(operands) > len(head.parameters):
            self.note_extra_arguments(head, operands)
        if len(operands) < len(head.parameters):
            self.reading.caveat(f"the first arguments of ${head.key}$")
        inner = {**bound, **dict(zip(map(latex, head.parameters), operands, strict=False))}
        with self.expanding(entry):
            if not entry.bodies:
                raise Undecidable("a definition cannot be read")
            value = self.first(
                entry, [partial(self._body, one, inner) for one in entry.bodies[::-1]]
            )
            conditions = self.stated_conditions(entry, inner)
        self.record_definition(entry, head, distance)
        # A condition on the variable of an integral cannot narrow the points that are drawn.
        inside = [one for one in conditions if one.atoms(Internal) or not one.free_symbols]
        self.reading.conditions += [one for one in conditions if one not in inside]
        value = values.power(value, sp.S.Half) if head.squared else value
        return apply("cases", apply("and", *inside), value) if inside else value

    def note_extra_arguments(self, head: Head, operands: Sequence[sp.Expr]) -> None:
        """Arguments beyond those of the definition are left out. Only plain letters may well be."""
        is_plain = all(one.is_Symbol for one in operands[len(head.parameters) :])
        caveat = Caution.NEEDS_REPAIR if is_plain else Caution.NEVER_REFUTE
        self.reading.caveat(f"more arguments than ${head.key}$ was defined with", caveat)

    def _body(self, body: Node, bound: Bindings) -> sp.Expr:
        return self.term(self.resolved(self.variant(body)), bound)

    def variant(self, tree: Node) -> Node:
        """One of the ways to read a member of the opened definition, as of 1/2x."""
        others = [
            one
            for member in self.site.statement.members
            if member.tree is tree
            for one in member.variants
        ]
        return self.reading.pick(tree, [tree, *others]) if others else tree

    def record_definition(self, entry: Entry, head: Head, distance: Distance) -> None:
        is_own = any(one.key == head.key for one in self.entry.heads)
        caveat = Caution(distance > Distance.NEAR or entry.is_setting or is_own)
        is_fleeting = entry.is_setting or (is_own and bool(self.reading.laws))
        is_far = distance > Distance.SECTION and not self.document.has_passed_with(
            entry, self.entry
        )
        is_fleeting |= is_far and letter(head.symbol) in FUNCTION_LETTERS
        if distance > Distance.NEAR and is_fleeting and self.document.count(head.key) > 1:
            caveat = Caution.NEVER_REFUTE
        # A special function of several arguments keeps its meaning.
        if len(head.parameters) > 1 and not is_own and self.document.has_one_home(head.key):
            caveat = Caution(letter(head.symbol) in "fFSL")
        self.reading.has_definite_side |= bool(head.parameters)
        self.reading.definitions.append(entry)
        words = f"${head.key.rstrip('_')}$ as on line {entry.line}"
        if distance == Distance.BESIDE:
            self.reading.caveat(words, caveat)
        else:
            self.reading.assume(words, caveat)

    def _meanings_of_definition(self, found: Definition, bound: Bindings) -> list[Meaning]:
        return self.as_source(found[0], found[1], bound) or [partial(self._expand, *found, bound)]

    def meanings(self, symbol: Node, count: int, bound: Bindings) -> list[Meaning]:
        """What a function may be, short of one that is left open."""
        found = self._definitions(latex(symbol), functions=True)
        found.sort(key=lambda one: one[2] > Distance.NEAR and len(one[1].parameters) != count)
        near, far = (
            [
                meaning
                for one in found[:MOST_DEFINITIONS]
                if (one[2] <= Distance.SECTION) == is_near
                for meaning in self._meanings_of_definition(one, bound)
            ]
            for is_near in (True, False)
        )
        is_derived = symbols.without_derivative(symbol) != symbol
        derivatives = self._derivative_meanings(symbol, count, bound) if is_derived else []
        known = [
            partial(self._known, symbol, one, bound)
            for one in self.document.conventions(symbol, count)
        ]
        of_law = self.of_law(symbol, count, bound)
        if letter(symbol) in FUNCTION_LETTERS and self.document.count(latex(symbol)) > 1:
            return [*derivatives, *near, *known, *of_law[:1], *far, *of_law[1:]]
        return [*derivatives, *near, *far, *known, *of_law]

    def _derivative_meanings(self, symbol: Node, count: int, bound: Bindings) -> list[Meaning]:
        """Primes mark derivatives, and so may a subscript that names parameters."""
        plain = symbols.without_derivative(symbol)
        if plain == stem(symbol) and symbol.parts[2] == EMPTY:
            found = self._definitions(latex(plain), functions=True)
            parameters = found[0][1].parameters if found else ()
            steps = symbols.steps(subscript(symbol))
            if len(parameters) < 2 or not set(steps) <= set(parameters[:count]):
                return []
            self.reading.caveat(f"${latex(symbol)}$ as a derivative")
            places = [parameters.index(one) for one in steps]
        else:
            places = [0] * symbols.order(symbol)
        options: list[Meaning] = [
            *self.meanings(plain, count, bound),
            partial(self._unknown, plain),
        ]

        def slope(operands: Sequence[sp.Expr]) -> sp.Expr:
            opened = [
                Internal(f"{latex(symbol)} {len(self.expansion_stack)} {i}") for i in range(count)
            ]
            value = self.first((plain, count), [partial(one, opened) for one in options])
            for place in places:
                value = value.diff(opened[place])
            self.reading.has_definite_side = True
            return substituted(value, dict(zip(opened, operands, strict=True)))

        is_defined = len(options) > 1 or not self._definitions(latex(symbol), functions=True)
        return [slope] * is_defined

    def _known(
        self,
        symbol: Node,
        one: known_functions.Convention,
        bound: Bindings,
        operands: Sequence[sp.Expr],
    ) -> sp.Expr:
        name = letter(symbol) + "_" * (subscript(symbol) != EMPTY)
        is_agreed = one in self.document.agreed.values()
        if one.about and not is_agreed:
            is_unsure = name in known_functions.AMBIGUOUS or len(operands) > 1
            self.reading.assume(f"${latex(symbol)}$ for {one.about}", Caution(is_unsure))
        self.reading.conventions[latex(symbol), len(operands)] = one
        index = [self.term(subscript(symbol), bound)] if name.endswith("_") else []
        return one.value(*index, *operands)

    def _unknown(self, symbol: Node, operands: Sequence[sp.Expr]) -> sp.Expr:
        self.reading.assume(f"any function for ${latex(symbol)}$", Caution.NEEDS_REPAIR)
        self.reading.needs.append(latex(symbol))
        return apply(terms.UNKNOWN, Seed(latex(symbol)), *operands)

    def call(self, function: Node, content: Node, bound: Bindings) -> sp.Expr:
        symbol, exponent = symbols.split(function, self.labels)
        if latex(exponent) == "-1":
            symbol, exponent = function, EMPTY
        if letter(symbol) in ("min", "max") and subscript(symbol) == EMPTY:
            return apply(letter(symbol), *(self.term(one, bound) for one in content.items))
        if letter(symbol) in ("O", "o") and not self._definitions(latex(symbol), functions=True):
            raise Undecidable("orders of magnitude are not checked")
        if function.kind == "script" and letter(symbol) in ("min", "max", "sup", "inf", "det"):
            raise Undecidable(f"${latex(function)}$ is not computed")
        operands = [self.term(one, bound) for one in symbols.arguments(content)]
        indices = sorted(symbols.names(subscript(symbol)) & bound.keys())
        options = [partial(one, operands) for one in self.meanings(symbol, len(operands), bound)]
        unknown = partial(self._unknown, symbol, [*operands, *(bound[one] for one in indices)])
        is_sure = letter(symbol) in known_functions.NAMES - known_functions.AMBIGUOUS and options
        value = self.first((symbol, len(operands)), options if is_sure else [*options, unknown])
        return value if exponent == EMPTY else values.power(value, self.term(exponent, bound))
