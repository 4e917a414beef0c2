"""What fits and studies need of a generated module, whichever kind it is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np

from symloss.numeric.fitting.samples.goodness import LogSurvival
from symloss.numeric.fitting.samples.inputs import Real
from symloss.numeric.fitting.samples.moments import OrderWeights, order_weights
from symloss.numeric.fitting.samples.policy import Policy
from symloss.numeric.fitting.samples.rows import Terms, terms_of
from symloss.numeric.fitting.samples.sample import Sample
from symloss.numeric.fitting.solvers.newton import Surface
from symloss.numeric.fitting.solvers.ranges import Ranges
from symloss.numeric.portable import PortableModule

Point: TypeAlias = Sequence[Real] | np.ndarray  # a value of each estimated parameter, in order
Matcher: TypeAlias = Callable[[float, float, Sequence[OrderWeights]], Point]


class InapplicableError(ValueError):
    """This model cannot be fitted as asked, though another may be."""


class Model(ABC):
    """A module with the values of its constants, and of the parameters that are held fixed.

    It is a law of X = log(loss - shift).
    """

    costly = False  # whether a robust estimate takes too long to try every proportion

    def __init__(
        self,
        module: ModuleType,
        fixed: Mapping[str, float],
        bounds: Mapping[str, tuple[float, float]],
    ) -> None:
        self.module, self.name, self.fixed = module, module.NAME, dict(fixed)
        self.held = {name: fixed[name] for name in bounds if name in fixed}
        # Of each estimated parameter, in order.
        self.bounds = {name: ends for name, ends in bounds.items() if name not in fixed}
        self.free = np.array([name not in fixed for name in bounds])
        if not self.bounds:
            raise InapplicableError(
                f"every parameter of {self.name} is held fixed; leave one to be estimated"
            )

    # A module cannot be pickled, yet results and studies are sent between processes.
    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (type(self), PortableModule.of(self.module), self.fixed)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.bounds)

    @cached_property
    def ranges(self) -> Ranges:
        return Ranges(self.bounds.values())

    def whole(self, at: Point) -> Point:
        """Every parameter of the module, with the held ones in their places."""
        if not self.held:
            return at
        estimated, held = iter(at), map(np.float64, self.held.values())
        return [next(estimated if free else held) for free in self.free]

    @abstractmethod
    def admit(self, sample: Sample) -> None:
        """Raise NoEstimateError if no method can fit the sample."""

    @abstractmethod
    def mle(self, sample: Sample) -> Point: ...

    @abstractmethod
    def matcher(self, method: str, sample: Sample) -> Matcher:
        """The robust estimate, as a function of a, b and their `order_weights`."""

    @abstractmethod
    def nll(self, sample: Sample, at: Point) -> float:
        """The negative log-likelihood, on the scale of the losses."""

    @abstractmethod
    def surface(self, sample: Sample) -> Surface:
        """The mean log-likelihood, up to a constant. Call it under `np.errstate(all="ignore")`."""

    @abstractmethod
    def terms(self, at: Point) -> Terms:
        """The terms of a point of X, with their slopes in every parameter of the module."""

    @abstractmethod
    def kinked(self, at: Point) -> bool:
        """Whether the density has a kink, whose curvature its second derivatives leave out."""

    @abstractmethod
    def log_survival(self, at: Point) -> LogSurvival: ...

    @abstractmethod
    def quantiles(self, at: Point, policy: Policy) -> Callable[[Real], Real]:
        """The quantile function of X for a claim that is recorded, before it is censored."""

    @abstractmethod
    def measure(self, name: str, at: Point, **keywords: Any) -> Real:
        """A risk measure or `lev`, with the keywords of a family's, `shift` among them."""

    @abstractmethod
    def frozen(self, at: Point, shift: float) -> Any:
        """The law of the ground-up loss, as a frozen SciPy distribution."""

    @abstractmethod
    def cautions(self, sample: Sample, at: Point, covariance: np.ndarray) -> list[str]:
        """A message if the claims barely identify the parameters."""

    @abstractmethod
    def scales(self, at: Point) -> np.ndarray:
        """A unit for the error in each parameter."""

    @abstractmethod
    def thresholds(self, policy: Policy) -> dict[str, Real]:
        """The deductible and the limit, as the module's `fisher` takes them."""

    @np.errstate(all="ignore")
    def recorded_quantile(self, sample: Sample, at: Point, *, p: float) -> Real:
        """The loss that a share p of the recorded claims stay under, whatever their deductibles."""
        if not 0 < p < 1:
            raise ValueError(f"p must lie between 0 and 1, as 0.99 does, not {p!r}")
        policy, shares = sample.terms() if sample.policy.per_row else (sample.policy, np.ones(1))
        policy, at = policy.uncensored(), [np.expand_dims(value, -1) for value in at]
        entry = self.log_survival(at)(policy.log_scale(policy.deductible)) + 0 * shares
        # Take the claims of each higher deductible as sure to exceed the loss. That can only raise
        # the answer, and does not when the loss is under just those deductibles.
        left = np.cumsum(shares) - p
        log_sf = np.log(left) - np.logaddexp.accumulate(np.log(shares) - entry, axis=-1)
        levels = -np.expm1(log_sf - entry)
        x = self.quantiles(at, policy)(np.where(levels > 0, levels, 0.5))
        return policy.shift + np.exp(np.where(levels > 0, x, np.inf).min(axis=-1))

    def weightings(self, method: str) -> list[dict[str, Any]]:
        """The keywords of the module's `weighting`: one set for all moments, or one for each."""
        return [{}]

    def order_weights(self, method: str, a: float, b: float, n: int) -> list[OrderWeights]:
        return [
            order_weights(self.module, method, a, b, n, **own) for own in self.weightings(method)
        ]

    def span(self, method: str, a: float, b: float) -> tuple[float, float]:
        """The least and the greatest level that has weight."""
        levels = []
        with np.errstate(all="ignore"):
            for own in self.weightings(method):
                lower, upper, masses, *_ = self.module.weighting(
                    np.float64(a), np.float64(b), method, **own
                )
                levels += [lower, upper, *(level for level, mass in masses if mass)]
        return min(levels), max(levels)

    def asymptotic(self, name: str, at: Point, policy: Policy, **keywords: Any) -> Real:
        """The module's `covariance` or `are` under the policy."""
        terms = self.thresholds(policy) | self.fixed
        return getattr(self.module, name)(*at, payment=policy.payment, **terms, **keywords)

    def covariance(self, policy: Policy, method: str, a: float, b: float, at: Point) -> np.ndarray:
        """S, which is n times the covariance of the estimates."""
        if method != "mle":
            # S does not depend on censoring that the proportions cover. Leaving it out keeps S
            # defined when they fall short, of which the fit warns.
            return self.asymptotic("covariance", at, policy.uncensored(), a=a, b=b, method=method)
        if not self.held:
            return self.asymptotic("covariance", at, policy, method="mle")
        terms = self.thresholds(policy) | self.known
        information = self.module.fisher(*self.whole(at), payment=policy.payment, **terms)
        return _inverse(information[self.free][:, self.free])

    def observed_covariance(self, sample: Sample, at: Point) -> np.ndarray:
        """S for the MLE, from the observed information. The expected one would need to know where
        each claim could have been censored, which the terms of a row need not tell."""
        with np.errstate(all="ignore"):
            if not self.kinked(at):
                return _inverse(-self.surface(sample)(np.array([at]), np.zeros(1, int))[2][0])
            rows = sample.rows.take(sample.rows.weight > 0)
            scores = self._scores(at, rows.lower, rows.upper)
            scores -= self._scores(at, rows.entry, np.full_like(rows.upper, np.inf))
            return _inverse((scores * rows.weight) @ scores.T / sample.n)

    def _scores(self, at: Point, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        below, above, k = lower == -np.inf, upper == np.inf, len(self.free)
        kinds = (
            ("exact", lower, lower == upper),
            ("below", upper, below & ~above),
            ("above", lower, above & ~below),
            ("between", lower, (lower < upper) & ~(below | above)),
        )
        scores = np.zeros((k, len(lower)))
        for kind, x, own in kinds:
            if own.any():
                slopes = terms_of(self.terms(at), k, kind, x[own], upper[own])[1 : k + 1]
                scores[:, own] = np.broadcast_arrays(x[own], *slopes)[1:]
        return scores[self.free]

    @property
    def known(self) -> dict[str, float]:
        """The constants of the law, without those of its weightings."""
        return {name: self.fixed[name] for name in getattr(self.module, "KNOWN", ())}


def _inverse(information: np.ndarray) -> np.ndarray:
    if not (np.isfinite(information).all() and np.linalg.slogdet(information)[0] > 0):
        return np.full_like(information, np.nan)
    return np.linalg.inv(information)


def _restored(kind: Callable[..., Model], module: PortableModule, fixed: dict[str, float]) -> Model:
    return kind(module.load(), fixed)
