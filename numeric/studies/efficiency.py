"""Asymptotic efficiency against the MLE."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from symloss.numeric.fitting.comparison import Estimator
from symloss.numeric.fitting.estimation import family_module
from symloss.numeric.fitting.inputs import Real, floats
from symloss.numeric.fitting.policy import Policy, checked_policy
from symloss.numeric.modules import ModuleLike
from symloss.numeric.quiet import captured
from symloss.numeric.studies.arguments import Method, checked_methods, checked_parameters

if TYPE_CHECKING:
    import pandas as pd


def are_curves(
    deductibles: ArrayLike,
    *,
    payment: str,
    estimators: Iterable[Estimator],
    theta: float = 4,
    sigma: float = 2,
    shift: float = 1,
    limit: float = 5960,
    model: ModuleLike = "lognormal",
) -> "pd.DataFrame":
    """The ARE of each estimator, given as (method, a, b), at each deductible.

    The columns are method, a, b, deductible and are. The ARE is NaN where the proportions do not
    cover the censored share of the claims. The defaults are those of the paper's figure.
    """
    import pandas as pd

    module = family_module(model)
    methods = checked_methods(module, estimators)
    if any(method.adaptive for method in methods):
        raise ValueError("an ARE needs both proportions: give each estimator as (method, a, b)")
    points = np.atleast_1d(floats("deductibles", deductibles))
    if not len(points):
        raise ValueError("deductibles is empty: give at least one")
    policy = checked_policy(len(points), payment, points, limit, 1, shift)
    parameters = checked_parameters(theta, sigma)
    curves = [
        {**method.columns(), "deductible": points, "are": are(module, method, policy, *parameters)}
        for method in methods
    ]
    return pd.concat(map(pd.DataFrame, curves), ignore_index=True)


def are(module: ModuleType, method: Method, policy: Policy, theta: float, sigma: float) -> Real:
    if method.name == "mle":
        return 1.0
    if method.adaptive:
        return np.nan
    with nan_outside_domain(module):
        return module.are(
            theta, sigma, a=method.a, b=method.b, method=method.name, **_terms(policy)
        )


def mle_spread(module: ModuleType, policy: Policy, theta: float, sigma: float) -> float:
    """The root determinant of n times the asymptotic covariance of the MLE."""
    with nan_outside_domain(module), np.errstate(invalid="ignore"):
        covariance = module.covariance(theta, sigma, method="mle", **_terms(policy))
        return float(np.sqrt(np.linalg.det(covariance)))


@contextmanager
def nan_outside_domain(module: ModuleType) -> Iterator[None]:
    """In a table of results NaN says enough, so the module's warning is dropped."""
    with captured(module) as caught:
        yield
    for warning in caught:
        if not isinstance(warning, module.DomainWarning):
            warnings.warn(warning, stacklevel=3)


def _terms(policy: Policy) -> dict[str, Real]:
    t, T = policy.log_scale(policy.deductible), policy.log_scale(policy.limit)
    return {"t": t, "T": T, "payment": policy.payment}
