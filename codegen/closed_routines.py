"""Closed forms of the mean, the TVaR and the limited mean, each with a bound on its rounding error.

Where `derive` finds a closed form, it is much faster than quadrature. It need not be accurate
everywhere. The generated function returns the value and a running error bound, and the runtime
integrates wherever the bound is large: near a pole, past an underflow, or where SciPy has no value.

The bound is a relative error, in *roundings*: multiples of the unit roundoff, 2^-53. A form is used
only if, at trial points where its bound is small, it agrees with its own value in mpmath.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any

import mpmath as mp
import numpy as np
import sympy as sp

from symloss.codegen.printing.functions import function_source
from symloss.codegen.printing.printer import FORMULA_ERRORS, UnprintableError
from symloss.derive.closed_forms.domain import value_at
from symloss.derive.closed_forms.integrals import INCOMPLETE
from symloss.derive.presenting.derivation import Derivation
from symloss.derive.presenting.display import value_of
from symloss.derive.presenting.expand_law import is_law_function
from symloss.derive.presenting.unevaluated import inlined
from symloss.derive.reading.model import Model
from symloss.derive.tools.faults import is_program_fault
from symloss.derive.tools.normal import NormalCdf, NormalQuantile
from symloss.derive.tools.special import Extended
from symloss.numeric.runtime.core import stable
from symloss.numeric.runtime.core.accuracy import _MOST_ROUNDINGS

# The public functions that may have a closed form, and what each is called in prose.
MEASURES = {"mean": "mean", "tail_value_at_risk": "TVaR", "limited_mean": "limited mean"}
# SciPy's special functions, and the roundings by which each may be off. Others are off by 1.
SPECIAL_FUNCTIONS = (*INCOMPLETE, sp.gamma, sp.polygamma, NormalCdf, NormalQuantile)
SPECIAL_ROUNDINGS = 100
# The relative error allowed at a trial point, against a value with this many digits.
TOLERANCE = 1e-12
TRIAL_DIGITS = 40


@lru_cache(maxsize=32)
def closed_routines(model: Model) -> dict[str, str]:
    """By the name of each measure that has a usable closed form, the source of its function."""
    sources = {}
    for name in MEASURES:
        try:
            source = _routine(value_of(Derivation(model), name, {}, ()))
        except ValueError as error:
            # What cannot be printed, or SymPy cannot differentiate, is left to quadrature.
            if is_program_fault(error) and not isinstance(error, UnprintableError):
                raise
            continue
        if source:
            sources[name] = source
    return sources


def closed_routes(found: dict[str, str]) -> Iterator[tuple[str, str]]:
    """The entry of a module's ROUTES for the measures in `found`, if there are any."""
    if found:
        yield f"without a gradient: {', '.join(MEASURES[name] for name in found)}", "closed form"


def _routine(quantity: Any) -> str | None:
    """The function for a derived quantity, or None if it has no explicit formula that passes."""
    # The last case is the general one. Special ones, such as alpha = 1, are left to quadrature.
    case, inputs = quantity.cases()[-1], quantity.parameters
    formula = inlined(case.result, case.definitions)
    if not case.is_in_one_piece or any(map(is_law_function, formula.atoms(sp.Function))):
        return None
    if formula.has(sp.nan, sp.zoo):
        return None
    applies = sp.And(*(need.canonical for need in case.needs), *_inside_support(quantity))
    value = sp.Piecewise((formula, applies), (sp.nan, True), evaluate=False)
    name = f"_closed_{quantity.function}"
    doc = f"The {MEASURES[quantity.function]} in closed form, and its relative error in roundings."
    source = function_source(name, inputs, [value, _roundings(formula)], doc=doc)

    scope = dict(vars(stable))
    exec(source, scope)
    points = quantity.derivation.domain().points(formula)
    return source if _agrees_with_mpmath(scope[name], inputs, formula, points) else None


def _inside_support(quantity: Any) -> list[sp.Basic]:
    """The conditions of the main case, such as a cap w inside the support, as positive gaps."""
    inequalities = (
        sp.Rel(left, right, comparison, evaluate=False)
        for left, comparison, right, _ in quantity.regions(quantity.limits)[0].conditions
    )
    return [sp.Gt(Extended(inequality.gts - inequality.lts), 0) for inequality in inequalities]


def _agrees_with_mpmath(
    function: stable.Formula, inputs: Sequence[sp.Symbol], formula: sp.Expr, points: Iterable[Any]
) -> bool:
    """Whether the runtime would accept the value at some point, and only where it is right."""
    errors = []
    for point in points:
        try:
            with np.errstate(all="ignore"):
                value, roundings = function(*(np.float64(point[symbol]) for symbol in inputs))
        except FORMULA_ERRORS:
            return False
        if np.isfinite(value) and roundings <= _MOST_ROUNDINGS:
            with mp.workdps(TRIAL_DIGITS):
                errors.append(abs(value / value_at(formula, point) - 1))
    return bool(errors) and all(error < TOLERANCE for error in errors)


def _roundings(formula: sp.Expr) -> sp.Expr:
    """A first-order bound on the formula's relative error in floats, taking its inputs as exact.

    Each operation adds its own rounding to the error of each operand times its condition number.
    """
    if formula.is_Atom or formula.is_number:
        return sp.S.Zero
    errors = [_roundings(operand) for operand in formula.args]
    if formula.is_Mul:
        return 1 + sp.Add(*errors)
    if formula.is_Add:
        absolute = (_abs(term) * error for term, error in zip(formula.args, errors, strict=True))
        return 1 + sp.Add(*absolute) / _abs(formula)
    total = sp.S(SPECIAL_ROUNDINGS if isinstance(formula, SPECIAL_FUNCTIONS) else 1)
    for index, error in enumerate(errors):
        if error != 0:
            total += _abs(_condition_number(formula, index)) * error
    return total


def _condition_number(call: sp.Expr, index: int) -> sp.Expr:
    """d log(call) / d log(argument), for one argument of a power or a function."""
    argument = call.args[index]
    if call.is_Pow:
        is_exponent = index == 1
        return call.exp * sp.log(_abs(call.base)) if is_exponent else call.exp
    if isinstance(call, INCOMPLETE) and index < len(call.args) - 1:
        # SciPy has no derivative of an incomplete gamma or beta function in a shape. It is
        # estimated from that of x^shape, where x is the end of the integral.
        return 1 + _abs(argument) * (1 + _abs(sp.log(_abs(call.args[-1] * argument))))
    return argument * call.fdiff(index + 1) / call


def _abs(value: sp.Expr) -> sp.Expr:
    """|value|, which SymPy is not to simplify unless it is a number."""
    return abs(value) if value.is_number else sp.Abs(value, evaluate=False)
