"""Derives the moments of a weighting, their covariance and their derivatives, for any law.

Let Delta_s be the s-quantile of Z given Z > gamma, and M the weighting: a density J(s) and point
masses on 0 <= s <= 1. With H_k(s) = (h(Delta_s) - centre)^k, the k-th moment is the L-functional

    e_k = integral of H_k(s) dM(s).

Its sample version is an L-statistic. That is asymptotically normal, and its covariance is the
covariance of the influence function at a uniform level u,

    IF_k(u) = integral of (s - 1{u <= s}) H_k'(s) dM(s).

For a Family, h is the identity. Any constant serves as the centre, and one inside the mass keeps
floats from cancelling. `WindowFunctional` derives short formulas for weightings such as MWM and
MTM, and `GeneralFunctional` derives integrals for any other.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import sympy as sp

from symloss.derive.mathematics.law import Between, Delta, Pdf, Score, Sf, TailScore
from symloss.derive.mathematics.measure import DISTANCE, Measure, from_end
from symloss.derive.mathematics.steps import Steps
from symloss.derive.symbols import gamma, s, z
from symloss.derive.tools.special import Extended

ORDERS = (1, 2, 3, 4)
# The distinct entries of a symmetric 2 by 2 matrix.
PAIRS = ((1, 1), (1, 2), (2, 2))

# The limit of k z^(k-1) P(tail beyond z) / f(z), given k and a side: -1 for left, 1 for right.
TailLimit = Callable[[int, int], sp.Expr]


@dataclass(frozen=True)
class Window:
    """The part of the truncated law on which a weighting's density J is not 0."""

    # The quantiles at its two ends, and the truncated density of h(Z) at each.
    lower: sp.Expr
    upper: sp.Expr
    density_lower: sp.Expr
    density_upper: sp.Expr
    # h at each end, less the centre. An infinite end has probability 0 beyond it, and counts as 0.
    offset_lower: sp.Expr
    offset_upper: sp.Expr
    centre: sp.Expr
    # The partial moments: the integrals of (h(z) - centre)^k times the truncated density, from k=0.
    moments: Sequence[sp.Expr] = ()
    h: sp.Lambda = sp.Id
    # The truncation point. It is -inf where it is known that nothing is truncated.
    cut: sp.Expr = gamma


@dataclass(frozen=True)
class QuantilePoint:
    """A level s that matters to a weighting: an end of its support, or the place of a mass."""

    # It ends the names of the steps that belong to this point.
    name: str
    level: sp.Expr
    # Delta_s, the truncated density of h(Z) there, and h(Delta_s) - centre.
    delta: sp.Expr
    density: sp.Expr
    offset: sp.Expr


class DensitySlope(NamedTuple):
    """How a proportion changes the part of a moment that comes from the density J."""

    # The derivative of that part, less what the gains add to it.
    integral: sp.Expr
    # The rate at which weight is added inside the support, as a function of s.
    weight_slope: sp.Expr
    # The rate at which weight is added at single points, as an end of the support moves.
    gains: dict[QuantilePoint, sp.Expr]


