"""Profile-likelihood intervals, for a parameter or for any function g of the parameters.

The profile at a value v is the greatest log-likelihood among the parameters with g = v. The
interval holds every v at which the profile lies less than z^2 / 2 below the log-likelihood at the
estimate, where z is the normal quantile of the confidence level.

The constraint is imposed by a quadratic penalty: Newton's method maximises

    log L - stiffness * (g - target)^2 / 2.

The maximiser misses the target a little, but is exactly on the profile at the value of g that it
does have. The target moves outward in growing steps until the profile has fallen far enough, and
Brent's method then finds the crossing. If the profile levels off first, the interval has no end on
that side. g is taken on the log or logit scale of its range, where the profile is most regular.
"""

from collections.abc import Callable, Sequence
from functools import partial
from operator import itemgetter
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.special import ndtri

from symloss.numeric.fitting.inference.differences import Function, central_differences
from symloss.numeric.fitting.models.model import Model, Point
from symloss.numeric.fitting.samples.inputs import Real
from symloss.numeric.fitting.samples.sample import Sample
from symloss.numeric.fitting.solvers import nelder_mead, newton
from symloss.numeric.fitting.solvers.likelihood import Likelihood
from symloss.numeric.fitting.solvers.newton import NewtonResult

# (parameters, the index of the constraint that each is for) -> g
_Constraints: TypeAlias = Callable[[Point, np.ndarray], Real]

_STIFFNESS = 10.0  # as a multiple of the curvature of the profile
_GROWTH, _MOST_STEPS = 1.7, 40  # of the target's distance from the start
_NEWTON_STEPS = 100
# A likelihood whose `least_root_deviance` is below this share of z is taken to have a ridge.
_NEARLY_QUADRATIC = 0.9


@np.errstate(all="ignore")
def nearest_maximum(model: Model, likelihood: Likelihood, at: Point) -> NewtonResult:
    """Where Newton's method ends from `at`."""
    return newton.maximise(likelihood.with_derivatives, model.space, np.array([at])).take(0)


class _End(NamedTuple):
    """Where the profile was left on one side. If it is neither crossed nor open, it stalled."""

    inner: np.ndarray  # the parameters of the last point inside the interval
    outer: np.ndarray  # those at the crossing, or else `inner`
    crossed: bool
    open: bool  # g goes on changing, while the likelihood is level


