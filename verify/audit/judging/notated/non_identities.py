"""Equals signs that claim no identity: definitions, laws, settings and rounded figures."""

import mpmath as mp

from symloss.verify.audit.judging.findings import Ruling
from symloss.verify.audit.judging.notated.comparing import Counterexample, Link
from symloss.verify.audit.meaning.notated.evaluation import NoValue, free_symbols
from symloss.verify.audit.meaning.notated.mentions import NORMAL_LIMIT
from symloss.verify.audit.meaning.notated.placing import Placed, is_variable
from symloss.verify.audit.meaning.notated.scope import Scope
from symloss.verify.audit.meaning.statements import is_figure
from symloss.verify.latex.tree import Node

APPROXIMATELY = r"\approx"
_SETTING = Ruling("definition", "It gives a variable a value.", trusted=True)


def by_its_form(placed: Placed, index: int, link: Link) -> Ruling | None:
    """The verdict on a link that is not to be compared at all."""
    if placed.adopts(index):
        reason = "The notation file lacks this symbol, so it is taken as defined here."
        return Ruling("definition", reason, trusted=True)
    match = placed.scope.symbols.find(link.left)
    if match and match.binding.role == "unchecked":
        return Ruling("definition", f"It defines {match.binding.reason}.", trusted=True)
    is_limit_law = link.right.kind == "call" and link.right.parts[0] == NORMAL_LIMIT
    if placed.statement.members[index].relation == r"\sim" and not is_limit_law:
        return Ruling("definition", "It states the law of a variable.", trusted=True)
    return _SETTING if is_figure(link.right) and is_variable(placed.scope, link.left) else None


def excuse(
    scope: Scope, link: Link, relation: str, found: Counterexample, *, inline: bool
) -> Ruling | None:
    """The verdict on a link whose sides differ, if it never meant them to be equal throughout."""
    unit = _last_place(link.right, relation) or _last_place(link.left, relation)
    if not free_symbols(found.instance.everything):
        has_values = not (isinstance(found.left, NoValue) or isinstance(found.right, NoValue))
        if unit and has_values and abs(found.left - found.right) <= unit * mp.mpf("0.5000001"):
            return Ruling("confirmed", "The figure is right at its printed precision.")
        if unit:
            return None
    elif (unit and link.left.is_symbol) or (inline and is_figure(link.right)):
        return Ruling("undecided", "It gives a figure for values that it does not state.")
    if relation == APPROXIMATELY:
        return Ruling("undecided", "It is an approximation of no stated accuracy.")
    return as_setting(scope, link, found) if inline else None


def as_setting(scope: Scope, link: Link, found: Counterexample) -> Ruling | None:
    """A variable that ranges freely equals nothing that lacks it, so this is no identity."""
    _, left, right = found.instance.pairs[0]
    return (
        _SETTING if is_variable(scope, link.left) and not scope.expanded(right).has(left) else None
    )


def _last_place(figure: Node, relation: str) -> mp.mpf:
    """The worth of the last digit of a rounded figure, and 0 for anything else."""
    scale = 1
    while figure.kind in ("negative", "percent"):
        figure, scale = figure.parts[0], scale * (100 if figure.kind == "percent" else 1)
    if figure.kind != "number" or not ("." in figure.text or relation == APPROXIMATELY):
        return mp.mpf(0)
    return mp.mpf(10) ** -len(figure.text.partition(".")[2]) / scale
