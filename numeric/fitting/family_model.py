"""A family as a model: X = theta + sigma Z."""

from collections.abc import Callable, Mapping, Sequence
from types import ModuleType
from typing import Any

import numpy as np

from symloss.numeric.fitting import frozen, goodness
from symloss.numeric.fitting.inputs import Real
from symloss.numeric.fitting.likelihood import likelihood_of
from symloss.numeric.fitting.mle import maximum_likelihood
from symloss.numeric.fitting.model import Matcher, Model, Point
from symloss.numeric.fitting.moments import Ordered, OrderWeights
from symloss.numeric.fitting.policy import Policy
from symloss.numeric.fitting.robust import solve_moments
from symloss.numeric.fitting.sample import NoEstimateError, Sample, refuse_degenerate


class FamilyModel(Model):
    def __init__(self, module: ModuleType, fixed: Mapping[str, float]) -> None:
        super().__init__(module, fixed)
        self.bounds = {"theta": (-np.inf, np.inf), "sigma": (0.0, np.inf)}

    def admit(self, sample: Sample) -> None:
        refuse_degenerate(sample)

    def mle(self, sample: Sample) -> Point:
        return maximum_likelihood(self.module, sample)

    def matcher(self, method: str, sample: Sample) -> Matcher:
        ordered, t = Ordered(sample.x), sample.t if sample.policy.truncated else -np.inf

        def match(a: float, b: float, weights: Sequence[OrderWeights]) -> Point:
            mean, variance = ordered.moments(weights[0])
            if not variance > 0:
                raise NoEstimateError.of_proportions(a, b, sample.n)
            theta, sigma = solve_moments(self.module, method, a, b, mean, variance, t)
            if np.isnan(theta):
                raise self._failure(method, a, b, t)
            return float(theta), float(sigma)

        return match

    def nll(self, sample: Sample, at: Point) -> float:
        with np.errstate(all="ignore"):
            terms, _ = likelihood_of(self.module, sample).terms(*map(np.float64, at))
        return float(sample.exact.sum() - sample.n * terms[0])

    def log_survival(self, at: Point) -> goodness.LogSurvival:
        return goodness.log_survival(self.module, *at)

    def quantiles(self, at: Point, policy: Policy) -> Callable[[Real], Real]:
        theta, sigma = at
        gamma = (policy.log_scale(policy.uncensored().deductible) - theta) / sigma
        return lambda levels: self.module.truncated_quantile(levels, gamma) * sigma + theta

    def measure(self, name: str, at: Point, **keywords: Any) -> Real:
        return getattr(self.module, name)(*at, **keywords)

    def frozen(self, at: Point, shift: float) -> Any:
        return frozen.of_family(self.module, at[0], at[1], shift)

    def cautions(self, sample: Sample, at: Point, covariance: np.ndarray) -> list[str]:
        """A message if truncation leaves theta less certain than the log of a single loss."""
        if not (
            sample.policy.truncated and covariance[0, 0] > at[1] ** 2 and sample.t.max() > -np.inf
        ):
            return []
        error = covariance[0, 0] ** 0.5
        correlation = covariance[0, 1] / (error * covariance[1, 1] ** 0.5)
        return [
            "theta and sigma are barely identified: under this heavy truncation their estimates "
            f"have correlation {correlation:.3f}, and theta has standard error {error:.3g}; "
            "payments above the deductible may be fitted well, but do not rely on intervals or "
            "ground-up measures"
        ]

    def scales(self, at: Point) -> np.ndarray:
        return np.full(2, at[1])

    def thresholds(self, policy: Policy) -> dict[str, Real]:
        return {"t": policy.log_scale(policy.deductible), "T": policy.log_scale(policy.limit)}

    def _failure(self, method: str, a: float, b: float, t: float) -> NoEstimateError:
        gamma = np.float64(0 if t > -np.inf else -np.inf)
        with np.errstate(all="ignore"):
            spread = self.module.moment_terms(np.float64(a), np.float64(b), gamma, method)[1]
        if np.isfinite(spread):
            return NoEstimateError.of_heavy_tail(self.name)
        return NoEstimateError(
            f"no estimate exists: at a = {a:.4g} and b = {b:.4g} the moments of {self.name} "
            "are not finite; give positive proportions"
        )
