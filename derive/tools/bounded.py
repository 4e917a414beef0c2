"""Symbolic attempts with a limit that does not depend on the machine's speed."""

import inspect
import sys
from collections.abc import Callable
from types import FrameType
from typing import Any, TypeVar

from sympy.core.cache import clear_cache

Result = TypeVar("Result")

# Python function calls: a few seconds of work. What we attempt needs a tenth of it, or never ends.
BUDGET = 3_000_000
LOOPING = ("galoistools.py", "densearith.py", "rings.py")


class _Exhausted(BaseException):
    """Not an Exception, so that SymPy's own handlers let it pass."""


def attempt(work: Callable[..., Result], *arguments: Any, budget: int = BUDGET) -> Result | None:
    """`work(*arguments)`, or None if it fails or makes more than `budget` function calls."""
    calls = 0

    def count(frame: FrameType, *_: Any) -> Any:
        nonlocal calls
        calls += 1
        # Raised while a generator is being closed, the exception would be swallowed.
        if calls > budget and not frame.f_code.co_flags & inspect.CO_GENERATOR:
            raise _Exhausted
        # Polynomial arithmetic loops for long without a call, so its lines count too.
        return count if frame.f_code.co_filename.endswith(LOOPING) else None

    # With a warm cache the count would depend on what ran before.
    clear_cache()
    previous = sys.gettrace()
    sys.settrace(count)
    try:
        return work(*arguments)
    except (_Exhausted, Exception):
        return None
    finally:
        sys.settrace(previous)
