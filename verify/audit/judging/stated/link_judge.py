"""`LinkJudge` decides one link of a statement that is read with no notation.

A link is one equals sign with its two sides. The steps are:

1. A link that only defines a new symbol, or first states a distribution, is taken on trust.
2. Otherwise it is compared under one reading after another (`attempts.py`), and passes under the
   first that makes it hold.
3. If none does, `refutation_policy.py` says whether it may be called wrong. If not, it is a
   definition or undecided.
4. A density that is no valid distribution is checked for a typo (`normalisation.py`).
"""

from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import sympy as sp
from mpmath import mp

from symloss.derive.tools.step_budget import Exhausted, within
from symloss.verify.audit.judging.findings import PASSES, Decision
from symloss.verify.audit.judging.rational_identity import vanishes
from symloss.verify.audit.judging.stated.attempts import Attempt, BareSymbol, attempts
from symloss.verify.audit.judging.stated.comparison import TermComparer, TermComparison, digits
from symloss.verify.audit.judging.stated.normalisation import refute_total_mass
from symloss.verify.audit.judging.stated.refutation_policy import (
    Discrepancy,
    Inconclusive,
    Refutation,
)
from symloss.verify.audit.meaning.stated import cues, symbols, terms
from symloss.verify.audit.meaning.stated.document import DEFINING, Distance, Entry
from symloss.verify.audit.meaning.stated.law_sources import LawSources
from symloss.verify.audit.meaning.stated.reading import FAR, SETTINGS, Caution, Reading
from symloss.verify.audit.meaning.stated.term_builder import TermBuilder
from symloss.verify.audit.meaning.stated.terms import Internal, Seed
from symloss.verify.audit.meaning.statements import Member
from symloss.verify.audit.meaning.values import Undecidable
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.printing import latex
from symloss.verify.latex.tree import Node

# A figure given as approximate is wrong if it is further off than this.
APPROXIMATE = 0.1
# The work allowed for all readings but the likeliest, together.
STEPS_OF_OTHERS = 6_000_000
# So many of the less likely readings may serve for a refutation.
MOST_REFUTING_READINGS = 2
_TRUSTED = Decision("definition", "It is taken on trust as a definition.", trusted=True)
_DEFINES_LAW = replace(_TRUSTED, detail="It defines a law.")
_DEFINES_DENSITY = replace(_TRUSTED, detail="It defines a law, and its total mass is 1.")


@dataclass(frozen=True)
class Outcome:
    """A decision, with the attempt that it rests on."""

    decision: Decision
    attempt: Attempt | None = None

    @property
    def used(self) -> list[Entry]:
        """The definitions and laws by which it passed."""
        if not self.attempt or self.decision.verdict not in PASSES:
            return []
        return [*self.attempt.reading.laws, *self.attempt.reading.definitions]


