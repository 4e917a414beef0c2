"""Several estimators and models on one sample, in a table."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from symloss.numeric.fitting.estimation import family_module, fit_sample
from symloss.numeric.fitting.inputs import Proportion, proportion
from symloss.numeric.fitting.result import Fit
from symloss.numeric.fitting.sample import NoEstimateError, prepare
from symloss.numeric.fitting.uncertainty import collected
from symloss.numeric.modules import ModuleLike

if TYPE_CHECKING:
    import pandas as pd

Estimator: TypeAlias = str | tuple[str, Proportion | None, Proportion | None]

_ENDS = ("theta_lower", "theta_upper", "sigma_lower", "sigma_upper")
_ESTIMATES = ("a", "b", "theta", "sigma")
_MEASURES = ("nll", "aic", "lev", "are", "ks", "ks_rejects")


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
) -> "pd.DataFrame":
    """A row for each model and estimator. The other arguments are those of `fit`.

    An estimator is a method, whose proportions are then adaptive, or (method, a, b). One that has
    no finite estimate keeps its row, with NaN for the figures and the reason under `warnings`.
    """
    import pandas as pd

    models = model if isinstance(model, list | tuple) else [model]
    modules = [family_module(one) for one in models]
    wanted = [
        estimator_parts(one)
        for one in ([estimators] if isinstance(estimators, str) else estimators)
    ]
    if not (modules and wanted):
        raise ValueError("there is nothing to compare: give at least one model and one estimator")
    terms: dict[str, Any] = {"deductible": deductible, "limit": limit, "coinsurance": coinsurance}
    sample = prepare(
        values, payment=payment, amounts=amounts, shift=shift, at_deductible=at_deductible, **terms
    )
    rows = []
    for module in modules:
        for method, a, b in wanted:
            try:
                row = _row(fit_sample(module, sample, method, a, b), level)
            except NoEstimateError as error:
                row = {"a": a, "b": b, "warnings": str(error)}
            rows.append({"model": module.NAME, "method": method, **row})
    columns = ["model", "method", *_ESTIMATES, *_ENDS, *_MEASURES, "warnings"]
    return pd.DataFrame(rows, columns=columns).astype(
        {"a": float, "b": float, "ks_rejects": "boolean"}
    )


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
    row, warnings = {}, list(result.warnings)
    for name in (*_ESTIMATES, *_MEASURES):
        with collected(result._module, warnings, name):
            row[name] = getattr(result, name)
    intervals = result.intervals(level)
    row.update(zip(_ENDS, (*intervals["theta"], *intervals["sigma"]), strict=True))
    return row | {"warnings": " | ".join(warnings)}
