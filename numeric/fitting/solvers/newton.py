"""Newton's method in any number of parameters, from many starts at once.

Toward a boundary the height levels off while the steps stay long. At a peak the steps vanish.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from symloss.numeric.fitting.samples.inputs import Real
from symloss.numeric.fitting.samples.iteration import LAST_STEP, State, iterate
from symloss.numeric.fitting.solvers.ranges import Ranges

# (parameters, the sample that each row of them is for) -> heights, gradients and Hessians
Surface: TypeAlias = Callable[[np.ndarray, np.ndarray], tuple[Real, Real, Real]]

_STEPS = 400
_REACH = 2.0  # the longest move along one axis of the curvature
_CORRECTIONS = 2
_IDLE_STEPS = 6
_KNOWN = 0.25  # the distance from a peak within which no other is sought


class Ends(NamedTuple):
    """Where climbs ended, a row each."""

    at: np.ndarray
    height: np.ndarray
    found: np.ndarray  # at a peak
    level: np.ndarray  # on level ground
    known: np.ndarray  # near a peak that was known; any other climb has stalled
    curvature: np.ndarray  # the least, downwards
    drift: np.ndarray  # the direction of the last moves, in coordinates
    travel: np.ndarray  # from the start, in coordinates

    def take(self, rows: Any) -> "Ends":
        return Ends(*(column[rows] for column in self))

    def put(self, rows: Any, others: "Ends") -> None:
        for column, other in zip(self, others, strict=True):
            column[rows] = other


def climb(
    surface: Surface,
    ranges: Ranges,
    starts: np.ndarray,
    samples: np.ndarray,
    *,
    roots: bool = False,
    steps: int = _STEPS,
    peaks: np.ndarray | None = None,
) -> Ends:
    """Climb from each row of `starts`. Call it under `np.errstate(all="ignore")`.

    With `roots`, the height is minus a sum of squares, and only its zeros are peaks. A climb is
    given up once it makes for its row of `peaks`, which are known already.
    """
    # A curvature under `flat` is none, and nor is a gain under `flat + relative * |height|`.
    flat, relative = (1e-14, 1e-6) if roots else (1e-9, 0.0)
    count, k = starts.shape
    unit, identity = _units(surface, ranges, starts, samples), np.eye(k)
    seen = None if peaks is None else ranges.coordinates(peaks, unit)

    def step(rows: Any, state: State) -> tuple[State, State, Real]:
        point, best, least, move, trial, reach, misses, idle, drift, near = state
        at, slope, bend = ranges.parameters(trial, unit[rows])
        height, gradient, hessian = surface(at, samples[rows])
        hessian = hessian * slope[:, :, None] * slope[:, None]
        if not roots:
            hessian += identity * (gradient * bend)[:, None]
        usable = np.isfinite(height + hessian.sum(axis=(1, 2)))
        curvatures, axes = np.linalg.eigh(np.where(usable[:, None, None], -hessian, identity))
        slopes = ((gradient * slope)[:, None] @ axes)[:, 0]
        sizes = abs(curvatures)
        newton = slopes / (sizes + 1e-6 * flat)
        length, promise = abs(newton).max(axis=1), (slopes * newton).sum(axis=1)

        gain, lowest, scale = height - best, curvatures[:, 0], abs(height)
        rounding = 1e-14 * (1 + scale)
        better = usable & (gain >= -rounding)
        # Far out, rounding can pass for a slight curvature, but not for the same one twice.
        steady = (lowest > 1e5 * flat) | (abs(lowest - least) < 0.1 * lowest)
        curved = steady & (lowest > flat + 1e-14 * curvatures[:, -1])
        close = curved & (length < 1e-4)
        found = better & close & (promise < np.where(length < 10 * LAST_STEP, 1e-9, rounding))
        idle = np.where(better, (idle + 1) * (gain < flat + relative * scale), idle)
        level = better & ~found & (idle >= np.where(abs(lowest) > flat, _IDLE_STEPS, 2))

        # A step along a curved ridge falls off it: climb back across before taking a shorter one.
        across = ~better & usable & (misses < (_CORRECTIONS if k > 1 else 0))
        back = ~(better | across)
        reach = np.where(better & (misses == 0), np.minimum(2 * reach, _REACH), reach)
        if across.any():
            newton[across, sizes[across].argmin(axis=1)] = 0
        clipped = np.minimum(np.maximum(newton, -reach[:, None]), reach[:, None])
        onward = (axes @ clipped[:, :, None])[:, :, 0]
        # The memory of earlier moves fades with the distance, so a stall does not erase it.
        moved = trial - point
        heading = drift * np.exp(-1.5 * abs(moved).max(axis=1, keepdims=True)) + moved
        if better.all():
            point, best, least, near, drift = trial, height, lowest, close, heading
            move, trial, misses, stuck = onward, trial + onward, 0 * misses, back
        else:
            taken, undone = better[:, None], back[:, None]
            point, drift = np.where(taken, trial, point), np.where(taken, heading, drift)
            best, least = np.where(better, height, best), np.where(better, lowest, least)
            near = np.where(better, close, near)
            move = np.where(taken, onward, np.where(undone, move / 4, move))
            trial = np.where(undone, point + move, trial + onward)
            stride = abs(move).max(axis=1)
            reach, misses = np.where(back, stride, reach), (misses + 1) * across
            stuck = back & ~(stride > 1e-3 * LAST_STEP)
        # Next to a peak, only rounding can have stopped the climb.
        outcome = np.where(found[:, None], trial, point), best, found | stuck & near, level
        state = point, best, least, move, trial, reach, misses, idle, drift, near
        known = (
            np.zeros_like(back)
            if seen is None
            else better & (abs(trial - seen[rows]).max(axis=1) < _KNOWN)
        )
        return state, (*outcome, known, least, drift), found | level | stuck | known

    origin, zero, still = ranges.coordinates(starts, unit), np.zeros(count), np.zeros((count, k))
    state = origin, zero - np.inf, zero, still, origin, zero + _REACH, zero, zero, still, zero > 0
    point, height, found, level, known, curvature, drift = iterate(step, state, steps)
    at = ranges.parameters(point, unit)[0]
    return Ends(at, height, found, level, known, curvature, drift, point - origin)


def _units(surface: Surface, ranges: Ranges, starts: np.ndarray, samples: np.ndarray) -> Real:
    """For a parameter without an end, which may be in any unit, a change that matters."""
    if not ranges.endless.any():
        return np.ones_like(starts)
    _, gradient, hessian = surface(starts, samples)
    unit = np.maximum(abs(np.diagonal(hessian, axis1=1, axis2=2)), gradient**2) ** -0.5
    return np.where((unit > 0) & (unit < np.inf), unit, 1 + abs(starts))


def course(end: Ends, names: tuple[str, ...], ranges: Ranges) -> str:
    """Which parameters run where in one climb, as in "alpha tends to infinity"; or nothing."""
    pace = abs(end.drift) / abs(end.drift).max() if end.drift.any() else end.drift
    running = (pace > 2e-4) & (end.drift * end.travel > 0) & (abs(end.travel) > 1)
    limits = {
        names[index]: f"{ranges.end(index, end.drift[index]):g}".replace("inf", "infinity")
        for index in np.flatnonzero(running).tolist()
    }
    return in_words(
        [f"{name} {'to' if i else 'tends to'} {limits[name]}" for i, name in enumerate(limits)]
    )


def in_words(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