class LinkJudge:
    """Judges the link that ends at member `index` of `entry`.

    That member may equal any earlier one, back to the last whose own link `passed`. So after a typo
    in one member, the next still agrees with an earlier one, and is not refuted too.
    """

    def __init__(
        self,
        sources: LawSources,
        entry: Entry,
        index: int,
        comparer: TermComparer,
        passed: Collection[int],
    ) -> None:
        self.sources, self.entry, self.comparer = sources, entry, comparer
        statement = entry.statement
        self.right = statement.members[index]
        # The members that may serve as the left side, the nearest first.
        self.earlier = []
        for position in reversed(range(index)):
            member = statement.members[position]
            if isinstance(member.tree, Node):
                self.earlier.append(member)
            is_exact = member.relation in DEFINING and self.right.relation in DEFINING
            if position in passed or not is_exact:
                break
        # Whether the left side is a symbol, or a function, that this link may define.
        self.may_define = index == 1 and bool(entry.heads)
        # The decision if it is taken on trust.
        self.trusted = _TRUSTED
        self.is_single_link = len(statement.members) == 2
        lead_in = sources.document.lead_in(entry, formulas=False)
        self.words = f"{lead_in} {statement.word} {statement.remark}"

    def judge(self, record: Callable[[Outcome], None]) -> None:
        """Pass each better outcome to `record`, so that the best outlasts the step limit."""
        if self.may_define:
            record(Outcome(_TRUSTED))
        if self.right.relation in (":=", "=:") or (self.may_define and self._is_setting()):
            return record(Outcome(_TRUSTED))
        builder = TermBuilder(self.sources, self.entry, Reading(), self.comparer.is_valid_law)
        source = self.sources.all.get(self.entry)
        if source and len(self.earlier) == 1 and builder.states_law():
            self.trusted = _DEFINES_DENSITY if source.role == "density" else _DEFINES_LAW
            record(Outcome(self.trusted))
            if not builder.has_own_law(source.variate):  # There is no earlier law to hold it to.
                return
        is_checked = self._check(record)
        if source and self.may_define and not is_checked and not builder.states_law():
            is_meant = not (cues.DENIES.search(self.words) or cues.APPROXIMATES.search(self.words))
            with suppress(Undecidable, Unreadable):
                if is_meant and (decision := refute_total_mass(source, builder, self.comparer)):
                    record(Outcome(decision))

    def _check(self, record: Callable[[Outcome], None]) -> bool:
        """Compare the right side with each earlier member. True if it passed or was refuted."""
        failed: list[Attempt] = []
        for left in self.earlier:
            is_adjacent = left is self.earlier[0]
            held, tried = self._try_readings(left)
            if held:
                record(Outcome(self._passed(held, is_adjacent), held))
                return True
            # The failure that is reported is against the nearest member that could be compared.
            if not failed or (_any_compared(tried) and not _any_compared(failed)):
                failed = tried
                if not is_adjacent:
                    tried[0].reading.caveat("an earlier member as its left side")
        outcome = None
        for outcome in self._failed(failed):
            record(outcome)
        return outcome is not None and outcome.decision.verdict == "refuted"

    def _try_readings(self, left: Member) -> tuple[Attempt | None, list[Attempt]]:
        """The first attempt that holds, if any, and those that were made, the likeliest first."""
        remaining = attempts(self.sources, self.entry, (left, self.right), self.comparer)
        likeliest = next(remaining)
        tried = [likeliest]
        if likeliest.holds:
            return likeliest, tried
        try:
            return within(STEPS_OF_OTHERS, _first_held, remaining, tried), tried
        except Exhausted:
            if not any(law.place == self.entry.place for law in likeliest.reading.laws):
                likeliest.reading.caveat("other readings left untried")
            return None, tried

    def _is_setting(self) -> bool:
        """Whether it gives a plain letter a number, as in c = 0.8, and is not said to be a mean."""
        return (
            self.entry.is_setting
            and self.entry.heads[0].symbol.kind == "name"
            and self.entry not in self.sources.roles
        )

    def _may_redefine_known_function(self, attempt: Attempt) -> bool:
        """Whether the left side has a known function's name, and may mean another by it."""
        if not self.may_define:
            return False
        head = self.entry.heads[0]
        if (head.key, len(head.parameters)) not in attempt.reading.conventions:
            return False
        # Nobody redefines Gamma(x) in passing, but Gamma(a, x) has several conventions.
        has_no_fixed_meaning = not symbols.is_known(head.symbol) or len(head.parameters) > 1
        is_free = has_no_fixed_meaning and head.symbol.kind == "name"
        return is_free or bool(cues.DEFINES.search(self.words))

    def _passed(self, attempt: Attempt, is_adjacent: bool) -> Decision:
        """The decision on a link that holds: a definition after all, proved or confirmed."""
        assert attempt.comparison
        if definition := self._as_definition(attempt):
            return definition
        comparison, reading = attempt.comparison, attempt.reading
        left, right = attempt.sides
        earlier = "" if is_adjacent else " That is with an earlier member, not the one before it."
        # An identity for one law of ours, which stands for any, is no proof.
        uses_generic_law = any(seed.is_of_law for seed in left.atoms(Seed) | right.atoms(Seed))
        if not uses_generic_law and vanishes(terms.exact(left - right)):
            detail = f"The two sides are equal symbolically.{earlier}"
            return Decision("proved", detail, assumed=tuple(reading.assumed))
        count = len(comparison.found)
        how = "as rounded" if comparison.having("rounded") else f"to {digits(left, right)} digits"
        where = f" at {count} seeded points" if count > 1 else ""
        return Decision(
            "confirmed",
            f"The two sides agree {how}{where}.{earlier}",
            evidence={"points": count},
            assumed=(*reading.assumed, *comparison.guesses),
        )

    def _as_definition(self, attempt: Attempt) -> Decision | None:
        """The decision on a link that holds only by definition, and so checks nothing."""
        entry, reading = self.entry, attempt.reading
        source = self.sources.all.get(entry)
        is_repeat = any(entry.shares_a_head(earlier) for earlier in reading.definitions)
        starts_at_head = bool(entry.heads) and (
            attempt.trees[0] == attempt.builder.resolved(entry.statement.trees[0])
        )
        is_trivial = starts_at_head and attempt.sides[0] == attempt.sides[1]
        laws = [self.sources.all[law] for law in reading.laws]
        restates_law = source and any(
            (law.role, law.body) == (source.role, source.body) for law in laws
        )
        if (restates_law and self.is_single_link) or (is_trivial and (is_repeat or source)):
            return replace(_TRUSTED, detail="It repeats a definition.")
        if is_trivial and attempt.trees[1].kind == "derivative":  # f'(x) = df/dx
            return _TRUSTED
        # 2x + 1 = 3x holds if the later "x = 1" is used, which is its solution.
        solutions = [
            setting
            for setting in reading.definitions
            if setting.is_setting
            and self.sources.document.distance(setting, entry) == Distance.LATER
        ]
        if solutions and self.is_single_link:
            return Decision(
                "definition", f"It is an equation, which line {solutions[0].line} solves."
            )
        if self._may_redefine_known_function(attempt):
            return Decision("definition", "It defines a known function in a usual way.")
        return None

    def _failed(self, failed: list[Attempt]) -> Iterator[Outcome]:
        """Ever better outcomes for a link that holds under no reading. The last is final."""
        if not failed:
            yield Outcome(Decision("undecided", "Its left side cannot be read."))
            return
        first = failed[0]
        yield self._inconclusive(_obstacle(first), first)
        comparisons = [attempt.comparison for attempt in failed if attempt.comparison]
        if any(found.having("close") and not found.having("apart") for found in comparisons):
            objection = Inconclusive("The sides differ by little more than rounding explains.")
            yield self._inconclusive(objection, first)
            return
        for attempt in _fit_to_refute(failed):
            if attempt is not first:
                attempt.reading.caveat("one of several readings")
            result = self._decide(attempt)
            if isinstance(result, Refutation):
                yield Outcome(_refuted(result, attempt, self.right.relation), attempt)
                if not result.edit and (repaired := result.discrepancy.repair()):
                    yield Outcome(_refuted(repaired, attempt, self.right.relation), attempt)
                return
            if attempt is first:
                yield self._inconclusive(result, first)

    def _decide(self, attempt: Attempt) -> Refutation | Inconclusive:
        """Whether an attempt whose sides differ at one point refutes the link."""
        assert attempt.comparison
        comparison = attempt.compare(attempt.comparison.domain, thorough=True)
        if not comparison.having("apart") or comparison.holds:
            return Inconclusive("It has values at too few points.")
        relation = self.right.relation
        if relation != "=" and not (relation == r"\approx" and _is_far_off(attempt, comparison)):
            reason = f"It is not exact, and ${relation}$ may not say so."
            return Inconclusive(reason, is_equation=relation == r"\equiv")
        if self.may_define:
            if self._may_redefine_known_function(attempt):
                return Inconclusive("", is_equation=True)
            if not attempt.reading.laws:
                # A variable with other letters than before is new, such as a modified payment.
                is_new = not self.entry.heads[0].parameters and not attempt.has_same_variables
                if is_new or cues.DEFINES.search(self.words):
                    return Inconclusive("", is_equation=True)
                name = self.entry.heads[-1].key.rstrip("_")
                attempt.reading.caveat(f"${name}$ as it was known before")
        return Discrepancy(attempt, comparison, self.words, self.is_single_link).decide()

    def _inconclusive(self, objection: Inconclusive, attempt: Attempt) -> Outcome:
        """The outcome for a link that neither passes nor may be refuted."""
        reading = attempt.reading
        if isinstance(attempt.obstacle, Unreadable):
            decision = unreadable(attempt.obstacle)
        elif self.may_define or self.trusted is not _TRUSTED:
            decision = self.trusted
            if reading.laws and objection.reason and attempt.comparison:
                decision = replace(decision, detail=f"{decision.detail} {objection.reason}")
        elif objection.is_equation and not reading.needs:
            detail = f"It is taken for a definition or a condition. {objection.reason}"
            decision = Decision("definition", detail, trusted=True)
        else:
            needs = list(reading.needs)
            if attempt.comparison and not needs:
                left, right = map(terms.variables, attempt.sides)
                needs = sorted(
                    symbol.name for symbol in left ^ right if not isinstance(symbol, Seed)
                )
            decision = Decision("undecided", objection.reason, needs=tuple(dict.fromkeys(needs)))
        return Outcome(decision, attempt)


