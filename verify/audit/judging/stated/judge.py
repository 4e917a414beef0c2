"""`StatedJudge` gives verdicts on a manuscript that has no notation file.

A *link* is one relation of a statement with its two sides: a = b = c has two links.

Every meaning comes from the text: its definitions, the distributions that it states, and the usual
names of functions. Statements are judged in their order, each link by a `LinkJudge` within a limit
on the work. The judge learns as it goes:

- A refuted statement defines nothing, so that one misprint is not blamed again later.
- If two statements of one distribution disagree, the statements near them vote, and the one that
  fewer of them support is refuted.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

from mpmath import mp

from symloss.derive.tools.lock import exclusive
from symloss.derive.tools.step_budget import Exhausted, within
from symloss.verify.audit.errors import is_refusal
from symloss.verify.audit.judging.findings import PASSES, Decision, Finding, internal_error, refusal
from symloss.verify.audit.judging.stated.comparison import TermComparer
from symloss.verify.audit.judging.stated.link_judge import LinkJudge, Outcome, unreadable
from symloss.verify.audit.judging.stated.numerics import EvaluationFailed
from symloss.verify.audit.meaning.stated.document import DEFINING, Document, Entry
from symloss.verify.audit.meaning.stated.law_sources import LawSources
from symloss.verify.audit.meaning.stated.reading import Reading
from symloss.verify.audit.meaning.stated.term_builder import TermBuilder
from symloss.verify.audit.meaning.values import Undecidable
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.cutting import Formula, Piece
from symloss.verify.latex.printing import latex
from symloss.verify.latex.tree import Node

# The work allowed for a link, and the last resort: many times what that work takes.
STEPS, SECONDS = 40_000_000, 120
JUDGED = (*DEFINING, r"\approx")
# The statements that vote between two laws end this far after the later law.
MOST_VOTERS = 5
_BITS = 53


def judge_flow(
    flow: Sequence[Piece],
    progress: Callable[[int, int], object] | None = None,
    wanted: Callable[[Formula], bool] | None = None,
) -> list[Finding]:
    """The findings on each formula that is `wanted`, by default on all.

    `flow` holds the manuscript's formulas in order, each with the prose before it.
    """
    with exclusive:
        judge = StatedJudge(flow)
    entries = judge.document.entries
    if wanted:
        entries = [entry for entry in entries if wanted(entry.piece.formula)]
    for done, entry in enumerate(entries, 1):
        # Neither another thread nor the caller's own precision may change a verdict.
        with exclusive, mp.workprec(_BITS):
            judge.judge(entry)
        if progress:
            progress(done, len(entries))
    return [finding for entry in entries for finding in judge.findings[entry]]


class StatedJudge:
    """Judges the entries of one document. They must be given in order, as it learns from each."""

    def __init__(self, flow: Sequence[Piece]) -> None:
        self.document = Document(flow)
        self.sources = LawSources(self.document)
        self.outcomes: dict[Entry, dict[int, Outcome]] = {}
        self.findings: dict[Entry, list[Finding]] = {}
        self.place, self.comparer = -1, TermComparer()

    def judge(self, entry: Entry) -> None:
        """Set `findings[entry]`: a finding for each link, or one that reports an internal error."""
        try:
            self._judge_links(entry)
        except Exception as error:  # One statement must not cost the report on all the others.
            statement = entry.statement
            self.findings[entry] = [Finding(statement, 0, statement.lines, internal_error(error))]

    def _judge_links(self, entry: Entry) -> None:
        members = entry.statement.members
        links = [index for index, member in enumerate(members) if member.relation in JUDGED]
        if entry.is_domain or not links:
            self.findings[entry] = list(self._without_equality(entry))
            return
        # The links of one formula share their computed integrals.
        if self.place != entry.place:
            self.place, self.comparer = entry.place, TermComparer()
        outcomes: dict[int, Outcome] = {}
        passed: list[int] = []
        for index in links:
            outcomes[index] = outcome = self._link(entry, index, passed)
            self.note_use(entry, outcome.used)
            if outcome.decision.verdict in PASSES:
                passed.append(index)
        first = outcomes[links[0]]
        if loser := self._outvoted(entry, first):
            # The earlier law is judged again, as a claim about this one.
            self.sources.outvoted.add(loser)
            self.sources.support_index[loser] = None
            self.judge(loser)
            self.document.withdrawn.add(loser)
            return self._judge_links(entry)
        self._learn(entry, first)
        self.outcomes[entry] = outcomes
        self.findings[entry] = [self._finding(entry, *pair) for pair in outcomes.items()]

    def note_use(self, entry: Entry, used: Sequence[Entry]) -> None:
        """Remember that the definitions and laws in `used` made `entry` pass."""
        piece = entry.piece
        self.document.used_in_passes |= {(source, piece.section, piece.block) for source in used}

    def _outvoted(self, entry: Entry, outcome: Outcome) -> Entry | None:
        """The earlier law that refutes the law of `entry`, if more statements side with `entry`."""
        is_law = self.sources.support_index.get(entry) is not None
        if not (is_law and outcome.decision.verdict == "refuted" and outcome.attempt):
            return None
        rival = next(iter(outcome.attempt.reading.laws), None)
        if rival is None or rival in self.sources.outvoted:
            return None
        voters = [
            voter
            for voter in self.document.entries[rival.order + 1 : entry.order + MOST_VOTERS]
            if voter is not entry and len(voter.statement.members) > 1 and not voter.is_domain
            if voter.piece.section == entry.piece.section
        ]
        return (
            rival if self._votes(voters, entry, rival) > self._votes(voters, rival, entry) else None
        )

    def _votes(self, voters: Sequence[Entry], law: Entry, rival: Entry) -> int:
        """How many of `voters` pass by `law` while its `rival` is withdrawn."""
        self.document.withdrawn.add(rival)
        try:
            outcomes = [self._link(voter, 1) for voter in voters]
        finally:
            self.document.withdrawn.remove(rival)
        return sum(
            law in outcome.attempt.reading.laws
            for outcome in outcomes
            if outcome.attempt and outcome.decision.verdict in PASSES
        )

    def _finding(self, entry: Entry, index: int, outcome: Outcome) -> Finding:
        left, right = entry.statement.members[index - 1 : index + 1]
        lines = (left if index == 1 else right).lines[0], right.lines[1]
        builder = TermBuilder(self.sources, entry, Reading(), self.comparer.is_valid_law)

        def as_latex(*trees: Node | Unreadable) -> list[str]:
            with suppress(Unreadable, RecursionError):
                return [latex(builder.resolved(tree)) for tree in trees if isinstance(tree, Node)]
            return []

        if outcome.attempt and len(outcome.attempt.trees) == 2:
            sides = [latex(tree) for tree in outcome.attempt.trees]
        else:
            sides = as_latex(left.tree, right.tree)
        understood = ""
        if len(sides) == 2:
            link = f" {right.relation} ".join(sides)
            understood = r", \quad ".join([link, *as_latex(*entry.conditions)])
        return Finding(entry.statement, index, lines, outcome.decision, understood)

    def _without_equality(self, entry: Entry) -> Iterator[Finding]:
        """The finding on a statement with nothing to check. Most inline ones get none."""
        statement, formula = entry.statement, entry.piece.formula
        first = statement.members[0].tree
        # A formula that could not be split may hold an equality.
        if isinstance(first, Unreadable) and len(statement.members) == 1 and "=" in formula.text:
            yield Finding(statement, 0, statement.lines, unreadable(first))
        elif formula.display or statement.states_equality:
            decision = Decision("definition", "It states no equality to check.", equality=False)
            yield Finding(statement, 0, statement.lines, decision)

    def _link(self, entry: Entry, index: int, passed: Sequence[int] = ()) -> Outcome:
        """Judge one link within the step limit. `passed` are the earlier links that hold."""
        members = entry.statement.members
        for member in [members[1], members[0]] if index == 1 else [members[index]]:
            if isinstance(member.tree, Unreadable):
                return Outcome(unreadable(member.tree))
        link = LinkJudge(self.sources, entry, index, self.comparer, passed)
        outcomes = [
            Outcome(Decision("undecided", f"It passes the limit of {STEPS:,} steps a claim."))
        ]
        try:
            within(STEPS, link.judge, outcomes.append, seconds=SECONDS)
        except Exhausted:
            pass
        except RecursionError:
            return Outcome(Decision("undecided", "A symbol in it is defined too deeply."))
        except (Undecidable, EvaluationFailed) as reason:
            return Outcome(Decision("undecided", f"No verdict: {reason}."))
        except Unreadable as error:
            return Outcome(Decision("undecided", f"No verdict: {error.reason}."))
        except Exception as error:
            if not is_refusal(error):
                raise
            return Outcome(refusal(error))
        return outcomes[-1]

    def _learn(self, entry: Entry, outcome: Outcome) -> None:
        """Withdraw `entry` as a definition if it is wrong, or only says again what is known."""
        if outcome.decision.verdict == "refuted":
            self.document.withdrawn.add(entry)
        if not (outcome.attempt and outcome.attempt.holds and entry.heads):
            return
        reading = outcome.attempt.reading
        is_repeat = any(entry.shares_a_head(earlier) for earlier in reading.definitions)
        if is_repeat and outcome.decision.verdict in PASSES:
            self.document.withdrawn.add(entry)
        # It defines a known function, and so settles which convention the manuscript follows.
        key = entry.heads[0].key, len(entry.heads[0].parameters)
        if convention := reading.conventions.get(key):
            self.document.agreed[key] = convention
            self.document.withdrawn.add(entry)
