"""Opening the generated modules, study checkpoints and pickled fits of earlier releases.

No other file of `numeric` knows what those releases wrote. There are two, named by their commits:

    00ba2ca   families and composite models
    e4d8278   adds distributions, held parameters, and claims with terms by row

The first part stands in for the members of `protocol.py` that their modules lack. The second
recognises the model of an old checkpoint. The third lets `pickle` find the classes that their fits
name, and turns such a fit's attributes into the record that `fitting/results/storage.py` reads.
"""

import importlib
import math
import sys
from collections.abc import Sequence
from types import ModuleType
from typing import Any, NamedTuple, Self

from symloss.numeric.protocol import Kind, Real

# Generated modules


def kind_of(module: ModuleType) -> Kind:
    """The module's `KIND`. One that does not state it is told by its functions."""
    if hasattr(module, "KIND"):
        return module.KIND
    if hasattr(module, "law_at"):
        return "distribution"
    return "family" if hasattr(module, "moment_terms") else "composite"


def composite_has_risk_measures(module: ModuleType) -> bool:
    """Whether a composite's module has them and the gradient of `lev`. Neither release's does."""
    return hasattr(module, "KIND")


def family_kinks(module: ModuleType) -> Sequence[float]:
    """The `KINKS` of a family's module."""
    if hasattr(module, "KINKS"):
        return module.KINKS
    return module._LAW.kinks if hasattr(module, "_LAW") else module._KINKS  # e4d8278, 00ba2ca


def kink_points(law: Any) -> Sequence[Real]:
    """The `kink_points()` of what a distribution's `law_at` returns."""
    if hasattr(law, "kink_points"):
        return law.kink_points()
    return law.kernels.kinks(*law.values)


# Study checkpoints

# Format 1, of 00ba2ca, knew a model only by the hash of its module's text. These are the built-ins.
_CHECKPOINT_MODULES = {
    "b3db59c41b521e92882ed813379aee1288e8915c17dceb6661f1cc24ee2da91f": "lognormal",
    "d8711051d6711b8c2e1e0905f0aa45b730c23d762109f21761730bc8ff14f0f1": "loglogistic",
    "f78daea312522f7de6d2ec2c1fe81cc1a43e2499d9b110ba082f27c0d67d85c2": "weibull",
    "3bd2c5dc89ecc3e27b01d5e284b3e043ec6928b7f289e8b7ffe136f341b47633": "frechet",
}


class HashedModule(NamedTuple):
    """What a checkpoint without a fingerprint says of its model."""

    text_hash: str
    built_in: str | None  # the name of the built-in model that had this text, if one had


def hashed_module(checkpoint: dict[str, Any]) -> HashedModule | None:
    """The model of a checkpoint of format 1. None for a later one, which has a fingerprint."""
    if checkpoint["format_version"] > 1:
        return None
    text_hash = checkpoint["design"].get("module's hash", "")
    return HashedModule(text_hash, _CHECKPOINT_MODULES.get(text_hash))


# Pickled fits


class _OldObject:
    """Stands in for a private class. Unpickling gives it the attributes that the object had."""


class _OldTuple(tuple[Any, ...]):
    """Stands in for a private named tuple."""

    def __new__(cls, *values: Any) -> Self:
        return super().__new__(cls, values)


def _old_model(_kind: type, module: _OldObject, fixed: dict[str, float]) -> dict[str, Any]:
    """Stands in for the function that rebuilt the model of a fit."""
    return {"module": module, "fixed": fixed}


_FITTING = "symloss.numeric.fitting"
# For each former module of that package, the names that pickles look up in it. A class that users
# hold leads to its present module, and a private one to a stand-in. If a class of the first sort
# moves again, its former module needs an entry here.
_FORMER_MODULES: dict[str, dict[str, Any]] = {
    "result": {"Fit": "results.result"},
    "composite_result": {
        "CompositeFit": "results.composite_result",
        "Optimum": "results.composite_result",
    },
    "uncertainty": {"Estimate": "inference.uncertainty"},
    "sample": {
        "Counts": "samples.sample",
        "NoEstimateError": "samples.sample",
        "Inexact": _OldTuple,
        "Sample": _OldObject,
    },
    "policy": {"Policy": _OldObject},
    "rows": {"Rows": _OldTuple},
    "model": {"InapplicableError": "models.model", "_restored": _old_model},
    "family_model": {"FamilyModel": _OldObject},
    "distribution_model": {"DistributionModel": _OldObject},
}


class _FormerModule(ModuleType):
    """A module that has moved, with only the names that pickles look up in it."""

    def __getattr__(self, name: str) -> Any:
        names = _FORMER_MODULES[self.__name__.removeprefix(f"{_FITTING}.")]
        if name not in names:
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        if not isinstance(names[name], str):
            return names[name]
        return getattr(importlib.import_module(f"{_FITTING}.{names[name]}"), name)


def register_former_modules() -> None:
    """Make the former modules importable. Python imports their package first, which calls this."""
    for name in _FORMER_MODULES:
        sys.modules.setdefault(f"{_FITTING}.{name}", _FormerModule(f"{_FITTING}.{name}"))


def fit_record(state: dict[str, Any]) -> dict[str, Any]:
    """The state of a pickled fit of any release, as a record of the present version."""
    if "version" in state:
        return state
    fields = _composite_fields(state) if "optima" in state else _fit_fields(state)
    return {"version": 1, "sample": _sample_record(state["_sample"]), **fields}


def _fit_fields(state: dict[str, Any]) -> dict[str, Any]:
    if "_module" in state:  # 00ba2ca
        model = {"module": state["_module"], "fixed": {}}
        estimate = state["theta"], state["sigma"]
    else:
        model, estimate = state["_model"], state["_at"]
    if "_cautions" in state:
        warnings, asked = state["_cautions"], state["_asked"]
    else:  # 00ba2ca recorded only whether either proportion was chosen
        warnings = state["warnings"]
        asked = (None, None) if state["adaptive"] else (state["a"], state["b"])
    return {
        "module": (model["module"].name, model["module"].source),
        "fixed": model["fixed"],
        "method": state["method"],
        "proportions": (state["a"], state["b"]),
        "asked proportions": asked,
        "estimate": estimate,
        "covariance": state["covariance"],
        "maxima": [],
        "warnings": warnings,
    }


def _composite_fields(state: dict[str, Any]) -> dict[str, Any]:
    fixed = dict(state.get("_held", ()))  # 00ba2ca could hold no parameter
    names = ["sigma", "x0", "alpha"]
    if state["model"] == "lngpd":
        names.append("lam")
    estimated = [name for name in names if name not in fixed]
    covariance = state["covariance"]
    if covariance is None:
        covariance = [[math.nan for _ in estimated] for _ in estimated]
    return {
        "module": (state["model"], None),
        "fixed": fixed,
        "method": "mle",
        "proportions": (0.0, 0.0),
        "asked proportions": (0.0, 0.0),
        "estimate": [state[name] for name in estimated],
        "covariance": covariance,
        "maxima": [
            (tuple(getattr(optimum, name) for name in estimated), optimum.nll, optimum.boundary)
            for optimum in state["optima"]
        ],
        "warnings": state["warnings"],
    }


def _sample_record(sample: _OldObject) -> dict[str, Any]:
    fields = vars(sample)
    return {
        "x": fields["x"],
        "thresholds": (fields["t"], fields["T"]),
        "counts": tuple(fields["counts"]),
        "policy": vars(fields["policy"]),
        "warnings": fields["warnings"],
        "rows": fields.get("_rows"),  # 00ba2ca had none
    }
