"""What is said of a refuted statement: where it fails, what is right, and the edit that mends it."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import mpmath as mp
import sympy as sp

from symloss.derive.bounded import attempt
from symloss.verify.audit.claim import Verdict
from symloss.verify.audit.comparing import Comparer, Counterexample, Link, drawn_values
from symloss.verify.audit.evaluation import NoValue
from symloss.verify.audit.mending import mend
from symloss.verify.audit.proving import explicit
from symloss.verify.audit.values import Undecidable, variable
from symloss.verify.latex.printing import latex
from symloss.verify.latex.tree import Node

SHOWN_DIGITS = 10
LONGEST_FORMULA = 1500
# A formula often holds for these values alone.
NEUTRAL = {"w0": Decimal(0), "c": Decimal(1)}


@dataclass(frozen=True)
class Finding:
    verdict: Verdict
    detail: str
    right: str = ""
    edit: str = ""
    evidence: dict[str, Any] = field(default_factory=dict)


def stated(left: Node, relation: str, right: Node, conditions: tuple[Node, ...] = ()) -> str:
    return r", \quad ".join([f"{latex(left)} {relation} {latex(right)}", *map(latex, conditions)])


def refuted(comparer: Comparer, found: Counterexample) -> Finding:
    """The counterexample alone."""
    point = dict(drawn_values(comparer, found))
    where = "At " + ", ".join(f"{name} = {value}" for name, value in point.items()) + ", the"
    entry = f" in entry {found.place}" if found.place else ""
    left, right = _shown(found.left, found.right), _shown(found.right, found.left)
    detail = f"{where if point else 'The'} left side is {left} and the right side {right}{entry}."
    evidence = {"point": point, "left": _shown(found.left), "right": _shown(found.right)}
    return Finding("refuted", detail, evidence=evidence | ({"entry": found.place} if entry else {}))


def remedy(
    comparer: Comparer, link: Link, relation: str, found: Counterexample, *, left_too: bool
) -> Finding:
    """`detail` holds what is to be added to that of the counterexample."""
    neutral = {
        f"{name} = {value}": Comparer(comparer.scope, {variable(name): value})
        for name, value in NEUTRAL.items()
        if variable(name) in _in_sight(comparer, found)
    }
    failures = {}
    for case, special in neutral.items():
        try:
            failures[case] = special.compare(link).counterexample
        except Undecidable:
            continue
    remarks = [f"It holds when {case}." for case, failure in failures.items() if not failure]
    if mended := mend(comparer, link, found, left_too=left_too):
        edit, whole = mended
        right = stated(whole.left, relation, whole.right, whole.conditions)
        return Finding("refuted", " ".join([*remarks, f"Mend {edit}."]), right, str(edit))
    case = "w0 = 0"
    if (failure := failures.get(case)) and (
        mended := mend(neutral[case], link, failure, left_too=False)
    ):
        remarks.append(f"When {case} it is mended by {mended[0]}.")
    return Finding("refuted", " ".join(remarks), derived_formula(comparer, link.left, found))


def derived_formula(comparer: Comparer, left: Node, found: Counterexample) -> str:
    """What the left side is, by the derivation."""
    value = next(side for place, side, _ in found.instance.pairs if place == found.place)
    notes = [f"{name} = {index}" for name, index in found.instance.indices]
    notes += [rf"\text{{entry {found.place}}}"] * bool(found.place)
    return r", \quad ".join([f"{latex(left)} = {formula_of(comparer, value)}", *notes])


def formula_of(comparer: Comparer, value: sp.Expr) -> str:
    if value in comparer.scope.computed(value):
        value = comparer.scope.definition(value)
    names = {variable("lam"): r"\lambda", variable("weight"): "w"}
    written = attempt(lambda: sp.latex(explicit(value), symbol_names=names), budget=500_000)
    return (
        written
        if written and len(written) <= LONGEST_FORMULA
        else sp.latex(value, symbol_names=names)
    )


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
