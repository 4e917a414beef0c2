"""Maximum likelihood by a safeguarded Newton method.

The unknowns are z = (centre - theta) / sigma and log sigma. They do not depend on the unit of the
losses, and they nearly straighten the ridge that heavy truncation gives the likelihood.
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
from symloss.numeric.fitting.samples.sample import NoEstimateError, Sample
from symloss.numeric.fitting.solvers import location_scale_kinks as kinks
from symloss.numeric.fitting.solvers.location_scale_likelihood import (
    LocationScaleLikelihood,
    likelihood_of,
)

_STEPS = 400
# A mean log-likelihood with less slope and curvature than this is level, as far as floats tell.
_LEVEL = 1e-10
_FLAT, _NEAR = 1e-7, 1e-4
_LONG_SAMPLE, _CONDENSED_POINTS = 1 << 16, 2048


def maximum_likelihood(module: ModuleType, sample: Sample) -> tuple[float, float]:
    """The MLE of one sample."""
    likelihood = likelihood_of(module, sample)
    # Each step over a long sample is costly, so most are taken on a condensed one.
    start = NAN, NAN
    if likelihood.size >= _LONG_SAMPLE:
        start = maximise(likelihood.condensed(_CONDENSED_POINTS))
    theta, sigma = maximise(likelihood, *start)
    if np.isfinite(theta):
        return float(theta), float(sigma)
    if sample.policy.truncated and (sample.t > -np.inf).any():
        raise NoEstimateError(
            "no finite estimate exists: above the deductible, the tail of these claims is heavier "
            f"than that of any {module.NAME} law, or too like a Pareto tail to identify theta and "
            "sigma; try another model, or data from a lower deductible"
        )
    raise NoEstimateError(
        f"no finite estimate exists: the {module.NAME} likelihood of these claims has no maximum; "
        "look for many equal values, or try another model"
    )


def maximise(
    likelihood: LocationScaleLikelihood, theta: float = NAN, sigma: float = NAN
) -> tuple[Real, Real]:
    """The theta and sigma of greatest likelihood; NaN where no finite pair attains it.

    The search may be given a pair to start from.
    """

    def step(rows: Any, state: State) -> tuple[State, State, Real]:
        z, log_sigma, best, move_z, move_log = state
        trial_z, trial_log = z + move_z, log_sigma + move_log
        sigma = np.exp(trial_log)
        theta = likelihood.centre[rows] - sigma * trial_z
        terms, escape = likelihood.evaluate((theta, sigma), rows)
        next_z, next_log, curvature, slope = _newton_move(terms, trial_z, sigma)
        size = 1 + abs(trial_z)
        length = abs(next_z) / size + abs(next_log)
        rounding = 1e-14 * (1 + abs(best) - escape)
        better = (terms[0] >= best - rounding) & np.isfinite(length)

        # On a flat ridge rounding keeps the steps from shrinking, though they gain nothing.
        futile = (curvature < _FLAT) & (slope * length * size < rounding) & (length < _NEAR)
        found = better & (curvature > _LEVEL) & ((length < LAST_STEP) | futile)
        # Level ground far out is a limiting tail; near the data it may lie between two kinks.
        level = better & (abs(curvature) <= _LEVEL) & (slope < _LEVEL)
        unbounded = level & (size > 10) | better & (escape < FARTHEST) | np.isnan(trial_log)
        stuck = level | ~better & (abs(move_z) / size + abs(move_log) < LAST_STEP)
        damping = 1 / select(length > 1, length, 1.0)
        state = (
            select(better, trial_z, z),
            select(better, trial_log, log_sigma),
            select(better, terms[0], best),
            select(better, next_z * damping, move_z / 4),
            select(better, next_log * damping, move_log / 4),
        )
        outcome = state[0] + state[3], state[1] + state[4], found, unbounded
        return state, outcome, found | unbounded | stuck

    with np.errstate(all="ignore"):
        if sigma > 0:
            z, log_sigma = (likelihood.centre - theta) / sigma, np.log(sigma)
        else:
            z, spread = _centre_and_spread(likelihood.module)
            log_sigma = np.log(likelihood.spread / spread)
        zero = np.zeros_like(likelihood.centre)[()]
        start = zero + z, zero + log_sigma, zero - np.inf, zero, zero
        z, log_sigma, found, unbounded = iterate(step, start, _STEPS)
        stalled = ~(found | unbounded)
        z = select(found | stalled, z, NAN)
        if not z.ndim and stalled:
            z, log_sigma = kinks.search(likelihood, (), z, log_sigma)
        elif z.ndim:
            for rows in np.flatnonzero(stalled)[:, None]:
                z[rows], log_sigma[rows] = kinks.search(
                    likelihood, rows, z[rows[0]], log_sigma[rows[0]]
                )
        scale = np.exp(log_sigma + 0 * z)
        return likelihood.centre - scale * z, scale


@lru_cache(maxsize=8)
def _centre_and_spread(module: ModuleType) -> tuple[Real, Real]:
    """Stand-ins for the mean and deviation of Z, which every family has."""
    low, median, high = module.truncated_quantile(np.array([0.16, 0.5, 0.84]), np.float64(-np.inf))
    return median, (high - low) / 2


def _newton_move(terms: list[Real], z: Real, sigma: Real) -> State:
    """An uphill move in (z, log sigma), the least curvature downwards, and the size of the slope.

    Where the surface is not concave, the Hessian is shifted until it is.
    """
    _, d_t, d_s, d_tt, d_ts, d_ss = terms
    slope_z, slope_log = -sigma * d_t, sigma * (d_s - z * d_t)
    square = sigma * sigma
    zz = -square * d_tt
    zl = square * (d_ts - z * d_tt) - slope_z
    ll = -square * (d_ss - z * (2 * d_ts - z * d_tt)) - slope_log
    curvature = (zz + ll) / 2 - np.hypot((zz - ll) / 2, zl)
    shift = select(curvature > _LEVEL, 0.0, abs(curvature) - curvature + _LEVEL)
    zz, ll = zz + shift, ll + shift
    determinant = zz * ll - zl * zl
    move_z = (ll * slope_z - zl * slope_log) / determinant
    move_log = (zz * slope_log - zl * slope_z) / determinant
    return move_z, move_log, curvature, abs(slope_z) + abs(slope_log)
