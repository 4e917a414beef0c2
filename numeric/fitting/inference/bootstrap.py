"""The parametric bootstrap: tests of fit and intervals from samples of the fitted law.

Each sample is recorded as the claims were, and fitted by the same method. Where one policy tells
how every claim was recorded, the samples are drawn and fitted in batches. Otherwise
`resampling.py` draws them, and they are fitted one by one.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from symloss.numeric.fitting.inference.batch import BatchFitter, Method
from symloss.numeric.fitting.inference.differences import Function
from symloss.numeric.fitting.inference.drawing import draws
from symloss.numeric.fitting.inference.resampling import resamples
from symloss.numeric.fitting.models.model import Model, Point
from symloss.numeric.fitting.samples import goodness
from symloss.numeric.fitting.samples.inputs import whole_number
from symloss.numeric.fitting.samples.sample import NoEstimateError, Sample

_BLOCK = 1 << 14  # values at a time, which keeps the temporaries in the processor's cache
_MOST_SAMPLES = 10**7
_TESTS = ("ks", "ad")  # Kolmogorov-Smirnov and Anderson-Darling


class Replicates(NamedTuple):
    """The fits of the bootstrap samples: a column for each, with NaN where it has no estimate."""

    at: np.ndarray  # a row for each parameter
    distances: np.ndarray  # a row for the statistic of each test

    @property
    def fitted(self) -> np.ndarray:
        return np.isfinite(self.at).all(axis=0)

    def values_of(self, subject: int | Function) -> np.ndarray:
        """Each sample's estimate of the parameter with this index, or of a function."""
        values, at = np.full(self.at.shape[1], np.nan), self.at[:, self.fitted]
        values[self.fitted] = at[subject] if isinstance(subject, int) else subject(list(at))
        return values

    def cautions(self, intervals: bool) -> list[str]:
        """A message if enough samples have no estimate to matter to a test, or to `intervals`."""
        failed, count = np.count_nonzero(~self.fitted), self.at.shape[1]
        if failed <= count * (0.01 if intervals else 0.1):
            return []
        message = (
            f"{failed} of {count} bootstrap samples have no estimate: a p-value rests on the others"
        )
        if intervals:
            message += (
                ", and an interval takes them to lie beyond both ends; give interval='profile'"
            )
        return [message]


def checked(samples: int, seed: int) -> tuple[int, int]:
    """A user's number of samples and seed, as integers."""
    count = whole_number("the number of bootstrap samples", samples, 1, _MOST_SAMPLES)
    return count, whole_number("seed", seed, 0)


@np.errstate(all="ignore")
def replicate(
    model: Model, sample: Sample, method: Method, at: Point, samples: int, seed: int
) -> Replicates:
    """Draw this many samples from the law with the parameters `at`, and fit each."""
    random = np.random.default_rng(seed)
    if model.fits_batches and sample.uniform and sample.countable and not model.held:
        return _fit_in_batches(model, sample, method, at, samples, random)
    drawn = resamples(sample, partial(model.quantiles, at), samples, random)
    return _fit_one_by_one(model, drawn, at)


def _fit_in_batches(
    model: Model,
    sample: Sample,
    method: Method,
    at: Point,
    samples: int,
    random: np.random.Generator,
) -> Replicates:
    policy, n = sample.policy, sample.n
    # Where nothing can be censored, an adaptive proportion is 0 in every sample.
    if method.a is None and (policy.truncated or sample.t == -np.inf):
        method = method._replace(a=0.0)
    if method.b is None and np.inf == sample.T:
        method = method._replace(b=0.0)
    fitter, rows_at_once = BatchFitter(model, [method], n, policy, at), max(_BLOCK // n, 1)
    estimates, distances = [], []
    for block in draws(model, at, policy, n, samples, random):
        estimates.append(fitter.fit([block])[0].at)
        for first in range(0, len(block), rows_at_once):
            rows = slice(first, first + rows_at_once)
            log_sf = model.log_survival(estimates[-1][:, rows, None])
            distances.append(goodness.steps_of_batch(sample, log_sf, block[rows]).distances(n))
    return Replicates(np.concatenate(estimates, axis=1), np.concatenate(distances, axis=1))


def _fit_one_by_one(model: Model, drawn: Iterator[Sample], truth: Point) -> Replicates:
    """By the MLE, which is the only method for the claims and models that come here."""
    columns = []
    for sample in drawn:
        column = np.full(len(truth) + len(_TESTS), np.nan)
        with suppress(NoEstimateError):
            at = model.refit(sample, truth)
            column[:] = *at, *goodness.steps_of(sample, model.log_survival(at)).distances(sample.n)
        columns.append(column)
    return Replicates(*np.split(np.transpose(columns), [len(truth)]))


def tests(
    sample: Sample, log_sf: goodness.LogSurvival, replicates: Replicates
) -> dict[str, dict[str, float]]:
    """The statistic and the p-value of each test.

    The claims have an estimate, so they are ranked among the samples that have one too.
    """
    with np.errstate(all="ignore"):
        observed = goodness.steps_of(sample, log_sf).distances(sample.n)
    simulated = replicates.distances[:, replicates.fitted]
    used = simulated.shape[1]
    # Grouped claims can tie with a sample, and a tie counts as at least as far.
    as_far = (simulated >= observed[:, None] * (1 - 1e-7) - 1e-9).sum(axis=1)
    return {
        name: {
            "statistic": float(statistic),
            "p_value": (1 + int(count)) / (1 + used) if used else np.nan,
            "samples": used,
            "failed": replicates.at.shape[1] - used,
        }
        for name, statistic, count in zip(_TESTS, observed, as_far, strict=True)
    }


def interval(
    values: np.ndarray, estimate: float, level: float, floor: float, ceiling: float
) -> tuple[float, float]:
    """Efron's bias-corrected percentile interval, from each sample's estimate.

    Its ends are the quantiles of `values` at the levels Phi(2 z0 -+ z), where Phi(z0) is the share
    of them below `estimate`. A NaN, from a sample with no estimate, could have lain anywhere, and
    so counts as beyond both ends. An end that is lost that way is `floor` or `ceiling`.
    """
    count, tail = len(values), (1 - level) / 2
    if (count + 1) * tail < 1 - 1e-9:
        raise ValueError(
            f"{count} bootstrap samples are too few for an interval at the level {level:g}; "
            f"give at least {math.ceil(1 / tail - 1 - 1e-9)}"
        )
    known = np.sort(values[~np.isnan(values)])
    share_below = (np.sum(known < estimate) + np.sum(known <= estimate) + 1) / (2 * len(known) + 2)
    tails = ndtr(ndtri(tail) + 2 * ndtri(share_below) * np.array([1, -1]))
    # The rank of each end among the known values, counted from 1 at its own side.
    low, high = np.maximum(((count + 1) * tails + 1e-9).astype(int), 1) - (count - len(known))
    return (
        float(known[low - 1] if low > 0 else floor),
        float(known[-high] if high > 0 else ceiling),
    )
