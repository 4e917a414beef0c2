"""Builds a quantity's formula with its integrals unevaluated.

Boundary values, such as a = 0 or an infinite policy limit, are substituted before anything is
derived, so that terms of the form 0 * inf drop out. The formula is derived over the abstract law,
and the model's own functions are put in last. It comes as a result and a list of the named steps
that the result uses.
"""

from functools import cache
from typing import Any

import sympy as sp

from symloss.derive import symbols as sym
from symloss.derive.mathematics.steps import Steps, needed
from symloss.derive.presenting.quantity_table import Request
from symloss.derive.tools.special import Special

# The boundary value of each symbol that has one.
LIMITS = {
    sym.a: sp.S.Zero,
    sym.b: sp.S.Zero,
    sym.p: sp.S.Zero,
    sym.gamma: -sp.oo,
    sym.xi: sp.oo,
    sym.t: -sp.oo,
    sym.T: sp.oo,
    sym.u: sp.oo,
    sym.w: sp.oo,
}

# Names with their values. Each value may use the names before it.
Definitions = list[tuple[sp.Symbol, sp.Basic]]
# The symbols that are at their boundary values.
Limits = frozenset[sp.Symbol]


@cache
def unevaluated_formula(
    quantity: Any, limits: Limits, by_survival: bool = False
) -> tuple[sp.Expr, Definitions]:
    """Derive the formula of a `Quantity` class.

    With `by_survival`, a premium is written as an integral of the survival function.
    """
    steps = Steps(for_arrays=False, numbered=True, by_survival=by_survival)
    for symbol in sp.ordered(limits):
        if symbol == sym.d:  # A family's deductible at or below the shift truncates nothing.
            steps.fix(sym.t, -sp.oo)
        else:
            steps.fix(symbol, LIMITS[symbol])
    parameterisation = quantity.derivation.parameterisation
    request = Request(quantity.function, quantity.options, quantity.entry)
    result = parameterisation.formula(steps, request)
    result, definitions = _without_trivial_names(result, steps.needed_for(result))
    bind = parameterisation.law.bind
    return bind(result), [(name, bind(value)) for name, value in definitions]


def _without_trivial_names(
    result: sp.Expr, definitions: Definitions
) -> tuple[sp.Expr, Definitions]:
    """Write out each name for something as short as Delta_a or 0, which the name only hides."""
    trivial: dict[sp.Basic, sp.Basic] = {}
    kept = []
    for name, value in definitions:
        value = value.xreplace(trivial)
        if value.is_Atom or isinstance(value, Special):
            trivial[name] = value
        else:
            kept.append((name, value))
    result = result.xreplace(trivial)
    return result, needed(kept, result)


def inlined(result: sp.Expr, definitions: Definitions) -> sp.Expr:
    """Return `result` with every name replaced by its value."""
    for name, value in reversed(definitions):
        result = result.xreplace({name: value})
    return result
