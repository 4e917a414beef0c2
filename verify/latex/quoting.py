"""A manuscript's text as it may be quoted: none of it can steer a terminal."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import is_dataclass, replace
from typing import Any

from symloss.numeric.escapes import visible


def quoted(value: Any) -> Any:
    r"""A text, or all those in a record, with each control character spelled out, as in \x1b."""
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
    """Make the message of any refusal visible. It also serves as a decorator."""
    try:
        yield
    except ValueError as error:
        error.args = quoted(error.args)
        raise
