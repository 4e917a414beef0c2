"""A Family's risk measures and payments, for the loss W = shift + exp(theta + sigma Z).

The *engine*, in ../distribution, computes these for any law. It works on the law of W - shift. So
the shift is taken from each amount of money that goes in, and is added to each result that is a
loss and not a payment.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from mpmath import mp

from symloss.verify.reference.distribution import payments, risk
from symloss.verify.reference.location_scale.context import FamilyContext, require_parameters
from symloss.verify.reference.location_scale.law import StandardLaw
from symloss.verify.reference.precision import OutsideDomain, Real, Truth


def risk_measure(
    measure: Callable[..., risk.Column],
    context: FamilyContext,
    theta: Real,
    sigma: Real,
    *,
    shift: Real = 0,
    gradient: bool = False,
    **terms: Any,
) -> Truth:
    """One of the engine's risk measures, or its gradient in (theta, sigma)."""
    law = _law_of_loss(context.law, theta, sigma)
    is_payment = measure is risk.lev
    if is_payment:
        terms = _shifted_policy(shift, **terms)
    elif "w" in terms:
        terms["w"] -= shift
    value, *derivatives = measure(law, **terms)
    if not gradient:
        return Truth.of(value if is_payment else shift + value, value)
    if mp.isinf(value):
        raise OutsideDomain
    return Truth.each((derivative / sigma for derivative in derivatives), (value, value))


def payment_cdf(context: FamilyContext, y: Real, theta: Real, sigma: Real, **terms: Any) -> Truth:
    law = _law_of_loss(context.law, theta, sigma)
    return payments.payment_cdf(law, y, **_shifted_policy(**terms))


def payment_pdf(context: FamilyContext, y: Real, theta: Real, sigma: Real, **terms: Any) -> Truth:
    law = _law_of_loss(context.law, theta, sigma)
    return payments.payment_pdf(law, y, **_shifted_policy(**terms))


def payment_quantile(
    context: FamilyContext, p: Real, theta: Real, sigma: Real, **terms: Any
) -> Truth:
    law = _law_of_loss(context.law, theta, sigma)
    return payments.payment_quantile(law, p, **_shifted_policy(**terms))


def _shifted_policy(
    shift: Real = 0, *, deductible: Real = 0, limit: Real = mp.inf, **others: Any
) -> dict[str, Any]:
    return {"deductible": deductible - shift, "limit": limit - shift, **others}


@lru_cache(maxsize=8)
def _law_of_loss(standard: StandardLaw, theta: Real, sigma: Real) -> StandardLaw:
    """One object for equal parameters, so that its integrals are shared."""
    require_parameters(theta, sigma)
    return standard.of_loss(theta, sigma)
