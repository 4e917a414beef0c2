"""Fit many samples of one size with several estimators, by operations on whole arrays.

The samples arrive in blocks, which are matrices with a sorted sample of X = log(loss - shift) in
each row. Censored values lie exactly at t or T, the deductible and the limit on that scale.

Each estimator has a solver that works in two stages. It first reduces each block to a few numbers
for each sample, so that the block can be dropped. At the end it turns those into estimates. A
location-scale family reduces a block to sample moments, and solves for all samples at once. Any
other model fits each block as it comes.

A robust estimator trims or winsorizes the proportions a and b of the smallest and largest values,
and is valid only if that covers the censored ones. Each sample is tested for two conditions. The
empirical one is that no censored value has weight, and the parametric one is that no censored part
of the fitted law has.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from symloss.numeric.fitting.models.family_model import FamilyModel
from symloss.numeric.fitting.models.model import Model, Point
from symloss.numeric.fitting.models.proportions import NEGLIGIBLE, RobustEstimator
from symloss.numeric.fitting.samples.inputs import Real
from symloss.numeric.fitting.samples.moments import Ordered, OrderWeights, whole_part
from symloss.numeric.fitting.samples.policy import Policy
from symloss.numeric.fitting.samples.sample import Counts, NoEstimateError, Sample
from symloss.numeric.fitting.solvers.location_scale_likelihood import (
    likelihood_of_batch,
    uncensored_moments,
)
from symloss.numeric.fitting.solvers.location_scale_mle import maximise
from symloss.numeric.fitting.solvers.location_scale_moments import solve_moments


class Method(NamedTuple):
    """An estimator with its proportions. One that is None is chosen for each sample."""

    name: str
    a: float | None
    b: float | None

    @property
    def adaptive(self) -> bool:
        return self.a is None or self.b is None

    def columns(self) -> dict[str, Any]:
        """The estimator as columns of a table of results, with NaN for an adaptive proportion."""
        a, b = (math.nan if value is None else value for value in (self.a, self.b))
        return {"method": self.name, "a": a, "b": b}


class Estimates(NamedTuple):
    """One estimator's results, with an entry for each sample."""

    at: np.ndarray  # a row for each parameter, with NaN where a fit failed
    a: np.ndarray | float
    b: np.ndarray | float
    broken: np.ndarray  # whether the empirical condition fails
    broken_parametric: np.ndarray  # whether the parametric condition fails


def refuse_excessive(methods: Iterable[Method], n: int) -> None:
    """Raise ValueError if an estimator's proportions leave too few of n values to fit."""
    for name, a, b in methods:
        if n - whole_part(n, a or 0) - whole_part(n, b or 0) < 2:
            raise ValueError(
                f"{name} with a = {a} and b = {b} leaves fewer than two of {n} values; "
                "give smaller proportions or a larger sample"
            )


class BatchFitter:
    """Fits samples of size n under one policy. A family's MLE starts from `near`, if given."""

    def __init__(
        self, model: Model, methods: Sequence[Method], n: int, policy: Policy, near: Point = ()
    ) -> None:
        t, T = policy.log_scale(policy.deductible), policy.log_scale(policy.limit)
        self._design = _Design(model, n, policy, t, T, near)
        self._solvers = [_solver_for(self._design, method) for method in methods]

    def fit(self, blocks: Iterable[np.ndarray]) -> list[Estimates]:
        """The estimates of each method, over the samples of all the blocks."""
        uncensored = []
        reduced: list[list[Real]] = [[] for _ in self._solvers]
        for x in blocks:
            block = _Block(x, self._design.t, self._design.T)
            uncensored.append(block.uncensored)
            for solver, parts in zip(self._solvers, reduced, strict=True):
                parts.append(solver.reduce(block))
            del block  # so that the next one can take its memory
        statistics = _Uncensored(*np.concatenate(uncensored, axis=1))
        return [
            solver.estimates(np.concatenate(parts, axis=1), statistics)
            for solver, parts in zip(self._solvers, reduced, strict=True)
        ]


class _Design(NamedTuple):
    """What all the samples have in common."""

    model: Model
    n: int
    policy: Policy
    t: Real
    T: Real
    near: Point


class _Uncensored(NamedTuple):
    """For each sample, how many values are censored at each end, and the moments of the rest."""

    below: np.ndarray
    at_limit: np.ndarray
    mean: np.ndarray
    variance: np.ndarray


class _Block:
    """A block of samples, with the statistics that its estimators share."""

    def __init__(self, x: np.ndarray, t: Real, T: Real) -> None:
        self.x = x
        self.uncensored = _Uncensored(*uncensored_moments(x, t, T))

    @cached_property
    def ordered(self) -> Ordered:
        return Ordered(self.x)


class _Solver(ABC):
    """Computes the estimates of one estimator."""

    def __init__(self, design: _Design, method: Method) -> None:
        self.design, self.model, self.method = design, design.model, method

    @abstractmethod
    def reduce(self, block: _Block) -> Real:
        """What to keep of a block: rows of numbers, with a column for each sample."""

    @abstractmethod
    def estimates(self, reduced: np.ndarray, uncensored: _Uncensored) -> Estimates:
        """The results, from what `reduce` kept of all the blocks."""


def _solver_for(design: _Design, method: Method) -> _Solver:
    if method.adaptive:
        return _AdaptiveSolver(design, method)
    if not isinstance(design.model, FamilyModel):
        return _GeneralSolver(design, method)
    if method.name == "mle":
        return _FamilyLikelihoodSolver(design, method)
    return _FamilyMomentSolver(design, method)


