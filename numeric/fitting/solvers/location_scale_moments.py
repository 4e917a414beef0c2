"""Matching a weighted mean and variance: the MWM, the MTM and a model file's own weightings."""

from functools import lru_cache
from types import ModuleType
from typing import Any

import numpy as np

from symloss.numeric.fitting.samples.inputs import Real
from symloss.numeric.fitting.samples.iteration import (
    FARTHEST,
    LAST_STEP,
    NAN,
    State,
    iterate,
    select,
)

_STEPS = 100
# Between this many points, a straight line is mostly within LAST_STEP of the root.
_TABLE_POINTS = 6000


def solve_moments(
    module: ModuleType, method: str, a: float, b: float, mean: Real, variance: Real, t: float
) -> tuple[Real, Real]:
    """The theta and sigma at which X has this weighted mean and variance; NaN where none has.

    `mean` and `variance` are np.float64 or vectors. t is the point of truncation: -inf per loss.
    """
    a, b = np.float64(a), np.float64(b)
    with np.errstate(all="ignore"):
        deviation = np.sqrt(select(variance > 0, variance, NAN))
        centre, spread = module.moment_terms(a, b, np.float64(-np.inf), method)[:2]
        if t > -np.inf:
            distance = (mean - t) / deviation
            # A family may have these moments only once it is truncated.
            start = centre - distance * np.sqrt(spread) if np.isfinite(spread) else -distance
            if start.ndim and (table := _distances(module, method, a, b)):
                closer = np.interp(distance, *table, left=np.nan, right=np.nan)
                start = np.where(np.isnan(closer), start, closer)
            centre, spread = _truncated_moments(module, method, a, b, distance, start)
        sigma = deviation / np.sqrt(spread)
        theta = mean - sigma * centre
        found = np.isfinite(theta) & (sigma > 0)
        return select(found, theta, NAN), select(found, sigma, NAN)


@lru_cache(maxsize=64)
def _distances(module: ModuleType, method: str, a: float, b: float) -> tuple[Real, Real] | None:
    """Rising distances and the gamma of each, which save a batch all steps but one.

    None if the distance does not fall all the way, since another root might then be found.
    """
    high, low = module.truncated_quantile(np.array([0.9, 1e-4]), np.float64(-np.inf))
    gamma = np.linspace(high, low, _TABLE_POINTS)
    centre, spread, *_ = module.moment_terms(a, b, gamma, method)
    distance = (centre - gamma) / np.sqrt(spread)
    return (distance, gamma) if (np.diff(distance) > 1e-9).all() else None


def _truncated_moments(
    module: ModuleType, method: str, a: float, b: float, distance: Real, start: Real
) -> State:
    """The mean and variance of Z at the gamma that lies `distance` deviations below that mean.

    The distance falls as gamma rises, towards that of the family's limiting tail. A sample whose
    distance is smaller still has no solution, and ends on the plateau.
    """

    def step(rows: Any, state: State) -> tuple[State, State, Real]:
        gamma, low, high = state
        centre, spread, centre_slope, spread_slope = module.moment_terms(a, b, gamma, method)
        deviation = np.sqrt(spread)
        reached = (centre - gamma) / deviation
        excess = reached - distance[rows]
        slope = (centre_slope - 1) / deviation - reached * spread_slope / (2 * spread)
        size = 1 + abs(gamma)
        falling = slope * deviation < -1e-12 * size
        move = -excess / slope

        short = falling & (excess > 0)
        low, high = select(short, gamma, low), select(short, high, gamma)
        following = gamma + select(abs(move) < size, move, np.copysign(size, move))
        bracketed = falling & (low < following) & (following < high)
        retreat = select(low > -np.inf, (low + high) / 2, gamma - size)
        following = select(bracketed, following, retreat)

        found = falling & (abs(move) < LAST_STEP * size) & (abs(excess) < 1e-4 * reached)
        lost = (high - low < LAST_STEP * size) | np.isnan(gamma)
        if not found.all():  # A root that is farther still would be refused, and is slow to seek.
            lost = lost | short & (module.standard_log_sf(gamma) < FARTHEST)
        move = select(found, move, NAN)
        outcome = gamma, centre + move * centre_slope, spread + move * spread_slope
        return (following, low, high), outcome, found | lost

    unbounded = np.full_like(start, np.inf)[()]
    gamma, centre, spread = iterate(step, (start, -unbounded, unbounded), _STEPS)
    return centre, select(module.standard_log_sf(gamma) > FARTHEST, spread, NAN)
