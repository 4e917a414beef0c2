"""A second opinion on a refuted number, from the reference, which shares no derived formula."""

import math
import os
from functools import cache
from statistics import NormalDist
from typing import Any

import numpy as np

from symloss.numeric.modules import FAMILIES
from symloss.verify.audit.claim import Claim
from symloss.verify.tables.data_values import read_losses
from symloss.verify.tables.findings import like_print, units_off
from symloss.verify.tables.model_values import model_value
from symloss.verify.tables.setting import Setting
from symloss.verify.tables.text import figure
from symloss.verify.tables.vocabulary import INTERVALS, OF_THE_MODEL

_AGREEMENT = 1e-7
_ENDS = {
    end: (index, sign)
    for index, ends in enumerate(INTERVALS.values())
    for end, sign in zip(ends, (-1, 1), strict=True)
}


def confirm(claim: Claim, data: str | os.PathLike[str] | None = None) -> str | None:
    """A sentence with the reference's value, if that bears out the refutation; otherwise None.

    A quantity of a fit is evaluated at the fit's estimates. Only a KS distance needs `data`.
    """
    evidence, printed = claim.evidence, figure(claim.printed)
    if printed is None or "computed" not in evidence or evidence["model"] not in FAMILIES:
        return None
    quantity, setting = evidence["quantity"], Setting(evidence["parameters"])
    reference = _reference(evidence["model"])
    if quantity in OF_THE_MODEL:
        value = model_value(reference, quantity, setting)
    elif quantity == "payment":
        law = setting["theta"], setting["sigma"]
        value = float(reference.payment_quantile(1, *law, **setting.coverage))
    elif "fit" in evidence:
        value = _at_the_estimates(reference, quantity, setting, evidence["fit"], data)
    else:
        return None
    value /= setting["scale"]
    agrees = math.isclose(value, evidence["computed"], rel_tol=_AGREEMENT)
    if not (agrees and units_off(value, printed)):
        return None
    where = " at the fitted parameters" if "fit" in evidence else ""
    return f"The mpmath reference gives {like_print(value, claim.printed, 4)}{where}."


@cache
def _reference(model: str) -> Any:
    from symloss.derive import load_model
    from symloss.verify.reference import Reference

    return Reference(load_model(model))


def _at_the_estimates(
    reference: Any,
    quantity: str,
    setting: Setting,
    fit: dict[str, float],
    data: str | os.PathLike[str] | None,
) -> float:
    """NaN for a quantity of which the reference knows nothing."""
    law = fit["theta"], fit["sigma"]
    coverage = setting.coverage
    cap = setting["coinsurance"] * (setting["limit"] - setting["deductible"])
    if quantity in _ENDS:
        index, sign = _ENDS[quantity]
        terms = setting.thresholds | setting.proportions | setting.pick("payment", "method")
        variance = float(reference.covariance(*law, **terms)[index, index]) / fit["n"]
        step = sign * NormalDist().inv_cdf((1 + setting["level"]) / 2) * math.sqrt(variance)
        return law[1] * math.exp(step / law[1]) if index else law[0] + step
    if quantity == "efficiency_at_mle":
        at_mle = Setting({})
        at_mle.update(setting, theta=fit["mle_theta"], sigma=fit["mle_sigma"])
        return model_value(reference, "efficiency", at_mle)
    if quantity == "lev":
        return float(reference.lev(*law, **coverage))
    if quantity == "fitted_cdf_at_deductible":
        return float(reference.payment_cdf(0, *law, **coverage))
    if quantity in ("fitted_uncensored", "fitted_cdf_at_limit"):
        return 1 - float(reference.payment_pdf(cap, *law, **coverage))
    if quantity == "ks" and data is not None:
        return _ks(reference, law, setting, read_losses(data, setting), cap)
    return math.nan


def _ks(
    reference: Any, law: tuple[float, float], setting: Setting, losses: np.ndarray, cap: float
) -> float:
    """The greatest gap between the two cdfs of the payment, at and just before each payment."""
    if setting["payment"] == "per-payment":
        losses = losses[losses > setting["deductible"]]
    paid = np.clip(setting["coinsurance"] * (losses - setting["deductible"]), 0, cap)
    gaps = []
    for y in map(float, np.unique(paid)):
        at = float(reference.payment_cdf(y, *law, **setting.coverage))
        atom = float(reference.payment_pdf(y, *law, **setting.coverage)) if y in (0, cap) else 0
        gaps += [abs(np.mean(paid <= y) - at), abs(np.mean(paid < y) - (at - atom))]
    return float(max(gaps))
