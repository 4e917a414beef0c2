"""The proportions a and b of a robust method: the conditions on them, and their adaptive choice.

A robust method trims or winsorizes the share a of the smallest claims and the share b of the
largest. Its theory needs those shares to cover the censored claims, in two senses:

    the empirical condition     no censored claim of the sample has weight
    the parametric condition    no part of the fitted law that would be censored has weight

The paper calls this Case II for per-payment data, which omit the losses below the deductible, and
Case 6 for per-loss data, which hold them as censored. Its symbols appear in the messages: F(t) is
the probability of a loss below the deductible, and F(T), or s* per payment, is that of one below
the limit.

A proportion that the user leaves out starts at the share of censored claims. It is then raised, and
the estimate found again, until both conditions hold.
"""

import math
from contextlib import suppress
from dataclasses import dataclass

from symloss.numeric.fitting.models.model import Model, Point
from symloss.numeric.fitting.samples.goodness import censoring_probabilities
from symloss.numeric.fitting.samples.moments import rank_span, whole_part
from symloss.numeric.fitting.samples.sample import NoEstimateError, Sample

NEGLIGIBLE = 1e-12  # a fitted probability of censoring that needs no proportion to cover it
_SINGLE_STEPS = 32  # within this many claims of its goal, a proportion moves one claim at a time


@dataclass(frozen=True)
class Trial:
    """The estimate at one choice of a and b, and how far it is from meeting the conditions.

    Each pair is indexed by the `end` of the sample: 0 for the lower, and 1 for the upper.
    """

    a: float
    b: float
    at: Point
    uncovered: tuple[int, int]  # the censored claims that have weight
    fitted: tuple[float, float]  # the fitted probabilities of censoring
    excess: tuple[float, float]  # the parts of those probabilities that have weight

    def shortfall(self, end: int, n: int) -> int:
        """How many more of the n claims the proportion at this end has to cover."""
        return max(self.uncovered[end], math.ceil(n * (self.excess[end] - NEGLIGIBLE)), 0)


class RobustEstimator:
    """One robust method on one sample, at any proportions."""

    def __init__(self, model: Model, method: str, sample: Sample) -> None:
        self.model, self.method, self.sample = model, method, sample
        self._match = model.matcher(method, sample)
        self._tried: dict[tuple[float, float], Trial] = {}

    def at(self, a: float, b: float) -> Trial:
        if (a, b) not in self._tried:
            self._tried[a, b] = self._trial(a, b)
        return self._tried[a, b]

    def adapted(self, a: float | None, b: float | None) -> Trial:
        """The trial at a and b. One that is None is the least multiple of 1 / n that will do."""
        counts, n = self.sample.counts, self.sample.n
        least = counts.below / n if a is None else a, counts.at_limit / n if b is None else b
        free_ends = [end for end, given in enumerate((a, b)) if given is None]
        trial = self._raised(self.at(*least), free_ends)
        while self._may_have_overshot(trial, least):
            lowered = self._lowered(trial, least, free_ends)
            if lowered is None:
                break
            trial = lowered
        return trial

    def cautions(self, trial: Trial) -> list[str]:
        """A message for each condition that the trial breaks."""
        n, counts, messages = self.sample.n, self.sample.counts, []
        upper_condition = "1 - b <= s*" if self.sample.policy.truncated else "1 - b <= F(T)"
        ends = (
            ("a", trial.a, "F(t) <= a", counts.below, "do not exceed the deductible"),
            ("b", trial.b, upper_condition, counts.at_limit, "reach the limit"),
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

    def _trial(self, a: float, b: float) -> Trial:
        model, method, sample, n = self.model, self.method, self.sample, self.sample.n
        if n - whole_part(n, a) - whole_part(n, b) < min(len(model.bounds), 2):
            raise NoEstimateError.of_proportions(a, b, n)
        weights = model.order_weights(method, a, b, n)
        at = self._match(a, b, weights)
        first_rank, last_rank = rank_span(weights)
        uncovered = sample.counts.below - first_rank, last_rank + 1 + sample.counts.at_limit - n
        fitted = censoring_probabilities(sample, model.log_survival(at))
        least_level, greatest_level = model.span(method, a, b)
        excess = fitted[0] - least_level, fitted[1] - (1 - greatest_level)
        return Trial(a, b, at, uncovered, fitted, excess)

    def _raised(self, trial: Trial, free_ends: list[int]) -> Trial:
        """The first trial that meets the conditions, as the free proportions are raised."""
        n = self.sample.n
        while any(shortfalls := [trial.shortfall(end, n) for end in free_ends]):
            proportions = [trial.a, trial.b]
            for end, shortfall in zip(free_ends, shortfalls, strict=True):
                if shortfall:
                    proportions[end] = (whole_part(n, proportions[end]) + self._step(shortfall)) / n
            try:
                trial = self.at(*proportions)
            except NoEstimateError:
                raise NoEstimateError(
                    "no estimate exists at proportions that meet the parametric condition of "
                    f"{self._case}: too few claims are uncensored, or the model fits badly; "
                    "give a and b"
                ) from None
        return trial

    def _step(self, shortfall: int) -> int:
        """The claims by which to raise a proportion. The estimate moves too, so not all at once."""
        if self.model.costly:
            return (shortfall + 1) // 2
        return 1 if shortfall <= _SINGLE_STEPS else shortfall // 4

    def _may_have_overshot(self, trial: Trial, least: tuple[float, float]) -> bool:
        """Long steps can pass the least proportion, and so can a rise in the other proportion."""
        raised = trial.a > least[0], trial.b > least[1]
        return any(raised) if self.model.costly else all(raised)

    def _lowered(
        self, trial: Trial, least: tuple[float, float], free_ends: list[int]
    ) -> Trial | None:
        """A trial that meets the conditions with one proportion a little smaller, if any does."""
        n, most_steps = self.sample.n, 1 if self.model.costly else _SINGLE_STEPS
        for end in free_ends:
            proportions = [trial.a, trial.b]
            covered = whole_part(n, proportions[end])
            for count in range(max(whole_part(n, least[end]), covered - most_steps), covered):
                proportions[end] = count / n
                with suppress(NoEstimateError):
                    other = self.at(*proportions)
                    if not any(other.shortfall(free_end, n) for free_end in free_ends):
                        return other
        return None
