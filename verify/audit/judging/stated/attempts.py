"""Try one link under each reading of its symbols.

A *link* is one relation of a statement with its two sides: a = b = c has two links.

A *reading* settles every ambiguity, such as which definition of g applies, or whether a(b + c) is a
call or a product. An `Attempt` builds both sides under one reading and compares them. Building
records the choices that were open. The next attempts change one of them, then two, and so on: a
breadth-first search from the likeliest reading.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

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
# A less likely reading is not compared if more variables than this are on one side only.
MOST_ONE_SIDED = 3


class BareSymbol(Undecidable):
    """All of one side is a symbol without a meaning. The message is its LaTeX."""


@dataclass(eq=False)
class Attempt:
    """One link, built and compared under one reading."""

    builder: TermBuilder
    comparer: TermComparer
    # The two sides as trees, with calls told from products, and as terms.
    trees: tuple[Node, ...] = ()
    sides: tuple[sp.Expr, sp.Expr] = (sp.nan, sp.nan)
    conditions: list[sp.Expr] = field(default_factory=list)
    laws: list[SymbolicLaw] = field(default_factory=list)
    # The values that conditions such as "x = 0" give, which are substituted into the sides.
    settings: dict[sp.Expr, sp.Expr] = field(default_factory=dict)
    # If there is no comparison, `obstacle` says why.
    comparison: TermComparison | None = None
    obstacle: Undecidable | Unreadable | None = None
    # Whether the text claims it for all real numbers.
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

    @property
    def nodes(self) -> list[Node]:
        return [node for tree in self.trees for node in tree.walk()]

    @cached_property
    def has_cases(self) -> bool:
        return any(node.kind == "cases" for node in self.nodes)

    def built(self, left: Node, right: Node) -> tuple[sp.Expr, sp.Expr]:
        """Two trees as terms. Antiderivatives are compared by differentiating both sides."""
        sides = [self.builder.term(tree, {}) for tree in (left, right)]
        variables = self.reading.antiderivatives
        if len(variables) > 1 or not all(variable.is_Symbol for variable in variables):
            raise Undecidable("antiderivatives in two variables are not compared")
        for variable in variables:
            sides = [side.diff(variable) for side in sides]
            if 0 in sides:
                raise Undecidable("only one side is an antiderivative")
        if self.settings:
            sides = [terms.substituted(side, self.settings) for side in sides]
        if variables and any(side.has(terms.OPEN_LOWER_LIMIT) for side in sides):
            raise Undecidable("an antiderivative is not alone in its term")
        return sides[0], sides[1]

    def compare(self, domain: Domain, thorough: bool = False) -> TermComparison:
        wanted = MOST_DRAWS if self.has_cases else POINTS  # Each case needs points of its own.
        return self.comparer.on(
            domain, self.sides, self.conditions, self.laws, thorough=thorough, wanted=wanted
        )


def attempts(
    sources: LawSources, entry: Entry, members: tuple[Member, Member], comparer: TermComparer
) -> Iterator[Attempt]:
    """The link under each reading, in order of how few choices part it from the likeliest."""
    waiting: deque[Choices] = deque([{}])
    tried: list[Choices] = []
    compared = set()
    while waiting and len(tried) < MOST_READINGS:
        if (choices := waiting.popleft()) in tried:
            continue
        tried.append(choices)
        attempt = Attempt(
            TermBuilder(sources, entry, Reading(choices), comparer.is_valid_law), comparer
        )
        try:
            _build_link(attempt, members)
        except (Undecidable, Unreadable) as obstacle:
            attempt.obstacle = obstacle
        else:
            if (question := (attempt.sides, frozenset(attempt.conditions))) in compared:
                continue
            compared.add(question)
            _compare(attempt)
        waiting += attempt.reading.others()
        yield attempt


def _build_link(attempt: Attempt, members: tuple[Member, Member]) -> None:
    """Fill in the attempt's trees, sides, conditions and laws."""
    builder, reading, entry = attempt.builder, attempt.reading, attempt.builder.entry
    starts_statement = members[0] is entry.statement.members[0]
    written = [reading.pick(member, [member.tree, *member.variants]) for member in members]
    attempt.trees = tuple(builder.resolved(tree) for tree in written if isinstance(tree, Node))
    if starts_statement and entry.heads:
        _require_meaning(builder.term(attempt.trees[0], {}), attempt)
    stated = [
        part for whole in builder.stated_conditions(entry, {}) for part in terms.conjuncts(whole)
    ]
    for part in stated:
        if isinstance(part, Apply) and part.name == "=" and part.operands[0].is_Symbol:
            attempt.settings[part.operands[0]] = part.operands[1]
    attempt.sides = attempt.built(*attempt.trees)
    for side, other in (attempt.sides, attempt.sides[::-1]):
        name = side.base if side.is_Pow and side.exp == 2 else side
        if type(name) is sp.Symbol and not other.has(name):
            raise BareSymbol(name.name)
    free = terms.variables(*attempt.sides)
    implied = _implied_conditions(attempt, free)
    attempt.conditions = [
        terms.substituted(condition, attempt.settings)
        for condition in (*stated, *reading.conditions, *implied)
    ]
    # A law that depends on a variable of integration cannot be checked at a point.
    attempt.laws = [
        law.with_values(attempt.settings)
        for law in reading.laws.values()
        if not any(type(symbol) is Internal for symbol in law.validity.free_symbols)
    ]
    if entry.is_joined and starts_statement:
        reading.assume("the end of the formula before as its left side", Caution.NEEDS_REPAIR)
    attempt.is_real = bool(cues.FOR_ALL_REALS.search(builder.document.lead_in(entry)))
    if not attempt.settings and any(not terms.variables(part) & free for part in stated):
        reading.caveat("a condition on other variables left out")


