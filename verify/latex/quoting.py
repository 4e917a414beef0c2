"""A manuscript's text as it may be quoted: none of it can steer a terminal."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import is_dataclass, replace
from typing import Any

# Control characters but tab and newline, and those that reorder the text around them.
_HIDDEN = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def visible(value: Any) -> Any:
    r"""A text, or all those in a record, with each control character spelled out, as in \x1b."""
    if isinstance(value, str):
        return _HIDDEN.sub(lambda hidden: ascii(hidden[0])[1:-1], value)
    if isinstance(value, dict):
        return {visible(key): visible(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(map(visible, value))
    if is_dataclass(value) and not isinstance(value, type):
        return replace(value, **visible(vars(value)))
    return value


@contextmanager
def visible_errors() -> Iterator[None]:
    """Make the message of any refusal visible. It also serves as a decorator."""
    try:
        yield
    except ValueError as error:
        error.args = visible(error.args)
        raise
