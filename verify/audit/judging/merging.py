"""Which of two judges has the last word on a link: the notation's, or the manuscript's own."""

import math
import re
from collections import defaultdict, deque
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace

from symloss.verify.audit.judging.findings import PASSES, Finding, Ruling
from symloss.verify.audit.judging.notated.rulings import Judged
from symloss.verify.audit.meaning.notated.mentions import bare
from symloss.verify.audit.meaning.notated.placing import Placed, is_variable
from symloss.verify.claim import VERDICTS
from symloss.verify.latex.cutting import Formula
from symloss.verify.latex.printing import latex
from symloss.verify.latex.tree import Node

_CHECKED = (*PASSES, "refuted")


@dataclass(frozen=True)
class _Link:
    """`yields_to` are the other judge's verdicts that replace this one.

    `meant` are its symbols that the notation gives a meaning, of which the other judge knows none.
    """

    finding: Finding
    yields_to: Collection[str] = ()
    meant: Sequence[str] = ()


def merged(
    judged: Sequence[Judged], judge_alone: Callable[[Collection[Formula]], list[Finding]]
) -> list[Finding]:
    """The notation's findings, with those of `judge_alone` where the notation falls short."""
    by_formula: dict[Formula, list[_Link]] = defaultdict(list)
    for one in judged:
        by_formula[one.placed.statement.formula].append(_link(one))
    wanted = {formula for formula, links in by_formula.items() if any(x.yields_to for x in links)}
    others: dict[Formula, list[Finding]] = defaultdict(list)
    for finding in judge_alone(wanted) if wanted else ():
        others[finding.statement.formula].append(finding)
    return [one for formula, links in by_formula.items() for one in _merge(links, others[formula])]


def _link(judged: Judged) -> _Link:
    placed, ruling, members = judged.placed, judged.ruling, judged.placed.statement.members
    trees = [one.tree for one in members[: judged.index + 1] if isinstance(one.tree, Node)]
    known = [(symbol, match) for symbol, match in placed.mentions(trees) if match]
    given = [symbol for symbol, match in known if match.binding.role != "defined"]
    meant = [latex(bare(symbol)) for symbol in given if not is_variable(placed.scope, symbol)]
    if ruling.verdict in PASSES:
        if given and not meant:
            # It may pass for an identity, and hold only where the notation draws its points.
            names = ", ".join(dict.fromkeys(f"${latex(bare(one))}$" for one in given))
            ruling = replace(ruling, assumed=(*ruling.assumed, f"the notation's range of {names}"))
        return _Link(replace(judged.finding, ruling=ruling))
    is_refuted = ruling.verdict == "refuted"
    yields_to: Collection[str] = ()
    if ruling.verdict == "unreadable":
        # What the notation gives a meaning is not the manuscript's to define.
        yields_to = _CHECKED if _symbols(placed, 0) & {*meant} else VERDICTS
    elif ruling.trusted and placed.adopts(judged.index):
        yields_to = _CHECKED if given else VERDICTS
    elif is_refuted and not known and _is_near_miss(ruling):
        # pi = 0.3 may set a probability, but pi = 3.1417 is about the constant.
        yields_to = PASSES
    elif not given or (is_refuted and any(match.binding.is_contested for _, match in known)):
        yields_to = VERDICTS
    elif ruling.verdict == "undecided":
        yields_to = PASSES if meant else _CHECKED
    elif is_refuted and not (meant or ruling.edit):
        # Of variables alone, and some on one side only, it may be an equation to solve.
        is_lopsided = _symbols(placed, 0) != _symbols(placed, judged.index)
        yields_to = ("definition",) if is_lopsided else ()
    return _Link(judged.finding, yields_to, tuple(dict.fromkeys(meant)))


def _is_near_miss(ruling: Ruling) -> bool:
    try:
        left, right = (float(ruling.evidence[side]) for side in ("left", "right"))
    except (KeyError, ValueError):
        return False
    return math.isclose(left, right, rel_tol=0.01)


def _symbols(placed: Placed, index: int) -> set[str]:
    """Those of one member."""
    tree = placed.statement.members[index].tree
    found = placed.mentions([tree]) if isinstance(tree, Node) else ()
    return {latex(bare(symbol)) for symbol, _ in found}


def _merge(links: Sequence[_Link], others: Sequence[Finding]) -> Iterator[Finding]:
    if others and all(link.yields_to == VERDICTS and not link.meant for link in links):
        yield from others
        return
    # The two judges may part a formula into different statements.
    waiting: dict[tuple[int, str], deque[Finding]] = defaultdict(deque)
    for other in others:
        waiting[_key(other)].append(other)
    for link in links:
        queue = waiting[_key(link.finding)]
        rival = queue.popleft() if queue else None
        if rival and rival.ruling.verdict in link.yields_to:
            yield replace(rival, ruling=_without_notation(rival.ruling, link))
        else:
            yield link.finding


def _key(finding: Finding) -> tuple[int, str]:
    """The place of a link's right side in its chain, and its letters."""
    tree = finding.statement.members[finding.index].tree
    text = latex(tree) if isinstance(tree, Node) else ""
    return finding.index, re.sub(r"\\math[a-z]+|[\s{}]", "", text)


def _without_notation(ruling: Ruling, link: _Link) -> Ruling:
    if not link.meant or ruling.verdict not in _CHECKED:
        return ruling
    unused = "without what the notation says of " + ", ".join(f"${one}$" for one in link.meant)
    if ruling.verdict in PASSES:
        return replace(ruling, assumed=(*ruling.assumed, f"a reading {unused}"))
    own = link.finding.ruling
    detail = f"It fails if read {unused}. {own.detail}"
    return Ruling("undecided", detail, needs=own.needs)
