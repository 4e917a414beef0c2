"""Confirm a refuted number with the mpmath reference, before it is published as an erratum.

A table is judged with generated code, which could itself be wrong. The reference computes the same
quantity from the model's cdf alone, and shares no derived formula. A refutation is confirmed only
if the two agree with each other, and both differ from the print.
"""

import math
from collections import Counter
from functools import cache, lru_cache
from statistics import NormalDist
from typing import Any, NamedTuple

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

_AGREEMENT = 1e-7  # relative, between the reference and the generated code
_DIGITS = 30
_STEP = 1e-5  # relative, by which an estimate is moved to see that it is a maximum
# The name in a composite fit of each estimate in a table.
_COMPOSITE_ESTIMATES = {
    "sigma_hat": "sigma",
    "splice_hat": "x0",
    "alpha_hat": "alpha",
    "lambda_hat": "lam",
}
# For each end of an interval: the index of its parameter, and its side of the estimate.
_INTERVAL_ENDS = {
    end: (index, sign)
    for index, ends in enumerate(INTERVALS.values())
    for end, sign in zip(ends, (-1, 1), strict=True)
}


class _Policy(NamedTuple):
    deductible: float
    limit: float
    payment: str
    shift: float


class _CompositeParameters(NamedTuple):
    """A lognormal body with `sigma`, spliced at `x0` to a Pareto tail with `alpha` and `lam`."""

    sigma: float
    x0: float
    alpha: float
    lam: float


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
    value = _reference_value(evidence, setting, data)
    value /= setting["scale"]
    agrees = math.isclose(value, evidence["computed"], rel_tol=_AGREEMENT)
    if not (agrees and units_off(value, printed)):
        return None
    shown = like_print(value, claim.printed, 4)
    if evidence["quantity"] in _COMPOSITE_ESTIMATES:
        return f"By the mpmath reference, a step away from {shown} lowers the likelihood."
    where = " at the fitted parameters" if "fit" in evidence else ""
    return f"The mpmath reference gives {shown}{where}."


def _reference_value(evidence: dict[str, Any], setting: Setting, data: LossFile | None) -> float:
    """The reference's value of a claim's quantity; NaN if it cannot give one."""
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
    """A quantity of a family's fit, evaluated by the reference at the estimates in `fit`."""
    law = fit["theta"], fit["sigma"]
    coverage = setting.coverage
    cap = setting["coinsurance"] * (setting["limit"] - setting["deductible"])
    if quantity in _INTERVAL_ENDS:
        index, sign = _INTERVAL_ENDS[quantity]
        terms = setting.thresholds | setting.proportions | setting.pick("payment", "method")
        variance = float(reference.covariance(*law, **terms)[index, index]) / fit["n"]
        step = sign * NormalDist().inv_cdf((1 + setting["level"]) / 2) * math.sqrt(variance)
        # A Wald interval: for sigma, which has index 1, it is on the log scale.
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
    """The Kolmogorov-Smirnov distance: the largest gap of the cdfs at or just before a payment."""
    losses = _recorded(losses, setting)
    paid = np.clip(setting["coinsurance"] * (losses - setting["deductible"]), 0, cap)
    gaps = []
    for y in map(float, np.unique(paid)):
        at = float(reference.payment_cdf(y, *law, **setting.coverage))
        atom = float(reference.payment_pdf(y, *law, **setting.coverage)) if y in (0, cap) else 0
        gaps += [abs(np.mean(paid <= y) - at), abs(np.mean(paid < y) - (at - atom))]
    return float(max(gaps))


def _recorded(losses: np.ndarray, setting: Setting) -> np.ndarray:
    """The losses that enter a fit: per payment, only those above the deductible."""
    return losses[losses > setting["deductible"]] if setting["payment"] == "per-payment" else losses


def _of_a_composite(
    model: str, quantity: str, setting: Setting, fit: dict[str, float], data: LossFile | None
) -> float:
    """A quantity of a composite's fit, evaluated by the reference at the estimates in `fit`."""
    policy = _Policy(*setting.pick(*_Policy._fields).values())
    estimates = _CompositeParameters(*(fit[name] for name in _CompositeParameters._fields))
    with mp.workdps(_DIGITS):
        law = CompositeLaw(*estimates, shift=policy.shift)
        if quantity in ("theta_hat", "weight_hat"):
            return float(getattr(law, quantity.removesuffix("_hat")))
        if quantity == "lev":
            payment = law.expected_payment(policy.deductible, policy.limit, policy.payment)
            return setting["coinsurance"] * float(payment)
        if data is None:
            return math.nan
        losses = tuple(_recorded(data.read(setting), setting).tolist())
        if quantity == "nll":
            return float(_nll(estimates, losses, policy))
        if quantity == "aic":
            parameters = 3 if model == "lnpai" else 4  # a Pareto I tail has no lambda
            return float(2 * (_nll(estimates, losses, policy) + parameters))
        name = _COMPOSITE_ESTIMATES.get(quantity)
        if name and _is_local_maximum(name, estimates, losses, policy):
            return fit[name]
        return math.nan


def _is_local_maximum(
    name: str, estimates: _CompositeParameters, losses: tuple[float, ...], policy: _Policy
) -> bool:
    """Whether a small step of this parameter either way, in its range, lowers the likelihood."""
    least = _nll(estimates, losses, policy)
    for factor in 1 - _STEP, 1 + _STEP:
        moved = estimates._replace(**{name: getattr(estimates, name) * factor})
        in_range = moved.x0 <= max(estimates.x0, policy.limit)
        if in_range and _nll(moved, losses, policy) <= least:
            return False
    return True


@lru_cache(maxsize=64)  # every cell of a row needs it at the same estimates
def _nll(parameters: _CompositeParameters, losses: tuple[float, ...], policy: _Policy) -> Any:
    """The negative log-likelihood of the recorded losses. Call it at the precision _DIGITS."""
    law, counts = CompositeLaw(*parameters, shift=policy.shift), Counter(losses)
    terms = policy.deductible, policy.limit, policy.payment
    return -mp.fdot((law.log_likelihood(mp.mpf(x), *terms), count) for x, count in counts.items())
