"""A composite lognormal-Pareto model as a `Model`. It is fitted by maximum likelihood alone.

The law has a lognormal body with spread sigma up to the splice point x0, and a Pareto tail with
index alpha above it. In `lngpd` the tail is a generalized Pareto law, with the offset lam.

Only the body is shifted, so the law of X = log(loss - shift) depends on the shift, and the model
carries it. The likelihood often has several local maxima, and may be greatest on a boundary.
`splice_search.py` therefore takes the place of the general optimiser.
"""

from collections.abc import Callable, Iterator, Mapping
from types import ModuleType
from typing import Any, Self

import numpy as np

from symloss.numeric.fitting.models import frozen
from symloss.numeric.fitting.models.model import (
    Bounds,
    InapplicableError,
    Maximum,
    Model,
    Point,
    Solution,
    refuse_out_of_bounds,
)
from symloss.numeric.fitting.samples.goodness import LogSurvival
from symloss.numeric.fitting.samples.inputs import Real, floats
from symloss.numeric.fitting.samples.policy import Policy
from symloss.numeric.fitting.samples.rows import Terms
from symloss.numeric.fitting.samples.sample import NoEstimateError, Sample, refuse_degenerate
from symloss.numeric.fitting.solvers.likelihood import Likelihood, as_scalars
from symloss.numeric.fitting.solvers.splice_objective import (
    ALPHA,
    SIGMA,
    SPLICE,
    TAIL_SCALE,
    SpliceCoordinates,
)
from symloss.numeric.fitting.solvers.splice_search import Minimum, SpliceSearch
from symloss.numeric.modules import is_built_in

# Truncation farther out than this subtracts logs so large that their difference is noise.
_LEAST_LOG_RECORDED = -1000
# The information, in the coordinates of the search, below which the likelihood is flat.
_FLAT = 1e-6
# Half the 95% point of chi-squared with one degree of freedom.
_RIVAL_NLL = 1.92
# What it means for a coordinate to be at its lower (-1) or upper (1) bound.
_BOUNDARIES = {
    (SPLICE, -1): "x0 is at the bottom of the claims' range, so they are all in the tail",
    (SPLICE, 1): "x0 is at the top of the claims' range, so no uncensored claim is in the tail",
    (SIGMA, -1): "sigma tends to 0, so the body shrinks to a point",
    (SIGMA, 1): "sigma tends to infinity, so the body becomes a power law",
    (ALPHA, -1): "alpha tends to 0, so the tail becomes heavier than any power",
    (ALPHA, 1): "alpha tends to infinity, so the tail becomes lighter than any power",
    (TAIL_SCALE, -1): "lam tends to -x0, so the tail loses its scale",
    (TAIL_SCALE, 1): "lam tends to infinity, so the tail becomes flat",
}
# For each kind of point, the module's functions that give its terms with 0, 1 and 2 derivatives.
_TERM_FUNCTIONS = {
    "exact": ("loss_log_pdf", "loss_log_pdf_with_gradient", "exact_terms"),
    "below": ("loss_log_cdf", "loss_log_cdf_with_gradient", "below_terms"),
    "above": ("loss_log_sf", "loss_log_sf_with_gradient", "above_terms"),
}


