"""Sensitivity curves: how a fit and its risk measures move with the size of one added claim.

Each position of that claim, the outlier, gives one sample. The samples are fitted together as a
batch. As in all fitting code, x = log(loss - shift), and t and T are the deductible and the limit
on that scale.
"""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from symloss.numeric.fitting.comparison import Estimator
from symloss.numeric.fitting.inference.batch import (
    BatchFitter,
    Estimates,
    refuse_excessive,
)
from symloss.numeric.fitting.inference.drawing import block_rows
from symloss.numeric.fitting.models.loading import load_study_model
from symloss.numeric.fitting.models.model import Model
from symloss.numeric.fitting.samples.inputs import Real, floats, refuse, whole_number
from symloss.numeric.fitting.samples.sample import Sample, prepare
from symloss.numeric.modules import ModuleLike
from symloss.numeric.studies.arguments import checked_methods, with_both_methods
from symloss.numeric.studies.efficiency import nan_outside_domain

if TYPE_CHECKING:
    import pandas as pd

# The default proportions a and b, which are those of the paper's figures.
_PAPER_A = {"per-payment": 0.0, "per-loss": 0.25}
_PAPER_B = (0.10, 0.15, 0.20)
# The mean of the fitted law that corresponds to each method's own sample mean.
_ROBUST_MEANS = {"mwm": "winsorized_mean", "mtm": "trimmed_mean"}
_TAIL_MEASURES = ("value_at_risk", "tail_value_at_risk", "proportional_hazard")
# Without a limit, the outlier goes this many times as far as the largest claim.
_REACH = 10
_MOST_OUTLIERS = 10**7


def sensitivity(
    values: ArrayLike,
    *,
    payment: str,
    amounts: str,
    deductible: float = 0,
    limit: float = np.inf,
    coinsurance: float = 1,
    shift: float = 0,
    estimators: Iterable[Estimator] | None = None,
    outliers: int | ArrayLike = 200,
    p: float = 0.99,
    model: ModuleLike = "lognormal",
    at_deductible: str = "exclude",
    fixed: Mapping[str, float] | None = None,
) -> "pd.DataFrame":
    """The fit and its risk measures with one outlier added, for each estimator and position.

    The sample and its terms are given as to `fit`. What `fit` would warn of in them is raised as a
    UserWarning.

    Parameters
    ----------
    values : array_like
        The claims.
    payment : {"per-payment", "per-loss"}
        Whether losses up to the deductible are absent, or are seen as zero payments.
    amounts : {"ground-up", "paid"}
        Whether the values are losses or payments.
    deductible, limit : float
        The losses at which payments start and stop growing. They are the same for all claims.
    coinsurance : float, default 1
        The share of the loss above the deductible that is paid.
    shift : float, default 0
        The least possible loss.
    estimators : list, optional
        Each is "mle", (method, a, b) or, for adaptive proportions, a method. The default is the
        paper's seven.
    outliers : int or array_like, default 200
        A list of ground-up losses, or how many to spread from the deductible to the limit. Per
        payment, one at the deductible is taken as just above it.
    p : float, default 0.99
        The level of the tail measures.
    model : str, path or module, default "lognormal"
        A built-in name or a generated module.
    at_deductible : {"exclude", "include"}
        Whether a loss equal to the deductible counts as observed.
    fixed : dict, optional
        The model's constants, as for `fit`.

    Returns
    -------
    pandas.DataFrame
        The columns are method, a, b, outlier, each parameter, mean, robust_mean, value_at_risk,
        tail_value_at_risk, proportional_hazard and broken, which says that a censored value had
        weight. A fit that fails is a row of NaN.

    Examples
    --------
    A larger outlier moves the MLE, but not the winsorized estimate:

    >>> from symloss.numeric import load_example, sensitivity
    >>> example = load_example("per-payment")
    >>> curves = sensitivity(
    ...     example.values,
    ...     **example.design,
    ...     estimators=["mle", ("mwm", 0, 0.2)],
    ...     outliers=[1500, 2400],
    ... )
    >>> curves["sigma"].round(2).tolist()
    [1.83, 1.87, 2.27, 2.27]
    """
    import pandas as pd

    loaded = load_study_model(model, fixed)
    terms = {"deductible": deductible, "limit": limit, "coinsurance": coinsurance, "shift": shift}
    sample = prepare(
        values, payment=payment, amounts=amounts, at_deductible=at_deductible, varied=False, **terms
    )
    loaded.admit(sample)
    if sample.policy.per_row:
        raise ValueError("sensitivity curves need one deductible and one limit for all rows")
    if not 0 < p < 1:
        raise ValueError(f"p must lie between 0 and 1, as 0.99 does, not {p!r}")
    if estimators is None:
        estimators = with_both_methods((_PAPER_A[payment], b) for b in _PAPER_B)
    methods = checked_methods(loaded, estimators)
    refuse_excessive(methods, sample.n + 1)
    positions = _positions(loaded, sample, outliers)
    loaded.admit_losses(np.array([positions.min(), positions.max()]) - shift, sample.policy)
    for message in sample.warnings:
        warnings.warn(message, stacklevel=2)

    fitter = BatchFitter(loaded, methods, sample.n + 1, sample.policy)
    curves = [
        {
            **method.columns(),
            "outlier": positions,
            **_measures(loaded, method.name, estimates, shift, p),
            "broken": estimates.broken,
        }
        for method, estimates in zip(
            methods, fitter.fit(_samples_with_outlier(sample, positions)), strict=True
        )
    ]
    return pd.concat(map(pd.DataFrame, curves), ignore_index=True)


