"""The options of a quantity, such as its payment, which are refused as a module refuses them."""

from collections.abc import Collection
from typing import TypeVar

Option = TypeVar("Option")

PAYMENTS = ("per-payment", "per-loss")


def require(name: str, value: Option, choices: Collection[Option]) -> Option:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value
