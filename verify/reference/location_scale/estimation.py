"""The matrices and efficiencies of a Family's estimators, from those of the standard variable Z.

t and T are the deductible and the limit on the scale of X = log(loss - shift) = theta + sigma Z,
and a and b the proportions of the two tails that are trimmed or winsorized. The estimators match
the weighted means of X and X^2, which are linear in those of Z and Z^2. The estimates of theta and
sigma have sigma^2 times the covariance that they have at theta = 0 and sigma = 1.
"""

from typing import Any

from mpmath import mp

from symloss.verify.reference.distribution import estimation
from symloss.verify.reference.distribution.accuracy import inverse
from symloss.verify.reference.location_scale.constants import deviation
from symloss.verify.reference.location_scale.context import FamilyContext, standardised
from symloss.verify.reference.location_scale.likelihood import standard_policy
from symloss.verify.reference.precision import Real, Truth


def moment_covariance(
    context: FamilyContext,
    theta: Real,
    sigma: Real,
    *,
    a: Real,
    b: Real,
    t: Real = -mp.inf,
    method: str = "mwm",
) -> Truth:
    functional = context.functional(a, b, standardised(t, theta, sigma), method)
    change = _moments_of_x(theta, sigma)
    return Truth.of_covariance(change * functional.covariance * change.T)


def jacobian(
    context: FamilyContext,
    theta: Real,
    sigma: Real,
    *,
    a: Real,
    b: Real,
    t: Real = -mp.inf,
    method: str = "mwm",
) -> Truth:
    functional = context.functional(a, b, standardised(t, theta, sigma), method)
    matrix = sigma * inverse(functional.derivatives) * inverse(_moments_of_x(theta, sigma))
    # The mean of X^2 moves by about 2 X for each unit of that of X, which relates the columns.
    mean = theta + sigma * functional.moments[0]
    ratio = 2 * mp.hypot(mean, sigma * deviation(context, functional))
    scales = [scale for row in matrix.tolist() for scale in (row[1] * ratio, row[0] / ratio)]
    return Truth.each(matrix, scales)


def covariance(
    context: FamilyContext, theta: Real, sigma: Real, *, method: str = "mwm", **terms: Any
) -> Truth:
    standard = _standard_terms(context, theta, sigma, method, **terms)
    return Truth.of_covariance(estimation.covariance_matrix(context.law, **standard) * sigma**2)


def are(
    context: FamilyContext,
    theta: Real,
    sigma: Real,
    *,
    a: Real,
    b: Real,
    method: str = "mwm",
    **terms: Any,
) -> Truth:
    standard = _standard_terms(context, theta, sigma, method, a=a, b=b, **terms)
    return estimation.are(context.law, **standard)


def _standard_terms(
    context: FamilyContext,
    theta: Real,
    sigma: Real,
    method: str,
    *,
    a: Real = 0,
    b: Real = 0,
    **policy: Any,
) -> dict[str, Any]:
    """The engine's keywords for this estimator and policy, on the scale of Z."""
    weights = () if method == "mle" else context.weights(method)
    return {"weights": weights, "a": a, "b": b, **standard_policy(theta, sigma, **policy)}


def _moments_of_x(theta: Real, sigma: Real) -> Any:
    """The derivatives of (X, X^2) in (Z, Z^2)."""
    return mp.matrix([[sigma, 0], [2 * theta * sigma, sigma**2]])
