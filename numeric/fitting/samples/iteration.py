"""Run one iterative solver on a single sample, or on a whole batch of samples at once.

A solver is written once, with `select` in place of `if`. For a single sample its quantities are
NumPy scalars, which are several times as fast as arrays of one. For a batch they are vectors with
an element for each sample, and `iterate` drops each element as soon as it has finished.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from symloss.numeric.fitting.samples.inputs import Real

State: TypeAlias = tuple[Real, ...]

# Newton's method squares the error, so the step after one this small is lost in rounding.
LAST_STEP = 1e-6
# Below this log-probability of exceeding the deductible, rounding hides how a family differs from
# its own limiting tail, and a seeming solution is noise.
FARTHEST = -2000.0
NAN = np.float64(np.nan)


def select(condition: Real, yes: Real, no: Real) -> Real:
    """np.where, except that scalars stay scalars."""
    if isinstance(condition, np.ndarray):
        return np.where(condition, yes, no)
    return yes if condition else no


# (rows, state) -> the next state, the outcome so far, and whether that outcome is final
Step: TypeAlias = Callable[[Any, State], tuple[State, State, Real]]


def iterate(step: Step, state: State, limit: int) -> State:
    """Each element's outcome when `step` first calls it final, or after `limit` steps.

    `rows` indexes the elements still running, so no element's result depends on another's. For
    scalars it is (), which as an index leaves a scalar as it is.
    """
    if state[0].ndim:
        return _iterate_vectors(step, state, limit)
    for _ in range(limit):
        state, outcome, done = step((), state)
        if done:
            break
    return outcome


def _iterate_vectors(step: Step, state: State, limit: int) -> State:
    rows = np.arange(len(state[0]))
    results: State = ()
    for steps_left in reversed(range(limit)):
        state, outcome, done = step(rows, state)
        if not results:
            results = tuple(np.empty_like(column) for column in outcome)
        if not steps_left or done.all():
            done = np.ones_like(done)
        elif not done.any():
            continue
        finished, running = np.flatnonzero(done), np.flatnonzero(~done)
        for result, column in zip(results, outcome, strict=True):
            result[rows[finished]] = column[finished]
        if not len(running):
            break
        rows, state = rows[running], tuple(column[running] for column in state)
    return results
