"""The quantile of a law whose cdf cannot be undone step by step."""

import numpy as np

from symloss.numeric.runtime.core.stable import Formula, Real, _log1m_exp, _where


def _quantile_solver(
    log_pdf: Formula, log_cdf: Formula, log_sf: Formula, reach: tuple[float, float]
) -> Formula:
    """The inverse of `log_sf`, for a law that has nearly all its mass within `reach`.

    Newton's method on the logit of the cdf, which keeps both tails exact. A step that would leave
    the bracket from the grid is replaced by bisection.
    """
    dense = np.linspace(np.arcsinh(reach[0]), np.arcsinh(reach[1]), 8001)
    grid = np.sinh(np.union1d(dense, np.linspace(-170, 170, 2001)))
    with np.errstate(all="ignore"):
        logits = log_cdf(grid) - log_sf(grid)
    grid, logits = grid[np.isfinite(logits)], logits[np.isfinite(logits)]

    def inverse_log_sf(level: Real) -> Real:
        target = _log1m_exp(level) - level
        cell = np.searchsorted(logits[1:-1], target)
        low, high = grid[cell], grid[cell + 1]
        z = np.interp(target, logits, grid, left=np.nan, right=np.nan)
        settled = np.isnan(z)
        for _ in range(100):
            below, above = log_cdf(z), log_sf(z)
            excess = below - above - target
            low, high = _where(excess < 0, z, low), _where(excess > 0, z, high)
            step = excess * np.exp(below + above - log_pdf(z))
            # The next step would be of the order of the square of this one.
            close = abs(excess) < 1e-9 + 1e-14 * abs(target)
            guess = _where(
                close | ((low < z - step) & (z - step < high)), z - step, (low + high) / 2
            )
            z, settled = _where(settled, z, guess), settled | close
            if settled.all():
                break
        return _where(np.isinf(target), target, _where(settled, z, np.nan))

    return inverse_log_sf
