"""The smallest edit that makes a refuted statement hold."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from symloss.verify.audit.judging.edits import (
    Change,
    Edit,
    EditRule,
    EditRules,
    edits,
    is_tautology,
    rebuilt,
)
from symloss.verify.audit.judging.notated.comparison import Counterexample, Link, LinkComparer
from symloss.verify.audit.meaning.notated.evaluator import NoRealValue, OutsideDomain
from symloss.verify.audit.meaning.notated.scope import NeedsIndex
from symloss.verify.audit.meaning.values import Undecidable
from symloss.verify.latex.printing import latex
from symloss.verify.latex.tree import EMPTY, Node, make

MOST_PARTS = 1000
MOST_EDITS = 2500
MOST_EDITS_IN_INTEGRALS = 100


def repair(
    comparer: LinkComparer, link: Link, found: Counterexample, *, left_too: bool
) -> tuple[Edit, Link] | None:
    """An edit of the right side or, if `left_too`, the left, after which the link holds."""
    sides = ("right", "left") if left_too else ("right",)
    if sum(1 for side in sides for _ in getattr(link, side).walk()) > MOST_PARTS:
        return None
    tried = set()
    rules = _NotationRules(comparer, link).in_order
    candidates = (
        (side, edit)
        for rule in rules
        for side in sides
        for edit in edits(getattr(link, side), rule)
    )
    for side, edit in _cheapest_first(islice(candidates, MOST_EDITS), link):
        repaired = replace(link, **{side: edit.result})  # type: ignore[arg-type]
        if repaired in tried or _says_nothing(repaired):
            continue
        tried.add(repaired)
        try:
            if (
                not comparer.fails_at(repaired, found)
                and not comparer.compare(repaired).counterexample
            ):
                return edit, repaired
        except (
            ValueError,
            TypeError,
            ArithmeticError,
            Undecidable,
            NeedsIndex,
            NoRealValue,
            OutsideDomain,
        ):
            continue
    return None


def _says_nothing(link: Link) -> bool:
    return link.left == link.right or is_tautology(latex(link.left), latex(link.right))


def _cheapest_first(
    candidates: Iterator[tuple[str, Edit]], link: Link
) -> Iterator[tuple[str, Edit]]:
    """An edit inside an integral costs a quadrature, so such edits come last, and few."""
    known = {part for side in (link.left, link.right) for part in side.walk()}
    costly = []
    for side, edit in candidates:
        if any(part.kind == "integral" and part not in known for part in edit.result.walk()):
            costly.append((side, edit))
        else:
            yield side, edit
    yield from costly[:MOST_EDITS_IN_INTEGRALS]


class _NotationRules(EditRules):
    def __init__(self, comparer: LinkComparer, link: Link) -> None:
        find = comparer.scope.symbols.find
        parts = [part for side in (link.right, link.left) for part in side.walk()]
        own = list(dict.fromkeys(part for part in parts if part.is_symbol and find(part)))
        variables = [
            binding.pattern
            for bindings in comparer.scope.symbols.by_root.values()
            for binding in bindings
            if binding.pattern.is_symbol
            and not binding.holes
            and [one.text for one in binding.meanings]
            in (["w0"], ["sigma"], ["theta"], ["c"], ["n"])
        ]
        super().__init__(own, variables)
        self.shift = [
            one
            for one in variables
            if (found := find(one)) and found.binding.meanings[0].text == "w0"
        ]
        self.in_order: list[EditRule] = [
            self.signs,
            self.indices,
            self.omissions,
            self.powers,
            self.shifts,
            self.factors,
            self.symbols,
        ]

    def shifts(self, part: Node, parent: Node) -> Iterator[Change]:
        for shift in self.shift:
            if parent == EMPTY:
                yield "a term", rebuilt(make("sum"), [shift, part])
            elif part in self.own and part != shift and parent.kind != "script":
                yield "a shift", make("sum", part, make("negative", shift))