class Functional(ABC):
    """The moments e_k of one weighting. Its methods record their named steps in `steps`."""

    def __init__(self, steps: Steps, measure: Measure, window: Window) -> None:
        self.steps, self.measure, self.window = steps, measure, window
        self.start = QuantilePoint(
            "a", measure.lower, window.lower, window.density_lower, window.offset_lower
        )
        self.end = QuantilePoint(
            "b", measure.upper, window.upper, window.density_upper, window.offset_upper
        )
        self.masses = [
            (self._point_at(level, index), mass)
            for index, (level, mass) in enumerate(measure.masses, 1)
        ]

    @abstractmethod
    def _integral(self, weight: sp.Expr, k: int, centre: sp.Expr) -> sp.Expr:
        """Return the integral of weight(s) (h(Delta_s) - centre)^k over the support."""

    @abstractmethod
    def covariance(self, i: int, j: int) -> sp.Expr:
        """Return the covariance of the influence functions of e_i and e_j."""

    @abstractmethod
    def _drift(self, k: int, hazard: sp.Expr) -> sp.Expr:
        """Return the integral of hazard (1 - s) H_k'(s) dM(s), which is -hazard IF_k(0)."""

    @abstractmethod
    def response(self, k: int, parameter: int) -> sp.Expr:
        """Return the derivative of e_k in a parameter of the law, counted from 1."""

    def moment(self, k: int) -> sp.Expr:
        """Return e_k."""
        at_masses = [mass * point.offset**k for point, mass in self.masses]
        return self._integral(self.measure.weight, k, self.window.centre) + sp.Add(*at_masses)

    def drift(self, k: int) -> sp.Expr:
        """Return the derivative of e_k in the truncation point gamma.

        Raising gamma moves Delta_s as much as raising s by (1 - s) times the hazard at gamma does.
        """
        level = sp.Dummy(positive=True)
        delta = Delta(level, gamma)
        ratio = sp.cancel(delta.diff(gamma) / delta.diff(level) / (1 - level))
        hazard = self.steps.let("hazard", ratio)
        return sp.S.Zero if self.steps.inline(hazard) == 0 else self._drift(k, hazard)

    def slope(self, k: int, proportion: sp.Symbol, tail_limit: TailLimit) -> sp.Expr:
        """Return the derivative in a or b of c_k, the moment about 0.

        The proportion may change J, the ends of its support, and the size and level of each mass.
        """
        total, weight_slope, gains = self._density_slope(k, proportion)
        for point, mass in self.masses:
            gains[point] = gains.get(point, 0) + mass.diff(proportion)
            if (speed := point.level.diff(proportion)) != 0:
                total += speed * self._moving_mass(k, point, mass, tail_limit)
        for point, gain in gains.items():
            gain = sp.factor(gain)
            total += self.steps.unless_zero(gain, gain * point.delta**k)
        if self.measure.is_window:
            return total
        # The same sum for k = 0 is exactly 0. Subtracting it cancels their shared quadrature error.
        zero = self._integral(weight_slope, 0, sp.S.Zero) + sp.factor(sum(gains.values()))
        return total - self.window.centre**k * zero

    def _density_slope(self, k: int, proportion: sp.Symbol) -> DensitySlope:
        """Differentiate the integral of J(s) Delta_s^k over the support, by Leibniz's rule."""
        weight = self.measure.weight
        gains = {}
        for point, sign in (self.start, -1), (self.end, 1):
            speed = point.level.diff(proportion)
            # J may be infinite at an end that stays where it is.
            gains[point] = sign * weight.subs(s, point.level) * speed if speed != 0 else sp.S.Zero
        weight_slope = sp.factor(weight.diff(proportion))
        return DensitySlope(self._integral(weight_slope, k, sp.S.Zero), weight_slope, gains)

    def _moving_mass(
        self, k: int, point: QuantilePoint, mass: sp.Expr, tail_limit: TailLimit
    ) -> sp.Expr:
        """Return the mass times d Delta_s^k / ds, or its limit where Delta_s is infinite."""
        side, tail = (1, 1 - point.level) if point == self.end else (-1, point.level)
        value = k * point.delta ** (k - 1) * self._spacing(point, mass)
        limit = sp.cancel(mass / tail) * tail_limit(k, side)
        return self.steps.unless_infinite(point.delta, value, limit)

    def _point_at(self, level: sp.Expr, index: int) -> QuantilePoint:
        for point in self.start, self.end:
            if point.level == level:
                return point
        h, cut = self.window.h, self.window.cut
        delta = self.steps.let(f"delta_{index}", Delta(level, cut))
        density = self.steps.let(f"density_{index}", density_of(h, delta, cut))
        offset = self.steps.let(f"y_{index}", h(delta) - self.window.centre)
        return QuantilePoint(str(index), level, delta, density, offset)

    def _truncated_score(self, score: sp.Expr, parameter: int) -> sp.Expr:
        """Turn a score of the whole law into that of the law given Z > gamma."""
        of_truncation = TailScore(parameter, self.window.cut)
        return score - self.steps.let(f"truncation_{parameter}", of_truncation)

    def _times_tail_slope(self, value: sp.Expr, point: QuantilePoint, parameter: int) -> sp.Expr:
        """Multiply `value` by the derivative, in a parameter, of the probability above a point."""
        if point.delta.is_infinite:
            return sp.S.Zero
        score = self._truncated_score(TailScore(parameter, point.delta), parameter)
        slope = self.steps.let(f"motion_{point.name}_{parameter}", (1 - point.level) * score)
        return self.steps.unless_zero(slope, value * slope)

    def _spacing(self, point: QuantilePoint, mass: sp.Expr) -> sp.Expr:
        """Return the mass times d h(Delta_s) / ds, which is the mass over the density."""
        spacing = self.steps.unless_zero(mass, mass / point.density)
        return self.steps.let(f"spacing_{point.name}", spacing)

    def _jump(self, k: int, point: QuantilePoint, mass: sp.Expr) -> sp.Expr:
        """Return the mass times H_k'(s): the jump that a mass puts into the influence function."""
        return (z**k).diff(z).subs(z, point.offset) * self._spacing(point, mass)


