"""A second opinion on a refuted number, from the reference, which shares no derived formula."""

import math
from functools import cache
from statistics import NormalDist
from typing import Any

import numpy as np
from mpmath import mp

from symloss.derive import load_model
from symloss.derive.tools.lock import exclusive
from symloss.numeric.modules import COMPOSITES, FAMILIES
from symloss.verify.claim import Claim
from symloss.verify.reference import Reference
from symloss.verify.reference.composite import CompositeLaw
from symloss.verify.tables.data_values import LossFile
from symloss.verify.tables.findings import like_print, units_off
from symloss.verify.tables.model_values import model_value
from symloss.verify.tables.quantities import INTERVALS, OF_THE_MODEL
from symloss.verify.tables.setting import Setting
from symloss.verify.tables.text import figure

_AGREEMENT = 1e-7
_DIGITS = 30
_STEP = 1e-5
_FREE = {"sigma_hat": "sigma", "splice_hat": "x0", "alpha_hat": "alpha", "lambda_hat": "lam"}
_ENDS = {
    end: (index, sign)
    for index, ends in enumerate(INTERVALS.values())
    for end, sign in zip(ends, (-1, 1), strict=True)
}


@exclusive
def confirm(claim: Claim, data: LossFile | None = None) -> str | None:
    """A sentence with the reference's value, if that bears out the refutation; otherwise None.

    A quantity of a fit is evaluated at the fit's estimates. A KS distance and a composite's
    estimates, NLL and AIC need `data`.
    """
    evidence, printed = claim.evidence, figure(claim.printed)
    if printed is None or "computed" not in evidence:
        return None
    setting = Setting(evidence["parameters"])
    value = _true_value(evidence, setting, data)
    value /= setting["scale"]
    agrees = math.isclose(value, evidence["computed"], rel_tol=_AGREEMENT)
    if not (agrees and units_off(value, printed)):
        return None
    shown = like_print(value, claim.printed, 4)
    if evidence["quantity"] in _FREE:
        return f"By the mpmath reference, a step away from {shown} lowers the likelihood."
    where = " at the fitted parameters" if "fit" in evidence else ""
    return f"The mpmath reference gives {shown}{where}."


def _true_value(evidence: dict[str, Any], setting: Setting, data: LossFile | None) -> float:
    """NaN for a quantity of which the reference knows nothing."""
    model, quantity = evidence["model"], evidence["quantity"]
    if model in COMPOSITES and "fit" in evidence:
        return _of_a_composite(model, quantity, setting, evidence["fit"], data)
    if model not in FAMILIES:
        return math.nan
    reference = _reference(model)
    if quantity in OF_THE_MODEL:
        return model_value(reference, quantity, setting)
    if quantity == "payment":
        law = setting["theta"], setting["sigma"]
        return float(reference.payment_quantile(1, *law, **setting.coverage))
    if "fit" in evidence:
        return _at_the_estimates(reference, quantity, setting, evidence["fit"], data)
    return math.nan


@cache
def _reference(model: str) -> Any:
    return Reference(load_model(model))


def _at_the_estimates(
    reference: Any,
    quantity: str,
    setting: Setting,
    fit: dict[str, float],
    data: LossFile | None,
) -> float:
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
        return _ks(reference, law, setting, data.read(setting), cap)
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


def _of_a_composite(
    model: str, quantity: str, setting: Setting, fit: dict[str, float], data: LossFile | None
) -> float:
    terms = setting["deductible"], setting["limit"], setting["payment"]
    with mp.workdps(_DIGITS):
        law = CompositeLaw(*(fit[name] for name in _FREE.values()), shift=setting["shift"])
        if quantity in ("theta_hat", "weight_hat"):
            return float(getattr(law, quantity.removesuffix("_hat")))
        if quantity == "lev":
            return setting["coinsurance"] * float(law.expected_payment(*terms))
        if data is None:
            return math.nan
        losses = data.read(setting)
        if setting["payment"] == "per-payment":
            losses = losses[losses > setting["deductible"]]
        values, counts = np.unique(losses, return_counts=True)

        def nll(law: CompositeLaw) -> Any:
            each = (law.log_likelihood(mp.mpf(x), *terms) for x in values.tolist())
            return -mp.fdot(each, counts.tolist())

        if quantity in ("nll", "aic"):
            parameters = len(_FREE) - (model == "lnpai")
            return float(nll(law) if quantity == "nll" else 2 * (nll(law) + parameters))
        if quantity not in _FREE:
            return math.nan
        # An estimate stands if a small step either way, within its range, raises the NLL.
        estimate = fit[_FREE[quantity]]
        steps = [estimate * (1 - _STEP), estimate * (1 + _STEP)]
        least = nll(law)
        for step in steps:
            moved = fit | {_FREE[quantity]: step}
            other = CompositeLaw(*(moved[name] for name in _FREE.values()), shift=setting["shift"])
            if moved["x0"] <= max(fit["x0"], setting["limit"]) and nll(other) <= least:
                return math.nan
        return estimate
