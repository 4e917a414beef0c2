"""What is said of a refuted statement: where it fails, what is right, and what mends it."""

from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from itertools import islice
from typing import Any

import mpmath as mp
import sympy as sp

from symloss.derive.presenting.quantity import Quantity
from symloss.verify.audit.judging.edits import is_tautology
from symloss.verify.audit.judging.findings import Decision
from symloss.verify.audit.judging.notated.comparison import (
    Counterexample,
    Link,
    LinkComparer,
    drawn_values,
)
from symloss.verify.audit.judging.notated.repairs import repair
from symloss.verify.audit.meaning.notated.evaluator import NoRealValue
from symloss.verify.audit.meaning.values import Undecidable, variable
from symloss.verify.latex.printing import latex
from symloss.verify.latex.tree import Node

SHOWN_DIGITS = 10
# A longer formula is shown by its name.
MOST_SHOWN_PARTS = 1200
# A formula often holds for these values alone.
NEUTRAL = {"w0": Decimal(0), "c": Decimal(1)}


def link_latex(link: Link, relation: str) -> str:
    statement = f"{latex(link.left)} {relation} {latex(link.right)}"
    return r", \quad ".join([statement, *map(latex, link.conditions)])


def refuted(comparer: LinkComparer, found: Counterexample) -> Decision:
    """The counterexample alone."""
    point = dict(drawn_values(comparer, found))
    where = "At " + ", ".join(f"{name} = {value}" for name, value in point.items()) + ", the"
    entry = f" in entry {found.place}" if found.place else ""
    left, right = _shown(found.left, found.right), _shown(found.right, found.left)
    detail = f"{where if point else 'The'} left side is {left} and the right side {right}{entry}."
    evidence = {"point": point, "left": _shown(found.left), "right": _shown(found.right)}
    return Decision(
        "refuted", detail, evidence=evidence | ({"entry": found.place} if entry else {})
    )


def explain_refutation(
    comparer: LinkComparer, link: Link, relation: str, found: Counterexample, left_too: bool
) -> Decision:
    """The counterexample with the special cases that hold, the right formula and any edit."""
    decision = refuted(comparer, found)
    remarks, special_cases = [decision.detail], {}
    for name, value in NEUTRAL.items():
        if variable(name) in _visible_variables(comparer, found):
            special = LinkComparer(comparer.scope, {variable(name): value})
            with suppress(Undecidable):
                if failure := special.compare(link).counterexample:
                    special_cases[f"{name} = {value}"] = special, failure
                else:
                    remarks.append(f"It holds when {name} = {value}.")
    if repaired := repair(comparer, link, found, left_too=left_too):
        edit, right = str(repaired[0]), link_latex(repaired[1], relation)
        return replace(
            decision, detail=" ".join([*remarks, f"Mend {edit}."]), right=right, edit=edit
        )
    for case, (special, failure) in special_cases.items():
        if repaired := repair(special, link, failure, left_too=False):
            remarks.append(f"When {case} it is mended by {repaired[0]}.")
    right = _derived_formula(comparer, link.left, found)
    return replace(decision, detail=" ".join(remarks), right=right)


def _derived_formula(comparer: LinkComparer, left: Node, found: Counterexample) -> str:
    """What the left side is, by the derivation, if that says more than the left side itself."""
    value = next(side for place, side, _ in found.instance.pairs if place == found.place)
    notes = [f"{name} = {index}" for name, index in found.instance.indices]
    notes += [rf"\text{{entry {found.place}}}"] * bool(found.place)
    formula = _formula_of(comparer, value)
    if comparer.scope.is_drawn(value) or is_tautology(latex(left), formula):
        return ""
    return r", \quad ".join([f"{latex(left)} = {formula}", *notes])


def _formula_of(comparer: LinkComparer, value: sp.Expr) -> str:
    if value in comparer.scope.computed(value):
        value = comparer.scope.definition(value)
    written = value.xreplace({one: one.unevaluated() for one in value.atoms(Quantity)})
    is_long = next(islice(sp.preorder_traversal(written), MOST_SHOWN_PARTS, None), None) is not None
    names = {variable("lam"): r"\lambda", variable("weight"): "w"}
    return sp.latex(value if is_long else written, symbol_names=names)


def _visible_variables(comparer: LinkComparer, found: Counterexample) -> set[sp.Basic]:
    """The variables of a statement, and those in the definition of one that is a side by itself."""
    sides = [side for _, *pair in found.instance.pairs for side in pair]
    sides += [
        comparer.scope.definition(one) for one in sides if one in comparer.scope.computed(one)
    ]
    return sp.Tuple(*sides).free_symbols


def _shown(value: Any, other: Any = None) -> str:
    """With enough digits to tell it from `other`; in full if there is none."""
    if isinstance(value, NoRealValue):
        return str(value)
    digits = SHOWN_DIGITS if other is not None else 32
    while (
        isinstance(other, mp.mpf)
        and digits < 40
        and mp.nstr(value, digits) == mp.nstr(other, digits)
    ):
        digits += 5
    return mp.nstr(value, digits)
