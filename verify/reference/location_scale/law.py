"""A Family's cdf F, stated as the distribution F((x - theta) / sigma) on the real line.

F is the cdf of the standard variable Z, where log(loss - shift) = theta + sigma Z. It is tabulated
once, at theta = 0 and sigma = 1, against the *position* u = asinh((z - median) / spread). The table
is cut at *knots*, whose *depth* is |log(F / (1 - F))|. h, the function whose moments the estimators
match, is Z itself.
"""

from copy import copy
from functools import lru_cache
from itertools import pairwise

import sympy as sp
from mpmath import mp

from symloss.verify.reference.distribution.axis import Axis, RealLine
from symloss.verify.reference.distribution.formula import Formula, Statement
from symloss.verify.reference.distribution.knots import GREATEST_DEPTH, KNOT_BITS, Knot, Knots
from symloss.verify.reference.distribution.law import POINTS_REMEMBERED, Point, TabulatedLaw
from symloss.verify.reference.expressions import evaluator, switch_points
from symloss.verify.reference.precision import Real, Undetermined
from symloss.verify.reference.roots import root_from

# A Family has the constants c_1 to c_4.
MOMENT_COUNT = 4
# The quartiles are sought within sinh(50) = 3e21 of 0.
FARTHEST_QUARTILE = 50
# A cdf that has stopped moving is not followed past sinh(11) = 3e4 spreads from its median.
FARTHEST_PLATEAU = 11
# A fall in the log odds that is larger than this is no rounding error.
DEPTH_NOISE = 1e-3
NOT_A_LAW = "the cdf does not rise strictly from 0 to 1, with tails that fall like a power at least"


@lru_cache(maxsize=4)
def standard_knots(typed_cdf: sp.Expr, z: sp.Symbol) -> Knots:
    """The knots of a family at theta = 0 and sigma = 1. Raises Undetermined if it is no law.

    Models with the same cdf share their knots, and so their tables.
    """
    cdf = evaluator(typed_cdf, [z.name])
    kinks = [evaluator(kink, []) for kink in switch_points(typed_cdf, z)]
    statement = Statement(
        "cdf",
        parameter_count=2,
        formula=lambda theta, sigma, x: cdf((x - theta) / sigma),
        h=lambda theta, sigma, x: x,
        kinks=[lambda theta, sigma, kink=kink: theta + sigma * kink() for kink in kinks],
    )
    knots = Knots(Formula(statement, (mp.zero, mp.one), _axis_of(statement)))
    for side in (-1, 1):
        _require_tail(knots, side)
    return knots


def _axis_of(statement: Statement) -> RealLine:
    """The axis that is centred at the median, and whose spread is half the interquartile range."""
    plain = Formula(statement, (mp.zero, mp.one), RealLine(mp.zero, mp.one))

    def quantile(probability: float) -> Real:
        u = root_from(
            lambda u: plain.rough(u) - probability,
            mp.zero,
            farthest=FARTHEST_QUARTILE,
            tolerance=1e-9,
        )
        if u is None:
            raise Undetermined(NOT_A_LAW)
        return plain.axis.loss(u)

    with mp.workprec(KNOT_BITS):
        low, median, high = map(quantile, (0.25, 0.5, 0.75))
        if not low < high:
            raise Undetermined(NOT_A_LAW)
        return RealLine(median, (high - low) / 2)


def _require_tail(knots: Knots, side: int) -> None:
    """Raise Undetermined unless this tail keeps falling as far as any tail is followed."""
    outer = Knot(knots.centre, mp.zero)
    for inner, outer in pairwise(knots.outward(knots.centre, side)):
        stalled = outer.depth <= inner.depth and abs(outer.position) > FARTHEST_PLATEAU
        if stalled or outer.depth < inner.depth - DEPTH_NOISE:
            raise Undetermined(NOT_A_LAW)
    if outer.depth < GREATEST_DEPTH:
        raise Undetermined(NOT_A_LAW)


class StandardLaw(TabulatedLaw):
    """The law of Z, with its derivatives in theta and sigma at 0 and 1.

    Beyond the last knot, where a tail has less than 1e-889 left, its probability counts as 0.
    """

    def __init__(self, knots: Knots) -> None:
        super().__init__(knots, MOMENT_COUNT)
        self._centre, self._half_spread = self.axis.loss(mp.zero), self.axis.derivative(mp.zero) / 2

    def position(self, w: Real) -> Real:
        u = super().position(w)
        return u if mp.isinf(u) or self.knots.covers(u) else mp.sign(u) * mp.inf

    def truncation_point(self, w: Real) -> Point:
        if mp.isfinite(w) and not self.at_loss(w).sf:
            raise Undetermined(f"truncation at {mp.nstr(w, 8)} is too far out in the tail")
        return super().truncation_point(w)

    def _h(self, u: Real) -> tuple[Real, Real]:
        if mp.isinf(u):
            return u, mp.inf
        # h is Z itself. One exponential gives both the sinh and the cosh of the axis.
        growth = mp.exp(u)
        rising, falling = self._half_spread * growth, self._half_spread / growth
        return self._centre + (rising - falling), rising + falling

    def of_loss(self, theta: Real, sigma: Real) -> "StandardLaw":
        """The law of exp(theta + sigma Z), which shares this law's table and points.

        Its derivatives are those in theta and sigma, times sigma.
        """
        law = copy(self)
        law.axis = _Exponential(self, theta, sigma)
        law.at_loss = lru_cache(POINTS_REMEMBERED)(law._at_loss)
        return law


@lru_cache(maxsize=8)
def standard_law(knots: Knots, bits: int) -> StandardLaw:
    """The law with these knots. `bits` is the working precision, to which a law belongs."""
    return StandardLaw(knots)


class _Exponential(Axis):
    """w = exp(theta + sigma z), where z is the standard variable at the position u."""

    def __init__(self, standard: StandardLaw, theta: Real, sigma: Real) -> None:
        self.lower, self.upper = mp.zero, mp.inf
        self._standard, self._theta, self._sigma = standard, theta, sigma
        self._derivative = lru_cache(maxsize=2048)(self._find_derivative)

    def loss(self, u: Real) -> Real:
        return mp.exp(self._theta + self._sigma * self._standard.h(u)[0])

    def derivative(self, u: Real) -> Real:
        return self._derivative(u)

    def _find_derivative(self, u: Real) -> Real:
        z, dz_du = self._standard.h(u)
        return mp.exp(self._theta + self._sigma * z) * self._sigma * dz_du

    def _position_inside(self, w: Real) -> Real:
        return self._standard.axis.position((mp.log(w) - self._theta) / self._sigma)
