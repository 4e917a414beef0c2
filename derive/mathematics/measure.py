"""A weighting as a probability measure on the levels 0 <= s <= 1."""

from dataclasses import dataclass
from functools import cache

import sympy as sp

from symloss.derive.reading.model import ModelError, Weighting
from symloss.derive.symbols import a, b, s
from symloss.derive.tools.bounded import attempt

TRIAL_PROPORTIONS = {a: sp.Rational(1, 10), b: sp.Rational(3, 20)}
TRIAL_LEVELS = 20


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

    def mass_at(self, level: sp.Expr) -> sp.Expr:
        return sp.Add(*(mass for where, mass in self.masses if where == level))

    def at(self, lower_proportion: sp.Expr, upper_proportion: sp.Expr) -> "Measure":
        """The measure for given a and b."""

        def put(part: sp.Expr) -> sp.Expr:
            return part.xreplace({a: lower_proportion, b: upper_proportion})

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
    _refuse_bad_values(weighting)
    offset = sp.Dummy(positive=True)
    primitive = attempt(_primitive, weighting.weight.subs(s, lower + offset), offset)
    if primitive is None or primitive.has(sp.Integral, sp.Piecewise, sp.nan, sp.zoo, sp.oo):
        raise ModelError(f"the weight of {name} has no closed integral; a polynomial always has")
    total = primitive.subs(offset, upper - lower) + sum(mass for _, mass in weighting.masses)
    total = sp.factor(total)
    if not total.subs(TRIAL_PROPORTIONS).evalf().is_positive:
        raise ModelError(f"the total weight of {name} must be positive, not {total}")
    masses = tuple((level, mass / total) for level, mass in weighting.masses)
    cumulative = primitive.subs(offset, s - lower) / total
    return Measure(weighting.weight / total, lower, upper, masses, cumulative)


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
