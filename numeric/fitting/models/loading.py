"""From a user's arguments `model` and `fixed` to a checked `Model`.

`model` names a generated module: the NumPy code that symloss writes for one law of the loss.
`fixed` gives values to that law's known constants, and to any parameters that are not to be
estimated.
"""

import math
import numbers
from collections.abc import Mapping, Sequence
from decimal import Decimal
from types import ModuleType
from typing import TypeAlias

from symloss.numeric.compat import kind_of
from symloss.numeric.fitting.models.composite_model import CompositeModel
from symloss.numeric.fitting.models.distribution_model import DistributionModel
from symloss.numeric.fitting.models.family_model import FamilyModel
from symloss.numeric.fitting.models.model import Model, refuse_out_of_bounds
from symloss.numeric.modules import ModuleLike, load_module
from symloss.numeric.protocol import Kind

_ModelClass: TypeAlias = type[FamilyModel] | type[DistributionModel] | type[CompositeModel]

_CLASSES: dict[Kind, _ModelClass] = {
    "family": FamilyModel,
    "distribution": DistributionModel,
    "composite": CompositeModel,
}


def model_class(module: ModuleType) -> _ModelClass:
    return _CLASSES[kind_of(module)]


def model_of(module: ModuleType, fixed: Mapping[str, float]) -> Model:
    """The model of a module, with values of `fixed` that have been checked."""
    return model_class(module)(module, fixed)


def load_fit_model(model: ModuleLike, fixed: Mapping[str, float] | None = None) -> Model:
    """The model of a fit, in which `fixed` gives constants and may hold parameters."""
    module = load_module(model)
    [values] = fixed_by_module(fixed, [module])
    return model_of(module, values)


def load_study_model(model: ModuleLike, fixed: Mapping[str, float] | None = None) -> Model:
    """The model of a study, which has robust methods and estimates all its parameters."""
    module = load_module(model)
    if not model_class(module).robust_methods(module):
        raise ValueError(
            f"{module.NAME} is a composite model: it has no robust estimators to study, "
            "but can be fitted with method='mle'"
        )
    [values] = fixed_by_module(fixed, [module])
    for name in model_class(module).parameter_names(module):
        if name in values:
            raise ValueError(f"{name} is estimated: a fit can hold it fixed, but a study cannot")
    return model_of(module, values)


def fixed_by_module(
    fixed: Mapping[str, float] | None, modules: Sequence[ModuleType]
) -> list[dict[str, float]]:
    """For each module, the entries of `fixed` that are its constants or parameters.

    Every entry must belong to some module. A constant of one model holds no parameter of another:
    the x0 of pareto1 is not the splice point of lnpai.
    """
    given = named_numbers("fixed", fixed)
    constants = [model_class(module).constant_names(module) for module in modules]
    all_constants = {name for names in constants for name in names}
    accepted = []
    for module, names in zip(modules, constants, strict=True):
        parameters = model_class(module).parameter_names(module)
        accepted.append([*names, *(name for name in parameters if name not in all_constants)])

    all_accepted = dict.fromkeys(name for names in accepted for name in names)
    for name in given:
        if name not in all_accepted:
            subject = modules[0].NAME if len(modules) == 1 else "any of these models"
            raise ValueError(
                f"{name!r} is neither a parameter nor a constant of {subject}; "
                f"those are {', '.join(all_accepted)}"
            )
    by_module = [{name: given[name] for name in names if name in given} for names in accepted]
    for module, values in zip(modules, by_module, strict=True):
        refuse_out_of_bounds(values, model_class(module).bounds_of(module))
    return by_module


def named_numbers(argument: str, given: Mapping[str, float] | None) -> dict[str, float]:
    """The value of an argument that must map names to finite numbers, as floats."""
    if not isinstance(given, Mapping | None):
        raise ValueError(f"{argument} must map names to numbers, as a dict does, not {given!r}")
    for name, value in (given or {}).items():
        if isinstance(value, bool) or not (
            isinstance(value, numbers.Real | Decimal) and math.isfinite(value)
        ):
            raise ValueError(f"{name} must be a finite number, not {value!r}")
    return {name: float(value) for name, value in (given or {}).items()}
