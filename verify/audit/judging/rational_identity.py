"""Showing that two expressions are one rational function of their parts.

Every function value and root counts as a variable of its own. The work is counted in terms
multiplied, so what is proved does not depend on the machine.
"""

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

# A polynomial over a product of polynomials, each with its power. Nothing is ever cancelled.
Ratio = tuple[Any, Counter[Any]]


class _TooLarge(Exception):
    pass


def vanishes(difference: sp.Expr) -> bool:
    return IdentityProver().vanishes(difference)


class IdentityProver:
    """One budget for several differences. `expand` writes out a part that is not arithmetic."""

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
        except (_TooLarge, ValueError):  # the latter if a denominator is 0
            return False

    def _expanded(self, part: sp.Expr) -> sp.Expr:
        return part if is_arithmetic(part) else self.expand(part)

    def _residue(self, whole: sp.Expr) -> int:
        if whole not in self.residues:
            part = self._expanded(whole)
            if not is_arithmetic(part):
                value = pow(3, 7 ** (self.leaves.setdefault(part, len(self.leaves)) + 30), _PRIME)
            elif part.is_Rational:
                value = part.p * pow(part.q, -1, _PRIME)
            elif part.is_Pow:
                value = pow(self._residue(part.base), int(part.exp), _PRIME)
            else:
                value = int(part.is_Mul)
                for one in map(self._residue, part.args):
                    value = (value + one if part.is_Add else value * one) % _PRIME
            self.residues[whole] = value % _PRIME
        return self.residues[whole]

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
            numerator, denominator = self._ratio(part.base)
            if part.exp < 0:
                numerator, denominator = (
                    self._product(list(denominator.elements())),
                    Counter([numerator]),
                )
            times = abs(int(part.exp))
            return self._product([numerator] * times), Counter(list(denominator.elements()) * times)
        ratios = [self._ratio(argument) for argument in part.args]
        common: Counter[Any] = Counter()
        for _, denominator in ratios:
            common = common + denominator if part.is_Mul else common | denominator
        if part.is_Mul:
            return self._product([numerator for numerator, _ in ratios]), common
        terms = (
            self._product([numerator, *(common - denominator).elements()])
            for numerator, denominator in ratios
        )
        return sum(terms, self.ring.zero), common

    def _product(self, factors: list[Any]) -> Any:
        result = self.ring.one
        for factor in sorted(factors, key=len):
            self.work += len(result) * len(factor)
            if self.work > BUDGET:
                raise _TooLarge
            result = untraced(len(result) * len(factor), mul, result, factor)
        return result


def is_arithmetic(part: sp.Expr) -> bool:
    is_power = part.is_Pow and part.exp.is_Integer and abs(part.exp) <= HIGHEST_POWER
    return bool(is_power or part.is_Add or part.is_Mul or part.is_Rational)
