"""The slips of the hand that may part a formula from a true one."""

from collections.abc import Collection, Iterator, Sequence

import sympy as sp

from symloss.verify.audit.judging.edits import Edit, EditRules, edits
from symloss.verify.audit.meaning.stated import symbols
from symloss.verify.latex.tree import EMPTY, Node

# The nodes of a link in which a mend is no coincidence: if its functions or its law are sure, if
# they are not, and if it may be an equation to solve.
LEAST_SIZE_IF_SURE, LEAST_SIZE, LEAST_SIZE_OF_EQUATION = 7, 11, 13


def size(*trees: Node) -> int:
    return sum(one != EMPTY for tree in trees for one in tree.walk())


def typo_corrections(
    tree: Node, around: Sequence[Node], labels: Collection[str], free: Collection[sp.Symbol]
) -> Iterator[Edit]:
    """The edits of `tree`, likeliest first, with the symbols `around` it and the `free` ones."""
    parts = [one for whole in around for one in whole.walk()]
    called = {one.parts[0] for one in parts if one.kind == "call"}
    own = [
        symbols.split(one, labels)[0]
        for one in parts
        if one.is_symbol and one not in called and one.text not in ("e", r"\infty")
    ]
    names = sorted(one.name for one in free if type(one) is sp.Symbol)
    others = [Node("name", one) for one in names if not set(one) & set("_^{")]
    rules = EditRules(list(dict.fromkeys(own)), others)
    for rule in (
        rules.signs,
        rules.omissions,
        rules.indices,
        rules.symbols,
        rules.powers,
        rules.factors,
    ):
        yield from (one for one in edits(tree, rule) if one.kind != "a star" and not _is_idle(one))


def _is_idle(edit: Edit) -> bool:
    """Whether it is no slip to suspect: a bar put on, x / x, or a new index for a sum alone."""
    before, after = (
        [one.parts[0].parts[:1] for one in tree.walk() if one.kind == "big"]
        for tree in (edit.tree, edit.result)
    )
    if len(before) == len(after) and before != after:
        return True
    return edit.new.kind in ("accent", "fraction") and set(edit.new.parts) == {edit.old}
