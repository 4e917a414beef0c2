"""The L-functional of a weighting: its moments, their covariance and their derivatives.

With M the weighting and H_k(s) = (h(Delta_s) - centre)^k, the functional is e_k = integral of
H_k dM. Its influence function at the level u is the integral of (s - 1{u <= s}) H_k'(s) dM(s).
Any constant serves as the centre; one inside the mass keeps floats from cancelling. For a family,
h is the identity.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import sympy as sp

from symloss.derive.mathematics.law import Between, Delta, Pdf, Score, Sf, TailScore
from symloss.derive.mathematics.measure import DISTANCE, Measure, from_end
from symloss.derive.mathematics.steps import Steps
from symloss.derive.symbols import gamma, s, z
from symloss.derive.tools.special import Extended

ORDERS = (1, 2, 3, 4)
PAIRS = ((1, 1), (1, 2), (2, 2))

# The limit of k z^(k-1) P(tail beyond z) / f(z) for k and a side, -1 or 1.
TailLimit = Callable[[int, int], sp.Expr]


@dataclass(frozen=True)
class Window:
    """The part of the truncated law between two quantiles. Densities are those of h(Z)."""

    lower: sp.Expr
    upper: sp.Expr
    density_lower: sp.Expr
    density_upper: sp.Expr
    # h at each end, less the centre. An open end only meets a probability of 0, and counts as 0.
    offset_lower: sp.Expr
    offset_upper: sp.Expr
    centre: sp.Expr
    # The integrals of (h(z) - centre)^k against the truncated density, from k = 0.
    moments: Sequence[sp.Expr] = ()
    h: sp.Lambda = sp.Id
    # -inf where it is known that nothing is truncated.
    cut: sp.Expr = gamma


@dataclass(frozen=True)
class Place:
    """A level of the quantile function, with Delta and the truncated density there."""

    name: str
    level: sp.Expr
    delta: sp.Expr
    density: sp.Expr
    offset: sp.Expr


class Functional(ABC):
    def __init__(self, steps: Steps, measure: Measure, window: Window) -> None:
        self.steps, self.measure, self.window = steps, measure, window
        self.start = Place(
            "a", measure.lower, window.lower, window.density_lower, window.offset_lower
        )
        self.end = Place(
            "b", measure.upper, window.upper, window.density_upper, window.offset_upper
        )
        self.masses = [
            (self._point(level, index), mass)
            for index, (level, mass) in enumerate(measure.masses, 1)
        ]

    @abstractmethod
    def _integral(self, weight: sp.Expr, k: int, centre: sp.Expr) -> sp.Expr:
        """The integral of weight(s) (Delta_s - centre)^k over the support."""

    @abstractmethod
    def covariance(self, i: int, j: int) -> sp.Expr:
        """The covariance of the influence functions of e_i and e_j."""

    @abstractmethod
    def _drift(self, k: int, hazard: sp.Expr) -> sp.Expr:
        """The integral of hazard (1 - s) H_k'(s) dM(s): minus the influence at u = 0, scaled."""

    @abstractmethod
    def response(self, k: int, parameter: int) -> sp.Expr:
        """The derivative of e_k in a parameter of the law, counted from 1."""

    def drift(self, k: int) -> sp.Expr:
        """d e_k / d gamma. Moving gamma moves Delta_s as much as moving s by hazard (1 - s)."""
        level = sp.Dummy(positive=True)
        delta = Delta(level, gamma)
        ratio = sp.cancel(delta.diff(gamma) / delta.diff(level) / (1 - level))
        hazard = self.steps.let("hazard", ratio)
        return sp.S.Zero if self.steps.inline(hazard) == 0 else self._drift(k, hazard)

    def moment(self, k: int) -> sp.Expr:
        """e_k."""
        atoms = [mass * point.offset**k for point, mass in self.masses]
        return self._integral(self.measure.weight, k, self.window.centre) + sp.Add(*atoms)

    def slope(self, k: int, proportion: sp.Symbol, tail_limit: TailLimit) -> sp.Expr:
        """The derivative of the uncentred moment c_k in a or b, by Leibniz's rule."""
        weight = self.measure.weight
        heights = {
            point: sign * weight.subs(s, point.level) * point.level.diff(proportion)
            for point, sign in ((self.start, -1), (self.end, 1))
        }
        change = sp.factor(weight.diff(proportion))
        total = self._integral(change, k, sp.S.Zero)
        for point, mass in self.masses:
            heights[point] = heights.get(point, 0) + mass.diff(proportion)
            if (motion := point.level.diff(proportion)) != 0:
                total += motion * self._moving_mass(k, point, mass, tail_limit)
        for point, height in heights.items():
            height = sp.factor(height)
            total += self.steps.unless_zero(height, height * point.delta**k)
        if self.measure.is_window:
            return total
        # The same sum for k = 0 is 0. Subtracting it takes the quadrature's shared error along.
        nothing = self._integral(change, 0, sp.S.Zero) + sp.factor(sum(heights.values()))
        return total - self.window.centre**k * nothing

    def _moving_mass(self, k: int, point: Place, mass: sp.Expr, tail_limit: TailLimit) -> sp.Expr:
        side, tail = (1, 1 - point.level) if point == self.end else (-1, point.level)
        value = k * point.delta ** (k - 1) * self._spacing(point, mass)
        return self.steps.unless_infinite(
            point.delta, value, sp.cancel(mass / tail) * tail_limit(k, side)
        )

    def _point(self, level: sp.Expr, index: int) -> Place:
        for point in self.start, self.end:
            if point.level == level:
                return point
        h, cut = self.window.h, self.window.cut
        delta = self.steps.let(f"delta_{index}", Delta(level, cut))
        density = self.steps.let(f"density_{index}", density_of(h, delta, cut))
        offset = self.steps.let(f"y_{index}", h(delta) - self.window.centre)
        return Place(str(index), level, delta, density, offset)

    def _conditional(self, score: sp.Expr, parameter: int) -> sp.Expr:
        """A score given Z > gamma."""
        shared = TailScore(parameter, self.window.cut)
        return score - self.steps.let(f"truncation_{parameter}", shared)

    def _moved(self, value: sp.Expr, point: Place, parameter: int) -> sp.Expr:
        """`value` times the derivative of the probability above the point, held where it is."""
        if point.delta.is_infinite:
            return sp.S.Zero
        score = self._conditional(TailScore(parameter, point.delta), parameter)
        motion = self.steps.let(f"motion_{point.name}_{parameter}", (1 - point.level) * score)
        return self.steps.unless_zero(motion, value * motion)

    def _spacing(self, point: Place, mass: sp.Expr) -> sp.Expr:
        """The mass times d Delta_s / ds."""
        spacing = self.steps.unless_zero(mass, mass / point.density)
        return self.steps.let(f"spacing_{point.name}", spacing)

    def _jump(self, k: int, point: Place, mass: sp.Expr) -> sp.Expr:
        """The step that a point mass puts into the influence function of e_k."""
        return (z**k).diff(z).subs(z, point.offset) * self._spacing(point, mass)


