"""The verdict on each link of a chain.

A member is held against the head of its chain, whose value comes from the derivation. One that
differs from the head but equals an earlier member only repeats that member's fault, and passes.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from symloss.derive.tools.step_budget import Exhausted, within
from symloss.verify.audit.judging.findings import PASSES, Finding, Ruling
from symloss.verify.audit.judging.notated.comparing import DIGITS, Comparer, Comparison, Link
from symloss.verify.audit.judging.notated.non_identities import as_setting, by_its_form, excuse
from symloss.verify.audit.judging.notated.proofs import is_proved
from symloss.verify.audit.judging.notated.refutation import refuted, remedy, stated
from symloss.verify.audit.meaning.notated.evaluation import NoValue
from symloss.verify.audit.meaning.notated.mentions import bare
from symloss.verify.audit.meaning.notated.placing import Placed
from symloss.verify.audit.meaning.notated.scope import Scope
from symloss.verify.audit.meaning.statements import Member
from symloss.verify.audit.meaning.values import Undecidable
from symloss.verify.claim import Lines
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.printing import latex
from symloss.verify.latex.tree import Node, make
from symloss.verify.latex.words import EQUALITIES

# The work allowed for a claim, and the last resort: many times what that work takes.
STEPS, SECONDS = 100_000_000, 600
EARLIER_MEMBERS = 4
_AGAINST_EARLIER = " This is against an earlier member: against the chain's head it is {}."


@dataclass(frozen=True)
class Judged:
    """`index` is that of the member on the right of the link, or 0 if there is no link."""

    placed: Placed
    index: int
    lines: Lines
    ruling: Ruling
    understood: str = ""

    @property
    def finding(self) -> Finding:
        return Finding(self.placed.statement, self.index, self.lines, self.ruling, self.understood)


@dataclass(frozen=True)
class _Question:
    """All that a verdict depends on. Only in a chain's first link may the head be at fault."""

    scope: Scope
    link: Link
    relation: str
    edits_head: bool
    inline: bool


