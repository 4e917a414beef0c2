"""Broadcasting, domain checks and warnings for the public functions of a generated module."""

import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from symloss.numeric.runtime.core.stable import Formula, Real

Array: TypeAlias = NDArray[np.float64]
Conditions: TypeAlias = dict[str, Real]  # what must hold, and where it does
_Choice = TypeVar("_Choice")

# Elements are computed in blocks that stay in the processor's cache; this also bounds memory.
_BLOCK = 16000
_OVERFLOW = "the value is beyond the range of floats"


class DomainWarning(RuntimeWarning):
    """Some elements of the result are NaN. The message names the condition that they break."""


class AccuracyWarning(RuntimeWarning):
    """Some elements of the result may have lost digits."""


_reasons: ContextVar[dict[str, type[Warning]]] = ContextVar("reasons")


def _anywhere(where: Real) -> bool:
    return bool(where.any() if isinstance(where, np.ndarray) else where)


def _report(where: Real, category: type[Warning], reason: str) -> None:
    """Have the running public function warn of `reason`, if `where` holds anywhere."""
    if _anywhere(where):
        _reasons.get({})[reason] = category


def _choose(name: str, value: Any, choices: Mapping[Any, _Choice]) -> _Choice:
    """The entry of `choices` for an option such as k, method or payment."""
    if isinstance(value, str | int | float | np.integer) and value in choices:
        return choices[value]
    raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def _recompute(where: Real, results: list[Real], function: Formula, *given: Real) -> Real:
    """`results`, with those of function(*given) in their place where `where` holds."""
    if not where.ndim:
        return function(*given) if where else results
    if where.any():
        rows = np.nonzero(where)
        better = function(*(_spread(one, where.shape)[rows] for one in given))
        for index, values in enumerate(better):
            if np.shape(results[index]) != where.shape:
                results[index] = np.full(where.shape, results[index])
            results[index][rows] = values
    return results


def _spread(value: Real, shape: tuple[int, ...]) -> Real:
    return value if np.shape(value) == shape else np.broadcast_to(value, shape)


def _floats(name: str, value: ArrayLike) -> Real:
    array = np.asanyarray(value)
    if array.dtype.kind not in "biufO" or value is None:
        raise ValueError(f"{name} must be real numbers, not {value!r}")
    floats = array.astype(np.float64, copy=False)
    return np.asarray(floats.filled(np.nan) if hasattr(floats, "filled") else floats)[()]


def _blocks(arguments: dict[str, Real]) -> Iterator[tuple[int, dict[str, Real]]]:
    """The broadcast arguments in flat pieces, each with its length. Scalars stay scalars."""
    arrays = {name: value for name, value in arguments.items() if value.ndim}
    if not arrays:
        yield 1, arguments
        return
    flags: Any = ["external_loop", "buffered", "zerosize_ok"]
    for piece in np.nditer(list(arrays.values()), flags, order="C", buffersize=_BLOCK):
        columns: Any = piece if len(arrays) > 1 else [piece]
        yield len(columns[0]), arguments | dict(zip(arrays, columns, strict=True))


def _fill(
    out: Array,
    kernel: Formula,
    conditions: Callable[..., Conditions],
    block: dict[str, Real],
    failure: str,
) -> None:
    """Write the kernel's entries into the rows of `out` that meet the conditions."""
    inside: Real = np.True_
    for condition, holds in conditions(**block).items():
        if not (holds.all() if isinstance(holds, np.ndarray) else holds):
            _report(inside & np.logical_not(holds), DomainWarning, f"needs {condition}")
            inside = inside & holds
    rows: Real = slice(None)
    if inside is not np.True_:
        out[:] = np.nan
        if not inside.any():
            return
        rows = inside
        block = {name: value[rows] if value.ndim else value for name, value in block.items()}
    entries = kernel(**block)
    for column, entry in enumerate(entries if isinstance(entries, tuple) else [entries]):
        out[rows, column] = entry
    if failure:
        lost = ~np.isfinite(out[rows])
        if lost.any():
            out[rows] = np.where(lost.any(axis=1, keepdims=True), np.nan, out[rows])
            _report(DomainWarning not in _reasons.get().values(), DomainWarning, failure)


def _evaluate(
    kernel: Formula,
    conditions: Callable[..., Conditions],
    *,
    shape: tuple[int, ...] = (),
    failure: str = _OVERFLOW,
    stacklevel: int = 3,
    **given: ArrayLike,
) -> Array:
    """`kernel` on the broadcast arguments, with NaN and one warning outside its domain.

    The kernel returns a value, or the entries of `shape` in a tuple. A result that is not finite
    becomes NaN with the reason `failure`; if that is empty, the kernel does its own reporting.
    """
    arguments = {name: _floats(name, value) for name, value in given.items()}
    outer = np.broadcast(*arguments.values()).shape
    out = np.empty((math.prod(outer), math.prod(shape)))
    reasons: dict[str, type[Warning]] = {}
    token = _reasons.set(reasons)
    try:
        with np.errstate(all="ignore"):
            start = 0
            for length, block in _blocks(arguments):
                _fill(out[start : start + length], kernel, conditions, block, failure)
                start += length
    finally:
        _reasons.reset(token)
    for category, opening in (DomainWarning, "NaN returned"), (AccuracyWarning, "digits lost"):
        found = [reason for reason, kind in reasons.items() if kind is category]
        if found:
            warnings.warn(f"{opening}: {'; '.join(found)}", category, stacklevel=stacklevel)
    return out.reshape(outer + shape)[()]
