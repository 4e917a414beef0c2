"""Drawing and fitting many samples of one size with several estimators, as arrays."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from symloss.numeric.fitting.models.distribution_model import DistributionModel
from symloss.numeric.fitting.models.model import Model, Point
from symloss.numeric.fitting.models.proportions import NEGLIGIBLE, RobustEstimator
from symloss.numeric.fitting.samples.inputs import Real
from symloss.numeric.fitting.samples.moments import Ordered, whole_part
from symloss.numeric.fitting.samples.policy import Policy
from symloss.numeric.fitting.samples.quantile_table import WORTHWHILE_VALUES, QuantileTable
from symloss.numeric.fitting.samples.sample import Counts, NoEstimateError, Sample
from symloss.numeric.fitting.solvers.location_scale_likelihood import (
    likelihood_of_batch,
    uncensored_moments,
)
from symloss.numeric.fitting.solvers.location_scale_mle import maximise
from symloss.numeric.fitting.solvers.location_scale_moments import solve_moments

# Large enough to spread the cost of each call, and small enough for the outer cache.
_BLOCK_VALUES = 1 << 18
# Levels become quantiles this many at a time, which keeps the temporaries in the cache.
_PIECE = 16_384


class Method(NamedTuple):
    """An estimator with its proportions. One that is None is chosen for each sample."""

    name: str
    a: float | None
    b: float | None

    @property
    def adaptive(self) -> bool:
        return self.a is None or self.b is None

    def columns(self) -> dict[str, Any]:
        a, b = (math.nan if value is None else value for value in (self.a, self.b))
        return {"method": self.name, "a": a, "b": b}


class Estimates(NamedTuple):
    """One estimator's results, an entry a sample."""

    at: np.ndarray  # a row for each parameter, with NaN where a fit failed
    a: np.ndarray | float
    b: np.ndarray | float
    broken: np.ndarray  # the empirical condition: a censored value has weight
    broken_parametric: np.ndarray  # a part of the fitted law that is censored has weight


