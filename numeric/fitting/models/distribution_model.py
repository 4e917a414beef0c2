"""A `Distribution` as a `Model`. It is the law of loss - shift, with any number of parameters.

Its estimates come from the general solvers: `multistart` for the MLE, and `distribution_moments`
for the robust methods. Both take a batch of samples, of which a single fit is a batch of one.

Three scales meet here. A sample holds X = log(loss - shift). The module's public functions take
w = loss - shift. Its law works on an axis z that maps the support to the real line, on which gamma
is the point of truncation (-inf if there is none).
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from types import ModuleType
from typing import Any

import numpy as np

from symloss.numeric import compat
from symloss.numeric.fitting.models import frozen
from symloss.numeric.fitting.models.model import (
    Bounds,
    InapplicableError,
    Matcher,
    Model,
    Point,
    Solution,
)
from symloss.numeric.fitting.samples.goodness import LogSurvival
from symloss.numeric.fitting.samples.inputs import Real
from symloss.numeric.fitting.samples.moments import Ordered, OrderWeights, rank_span
from symloss.numeric.fitting.samples.policy import Policy
from symloss.numeric.fitting.samples.rows import Points, Terms
from symloss.numeric.fitting.samples.sample import NoEstimateError, Sample, refuse_empty
from symloss.numeric.fitting.solvers import distribution_moments, multistart
from symloss.numeric.fitting.solvers.distribution_moments import MomentEquations
from symloss.numeric.fitting.solvers.likelihood import Likelihood, as_scalars
from symloss.numeric.fitting.solvers.newton import NewtonResult
from symloss.numeric.fitting.solvers.starts import starting_values
from symloss.numeric.protocol import DistributionLaw

_START_LEVELS = (np.arange(8) + 0.5) / 8  # of the quantiles by which starting values are chosen
_ROUNDING = 2e-14  # the relative error of a loss that has been to the log scale and back
_GUIDE_POINTS = 32  # of the condensed likelihood that picks among the roots of a robust method


class DistributionModel(Model):
    costly = True

    def __init__(self, module: ModuleType, fixed: Mapping[str, float]) -> None:
        super().__init__(module, fixed, {name: module.BOUNDS[name] for name in module.PARAMETERS})
        if missing := [name for name in module.KNOWN if name not in fixed]:
            raise InapplicableError(
                f"{self.name} needs the value of {_listed(missing)}, which it does not estimate: "
                f"give fixed={{{missing[0]!r}: ...}}"
            )
        self._module_law_at = partial(self.module.law_at, **self.known)
        self._weighting_constants = {
            name: value for name, value in fixed.items() if name in module.CONSTANTS
        }
        with np.errstate(all="ignore"):
            # The axis and the support are the same at any parameters. These avoid special values,
            # such as a shape of 1.
            arbitrary = self.space.parameters(np.arange(len(self.bounds)) / 7 + 0.3)
            self._any_law = self._law_at(arbitrary)
        self.lower, self.upper = float(self._any_law.lower), float(self._any_law.upper)
        if not 0 <= self.lower < self.upper:
            raise InapplicableError(
                f"the support of {self.name}, from {self.lower:.12g} to {self.upper:.12g}, must be "
                "a range of losses from 0 up; for losses that start below 0, give a shift"
            )

    @staticmethod
    def constant_names(module: ModuleType) -> tuple[str, ...]:
        return (*module.KNOWN, *module.CONSTANTS)

    @staticmethod
    def bounds_of(module: ModuleType) -> Bounds:
        return module.BOUNDS

    @property
    def known(self) -> dict[str, float]:
        return {name: self.fixed[name] for name in self.module.KNOWN}

    def scales(self, at: Point) -> np.ndarray:
        return np.where(np.equal(at, 0), 1.0, np.abs(at))

    # Claims outside the support

    def admit(self, sample: Sample) -> None:
        refuse_empty(sample)
        rows = sample.rows
        used = rows.weight > 0
        exact = rows.lower[used & (rows.lower == rows.upper)]
        inexact = used & (rows.lower < rows.upper)
        if len(exact):
            self.admit_losses(np.exp([exact.min(), exact.max()]), sample.policy)
        if (np.exp(rows.upper[inexact]) <= self.lower * (1 + _ROUNDING)).any():
            raise self._outside_support("claims are censored below its start", sample.policy)
        if (np.exp(rows.lower[inexact]) >= self.upper * (1 - _ROUNDING)).any():
            raise self._outside_support("claims are censored above its end", sample.policy)

    def admit_losses(self, excesses: np.ndarray, policy: Policy) -> None:
        """Raise NoEstimateError unless the law has a density at each loss - shift."""
        for w in excesses:
            loss = f"{w + policy.shift:.12g}"
            if not self.lower * (1 - _ROUNDING) <= w <= self.upper * (1 + _ROUNDING):
                raise self._outside_support(f"there is a loss of {loss}", policy)
            for end, inward in (self.lower, 1), (self.upper, -1):
                if abs(w - end) <= _ROUNDING * w and not self._has_limits_at(end, inward):
                    reason = f"its density or h is 0 or infinite at the loss of {loss}"
                    raise self._outside_support(reason, policy)

    @np.errstate(all="ignore")
    def _has_limits_at(self, end: float, inward: int) -> bool:
        """Whether the log-density and h have finite limits at this end of the support."""
        law = self._any_law
        z = law.axis(end * (1 + inward * np.array([1e-11, 1e-14])))
        pairs = law.exact_terms(z, 0)[0] - law.log_stretch(z), law.h(z)
        return all(np.allclose(pair, np.flip(pair), rtol=1e-5, atol=1e-5) for pair in pairs)

    def _outside_support(self, reason: str, policy: Policy) -> NoEstimateError:
        lower, upper = self.lower + policy.shift, self.upper + policy.shift
        return NoEstimateError(
            f"no estimate exists: {self.name} has the support from {lower:.12g} to {upper:.12g}, "
            f"but {reason}; check the constants and the shift"
        )

    # Maximum likelihood

    def likelihood(self, sample: Sample) -> Likelihood:
        tally = sample.rows.tally()
        observed = [self._on_axis(group) for group in tally.observed]
        offset = -tally.log_widths
        if observed[0].kind == "exact":
            offset += (observed[0].weight * self._any_law.log_stretch(observed[0].x)).sum()
        # Truncation below the support leaves nothing out.
        truncation = [
            self._on_axis(group)
            for group in tally.truncation
            if np.exp(group.x[-1]) > self.lower * (1 + _ROUNDING)
        ]
        return self._likelihood(sample.n, observed, truncation, offset)

    @np.errstate(all="ignore")
    def mle(self, sample: Sample) -> Point:
        quantiles = self._axis(sample.quantiles(_START_LEVELS))
        best = self._maximise(self.likelihood(sample), quantiles[None]).take(0)
        if not best.converged:
            raise self._no_mle(best)
        return best.at.tolist()

    def _maximise(self, likelihood: Likelihood, z: np.ndarray) -> NewtonResult:
        """The best run for each sample, with starts chosen by its sorted row of `z`."""
        starts, kinked = (
            self._starts(z, multistart.STARTS),
            len(compat.kink_points(self._any_law)) > 0,
        )
        return multistart.maximise(likelihood, self.space, starts, kinked)

    def _no_mle(self, best: NewtonResult) -> NoEstimateError:
        subject = f"the {self.name} likelihood of these claims"
        if best.objective == -np.inf:
            return NoEstimateError(f"no estimate was found: {subject} is 0 wherever it was tried")
        if boundary := self._boundary_in_words(best):
            verdict = "exists" if best.on_plateau else "was found"
            return NoEstimateError(
                f"no finite estimate {verdict}: {subject} rises toward a boundary, where "
                f"{boundary}; try another model, such as the one that this tends to"
            )
        return NoEstimateError(
            f"no estimate was found: {subject} has no single peak that identifies "
            f"{_listed(self.names)}; look for many equal values, or try another model"
        )

    def _boundary_in_words(self, run: NewtonResult) -> str:
        """Where a run was heading, as in "alpha tends to infinity and theta to 0"; or nothing."""
        phrases: list[str] = []
        for index, limit in run.limits(self.space).items():
            verb, end = "to" if phrases else "tends to", f"{limit:g}".replace("inf", "infinity")
            phrases.append(f"{self.names[index]} {verb} {end}")
        return _listed(phrases)

    def _likelihood(
        self, n: float, observed: list[Points], truncation: list[Points], nll_offset: float = 0.0
    ) -> Likelihood:
        return Likelihood(
            terms_at=self._terms_on_axis,
            free=self.free,
            n=n,
            observed=tuple(observed),
            truncation=tuple(truncation),
            nll_offset=nll_offset,
        )

    def _likelihood_of_batch(self, z: np.ndarray, counts: np.ndarray, gamma: Real) -> Likelihood:
        """Of the sorted rows of `z`, which have `counts` claims censored below and above."""
        (below, above), n, rows = counts, z.shape[1], np.arange(len(z))
        first, stop, observed = below.min(), n - above.min(), []
        if first < stop:
            ranks = np.arange(first, stop)
            exact = (ranks >= below[:, None]) & (ranks < n - above[:, None])
            observed.append(Points("exact", z[:, first:stop], exact.astype(float), many=True))
        if below.any():
            observed.append(Points("below", z[rows, np.maximum(below - 1, 0)], below))
        if above.any():
            observed.append(Points("above", z[rows, n - np.maximum(above, 1)], above))
        truncation = [Points("above", gamma, np.float64(n))] if gamma > -np.inf else []
        return self._likelihood(n, observed, truncation)

    def _starts(self, z: np.ndarray, count: int) -> np.ndarray:
        """`count` starting points for each sorted row of `z`."""
        quantiles = z[:, (_START_LEVELS * z.shape[1]).astype(int)]
        median = self._any_law.loss(quantiles[:, 3:5].mean(axis=1))
        return starting_values(self._terms_on_axis, self.space, quantiles, median, count)

    # Robust methods

    def weightings(self, method: str) -> list[dict[str, Any]]:
        orders = len(self.bounds) if method in self.module.UNEVEN else 1
        return [{"order": order, **self._weighting_constants} for order in range(1, orders + 1)]

    def matcher(self, method: str, sample: Sample) -> Matcher:
        with np.errstate(all="ignore"):
            z, gamma = self._axis(sample.x), self._gamma(sample.policy)
            ordered = self._ordered(method, z)
        counts = np.array([[sample.counts.below], [sample.counts.at_limit]])
        last_root: np.ndarray | None = None

        @np.errstate(all="ignore")
        def match(a: float, b: float, weights: Sequence[OrderWeights]) -> Point:
            nonlocal last_root
            equations = self._equations(method, a, b, gamma, ordered, weights)
            # Adaptive proportions move in small steps, and so does the root.
            run = None if last_root is None else equations.solve_from(self.space, last_root)
            if run is None or not run.converged[0]:
                run = self._solve(equations, z[None], counts, gamma, weights)
            if not run.converged[0]:
                raise self._no_root(method, a, b, run.take(0))
            last_root = run.at
            return run.at[0].tolist()

        return match

    @np.errstate(all="ignore")
    def fit_batch(
        self, x: np.ndarray, counts: np.ndarray, policy: Policy, method: str, a: float, b: float
    ) -> np.ndarray:
        """A column of estimates, or of NaN, for each sorted row of `x`.

        `counts` has the numbers of claims that are censored below and above, as two rows.
        """
        z, gamma = self._axis(x), self._gamma(policy)
        if method == "mle":
            runs = self._maximise(self._likelihood_of_batch(z, counts, gamma), z)
        else:
            weights = self.order_weights(method, a, b, x.shape[1])
            equations = self._equations(method, a, b, gamma, self._ordered(method, z), weights)
            runs = self._solve(equations, z, counts, gamma, weights)
        return np.where(runs.converged, runs.at.T, np.nan)

    def _ordered(self, method: str, z: np.ndarray) -> Ordered:
        """The values of h, whose weighted moments are matched."""
        powers = max(len(self.bounds), 2)
        return Ordered(self._any_law.h(z), powers, centred=method not in self.module.UNEVEN)

    def _equations(
        self,
        method: str,
        a: float,
        b: float,
        gamma: Real,
        ordered: Ordered,
        weights: Sequence[OrderWeights],
    ) -> MomentEquations:
        proportions = np.float64(a), np.float64(b)

        def population(at: Real, centre: Real) -> tuple[Real, Real]:
            return self.module.matched_terms(
                self._law_at(at), method, *proportions, gamma, centre, **self._weighting_constants
            )

        return MomentEquations.of(population, ordered, weights, len(self.bounds))

    def _solve(
        self,
        equations: MomentEquations,
        z: np.ndarray,
        counts: np.ndarray,
        gamma: Real,
        weights: Sequence[OrderWeights],
    ) -> NewtonResult:
        """Solve the equations. For the starts and the guide, claims of no weight are censored."""
        first, last = rank_span(weights)
        if gamma > -np.inf:
            first = 0  # under truncation no claim can be far too small, and none is censored below
        censored = np.maximum(counts, [[first], [z.shape[1] - 1 - last]])
        kept = np.clip(z, z[:, first, None], z[:, last, None])

        @cache
        def guide() -> Likelihood:
            return self._likelihood_of_batch(kept, censored, gamma).condensed(_GUIDE_POINTS)

        starts = self._starts(kept, distribution_moments.STARTS)
        return distribution_moments.solve(equations, self.space, guide, starts)

    def _no_root(self, method: str, a: float, b: float, closest: NewtonResult) -> NoEstimateError:
        proportions = f"at a = {a:.4g} and b = {b:.4g}"
        if closest.objective == -np.inf:
            return NoEstimateError(
                f"no estimate was found: {proportions} the moments of {self.name} are not finite "
                "wherever they were tried; give positive proportions"
            )
        boundary = self._boundary_in_words(closest)
        nearest = f", and come closest toward a boundary, where {boundary}" if boundary else ""
        return NoEstimateError(
            f"no estimate exists: {proportions} the {method.upper()} equations of {self.name} have "
            f"no single root{nearest}; try other proportions or another model"
        )

    @np.errstate(all="ignore")
    def cautions(self, sample: Sample, solution: Solution, covariance: np.ndarray) -> list[str]:
        """A message if a parameter is barely identified.

        That is a standard error above 1 on the log or logit scale of its interval. For an unbounded
        parameter, it is one above the error from a single claim with the others known.
        """
        errors, space = np.sqrt(np.diag(covariance)), self.space
        coordinates = space.coordinates(np.array(solution.at))
        _, units, _ = space.parameters_with_derivatives(coordinates, 1.0)
        if space.unbounded.any() and np.isfinite(covariance).all():
            precision = np.diag(np.linalg.pinv(covariance / np.outer(errors, errors), 1e-15))
            units = np.where(space.unbounded, errors * np.sqrt(sample.n / precision), units)
        vague = [name for name, wide in zip(self.names, errors > abs(units), strict=True) if wide]
        if not vague:
            return []
        return [
            f"{_listed(vague)} {'are' if len(vague) > 1 else 'is'} barely identified: very "
            "different values fit almost as well, as they do near a boundary of the model; "
            "payments within the range of the claims may be fitted well, but do not rely on Wald "
            "intervals or measures beyond that range"
        ]

    # The law

    def terms(self, at: Point) -> Terms:
        on_axis = self._terms_on_axis([np.float64(value) for value in at], 1)
        return lambda kind, x: on_axis(kind, self._axis(x))

    @np.errstate(all="ignore")
    def kinked(self, at: Point) -> bool:
        return len(compat.kink_points(self._law_at([np.float64(value) for value in at]))) > 0

    def log_survival(self, at: Point) -> LogSurvival:
        law = self._law_at([np.float64(value) for value in at])
        return lambda x: frozen.log_tail(law, "above", np.exp(x))

    @np.errstate(all="ignore")
    def quantiles(self, at: Point, policy: Policy) -> Callable[[Real], Real]:
        law = self._law_at([np.float64(value) for value in at])
        deductible = self.thresholds(policy.uncensored())["deductible"]
        log_recorded = frozen.log_tail(law, "above", deductible)
        return lambda levels: np.log(law.loss(law.inverse_log_sf(np.log1p(-levels) + log_recorded)))

    def frozen(self, at: Point, shift: float) -> Any:
        parameters = [np.float64(value) for value in self.with_held(at)]
        return frozen.of_distribution(self.module, parameters, self.known, shift)

    def measure(self, name: str, at: Point, **keywords: Any) -> Real:
        """The module knows no shift, so amounts are moved by it here."""
        shift = keywords.pop("shift")
        certain = shift  # the part of the measure that no parameter changes
        if name == "lev":
            d, u = keywords["deductible"], keywords["limit"]
            # A layer that is invalid goes to the module as it is, to be refused there.
            if np.all((d >= 0) & (d < u)):
                certain = keywords["coinsurance"] * np.clip(shift - d, 0, u - d)
                keywords["deductible"] = np.maximum(d - shift, 0)
                keywords["limit"] = np.where(u > shift, u - shift, np.finfo(float).tiny)
        elif name == "limited_mean" and shift and "w" in keywords:
            certain, keywords["w"] = min(shift, keywords["w"]), max(keywords["w"] - shift, 0)
        value = super().measure(name, at, **keywords)
        return value if keywords.get("gradient") else value + certain

    def thresholds(self, policy: Policy) -> dict[str, Real]:
        deductible = np.maximum(policy.deductible - policy.shift, 0)
        return {"deductible": deductible, "limit": policy.limit - policy.shift}

    def _law_at(self, at: Point) -> DistributionLaw:
        return self._module_law_at(*self.with_held(at))

    def _terms_on_axis(self, at: Point, order: int) -> Terms:
        law = self._law_at(at)
        return lambda kind, z: getattr(law, f"{kind}_terms")(z, order)

    def _axis(self, x: np.ndarray) -> np.ndarray:
        """The z of each X. A loss at an end of the support moves just inside it."""
        inner_ends = np.nextafter([self.lower, self.upper], [np.inf, 0])
        return self._any_law.axis(np.clip(np.exp(x), *inner_ends))

    def _on_axis(self, group: Points) -> Points:
        upper = None if group.upper is None else self._axis(group.upper)
        return as_scalars(group._replace(x=self._axis(group.x), upper=upper))

    def _gamma(self, policy: Policy) -> Real:
        if not policy.truncated:
            return np.float64(-np.inf)
        return self._any_law.axis(self.thresholds(policy)["deductible"])


def _listed(items: Sequence[str]) -> str:
    """As in "a, b and c"."""
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} and {items[-1]}"
