"""A fitted law set against the sample."""

from collections.abc import Callable
from types import ModuleType
from typing import NamedTuple, TypeAlias

import numpy as np

from symloss.numeric.fitting.samples.inputs import Real
from symloss.numeric.fitting.samples.rows import Rows
from symloss.numeric.fitting.samples.sample import Sample

LogSurvival: TypeAlias = Callable[[Real], Real]  # x -> log P(X > x), before any truncation

KS_FACTOR = 1.358  # over sqrt(n): the paper's bound, made for a law that was not estimated
_THIN = 1e-6  # a probability that is taken as one point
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
        below, at_limit = (np.average(one, weights=sample.rows.weight) for one in (below, at_limit))
    return float(below), float(at_limit)


def ks_statistic(sample: Sample, log_sf: LogSurvival) -> float:
    """The largest gap between the empirical and the fitted cdf of the payments.

    It is NaN unless the sample is uniform, since the payments then share no one law.
    """
    if not sample.plain:
        return steps_of(sample, log_sf).distances(sample.n)[0].item() if sample.uniform else np.nan
    below, at_limit = censoring_probabilities(sample, log_sf)
    n, counts, exact = sample.n, sample.counts, sample.exact
    gaps = [abs(below - counts.below / n), abs(at_limit - counts.at_limit / n)]
    for start in range(0, len(exact), _BLOCK):
        fitted = -np.expm1(recorded_log_survival(sample, log_sf, exact[start : start + _BLOCK]))
        above_left_limit = fitted - (counts.below + start + np.arange(len(fitted))) / n
        gaps += [above_left_limit.max(), 1 / n - above_left_limit.min()]
    return float(np.max(gaps))


class Steps(NamedTuple):
    """The empirical cdf of the claims' fitted levels u, which are uniform under a true model.

    A claim that is not exact is spread evenly over the levels that it may have. The cdf is then
    straight between its knots, which lie along the last axis, and from them to (0, 0) and (1, 1).
    """

    log_sf: np.ndarray  # log(1 - u) at each knot, falling
    before: np.ndarray
    after: np.ndarray
    slope: Real = 0.0  # between the knots

    @np.errstate(all="ignore")
    def distances(self, n: float) -> np.ndarray:
        """The statistics of Kolmogorov and Smirnov, and of Anderson and Darling."""
        s, before, after, slope = self
        u = -np.expm1(s)
        log_u = np.log(u)
        ks = np.maximum((u - before).max(axis=-1), (after - u).max(axis=-1))
        # Between two knots, the gap is the line with these values at u = 0 and at u = 1.
        at_zero = after[..., :-1] - slope * u[..., :-1] if np.ndim(slope) else after[..., :-1]
        at_one = at_zero + (slope - 1)
        ad = at_zero**2 * np.diff(log_u) - at_one**2 * np.diff(s) - (slope - 1) ** 2 * np.diff(u)
        ad = ad.sum(axis=-1)
        for end, heights, width, log_rest in (
            (0, before, u[..., 0], s[..., 0]),
            (-1, after, np.exp(s[..., -1]), log_u[..., -1]),
        ):
            factor = np.where(width < _THIN, 0.5, -(log_rest + width) / width**2)
            ad = ad + (heights[..., end] - u[..., end]) ** 2 * factor
        return np.array([ks, n * ad])


def transformed(rows: Rows, log_sf: LogSurvival) -> tuple[np.ndarray, np.ndarray]:
    """log P(X > x) for a claim that is recorded, at the lower and the upper end of each row."""

    def at(x: np.ndarray) -> np.ndarray:
        values, finite = np.where(x > 0, -np.inf, 0.0), np.isfinite(x)
        if finite.any():
            values[finite] = np.maximum(log_sf(x[finite]), -1e300)
        return values

    entry = at(rows.entry)
    return np.minimum(at(rows.lower) - entry, 0), np.minimum(at(rows.upper) - entry, 0)


@np.errstate(all="ignore")
def steps_of(sample: Sample, log_sf: LogSurvival) -> Steps:
    rows = sample.rows.take(sample.rows.weight > 0)
    (start, end), share = transformed(rows, log_sf), rows.weight / sample.n
    width = -np.exp(start) * np.expm1(end - start)
    wide = width >= _THIN
    points = (start + np.log1p(np.expm1(end - start) / 2))[~wide]
    ends = np.concatenate([points, start[wide], end[wide]])
    # A claim at its very threshold was rounded, and would make the AD statistic infinite.
    nearest = ends.max(where=ends < 0, initial=-1.0)
    ends[: len(points)] = np.where(points < 0, points, nearest / 2)
    depth, places = np.unique(-ends, return_inverse=True)
    density = (share / width)[wide]
    jumps = np.bincount(places[: len(points)], share[~wide], len(depth))
    slope = np.bincount(places[len(points) :], np.append(density, -density), len(depth)).cumsum()
    after = np.cumsum(jumps + np.append(0, slope[:-1] * np.diff(-np.expm1(-depth))))
    inner = (depth > 0) & (depth < np.inf)
    return Steps(-depth[inner], (after - jumps)[inner], after[inner], slope[inner][:-1])


def steps_of_batch(sample: Sample, log_sf: LogSurvival, x: np.ndarray) -> Steps:
    """Of sorted rows that were recorded as the uniform `sample` was."""
    n = x.shape[1]
    heights = np.arange(n + 1) / n
    if (x[:, 0] <= sample.t).any() or (x[:, -1] >= sample.T).any():
        inside = (x <= sample.t).sum(axis=1) / n, (x < sample.T).sum(axis=1) / n
        heights = np.clip(heights, *(one[:, None] for one in inside))
    return Steps(recorded_log_survival(sample, log_sf, x), heights[..., :-1], heights[..., 1:])
