"""Goodness of fit: the Kolmogorov-Smirnov (KS) and Anderson-Darling (AD) statistics.

A law is given by its log-survival function of X = log(loss - shift), and t and T are the deductible
and the limit on that scale. The probability integral transform takes each claim to its level
u = P(X <= x) under the fitted law, given that the claim was recorded. If the law is right, the
levels are uniform. With G their empirical cdf,

    KS = max |G(u) - u|,    AD = n * integral of (G(u) - u)^2 / (u (1 - u)) du.
"""

from collections.abc import Callable
from types import ModuleType
from typing import NamedTuple, TypeAlias

import numpy as np

from symloss.numeric.fitting.samples.inputs import Real
from symloss.numeric.fitting.samples.rows import Rows
from symloss.numeric.fitting.samples.sample import Sample

LogSurvival: TypeAlias = Callable[[Real], Real]  # x -> log P(X > x), before any truncation

# KS exceeds this over sqrt(n) with probability 5%, if the law was not estimated from the sample.
KS_FACTOR = 1.358
_THIN = 1e-6  # an interval of less probability than this is taken as one point
_BLOCK = 1 << 16  # claims at a time, which bounds the memory of a long sample


def log_survival(module: ModuleType, theta: float, sigma: float) -> LogSurvival:
    """The log-survival function of X = theta + sigma Z, where Z has the module's law."""
    return lambda x: module.standard_log_sf((x - theta) / sigma)


def recorded_log_survival(sample: Sample, log_sf: LogSurvival, x: Real) -> Real:
    """log P(X > x) for a claim that enters the sample."""
    with np.errstate(all="ignore"):
        return log_sf(x) - log_sf(sample.t) if sample.policy.truncated else log_sf(x)


def censoring_probabilities(sample: Sample, log_sf: LogSurvival) -> tuple[float, float]:
    """The fitted shares of the sample below the deductible and at the limit."""
    # Not a unary minus, which would turn 0.0 into -0.0.
    below = 0 - np.expm1(recorded_log_survival(sample, log_sf, sample.t))
    at_limit = np.exp(recorded_log_survival(sample, log_sf, sample.T))
    if sample.policy.per_row:
        weight = sample.rows.weight
        below, at_limit = np.average(below, weights=weight), np.average(at_limit, weights=weight)
    return float(below), float(at_limit)


def ks_statistic(sample: Sample, log_sf: LogSurvival) -> float:
    """The largest gap between the empirical and the fitted cdf of the payments.

    It is NaN unless the sample is uniform, that is, recorded under one policy and in no other way
    censored or grouped. Otherwise the payments have no one law in common.
    """
    if not sample.plain:
        return steps_of(sample, log_sf).distances(sample.n)[0].item() if sample.uniform else np.nan
    below, at_limit = censoring_probabilities(sample, log_sf)
    n, counts, exact = sample.n, sample.counts, sample.exact
    gaps = [abs(below - counts.below / n), abs(at_limit - counts.at_limit / n)]
    for start in range(0, len(exact), _BLOCK):
        fitted = -np.expm1(recorded_log_survival(sample, log_sf, exact[start : start + _BLOCK]))
        # The empirical cdf jumps by 1 / n at each claim, and the gap is largest on either side.
        above_left_limit = fitted - (counts.below + start + np.arange(len(fitted))) / n
        gaps += [above_left_limit.max(), 1 / n - above_left_limit.min()]
    return float(np.max(gaps))


class Steps(NamedTuple):
    """G, the empirical cdf of the claims' fitted levels u.

    A claim that is not exact is spread evenly over the levels that it may have. G is then straight
    between its knots, which lie along the last axis, and from them to (0, 0) and (1, 1).
    """

    log_sf: np.ndarray  # log(1 - u) at each knot, falling
    before: np.ndarray  # G just before each knot
    after: np.ndarray  # G at each knot
    slope: Real = 0.0  # of G between the knots

    @np.errstate(all="ignore")
    def distances(self, n: float) -> np.ndarray:
        """The KS and the AD statistic of n claims. The AD integral is exact on each piece."""
        log_sf, before, after, slope = self
        u = -np.expm1(log_sf)
        log_u = np.log(u)
        ks = np.maximum((u - before).max(axis=-1), (after - u).max(axis=-1))
        # Between two knots, G(u) - u is the line with these values at u = 0 and at u = 1.
        at_zero = after[..., :-1] - slope * u[..., :-1] if np.ndim(slope) else after[..., :-1]
        at_one = at_zero + (slope - 1)
        between_knots = (
            at_zero**2 * np.diff(log_u)
            - at_one**2 * np.diff(log_sf)
            - (slope - 1) ** 2 * np.diff(u)
        )
        first = _end_piece(before[..., 0] - u[..., 0], u[..., 0], log_sf[..., 0])
        last = _end_piece(after[..., -1] - u[..., -1], np.exp(log_sf[..., -1]), log_u[..., -1])
        return np.array([ks, n * (between_knots.sum(axis=-1) + first + last)])


def _end_piece(gap: Real, width: Real, log_rest: Real) -> Real:
    """The AD integral over the `width` between u = 0 or 1 and the nearest knot.

    G(u) - u grows evenly from 0 to `gap` over it, and `log_rest` is log(1 - width).
    """
    return gap**2 * np.where(width < _THIN, 0.5, -(log_rest + width) / width**2)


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
    """The empirical cdf of the levels of any sample."""
    rows = sample.rows.take(sample.rows.weight > 0)
    share = rows.weight / sample.n
    # Each row covers the levels between two values of log(1 - u).
    start, end = transformed(rows, log_sf)
    width = -np.exp(start) * np.expm1(end - start)
    wide = width >= _THIN
    # A thin row is a jump at its middle. A wide one adds to the slope between its two ends.
    points = (start + np.log1p(np.expm1(end - start) / 2))[~wide]
    knots = np.concatenate([points, start[wide], end[wide]])
    # A claim at its very threshold was rounded, and would make the AD statistic infinite.
    nearest = knots.max(where=knots < 0, initial=-1.0)
    knots[: len(points)] = np.where(points < 0, points, nearest / 2)

    # The cumulative hazard -log(1 - u) rises with u, and so sorts the knots.
    hazard, knot_of = np.unique(-knots, return_inverse=True)
    density = (share / width)[wide]
    jumps = np.bincount(knot_of[: len(points)], share[~wide], len(hazard))
    slope = np.bincount(knot_of[len(points) :], np.append(density, -density), len(hazard)).cumsum()
    after = np.cumsum(jumps + np.append(0, slope[:-1] * np.diff(-np.expm1(-hazard))))
    inner = (hazard > 0) & (hazard < np.inf)
    return Steps(-hazard[inner], (after - jumps)[inner], after[inner], slope[inner][:-1])


def steps_of_batch(sample: Sample, log_sf: LogSurvival, x: np.ndarray) -> Steps:
    """The empirical cdfs of the sorted rows of `x`, all recorded under the policy of `sample`."""
    n = x.shape[1]
    cdf = np.arange(n + 1) / n
    if (x[:, 0] <= sample.t).any() or (x[:, -1] >= sample.T).any():
        # A censored value makes no jump: it is spread over the levels beyond its threshold.
        share_below = (x <= sample.t).sum(axis=1) / n
        share_under_limit = (x < sample.T).sum(axis=1) / n
        cdf = np.clip(cdf, share_below[:, None], share_under_limit[:, None])
    return Steps(recorded_log_survival(sample, log_sf, x), cdf[..., :-1], cdf[..., 1:])
