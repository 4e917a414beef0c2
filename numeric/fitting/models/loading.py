"""From the arguments `model` and `fixed` to a `Model`."""

import math
import numbers
from collections.abc import Mapping, Sequence
from decimal import Decimal
from types import ModuleType

from symloss.numeric.fitting.models.distribution_model import DistributionModel
from symloss.numeric.fitting.models.family_model import BOUNDS, FamilyModel
from symloss.numeric.fitting.models.model import Model
from symloss.numeric.modules import ModuleLike, is_distribution, load_module
from symloss.numeric.portable import pinned


def load_model(
    model: ModuleLike, fixed: Mapping[str, float] | None = None, *, holding: bool = False
) -> Model:
    """Only if `holding` may `fixed` name parameters."""
    module = load_module(model)
    if is_composite(module):
        raise ValueError(
            f"{getattr(module, 'NAME', module.__name__)} is a composite model: "
            "fit it with symloss.numeric.fit_composite"
        )
    [own] = shared_out(fixed, [module])
    for name in () if holding else own.keys() & parameter_names(module):
        raise ValueError(f"{name} is estimated: a fit can hold it fixed, but a study cannot")
    return (DistributionModel if is_distribution(module) else FamilyModel)(pinned(module), own)


def is_composite(module: ModuleType) -> bool:
    return not (hasattr(module, "moment_terms") or is_distribution(module))


def parameter_names(module: ModuleType) -> tuple[str, ...]:
    return getattr(module, "PARAMETERS", ("theta", "sigma"))


def shared_out(
    fixed: Mapping[str, float] | None, modules: Sequence[ModuleType]
) -> list[dict[str, float]]:
    """For each module, its constants and held parameters among `fixed`. None may be left over.

    A constant of one model holds no parameter of another: x0 of pareto1 is no splice point.
    """
    given = named_numbers("fixed", fixed)
    constants = [(*one.KNOWN, *one.CONSTANTS) if is_distribution(one) else () for one in modules]
    every = {name for own in constants for name in own}
    offered = [
        (*own, *(name for name in parameter_names(module) if name not in every))
        for module, own in zip(modules, constants, strict=True)
    ]
    for name in given:
        if not any(name in own for own in offered):
            subject = modules[0].NAME if len(modules) == 1 else "any of these models"
            listed = ", ".join(dict.fromkeys(one for own in offered for one in own))
            raise ValueError(
                f"{name!r} is neither a parameter nor a constant of {subject}; those are {listed}"
            )
    shares = [{name: given[name] for name in own if name in given} for own in offered]
    for module, share in zip(modules, shares, strict=True):
        refuse_out_of_bounds(share, getattr(module, "BOUNDS", BOUNDS))
    return shares


def named_numbers(argument: str, given: Mapping[str, float] | None) -> dict[str, float]:
    if not isinstance(given, Mapping | None):
        raise ValueError(f"{argument} must map names to numbers, as a dict does, not {given!r}")
    for name, value in (given or {}).items():
        if isinstance(value, bool) or not (
            isinstance(value, numbers.Real | Decimal) and math.isfinite(value)
        ):
            raise ValueError(f"{name} must be a finite number, not {value!r}")
    return {name: float(value) for name, value in (given or {}).items()}


def refuse_out_of_bounds(
    values: Mapping[str, float], bounds: Mapping[str, tuple[float, float]]
) -> None:
    for name, value in values.items():
        low, high = bounds.get(name, (-math.inf, math.inf))
        if not low < value < high:
            raise ValueError(f"{name} must lie between {low:g} and {high:g}, not {value:.12g}")