class Profile:
    """The profiles of one sample's likelihood around an estimate.

    The fall is measured from the estimate, and not from the maximum, so that an interval holds a
    robust estimate too. An interval also spans the regions around any `other_maxima` that are
    high enough.
    """

    @np.errstate(all="ignore")
    def __init__(
        self,
        model: Model,
        sample: Sample,
        at: Point,
        covariance: np.ndarray,
        other_maxima: Sequence[Point] = (),
    ) -> None:
        self._model, self._n, self._covariance = model, sample.n, covariance
        self._likelihood, self._kinked = model.likelihood(sample), model.kinked(at)
        self._maximum = nearest_maximum(model, self._likelihood, at)
        self._start = self._maximum.at if self._maximum.converged else np.array(at)
        self._at_estimate, self._at_start = self._log_likelihoods(np.array([at, self._start]))
        self._other_maxima = [np.array(other) for other in other_maxima]
        # Every interval of a report needs these two, so they are kept for each z.
        self._parameter_ends: dict[tuple[int, float], list[_End]] = {}
        self._has_ridge: dict[float, bool] = {}
        # An unbounded parameter may be 0, which tells nothing of its scale.
        errors = np.nan_to_num(np.sqrt(abs(np.diag(covariance))))
        self._least_scales = np.where(model.space.unbounded, np.minimum(errors, 1.0), 0)

    @np.errstate(all="ignore")
    def interval(
        self, subject: int | Function, level: float, floor: float, ceiling: float
    ) -> tuple[float, float]:
        """The interval of the parameter with this index, or of a function with this range."""
        z = ndtri((1 + level) / 2)
        function = itemgetter(subject) if isinstance(subject, int) else subject

        def g(at: Point) -> Real:
            return _unconstrained(function(at), floor, ceiling)

        if isinstance(subject, int):
            ends, ridge_points = self._ends_of_parameter(subject, z), []
        else:
            ends = [self._follow(g, self._start, side, z) for side in (-1, 1)]
            ridge_points = self._ridge_points(z)
        rivals = [
            other
            for other in self._other_maxima
            if self._log_likelihoods(other[None])[0] > self._at_estimate - z * z / 2
        ]

        centre, limits = g(self._start), []
        for end, side, bound in zip(ends, (-1, 1), (floor, ceiling), strict=True):
            values = [function(end.outer) if end.crossed else bound]
            halfway = side * (_unconstrained(values[0], floor, ceiling) - centre) / 2
            far_out = [point for point in ridge_points if side * (g(point) - centre) > halfway]
            for point in far_out + rivals:
                if bound in values:
                    break  # the interval has no end on this side already
                other = self._follow(g, point, side, z)
                values += [function(point), bound if other.open else function(other.outer)]
            limits.append(float(side * np.nanmax(side * np.array(values))))
        return limits[0], limits[1]

    def shortfall(self) -> float:
        """How far the log-likelihood at the estimate lies below its maximum."""
        return float(self._at_start - self._at_estimate)

    @np.errstate(all="ignore")
    def least_root_deviance(self, z: float) -> float:
        """The least root of the deviance, at z standard errors from the maximum in one parameter.

        It is z for the quadratic log-likelihood that Wald intervals assume, and 0 without a
        maximum. With a kink it cannot be judged, and is z.
        """
        if self._kinked:
            return z
        if not self._maximum.converged:
            return 0.0
        maximum, space, k = self._maximum.at[None], self._model.space, len(self._start)
        # There are 2 k constraints: each parameter is moved down, and each is moved up.
        rows, moved, sides = np.arange(2 * k), np.tile(np.arange(k), 2), np.repeat([-1, 1], k)

        def g(at: Point, rows: np.ndarray) -> Real:
            parameters = np.array(list(map(_unconstrained, at, space.lower, space.upper)))
            return parameters[moved[rows], np.arange(len(rows))]

        starts = np.repeat(maximum, 2 * k, axis=0)
        centres, slopes, _ = central_differences(
            lambda at: g(at, rows), starts, self._scales(starts)
        )
        covariance = np.linalg.inv(-self._n * self._likelihood.with_derivatives(maximum)[2][0])
        errors = np.sqrt(np.einsum("ri,ij,rj->r", slopes, covariance, slopes))
        # The targets lie a little farther out, by as much as the penalty is expected to miss them.
        targets = centres + sides * z * errors * (1 + 1 / _STIFFNESS)
        at = self._constrained_maxima(g, starts, targets, errors)
        falls = self._n * self._maximum.objective - self._log_likelihoods(at)
        distances = abs(g(at.T, rows) - centres) / errors
        return float(np.nan_to_num(z * np.sqrt(2 * falls) / distances).min())

    def _ridge_points(self, z: float) -> list[np.ndarray]:
        """The far ends of the confidence region, if the likelihood has a ridge.

        Along a ridge a function can turn back, and be most extreme far from the maximum.
        """
        if z not in self._has_ridge:
            self._has_ridge[z] = self.least_root_deviance(z) < _NEARLY_QUADRATIC * z
        if not self._has_ridge[z]:
            return []
        indexes = range(len(self._start))
        return [end.inner for index in indexes for end in self._ends_of_parameter(index, z)]

    def _ends_of_parameter(self, index: int, z: float) -> list[_End]:
        space = self._model.space

        def g(at: Point) -> Real:
            return _unconstrained(at[index], space.lower[index], space.upper[index])

        if (index, z) not in self._parameter_ends:
            ends = [self._follow(g, self._start, side, z) for side in (-1, 1)]
            self._parameter_ends[index, z] = ends
        return self._parameter_ends[index, z]

    def _follow(self, g: Function, start: np.ndarray, side: int, z: float) -> _End:
        """Follow the profile of g from `start`, down (side -1) or up (side 1), to its end."""
        scales = self._scales(start[None])
        values, gradients, _ = central_differences(g, start[None], scales)
        centre, gradient = values[0], gradients[0]
        error = np.sqrt(abs(gradient @ self._covariance @ gradient))
        # Where the standard error is vast, it says little of where the profile falls.
        unit = side * np.fmin(error, abs(gradient * scales).max() / 2)
        threshold = self._at_estimate - z * z / 2

        def point_at(distance: float, near: np.ndarray) -> tuple[np.ndarray, float]:
            target, width = np.array([centre + distance * unit]), np.array([unit])
            at = self._constrained_maxima(lambda at, _: g(at), near[None], target, width)
            return at[0], self._log_likelihoods(at)[0] - threshold

        path = _Path(point_at, start, self._log_likelihoods(start[None])[0] - threshold)
        near, far, last_fall = 0.0, 1.3 * z, 0.0
        for count in range(_MOST_STEPS):
            if path.margin(far) <= 0:
                outer = path.crossing(near, far, self._at_start - threshold)
                return _End(path.last_inside(), outer, crossed=True, open=False)
            fall = abs(path.margin(near) - path.margin(far))
            # Stop once the falls shrink and are small beside what is left. A NaN stops it too.
            if count > 1 and not (fall > last_fall or 10 * fall >= path.margin(far)):
                break
            near, far, last_fall = far, _GROWTH * far, fall
        inner = path.last_inside()
        return _End(inner, inner, crossed=False, open=(g(inner) - centre) / unit > near / 2)

    def _constrained_maxima(
        self, g: _Constraints, starts: np.ndarray, targets: np.ndarray, widths: np.ndarray
    ) -> np.ndarray:
        """For each row, the maximum under the penalty. `widths` are the profile's own scales."""
        stiffness = _STIFFNESS / (self._n * widths**2)

        def penalised(at: np.ndarray, rows: np.ndarray) -> tuple[Real, Real, Real]:
            value, gradient, hessian = self._likelihood.with_derivatives(at)
            g_value, g_gradient, g_hessian = central_differences(
                lambda at: g(at, rows), at, self._scales(at)
            )
            miss, weight = g_value - targets[rows], stiffness[rows]
            outer_product = g_gradient[:, None] * g_gradient[:, :, None]
            return (
                value - weight * miss**2 / 2,
                gradient - (weight * miss)[:, None] * g_gradient,
                hessian - weight[:, None, None] * (miss[:, None, None] * g_hessian + outer_product),
            )

        def penalised_value(row: int, point: np.ndarray) -> float:
            at = space.parameters(point)[None]
            miss = g(at.T, np.array([row]))[0] - targets[row]
            return self._likelihood.values(at)[0] - stiffness[row] * miss**2 / 2

        space, rows = self._model.space, np.arange(len(starts))
        at = newton.maximise(penalised, space, starts, rows, steps=_NEWTON_STEPS).at
        if self._kinked:  # Newton's method stalls on a kink
            for row in range(len(starts)):
                start = space.coordinates(at[row])
                best = nelder_mead.maximise(partial(penalised_value, row), start, size=0.1)
                at[row] = space.parameters(best.point)
        return at

    def _log_likelihoods(self, at: np.ndarray) -> np.ndarray:
        """At each row of parameters, up to a constant."""
        return self._n * self._likelihood.values(at)

    def _scales(self, at: np.ndarray) -> np.ndarray:
        return np.maximum([self._model.scales(row) for row in at], self._least_scales)


