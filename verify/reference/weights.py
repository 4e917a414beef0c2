"""The definition of a weighting, evaluated at given proportions."""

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

# J(s, a, b)
Weight = Callable[[Real, Real, Real], Real]


class Layout(NamedTuple):
    """The ends of the support with every place where J may switch, and the (level, mass) pairs."""

    edges: list[Real]
    masses: list[tuple[Real, Real]]


class Weights:
    def __init__(self, weighting: "Weighting") -> None:
        names = ["a", "b"]
        self.flat = not weighting.weight.has(weighting.s)
        self.polynomial = bool(weighting.weight.is_polynomial(weighting.s))
        self.only_masses = weighting.weight == 0
        self.weight = _weight(weighting.weight, weighting.s)
        edges = (weighting.lower, *switch_points(weighting.weight, weighting.s), weighting.upper)
        self._edges = [evaluator(edge, names) for edge in edges]
        self._masses = [[evaluator(part, names) for part in pair] for pair in weighting.masses]

    def layout(self, a: Real, b: Real) -> Layout:
        # 1 - b must keep all of a tiny b.
        with mp.extraprec(leading_zeros(a) + leading_zeros(b)):
            edges = [edge(a, b) for edge in self._edges]
            return Layout(edges, [(level(a, b), mass(a, b)) for level, mass in self._masses])

    def pieces(self, a: Real, b: Real) -> list[Real]:
        """The levels, in order, between which J is smooth."""
        lower, *switches, upper = self.layout(a, b).edges
        return [lower, *sorted(s for s in switches if lower < s < upper), upper]

    def extent(self, a: Real, b: Real) -> tuple[Real, Real]:
        """The lowest and the highest level that the estimator reads."""
        levels = [level for level, mass in self.layout(a, b).masses if mass]
        if not (self.only_masses and levels):
            levels += self.pieces(a, b)
        return min(levels), max(levels)

    def valid(self, a: Real, b: Real) -> bool:
        if not (a >= 0 and b >= 0 and a + b < 1):
            return False
        if any(mass and not 0 < level < 1 for level, mass in self.layout(a, b).masses):
            # The least or greatest observation is not asymptotically normal.
            return False
        lowest, highest = self.extent(a, b)
        lower, *_, upper = self.pieces(a, b)
        return lowest >= 0 and highest <= 1 and (self.only_masses or lower < upper)

    def cumulative(self, s: Real, a: Real, b: Real) -> Real:
        """The integral of J from the start of its support to s."""
        ends = [min(edge, s) for edge in self.pieces(a, b)]
        if self.flat:
            return self.weight(s, a, b) * (ends[-1] - ends[0])
        return mp.fsum(
            mp.quad(lambda level: self.weight(level, a, b), [low, high])
            for low, high in pairwise(ends)
            if low < high
        )


@lru_cache(maxsize=32)
def _weight(formula: sp.Expr, level: sp.Symbol) -> Weight:
    """One function for equal formulas, so that what is integrated with it can be shared."""
    function = evaluator(formula, [level.name, "a", "b"])

    def near_the_ends(s: Real, a: Real, b: Real) -> Real:
        with mp.extraprec(leading_zeros(s)):
            return function(s, a, b)

    return near_the_ends if formula.has(level) else function
