"""Maximum likelihood for a location-scale family whose density has a kink, such as the Laplace.

The model is X = log(loss - shift) = theta + sigma Z, and a kink is a jump in the slope of the
density of Z. Such a likelihood can have a local maximum with theta at every claim. So theta is
first tried at the claims, with the best sigma for each, and the Nelder-Mead method starts from the
best of those.

As in the family's Newton method, the unknowns are z = (centre - theta) / sigma and log sigma, where
`centre` is that of the sample.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from symloss.numeric.fitting.solvers import nelder_mead
from symloss.numeric.fitting.solvers.location_scale_likelihood import LocationScaleLikelihood
from symloss.numeric.fitting.solvers.parameter_space import ParameterSpace

_CANDIDATES = 41  # claims at which theta is tried in one round
_LOG_SIGMA_RANGE = 10  # how far log sigma is sought from where Newton's method left it
_Z_AND_SIGMA = ParameterSpace([(-np.inf, np.inf), (0, np.inf)])


class _Candidate(NamedTuple):
    log_likelihood: float
    z: float
    log_sigma: float


def search(
    likelihood: LocationScaleLikelihood, rows: Any, z: float, log_sigma: float
) -> tuple[float, float]:
    """One sample's best (z, log sigma), from where Newton's method stalled. NaN if it has none.

    `rows` is () for a single sample, and an array of one index for a sample of a batch.
    """
    from scipy.optimize import minimize_scalar

    sample = rows[0] if len(rows) else ()
    centre = likelihood.centre[sample]

    def log_likelihood(z: float, sigma: float) -> float:
        value = likelihood.evaluate((centre - sigma * z, sigma), sample, order=0)[0][0]
        return float(value) if np.isfinite(value) else -np.inf

    def with_theta_at(claim: float) -> _Candidate:
        best = minimize_scalar(
            lambda log: -log_likelihood((centre - claim) / np.exp(log), np.exp(log)),
            bounds=(log_sigma - _LOG_SIGMA_RANGE, log_sigma + _LOG_SIGMA_RANGE),
            options={"xatol": 1e-6},
        )
        return _Candidate(-best.fun, (centre - claim) / np.exp(best.x), best.x)

    # Try claims spread over the sample, and then ever closer ones around the best.
    claims = np.unique(likelihood.observed[0].x[sample])[::-1]
    best = _Candidate(log_likelihood(z, np.exp(log_sigma)), z, log_sigma)
    while True:
        stride = math.ceil(len(claims) / _CANDIDATES)
        candidates = [with_theta_at(claim) for claim in claims[::stride]]
        best = max(best, *candidates)
        if stride == 1:
            break
        middle = stride * candidates.index(max(candidates))
        claims = claims[max(middle - 2 * stride, 0) : middle + 2 * stride + 1]

    start = np.array([best.z, np.exp(best.log_sigma)])
    at = nelder_mead.local_maximum(lambda at: log_likelihood(*at), _Z_AND_SIGMA, start, unit=1.0)
    return (np.nan, np.nan) if at is None else (at[0], np.log(at[1]))
