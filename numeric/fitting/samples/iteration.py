"""One iteration for a single sample, held as scalars, and for a batch, held as arrays."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from symloss.numeric.fitting.samples.inputs import Real

State: TypeAlias = tuple[Real, ...]

# Newton's method squares the error, so the step after one this small is lost in rounding.
LAST_STEP = 1e-6
# Past this log-probability of exceeding the deductible, rounding hides how a family differs from
# its own limiting tail, and a seeming solution is noise.
FARTHEST = -2000.0
NAN = np.float64(np.nan)


def select(condition: Real, yes: Real, no: Real) -> Real:
    """np.where, except that scalars stay scalars."""
    if isinstance(condition, np.ndarray):
        return np.where(condition, yes, no)
    return yes if condition else no


def iterate(
    step: Callable[[Any, State], tuple[State, State, Real]], state: State, limit: int
) -> State:
    """Each element's outcome when it is first done, or after `limit` steps.

    `step(rows, state)` returns the next state, the outcome so far and whether that is final.
    `rows` indexes the elements still running, so no element's result depends on another's.
    """
    if not state[0].ndim:
        for _ in range(limit):
            state, outcome, done = step((), state)
            if done:
                break
        return outcome
    rows = np.arange(len(state[0]))
    results: State = ()
    for left in reversed(range(limit)):
        state, outcome, done = step(rows, state)
        results = results or tuple(np.empty_like(column) for column in outcome)
        if not left or done.all():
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
