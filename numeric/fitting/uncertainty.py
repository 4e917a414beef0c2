"""Covariances and intervals of estimates, and the warnings that come with them."""

from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from symloss.numeric.fitting.sample import Sample
from symloss.numeric.quiet import captured


class Estimate(NamedTuple):
    """A value with its standard error and confidence interval."""

    value: float
    standard_error: float
    lower: float
    upper: float


def estimate(value: float, error: float, level: float, floor: float | None = None) -> Estimate:
    """A normal interval, taken on the scale of log(value - floor) if the value has a floor."""
    if not 0 < level < 1:
        raise ValueError(f"level must lie between 0 and 1, as 0.95 does, not {level!r}")
    reach = ndtri((1 + level) / 2) * error * np.array([-1.0, 1.0])
    if floor is None or not error > 0 or not value > floor:
        lower, upper = value + reach
    else:
        with np.errstate(over="ignore"):
            lower, upper = floor + (value - floor) * np.exp(reach / (value - floor))
    return Estimate(float(value), float(error), float(lower), float(upper))


@contextmanager
def collected(module: ModuleType, messages: list[str], subject: str) -> Iterator[None]:
    """Append to `messages` the warnings that a generated module gives, instead of showing them."""
    with captured(module) as caught:
        yield
    messages.extend(dict.fromkeys(f"{subject}: {warning}" for warning in caught))


def asymptotic_covariance(
    module: ModuleType, sample: Sample, method: str, a: float, b: float, theta: float, sigma: float
) -> np.ndarray:
    """S, which is n times the covariance of the estimates."""
    payment, t, T = sample.policy.payment, sample.t, sample.T
    if method != "mle":
        # S does not depend on censoring that the proportions cover. Leaving it out keeps S defined
        # when they fall short, of which the fit warns.
        t = t if sample.policy.truncated else -np.inf
        return module.covariance(theta, sigma, a=a, b=b, t=t, payment=payment, method=method)
    if not sample.policy.per_row:
        return module.covariance(theta, sigma, t=t, T=T, payment=payment, method="mle")
    t, T, shares = distinct_pairs(t, T)
    each = module.fisher(theta, sigma, t=t, T=T, payment=payment)
    information = np.tensordot(shares, each, axes=1)
    if not (np.isfinite(information).all() and np.linalg.det(information) > 0):
        return np.full((2, 2), np.nan)
    return np.linalg.inv(information)


def distinct_pairs(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, ...]:
    """The distinct pairs in two columns, and the share of the rows that has each."""
    pairs = np.empty(len(first), dtype=complex)  # which sorts much faster than rows of two
    pairs.real, pairs.imag = first, second
    distinct, counts = np.unique(pairs, return_counts=True)
    return distinct.real, distinct.imag, counts / len(first)


def identification_caution(sample: Sample, sigma: float, covariance: np.ndarray) -> list[str]:
    """A message if truncation leaves theta less certain than the log of a single loss."""
    if not (sample.policy.truncated and covariance[0, 0] > sigma**2 and sample.t.max() > -np.inf):
        return []
    error = covariance[0, 0] ** 0.5
    correlation = covariance[0, 1] / (error * covariance[1, 1] ** 0.5)
    return [
        "theta and sigma are barely identified: under this heavy truncation their estimates have "
        f"correlation {correlation:.3f}, and theta has standard error {error:.3g}; payments above "
        "the deductible may be fitted well, but do not rely on intervals or ground-up measures"
    ]
