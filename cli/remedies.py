"""Rewording the library's advice for the command line: method='mle' becomes --method mle.

The library's errors and warnings name a remedy as a Python keyword. A regular expression finds each
such keyword in a message, and it is replaced if the running command has a flag for it.
"""

import re
import shlex
from ast import literal_eval
from collections.abc import Callable, Iterator
from functools import wraps
from typing import Any

import click

# The keywords whose flags have other names. One that takes an array gets it from a column.
_RENAMED = {
    "fixed": "--fix",
    "parameters": "--parameter",
    "censored": "--censored-column",
    "upper": "--upper-column",
    "weights": "--weight-column",
}
# Python literals as the messages write them, and then NAME=VALUE, whose value may be left out.
_STRING = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_SCALAR = rf"{_STRING}|True|inf|\.\.\.|-?\d+(?:\.\d+)?(?:e[-+]?\d+)?(?:/\d+)?"
_ITEM = re.compile(rf"({_STRING}):\s+({_SCALAR})")
_DICT = rf"\{{(?:(?:{_STRING}):\s+(?:{_SCALAR}),?\s*)+\}}"
_KEYWORD = rf"(?<![\w/\\.=-])(?P<name>[a-z_]+)=(?P<value>{_SCALAR}|{_DICT}|(?=[\s,;.)]|$))(?!\w)"


def with_flags(message: str) -> str:
    """`message` with each keyword of the running command as its flag.

    Users' text stays as it is: what stands in quotation marks, and what they typed, such as a path.
    """
    context = click.get_current_context()
    flags = {flag for parameter in context.command.params for flag in parameter.opts}
    # These patterns come first, the longest at the front, and so use up the text that must stay.
    typed = {text for text in _typed_values(context) if "=" in text or "'" in text}
    kept = [re.escape(text) for text in sorted(typed, key=len, reverse=True)]
    kept.append(rf"(?<!\w)(?:{_STRING})(?!\w)")

    def reworded(match: re.Match[str]) -> str:
        name = match["name"] or ""
        flag = _RENAMED.get(name, f"--{name.replace('_', '-')}")
        return _as_flag(flag, match["value"]) if flag in flags else match[0]

    return re.sub("|".join([*kept, _KEYWORD]), reworded, message)


def naming_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Make the errors of a command name its flags."""

    @wraps(command)
    def run(**options: Any) -> None:
        try:
            command(**options)
        except ValueError as error:
            error.args = (with_flags(str(error)),)
            raise

    return run


def _typed_values(context: click.Context) -> Iterator[str]:
    for value in context.params.values():
        yield from map(str, value if isinstance(value, tuple) else [value])


def _as_flag(flag: str, value: str) -> str:
    """The words that give `flag` this Python literal. A dict repeats the flag for each item."""
    if value in ("", "True"):
        return flag
    if not value.startswith("{"):
        return f"{flag} {_shell_word(value)}"
    items = _ITEM.findall(value)
    if flag == "--unlimited":  # It needs no column's name, since its columns have their own flags.
        return " ".join(f"{flag} {_shell_word(item)}" for _, item in items)
    return " ".join(f"{flag} {_shell_word(key)}={_shell_word(item)}" for key, item in items)


def _shell_word(value: str) -> str:
    """A Python literal as one word for a shell."""
    if value[0] not in "'\"":
        return value
    text = literal_eval(value.replace("\n", " "))
    # A bare . or , would pass for the punctuation of the message.
    return f"'{text}'" if text in (".", ",") else shlex.quote(text)
