"""Prove that an expression is 0 as a rational function of its parts.

Each function value and each root counts as an independent variable, called a *leaf*. So (1 + e^x)^2
- 1 - 2 e^x - (e^x)^2 is proved to be 0, and sin^2 x + cos^2 x - 1 is not. There are two steps:

1. Evaluate it at one point, modulo a large prime, as in the Schwartz-Zippel test. Unless the result
   is 0 it is no identity, and most differences end here.
2. Put it over a common denominator in exact polynomial arithmetic, and see whether the numerator is
   0.

The work is counted in terms multiplied, so what is proved does not depend on the machine.
"""

import math
from collections import Counter
from collections.abc import Callable
from operator import mul
from typing import Any

import sympy as sp

from symloss.derive.tools.step_budget import untraced

BUDGET = 200_000
MOST_VARIABLES = 60
HIGHEST_POWER = 20
_PRIME = 2**61 - 1

# A numerator, and the factors of the denominator with their powers. Nothing is ever cancelled.
Ratio = tuple[Any, Counter[Any]]


class _GiveUp(Exception):
    """The budget is spent, or a denominator is 0 at the test point."""


def vanishes(difference: sp.Expr) -> bool:
    """Whether `difference` is proved to be 0. False means only that no proof was found."""
    return IdentityProver().vanishes(difference)


class IdentityProver:
    """Proves several differences to be 0 on one budget.

    `expand` may replace a part that is not arithmetic by its definition.
    """

    def __init__(self, expand: Callable[[sp.Expr], sp.Expr] = lambda part: part) -> None:
        self.expand, self.work = expand, 0
        self.residues: dict[sp.Expr, int] = {}
        self.ratios: dict[sp.Expr, Ratio] = {}
        self.leaves: dict[sp.Expr, int] = {}
        self.ring: Any = None

    def vanishes(self, difference: sp.Expr) -> bool:
        try:
            # Only what cancels at one point, modulo a prime, is worth the exact arithmetic.
            if self._residue(difference) or len(self.leaves) > MOST_VARIABLES:
                return False
            self.ring, self.ratios = sp.ring(f"x:{len(self.leaves) + 1}", sp.QQ)[0], {}
            return not untraced(0, self._ratio, difference)[0]
        except _GiveUp:
            return False

    def _expanded(self, part: sp.Expr) -> sp.Expr:
        return part if is_arithmetic(part) else self.expand(part)

    def _residue(self, whole: sp.Expr) -> int:
        """The value of `whole` at the test point, modulo the prime."""
        if whole not in self.residues:
            self.residues[whole] = self._new_residue(self._expanded(whole)) % _PRIME
        return self.residues[whole]

    def _new_residue(self, part: sp.Expr) -> int:
        if not is_arithmetic(part):
            # Any values do for the leaves, if no short polynomial relates them.
            number = self.leaves.setdefault(part, len(self.leaves))
            return pow(3, 7 ** (number + 30), _PRIME)
        if part.is_Rational:
            return part.p * _modular_power(part.q, -1)
        if part.is_Pow:
            return _modular_power(self._residue(part.base), int(part.exp))
        residues = [self._residue(argument) for argument in part.args]
        return sum(residues) if part.is_Add else math.prod(residues)

    def _ratio(self, whole: sp.Expr) -> Ratio:
        if whole not in self.ratios:
            self.ratios[whole] = self._new_ratio(self._expanded(whole))
        return self.ratios[whole]

    def _new_ratio(self, part: sp.Expr) -> Ratio:
        if not is_arithmetic(part):
            return self.ring.gens[self.leaves[part]], Counter()
        if part.is_Rational:
            return self.ring(sp.QQ(part.p, part.q)), Counter()
        if part.is_Pow:
            return self._power(self._ratio(part.base), int(part.exp))
        ratios = [self._ratio(argument) for argument in part.args]
        common: Counter[Any] = Counter()
        if part.is_Mul:
            for _, denominator in ratios:
                common += denominator
            return self._product([numerator for numerator, _ in ratios]), common
        for _, denominator in ratios:
            common |= denominator  # the highest power of each factor
        terms = (
            self._product([numerator, *(common - denominator).elements()])
            for numerator, denominator in ratios
        )
        return sum(terms, self.ring.zero), common

    def _power(self, base: Ratio, exponent: int) -> Ratio:
        numerator, factors = base[0], list(base[1].elements())
        if exponent < 0:
            numerator, factors = self._product(factors), [numerator]
        return self._product([numerator] * abs(exponent)), Counter(factors * abs(exponent))

    def _product(self, factors: list[Any]) -> Any:
        """The product of polynomials, the shortest first, charged to the budget."""
        result = self.ring.one
        for factor in sorted(factors, key=len):
            self.work += len(result) * len(factor)
            if self.work > BUDGET:
                raise _GiveUp
            result = untraced(len(result) * len(factor), mul, result, factor)
        return result


def _modular_power(base: int, exponent: int) -> int:
    if exponent < 0 and base % _PRIME == 0:
        raise _GiveUp
    return pow(base, exponent, _PRIME)


def is_arithmetic(part: sp.Expr) -> bool:
    """Whether it is a rational number, a sum, a product or a small whole power, and so no leaf."""
    is_power = part.is_Pow and part.exp.is_Integer and abs(part.exp) <= HIGHEST_POWER
    return bool(is_power or part.is_Add or part.is_Mul or part.is_Rational)
