"""Maximisation by a damped Newton method, from many starting points at once.

Each starting point begins a *run*, and every array here has one row for each run. The runs move in
unconstrained *coordinates*, such as the log of a positive parameter, which a `ParameterSpace` maps
to the parameters. A step divides the gradient by the absolute eigenvalues of the Hessian (the
saddle-free Newton method), so it points uphill even where the objective is not concave. It is
clipped to a trust radius.

A step fails if it lowers the objective. It may only have left a curved ridge, so it first gets up
to two *corrections*: Newton steps from where it landed, in all directions but the flattest. If
these fail too, the step is cut to a quarter.

A run has converged when its step tends to zero. If the objective stops improving while the steps
stay large, the run is on a *plateau*, and the supremum is taken to lie on the boundary. A run that
does neither has *stalled*: its step has been cut to nothing, as happens at a kink. Lengths are
compared with `LAST_STEP`, a Newton step so short that the next would be lost in rounding.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from symloss.numeric.fitting.samples.inputs import Real
from symloss.numeric.fitting.samples.iteration import LAST_STEP, State, iterate
from symloss.numeric.fitting.solvers.parameter_space import ParameterSpace

# (rows of parameters, the index of the sample that each is for) -> values, gradients and Hessians
Objective: TypeAlias = Callable[[np.ndarray, np.ndarray], tuple[Real, Real, Real]]

_MOST_STEPS = 400
_LARGEST_RADIUS = 2.0  # the longest step along one eigenvector of the Hessian
_MOST_CORRECTIONS = 2  # steps back onto a curved ridge, before a step is shortened
_IDLE_STEPS = 6  # steps without gain that show a plateau; 2 do where there is no curvature either
_SMALL_STEP = 1e-4  # a Newton step this short, where the objective is concave, nears a maximum
_SAME_MAXIMUM = 0.25  # the distance from a known maximum within which no other is sought
_ROUNDING = 1e-14  # the relative error of the objective and its derivatives


class NewtonResult(NamedTuple):
    """Where each run ended."""

    at: np.ndarray  # the parameters
    objective: np.ndarray
    converged: np.ndarray
    on_plateau: np.ndarray
    duplicate: np.ndarray  # it was stopped near a maximum that was known already
    curvature: np.ndarray  # the least eigenvalue of minus the Hessian, in coordinates
    direction: np.ndarray  # of the last steps, in coordinates
    displacement: np.ndarray  # from the start, in coordinates

    def take(self, rows: Any) -> "NewtonResult":
        return NewtonResult(*(column[rows] for column in self))

    def put(self, rows: Any, others: "NewtonResult") -> None:
        """Overwrite these rows with `others`."""
        for column, other in zip(self, others, strict=True):
            column[rows] = other

    def limits(self, space: ParameterSpace) -> dict[int, float]:
        """For a single run: the index of each parameter that heads for a bound, and that bound."""
        # Such a parameter has a share in the last steps, is still moving away from its start, and
        # has come more than 1 from it in coordinates.
        speed = abs(self.direction)
        heading = (
            (speed > 2e-4 * speed.max())
            & (self.direction * self.displacement > 0)
            & (abs(self.displacement) > 1)
        )
        return {i: space.limit(i, self.direction[i]) for i in np.flatnonzero(heading).tolist()}


def maximise(
    objective: Objective,
    space: ParameterSpace,
    starts: np.ndarray,
    samples: np.ndarray | None = None,
    *,
    least_squares: bool = False,
    steps: int = _MOST_STEPS,
    known_maxima: np.ndarray | None = None,
) -> NewtonResult:
    """Run Newton's method from each row of `starts`. Call it under `np.errstate(all="ignore")`.

    `samples` is passed on to the objective, and says which sample each run is for. With
    `least_squares`, the objective is minus a sum of squares with its Gauss-Newton Hessian, and a
    run converges only at a zero. A run is stopped once it nears its row of `known_maxima`.
    """
    if samples is None:
        samples = np.zeros(len(starts), int)
    unit = _units(objective, space, starts, samples)
    known = None if known_maxima is None else space.coordinates(known_maxima, unit)
    method = _DampedNewton(objective, space, samples, unit, least_squares, known)
    origin = space.coordinates(starts, unit)
    point, *outcome = iterate(method.step, _Runs.starting_at(origin), steps)
    return NewtonResult._make([space.parameters(point, unit), *outcome, point - origin])


def _units(
    objective: Objective, space: ParameterSpace, starts: np.ndarray, samples: np.ndarray
) -> np.ndarray:
    """The scale of each parameter: a change in it that moves the objective by about 1.

    Only an unbounded parameter p uses it. Its coordinate is asinh(p / unit), so that the steps do
    not depend on whether p is in dollars or in millions.
    """
    if not space.unbounded.any():
        return np.ones_like(starts)
    _, gradient, hessian = objective(starts, samples)
    unit = np.maximum(abs(np.diagonal(hessian, axis1=1, axis2=2)), gradient**2) ** -0.5
    return np.where((unit > 0) & (unit < np.inf), unit, 1 + abs(starts))


class _Runs(NamedTuple):
    """The state of the runs that have not ended. Points and steps are in coordinates."""

    point: np.ndarray  # the last one that was accepted
    value: np.ndarray  # of the objective there
    curvature: np.ndarray  # there
    near_maximum: np.ndarray  # whether the Newton step there was small
    step: np.ndarray  # from `point`, before any correction
    trial: np.ndarray  # the point to evaluate next
    radius: np.ndarray  # the trust radius
    corrections: np.ndarray  # how many the current step has had
    idle_steps: np.ndarray  # accepted steps in a row that gained next to nothing
    direction: np.ndarray  # a sum of the accepted steps, in which old ones fade

    @classmethod
    def starting_at(cls, origin: np.ndarray) -> "_Runs":
        zeros, no_step = np.zeros(len(origin)), np.zeros_like(origin)
        return cls(
            point=origin,
            value=zeros - np.inf,
            curvature=zeros,
            near_maximum=zeros > 0,
            step=no_step,
            trial=origin,
            radius=zeros + _LARGEST_RADIUS,
            corrections=zeros,
            idle_steps=zeros,
            direction=no_step,
        )


class _Quadratic(NamedTuple):
    """The quadratic approximation at each trial point, along the eigenvectors of the Hessian."""

    value: np.ndarray
    finite: np.ndarray
    curvatures: np.ndarray  # the eigenvalues of minus the Hessian, ascending
    eigenvectors: np.ndarray
    gradient: np.ndarray
    newton_step: np.ndarray

    def clipped_step(self, radius: np.ndarray, correcting: np.ndarray) -> np.ndarray:
        """The step in coordinates. A correction leaves out the flattest direction, the ridge."""
        step = np.minimum(np.maximum(self.newton_step, -radius[:, None]), radius[:, None])
        if correcting.any():
            step[correcting, abs(self.curvatures[correcting]).argmin(axis=1)] = 0
        return (self.eigenvectors @ step[:, :, None])[:, :, 0]


@dataclass
class _DampedNewton:
    """One iteration of the method, in the form that `iterate` repeats."""

    objective: Objective
    space: ParameterSpace
    samples: np.ndarray
    unit: np.ndarray
    least_squares: bool
    known_maxima: np.ndarray | None  # in coordinates

    def __post_init__(self) -> None:
        # A curvature below `flat` counts as none, and so does a gain below
        # `flat + relative_gain * |objective|`.
        self.flat = 1e-14 if self.least_squares else 1e-9
        self.relative_gain = 1e-6 if self.least_squares else 0.0
        self.identity = np.eye(self.unit.shape[1])

    def step(self, rows: np.ndarray, state: State) -> tuple[State, State, Real]:
        """Evaluate the trial points. Return the next state, the outcome, and which runs end.

        `rows` indexes the runs that have not ended, and `state` holds their `_Runs`. The outcome is
        the fields of `NewtonResult` up to `direction`, with the point still in coordinates.
        """
        runs = _Runs._make(state)
        local = self._quadratic(runs.trial, rows)
        gain, size = local.value - runs.value, abs(local.value)
        rounding = _ROUNDING * (1 + size)
        accepted = local.finite & (gain >= -rounding)

        near_maximum, converged = self._convergence(runs, local, rounding)
        converged &= accepted
        idle = gain < self.flat + self.relative_gain * size
        # An accepted step adds 1 to the count if it was idle, and otherwise resets it to 0.
        idle_steps = np.where(accepted, (runs.idle_steps + 1) * idle, runs.idle_steps)
        patience = np.where(abs(local.curvatures[:, 0]) > self.flat, _IDLE_STEPS, 2)
        on_plateau = accepted & ~converged & (idle_steps >= patience)
        duplicate = np.zeros_like(accepted)
        if self.known_maxima is not None:
            distance = abs(runs.trial - self.known_maxima[rows]).max(axis=1)
            duplicate = accepted & (distance < _SAME_MAXIMUM)

        runs, stalled = self._advance(runs, local, accepted, near_maximum, idle_steps)
        outcome = (
            np.where(converged[:, None], runs.trial, runs.point),
            runs.value,
            # Next to a maximum, only rounding can have stalled the run.
            converged | stalled & runs.near_maximum,
            on_plateau,
            duplicate,
            runs.curvature,
            runs.direction,
        )
        return runs, outcome, converged | on_plateau | stalled | duplicate

    def _quadratic(self, point: np.ndarray, rows: np.ndarray) -> _Quadratic:
        at, first, second = self.space.parameters_with_derivatives(point, self.unit[rows])
        value, gradient, hessian = self.objective(at, self.samples[rows])
        # The chain rule. `first` and `second` are each parameter's derivatives in its coordinate.
        hessian = hessian * first[:, :, None] * first[:, None]
        if not self.least_squares:
            hessian += self.identity * (gradient * second)[:, None]
        finite = np.isfinite(value + hessian.sum(axis=(1, 2)))
        curvatures, vectors = np.linalg.eigh(
            np.where(finite[:, None, None], -hessian, self.identity)
        )
        gradient = ((gradient * first)[:, None] @ vectors)[:, 0]
        newton_step = gradient / (abs(curvatures) + 1e-6 * self.flat)
        return _Quadratic(value, finite, curvatures, vectors, gradient, newton_step)

    def _convergence(
        self, runs: _Runs, local: _Quadratic, rounding: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Whether each trial point is next to a maximum, and whether one more step reaches it."""
        least, greatest = local.curvatures[:, 0], local.curvatures[:, -1]
        # Near a bound the objective is almost flat, and rounding error can look like curvature. So
        # a small curvature is believed only if it is within 10% of that at the previous point.
        genuine = (least > 1e5 * self.flat) | (abs(least - runs.curvature) < 0.1 * least)
        concave = genuine & (least > self.flat + _ROUNDING * greatest)
        length = abs(local.newton_step).max(axis=1)
        near_maximum = concave & (length < _SMALL_STEP)
        # The squared Newton decrement: twice the gain that the next step promises.
        decrement = (local.gradient * local.newton_step).sum(axis=1)
        negligible = np.where(length < 10 * LAST_STEP, 1e-9, rounding)
        return near_maximum, near_maximum & (decrement < negligible)

    def _advance(
        self,
        runs: _Runs,
        local: _Quadratic,
        accepted: np.ndarray,
        near_maximum: np.ndarray,
        idle_steps: np.ndarray,
    ) -> tuple[_Runs, np.ndarray]:
        """The state with the next trial points, and whether each step has shrunk to nothing."""
        # A step along a curved ridge falls off it. Step back onto the ridge before backtracking.
        allowed = _MOST_CORRECTIONS if len(self.identity) > 1 else 0
        correcting = ~accepted & local.finite & (runs.corrections < allowed)
        backtracking = ~(accepted | correcting)
        at_first_try = accepted & (runs.corrections == 0)
        radius = np.where(at_first_try, np.minimum(2 * runs.radius, _LARGEST_RADIUS), runs.radius)
        step = local.clipped_step(radius, correcting)
        # Earlier steps fade with the distance covered, so that a stall does not erase them.
        moved = runs.trial - runs.point
        direction = runs.direction * np.exp(-1.5 * abs(moved).max(axis=1, keepdims=True)) + moved
        # The next state as if every trial point had been accepted.
        onward = _Runs(
            point=runs.trial,
            value=local.value,
            curvature=local.curvatures[:, 0],
            near_maximum=near_maximum,
            step=step,
            trial=runs.trial + step,
            radius=radius,
            corrections=(runs.corrections + 1) * correcting,  # 0 unless it is correcting
            idle_steps=idle_steps,
            direction=direction,
        )
        if accepted.all():
            return onward, backtracking

        # A run that failed stays at its point. It tries a correction or a quarter of its step.
        keep, shorten = accepted[:, None], backtracking[:, None]
        step = np.where(keep, step, np.where(shorten, runs.step / 4, runs.step))
        length = abs(step).max(axis=1)
        mixed = onward._replace(
            point=np.where(keep, onward.point, runs.point),
            value=np.where(accepted, onward.value, runs.value),
            curvature=np.where(accepted, onward.curvature, runs.curvature),
            near_maximum=np.where(accepted, near_maximum, runs.near_maximum),
            direction=np.where(keep, direction, runs.direction),
            step=step,
            trial=np.where(shorten, runs.point + step, onward.trial),
            radius=np.where(backtracking, length, radius),
        )
        return mixed, backtracking & ~(length > 1e-3 * LAST_STEP)
