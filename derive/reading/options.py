"""Checks that an option, such as `payment` or `method`, has one of its allowed values.

The error has the same wording as that of a generated NumPy module for the same mistake.
"""

from collections.abc import Collection
from typing import TypeVar

Option = TypeVar("Option")

# How data record a loss below the deductible: "per-payment" data omit it (truncation), and
# "per-loss" data hold it as a payment of 0 (censoring).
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
