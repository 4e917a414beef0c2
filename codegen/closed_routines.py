"""Closed forms of the plain risk measures in floats, each with a bound on its own rounding.

The runtime takes a value whose bound is small, and otherwise integrates. A form therefore need not
be accurate everywhere: near a pole, past an underflow or where SciPy has no value, it gives way.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any

import mpmath as mp
import numpy as np
import sympy as sp

from symloss.codegen.printing.functions import function_source
from symloss.derive.closed_forms.domain import value_at
from symloss.derive.closed_forms.integrals import INCOMPLETE
from symloss.derive.presenting.derivation import Derivation
from symloss.derive.presenting.display import value_of
from symloss.derive.presenting.expand_law import is_law_function
from symloss.derive.presenting.unevaluated import inlined
from symloss.derive.reading.model import Model
from symloss.derive.tools.normal import NormalCdf, NormalQuantile
from symloss.derive.tools.special import Extended
from symloss.numeric.runtime.core import stable
from symloss.numeric.runtime.core.accuracy import _MOST_ROUNDINGS

MEASURES = {"mean": "mean", "tail_value_at_risk": "TVaR", "limited_mean": "limited mean"}
# What SciPy's special functions may be off by, in roundings.
SPECIAL = 100
AGREEMENT = 1e-12


@lru_cache(maxsize=32)
def closed_routines(model: Model) -> dict[str, str]:
    """The source for each measure that has a closed form which floats bear out."""
    found = {}
    for name in MEASURES:
        # What cannot be printed or differentiated is left to quadrature.
        with suppress(ValueError):
            found[name] = _routine(value_of(Derivation(model), name, {}, ()))
    return {name: source for name, source in found.items() if source}


def closed_routes(found: dict[str, str]) -> Iterator[tuple[str, str]]:
    if found:
        yield f"without a gradient: {', '.join(MEASURES[name] for name in found)}", "closed form"


def _routine(quantity: Any) -> str | None:
    case, inputs = quantity.cases()[-1], quantity.parameters
    formula = inlined(case.result, case.definitions)
    if not case.is_in_one_piece or any(map(is_law_function, formula.atoms(sp.Function))):
        return None
    domain = quantity.derivation.domain()
    # A formula knows nothing of a loss outside the support.
    lower, upper = dict(domain.ranges)[end := quantity.derivation.symbols["w"]]
    lower = getattr(getattr(quantity.derivation, "law", None), "lower", lower)
    inside = [
        sp.Gt(Extended(gap), 0)
        for gap in (end - lower, upper - end)
        if end in inputs and gap.is_finite
    ]
    value = sp.Piecewise(
        (formula, sp.And(*(one.canonical for one in case.needs), *inside)),
        (sp.nan, True),
        evaluate=False,
    )
    name = f"_closed_{quantity.function}"
    doc = f"The {MEASURES[quantity.function]} in closed form, and its relative error in roundings."
    scope = dict(vars(stable))
    exec(source := function_source(name, inputs, [value, _rounding(formula)], doc=doc), scope)
    errors = []
    for point in domain.points(formula):
        with np.errstate(all="ignore"):
            rough, rounding = scope[name](*(np.float64(point[one]) for one in inputs))
        if np.isfinite(rough) and rounding <= _MOST_ROUNDINGS:
            with mp.workdps(40):
                errors.append(abs(rough / value_at(formula, point) - 1))
    return source if errors and all(error < AGREEMENT for error in errors) else None


def _rounding(formula: sp.Expr) -> sp.Expr:
    """To first order: that of each operation, times how much the result depends on it."""
    if formula.is_Atom or formula.is_number:
        return sp.S.Zero
    own = [_rounding(part) for part in formula.args]
    if formula.is_Mul:
        return 1 + sp.Add(*own)
    if formula.is_Add:
        parts = (_size(part) * error for part, error in zip(formula.args, own, strict=True))
        return 1 + sp.Add(*parts) / _size(formula)
    is_special = isinstance(
        formula, (*INCOMPLETE, sp.gamma, sp.polygamma, NormalCdf, NormalQuantile)
    )
    total = sp.S(SPECIAL if is_special else 1)
    for index, (part, error) in enumerate(zip(formula.args, own, strict=True)):
        if error == 0:
            continue
        if formula.is_Pow:
            gain = formula.exp * (sp.log(_size(formula.base)) if index else 1)
        elif isinstance(formula, INCOMPLETE) and index < len(own) - 1:
            # SciPy has no derivative in a shape. The end to its power is what it is most like.
            gain = 1 + _size(part) * (1 + _size(sp.log(_size(formula.args[-1] * part))))
        else:
            gain = part * formula.fdiff(index + 1) / formula
        total += _size(gain) * error
    return total


def _size(value: sp.Expr) -> sp.Expr:
    return abs(value) if value.is_number else sp.Abs(value, evaluate=False)
