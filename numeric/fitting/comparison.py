"""Several estimators and models on one sample, in a table."""

from collections.abc import Iterable, Mapping
from types import ModuleType
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from symloss.numeric.fitting.composite import fit_composite, interior
from symloss.numeric.fitting.estimation import fit_sample
from symloss.numeric.fitting.inference.uncertainty import collected
from symloss.numeric.fitting.models.loading import (
    is_composite,
    load_model,
    parameter_names,
    shared_out,
)
from symloss.numeric.fitting.models.model import InapplicableError
from symloss.numeric.fitting.results.result import Fit
from symloss.numeric.fitting.samples.inputs import Proportion, choice, proportion
from symloss.numeric.fitting.samples.sample import NoEstimateError, prepare
from symloss.numeric.modules import BUILT_IN, ModuleLike, is_built_in, is_distribution, load_module

if TYPE_CHECKING:
    import pandas as pd

Estimator: TypeAlias = str | tuple[str, Proportion | None, Proportion | None]

_MEASURES = ("nll", "aic", "lev", "are", "ks", "ks_rejects")
# A parameter of such a name is only in the column `parameters`.
_RESERVED = ("model", "method", "a", "b", *_MEASURES, "warnings", "parameters")


def compare(
    values: ArrayLike,
    *,
    payment: str,
    amounts: str,
    deductible: ArrayLike = 0,
    limit: ArrayLike = np.inf,
    coinsurance: float = 1,
    shift: float = 0,
    estimators: Iterable[Estimator] = ("mle", "mwm", "mtm"),
    model: ModuleLike | list[ModuleLike] | tuple[ModuleLike, ...] = "lognormal",
    at_deductible: str = "exclude",
    level: float = 0.95,
    fixed: Mapping[str, float] | None = None,
    censored: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    weights: ArrayLike | None = None,
) -> "pd.DataFrame":
    """A row for each model and estimator. The other arguments are those of `fit`.

    An estimator is a method, whose proportions are then adaptive, or (method, a, b). One that has
    no finite estimate keeps its row, with NaN for the figures and the reason under `warnings`.
    model="all" fits every built-in model, and ranks the rows by AIC. Each model takes those
    entries of `fixed` that are its constants or parameters.
    """
    import pandas as pd

    models = model if isinstance(model, list | tuple) else [model]
    modules = [
        load_module(one) for name in models for one in (BUILT_IN if name == "all" else [name])
    ]
    wanted = [
        estimator_parts(one)
        for one in ([estimators] if isinstance(estimators, str) else estimators)
    ]
    if not (modules and wanted):
        raise ValueError("there is nothing to compare: give at least one model and one estimator")
    offered = dict.fromkeys(name for module in modules for name in getattr(module, "METHODS", ()))
    for method, _, _ in wanted:
        choice("method", method, ("mle", *offered))
    constants = shared_out(fixed, modules)
    terms: dict[str, Any] = {"deductible": deductible, "limit": limit, "coinsurance": coinsurance}
    terms |= {
        "payment": payment,
        "amounts": amounts,
        "shift": shift,
        "at_deductible": at_deductible,
        "censored": censored,
        "upper": upper,
        "weights": weights,
    }
    families = not any(is_distribution(module) or is_composite(module) for module in modules)
    sample = prepare(values, **terms, varied=families and not fixed)
    rows = []
    for module, own in zip(modules, constants, strict=True):
        for method, a, b in [("mle", None, None)] if is_composite(module) else wanted:
            try:
                if is_composite(module):
                    row = _composite_row(module, values, terms | {"fixed": own})
                else:
                    row = _row(
                        fit_sample(load_model(module, own, holding=True), sample, method, a, b),
                        level,
                    )
            except (NoEstimateError, InapplicableError) as error:
                if families and isinstance(error, InapplicableError):
                    raise
                row = {"a": a, "b": b, "warnings": str(error)}
            rows.append({"model": module.NAME, "method": method, **row})
    names = dict.fromkeys(name for module in modules for name in parameter_names(module))
    shown = [name for name in names if name not in _RESERVED]
    ends = [f"{name}_{end}" for name in shown for end in ("lower", "upper")]
    columns = ["model", "method", "a", "b", *shown, *ends, *_MEASURES, "warnings"]
    table = pd.DataFrame(rows, columns=columns + ["parameters"] * (not families))
    table = table.astype({"a": float, "b": float, "ks_rejects": "boolean"})
    return table.sort_values("aic", kind="stable", ignore_index=True) if "all" in models else table


def estimator_parts(estimator: Estimator) -> tuple[str, float | None, float | None]:
    if isinstance(estimator, str):
        return estimator, None, None
    if not (isinstance(estimator, tuple | list) and len(estimator) == 3):
        raise ValueError(
            f"each estimator must be a method or (method, a, b), not {estimator!r}; "
            "for example, estimators=['mle', ('mwm', 0, 0.1)]"
        )
    method, a, b = estimator
    return method, a if a is None else proportion("a", a), b if b is None else proportion("b", b)


def _row(result: Fit, level: float) -> dict[str, Any]:
    row: dict[str, Any] = {
        **result.parameters,
        **result._model.held,
        "model": result.model,
        "method": result.method,
    }
    warnings = list(result.warnings)
    for name in ("a", "b", *_MEASURES, "parameters"):
        with collected(result._model.module, warnings, name):
            row[name] = getattr(result, name)
    for name, ends in result.intervals(level).items():
        row[f"{name}_lower"], row[f"{name}_upper"] = ends
    return row | {"warnings": " | ".join(warnings)}


def _composite_row(module: ModuleType, values: ArrayLike, terms: dict[str, Any]) -> dict[str, Any]:
    if not is_built_in(module):
        raise InapplicableError(f"give the composite model by its name, {module.NAME!r}")
    fields = interior(fit_composite(values, **terms, model=module.NAME)).to_dict()
    row = {name: fields[name] for name in (*_MEASURES, "parameters") if name in fields}
    warnings = " | ".join(fields["warnings"])
    return {
        **fields["parameters"],
        **fields["fixed"],
        **row,
        "a": 0,
        "b": 0,
        "are": 1.0,
        "warnings": warnings,
    }