def _positions(model: Model, sample: Sample, outliers: int | ArrayLike) -> np.ndarray:
    """The outlier's ground-up losses: those given, or as many as given at equal steps."""
    if np.ndim(outliers) == 0:
        count = whole_number("the number of outliers", outliers, 2, _MOST_OUTLIERS)
        return np.linspace(*_default_range(model, sample), count)
    policy = sample.policy
    positions = floats("outliers", outliers)
    if not len(positions):
        raise ValueError("outliers is empty: give at least one position")
    refuse(np.isinf(positions), "an outlier must be finite, but is not")
    refuse(positions <= policy.shift, "the outlier is not above the shift", positions)
    if policy.truncated:
        refuse(positions < policy.deductible, "the outlier is below the deductible", positions)
    return positions


def _default_range(model: Model, sample: Sample) -> tuple[float, float]:
    """The deductible and the limit. The sample's end replaces one that is no possible loss."""
    policy = sample.policy
    smallest, largest = policy.shift + np.exp(sample.x[[0, -1]])
    first = policy.deductible if policy.deductible > policy.shift + model.lower else smallest
    last = policy.limit if policy.limit < np.inf else _REACH * largest
    if not last < policy.shift + model.upper:
        last = largest
    return first, last


def _samples_with_outlier(sample: Sample, positions: np.ndarray) -> Iterator[np.ndarray]:
    """Blocks whose rows are the sorted sample with one of the outliers."""
    # A batch takes a value at t as censored, so the observed ones there move just above it.
    above_t = np.nextafter(sample.t, np.inf)
    x = sample.x.copy()
    x[sample.counts.below :] = np.maximum(x[sample.counts.below :], above_t)
    least = above_t if sample.policy.truncated else sample.t
    added = np.clip(sample.policy.log_scale(positions), least, sample.T)
    # Once y is inserted, the i-th smallest value is y clipped to [x[i - 1], x[i]]: no sort needed.
    lower, upper = np.append(-np.inf, x), np.append(x, np.inf)
    rows = block_rows(len(lower))
    for start in range(0, len(added), rows):
        yield np.clip(added[start : start + rows, None], lower, upper)


def _measures(
    model: Model, method: str, estimates: Estimates, shift: float, p: float
) -> dict[str, Real]:
    """The columns of the parameters and of the risk measures, with an entry for each sample."""
    measure = partial(model.measure, at=list(estimates.at), shift=shift)
    with nan_outside_domain(model.module):
        mean = measure("mean")
        robust_mean = mean if method == "mle" else np.nan
        if method in _ROBUST_MEANS:
            robust_mean = measure(_ROBUST_MEANS[method], a=estimates.a, b=estimates.b)
        tails = {name: measure(name, p=p) for name in _TAIL_MEASURES}
    # A parameter must not take the column of a measure.
    taken = ("outlier", "mean", "robust_mean", "broken", *tails)
    names = [f"parameter_{name}" if name in taken else name for name in model.names]
    parameters = dict(zip(names, estimates.at, strict=True))
    return {**parameters, "mean": mean, "robust_mean": robust_mean, **tails}
