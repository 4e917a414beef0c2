"""`NotatedJudge` gives a verdict on each link of a statement, by a notation file and its model.

A *notation* is the user's file that says what a paper's symbols mean. A *link* is one relation of a
statement with its two sides: a = b = c has two links.

In a chain `a = b = c`, each later member is compared with the *head* a, whose value usually comes
from the model. If b is misprinted and c equals b, then c only repeats that fault: it passes against
b, so that one misprint gives one refutation.

A link goes through these steps, within a limit on the work:

1. `non_identities.py` sets aside what is a definition by its form.
2. `comparison.py` evaluates both sides at seeded points.
3. If they agree, `proofs.py` tries to raise "confirmed" to "proved".
4. If they differ, and `non_identities.py` finds no excuse, `refutation.py` explains the error.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from symloss.derive.tools.step_budget import Exhausted, within
from symloss.verify.audit.errors import is_refusal
from symloss.verify.audit.judging.findings import PASSES, Decision, Finding, internal_error, refusal
from symloss.verify.audit.judging.notated.comparison import (
    DIGITS,
    Link,
    LinkComparer,
    LinkComparison,
)
from symloss.verify.audit.judging.notated.non_identities import (
    as_setting,
    by_its_form,
    by_its_values,
)
from symloss.verify.audit.judging.notated.proofs import is_proved
from symloss.verify.audit.judging.notated.refutation import explain_refutation, link_latex, refuted
from symloss.verify.audit.meaning.notated.evaluator import NoRealValue
from symloss.verify.audit.meaning.notated.mentions import bare
from symloss.verify.audit.meaning.notated.scope import Scope
from symloss.verify.audit.meaning.notated.scoped_statements import ScopedStatement
from symloss.verify.audit.meaning.statements import Member
from symloss.verify.audit.meaning.values import Undecidable
from symloss.verify.claim import Lines
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.printing import latex
from symloss.verify.latex.tree import Node, make
from symloss.verify.latex.words import EQUALITIES

# The work allowed for a claim, and the last resort: many times what that work takes.
STEPS, SECONDS = 100_000_000, 600
# A member that differs from the head is also compared with so many members before it.
EARLIER_MEMBERS = 4
_AGAINST_EARLIER = " This is against an earlier member: against the chain's head it is {}."


@dataclass(frozen=True)
class ScopedFinding:
    """A `Finding` that also knows the scope in which its statement was read."""

    scoped: ScopedStatement
    index: int
    lines: Lines
    decision: Decision
    understood: str = ""

    @property
    def finding(self) -> Finding:
        return Finding(
            self.scoped.statement, self.index, self.lines, self.decision, self.understood
        )


@dataclass(frozen=True)
class _Question:
    """All that a decision depends on, and so the key under which it is remembered.

    `edits_head` allows a correction of the left side, as only a chain's first link may blame it.
    """

    scope: Scope
    link: Link
    relation: str
    edits_head: bool
    inline: bool


class NotatedJudge:
    """Judges statements, and remembers each decision.

    `steps` limits the work on one link. Without `thorough`, no proof or correction is sought.
    """

    def __init__(self, steps: int = STEPS, thorough: bool = True) -> None:
        self.steps, self.thorough = steps, thorough
        self._comparers: dict[Scope, LinkComparer] = {}
        self._decisions: dict[_Question, Decision] = {}

    def comparer(self, scope: Scope) -> LinkComparer:
        return self._comparers.setdefault(scope, LinkComparer(scope))

    def findings(self, scoped: ScopedStatement) -> list[ScopedFinding]:
        """A finding for each link or, if symloss itself fails, one that reports the error."""
        try:
            return list(self.judge_links(scoped))
        except Exception as error:  # One statement must not cost the report on all the others.
            return [ScopedFinding(scoped, 0, scoped.statement.lines, internal_error(error))]

    def judge_links(self, scoped: ScopedStatement) -> Iterator[ScopedFinding]:
        """Judge each link in turn. A relation such as < starts a new chain, with a new head."""
        members = scoped.statement.members
        if not scoped.statement.states_equality:
            yield _without_equality(scoped, members)
            return
        head = 0
        for index, member in enumerate(members[1:], 1):
            if member.relation in EQUALITIES:
                first = members[head] if index == head + 1 else member
                lines = first.lines[0], member.lines[1]
                decision, understood = self._link(scoped, head, index)
                if decision.verdict == "unreadable":
                    decision = replace(decision, needs=_lacking(scoped, members[head], member))
                yield ScopedFinding(scoped, index, lines, _located(decision, lines), understood)
                continue
            head = index
            if scoped.statement.formula.display:
                judged = _without_equality(scoped, members[index - 1 : index + 1])
                yield replace(judged, index=index, lines=member.lines)

    def _link(self, scoped: ScopedStatement, head: int, index: int) -> tuple[Decision, str]:
        """The decision on member `index`, against the head or else an earlier member."""
        best, understood = self._against(scoped, head, index)
        for earlier in range(max(head + 1, index - EARLIER_MEMBERS), index):
            if best.verdict in (*PASSES, "definition"):
                break
            decision, its_latex = self._against(scoped, earlier, index)
            is_newly_refuted = decision.verdict == "refuted" and best.verdict != "refuted"
            if decision.verdict in PASSES or is_newly_refuted:
                detail = decision.detail + _AGAINST_EARLIER.format(best.verdict)
                best, understood = replace(decision, detail=detail), its_latex
        return best, understood

    def _against(self, scoped: ScopedStatement, earlier: int, index: int) -> tuple[Decision, str]:
        """The decision on member `index` against member `earlier`, and that link in LaTeX."""
        statement, understood = scoped.statement, ""
        relation = statement.members[index].relation
        try:
            left, right = (scoped.resolved(statement.members[i].tree) for i in (earlier, index))
            link = Link(left, right, tuple(map(scoped.resolved, statement.conditions)))
            understood = link_latex(link, relation)
            if decision := by_its_form(scoped, index, link):
                return decision, understood
            inline = not (statement.formula.display or statement.formula.about)
            edits_head = index == 1 and not scoped.keeps_head
            question = _Question(scoped.scope, link, relation, edits_head, inline)
            if question not in self._decisions:
                self._decisions[question] = self._bounded(question)
            decision = self._decisions[question]
            if scoped.guessed:
                decision = replace(
                    decision, assumed=(f"the notation of the section {scoped.guessed}",)
                )
            return decision, understood
        except Unreadable as error:
            return _unreadable(error), understood

    def _bounded(self, question: _Question) -> Decision:
        """Decide within the step limit. Whatever prevents a verdict gives "undecided"."""
        decisions: list[Decision] = []
        try:
            within(self.steps, self._decide, question, decisions.append, seconds=SECONDS)
            return decisions[-1]
        except Exhausted:
            if decisions and (best := decisions[-1]).verdict in ("refuted", "definition"):
                return replace(best, detail=f"{best.detail} No time was left to seek an edit.")
            return Decision("undecided", f"It passes the limit of {self.steps:,} steps a claim.")
        except RecursionError:
            return Decision("undecided", "A symbol in it is defined by itself, or too deeply.")
        except (Undecidable, NoRealValue) as reason:
            return Decision("undecided", f"No verdict: {reason}.")
        except Unreadable:
            raise
        except Exception as error:
            if not is_refusal(error):
                raise
            return refusal(error)

    def _decide(self, question: _Question, record: Callable[[Decision], None]) -> None:
        """Pass each better decision to `record`, so that a refutation outlasts the step limit."""
        scope, comparer = question.scope, self.comparer(question.scope)
        match = scope.symbols.find(question.link.left)
        # The notation may give the head several meanings, of which one need hold.
        meaning_count = len(match.binding.meanings) if match and match.binding.meanings else 1
        failures = []
        for choice in range(meaning_count):
            link = replace(question.link, choice=choice)
            comparison = comparer.compare(link)
            if not comparison.counterexample:
                return record(self._passed(replace(question, link=link), comparison))
            failures.append((link, comparison.counterexample))
        link, found = failures[0]
        if excused := by_its_values(scope, link, question.relation, found, inline=question.inline):
            return record(excused)
        # A display that may only set a variable is refuted only if one small edit makes it hold.
        setting = as_setting(scope, link, found)
        best = setting or refuted(comparer, found)
        record(best)
        if not self.thorough:
            return
        # Of several meanings of the head, the one that an edit reaches is the one meant.
        for link, found in failures:
            decision = explain_refutation(
                comparer, link, question.relation, found, question.edits_head
            )
            if decision.edit:
                return record(decision)
            if not (setting or best.right):
                best = decision
                record(best)

    def _passed(self, question: _Question, comparison: LinkComparison) -> Decision:
        """The decision on a link whose sides agree: a definition, proved or confirmed."""
        scope, link, defines = question.scope, question.link, ":" in question.relation
        pairs = [
            (left, right) for instance in comparison.instances for _, left, right in instance.pairs
        ]
        is_identical = all(left == right for left, right in pairs)
        match = scope.symbols.find(link.left)
        if match and match.binding.role == "abbreviations":
            meaning = match.binding.meanings[link.choice]
            is_derived = any((part.kind, part.text) == ("call", "diff") for part in meaning.walk())
            restates = all(scope.expanded(left) == scope.expanded(right) for left, right in pairs)
            if not is_derived and (defines or restates):
                return Decision("definition", "It names an abbreviation, as the notation has it.")
        if match and match.binding.role == "defined" and is_identical:
            return Decision("definition", "It repeats a definition.", trusted=True)
        if match and scope.symbols.find(link.right) and is_identical:
            reason = "The notation binds both symbols to the same quantity."
            return Decision("definition" if defines else "proved", reason)
        if self.thorough and is_proved(scope, comparison.instances):
            return Decision("proved", "The two sides are equal symbolically.")
        points = f" at {comparison.points} seeded points" if comparison.points > 1 else ""
        detail = f"The two sides agree to {DIGITS} digits{points}."
        return Decision("confirmed", detail, evidence={"points": comparison.points})


def _without_equality(scoped: ScopedStatement, members: tuple[Member, ...]) -> ScopedFinding:
    """The finding on a bare expression or an inequality, in which there is nothing to check."""
    lines = members[0].lines[0], members[-1].lines[1]
    try:
        trees = [scoped.resolved(member.tree) for member in members]
    except Unreadable as error:
        # A formula that could not be split may hold an equality.
        hides_one = not scoped.statement.states_equality and "=" in scoped.statement.formula.text
        decision = replace(_unreadable(error), equality=hides_one and len(members) == 1)
        return ScopedFinding(scoped, 0, lines, _located(decision, lines))
    relations = " ".join(member.relation for member in members[1:])
    reason = "A condition, not an identity." if relations else "An expression; it asserts nothing."
    understood = latex(make("relation", *trees, text=relations))
    return ScopedFinding(
        scoped, 0, lines, Decision("definition", reason, equality=False), understood
    )


def _lacking(scoped: ScopedStatement, *members: Member) -> tuple[str, ...]:
    """The symbols of a link that have no meaning."""
    trees = [member.tree for member in members] + list(scoped.statement.conditions)
    found = scoped.mentions([tree for tree in trees if isinstance(tree, Node)])
    return tuple(dict.fromkeys(latex(bare(symbol)) for symbol, match in found if not match))


def _unreadable(error: Unreadable) -> Decision:
    return Decision("unreadable", error.reason, evidence={"line": error.line})


def _located(decision: Decision, lines: Lines) -> Decision:
    """The decision, with the line of the fault in its detail if it is "unreadable"."""
    if decision.verdict != "unreadable":
        return decision
    line = decision.evidence["line"] or lines[0]
    return replace(decision, detail=f"Line {line}: {decision.detail}.", evidence={"line": line})
