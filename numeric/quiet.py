"""Taking or dropping warnings in one thread.

`warnings.catch_warnings` swaps the filters of the whole process, so it takes other threads'
warnings too, and two threads that use it can leave every warning silenced.
"""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from types import ModuleType
from typing import Any

from symloss.numeric.runtime.core.elementwise import _evaluate

_caught: ContextVar[list[Warning] | None] = ContextVar("caught", default=None)


class _Relay:
    """Stands for `warnings` in a generated module, whichever release wrote it."""

    @staticmethod
    def warn(message: str, category: type[Warning], stacklevel: int = 1) -> None:
        if (caught := _caught.get()) is None:
            warnings.warn(message, category, stacklevel=stacklevel + 1)
        else:
            caught.append(category(message))

    def __getattr__(self, name: str) -> Any:
        return getattr(warnings, name)


@contextmanager
def captured(module: ModuleType) -> Iterator[list[Warning]]:
    """The warnings that a generated module gives in this thread, in place of showing them."""
    # A standalone module has its own `_evaluate`, and a built-in one calls the runtime's.
    getattr(module, "_evaluate", _evaluate).__globals__["warnings"] = _Relay()
    caught: list[Warning] = []
    token = _caught.set(caught)
    try:
        yield caught
    finally:
        _caught.reset(token)


@contextmanager
def silenced(package: str) -> Iterator[None]:
    """Drop the warnings from inside `package`, by one filter that is then taken out again."""
    filters: Any = warnings.filters
    entry = "ignore", None, Warning, re.compile(rf"{package}\b"), 0
    filters.insert(0, entry)
    try:
        yield
    finally:
        with suppress(ValueError):
            filters.remove(entry)
