"""A limit on work, counted in steps, so that no result depends on a machine's speed or load.

A step is a call of a Python function, seen by a tracer. Tracing is slow, so work that is known to
end runs untraced, at a stated price.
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

Result = TypeVar("Result")

# A few seconds of work. What we attempt needs a tenth of it, or never ends.
BUDGET = 3_000_000
# Of processor time, and far more than the budget takes unless the numbers are huge.
LAST_RESORT_SECONDS = 60
# Building a polynomial, and its arithmetic, loop for long without a call, so their lines count too.
LOOPING = {module.__file__ for module in (densearith, densebasic, densetools, galoistools, rings)}
# Steps between two looks at the limits. Clean-up after a stop has as many.
STRIDE = 10_000
# Stopped inside these, work would keep a lock, a setting or half a module.
UNSTOPPABLE = ("__exit__", "__del__", "_find_and_load")


class Exhausted(BaseException):
    """Not an Exception, so that SymPy's own handlers let it pass."""

    def __del__(self) -> None:
        # Python drops a tracer that raises. If a bare `except` swallowed this, count on.
        if (meter := _thread.meter) and meter.is_tracing:
            sys.settrace(meter.tracer)


class _Meter:
    def __init__(self, budget: int, seconds: float, users_tracer: Any) -> None:
        self.budget, self.end = budget, time.thread_time() + seconds
        self.spent, self.due = 0, min(budget, STRIDE)
        self.users_tracer, self.is_tracing = users_tracer, False
        self.tracer = self._count

    def _count(self, frame: FrameType, event: str, argument: Any) -> Any:
        self.spent += 1
        if self.spent > self.due and _can_stop(frame):
            try:
                self.check()
            except Exhausted:
                self._announce_returns(frame)
                raise
        if frame.f_code.co_filename in LOOPING:
            return self.tracer
        if self.users_tracer is None:
            frame.f_trace_lines = False  # much faster
            return None
        of_lines = self.users_tracer(frame, event, argument)
        sys.settrace(self.tracer)  # coverage.py's tracer installs itself when it is called
        return of_lines

    def _announce_returns(self, frame: Any) -> None:
        """No tracer sees a stop unwind these frames, and the user's may keep a stack of them."""
        while frame.f_code not in (within.__code__, _switched.__code__):
            if frame.f_trace not in (None, self.tracer):
                frame.f_trace(frame, "return", None)
                frame.f_trace = None
            frame = frame.f_back

    def check(self) -> None:
        self.due = self.spent + STRIDE
        if time.thread_time() > self.end:
            self.budget = 0
        if self.spent > self.budget:
            raise Exhausted

    def trace(self, is_on: bool) -> None:
        self.is_tracing = is_on
        sys.settrace(self.tracer if is_on else self.users_tracer)


class _Thread(threading.local):
    meter: _Meter | None = None


_thread = _Thread()


def within(
    budget: int, work: Callable[..., Result], *arguments: Any, seconds: float = math.inf
) -> Result:
    """`work(*arguments)`. Raises Exhausted if that takes more than `budget` steps.

    `seconds` of this thread's processor time are a last resort against arithmetic on huge numbers,
    which takes few steps.
    """
    outer, tracer = _thread.meter, sys.gettrace()
    meter = _Meter(budget, seconds, outer.users_tracer if outer else tracer)
    # An outer limit waits, or `attempt` could take its stop for a failure of the work.
    sys.settrace(None)
    precision = mp.prec
    try:
        _thread.meter = meter
        meter.trace(True)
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
    """`work(*arguments)`, or None if it fails or takes more than `budget` steps."""
    # With a warm cache the count would depend on what ran before.
    clear_cache()
    try:
        return within(budget, work, *arguments, seconds=LAST_RESORT_SECONDS)
    except (Exhausted, Exception):
        return None


def untraced(steps: int, work: Callable[..., Result], *arguments: Any) -> Result:
    """`work(*arguments)`, untraced, for `steps`. It must end, or itself call this as it goes."""
    if meter := _thread.meter:
        meter.spent += steps
        if meter.spent > meter.due:
            meter.check()
        if meter.is_tracing:
            return _switched(meter, work, arguments)
    return work(*arguments)


def traced(work: Callable[..., Result], *arguments: Any) -> Result:
    """`work(*arguments)`, traced even in the midst of priced work."""
    meter = _thread.meter
    return _switched(meter, work, arguments) if meter and not meter.is_tracing else work(*arguments)


def _switched(meter: _Meter, work: Callable[..., Result], arguments: tuple[Any, ...]) -> Result:
    was_tracing = meter.is_tracing
    meter.trace(not was_tracing)
    try:
        return work(*arguments)
    finally:
        meter.trace(was_tracing)


def _can_stop(frame: FrameType) -> bool:
    # Raised while a generator is being closed, the exception would be swallowed.
    if frame.f_code.co_flags & inspect.CO_GENERATOR or frame.f_globals is globals():
        return False
    caller: FrameType | None = frame
    while caller and caller.f_code is not within.__code__:
        if caller.f_code.co_name in UNSTOPPABLE:
            return False
        caller = caller.f_back
    return caller is not None
