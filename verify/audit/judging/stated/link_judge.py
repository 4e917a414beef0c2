"""The ruling on one link of a statement."""

from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import sympy as sp
from mpmath import mp

from symloss.derive.tools.step_budget import Exhausted, within
from symloss.verify.audit.judging.findings import PASSES, Decision
from symloss.verify.audit.judging.rational_identity import vanishes
from symloss.verify.audit.judging.stated.attempts import Attempt, BareSymbol, attempts
from symloss.verify.audit.judging.stated.comparison import TermComparer, digits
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
from symloss.verify.audit.meaning.values import Undecidable
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.printing import latex
from symloss.verify.latex.tree import Node

# A figure given as approximate is wrong if it is further off than this.
APPROXIMATE = 0.1
# For all readings but the likeliest.
STEPS_OF_OTHERS = 6_000_000
MOST_REFUTING_READINGS = 2
_TRUSTED = Decision("definition", "It is taken on trust as a definition.", trusted=True)
_LAW = ("It defines a law.", "It defines a law, and its total mass is 1.")


@dataclass(frozen=True)
class Outcome:
    """`attempt` is the one that the ruling rests on."""

    decision: Decision
    attempt: Attempt | None = None

    @property
    def used(self) -> list[Entry]:
        """The definitions and laws by which it passed."""
        if not self.attempt or self.decision.verdict not in PASSES:
            return []
        return [*self.attempt.reading.laws, *self.attempt.reading.definitions]


