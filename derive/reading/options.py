"""Checks an option of a quantity, such as its payment, in the words a generated module uses."""

from collections.abc import Collection
from typing import TypeVar

Option = TypeVar("Option")

PAYMENTS = ("per-payment", "per-loss")


class OptionError(ValueError):
    """A value that is not among the choices of the option that `option` names."""

    option = ""


def require(name: str, value: Option, choices: Collection[Option]) -> Option:
    """Return `value`, or raise OptionError if it is not among the `choices`."""
    if value not in choices:
        error = OptionError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
        error.option = name
        raise error
    return value
