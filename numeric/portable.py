"""Holding a generated module still, and sending it to another process or machine."""

import inspect
import linecache
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from types import ModuleType
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from symloss.numeric.modules import (
    SourceModule,
    from_source,
    is_built_in,
    is_distribution,
    load_module,
)

# Each imported module's members when it was last seen, and its copy.
_copies: WeakKeyDictionary[ModuleType, tuple[list[Any], ModuleType | None]] = WeakKeyDictionary()


@dataclass(frozen=True)
class PortableModule:
    """A built-in module travels by name, and any other as its source."""

    name: str
    source: str | None

    @classmethod
    def of(cls, module: ModuleType) -> "PortableModule":
        if is_built_in(module):
            return cls(module.NAME, None)
        if isinstance(module, SourceModule):
            return cls(module.__name__, module.__source__)
        raise ValueError(
            f"the model {module.NAME!r} cannot be sent to another process, because its file is "
            "missing or no longer holds the code that was imported; reload it, or give the file "
            "that `symloss generate` writes for it"
        )

    def load(self) -> ModuleType:
        if self.source is None:
            return load_module(self.name)
        return from_source(self.name, self.source)


def pinned(module: ModuleType) -> ModuleType:
    """`module`, or for one that a user imported, a copy that no edit or reload can change."""
    if is_built_in(module) or isinstance(module, SourceModule):
        return module
    members = list(vars(module).values())
    seen, copy = _copies.get(module, ([], None))
    if list(map(id, seen)) != list(map(id, members)):
        copy = _faithful_copy(module)
        _copies[module] = members, copy
    return copy or module


def fingerprint(
    module: ModuleType,
    methods: list[str],
    at: Sequence[float] = (),
    fixed: Mapping[str, float] | None = None,
) -> list[float | None]:
    """Values that tell a law and its weightings from others, whichever release generated them.

    A `Distribution` is taken `at` these parameters with these constants, or else at arbitrary ones.
    """
    tails = np.array([1e-12, 1e-6, 1e-3, 0.02, 0.1, 0.2, 0.3, 0.4])
    levels = np.append(tails, 1 - tails[1:])
    orders: list[dict[str, Any]] = [{}]
    with np.errstate(all="ignore"):
        if is_distribution(module):
            names = (*module.PARAMETERS, *module.KNOWN)
            given = {name: _within(module.BOUNDS[name], 1.3 + i) for i, name in enumerate(names)}
            given |= dict(zip(names, at, strict=False)) | dict(fixed or {})
            constants = {name: given.pop(name) for name in module.CONSTANTS if name in given}
            first = [np.float64(given.pop(name)) for name in module.PARAMETERS]
            law = module.law_at(*first, **given)
            z = law.inverse_log_sf(np.log(levels[2:-2]))
            values = [*np.log(law.loss(z)), *law.h(z)]
            orders = [{"order": 1 + index, **constants} for index in range(len(first))]
        else:
            points = module.truncated_quantile(levels, np.float64(-np.inf))
            values = [*points, *module.standard_log_pdf(points)]
        for method, (a, b), own in product(methods, np.array([[0.05, 0.1], [0.3, 0.15]]), orders):
            lower, upper, masses, cumulative, _ = module.weighting(a, b, method, **own)
            values += [lower, upper, *np.ravel(sorted(masses)), *cumulative(tails + 0.3)]
    return [float(value) if np.isfinite(value) else None for value in values]


def same_fingerprint(one: Any, other: Any) -> bool:
    first, second = np.array(one, dtype=float), np.array(other, dtype=float)
    return first.shape == second.shape and np.allclose(first, second, 1e-10, 1e-10, equal_nan=True)


def _within(bounds: tuple[float, float], size: float) -> float:
    low, high = bounds
    if np.isfinite(low):
        return low + size if np.isinf(high) else low + (high - low) * size / (1 + size)
    return size if np.isinf(high) else high - 1 / size


def _faithful_copy(module: ModuleType) -> ModuleType | None:
    """The module run again from its file, if that still gives the same code."""
    try:
        linecache.checkcache(module.__file__)
        copy = SourceModule(module.__name__, inspect.getsource(module))
    except Exception:  # The file may now hold anything.
        return None
    for name, member in vars(copy).items():
        if _code(member) != _code(getattr(module, name, None)):
            return None
    methods = list(module.METHODS)
    # Tables are data, which only their values can vouch for.
    if copy.METHODS != module.METHODS or fingerprint(copy, methods) != fingerprint(module, methods):
        return None
    # The user's warning filters name the classes of the module that they imported.
    vars(copy).update(DomainWarning=module.DomainWarning, AccuracyWarning=module.AccuracyWarning)
    return copy


def _code(member: Any) -> Any:
    return getattr(inspect.unwrap(member), "__code__", None) if callable(member) else None
