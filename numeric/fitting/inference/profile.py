"""Profile-likelihood intervals, for a parameter or for any function of the parameters.

A point of the profile is the peak of the likelihood under a pull of the function toward a target.
Wherever the pull leaves it, no likelier point gives the function that value.
"""

from collections.abc import Callable
from functools import cache
from itertools import combinations
from operator import itemgetter
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.special import ndtri

from symloss.numeric.fitting.models.model import Model, Point
from symloss.numeric.fitting.samples.inputs import Real
from symloss.numeric.fitting.samples.sample import Sample
from symloss.numeric.fitting.solvers.newton import Ends, Surface, climb

Function: TypeAlias = Callable[[Point], Real]  # of parameters that may be arrays

_STEP = 1e-4  # of a parameter's scale, in differences
_PULL = 10.0  # as a multiple of the curvature of the profile
_GROWTH, _STRIDES = 1.7, 40
_QUADRATIC = 0.9  # of z, the least reach of a likelihood that has no ridge


def summit(model: Model, surface: Surface, at: Point) -> Ends:
    """The end of the climb from `at`."""
    with np.errstate(all="ignore"):
        return climb(surface, model.ranges, np.array([at]), np.zeros(1, int)).take(0)


def differences(function: Function, at: np.ndarray, scales: np.ndarray) -> tuple[Real, Real, Real]:
    """The value, gradient and Hessian at each row of `at`, from one call."""
    k, steps = at.shape[1], _STEP * scales
    points = at[:, None] + _stencil(k) * steps[:, None]
    values = function(np.moveaxis(points, -1, 0))
    middle, up, down = values[:, :1], values[:, 1 : k + 1], values[:, k + 1 : 2 * k + 1]
    bends = up + down - 2 * middle
    hessian = bends[:, :, None] * np.eye(k)
    for place, (i, j) in enumerate(combinations(range(k), 2)):
        both = values[:, 2 * (k + place) + 1 :][:, :2].sum(axis=1) - 2 * middle[:, 0]
        hessian[:, i, j] = hessian[:, j, i] = (both - bends[:, i] - bends[:, j]) / 2
    return middle[:, 0], (up - down) / (2 * steps), hessian / (steps[:, None] * steps[:, :, None])


@cache
def _stencil(k: int) -> np.ndarray:
    axes = np.eye(k)
    diagonals = [side * (one + other) for one, other in combinations(axes, 2) for side in (1, -1)]
    return np.array([np.zeros(k), *axes, *-axes, *diagonals])


class _End(NamedTuple):
    """Where a profile was left. If it neither crossed nor escaped, the search has stalled."""

    inner: np.ndarray  # the last point that the test accepts
    outer: np.ndarray
    crossed: bool  # the test's threshold, at `outer`
    escaped: bool  # the function runs on, while the likelihood is level


