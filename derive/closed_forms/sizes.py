"""The measure by which one form of a formula is preferred to another."""

from functools import lru_cache

import sympy as sp

from symloss.derive.tools.special import Special

# It starts the name of a symbol that stands for a function of the model.
STAND_IN = "~"


@lru_cache(100_000)
def size(formula: sp.Basic) -> float:
    """About the room that it takes in print."""
    if formula.is_Rational:
        return {-1: 0.1, 1: 0.4}.get(formula, 1) if formula.is_Integer else 1.5
    if formula.is_Atom:
        return 3 if getattr(formula, "name", "").startswith(STAND_IN) else 1
    if isinstance(formula, Special) and formula.is_opaque:
        return formula.printed_size
    inner = sum(map(size, formula.args))
    if isinstance(formula, sp.gamma):
        # Gamma(x + 1) is to win over x Gamma(x).
        inner = size(formula.args[0].as_coeff_Add()[1]) + 0.1 * formula.args[0].is_Add
    if formula.is_Pow or isinstance(formula, sp.log):
        # log(1 / s - 1) is to lose to log((1 - s) / s).
        terms = formula.args[0].args if formula.args[0].is_Add else ()
        inner += 2 * any(one.is_Pow and one.exp == -1 and one.base.is_Symbol for one in terms)
    if formula.is_Add:
        return inner + len(formula.args) - 0.5
    if isinstance(formula, sp.sin):
        return 1  # which is to win over two gamma functions
    return inner + (0 if formula.is_Mul else 0.2 if formula.is_Pow else 2)
