"""The likelihood of a location-scale family, X = theta + sigma Z, in its fastest form.

X = log(loss - shift), and t and T are the deductible and the limit on that scale. If the
log-density is quadratic, as the normal one is, the mean and the variance of the exact claims are a
sufficient statistic. The two points mean - sd and mean + sd then stand for all those claims, and an
evaluation of the likelihood costs the same for any sample size.
"""

from dataclasses import dataclass
from functools import partial
from types import ModuleType

import numpy as np

from symloss.numeric.fitting.samples.inputs import Real
from symloss.numeric.fitting.samples.iteration import FARTHEST
from symloss.numeric.fitting.samples.moments import Ordered, OrderWeights
from symloss.numeric.fitting.samples.rows import Points, Terms
from symloss.numeric.fitting.samples.sample import Sample
from symloss.numeric.fitting.solvers.likelihood import Likelihood, Point

_BOTH_FREE = np.array([True, True])


@dataclass(frozen=True, eq=False, kw_only=True)
class LocationScaleLikelihood(Likelihood):
    """`centre` and `spread` roughly locate each sample, and are NaN if it has no estimate."""

    module: ModuleType
    centre: Real
    spread: Real


def family_terms(module: ModuleType, parameters: Point, _order: int = 2) -> Terms:
    """The terms of a point at (theta, sigma). A family's always have both derivatives."""
    theta, sigma = parameters
    return lambda kind, x: getattr(module, f"{kind}_terms")(x, theta, sigma)


def likelihood_of(module: ModuleType, sample: Sample) -> LocationScaleLikelihood:
    """The likelihood of one sample."""
    counts = sample.counts
    if not (sample.plain and counts.inside):
        return _likelihood_of_rows(module, sample)
    exact = sample.exact
    equal_weights = OrderWeights(0, len(exact), 1 / np.float64(len(exact)), (), 0, -1)
    mean, variance = Ordered(exact).moments(equal_weights)
    if module.QUADRATIC_LOG_DENSITY:
        observed = _two_points(mean, variance, np.float64(len(exact)))
    else:
        observed = [Points("exact", exact, np.broadcast_to(1.0, exact.shape), many=True)]
    censored = _censored(sample.t, sample.T, np.float64(counts.below), np.float64(counts.at_limit))
    truncation = _truncation(sample.t, sample.n, sample.policy.truncated)
    location = _centre_and_spread(sample.n, mean, variance, censored)
    # The density of a loss is that of X divided by exp(X), so its NLL is greater by the sum of X.
    offset = mean * len(exact)
    return _likelihood(module, sample.n, observed + censored, truncation, location, offset)


def likelihood_of_batch(
    module: ModuleType,
    moments: tuple[Real, Real, Real, Real],
    n: int,
    t: float,
    T: float,
    payment: str,
    x: np.ndarray | None = None,
) -> LocationScaleLikelihood:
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
    truncation = _truncation(t, n, payment == "per-payment")
    location = _centre_and_spread(n, mean, variance, censored)
    return _likelihood(module, n, observed + censored, truncation, location)


def uncensored_moments(x: np.ndarray, t: float, T: float) -> tuple[Real, Real, Real, Real]:
    """Four statistics of each sorted row of `x`.

    They are the counts at or below t and at or above T, and the mean and variance of the rest.
    """
    n, past_t, short_of_T = x.shape[-1], x > t, x < T
    below = np.where(past_t[:, -1], past_t.argmax(axis=-1), n)
    stop = np.where(short_of_T[:, -1], n, short_of_T.argmin(axis=-1))
    # Offsets from the first uncensored value keep the variance from cancelling.
    first = x[np.arange(len(x)), np.minimum(below, n - 1)]
    offsets = x - first[:, None]
    np.copyto(offsets, 0.0, where=past_t ^ short_of_T)
    with np.errstate(all="ignore"):
        mean_offset = np.einsum("ij->i", offsets) / (stop - below)
        mean_square = np.einsum("ij,ij->i", offsets, offsets) / (stop - below)
    return below, n - stop, first + mean_offset, mean_square - mean_offset * mean_offset


def _likelihood(
    module: ModuleType,
    n: float,
    observed: list[Points],
    truncation: list[Points],
    centre_and_spread: tuple[Real, Real],
    nll_offset: float = 0.0,
) -> LocationScaleLikelihood:
    return LocationScaleLikelihood(
        terms_at=partial(family_terms, module),
        free=_BOTH_FREE,
        n=n,
        observed=tuple(observed),
        truncation=tuple(truncation),
        nll_offset=nll_offset,
        least_log_recorded=FARTHEST,
        module=module,
        centre=centre_and_spread[0],
        spread=centre_and_spread[1],
    )


def _likelihood_of_rows(module: ModuleType, sample: Sample) -> LocationScaleLikelihood:
    """The likelihood of a sample with terms by row, flags, intervals or weights."""
    rows = sample.rows
    observed, truncation, log_widths = rows.tally()
    offset = -log_widths
    if observed[0].kind == "exact":
        x, weight = observed[0].x, observed[0].weight
        offset += weight @ x
        if module.QUADRATIC_LOG_DENSITY:
            observed[:1] = _two_points(*_mean_and_variance(x, weight), weight.sum())
    known = np.isfinite(sample.x)
    centre, variance = _mean_and_variance(sample.x[known], rows.weight[known])
    return _likelihood(module, sample.n, observed, truncation, (centre, np.sqrt(variance)), offset)


def _mean_and_variance(x: np.ndarray, weight: np.ndarray) -> tuple[Real, Real]:
    mean = np.average(x, weights=weight)
    return mean, np.average((x - mean) ** 2, weights=weight)


def _two_points(mean: Real, variance: Real, count: Real) -> list[Points]:
    deviation = np.sqrt(variance)
    return [Points("exact", x, count / 2) for x in (mean - deviation, mean + deviation)]


def _censored(t: Real, T: Real, below: Real, at_limit: Real) -> list[Points]:
    groups = Points("below", t, below), Points("above", T, at_limit)
    return [group for group in groups if group.weight.any()]


def _truncation(t: Real, n: int, truncated: bool) -> list[Points]:
    return [Points("above", t, np.float64(n))] if truncated and t > -np.inf else []


def _centre_and_spread(
    n: int, mean: Real, variance: Real, censored: list[Points]
) -> tuple[Real, Real]:
    """The mean and deviation of the whole sample, with censored values at their thresholds."""
    first, second = 0.0, variance  # moments about the mean of the exact values
    for group in censored:
        first = first + group.weight / n * (group.x - mean)
        second = second + group.weight / n * ((group.x - mean) ** 2 - variance)
    return mean + first, np.sqrt(second - first * first)