class WindowFunctional(Functional):
    """A constant J, with masses only at the ends of its support, as in MWM and MTM.

    Up to a constant, the influence function is then J H_k(u) inside the window, and is constant on
    either side of it. So its moments are made of the law's partial moments.
    """

    def _integral(self, weight: sp.Expr, k: int, centre: sp.Expr) -> sp.Expr:
        partial_moment = recentred(k, self.window.centre - centre, self.window.moments)
        return (self._weight() if weight == self.measure.weight else weight) * partial_moment

    def covariance(self, i: int, j: int) -> sp.Expr:
        return self._expectation(i, j) - self._mean(i) * self._mean(j)

    def _drift(self, k: int, hazard: sp.Expr) -> sp.Expr:
        return hazard * (self._mean(k) - self._influence_beyond(k, self.start))

    def response(self, k: int, parameter: int) -> sp.Expr:
        # It is the covariance of the influence function with the score.
        window = self.window
        score = self._truncated_score(Score(parameter, z), parameter)
        integrand = (window.h(z) - window.centre) ** k * score * Pdf(z) / Sf(window.cut)
        inside = self._weight() * sp.Integral(integrand, (z, window.lower, window.upper))
        above, below = (
            self._times_tail_slope(self._influence_beyond(k, point), point, parameter)
            for point in (self.end, self.start)
        )
        return inside + above - below

    def _weight(self) -> sp.Expr:
        return self.steps.let("J", self.measure.weight)

    def _influence_beyond(self, k: int, point: QuantilePoint) -> sp.Expr:
        """Return the constant value of the influence function beyond one end of the window."""
        name, side = ("below", -1) if point == self.start else ("above", 1)
        jump = self._jump(k, point, self.measure.mass_at(point.level))
        return self.steps.let(f"{name}_{k}", self._weight() * point.offset**k + side * jump)

    def _mean(self, k: int) -> sp.Expr:
        return self.steps.let(f"mean_{k}", self._expectation(k))

    def _expectation(self, *orders: int) -> sp.Expr:
        """Return the mean, over a uniform u, of the product of these influence functions."""
        sides = ("below", self.start, self.start.level), ("above", self.end, 1 - self.end.level)
        outside = sp.S.Zero
        for name, point, probability in sides:
            first, *others = (self._influence_beyond(k, point) for k in orders)
            share = probability * first
            if self.steps.for_arrays:  # A name lets the mean and the covariances compute it once.
                share = self.steps.let(f"share_{name}_{orders[0]}", share)
            outside += sp.Mul(share, *others)
        inside = self._weight() ** len(orders) * self.window.moments[sum(orders)]
        return inside + outside


