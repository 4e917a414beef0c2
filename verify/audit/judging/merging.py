"""Which of two judges has the last word on a link: the notation's, or the manuscript's own."""

import math
import re
from collections import defaultdict, deque
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace

from symloss.verify.audit.judging.findings import PASSES, Decision, Finding
from symloss.verify.audit.judging.notated.judge import ScopedFinding
from symloss.verify.audit.meaning.notated.mentions import bare
from symloss.verify.audit.meaning.notated.scoped_statements import ScopedStatement, is_variable
from symloss.verify.claim import VERDICTS
from symloss.verify.latex.cutting import Formula
from symloss.verify.latex.printing import latex
from symloss.verify.latex.tree import Node

_CHECKED = (*PASSES, "refuted")


@dataclass(frozen=True)
class _Contest:
    """`overridden_by` are the other judge's verdicts that replace this one.

    `model_symbols` have a meaning in the notation, of which the other judge knows none.
    """

    finding: Finding
    overridden_by: Collection[str] = ()
    model_symbols: Sequence[str] = ()


def merged(
    judged: Sequence[ScopedFinding], judge_alone: Callable[[Collection[Formula]], list[Finding]]
) -> list[Finding]:
    """The notation's findings, with those of `judge_alone` where the notation falls short."""
    by_formula: dict[Formula, list[_Contest]] = defaultdict(list)
    for one in judged:
        by_formula[one.scoped.statement.formula].append(_link(one))
    wanted = {
        formula for formula, links in by_formula.items() if any(x.overridden_by for x in links)
    }
    others: dict[Formula, list[Finding]] = defaultdict(list)
    for finding in judge_alone(wanted) if wanted else ():
        others[finding.statement.formula].append(finding)
    return [one for formula, links in by_formula.items() for one in _merge(links, others[formula])]


def _link(judged: ScopedFinding) -> _Contest:
    scoped, decision, members = judged.scoped, judged.decision, judged.scoped.statement.members
    trees = [one.tree for one in members[: judged.index + 1] if isinstance(one.tree, Node)]
    known = [(symbol, match) for symbol, match in scoped.mentions(trees) if match]
    given = [symbol for symbol, match in known if match.binding.role != "defined"]
    model_symbols = [
        latex(bare(symbol)) for symbol in given if not is_variable(scoped.scope, symbol)
    ]
    if decision.verdict in PASSES:
        if given and not model_symbols:
            # It may pass for an identity, and hold only where the notation draws its points.
            names = ", ".join(dict.fromkeys(f"${latex(bare(one))}$" for one in given))
            decision = replace(
                decision, assumed=(*decision.assumed, f"the notation's range of {names}")
            )
        return _Contest(replace(judged.finding, decision=decision))
    is_refuted = decision.verdict == "refuted"
    overridden_by: Collection[str] = ()
    if decision.verdict == "unreadable":
        # What the notation gives a meaning is not the manuscript's to define.
        overridden_by = _CHECKED if _symbols(scoped, 0) & {*model_symbols} else VERDICTS
    elif decision.trusted and scoped.adopts(judged.index):
        overridden_by = _CHECKED if given else VERDICTS
    elif is_refuted and not known and _is_near_miss(decision):
        # pi = 0.3 may set a probability, but pi = 3.1417 is about the constant.
        overridden_by = PASSES
    elif not given or (is_refuted and any(match.binding.is_contested for _, match in known)):
        overridden_by = VERDICTS
    elif decision.verdict == "undecided":
        overridden_by = PASSES if model_symbols else _CHECKED
    elif is_refuted and not (model_symbols or decision.edit):
        # Of variables alone, and some on one side only, it may be an equation to solve.
        is_lopsided = _symbols(scoped, 0) != _symbols(scoped, judged.index)
        overridden_by = ("definition",) if is_lopsided else ()
    return _Contest(judged.finding, overridden_by, tuple(dict.fromkeys(model_symbols)))


def _is_near_miss(decision: Decision) -> bool:
    try:
        left, right = (float(decision.evidence[side]) for side in ("left", "right"))
    except (KeyError, ValueError):
        return False
    return math.isclose(left, right, rel_tol=0.01)


def _symbols(scoped: ScopedStatement, index: int) -> set[str]:
    """Those of one member."""
    tree = scoped.statement.members[index].tree
    found = scoped.mentions([tree]) if isinstance(tree, Node) else ()
    return {latex(bare(symbol)) for symbol, _ in found}


def _merge(links: Sequence[_Contest], others: Sequence[Finding]) -> Iterator[Finding]:
    if others and all(link.overridden_by == VERDICTS and not link.model_symbols for link in links):
        yield from others
        return
    # The two judges may part a formula into different statements.
    waiting: dict[tuple[int, str], deque[Finding]] = defaultdict(deque)
    for other in others:
        waiting[_key(other)].append(other)
    for link in links:
        queue = waiting[_key(link.finding)]
        rival = queue.popleft() if queue else None
        if rival and rival.decision.verdict in link.overridden_by:
            yield replace(rival, decision=_without_notation(rival.decision, link))
        else:
            yield link.finding


def _key(finding: Finding) -> tuple[int, str]:
    """The place of a link's right side in its chain, and its letters."""
    tree = finding.statement.members[finding.index].tree
    text = latex(tree) if isinstance(tree, Node) else ""
    return finding.index, re.sub(r"\\math[a-z]+|[\s{}]", "", text)


def _without_notation(decision: Decision, link: _Contest) -> Decision:
    if not link.model_symbols or decision.verdict not in _CHECKED:
        return decision
    unused = "without what the notation says of " + ", ".join(
        f"${one}$" for one in link.model_symbols
    )
    if decision.verdict in PASSES:
        return replace(decision, assumed=(*decision.assumed, f"a reading {unused}"))
    own = link.finding.decision
    detail = f"It fails if read {unused}. {own.detail}"
    return Decision("undecided", detail, needs=own.needs)
