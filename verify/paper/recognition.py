"""Whether a manuscript is the paper, an edited copy of it, or an excerpt in its symbols.

A wrong yes would refute a stranger's right formulas, so letters that any author might use are no
evidence. Nor are the paper's own symbols among many foreign ones: a related paper may mean
something else by them.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache

from symloss.verify import paper
from symloss.verify.audit.meaning.notated.mentions import Mention, bare, mentions
from symloss.verify.audit.meaning.patterns import Symbols
from symloss.verify.audit.meaning.statements import read_statements
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.cutting import Formula
from symloss.verify.latex.printing import latex
from symloss.verify.latex.resolving import resolve
from symloss.verify.latex.tree import Node

FEWEST_SHARED = 3
LEAST_KNOWN = 0.9
_DISTINCTIVE = re.compile(
    r"MWM|PHDRM|(?:\bc|W\}?|\\Omega)_\{[yz],|_\{[yz],\\mathrm\{MLE|\(\\Phi, a, b"
    r"|(?:\br|\\psi)_\{[123]\}\(\\gamma, \\xi\)|\\Delta_\{\\bar\{b\}\}|\\hat\{s\}_\{[EP]\}\^\{\*\}"
)
# Common one by one, and distinctive together.
_TOGETHER = (
    {"w_{0}", r"\theta", r"\sigma", r"\Phi"},
    {"Y_{w}", "Z_{w}", "c", "d"},
    {r"\Omega_{1}", r"\gamma", r"\xi", r"\phi"},
    {r"\Omega_{2}", r"\gamma", r"\xi", r"\phi"},
)


def is_in_its_notation(formulas: Sequence[Formula]) -> bool:
    own = _displayed(formulas)
    shared = len(own & _papers_displays())
    if shared >= FEWEST_SHARED and 2 * shared >= min(len(own), len(_papers_displays())):
        return True
    found = list(_mentions(formulas))
    # A symbol that is a function in one section may be a variable in another.
    known = {bare(symbol) for symbol, match in found if match}
    every = {bare(symbol) for symbol, _ in found}
    return _are_distinctive(found) and len(known) >= LEAST_KNOWN * len(every)


def has_its_symbols(formulas: Sequence[Formula]) -> bool:
    return _are_distinctive(_mentions(formulas))


def _are_distinctive(found: Iterable[Mention]) -> bool:
    known = [symbol for symbol, match in found if match]
    names = {latex(bare(symbol)) for symbol in known}
    is_any = any(_DISTINCTIVE.search(latex(symbol)) for symbol in known)
    return is_any or any(together <= names for together in _TOGETHER)


def _displayed(formulas: Sequence[Formula]) -> set[tuple[Node, ...]]:
    """Parsed, so that layout and spelling do not count."""
    return {trees for one in formulas if one.display for trees in _statements(one)}


@cache
def _papers_displays() -> set[tuple[Node, ...]]:
    return _displayed(paper.bundled_formulas())


def _statements(formula: Formula) -> Iterator[tuple[Node, ...]]:
    for statement in read_statements(formula, paper.bundled_notation().words, lambda _: False):
        if statement.states_equality and len(statement.trees) > 1:
            yield tuple(statement.trees)


def _mentions(formulas: Sequence[Formula]) -> Iterator[Mention]:
    symbols = Symbols(one for layer in paper.bundled_notation().layers for one in layer.bindings)
    for tree in (tree for one in formulas for trees in _statements(one) for tree in trees):
        try:
            yield from mentions(resolve(tree, symbols.is_call), symbols)
        except Unreadable:
            continue
