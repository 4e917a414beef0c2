"""Keeping a generated module unchanged, and sending it to another process or machine.

A fit must outlive any edit of its module's file, and a study sends its module to its workers. Both
rest on the module's source text: `pinned` makes a copy that keeps it, and `PortableModule` carries
it. A `fingerprint` tells whether two modules with different texts hold the same model.
"""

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

# For each module that a user imported: its attributes when it was last seen, and its copy.
_copies: WeakKeyDictionary[ModuleType, tuple[list[Any], ModuleType | None]] = WeakKeyDictionary()

# Where a fingerprint probes a model. Checkpoints store the result, so these must not change.
_TAILS = np.array([1e-12, 1e-6, 1e-3, 0.02, 0.1, 0.2, 0.3, 0.4])
_LEVELS = np.append(_TAILS, 1 - _TAILS[1:])
_PROPORTIONS = np.array([[0.05, 0.1], [0.3, 0.15]])


@dataclass(frozen=True)
class PortableModule:
    """A module in a form that pickles: a built-in one as its name, and any other as its source."""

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
    attributes = list(vars(module).values())
    seen, copy = _copies.get(module, ([], None))
    if list(map(id, seen)) != list(map(id, attributes)):
        copy = _faithful_copy(module)
        _copies[module] = attributes, copy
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
    with np.errstate(all="ignore"):
        if is_distribution(module):
            values, weightings = _probe_distribution(module, at, fixed or {})
        else:
            z = module.truncated_quantile(_LEVELS, np.float64(-np.inf))
            values, weightings = [*z, *module.standard_log_pdf(z)], [{}]
        for method, (a, b), keywords in product(methods, _PROPORTIONS, weightings):
            lower, upper, masses, cumulative, _ = module.weighting(a, b, method, **keywords)
            values += [lower, upper, *np.ravel(sorted(masses)), *cumulative(_TAILS + 0.3)]
    return [float(value) if np.isfinite(value) else None for value in values]


def same_fingerprint(first: Any, second: Any) -> bool:
    """Whether two fingerprints agree to ten digits."""
    first, second = np.array(first, dtype=float), np.array(second, dtype=float)
    return first.shape == second.shape and np.allclose(first, second, 1e-10, 1e-10, equal_nan=True)


def _probe_distribution(
    module: ModuleType, at: Sequence[float], fixed: Mapping[str, float]
) -> tuple[list[Any], list[dict[str, Any]]]:
    """Quantiles and values of h, and the keywords of `weighting` for each moment."""
    names = (*module.PARAMETERS, *module.KNOWN)
    given = {name: _inside(module.BOUNDS[name], 1.3 + index) for index, name in enumerate(names)}
    given |= dict(zip(names, at, strict=False)) | dict(fixed)
    constants = {name: given.pop(name) for name in module.CONSTANTS if name in given}
    parameters = [np.float64(given.pop(name)) for name in module.PARAMETERS]
    law = module.law_at(*parameters, **given)
    z = law.inverse_log_sf(np.log(_LEVELS[2:-2]))
    weightings = [{"order": order, **constants} for order in range(1, len(parameters) + 1)]
    return [*np.log(law.loss(z)), *law.h(z)], weightings


def _inside(bounds: tuple[float, float], size: float) -> float:
    """A value between the bounds, which grows with the positive number `size`."""
    low, high = bounds
    if np.isfinite(low):
        return low + size if np.isinf(high) else low + (high - low) * size / (1 + size)
    return size if np.isinf(high) else high - 1 / size


def _faithful_copy(module: ModuleType) -> ModuleType | None:
    """The module run again from its file, if that still gives the same code."""
    linecache.checkcache(getattr(module, "__file__", None))
    try:
        copy = SourceModule(module.__name__, inspect.getsource(module))
    except Exception:  # the user's file is read and run here, and may now hold anything
        return None
    for name, value in vars(copy).items():
        if _code(value) != _code(getattr(module, name, None)):
            return None
    methods = list(module.METHODS)
    # Tables are data, which only their values can vouch for.
    if copy.METHODS != module.METHODS or fingerprint(copy, methods) != fingerprint(module, methods):
        return None
    # The user's warning filters name the classes of the module that they imported.
    vars(copy).update(DomainWarning=module.DomainWarning, AccuracyWarning=module.AccuracyWarning)
    return copy


def _code(value: Any) -> Any:
    """The compiled code of a function, and None for anything else."""
    return getattr(inspect.unwrap(value), "__code__", None) if callable(value) else None
