"""What fits and studies need of a generated module, whichever kind it is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np

from symloss.numeric.fitting.goodness import LogSurvival
from symloss.numeric.fitting.inputs import Real
from symloss.numeric.fitting.moments import OrderWeights, order_weights
from symloss.numeric.fitting.policy import Policy
from symloss.numeric.fitting.sample import Sample
from symloss.numeric.fitting.uncertainty import distinct_pairs
from symloss.numeric.portable import PortableModule

Point: TypeAlias = Sequence[Real]  # a value of each parameter, in order
Matcher: TypeAlias = Callable[[float, float, Sequence[OrderWeights]], Point]


class InapplicableError(ValueError):
    """This model cannot be fitted as asked, though another may be."""


class Model(ABC):
    """A module with the values of its constants. It is a law of X = log(loss - shift)."""

    bounds: dict[str, tuple[float, float]]  # of each estimated parameter, in order
    costly = False  # whether a robust estimate takes too long to try every proportion

    def __init__(self, module: ModuleType, fixed: Mapping[str, float]) -> None:
        self.module, self.name, self.fixed = module, module.NAME, dict(fixed)

    # A module cannot be pickled, yet results and studies are sent between processes.
    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (type(self), PortableModule.of(self.module), self.fixed)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.bounds)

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
        if not policy.per_row:
            return self.asymptotic("covariance", at, policy, method="mle")
        thresholds = self.thresholds(policy)
        *pairs, shares = distinct_pairs(*thresholds.values())
        terms = dict(zip(thresholds, pairs, strict=True)) | self.known
        each = self.module.fisher(*at, payment=policy.payment, **terms)
        information = np.tensordot(shares, each, axes=1)
        if not (np.isfinite(information).all() and np.linalg.slogdet(information)[0] > 0):
            return np.full_like(information, np.nan)
        return np.linalg.inv(information)

    @property
    def known(self) -> dict[str, float]:
        """The constants of the law, without those of its weightings."""
        return {name: self.fixed[name] for name in getattr(self.module, "KNOWN", ())}


def _restored(kind: type[Model], module: PortableModule, fixed: dict[str, float]) -> Model:
    return kind(module.load(), fixed)
