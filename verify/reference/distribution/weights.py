"""The definition of a weighting, evaluated at given proportions a and b.

A weighting gives each level s in (0, 1) of the quantile function a weight. It has a weight function
J(s) on a range of levels, which is its support, and point masses at single levels. These may depend
on a and b, the proportions of the lower and of the upper tail that an estimator trims or
winsorizes.
"""

from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import sympy as sp
from mpmath import mp

from symloss.verify.reference.expressions import evaluator, switch_points
from symloss.verify.reference.precision import Real, leading_zeros

if TYPE_CHECKING:
    from symloss.derive.reading.model import Weighting


class Mass(NamedTuple):
    level: Real
    weight: Real


class Layout(NamedTuple):
    """The start of the support, each level at which J may change branch, its end; the masses."""

    edges: list[Real]
    masses: list[Mass]


class ConstantWeight(NamedTuple):
    """A weight function that is the same at every level."""

    value: Real

    def __call__(self, s: Real) -> Real:
        return self.value


class VaryingWeight(NamedTuple):
    """The weight function J(s, a, b) at given proportions."""

    function: Callable[[Real, Real, Real], Real]
    a: Real
    b: Real

    def __call__(self, s: Real) -> Real:
        # A factor such as 1 - s must keep its digits next to an end.
        with mp.extraprec(leading_zeros(s)):
            return self.function(s, self.a, self.b)


# Equal weight functions compare equal, so that what is integrated with them can be shared.
Weight = ConstantWeight | VaryingWeight


class Weights:
    """One weighting, with its formulas compiled as functions of a and b.

    `is_smooth` says that J has no singularity between its breakpoints, or at any of them.
    """

    def __init__(self, weighting: "Weighting") -> None:
        formula, s = weighting.weight, weighting.s
        self.is_constant = not formula.has(s)
        self.is_smooth = _is_piecewise_entire(formula, s)
        self.only_masses = formula == 0
        self.symbols = {symbol.name for symbol in formula.free_symbols}
        self.function = _compiled(formula, s.name)
        edges = (weighting.lower, *switch_points(formula, s), weighting.upper)
        self._edges = [evaluator(edge, ["a", "b"]) for edge in edges]
        self._masses = [[evaluator(part, ["a", "b"]) for part in pair] for pair in weighting.masses]

    def weight(self, a: Real, b: Real) -> Weight:
        """J, as a function of the level alone."""
        if self.is_constant:
            return ConstantWeight(self.function(mp.zero, a, b))
        return VaryingWeight(self.function, a, b)

    def layout(self, a: Real, b: Real) -> Layout:
        # 1 - b must keep all of a tiny b.
        with mp.extraprec(leading_zeros(a) + leading_zeros(b)):
            masses = [Mass(level(a, b), weight(a, b)) for level, weight in self._masses]
            return Layout([edge(a, b) for edge in self._edges], masses)

    def breakpoints(self, a: Real, b: Real) -> list[Real]:
        """The levels, in order, between which J is smooth. They include the ends of its support."""
        lower, *switches, upper = self.layout(a, b).edges
        return [lower, *sorted(s for s in switches if lower < s < upper), upper]

    def extent(self, a: Real, b: Real) -> tuple[Real, Real]:
        """The lowest and the highest level that the estimator reads."""
        levels = [mass.level for mass in self.layout(a, b).masses if mass.weight]
        if not (self.only_masses and levels):
            levels += self.breakpoints(a, b)
        return min(levels), max(levels)

    def is_valid(self, a: Real, b: Real) -> bool:
        """Whether the weighting defines an estimator at these proportions."""
        if not (a >= 0 and b >= 0 and a + b < 1):
            return False
        if any(mass.weight and not 0 < mass.level < 1 for mass in self.layout(a, b).masses):
            # The least or greatest observation is not asymptotically normal.
            return False
        lowest, highest = self.extent(a, b)
        lower, *_, upper = self.breakpoints(a, b)
        return lowest >= 0 and highest <= 1 and (self.only_masses or lower < upper)

    def cumulative(self, s: Real, a: Real, b: Real) -> Real:
        """The integral of J from the start of its support to s."""
        weight, ends = self.weight(a, b), [min(edge, s) for edge in self.breakpoints(a, b)]
        if self.is_constant:
            return weight(s) * (ends[-1] - ends[0])
        return mp.fsum(mp.quad(weight, [low, high]) for low, high in pairwise(ends) if low < high)


@lru_cache(maxsize=32)
def _compiled(formula: sp.Expr, level_name: str) -> Callable[[Real, Real, Real], Real]:
    """J(s, a, b). Equal formulas give the same function."""
    return evaluator(formula, [level_name, "a", "b"])


def _is_piecewise_entire(formula: sp.Expr, s: sp.Symbol) -> bool:
    """Whether each branch is made of sums, products, exponentials and sines of s."""
    if formula == s or not formula.has(s):
        return True
    if isinstance(formula, sp.Piecewise):
        parts = [branch for branch, _ in formula.args]
    elif isinstance(formula, sp.Pow) and formula.exp.is_Integer and formula.exp > 0:
        parts = [formula.base]
    elif isinstance(formula, sp.Add | sp.Mul | sp.exp | sp.sin | sp.cos | sp.Abs | sp.Max | sp.Min):
        parts = list(formula.args)
    else:
        return False
    return all(_is_piecewise_entire(part, s) for part in parts)
