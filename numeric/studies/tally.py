"""Summing up estimates in constant memory, and the figures that follow from the sums."""

import numpy as np

from symloss.numeric.fitting.inference.batch import Estimates
from symloss.numeric.fitting.models.model import Model, Point

# An estimator's tally is the two counts of broken conditions, then the sums of the products of
# its terms. For two parameters these are (1, x, y, xx, xy, yy), where x and y are the errors over
# the model's `scales`.
_COUNTS = 2


def width(k: int) -> int:
    return _COUNTS + _terms(k) ** 2


def tally(estimates: Estimates, model: Model, truth: Point) -> np.ndarray:
    """A failed fit adds nothing to the sums, the first of which counts the others."""
    errors = (estimates.at - np.array(truth)[:, None]) / model.scales(truth)[:, None]
    errors = errors.compress(np.isfinite(errors).all(axis=0), axis=1)
    first, second = np.triu_indices(len(errors))
    terms = np.vstack([np.ones_like(errors[0]), errors, errors[first] * errors[second]])
    # Not `@`: the order in which BLAS adds depends on its number of threads.
    products = np.einsum("is,js->ij", terms, terms)
    return np.append([estimates.broken.sum(), estimates.broken_parametric.sum()], products)


def summarize(
    row: np.ndarray, samples: int, model: Model, truth: Point, benchmark: np.ndarray
) -> dict[str, float]:
    """The columns of a study. `benchmark` is the asymptotic covariance of the MLE."""
    k, scales = len(truth), model.scales(truth)
    products = row[_COUNTS:].reshape(_terms(k), _terms(k))
    fitted, (first, second), squares = products[0, 0], np.triu_indices(k), np.empty((k, k))
    with np.errstate(all="ignore"):
        means = products[0, 1:] / fitted
        noise = (products[1:, 1:] / fitted - np.outer(means, means)) / (fitted - 1)
        biases = means[:k] * scales, np.sqrt(np.diag(noise)[:k]) * scales
        squares[first, second] = squares[second, first] = means[k:]
        re = re_se = np.nan
        # With no more estimates than parameters, the matrix of mean square errors says nothing.
        if fitted > k and (determinant := np.linalg.det(squares)) > 0:
            re = (np.linalg.det(benchmark / np.outer(scales, scales)) / determinant) ** (1 / k)
            # The delta method, from the mean squares to the logarithm of RE.
            slope = np.linalg.inv(squares)[first, second] * np.where(first == second, 1, 2) / k
            re_se = re * np.sqrt(slope @ noise[k:, k:] @ slope)
    ratios: dict[str, float] = {}
    absolute: dict[str, float] = {}
    for (name, (low, high)), true, bias, error in zip(
        model.bounds.items(), truth, *biases, strict=True
    ):
        unit = true or np.nan
        ratios |= {f"{name}_ratio": 1 + bias / unit, f"{name}_ratio_se": error / abs(unit)}
        if low < 0 < high:
            absolute |= {f"{name}_bias": bias, f"{name}_bias_se": error}
    return {
        "samples": samples,
        "failed": samples - int(fitted),
        "broken": int(row[0]),
        "broken_parametric": int(row[1]),
        **ratios,
        **absolute,
        "re": re,
        "re_se": re_se,
    }


def _terms(k: int) -> int:
    return (k + 1) * (k + 2) // 2
