"""Checks and defaults for the arguments that the studies share.

An estimator is a method with the proportions a and b of the smallest and the largest claims that
it trims or winsorizes. The methods are maximum likelihood (MLE), winsorized moments (MWM), trimmed
moments (MTM), and any that a model file adds.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from symloss.numeric.fitting.comparison import Estimator, estimator_parts
from symloss.numeric.fitting.inference.batch import Method
from symloss.numeric.fitting.models.family_model import FamilyModel
from symloss.numeric.fitting.models.loading import named_numbers
from symloss.numeric.fitting.models.model import Model, Point, refuse_out_of_bounds
from symloss.numeric.fitting.samples.inputs import choice

# A log-location-scale family defaults to the design of the paper by Poudyal, Zhao and Brazauskas.
# Those amounts would suit no other model, which defaults to data with no deductible or limit.
_PAPER_DESIGN = {
    "theta": 4,
    "sigma": 2,
    "shift": 1,
    "deductible": 3,
    "limit": 5960,
    "limits": (5960, 1540),
}
_COMPLETE_DATA = {"shift": 0, "deductible": 0, "limit": math.inf, "limits": math.inf}


def checked_methods(model: Model, estimators: Iterable[Estimator]) -> tuple[Method, ...]:
    """The distinct estimators in the order given. The MLE gets the proportions 0 and 0."""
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
    """`given`, or if that is None the model's default for the argument `name`, if it has one."""
    defaults = _PAPER_DESIGN if isinstance(model, FamilyModel) else _COMPLETE_DATA
    return defaults.get(name) if given is None else given


def checked_parameters(
    model: Model, parameters: Mapping[str, float] | None, theta: float | None, sigma: float | None
) -> Point:
    """The true parameters in the model's order. `theta` and `sigma` give the entries so named."""
    given = named_numbers("parameters", parameters)
    for name, value in ("theta", theta), ("sigma", sigma):
        if value is not None:
            if name in given:
                raise ValueError(f"{name} is given twice: by itself, and among the parameters")
            given[name] = value
    truth = {name: or_default(model, name, given.get(name)) for name in model.names}
    if not given.keys() <= truth.keys() or None in truth.values():
        raise ValueError(
            f"{model.name} has the parameters {', '.join(truth)}, but was given "
            f"{', '.join(map(str, given)) or 'none'}; give the true value of each, as in "
            f"parameters={{{model.names[0]!r}: ...}}"
        )
    if isinstance(model, FamilyModel) and not (
        math.isfinite(truth["theta"]) and 0 < truth["sigma"] < math.inf
    ):
        raise ValueError(
            "theta must be finite and sigma positive and finite, "
            f"not {truth['theta']} and {truth['sigma']}"
        )
    refuse_out_of_bounds(truth, model.bounds)
    return tuple(map(float, truth.values()))
