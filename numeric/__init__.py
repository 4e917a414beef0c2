"""The generated modules and what runs on them. Importing this loads nothing until it is used."""

import importlib
from typing import Any

from symloss.numeric.modules import COMPOSITES, FAMILIES, load_module

_HOMES = {
    "compare": "fitting",
    "fit": "fitting",
    "fit_composite": "fitting.composite",
    "load_example": "data",
    "load_indemnity": "data",
    "read_claims": "data",
    "are_curves": "studies",
    "sensitivity": "studies",
    "simulate": "studies",
}

__all__ = [*FAMILIES, *COMPOSITES, *_HOMES]


def __getattr__(name: str) -> Any:
    if name in FAMILIES + COMPOSITES:
        return load_module(name)
    if name in _HOMES:
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
