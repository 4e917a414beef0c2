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
            table = np.array([terms])
        else:
            samples = np.zeros(len(at), int) if samples is None else samples
            terms, log_recorded = self.evaluate(at.T, samples, order)
            table = terms.T
        if self.least_log_recorded > -np.inf:
            table[np.atleast_1d(log_recorded < self.least_log_recorded)] = np.nan
        return table

    def evaluate(self, parameters: Point, samples: Any = (), order: int = 2) -> tuple[Real, Real]:
        """The mean terms, and the mean log-probability that a claim escapes truncation.

        The parameters are all scalars, or all vectors with an entry for each of `samples`. The
        terms are then a list of scalars, or an array with a row for each term.
        """
        terms, count = self.terms_at(parameters, order), _term_count(len(self.free), order)
        if parameters[0].ndim:
            observed, truncation = (
                self._sum_of_vectors(groups, terms, parameters, samples, order)
                for groups in (self.observed, self.truncation)
            )
            return (observed - truncation) / self.n, truncation[0] / self.n
        totals = self._sum_of_scalars(self.observed, terms, samples, count)
        lost = self._sum_of_scalars(self.truncation, terms, samples, count)
        net = [(total - part) / self.n for total, part in zip(totals, lost, strict=True)]
        return net, lost[0] / self.n

    def _sum_of_scalars(
        self, groups: tuple[Points, ...], terms: Terms, sample: Any, count: int
    ) -> list[Real]:
        """The weighted sums of the first `count` terms over the groups, at scalar parameters."""
        totals: list[Real] = [0.0] * count
        for group in groups:
            if group.many:
                weight, values = 1.0, self._sum_in_blocks(group, terms, sample, (count,))
            else:
                x, weight = _of_samples(group, sample)
                if not weight:
                    continue  # a point that a sample lacks may have infinite terms there
                values = terms(group.kind, x)
            totals = [total + weight * value for total, value in zip(totals, values, strict=False)]
        return totals

    def _sum_of_vectors(
        self, groups: tuple[Points, ...], terms: Terms, parameters: Point, samples: Any, order: int
    ) -> np.ndarray:
        """The same at many sets of parameters, with a column for each."""
        count = _term_count(len(self.free), order)
        totals = np.zeros((count, len(parameters[0])))
        for group in groups:
            if not group.many:
                x, weight = _of_samples(group, samples)
                weighted = np.empty_like(totals)
                for row, value in zip(weighted, terms(group.kind, x), strict=False):
                    np.multiply(weight, value, out=row)
                totals += np.where(weight > 0, weighted, 0.0) if weight.ndim else weighted
                continue
            sets_at_once = max(_BLOCK // group.x.shape[-1], 1)
            for first in range(0, totals.shape[1], sets_at_once):
                sets = slice(first, first + sets_at_once)
                # As columns, the parameters broadcast against the group's points.
                columns = [parameter[sets, None] for parameter in parameters]
                terms_of_sets, shape = self.terms_at(columns, order), (len(columns[0]), count)
                totals[:, sets] += self._sum_in_blocks(group, terms_of_sets, samples[sets], shape).T
        return totals

    def _sum_in_blocks(
        self, group: Points, terms: Terms, samples: Any, shape: tuple[int, ...]
    ) -> Real:
        """The weighted sums over a group of many points. The last axis of `shape` is the terms'."""
        sums: Real = 0.0
        for start in range(0, group.x.shape[-1], _BLOCK):
            columns = slice(start, start + _BLOCK)
            block = (samples, columns) if group.x.ndim > 1 else columns
            x, weight = group.x[block], np.ascontiguousarray(group.weight[block], dtype=float)
            upper = None if group.upper is None else group.upper[block]
            # Some terms are constants. Writing them into one array broadcasts them.
            values = np.empty((*shape, x.shape[-1]))
            block_terms = terms_of(terms, len(self.free), group.kind, x, upper)
            for index, term in enumerate(block_terms[: shape[-1]]):
                values[..., index, :] = term
            sums = sums + (values @ weight[..., None])[..., 0]
        return sums


def as_scalars(group: Points) -> Points:
    """A single sample's group of one point in scalars, which are faster than arrays of one."""
    if group.upper is not None or len(group.x) > 1:
        return group
    return Points(group.kind, group.x[0], group.weight[0])


def _of_samples(group: Points, samples: Any) -> tuple[Real, Real]:
    """The x and the weight of a group of one point. Either may be shared by all the samples."""
    x, weight = group.x, group.weight
    return x[samples] if x.ndim else x, weight[samples] if weight.ndim else weight


def _term_count(parameters: int, order: int) -> int:
    return (1, 1 + parameters, (parameters + 1) * (parameters + 2) // 2)[order]


@cache
def _derivative_columns(free: tuple[bool, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Where the gradient and the Hessian of the `free` parameters are among the terms."""
    k, estimated = len(free), np.flatnonzero(free)
    hessian = np.zeros((k, k), int)
    hessian[np.triu_indices(k)] = 1 + k + np.arange(k * (k + 1) // 2)
    return 1 + estimated, np.maximum(hessian, hessian.T)[np.ix_(estimated, estimated)]
