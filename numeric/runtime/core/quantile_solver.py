"""The quantile function of a law whose cdf has no inverse in closed form.

The equation is solved for the logit of the cdf, log F(z) - log(1 - F(z)), which keeps its digits in
both tails. A grid of logits, computed once, gives a starting point and a bracket around the root.
Newton's method then refines it, with a bisection in place of any step that would leave the bracket.
"""

import numpy as np

from symloss.numeric.runtime.core.stable import Formula, Real, _log1m_exp, _where

_MOST_INVERSION_STEPS = 100


def _quantile_solver(
    log_pdf: Formula, log_cdf: Formula, log_sf: Formula, reach: tuple[float, float]
) -> Formula:
    """The inverse of `log_sf`, for a law that has nearly all its mass within the range `reach`.

    The inverse gives NaN for a level beyond the grid, or if the iteration does not converge.
    """
    # Even steps in asinh(z): fine ones within the reach, and coarse ones out to |z| near 1e73.
    fine = np.linspace(np.arcsinh(reach[0]), np.arcsinh(reach[1]), 8001)
    coarse = np.linspace(-170, 170, 2001)
    grid = np.sinh(np.union1d(fine, coarse))
    with np.errstate(all="ignore"):
        logits = log_cdf(grid) - log_sf(grid)
    grid, logits = grid[np.isfinite(logits)], logits[np.isfinite(logits)]

    def inverse_log_sf(level: Real) -> Real:
        target = _log1m_exp(level) - level
        cell = np.searchsorted(logits[1:-1], target)
        low, high = grid[cell], grid[cell + 1]
        z = np.interp(target, logits, grid, left=np.nan, right=np.nan)
        finished = np.isnan(z)
        for _ in range(_MOST_INVERSION_STEPS):
            log_below, log_above = log_cdf(z), log_sf(z)
            residual = log_below - log_above - target
            low, high = _where(residual < 0, z, low), _where(residual > 0, z, high)
            # The derivative of the logit is f / (F (1 - F)).
            newton = z - residual * np.exp(log_below + log_above - log_pdf(z))
            # Convergence is quadratic, so from here this last step leaves only rounding.
            is_close = abs(residual) < 1e-9 + 1e-14 * abs(target)
            in_bracket = (low < newton) & (newton < high)
            z = _where(finished, z, _where(is_close | in_bracket, newton, (low + high) / 2))
            finished = finished | is_close
            if finished.all():
                break
        # A probability of 0 or 1 has an infinite logit, and the same infinity as its quantile.
        return _where(np.isinf(target), target, _where(finished, z, np.nan))

    return inverse_log_sf
