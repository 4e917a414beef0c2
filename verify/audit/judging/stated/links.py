"""The ruling on one link of a statement."""

from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import sympy as sp
from mpmath import mp

from symloss.derive.tools.step_budget import Exhausted, within
from symloss.verify.audit.judging.findings import PASSES, Ruling
from symloss.verify.audit.judging.proving import vanishes
from symloss.verify.audit.judging.stated.comparing import Comparer, digits
from symloss.verify.audit.judging.stated.normalisation import misweighed
from symloss.verify.audit.judging.stated.refutation_policy import Accusation, Case, Excuse
from symloss.verify.audit.judging.stated.trials import Trial, Unknown, trials
from symloss.verify.audit.meaning.stated import cues, symbols, terms
from symloss.verify.audit.meaning.stated.building import Builder
from symloss.verify.audit.meaning.stated.document import DEFINING, Entry, Reach
from symloss.verify.audit.meaning.stated.reading import FAR, SETTINGS, Doubt, Reading
from symloss.verify.audit.meaning.stated.sources import Sources
from symloss.verify.audit.meaning.stated.terms import Hidden, Seed
from symloss.verify.audit.meaning.values import Undecidable
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.printing import latex
from symloss.verify.latex.tree import Node

# A figure given as approximate is wrong if it is further off than this.
APPROXIMATE = 0.1
# For all readings but the likeliest.
STEPS_OF_OTHERS = 6_000_000
MOST_ACCUSING = 2
_TRUSTED = Ruling("definition", "It is taken on trust as a definition.", trusted=True)
_LAW = ("It defines a law.", "It defines a law, and its total mass is 1.")


@dataclass(frozen=True)
class Outcome:
    """`trial` is the one that the ruling rests on."""

    ruling: Ruling
    trial: Trial | None = None

    @property
    def used(self) -> list[Entry]:
        """The definitions and laws by which it passed."""
        if not self.trial or self.ruling.verdict not in PASSES:
            return []
        return [*self.trial.reading.laws, *self.trial.reading.definitions]