def _first_held(readings: Iterator[Attempt], tried: list[Attempt]) -> Attempt | None:
    """The first of `readings` that holds in general. Those that fail are added to `tried`."""
    for attempt in readings:
        if not attempt.holds:
            tried.append(attempt)
        elif _is_special_case(attempt, tried[0]):
            tried[0].reading.caveat("variables that are given values further off")
        else:
            return attempt
    return None


def _is_special_case(attempt: Attempt, likeliest: Attempt) -> bool:
    """Whether `attempt` holds only because a distant definition or value narrows the claim."""
    definitions, builder = attempt.reading.definitions, attempt.builder
    variables = terms.variables(*likeliest.sides)
    is_self_contained = bool(likeliest.comparison and likeliest.has_same_variables and variables)
    # A definition from afar may turn a base into 1, and so hide its exponent.
    defined = {head.key for entry in definitions for head in entry.heads}
    lost = variables - terms.variables(*attempt.sides)
    hides_variable = any(
        type(symbol) is sp.Symbol and symbol.name not in defined for symbol in lost
    )
    if is_self_contained and hides_variable and FAR in attempt.reading.choices:
        return True
    uses_distant_value = any(
        entry.is_setting and builder.document.distance(entry, builder.entry) > Distance.NEAR
        for entry in definitions
    )
    return uses_distant_value and (is_self_contained or not attempt.has_same_variables)


