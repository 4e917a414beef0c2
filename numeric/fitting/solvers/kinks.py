"""Maximum likelihood without derivatives, for a density with a kink, where Newton's method stalls.

Such a likelihood can have a local maximum at every observation.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from symloss.numeric.fitting.solvers.likelihood import Likelihood
from symloss.numeric.fitting.solvers.ranges import Ranges

_CANDIDATES = 41
_MARGIN = 1e-8  # of mean log-likelihood, by which a maximum must beat the ground around it


def search(likelihood: Likelihood, rows: Any, z: float, log_sigma: float) -> tuple[float, float]:
    """One sample's best (z, log sigma), from where Newton's method left it; NaN if it has none."""
    from scipy.optimize import minimize, minimize_scalar

    centre = likelihood.centre[rows]

    def loss(point: Any) -> float:
        sigma = np.exp(point[1] + 0 * centre)
        value = likelihood.terms(centre - sigma * point[0], sigma, rows)[0][0].item()
        return -value if np.isfinite(value) else np.inf

    def profile(z: float, offset: float = 0.0) -> tuple[float, float, float]:
        """The least loss and its point, along z + offset / sigma."""
        found = minimize_scalar(
            lambda scale: loss((z + offset * np.exp(-scale), scale)),
            bounds=(log_sigma - 10, log_sigma + 10),
            options={"xatol": 1e-6},
        )
        return found.fun, z + offset * np.exp(-found.x), found.x

    # Put theta at observations spread over the sample, then at ever closer ones around the best.
    offsets = np.unique(centre - likelihood.observed[0].x[rows])
    best = loss((z, log_sigma)), z, log_sigma
    while True:
        stride = -(-len(offsets) // _CANDIDATES)
        profiles = [profile(0.0, offset) for offset in offsets[::stride]]
        best = min(best, *profiles)
        if stride == 1:
            break
        middle = stride * profiles.index(min(profiles))
        offsets = offsets[max(middle - 2 * stride, 0) : middle + 2 * stride + 1]

    simplex = np.array(best[1:]) + 1e-3 * np.array([[0, 0], [1, 0], [0, 1]])
    options = {"initial_simplex": simplex, "xatol": 1e-9, "fatol": 1e-13, "maxiter": 1000}
    polished = minimize(loss, simplex[0], method="Nelder-Mead", options=options)
    z, log_sigma = polished.x
    # On a ridge or a plateau the likelihood is as high some way off.
    rival = min(profile(z + side * (1 + abs(z)))[0] for side in (-1, 1))
    if polished.success and polished.fun < rival - _MARGIN:
        return z, log_sigma
    return np.nan, np.nan


def peak(heights: Callable[[Any], Any], ranges: Ranges, at: np.ndarray) -> np.ndarray | None:
    """The parameters of a `Distribution` at the peak near `at`, if there is one."""
    from scipy.optimize import minimize

    unit = np.where(at == 0, 1, abs(at))

    def loss(point: Any) -> float:
        value = heights(ranges.parameters(point, unit)[0][None])[0]
        return -value if np.isfinite(value) else np.inf

    def least(function: Callable[[Any], float], point: Any, size: float) -> Any:
        simplex = point + size * np.eye(len(point) + 1, len(point), -1)
        options = {"initial_simplex": simplex, "xatol": 1e-8, "fatol": 1e-12, "maxfev": 1500}
        return minimize(function, point, method="Nelder-Mead", options=options)

    def profile(index: int, side: int) -> float:
        held, rest = best.x[index] + side, np.delete(best.x, index)
        if not len(rest):
            return loss(np.array([held]))
        return least(lambda others: loss(np.insert(others, index, held)), rest, 0.5).fun

    start = ranges.coordinates(at, unit)
    if loss(start) == np.inf:
        return None
    best = least(loss, start, 0.3)
    # A simplex can collapse on a kink, so it is opened again until that gains nothing.
    while (again := least(loss, best.x, 0.03)).fun < best.fun - 1e-11 and again.success:
        best = again
    if not again.success or abs(best.x - start).max() > 5:
        return None
    # On a ridge or a plateau the likelihood is as high some way off.
    rivals = (profile(index, side) for index in range(len(at)) for side in (-1, 1))
    if all(rival > best.fun + _MARGIN for rival in rivals):
        return ranges.parameters(best.x, unit)[0]
    return None
