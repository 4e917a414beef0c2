"""The fast maximum likelihood solver for a location-scale law, X = theta + sigma Z.

X is log(loss - shift), and Z has a fixed law. The solver is a damped Newton method in two unknowns,
with the 2 by 2 algebra written out, and runs on one sample or on a batch. A move that lowers the
likelihood is retried at a quarter of its length. If the method stalls, as it can on a density with
kinks, location_scale_kinks.py takes over.

The unknowns are z = (centre - theta) / sigma, where centre is about the sample's mean, and
log sigma. They do not depend on the unit of the losses, and they nearly straighten the ridge that
heavy truncation gives the likelihood.
"""

from functools import lru_cache, partial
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
# A mean log-likelihood with less slope and curvature than this is flat, as far as floats tell.
_FLAT = 1e-10
# On a ridge with less curvature than this, a move this short that gains nothing ends the search.
_RIDGE_CURVATURE, _SHORT_MOVE = 1e-7, 1e-4
# Beyond this 1 + |z|, the sample lies far out in a tail of the law.
_FAR_OUT = 10
# A sample with this many distinct values is first fitted through this many points.
_LONG_SAMPLE, _CONDENSED_POINTS = 1 << 16, 2048


def maximum_likelihood(module: ModuleType, sample: Sample) -> tuple[float, float]:
    """The MLE of (theta, sigma) from one sample. Raises NoEstimateError if there is none."""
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
    with np.errstate(all="ignore"):
        if sigma > 0:
            z, log_sigma = (likelihood.centre - theta) / sigma, np.log(sigma)
        else:
            z, spread = _centre_and_spread(likelihood.module)
            log_sigma = np.log(likelihood.spread / spread)
        zero = np.zeros_like(likelihood.centre)[()]  # a scalar, or a vector for a batch
        start = zero + z, zero + log_sigma, zero - np.inf, zero, zero
        z, log_sigma, found, unbounded = iterate(partial(_step, likelihood), start, _STEPS)
        stalled = ~(found | unbounded)
        z = select(found | stalled, z, NAN)
        if not z.ndim and stalled:
            z, log_sigma = kinks.search(likelihood, (), z, log_sigma)
        elif z.ndim:
            for rows in np.flatnonzero(stalled)[:, None]:
                z[rows], log_sigma[rows] = kinks.search(
                    likelihood, rows, z[rows[0]], log_sigma[rows[0]]
                )
        scale = np.exp(log_sigma + 0 * z)  # NaN wherever z is
        return likelihood.centre - scale * z, scale


def _step(
    likelihood: LocationScaleLikelihood, rows: Any, state: State
) -> tuple[State, State, Real]:
    """Try one move, as a step for `iterate`.

    The state is the best point so far, its mean log-likelihood, and the move to try from it. The
    outcome is a point, whether it is the maximum, and whether no finite maximum exists.
    """
    z, log_sigma, best, move_z, move_log = state
    trial_z, trial_log = z + move_z, log_sigma + move_log
    sigma = np.exp(trial_log)
    theta = likelihood.centre[rows] - sigma * trial_z
    # `log_recorded` is the mean log-probability that a claim escapes truncation.
    terms, log_recorded = likelihood.evaluate((theta, sigma), rows)
    next_z, next_log, curvature, slope = _newton_move(terms, trial_z, sigma)
    z_scale = 1 + abs(trial_z)
    length = abs(next_z) / z_scale + abs(next_log)
    rounding = 1e-14 * (1 + abs(best) - log_recorded)
    accepted = (terms[0] >= best - rounding) & np.isfinite(length)

    # On a flat ridge rounding keeps the moves from shrinking, though they gain nothing.
    gains_nothing = slope * length * z_scale < rounding
    on_ridge = (curvature < _RIDGE_CURVATURE) & gains_nothing & (length < _SHORT_MOVE)
    found = accepted & (curvature > _FLAT) & ((length < LAST_STEP) | on_ridge)
    # Far out, a flat likelihood is that of a limiting tail. Nearer, it may lie between two kinks.
    flat = accepted & (abs(curvature) <= _FLAT) & (slope < _FLAT)
    too_truncated = accepted & (log_recorded < FARTHEST)
    unbounded = (flat & (z_scale > _FAR_OUT)) | too_truncated | np.isnan(trial_log)
    stalled = flat | (~accepted & (abs(move_z) / z_scale + abs(move_log) < LAST_STEP))

    damping = 1 / select(length > 1, length, 1.0)
    z, log_sigma = select(accepted, trial_z, z), select(accepted, trial_log, log_sigma)
    best = select(accepted, terms[0], best)
    move_z = select(accepted, next_z * damping, move_z / 4)
    move_log = select(accepted, next_log * damping, move_log / 4)
    outcome = z + move_z, log_sigma + move_log, found, unbounded
    return (z, log_sigma, best, move_z, move_log), outcome, found | unbounded | stalled


@lru_cache(maxsize=8)
def _centre_and_spread(module: ModuleType) -> tuple[Real, Real]:
    """Quantiles in place of the mean and standard deviation of Z, which need not exist."""
    low, median, high = module.truncated_quantile(np.array([0.16, 0.5, 0.84]), np.float64(-np.inf))
    return median, (high - low) / 2


def _newton_move(terms: list[Real], z: Real, sigma: Real) -> State:
    """The Newton move in z and in log sigma, the least curvature, and the size of the gradient.

    `terms` holds the log-likelihood and its derivatives in theta (t) and sigma (s). The curvature
    is the smaller eigenvalue of the negative Hessian. Where that is not positive, the Hessian is
    shifted until it is, so that the move goes uphill.
    """
    _, d_t, d_s, d_tt, d_ts, d_ss = terms
    # The chain rule gives the gradient and the negative Hessian in z and l = log sigma.
    slope_z, slope_log = -sigma * d_t, sigma * (d_s - z * d_t)
    square = sigma * sigma
    zz = -square * d_tt
    zl = square * (d_ts - z * d_tt) - slope_z
    ll = -square * (d_ss - z * (2 * d_ts - z * d_tt)) - slope_log
    curvature = (zz + ll) / 2 - np.hypot((zz - ll) / 2, zl)
    shift = select(curvature > _FLAT, 0.0, abs(curvature) - curvature + _FLAT)
    zz, ll = zz + shift, ll + shift
    determinant = zz * ll - zl * zl
    move_z = (ll * slope_z - zl * slope_log) / determinant
    move_log = (zz * slope_log - zl * slope_z) / determinant
    return move_z, move_log, curvature, abs(slope_z) + abs(slope_log)
