"""A quantity's formula as it is derived, at the limits that its arguments are at."""

from functools import cache
from typing import Any

import sympy as sp

from symloss.derive import symbols as sym
from symloss.derive.mathematics.steps import Steps
from symloss.derive.tools.special import Special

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

Definitions = list[tuple[sp.Symbol, sp.Basic]]
Limits = frozenset[sp.Symbol]


@cache
def unevaluated_formula(
    kind: Any, limits: Limits, by_survival: bool = False
) -> tuple[sp.Expr, Definitions]:
    """With `by_survival`, a premium is an integral of the survival function."""
    steps = Steps(for_arrays=False, numbered=True, by_survival=by_survival)
    for symbol in sp.ordered(limits):
        # A family's deductible at or below the shift truncates nothing.
        steps.fix(*((sym.t, -sp.oo) if symbol == sym.d else (symbol, LIMITS[symbol])))
    result = kind.derive(steps)
    # A name for something as short as Delta_a or 0 only hides it.
    short: dict[sp.Basic, sp.Basic] = {}
    definitions = []
    for name, value in steps.needed_for(result):
        value = value.xreplace(short)
        if value.is_Atom or isinstance(value, Special):
            short[name] = value
        else:
            definitions.append((name, value))
    steps.definitions, result, bind = definitions, result.xreplace(short), kind.derivation.bind
    return bind(result), [(name, bind(value)) for name, value in steps.needed_for(result)]


def inlined(result: sp.Expr, definitions: Definitions) -> sp.Expr:
    for name, value in reversed(definitions):
        result = result.xreplace({name: value})
    return result


def needed(result: sp.Basic, definitions: Definitions) -> Definitions:
    steps = Steps()
    steps.definitions = list(definitions)
    return steps.needed_for(result)