def block_rows(n: int) -> int:
    return max(_BLOCK_VALUES // n, 1)


def draws(
    model: Model, at: Point, policy: Policy, n: int, samples: int, random: np.random.Generator
) -> Iterator[np.ndarray]:
    """Blocks of sorted samples of X, with censored values exactly at t or T."""
    t, T = policy.log_scale(policy.deductible), policy.log_scale(policy.limit)
    quantiles, rows = model.quantiles(at, policy), block_rows(n)
    if n * samples >= WORTHWHILE_VALUES:
        quantiles = QuantileTable(quantiles)
    least = np.nextafter(t, np.inf) if policy.truncated else t
    for start in range(0, samples, rows):
        block = random.random((min(rows, samples - start), n))
        block.view(np.uint64).sort()  # the same order as the floats', and faster
        values = block.reshape(-1)
        for piece in (values[first : first + _PIECE] for first in range(0, len(values), _PIECE)):
            with np.errstate(all="ignore"):
                piece[:] = quantiles(piece)
        yield np.clip(block, least, T, out=block)


def refuse_excessive(methods: Iterable[Method], n: int) -> None:
    for name, a, b in methods:
        if n - whole_part(n, a or 0) - whole_part(n, b or 0) < 2:
            raise ValueError(
                f"{name} with a = {a} and b = {b} leaves fewer than two of {n} values; "
                "give smaller proportions or a larger sample"
            )


class BatchFitter:
    """Fits each block as it comes. For a family it keeps only moments, and solves at the end.

    A row of a block is a sorted sample of X, with censored values exactly at t or T. A family's
    MLE is sought from `near`, if that is given.
    """

    def __init__(
        self, model: Model, methods: Sequence[Method], n: int, policy: Policy, near: Point = ()
    ) -> None:
        self._model, self._methods, self._n, self._policy = model, methods, n, policy
        self._module, self._near = model.module, near
        self._t, self._T = policy.log_scale(policy.deductible), policy.log_scale(policy.limit)
        self._weights = {
            method: model.order_weights(method.name, method.a, method.b, n)
            for method in methods
            if method.name != "mle" and method.a is not None and method.b is not None
        }

    def fit(self, blocks: Iterable[np.ndarray]) -> list[Estimates]:
        uncensored: list[Real] = []
        gathered: dict[Method, list[Real]] = defaultdict(list)
        for x in blocks:
            uncensored.append(uncensored_moments(x, self._t, self._T))
            ordered, counts = Ordered(x), np.array(uncensored[-1][:2])
            for method in self._methods:
                if method.adaptive:
                    gathered[method].append(self._adapted(method, x, *counts))
                elif isinstance(self._model, DistributionModel):
                    gathered[method].append(
                        self._model.fit_batch(
                            x, counts, self._policy, method.name, method.a or 0, method.b or 0
                        )
                    )
                elif method in self._weights:
                    gathered[method].append(ordered.moments(self._weights[method][0]))
                elif not self._module.QUADRATIC_LOG_DENSITY:
                    gathered[method].append(self._mle(uncensored[-1], x))
            del ordered  # so that the next block can take its memory
        moments = np.concatenate(uncensored, axis=1)
        return [self._estimates(method, gathered[method], moments) for method in self._methods]

    def _estimates(self, method: Method, gathered: list[Real], uncensored: np.ndarray) -> Estimates:
        columns = np.concatenate(gathered, axis=1) if gathered else self._mle(uncensored, None)
        a, b = method.a or 0.0, method.b or 0.0
        if method.adaptive:
            return Estimates(columns[:-4], *columns[-4:-2], *(columns[-2:] > 0))
        if method.name == "mle":
            never = np.zeros(len(columns[0]), bool)
            return Estimates(columns, a, b, never, never)
        if not isinstance(self._model, DistributionModel):
            t = self._t if self._policy.truncated else -np.inf
            at = solve_moments(self._module, method.name, a, b, columns[0], columns[1], t)
            # Like `fit`, give no estimate for a sample without two different uncensored values.
            columns = np.where(uncensored[3] > 0, at, np.nan)
        avoided = [each.avoids(self._n, *uncensored[:2]) for each in self._weights[method]]
        with np.errstate(all="ignore"):
            parametric = self._breaks_parametric(method.name, a, b, columns)
        return Estimates(columns, a, b, ~np.all(avoided, axis=0), parametric)

    def _breaks_parametric(self, method: str, a: float, b: float, at: Real) -> np.ndarray:
        least, greatest = self._model.span(method, a, b)
        shares = np.array([least, 1 - greatest]) + NEGLIGIBLE
        if self._policy.truncated or isinstance(self._model, DistributionModel):
            at_t, at_T = map(self._model.log_survival(at), (self._t, self._T))
            if self._policy.truncated:
                return np.isfinite(at[0]) & (at_T - at_t > np.log(shares[1]))
            return np.isfinite(at[0]) & ((-np.expm1(at_t) > shares[0]) | (np.exp(at_T) > shares[1]))
        # Two quantiles of a family decide it for all samples.
        gamma, xi = ((x - at[0]) / at[1] for x in (self._t, self._T))
        ends = np.array([shares[0], 1 - shares[1]])
        low, high = self._module.truncated_quantile(ends, np.float64(-np.inf))
        return (gamma > low) | (xi < high)

    def _mle(self, uncensored: Iterable[np.ndarray], x: np.ndarray | None) -> np.ndarray:
        below, at_limit, mean, variance = uncensored
        moments, terms = (below, at_limit, mean, variance), (self._t, self._T, self._policy.payment)
        likelihood = likelihood_of_batch(self._module, moments, self._n, *terms, x)
        return np.array(maximise(likelihood, *self._near))

    def _adapted(
        self, method: Method, x: np.ndarray, below: np.ndarray, at_limit: np.ndarray
    ) -> np.ndarray:
        """Each sample has its own proportions, so these are fitted one by one."""
        columns = np.full((len(self._model.bounds) + 4, len(x)), np.nan)
        for row, (low, high) in enumerate(zip(below.tolist(), at_limit.tolist(), strict=True)):
            counts = Counts(low, self._n - low - high, high, 0)
            sample = Sample(x[row], self._t, self._T, counts, self._policy, ())
            with suppress(NoEstimateError):
                estimator = RobustEstimator(self._model, method.name, sample)
                trial = estimator.adapted(method.a, method.b)
                broken = max(trial.uncovered) > 0, max(trial.excess) > NEGLIGIBLE
                columns[:, row] = *trial.at, trial.a, trial.b, *broken
        return columns
