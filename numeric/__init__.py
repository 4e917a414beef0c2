"""The generated modules and what runs on them. Importing this loads nothing until it is used."""

import importlib
import os
from typing import TYPE_CHECKING, Any

from symloss.numeric.modules import BUILT_IN, load_module

if TYPE_CHECKING:
    from symloss.numeric.data import load_example, load_indemnity, read_claims
    from symloss.numeric.fitting import compare, fit
    from symloss.numeric.fitting.composite import fit_composite
    from symloss.numeric.generated import (
        burr,
        exponential,
        frechet,
        gamma,
        invgauss,
        lngpd,
        lnpai,
        loglogistic,
        lognormal,
        pareto,
        pareto1,
        weibull,
    )
    from symloss.numeric.runtime.core.elementwise import AccuracyWarning, DomainWarning
    from symloss.numeric.studies import are_curves, sensitivity, simulate

__all__ = [
    "AccuracyWarning",
    "DomainWarning",
    "are_curves",
    "burr",
    "compare",
    "exponential",
    "fit",
    "fit_composite",
    "frechet",
    "gamma",
    "invgauss",
    "lngpd",
    "lnpai",
    "load_example",
    "load_indemnity",
    "loglogistic",
    "lognormal",
    "pareto",
    "pareto1",
    "read_claims",
    "sensitivity",
    "simulate",
    "weibull",
]

# The files of generated/ are imported as symloss.numeric.NAME. A type checker does not follow
# __path__, so NAME.pyi leads it to each.
__path__.append(os.path.join(__path__[0], "generated"))

_HOMES = {
    "AccuracyWarning": "runtime.core.elementwise",
    "DomainWarning": "runtime.core.elementwise",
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

# Hidden from type checkers, which would otherwise take any misspelt name for a real one.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in BUILT_IN:
            return load_module(name)
        if name in _HOMES:
            return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
