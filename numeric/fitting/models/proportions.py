"""The paper's conditions on a and b (Case II per payment, Case 6 per loss), and adaptive choice."""

import math
from contextlib import suppress
from dataclasses import dataclass

from symloss.numeric.fitting.models.model import Model, Point
from symloss.numeric.fitting.samples.goodness import censoring_probabilities
from symloss.numeric.fitting.samples.moments import rank_span, whole_part
from symloss.numeric.fitting.samples.sample import NoEstimateError, Sample

NEGLIGIBLE = 1e-12  # a fitted probability of censoring that needs no proportion to cover it
_SINGLE_STEPS = 32


@dataclass(frozen=True)
class Trial:
    """A robust estimate, and how it stands to the conditions. Pairs are (lower end, upper end)."""

    a: float
    b: float
    at: Point
    uncovered: tuple[int, int]  # censored claims that have weight
    fitted: tuple[float, float]  # the fitted probabilities of censoring
    excess: tuple[float, float]  # the parts of them that have weight

    def shortfall(self, end: int, n: int) -> int:
        """How many more claims the proportion at this end has to cover."""
        return max(self.uncovered[end], math.ceil(n * (self.excess[end] - NEGLIGIBLE)), 0)


class RobustEstimator:
    """One method on one sample, at any proportions."""

    def __init__(self, model: Model, method: str, sample: Sample) -> None:
        self.model, self.method, self.sample = model, method, sample
        self._match = model.matcher(method, sample)
        self._tried: dict[tuple[float, float], Trial] = {}

    def at(self, a: float, b: float) -> Trial:
        if (a, b) not in self._tried:
            self._tried[a, b] = self._trial(a, b)
        return self._tried[a, b]

    def _trial(self, a: float, b: float) -> Trial:
        model, method, sample, n = self.model, self.method, self.sample, self.sample.n
        if n - whole_part(n, a) - whole_part(n, b) < min(len(model.bounds), 2):
            raise NoEstimateError.of_proportions(a, b, n)
        weights = model.order_weights(method, a, b, n)
        at = self._match(a, b, weights)
        fitted = censoring_probabilities(sample, model.log_survival(at))
        least, greatest = model.span(method, a, b)
        first, last = rank_span(weights)
        uncovered = sample.counts.below - first, last + 1 + sample.counts.at_limit - n
        return Trial(a, b, at, uncovered, fitted, (fitted[0] - least, fitted[1] - (1 - greatest)))

    def adapted(self, a: float | None, b: float | None) -> Trial:
        """The estimate at the least multiples of 1 / n, for each proportion not given, that meet
        the empirical and the parametric condition."""
        counts, n = self.sample.counts, self.sample.n
        least = counts.below / n if a is None else a, counts.at_limit / n if b is None else b
        free = [end for end, given in enumerate((a, b)) if given is None]
        trial = self._raised(self.at(*least), free)
        # Raising one proportion moves the estimate, so the other may have gone further than needed.
        overshot = any if self.model.costly else all
        while overshot((trial.a > least[0], trial.b > least[1])):
            lowered = self._lowered(trial, least, free)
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
                    stride = (missing + 1) // 2 if self.model.costly else stride
                    pair[end] = (whole_part(n, pair[end]) + stride) / n
            try:
                trial = self.at(*pair)
            except NoEstimateError:
                raise NoEstimateError(
                    "no estimate exists at proportions that meet the parametric condition of "
                    f"{self._case}: too few claims are uncensored, or the model fits badly; "
                    "give a and b"
                ) from None
        return trial

    def _lowered(self, trial: Trial, least: tuple[float, float], free: list[int]) -> Trial | None:
        """A trial that meets the conditions with one proportion smaller, if one is near."""
        n, reach = self.sample.n, 1 if self.model.costly else _SINGLE_STEPS
        for end in free:
            pair = [trial.a, trial.b]
            reached = whole_part(n, pair[end])
            for count in range(max(whole_part(n, least[end]), reached - reach), reached):
                pair[end] = count / n
                with suppress(NoEstimateError):
                    other = self.at(*pair)
                    if not (other.shortfall(free[0], n) or other.shortfall(free[-1], n)):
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
