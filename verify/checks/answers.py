"""One call of a module's function: its values, and every warning that it gives in this thread."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from symloss.derive.tools.lock import exclusive

_heard: ContextVar[list[Warning] | None] = ContextVar("heard", default=None)


class Answer(NamedTuple):
    values: Any
    warnings: list[tuple[str, str]]
    crash: str | None = None


def answer_of(
    module: ModuleType,
    function: Callable[..., Any],
    arguments: Sequence[Any],
    keywords: Mapping[str, Any],
) -> Answer:
    from symloss.numeric.quiet import captured  # It imports SciPy, which workers do not need.

    with captured(module) as given, _overheard(given), np.errstate(all="warn", under="ignore"):
        try:
            values = np.asarray(function(*arguments, **keywords), dtype=float)
        except Exception as error:  # The module may be anyone's, and any fault is a finding.
            return Answer(None, [], f"raises {type(error).__name__}: {error}")
    return Answer(values, [(type(warning).__name__, str(warning)) for warning in given])


class _WhileListening(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return _heard.get() is not None


class _InThisThread(Warning, metaclass=_WhileListening):
    """In a filter, it matches every warning of a thread that listens, and none of any other."""


@contextmanager
def _overheard(heard: list[Warning]) -> Iterator[None]:
    """Add to `heard` the warnings from outside the module's own code, such as NumPy's."""

    def show(message: Any, *details: Any) -> None:
        if (listening := _heard.get()) is None:
            shown(message, *details)
        else:
            listening.append(message)

    with exclusive:
        token, shown, hooks = _heard.set(heard), warnings.showwarning, vars(warnings)
        hooks["showwarning"] = show
        warnings.simplefilter("always", _InThisThread)
        try:
            yield
        finally:
            _heard.reset(token)
            hooks["showwarning"] = shown
            with suppress(ValueError):
                hooks["filters"].remove(("always", None, _InThisThread, None, 0))
