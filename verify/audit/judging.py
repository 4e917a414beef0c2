"""The verdict on each link of a chain.

A member is held against the head of its chain, whose value comes from the derivation. One that
differs from the head but equals an earlier member only repeats that member's fault, and passes.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import mpmath as mp

from symloss.verify.audit.claim import Verdict
from symloss.verify.audit.comparing import DIGITS, NORMAL_LIMIT, Comparer, Link, Outcome
from symloss.verify.audit.deadline import TimeUp, time_limit
from symloss.verify.audit.evaluation import NoValue, free_symbols
from symloss.verify.audit.placing import Placed, is_variable, new_symbol
from symloss.verify.audit.proving import is_proved
from symloss.verify.audit.reading import Lines, is_figure
from symloss.verify.audit.refutation import Finding, refuted, remedy, stated
from symloss.verify.audit.scope import Scope
from symloss.verify.audit.values import Undecidable
from symloss.verify.latex import words
from symloss.verify.latex.limits import Unreadable
from symloss.verify.latex.printing import latex
from symloss.verify.latex.tree import Node, make

SECONDS = 20
PASSES = ("proved", "confirmed")


@dataclass(frozen=True)
class Judged:
    """`index` is that of the member on the right of the link, or 0 if there is no link."""

    placed: Placed
    index: int
    lines: Lines
    finding: Finding
    understood: str = ""


class Judge:
    """Without `thorough`, no proof and no mending edit is sought."""

    def __init__(self, seconds: float = SECONDS, thorough: bool = True) -> None:
        self.seconds, self.thorough = seconds, thorough
        self._comparers: dict[Scope, Comparer] = {}
        self._findings: dict[tuple[object, ...], Finding] = {}

    def comparer(self, scope: Scope) -> Comparer:
        return self._comparers.setdefault(scope, Comparer(scope))

    def statement(self, placed: Placed) -> Iterator[Judged]:
        members, formula = placed.statement.members, placed.statement.formula
        if not placed.statement.states_equality:
            yield self._without_equality(placed)
            return
        head = 0
        for index, member in enumerate(members[1:], 1):
            lines = (members[head] if index == head + 1 else member).lines[0], member.lines[1]
            if member.relation in words.EQUALITIES:
                finding, understood = self._link(placed, head, index)
                yield Judged(placed, index, lines, _located(finding, lines), understood)
                continue
            head = index
            if formula.display:
                part = replace(placed.statement, members=members[index - 1 : index + 1])
                judged = self._without_equality(replace(placed, statement=part))
                yield replace(judged, placed=placed, index=index, lines=member.lines)

    def _without_equality(self, placed: Placed) -> Judged:
        members = placed.statement.members
        lines = members[0].lines[0], members[-1].lines[1]
        try:
            trees = [placed.resolved(member.tree) for member in members]
        except Unreadable as error:
            return Judged(placed, 0, lines, _located(_unreadable(error), lines))
        relations = " ".join(member.relation for member in members[1:])
        reason = (
            "A condition, not an identity." if relations else "An expression; it asserts nothing."
        )
        understood = latex(make("relation", *trees, text=relations))
        return Judged(placed, 0, lines, Finding("definition", reason), understood)

    def _link(self, placed: Placed, head: int, index: int) -> tuple[Finding, str]:
        members, relation = placed.statement.members, placed.statement.members[index].relation
        first: tuple[Finding, str] | None = None
        for earlier in range(head, index):
            understood = ""
            try:
                left, right = (placed.resolved(members[i].tree) for i in (earlier, index))
                conditions = tuple(map(placed.resolved, placed.statement.conditions))
                understood = stated(left, relation, right, conditions)
                finding = _no_identity(placed, index, left, right) or self._identity(
                    placed.scope, Link(left, right, conditions), relation, left_too=index == 1
                )
            except Unreadable as error:
                finding = _unreadable(error)
            if first and finding.verdict in PASSES:
                note = (
                    " It is held against an earlier member, since the chain's head gives no pass."
                )
                return replace(finding, detail=finding.detail + note), understood
            if not first or (first[0].verdict != "refuted" and finding.verdict == "refuted"):
                first = finding, understood
            if finding.verdict in (*PASSES, "definition"):
                break
        assert first
        return first

    def _identity(self, scope: Scope, link: Link, relation: str, *, left_too: bool) -> Finding:
        key = scope, link, relation, left_too
        if key not in self._findings:
            self._findings[key] = self._bounded(
                lambda: self._decide(scope, link, relation, left_too)
            )
        return self._findings[key]

    def _bounded(self, work: Callable[[], Finding]) -> Finding:
        try:
            with time_limit(self.seconds):
                return work()
        except TimeUp:
            return Finding("undecided", f"It passes the limit of {self.seconds:g} seconds a claim.")
        except RecursionError:
            return Finding("undecided", "A symbol in it is defined by itself, or too deeply.")
        except (Undecidable, NoValue) as reason:
            return Finding("undecided", f"No verdict: {reason}.")
        except Unreadable:
            raise
        except (ArithmeticError, NotImplementedError, TypeError, ValueError) as error:
            return Finding("undecided", f"No verdict: SymPy or mpmath refuses it ({error}).")

    def _decide(self, scope: Scope, link: Link, relation: str, left_too: bool) -> Finding:
        comparer, match = self.comparer(scope), scope.symbols.find(link.left)
        meanings = match.binding.meanings if match and match.binding.role != "defined" else (None,)
        failures = []
        for choice in range(len(meanings)):
            outcome = comparer.compare(one := replace(link, choice=choice))
            if not outcome.counterexample:
                return self._passed(scope, one, relation, outcome)
            failures.append((one, outcome.counterexample))
        if rounded := _as_rounded(link, relation, outcome):
            return rounded
        finding = refuted(comparer, failures[0][1])
        try:
            for one, found in failures if self.thorough else ():
                advice = remedy(comparer, one, relation, found, left_too=left_too)
                if advice.edit or not finding.right:
                    bare = refuted(comparer, found)
                    detail = f"{bare.detail} {advice.detail}".strip()
                    finding = replace(advice, detail=detail, evidence=bare.evidence)
                if advice.edit:
                    break
        except TimeUp:
            return replace(finding, detail=f"{finding.detail} No time was left to seek an edit.")
        return finding

    def _passed(self, scope: Scope, link: Link, relation: str, outcome: Outcome) -> Finding:
        match = scope.symbols.find(link.left)
        if match and match.binding.role == "abbreviations":
            parts = match.binding.meanings[link.choice].walk()
            is_derived = any((part.kind, part.text) == ("call", "diff") for part in parts)
            sides = (
                map(scope.expanded, pair) for one in outcome.instances for _, *pair in one.pairs
            )
            if not is_derived and (":" in relation or all(left == right for left, right in sides)):
                return Finding(
                    "definition", "It names an abbreviation, as the notation file has it."
                )
        if (
            match
            and scope.symbols.find(link.right)
            and all(a == b for one in outcome.instances for _, a, b in one.pairs)
        ):
            verdict: Verdict = "definition" if ":" in relation else "proved"
            return Finding(verdict, "The notation binds both symbols to the same quantity.")
        if self.thorough and is_proved(scope, outcome.instances):
            return Finding("proved", "The two sides are equal symbolically.")
        points = f"{outcome.points} seeded points" if outcome.points > 1 else "its one value"
        detail = f"The two sides agree to {DIGITS} digits at {points}."
        return Finding("confirmed", detail, evidence={"points": outcome.points})


def _no_identity(placed: Placed, index: int, left: Node, right: Node) -> Finding | None:
    """The verdict on a link that defines, states a law or gives a figure."""
    members, symbols = placed.statement.members, placed.scope.symbols
    relation = members[index].relation
    for place, tree in placed.defined:
        if (place, index) in ((0, 1), (index, index)) and new_symbol(tree, placed):
            return Finding(
                "definition", "The notation file lacks this symbol, so it is taken as defined here."
            )
    match = symbols.find(left)
    if match and match.binding.role == "unchecked":
        return Finding("definition", f"It defines {match.binding.reason}.")
    if relation == r"\sim" and not (right.kind == "call" and right.parts[0] == NORMAL_LIMIT):
        return Finding("definition", "It states the law of a variable.")
    if is_figure(right) and is_variable(placed.scope, left):
        return Finding("definition", "It gives a variable a value.")
    return None


def _as_rounded(link: Link, relation: str, outcome: Outcome) -> Finding | None:
    """The verdict on a figure that is printed rounded, if it is one."""
    found = outcome.counterexample
    assert found
    is_constant = not free_symbols(found.instance.everything)
    for side, other in ((link.right, link.left), (link.left, link.right)):
        figure, scale = side, 1
        while figure.kind in ("negative", "percent"):
            figure, scale = figure.parts[0], scale * (100 if figure.kind == "percent" else 1)
        if figure.kind != "number" or not ("." in figure.text or relation == r"\approx"):
            continue
        if not is_constant:
            if other.is_symbol:
                raise Undecidable("it gives a figure for parameters that it does not state")
            continue
        if isinstance(found.left, NoValue) or isinstance(found.right, NoValue):
            return None
        unit = mp.mpf(10) ** -len(figure.text.partition(".")[2]) / scale
        if abs(found.left - found.right) <= unit * mp.mpf("0.5000001"):
            return Finding("confirmed", "The figure is right at its printed precision.")
        return None
    if relation == r"\approx":
        raise Undecidable("it is an approximation of no stated accuracy")
    return None


def _unreadable(error: Unreadable) -> Finding:
    return Finding("unreadable", error.reason, evidence={"line": error.line})


def _located(finding: Finding, lines: Lines) -> Finding:
    if finding.verdict != "unreadable":
        return finding
    line = finding.evidence["line"] or lines[0]
    return replace(finding, detail=f"Line {line}: {finding.detail}.", evidence={"line": line})