class GeneralFunctional(Functional):
    """Any weighting. An integral over the level s is written as one over z = Delta_s."""

    def _integral(self, weight: sp.Expr, k: int, centre: sp.Expr) -> sp.Expr:
        density = Pdf(z) / Sf(self.window.cut)
        return self._over(self._at_level(weight, z) * (self.window.h(z) - centre) ** k * density)

    def covariance(self, i: int, j: int) -> sp.Expr:
        return self.covariance_with(i, self, j)

    def covariance_with(self, i: int, other: "GeneralFunctional", j: int) -> sp.Expr:
        """Return the covariance of the influence functions of e_i and of `other`'s e_j.

        For s <= r, the indicators 1{u <= s} and 1{u <= r} have the covariance s (1 - r). That is
        integrated against both weightings, each of which has a density and masses.
        """
        # For each weighting, the integrand over its support of the terms of density with density.
        integrands = dict.fromkeys([self, other], sp.S.Zero)
        total = sp.S.Zero
        for inner, inner_order, outer, outer_order in (self, i, other, j), (other, j, self, i):
            below = inner._integral_below(inner_order, is_same_weighting=inner is outer)
            integrands[outer] += outer._weighted_slope(outer_order, 1 - s, z) * below
            for point, mass in inner.masses:
                with_density = outer._covariance_with_indicator(outer_order, point)
                jump = inner._jump(inner_order, point, mass)
                total += self.steps.unless_zero(mass, jump * with_density)
        for point, mass in self.masses:
            for other_point, other_mass in other.masses:
                levels = point.level, other_point.level
                jumps = self._jump(i, point, mass) * other._jump(j, other_point, other_mass)
                total += jumps * sp.Min(*levels) * (1 - sp.Max(*levels))
        if other is self:
            return self._over(integrands[self]) + total
        for inner, outer in (self, other), (other, self):
            # The integrand has kinks where the inner integral starts and ends, so split it there.
            start, end = outer._clipped(inner.start), outer._clipped(inner.end)
            integrand = integrands[outer]
            total += outer._over(integrand, z, start, end) + outer._over(integrand, z, end)
        return total

    def _integral_below(self, k: int, *, is_same_weighting: bool) -> sp.Expr:
        """Return the integral of s J(s) dH_k up to z. Under another weighting z may lie beyond."""
        v = sp.Symbol("v", real=True)
        upper = z if is_same_weighting else sp.Min(z, self.end.delta)
        return self._over(self._weighted_slope(k, s, v), v, upper=upper)

    def _covariance_with_indicator(self, k: int, point: QuantilePoint) -> sp.Expr:
        """Return the integral of min(s, r) (1 - max(s, r)) J(s) dH_k, for the point's level r."""
        split = self._clipped(point)
        below = self._over(self._weighted_slope(k, s, z), upper=split)
        above = self._over(self._weighted_slope(k, 1 - s, z), lower=split)
        return (1 - point.level) * below + point.level * above

    def response(self, k: int, parameter: int) -> sp.Expr:
        # Delta_s moves by the change of the probability above it, over the density.
        score = self._truncated_score(TailScore(parameter, z), parameter)
        at_masses = [
            self._times_tail_slope(self._jump(k, point, mass), point, parameter)
            for point, mass in self.masses
        ]
        return self._over(score * self._weighted_slope(k, 1 - s, z)) + sp.Add(*at_masses)

    def _drift(self, k: int, hazard: sp.Expr) -> sp.Expr:
        at_masses = [(1 - point.level) * self._jump(k, point, mass) for point, mass in self.masses]
        of_density = self._over(hazard * self._weighted_slope(k, 1 - s, z))
        return of_density + hazard * sp.Add(*at_masses)

    def _density_slope(self, k: int, proportion: sp.Symbol) -> DensitySlope:
        """Where a singular end moves, the terms of Leibniz's rule are infinite or nearly so.

        The support is then stretched linearly instead: each level moves at a speed between those
        of the two ends, and so the singularity keeps its place among the levels.
        """
        weight, lower, upper = self.measure.weight, self.start.level, self.end.level
        moving_ends = [end for end in (lower, upper) if end.has(proportion)]
        if not any(map(self.measure.is_singular_at, moving_ends)):
            return super()._density_slope(k, proportion)
        speed = (upper - s) * lower.diff(proportion) + (s - lower) * upper.diff(proportion)
        speed /= upper - lower
        # In the logarithmic derivative of each factor of J, the singular terms cancel exactly.
        growth = speed.diff(s)
        for factor in sp.Mul.make_args(weight):
            growth += sp.factor((factor.diff(proportion) + speed * factor.diff(s)) / factor)
        weight_slope = weight * growth
        motion = self._over(self._at_level(speed * weight, z) * (self.window.h(z) ** k).diff(z))
        return DensitySlope(self._integral(weight_slope, k, sp.S.Zero) + motion, weight_slope, {})

    def _clipped(self, point: QuantilePoint) -> sp.Expr:
        """Return the point's quantile, or the nearest end of the window if it lies outside."""
        if point in (self.start, self.end):
            return point.delta
        inside = sp.Min(sp.Max(point.delta, self.start.delta), self.end.delta)
        return self.steps.let(f"cut_{point.name}", inside)

    def _weighted_slope(self, k: int, factor: sp.Expr, variable: sp.Symbol) -> sp.Expr:
        """Return factor(s) J(s) dH_k / dz, at z = `variable`."""
        slope = ((self.window.h(variable) - self.window.centre) ** k).diff(variable)
        return self._at_level(factor * self.measure.weight, variable) * slope

    def _at_level(self, weight: sp.Expr, variable: sp.Symbol) -> sp.Expr:
        """Return a function of s at the level whose quantile is `variable`."""
        cut = self.window.cut
        level = Between(cut, variable) / Sf(cut)
        if self.steps.for_arrays and weight.has(s):
            return self._accurate_in_floats(weight, level, tail=Sf(variable) / Sf(cut))
        return weight.subs(s, level)

    def _accurate_in_floats(self, weight: sp.Expr, level: sp.Expr, tail: sp.Expr) -> sp.Expr:
        """Write a function of s in `level` below the median, and in `tail` = 1 - s above it.

        Near s = 1, floats cannot recover 1 - s from s.
        """
        in_lower_half = sp.Lt(sp.S.Half, tail, evaluate=False)
        if self.measure.weight.is_polynomial(s):
            mirrored = weight.subs(s, 1 - s).replace(lambda part: part.is_Add, sp.expand_mul)
            cases = [(weight.subs(s, level), in_lower_half), (mirrored.subs(s, tail), True)]
            return sp.Piecewise(*cases, evaluate=False)
        lower, upper = self.start.level, self.end.level
        from_start, to_end = level - lower, tail - (1 - upper)
        left, right = from_end(weight, lower, 1), from_end(weight, upper, -1)
        if upper == 1 and not any(total.has(DISTANCE) for total in right.atoms(sp.Add)):
            # A mere power of 1 - s needs no cases, and can be taken in logs with the density.
            return sp.powsimp(right).subs(DISTANCE, to_end)
        # J may be infinite at an end, which a level reaches by rounding or underflow.
        outside = sp.Le(Extended(from_start * to_end), 0, evaluate=False)
        return sp.Piecewise(
            (0, outside),
            (left.subs(DISTANCE, from_start), in_lower_half),
            (right.subs(DISTANCE, to_end), True),
            evaluate=False,
        )

    def _over(
        self,
        integrand: sp.Expr,
        variable: sp.Symbol = z,
        lower: sp.Expr | None = None,
        upper: sp.Expr | None = None,
    ) -> sp.Expr:
        """Return the unevaluated integral, by default over the whole window."""
        lower = self.start.delta if lower is None else lower
        upper = self.end.delta if upper is None else upper
        if integrand == 0 or lower == upper:
            return sp.S.Zero
        return sp.Integral(integrand, (variable, lower, upper))


def functional(steps: Steps, measure: Measure, window: Window) -> Functional:
    """Return the functional of a weighting, of the class that gives the shortest formulas."""
    kind = WindowFunctional if measure.is_window else GeneralFunctional
    return kind(steps, measure, window)


def density_of(h: sp.Lambda, point: sp.Expr, cut: sp.Expr) -> sp.Expr:
    """Return the density of h(Z) given Z > cut, at Z = point. It is negative where h falls."""
    return Pdf(point) / Sf(cut) / h(z).diff(z).subs(z, point)


def recentred(k: int, shift: sp.Expr, moments: Sequence[sp.Expr]) -> sp.Expr:
    """Return the k-th moment of Y + shift from the moments of Y, which start at order 0."""
    return sp.Add(*(sp.binomial(k, j) * shift ** (k - j) * moments[j] for j in range(k + 1)))
