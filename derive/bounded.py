"""Symbolic attempts with a limit that does not depend on the machine's speed."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar

from sympy.core.cache import clear_cache

Result = TypeVar("Result")

# Python function calls: a few seconds of work. What we attempt needs a tenth of it, or never ends.
BUDGET = 3_000_000


class _Exhausted(BaseException):
    """Not an Exception, so that SymPy's own handlers let it pass."""


def attempt(work: Callable[..., Result], *arguments: Any, budget: int = BUDGET) -> Result | None:
    """`work(*arguments)`, or None if it fails or makes more than `budget` function calls."""
    calls = 0

    def count(*_: Any) -> None:
        nonlocal calls
        calls += 1
        if calls > budget:
            raise _Exhausted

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
