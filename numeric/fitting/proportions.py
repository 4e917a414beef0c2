"""The paper's conditions on a and b (Case II per payment, Case 6 per loss), and adaptive choice."""

import math
from contextlib import suppress
from dataclasses import dataclass
from types import ModuleType

import numpy as np

from symloss.numeric.fitting.goodness import censoring_probabilities, log_survival
from symloss.numeric.fitting.moments import Ordered, order_weights, whole_part
from symloss.numeric.fitting.robust import solve_moments
from symloss.numeric.fitting.sample import NoEstimateError, Sample

NEGLIGIBLE = 1e-12  # a fitted probability of censoring that needs no proportion to cover it
_SINGLE_STEPS = 32


@dataclass(frozen=True)
class Trial:
    """A robust estimate, and how it stands to the conditions. Pairs are (lower end, upper end)."""

    a: float
    b: float
    theta: float
    sigma: float
    uncovered: tuple[int, int]  # censored claims that have weight
    fitted: tuple[float, float]  # the fitted probabilities of censoring
    excess: tuple[float, float]  # the parts of them that have weight

    def shortfall(self, end: int, n: int) -> int:
        """How many more claims the proportion at this end has to cover."""
        return max(self.uncovered[end], math.ceil(n * (self.excess[end] - NEGLIGIBLE)), 0)


class RobustEstimator:
    """One method on one sample, at any proportions."""

    def __init__(self, module: ModuleType, method: str, sample: Sample) -> None:
        self.module, self.method, self.sample = module, method, sample
        self._ordered = Ordered(sample.x)
        self._t = sample.t if sample.policy.truncated else -np.inf

    def at(self, a: float, b: float) -> Trial:
        module, method, sample, n = self.module, self.method, self.sample, self.sample.n
        spanned = n - whole_part(n, a) - whole_part(n, b)
        weights = order_weights(module, method, a, b, n) if spanned > 1 else None
        mean, variance = self._ordered.moments(weights) if weights else (np.nan, 0.0)
        if weights is None or not variance > 0:
            raise NoEstimateError(
                f"no estimate exists: a = {a:.4g} and b = {b:.4g} leave fewer than two different "
                f"values of the {n}; give smaller proportions"
            )
        theta, sigma = solve_moments(module, method, a, b, mean, variance, self._t)
        if np.isnan(theta):
            raise self._failure(a, b)
        fitted = censoring_probabilities(sample, log_survival(module, theta, sigma))
        with np.errstate(all="ignore"):
            lower, upper, masses, *_ = module.weighting(np.float64(a), np.float64(b), method)
        levels = [lower, upper, *(level for level, mass in masses if mass)]
        counts = sample.counts
        uncovered = counts.below - weights.first, weights.last + 1 + counts.at_limit - n
        excess = fitted[0] - min(levels), fitted[1] - (1 - max(levels))
        return Trial(a, b, float(theta), float(sigma), uncovered, fitted, excess)

    def adapted(self, a: float | None, b: float | None) -> Trial:
        """The estimate at the least multiples of 1 / n, for each proportion not given, that meet
        the empirical and the parametric condition."""
        counts, n = self.sample.counts, self.sample.n
        least = counts.below / n if a is None else a, counts.at_limit / n if b is None else b
        free = [end for end, given in enumerate((a, b)) if given is None]
        trial = self._raised(self.at(*least), free)
        # Raising one proportion moves the estimate, so the other may have gone further than needed.
        while trial.a > least[0] and trial.b > least[1]:
            lowered = self._lowered(trial, least)
            if lowered is None:
                break
            trial = lowered
        return trial

    def _raised(self, trial: Trial, free: list[int]) -> Trial:
        n = self.sample.n
        while any(shortfalls := [trial.shortfall(end, n) for end in free]):
            pair = [trial.a, trial.b]
            for end, missing in zip(free, shortfalls, strict=True):
                if missing:
                    stride = 1 if missing <= _SINGLE_STEPS else missing // 4
                    pair[end] = (whole_part(n, pair[end]) + stride) / n
            try:
                trial = self.at(*pair)
            except NoEstimateError:
                raise NoEstimateError(
                    "no estimate exists at proportions that meet the parametric condition of "
                    f"{self._case}: too few claims are uncensored, or the model fits badly; "
                    "give a and b, or use method='mle'"
                ) from None
        return trial

    def _lowered(self, trial: Trial, least: tuple[float, float]) -> Trial | None:
        """A trial that meets the conditions with one proportion smaller, if one is near."""
        n = self.sample.n
        for end in (0, 1):
            pair = [trial.a, trial.b]
            reached = whole_part(n, pair[end])
            for count in range(max(whole_part(n, least[end]), reached - _SINGLE_STEPS), reached):
                pair[end] = count / n
                with suppress(NoEstimateError):
                    other = self.at(*pair)
                    if not (other.shortfall(0, n) or other.shortfall(1, n)):
                        return other
        return None

    def cautions(self, trial: Trial) -> list[str]:
        """A message for each condition that the trial breaks."""
        n, counts, messages = self.sample.n, self.sample.counts, []
        upper = "1 - b <= s*" if self.sample.policy.truncated else "1 - b <= F(T)"
        ends = (
            ("a", trial.a, "F(t) <= a", counts.below, "do not exceed the deductible"),
            ("b", trial.b, upper, counts.at_limit, "reach the limit"),
        )
        for end, (name, value, condition, censored, place) in enumerate(ends):
            covered = whole_part(n, value)
            remedy = f"raise {name}, or leave it out to have it chosen"
            if trial.uncovered[end] > 0:
                messages.append(
                    f"the empirical condition {condition} of {self._case} is broken: {name} = "
                    f"{value:.4g} covers {covered} of {n} claims, but {censored} {place}; {remedy}"
                )
            if trial.excess[end] > NEGLIGIBLE:
                messages.append(
                    f"the parametric condition {condition} of {self._case} is broken: {name} = "
                    f"{value:.4g}, but under the fit a share of {trial.fitted[end]:.4g} {place}; "
                    + remedy
                )
            if value and not covered:
                messages.append(
                    f"{name} = {value:.4g} covers none of the {n} claims, which biases the "
                    f"estimate; give 0 or at least 1/{n}"
                )
        return messages

    @property
    def _case(self) -> str:
        return "Case II" if self.sample.policy.truncated else "Case 6"

    def _failure(self, a: float, b: float) -> NoEstimateError:
        gamma = np.float64(0 if self._t > -np.inf else -np.inf)
        with np.errstate(all="ignore"):
            spread = self.module.moment_terms(np.float64(a), np.float64(b), gamma, self.method)[1]
        if np.isfinite(spread):
            return NoEstimateError.of_heavy_tail(self.module.NAME)
        return NoEstimateError(
            f"no estimate exists: at a = {a:.4g} and b = {b:.4g} the moments of {self.module.NAME} "
            "are not finite; give positive proportions"
        )