class WindowFunctional(Functional):
    """A constant J with masses at its ends, such as MWM and MTM.

    Up to a constant, the influence function is then J H_k(u) inside the window and flat on either
    side of it, so its moments are partial moments of the law.
    """

    def _integral(self, weight: sp.Expr, k: int, centre: sp.Expr) -> sp.Expr:
        about = recentred(k, self.window.centre - centre, self.window.moments)
        return (self._height() if weight == self.measure.weight else weight) * about

    def covariance(self, i: int, j: int) -> sp.Expr:
        return self._expectation(i, j) - self._mean(i) * self._mean(j)

    def _drift(self, k: int, hazard: sp.Expr) -> sp.Expr:
        return hazard * (self._mean(k) - self._flat(k, self.start))

    def response(self, k: int, parameter: int) -> sp.Expr:
        # The covariance of the influence function with the score.
        window = self.window
        score = self._conditional(Score(parameter, z), parameter)
        scored = (window.h(z) - window.centre) ** k * score * Pdf(z) / Sf(window.cut)
        inside = self._height() * sp.Integral(scored, (z, window.lower, window.upper))
        above, below = (
            self._moved(self._flat(k, point), point, parameter) for point in (self.end, self.start)
        )
        return inside + above - below

    def _height(self) -> sp.Expr:
        return self.steps.let("J", self.measure.weight)

    def _flat(self, k: int, point: Place) -> sp.Expr:
        name, side = ("below", -1) if point == self.start else ("above", 1)
        jump = self._jump(k, point, self.measure.mass_at(point.level))
        return self.steps.let(f"{name}_{k}", self._height() * point.offset**k + side * jump)

    def _mean(self, k: int) -> sp.Expr:
        return self.steps.let(f"mean_{k}", self._expectation(k))

    def _expectation(self, *orders: int) -> sp.Expr:
        """The mean over a uniform u of the product of these influence functions."""
        sides = ("below", self.start, self.start.level), ("above", self.end, 1 - self.end.level)
        outside = sp.S.Zero
        for name, point, probability in sides:
            first, *others = (self._flat(k, point) for k in orders)
            share = probability * first
            if self.steps.for_arrays:  # where the mean and the covariances can then share it
                share = self.steps.let(f"share_{name}_{orders[0]}", share)
            outside += sp.Mul(share, *others)
        inside = self._height() ** len(orders) * self.window.moments[sum(orders)]
        return inside + outside


