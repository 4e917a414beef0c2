"""Decide which probability law a statement speaks of. This is the third layer of `TermBuilder`.

For E[X] or F(x), the law of X may be:

- *stated*: the text gives its density, its cdf or the like (`law_sources.py`);
- *named*: the text only says "X is gamma" (`named_laws.py`);
- *generic*: the claim is about any law, and is tried on one with random parameters (`laws.py`).

`law_options` lists these in order of likelihood, and the `Reading` picks one. Throughout, a
*variate* is the name of a random variable, or "" if none is named.
"""

import inspect
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice, permutations
from typing import Self

import sympy as sp

from symloss.derive.tools.step_budget import Exhausted, within
from symloss.verify.audit.meaning.stated import law_sources, laws, named_laws, symbols, terms
from symloss.verify.audit.meaning.stated.arithmetic_builder import Bindings
from symloss.verify.audit.meaning.stated.document import Distance, Entry
from symloss.verify.audit.meaning.stated.law_sources import Candidate, LawSource, LawSources
from symloss.verify.audit.meaning.stated.laws import POINT, SymbolicLaw
from symloss.verify.audit.meaning.stated.reading import Caution, Reading
from symloss.verify.audit.meaning.stated.symbol_builder import SymbolBuilder
from symloss.verify.audit.meaning.values import Undecidable
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.printing import latex
from symloss.verify.latex.tree import EMPTY, Node

IsValidLaw = Callable[[SymbolicLaw], bool]
# It builds a law, and notes on the reading what that assumes. Only the one that is picked is run.
LawOption = Callable[[], SymbolicLaw]

# So many stated laws, and parametrisations of a named one, are tried.
MOST_SOURCES, MOST_NAMED = 3, 12
# The work allowed for finding the support on which a formula is a law.
STEPS_A_LAW = 15_000_000
# So many formulas back, the text may still name the law.
NAMING_REACH = 40