def _any_compared(tried: list[Attempt]) -> bool:
    return any(attempt.comparison for attempt in tried)


def _fit_to_refute(failed: list[Attempt]) -> Iterator[Attempt]:
    """The failed attempts on which a refutation may rest, the likeliest first."""
    differing = [
        attempt for attempt in failed if attempt.comparison and attempt.comparison.having("apart")
    ]
    # These differ from the likeliest reading only in how much of the text they use.
    plain = [attempt for attempt in differing if set(attempt.reading.choices) <= {FAR, SETTINGS}]
    others = [
        attempt
        for attempt in differing
        if attempt not in plain and attempt.has_same_variables
        if Caution.NEVER_REFUTE not in attempt.reading.caveats.values()
    ]
    for attempt in (*plain, *others[:MOST_REFUTING_READINGS]):
        # To give some of the variables a value, and not all, is a guess.
        uses_value = any(entry.is_setting for entry in attempt.reading.definitions)
        if not (uses_value and terms.variables(*attempt.sides)):
            yield attempt


def _is_far_off(attempt: Attempt, comparison: TermComparison) -> bool:
    """Whether it is plain arithmetic that is wrong even as an approximation."""
    values = comparison.found[0]
    is_far = abs(values.left - values.right) > APPROXIMATE * abs(values.left)
    is_plain = comparison.is_constant and not attempt.reading.has_definite_side
    return bool(is_far and is_plain and all(attempt.sides))


def _obstacle(attempt: Attempt) -> Inconclusive:
    """What to say of a failed attempt, if no more is found out."""
    if isinstance(attempt.obstacle, BareSymbol):
        return Inconclusive(f"It gives a value to ${attempt.obstacle}$.", True)
    if attempt.comparison is None:
        return Inconclusive(f"No verdict: {attempt.obstacle}.")
    if attempt.comparison.having("apart"):
        return Inconclusive(
            "The sides differ, and the search for a reason passes the limit on work."
        )
    return Inconclusive(f"It has values at too few points: {attempt.comparison.reason}.")


def unreadable(error: Unreadable) -> Decision:
    return Decision("unreadable", error.reason, evidence={"line": error.line})


def _refuted(refutation: Refutation, attempt: Attempt, relation: str) -> Decision:
    """The decision, with the counterexample and any correction."""
    assert attempt.comparison
    found = refutation.discrepancy.counterexample
    point = {
        symbol.name: float(found.point[symbol])
        for symbol in sorted(found.point, key=lambda symbol: symbol.name)
        if not isinstance(symbol, Internal)
    }
    detail = f"The left side is {mp.nstr(found.left, 8)} and the right {mp.nstr(found.right, 8)}"
    if point:
        detail += " at " + ", ".join(f"${name} = {value:g}$" for name, value in point.items())
    left, right = float(mp.re(found.left)), float(mp.re(found.right))
    return Decision(
        "refuted",
        f"{detail}.",
        right=f" {relation} ".join(map(latex, refutation.repaired)),
        edit=str(refutation.edit or ""),
        evidence={"point": point, "left": left, "right": right},
        assumed=(*attempt.reading.assumed, *attempt.comparison.guesses),
    )
