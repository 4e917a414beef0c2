"""`compare`: several estimators and models on one sample, in a table."""

from collections.abc import Iterable, Mapping, Sequence
from types import ModuleType
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from symloss.numeric.compat import kind_of
from symloss.numeric.fitting.estimation import fit_sample
from symloss.numeric.fitting.inference.uncertainty import collected
from symloss.numeric.fitting.models.loading import fixed_by_module, model_class, model_of
from symloss.numeric.fitting.models.model import InapplicableError
from symloss.numeric.fitting.results.result import Fit
from symloss.numeric.fitting.samples.inputs import Proportion, choice, proportion
from symloss.numeric.fitting.samples.sample import NoEstimateError, prepare
from symloss.numeric.modules import BUILT_IN, ModuleLike, load_module

if TYPE_CHECKING:
    import pandas as pd

Estimator: TypeAlias = str | tuple[str, Proportion | None, Proportion | None]

_MEASURES = ("nll", "aic", "lev", "are", "ks", "ks_rejects")
# A parameter with one of these names has no column, and is only in the column `parameters`.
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
    """Fit several models and estimators to the same claims, with a row for each.

    Parameters
    ----------
    values, payment, amounts, deductible, limit, coinsurance, shift, at_deductible
        The claims and their terms, as for `fit`.
    estimators : list
        Each is a method, whose proportions are then adaptive, or (method, a, b). A composite model
        is fitted by the MLE alone, whatever is listed.
    model : str, path, module, or a list of them
        "all" fits every built-in model, and ranks the rows by AIC = 2 NLL + 2 k.
    level : float
        The confidence level of the Wald intervals.
    fixed : dict, optional
        Each model takes the entries that are its constants or parameters.
    censored, upper, weights : array_like, optional
        Flags, upper ends and counts of the rows, as for `fit`.

    Returns
    -------
    pandas.DataFrame
        The columns are model, method, a, b, each parameter and the ends of its interval, nll, aic,
        lev, are, ks, ks_rejects and warnings. Unless every model is a family, a last column holds
        each row's `parameters` as a dict. A fit that has no finite estimate keeps its row, with NaN
        for the figures and the reason under warnings.

    Examples
    --------
    >>> from symloss.numeric import compare
    >>> losses = [620, 850, 1200, 1900, 2600, 4100, 7300, 15_000]
    >>> terms = {"payment": "per-loss", "amounts": "ground-up"}
    >>> table = compare(losses, **terms, model=["lognormal", "gamma"], estimators=["mle"])
    >>> table["aic"].round(1).tolist()
    [152.0, 153.4]
    """
    asked = model if isinstance(model, list | tuple) else [model]
    modules = [load_module(name) for name in with_all_expanded(asked)]
    listed = [estimators] if isinstance(estimators, str) else estimators
    wanted = [estimator_parts(estimator) for estimator in listed]
    if not (modules and wanted):
        raise ValueError("there is nothing to compare: give at least one model and one estimator")
    robust = [model_class(module).robust_methods(module) for module in modules]
    offered = dict.fromkeys(["mle", "mwm", "mtm", *(name for names in robust for name in names)])
    for method, _, _ in wanted:
        choice("method", method, tuple(offered))
    fixed_values = fixed_by_module(fixed, modules)
    # Families all accept the same claims and options, so what one refuses is an error. Among other
    # models it is only a row without figures.
    all_families = all(kind_of(module) == "family" for module in modules)
    sample = prepare(
        values,
        payment=payment,
        amounts=amounts,
        deductible=deductible,
        limit=limit,
        coinsurance=coinsurance,
        shift=shift,
        at_deductible=at_deductible,
        censored=censored,
        upper=upper,
        weights=weights,
        varied=all_families and not fixed,
    )
    rows = []
    for module, its_fixed, its_methods in zip(modules, fixed_values, robust, strict=True):
        for method, a, b in wanted if its_methods else [("mle", None, None)]:
            try:
                result = fit_sample(model_of(module, its_fixed), sample, method, a, b)
                refuse_boundary(result)
                row = _row(result, level)
            except (NoEstimateError, InapplicableError) as error:
                if all_families and isinstance(error, InapplicableError):
                    raise
                row = {"a": a, "b": b, "warnings": str(error)}
            rows.append({**row, "model": module.NAME, "method": method})
    table = _table(rows, modules, with_parameters=not all_families)
    return table.sort_values("aic", kind="stable", ignore_index=True) if "all" in asked else table


def with_all_expanded(models: Iterable[Any]) -> list[Any]:
    """The models, with every built-in name in the place of "all"."""
    return [name for model in models for name in (BUILT_IN if model == "all" else [model])]


def estimator_parts(estimator: Estimator) -> tuple[str, float | None, float | None]:
    """The method, a and b. A proportion that is to be chosen is None."""
    if isinstance(estimator, str):
        return estimator, None, None
    if not (isinstance(estimator, tuple | list) and len(estimator) == 3):
        raise ValueError(
            f"each estimator must be a method or (method, a, b), not {estimator!r}; "
            "for example, estimators=['mle', ('mwm', 0, 0.1)]"
        )
    method, a, b = estimator
    return method, a if a is None else proportion("a", a), b if b is None else proportion("b", b)


def refuse_boundary(result: Fit) -> None:
    """Raise NoEstimateError for a fit on a boundary, whose AIC has no place in a ranking."""
    if result._boundary:
        raise NoEstimateError(
            f"no finite estimate exists: the {result.model} likelihood of these claims rises "
            f"toward a boundary, where {'; '.join(result._boundary)}"
        )


def _row(result: Fit, level: float) -> dict[str, Any]:
    row: dict[str, Any] = result._estimates | result._model.held
    warnings = list(result.warnings)
    for name in ("a", "b", *_MEASURES):
        with collected(result._model.module, warnings, name):
            row[name] = getattr(result, name)
    for name, ends in result.intervals(level).items():
        row[f"{name}_lower"], row[f"{name}_upper"] = ends
    return row | {"parameters": result._estimates, "warnings": " | ".join(warnings)}


def _table(
    rows: list[dict[str, Any]], modules: Sequence[ModuleType], with_parameters: bool
) -> "pd.DataFrame":
    import pandas as pd

    names = [name for module in modules for name in model_class(module).parameter_names(module)]
    shown = [name for name in dict.fromkeys(names) if name not in _RESERVED]
    ends = [f"{name}_{end}" for name in shown for end in ("lower", "upper")]
    columns = ["model", "method", "a", "b", *shown, *ends, *_MEASURES, "warnings"]
    if with_parameters:
        columns.append("parameters")
    table = pd.DataFrame(rows, columns=columns)
    return table.astype({"a": float, "b": float, "ks_rejects": "boolean"})
