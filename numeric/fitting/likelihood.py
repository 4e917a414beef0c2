"""The log-likelihood of one sample, or of a batch, as weighted points."""

from dataclasses import dataclass, replace
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from symloss.numeric.fitting.inputs import Real
from symloss.numeric.fitting.moments import Ordered, OrderWeights
from symloss.numeric.fitting.sample import Sample

_BLOCK = 1 << 14


class Points(NamedTuple):
    """Points that enter the likelihood through one of a module's `*_terms`.

    `x` and `weight` are one value for each sample or, if `many`, have one more axis to sum over.
    """

    kind: str
    x: Real
    weight: Real
    many: bool = False


@dataclass(frozen=True, eq=False)
class Likelihood:
    """`centre` and `spread` roughly locate each sample, and are NaN if it has no estimate."""

    module: ModuleType
    n: int
    centre: Real
    spread: Real
    observed: tuple[Points, ...]  # the exact points first
    truncation: tuple[Points, ...]  # subtracted

    def terms(self, theta: Real, sigma: Real, rows: Any = ()) -> tuple[list[Real], Real]:
        """The mean log-likelihood with its derivatives, ordered as in `exact_terms`, and the mean
        log-probability of escaping truncation. Call it under `np.errstate(all="ignore")`."""
        observed = self._total(self.observed, theta, sigma, rows)
        truncation = self._total(self.truncation, theta, sigma, rows)
        net = [(own - shared) / self.n for own, shared in zip(observed, truncation, strict=True)]
        return net, truncation[0] / self.n

    def thinned(self) -> "Likelihood | None":
        """An approximation on evenly spaced exact points, if there are very many of them."""
        exact, *censored = self.observed
        if not exact.many or len(exact.x) < 4 * _BLOCK:
            return None
        x = exact.x[((np.arange(_BLOCK) + 0.5) * len(exact.x) / _BLOCK).astype(int)]
        weight = np.full(_BLOCK, (len(exact.x) - 2) / _BLOCK)
        # The extremes stay: in a light tail one outlier can decide the fit.
        ends = exact.x.min(), exact.x.max()
        fewer = exact._replace(x=np.append(x, ends), weight=np.append(weight, (1, 1)))
        return replace(self, observed=(fewer, *censored))

    def _total(self, groups: tuple[Points, ...], theta: Real, sigma: Real, rows: Any) -> list[Real]:
        totals: list[Real] = [0.0] * 6
        for kind, x, weight, many in groups:
            function = getattr(self.module, f"{kind}_terms")
            x, weight = x[rows] if x.ndim else x, weight[rows] if weight.ndim else weight
            if not many:
                entries = function(x, theta, sigma)
                if weight.ndim:  # a term that is absent from a sample may be infinite there
                    entries = [np.where(weight > 0, entry, 0.0) for entry in entries]
                totals = [
                    total + weight * entry for total, entry in zip(totals, entries, strict=True)
                ]
                continue
            location, scale = (theta[:, None], sigma[:, None]) if theta.ndim else (theta, sigma)
            for start in range(0, x.shape[-1], _BLOCK):
                block = np.s_[..., start : start + _BLOCK]
                entries = function(x[block], location, scale)
                totals = [
                    total + (weight[block] * entry).sum(axis=-1)
                    for total, entry in zip(totals, entries, strict=True)
                ]
        return totals


def likelihood_of(module: ModuleType, sample: Sample) -> Likelihood:
    """The likelihood of one sample, whose terms may differ by row."""
    exact, counts = sample.exact, sample.counts
    one_each = OrderWeights(0, len(exact), 1 / np.float64(len(exact)), (), 0, -1)
    mean, variance = Ordered(np.sort(exact) if sample.policy.per_row else exact).moments(one_each)
    if module.QUADRATIC_LOG_DENSITY:
        observed = _two_points(mean, variance, np.float64(len(exact)))
    else:
        observed = [Points("exact", exact, np.broadcast_to(1.0, exact.shape), many=True)]
    top = sample.n - counts.at_limit
    if sample.policy.per_row:
        observed += _tallied("below", sample.t[: counts.below]) + _tallied("above", sample.T[top:])
        truncation = _tallied("above", sample.t) if sample.policy.truncated else []
        centre, spread = sample.x.mean(), sample.x.std()
    else:
        censored = np.float64(counts.below), np.float64(counts.at_limit)
        observed += _censored(sample.t, sample.T, *censored)
        truncation = _truncation(sample.t, sample.n, sample.policy.truncated)
        centre, spread = _pooled(sample.n, mean, variance, observed[-2:])
    return Likelihood(module, sample.n, centre, spread, tuple(observed), tuple(truncation))