class Link:
    """The member of `entry` at `index`, and those before it back to one that has `passed`.

    After a slip in one member, the next agrees with an earlier one, and is not accused too.
    """

    def __init__(
        self, found: Sources, entry: Entry, index: int, comparer: Comparer, passed: Collection[int]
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
        self.is_lone = len(members) == 2
        statement = entry.statement
        self.words = (
            f"{found.document.lead(entry, formulas=False)} {statement.word} {statement.remark}"
        )

    def judge(self, rule: Callable[[Outcome], None]) -> None:
        """`rule` is given each better outcome, so that the best outlasts a limit on the work."""
        if self.is_head:
            rule(Outcome(_TRUSTED))
        if self.right.relation in (":=", "=:") or (self.is_head and self._is_setting()):
            return rule(Outcome(_TRUSTED))
        builder = Builder(self.sources, self.entry, Reading(), self.comparer.is_sound)
        source = self.sources.all.get(self.entry)
        if source and len(self.earlier) == 1 and builder.states_law():
            self.trusted = replace(_TRUSTED, detail=_LAW[source.role == "density"])
            rule(Outcome(self.trusted))
            if not builder.has_own_law(source.owner):
                return
        ruled = self._try(rule)
        if source and self.is_head and not ruled and not builder.states_law():
            is_meant = not (cues.DENIES.search(self.words) or cues.LOOSE.search(self.words))
            with suppress(Undecidable, Unreadable):
                if is_meant and (ruling := misweighed(source, builder, self.comparer)):
                    rule(Outcome(ruling))

    def _try(self, rule: Callable[[Outcome], None]) -> bool:
        """Whether it passed or was refuted."""
        failed: list[Trial] = []
        for left in self.earlier:
            readings = trials(self.sources, self.entry, (left, self.right), self.comparer)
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
                    tried[0].reading.doubt("other readings left untried")
            if held:
                rule(Outcome(self._passed(held, left is self.earlier[0]), held))
                return True
            is_compared = any(one.comparison for one in tried)
            if not failed or (is_compared and not any(one.comparison for one in failed)):
                failed = tried
                if left is not self.earlier[0]:
                    tried[0].reading.doubt("an earlier member as its left side")
        outcome = None
        for outcome in self._failed(failed):
            rule(outcome)
        return outcome is not None and outcome.ruling.verdict == "refuted"

    def _is_setting(self) -> bool:
        return (
            self.entry.is_setting
            and self.entry.heads[0].symbol.kind == "name"
            and self.entry not in self.sources.roles
        )

    def _is_own_function(self, trial: Trial) -> bool:
        """Whether the head has a known function's name, and the document may mean its own."""
        if not self.is_head:
            return False
        head = self.entry.heads[0]
        is_known = (head.key, len(head.parameters)) in trial.reading.conventions
        is_free = not symbols.is_known(head.symbol) or len(head.parameters) > 1
        is_free = is_free and head.symbol.kind == "name"
        return is_known and (is_free or bool(cues.DEFINES.search(self.words)))

    def _passed(self, trial: Trial, is_adjacent: bool) -> Ruling:
        assert trial.comparison
        comparison, reading = trial.comparison, trial.reading
        left, right = trial.sides
        keys = {head.key for head in self.entry.heads}
        repeated = [one for one in reading.definitions if keys & {head.key for head in one.heads}]
        is_named = self.entry.heads and trial.trees[0] == trial.builder.resolved(
            self.entry.statement.trees[0]
        )
        own = self.sources.all.get(self.entry)
        used = [self.sources.all[one] for one in reading.laws]
        is_restated = (
            own
            and self.is_lone
            and any((one.role, one.body) == (own.role, own.body) for one in used)
        )
        if is_restated or (is_named and left == right and (repeated or own)):
            return replace(_TRUSTED, detail="It repeats a definition.")
        if is_named and left == right and trial.trees[1].kind == "derivative":
            return _TRUSTED
        document = self.sources.document
        roots = [
            one
            for one in reading.definitions
            if one.is_setting and document.reach(one, self.entry) == Reach.LATER
        ]
        if roots and self.is_lone:
            return Ruling("definition", f"It is an equation, which line {roots[0].line} solves.")
        if self._is_own_function(trial):
            return Ruling("definition", "It defines a known function in a usual way.")
        assumed = (*reading.assumed, *comparison.guesses)
        earlier = "" if is_adjacent else " That is with an earlier member, not the one before it."
        is_general = not any(one.is_of_law for one in left.atoms(Seed) | right.atoms(Seed))
        if is_general and vanishes(terms.exact(left - right)):
            detail = f"The two sides are equal symbolically.{earlier}"
            return Ruling("proved", detail, assumed=tuple(reading.assumed))
        count = len(comparison.found)
        how = "as rounded" if comparison.having("rounded") else f"to {digits(left, right)} digits"
        where = f" at {count} seeded points" * (count > 1)
        detail = f"The two sides agree {how}{where}.{earlier}"
        return Ruling("confirmed", detail, evidence={"points": count}, assumed=assumed)

    def _failed(self, failed: list[Trial]) -> Iterator[Outcome]:
        if not failed:
            yield Outcome(Ruling("undecided", "Its left side cannot be read."))
            return
        first = failed[0]
        yield Outcome(self._excused(_obstacle(first), first), first)
        # Another reading accuses only with a mend, and if its sides have the same variables.
        plain = [one for one in failed if set(one.reading.choices) <= {FAR, SETTINGS}]
        closed = [
            one
            for one in failed
            if one not in plain and one.comparison and one.comparison.having("apart")
            if one.is_closed and Doubt.NEVER not in one.reading.doubts.values()
        ]
        compared = [one.comparison for one in failed if one.comparison]
        if any(one.having("close") and not one.having("apart") for one in compared):
            excuse = Excuse("The sides differ by little more than rounding explains.")
            yield Outcome(self._excused(excuse, first), first)
            return
        for trial in (*plain, *closed[:MOST_ACCUSING]):
            if not (trial.comparison and trial.comparison.having("apart")):
                continue
            is_set = any(one.is_setting for one in trial.reading.definitions)
            if is_set and terms.variables(*trial.sides):
                continue
            if trial is not first:
                trial.reading.doubt("one of several readings")
            decision = self._decide(trial)
            if isinstance(decision, Accusation):
                yield Outcome(_refuted(decision, trial, self.right.relation), trial)
                if not decision.edit and (mended := decision.case.mend()):
                    yield Outcome(_refuted(mended, trial, self.right.relation), trial)
                return
            if trial is first:
                yield Outcome(self._excused(decision, first), first)

    def _decide(self, trial: Trial) -> Accusation | Excuse:
        assert trial.comparison
        comparison = trial.compare(trial.comparison.domain, patient=True)
        if not comparison.having("apart") or comparison.holds:
            return Excuse("It has values at too few points.")
        if self.right.relation != "=":
            witness = comparison.found[0]
            is_far = abs(witness.left - witness.right) > APPROXIMATE * abs(witness.left)
            is_plain = comparison.is_constant and not trial.reading.anchored and all(trial.sides)
            if not (is_far and is_plain and self.right.relation == r"\approx"):
                is_definition = self.right.relation == r"\equiv"
                return Excuse(
                    f"It is not exact, and ${self.right.relation}$ may not say so.", is_definition
                )
        if self.is_head:
            name = self.entry.heads[-1].key.rstrip("_")
            if self._is_own_function(trial):
                return Excuse("", True)
            # A variable with other letters than before is a new one, such as a modified payment.
            is_new = not self.entry.heads[0].parameters and not trial.is_closed
            if not trial.reading.laws and (is_new or cues.DEFINES.search(self.words)):
                return Excuse("", True)
            if not trial.reading.laws:
                trial.reading.doubt(f"${name}$ as it was known before")
        return Case(trial, comparison, self.words, self.is_lone).decide()

    def _excused(self, excuse: Excuse, trial: Trial) -> Ruling:
        if isinstance(trial.obstacle, Unreadable):
            return unreadable(trial.obstacle)
        if self.is_head or self.trusted is not _TRUSTED:
            is_checked = trial.reading.laws and excuse.reason and trial.comparison
            return (
                replace(self.trusted, detail=f"{self.trusted.detail} {excuse.reason}")
                if is_checked
                else self.trusted
            )
        if excuse.is_equation and not trial.reading.needs:
            detail = f"It is taken for a definition or a condition. {excuse.reason}"
            return Ruling("definition", detail, trusted=True)
        needs = list(trial.reading.needs)
        if trial.comparison and not needs:
            left, right = map(terms.variables, trial.sides)
            needs = sorted(one.name for one in left ^ right if not isinstance(one, Seed))
        return Ruling("undecided", excuse.reason, needs=tuple(dict.fromkeys(needs)))


def _first_held(readings: Iterator[Trial], tried: list[Trial]) -> Trial | None:
    for trial in readings:
        if not trial.holds:
            tried.append(trial)
        elif _is_special_case(trial, tried[0]):
            tried[0].reading.doubt("variables that are given values further off")
        else:
            return trial
    return None


def _is_special_case(trial: Trial, first: Trial) -> bool:
    """Whether what is said afar makes a link hold, though it needs none of it, or lacks more."""
    reach = partial(trial.builder.document.reach, use=trial.builder.entry)
    is_set = any(one.is_setting and reach(one) > Reach.NEAR for one in trial.reading.definitions)
    needs_none = first.comparison is not None and first.is_closed and terms.variables(*first.sides)
    # A definition from afar may turn a base into 1, and so hide its exponent.
    defined = {head.key for one in trial.reading.definitions for head in one.heads}
    lost = terms.variables(*first.sides) - terms.variables(*trial.sides)
    is_lossy = any(type(one) is sp.Symbol and one.name not in defined for one in lost)
    if needs_none and is_lossy and FAR in trial.reading.choices:
        return True
    return is_set and bool(needs_none or not trial.is_closed)


def _obstacle(trial: Trial) -> Excuse:
    if isinstance(trial.obstacle, Unknown):
        return Excuse(f"It gives a value to ${trial.obstacle}$.", True)
    if trial.comparison is None:
        return Excuse(f"No verdict: {trial.obstacle}.")
    if trial.comparison.having("apart"):
        return Excuse("The sides differ, and the search for a reason passes the limit on work.")
    return Excuse(f"It has values at too few points: {trial.comparison.reason}.")


def unreadable(error: Unreadable) -> Ruling:
    return Ruling("unreadable", error.reason, evidence={"line": error.line})


def _refuted(accusation: Accusation, trial: Trial, relation: str) -> Ruling:
    assert trial.comparison
    witness = accusation.case.witness
    point = {
        one.name: float(value)
        for one, value in sorted(witness.point.items(), key=lambda pair: pair[0].name)
        if not isinstance(one, Hidden)
    }
    left, right = (float(mp.re(one)) for one in (witness.left, witness.right))
    where = ", ".join(f"${name} = {value:g}$" for name, value in point.items())
    shown = [mp.nstr(one, 8) for one in (witness.left, witness.right)]
    detail = f"The left side is {shown[0]} and the right {shown[1]}{f' at {where}' * bool(where)}."
    return Ruling(
        "refuted",
        detail,
        right=f" {relation} ".join(map(latex, accusation.mended)),
        edit=str(accusation.edit or ""),
        evidence={"point": point, "left": left, "right": right},
        assumed=(*trial.reading.assumed, *trial.comparison.guesses),
    )