class LinkJudge:
    """The member of `entry` at `index`, and those before it back to one that has `passed`.

    After a slip in one member, the next agrees with an earlier one, and is not accused too.
    """

    def __init__(
        self,
        found: LawSources,
        entry: Entry,
        index: int,
        comparer: TermComparer,
        passed: Collection[int],
    ) -> None:
        self.sources, self.entry, self.comparer = found, entry, comparer
        members = entry.statement.members
        self.right = members[index]
        self.earlier = []
        for place in range(index - 1, -1, -1):
            if isinstance(members[place].tree, Node):
                self.earlier.append(members[place])
            if place in passed or not {members[place].relation, self.right.relation} <= {*DEFINING}:
                break
        self.is_head = index == 1 and bool(entry.heads)
        self.trusted = _TRUSTED
        self.is_single_link = len(members) == 2
        statement = entry.statement
        self.words = (
            f"{found.document.lead_in(entry, formulas=False)} {statement.word} {statement.remark}"
        )

    def judge(self, record: Callable[[Outcome], None]) -> None:
        """`record` is given each better outcome, so that the best outlasts a limit on the work."""
        if self.is_head:
            record(Outcome(_TRUSTED))
        if self.right.relation in (":=", "=:") or (self.is_head and self._is_setting()):
            return record(Outcome(_TRUSTED))
        builder = TermBuilder(self.sources, self.entry, Reading(), self.comparer.is_valid_law)
        source = self.sources.all.get(self.entry)
        if source and len(self.earlier) == 1 and builder.states_law():
            self.trusted = replace(_TRUSTED, detail=_LAW[source.role == "density"])
            record(Outcome(self.trusted))
            if not builder.has_own_law(source.variate):
                return
        ruled = self._try(record)
        if source and self.is_head and not ruled and not builder.states_law():
            is_meant = not (cues.DENIES.search(self.words) or cues.APPROXIMATES.search(self.words))
            with suppress(Undecidable, Unreadable):
                if is_meant and (decision := refute_total_mass(source, builder, self.comparer)):
                    record(Outcome(decision))

    def _try(self, record: Callable[[Outcome], None]) -> bool:
        """Whether it passed or was refuted."""
        failed: list[Attempt] = []
        for left in self.earlier:
            readings = attempts(self.sources, self.entry, (left, self.right), self.comparer)
            tried = [next(readings)]
            try:
                held = (
                    tried[0]
                    if tried[0].holds
                    else within(STEPS_OF_OTHERS, _first_held, readings, tried)
                )
            except Exhausted:
                held = None
                if not any(one.place == self.entry.place for one in tried[0].reading.laws):
                    tried[0].reading.caveat("other readings left untried")
            if held:
                record(Outcome(self._passed(held, left is self.earlier[0]), held))
                return True
            is_compared = any(one.comparison for one in tried)
            if not failed or (is_compared and not any(one.comparison for one in failed)):
                failed = tried
                if left is not self.earlier[0]:
                    tried[0].reading.caveat("an earlier member as its left side")
        outcome = None
        for outcome in self._failed(failed):
            record(outcome)
        return outcome is not None and outcome.decision.verdict == "refuted"

    def _is_setting(self) -> bool:
        return (
            self.entry.is_setting
            and self.entry.heads[0].symbol.kind == "name"
            and self.entry not in self.sources.roles
        )

    def _is_own_function(self, attempt: Attempt) -> bool:
        """Whether the head has a known function's name, and the document may mean its own."""
        if not self.is_head:
            return False
        head = self.entry.heads[0]
        is_known = (head.key, len(head.parameters)) in attempt.reading.conventions
        is_free = not symbols.is_known(head.symbol) or len(head.parameters) > 1
        is_free = is_free and head.symbol.kind == "name"
        return is_known and (is_free or bool(cues.DEFINES.search(self.words)))

    def _passed(self, attempt: Attempt, is_adjacent: bool) -> Decision:
        assert attempt.comparison
        comparison, reading = attempt.comparison, attempt.reading
        left, right = attempt.sides
        keys = {head.key for head in self.entry.heads}
        repeated = [one for one in reading.definitions if keys & {head.key for head in one.heads}]
        is_named = self.entry.heads and attempt.trees[0] == attempt.builder.resolved(
            self.entry.statement.trees[0]
        )
        own = self.sources.all.get(self.entry)
        used = [self.sources.all[one] for one in reading.laws]
        is_restated = (
            own
            and self.is_single_link
            and any((one.role, one.body) == (own.role, own.body) for one in used)
        )
        if is_restated or (is_named and left == right and (repeated or own)):
            return replace(_TRUSTED, detail="It repeats a definition.")
        if is_named and left == right and attempt.trees[1].kind == "derivative":
            return _TRUSTED
        document = self.sources.document
        roots = [
            one
            for one in reading.definitions
            if one.is_setting and document.distance(one, self.entry) == Distance.LATER
        ]
        if roots and self.is_single_link:
            return Decision("definition", f"It is an equation, which line {roots[0].line} solves.")
        if self._is_own_function(attempt):
            return Decision("definition", "It defines a known function in a usual way.")
        assumed = (*reading.assumed, *comparison.guesses)
        earlier = "" if is_adjacent else " That is with an earlier member, not the one before it."
        is_general = not any(one.is_of_law for one in left.atoms(Seed) | right.atoms(Seed))
        if is_general and vanishes(terms.exact(left - right)):
            detail = f"The two sides are equal symbolically.{earlier}"
            return Decision("proved", detail, assumed=tuple(reading.assumed))
        count = len(comparison.found)
        how = "as rounded" if comparison.having("rounded") else f"to {digits(left, right)} digits"
        where = f" at {count} seeded points" * (count > 1)
        detail = f"The two sides agree {how}{where}.{earlier}"
        return Decision("confirmed", detail, evidence={"points": count}, assumed=assumed)

    def _failed(self, failed: list[Attempt]) -> Iterator[Outcome]:
        if not failed:
            yield Outcome(Decision("undecided", "Its left side cannot be read."))
            return
        first = failed[0]
        yield Outcome(self._inconclusive_decision(_obstacle(first), first), first)
        # Another reading accuses only with a mend, and if its sides have the same variables.
        plain = [one for one in failed if set(one.reading.choices) <= {FAR, SETTINGS}]
        closed = [
            one
            for one in failed
            if one not in plain and one.comparison and one.comparison.having("apart")
            if one.has_same_variables and Caution.NEVER_REFUTE not in one.reading.caveats.values()
        ]
        compared = [one.comparison for one in failed if one.comparison]
        if any(one.having("close") and not one.having("apart") for one in compared):
            objection = Inconclusive("The sides differ by little more than rounding explains.")
            yield Outcome(self._inconclusive_decision(objection, first), first)
            return
        for attempt in (*plain, *closed[:MOST_REFUTING_READINGS]):
            if not (attempt.comparison and attempt.comparison.having("apart")):
                continue
            is_set = any(one.is_setting for one in attempt.reading.definitions)
            if is_set and terms.variables(*attempt.sides):
                continue
            if attempt is not first:
                attempt.reading.caveat("one of several readings")
            decision = self._decide(attempt)
            if isinstance(decision, Refutation):
                yield Outcome(_refuted(decision, attempt, self.right.relation), attempt)
                if not decision.edit and (repaired := decision.case.repair()):
                    yield Outcome(_refuted(repaired, attempt, self.right.relation), attempt)
                return
            if attempt is first:
                yield Outcome(self._inconclusive_decision(decision, first), first)

    def _decide(self, attempt: Attempt) -> Refutation | Inconclusive:
        assert attempt.comparison
        comparison = attempt.compare(attempt.comparison.domain, thorough=True)
        if not comparison.having("apart") or comparison.holds:
            return Inconclusive("It has values at too few points.")
        if self.right.relation != "=":
            counterexample = comparison.found[0]
            is_far = abs(counterexample.left - counterexample.right) > APPROXIMATE * abs(
                counterexample.left
            )
            is_plain = (
                comparison.is_constant
                and not attempt.reading.has_definite_side
                and all(attempt.sides)
            )
            if not (is_far and is_plain and self.right.relation == r"\approx"):
                is_definition = self.right.relation == r"\equiv"
                return Inconclusive(
                    f"It is not exact, and ${self.right.relation}$ may not say so.", is_definition
                )
        if self.is_head:
            name = self.entry.heads[-1].key.rstrip("_")
            if self._is_own_function(attempt):
                return Inconclusive("", True)
            # A variable with other letters than before is a new one, such as a modified payment.
            is_new = not self.entry.heads[0].parameters and not attempt.has_same_variables
            if not attempt.reading.laws and (is_new or cues.DEFINES.search(self.words)):
                return Inconclusive("", True)
            if not attempt.reading.laws:
                attempt.reading.caveat(f"${name}$ as it was known before")
        return Discrepancy(attempt, comparison, self.words, self.is_single_link).decide()

    def _inconclusive_decision(self, objection: Inconclusive, attempt: Attempt) -> Decision:
        if isinstance(attempt.obstacle, Unreadable):
            return unreadable(attempt.obstacle)
        if self.is_head or self.trusted is not _TRUSTED:
            is_checked = attempt.reading.laws and objection.reason and attempt.comparison
            return (
                replace(self.trusted, detail=f"{self.trusted.detail} {objection.reason}")
                if is_checked
                else self.trusted
            )
        if objection.is_equation and not attempt.reading.needs:
            detail = f"It is taken for a definition or a condition. {objection.reason}"
            return Decision("definition", detail, trusted=True)
        needs = list(attempt.reading.needs)
        if attempt.comparison and not needs:
            left, right = map(terms.variables, attempt.sides)
            needs = sorted(one.name for one in left ^ right if not isinstance(one, Seed))
        return Decision("undecided", objection.reason, needs=tuple(dict.fromkeys(needs)))


