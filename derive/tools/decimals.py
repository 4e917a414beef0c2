"""Wraps decimal constants, so that SymPy does no arithmetic on them.

A typed decimal is read as an exact fraction. To SymPy, exp(0.7071 z) is then a polynomial of degree
7071 in exp(z / 10000), and 12^0.5772156649 is a root of an integer with billions of digits.
A fraction inside `Sealed` keeps its exact value, but SymPy treats it like the constant pi.
"""

from typing import Any

import sympy as sp

from symloss.derive.tools.special import Special

# A fraction whose numerator and denominator are no larger than this is left to SymPy.
LARGEST_UNSEALED = 24


class Sealed(Special):
    """A positive fraction as an opaque constant. It prints as a decimal."""

    nargs = 1
    is_positive = True
    value = staticmethod(lambda number: number)

    def _sympystr(self, printer: Any) -> str:
        return printer._print(self._as_decimal())

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = printer._print(self._as_decimal())
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"

    def _pretty(self, printer: Any) -> Any:
        return printer._print(self._as_decimal())

    def _as_decimal(self) -> sp.Expr:
        (number,) = self.args
        return number if number.is_Integer else sp.Symbol(repr(float(number)))


def sealed(formula: sp.Expr, *, everywhere: bool = False) -> sp.Expr:
    """Wrap each long fraction in an exponent or in a function's argument in `Sealed`.

    Other coefficients stay as they are, so that the weights of a mixture still sum to 1. With
    `everywhere`, they are wrapped too.
    """
    if formula.is_Rational and everywhere and max(abs(formula.p), formula.q) > LARGEST_UNSEALED:
        return sp.sign(formula) * Sealed(abs(formula))
    if isinstance(formula, Sealed) or not formula.args:
        return formula
    if formula.is_Pow:
        exponent = formula.exp if formula.exp.is_Integer else sealed(formula.exp, everywhere=True)
        return sealed(formula.base, everywhere=everywhere) ** exponent
    seal_arguments = everywhere or formula.is_Function
    return formula.func(*(sealed(part, everywhere=seal_arguments) for part in formula.args))
