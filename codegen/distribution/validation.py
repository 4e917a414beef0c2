"""Whether a Distribution is a law with a regular likelihood, at trial values of its parameters.

Each property is first tested in floats, which is quick. But floats underflow and cancel, so a
failure there is only a suspicion. The model is refused if the typed formulas show the same fault at
high precision. If they do not, it is floats that have failed: the trial is set aside, and no
tail formula is tried there. At such parameters the module has only its own checks, chiefly that
its quadrature finds the whole probability.
"""

from typing import Any

import numpy as np
import sympy as sp

from symloss.codegen.distribution.axis import Axis
from symloss.codegen.distribution.high_precision import PreciseModel
from symloss.derive.reading.model import ModelError
from symloss.numeric.runtime.distribution.frozen import _FrozenDistribution

# How far a probability may be from its right value.
TOLERANCE = 1e-9
# Beyond this |z|, a formula may need hundreds of digits, and quadrature at high precision is slow.
PRECISE_REACH = 64.0


def validate(axis: Axis, precise: PreciseModel, trial: _FrozenDistribution) -> bool:
    """Raise ModelError if the model is not a law at the parameters of `trial`.

    Return whether floats compute it correctly there.
    """
    _refuse_moving_jumps(axis, precise, trial.values)
    return (
        _integrates_to_one(precise, trial)
        and _tails_match_density(axis, precise, trial)
        and _has_real_h(precise, trial)
    )


def _refuse_moving_jumps(axis: Axis, precise: PreciseModel, values: tuple[float, ...]) -> None:
    """The density must be continuous at a kink whose place depends on an estimated parameter."""
    for kink in sp.ordered(axis.kinks):
        moving = [symbol for symbol in axis.law.parameters if kink.has(symbol)]
        if moving and not precise.is_continuous(kink, values):
            raise ModelError(
                f"the density of {axis.law.name} has a jump or an end that moves with "
                f"{moving[0]}. The likelihood is then not regular: list {moving[0]} under `known`"
            )


def _integrates_to_one(precise: PreciseModel, trial: _FrozenDistribution) -> bool:
    def integrand(at: _FrozenDistribution, point: Any) -> list[Any]:
        log_pdf, *scores = at.exact_terms(point, 1)
        density = np.exp(log_pdf)
        return [np.where(density == 0, 0.0, density * factor) for factor in (1, *scores)]

    total, *mean_scores = trial.integrate(integrand, -np.inf, np.inf)
    if abs(total - 1) < TOLERANCE:
        return bool(np.isfinite(mean_scores).all())
    near, far = _mass_above(precise, trial, -np.inf)
    # Floats vouch only for the lesser part of a total that falls short.
    if near > 1 + TOLERANCE or (far < near and _agree(near + far, total)):
        found = f"{total:.10g}, not 1" if np.isfinite(total) else "not finite"
        raise precise.refusal(trial.values, f"has a density whose integral is {found}")
    return False


def _tails_match_density(axis: Axis, precise: PreciseModel, trial: _FrozenDistribution) -> bool:
    """Whether a typed cdf or survival function agrees with the density at three quantiles."""
    for kind, formula in axis.formulas.items():
        if kind == "pdf":
            continue
        for above in 0.9, 0.5, 0.1:
            point = trial.inverse_log_sf(np.log(above))
            if not np.isfinite(point):
                return False
            typed = precise.value(formula, point, trial.values)
            if abs(typed - (above if kind == "survival" else 1 - above)) < TOLERANCE:
                continue
            if _agree(sum(_mass_above(precise, trial, point)), above):
                fault = f"has a {kind} that is not the integral of its density"
                raise precise.refusal(trial.values, fault, point)
            return False
    return True


def _has_real_h(precise: PreciseModel, trial: _FrozenDistribution) -> bool:
    points = trial.inverse_log_sf(np.log([0.999, 0.5, 0.001]))
    for point in points[abs(points) < PRECISE_REACH]:
        if not precise.is_real(precise.law.h, point, trial.values):
            fault = f"has no real h = {precise.law.h} for some losses"
            raise precise.refusal(trial.values, fault, point)
    return bool(np.isfinite(trial.h(points)).all())


def _mass_above(
    precise: PreciseModel, trial: _FrozenDistribution, point: float
) -> tuple[float, float]:
    """P(Z > point) in two parts: inside PRECISE_REACH at high precision, and the rest in floats."""

    def in_floats(lower: float, upper: float) -> float:
        ends = np.float64(lower), np.float64(upper)
        return trial.integrate(lambda at, z: [np.exp(at.log_pdf(z))], *ends)[0]

    breakpoints = np.array([trial.frame[0], *map(trial.axis, trial.kink_points())])
    start = float(np.clip(point, -PRECISE_REACH, PRECISE_REACH))
    near = precise.mass(start, PRECISE_REACH, trial.values, breakpoints[np.isfinite(breakpoints)])
    return near, in_floats(point, -PRECISE_REACH) + in_floats(max(point, PRECISE_REACH), np.inf)


def _agree(precise_value: float, rough_value: float) -> bool:
    return abs(precise_value - rough_value) < TOLERANCE * max(1, abs(precise_value)) / 2