class _AdaptiveSolver(_Solver):
    """Each sample has proportions of its own, so the samples are fitted one by one."""

    def reduce(self, block: _Block) -> np.ndarray:
        """Rows for the parameters, a, b and each broken condition. A failed fit is all NaN."""
        model, n, policy, t, T, _ = self.design
        columns = np.full((len(model.bounds) + 4, len(block.x)), np.nan)
        for row, x in enumerate(block.x):
            below, at_limit = int(block.uncensored.below[row]), int(block.uncensored.at_limit[row])
            sample = Sample(x, t, T, Counts(below, n - below - at_limit, at_limit, 0), policy, ())
            with suppress(NoEstimateError):
                estimator = RobustEstimator(model, self.method.name, sample)
                trial = estimator.adapted(self.method.a, self.method.b)
                broken = max(trial.uncovered) > 0, max(trial.excess) > NEGLIGIBLE
                columns[:, row] = *trial.at, trial.a, trial.b, *broken
        return columns

    def estimates(self, reduced: np.ndarray, uncensored: _Uncensored) -> Estimates:
        *at, a, b, broken, broken_parametric = reduced
        return Estimates(np.array(at), a, b, broken > 0, broken_parametric > 0)


class _GeneralSolver(_Solver):
    """The MLE or an estimator with given proportions, by the model's own `fit_batch`."""

    def __init__(self, design: _Design, method: Method) -> None:
        super().__init__(design, method)
        self.a, self.b = method.a or 0.0, method.b or 0.0
        self.weights: list[OrderWeights] = []
        if method.name != "mle":
            self.weights = self.model.order_weights(method.name, self.a, self.b, design.n)

    def reduce(self, block: _Block) -> Real:
        counts = np.array([block.uncensored.below, block.uncensored.at_limit])
        return self.model.fit_batch(
            block.x, counts, self.design.policy, self.method.name, self.a, self.b
        )

    def parameters(self, reduced: np.ndarray, uncensored: _Uncensored) -> np.ndarray:
        """The second stage: a row for each parameter, with NaN where a fit fails."""
        return reduced

    def estimates(self, reduced: np.ndarray, uncensored: _Uncensored) -> Estimates:
        at = self.parameters(reduced, uncensored)
        broken = np.zeros(at.shape[1], bool)
        if self.method.name == "mle":  # which has no conditions
            return Estimates(at, self.a, self.b, broken, broken)
        for weights in self.weights:
            broken |= ~weights.avoids(self.design.n, uncensored.below, uncensored.at_limit)
        least, greatest = self.model.span(self.method.name, self.a, self.b)
        with np.errstate(all="ignore"):
            parametric = self.censors_more(at, least + NEGLIGIBLE, 1 - greatest + NEGLIGIBLE)
        return Estimates(at, self.a, self.b, broken, parametric)

    def censors_more(self, at: np.ndarray, lower_share: float, upper_share: float) -> np.ndarray:
        """Whether each fitted law censors more than these shares of the claims, at either end."""
        log_survival, fitted = self.model.log_survival(at), np.isfinite(at[0])
        at_t, at_T = log_survival(self.design.t), log_survival(self.design.T)
        if self.design.policy.truncated:
            return fitted & (at_T - at_t > np.log(upper_share))
        return fitted & ((-np.expm1(at_t) > lower_share) | (np.exp(at_T) > upper_share))


class _FamilyLikelihoodSolver(_GeneralSolver):
    """A family's MLE. With a quadratic log-density, the uncensored moments are all it needs."""

    def reduce(self, block: _Block) -> np.ndarray:
        if self.model.module.QUADRATIC_LOG_DENSITY:
            return np.empty((0, len(block.x)))
        return self._maximise(block.uncensored, block.x)

    def parameters(self, reduced: np.ndarray, uncensored: _Uncensored) -> np.ndarray:
        if self.model.module.QUADRATIC_LOG_DENSITY:
            return self._maximise(uncensored, None)
        return reduced

    def _maximise(self, uncensored: _Uncensored, x: np.ndarray | None) -> np.ndarray:
        model, n, policy, t, T, near = self.design
        likelihood = likelihood_of_batch(model.module, uncensored, n, t, T, policy.payment, x)
        return np.array(maximise(likelihood, *near))


class _FamilyMomentSolver(_GeneralSolver):
    """A family's robust estimator, which needs only the weighted mean and variance of a sample."""

    def reduce(self, block: _Block) -> Real:
        return block.ordered.moments(self.weights[0])

    def parameters(self, reduced: np.ndarray, uncensored: _Uncensored) -> np.ndarray:
        mean, variance = reduced
        t = self.design.t if self.design.policy.truncated else -np.inf
        at = solve_moments(self.model.module, self.method.name, self.a, self.b, mean, variance, t)
        # Like `fit`, give no estimate for a sample without two different uncensored values.
        return np.where(uncensored.variance > 0, at, np.nan)

    def censors_more(self, at: np.ndarray, lower_share: float, upper_share: float) -> np.ndarray:
        if self.design.policy.truncated:
            return super().censors_more(at, lower_share, upper_share)
        # Without truncation, two quantiles of the standard law decide it for all samples.
        theta, sigma = at
        levels = np.array([lower_share, 1 - upper_share])
        low, high = self.model.module.truncated_quantile(levels, np.float64(-np.inf))
        return ((self.design.t - theta) / sigma > low) | ((self.design.T - theta) / sigma < high)
