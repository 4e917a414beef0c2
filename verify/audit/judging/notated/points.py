"""Seeded points at which to compare two sides, across the ranges that a notation declares.

A *notation* is the user's file that says what a paper's symbols mean.

A variable such as sigma = "uniform(0.3, 2.2)" is a function of a *level* from 0 to 1. Levels come
from Latin hypercube sampling: each run of eight points puts every variable once in each eighth of
its range. A drawn value is rounded to a short decimal, so that a reader can retype a
counterexample.
"""

import random
from collections.abc import Mapping
from decimal import Decimal
from functools import cache
from typing import Any

import mpmath as mp
import sympy as sp

from symloss.derive.tools.step_budget import traced
from symloss.verify.audit.meaning.notated.evaluator import (
    ModelEvaluator,
    NoRealValue,
    OutsideDomain,
)
from symloss.verify.audit.meaning.notated.functions import LEVEL
from symloss.verify.audit.meaning.notated.scope import Scope
from symloss.verify.audit.meaning.values import Undecidable

# Each run of this many points puts every variable once in each such part of its range.
STRATA = 8
DRAWING_DIGITS = 25
# A value is rounded by no more than this share of its range.
ROUNDING = 0.004

# A decimal or, on the boundary of a case, an expression in the other variables.
Fixed = Mapping[sp.Symbol, Decimal | sp.Expr]


@cache
def _level(name: str, number: int) -> float:
    """The level of the variable `name` at the point of that number. It is the same on every run."""
    order = random.Random(f"{name} {number // STRATA}").sample(range(STRATA), STRATA)
    place = random.Random(f"{name} at {number}").uniform(0.05, 0.95)
    return (order[number % STRATA] + place) / STRATA


class SeededPoint:
    """The point of a given number. Variables are drawn when first asked for, unless `fixed`."""

    def __init__(self, scope: Scope, number: int, fixed: Fixed | None = None) -> None:
        self.scope, self.number = scope, number
        self.drawn = dict(fixed or {})
        self._evaluators: dict[int, ModelEvaluator] = {}

    @property
    def evaluator(self) -> ModelEvaluator:
        """The evaluator at this point, for mpmath's current precision."""
        if mp.mp.prec not in self._evaluators:
            self._evaluators[mp.mp.prec] = ModelEvaluator(self._lookup, self.scope.derivation)
        return self._evaluators[mp.mp.prec]

    def at_level(self, symbol: sp.Symbol, level: float) -> Any:
        """The value of a drawn variable at that level of its range, given the others."""
        try:
            return self.evaluator.given(LEVEL, mp.mpf(level)).value(self.scope.definition(symbol))
        except NoRealValue as error:
            raise Undecidable(f"the notation's range of {symbol.name} is {error}") from None

    def _lookup(self, symbol: sp.Symbol) -> Any:
        if symbol not in self.drawn:
            if not traced(self.scope.is_drawn, symbol):
                return self.evaluator.value(traced(self.scope.definition, symbol))
            self.drawn[symbol] = self._draw(symbol)
        value = self.drawn[symbol]
        return mp.mpf(str(value)) if isinstance(value, Decimal) else self.evaluator.value(value)

    def _draw(self, symbol: sp.Symbol) -> Decimal:
        """The shortest decimal whose level is within `ROUNDING` of the one that was drawn."""
        level = _level(symbol.name, self.number)
        with mp.workdps(DRAWING_DIGITS):
            value, *others = (
                self.at_level(symbol, level + step) for step in (0, ROUNDING, -ROUNDING)
            )
            if not mp.isfinite(value):
                raise OutsideDomain
            tolerance = min(abs(other - value) for other in others)
            for digits in range(1, DRAWING_DIGITS):
                text = mp.nstr(value, digits)
                if abs(mp.mpf(text) - value) <= tolerance:
                    break
        return Decimal(text)
