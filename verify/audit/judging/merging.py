"""Combine the findings of the two judges when a manuscript has a notation file.

A *notation* is the user's file that says what a paper's symbols mean. A *link* is one relation of a
statement with its two sides: a = b = c has two links.

The notation's judge has judged every link. For each of its verdicts, `_overriding_verdicts` says
which verdicts of the other judge, which reads only the text, would replace it. A pass is final. A
link in symbols that the notation lacks goes wholly to the other judge. A link that the other judge
refutes without knowing the model's symbols stays undecided.

An internal error of either judge is always reported.
"""

import math
import re
from collections import defaultdict, deque
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace

from symloss.verify.audit.judging.findings import CHECKED, PASSES, Decision, Finding
from symloss.verify.audit.judging.notated.judge import ScopedFinding
from symloss.verify.audit.meaning.notated.mentions import bare
from symloss.verify.audit.meaning.notated.scoped_statements import ScopedStatement, is_variable
from symloss.verify.audit.meaning.patterns import Binding
from symloss.verify.claim import VERDICTS
from symloss.verify.latex.cutting import Formula
from symloss.verify.latex.printing import latex
from symloss.verify.latex.tree import Node

# Two numbers this close, relative to their size, were meant to be the same number.
NEAR_MISS = 0.01


@dataclass(frozen=True)
class _Contest:
    """A finding of the notation's judge, and the other judge's verdicts that would override it.

    `model_symbols` are the link's symbols that the notation ties to the model, other than plain
    variables. The other judge knows nothing of their meaning.
    """

    finding: Finding
    overridden_by: Collection[str] = ()
    model_symbols: Sequence[str] = ()


def merged(
    judged: Sequence[ScopedFinding], judge_by_text: Callable[[Collection[Formula]], list[Finding]]
) -> list[Finding]:
    """The notation's findings, with those of `judge_by_text` where the notation falls short."""
    contests: dict[Formula, list[_Contest]] = defaultdict(list)
    for link in judged:
        contests[link.scoped.statement.formula].append(_contest(link))
    open_formulas = {
        formula for formula, links in contests.items() if any(link.overridden_by for link in links)
    }
    rivals: dict[Formula, list[Finding]] = defaultdict(list)
    if open_formulas:
        for finding in judge_by_text(open_formulas):
            rivals[finding.statement.formula].append(finding)
    return [
        finding for formula, links in contests.items() for finding in _merge(links, rivals[formula])
    ]


def _contest(judged: ScopedFinding) -> _Contest:
    scoped, decision = judged.scoped, judged.decision
    if decision.is_internal_error:
        return _Contest(judged.finding)
    members = scoped.statement.members[: judged.index + 1]
    trees = [member.tree for member in members if isinstance(member.tree, Node)]
    known = [(symbol, match) for symbol, match in scoped.mentions(trees) if match]
    # The others of `known` are defined by the manuscript.
    notated = [symbol for symbol, match in known if match.binding.role != "defined"]
    model_symbols = [
        latex(bare(symbol)) for symbol in notated if not is_variable(scoped.scope, symbol)
    ]
    if decision.verdict not in PASSES:
        bindings = [match.binding for _, match in known]
        overriding = _overriding_verdicts(judged, bindings, model_symbols)
        return _Contest(judged.finding, overriding, tuple(dict.fromkeys(model_symbols)))
    if notated and not model_symbols:
        # It may pass for an identity, and hold only where the notation draws its points.
        names = ", ".join(dict.fromkeys(f"${latex(bare(symbol))}$" for symbol in notated))
        assumed = (*decision.assumed, f"the notation's range of {names}")
        decision = replace(decision, assumed=assumed)
    return _Contest(replace(judged.finding, decision=decision))


def _overriding_verdicts(
    judged: ScopedFinding, bindings: Sequence[Binding], model_symbols: Sequence[str]
) -> Collection[str]:
    """The other judge's verdicts that replace this one. `bindings` are those of its symbols."""
    scoped, decision = judged.scoped, judged.decision
    uses_notation = any(binding.role != "defined" for binding in bindings)
    is_refuted = decision.verdict == "refuted"
    if decision.verdict == "unreadable":
        # What the notation gives a meaning is not the manuscript's to define.
        return CHECKED if _symbols(scoped, 0) & set(model_symbols) else VERDICTS
    if decision.trusted and scoped.adopts(judged.index):
        return CHECKED if uses_notation else VERDICTS
    if is_refuted and not bindings and _is_near_miss(decision):
        # pi = 0.3 may set a probability, but pi = 3.1417 is about the constant.
        return PASSES
    if not uses_notation or (is_refuted and any(binding.is_contested for binding in bindings)):
        return VERDICTS
    if decision.verdict == "undecided":
        return PASSES if model_symbols else CHECKED
    if is_refuted and not (model_symbols or decision.edit):
        # Of variables alone, and some on one side only, it may be an equation to solve.
        is_lopsided = _symbols(scoped, 0) != _symbols(scoped, judged.index)
        return ("definition",) if is_lopsided else ()
    return ()


def _is_near_miss(decision: Decision) -> bool:
    try:
        left, right = (float(decision.evidence[side]) for side in ("left", "right"))
    except (KeyError, ValueError):  # There is no counterexample, or a side has no value.
        return False
    return math.isclose(left, right, rel_tol=NEAR_MISS)


def _symbols(scoped: ScopedStatement, index: int) -> set[str]:
    """The symbols of the member at `index`, as LaTeX."""
    tree = scoped.statement.members[index].tree
    found = scoped.mentions([tree]) if isinstance(tree, Node) else ()
    return {latex(bare(symbol)) for symbol, _ in found}


def _merge(links: Sequence[_Contest], rivals: Sequence[Finding]) -> Iterator[Finding]:
    """The final findings on one formula."""
    if rivals and all(link.overridden_by == VERDICTS and not link.model_symbols for link in links):
        yield from rivals
        return
    # The two judges may split a formula into different statements, so links are paired by content.
    unpaired: dict[tuple[int, str], deque[Finding]] = defaultdict(deque)
    for finding in rivals:
        if not finding.decision.is_internal_error:
            unpaired[_key(finding)].append(finding)
    for link in links:
        queue = unpaired[_key(link.finding)]
        rival = queue.popleft() if queue else None
        if rival and rival.decision.verdict in link.overridden_by:
            yield replace(rival, decision=_without_notation(rival.decision, link))
        else:
            yield link.finding
    yield from (finding for finding in rivals if finding.decision.is_internal_error)


def _key(finding: Finding) -> tuple[int, str]:
    """The place of a link's right side in its chain, and its letters."""
    tree = finding.statement.members[finding.index].tree
    text = latex(tree) if isinstance(tree, Node) else ""
    return finding.index, re.sub(r"\\math[a-z]+|[\s{}]", "", text)


def _without_notation(decision: Decision, link: _Contest) -> Decision:
    """The other judge's decision, qualified if it ignored what the notation says of a symbol."""
    if not link.model_symbols or decision.verdict not in CHECKED:
        return decision
    unused = "without what the notation says of " + ", ".join(
        f"${symbol}$" for symbol in link.model_symbols
    )
    if decision.verdict in PASSES:
        return replace(decision, assumed=(*decision.assumed, f"a reading {unused}"))
    notated = link.finding.decision
    detail = f"It fails if read {unused}. {notated.detail}"
    return Decision("undecided", detail, needs=notated.needs)
