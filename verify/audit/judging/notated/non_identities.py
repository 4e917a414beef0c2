"""Recognise the equals signs that claim no identity, and so must not be refuted.

Some show it by their form: the definition of a new symbol, X ~ N(0, 1), or d = 500. Others show it
only once their sides differ: Phi(1) = 0.8413 is right as rounded, and an inline u = theta / x gives
a variable a value.
"""

import mpmath as mp

from symloss.verify.audit.judging.findings import Decision
from symloss.verify.audit.judging.notated.comparison import Counterexample, Link
from symloss.verify.audit.meaning.notated.evaluator import NoRealValue, free_symbols
from symloss.verify.audit.meaning.notated.mentions import NORMAL_LIMIT
from symloss.verify.audit.meaning.notated.scope import Scope
from symloss.verify.audit.meaning.notated.scoped_statements import ScopedStatement, is_variable
from symloss.verify.audit.meaning.statements import is_figure
from symloss.verify.latex.tree import Node

APPROXIMATELY = r"\approx"
_SETTING = Decision("definition", "It gives a variable a value.", trusted=True)


def by_its_form(scoped: ScopedStatement, index: int, link: Link) -> Decision | None:
    """The decision on a link that is not to be compared at all, or None if it is."""
    if scoped.adopts(index):
        reason = "The notation file lacks this symbol, so it is taken as defined here."
        return Decision("definition", reason, trusted=True)
    match = scoped.scope.symbols.find(link.left)
    if match and match.binding.role == "unchecked":
        return Decision("definition", f"It defines {match.binding.reason}.", trusted=True)
    is_limit_law = link.right.kind == "call" and link.right.parts[0] == NORMAL_LIMIT
    if scoped.statement.members[index].relation == r"\sim" and not is_limit_law:
        return Decision("definition", "It states the law of a variable.", trusted=True)
    return _SETTING if is_figure(link.right) and is_variable(scoped.scope, link.left) else None


def by_its_values(
    scope: Scope, link: Link, relation: str, found: Counterexample, *, inline: bool
) -> Decision | None:
    """The decision on a link whose sides differ, if it never meant them to be equal throughout."""
    unit = _last_place(link.right, relation) or _last_place(link.left, relation)
    if not free_symbols(found.instance.everything):
        has_values = not (
            isinstance(found.left, NoRealValue) or isinstance(found.right, NoRealValue)
        )
        # Half a unit of the last place, with a margin for a figure that was exactly half-way.
        if unit and has_values and abs(found.left - found.right) <= unit * mp.mpf("0.5000001"):
            return Decision("confirmed", "The figure is right at its printed precision.")
        if unit:
            return None
    elif (unit and link.left.is_symbol) or (inline and is_figure(link.right)):
        return Decision("undecided", "It gives a figure for values that it does not state.")
    if relation == APPROXIMATELY:
        return Decision("undecided", "It is an approximation of no stated accuracy.")
    return as_setting(scope, link, found) if inline else None


def as_setting(scope: Scope, link: Link, found: Counterexample) -> Decision | None:
    """The decision that a link gives a variable a value, or None if it does not.

    A variable that ranges freely can equal nothing that lacks it, so such a link is no identity.
    """
    _, left, right = found.instance.pairs[0]
    return (
        _SETTING if is_variable(scope, link.left) and not scope.expanded(right).has(left) else None
    )


def _last_place(figure: Node, relation: str) -> mp.mpf:
    """The value of one unit in the last digit of a rounded figure, and 0 for anything else."""
    scale = 1
    while figure.kind in ("negative", "percent"):
        figure, scale = figure.parts[0], scale * (100 if figure.kind == "percent" else 1)
    if figure.kind != "number" or not ("." in figure.text or relation == APPROXIMATELY):
        return mp.mpf(0)
    return mp.mpf(10) ** -len(figure.text.partition(".")[2]) / scale
