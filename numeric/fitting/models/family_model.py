"""A family as a model: X = theta + sigma Z."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np

from symloss.numeric.fitting.models import frozen
from symloss.numeric.fitting.models.model import Matcher, Model, Point
from symloss.numeric.fitting.samples import goodness
from symloss.numeric.fitting.samples.inputs import Real
from symloss.numeric.fitting.samples.iteration import FARTHEST
from symloss.numeric.fitting.samples.moments import Ordered, OrderWeights
from symloss.numeric.fitting.samples.policy import Policy
from symloss.numeric.fitting.samples.rows import Terms
from symloss.numeric.fitting.samples.sample import (
    NoEstimateError,
    Sample,
    refuse_degenerate,
    refuse_empty,
)
from symloss.numeric.fitting.solvers import kinks
from symloss.numeric.fitting.solvers.distribution_likelihood import unpacked
from symloss.numeric.fitting.solvers.likelihood import family_terms, likelihood_of
from symloss.numeric.fitting.solvers.location_scale_mle import maximum_likelihood
from symloss.numeric.fitting.solvers.location_scale_moments import solve_moments
from symloss.numeric.fitting.solvers.newton import Surface, climb

BOUNDS = {"theta": (-np.inf, np.inf), "sigma": (0.0, np.inf)}


class FamilyModel(Model):
    def __init__(self, module: ModuleType, fixed: Mapping[str, float]) -> None:
        super().__init__(module, fixed, BOUNDS)

    def admit(self, sample: Sample) -> None:
        (refuse_empty if self.held else refuse_degenerate)(sample)

    def mle(self, sample: Sample) -> Point:
        return self._held_mle(sample) if self.held else maximum_likelihood(self.module, sample)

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
                raise self._failure(method, a, b, t)
            return float(theta), float(sigma)

        return match

    def nll(self, sample: Sample, at: Point) -> float:
        with np.errstate(all="ignore"):
            likelihood = likelihood_of(self.module, sample)
            terms, _ = likelihood.terms(*map(np.float64, self.whole(at)))
        return float(likelihood.jacobian - sample.n * terms[0])

    def surface(self, sample: Sample) -> Surface:
        likelihood = likelihood_of(self.module, sample)

        def surface(at: np.ndarray, _: np.ndarray) -> tuple[Real, Real, Real]:
            # Scalars are several times as fast as arrays of one.
            point = self.whole(at[0]) if len(at) == 1 else np.broadcast_arrays(*self.whole(at.T))
            terms, escape = likelihood.terms(*point)
            totals = np.where(escape < FARTHEST, np.nan, terms).reshape(len(terms), -1).T
            return unpacked(totals, self.free)

        return surface

    def terms(self, at: Point) -> Terms:
        return partial(family_terms, self.module, *self.whole(at))

    def kinked(self, at: Point) -> bool:
        law = getattr(self.module, "_LAW", None)  # which a module of version 0.1 lacks
        return len(law.kinks if law else self.module._KINKS) > 0

    def log_survival(self, at: Point) -> goodness.LogSurvival:
        return goodness.log_survival(self.module, *self.whole(at))

    def quantiles(self, at: Point, policy: Policy) -> Callable[[Real], Real]:
        theta, sigma = self.whole(at)
        gamma = (policy.log_scale(policy.uncensored().deductible) - theta) / sigma
        return lambda levels: self.module.truncated_quantile(levels, gamma) * sigma + theta

    def measure(self, name: str, at: Point, **keywords: Any) -> Real:
        value = getattr(self.module, name)(*self.whole(at), **keywords)
        return value[..., self.free] if keywords.get("gradient") else value

    def frozen(self, at: Point, shift: float) -> Any:
        theta, sigma = self.whole(at)
        return frozen.of_family(self.module, theta, sigma, shift)

    def cautions(self, sample: Sample, at: Point, covariance: np.ndarray) -> list[str]:
        """A message if truncation leaves theta less certain than the log of a single loss."""
        if self.held or not (
            sample.policy.truncated and covariance[0, 0] > at[1] ** 2 and sample.t.max() > -np.inf
        ):
            return []
        error = covariance[0, 0] ** 0.5
        correlation = covariance[0, 1] / (error * covariance[1, 1] ** 0.5)
        return [
            "theta and sigma are barely identified: under this heavy truncation their estimates "
            f"have correlation {correlation:.3f}, and theta has standard error {error:.3g}; "
            "payments above the deductible may be fitted well, but do not rely on Wald intervals "
            "or ground-up measures"
        ]

    def scales(self, at: Point) -> np.ndarray:
        return np.full(len(at), self.whole(at)[1])

    def thresholds(self, policy: Policy) -> dict[str, Real]:
        return {"t": policy.log_scale(policy.deductible), "T": policy.log_scale(policy.limit)}

    def _held_mle(self, sample: Sample) -> Point:
        """The best of the climbs from the least, the middle and the greatest claim."""
        starts = sample.quantiles(np.array([0, 0.5, 1 - 1e-12]))[:, None]
        if "theta" in self.held:
            starts = np.maximum(abs(starts - self.held["theta"]), 1e-6)
        with np.errstate(all="ignore"):
            surface = self.surface(sample)
            ends = climb(surface, self.ranges, starts, np.zeros(len(starts), int))
            end = ends.take(np.argmax(ends.height + 1e-8 * ends.found))
            at = end.at if end.found else None
            if at is None and self.kinked(end.at):
                at = kinks.peak(lambda at: surface(at, np.zeros(1, int))[0], self.ranges, end.at)
        if at is None:
            raise NoEstimateError(
                f"no finite estimate exists: with {', '.join(self.held)} held fixed, the "
                f"{self.name} likelihood of these claims has no maximum; try another value"
            )
        return at.tolist()

    def _failure(self, method: str, a: float, b: float, t: float) -> NoEstimateError:
        gamma = np.float64(0 if t > -np.inf else -np.inf)
        with np.errstate(all="ignore"):
            spread = self.module.moment_terms(np.float64(a), np.float64(b), gamma, method)[1]
        if np.isfinite(spread):
            return NoEstimateError(
                f"no finite estimate exists: at a = {a:.4g} and b = {b:.4g}, the moments above the "
                f"deductible are those of a heavier tail than any {self.name} law has, or too like "
                "a Pareto tail's; try other proportions or another model"
            )
        return NoEstimateError(
            f"no estimate exists: at a = {a:.4g} and b = {b:.4g} the moments of {self.name} "
            "are not finite; give positive proportions"
        )
