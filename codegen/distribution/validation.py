"""Whether a Distribution is a law with a regular likelihood, by quadrature at trial parameters."""

from typing import Any

import numpy as np

from symloss.codegen.distribution.axis import Axis
from symloss.codegen.distribution.high_precision import PreciseModel
from symloss.derive.reading.model import ModelError
from symloss.numeric.runtime.distribution.frozen import _FrozenDistribution

# How far a probability may be from its right value.
TOLERANCE = 1e-9


def validate(
    axis: Axis, precise: PreciseModel, trial: _FrozenDistribution, is_mildest: bool
) -> bool:
    """Raise ModelError if the model is not a law at the parameters of `trial`.

    Return False if floats cannot tell: a harsh trial may put the probability farther out than they
    can follow. The mildest trial has no such excuse.
    """
    law, values = axis.law, trial.values

    def integrand(at: _FrozenDistribution, point: Any) -> list[Any]:
        log_pdf, *scores = at.exact_terms(point, 1)
        return [np.exp(log_pdf) * factor for factor in (1, *scores, *map(np.square, scores))]

    total, *moments = trial.integrate(integrand, -np.inf, np.inf)
    if np.isnan(total + sum(moments)) and not is_mildest:
        return False
    if not abs(total - 1) < TOLERANCE:
        found = f"{total:.10g}, not 1" if np.isfinite(total) else "not finite"
        raise precise.refusal(values, f"has a density whose integral is {found}")

    # Under a regular likelihood, each score has the mean 0.
    means, squares = moments[: trial.count], moments[trial.count :]
    for symbol, mean, square in zip(law.parameters, means, squares, strict=True):
        if not abs(mean) < 100 * TOLERANCE * np.sqrt(square):
            raise ModelError(
                f"the density of {law.name} has a jump or an end that moves with "
                f"{symbol}. The likelihood is then not regular: list {symbol} under `known`"
            )

    _check_probabilities(axis, precise, trial)
    if not np.isfinite(trial.h(trial.inverse_log_sf(np.log([0.999, 0.5, 0.001])))).all():
        raise precise.refusal(values, f"has no real h = {law.h} for some losses")
    return True


def _check_probabilities(axis: Axis, precise: PreciseModel, trial: _FrozenDistribution) -> None:
    """A cdf or survival function that was typed must agree with the density at three quantiles."""
    for kind, formula in axis.formulas.items():
        if kind == "pdf":
            continue
        for above in 0.9, 0.5, 0.1:
            point = trial.inverse_log_sf(np.log(above))
            typed = precise.probability(formula, point, trial.values)
            if not abs(typed - (above if kind == "survival" else 1 - above)) < TOLERANCE:
                fault = f"has a {kind} that is not the integral of its density"
                raise precise.refusal(trial.values, fault, point)
