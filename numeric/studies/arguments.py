"""Checking the arguments that the studies share."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from symloss.numeric.fitting.comparison import Estimator, estimator_parts
from symloss.numeric.fitting.inference.batch import Method
from symloss.numeric.fitting.models.family_model import FamilyModel
from symloss.numeric.fitting.models.loading import named_numbers, refuse_out_of_bounds
from symloss.numeric.fitting.models.model import Model, Point
from symloss.numeric.fitting.samples.inputs import choice

# What a study of a family leaves out is the paper's. Its amounts would suit no other model.
_PAPER = {
    "theta": 4,
    "sigma": 2,
    "shift": 1,
    "deductible": 3,
    "limit": 5960,
    "limits": (5960, 1540),
}
_COMPLETE = {"shift": 0, "deductible": 0, "limit": math.inf, "limits": math.inf}


def checked_methods(model: Model, estimators: Iterable[Estimator]) -> tuple[Method, ...]:
    methods = []
    for estimator in listed("estimators", estimators):
        name, a, b = estimator_parts(estimator)
        if choice("method", name, ("mle", *model.module.METHODS)) == "mle":
            if a or b:
                raise ValueError(f"the MLE takes no proportions, but was given {a} and {b}")
            a = b = 0.0
        if (a or 0) + (b or 0) >= 1:
            raise ValueError(f"a + b must be less than 1, but {name} has a = {a} and b = {b}")
        methods.append(Method(name, a, b))
    return tuple(dict.fromkeys(methods))


def with_both_methods(pairs: Iterable[tuple[float, float]]) -> list[Estimator]:
    """The MLE, then the MWM and the MTM at each pair of proportions."""
    return ["mle", *((method, a, b) for a, b in pairs for method in ("mwm", "mtm"))]


def listed(name: str, given: Any) -> list[Any]:
    """One value or several, as a list that is not empty."""
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not values:
        raise ValueError(f"{name} is empty: give at least one")
    return values


def or_default(model: Model, name: str, given: Any) -> Any:
    defaults = _PAPER if isinstance(model, FamilyModel) else _COMPLETE
    return defaults.get(name) if given is None else given


def checked_parameters(
    model: Model, parameters: Mapping[str, float] | None, theta: float | None, sigma: float | None
) -> Point:
    """The true values, from `parameters` and from the two keywords that can stand for entries."""
    given = named_numbers("parameters", parameters)
    for name, value in ("theta", theta), ("sigma", sigma):
        if value is not None:
            if name in given:
                raise ValueError(f"{name} is given twice: by itself, and among the parameters")
            given[name] = value
    at = {name: or_default(model, name, given.get(name)) for name in model.names}
    if not given.keys() <= at.keys() or None in at.values():
        raise ValueError(
            f"{model.name} has the parameters {', '.join(at)}, but was given "
            f"{', '.join(map(str, given)) or 'none'}; give the true value of each, as in "
            f"parameters={{{model.names[0]!r}: ...}}"
        )
    if isinstance(model, FamilyModel) and not (
        math.isfinite(at["theta"]) and 0 < at["sigma"] < math.inf
    ):
        raise ValueError(
            "theta must be finite and sigma positive and finite, "
            f"not {at['theta']} and {at['sigma']}"
        )
    refuse_out_of_bounds(at, model.bounds)
    return tuple(map(float, at.values()))
