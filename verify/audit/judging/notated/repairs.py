"""Search for the one small edit that makes a refuted link hold, such as a changed sign.

A *link* is one relation of a statement with its two sides: a = b = c has two links.

The candidates come from `judging/edits.py`, the likeliest kind first. Each is tried at the known
counterexample with few digits, which rejects nearly all. Only one that survives is compared in
full. An edit that makes the link a tautology, such as x = x, does not count.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from symloss.verify.audit.errors import is_refusal
from symloss.verify.audit.judging.edits import (
    Change,
    Edit,
    EditKind,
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
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.printing import latex
from symloss.verify.latex.tree import EMPTY, Node, make

# A link of more nodes than this is not searched.
MOST_PARTS = 1000
MOST_EDITS = 2500
MOST_EDITS_IN_INTEGRALS = 100
# The notation's names for the variables that an author may have left out.
_OMITTED_VARIABLES = ("w0", "sigma", "theta", "c", "n")
# The ways in which an edited link turns out to have no meaning.
_MEANINGLESS = (Unreadable, Undecidable, NeedsIndex, NoRealValue, OutsideDomain)


def repair(
    comparer: LinkComparer, link: Link, found: Counterexample, *, left_too: bool
) -> tuple[Edit, Link] | None:
    """An edit of the right side or, if `left_too`, of either, with the link that then holds."""
    sides = ("right", "left") if left_too else ("right",)
    if sum(1 for side in sides for _ in getattr(link, side).walk()) > MOST_PARTS:
        return None
    tried = set()
    candidates = (
        (side, edit)
        for rule in _NotationRules(comparer, link).in_order
        for side in sides
        for edit in edits(getattr(link, side), rule)
    )
    for side, edit in _cheapest_first(islice(candidates, MOST_EDITS), link):
        if side == "right":
            edited = replace(link, right=edit.result)
        else:
            edited = replace(link, left=edit.result)
        if edited in tried:
            continue
        tried.add(edited)
        if edited.left != edited.right and _holds(comparer, edited, found):
            return edit, edited
    return None


def _holds(comparer: LinkComparer, link: Link, found: Counterexample) -> bool:
    """Whether an edited link holds and is no tautology. The cheapest test comes first."""
    try:
        if comparer.fails_at(link, found) or is_tautology(latex(link.left), latex(link.right)):
            return False
        return not comparer.compare(link).counterexample
    except _MEANINGLESS:
        return False
    except (ArithmeticError, TypeError, ValueError) as error:
        if not is_refusal(error):
            raise
        return False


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
    """The general rules, which may also bring in a model's variable or the shift w0."""

    def __init__(self, comparer: LinkComparer, link: Link) -> None:
        symbols = comparer.scope.symbols
        parts = [part for side in (link.right, link.left) for part in side.walk()]
        present = [part for part in parts if part.is_symbol and symbols.find(part)]
        variables = [
            binding.pattern
            for bindings in symbols.by_root.values()
            for binding in bindings
            if binding.pattern.is_symbol and not binding.holes
            if len(binding.meanings) == 1 and binding.meanings[0].text in _OMITTED_VARIABLES
        ]
        super().__init__(list(dict.fromkeys(present)), variables)
        self.shift_symbols = [
            symbol
            for symbol in variables
            if (match := symbols.find(symbol)) and match.binding.meanings[0].text == "w0"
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
        """Add the shift w0 to a whole side, or subtract it from a symbol."""
        for shift in self.shift_symbols:
            if parent == EMPTY:
                yield EditKind.TERM, rebuilt(make("sum"), [shift, part])
            elif part in self.present and part != shift and parent.kind != "script":
                yield EditKind.SHIFT, make("sum", part, make("negative", shift))