class CompositeModel(Model):
    fits_batches = False

    def __init__(self, module: ModuleType, fixed: Mapping[str, float], shift: float = 0) -> None:
        if not is_built_in(module):
            raise InapplicableError(f"give the composite model by its name, {module.NAME!r}")
        self.shift = np.float64(shift)
        bounds = {**self.bounds_of(module), "x0": (max(float(shift), 0.0), np.inf)}
        if "lam" in module.PARAMETERS:
            # lam + x0 must be positive. That bounds either one only if the other is held.
            bounds["lam"] = -fixed.get("x0", np.inf), np.inf
            if "x0" not in fixed:
                bounds["x0"] = max(bounds["x0"][0], -fixed.get("lam", 0.0)), np.inf
        super().__init__(module, fixed, {name: bounds[name] for name in module.PARAMETERS})
        refuse_out_of_bounds(self.held, bounds)

    def __reduce__(self) -> tuple[Any, ...]:
        # The base class rebuilds the model at a shift of 0, and pickle then sets these attributes.
        return *super().__reduce__(), {"shift": self.shift, "bounds": self.bounds}

    @staticmethod
    def bounds_of(module: ModuleType) -> Bounds:
        return {"sigma": (0.0, np.inf), "alpha": (0.0, np.inf)}

    @staticmethod
    def robust_methods(module: ModuleType) -> tuple[str, ...]:
        return ()

    def with_shift(self, shift: float) -> Self:
        return type(self)(self.module, self.fixed, shift)

    def headline_parameters(self, at: Point) -> dict[str, float]:
        """The parameters, with the body's location theta and its probability, the weight."""
        parameters = self.with_held(at)
        return {
            "theta": float(self.module.theta(*parameters, shift=self.shift)),
            **self._by_name(at),
            "weight": float(self.module.weight(*parameters, shift=self.shift)),
        }

    def scales(self, at: Point) -> np.ndarray:
        values = self._by_name(at)
        values |= {"x0": values["x0"] - self.shift, "lam": values["lam"] + values["x0"]}
        return np.array([values[name] for name in self.names])

    def _by_name(self, at: Point) -> dict[str, float]:
        """Every parameter. The tail of lnpai is that of lngpd at lam = 0."""
        values = dict(zip(self.module.PARAMETERS, map(float, self.with_held(at)), strict=True))
        values.setdefault("lam", 0.0)
        return values

    # Estimation

    def admit(self, sample: Sample) -> None:
        refuse_degenerate(sample)

    def likelihood(self, sample: Sample) -> Likelihood:
        tally = sample.rows.tally()
        return Likelihood(
            terms_at=self._terms,
            free=self.free,
            n=sample.n,
            observed=tuple(map(as_scalars, tally.observed)),
            truncation=tuple(map(as_scalars, tally.truncation)),
            nll_offset=-tally.log_widths,  # the terms are those of the loss already
            least_log_recorded=_LEAST_LOG_RECORDED,
        )

    def mle(self, sample: Sample) -> Point:
        return self.search(sample).at

    @np.errstate(all="ignore")
    def search(self, sample: Sample, start: Mapping[str, float] | None = None) -> Solution:
        """Every local maximum that the search finds or, with `start`, the one near that."""
        likelihood = self.likelihood(sample)
        self._refuse_too_few_values(likelihood, sample)
        search = SpliceSearch(likelihood, sample, self.held)
        if start is None:
            optima = search.all_optima()
        else:
            optima = [search.optimum_near(self._checked_start(start))]
        if not optima or not np.isfinite(optima[0].nll):
            raise NoEstimateError(
                "no estimate was found: the likelihood is 0 wherever it was tried"
            )
        maxima = tuple(self._maximum(search, optimum) for optimum in optima if optimum.nll < np.inf)
        return Solution(maxima[0].at, maxima)

    def refit(self, sample: Sample, near: Point) -> Point:
        """A local search only, since the whole one would take a second for each sample."""
        return self.search(sample, dict(zip(self.names, near, strict=True))).at

    def _refuse_too_few_values(self, likelihood: Likelihood, sample: Sample) -> None:
        groups = likelihood.observed
        uncensored = [group for group in groups if group.kind in ("exact", "between")]
        distinct, size = sum(np.size(group.x) for group in uncensored), len(self.names)
        # k intervals tell k probabilities, and not k - 1, if a claim may lie outside them all.
        if sample.inexact.grouped and len(groups) > len(uncensored):
            distinct += 1
        if distinct <= size:
            raise NoEstimateError(
                f"no estimate was sought: {size} parameters need more than {size} different "
                f"uncensored values or groups, but there are {distinct}"
            )

    def _checked_start(self, start: Mapping[str, float]) -> np.ndarray:
        """A user's starting values, in the coordinates of the search."""
        names = self.module.PARAMETERS
        start = {**start, **self.held} if isinstance(start, Mapping) else start
        if not isinstance(start, Mapping) or set(start) != set(names):
            raise ValueError(f"start must map exactly {', '.join(names)} to numbers, not {start!r}")
        values = [floats(f"start[{name!r}]", start[name]) for name in names]
        if not any(map(np.ndim, values)):
            point = SpliceCoordinates(self.shift).point(np.array(values))
            if np.isfinite(point).all():
                return point
        raise ValueError(
            f"start needs finite numbers with sigma > 0, alpha > 0, x0 > shift and lam > -x0, "
            f"not {dict(start)!r}"
        )

    def _maximum(self, search: SpliceSearch, optimum: Minimum) -> Maximum:
        at = search.coordinates.parameters(optimum.point)[self.free]
        sides = set(enumerate(search.sides(optimum.point).tolist()))
        boundary = tuple(text for side, text in _BOUNDARIES.items() if side in sides)
        return Maximum(tuple(at.tolist()), optimum.nll, boundary)

    @np.errstate(all="ignore")
    def mle_covariance(self, sample: Sample, solution: Solution) -> np.ndarray:
        """From the observed information. NaN on a boundary, or where the likelihood is flat."""
        unknown = np.full((len(self.names), len(self.names)), np.nan)
        if solution.maxima[0].boundary:
            return unknown
        _, _, hessians = self.likelihood(sample).with_derivatives(np.array([solution.at]))
        # The coordinates of the search have no unit, so flatness can be judged in them.
        coordinates = SpliceCoordinates(self.shift)
        point = coordinates.point(np.array(self.with_held(solution.at)))
        jacobian = coordinates.jacobian(point, self.free)[np.ix_(self.free, self.free)]
        information = -jacobian.T @ hessians[0] @ jacobian
        if not np.isfinite(information).all():
            return unknown
        if sample.n * np.linalg.eigvalsh(information)[0] <= _FLAT:
            return unknown
        return jacobian @ np.linalg.inv(information) @ jacobian.T

    def cautions(self, sample: Sample, solution: Solution, covariance: np.ndarray) -> list[str]:
        messages = [
            *self._about_identification(solution, covariance),
            *self._about_rivals(solution),
        ]
        alpha = self._by_name(solution.at)["alpha"]
        if alpha <= 1 and sample.policy.limit.max() == np.inf:
            messages.append(
                f"the expected payment is infinite: alpha = {alpha:.4g} <= 1, with no limit"
            )
        return messages

    def _about_identification(self, solution: Solution, covariance: np.ndarray) -> Iterator[str]:
        variances = dict(zip(self.names, np.diag(covariance), strict=True))
        if boundary := solution.maxima[0].boundary:
            yield (
                f"the optimum is on the boundary: {'; '.join(boundary)}. The estimates depend on "
                "where the search stops, and have no standard errors or intervals; a simpler model "
                "may fit as well"
            )
        elif np.isnan(covariance).any():
            yield "the likelihood is flat at the optimum, so the parameters are not identified"
        elif variances.get("x0", 0) > (self._by_name(solution.at)["x0"] - self.shift) ** 2:
            yield "x0 is barely identified: its standard error exceeds its distance from the shift"

    def _about_rivals(self, solution: Solution) -> Iterator[str]:
        best, *others = solution.maxima
        if rivals := [other for other in others if other.nll < best.nll + _RIVAL_NLL]:
            places = ", ".join(f"{self._by_name(rival.at)['x0']:.6g}" for rival in rivals)
            yield (
                f"other optima, at x0 = {places}, are within {_RIVAL_NLL} of the best NLL: "
                "the data do not decide between them"
            )

    # The law

    def terms(self, at: Point) -> Terms:
        return self._terms(at, 1)

    def kinked(self, at: Point) -> bool:
        """The density and its slope are continuous at x0. Only its curvature jumps there."""
        return False

    def log_survival(self, at: Point) -> LogSurvival:
        terms = self._terms(at, 0)

        @np.errstate(all="ignore")
        def log_sf(x: Real) -> Real:
            return np.where(x > -np.inf, terms("above", x)[0], 0.0)[()]

        return log_sf

    def quantiles(self, at: Point, policy: Policy) -> Callable[[Real], Real]:
        arguments = *self.with_held(at), self.shift
        log_recorded = self.log_survival(at)(policy.log_scale(policy.uncensored().deductible))

        def quantile(levels: Real) -> Real:
            log_sf = np.log1p(-levels) + log_recorded
            return policy.log_scale(self.module.inverse_log_sf(log_sf, *arguments))

        return quantile

    def frozen(self, at: Point, shift: float) -> Any:
        parameters = [np.float64(value) for value in self.with_held(at)]
        return frozen.of_composite(self.module, parameters, shift)

    def _terms(self, at: Point, order: int) -> Terms:
        """The terms of the loss shift + exp(x)."""
        arguments = *self.with_held(at), self.shift

        def terms(kind: str, x: Real) -> Real:
            function = getattr(self.module, _TERM_FUNCTIONS[kind][order])
            values = function(self.shift + np.exp(x), *arguments)
            return values if order else [values]

        return terms
