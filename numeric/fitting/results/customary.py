"""The built-in models in the parameters that R's stats and actuar packages give them.

Each of those is a monotone function of one of ours. Its standard error follows by the delta method,
and its interval by mapping both ends.
"""

from collections.abc import Callable
from types import ModuleType
from typing import NamedTuple

import numpy as np

from symloss.numeric.fitting.inference.uncertainty import Estimate
from symloss.numeric.modules import is_built_in


class _Transform(NamedTuple):
    function: Callable[[float], float]
    absolute_slope: Callable[[float], float]


_SAME = _Transform(lambda x: x, lambda x: 1)
_RECIPROCAL = _Transform(lambda x: 1 / x, lambda x: 1 / x**2)
_EXP = _Transform(np.exp, np.exp)

# For each model: R's name -> the transform, and our parameter that it applies to.
_SHAPE_AND_SCALE = {"shape": (_RECIPROCAL, "sigma"), "scale": (_EXP, "theta")}
_CUSTOMARY = {
    "lognormal": {"meanlog": (_SAME, "theta"), "sdlog": (_SAME, "sigma")},
    "loglogistic": _SHAPE_AND_SCALE,
    "weibull": _SHAPE_AND_SCALE,
    "frechet": _SHAPE_AND_SCALE,
    "exponential": {"rate": (_RECIPROCAL, "theta")},
    "pareto1": {"shape": (_SAME, "alpha")},
    "pareto": {"shape": (_SAME, "alpha"), "scale": (_SAME, "theta")},
    "gamma": {"shape": (_SAME, "alpha"), "scale": (_SAME, "theta")},
    "invgauss": {"mean": (_SAME, "mu"), "shape": (_SAME, "theta")},
    "burr": {"shape1": (_SAME, "alpha"), "shape2": (_SAME, "gamma"), "scale": (_SAME, "theta")},
}


@np.errstate(all="ignore")
def customary(module: ModuleType, estimates: dict[str, Estimate]) -> dict[str, Estimate]:
    """R's parameters, from an estimate of each of ours. A user's or composite model has none."""
    if not is_built_in(module):
        return {}
    converted = {}
    for name, ((function, slope), ours) in _CUSTOMARY.get(module.NAME, {}).items():
        value, error, *ends = np.array(estimates[ours])
        figures = function(value), slope(value) * error, *sorted(map(function, ends))
        converted[name] = Estimate(*map(float, figures))
    return converted
