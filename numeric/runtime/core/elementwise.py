"""Broadcasting, domain checks and warnings for the public functions of a generated module.

Every public function hands its arguments to `_evaluate`, with a *kernel*: a function that does the
arithmetic on floats, and may assume that they are valid. `_evaluate` then

1. converts the arguments to float64, and broadcasts them against each other;
2. cuts them into blocks, and checks each block against the function's conditions;
3. calls the kernel on the elements that meet the conditions, and puts NaN in the others;
4. issues at most one DomainWarning and one AccuracyWarning, with all the reasons found.

Code at any depth below a kernel adds a reason with `_report`. Scalars stay NumPy scalars
throughout, because those are much faster than arrays of one element.
"""

import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from symloss.numeric.runtime.core.stable import Formula, Real

Array: TypeAlias = NDArray[np.float64]
# Each condition in words, and whether it holds, element by element.
Conditions: TypeAlias = dict[str, Real]
_Choice = TypeVar("_Choice")

# Elements are computed in blocks that stay in the processor's cache; this also bounds memory.
_BLOCK = 16000
_OVERFLOW = "the value is beyond the range of floats"


class DomainWarning(RuntimeWarning):
    """Some elements of the result are NaN. The message names the condition that they break.

    It is issued once for each call. Besides impossible arguments, it covers a moment that does not
    exist and parameters that are not identified. The other elements are computed as usual.

    The built-in modules share this class. A module that `symloss generate` wrote has its own.

    Examples
    --------
    With the built-in lognormal family, whose sigma must be positive:

    >>> import warnings
    >>> from symloss.numeric import DomainWarning, lognormal
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     lognormal.mean(0, [1, -1]).round(4).tolist()
    [1.6487, nan]
    >>> caught[0].category is DomainWarning, str(caught[0].message)
    (True, 'NaN returned: needs 0 < sigma < inf')
    """


class AccuracyWarning(RuntimeWarning):
    """Some elements of the result may have lost digits. The message says why.

    A function estimates its own rounding error, and issues this once for each call in which an
    estimate is more than the manual promises. The values are still returned.

    The built-in modules share this class. A module that `symloss generate` wrote has its own.

    Examples
    --------
    With the built-in lognormal family, truncated 30 standard deviations above its median:

    >>> import warnings
    >>> from symloss.numeric import AccuracyWarning, lognormal
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     S = lognormal.covariance(0, 1, a=0.1, b=0.1, t=30, payment="per-payment")
    >>> caught[0].category is AccuracyWarning, str(caught[0].message)
    (True, 'digits lost: the truncation is too deep, or the range too narrow, ...')
    """


# The reasons to warn that the running call has found so far. Each thread sees only its own.
_reasons: ContextVar[dict[str, type[Warning]]] = ContextVar("reasons")


def _anywhere(where: Real) -> bool:
    """np.any, but fast on a scalar."""
    return bool(where.any() if isinstance(where, np.ndarray) else where)


def _report(where: Real, category: type[Warning], reason: str) -> None:
    """Have the running public function warn of `reason`, if `where` holds anywhere.

    Outside `_evaluate`, as when a fit calls a module's unchecked functions, this does nothing.
    """
    if _anywhere(where):
        _reasons.get({})[reason] = category


def _choose(name: str, value: Any, choices: Mapping[Any, _Choice]) -> _Choice:
    """The entry of `choices` for an option such as k, method or payment, or a ValueError."""
    if isinstance(value, str | int | float | np.integer) and value in choices:
        return choices[value]
    raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def _recompute(where: Real, results: list[Real], function: Formula, *given: Real) -> Real:
    """Replace `results` by those of function(*given), in the elements at which `where` holds.

    This is how a slow, accurate method takes over from a fast one. `function` sees only those
    elements. The list and its arrays are changed in place.
    """
    if not where.ndim:
        return function(*given) if where else results
    if where.any():
        rows = np.nonzero(where)
        replacements = function(*(_spread(value, where.shape)[rows] for value in given))
        for index, replacement in enumerate(replacements):
            if np.shape(results[index]) != where.shape:
                results[index] = np.full(where.shape, results[index])
            results[index][rows] = replacement
    return results


def _spread(value: Real, shape: tuple[int, ...]) -> Real:
    """np.broadcast_to, but fast if the value has that shape already."""
    return value if np.shape(value) == shape else np.broadcast_to(value, shape)


def _floats(name: str, value: ArrayLike) -> Real:
    """The argument `name` as a float64 array or scalar. A masked element becomes NaN."""
    array = np.asanyarray(value)
    # The kinds are boolean, integer, unsigned, float and object; not text or complex.
    if array.dtype.kind not in "biufO" or value is None:
        raise ValueError(f"{name} must be real numbers, not {value!r}")
    floats = array.astype(np.float64, copy=False)
    return np.asarray(floats.filled(np.nan) if hasattr(floats, "filled") else floats)[()]


def _blocks(arguments: dict[str, Real]) -> Iterator[tuple[int, dict[str, Real]]]:
    """The broadcast arguments in flat blocks, each with its length. Scalars stay scalars."""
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
    """Compute one block. `out` has a row for each element, and a column for each entry of it."""
    valid: Real = np.True_
    for condition, holds in conditions(**block).items():
        if not (holds.all() if isinstance(holds, np.ndarray) else holds):
            # Each element is blamed only for the first condition that it breaks.
            _report(valid & np.logical_not(holds), DomainWarning, f"needs {condition}")
            valid = valid & holds

    rows: Real = slice(None)
    if valid is not np.True_:
        out[:] = np.nan
        if not valid.any():
            return
        rows = valid
        block = {name: value[rows] if value.ndim else value for name, value in block.items()}

    entries = kernel(**block)
    for column, entry in enumerate(entries if isinstance(entries, tuple) else [entries]):
        out[rows, column] = entry

    if failure:
        not_finite = ~np.isfinite(out[rows])
        if not_finite.any():
            out[rows] = np.where(not_finite.any(axis=1, keepdims=True), np.nan, out[rows])
            is_unexplained = DomainWarning not in _reasons.get().values()
            _report(is_unexplained, DomainWarning, failure)


def _evaluate(
    kernel: Formula,
    conditions: Callable[..., Conditions],
    *,
    shape: tuple[int, ...] = (),
    failure: str = _OVERFLOW,
    stacklevel: int = 3,
    **given: ArrayLike,
) -> Array:
    """Apply `kernel` to the broadcast arguments, with NaN and a warning outside its domain.

    Parameters
    ----------
    kernel
        Takes the arguments by keyword. Returns a value, or a tuple of the entries of a vector or
        a matrix, row by row.
    conditions
        Takes the same arguments, and says what must hold of them.
    shape
        The shape of the result for one element. It becomes the last axes of the whole result.
    failure
        The reason to give for a result that is not finite, which is then set to NaN. If it is
        empty, results are left as they are, and the kernel does its own reporting.
    stacklevel
        As in `warnings.warn`. The default points at the caller of the function that calls this.
    **given
        The numeric arguments.
    """
    arguments = {name: _floats(name, value) for name, value in given.items()}
    broadcast_shape = np.broadcast(*arguments.values()).shape
    out = np.empty((math.prod(broadcast_shape), math.prod(shape)))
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
    return out.reshape(broadcast_shape + shape)[()]
