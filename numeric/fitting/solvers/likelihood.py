"""The log-likelihood of censored and truncated claims, for every kind of model.

A sample is a few groups of weighted points (`Points`). With f and F for the density and the cdf,

    log L = sum of weight * log f(x)                 over the exact claims
          + sum of weight * log F(x)                 over those censored below x
          + sum of weight * log(1 - F(x))            over those censored above x
          + sum of weight * log(F(upper) - F(x))     over those in an interval
          - sum of weight * log(1 - F(x))            over the points of truncation.

The model supplies each logarithm as a list of *terms*: its value, its gradient in the parameters,
and the upper triangle of its Hessian, row by row. `order` says how many derivatives are wanted.

One `Likelihood` can hold a batch of samples of one size. Its groups then have a first axis over
the samples, and a point that a sample lacks has weight 0. Nothing here checks its arguments: call
it under `np.errstate(all="ignore")`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, Self, TypeAlias

import numpy as np

from symloss.numeric.fitting.samples.inputs import Real
from symloss.numeric.fitting.samples.rows import Points, Terms, terms_of
from symloss.numeric.fitting.solvers.condensing import condense

Point: TypeAlias = Sequence[Real] | np.ndarray  # a value of each estimated parameter, in order
# (the estimated parameters, order) -> the terms of a point. It may give more than were asked for.
TermsAt: TypeAlias = Callable[[Point, int], Terms]

# Values at a time, which keeps the temporaries in the processor's cache.
_BLOCK = 1 << 14


@dataclass(frozen=True, eq=False, kw_only=True)
class Likelihood:
    """The log-likelihood divided by the sample size n, as a function of the parameters."""

    terms_at: TermsAt
    free: np.ndarray  # for each parameter of the terms, whether it is estimated
    n: float
    observed: tuple[Points, ...]  # the exact points first
    truncation: tuple[Points, ...]
    # The points are on the model's own scale. This turns their NLL into that of the losses.
    nll_offset: float = 0.0
    # Under truncation to a smaller log-probability than this, the likelihood is rounding noise.
    least_log_recorded: float = -np.inf

    @cached_property
    def size(self) -> int:
        """The number of points in the largest group of a sample."""
        groups = self.observed + self.truncation
        return max((group.x.shape[-1] for group in groups if group.many), default=1)

    def condensed(self, size: int) -> Self:
        """An approximation on at most `size` points of each group, which is quick to evaluate."""
        return replace(
            self,
            observed=tuple(condense(group, size) for group in self.observed),
            truncation=tuple(condense(group, size) for group in self.truncation),
        )

    def nll(self, at: Point) -> float:
        """The negative log-likelihood of the losses of a single sample."""
        terms, _ = self.evaluate([np.float64(value) for value in at], order=0)
        return float(self.nll_offset - self.n * terms[0])

    def values(self, at: np.ndarray, samples: np.ndarray | None = None) -> np.ndarray:
        """The mean log-likelihood at each row of parameters, for its sample of a batch."""
        return self.table(at, samples, order=0)[:, 0]

    def with_derivatives(
        self, at: np.ndarray, samples: np.ndarray | None = None
    ) -> tuple[Real, Real, Real]:
        """`values`, with the gradients and the Hessians in the estimated parameters."""
        table = self.table(at, samples, order=2)
        gradient_columns, hessian_columns = _derivative_columns(tuple(self.free))
        return table[:, 0], table[:, gradient_columns], table[:, hessian_columns]

    def table(self, at: np.ndarray, samples: np.ndarray | None, order: int) -> np.ndarray:
        """A row of terms for each row of parameters. It is NaN where truncation is too heavy."""
        if len(at) == 1:
            # Scalars are several times as fast as arrays of one.
            terms, log_recorded = self.evaluate(at[0], 0 if samples is None else samples[0], order)
        else:
            samples = np.zeros(len(at), int) if samples is None else samples
            terms, log_recorded = self.evaluate(at.T, samples, order)
        table = np.empty((len(at), len(terms)))
        for column, term in enumerate(terms):
            table[:, column] = term
        if self.least_log_recorded > -np.inf:
            table[np.broadcast_to(log_recorded < self.least_log_recorded, len(at))] = np.nan
        return table

    def evaluate(
        self, parameters: Point, samples: Any = (), order: int = 2
    ) -> tuple[list[Real], Real]:
        """The mean terms, and the mean log-probability that a claim escapes truncation.

        The parameters are all scalars, or all vectors with an entry for each of `samples`.
        """
        terms = self.terms_at(parameters, order)
        observed = self._sum(self.observed, terms, parameters, samples, order)
        truncation = self._sum(self.truncation, terms, parameters, samples, order)
        net = [(total - lost) / self.n for total, lost in zip(observed, truncation, strict=True)]
        return net, truncation[0] / self.n

    def _sum(
        self, groups: tuple[Points, ...], terms: Terms, parameters: Point, samples: Any, order: int
    ) -> list[Real]:
        """The weighted sum of each term over the groups."""
        totals: list[Real] = [0.0] * _term_count(len(self.free), order)
        for group in groups:
            if group.many:
                sums = self._sum_of_many(group, terms, parameters, samples, order)
                totals = [total + term for total, term in zip(totals, sums, strict=True)]
                continue
            x = group.x[samples] if group.x.ndim else group.x
            weight = group.weight[samples] if group.weight.ndim else group.weight
            values = terms(group.kind, x)
            if group.weight.ndim:
                # A point that a sample lacks may have infinite terms there.
                values = [np.where(weight > 0, value, 0.0) for value in values]
            totals = [total + weight * value for total, value in zip(totals, values, strict=False)]
        return totals

    def _sum_of_many(
        self, group: Points, terms: Terms, parameters: Point, samples: Any, order: int
    ) -> np.ndarray:
        """The same for a group of many points. Its first axis is over the terms."""
        if not parameters[0].ndim:
            return self._sum_in_blocks(group, terms, samples, (), order)
        count, sums = len(parameters[0]), []
        rows_at_once = max(_BLOCK // group.x.shape[-1], 1)
        for first in range(0, count, rows_at_once):
            rows = slice(first, first + rows_at_once)
            columns = [parameter[rows, None] for parameter in parameters]
            terms = self.terms_at(columns, order)
            sums.append(self._sum_in_blocks(group, terms, samples[rows], (len(columns[0]),), order))
        return np.concatenate(sums).T

    def _sum_in_blocks(
        self, group: Points, terms: Terms, samples: Any, shape: tuple[int, ...], order: int
    ) -> np.ndarray:
        """The weighted sums, with the `shape` of the parameters and then an axis of terms."""
        count, sums = _term_count(len(self.free), order), 0.0
        for start in range(0, group.x.shape[-1], _BLOCK):
            columns = slice(start, start + _BLOCK)
            block = (samples, columns) if group.x.ndim > 1 else columns
            x, weight = group.x[block], np.ascontiguousarray(group.weight[block], dtype=float)
            upper = None if group.upper is None else group.upper[block]
            # Some terms are constants. Writing them into one array broadcasts them.
            values = np.empty((*shape, count, x.shape[-1]))
            for index, term in enumerate(
                terms_of(terms, len(self.free), group.kind, x, upper)[:count]
            ):
                values[..., index, :] = term
            sums = sums + (values @ weight[..., None])[..., 0]
        return np.asarray(sums)


def as_scalars(group: Points) -> Points:
    """A single sample's group of one point in scalars, which are faster than arrays of one."""
    if group.upper is not None or len(group.x) > 1:
        return group
    return Points(group.kind, group.x[0], group.weight[0])


def _term_count(parameters: int, order: int) -> int:
    return (1, 1 + parameters, (parameters + 1) * (parameters + 2) // 2)[order]


@cache
def _derivative_columns(free: tuple[bool, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Where the gradient and the Hessian of the `free` parameters are among the terms."""
    k, estimated = len(free), np.flatnonzero(free)
    hessian = np.zeros((k, k), int)
    hessian[np.triu_indices(k)] = 1 + k + np.arange(k * (k + 1) // 2)
    return 1 + estimated, np.maximum(hessian, hessian.T)[np.ix_(estimated, estimated)]
