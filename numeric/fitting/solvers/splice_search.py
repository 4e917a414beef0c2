"""The search for the local maxima of a composite likelihood, of which there are often several.

The model has a lognormal body below the splice point x0, and a Pareto tail above it. The search
minimises the negative log-likelihood (NLL) in the coordinates of `splice_objective.py`, within a
box. The splice point x0 stays within the range of the claims, and the other bounds are very wide.
Unlike the general optimiser, it can therefore return an optimum that lies on a bound.

1. Profile the NLL over a grid of splice points, by L-BFGS-B in the other coordinates.
2. From each local minimum of that profile, minimise again with x0 free.
3. Where the NLL is nearly flat in a coordinate, see whether it falls all the way to a bound.
4. Finish each optimum by Newton's method.

Only the last step uses every claim; the others use a condensed sample, which is a few weighted
points with nearly the same likelihood. Call the search under `np.errstate(all="ignore")`.
"""

from collections.abc import Iterator, Mapping
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from symloss.numeric.fitting.samples.sample import Sample
from symloss.numeric.fitting.solvers.likelihood import Likelihood
from symloss.numeric.fitting.solvers.splice_objective import (
    ALPHA,
    SPLICE,
    TAIL_SCALE,
    SpliceCoordinates,
    SpliceObjective,
)

_CONDENSED_POINTS = 800
_GRID_POINTS = 24  # evenly spaced in log x0, and as many again by the ranks of the claims
_NEWTON_STEPS = 8
_SAME_NLL = 1e-5  # two optima whose NLLs differ by less are the same
_OTHER_NLL = 0.05  # a fall of the NLL by more than this on the way to a bound is another optimum
_VAGUE_ERROR = 3.0  # a coordinate with a larger standard error may be drifting to a bound

_by_nll = attrgetter("nll")


class Minimum(NamedTuple):
    nll: float
    point: np.ndarray  # in coordinates


