"""Maximum likelihood without derivatives, for a density with a kink, where Newton's method stalls.

Such a likelihood can have a local maximum at every observation.
"""

from typing import Any

import numpy as np

from symloss.numeric.fitting.likelihood import Likelihood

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