class _Path:
    """The points of one side of a profile, by the distance of their target from the start.

    A point's *margin* is its log-likelihood less the threshold: positive inside the interval.
    `point_at(distance, near)` finds a point and its margin, starting from the parameters `near`.
    """

    def __init__(
        self,
        point_at: Callable[[float, np.ndarray], tuple[np.ndarray, float]],
        start: np.ndarray,
        margin: float,
    ) -> None:
        self._point_at = point_at
        self._points, self._margins = {0.0: start}, {0.0: max(margin, 1e-12)}

    def margin(self, distance: float) -> float:
        if distance not in self._points:
            near = self.last_inside(before=distance)
            self._points[distance], self._margins[distance] = self._point_at(distance, near)
        return self._margins[distance]

    def last_inside(self, before: float = np.inf) -> np.ndarray:
        inside = [known for known in self._points if known < before and self._margins[known] > 0]
        return self._points[max(inside)]

    def crossing(self, inside: float, outside: float, greatest_margin: float) -> np.ndarray:
        """The point between two distances at which the margin is 0."""
        from scipy.optimize import brentq

        def excess(distance: float) -> float:
            # The root of the deviance is nearly linear in the distance, unlike the margin.
            fall = max(greatest_margin - self.margin(distance), 0)
            return np.sqrt(fall) - np.sqrt(greatest_margin)

        distance = brentq(excess, inside, outside, xtol=1e-7, rtol=1e-7)
        self.margin(distance)
        return self._points[distance]


def _unconstrained(value: Real, floor: float, ceiling: float) -> Real:
    """The value on the scale of its Wald interval: itself, a log, or a logit."""
    if floor == -np.inf and ceiling == np.inf:
        return value
    above_floor = np.log(value - floor) if floor > -np.inf else 0
    below_ceiling = np.log(ceiling - value) if ceiling < np.inf else 0
    return above_floor - below_ceiling
