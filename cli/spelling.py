"""Accepting choices and built-in names in any letter case, with or without hyphens.

So `--model Log-Normal` means `lognormal`, and `--payment per_loss` means `per-loss`.
"""

import os
import re
from collections.abc import Iterable
from typing import Any

import click

from symloss.numeric.modules import BUILT_IN

# The parameters that take one of these names, or else any other text, such as a file's path.
_NAMES = {
    "model": BUILT_IN,
    "models": (*BUILT_IN, "all"),
    "method": ("mle", "mwm", "mtm"),
}


class _Choice(click.Choice):
    """One of a fixed list of words."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return super().convert(_canonical(value, self.choices), param, ctx)


class _Name(click.ParamType):
    """One of some names, or any other text. The name of an existing file is left as it is."""

    name = "text"

    def __init__(self, names: Iterable[str]) -> None:
        self._names = names

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return value if os.path.isfile(value) else _canonical(value, self._names)


def in_any_spelling(command: click.Command) -> click.Command:
    """Give the command's choices and names the lenient types above, and return it."""
    for parameter in command.params:
        if type(parameter.type) is click.Choice:
            parameter.type = _Choice(parameter.type.choices)
        elif parameter.type is click.STRING and parameter.name in _NAMES:
            parameter.type = _Name(_NAMES[parameter.name])
    return command


def _canonical(text: str, names: Iterable[str]) -> str:
    """The only name that `text` spells, or else `text` itself."""
    alike = [name for name in names if _letters(name) == _letters(text)]
    return alike[0] if len(alike) == 1 else text


def _letters(text: str) -> str:
    """`text` without case, separators, or the accent of Fréchet."""
    return re.sub(r"[-_ ]", "", str(text).lower()).replace("é", "e")
