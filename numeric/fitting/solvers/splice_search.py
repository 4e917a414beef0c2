"""Finding the local maxima of a composite likelihood, of which there are often several."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import optimize

from symloss.numeric.fitting.samples.sample import Sample
from symloss.numeric.fitting.solvers.composite_likelihood import (
    ALPHA,
    SPLICE,
    TAIL_SCALE,
    CompositeLikelihood,
)

# Two values of the NLL that differ by less are the same.
SAME_NLL = 1e-5
_GRID = 24
_NEWTON_STEPS = 8
# A coordinate with a larger standard error may be drifting to its bound.
_LOOSE = 3.0
_DRIFT = 0.05


class Peak(NamedTuple):
    nll: float
    point: np.ndarray


class Search:
    """The search region: x0 within the range of the claims, the rest within very wide bounds."""

    def __init__(self, likelihood: CompositeLikelihood) -> None:
        self.exact, self.quick = likelihood, likelihood.condensed()
        sample = likelihood.sample
        if sample.plain:
            self._inside, x = sample.exact, sample.x
        else:
            ends = np.unique(sample.rows.take(sample.rows.weight > 0)[:2])
            x = ends[np.isfinite(ends)]
            rows = sample.rows.take(sample.rows.upper < np.inf)
            inside = Sample.of_rows(rows, sample.policy.take(sample.rows.upper < np.inf))
            self._inside = np.sort(
                np.append(inside.quantiles(np.arange(0.5, 999) / 999), x[[0, -1]])
            )
        self.centre, self.spread = self._inside.mean(), self._inside.std()
        narrow = min(1, self.spread)
        # LNPaI needs x0 > 0, which only a negative shift leaves open.
        floor = np.log(max(0, -likelihood.shift))
        first = sample.t.min() if sample.t.min() > floor else x[x > floor][0]
        bounds = np.log([(1e-4 * narrow, 25), (1, 1), (1e-4, 1e5 / narrow), (1e-7 * narrow, 1e4)])
        bounds[SPLICE] = first, x[-1]
        # The tail of LNPaI is not shifted, so its alpha grows with the shift.
        self.stretch = 1.0
        if likelihood.size <= TAIL_SCALE:
            self.stretch += max(0, likelihood.shift) / np.exp(self.centre)
        bounds[ALPHA, 1] += np.log(self.stretch)
        self.lower, self.upper = bounds[: likelihood.size].T
        anywhere = {"sigma": 1, "x0": likelihood.shift + 1, "alpha": 1} | dict(likelihood.held)
        held = likelihood.point(anywhere["sigma"], anywhere["x0"], anywhere["alpha"])
        for ends in self.lower, self.upper:
            ends[~likelihood.free] = np.append(held, 0)[: likelihood.size][~likelihood.free]

    def everywhere(self) -> list[Peak]:
        """The distinct maxima reached from the ridges along the splice point, best first."""
        peaks: list[Peak] = []
        for start in self._ridge_tops():
            peak = self._climb(start.point)
            if all(abs(peak.nll - known.nll) > SAME_NLL for known in peaks):
                peaks.append(peak)
        found = [self._refine(end) for peak in peaks for end in self._followed(peak)]
        found.sort(key=lambda peak: peak.nll)
        gaps = np.diff([peak.nll for peak in found], prepend=-np.inf)
        return [peak for peak, gap in zip(found, gaps, strict=True) if gap > 10 * SAME_NLL]

    def near(self, point: np.ndarray) -> Peak:
        """The maximum reached by climbing from `point`."""
        return self._refine(self._followed(self._climb(point))[0])

    def sides(self, point: np.ndarray) -> np.ndarray:
        """-1 for each coordinate at its lower bound, 1 at its upper bound, 0 inside or held."""
        return (point >= self.upper - 1e-9).astype(int) - (point <= self.lower + 1e-9)

    def _inner(self, point: np.ndarray) -> np.ndarray:
        return (self.sides(point) == 0) & self.exact.free

    def _ridge_tops(self) -> Iterator[Peak]:
        """At one splice point there can be several maxima, so the grid is walked in three ways."""
        grid = self._grid()
        fresh = [min((self._at(s, start) for start in self._starts(s)), key=_nll) for s in grid]
        ridges = [fresh]
        for order in (slice(None), slice(None, None, -1)):
            ridge = fresh[order][:1]
            for splice, rival in zip(grid[order][1:], fresh[order][1:], strict=True):
                ridge.append(min(self._at(splice, ridge[-1].point), rival, key=_nll))
            ridges.append(ridge[order])
        seen = set()
        for ridge in ridges:
            heights = np.array([np.inf, *map(_nll, ridge), np.inf])
            for index, peak in enumerate(ridge):
                key = index, round(peak.nll, 2)
                if peak.nll <= heights[index : index + 3].min() and key not in seen:
                    seen.add(key)
                    yield peak

    def _grid(self) -> np.ndarray:
        """Splice points evenly spaced in the logs, and in the ranks with more at both ends."""
        lower, upper = self.lower[SPLICE], self.upper[SPLICE]
        levels = np.sin(np.linspace(0, np.pi / 2, _GRID)) ** 2
        by_rank = self._inside[(levels * (len(self._inside) - 1)).astype(int)]
        return np.unique(np.clip([*np.linspace(lower, upper, _GRID), *by_rank], lower, upper))

    def _starts(self, splice: float) -> Iterator[np.ndarray]:
        """The sample's own lognormal as the body, then a narrow body that peaks near the splice."""
        above_centre = (splice - self.centre) / self.spread
        wide = self.spread, max(above_centre, 0.5) / self.spread
        for sigma, alpha in wide, (self.spread / 8, 1 / self.spread):
            steepness, rho = (alpha + 1) * self.stretch - 1, 1 / (alpha + 1)
            point = np.array([np.log(sigma), splice, np.log(steepness), np.log(rho)])
            yield point[: self.exact.size]

    def _at(self, splice: float, start: np.ndarray) -> Peak:
        return self._climb(start, {SPLICE: splice}, tolerance=1e-4)

    def _climb(
        self, start: np.ndarray, fixed: dict[int, float] | None = None, tolerance: float = 1e-9
    ) -> Peak:
        lower, upper = self.lower.copy(), self.upper.copy()
        for index, value in (fixed or {}).items():
            lower[index] = upper[index] = value
        start = np.clip(start, lower, upper)
        origin, slope = self.quick(start)
        if origin == np.inf or (lower == upper).all():
            return Peak(origin, start)
        # In this unit the first step is at most 1, however many claims there are.
        n = self.exact.sample.n
        unit = max(n, *np.abs(slope))

        def objective(point: np.ndarray) -> tuple[float, np.ndarray]:
            nll, gradient = self.quick(point)
            # The line search gives up at an infinite value, but backs away from a mild one.
            return 1.0 if nll == np.inf else (nll - origin) / unit, gradient / unit

        options = {"ftol": tolerance**1.6 * n / unit, "gtol": tolerance * n / unit, "maxfun": 600}
        bounds = optimize.Bounds(lower, upper)
        result = optimize.minimize(
            objective, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
        return Peak(self.quick(result.x)[0], result.x)

    def _followed(self, peak: Peak) -> list[Peak]:
        """`peak`, or the bound that it drifts to; then any better maximum met on the way.

        A likelihood that rises for ever gets flat, and an optimiser stops on it at random.
        """
        others = []
        for index in np.flatnonzero(self._loose(peak.point)):
            held = {int(i): peak.point[i] for i in np.flatnonzero(self.sides(peak.point))}
            for bound in sorted(
                (self.lower[index], self.upper[index]), key=lambda at: abs(at - peak.point[index])
            ):
                end = self._climb(peak.point, held | {int(index): bound})
                if end.nll < peak.nll - _DRIFT:
                    others.append(self._climb(end.point))
                elif end.nll < peak.nll + SAME_NLL:
                    peak = end
                    break
        return [peak, *others]

    def _loose(self, point: np.ndarray) -> np.ndarray:
        free = self._inner(point)
        curvatures, axes = np.linalg.eigh(self.quick.hessian(point)[np.ix_(free, free)])
        loose = np.zeros_like(free)
        loose[free] = axes**2 @ (1 / np.maximum(curvatures, 1e-9)) > _LOOSE**2
        return loose

    def _refine(self, peak: Peak) -> Peak:
        """Newton's method on the whole sample, for the coordinates that are inside."""
        point, free = peak.point, self._inner(peak.point)
        nll, gradient = self.exact(point)
        inverse = np.linalg.pinv(self.quick.hessian(point)[np.ix_(free, free)], rcond=1e-12)
        for _ in range(_NEWTON_STEPS):
            step = np.zeros_like(point)
            step[free] = -inverse @ gradient[free]
            if -step @ gradient < 1e-10:
                break
            moved = np.clip(point + step, self.lower, self.upper)
            moved_nll, moved_gradient = self.exact(moved)
            if moved_nll > nll:
                break
            point, nll, gradient = moved, moved_nll, moved_gradient
        return Peak(float(nll), point)


def _nll(peak: Peak) -> float:
    return peak.nll
