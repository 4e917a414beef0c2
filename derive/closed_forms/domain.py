"""The region in which a formula's symbols range, with two ways to learn about a formula there.

`Domain.proves` shows symbolically that an expression is positive throughout. `Domain.points` gives
trial points, at which `value_at` evaluates a formula in mpmath. The points are a Latin hypercube
sample that is seeded by the symbols' names, so every run and every machine uses the same ones.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from random import Random
from typing import Any

import mpmath as mp
import sympy as sp

from symloss.derive.tools.faults import is_program_fault
from symloss.derive.tools.precise import MpFunction, in_mpmath, mp_value

# The number of trial points. If conditions rule some out, further rounds draw from a wider range.
POINTS = 12
ROUNDS = 5
# In the first round, a trial value lies between these distances from its bound.
NEAREST = 0.35
FARTHEST = 3.0
# Trial values are fractions with this denominator, which are exact at any precision.
DENOMINATOR = 2**16
# A trial point keeps this far from the edge of a condition, where a tail would hardly converge.
MARGIN = 0.1
# The precision at which a sign is read.
SIGN_BITS = 100
# How SymPy and mpmath say that a formula has no value at a point.
EVALUATION_ERRORS = (
    ArithmeticError,
    ValueError,
    TypeError,
    NotImplementedError,
    mp.libmp.NoConvergence,
)

Range = tuple[sp.Expr, sp.Expr]
Point = dict[sp.Symbol, sp.Rational]

REAL_LINE: Range = (-sp.oo, sp.oo)
POSITIVE: Range = (sp.S.Zero, sp.oo)
UNIT_INTERVAL: Range = (sp.S.Zero, sp.S.One)


@dataclass(frozen=True)
class Domain:
    """An open interval for each symbol, and further expressions that are positive.

    The ends of an interval may hold the symbols before it. A symbol that is not listed ranges as
    its SymPy assumptions say.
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
        """Return the part of the domain in which these expressions are positive too."""
        return replace(self, positive=tuple(dict.fromkeys((*self.positive, *positive))))

    def having(self, ranges: Mapping[sp.Symbol, Range]) -> "Domain":
        """Return the domain with further symbols."""
        return replace(self, ranges=(*self.ranges, *ranges.items()))

    def proves(self, expression: sp.Expr) -> bool:
        """Return whether `expression` can be shown to be positive throughout the domain."""
        return _proves(self, sp.sympify(expression))

    def sign(self, expression: sp.Expr) -> int:
        """Return 1 or -1 if `expression` has that sign at every trial point, and otherwise 0."""
        return _sign(self, expression)

    def points(self, *expressions: sp.Basic) -> list[Point]:
        """Return trial points, with a value for each symbol of the domain and the expressions."""
        symbols = sp.Tuple(*expressions, *self.positive).free_symbols
        unlisted = tuple(sp.ordered(symbols - set(self.symbols)))
        return _points(self, unlisted)


def value_at(expression: sp.Expr, point: Point) -> Any:
    """Return the value at mpmath's working precision, or NaN if there is no real one."""
    if expression.has(sp.zoo):  # A division by zero, which mpmath has no name for.
        return mp.nan
    known = {symbol: mp.mpf(number.p) / number.q for symbol, number in point.items()}
    try:
        value = _evaluate(expression, known)
    except EVALUATION_ERRORS as error:
        if is_program_fault(error):
            raise
        return mp.nan
    return value.real if abs(value.imag) <= abs(value.real) * mp.sqrt(mp.eps) else mp.nan


def _evaluate(part: sp.Expr, known: dict[Any, Any]) -> Any:
    """Evaluate a formula by walking its tree. `known` gains the value of each part on the way.

    Compiling would take longer than the few trials, so that is left for integrals and cases.
    """
    if part not in known:
        operands = (_evaluate(operand, known) for operand in part.args)
        if part.is_Atom:
            value = part._to_mpmath(mp.mp.prec)
        elif part.is_Add:
            value = mp.fsum(operands)
        elif part.is_Mul:
            value = mp.fprod(operands)
        elif part.is_Pow:
            value = mp.power(*operands)
        elif part.is_Function and all(isinstance(operand, sp.Expr) for operand in part.args):
            value = mp_value(type(part))(*operands)
        else:
            symbols, function = _compiled(part)
            value = function(*(known[symbol] for symbol in symbols), None)
        known[part] = mp.mpmathify(value)
    return known[part]


@lru_cache(2000)
def _compiled(expression: sp.Expr) -> tuple[list[sp.Symbol], MpFunction]:
    symbols = list(sp.ordered(expression.free_symbols))
    # The unused last argument keeps a constant from being compiled as a function of z.
    return symbols, in_mpmath(expression, *symbols, sp.Dummy())


@lru_cache(2000)
def _points(domain: Domain, unlisted: tuple[sp.Symbol, ...]) -> list[Point]:
    assumed = [(symbol, POSITIVE if symbol.is_nonnegative else REAL_LINE) for symbol in unlisted]
    points: list[Point] = []
    for number in range(ROUNDS * POINTS):
        point = _draw([*domain.ranges, *assumed], number)
        if point is None:
            continue
        if all(condition.xreplace(point).evalf(5) > MARGIN for condition in domain.positive):
            points.append(point)
        if len(points) == POINTS:
            break
    return points


def _draw(ranges: Sequence[tuple[sp.Symbol, Range]], number: int) -> Point | None:
    """Return the trial point with this number, or None if it leaves some symbol an empty range."""
    point: Point = {}
    for symbol, ends in ranges:
        low, high = (float(end.xreplace(point)) for end in ends)
        if not low < high:
            return None
        value = at_distance(low, high, _trial_distance(symbol.name, number))
        point[symbol] = sp.Rational(round(value * DENOMINATOR), DENOMINATOR)
    return point


@lru_cache(20_000)
def _trial_distance(name: str, number: int) -> float:
    """Draw a distance. In each round, a symbol falls once into each stratum of the log scale."""
    round_number, position = divmod(number, POINTS)
    stratum = Random(f"{name} {round_number}").sample(range(POINTS), POINTS)[position]
    level = (stratum + Random(f"{name} at {number}").random()) / POINTS
    if round_number:
        level = 2 * level - 0.5
    return NEAREST * (FARTHEST / NEAREST) ** level


def at_distance(low: float, high: float, distance: float) -> float:
    """Map a positive number into the open interval (low, high).

    With one finite end, it is the distance from that end. With two, it is the odds of the position.
    With none, its log is the result.
    """
    if math.isfinite(high - low):
        return low + (high - low) * distance / (1 + distance)
    if math.isinf(low):
        return math.log(distance) if math.isinf(high) else high - distance
    return low + distance


@lru_cache(10_000)
def _proves(domain: Domain, expression: sp.Expr) -> bool:
    if (known := expression.is_extended_positive) is not None:
        return known
    if any((expression - condition).is_nonnegative for condition in domain.positive):
        return True
    # SymPy knows only signs, so each symbol is written in a new one that is merely positive.
    for symbol, (low, high) in reversed(domain.ranges):
        if not expression.has(symbol):
            continue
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
    signs = set()
    with mp.workprec(SIGN_BITS):
        for point in domain.points(expression):
            value = value_at(expression, point)
            if value and mp.isfinite(value):
                signs.add(int(mp.sign(value)))
            if len(signs) > 1:
                return 0
    return signs.pop() if signs else 0
