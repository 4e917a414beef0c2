"""Running sums of a study's estimates, and the bias and efficiency that follow from them.

A study may have a billion samples, so it keeps only a tally for each estimator: a vector of sums
that can be added across batches. Let x and y be the errors of two estimated parameters, each
divided by the model's scale for it. A sample then has the terms (1, x, y, xx, xy, yy), and likewise
for any other number k of parameters. The tally holds, in this order:

- the number of samples that break the empirical condition: a censored value has weight;
- the number that break the parametric condition: a censored part of the fitted law has weight;
- the matrix of the sums of the products of every two terms, row by row.

The first row of that matrix gives the mean of each term, and the rest gives their Monte Carlo
errors. Checkpoints store tallies, so this layout is part of their format.
"""

import numpy as np

from symloss.numeric.fitting.inference.batch import Estimates
from symloss.numeric.fitting.models.model import Model, Point

_COUNTS = 2  # the entries of a tally before its matrix


def tally_length(k: int) -> int:
    """The length of the tally of an estimator of k parameters."""
    return _COUNTS + _term_count(k) ** 2


def tally(estimates: Estimates, model: Model, truth: Point) -> np.ndarray:
    """The tally of these estimates. A failed fit adds nothing to the matrix."""
    errors = (estimates.at - np.array(truth)[:, None]) / model.scales(truth)[:, None]
    errors = errors.compress(np.isfinite(errors).all(axis=0), axis=1)
    first, second = np.triu_indices(len(errors))
    terms = np.vstack([np.ones_like(errors[0]), errors, errors[first] * errors[second]])
    # Not `@`: the order in which BLAS adds depends on its number of threads.
    products = np.einsum("is,js->ij", terms, terms)
    return np.append([estimates.broken.sum(), estimates.broken_parametric.sum()], products)


@np.errstate(all="ignore")
def summarize(
    sums: np.ndarray, samples: int, model: Model, truth: Point, mle_covariance: np.ndarray
) -> dict[str, float]:
    """The columns of one row of a study, from an estimator's tally `sums` over `samples` samples.

    `mle_covariance` is the asymptotic covariance of the MLE at the size of the samples.
    """
    k, scales = len(truth), model.scales(truth)
    products = sums[_COUNTS:].reshape(_term_count(k), _term_count(k))
    fitted = products[0, 0]
    # The means of the k errors and then of their products, and the covariance of those means.
    means = products[0, 1:] / fitted
    covariance = (products[1:, 1:] / fitted - np.outer(means, means)) / (fitted - 1)

    efficiency = efficiency_error = np.nan
    # With no more estimates than parameters, the matrix of mean square errors says nothing.
    if fitted > k:
        efficiency, efficiency_error = _relative_efficiency(
            means[k:], covariance[k:, k:], mle_covariance / np.outer(scales, scales)
        )
    biases, bias_errors = means[:k] * scales, np.sqrt(np.diag(covariance)[:k]) * scales
    return {
        "samples": samples,
        "failed": samples - int(fitted),
        "broken": int(sums[0]),
        "broken_parametric": int(sums[1]),
        **_bias_columns(model, truth, biases, bias_errors),
        "re": efficiency,
        "re_se": efficiency_error,
    }


def _relative_efficiency(
    mean_products: np.ndarray, covariance: np.ndarray, mle_covariance: np.ndarray
) -> tuple[float, float]:
    """RE = (det(mle_covariance) / det(MSE)) ** (1 / k), and its Monte Carlo standard error.

    `mean_products` is the upper triangle of MSE, the matrix of mean square errors, and
    `covariance` is the Monte Carlo covariance of those entries.
    """
    k = len(mle_covariance)
    first, second = np.triu_indices(k)
    mean_square_error = np.empty((k, k))
    mean_square_error[first, second] = mean_square_error[second, first] = mean_products
    determinant = np.linalg.det(mean_square_error)
    if not determinant > 0:
        return np.nan, np.nan
    efficiency = (np.linalg.det(mle_covariance) / determinant) ** (1 / k)
    # The delta method, for log RE. An entry off the diagonal stands in the matrix twice.
    multiplicity = np.where(first == second, 1, 2)
    gradient = np.linalg.inv(mean_square_error)[first, second] * multiplicity / k
    return efficiency, efficiency * np.sqrt(gradient @ covariance @ gradient)


def _bias_columns(
    model: Model, truth: Point, biases: np.ndarray, errors: np.ndarray
) -> dict[str, float]:
    """Each mean estimate over its true value, then the bias of each parameter that can be 0."""
    ratios: dict[str, float] = {}
    differences: dict[str, float] = {}
    for name, true_value, bias, error in zip(model.names, truth, biases, errors, strict=True):
        divisor = true_value if true_value != 0 else np.nan
        ratios[f"{name}_ratio"] = 1 + bias / divisor
        ratios[f"{name}_ratio_se"] = error / abs(divisor)
        low, high = model.bounds[name]
        if low < 0 < high:
            differences[f"{name}_bias"] = bias
            differences[f"{name}_bias_se"] = error
    return ratios | differences


def _term_count(k: int) -> int:
    """The constant 1, the k errors, and their k (k + 1) / 2 products."""
    return (k + 1) * (k + 2) // 2
