"""What is said of a refuted statement: where it fails, what is right, and what mends it."""

from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from itertools import islice
from typing import Any

import mpmath as mp
import sympy as sp

from symloss.derive.presenting.quantity import Quantity
from symloss.verify.audit.judging.findings import Ruling
from symloss.verify.audit.judging.mending import is_tautology
from symloss.verify.audit.judging.notated.comparing import (
    Comparer,
    Counterexample,
    Link,
    drawn_values,
)
from symloss.verify.audit.judging.notated.mends import mend
from symloss.verify.audit.meaning.notated.evaluation import NoValue
from symloss.verify.audit.meaning.values import Undecidable, variable
from symloss.verify.latex.printing import latex
from symloss.verify.latex.tree import Node

SHOWN_DIGITS = 10
# A longer formula is shown by its name.
MOST_SHOWN_PARTS = 1200
# A formula often holds for these values alone.
NEUTRAL = {"w0": Decimal(0), "c": Decimal(1)}


def stated(link: Link, relation: str) -> str:
    statement = f"{latex(link.left)} {relation} {latex(link.right)}"
    return r", \quad ".join([statement, *map(latex, link.conditions)])


def refuted(comparer: Comparer, found: Counterexample) -> Ruling:
    """The counterexample alone."""
    point = dict(drawn_values(comparer, found))
    where = "At " + ", ".join(f"{name} = {value}" for name, value in point.items()) + ", the"
    entry = f" in entry {found.place}" if found.place else ""
    left, right = _shown(found.left, found.right), _shown(found.right, found.left)
    detail = f"{where if point else 'The'} left side is {left} and the right side {right}{entry}."
    evidence = {"point": point, "left": _shown(found.left), "right": _shown(found.right)}
    return Ruling("refuted", detail, evidence=evidence | ({"entry": found.place} if entry else {}))


def remedy(
    comparer: Comparer, link: Link, relation: str, found: Counterexample, left_too: bool
) -> Ruling:
    """The counterexample with the special cases that hold, the right formula and any edit."""
    ruling = refuted(comparer, found)
    remarks, special_cases = [ruling.detail], {}
    for name, value in NEUTRAL.items():
        if variable(name) in _in_sight(comparer, found):
            special = Comparer(comparer.scope, {variable(name): value})
            with suppress(Undecidable):
                if failure := special.compare(link).counterexample:
                    special_cases[f"{name} = {value}"] = special, failure
                else:
                    remarks.append(f"It holds when {name} = {value}.")
    if mended := mend(comparer, link, found, left_too=left_too):
        edit, right = str(mended[0]), stated(mended[1], relation)
        return replace(ruling, detail=" ".join([*remarks, f"Mend {edit}."]), right=right, edit=edit)
    for case, (special, failure) in special_cases.items():
        if mended := mend(special, link, failure, left_too=False):
            remarks.append(f"When {case} it is mended by {mended[0]}.")
    right = _derived_formula(comparer, link.left, found)
    return replace(ruling, detail=" ".join(remarks), right=right)


def _derived_formula(comparer: Comparer, left: Node, found: Counterexample) -> str:
    """What the left side is, by the derivation, if that says more than the left side itself."""
    value = next(side for place, side, _ in found.instance.pairs if place == found.place)
    notes = [f"{name} = {index}" for name, index in found.instance.indices]
    notes += [rf"\text{{entry {found.place}}}"] * bool(found.place)
    formula = _formula_of(comparer, value)
    if comparer.scope.is_drawn(value) or is_tautology(latex(left), formula):
        return ""
    return r", \quad ".join([f"{latex(left)} = {formula}", *notes])


def _formula_of(comparer: Comparer, value: sp.Expr) -> str:
    if value in comparer.scope.computed(value):
        value = comparer.scope.definition(value)
    written = value.xreplace({one: one.unevaluated() for one in value.atoms(Quantity)})
    is_long = next(islice(sp.preorder_traversal(written), MOST_SHOWN_PARTS, None), None) is not None
    names = {variable("lam"): r"\lambda", variable("weight"): "w"}
    return sp.latex(value if is_long else written, symbol_names=names)


def _in_sight(comparer: Comparer, found: Counterexample) -> set[sp.Basic]:
    """The variables of a statement, and those in the definition of one that is a side by itself."""
    sides = [side for _, *pair in found.instance.pairs for side in pair]
    sides += [
        comparer.scope.definition(one) for one in sides if one in comparer.scope.computed(one)
    ]
    return sp.Tuple(*sides).free_symbols


def _shown(value: Any, other: Any = None) -> str:
    """With enough digits to tell it from `other`; in full if there is none."""
    if isinstance(value, NoValue):
        return str(value)
    digits = SHOWN_DIGITS if other is not None else 32
    while (
        isinstance(other, mp.mpf)
        and digits < 40
        and mp.nstr(value, digits) == mp.nstr(other, digits)
    ):
        digits += 5
    return mp.nstr(value, digits)
