"""The verdicts on a manuscript that is read by itself."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

from mpmath import mp

from symloss.derive.tools.lock import exclusive
from symloss.derive.tools.step_budget import Exhausted, within
from symloss.verify.audit.judging.findings import PASSES, Decision, Finding
from symloss.verify.audit.judging.stated.comparison import TermComparer
from symloss.verify.audit.judging.stated.link_judge import LinkJudge, Outcome, unreadable
from symloss.verify.audit.meaning.stated.document import DEFINING, Document, Entry
from symloss.verify.audit.meaning.stated.law_sources import LawSources
from symloss.verify.audit.meaning.stated.reading import Reading
from symloss.verify.audit.meaning.stated.term_builder import TermBuilder
from symloss.verify.audit.meaning.values import Undecidable
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.cutting import Formula, Piece
from symloss.verify.latex.printing import latex
from symloss.verify.latex.tree import Node

STEPS, SECONDS = 40_000_000, 120
JUDGED = (*DEFINING, r"\approx")
MOST_VOTERS = 5
_BITS = 53


def judge_flow(
    flow: Sequence[Piece],
    progress: Callable[[int, int], object] | None = None,
    wanted: Callable[[Formula], bool] | None = None,
) -> list[Finding]:
    """The findings on each formula that is `wanted`, by default on all."""
    with exclusive:
        judge = StatedJudge(flow)
    entries = [one for one in judge.document.entries if not wanted or wanted(one.piece.formula)]
    for done, entry in enumerate(entries, 1):
        # Neither another thread nor the caller's own precision may change a verdict.
        with exclusive, mp.workprec(_BITS):
            judge.judge(entry)
        if progress:
            progress(done, len(entries))
    return [finding for entry in entries for finding in judge.findings[entry]]


class StatedJudge:
    """It is given the entries in order, and learns from each."""

    def __init__(self, flow: Sequence[Piece]) -> None:
        self.document = Document(flow)
        self.sources = LawSources(self.document)
        self.outcomes: dict[Entry, dict[int, Outcome]] = {}
        self.findings: dict[Entry, list[Finding]] = {}
        self.place, self.comparer = -1, TermComparer()

    def judge(self, entry: Entry) -> None:
        members = entry.statement.members
        links = [index for index, one in enumerate(members) if one.relation in JUDGED]
        if entry.is_domain or not links:
            self.findings[entry] = list(self._without_equality(entry))
            return
        if self.place != entry.place:
            self.place, self.comparer = entry.place, TermComparer()
        outcomes: dict[int, Outcome] = {}
        for index in links:
            passed = [place for place, one in outcomes.items() if one.decision.verdict in PASSES]
            outcomes[index] = outcome = self._link(entry, index, passed)
            self.note_use(entry, outcome.used)
        first = outcomes[links[0]]
        if odd := self._outvoted(entry, first):
            self.sources.outvoted.add(odd)
            self.sources.support_index[odd] = None
            self.judge(odd)
            self.document.withdrawn.add(odd)
            return self.judge(entry)
        self._learn(entry, first)
        self.outcomes[entry] = outcomes
        self.findings[entry] = [self._finding(entry, *pair) for pair in outcomes.items()]

    def note_use(self, entry: Entry, used: Sequence[Entry]) -> None:
        self.document.used_in_passes |= {
            (one, entry.piece.section, entry.piece.block) for one in used
        }

    def _outvoted(self, entry: Entry, outcome: Outcome) -> Entry | None:
        """The earlier of two laws that disagree, if what follows sides with the later."""
        is_law = self.sources.support_index.get(entry) is not None
        if not (is_law and outcome.decision.verdict == "refuted" and outcome.attempt):
            return None
        rival = next(iter(outcome.attempt.reading.laws), None)
        if rival is None or rival in self.sources.outvoted:
            return None
        voters = [
            one
            for one in self.document.entries[rival.order + 1 : entry.order + MOST_VOTERS]
            if one is not entry and len(one.statement.members) > 1 and not one.is_domain
            if one.piece.section == entry.piece.section
        ]

        def votes(source: Entry, without: Entry) -> int:
            self.document.withdrawn.add(without)
            found = [self._link(one, 1) for one in voters]
            self.document.withdrawn.remove(without)
            passed = [one.attempt for one in found if one.decision.verdict in PASSES]
            return sum(source in one.reading.laws for one in passed if one)

        return rival if votes(entry, rival) > votes(rival, entry) else None

    def _finding(self, entry: Entry, index: int, outcome: Outcome) -> Finding:
        members = entry.statement.members
        lines = members[index - (index == 1)].lines[0], members[index].lines[1]
        builder = TermBuilder(self.sources, entry, Reading(), self.comparer.is_valid_law)

        def shown(*trees: Node | Unreadable) -> list[str]:
            with suppress(Unreadable, RecursionError):
                return [latex(builder.resolved(one)) for one in trees if isinstance(one, Node)]
            return []

        sides = shown(members[index - 1].tree, members[index].tree)
        if outcome.attempt and len(outcome.attempt.trees) == 2:
            sides = [latex(one) for one in outcome.attempt.trees]
        link = f" {members[index].relation} ".join(sides)
        understood = r", \quad ".join([link, *shown(*entry.conditions)]) * (len(sides) == 2)
        return Finding(entry.statement, index, lines, outcome.decision, understood)

    def _without_equality(self, entry: Entry) -> Iterator[Finding]:
        members = entry.statement.members
        formula = entry.piece.formula
        errors = [one.tree for one in members if isinstance(one.tree, Unreadable)]
        is_lost = bool(errors) and len(members) == 1 and "=" in formula.text
        if formula.display or is_lost or entry.statement.states_equality:
            decision = Decision("definition", "It states no equality to check.", equality=False)
            lines = members[0].lines[0], members[-1].lines[1]
            yield Finding(entry.statement, 0, lines, unreadable(errors[0]) if is_lost else decision)

    def _link(self, entry: Entry, index: int, passed: Sequence[int] = ()) -> Outcome:
        members = entry.statement.members
        link = LinkJudge(self.sources, entry, index, self.comparer, passed)
        for member in members[index : index + 1] + members[:1] * (index == 1):
            if isinstance(member.tree, Unreadable):
                return Outcome(unreadable(member.tree))
        outcomes = [
            Outcome(Decision("undecided", f"It passes the limit of {STEPS:,} steps a claim."))
        ]
        try:
            within(STEPS, link.judge, outcomes.append, seconds=SECONDS)
        except Exhausted:
            pass
        except RecursionError:
            return Outcome(Decision("undecided", "A symbol in it is defined too deeply."))
        except Undecidable as reason:
            return Outcome(Decision("undecided", f"No verdict: {reason}."))
        except Exception as error:  # One odd formula must not cost the report on all others.
            return Outcome(
                Decision("undecided", f"No verdict: SymPy or mpmath refuses it ({error}).")
            )
        return outcomes[-1]

    def _learn(self, entry: Entry, outcome: Outcome) -> None:
        """A wrong formula defines nothing, and neither does one that says again what is known."""
        if outcome.decision.verdict == "refuted":
            self.document.withdrawn.add(entry)
        if outcome.attempt and outcome.attempt.holds and entry.heads:
            keys = {head.key for head in entry.heads}
            earlier = {
                head.key for one in outcome.attempt.reading.definitions for head in one.heads
            }
            if keys & earlier and outcome.decision.verdict in PASSES:
                self.document.withdrawn.add(entry)
            key = entry.heads[0].key, len(entry.heads[0].parameters)
            if known := outcome.attempt.reading.conventions.get(key):
                self.document.agreed[key] = known
                self.document.withdrawn.add(entry)
