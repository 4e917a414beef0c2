"""Turns a typed Weighting into a probability measure on the levels 0 <= s <= 1.

The measure has a density J(s) on an interval, and point masses. `normalise` checks that the weights
are usable, and divides them by their total. That total is in closed form if SymPy can integrate J,
and is otherwise left as an integral. Formulas may hold the proportions a and b.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from symloss.derive.reading.model import ModelError, Weighting
from symloss.derive.symbols import a, b, s
from symloss.derive.tools.step_budget import attempt

# A weighting is checked at these proportions, and at this many levels across its support.
TRIAL_PROPORTIONS = {a: sp.Rational(1, 10), b: sp.Rational(3, 20)}
TRIAL_LEVELS = 20
# The distance of a level from an end of the support.
DISTANCE = sp.Symbol("distance", positive=True)
# An antiderivative that holds one of these is of no use in generated code.
NOT_CLOSED = (sp.Integral, sp.Piecewise, sp.hyper, sp.meijerg, sp.exp_polar, sp.lerchphi, sp.I)


@dataclass(frozen=True)
class Measure:
    """The density `weight` on [lower, upper], and (level, mass) pairs. Together they sum to 1."""

    weight: sp.Expr
    lower: sp.Expr
    upper: sp.Expr
    masses: tuple[tuple[sp.Expr, sp.Expr], ...]
    # The integral of J from `lower` to s.
    cumulative: sp.Expr

    @property
    def is_window(self) -> bool:
        """Whether J is constant and any masses are at its ends, as in MWM and MTM."""
        ends = self.lower, self.upper
        is_constant = self.weight != 0 and not self.weight.has(s)
        return is_constant and all(level in ends for level, _ in self.masses)

    @property
    def may_be_singular(self) -> bool:
        """Whether J may behave like a fractional power or a logarithm at an end of its support."""
        return not self.weight.is_polynomial(s)

    @property
    def untouched(self) -> list[sp.Expr]:
        """The probabilities below the lowest level with weight, and above the highest."""
        lowest = highest = [level for level, _ in self.masses]
        if self.weight != 0:
            # SymPy does not know that lower < upper, so it is not asked to compare them.
            lowest = [self.lower, *(level for level in lowest if level != self.upper)]
            highest = [self.upper, *(level for level in highest if level != self.lower)]
        return [sp.Min(*lowest), sp.Min(*(1 - level for level in highest))]

    def is_singular_at(self, level: sp.Expr) -> bool:
        """Whether J or its slope is infinite at this level, at the trial proportions."""
        slope = self.weight.diff(s).subs(TRIAL_PROPORTIONS)
        return slope.subs(s, level.subs(TRIAL_PROPORTIONS)).has(sp.zoo, sp.nan, sp.oo, -sp.oo)

    def mass_at(self, level: sp.Expr) -> sp.Expr:
        return sp.Add(*(mass for where, mass in self.masses if where == level))

    def at(self, lower_proportion: sp.Expr, upper_proportion: sp.Expr) -> "Measure":
        """Return the measure with these values for a and b."""
        return self.replaced({a: lower_proportion, b: upper_proportion})

    def replaced(self, symbols: Mapping[sp.Symbol, sp.Expr]) -> "Measure":
        """Return the measure with symbols replaced. A mass that becomes 0 is dropped."""

        def put(part: sp.Expr) -> sp.Expr:
            return part.xreplace(symbols)

        masses = tuple((put(level), put(mass)) for level, mass in self.masses if put(mass) != 0)
        return Measure(
            put(self.weight), put(self.lower), put(self.upper), masses, put(self.cumulative)
        )


@cache
def normalise(weighting: Weighting) -> Measure:
    """Return the weighting divided by its total. Raises ModelError if it cannot be used."""
    name, lower, upper = weighting.name, weighting.lower, weighting.upper
    if weighting.weight.has(sp.Piecewise, sp.Heaviside, sp.Abs, sp.sign, sp.Min, sp.Max):
        raise ModelError(
            f"the weight of {name} must be one smooth formula; "
            "say where it applies with support=(lower, upper)"
        )
    _refuse_bad_values(weighting.with_constants())
    offset = sp.Dummy(positive=True)
    total_mass = sum(mass for _, mass in weighting.masses)
    antiderivative = attempt(_antiderivative, weighting.weight.subs(s, lower + offset), offset)
    if antiderivative is None or antiderivative.has(*NOT_CLOSED, sp.nan, sp.zoo, sp.oo):
        cumulative, total = _unevaluated_integrals(weighting)
        total += total_mass
    else:
        cumulative = antiderivative.subs(offset, s - lower)
        total = sp.factor(antiderivative.subs(offset, upper - lower) + total_mass)
        if not total.subs(TRIAL_PROPORTIONS | weighting.constants).evalf().is_positive:
            raise ModelError(f"the total weight of {name} must be positive, not {total}")
    masses = tuple((level, mass / total) for level, mass in weighting.masses)
    return Measure(weighting.weight / total, lower, upper, masses, cumulative / total)


def per_moment(weighting: Weighting) -> list[Weighting]:
    """Return one weighting for all moments, or one for each if their proportions differ."""
    return [weighting.of_moment(j + 1) for j in range(len(weighting.proportions) or 1)]


def from_end(weight: sp.Expr, end: sp.Expr, side: int) -> sp.Expr:
    """Return J at the level end + side * DISTANCE, in a form that keeps its digits near `end`."""

    def without_cancellation(total: sp.Add) -> sp.Expr:
        """Rewrite a sum that is 0 at the end: (1 + x)^c - 1 by expm1, a linear one by factoring."""
        constant, rest = total.as_coeff_Add()
        factor, power = rest.as_coeff_Mul()
        if power.is_Pow and power.base.has(DISTANCE) and constant + factor == 0:
            excess = sp.cancel(power.base - 1)
            if excess.subs(DISTANCE, 0) == 0:
                return factor * expm1(power.exp * log1p(excess))
        is_linear = total.has(DISTANCE) and not total.diff(DISTANCE).has(DISTANCE)
        return sp.factor(total) if is_linear and sp.cancel(total.subs(DISTANCE, 0)) == 0 else total

    in_distance = weight.subs(s, end + side * DISTANCE)
    return in_distance.replace(lambda part: part.is_Add, without_cancellation)


def _unevaluated_integrals(weighting: Weighting) -> tuple[sp.Expr, sp.Expr]:
    """Return the integrals of J up to s, and over the whole support.

    Each half of the support is integrated in the distance from its end, where J may be infinite.
    """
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


def _antiderivative(weight: sp.Expr, offset: sp.Symbol) -> sp.Expr:
    """Return the integral of the weight from 0 to `offset`."""
    antiderivative = sp.integrate(weight, offset)
    return sp.factor(antiderivative - antiderivative.subs(offset, 0))


def _refuse_bad_values(weighting: Weighting) -> None:
    """Raise ModelError if, at the trial proportions, a level or a weight is out of range."""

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
