"""Compute the cells of a table that need no data: risk measures and asymptotic efficiencies.

The values come from `functions`, which is a generated module or the mpmath reference. The two have
the same interface, so the same code gives a value and its independent check. That interface has two
forms. A log-location-scale family takes theta, sigma, a shift, and the deductible and the limit on
the log scale, t and T. A Distribution takes its own parameters, a deductible and a limit.
"""

import math
from typing import Any

from symloss.verify.tables.quantities import PERFORMANCE
from symloss.verify.tables.setting import Setting

# The arguments of each risk measure, beyond those of the law.
_ARGUMENTS = {
    "mean": (),
    "trimmed_mean": ("a", "b"),
    "winsorized_mean": ("a", "b"),
    "value_at_risk": ("p",),
    "tail_value_at_risk": ("p",),
    "proportional_hazard": ("p",),
}


def model_value(functions: Any, quantity: str, setting: Setting) -> float:
    """The value of `quantity` at `setting`. NaN if it does not exist; ValueError if unknown."""
    if quantity in ("log_deductible", "log_limit"):
        return setting.on_log_scale(quantity.removeprefix("log_"))
    # The parameters and constants of a Distribution. A family has no such list.
    law_arguments = [*getattr(functions, "PARAMETERS", ()), *getattr(functions, "KNOWN", ())]
    on_log_scale = ({"t", "T"} & setting.keys()).difference(law_arguments)
    if law_arguments and (setting["shift"] or on_log_scale):
        raise ValueError("a Distribution takes a deductible and a limit, and has no shift")
    if quantity in PERFORMANCE:
        if setting["n"] < math.inf:
            raise ValueError("at a finite n it is the result of a simulation")
        efficiency = (
            _distribution_efficiency(functions, setting, law_arguments)
            if law_arguments
            else _family_efficiency(functions, setting)
        )
        if quantity == "efficiency" or math.isnan(efficiency):
            return efficiency
        # The ratio of an estimate to the truth: an estimator is consistent where it has an ARE.
        return 1.0
    if law_arguments:
        law = setting.of_distribution(law_arguments)
        return float(getattr(functions, quantity)(**law, **setting.pick(*_ARGUMENTS[quantity])))
    arguments = setting.pick("theta", "sigma", "shift", *_ARGUMENTS[quantity])
    theta, sigma = arguments.pop("theta"), arguments.pop("sigma")
    return float(getattr(functions, quantity)(theta, sigma, **arguments))


def _distribution_efficiency(functions: Any, setting: Setting, law_arguments: list[str]) -> float:
    if setting["method"] == "mle":
        return 1.0
    payment = setting["payment"] if setting["deductible"] else "per-loss"
    law = setting.of_distribution(law_arguments)
    terms = setting.pick("a", "b", "method", "deductible", "limit")
    return float(functions.are(**law, **terms, payment=payment))


def _family_efficiency(functions: Any, setting: Setting) -> float:
    thresholds = setting.thresholds
    # Without a limit the efficiency depends on gamma = (t - theta) / sigma alone, so a table that
    # gives gamma, or has no deductible, need not state theta and sigma.
    standardized = thresholds["T"] == math.inf and ("gamma" in setting or setting.is_complete)
    if standardized:
        theta, sigma = setting.get("theta", 0.0), setting.get("sigma", 1.0)
    else:
        theta, sigma = setting["theta"], setting["sigma"]
    # Without a deductible the two payments are the same data.
    payment = "per-loss" if thresholds["t"] == -math.inf else setting["payment"]
    if setting["method"] == "mle":
        # The MLE's efficiency is 1 wherever its information exists.
        information = functions.fisher(theta, sigma, **thresholds, payment=payment)
        return 1.0 if float(information[0, 0]) > 0 else math.nan
    estimator = setting.pick("a", "b", "method")
    return float(functions.are(theta, sigma, **estimator, **thresholds, payment=payment))
