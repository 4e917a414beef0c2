"""Asymptotic efficiency against the MLE."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from symloss.numeric.fitting.comparison import Estimator
from symloss.numeric.fitting.models.loading import load_model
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
    """The ARE of each estimator, given as (method, a, b), at each deductible.

    The columns are method, a, b, deductible and are. The ARE is NaN where the proportions do not
    cover the censored share of the claims. The model is given as to `simulate`. For a family, the
    defaults are those of the paper's figure.
    """
    import pandas as pd

    loaded = load_model(model, fixed)
    methods = checked_methods(loaded, estimators)
    if any(method.adaptive for method in methods):
        raise ValueError("an ARE needs both proportions: give each estimator as (method, a, b)")
    points = np.atleast_1d(floats("deductibles", deductibles))
    if not len(points):
        raise ValueError("deductibles is empty: give at least one")
    most, least = or_default(loaded, "limit", limit), or_default(loaded, "shift", shift)
    policy = checked_policy(len(points), payment, points, most, 1, least)
    at = checked_parameters(loaded, parameters, theta, sigma)
    curves = [
        {**method.columns(), "deductible": points, "are": are(loaded, method, policy, at)}
        for method in methods
    ]
    return pd.concat(map(pd.DataFrame, curves), ignore_index=True)


def are(model: Model, method: Method, policy: Policy, at: Point) -> Real:
    if method.name == "mle":
        return 1.0
    if method.adaptive:
        return np.nan
    with nan_outside_domain(model.module):
        return model.asymptotic("are", at, policy, a=method.a, b=method.b, method=method.name)


def mle_covariance(model: Model, policy: Policy, at: Point) -> np.ndarray:
    with nan_outside_domain(model.module):
        return model.asymptotic("covariance", at, policy, method="mle")


@contextmanager
def nan_outside_domain(module: ModuleType) -> Iterator[None]:
    """In a table of results NaN says enough, so the module's warning is dropped."""
    with captured(module) as caught:
        yield
    for warning in caught:
        if not isinstance(warning, module.DomainWarning):
            warnings.warn(warning, stacklevel=3)
