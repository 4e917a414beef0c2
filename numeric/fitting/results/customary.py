"""The built-in models in the parameters that R's stats and actuar give them."""

from collections.abc import Callable
from types import ModuleType

import numpy as np

from symloss.numeric.fitting.inference.uncertainty import Estimate
from symloss.numeric.modules import is_built_in

# Each change of a parameter, with the size of its slope.
_CHANGES: dict[str, tuple[Callable[[float], float], Callable[[float], float]]] = {
    "": (lambda x: x, lambda x: 1),
    "1 / ": (lambda x: 1 / x, lambda x: 1 / x**2),
    "exp ": (np.exp, np.exp),
}
_SHAPE_AND_SCALE = {"shape": ("1 / ", "sigma"), "scale": ("exp ", "theta")}
_CUSTOMARY = {
    "lognormal": {"meanlog": ("", "theta"), "sdlog": ("", "sigma")},
    "loglogistic": _SHAPE_AND_SCALE,
    "weibull": _SHAPE_AND_SCALE,
    "frechet": _SHAPE_AND_SCALE,
    "exponential": {"rate": ("1 / ", "theta")},
    "pareto1": {"shape": ("", "alpha")},
    "pareto": {"shape": ("", "alpha"), "scale": ("", "theta")},
    "gamma": {"shape": ("", "alpha"), "scale": ("", "theta")},
    "invgauss": {"mean": ("", "mu"), "shape": ("", "theta")},
    "burr": {"shape1": ("", "alpha"), "shape2": ("", "gamma"), "scale": ("", "theta")},
}


@np.errstate(all="ignore")
def customary(module: ModuleType, estimates: dict[str, Estimate]) -> dict[str, Estimate]:
    """From an estimate of each of the module's parameters. A user's model has none."""
    changed = {}
    for name, (change, own) in _CUSTOMARY[module.NAME].items() if is_built_in(module) else ():
        (function, slope), (value, error, *ends) = _CHANGES[change], np.array(estimates[own])
        figures = function(value), slope(value) * error, *sorted(map(function, ends))
        changed[name] = Estimate(*map(float, figures))
    return changed
