"""Which law a statement speaks of: one that is stated, one that is named, or any."""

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
from symloss.verify.audit.meaning.stated.law_sources import LawSource, LawSources
from symloss.verify.audit.meaning.stated.laws import POINT, SymbolicLaw
from symloss.verify.audit.meaning.stated.reading import Caution, Reading
from symloss.verify.audit.meaning.stated.symbol_builder import SymbolBuilder
from symloss.verify.audit.meaning.values import Undecidable
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.printing import latex
from symloss.verify.latex.tree import EMPTY, Node

IsValidLaw = Callable[[SymbolicLaw], bool]
LawOption = Callable[[], SymbolicLaw]

MOST_SOURCES, MOST_NAMED = 3, 12
STEPS_A_LAW = 15_000_000
# So many formulas back, the text may still name the law.
NAMING_REACH = 40


class LawBuilder(SymbolBuilder):
    """`is_valid_law` tells by numbers whether a formula on a support is a law."""

    def __init__(
        self, found: LawSources, entry: Entry, reading: Reading, is_valid_law: IsValidLaw
    ) -> None:
        super().__init__(found.document, entry, reading)
        self.sources, self.is_valid_law = found, is_valid_law
        # While a law's own formula is built, no law is consulted.
        self.is_building_law = False
        self.unmarked = ""
        self.measures: set[Node] = set()
        self.observed: set[sp.Expr] = set()

    def copy(self) -> Self:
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

    def candidates(self, source: LawSource, bound: Bindings) -> list[tuple[SymbolicLaw, bool]]:
        inner = {**bound, latex(source.point): POINT}
        with self._building_law(), self.expanding(source.entry):
            variants = source.entry.statement.members[-1].variants
            bodies = (
                [source.body, *variants]
                if source.body is source.entry.statement.members[-1].tree
                else [source.body]
            )
            formulas = [self.term(self.resolved(body), inner) for body in bodies]
            conditions = self.stated_conditions(source.entry, inner)
        if any(one.name.startswith(terms.UNKNOWN) for one in terms.applied(formulas[0])):
            return []
        return [
            one for each in formulas for one in law_sources.candidates(source, each, conditions)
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
        """The place of the first of its candidates that is a law."""
        known = self.sources.support_index
        if source.entry not in known:
            known[source.entry] = None
            own = type(self)(self.sources, source.entry, Reading(), self.is_valid_law)
            try:
                found = [law for law, _ in own.candidates(source, {})]
            except (Undecidable, Unreadable):
                return None
            given = (*own.reading.conditions, *own.domains())
            sound = (i for i, law in enumerate(found) if self.is_valid_law(law.under(given)))
            with suppress(Exhausted, Undecidable):
                known[source.entry] = within(STEPS_A_LAW, next, sound, None)
        return known[source.entry]

    def states_law(self) -> bool:
        own = self.sources.all.get(self.entry)
        return own is not None and self.support_index(own) is not None

    def stated(self, source: LawSource, bound: Bindings) -> SymbolicLaw:
        place, found = self.support_index(source), self.candidates(source, bound)
        if place is None or place >= len(found):
            raise Undecidable("a law does not hold with these values")
        law, is_stated = found[place]
        if not is_stated:
            ends = f"from ${sp.latex(law.low)}$ to ${sp.latex(law.high)}$"
            self.reading.assume(f"a support {ends} for the law of line {source.entry.line}")
        self.reading.conditions += law.conditions
        self.reading.laws.setdefault(source.entry, law)
        self.reading.has_definite_side = True
        return law

    def _nearest(self, variate: str) -> Iterator[tuple[LawSource, Distance]]:
        is_law = self.states_law()
        ranked = self.document.ranked(list(self.sources.all), self.entry)
        # Of the sources in one formula, the first is the model.
        places = list(dict.fromkeys(one.place for one, _ in ranked))
        ranked.sort(key=lambda pair: (places.index(pair[0].place), pair[0].order))
        for entry, distance in ranked:
            source = self.sources.all[entry]
            if is_law and (entry.order > self.entry.order or distance > Distance.SECTION):
                continue
            is_other = (
                variate
                and source.variate != variate
                and (source.variate or not variate[0].isupper())
            )
            if self.entry in self.sources.outvoted and distance == Distance.LATER:
                distance = Distance.NEAR
            if (
                distance < Distance.LATER
                and not is_other
                and self.support_index(source) is not None
            ):
                yield source, distance

    def stated_law_options(self, variate: str, bound: Bindings) -> list[LawOption]:
        if self.is_building_law:
            return []

        def option(source: LawSource, distance: Distance) -> SymbolicLaw:
            point = latex(source.point).upper()
            is_owned = source.variate == variate or not variate
            is_likely = variate in (point, "X") or (
                distance == Distance.BESIDE and variate.isalpha()
            )
            is_alone = len({one.piece.section for one in self.sources.all}) == 1
            is_alone = is_alone or self.document.has_passed_with(source.entry, self.entry)
            caveat = Caution(
                distance > Distance.NEAR or not (is_owned or (is_likely and not distance))
            )
            is_likely = is_likely or self.document.has_passed_with(source.entry, self.entry)
            is_rival = self.entry in self.sources.all and distance > Distance.NEAR
            if (
                is_rival
                or not (is_owned or is_likely)
                or (distance > Distance.SECTION and not is_alone)
            ):
                caveat = Caution.NEVER_REFUTE
            law = self.stated(source, bound)
            self.reading.assume(f"the law of line {source.entry.line}", caveat)
            return law

        return [partial(option, *pair) for pair in islice(self._nearest(variate), MOST_SOURCES)]

    def has_own_law(self, variate: str, distance: Distance = Distance.SECTION) -> bool:
        nearest = None if self.is_building_law else next(self._nearest(variate), None)
        return nearest is not None and nearest[1] <= distance

    def law_options(self, variate: str, bound: Bindings) -> list[LawOption]:
        """The laws that `variate` may have, the likeliest first."""
        stated = self.stated_law_options(variate, bound)
        if self.is_building_law or self.states_law():
            return stated
        nodes = [one for tree in self.entry.statement.trees for one in tree.walk()]
        counts = any(one.kind == "relation" and one.text == "=" for one in nodes)
        kinds = sorted(laws.GENERIC_LAWS, key=lambda kind: not (counts and kind == "counting"))
        # On the whole numbers, 2 < X < 4 and 2 < X <= 3 are one event.
        may_count = counts or any(one.kind == "big" or one.text == "p" for one in nodes)
        generic_law = [
            partial(self.generic_law, one, variate)
            for one in kinds
            if may_count or one != "counting"
        ]
        named = list(islice(self._named(variate, bound), MOST_NAMED))
        if self.has_own_law(variate, Distance.NEAR):
            return stated[
                : 1
                + sum(
                    one <= Distance.SECTION
                    for _, one in islice(self._nearest(variate), 1, MOST_SOURCES)
                )
            ]
        if self.has_own_law(variate):
            return [*stated, generic_law[0], *named, *generic_law[1:]]
        return [generic_law[0], *stated, *named, *generic_law[1:]]

    def generic_law(self, kind: str, variate: str) -> SymbolicLaw:
        trees = self.entry.statement.trees
        marked = {law_sources.variate_of(one) for tree in trees for one in tree.walk()}
        self.reading.assume(f"a {kind} law that stands for any", Caution.NEEDS_REPAIR)
        self.reading.needs.append(f"\\text{{the law of }} {variate or 'X'}")
        # A bare F is the cdf of the first variable that has none of its own.
        if variate not in marked:
            self.unmarked = self.unmarked or variate
        return laws.generic_law(kind, "" if variate == self.unmarked else variate)

    def _named(self, variate: str, bound: Bindings) -> Iterator[LawOption]:
        def option(
            name: str, make: named_laws.Parametrisation, given: Sequence[Node]
        ) -> SymbolicLaw:
            with self._building_law():
                law = make(*(self.term(self.resolved(one), bound) for one in given))
            listed = ", ".join(f"${latex(one)}$" for one in given)
            self.reading.assume(
                f"the law {name} with {listed or 'no parameter'}", Caution.NEVER_REFUTE
            )
            self.reading.conditions += law.conditions
            return law

        for words, given in self._mentions(variate):
            if forms := named_laws.last_named(words):
                for name, make in forms.items():
                    count = len(inspect.signature(make).parameters)
                    tuples = (
                        [given] if len(given) == count else permutations(self._letters(), count)
                    )
                    yield from (partial(option, name, make, one) for one in tuples)
                return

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
        """The statement's symbols that may be parameters."""
        pairs = [
            pair for tree in self.entry.statement.trees[1:] for pair in symbols.neighbours(tree)
        ]
        found = dict.fromkeys(symbols.split(one, self.labels)[0] for one, _ in pairs)
        called = {one for one, bracket in pairs if bracket != EMPTY and symbols.is_function(one)}
        first = symbols.names(self.entry.statement.trees[0])
        others = {"e", r"\pi", r"\infty", "d", *"xtXYZ"}
        return [one for one in found if one not in called and latex(one) not in first | others][:4]
