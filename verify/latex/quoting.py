"""Making a manuscript's text safe to print.

A file may hold control characters, which a terminal would obey. Reports and error messages quote
the file, so they show such characters as escapes.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import is_dataclass, replace
from typing import Any

from symloss.numeric.escapes import visible


def quoted(value: Any) -> Any:
    r"""A string, or each one in a container or dataclass, with control characters as in \x1b."""
    if isinstance(value, str):
        return visible(value)
    if isinstance(value, dict):
        return {quoted(key): quoted(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(map(quoted, value))
    if is_dataclass(value) and not isinstance(value, type):
        return replace(value, **quoted(vars(value)))
    return value


@contextmanager
def visible_errors() -> Iterator[None]:
    """Escape the control characters in the message of any ValueError. Also a decorator."""
    try:
        yield
    except ValueError as error:
        error.args = quoted(error.args)
        raise
