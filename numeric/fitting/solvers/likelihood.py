"""The log-likelihood of one sample, or of a batch, as weighted points."""

from dataclasses import dataclass, replace
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np

from symloss.numeric.fitting.samples.inputs import Real
from symloss.numeric.fitting.samples.moments import Ordered, OrderWeights
from symloss.numeric.fitting.samples.rows import Points, terms_of
from symloss.numeric.fitting.samples.sample import Sample

_BLOCK = 1 << 14


@dataclass(frozen=True, eq=False)
class Likelihood:
    """`centre` and `spread` roughly locate each sample, and are NaN if it has no estimate."""

    module: ModuleType
    n: float
    centre: Real
    spread: Real
    observed: tuple[Points, ...]  # the exact points first
    truncation: tuple[Points, ...]  # subtracted
    jacobian: float = 0.0  # what turns the NLL of X into that of the losses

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
        if exact.kind != "exact" or not exact.many or len(exact.x) < 4 * _BLOCK:
            return None
        # The extremes stay: in a light tail one outlier can decide the fit.
        starts = np.r_[0, np.linspace(1, len(exact.x) - 1, _BLOCK).astype(int)]
        middles = (starts + np.append(starts[1:], len(exact.x))) // 2
        fewer = exact._replace(x=exact.x[middles], weight=np.add.reduceat(exact.weight, starts))
        return replace(self, observed=(fewer, *censored))

    def _total(self, groups: tuple[Points, ...], theta: Real, sigma: Real, rows: Any) -> list[Real]:
        totals: list[Real] = [0.0] * 6
        for kind, x, weight, many, upper in groups:
            x, weight = x[rows] if x.ndim else x, weight[rows] if weight.ndim else weight
            if not many:
                entries = family_terms(self.module, theta, sigma, kind, x)
                if weight.ndim:  # a term that is absent from a sample may be infinite there
                    entries = [np.where(weight > 0, entry, 0.0) for entry in entries]
                totals = [
                    total + weight * entry for total, entry in zip(totals, entries, strict=True)
                ]
                continue
            location, scale = (theta[:, None], sigma[:, None]) if theta.ndim else (theta, sigma)
            terms = partial(family_terms, self.module, location, scale)
            for start in range(0, x.shape[-1], _BLOCK):
                block = np.s_[..., start : start + _BLOCK]
                entries = terms_of(terms, 2, kind, x[block], upper is not None and upper[block])
                totals = [
                    total + (weight[block] * entry).sum(axis=-1)
                    for total, entry in zip(totals, entries, strict=True)
                ]
        return totals


def family_terms(module: ModuleType, theta: Real, sigma: Real, kind: str, x: Real) -> Real:
    return getattr(module, f"{kind}_terms")(x, theta, sigma)


def likelihood_of(module: ModuleType, sample: Sample) -> Likelihood:
    """The likelihood of one sample."""
    counts = sample.counts
    if not (sample.plain and counts.inside):
        return _likelihood_of_rows(module, sample)
    exact = sample.exact
    one_each = OrderWeights(0, len(exact), 1 / np.float64(len(exact)), (), 0, -1)
    mean, variance = Ordered(exact).moments(one_each)
    if module.QUADRATIC_LOG_DENSITY:
        observed = _two_points(mean, variance, np.float64(len(exact)))
    else:
        observed = [Points("exact", exact, np.broadcast_to(1.0, exact.shape), many=True)]
    observed += _censored(sample.t, sample.T, np.float64(counts.below), np.float64(counts.at_limit))
    truncation = _truncation(sample.t, sample.n, sample.policy.truncated)
    centre, spread = _pooled(sample.n, mean, variance, observed[-2:])
    jacobian = mean * len(exact)
    return Likelihood(module, sample.n, centre, spread, (*observed,), (*truncation,), jacobian)


def _likelihood_of_rows(module: ModuleType, sample: Sample) -> Likelihood:
    rows = sample.rows
    observed, truncation, log_widths = rows.tally()
    jacobian = -log_widths
    if observed[0].kind == "exact":
        x, weight = observed[0].x, observed[0].weight
        jacobian += weight @ x
        if module.QUADRATIC_LOG_DENSITY:
            observed[:1] = _two_points(*_mean_and_variance(x, weight), weight.sum())
    known = np.isfinite(sample.x)
    centre, variance = _mean_and_variance(sample.x[known], rows.weight[known])
    spread = np.sqrt(variance)
    return Likelihood(module, sample.n, centre, spread, (*observed,), (*truncation,), jacobian)


def _mean_and_variance(x: np.ndarray, weight: np.ndarray) -> tuple[Real, Real]:
    mean = np.average(x, weights=weight)
    return mean, np.average((x - mean) ** 2, weights=weight)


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
    # Equal values show a spread only beside censored ones.
    variance = np.where((variance > 0) | (variance == 0) & (below + at_limit > 0), variance, np.nan)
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


def _pooled(n: int, mean: Real, variance: Real, groups: list[Points]) -> tuple[Real, Real]:
    """The mean and deviation of the sample, with censored values taken at their thresholds."""
    first, second = 0.0, variance
    for kind, x, weight, *_ in groups:
        if kind != "exact":
            first = first + weight / n * (x - mean)
            second = second + weight / n * ((x - mean) ** 2 - variance)
    return mean + first, np.sqrt(second - first * first)
