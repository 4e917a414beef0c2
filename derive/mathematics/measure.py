"""A weighting as a probability measure on the levels 0 <= s <= 1."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from symloss.derive.reading.model import ModelError, Weighting
from symloss.derive.symbols import a, b, s
from symloss.derive.tools.step_budget import attempt

TRIAL_PROPORTIONS = {a: sp.Rational(1, 10), b: sp.Rational(3, 20)}
TRIAL_LEVELS = 20
# Of a level from an end of the support.
DISTANCE = sp.Symbol("distance", positive=True)
NOT_CLOSED = (sp.Integral, sp.Piecewise, sp.hyper, sp.meijerg, sp.exp_polar, sp.lerchphi, sp.I)


@dataclass(frozen=True)
class Measure:
    """J(s) on [lower, upper] and (level, mass) pairs, of total weight 1."""

    weight: sp.Expr
    lower: sp.Expr
    upper: sp.Expr
    masses: tuple[tuple[sp.Expr, sp.Expr], ...]
    # The integral of J from `lower` to s.
    cumulative: sp.Expr

    @property
    def is_window(self) -> bool:
        """Whether J is constant, with masses at its ends alone. Partial moments then give all."""
        ends = self.lower, self.upper
        flat = self.weight != 0 and not self.weight.has(s)
        return flat and all(level in ends for level, _ in self.masses)

    @property
    def untouched(self) -> list[sp.Expr]:
        """The probability below and above all levels that carry weight."""
        ends = [self.lower, self.upper] * (self.weight != 0)
        levels = [level for level, _ in self.masses]
        low = [*ends[:1], *(level for level in levels if level != self.upper or not ends)]
        high = [*ends[1:], *(level for level in levels if level != self.lower or not ends)]
        return [sp.Min(*low), sp.Min(*(1 - level for level in high))]

    def mass_at(self, level: sp.Expr) -> sp.Expr:
        return sp.Add(*(mass for where, mass in self.masses if where == level))

    def at(self, lower_proportion: sp.Expr, upper_proportion: sp.Expr) -> "Measure":
        """The measure for given a and b."""
        return self.replaced({a: lower_proportion, b: upper_proportion})

    def replaced(self, symbols: Mapping[sp.Symbol, sp.Expr]) -> "Measure":
        def put(part: sp.Expr) -> sp.Expr:
            return part.xreplace(symbols)

        masses = tuple((put(level), put(mass)) for level, mass in self.masses if put(mass) != 0)
        return Measure(
            put(self.weight), put(self.lower), put(self.upper), masses, put(self.cumulative)
        )


@cache
def normalise(weighting: Weighting) -> Measure:
    """The weighting divided by its total."""
    name, lower, upper = weighting.name, weighting.lower, weighting.upper
    if weighting.weight.has(sp.Piecewise, sp.Heaviside, sp.Abs, sp.sign, sp.Min, sp.Max):
        raise ModelError(
            f"the weight of {name} must be one smooth formula; "
            "say where it applies with support=(lower, upper)"
        )
    _refuse_bad_values(weighting.with_constants())
    offset = sp.Dummy(positive=True)
    atoms = sum(mass for _, mass in weighting.masses)
    primitive = attempt(_primitive, weighting.weight.subs(s, lower + offset), offset)
    if primitive is None or primitive.has(*NOT_CLOSED, sp.nan, sp.zoo, sp.oo):
        cumulative, total = _integrals(weighting)
        total += atoms
    else:
        cumulative = primitive.subs(offset, s - lower)
        total = sp.factor(primitive.subs(offset, upper - lower) + atoms)
        if not total.subs(TRIAL_PROPORTIONS | weighting.constants).evalf().is_positive:
            raise ModelError(f"the total weight of {name} must be positive, not {total}")
    masses = tuple((level, mass / total) for level, mass in weighting.masses)
    return Measure(weighting.weight / total, lower, upper, masses, cumulative / total)


def per_moment(weighting: Weighting) -> list[Weighting]:
    """One weighting for all moments, or one for each if their proportions differ."""
    return [weighting.of_moment(j + 1) for j in range(len(weighting.proportions) or 1)]


def from_end(weight: sp.Expr, end: sp.Expr, side: int) -> sp.Expr:
    """J at the level end + side DISTANCE, in a form that keeps its digits near that end."""

    def exact(total: sp.Add) -> sp.Expr:
        constant, rest = total.as_coeff_Add()
        factor, power = rest.as_coeff_Mul()
        if power.is_Pow and power.base.has(DISTANCE) and constant + factor == 0:
            rise = sp.cancel(power.base - 1)
            if rise.subs(DISTANCE, 0) == 0:
                return factor * expm1(power.exp * log1p(rise))
        linear = total.has(DISTANCE) and not total.diff(DISTANCE).has(DISTANCE)
        return sp.factor(total) if linear and sp.cancel(total.subs(DISTANCE, 0)) == 0 else total

    return weight.subs(s, end + side * DISTANCE).replace(lambda part: part.is_Add, exact)


def _integrals(weighting: Weighting) -> tuple[sp.Expr, sp.Expr]:
    """The integral of J up to s and to the end. Each half starts at its end, where J may soar."""
    lower, upper = weighting.lower, weighting.upper
    half = (upper - lower) / 2
    left, right = from_end(weighting.weight, lower, 1), from_end(weighting.weight, upper, -1)
    for side in left, right:
        # The weight times the distance must vanish at the end.
        trial = (side * DISTANCE).subs(TRIAL_PROPORTIONS | weighting.constants)
        near, nearer = (abs(trial.subs(DISTANCE, sp.S(10) ** -k).evalf(20)) for k in (20, 40))
        if not nearer <= near / 2:
            raise ModelError(f"the weight of {weighting.name} has no finite integral")
    partial = sp.Integral(left, (DISTANCE, 0, sp.Min(s - lower, half))) + sp.Integral(
        right, (DISTANCE, sp.Min(sp.Max(upper - s, 0), half), half)
    )
    return partial, sp.Integral(left + right, (DISTANCE, 0, half))


def _primitive(weight: sp.Expr, offset: sp.Symbol) -> sp.Expr:
    primitive = sp.integrate(weight, offset)
    return sp.factor(primitive - primitive.subs(offset, 0))


def _refuse_bad_values(weighting: Weighting) -> None:
    def trial(expression: sp.Expr) -> sp.Expr:
        return expression.subs(TRIAL_PROPORTIONS).evalf()

    name, lower, upper = weighting.name, trial(weighting.lower), trial(weighting.upper)
    where = "at a = 0.1, b = 0.15"
    if not (lower.is_nonnegative and (upper - lower).is_positive and (1 - upper).is_nonnegative):
        raise ModelError(f"the support of {name} must have 0 <= lower < upper <= 1 {where}")
    for step in range(1, TRIAL_LEVELS):
        level = lower + (upper - lower) * step / TRIAL_LEVELS
        if not trial(weighting.weight.subs(s, level)).is_nonnegative:
            raise ModelError(f"the weight of {name} is negative at s = {level:.3g}, {where}")
    for level, mass in weighting.masses:
        if not (trial(level * (1 - level)).is_positive and trial(mass).is_nonnegative):
            raise ModelError(f"a mass of {name} needs 0 < level < 1 and mass >= 0 {where}")
    if weighting.weight == 0 and len(weighting.masses) < 2:
        raise ModelError(f"{name} needs a weight or two masses to estimate two parameters")
