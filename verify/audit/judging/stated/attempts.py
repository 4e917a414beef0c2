"""A link under each of its readings, until one makes it hold."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

import sympy as sp

from symloss.verify.audit.judging.stated.comparison import (
    MOST_DRAWS,
    POINTS,
    TermComparer,
    TermComparison,
)
from symloss.verify.audit.judging.stated.sampling import (
    FALLBACKS,
    LARGE,
    REAL,
    USUAL,
    Domain,
    Sampler,
)
from symloss.verify.audit.meaning.stated import cues, terms
from symloss.verify.audit.meaning.stated.document import Entry
from symloss.verify.audit.meaning.stated.law_sources import LawSources
from symloss.verify.audit.meaning.stated.laws import SymbolicLaw
from symloss.verify.audit.meaning.stated.reading import Caution, Choices, Reading
from symloss.verify.audit.meaning.stated.term_builder import TermBuilder
from symloss.verify.audit.meaning.stated.terms import Apply, Internal
from symloss.verify.audit.meaning.statements import Member
from symloss.verify.audit.meaning.values import Undecidable
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.printing import latex
from symloss.verify.latex.tree import Node

MOST_READINGS = 40


class BareSymbol(Undecidable):
    """All of one side is a symbol without a meaning. The message is its LaTeX."""


@dataclass(eq=False)
class Attempt:
    """`trees` are resolved. Without `comparison`, `obstacle` says why."""

    builder: TermBuilder
    comparer: TermComparer
    trees: tuple[Node, ...] = ()
    sides: tuple[sp.Expr, sp.Expr] = (sp.nan, sp.nan)
    conditions: list[sp.Expr] = field(default_factory=list)
    laws: list[SymbolicLaw] = field(default_factory=list)
    settings: dict[sp.Expr, sp.Expr] = field(default_factory=dict)
    comparison: TermComparison | None = None
    obstacle: Undecidable | Unreadable | None = None
    is_real: bool = False

    @property
    def reading(self) -> Reading:
        return self.builder.reading

    @property
    def holds(self) -> bool:
        return self.comparison is not None and self.comparison.holds

    @property
    def has_same_variables(self) -> bool:
        """Whether its sides have the same variables."""
        return terms.variables(self.sides[0]) == terms.variables(self.sides[1])

    def built(self, left: Node, right: Node) -> tuple[sp.Expr, sp.Expr]:
        sides = [self.builder.term(tree, {}) for tree in (left, right)]
        variables = self.reading.antiderivatives
        if len(variables) > 1 or not all(one.is_Symbol for one in variables):
            raise Undecidable("antiderivatives in two variables are not compared")
        for variable in variables:
            sides = [side.diff(variable) for side in sides]
            if 0 in sides:
                raise Undecidable("only one side is an antiderivative")
        first, second = (terms.substituted(side, self.settings) for side in sides)
        if first.has(Internal("start")) or second.has(Internal("start")):
            raise Undecidable("an antiderivative is not alone in its term")
        return first, second

    def compare(self, domain: Domain, thorough: bool = False) -> TermComparison:
        has_cases = any(one.kind == "cases" for tree in self.trees for one in tree.walk())
        wanted = MOST_DRAWS if has_cases else POINTS
        return self.comparer.on(
            domain, self.sides, self.conditions, self.laws, thorough=thorough, wanted=wanted
        )


def attempts(
    found: LawSources, entry: Entry, members: tuple[Member, Member], comparer: TermComparer
) -> Iterator[Attempt]:
    """The readings in order of how few choices part them from the likeliest."""
    waiting: deque[Choices] = deque([{}])
    chosen: list[Choices] = []
    asked = set()
    while waiting and len(chosen) < MOST_READINGS:
        if (choices := waiting.popleft()) in chosen:
            continue
        chosen.append(choices)
        attempt = Attempt(
            TermBuilder(found, entry, Reading(choices), comparer.is_valid_law), comparer
        )
        try:
            _build_link(attempt, members)
        except (Undecidable, Unreadable) as obstacle:
            attempt.obstacle = obstacle
        else:
            if (question := (attempt.sides, frozenset(attempt.conditions))) in asked:
                continue
            asked.add(question)
            _compare(attempt)
        waiting += attempt.reading.others()
        yield attempt


def _build_link(attempt: Attempt, members: tuple[Member, Member]) -> None:
    builder, reading = attempt.builder, attempt.reading
    written = [reading.pick(one, [one.tree, *one.variants]) for one in members]
    attempt.trees = tuple(builder.resolved(tree) for tree in written if isinstance(tree, Node))
    if members[0] is builder.entry.statement.members[0] and builder.entry.heads:
        _require_meaning(builder.term(attempt.trees[0], {}), attempt)
    stated = builder.stated_conditions(builder.entry, {})
    own = [one for whole in stated for one in terms.conjuncts(whole)]
    for condition in own:
        if (
            isinstance(condition, Apply)
            and condition.name == "="
            and condition.operands[0].is_Symbol
        ):
            attempt.settings[condition.operands[0]] = condition.operands[1]
    attempt.sides = attempt.built(*attempt.trees)
    for side, other in (attempt.sides, attempt.sides[::-1]):
        name = side.base if side.is_Pow and side.exp == 2 else side
        if type(name) is sp.Symbol and not other.has(name):
            raise BareSymbol(name.name)
    # The section's conditions are read apart, so that the link does not rest on their symbols.
    apart = TermBuilder(builder.sources, builder.entry, Reading(), builder.is_valid_law)
    free = terms.variables(*attempt.sides)
    around = [one for one in apart.domains() if terms.variables(one) & free]
    if around and not reading.pick("conditions of the section", [True, False]):
        around = []
    # A case for negative values is meant to be reached.
    rows = [one for side in attempt.sides for one in terms.applied(side) if one.name in ("<", "<=")]
    if any(one.kind == "cases" for tree in attempt.trees for one in tree.walk()):
        signed = [one.operands[0] for one in rows if one.operands[1] == 0]
        around += [terms.apply("<", -sp.oo, one) for one in signed if one in free]
    conditions = [*own, *reading.conditions, *around]
    attempt.conditions = [terms.substituted(one, attempt.settings) for one in conditions]
    attempt.laws = [
        law.with_values(attempt.settings)
        for law in reading.laws.values()
        if not any(type(one) is Internal for one in law.validity.free_symbols)
    ]
    if builder.entry.is_joined and members[0] is builder.entry.statement.members[0]:
        reading.assume("the end of the formula before as its left side", Caution.NEEDS_REPAIR)
    attempt.is_real = bool(cues.FOR_ALL_REALS.search(builder.document.lead_in(builder.entry)))
    if any(not terms.variables(one) & free for one in own if not attempt.settings):
        reading.caveat("a condition on other variables left out")


def _require_meaning(head: sp.Expr, attempt: Attempt) -> None:
    """A head that means nothing yet is being defined, unless the other side comes back to it."""
    base = head.base if head.is_Pow else head
    if base.is_Symbol or (isinstance(base, Apply) and base.name in (terms.UNKNOWN, terms.DATA)):
        option_counts = dict(attempt.reading.option_counts)
        try:
            comes_back = attempt.builder.term(attempt.trees[1], {}).has(base)
        except Undecidable:
            comes_back = False
        if not comes_back:
            attempt.reading.option_counts = option_counts
            raise BareSymbol(latex(attempt.trees[0]))


def _compare(attempt: Attempt) -> None:
    """It keeps the first comparison that holds, or else the first with values."""
    left, right = map(terms.variables, attempt.sides)
    if attempt.reading.choices and left and right and len(left ^ right) > 3:
        attempt.obstacle = Undecidable("its sides have few variables in common")
        return
    sampler = Sampler(attempt.sides, attempt.conditions, attempt.comparer.evaluate)
    domains = [REAL] if attempt.is_real else [USUAL, *FALLBACKS, *LARGE]
    distinct = {tuple(sampler.guesses(one, left | right)): one for one in domains[::-1]}
    for domain in (one for one in domains if one in distinct.values()):
        if domain in LARGE and attempt.comparison and attempt.comparison.having("apart", "close"):
            return
        comparison = attempt.compare(domain)
        if (
            comparison.holds
            and attempt.comparison
            and attempt.comparison.found
            and comparison.is_narrow
        ):
            continue
        if comparison.holds or not (
            attempt.comparison and attempt.comparison.having("apart", "close")
        ):
            attempt.comparison = comparison
        # Another domain seldom helps where one side has variables that the other lacks.
        is_hopeless = comparison.found and len(left ^ right) > (not attempt.reading.choices) * 2
        if comparison.holds or comparison.is_constant or is_hopeless:
            return
