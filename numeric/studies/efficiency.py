"""The asymptotic relative efficiency (ARE) of an estimator against maximum likelihood (the MLE).

The formulas are in each model's generated module. This file evaluates them for the studies, with
NaN in place of a warning wherever an estimator is not defined.
"""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from symloss.numeric.fitting.comparison import Estimator
from symloss.numeric.fitting.models.loading import load_study_model
from symloss.numeric.fitting.models.model import Model, Point
from symloss.numeric.fitting.samples.inputs import Real, floats
from symloss.numeric.fitting.samples.policy import Policy, checked_policy
from symloss.numeric.modules import ModuleLike
from symloss.numeric.quiet import captured
from symloss.numeric.studies.arguments import (
    Method,
    checked_methods,
    checked_parameters,
    or_default,
)

if TYPE_CHECKING:
    import pandas as pd


def are_curves(
    deductibles: ArrayLike,
    *,
    payment: str,
    estimators: Iterable[Estimator],
    theta: float | None = None,
    sigma: float | None = None,
    shift: float | None = None,
    limit: float | None = None,
    model: ModuleLike = "lognormal",
    parameters: Mapping[str, float] | None = None,
    fixed: Mapping[str, float] | None = None,
) -> "pd.DataFrame":
    """The asymptotic relative efficiency of each estimator at each deductible.

    For k parameters it is ARE = (det S_MLE / det S) ** (1 / k), where S and S_MLE are the
    asymptotic covariance matrices of the estimator and of maximum likelihood.

    Parameters
    ----------
    deductibles : array_like
        The points of each curve.
    payment : {"per-payment", "per-loss"}
        Whether losses up to the deductible are absent, or are seen as zero payments.
    estimators : list
        Each is "mle" or (method, a, b), where a and b are the proportions of the smallest and the
        largest claims that the method trims or winsorizes.
    theta, sigma : float, optional
        The true values of the parameters so named. For a family the defaults are 4 and 2.
    shift : float, optional
        The least possible loss. The default is 1 for a family, and otherwise 0.
    limit : float, optional
        The loss at which payments stop growing. The default is 5960 for a family, and otherwise
        none. A family's defaults are those of the paper's figure.
    model : str, path or module, default "lognormal"
        A built-in name or a generated module.
    parameters : dict, optional
        The true value of each parameter, by name.
    fixed : dict, optional
        The model's constants, as for `fit`.

    Returns
    -------
    pandas.DataFrame
        The columns are method, a, b, deductible and are. The ARE is NaN where the proportions do
        not cover the censored share of the claims.

    Examples
    --------
    >>> from symloss.numeric import are_curves
    >>> curves = are_curves([3], payment="per-payment", estimators=[("mwm", 0, 0.1), "mle"])
    >>> curves["are"].round(3).tolist()
    [0.892, 1.0]
    """
    import pandas as pd

    loaded = load_study_model(model, fixed)
    methods = checked_methods(loaded, estimators)
    if any(method.adaptive for method in methods):
        raise ValueError("an ARE needs both proportions: give each estimator as (method, a, b)")
    points = np.atleast_1d(floats("deductibles", deductibles))
    if not len(points):
        raise ValueError("deductibles is empty: give at least one")
    policy = checked_policy(
        len(points),
        payment,
        deductible=points,
        limit=or_default(loaded, "limit", limit),
        coinsurance=1,
        shift=or_default(loaded, "shift", shift),
    )
    at = checked_parameters(loaded, parameters, theta, sigma)
    curves = [
        {**method.columns(), "deductible": points, "are": are(loaded, method, policy, at)}
        for method in methods
    ]
    return pd.concat(map(pd.DataFrame, curves), ignore_index=True)


def are(model: Model, method: Method, policy: Policy, at: Point) -> Real:
    """The ARE at the parameters `at`. It is NaN if the proportions are chosen for each sample."""
    if method.name == "mle":
        return 1.0
    if method.adaptive:
        return np.nan
    with nan_outside_domain(model.module):
        return model.asymptotic("are", at, policy, a=method.a, b=method.b, method=method.name)


def mle_covariance(model: Model, policy: Policy, at: Point) -> np.ndarray:
    """n times the asymptotic covariance of the MLE, at the parameters `at`."""
    with nan_outside_domain(model.module):
        return model.asymptotic("covariance", at, policy, method="mle")


@contextmanager
def nan_outside_domain(module: ModuleType) -> Iterator[None]:
    """Drop the module's DomainWarning, since NaN says enough in a table, and pass on the rest."""
    with captured(module) as caught:
        yield
    for warning in caught:
        if not isinstance(warning, module.DomainWarning):
            warnings.warn(warning, stacklevel=3)
