"""The candidate corrections of a formula that is read with no notation.

They are the edits of `judging/edits.py`, the likeliest kind first, with the manuscript's own
letters as the symbols that an edit may bring in. The caller tests each for whether the formula then
holds.
"""

from collections.abc import Collection, Iterator, Sequence

import sympy as sp

from symloss.verify.audit.judging.edits import Edit, EditKind, EditRules, edits
from symloss.verify.audit.meaning.stated import symbols
from symloss.verify.latex.tree import EMPTY, Node

# Some edit makes almost any short formula true. These are the fewest nodes of a link for which a
# successful edit is no coincidence. They were set by trial on published documents.
LEAST_SIZE = 11
LEAST_SIZE_IF_SURE = 7  # where its functions or its law are not in question
LEAST_SIZE_OF_EQUATION = 13  # where it may be an equation to solve


def size(*trees: Node) -> int:
    """The number of nodes that are written."""
    return sum(node != EMPTY for tree in trees for node in tree.walk())


def typo_corrections(
    tree: Node, around: Sequence[Node], labels: Collection[str], free: Collection[sp.Symbol]
) -> Iterator[Edit]:
    """The edits of `tree`, the likeliest first.

    They may use the symbols of the trees `around` it, and the `free` variables that are plain
    letters. `labels` are the superscripts that are no exponents.
    """
    nodes = [node for whole in around for node in whole.walk()]
    functions = {node.parts[0] for node in nodes if node.kind == "call"}
    present = [
        symbols.split(node, labels)[0]
        for node in nodes
        if node.is_symbol and node not in functions and node.text not in ("e", r"\infty")
    ]
    names = sorted(variable.name for variable in free if type(variable) is sp.Symbol)
    others = [Node("name", name) for name in names if not set(name) & set("_^{")]
    rules = EditRules(list(dict.fromkeys(present)), others)
    for rule in (
        rules.signs,
        rules.omissions,
        rules.indices,
        rules.symbols,
        rules.powers,
        rules.factors,
    ):
        yield from filter(_is_plausible, edits(tree, rule))


def _is_plausible(edit: Edit) -> bool:
    """False for a star, a bar put on, x / x, and a new index for a sum's sign alone."""
    if edit.kind == EditKind.STAR:
        return False
    if edit.new.kind in ("accent", "fraction") and set(edit.new.parts) == {edit.old}:
        return False
    before, after = _summation_indices(edit.tree), _summation_indices(edit.result)
    return len(before) != len(after) or before == after


def _summation_indices(tree: Node) -> list[tuple[Node, ...]]:
    return [node.parts[0].parts[:1] for node in tree.walk() if node.kind == "big"]
