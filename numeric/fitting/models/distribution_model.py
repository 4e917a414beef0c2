"""A `Distribution` as a model: it is the law of loss - shift."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from types import ModuleType
from typing import Any

import numpy as np

from symloss.numeric.fitting.models import frozen
from symloss.numeric.fitting.models.model import InapplicableError, Matcher, Model, Point
from symloss.numeric.fitting.samples.goodness import LogSurvival
from symloss.numeric.fitting.samples.inputs import Real
from symloss.numeric.fitting.samples.moments import Ordered, OrderWeights, rank_span
from symloss.numeric.fitting.samples.policy import Policy
from symloss.numeric.fitting.samples.rows import Tally, Terms
from symloss.numeric.fitting.samples.sample import NoEstimateError, Sample, refuse_empty
from symloss.numeric.fitting.solvers import distribution_mle, distribution_moments
from symloss.numeric.fitting.solvers.distribution_likelihood import (
    DistributionLikelihood,
    groups_of_batch,
    groups_of_tally,
    law_terms,
)
from symloss.numeric.fitting.solvers.distribution_moments import Equations
from symloss.numeric.fitting.solvers.newton import Ends, Surface, course, in_words
from symloss.numeric.fitting.solvers.starts import starting_values

_LEVELS = (np.arange(8) + 0.5) / 8  # of the claims by which starting values are chosen
_ROUNDING = 2e-14  # of a loss that has been to the log scale and back
_GUIDE_POINTS = 32
_ONE = np.zeros(1, int)
_quiet = partial(np.errstate, all="ignore")


class DistributionModel(Model):
    costly = True

    def __init__(self, module: ModuleType, fixed: Mapping[str, float]) -> None:
        super().__init__(module, fixed, {name: module.BOUNDS[name] for name in module.PARAMETERS})
        if missing := [name for name in module.KNOWN if name not in fixed]:
            raise InapplicableError(
                f"{self.name} needs the value of {in_words(missing)}, which it does not estimate: "
                f"give fixed={{{missing[0]!r}: ...}}"
            )
        self._whole_law_at = partial(module.law_at, **self.known)
        with _quiet():
            # Any member will do for the axis and the support, but no special one such as shape 1.
            self._any = self._law_at(
                *self.ranges.parameters(np.arange(len(self.bounds)) / 7 + 0.3)[0]
            )
        self.lower, self.upper = float(self._any.lower), float(self._any.upper)
        if not 0 <= self.lower < self.upper:
            raise InapplicableError(
                f"the support of {self.name}, from {self.lower:.12g} to {self.upper:.12g}, must be "
                "a range of losses from 0 up; for losses that start below 0, give a shift"
            )

    def admit(self, sample: Sample) -> None:
        refuse_empty(sample)
        rows = sample.rows
        used = rows.weight > 0
        exact = rows.lower[used & (rows.lower == rows.upper)]
        self.admit_losses(np.exp([exact.min(), exact.max()] if len(exact) else []), sample.policy)
        lower, upper = (np.exp(ends[used & (rows.lower < rows.upper)]) for ends in rows[:2])
        if (upper <= self.lower * (1 + _ROUNDING)).any():
            raise self._outside("claims are censored below its start", sample.policy)
        if (lower >= self.upper * (1 - _ROUNDING)).any():
            raise self._outside("claims are censored above its end", sample.policy)

    def admit_losses(self, excesses: np.ndarray, policy: Policy) -> None:
        """Raise NoEstimateError unless the law has a density at each loss - shift."""
        for w in excesses:
            loss = f"{w + policy.shift:.12g}"
            if not self.lower * (1 - _ROUNDING) <= w <= self.upper * (1 + _ROUNDING):
                raise self._outside(f"there is a loss of {loss}", policy)
            for end, inward in (self.lower, 1), (self.upper, -1):
                if abs(w - end) <= _ROUNDING * w and not self._closed_at(end, inward):
                    raise self._outside(
                        f"its density or h is 0 or infinite at the loss of {loss}", policy
                    )

    def mle(self, sample: Sample) -> Point:
        with _quiet():
            likelihood = self._likelihood(sample.rows.tally(), sample.n)
            few = self._axis(sample.quantiles(_LEVELS))
            starts = self._starts(few[None], distribution_mle.STARTS)
            end = distribution_mle.maximise(likelihood, self.ranges, starts, sample.n).take(0)
        if end.found:
            return end.at.tolist()
        subject = f"the {self.name} likelihood of these claims"
        if end.height == -np.inf:
            raise NoEstimateError(f"no estimate was found: {subject} is 0 wherever it was tried")
        if running := course(end, self.names, self.ranges):
            verdict = "exists" if end.level else "was found"
            raise NoEstimateError(
                f"no finite estimate {verdict}: {subject} rises toward a boundary, where "
                f"{running}; try another model, such as the one that this tends to"
            )
        raise NoEstimateError(
            f"no estimate was found: {subject} has no single peak that identifies "
            f"{in_words(list(self.names))}; look for many equal values, or try another model"
        )

    def matcher(self, method: str, sample: Sample) -> Matcher:
        with _quiet():
            z, gamma = self._axis(sample.x), self._gamma(sample.policy)
            ordered = self._ordered(method, z)
        counts = np.array([[sample.counts.below], [sample.counts.at_limit]])
        last: list[Ends] = []

        def match(a: float, b: float, weights: Sequence[OrderWeights]) -> Point:
            with _quiet():
                equations = self._equations(method, a, b, gamma, ordered, weights)
                # Adaptive proportions move in small steps, and so does the root.
                ends = equations.solve_from(self.ranges, last[0].at, _ONE) if last else None
                if ends is None or not ends.found[0]:
                    ends = self._solve(equations, z[None], counts, gamma, weights)
            if not ends.found[0]:
                raise self._rootless(method, a, b, ends.take(0))
            last[:] = [ends]
            return ends.at[0].tolist()

        return match

    def fit_batch(
        self, x: np.ndarray, counts: np.ndarray, policy: Policy, method: str, a: float, b: float
    ) -> np.ndarray:
        """A column for each sorted row of `x`, whose `counts` are censored below and above."""
        with _quiet():
            z, gamma, n = self._axis(x), self._gamma(policy), x.shape[1]
            if method == "mle":
                likelihood = self._batch_likelihood(z, counts, gamma)
                starts = self._starts(z, distribution_mle.STARTS)
                ends = distribution_mle.maximise(likelihood, self.ranges, starts, n)
            else:
                weights = self.order_weights(method, a, b, n)
                equations = self._equations(method, a, b, gamma, self._ordered(method, z), weights)
                ends = self._solve(equations, z, counts, gamma, weights)
        return np.where(ends.found, ends.at.T, np.nan)

    def nll(self, sample: Sample, at: Point) -> float:
        with _quiet():
            tally = sample.rows.tally()
            likelihood = self._likelihood(tally, sample.n)
            height, (kind, z, weight, *_) = (
                likelihood.heights(np.array([at]), _ONE)[0],
                likelihood.groups[0],
            )
            if kind == "exact":
                height -= (weight * self._any.log_stretch(z)).sum()
            return float(-tally.log_widths - sample.n * height)

    def surface(self, sample: Sample) -> Surface:
        with _quiet():
            return self._likelihood(sample.rows.tally(), sample.n).surface

    def terms(self, at: Point) -> Terms:
        law = self._law_at(*map(np.float64, at))
        return lambda kind, x: law_terms(law, 1, kind, self._axis(x))

    def kinked(self, at: Point) -> bool:
        with _quiet():
            law = self._law_at(*map(np.float64, at))
            return len(law.kernels.kinks(*law.values)) > 0

    def log_survival(self, at: Point) -> LogSurvival:
        law = self._law_at(*map(np.float64, at))
        return lambda x: frozen.log_tail(law, "above", np.exp(x))

    def quantiles(self, at: Point, policy: Policy) -> Callable[[Real], Real]:
        with _quiet():
            law = self._law_at(*map(np.float64, at))
            recorded = frozen.log_tail(
                law, "above", self.thresholds(policy.uncensored())["deductible"]
            )
        return lambda levels: np.log(law.loss(law.inverse_log_sf(np.log1p(-levels) + recorded)))

    def measure(self, name: str, at: Point, **keywords: Any) -> Real:
        shift, function = keywords.pop("shift"), getattr(self.module, name)
        certain = shift  # the part of the measure that no parameter changes
        if name == "lev":
            d, u = keywords["deductible"], keywords["limit"]
            # The module refuses a layer that is wrong before the shift, and must not see it mended.
            if np.all((d >= 0) & (d < u)):
                certain = keywords["coinsurance"] * np.clip(shift - d, 0, u - d)
                keywords["deductible"] = np.maximum(d - shift, 0)
                keywords["limit"] = np.where(u > shift, u - shift, np.finfo(float).tiny)
        elif name == "limited_mean" and shift and "w" in keywords:
            certain, keywords["w"] = min(shift, keywords["w"]), max(keywords["w"] - shift, 0)
        value = function(*self.whole(at), **keywords, **self.known)
        return value[..., self.free] if keywords.get("gradient") else value + certain

    def frozen(self, at: Point, shift: float) -> Any:
        whole = [*map(np.float64, self.whole(at))]
        return frozen.of_distribution(self.module, whole, self.known, shift)

    def cautions(self, sample: Sample, at: Point, covariance: np.ndarray) -> list[str]:
        """Barely identified is a standard error above 1 on the scale of the interval or, for a
        parameter without an end, above that from one claim if the others were known."""
        errors = np.sqrt(np.diag(covariance))
        with _quiet():
            units = abs(self.ranges.parameters(self.ranges.coordinates(np.array(at)))[1])
            if self.ranges.endless.any() and np.isfinite(covariance).all():
                precision = np.diag(np.linalg.pinv(covariance / np.outer(errors, errors), 1e-15))
                units = np.where(self.ranges.endless, errors * np.sqrt(sample.n / precision), units)
        loose = [name for name, wide in zip(self.names, errors > units, strict=True) if wide]
        if not loose:
            return []
        return [
            f"{in_words(loose)} {'are' if loose[1:] else 'is'} barely identified: very different "
            "values fit almost as well, as they do near a boundary of the model; payments within "
            "the range of the claims may be fitted well, but do not rely on Wald intervals or "
            "measures beyond that range"
        ]

    def scales(self, at: Point) -> np.ndarray:
        return np.where(np.equal(at, 0), 1.0, np.abs(at))

    def thresholds(self, policy: Policy) -> dict[str, Real]:
        deductible = np.maximum(policy.deductible - policy.shift, 0)
        return {"deductible": deductible, "limit": policy.limit - policy.shift}

    def weightings(self, method: str) -> list[dict[str, Any]]:
        orders = len(self.bounds) if method in self.module.UNEVEN else 1
        return [{"order": order, **self._constants} for order in range(1, orders + 1)]

    @property
    def _constants(self) -> dict[str, float]:
        return {name: value for name, value in self.fixed.items() if name in self.module.CONSTANTS}

    def _law_at(self, *at: Real) -> Any:
        return self._whole_law_at(*self.whole(at))

    def _axis(self, x: np.ndarray) -> np.ndarray:
        """A loss at an end of the support moves just inside it."""
        ends = np.nextafter([self.lower, self.upper], [np.inf, 0])
        return self._any.axis(np.clip(np.exp(x), *ends))

    def _gamma(self, policy: Policy) -> Real:
        if not policy.truncated:
            return np.full_like(policy.deductible, -np.inf)[()]
        return self._any.axis(self.thresholds(policy)["deductible"])

    def _closed_at(self, end: float, inward: int) -> bool:
        with _quiet():
            law, z = self._any, self._any.axis(end * (1 + inward * np.array([1e-11, 1e-14])))
            values = law.exact_terms(z, 0)[0] - law.log_stretch(z), law.h(z)
        return all(np.allclose(pair, np.flip(pair), rtol=1e-5, atol=1e-5) for pair in values)

    def _outside(self, reason: str, policy: Policy) -> NoEstimateError:
        lower, upper = self.lower + policy.shift, self.upper + policy.shift
        return NoEstimateError(
            f"no estimate exists: {self.name} has the support from {lower:.12g} to {upper:.12g}, "
            f"but {reason}; check the constants and the shift"
        )

    def _likelihood(self, tally: Tally, n: float) -> DistributionLikelihood:
        # Truncation below the support leaves nothing out.
        cut = [one for one in tally.truncation if np.exp(one.x[-1]) > self.lower * (1 + _ROUNDING)]
        groups = groups_of_tally(tally._replace(truncation=cut), n, self._axis)
        return DistributionLikelihood(self._law_at, self.free, groups)

    def _batch_likelihood(
        self, z: np.ndarray, counts: np.ndarray, gamma: Real
    ) -> DistributionLikelihood:
        return DistributionLikelihood(self._law_at, self.free, groups_of_batch(z, counts, gamma))

    def _starts(self, z: np.ndarray, count: int) -> np.ndarray:
        few = z[:, (_LEVELS * z.shape[1]).astype(int)]
        typical = self._any.loss(few[:, 3:5].mean(axis=1))
        return starting_values(self._law_at, self.ranges, few, typical, count)

    def _ordered(self, method: str, z: np.ndarray) -> Ordered:
        powers = max(len(self.bounds), 2)
        return Ordered(self._any.h(z), powers, centred=method not in self.module.UNEVEN)

    def _equations(
        self,
        method: str,
        a: float,
        b: float,
        gamma: Real,
        ordered: Ordered,
        weights: Sequence[OrderWeights],
    ) -> Equations:
        def terms(at: Real, centre: Real) -> tuple[Real, Real]:
            law, shares = self._law_at(*at), (np.float64(a), np.float64(b))
            return self.module.matched_terms(law, method, *shares, gamma, centre, **self._constants)

        return Equations.of(terms, ordered, weights, len(self.bounds))

    def _solve(
        self,
        equations: Equations,
        z: np.ndarray,
        counts: np.ndarray,
        gamma: Real,
        weights: Sequence[OrderWeights],
    ) -> Ends:
        first, last = rank_span(weights)
        # Under truncation no claim can be far too small, and none is censored below.
        first = first if gamma == -np.inf else 0
        cut = np.maximum(counts, [[first], [z.shape[1] - 1 - last]])
        kept = np.clip(z, z[:, first, None], z[:, last, None])
        guide = cache(lambda: self._batch_likelihood(kept, cut, gamma).condensed(_GUIDE_POINTS))
        starts = self._starts(kept, distribution_moments.STARTS)
        return distribution_moments.solve(equations, self.ranges, guide, starts)

    def _rootless(self, method: str, a: float, b: float, end: Ends) -> NoEstimateError:
        place = f"at a = {a:.4g} and b = {b:.4g}"
        if end.height == -np.inf:
            return NoEstimateError(
                f"no estimate was found: {place} the moments of {self.name} are not finite "
                "wherever they were tried; give positive proportions"
            )
        running = course(end, self.names, self.ranges)
        nearest = f", and come closest toward a boundary, where {running}" if running else ""
        return NoEstimateError(
            f"no estimate exists: {place} the {method.upper()} equations of {self.name} have no "
            f"single root{nearest}; try other proportions or another model"
        )
