"""Solves formula(x) = target for x, by undoing the outermost operation until only x is left.

This works where x stands in the formula once, as it does in most cdfs with a closed quantile
function. Unlike `sympy.solve`, it always ends.
"""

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
    """Return the value of `variable` at which `formula` equals `target`, or None.

    The base of a power is assumed to be positive, so the caller must check the result.
    """
    while formula != variable:
        operands = [part for part in formula.args if part.has(variable)]
        if len(operands) != 1:
            return None
        (inner,) = operands
        if formula.is_Add:
            target = target - (formula - inner)
        elif formula.is_Mul:
            target = target / (formula / inner)
        elif formula.is_Pow and inner == formula.base:
            target = target ** (1 / formula.exp)
        elif formula.is_Pow:
            target = sp.log(target) / sp.log(formula.base)
        elif isinstance(formula, sp.atan2) and inner == formula.args[1]:
            target = formula.args[0] / sp.tan(target)
        elif type(formula) in INVERSES:
            target = INVERSES[type(formula)](target)
        else:
            return None
        formula = inner
    return target
