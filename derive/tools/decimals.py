"""Decimals as constants on which SymPy does no arithmetic.

To SymPy, exp(0.7071 z) is a polynomial of degree 7071, and 12^0.5772156649 is a root of an integer
with billions of digits.
"""

from typing import Any

import sympy as sp

from symloss.derive.tools.special import Special

# A fraction with no larger numerator or denominator is left to SymPy.
SHORT = 24


class Sealed(Special):
    """A positive fraction. It keeps its exact value, and prints as a decimal."""

    nargs = 1
    is_positive = True
    value = staticmethod(lambda number: number)

    def _sympystr(self, printer: Any) -> str:
        return printer._print(self._shown())

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = printer._print(self._shown())
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"

    def _pretty(self, printer: Any) -> Any:
        return printer._print(self._shown())

    def _shown(self) -> sp.Expr:
        (number,) = self.args
        return number if number.is_Integer else sp.Symbol(repr(float(number)))


def sealed(formula: sp.Expr, *, everywhere: bool = False) -> sp.Expr:
    """`formula` with each long fraction in an exponent or a function's argument `Sealed`.

    Other coefficients stay, so that the weights of a mixture still sum to 1.
    """
    if formula.is_Rational and everywhere and max(abs(formula.p), formula.q) > SHORT:
        return sp.sign(formula) * Sealed(abs(formula))
    if isinstance(formula, Sealed) or not formula.args:
        return formula
    if formula.is_Pow:
        exponent = formula.exp if formula.exp.is_Integer else sealed(formula.exp, everywhere=True)
        return sealed(formula.base, everywhere=everywhere) ** exponent
    inner = everywhere or formula.is_Function
    return formula.func(*(sealed(part, everywhere=inner) for part in formula.args))
