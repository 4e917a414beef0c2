"""Scores how long a formula is in print. Of two equal formulas, the one of smaller size is shown.

A symbol or an integer counts 1, each operation or function adds a little, and a few adjustments
favour the forms that textbooks use.
"""

from functools import lru_cache

import sympy as sp

from symloss.derive.tools.special import Special

# Starts the name of a symbol that stands in for an integral or a function of the model.
STAND_IN = "~"
STAND_IN_SIZE = 3
# A factor -1 is only a sign, and a 1 is often not printed.
INTEGER_SIZES = {-1: 0.1, 1: 0.4}
FRACTION_SIZE = 1.5
POWER_SIZE = 0.2
FUNCTION_SIZE = 2
# Added for a term 1 / s under a log or a power: log((1 - s) / s) is to win over log(1 / s - 1).
NESTED_FRACTION_SIZE = 2


@lru_cache(100_000)
def size(formula: sp.Basic) -> float:
    """Return roughly the number of symbols' widths that the formula takes in print."""
    if formula.is_Rational:
        return INTEGER_SIZES.get(formula, 1) if formula.is_Integer else FRACTION_SIZE
    if formula.is_Atom:
        return STAND_IN_SIZE if getattr(formula, "name", "").startswith(STAND_IN) else 1
    if isinstance(formula, Special) and formula.is_opaque:
        return formula.printed_size
    if isinstance(formula, sp.sin):
        return 1  # pi / sin(pi x) is to win over Gamma(x) Gamma(1 - x).
    if isinstance(formula, sp.gamma):
        # A constant in the argument is nearly free: Gamma(x + 1) is to win over x Gamma(x).
        (argument,) = formula.args
        return size(argument.as_coeff_Add()[1]) + (0.1 if argument.is_Add else 0) + FUNCTION_SIZE
    operands = sum(map(size, formula.args))
    if formula.is_Add:
        return operands + len(formula.args) - 0.5
    if formula.is_Mul:
        return operands
    if (formula.is_Pow or isinstance(formula, sp.log)) and _has_reciprocal_term(formula.args[0]):
        operands += NESTED_FRACTION_SIZE
    return operands + (POWER_SIZE if formula.is_Pow else FUNCTION_SIZE)


def _has_reciprocal_term(total: sp.Basic) -> bool:
    return total.is_Add and any(
        term.is_Pow and term.exp == -1 and term.base.is_Symbol for term in total.args
    )
