"""Decide whether a manuscript is written in the notation of the bundled paper.

The bundled paper is the one on winsorized moments that symloss follows, and its *notation* says
what each of its symbols means. A manuscript is in that notation if it shares many displayed
formulas with the paper, as an edited copy does. It also is if it has symbols peculiar to the paper
and almost none that the paper lacks, as an excerpt does.

After a yes, the audit checks the manuscript's formulas with the paper's meanings. A wrong yes would
thus refute a stranger's right formulas, so letters that any author might use are no evidence. Nor
are the paper's own symbols among many foreign ones: a related paper may mean something else by
them.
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

# A copy shares at least this many displayed formulas with the paper.
FEWEST_SHARED = 3
# Of an excerpt's symbols, at least this share are the paper's.
LEAST_KNOWN = 0.9
# Symbols of which one is evidence enough, as `latex` prints them. Examples are c_{y,1},
# r_{2}(\gamma, \xi) and \Delta_{\bar{b}}.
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
    """Whether the formulas are those of a copy of the paper, or of an excerpt in its symbols."""
    displayed = _displayed(formulas)
    shared = len(displayed & _papers_displays())
    if shared >= FEWEST_SHARED and 2 * shared >= min(len(displayed), len(_papers_displays())):
        return True
    found = list(_mentions(formulas))
    # `match` is the paper's meaning of a symbol, or None. `bare` drops a symbol's arguments, since
    # a function in one section may be a variable in another.
    known = {bare(symbol) for symbol, match in found if match}
    every = {bare(symbol) for symbol, _ in found}
    return _are_distinctive(found) and len(known) >= LEAST_KNOWN * len(every)


def has_its_symbols(formulas: Sequence[Formula]) -> bool:
    """Whether the formulas use symbols peculiar to the paper, whatever others they use."""
    return _are_distinctive(_mentions(formulas))


def _are_distinctive(found: Iterable[Mention]) -> bool:
    known = [symbol for symbol, match in found if match]
    names = {latex(bare(symbol)) for symbol in known}
    is_any = any(_DISTINCTIVE.search(latex(symbol)) for symbol in known)
    return is_any or any(together <= names for together in _TOGETHER)


def _displayed(formulas: Sequence[Formula]) -> set[tuple[Node, ...]]:
    """The displayed equations as parse trees, so that layout and spelling do not count."""
    return {trees for formula in formulas if formula.display for trees in _statements(formula)}


@cache
def _papers_displays() -> set[tuple[Node, ...]]:
    return _displayed(paper.bundled_formulas())


def _statements(formula: Formula) -> Iterator[tuple[Node, ...]]:
    """The sides of each equation in a formula."""
    # No symbol is known to be a variable, so "x = 0" is an equation and not a side condition.
    for statement in read_statements(formula, paper.bundled_notation().words, lambda _: False):
        if statement.states_equality and len(statement.trees) > 1:
            yield tuple(statement.trees)


def _mentions(formulas: Sequence[Formula]) -> Iterator[Mention]:
    """Each symbol in the equations, with its meaning in the paper's notation or else None."""
    symbols = Symbols(
        binding for layer in paper.bundled_notation().layers for binding in layer.bindings
    )
    for tree in (tree for formula in formulas for trees in _statements(formula) for tree in trees):
        try:
            yield from mentions(resolve(tree, symbols.is_call), symbols)
        except Unreadable:
            continue
