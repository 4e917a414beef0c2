"""Inverting a formula by undoing its functions one at a time. This always ends, unlike `solve`."""

from collections.abc import Callable

import sympy as sp

from symloss.derive.tools.normal import NormalCdf, NormalLogCdf, NormalLogQuantile, NormalQuantile
from symloss.derive.tools.special import Log1mExp, LogExpm1, LogGumbel, LogLogComplement, Softplus

INVERSES: dict[type, Callable[[sp.Expr], sp.Expr]] = {
    sp.exp: sp.log,
    sp.log: sp.exp,
    sp.sinh: sp.asinh,
    sp.asinh: sp.sinh,
    sp.atan: sp.tan,
    sp.tanh: sp.atanh,
    NormalCdf: NormalQuantile,
    NormalLogCdf: NormalLogQuantile,
    Softplus: LogExpm1,
    Log1mExp: Log1mExp,
    LogGumbel: LogLogComplement,
    LogLogComplement: LogGumbel,
}


def invert(formula: sp.Expr, variable: sp.Symbol, target: sp.Expr) -> sp.Expr | None:
    """The `variable` at which `formula` equals `target`, if it stands in the formula only once.

    The base of a power is taken as positive, so try the result.
    """
    while formula != variable:
        inner = [part for part in formula.args if part.has(variable)]
        if len(inner) != 1:
            return None
        if formula.is_Add:
            target = target - (formula - inner[0])
        elif formula.is_Mul:
            target = target / (formula / inner[0])
        elif formula.is_Pow:
            in_base = inner[0] == formula.base
            target = (
                target ** (1 / formula.exp) if in_base else sp.log(target) / sp.log(formula.base)
            )
        elif isinstance(formula, sp.atan2) and inner[0] == formula.args[1]:
            target = formula.args[0] / sp.tan(target)
        elif type(formula) in INVERSES:
            target = INVERSES[type(formula)](target)
        else:
            return None
        formula = inner[0]
    return target