def uncensored_moments(x: np.ndarray, t: float, T: float) -> tuple[Real, Real, Real, Real]:
    """For each sorted row of `x`: the counts at or below t and at or above T, then the mean and
    variance of the rest. If `QUADRATIC_LOG_DENSITY` holds, the likelihood needs no more."""
    n, past_t, short_of_T = x.shape[-1], x > t, x < T
    below = np.where(past_t[:, -1], past_t.argmax(axis=-1), n)
    stop = np.where(short_of_T[:, -1], n, short_of_T.argmin(axis=-1))
    first = x[np.arange(len(x)), np.minimum(below, n - 1)]
    offsets = x - first[:, None]
    np.copyto(offsets, 0.0, where=past_t ^ short_of_T)
    with np.errstate(all="ignore"):
        shift = np.einsum("ij->i", offsets) / (stop - below)
        variance = np.einsum("ij,ij->i", offsets, offsets) / (stop - below) - shift * shift
    return below, n - stop, first + shift, variance


def likelihood_of_batch(
    module: ModuleType,
    moments: tuple[Real, Real, Real, Real],
    n: int,
    t: float,
    T: float,
    payment: str,
    x: np.ndarray | None = None,
) -> Likelihood:
    """The likelihoods of samples of size n, from their `uncensored_moments`.

    The samples `x` are needed too, unless the module has `QUADRATIC_LOG_DENSITY`.
    """
    below, at_limit, mean, variance = (np.asarray(column, dtype=float) for column in moments)
    variance = np.where(variance > 0, variance, np.nan)
    t, T = np.float64(t), np.float64(T)
    if module.QUADRATIC_LOG_DENSITY:
        observed = _two_points(mean, variance, n - below - at_limit)
    elif x is None:
        raise ValueError(f"the likelihood of {module.NAME} needs the samples themselves")
    else:
        inside = (x > t) & (x < T)
        observed = [Points("exact", np.where(inside, x, mean[:, None]), inside, many=True)]
    censored = _censored(t, T, below, at_limit)
    centre, spread = _pooled(n, mean, variance, censored)
    truncation = _truncation(t, n, payment == "per-payment")
    return Likelihood(module, n, centre, spread, (*observed, *censored), tuple(truncation))


def _two_points(mean: Real, variance: Real, count: Real) -> list[Points]:
    deviation = np.sqrt(variance)
    return [Points("exact", x, count / 2) for x in (mean - deviation, mean + deviation)]


def _censored(t: Real, T: Real, below: Real, at_limit: Real) -> list[Points]:
    groups = Points("below", t, below), Points("above", T, at_limit)
    return [group for group in groups if group.weight.any()]


def _truncation(t: Real, n: int, truncated: bool) -> list[Points]:
    return [Points("above", t, np.float64(n))] if truncated and t > -np.inf else []


def _tallied(kind: str, thresholds: np.ndarray) -> list[Points]:
    x, counts = np.unique(thresholds[np.isfinite(thresholds)], return_counts=True)
    return [Points(kind, x, counts.astype(float), many=True)] if len(x) else []


def _pooled(n: int, mean: Real, variance: Real, groups: list[Points]) -> tuple[Real, Real]:
    """The mean and deviation of the sample, with censored values taken at their thresholds."""
    first, second = 0.0, variance
    for kind, x, weight, _ in groups:
        if kind != "exact":
            first = first + weight / n * (x - mean)
            second = second + weight / n * ((x - mean) ** 2 - variance)
    return mean + first, np.sqrt(second - first * first)
