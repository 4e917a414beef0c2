"""A fitted law set against the sample."""

from collections.abc import Callable
from types import ModuleType
from typing import TypeAlias

import numpy as np

from symloss.numeric.fitting.inputs import Real
from symloss.numeric.fitting.sample import Sample

LogSurvival: TypeAlias = Callable[[Real], Real]  # x -> log P(X > x), before any truncation

KS_FACTOR = 1.358  # over sqrt(n): the large-sample critical value at the 5% level
_BLOCK = 1 << 16


def log_survival(module: ModuleType, theta: float, sigma: float) -> LogSurvival:
    return lambda x: module.standard_log_sf((x - theta) / sigma)


def recorded_log_survival(sample: Sample, log_sf: LogSurvival, x: Real) -> Real:
    """log P(X > x) for a claim that enters the sample."""
    with np.errstate(all="ignore"):
        return log_sf(x) - log_sf(sample.t) if sample.policy.truncated else log_sf(x)


def censoring_probabilities(sample: Sample, log_sf: LogSurvival) -> tuple[float, float]:
    """The fitted shares of the sample below the deductible and at the limit."""
    below = 0 - np.expm1(recorded_log_survival(sample, log_sf, sample.t))
    at_limit = np.exp(recorded_log_survival(sample, log_sf, sample.T))
    if sample.policy.per_row:
        below, at_limit = below.mean(), at_limit.mean()
    return float(below), float(at_limit)


def ks_statistic(sample: Sample, log_sf: LogSurvival) -> float:
    """The largest gap between the empirical and the fitted cdf of the payments.

    It is NaN if the terms differ by row, since the payments then share no one law.
    """
    if sample.policy.per_row:
        return np.nan
    below, at_limit = censoring_probabilities(sample, log_sf)
    n, counts, exact = sample.n, sample.counts, sample.exact
    gaps = [abs(below - counts.below / n), abs(at_limit - counts.at_limit / n)]
    for start in range(0, len(exact), _BLOCK):
        fitted = -np.expm1(recorded_log_survival(sample, log_sf, exact[start : start + _BLOCK]))
        above_left_limit = fitted - (counts.below + start + np.arange(len(fitted))) / n
        gaps += [above_left_limit.max(), 1 / n - above_left_limit.min()]
    return float(np.max(gaps))
