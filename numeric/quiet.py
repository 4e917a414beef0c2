"""Capture or drop warnings without disturbing other threads.

`warnings.catch_warnings` swaps the filters of the whole process, so it takes other threads'
warnings too, and two threads that use it can leave every warning silenced. Instead:

- `captured` gives a generated module a stand-in for the `warnings` module, which collects into a
  list that belongs to the current thread.
- `silenced` adds one filter for a third-party package, and afterwards removes only that filter.
"""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from types import ModuleType
from typing import Any

from symloss.numeric.runtime.core.elementwise import _evaluate

# The list of the innermost `captured` block of this thread, if there is one.
_caught: ContextVar[list[Warning] | None] = ContextVar("caught", default=None)


class _WarningsProxy:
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
    """Collect in a list, and do not show, the warnings that `module` gives in this thread."""
    # Warnings are issued from the namespace that defines `_evaluate`. That is a standalone module
    # itself, and the shared runtime for a built-in one.
    getattr(module, "_evaluate", _evaluate).__globals__["warnings"] = _WarningsProxy()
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
    # A filter is (action, message, category, module, line number).
    entry = "ignore", None, Warning, re.compile(rf"{package}\b"), 0
    filters.insert(0, entry)
    try:
        yield
    finally:
        with suppress(ValueError):
            filters.remove(entry)
