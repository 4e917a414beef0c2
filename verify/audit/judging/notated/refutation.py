"""Explain a refuted link: where it fails, when it holds, and what is right.

A *link* is one relation of a statement with its two sides: a = b = c has two links.

A full explanation reads: "At theta = 2, sigma = 1, w0 = 0.5, the left side is ... and the right
side .... It holds when w0 = 0. Mend a term: add $w_{0}$." The edit comes from `repairs.py`. If none
is found, the right formula is the one that the model derives for the left side.
"""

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

# In a sentence, in the JSON evidence, and at most, where more are needed to tell two values apart.
SHOWN_DIGITS, EVIDENCE_DIGITS, MOST_DIGITS = 10, 32, 40
# A longer formula is shown by its name.
MOST_SHOWN_PARTS = 1200
# A wrong formula often holds with no shift, or with no coinsurance.
NEUTRAL = {"w0": Decimal(0), "c": Decimal(1)}


def link_latex(link: Link, relation: str) -> str:
    """A link with its conditions, as a report shows it."""
    statement = f"{latex(link.left)} {relation} {latex(link.right)}"
    return r", \quad ".join([statement, *map(latex, link.conditions)])


def refuted(comparer: LinkComparer, found: Counterexample) -> Decision:
    """The refutation, with its counterexample and nothing else."""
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
    """The refutation, with the special cases that hold, the right formula and any edit.

    With `left_too`, the edit may be of the left side.
    """
    decision = refuted(comparer, found)
    remarks = [decision.detail]
    failing_cases = {}
    for name, value in NEUTRAL.items():
        if variable(name) in _visible_variables(comparer, found):
            special = LinkComparer(comparer.scope, {variable(name): value})
            with suppress(Undecidable):
                if failure := special.compare(link).counterexample:
                    failing_cases[f"{name} = {value}"] = special, failure
                else:
                    remarks.append(f"It holds when {name} = {value}.")
    if repaired := repair(comparer, link, found, left_too=left_too):
        edit, right_link = repaired
        detail = " ".join([*remarks, f"Mend {edit}."])
        return replace(
            decision, detail=detail, right=link_latex(right_link, relation), edit=str(edit)
        )
    # Of two errors, a special case may leave only one.
    for case, (special, failure) in failing_cases.items():
        if repaired := repair(special, link, failure, left_too=False):
            remarks.append(f"When {case} it is mended by {repaired[0]}.")
    right = _derived_formula(comparer, link.left, found)
    return replace(decision, detail=" ".join(remarks), right=right)


def _derived_formula(comparer: LinkComparer, left: Node, found: Counterexample) -> str:
    """What the left side is by the derivation, or "" if that only repeats the left side."""
    value = next(side for place, side, _ in found.instance.pairs if place == found.place)
    formula = _formula_of(comparer, value)
    if comparer.scope.is_drawn(value) or is_tautology(latex(left), formula):
        return ""
    notes = [f"{name} = {index}" for name, index in found.instance.indices]
    if found.place:
        notes.append(rf"\text{{entry {found.place}}}")
    return r", \quad ".join([f"{latex(left)} = {formula}", *notes])


def _formula_of(comparer: LinkComparer, value: sp.Expr) -> str:
    if value in comparer.scope.computed(value):
        value = comparer.scope.definition(value)
    written = value.xreplace(
        {quantity: quantity.unevaluated() for quantity in value.atoms(Quantity)}
    )
    is_long = next(islice(sp.preorder_traversal(written), MOST_SHOWN_PARTS, None), None) is not None
    names = {variable("lam"): r"\lambda", variable("weight"): "w"}
    return sp.latex(value if is_long else written, symbol_names=names)


def _visible_variables(comparer: LinkComparer, found: Counterexample) -> set[sp.Basic]:
    """The variables of a statement, and those in the definition of one that is a side by itself."""
    sides = [side for _, *pair in found.instance.pairs for side in pair]
    sides += [
        comparer.scope.definition(side) for side in sides if side in comparer.scope.computed(side)
    ]
    return sp.Tuple(*sides).free_symbols


def _shown(value: Any, other: Any = None) -> str:
    """A value with enough digits to tell it from `other`, or in full if there is no other."""
    if isinstance(value, NoRealValue):
        return str(value)
    digits = EVIDENCE_DIGITS if other is None else SHOWN_DIGITS
    if isinstance(other, mp.mpf):
        while digits < MOST_DIGITS and mp.nstr(value, digits) == mp.nstr(other, digits):
            digits += 5
    return mp.nstr(value, digits)
