"""The printed quantities that follow from the model alone."""

import math
from typing import Any

from symloss.verify.tables.quantities import PERFORMANCE
from symloss.verify.tables.setting import Setting

_ARGUMENTS = {
    "mean": (),
    "trimmed_mean": ("a", "b"),
    "winsorized_mean": ("a", "b"),
    "value_at_risk": ("p",),
    "tail_value_at_risk": ("p",),
    "proportional_hazard": ("p",),
}


def model_value(functions: Any, quantity: str, setting: Setting) -> float:
    """`functions` is a generated module, or the reference, which has the same interface."""
    if quantity in ("log_deductible", "log_limit"):
        return setting.on_log_scale(quantity.removeprefix("log_"))
    own = [*getattr(functions, "PARAMETERS", ()), *getattr(functions, "KNOWN", ())]
    if own and (setting["shift"] or {"t", "T"} & setting.keys()):
        raise ValueError("a Distribution takes a deductible and a limit, and has no shift")
    if quantity in PERFORMANCE:
        if setting["n"] < math.inf:
            raise ValueError("at a finite n it is the result of a simulation")
        efficiency = (
            _of_a_distribution(functions, setting, own) if own else _efficiency(functions, setting)
        )
        if quantity == "efficiency" or math.isnan(efficiency):
            return efficiency
        # An estimator is consistent wherever its conditions hold.
        return 1.0
    if own:
        return float(getattr(functions, quantity)(**setting.pick(*own, *_ARGUMENTS[quantity])))
    arguments = setting.pick("theta", "sigma", "shift", *_ARGUMENTS[quantity])
    theta, sigma = arguments.pop("theta"), arguments.pop("sigma")
    return float(getattr(functions, quantity)(theta, sigma, **arguments))


def _of_a_distribution(functions: Any, setting: Setting, own: list[str]) -> float:
    if setting["method"] == "mle":
        return 1.0
    payment = setting["payment"] if setting["deductible"] else "per-loss"
    terms = setting.pick(*own, "a", "b", "method", "deductible", "limit")
    return float(functions.are(**terms, payment=payment))


def _efficiency(functions: Any, setting: Setting) -> float:
    thresholds = setting.thresholds
    standardized = thresholds["T"] == math.inf and ("gamma" in setting or setting.is_complete)
    if standardized:
        theta, sigma = setting.get("theta", 0.0), setting.get("sigma", 1.0)
    else:
        theta, sigma = setting["theta"], setting["sigma"]
    # Without a deductible the two payments are the same data.
    payment = "per-loss" if thresholds["t"] == -math.inf else setting["payment"]
    if setting["method"] == "mle":
        information = functions.fisher(theta, sigma, **thresholds, payment=payment)
        return 1.0 if float(information[0, 0]) > 0 else math.nan
    estimator = setting.pick("a", "b", "method")
    return float(functions.are(theta, sigma, **estimator, **thresholds, payment=payment))
