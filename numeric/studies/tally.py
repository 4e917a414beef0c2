"""Summing up estimates in constant memory, and the figures that follow from the sums."""

import numpy as np

from symloss.numeric.studies.batch import Estimates

# An estimator's tally is the two counts of broken conditions, then the sums of the products of
# (1, x, y, xx, xy, yy), where x and y are the errors in theta and sigma over the true sigma.
_COUNTS, _TERMS = 2, 6
WIDTH = _COUNTS + _TERMS**2
# With fewer estimates than this, the matrix of mean square errors says nothing.
_FEWEST = 3


def tally(estimates: Estimates, theta: float, sigma: float) -> np.ndarray:
    """A failed fit adds nothing to the sums, the first of which counts the others."""
    x, y = (estimates.theta - theta) / sigma, estimates.sigma / sigma - 1
    fitted = np.isfinite(x) & np.isfinite(y)
    x, y = x[fitted], y[fitted]
    terms = np.array([np.ones_like(x), x, y, x * x, x * y, y * y])
    # Not `@`: the order in which BLAS adds depends on its number of threads.
    products = np.einsum("is,js->ij", terms, terms)
    return np.append([estimates.broken.sum(), estimates.broken_parametric.sum()], products)


def summarize(
    row: np.ndarray, samples: int, theta: float, sigma: float, benchmark: float
) -> dict[str, float]:
    """The columns of a study. `benchmark` is the root determinant of the MLE's covariance."""
    products = row[_COUNTS:].reshape(_TERMS, _TERMS)
    fitted = products[0, 0]
    with np.errstate(all="ignore"):
        means = products[0, 1:] / fitted
        noise = (products[1:, 1:] / fitted - np.outer(means, means)) / (fitted - 1)
        (x, y, xx, xy, yy), (x_se, y_se) = means, np.sqrt(np.diag(noise)[:2])
        determinant = xx * yy - xy**2 if fitted >= _FEWEST else np.nan
        re = benchmark / sigma**2 / np.sqrt(determinant)
        # The delta method, from the three mean squares to the logarithm of RE.
        slope = np.array([yy, -2 * xy, xx]) / (2 * determinant)
        re_se = re * np.sqrt(slope @ noise[2:, 2:] @ slope)
    scale = sigma / theta if theta else np.nan
    return {
        "samples": samples,
        "failed": samples - int(fitted),
        "broken": int(row[0]),
        "broken_parametric": int(row[1]),
        "theta_ratio": 1 + x * scale,
        "theta_ratio_se": x_se * abs(scale),
        "sigma_ratio": 1 + y,
        "sigma_ratio_se": y_se,
        "theta_bias": x * sigma,
        "theta_bias_se": x_se * sigma,
        "re": re,
        "re_se": re_se,
    }
