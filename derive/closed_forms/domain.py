"""Where a formula's symbols range: what can be proved there, and seeded points to try it at."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from random import Random
from typing import Any

import mpmath as mp
import sympy as sp

from symloss.derive.tools.precise import in_mpmath, mp_value

# Where conditions rule some points out, further rounds reach wider.
POINTS, ROUNDS = 12, 5
# A trial value lies this far from its bound.
NEAREST, FARTHEST = 0.35, 3.0
# A trial point keeps this far from the edge of a condition, where a tail would hardly converge.
MARGIN = 0.1
_ROUGH_BITS = 100

Range = tuple[sp.Expr, sp.Expr]
Point = dict[sp.Symbol, sp.Rational]

REAL_LINE: Range = (-sp.oo, sp.oo)
POSITIVE: Range = (sp.S.Zero, sp.oo)
UNIT_INTERVAL: Range = (sp.S.Zero, sp.S.One)


@dataclass(frozen=True)
class Domain:
    """An open interval for each symbol, whose ends may hold the symbols before it.

    Every expression among `positive` is positive too. Any other symbol ranges as it was declared.
    """

    ranges: tuple[tuple[sp.Symbol, Range], ...]
    positive: tuple[sp.Expr, ...] = ()

    @classmethod
    def of(cls, ranges: Mapping[sp.Symbol, Range]) -> "Domain":
        return cls(tuple(ranges.items()))

    @property
    def symbols(self) -> list[sp.Symbol]:
        return [symbol for symbol, _ in self.ranges]

    def within(self, positive: Sequence[sp.Expr]) -> "Domain":
        return replace(self, positive=tuple(dict.fromkeys((*self.positive, *positive))))

    def having(self, ranges: Mapping[sp.Symbol, Range]) -> "Domain":
        return replace(self, ranges=(*self.ranges, *ranges.items()))

    def proves(self, expression: sp.Expr) -> bool:
        """Whether it is positive throughout."""
        return _proves(self, sp.sympify(expression))

    def sign(self, expression: sp.Expr) -> int:
        """1 or -1 if it has that sign at every trial point, and otherwise 0."""
        return _sign(self, expression)

    def points(self, *expressions: sp.Basic) -> list[Point]:
        """Trial points, with a value for each symbol of the domain and of these expressions."""
        symbols = sp.Tuple(*expressions, *self.positive).free_symbols
        others = tuple(sp.ordered(symbols - set(self.symbols)))
        return _points(self, others)


def value_at(expression: sp.Expr, point: Point) -> Any:
    """Its value at the working precision; NaN if it has no real one."""
    try:
        value = _walked(expression, {one: mp.mpf(at.p) / at.q for one, at in point.items()})
    except (ArithmeticError, ValueError, TypeError, NotImplementedError, mp.libmp.NoConvergence):
        return mp.nan
    return value.real if abs(value.imag) <= abs(value.real) * mp.sqrt(mp.eps) else mp.nan


def _walked(part: sp.Expr, known: dict[Any, Any]) -> Any:
    """Compiling a formula would take longer than its few trials."""
    if part not in known:
        inner = (_walked(one, known) for one in part.args)
        if part.is_Atom:
            known[part] = mp.mpmathify(part._to_mpmath(mp.mp.prec))
        elif part.is_Add or part.is_Mul:
            known[part] = (mp.fsum if part.is_Add else mp.fprod)(inner)
        elif part.is_Pow:
            known[part] = mp.power(*inner)
        elif part.is_Function and all(isinstance(one, sp.Expr) for one in part.args):
            known[part] = mp.mpmathify(mp_value(type(part))(*inner))
        else:
            symbols, function = _compiled(part)
            known[part] = mp.mpmathify(function(*(known[one] for one in symbols), None))
    return known[part]


@lru_cache(2000)
def _compiled(expression: sp.Expr) -> tuple[list[sp.Symbol], Any]:
    symbols = list(sp.ordered(expression.free_symbols))
    return symbols, in_mpmath(expression, *symbols, sp.Dummy())


@lru_cache(2000)
def _points(domain: Domain, others: tuple[sp.Symbol, ...]) -> list[Point]:
    declared = [(one, (sp.S.Zero if one.is_nonnegative else -sp.oo, sp.oo)) for one in others]
    points: list[Point] = []
    for number in range(ROUNDS * POINTS):
        if len(points) == POINTS:
            break
        point: Point = {}
        for symbol, ends in (*domain.ranges, *declared):
            low, high = (float(end.xreplace(point)) for end in ends)
            if not low < high:
                break
            point[symbol] = sp.Rational(round(_inside(symbol, number, low, high) * 2**16), 2**16)
        else:
            if all(one.xreplace(point).evalf(5) > MARGIN for one in domain.positive):
                points.append(point)
    return points


def _inside(symbol: sp.Symbol, number: int, low: float, high: float) -> float:
    """In a round, each symbol comes once into each of as many parts of its range."""
    later, place = divmod(number, POINTS)
    stratum = Random(f"{symbol.name} {later}").sample(range(POINTS), POINTS)[place]
    level = (stratum + Random(f"{symbol.name} at {number}").random()) / POINTS
    level = 2 * level - 0.5 if later else level
    return at_distance(low, high, NEAREST * (FARTHEST / NEAREST) ** level)


def at_distance(low: float, high: float, distance: float) -> float:
    """A value inside an open interval, at this distance from its one end or at these odds."""
    if math.isfinite(high - low):
        return low + (high - low) * distance / (1 + distance)
    if math.isinf(low):
        return math.log(distance) if math.isinf(high) else high - distance
    return low + distance


@lru_cache(10_000)
def _proves(domain: Domain, expression: sp.Expr) -> bool:
    if (known := expression.is_extended_positive) is not None:
        return known
    if any((expression - one).is_nonnegative for one in domain.positive):
        return True
    for symbol, (low, high) in reversed(domain.ranges):
        free = sp.Dummy(positive=True)
        if low.is_infinite:
            inside = symbol if high.is_infinite else high - free
        else:
            inside = low + free if high.is_infinite else low + (high - low) * free / (1 + free)
        expression = expression.xreplace({symbol: inside})
    return bool(sp.factor(expression).is_extended_positive)


@lru_cache(10_000)
def _sign(domain: Domain, expression: sp.Expr) -> int:
    if expression.is_positive or expression.is_negative:
        return 1 if expression.is_positive else -1
    with mp.workprec(_ROUGH_BITS):
        values = [value_at(expression, point) for point in domain.points(expression)]
    signs = {int(mp.sign(value)) for value in values if value and mp.isfinite(value)}
    return signs.pop() if len(signs) == 1 else 0
