"""From the arguments `model` and `fixed` to a `Model`."""

import math
import numbers
from collections.abc import Mapping, Sequence
from decimal import Decimal
from types import ModuleType

from symloss.numeric.fitting.distribution_model import DistributionModel
from symloss.numeric.fitting.family_model import FamilyModel
from symloss.numeric.fitting.model import Model
from symloss.numeric.modules import ModuleLike, is_distribution, load_module
from symloss.numeric.portable import pinned


def load_model(model: ModuleLike, fixed: Mapping[str, float] | None = None) -> Model:
    module = load_module(model)
    if is_composite(module):
        raise ValueError(
            f"{getattr(module, 'NAME', module.__name__)} is a composite model: "
            "fit it with symloss.numeric.fit_composite"
        )
    [own] = shared_out(fixed, [module])
    return (DistributionModel if is_distribution(module) else FamilyModel)(pinned(module), own)


def is_composite(module: ModuleType) -> bool:
    return not (hasattr(module, "moment_terms") or is_distribution(module))


def parameter_names(module: ModuleType) -> tuple[str, ...]:
    return getattr(module, "PARAMETERS", ("theta", "sigma"))


def shared_out(
    fixed: Mapping[str, float] | None, modules: Sequence[ModuleType]
) -> list[dict[str, float]]:
    """For each module, its constants among `fixed`. None may be left over."""
    given = named_numbers("fixed", fixed)
    constants = [(*one.KNOWN, *one.CONSTANTS) if is_distribution(one) else () for one in modules]
    subject = modules[0].NAME if len(modules) == 1 else "any of these models"
    for name in given:
        if any(name in own for own in constants):
            continue
        offered = ", ".join(dict.fromkeys(one for own in constants for one in own))
        listed = f"the constants are {offered}" if offered else "there are no constants to give"
        if any(name in parameter_names(module) for module in modules):
            raise ValueError(
                f"{name} is estimated, and cannot be held fixed; {listed}. To hold it, state a "
                "Distribution that lists it under `known`"
            )
        raise ValueError(f"{name!r} is not a constant of {subject}; {listed}")
    shares = [{name: given[name] for name in own if name in given} for own in constants]
    for module, share in zip(modules, shares, strict=True):
        refuse_out_of_bounds(share, getattr(module, "BOUNDS", {}))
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
