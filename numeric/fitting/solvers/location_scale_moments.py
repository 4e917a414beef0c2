"""The fast solver of the moment equations for a location-scale law, X = theta + sigma Z.

X is log(loss - shift), and Z has a fixed law. A robust estimator, such as one that winsorizes or
trims the proportions a and b of the smallest and the largest claims, matches the weighted mean and
variance of the sample to those of the law:

    mean = theta + sigma * centre(gamma),    variance = sigma^2 * spread(gamma),

where centre and spread are the weighted mean and variance of Z given Z > gamma, and
gamma = (t - theta) / sigma is the point of truncation t on the scale of Z. Without truncation,
gamma is -inf and the solution is explicit. With it, theta and sigma cancel from

    distance = (mean - t) / sqrt(variance) = (centre(gamma) - gamma) / sqrt(spread(gamma)),

which is solved for gamma by Newton's method, safeguarded by bisection.
"""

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
# With a table of this many points, linear interpolation is mostly within LAST_STEP of the root.
_TABLE_POINTS = 6000


def solve_moments(
    module: ModuleType, method: str, a: float, b: float, mean: Real, variance: Real, t: float
) -> tuple[Real, Real]:
    """The theta and sigma at which X has this weighted mean and variance; NaN where none has.

    `mean` and `variance` are np.float64, or vectors for a batch.
    t is the point of truncation: -inf per loss.
    """
    a, b = np.float64(a), np.float64(b)
    with np.errstate(all="ignore"):
        deviation = np.sqrt(select(variance > 0, variance, NAN))
        centre, spread = module.moment_terms(a, b, np.float64(-np.inf), method)[:2]
        if t > -np.inf:
            distance = (mean - t) / deviation
            # A family may have these moments only once it is truncated.
            start = centre - distance * np.sqrt(spread) if np.isfinite(spread) else -distance
            if start.ndim and (table := _starting_table(module, method, a, b)):
                interpolated = np.interp(distance, *table, left=np.nan, right=np.nan)
                start = np.where(np.isnan(interpolated), start, interpolated)
            centre, spread = _truncated_moments(module, method, a, b, distance, start)
        sigma = deviation / np.sqrt(spread)
        theta = mean - sigma * centre
        found = np.isfinite(theta) & (sigma > 0)
        return select(found, theta, NAN), select(found, sigma, NAN)


@lru_cache(maxsize=64)
def _starting_table(
    module: ModuleType, method: str, a: float, b: float
) -> tuple[Real, Real] | None:
    """Rising distances and the gamma of each, from which a batch mostly needs one Newton step.

    It is None unless the distance falls throughout, since another root might then be found.
    """
    high, low = module.truncated_quantile(np.array([0.9, 1e-4]), np.float64(-np.inf))
    gamma = np.linspace(high, low, _TABLE_POINTS)
    centre, spread, *_ = module.moment_terms(a, b, gamma, method)
    distance = (centre - gamma) / np.sqrt(spread)
    return (distance, gamma) if (np.diff(distance) > 1e-9).all() else None


def _truncated_moments(
    module: ModuleType, method: str, a: float, b: float, distance: Real, start: Real
) -> State:
    """The centre and the spread at the gamma that has this `distance`; NaN if there is none.

    The distance falls as gamma rises, and levels off at that of the family's limiting tail. A
    sample whose distance is smaller still has no solution.
    """

    def step(rows: Any, state: State) -> tuple[State, State, Real]:
        gamma, low, high = state  # the root lies between low and high
        centre, spread, centre_slope, spread_slope = module.moment_terms(a, b, gamma, method)
        deviation = np.sqrt(spread)
        model_distance = (centre - gamma) / deviation
        excess = model_distance - distance[rows]
        slope = (centre_slope - 1) / deviation - model_distance * spread_slope / (2 * spread)
        scale = 1 + abs(gamma)
        falling = slope * deviation < -1e-12 * scale
        move = -excess / slope

        # Where the distance has levelled off, any root is at a lower gamma.
        root_is_higher = falling & (excess > 0)
        low, high = select(root_is_higher, gamma, low), select(root_is_higher, high, gamma)
        # Take Newton's step, cut to `scale`, if it stays in the bracket. Otherwise bisect.
        next_gamma = gamma + select(abs(move) < scale, move, np.copysign(scale, move))
        bracketed = falling & (low < next_gamma) & (next_gamma < high)
        fallback = select(low > -np.inf, (low + high) / 2, gamma - scale)
        next_gamma = select(bracketed, next_gamma, fallback)

        found = falling & (abs(move) < LAST_STEP * scale) & (abs(excess) < 1e-4 * model_distance)
        lost = (high - low < LAST_STEP * scale) | np.isnan(gamma)
        if not found.all():  # A root that is farther still would be refused, and is slow to seek.
            lost = lost | root_is_higher & (module.standard_log_sf(gamma) < FARTHEST)
        # The last step is so small that the moments follow from their slopes.
        move = select(found, move, NAN)
        outcome = gamma, centre + move * centre_slope, spread + move * spread_slope
        return (next_gamma, low, high), outcome, found | lost

    unbounded = np.full_like(start, np.inf)[()]
    gamma, centre, spread = iterate(step, (start, -unbounded, unbounded), _STEPS)
    return centre, select(module.standard_log_sf(gamma) > FARTHEST, spread, NAN)
