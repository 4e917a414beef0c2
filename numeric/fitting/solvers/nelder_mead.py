"""Maximisation without derivatives, by the Nelder-Mead simplex method.

Newton's method stalls where the density has a kink, as the Laplace density has. Every solver then
falls back on this file. Call its functions under `np.errstate(all="ignore")`.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from symloss.numeric.fitting.samples.inputs import Real
from symloss.numeric.fitting.solvers.parameter_space import ParameterSpace

Function: TypeAlias = Callable[[np.ndarray], Real]  # of one point

# A search that moves a coordinate farther than this is heading for a boundary.
FARTHEST_MOVE = 5.0
# The mean log-likelihood by which a maximum must beat the points one unit away from it.
_MARGIN = 1e-8
_LEAST_GAIN = 1e-11  # for which a restart counts as having gained


class SimplexResult(NamedTuple):
    point: np.ndarray
    value: float
    converged: bool


def maximise(function: Function, start: np.ndarray, size: float) -> SimplexResult:
    """The best point near `start`, from a first simplex with edges of this size.

    A simplex can collapse on a kink, so the search restarts until that gains nothing.
    """
    best = _run(function, start, size)
    while True:
        restarted = _run(function, best.point, size / 10)
        if not (restarted.converged and restarted.value > best.value + _LEAST_GAIN):
            return best._replace(converged=restarted.converged)
        best = restarted


def local_maximum(
    log_likelihood: Function, space: ParameterSpace, start: np.ndarray, unit: Real = None
) -> np.ndarray | None:
    """The parameters at the maximum near `start`. None if there is only a ridge or a plateau.

    `unit` scales the unbounded parameters, and defaults to their size at the start.
    """
    if unit is None:
        unit = np.where(start == 0, 1, abs(start))

    def in_coordinates(point: np.ndarray) -> Real:
        return log_likelihood(space.parameters(point, unit))

    origin = space.coordinates(start, unit)
    if not np.isfinite(in_coordinates(origin)):
        return None
    best = maximise(in_coordinates, origin, size=0.3)
    stayed = abs(best.point - origin).max() <= FARTHEST_MOVE
    if best.converged and stayed and _is_isolated(in_coordinates, best):
        return space.parameters(best.point, unit)
    return None


def _is_isolated(function: Function, maximum: SimplexResult) -> bool:
    """Whether the profile in each coordinate is lower one unit away, on both sides."""

    def with_one_held(index: int, held: float, others: np.ndarray) -> Real:
        point = np.insert(others, index, held)
        # Far out, the likelihood of truncated claims is rounding noise, which may be high.
        nearby = abs(point - maximum.point).max() < 2 * FARTHEST_MOVE
        return function(point) if nearby else -np.inf

    for index, centre in enumerate(maximum.point):
        for held in centre - 1, centre + 1:
            others = np.delete(maximum.point, index)
            profile = _run(partial(with_one_held, index, held), others, size=0.5)
            if profile.value >= maximum.value - _MARGIN:
                return False
    return True


def _run(function: Function, start: np.ndarray, size: float) -> SimplexResult:
    """One run of the method. A value that is not finite counts as -inf."""
    from scipy.optimize import minimize

    def negated(point: np.ndarray) -> float:
        value = function(point)
        return -value if np.isfinite(value) else np.inf

    if not len(start):
        return SimplexResult(start, -negated(start), True)
    simplex = start + size * np.eye(len(start) + 1, len(start), -1)
    options = {"initial_simplex": simplex, "xatol": 1e-8, "fatol": 1e-12, "maxfev": 1500}
    result = minimize(negated, start, method="Nelder-Mead", options=options)
    return SimplexResult(result.x, -result.fun, result.success)