class SpliceSearch:
    """The search for one sample. `held` maps the name of each held parameter to its value."""

    def __init__(self, likelihood: Likelihood, sample: Sample, held: Mapping[str, float]) -> None:
        self.coordinates = SpliceCoordinates(sample.policy.shift)
        self._exact = SpliceObjective(likelihood, self.coordinates)
        self._condensed = SpliceObjective(likelihood.condensed(_CONDENSED_POINTS), self.coordinates)
        self._n, self._free = sample.n, likelihood.free
        self._typical_x, known_x = _values_of_x(sample)
        self._centre, self._spread = self._typical_x.mean(), self._typical_x.std()
        # The tail of lnpai is not shifted, so its alpha grows with the shift, by about this factor.
        self._alpha_factor = 1.0
        if len(self._free) <= TAIL_SCALE:
            self._alpha_factor += max(0, sample.policy.shift) / np.exp(self._centre)
        self._lower, self._upper = self._box(sample, known_x, held)

    def all_optima(self) -> list[Minimum]:
        """The distinct optima that the whole search finds, best first."""
        distinct: list[Minimum] = []
        for start in self._profile_minima():
            minimum = self._minimise(start.point)
            if all(abs(minimum.nll - known.nll) > _SAME_NLL for known in distinct):
                distinct.append(minimum)
        optima = [self._polish(end) for minimum in distinct for end in self._try_bounds(minimum)]
        optima.sort(key=_by_nll)
        gaps = np.diff([optimum.nll for optimum in optima], prepend=-np.inf)
        return [optimum for optimum, gap in zip(optima, gaps, strict=True) if gap > 10 * _SAME_NLL]

    def optimum_near(self, point: np.ndarray) -> Minimum:
        """The optimum that a local search from `point` reaches."""
        return self._polish(self._try_bounds(self._minimise(point))[0])

    def sides(self, point: np.ndarray) -> np.ndarray:
        """For each coordinate, -1 at its lower bound, 1 at its upper one, 0 inside or if held."""
        return (point >= self._upper - 1e-9).astype(int) - (point <= self._lower + 1e-9)

    def _box(
        self, sample: Sample, known_x: np.ndarray, held: Mapping[str, float]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The lower and the upper bounds of the coordinates. They are equal for a held one."""
        shift, narrow = sample.policy.shift, min(1, self._spread)
        bounds = np.log([(1e-4 * narrow, 25), (1, 1), (1e-4, 1e5 / narrow), (1e-7 * narrow, 1e4)])
        bounds[ALPHA, 1] += np.log(self._alpha_factor)
        # lnpai needs x0 > 0, which only a negative shift leaves in doubt.
        floor, deductible = np.log(max(0, -shift)), sample.t.min()
        bounds[SPLICE] = (
            deductible if deductible > floor else known_x[known_x > floor][0],
            known_x[-1],
        )
        bounds = bounds[: len(self._free)]

        values = [held.get("sigma", 1), held.get("x0", shift + 1), held.get("alpha", 1)]
        # A held lam has no fixed coordinate, and the objective ignores the 0 that stands for it.
        held_point = np.append(self.coordinates.point(np.array(values)), 0)[: len(self._free)]
        bounds[~self._free] = held_point[~self._free, None]
        return bounds[:, 0], bounds[:, 1]

    # Step 1

    def _profile_minima(self) -> Iterator[Minimum]:
        """The local minima of the profile over the grid.

        There can be several optima at one splice point, so the profile is traced three times: from
        fresh starts, and by continuation up the grid and down it.
        """
        grid = self._grid()
        fresh = [
            min(
                (self._with_splice_at(splice, start) for start in self._starts(splice)), key=_by_nll
            )
            for splice in grid
        ]
        upward = self._continuation(grid, fresh)
        downward = self._continuation(grid[::-1], fresh[::-1])[::-1]
        seen = set()
        for profile in fresh, upward, downward:
            padded = np.array([np.inf, *map(_by_nll, profile), np.inf])
            for index, minimum in enumerate(profile):
                key = index, round(minimum.nll, 2)
                if minimum.nll <= padded[index : index + 3].min() and key not in seen:
                    seen.add(key)
                    yield minimum

    def _continuation(self, grid: np.ndarray, fresh: list[Minimum]) -> list[Minimum]:
        """The profile with each point started from the last one, unless the fresh one is better."""
        profile = fresh[:1]
        for splice, rival in zip(grid[1:], fresh[1:], strict=True):
            profile.append(min(self._with_splice_at(splice, profile[-1].point), rival, key=_by_nll))
        return profile

    def _grid(self) -> np.ndarray:
        """Splice points evenly spaced in the logs, and in the ranks with more at both ends."""
        lower, upper = self._lower[SPLICE], self._upper[SPLICE]
        levels = np.sin(np.linspace(0, np.pi / 2, _GRID_POINTS)) ** 2
        by_rank = self._typical_x[(levels * (len(self._typical_x) - 1)).astype(int)]
        evenly = np.linspace(lower, upper, _GRID_POINTS)
        return np.unique(np.clip([*evenly, *by_rank], lower, upper))

    def _starts(self, splice: float) -> Iterator[np.ndarray]:
        """The sample's own lognormal as the body, then a narrow body that peaks near the splice."""
        z = (splice - self._centre) / self._spread
        wide = self._spread, max(z, 0.5) / self._spread
        narrow = self._spread / 8, 1 / self._spread
        for sigma, alpha in wide, narrow:
            shifted_alpha, rho = (alpha + 1) * self._alpha_factor - 1, 1 / (alpha + 1)
            point = np.array([np.log(sigma), splice, np.log(shifted_alpha), np.log(rho)])
            yield point[: len(self._free)]

    def _with_splice_at(self, splice: float, start: np.ndarray) -> Minimum:
        return self._minimise(start, {SPLICE: splice}, tolerance=1e-4)

    # Step 2

    def _minimise(
        self, start: np.ndarray, fixed: dict[int, float] | None = None, tolerance: float = 1e-9
    ) -> Minimum:
        """One run of L-BFGS-B. `fixed` maps indexes of coordinates to the values that they keep."""
        from scipy import optimize

        lower, upper = self._lower.copy(), self._upper.copy()
        for index, value in (fixed or {}).items():
            lower[index] = upper[index] = value
        start = np.clip(start, lower, upper)
        first_nll, first_gradient = self._condensed(start)
        if first_nll == np.inf or (lower == upper).all():
            return Minimum(first_nll, start)
        # In this unit the first step is at most 1, however many claims there are.
        unit = max(self._n, *np.abs(first_gradient))
        # The optimiser begins at the start and ends at a point that it has tried.
        evaluated = {start.tobytes(): (first_nll, first_gradient)}

        def evaluate(point: np.ndarray) -> tuple[float, np.ndarray]:
            if (key := point.tobytes()) not in evaluated:
                evaluated[key] = self._condensed(point)
            return evaluated[key]

        def scaled(point: np.ndarray) -> tuple[float, np.ndarray]:
            nll, gradient = evaluate(point)
            # The line search gives up at an infinite value, but backs away from a mild one.
            return 1.0 if nll == np.inf else (nll - first_nll) / unit, gradient / unit

        per_claim = self._n / unit
        options = {"ftol": tolerance**1.6 * per_claim, "gtol": tolerance * per_claim, "maxfun": 600}
        bounds = optimize.Bounds(lower, upper)
        result = optimize.minimize(
            scaled, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
        return Minimum(evaluate(result.x)[0], result.x)

    # Step 3

    def _try_bounds(self, minimum: Minimum) -> list[Minimum]:
        """`minimum`, or the bound that it drifts to; then any better optimum met on the way.

        An NLL that falls for ever gets flat, and an optimiser stops on it at an arbitrary point.
        """
        others = []
        for index in np.flatnonzero(self._vague(minimum.point)).tolist():
            point = minimum.point
            on_bounds = {i: point[i] for i in np.flatnonzero(self.sides(point)).tolist()}
            bounds = np.array([self._lower[index], self._upper[index]])
            for bound in bounds[np.argsort(abs(bounds - point[index]), kind="stable")]:
                on_bound = self._minimise(point, on_bounds | {index: bound})
                if on_bound.nll < minimum.nll - _OTHER_NLL:
                    others.append(self._minimise(on_bound.point))
                elif on_bound.nll < minimum.nll + _SAME_NLL:
                    minimum = on_bound
                    break
        return [minimum, *others]

    def _vague(self, point: np.ndarray) -> np.ndarray:
        """Which of the coordinates inside their bounds have very large standard errors."""
        inside = self._inside(point)
        curvatures, vectors = np.linalg.eigh(self._condensed.hessian(point)[np.ix_(inside, inside)])
        vague = np.zeros_like(inside)
        vague[inside] = vectors**2 @ (1 / np.maximum(curvatures, 1e-9)) > _VAGUE_ERROR**2
        return vague

    def _inside(self, point: np.ndarray) -> np.ndarray:
        return (self.sides(point) == 0) & self._free

    # Step 4

    def _polish(self, minimum: Minimum) -> Minimum:
        """Newton steps on every claim, with the Hessian of the condensed sample."""
        point, inside = minimum.point, self._inside(minimum.point)
        nll, gradient = self._exact(point)
        hessian = self._condensed.hessian(point)[np.ix_(inside, inside)]
        inverse = np.linalg.pinv(hessian, rcond=1e-12)
        for _ in range(_NEWTON_STEPS):
            step = np.zeros_like(point)
            step[inside] = -inverse @ gradient[inside]
            if -step @ gradient < 1e-10:  # twice the fall of the NLL that the step promises
                break
            trial = np.clip(point + step, self._lower, self._upper)
            trial_nll, trial_gradient = self._exact(trial)
            if trial_nll > nll:
                break
            point, nll, gradient = trial, trial_nll, trial_gradient
        return Minimum(float(nll), point)


def _values_of_x(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """Two sorted arrays of X = log(loss - shift).

    The first is spread as the uncensored claims are. The second has every finite value of a claim,
    and every finite end of an interval.
    """
    if sample.plain:
        return sample.exact, sample.x
    rows = sample.rows.take(sample.rows.weight > 0)
    ends = np.unique([rows.lower, rows.upper])
    known = ends[np.isfinite(ends)]
    bounded = sample.rows.upper < np.inf
    uncensored = Sample.of_rows(sample.rows.take(bounded), sample.policy.take(bounded))
    quantiles = uncensored.quantiles(np.arange(0.5, 999) / 999)
    return np.sort(np.append(quantiles, known[[0, -1]])), known
