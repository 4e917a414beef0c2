"""Checking a generated module against the reference.

The module is the NumPy code that symloss writes for a model. The *reference* computes the same
functions independently, in mpmath. `driver` runs a check. A plan (`family_cases` or
`distribution_cases`) chooses the calls, at the points of `family_points` or `distribution_points`,
and `tolerances` says how accurate each must be. `calls` lists the calls that both plans make.
`workers` shares the reference's work among processes. `answers` and `adapters` call the module,
`outcomes` judges it, and `results` holds the records.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from symloss.verify.checks.driver import check_family
    from symloss.verify.checks.results import Report

__all__ = ["Report", "check_family"]

# Imported when first used, so that a process which needs only `workers` does not load SymPy.
_MODULES = {"Report": "results", "check_family": "driver"}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
