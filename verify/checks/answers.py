"""One call of a module's function: its values, and every warning that it gives in this thread.

`warnings.catch_warnings` is not safe in threads. The module's own warnings are captured by
`numeric.quiet`. Any others, such as NumPy's, are caught by a filter that matches only in the thread
that makes the call.
"""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from symloss.derive.tools.lock import exclusive

# The list that takes this thread's warnings, while it records them.
_recording: ContextVar[list[Warning] | None] = ContextVar("recording", default=None)


class Answer(NamedTuple):
    """The values as an array, the (class name, text) of each warning, and what was raised."""

    values: Any
    warnings: list[tuple[str, str]]
    crash: str | None = None

    @property
    def warning_kinds(self) -> set[str]:
        return {kind for kind, _ in self.warnings}


def answer_of(
    module: ModuleType,
    function: Callable[..., Any],
    arguments: Sequence[Any],
    keywords: Mapping[str, Any],
) -> Answer:
    """Call `function`, which runs code of `module`."""
    from symloss.numeric.quiet import captured  # It imports SciPy, which workers do not need.

    with captured(module) as given, _recorded(given), np.errstate(all="warn", under="ignore"):
        try:
            values = np.asarray(function(*arguments, **keywords), dtype=float)
        except Exception as error:
            # The module may be anyone's. Whatever it raises fails the check, and is shown by name.
            return Answer(None, [], f"raises {type(error).__name__}: {error}")
    return Answer(values, [(type(warning).__name__, str(warning)) for warning in given])


class _MatchesWhileRecording(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return _recording.get() is not None


class _InThisThread(Warning, metaclass=_MatchesWhileRecording):
    """In a filter, it matches every warning of a thread that records, and none of any other."""


@contextmanager
def _recorded(record: list[Warning]) -> Iterator[None]:
    """Add this thread's warnings to `record`, and let those of other threads be shown."""

    def show(message: Any, *details: Any) -> None:
        if (recording := _recording.get()) is None:
            show_as_before(message, *details)
        else:
            recording.append(message)

    with exclusive:
        token, show_as_before = _recording.set(record), warnings.showwarning
        state = vars(warnings)
        state["showwarning"] = show
        warnings.simplefilter("always", _InThisThread)
        try:
            yield
        finally:
            _recording.reset(token)
            state["showwarning"] = show_as_before
            # The function may have reset the filters.
            with suppress(ValueError):
                state["filters"].remove(("always", None, _InThisThread, None, 0))
