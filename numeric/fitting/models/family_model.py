"""A log-location-scale family as a `Model`: X = log(loss - shift) = theta + sigma Z.

Z has a fixed law, such as the standard normal. With only the two parameters theta and sigma, the
estimates have solvers of their own that are several times as fast as the general ones. t and T are
the deductible and the limit on the scale of X, and gamma = (t - theta) / sigma is the deductible on
the scale of Z.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np

from symloss.numeric import compat
from symloss.numeric.fitting.models import frozen
from symloss.numeric.fitting.models.model import Bounds, Matcher, Model, Point, Solution
from symloss.numeric.fitting.samples import goodness
from symloss.numeric.fitting.samples.inputs import Real
from symloss.numeric.fitting.samples.moments import Ordered, OrderWeights
from symloss.numeric.fitting.samples.policy import Policy
from symloss.numeric.fitting.samples.rows import Terms
from symloss.numeric.fitting.samples.sample import (
    NoEstimateError,
    Sample,
    refuse_degenerate,
    refuse_empty,
)
from symloss.numeric.fitting.solvers import newton
from symloss.numeric.fitting.solvers.likelihood import Likelihood
from symloss.numeric.fitting.solvers.location_scale_likelihood import family_terms, likelihood_of
from symloss.numeric.fitting.solvers.location_scale_mle import maximum_likelihood
from symloss.numeric.fitting.solvers.location_scale_moments import solve_moments
from symloss.numeric.fitting.solvers.multistart import TIE, maximum_at_kink

_BOUNDS = {"theta": (-np.inf, np.inf), "sigma": (0.0, np.inf)}


class FamilyModel(Model):
    def __init__(self, module: ModuleType, fixed: Mapping[str, float]) -> None:
        super().__init__(module, fixed, _BOUNDS)

    @staticmethod
    def parameter_names(module: ModuleType) -> tuple[str, ...]:
        return tuple(_BOUNDS)

    @staticmethod
    def bounds_of(module: ModuleType) -> Bounds:
        return _BOUNDS

    def headline_parameters(self, at: Point) -> dict[str, float]:
        return dict(zip(_BOUNDS, map(float, self.with_held(at)), strict=True))

    def scales(self, at: Point) -> np.ndarray:
        _, sigma = self.with_held(at)
        return np.full(len(at), sigma)

    def admit(self, sample: Sample) -> None:
        if self.held:
            refuse_empty(sample)  # one parameter can be estimated from claims that are all equal
        else:
            refuse_degenerate(sample)

    def likelihood(self, sample: Sample) -> Likelihood:
        return replace(
            likelihood_of(self.module, sample),
            terms_at=lambda at, _order: self.terms(at),
            free=self.free,
        )

    def mle(self, sample: Sample) -> Point:
        if self.held:
            return self._mle_of_one_parameter(sample)
        return maximum_likelihood(self.module, sample)

    def matcher(self, method: str, sample: Sample) -> Matcher:
        if not sample.counts.inside or sample.exact[0] == sample.exact[-1]:
            raise NoEstimateError(
                "no estimate exists: a robust method needs two different uncensored values"
            )
        ordered, t = Ordered(sample.x), sample.t if sample.policy.truncated else -np.inf

        def match(a: float, b: float, weights: Sequence[OrderWeights]) -> Point:
            mean, variance = ordered.moments(weights[0])
            if not variance > 0:
                raise NoEstimateError.of_proportions(a, b, sample.n)
            theta, sigma = solve_moments(self.module, method, a, b, mean, variance, t)
            if np.isnan(theta):
                raise self._no_robust_estimate(method, a, b, t)
            return float(theta), float(sigma)

        return match

    def cautions(self, sample: Sample, solution: Solution, covariance: np.ndarray) -> list[str]:
        """A message if truncation leaves theta less certain than the log of a single loss."""
        if self.held or not sample.policy.truncated:
            return []
        _, sigma = solution.at
        if not (covariance[0, 0] > sigma**2 and sample.t.max() > -np.inf):
            return []
        error = covariance[0, 0] ** 0.5
        correlation = covariance[0, 1] / (error * covariance[1, 1] ** 0.5)
        return [
            "theta and sigma are barely identified: under this heavy truncation their estimates "
            f"have correlation {correlation:.3f}, and theta has standard error {error:.3g}; "
            "payments above the deductible may be fitted well, but do not rely on Wald intervals "
            "or ground-up measures"
        ]

    def terms(self, at: Point) -> Terms:
        return family_terms(self.module, self.with_held(at))

    def kinked(self, at: Point) -> bool:
        return len(compat.family_kinks(self.module)) > 0

    def log_survival(self, at: Point) -> goodness.LogSurvival:
        return goodness.log_survival(self.module, *self.with_held(at))

    def quantiles(self, at: Point, policy: Policy) -> Callable[[Real], Real]:
        theta, sigma = self.with_held(at)
        gamma = (policy.log_scale(policy.uncensored().deductible) - theta) / sigma
        return lambda levels: self.module.truncated_quantile(levels, gamma) * sigma + theta

    def frozen(self, at: Point, shift: float) -> Any:
        theta, sigma = self.with_held(at)
        return frozen.of_family(self.module, theta, sigma, shift)

    def thresholds(self, policy: Policy) -> dict[str, Real]:
        return {"t": policy.log_scale(policy.deductible), "T": policy.log_scale(policy.limit)}

    @np.errstate(all="ignore")
    def _mle_of_one_parameter(self, sample: Sample) -> Point:
        """The general Newton method, from the least, the middle and the greatest claim."""
        starts = sample.quantiles(np.array([0, 0.5, 1 - 1e-12]))[:, None]
        if "theta" in self.held:
            starts = np.maximum(abs(starts - self.held["theta"]), 1e-6)  # values of sigma
        likelihood = self.likelihood(sample)
        runs = newton.maximise(likelihood.with_derivatives, self.space, starts)
        best = runs.take(np.argmax(runs.objective + TIE * runs.converged))
        at = best.at if best.converged else None
        if at is None and self.kinked(best.at):
            at = maximum_at_kink(likelihood, self.space, best.at)
        if at is None:
            raise NoEstimateError(
                f"no finite estimate exists: with {', '.join(self.held)} held fixed, the "
                f"{self.name} likelihood of these claims has no maximum; try another value"
            )
        return at.tolist()

    def _no_robust_estimate(self, method: str, a: float, b: float, t: float) -> NoEstimateError:
        """The error that says why the moments could not be matched."""
        gamma = np.float64(0 if t > -np.inf else -np.inf)
        with np.errstate(all="ignore"):
            variance = self.module.moment_terms(np.float64(a), np.float64(b), gamma, method)[1]
        if np.isfinite(variance):
            return NoEstimateError(
                f"no finite estimate exists: at a = {a:.4g} and b = {b:.4g}, the moments above the "
                f"deductible are those of a heavier tail than any {self.name} law has, or too like "
                "a Pareto tail's; try other proportions or another model"
            )
        return NoEstimateError(
            f"no estimate exists: at a = {a:.4g} and b = {b:.4g} the moments of {self.name} "
            "are not finite; give positive proportions"
        )