def _first_held(readings: Iterator[Attempt], tried: list[Attempt]) -> Attempt | None:
    for attempt in readings:
        if not attempt.holds:
            tried.append(attempt)
        elif _is_special_case(attempt, tried[0]):
            tried[0].reading.caveat("variables that are given values further off")
        else:
            return attempt
    return None


def _is_special_case(attempt: Attempt, first: Attempt) -> bool:
    """Whether what is said afar makes a link hold, though it needs none of it, or lacks more."""
    distance = partial(attempt.builder.document.distance, use=attempt.builder.entry)
    is_set = any(
        one.is_setting and distance(one) > Distance.NEAR for one in attempt.reading.definitions
    )
    needs_none = (
        first.comparison is not None and first.has_same_variables and terms.variables(*first.sides)
    )
    # A definition from afar may turn a base into 1, and so hide its exponent.
    defined = {head.key for one in attempt.reading.definitions for head in one.heads}
    lost = terms.variables(*first.sides) - terms.variables(*attempt.sides)
    is_lossy = any(type(one) is sp.Symbol and one.name not in defined for one in lost)
    if needs_none and is_lossy and FAR in attempt.reading.choices:
        return True
    return is_set and bool(needs_none or not attempt.has_same_variables)


def _obstacle(attempt: Attempt) -> Inconclusive:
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
    assert attempt.comparison
    counterexample = refutation.case.counterexample
    point = {
        one.name: float(value)
        for one, value in sorted(counterexample.point.items(), key=lambda pair: pair[0].name)
        if not isinstance(one, Internal)
    }
    left, right = (float(mp.re(one)) for one in (counterexample.left, counterexample.right))
    where = ", ".join(f"${name} = {value:g}$" for name, value in point.items())
    shown = [mp.nstr(one, 8) for one in (counterexample.left, counterexample.right)]
    detail = f"The left side is {shown[0]} and the right {shown[1]}{f' at {where}' * bool(where)}."
    return Decision(
        "refuted",
        detail,
        right=f" {relation} ".join(map(latex, refutation.repaired)),
        edit=str(refutation.edit or ""),
        evidence={"point": point, "left": left, "right": right},
        assumed=(*attempt.reading.assumed, *attempt.comparison.guesses),
    )
