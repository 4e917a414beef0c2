"""The parametric bootstrap: samples from a fitted law, recorded and fitted as the claims were."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from symloss.numeric.fitting.inference.batch import BatchFitter, Method, draws
from symloss.numeric.fitting.models.model import InapplicableError, Model, Point
from symloss.numeric.fitting.samples import goodness
from symloss.numeric.fitting.samples.inputs import Real, whole_number
from symloss.numeric.fitting.samples.policy import Policy
from symloss.numeric.fitting.samples.rows import Rows, distinct
from symloss.numeric.fitting.samples.sample import MOST_CLAIMS, NoEstimateError, Sample

_PIECE = 1 << 14  # values at a time, which keeps the temporaries in the cache
_MOST_SAMPLES = 10**7


class Replicates(NamedTuple):
    """A column for each sample, with NaN where it has no estimate."""

    at: np.ndarray
    distances: np.ndarray  # Kolmogorov-Smirnov and Anderson-Darling

    def cautions(self, intervals: bool) -> list[str]:
        """A message if enough samples have no estimate to matter to a test, or to `intervals`."""
        failed, count = np.isnan(self.at).any(axis=0).sum(), self.at.shape[1]
        if failed <= count * (0.01 if intervals else 0.1):
            return []
        return [
            f"{failed} of {count} bootstrap samples have no estimate: a p-value rests on the others"
            + ", and an interval takes them to lie beyond both ends; give interval='profile'"
            * intervals
        ]


def checked(samples: int, seed: int) -> tuple[int, int]:
    count = whole_number("the number of bootstrap samples", samples, 1, _MOST_SAMPLES)
    return count, whole_number("seed", seed, 0)


def replicate(
    model: Model, sample: Sample, method: Method, at: Point, samples: int, seed: int
) -> Replicates:
    random = np.random.default_rng(seed)
    with np.errstate(all="ignore"):
        if sample.uniform and sample.countable and not model.held:
            return _in_batches(model, sample, method, at, samples, random)

        def refit(drawn: Sample) -> tuple[Point, goodness.LogSurvival]:
            model.admit(drawn)
            found = model.mle(drawn)
            return found, model.log_survival(found)

        drawn = resamples(sample, lambda policy: model.quantiles(at, policy), samples, random)
        return one_by_one(drawn, refit, len(at))


def _in_batches(
    model: Model, sample: Sample, method: Method, at: Point, samples: int, random: Any
) -> Replicates:
    policy, n, (name, a, b) = sample.policy, sample.n, method
    # Where nothing can be censored, an adaptive proportion is 0 in every sample.
    a = 0.0 if a is None and (policy.truncated or sample.t == -np.inf) else a
    b = 0.0 if b is None and np.inf == sample.T else b
    fitter, rows = BatchFitter(model, [Method(name, a, b)], n, policy, at), max(_PIECE // n, 1)
    estimates, distances = [], []
    for block in draws(model, at, policy, n, samples, random):
        estimates.append(fitter.fit([block])[0].at)
        for first in range(0, len(block), rows):
            log_sf = model.log_survival(estimates[-1][:, first : first + rows, None])
            steps = goodness.steps_of_batch(sample, log_sf, block[first : first + rows])
            distances.append(steps.distances(n))
    return Replicates(np.concatenate(estimates, axis=1), np.concatenate(distances, axis=1))


def one_by_one(
    drawn: Iterator[Sample], refit: Callable[[Sample], tuple[Point, goodness.LogSurvival]], k: int
) -> Replicates:
    columns = []
    for sample in drawn:
        columns.append(np.full(k + 2, np.nan))
        with suppress(NoEstimateError):
            at, log_sf = refit(sample)
            columns[-1][:] = *at, *goodness.steps_of(sample, log_sf).distances(sample.n)
    return Replicates(*np.split(np.transpose(columns), [k]))


def resamples(
    sample: Sample, quantiles: Callable[[Policy], Callable[[Real], Real]], samples: int, random: Any
) -> Iterator[Sample]:
    """Samples in which each claim has its own terms, is censored as it might have been, and is
    put in a group if it falls in one."""
    if not sample.countable:
        raise InapplicableError(
            "the bootstrap draws each claim, so it needs weights that are whole and add up to at "
            f"most {MOST_CLAIMS:,}"
        )
    rows, policy = sample.rows, sample.policy
    starts, ends = _groups(sample)
    claims = np.repeat(np.arange(len(rows.weight)), rows.weight.astype(int))
    rows, policy = rows.take(claims)._replace(weight=np.ones(len(claims))), policy.take(claims)
    open_ended, limited = rows.upper == np.inf, policy.limit < np.inf
    # A limit that only censored rows carry is a flag, and one that groups pass censors nothing.
    if (policy.per_row and open_ended[limited].all()) or (
        ends[:-1] > policy.log_scale(policy.limit).max()
    ).any():
        policy = replace(policy, limit=policy.limit + np.inf)
    t, T = policy.log_scale(policy.deductible), policy.log_scale(policy.limit)
    stops, quantile = _stops(rows, open_ended & (rows.lower != T)), quantiles(policy)
    for _ in range(samples):
        x, stop = quantile(random.random(len(claims))), np.minimum(stops(random), T)
        group = np.searchsorted(ends, x)
        grouped, low = x > starts[group], (x <= t) & (not policy.truncated)
        lower = np.where(grouped, starts[group], np.where(low, -np.inf, x))
        upper = np.where(grouped, ends[group], np.where(low, t, x))
        lower = np.maximum(np.where(x >= stop, stop, lower), rows.entry)
        upper = np.where(x >= stop, np.inf, np.maximum(upper, lower))
        yield Sample.of_rows(rows._replace(lower=lower, upper=upper), policy)


def _groups(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """The starts and the ends of the groups in order, each followed by infinity."""
    rows = sample.rows
    groups = rows.take(rows.grouped(sample.t))
    ends, places = np.unique(np.append(groups.upper, np.inf), return_inverse=True)
    starts, exact = np.full_like(ends, np.inf), rows.lower[rows.lower == rows.upper]
    np.minimum.at(starts, places[:-1], groups.lower)
    if (
        (groups.lower != np.maximum(starts[places[:-1]], groups.entry)).any()
        or (starts[1:] < ends[:-1] - 1e-12).any()
        or (exact > starts[np.searchsorted(ends, exact)]).any()
    ):
        raise InapplicableError(
            "the bootstrap cannot tell how another claim would have been recorded, because the "
            "intervals overlap, or hold exact claims; interval='profile' needs no bootstrap"
        )
    return starts, ends


def _stops(rows: Rows, flagged: np.ndarray) -> Callable[[Any], Real]:
    """A function that draws where each claim is censored, by the conditional bootstrap: a flagged
    one where it was, and any other beyond its value, by the product-limit law of those points."""
    if not flagged.any():
        return lambda random: np.inf
    points, counts = distinct(rows.lower[flagged], rows.weight[flagged])
    entered = np.searchsorted(np.sort(rows.entry), points, "right")
    at_risk = entered - np.searchsorted(np.sort(rows.lower), points)
    # A hazard of 1 would make the sums after it infinite.
    hazards = np.cumsum(-np.log1p(-np.minimum(counts / np.maximum(at_risk, counts), 1 - 1e-12)))
    passed = np.append(0, hazards)[np.searchsorted(points, rows.lower, "right")]

    def draw(random: Any) -> Real:
        reached = np.searchsorted(hazards, passed + random.exponential(size=len(passed)))
        return np.where(flagged, rows.lower, np.append(points, np.inf)[reached])

    return draw


def tests(
    sample: Sample, log_sf: goodness.LogSurvival, replicates: Replicates
) -> dict[str, dict[str, float]]:
    """The claims have an estimate, so they are ranked among the samples that have one too."""
    with np.errstate(all="ignore"):
        observed = goodness.steps_of(sample, log_sf).distances(sample.n)
    fitted = replicates.distances[:, np.isfinite(replicates.at).all(axis=0)]
    used = fitted.shape[1]
    # Grouped claims can tie with a sample, and a tie counts as at least as far.
    farther = (fitted >= observed[:, None] * (1 - 1e-7) - 1e-9).sum(axis=1)
    return {
        name: {
            "statistic": float(statistic),
            "p_value": (1 + int(count)) / (1 + used) if used else np.nan,
            "samples": used,
            "failed": replicates.at.shape[1] - used,
        }
        for name, statistic, count in zip(("ks", "ad"), observed, farther, strict=True)
    }


def interval(
    values: np.ndarray, estimate: float, level: float, floor: float, ceiling: float
) -> tuple[float, float]:
    """The bias-corrected percentile interval. A NaN, from a sample with no estimate, could have
    lain anywhere, and so counts as beyond both ends."""
    known, count = np.sort(values[~np.isnan(values)]), len(values)
    under = (np.sum(known < estimate) + np.sum(known <= estimate) + 1) / (2 * len(known) + 2)
    tails = ndtr(ndtri((1 - level) / 2) + 2 * ndtri(under) * np.array([1, -1]))
    low, high = np.maximum(((count + 1) * tails + 1e-9).astype(int), 1) - (count - len(known))
    if (count + 1) * (1 - level) / 2 < 1 - 1e-9:
        raise ValueError(
            f"{count} bootstrap samples are too few for an interval at the level {level:g}; "
            f"give at least {int(np.ceil(2 / (1 - level) - 1 - 1e-9))}"
        )
    return (
        float(known[low - 1] if low > 0 else floor),
        float(known[-high] if high > 0 else ceiling),
    )