def _implied_conditions(attempt: Attempt, free: set[sp.Symbol]) -> list[sp.Expr]:
    """The conditions on the `free` variables that are not printed beside the statement."""
    builder = attempt.builder
    # The section's conditions are read apart, so that the link does not rest on their symbols.
    apart = TermBuilder(builder.sources, builder.entry, Reading(), builder.is_valid_law)
    implied = [condition for condition in apart.domains() if terms.variables(condition) & free]
    if implied and not attempt.reading.pick("conditions of the section", [True, False]):
        implied = []
    if attempt.has_cases:
        # A case "x < 0" is meant to be reached, so x is not guessed to be positive.
        for part in (*terms.applied(attempt.sides[0]), *terms.applied(attempt.sides[1])):
            if part.name in ("<", "<=") and part.operands[1] == 0 and part.operands[0] in free:
                implied.append(terms.apply("<", -sp.oo, part.operands[0]))
    return implied


def _require_meaning(head: sp.Expr, attempt: Attempt) -> None:
    """Raise BareSymbol if `head` means nothing yet, and so is being defined.

    It is a claim all the same if the other side comes back to it, as in a recurrence.
    """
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
    """Try one domain after another. Keep the first comparison that holds, or else that differs."""
    left, right = map(terms.variables, attempt.sides)
    one_sided_count, is_likeliest = len(left ^ right), not attempt.reading.choices
    if not is_likeliest and left and right and one_sided_count > MOST_ONE_SIDED:
        attempt.obstacle = Undecidable("its sides have few variables in common")
        return
    # Another domain seldom helps where one side has variables that the other lacks.
    is_hopeless = one_sided_count > (2 if is_likeliest else 0)
    for domain in _distinct_domains(attempt, left | right):
        kept = attempt.comparison
        has_differed = kept is not None and bool(kept.having("apart", "close"))
        if domain in LARGE and has_differed:
            return
        comparison = attempt.compare(domain)
        if comparison.holds and kept and kept.found and comparison.is_narrow:
            continue  # To hold at a single value of a variable does not outweigh other values.
        if comparison.holds or not has_differed:
            attempt.comparison = comparison
        if comparison.holds or comparison.is_constant or (is_hopeless and comparison.found):
            return


def _distinct_domains(attempt: Attempt, variables: set[sp.Symbol]) -> Iterator[Domain]:
    """The domains to try, without any that makes the same guesses as an earlier one."""
    sampler = Sampler(attempt.sides, attempt.conditions, attempt.comparer.evaluate)
    seen = []
    for domain in [REAL] if attempt.is_real else [USUAL, *FALLBACKS, *LARGE]:
        guesses = sampler.guesses(domain, variables)
        if guesses not in seen:
            seen.append(guesses)
            yield domain
