"""Limits a calculation to a number of steps, so that no result depends on a machine's speed.

Some SymPy calls never end. A timeout would stop them at a different point on each machine, so work
is counted instead: a step is one call of a Python function, seen by a tracer (`sys.settrace`).

- `within` runs a function under a budget of steps, and raises `Exhausted` when that is spent.
- `attempt` does the same, but gives None if the budget is spent or the calculation fails.
- Tracing is slow, so `untraced` runs work that is known to end at a fixed cost in steps.
  `traced` switches the tracer on again for a part of such work.

A tracer that the user had installed, such as a debugger or coverage.py, keeps receiving its events.
"""

import inspect
import math
import sys
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import Any, TypeVar

from mpmath import mp
from sympy.core.cache import clear_cache
from sympy.polys import densearith, densebasic, densetools, galoistools, rings

from symloss.derive.tools.faults import is_program_fault

Result = TypeVar("Result")

# A few seconds of work. What we attempt needs a tenth of it, or never ends.
BUDGET = 3_000_000
# Processor time. It is far more than the budget takes, unless the numbers are huge.
LAST_RESORT_SECONDS = 60
# SymPy's polynomial arithmetic loops for long without a call, so in these files a line is a step.
LINE_COUNTED_FILES = {
    module.__file__ for module in (densearith, densebasic, densetools, galoistools, rings)
}
# The limits are checked once in this many steps. Clean-up after a stop may use as many again.
CHECK_INTERVAL = 10_000
# Work that was stopped inside one of these would leave a lock, a setting or half a module behind.
UNSTOPPABLE_FUNCTIONS = ("__exit__", "__del__", "_find_and_load")


class Exhausted(BaseException):
    """The budget is spent. This is not an Exception, so that SymPy's own handlers let it pass."""

    def __del__(self) -> None:
        # Python removes a tracer that raises. If a bare `except` swallowed this, go on counting.
        if (meter := _thread.meter) and meter.is_tracing:
            sys.settrace(meter.tracer)


class _Meter:
    """The count of steps for one call of `within`."""

    def __init__(self, budget: int, seconds: float, users_tracer: Any) -> None:
        self.budget = budget
        self.deadline = time.thread_time() + seconds
        self.spent = 0
        self.next_check = min(budget, CHECK_INTERVAL)
        self.users_tracer = users_tracer
        self.is_tracing = False
        self.tracer = self._count

    def _count(self, frame: FrameType, event: str, argument: Any) -> Any:
        """Count one step. Python calls this for each call, and for each line where it is asked."""
        self.spent += 1
        if self.spent > self.next_check and _can_stop(frame):
            try:
                self.check()
            except Exhausted:
                self._announce_returns(frame)
                raise
        if frame.f_code.co_filename in LINE_COUNTED_FILES:
            return self.tracer
        if self.users_tracer is None:
            frame.f_trace_lines = False  # much faster
            return None
        line_tracer = self.users_tracer(frame, event, argument)
        sys.settrace(self.tracer)  # coverage.py's tracer installs itself when it is called
        return line_tracer

    def _announce_returns(self, frame: Any) -> None:
        """Send the user's tracer a "return" event for each frame that a stop is about to leave.

        Python sends none after a tracer has raised, and the user's may keep a stack of frames.
        """
        while frame.f_code not in (within.__code__, _with_tracing_toggled.__code__):
            if frame.f_trace not in (None, self.tracer):
                frame.f_trace(frame, "return", None)
                frame.f_trace = None
            frame = frame.f_back

    def check(self) -> None:
        """Raise Exhausted if the steps or the time are spent."""
        self.next_check = self.spent + CHECK_INTERVAL
        if time.thread_time() > self.deadline:
            self.budget = 0
        if self.spent > self.budget:
            raise Exhausted

    def set_tracing(self, is_on: bool) -> None:
        self.is_tracing = is_on
        sys.settrace(self.tracer if is_on else self.users_tracer)


class _ThreadState(threading.local):
    meter: _Meter | None = None


_thread = _ThreadState()


def within(
    budget: int, work: Callable[..., Result], *arguments: Any, seconds: float = math.inf
) -> Result:
    """Return `work(*arguments)`, or raise Exhausted if that takes more than `budget` steps.

    `seconds` of this thread's processor time are a last resort against arithmetic on huge numbers,
    which takes few steps. Calls may be nested: the inner steps are added to the outer count.
    """
    outer, tracer = _thread.meter, sys.gettrace()
    meter = _Meter(budget, seconds, outer.users_tracer if outer else tracer)
    # An outer limit is suspended, or `attempt` could take its stop for a failure of this work.
    sys.settrace(None)
    precision = mp.prec
    try:
        _thread.meter = meter
        meter.set_tracing(True)
        result = work(*arguments)
    finally:
        sys.settrace(None)
        _thread.meter, mp.prec = outer, precision
        sys.settrace(tracer)
        if outer:
            outer.spent += meter.spent
    if meter.spent > meter.budget:
        raise Exhausted
    return result


def attempt(work: Callable[..., Result], *arguments: Any, budget: int = BUDGET) -> Result | None:
    """Return `work(*arguments)`, or None if it takes more than `budget` steps or cannot be done.

    "Cannot be done" means that SymPy or mpmath raised an exception, or that a value cannot be
    computed. Any other exception is a bug, and is raised (see faults.py).
    """
    # With a warm cache the count would depend on what ran before.
    clear_cache()
    try:
        return within(budget, work, *arguments, seconds=LAST_RESORT_SECONDS)
    except Exhausted:
        return None
    except Exception as error:
        if is_program_fault(error):
            raise
        return None


def untraced(steps: int, work: Callable[..., Result], *arguments: Any) -> Result:
    """Return `work(*arguments)`, run without the tracer and counted as `steps` steps.

    The work must be sure to end, or must itself call this function as it goes.
    """
    if meter := _thread.meter:
        meter.spent += steps
        if meter.spent > meter.next_check:
            meter.check()
        if meter.is_tracing:
            return _with_tracing_toggled(meter, work, arguments)
    return work(*arguments)


def traced(work: Callable[..., Result], *arguments: Any) -> Result:
    """Return `work(*arguments)`, with its steps counted even inside a call of `untraced`."""
    meter = _thread.meter
    if meter and not meter.is_tracing:
        return _with_tracing_toggled(meter, work, arguments)
    return work(*arguments)


def _with_tracing_toggled(
    meter: _Meter, work: Callable[..., Result], arguments: tuple[Any, ...]
) -> Result:
    was_tracing = meter.is_tracing
    meter.set_tracing(not was_tracing)
    try:
        return work(*arguments)
    finally:
        meter.set_tracing(was_tracing)


def _can_stop(frame: FrameType) -> bool:
    """Return whether it is safe to raise Exhausted in this frame."""
    # Raised while a generator is being closed, the exception would be swallowed.
    if frame.f_code.co_flags & inspect.CO_GENERATOR or frame.f_globals is globals():
        return False
    caller: FrameType | None = frame
    while caller and caller.f_code is not within.__code__:
        if caller.f_code.co_name in UNSTOPPABLE_FUNCTIONS:
            return False
        caller = caller.f_back
    return caller is not None