class LawBuilder(SymbolBuilder):
    """Adds laws to `SymbolBuilder`. `is_valid_law` tests numerically whether a candidate is one."""

    def __init__(
        self, sources: LawSources, entry: Entry, reading: Reading, is_valid_law: IsValidLaw
    ) -> None:
        super().__init__(sources.document, entry, reading)
        self.sources, self.is_valid_law = sources, is_valid_law
        # While a law's own formula is built, no law is consulted.
        self.is_building_law = False
        # The random variable whose generic law a plain F or f belongs to.
        self.unmarked = ""
        # The subscripts of the operators E and P so far, and the observations X_i under them.
        self.measures: set[Node] = set()
        self.observed: set[sp.Expr] = set()

    def copy(self) -> Self:
        """A builder with the same choices, and an empty record of what they rest on."""
        other = type(self)(
            self.sources, self.entry, Reading(self.reading.choices), self.is_valid_law
        )
        other.unmarked = self.unmarked
        return other

    @contextmanager
    def _building_law(self) -> Iterator[None]:
        was_building_law, self.is_building_law = self.is_building_law, True
        try:
            yield
        finally:
            self.is_building_law = was_building_law

    def candidates(self, source: LawSource, bound: Bindings) -> list[Candidate]:
        """The laws that `source` may state: each way to parse it, on each likely support."""
        inner = {**bound, latex(source.point): POINT}
        last = source.entry.statement.members[-1]
        bodies = [source.body, *last.variants] if source.body is last.tree else [source.body]
        with self._building_law(), self.expanding(source.entry):
            formulas = [self.term(self.resolved(body), inner) for body in bodies]
            conditions = self.stated_conditions(source.entry, inner)
        if any(part.name.startswith(terms.UNKNOWN) for part in terms.applied(formulas[0])):
            return []
        return [
            candidate
            for formula in formulas
            for candidate in law_sources.candidates(source, formula, conditions)
        ]

    def domains(self) -> list[sp.Expr]:
        """The conditions that the section has put on variables."""
        found = []
        for condition in self.document.domains(self.entry):
            try:
                found.append(self.condition(self.resolved(condition), {}))
            except (Undecidable, Unreadable):
                continue
        return found

    def support_index(self, source: LawSource) -> int | None:
        """The index of the first of its candidates that is a valid law, or None if none is."""
        known = self.sources.support_index
        if source.entry not in known:
            known[source.entry] = None  # It stays so if the search fails, or comes back here.
            builder = type(self)(self.sources, source.entry, Reading(), self.is_valid_law)
            try:
                candidates = builder.candidates(source, {})
            except (Undecidable, Unreadable):
                return None
            given = (*builder.reading.conditions, *builder.domains())
            valid = (
                index
                for index, (law, _) in enumerate(candidates)
                if self.is_valid_law(law.under(given))
            )
            with suppress(Exhausted, Undecidable):
                known[source.entry] = within(STEPS_A_LAW, next, valid, None)
        return known[source.entry]

    def states_law(self) -> bool:
        """Whether this statement itself gives a valid law."""
        source = self.sources.all.get(self.entry)
        return source is not None and self.support_index(source) is not None

    def stated(self, source: LawSource, bound: Bindings) -> SymbolicLaw:
        """The law of `source` on its valid support. The reading notes that it rests on it."""
        index, found = self.support_index(source), self.candidates(source, bound)
        if index is None or index >= len(found):
            raise Undecidable("a law does not hold with these values")
        law, is_stated = found[index]
        if not is_stated:
            ends = f"from ${sp.latex(law.low)}$ to ${sp.latex(law.high)}$"
            self.reading.assume(f"a support {ends} for the law of line {source.entry.line}")
        self.reading.conditions += law.conditions
        self.reading.laws.setdefault(source.entry, law)
        self.reading.has_definite_side = True
        return law

    def _nearest(self, variate: str) -> Iterator[tuple[LawSource, Distance]]:
        """The valid stated laws that `variate` may have, the nearest first."""
        is_law = self.states_law()
        ranked = self.document.ranked(list(self.sources.all), self.entry)
        # Of the sources in one formula, the first is the model.
        places = list(dict.fromkeys(entry.place for entry, _ in ranked))
        ranked.sort(key=lambda pair: (places.index(pair[0].place), pair[0].order))
        for entry, distance in ranked:
            source = self.sources.all[entry]
            # One law is held only against an earlier one of its section.
            if is_law and (entry.order > self.entry.order or distance > Distance.SECTION):
                continue
            # A source that names no random variable may be that of any capital.
            if (
                variate
                and source.variate != variate
                and (source.variate or not variate[0].isupper())
            ):
                continue
            if self.entry in self.sources.outvoted and distance == Distance.LATER:
                distance = Distance.NEAR
            if distance < Distance.LATER and self.support_index(source) is not None:
                yield source, distance

    def stated_law_options(self, variate: str, bound: Bindings) -> list[LawOption]:
        if self.is_building_law:
            return []
        nearest = islice(self._nearest(variate), MOST_SOURCES)
        return [partial(self._use_source, *pair, variate, bound) for pair in nearest]

    def _use_source(
        self, source: LawSource, distance: Distance, variate: str, bound: Bindings
    ) -> SymbolicLaw:
        law = self.stated(source, bound)
        caution = self._caution_of_source(source, distance, variate)
        self.reading.assume(f"the law of line {source.entry.line}", caution)
        return law

    def _caution_of_source(self, source: LawSource, distance: Distance, variate: str) -> Caution:
        """How unsure it is that `source` gives the law of `variate` at this statement."""
        is_named = source.variate == variate or not variate
        is_beside = distance == Distance.BESIDE
        # f(y) is likely the density of Y, and any density that of X.
        is_likely = variate in (latex(source.point).upper(), "X") or (
            is_beside and variate.isalpha()
        )
        has_passed = self.document.has_passed_with(source.entry, self.entry)
        if not (is_named or is_likely or has_passed):
            return Caution.NEVER_REFUTE
        if self.entry in self.sources.all and distance > Distance.NEAR:  # This may state a new law.
            return Caution.NEVER_REFUTE
        is_only_section = len({entry.piece.section for entry in self.sources.all}) == 1
        if distance > Distance.SECTION and not (is_only_section or has_passed):
            return Caution.NEVER_REFUTE
        return Caution.when(distance > Distance.NEAR or not (is_named or (is_likely and is_beside)))

    def has_own_law(self, variate: str, distance: Distance = Distance.SECTION) -> bool:
        """Whether the text states a law for `variate`, within that distance."""
        nearest = None if self.is_building_law else next(self._nearest(variate), None)
        return nearest is not None and nearest[1] <= distance

    def law_options(self, variate: str, bound: Bindings) -> list[LawOption]:
        """The laws that `variate` may have, the likeliest first."""
        stated = self.stated_law_options(variate, bound)
        if self.is_building_law or self.states_law():
            return stated
        if self.has_own_law(variate, Distance.NEAR):
            others = islice(self._nearest(variate), 1, MOST_SOURCES)
            return stated[: 1 + sum(distance <= Distance.SECTION for _, distance in others)]
        generic = [partial(self.generic_law, kind, variate) for kind in self._generic_kinds()]
        named = list(islice(self._named(variate, bound), MOST_NAMED))
        if self.has_own_law(variate):
            return [*stated, generic[0], *named, *generic[1:]]
        return [generic[0], *stated, *named, *generic[1:]]

    def _generic_kinds(self) -> list[str]:
        """The kinds of `laws.GENERIC_LAWS` to try, the likeliest first."""
        nodes = self.entry.nodes
        if any(node.kind == "relation" and node.text == "=" for node in nodes):  # Pr(X = k)
            return ["counting", "positive", "real"]
        if any(node.kind == "big" or node.text == "p" for node in nodes):
            return ["positive", "counting", "real"]
        # On the whole numbers, a wrong claim could pass: 2 < X < 4 and 2 < X <= 3 are one event.
        return ["positive", "real"]

    def generic_law(self, kind: str, variate: str) -> SymbolicLaw:
        """A law with random parameters, which stands for any law of `variate`."""
        marked = set(map(law_sources.variate_of, self.entry.nodes))
        self.reading.assume(f"a {kind} law that stands for any", Caution.NEEDS_REPAIR)
        self.reading.needs.append(f"\\text{{the law of }} {variate or 'X'}")
        # A bare F is the cdf of the first variable that has none of its own.
        if variate not in marked:
            self.unmarked = self.unmarked or variate
        return laws.generic_law(kind, "" if variate == self.unmarked else variate)

    def _named(self, variate: str, bound: Bindings) -> Iterator[LawOption]:
        """Each parametrisation of the law that the text names nearest to this statement."""
        for words, given in self._mentions(variate):
            if parametrisations := named_laws.last_named(words):
                for name, make in parametrisations.items():
                    count = len(inspect.signature(make).parameters)
                    # If the text lists none, the statement's letters are tried in any order.
                    orders = (
                        [given] if len(given) == count else permutations(self._letters(), count)
                    )
                    for parameters in orders:
                        yield partial(self._use_named, name, make, parameters, bound)
                return

    def _use_named(
        self,
        name: str,
        make: named_laws.Parametrisation,
        parameters: Sequence[Node],
        bound: Bindings,
    ) -> SymbolicLaw:
        with self._building_law():
            law = make(*(self.term(self.resolved(parameter), bound) for parameter in parameters))
        listed = ", ".join(f"${latex(parameter)}$" for parameter in parameters)
        self.reading.assume(f"the law {name} with {listed or 'no parameter'}", Caution.NEVER_REFUTE)
        self.reading.conditions += law.conditions
        return law

    def _mentions(self, variate: str) -> Iterator[tuple[str, list[Node]]]:
        """Words that may name the law, nearest first, each with the parameters that it gives."""
        here = self.entry
        for place in range(here.place, max(here.place - NAMING_REACH, -1), -1):
            piece = self.document.flow[place]
            if piece.section != here.piece.section:
                break
            for entry in self.document.at[place]:
                members, trees = entry.statement.members, entry.statement.trees
                is_drawn = len(trees) == 2 and members[-1].relation == r"\sim"
                if is_drawn and variate[:1] in latex(trees[0]) and trees[1].kind == "run":
                    *name, last = trees[1].parts
                    given = symbols.arguments(last.parts[0]) if last.kind == "group" else []
                    yield "".join(map(symbols.letter, name)), given
            yield piece.before, []
        yield from ((heading, []) for heading in here.piece.formula.headings[::-1])

    def _letters(self) -> list[Node]:
        """The first four symbols of the statement's later members that may be parameters."""
        first, *later = self.entry.statement.trees
        pairs = [pair for tree in later for pair in symbols.neighbours(tree)]
        found = dict.fromkeys(symbols.split(symbol, self.labels)[0] for symbol, _ in pairs)
        called = {
            symbol for symbol, bracket in pairs if bracket != EMPTY and symbols.is_function(symbol)
        }
        excluded = symbols.names(first) | {"e", r"\pi", r"\infty", "d", *"xtXYZ"}
        return [
            symbol for symbol in found if symbol not in called and latex(symbol) not in excluded
        ][:4]