class FormulaJudge:
    """Without `thorough`, no proof and no mending edit is sought."""

    def __init__(self, steps: int = STEPS, thorough: bool = True) -> None:
        self.steps, self.thorough = steps, thorough
        self._comparers: dict[Scope, Comparer] = {}
        self._rulings: dict[_Question, Ruling] = {}

    def comparer(self, scope: Scope) -> Comparer:
        return self._comparers.setdefault(scope, Comparer(scope))

    def statement(self, placed: Placed) -> Iterator[Judged]:
        members = placed.statement.members
        if not placed.statement.states_equality:
            yield _without_equality(placed, members)
            return
        head = 0
        for index, member in enumerate(members[1:], 1):
            if member.relation in EQUALITIES:
                lines = (members[head] if index == head + 1 else member).lines[0], member.lines[1]
                ruling, understood = self._link(placed, head, index)
                if ruling.verdict == "unreadable":
                    ruling = replace(ruling, needs=_lacking(placed, members[head], member))
                yield Judged(placed, index, lines, _located(ruling, lines), understood)
                continue
            head = index
            if placed.statement.formula.display:
                judged = _without_equality(placed, members[index - 1 : index + 1])
                yield replace(judged, index=index, lines=member.lines)

    def _link(self, placed: Placed, head: int, index: int) -> tuple[Ruling, str]:
        first, understood = self._against(placed, head, index)
        for earlier in range(max(head + 1, index - EARLIER_MEMBERS), index):
            if first.verdict in (*PASSES, "definition"):
                break
            ruling, instead = self._against(placed, earlier, index)
            if ruling.verdict in PASSES or ruling.verdict == "refuted" != first.verdict:
                detail = ruling.detail + _AGAINST_EARLIER.format(first.verdict)
                first, understood = replace(ruling, detail=detail), instead
        return first, understood

    def _against(self, placed: Placed, earlier: int, index: int) -> tuple[Ruling, str]:
        statement, understood = placed.statement, ""
        relation = statement.members[index].relation
        try:
            left, right = (placed.resolved(statement.members[i].tree) for i in (earlier, index))
            link = Link(left, right, tuple(map(placed.resolved, statement.conditions)))
            understood = stated(link, relation)
            if ruling := by_its_form(placed, index, link):
                return ruling, understood
            inline = not (statement.formula.display or statement.formula.about)
            edits_head = index == 1 and not placed.keeps_head
            question = _Question(placed.scope, link, relation, edits_head, inline)
            if question not in self._rulings:
                self._rulings[question] = self._bounded(question)
            ruling = self._rulings[question]
            if placed.guessed:
                ruling = replace(ruling, assumed=(f"the notation of the section {placed.guessed}",))
            return ruling, understood
        except Unreadable as error:
            return _unreadable(error), understood

    def _bounded(self, question: _Question) -> Ruling:
        rulings: list[Ruling] = []
        try:
            within(self.steps, self._decide, question, rulings.append, seconds=SECONDS)
            return rulings[-1]
        except Exhausted:
            if rulings and (best := rulings[-1]).verdict in ("refuted", "definition"):
                return replace(best, detail=f"{best.detail} No time was left to seek an edit.")
            return Ruling("undecided", f"It passes the limit of {self.steps:,} steps a claim.")
        except RecursionError:
            return Ruling("undecided", "A symbol in it is defined by itself, or too deeply.")
        except (Undecidable, NoValue) as reason:
            return Ruling("undecided", f"No verdict: {reason}.")
        except Unreadable:
            raise
        except (ArithmeticError, NotImplementedError, TypeError, ValueError) as error:
            return Ruling("undecided", f"No verdict: SymPy or mpmath refuses it ({error}).")

    def _decide(self, question: _Question, rule: Callable[[Ruling], None]) -> None:
        """`rule` is given each better ruling, so that a refutation outlasts the limit."""
        scope, comparer = question.scope, self.comparer(question.scope)
        match = scope.symbols.find(question.link.left)
        failures = []
        for choice in range(len(match.binding.meanings) or 1 if match else 1):
            link = replace(question.link, choice=choice)
            comparison = comparer.compare(link)
            if not comparison.counterexample:
                return rule(self._passed(replace(question, link=link), comparison))
            failures.append((link, comparison.counterexample))
        link, found = failures[0]
        if excused := excuse(scope, link, question.relation, found, inline=question.inline):
            return rule(excused)
        # A display that may only set a variable is refuted if one slip explains it.
        setting = as_setting(scope, link, found)
        rule(best := setting or refuted(comparer, found))
        # Of several meanings of the head, the one that an edit reaches is the one meant.
        for link, found in failures if self.thorough else ():
            ruling = remedy(comparer, link, question.relation, found, question.edits_head)
            if ruling.edit:
                return rule(ruling)
            rule(best := best if setting or best.right else ruling)

    def _passed(self, question: _Question, comparison: Comparison) -> Ruling:
        scope, link, defines = question.scope, question.link, ":" in question.relation
        pairs = [(left, right) for one in comparison.instances for _, left, right in one.pairs]
        match = scope.symbols.find(link.left)
        if match and match.binding.role == "abbreviations":
            meaning = match.binding.meanings[link.choice]
            is_derived = any((part.kind, part.text) == ("call", "diff") for part in meaning.walk())
            restates = all(scope.expanded(left) == scope.expanded(right) for left, right in pairs)
            if not is_derived and (defines or restates):
                return Ruling("definition", "It names an abbreviation, as the notation has it.")
        if match and match.binding.role == "defined" and all(one == other for one, other in pairs):
            return Ruling("definition", "It repeats a definition.", trusted=True)
        if match and scope.symbols.find(link.right) and all(left == right for left, right in pairs):
            reason = "The notation binds both symbols to the same quantity."
            return Ruling("definition" if defines else "proved", reason)
        if self.thorough and is_proved(scope, comparison.instances):
            return Ruling("proved", "The two sides are equal symbolically.")
        points = f" at {comparison.points} seeded points" * (comparison.points > 1)
        detail = f"The two sides agree to {DIGITS} digits{points}."
        return Ruling("confirmed", detail, evidence={"points": comparison.points})


def _without_equality(placed: Placed, members: tuple[Member, ...]) -> Judged:
    lines = members[0].lines[0], members[-1].lines[1]
    try:
        trees = [placed.resolved(member.tree) for member in members]
    except Unreadable as error:
        # A formula that could not be split may hold an equality.
        hides_one = not placed.statement.states_equality and "=" in placed.statement.formula.text
        ruling = replace(_unreadable(error), equality=hides_one and len(members) == 1)
        return Judged(placed, 0, lines, _located(ruling, lines))
    relations = " ".join(member.relation for member in members[1:])
    reason = "A condition, not an identity." if relations else "An expression; it asserts nothing."
    understood = latex(make("relation", *trees, text=relations))
    return Judged(placed, 0, lines, Ruling("definition", reason, equality=False), understood)


def _lacking(placed: Placed, *members: Member) -> tuple[str, ...]:
    """The symbols of a link that have no meaning."""
    trees = [one.tree for one in members] + list(placed.statement.conditions)
    found = placed.mentions([tree for tree in trees if isinstance(tree, Node)])
    return tuple(dict.fromkeys(latex(bare(symbol)) for symbol, match in found if not match))


def _unreadable(error: Unreadable) -> Ruling:
    return Ruling("unreadable", error.reason, evidence={"line": error.line})


def _located(ruling: Ruling, lines: Lines) -> Ruling:
    if ruling.verdict != "unreadable":
        return ruling
    line = ruling.evidence["line"] or lines[0]
    return replace(ruling, detail=f"Line {line}: {ruling.detail}.", evidence={"line": line})