class Profile:
    """The likelihood of a sample around an estimate.

    Drops are measured from the estimate, so that an interval holds a robust one too.
    """

    def __init__(self, model: Model, sample: Sample, at: Point, covariance: np.ndarray) -> None:
        self._model, self._n, self._covariance = model, sample.n, covariance
        self._surface, self._at = model.surface(sample), np.array(at)
        self._kinked, self._peak = model.kinked(at), summit(model, self._surface, at)
        self._start = self._peak.at if self._peak.found else self._at
        self._known: dict[tuple[int, float], list[_End]] = {}
        errors = np.nan_to_num(np.sqrt(abs(np.diag(covariance))))
        # A parameter without an end may be 0, which tells nothing of its scale.
        self._least = np.where(model.ranges.endless, np.minimum(errors, 1.0), 0)

    @np.errstate(all="ignore")
    def interval(
        self, subject: int | Function, level: float, floor: float, ceiling: float
    ) -> tuple[float, float]:
        """The least and the greatest value that a likelihood-ratio test accepts, of the parameter
        with this index or of a function."""
        z = ndtri((1 + level) / 2)
        function = itemgetter(subject) if isinstance(subject, int) else subject

        def straightened(at: Point) -> Real:
            return _on_line(function(at), floor, ceiling)

        # Along a ridge a function can turn back, and be most extreme far from the peak.
        ridge = not isinstance(subject, int) and self.shortest_reach(z) < _QUADRATIC * z
        scouts = [end.inner for i in range(len(self._at) * ridge) for end in self._ends(i, z)]
        centre, found = straightened(self._start), []
        for place, (side, bound) in enumerate([(-1, floor), (1, ceiling)]):
            if isinstance(subject, int):
                end = self._ends(subject, z)[place]
            else:
                end = self._end(straightened, self._start, side, z)
            values = [function(end.outer) if end.crossed else bound]
            half = side * (_on_line(values[0], floor, ceiling) - centre) / 2
            for scout in scouts:
                if side * (straightened(scout) - centre) > half:
                    end = self._end(straightened, scout, side, z)
                    values += [function(scout), bound if end.escaped else function(end.outer)]
            found.append(float(side * np.nanmax(side * np.array(values))))
        return found[0], found[1]

    @np.errstate(all="ignore")
    def shortfall(self) -> float:
        """How far the log-likelihood at the estimate lies below the peak."""
        own, top = self._heights(np.array([self._at, self._start]))
        return float(self._n * (top - own))

    @np.errstate(all="ignore")
    def shortest_reach(self, z: float) -> float:
        """The least root of the deviance at z standard errors from the peak in one parameter.

        It is z for the quadratic likelihood that Wald intervals assume, and 0 without a peak.
        """
        if self._kinked or not self._peak.found:
            return z if self._kinked else 0.0
        peak, ranges, k = self._peak.at[None], self._model.ranges, len(self._at)
        own, sides = np.tile(np.arange(k), 2), np.repeat([-1, 1], k)

        def straightened(at: Point, rows: np.ndarray) -> Real:
            lines = np.array(list(map(_on_line, at, ranges.low, ranges.high)))
            return lines[own[rows], np.arange(len(rows))]

        rows, starts = np.arange(2 * k), np.repeat(peak, 2 * k, axis=0)
        centres, slopes, _ = differences(
            lambda at: straightened(at, rows), starts, self._scales(starts)
        )
        covariance = np.linalg.inv(-self._n * self._surface(peak, np.zeros(1, int))[2][0])
        errors = np.sqrt(np.einsum("ri,ij,rj->r", slopes, covariance, slopes))
        targets = centres + sides * z * errors * (1 + 1 / _PULL)
        at = self._pulled(straightened, starts, targets, errors)
        drops = self._n * (self._peak.height - self._heights(at))
        reached = abs(straightened(at.T, rows) - centres) / errors
        return float(np.nan_to_num(z * np.sqrt(2 * drops) / reached).min())

    def _ends(self, index: int, z: float) -> list[_End]:
        """Of one parameter."""
        ranges = self._model.ranges

        def straightened(at: Point) -> Real:
            return _on_line(at[index], ranges.low[index], ranges.high[index])

        if (index, z) not in self._known:
            self._known[index, z] = [self._end(straightened, self._start, s, z) for s in (-1, 1)]
        return self._known[index, z]

    def _end(self, function: Function, start: np.ndarray, side: int, z: float) -> _End:
        """Follow the profile from `start` until it has fallen by z^2 / 2, or levels off."""
        from scipy.optimize import brentq

        scales = self._scales(start[None])
        centre, slopes, _ = (one[0] for one in differences(function, start[None], scales))
        error = np.sqrt(abs(slopes @ self._covariance @ slopes))
        # Where the standard error is vast, it says little of where the profile falls.
        stride = side * np.fmin(error, abs(slopes * scales).max() / 2)
        own, top, first = self._n * self._heights(np.array([self._at, self._start, start]))
        least = own - z * z / 2
        points, margins = {0.0: start}, {0.0: max(first - least, 1e-12)}

        def margin(distance: float) -> float:
            if distance not in points:
                inner = max(each for each in points if each < distance and margins[each] > 0)
                target, width = np.array([[centre + distance * stride], [stride]])
                at = self._pulled(lambda at, _: function(at), points[inner][None], target, width)
                points[distance], margins[distance] = at[0], self._n * self._heights(at)[0] - least
            return margins[distance]

        def root(distance: float) -> float:
            """The margin on the scale of the deviance's root, on which it is nearly straight."""
            return np.sqrt(max(top - least - margin(distance), 0)) - np.sqrt(top - least)

        near, far, last = 0.0, 1.3 * z, 0.0
        for count in range(_STRIDES):
            if crossed := margin(far) <= 0:
                far = brentq(root, near, far, xtol=1e-7, rtol=1e-7)
                margin(far)
                break
            drop = abs(margin(near) - margin(far))
            # The comparison is so written that a NaN ends the search too.
            if count > 1 and not (drop > last or 10 * drop >= margin(far)):
                break
            near, far, last = far, _GROWTH * far, drop
        inner = points[max(each for each in points if margins[each] > 0)]
        escaped = not crossed and (function(inner) - centre) / stride > near / 2
        return _End(inner, points[far] if crossed else inner, crossed, escaped)

    def _pulled(
        self,
        function: Callable[[Point, np.ndarray], Real],
        starts: np.ndarray,
        targets: np.ndarray,
        widths: np.ndarray,
    ) -> np.ndarray:
        """For each row, the peak under a pull toward its target."""
        stiffness = _PULL / (self._n * widths**2)

        def surface(at: np.ndarray, rows: np.ndarray) -> tuple[Real, Real, Real]:
            height, gradient, hessian = self._surface(at, 0 * rows)
            value, slopes, bends = differences(lambda at: function(at, rows), at, self._scales(at))
            gap, own = value - targets[rows], stiffness[rows]
            bends = gap[:, None, None] * bends + slopes[:, None] * slopes[:, :, None]
            return (
                height - own * gap**2 / 2,
                gradient - (own * gap)[:, None] * slopes,
                hessian - own[:, None, None] * bends,
            )

        ranges, rows = self._model.ranges, np.arange(len(starts))
        at = climb(surface, ranges, starts, rows, steps=100).at
        for row in rows[:, None] if self._kinked else ():
            from scipy.optimize import minimize

            def loss(point: np.ndarray, row: np.ndarray = row) -> float:
                height = surface(ranges.parameters(point)[0][None], row)[0][0]
                return -height if np.isfinite(height) else np.inf

            # Newton's method stalls on a kink.
            found = minimize(loss, ranges.coordinates(at[row[0]]), method="Nelder-Mead", tol=1e-6)
            at[row] = ranges.parameters(found.x)[0]
        return at

    def _heights(self, at: np.ndarray) -> np.ndarray:
        return self._surface(at, np.zeros(len(at), int))[0]

    def _scales(self, at: np.ndarray) -> np.ndarray:
        return np.maximum([self._model.scales(row) for row in at], self._least)


def _on_line(value: Real, floor: float, ceiling: float) -> Real:
    """The value on the scale of its Wald interval."""
    if floor == -np.inf and ceiling == np.inf:
        return value
    above = np.log(value - floor) if floor > -np.inf else 0
    return above - (np.log(ceiling - value) if ceiling < np.inf else 0)