class GeneralFunctional(Functional):
    """Any weighting. Integrals over the level s are written over z = Delta_s."""

    def _integral(self, weight: sp.Expr, k: int, centre: sp.Expr) -> sp.Expr:
        density = Pdf(z) / Sf(self.window.cut)
        return self._over(self._at_level(weight, z) * (self.window.h(z) - centre) ** k * density)

    def covariance(self, i: int, j: int) -> sp.Expr:
        return self.covariance_with(i, self, j)

    def covariance_with(self, i: int, other: "GeneralFunctional", j: int) -> sp.Expr:
        """The covariance of the influence functions of e_i and of the `other` weighting's e_j."""
        # For s <= r, the steps 1{u <= s} and 1{u <= r} have the covariance s (1 - r).
        inner = sp.Symbol("v", real=True)
        smooth, atoms = dict.fromkeys([self, other], sp.S.Zero), sp.S.Zero
        for one, first, two, second in (self, i, other, j), (other, j, self, i):
            reach = z if one is two else sp.Min(z, one.end.delta)
            below = one._over(one._rise(first, s, inner), inner, upper=reach)
            smooth[two] += two._rise(second, 1 - s, z) * below
            for point, mass in one.masses:
                cut = two._clipped(point)
                left = two._over(two._rise(second, s, z), upper=cut)
                right = two._over(two._rise(second, 1 - s, z), lower=cut)
                shared = (1 - point.level) * left + point.level * right
                atoms += self.steps.unless_zero(mass, one._jump(first, point, mass) * shared)
        for point, mass in self.masses:
            for other_point, other_mass in other.masses:
                levels = point.level, other_point.level
                jumps = self._jump(i, point, mass) * other._jump(j, other_point, other_mass)
                atoms += jumps * sp.Min(*levels) * (1 - sp.Max(*levels))
        if other is self:
            return self._over(smooth[self]) + atoms
        for one, two in (self, other), (other, self):
            # Cut where the inner integral starts and ends, since the integrand has kinks there.
            start, end = two._clipped(one.start), two._clipped(one.end)
            atoms += two._over(smooth[two], z, start, end) + two._over(smooth[two], z, end)
        return atoms

    def response(self, k: int, parameter: int) -> sp.Expr:
        # Delta_s moves by the change of the probability above it, over the density.
        score = self._conditional(TailScore(parameter, z), parameter)
        atoms = [
            self._moved(self._jump(k, point, mass), point, parameter) for point, mass in self.masses
        ]
        return self._over(score * self._rise(k, 1 - s, z)) + sp.Add(*atoms)

    def _drift(self, k: int, hazard: sp.Expr) -> sp.Expr:
        atoms = [(1 - point.level) * self._jump(k, point, mass) for point, mass in self.masses]
        smooth = self._over(hazard * self._rise(k, 1 - s, z))
        return smooth + hazard * sp.Add(*atoms)

    def _clipped(self, point: Place) -> sp.Expr:
        if point in (self.start, self.end):
            return point.delta
        inside = sp.Min(sp.Max(point.delta, self.start.delta), self.end.delta)
        return self.steps.let(f"cut_{point.name}", inside)

    def _rise(self, k: int, factor: sp.Expr, variable: sp.Symbol) -> sp.Expr:
        """factor(s) J(s) dH_k / dz."""
        slope = ((self.window.h(variable) - self.window.centre) ** k).diff(variable)
        return self._at_level(factor * self.measure.weight, variable) * slope

    def _at_level(self, weight: sp.Expr, variable: sp.Symbol) -> sp.Expr:
        cut = self.window.cut
        level = Between(cut, variable) / Sf(cut)
        if not (self.steps.for_arrays and weight.has(s)):
            return weight.subs(s, level)
        # Near s = 1 the weight is written in 1 - s, which floats cannot recover from s.
        tail = Sf(variable) / Sf(cut)
        in_lower_half = sp.Lt(sp.S.Half, tail, evaluate=False)
        if self.measure.weight.is_polynomial(s):
            mirrored = weight.subs(s, 1 - s).replace(lambda part: part.is_Add, sp.expand_mul)
            cases = [(weight.subs(s, level), in_lower_half), (mirrored.subs(s, tail), True)]
            return sp.Piecewise(*cases, evaluate=False)
        lower, upper = self.start.level, self.end.level
        rise, fall = level - lower, tail - (1 - upper)
        left, right = from_end(weight, lower, 1), from_end(weight, upper, -1)
        if upper == 1 and not any(total.has(DISTANCE) for total in right.atoms(sp.Add)):
            # A mere power stays whole, to be taken in logs with the density.
            return sp.powsimp(right).subs(DISTANCE, fall)
        # J may be infinite at an end, which a level reaches by rounding or underflow.
        outside = sp.Le(Extended(rise * fall), 0, evaluate=False)
        cases = [(left.subs(DISTANCE, rise), in_lower_half), (right.subs(DISTANCE, fall), True)]
        return sp.Piecewise((0, outside), *cases, evaluate=False)

    def _over(
        self,
        integrand: sp.Expr,
        variable: sp.Symbol = z,
        lower: sp.Expr | None = None,
        upper: sp.Expr | None = None,
    ) -> sp.Expr:
        lower = self.start.delta if lower is None else lower
        upper = self.end.delta if upper is None else upper
        if integrand == 0 or lower == upper:
            return sp.S.Zero
        return sp.Integral(integrand, (variable, lower, upper))


def functional(steps: Steps, measure: Measure, window: Window) -> Functional:
    kind = WindowFunctional if measure.is_window else GeneralFunctional
    return kind(steps, measure, window)


def density_of(h: sp.Lambda, point: sp.Expr, cut: sp.Expr) -> sp.Expr:
    """The density of h(Z) given Z > cut, at Z = point. It is negative where h falls."""
    return Pdf(point) / Sf(cut) / h(z).diff(z).subs(z, point)


def recentred(k: int, shift: sp.Expr, moments: Sequence[sp.Expr]) -> sp.Expr:
    """The k-th moment of Y + shift from the moments of Y, which start at order 0."""
    return sp.Add(*(sp.binomial(k, j) * shift ** (k - j) * moments[j] for j in range(k + 1)))
