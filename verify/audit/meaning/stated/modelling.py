"""Which law a statement speaks of: one that is stated, one that is named, or any."""

import inspect
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice, permutations
from typing import Self

import sympy as sp

from symloss.derive.tools.step_budget import Exhausted, within
from symloss.verify.audit.meaning.stated import laws, named_laws, sources, symbols, terms
from symloss.verify.audit.meaning.stated.arithmetic import Bindings
from symloss.verify.audit.meaning.stated.document import Entry, Reach
from symloss.verify.audit.meaning.stated.laws import POINT, Law
from symloss.verify.audit.meaning.stated.naming import Naming
from symloss.verify.audit.meaning.stated.reading import Doubt, Reading
from symloss.verify.audit.meaning.stated.sources import Source, Sources
from symloss.verify.audit.meaning.values import Undecidable
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.printing import latex
from symloss.verify.latex.tree import EMPTY, Node

IsSound = Callable[[Law], bool]
Offer = Callable[[], Law]

MOST_SOURCES, MOST_NAMED = 3, 12
STEPS_A_LAW = 15_000_000
# So many formulas back, the text may still name the law.
NAMING_REACH = 40


class Modelling(Naming):
    """`is_sound` tells by numbers whether a formula on a support is a law."""

    def __init__(self, found: Sources, entry: Entry, reading: Reading, is_sound: IsSound) -> None:
        super().__init__(found.document, entry, reading)
        self.sources, self.is_sound = found, is_sound
        # While a law's own formula is built, no law is consulted.
        self.is_lawless = False
        self.unmarked = ""
        self.measures: set[Node] = set()
        self.observed: set[sp.Expr] = set()

    def copy(self) -> Self:
        other = type(self)(self.sources, self.entry, Reading(self.reading.choices), self.is_sound)
        other.unmarked = self.unmarked
        return other

    @contextmanager
    def _lawless(self) -> Iterator[None]:
        was_lawless, self.is_lawless = self.is_lawless, True
        try:
            yield
        finally:
            self.is_lawless = was_lawless

    def candidates(self, source: Source, bound: Bindings) -> list[tuple[Law, bool]]:
        inner = {**bound, latex(source.point): POINT}
        with self._lawless(), self.opening(source.entry):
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
        return [one for each in formulas for one in sources.candidates(source, each, conditions)]

    def domains(self) -> list[sp.Expr]:
        """The conditions that the section has put on variables."""
        found = []
        for condition in self.document.domains(self.entry):
            try:
                found.append(self.condition(self.resolved(condition), {}))
            except (Undecidable, Unreadable):
                continue
        return found

    def settled(self, source: Source) -> int | None:
        """The place of the first of its candidates that is a law."""
        known = self.sources.settled
        if source.entry not in known:
            known[source.entry] = None
            own = type(self)(self.sources, source.entry, Reading(), self.is_sound)
            try:
                found = [law for law, _ in own.candidates(source, {})]
            except (Undecidable, Unreadable):
                return None
            given = (*own.reading.conditions, *own.domains())
            sound = (i for i, law in enumerate(found) if self.is_sound(law.under(given)))
            with suppress(Exhausted, Undecidable):
                known[source.entry] = within(STEPS_A_LAW, next, sound, None)
        return known[source.entry]

    def states_law(self) -> bool:
        own = self.sources.all.get(self.entry)
        return own is not None and self.settled(own) is not None

    def stated(self, source: Source, bound: Bindings) -> Law:
        place, found = self.settled(source), self.candidates(source, bound)
        if place is None or place >= len(found):
            raise Undecidable("a law does not hold with these values")
        law, is_stated = found[place]
        if not is_stated:
            ends = f"from ${sp.latex(law.low)}$ to ${sp.latex(law.high)}$"
            self.reading.assume(f"a support {ends} for the law of line {source.entry.line}")
        self.reading.conditions += law.conditions
        self.reading.laws.setdefault(source.entry, law)
        self.reading.anchored = True
        return law

    def _nearest(self, owner: str) -> Iterator[tuple[Source, Reach]]:
        is_law = self.states_law()
        ranked = self.document.ranked(list(self.sources.all), self.entry)
        # Of the sources in one formula, the first is the model.
        places = list(dict.fromkeys(one.place for one, _ in ranked))
        ranked.sort(key=lambda pair: (places.index(pair[0].place), pair[0].order))
        for entry, reach in ranked:
            source = self.sources.all[entry]
            if is_law and (entry.order > self.entry.order or reach > Reach.SECTION):
                continue
            is_other = owner and source.owner != owner and (source.owner or not owner[0].isupper())
            if self.entry in self.sources.outvoted and reach == Reach.LATER:
                reach = Reach.NEAR
            if reach < Reach.LATER and not is_other and self.settled(source) is not None:
                yield source, reach

    def stated_offers(self, owner: str, bound: Bindings) -> list[Offer]:
        if self.is_lawless:
            return []

        def offer(source: Source, reach: Reach) -> Law:
            point = latex(source.point).upper()
            is_owned = source.owner == owner or not owner
            is_likely = owner in (point, "X") or (reach == Reach.BESIDE and owner.isalpha())
            is_alone = len({one.piece.section for one in self.sources.all}) == 1
            is_alone = is_alone or self.document.has_served(source.entry, self.entry)
            doubt = Doubt(reach > Reach.NEAR or not (is_owned or (is_likely and not reach)))
            is_likely = is_likely or self.document.has_served(source.entry, self.entry)
            is_rival = self.entry in self.sources.all and reach > Reach.NEAR
            if is_rival or not (is_owned or is_likely) or (reach > Reach.SECTION and not is_alone):
                doubt = Doubt.NEVER
            law = self.stated(source, bound)
            self.reading.assume(f"the law of line {source.entry.line}", doubt)
            return law

        return [partial(offer, *pair) for pair in islice(self._nearest(owner), MOST_SOURCES)]

    def has_own_law(self, owner: str, reach: Reach = Reach.SECTION) -> bool:
        nearest = None if self.is_lawless else next(self._nearest(owner), None)
        return nearest is not None and nearest[1] <= reach

    def offers(self, owner: str, bound: Bindings) -> list[Offer]:
        """The laws that `owner` may have, the likeliest first."""
        stated = self.stated_offers(owner, bound)
        if self.is_lawless or self.states_law():
            return stated
        nodes = [one for tree in self.entry.statement.trees for one in tree.walk()]
        counts = any(one.kind == "relation" and one.text == "=" for one in nodes)
        kinds = sorted(laws.STOCK, key=lambda kind: not (counts and kind == "counting"))
        # On the whole numbers, 2 < X < 4 and 2 < X <= 3 are one event.
        may_count = counts or any(one.kind == "big" or one.text == "p" for one in nodes)
        stock = [partial(self.stock, one, owner) for one in kinds if may_count or one != "counting"]
        named = list(islice(self._named(owner, bound), MOST_NAMED))
        if self.has_own_law(owner, Reach.NEAR):
            return stated[
                : 1
                + sum(
                    one <= Reach.SECTION for _, one in islice(self._nearest(owner), 1, MOST_SOURCES)
                )
            ]
        if self.has_own_law(owner):
            return [*stated, stock[0], *named, *stock[1:]]
        return [stock[0], *stated, *named, *stock[1:]]

    def stock(self, kind: str, owner: str) -> Law:
        trees = self.entry.statement.trees
        marked = {sources.owner_of(one) for tree in trees for one in tree.walk()}
        self.reading.assume(f"a {kind} law that stands for any", Doubt.NEEDS_MEND)
        self.reading.needs.append(f"\\text{{the law of }} {owner or 'X'}")
        # A bare F is the cdf of the first variable that has none of its own.
        if owner not in marked:
            self.unmarked = self.unmarked or owner
        return laws.stock(kind, "" if owner == self.unmarked else owner)

    def _named(self, owner: str, bound: Bindings) -> Iterator[Offer]:
        def offer(name: str, make: named_laws.Parametrisation, given: Sequence[Node]) -> Law:
            with self._lawless():
                law = make(*(self.term(self.resolved(one), bound) for one in given))
            listed = ", ".join(f"${latex(one)}$" for one in given)
            self.reading.assume(f"the law {name} with {listed or 'no parameter'}", Doubt.NEVER)
            self.reading.conditions += law.conditions
            return law

        for words, given in self._mentions(owner):
            if forms := named_laws.last_named(words):
                for name, make in forms.items():
                    count = len(inspect.signature(make).parameters)
                    tuples = (
                        [given] if len(given) == count else permutations(self._letters(), count)
                    )
                    yield from (partial(offer, name, make, one) for one in tuples)
                return

    def _mentions(self, owner: str) -> Iterator[tuple[str, list[Node]]]:
        """Words that may name the law, nearest first, each with the parameters that it gives."""
        here = self.entry
        for place in range(here.place, max(here.place - NAMING_REACH, -1), -1):
            piece = self.document.flow[place]
            if piece.section != here.piece.section:
                break
            for entry in self.document.at[place]:
                members, trees = entry.statement.members, entry.statement.trees
                is_drawn = len(trees) == 2 and members[-1].relation == r"\sim"
                if is_drawn and owner[:1] in latex(trees[0]) and trees[1].kind == "run":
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
