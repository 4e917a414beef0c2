"""`Model`: the one interface through which fits and studies use a generated module.

There is a subclass for each kind of module: a location-scale family, a distribution and a
composite. A subclass supplies the likelihood and its solvers; what follows from those is here.

Throughout, X = log(loss - shift), and `at` is a value of each estimated parameter, in order. a and
b are the proportions of the smallest and the largest claims that a robust method trims or
winsorizes. S is n times the covariance of the estimates from n claims.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from types import ModuleType
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from symloss.numeric.fitting.samples.goodness import LogSurvival
from symloss.numeric.fitting.samples.inputs import Real
from symloss.numeric.fitting.samples.moments import OrderWeights, order_weights
from symloss.numeric.fitting.samples.policy import Policy
from symloss.numeric.fitting.samples.rows import Terms, terms_of
from symloss.numeric.fitting.samples.sample import Sample
from symloss.numeric.fitting.solvers.likelihood import Likelihood
from symloss.numeric.fitting.solvers.likelihood import Point as Point
from symloss.numeric.fitting.solvers.parameter_space import ParameterSpace
from symloss.numeric.portable import PortableModule, pinned

Bounds: TypeAlias = Mapping[str, tuple[float, float]]  # the open interval of each name
# (a, b, their `order_weights`) -> the robust estimate
Matcher: TypeAlias = Callable[[float, float, Sequence[OrderWeights]], Point]


class InapplicableError(ValueError):
    """This model cannot be fitted as asked, though another may be."""


class Maximum(NamedTuple):
    """A local maximum of the likelihood, found by a search that may find several."""

    at: tuple[float, ...]
    nll: float
    boundary: tuple[str, ...]  # in words, each bound of the search that it lies on


class Solution(NamedTuple):
    """What a solver found."""

    at: Point
    maxima: tuple[Maximum, ...] = ()  # best first, if the model's search lists them


class Model(ABC):
    """A generated module, with the values of its constants and of any parameters held fixed."""

    costly = False  # whether a robust estimate takes too long to try every proportion
    fits_batches = True  # whether `BatchFitter` can fit it to many samples at once
    lower, upper = 0.0, np.inf  # the ends of the support of loss - shift

    def __init__(self, module: ModuleType, fixed: Mapping[str, float], bounds: Bounds) -> None:
        self.module, self.name, self.fixed = pinned(module), module.NAME, dict(fixed)
        self.held = {name: fixed[name] for name in bounds if name in fixed}
        self.bounds = {name: ends for name, ends in bounds.items() if name not in fixed}
        self.free = np.array([name not in fixed for name in bounds])  # of all the parameters
        if not self.bounds:
            raise InapplicableError(
                f"every parameter of {self.name} is held fixed; leave one to be estimated"
            )

    def __reduce__(self) -> tuple[Any, ...]:
        # A module cannot be pickled, yet a study sends its model to other processes.
        return _rebuild, (type(self), PortableModule.of(self.module), self.fixed)

    # What a module of this kind has

    @staticmethod
    def parameter_names(module: ModuleType) -> tuple[str, ...]:
        return module.PARAMETERS

    @staticmethod
    def constant_names(module: ModuleType) -> tuple[str, ...]:
        """The names that `fixed` may give, besides the parameters."""
        return ()

    @staticmethod
    @abstractmethod
    def bounds_of(module: ModuleType) -> Bounds:
        """The bounds of the parameters and constants, as far as the module alone decides them."""

    @staticmethod
    def robust_methods(module: ModuleType) -> tuple[str, ...]:
        return module.METHODS

    # Parameters

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the estimated parameters."""
        return tuple(self.bounds)

    @property
    def methods(self) -> tuple[str, ...]:
        return ("mle", *self.robust_methods(self.module))

    @property
    def known(self) -> dict[str, float]:
        """The constants that the module's functions take by keyword."""
        return {}

    @cached_property
    def space(self) -> ParameterSpace:
        return ParameterSpace(self.bounds.values())

    def with_held(self, at: Point) -> Point:
        """Every parameter of the module: those of `at`, and the held ones in their places."""
        if not self.held:
            return at
        estimated, held = iter(at), map(np.float64, self.held.values())
        return [next(estimated if free else held) for free in self.free]

    def with_shift(self, shift: float) -> Self:
        """The model for losses above this shift. The law of X seldom depends on it."""
        return self

    def headline_parameters(self, at: Point) -> dict[str, float]:
        """The parameters that have keys of their own in `Fit.to_dict`."""
        return {}

    @abstractmethod
    def scales(self, at: Point) -> np.ndarray:
        """For each parameter, a change that would be large."""

    # Estimation

    @abstractmethod
    def admit(self, sample: Sample) -> None:
        """Raise NoEstimateError if no method can fit the sample."""

    def admit_losses(self, excesses: np.ndarray, policy: Policy) -> None:  # noqa: B027
        """Raise NoEstimateError unless the law has a density at each positive loss - shift."""

    @abstractmethod
    def likelihood(self, sample: Sample) -> Likelihood:
        """The likelihood in the estimated parameters. Use it under `np.errstate(all="ignore")`."""

    @abstractmethod
    def mle(self, sample: Sample) -> Point:
        """The maximum likelihood estimate. Raises NoEstimateError if there is none."""

    def search(self, sample: Sample) -> Solution:
        """`mle`, with the other local maxima if the model looks for them."""
        return Solution(self.mle(sample))

    def refit(self, sample: Sample, near: Point) -> Point:
        """The MLE of a bootstrap sample that was drawn at the parameters `near`."""
        self.admit(sample)
        return self.mle(sample)

    def matcher(self, method: str, sample: Sample) -> Matcher:
        """The estimate by one of the `robust_methods`, as a function of the proportions."""
        raise InapplicableError(f"{self.name} has no robust method")

    def fit_batch(
        self, x: np.ndarray, counts: np.ndarray, policy: Policy, method: str, a: float, b: float
    ) -> np.ndarray:
        """A column of estimates for each sorted row of `x`. A family has faster ways to them."""
        raise InapplicableError(f"{self.name} has no general solver for many samples at once")

    @abstractmethod
    def cautions(self, sample: Sample, solution: Solution, covariance: np.ndarray) -> list[str]:
        """Warnings about the solution, such as that the claims barely identify it."""

    # The law

    @abstractmethod
    def terms(self, at: Point) -> Terms:
        """The likelihood's terms at a point of X, with gradients in all the module's parameters."""

    @abstractmethod
    def kinked(self, at: Point) -> bool:
        """Whether the density has a kink, whose curvature its second derivatives leave out."""

    @abstractmethod
    def log_survival(self, at: Point) -> LogSurvival:
        """The function x -> log P(X > x)."""

    @abstractmethod
    def quantiles(self, at: Point, policy: Policy) -> Callable[[Real], Real]:
        """The quantile function of X for a claim that is recorded, before it is censored."""

    @abstractmethod
    def frozen(self, at: Point, shift: float) -> Any:
        """The law of the ground-up loss, as a frozen SciPy distribution."""

    def measure(self, name: str, at: Point, **keywords: Any) -> Real:
        """The module's risk measure or `lev`. `keywords` are a family's, `shift` among them."""
        value = getattr(self.module, name)(*self.with_held(at), **keywords, **self.known)
        return value[..., self.free] if keywords.get("gradient") else value

    @np.errstate(all="ignore")
    def recorded_quantile(self, sample: Sample, at: Point, *, p: float) -> Real:
        """The loss that a share p of the recorded claims stay under, whatever their deductibles."""
        if not 0 < p < 1:
            raise ValueError(f"p must lie between 0 and 1, as 0.99 does, not {p!r}")
        policy, shares = sample.terms() if sample.policy.per_row else (sample.policy, np.ones(1))
        policy, at = policy.uncensored(), [np.expand_dims(value, -1) for value in at]
        log_recorded = self.log_survival(at)(policy.log_scale(policy.deductible)) + 0 * shares
        # Solve once for each deductible, taking the claims of all higher ones as sure to exceed the
        # loss. That can only raise the answer, and does not if the loss is under just those.
        still_above = np.cumsum(shares) - p
        log_scaling = np.logaddexp.accumulate(np.log(shares) - log_recorded, axis=-1)
        levels = -np.expm1(np.log(still_above) - log_scaling - log_recorded)
        x = self.quantiles(at, policy)(np.where(levels > 0, levels, 0.5))
        return policy.shift + np.exp(np.where(levels > 0, x, np.inf).min(axis=-1))

    # The weights of a robust method

    def weightings(self, method: str) -> list[dict[str, Any]]:
        """The keywords of the module's `weighting`: one set for all moments, or one for each."""
        return [{}]

    def order_weights(self, method: str, a: float, b: float, n: int) -> list[OrderWeights]:
        """The weights on the order statistics of n claims, for each of the `weightings`."""
        return [
            order_weights(self.module, method, a, b, n, **keywords)
            for keywords in self.weightings(method)
        ]

    def span(self, method: str, a: float, b: float) -> tuple[float, float]:
        """The least and the greatest quantile level that has weight."""
        levels = []
        with np.errstate(all="ignore"):
            for keywords in self.weightings(method):
                lower, upper, masses, *_ = self.module.weighting(
                    np.float64(a), np.float64(b), method, **keywords
                )
                levels += [lower, upper, *(level for level, mass in masses if mass)]
        return min(levels), max(levels)

    # The covariance of the estimates

    def thresholds(self, policy: Policy) -> dict[str, Real]:
        """The deductible and the limit, as the module's functions take them."""
        return {"deductible": policy.deductible, "limit": policy.limit}

    def asymptotic(self, name: str, at: Point, policy: Policy, **keywords: Any) -> Real:
        """The module's `covariance` or `are` under the policy."""
        terms = self.thresholds(policy) | self.fixed
        return getattr(self.module, name)(*at, payment=policy.payment, **terms, **keywords)

    def covariance(self, policy: Policy, method: str, a: float, b: float, at: Point) -> np.ndarray:
        """S by the asymptotic theory, for claims that were all recorded under one policy."""
        if method != "mle":
            # S does not depend on censoring that the proportions cover. Leaving it out keeps S
            # defined when they fall short, of which the fit warns.
            return self.asymptotic("covariance", at, policy.uncensored(), a=a, b=b, method=method)
        if not self.held:
            return self.asymptotic("covariance", at, policy, method="mle")
        terms = self.thresholds(policy) | self.known
        information = self.module.fisher(*self.with_held(at), payment=policy.payment, **terms)
        return _inverse(information[self.free][:, self.free])

    def mle_covariance(self, sample: Sample, solution: Solution) -> np.ndarray:
        """S for the MLE of this sample.

        The expected information needs to know where each claim could have been censored. Only a
        single policy tells that, so other samples use the observed information.
        """
        if sample.uniform:
            return self.covariance(sample.policy, "mle", 0.0, 0.0, solution.at)
        return self.observed_covariance(sample, solution.at)

    def observed_covariance(self, sample: Sample, at: Point) -> np.ndarray:
        """S for the MLE from the Hessian or, with a kink, from the outer product of the scores."""
        with np.errstate(all="ignore"):
            if not self.kinked(at):
                _, _, hessians = self.likelihood(sample).with_derivatives(np.array([at]))
                return _inverse(-hessians[0])
            rows = sample.rows.take(sample.rows.weight > 0)
            scores = self._scores(at, rows.lower, rows.upper)
            scores -= self._scores(at, rows.entry, np.full_like(rows.upper, np.inf))
            return _inverse((scores * rows.weight) @ scores.T / sample.n)

    def _scores(self, at: Point, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        """The gradient of log P(lower < X <= upper), or of the log-density, with a column a row."""
        below, above, k = lower == -np.inf, upper == np.inf, len(self.free)
        kinds = (
            ("exact", lower, lower == upper),
            ("below", upper, below & ~above),
            ("above", lower, above & ~below),
            ("between", lower, (lower < upper) & ~(below | above)),
        )
        scores = np.zeros((k, len(lower)))
        for kind, x, rows in kinds:
            if rows.any():
                gradient = terms_of(self.terms(at), k, kind, x[rows], upper[rows])[1 : k + 1]
                scores[:, rows] = np.broadcast_arrays(x[rows], *gradient)[1:]
        return scores[self.free]


def refuse_out_of_bounds(values: Mapping[str, float], bounds: Bounds) -> None:
    """Raise ValueError for a value outside its bounds. One that has none may be anything."""
    for name, value in values.items():
        lower, upper = bounds.get(name, (-np.inf, np.inf))
        if not lower < value < upper:
            raise ValueError(f"{name} must lie between {lower:g} and {upper:g}, not {value:.12g}")


def _inverse(information: np.ndarray) -> np.ndarray:
    """The inverse, or NaN if the determinant is not positive."""
    if not (np.isfinite(information).all() and np.linalg.slogdet(information)[0] > 0):
        return np.full_like(information, np.nan)
    return np.linalg.inv(information)


def _rebuild(kind: Callable[..., Model], module: PortableModule, fixed: dict[str, float]) -> Model:
    return kind(module.load(), fixed)
