"""Testing a candidate formula in floats, against true values from high precision.

A candidate is printed and run just as it would be in a generated module. It passes if its error at
every test point is within TOLERANCE of that point's scale.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from symloss.codegen.location_scale.interpolation import INTERPOLATE
from symloss.codegen.printing.printer import FORMULA_ERRORS, float_function

TOLERANCE = 1e-14
# An error below this is allowed everywhere, since a value so small is about to underflow.
UNDERFLOW = 1e-290
# The two sides of the median. Each is also the sign of z - median on that side.
LEFT, RIGHT = SIDES = (-1, 1)


class TrialPoint(NamedTuple):
    argument: float
    true_value: float
    # What the error is measured against: the true value, or more where it is ill-conditioned.
    scale: float


@dataclass
class Trial:
    """The true values of one function of `variable`, at points on each side of the median."""

    variable: sp.Symbol
    points: dict[int, list[TrialPoint]]

    def passes(self, formula: sp.Expr, sides: Sequence[int] = SIDES) -> bool:
        points = [point for side in sides for point in self.points[side]]
        arguments, true_values, scales = np.array(points).T
        values = in_floats(formula, self.variable, arguments)
        return bool(np.all(abs(values - true_values) <= TOLERANCE * scales + UNDERFLOW))

    def first_passing(
        self, formulas: Iterable[sp.Expr | None], sides: Sequence[int] = SIDES
    ) -> sp.Expr | None:
        """The first formula that passes on `sides`, or None. A None among them is skipped."""
        for formula in formulas:
            if formula is not None and self.passes(formula, sides):
                return formula
        return None


def in_floats(formula: sp.Expr, variable: sp.Symbol, points: Any) -> Any:
    """The formula's values in generated code, or NaN if it has no real ones there.

    A formula that reads a table also gives NaN, because tables exist only in the finished module.
    Any error that a correctly printed formula cannot raise is a bug, and is left to surface.
    """
    if formula.has(INTERPOLATE):
        return np.nan
    try:
        with np.errstate(all="ignore"):
            values = float_function([variable], formula)(points)
    except FORMULA_ERRORS:
        return np.nan
    except TypeError:
        # This is how NumPy and SciPy refuse a complex argument.
        if _has_complex_constant(formula):
            return np.nan
        raise
    return np.nan if np.iscomplexobj(values) else values


def _has_complex_constant(formula: sp.Expr) -> bool:
    """Whether it has i, or a root of a negative number. Nothing else turns real inputs complex."""
    constants = [power for power in formula.atoms(sp.Pow) if power.is_number]
    return formula.has(sp.I) or any(power.is_extended_real is False for power in constants)
