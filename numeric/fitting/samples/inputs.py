"""Convert the arguments of a fit or a study to floats, whole numbers and choices.

A wrong argument raises ValueError. The message names the argument and, in a column, the first row
that is wrong.
"""

import math
import numbers
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

Real: TypeAlias = Any  # np.float64, or an array of them
Proportion: TypeAlias = float | Fraction | Decimal | str

# The relative error that a few operations on doubles leave in an amount.
_DOUBLE_ROUNDING = 2e-15


class RowError(ValueError):
    """An entry of a column is wrong. The message names its row, counted from 1."""


def choice(name: str, value: object, choices: tuple[str, ...]) -> str:
    """`value`, which must be one of `choices`."""
    if not (isinstance(value, str) and value in choices):
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return value


def proportion(name: str, value: Proportion) -> float:
    """A number in [0, 1), given as a decimal, as "5%", or as a fraction such as "150/1451"."""
    if isinstance(value, np.float32 | np.float16):
        value = str(value)  # the decimal that was typed, not its nearest short float
    try:
        if isinstance(value, str) and value.rstrip().endswith("%"):
            number = float(Fraction(value.rstrip()[:-1]) / 100)
        elif isinstance(value, str) and "/" in value:
            number = float(Fraction(value))
        else:
            number = float(value)
    except (TypeError, ValueError, ZeroDivisionError, OverflowError):
        raise ValueError(
            f"{name} must be a decimal or a fraction such as 0.05, 5% or 150/1451, not {value!r}"
        ) from None
    if not 0 <= number < 1:
        raise ValueError(f"{name} is a proportion and needs 0 <= {name} < 1, not {value}")
    return number


def whole_number(name: str, value: Any, least: int, most: float = math.inf) -> int:
    """`value` as an int from `least` to `most`. A float such as 1e4 will do; a bool will not."""
    whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if not whole or isinstance(value, bool) or value < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    if value > most:
        raise ValueError(f"{name} must be at most {most:,}, not {value!r}")
    return int(value)


def floats(name: str, given: object, *, flags: bool = False) -> Real:
    """One float, or a vector of them, from a number, list, array, masked array or Series.

    A missing entry is refused. So are True and False, unless the column is one of `flags`.
    """
    # The common case of one number is quick. NaN differs from itself, and is refused below.
    if isinstance(given, float | int) and not isinstance(given, bool) and given == given:
        return np.float64(given)
    try:
        array = np.asanyarray(given)
    except ValueError:
        raise ValueError(f"{name} must be one column of numbers, not a ragged table") from None
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim > 1:
        raise ValueError(f"{name} must be one column of numbers, not of shape {array.shape}")
    if np.ma.isMaskedArray(array):
        refuse(np.ma.getmaskarray(array), f"{name} must not be missing, but is masked")
    array = np.asarray(array)
    if array.dtype.kind in "mM":
        raise ValueError(f"{name} must be numbers, not dates or times")
    # NumPy's kinds are i and u for integers, f for floats and b for booleans.
    if array.dtype.kind not in ("iufb" if flags else "iuf"):
        array = _from_objects(name, np.asarray(given, dtype=object).reshape(array.shape), flags)
    array = array.astype(np.float64, copy=False)
    refuse(np.isnan(array), f"{name} must not be missing, but is NaN or blank")
    return array[()]


def resolution(given: object) -> float:
    """The relative rounding error of the floats that `given` was stored in."""
    dtype = str(getattr(given, "dtype", "")).lower()
    return float(np.finfo(dtype).eps) if dtype in ("float16", "float32") else _DOUBLE_ROUNDING


def refuse(wrong: Real, problem: str, values: Real = None, remedy: str = "") -> None:
    """Raise ValueError if `wrong` holds anywhere, with the entry of `values` there and a remedy.

    If `wrong` is a column, the error is a RowError that names the first such row.
    """
    if not (wrong.any() if wrong.ndim else wrong):
        return
    if wrong.ndim:
        first, others = int(wrong.argmax()), np.count_nonzero(wrong) - 1
        problem += f" in row {first + 1}"
        if values is not None:
            problem += f" ({np.broadcast_to(values, wrong.shape)[first]:.12g})"
        if others:
            problem += f" and {others} more"
    elif values is not None:
        problem += f" ({values:.12g})"
    error = RowError if wrong.ndim else ValueError
    raise error(f"{problem}; {remedy}" if remedy else problem)


def _from_objects(name: str, objects: np.ndarray, flags: bool) -> np.ndarray:
    """Floats from an array of Python objects, with NaN for None, a blank or pandas' NA."""
    result, wanted = np.empty(objects.shape), "true or false" if flags else "numbers"
    for index, item in enumerate(objects.flat):
        is_boolean = isinstance(item, bool | np.bool_)
        is_allowed = flags if is_boolean else isinstance(item, numbers.Real | Decimal)
        if is_allowed:
            result.flat[index] = float(item)
        elif item is None or str(item).strip() in ("", "<NA>"):
            result.flat[index] = np.nan
        elif objects.ndim:
            raise ValueError(f"{name} must be {wanted}, but row {index + 1} is {item!r:.40}")
        else:
            raise ValueError(f"{name} must be a number or a column of them, not {item!r:.40}")
    return result
