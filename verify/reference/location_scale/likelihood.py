"""A Family's log-likelihood, score and information, from those of the standard variable Z.

x is an observation of X = log(loss - shift) = theta + sigma Z, and t and T are the deductible and
the limit on that scale. A density of X is that of Z over sigma, and so is a derivative in theta or
sigma. With `parameters="gamma"`, gamma = (t - theta) / sigma takes the place of theta.
"""

from collections.abc import Callable
from typing import Any

from mpmath import mp

from symloss.derive.reading.options import require
from symloss.verify.reference.distribution import likelihood
from symloss.verify.reference.distribution.law import TabulatedLaw
from symloss.verify.reference.distribution.likelihood import Contribution
from symloss.verify.reference.distribution.policy import Policy
from symloss.verify.reference.location_scale.context import FamilyContext, standardised
from symloss.verify.reference.precision import OutsideDomain, Real, Truth, Undetermined

# Below this share of the other's, the information on a parameter counts as none.
NO_INFORMATION = 1e-20


def standard_policy(
    theta: Real, sigma: Real, *, t: Real = -mp.inf, T: Real = mp.inf, payment: str
) -> dict[str, Any]:
    """The keywords of the engine's Policy, on the scale of Z."""
    deductible, limit = (standardised(end, theta, sigma) for end in (t, T))
    return {"deductible": deductible, "limit": limit, "payment": payment}


def log_likelihood(
    context: FamilyContext, x: Real, theta: Real, sigma: Real, **policy: Any
) -> Truth:
    return Truth.of(_logarithm(_observed(context, x, theta, sigma, policy), sigma), 1)


def score(
    context: FamilyContext,
    x: Real,
    theta: Real,
    sigma: Real,
    *,
    parameters: str = "theta",
    **policy: Any,
) -> Truth:
    change = _change_of_parameters(parameters, theta, sigma, policy)
    contribution = _observed(context, x, theta, sigma, policy)
    if not contribution.likelihood:
        raise OutsideDomain
    scores = change.T * mp.matrix(contribution.scores) / sigma
    return Truth.each(scores, (change[0, 0] / sigma, 1 / sigma))


def fisher(
    context: FamilyContext, theta: Real, sigma: Real, *, parameters: str = "theta", **policy: Any
) -> Truth:
    change = _change_of_parameters(parameters, theta, sigma, policy)
    standard = Policy(context.law, **standard_policy(theta, sigma, **policy))
    matrix = change.T * likelihood.information(context.law, standard) * change / sigma**2
    least, most = sorted([matrix[0, 0], matrix[1, 1]])
    if least < NO_INFORMATION * most:
        # Truncation can leave none at all on one parameter, as in an exponential tail.
        return Truth.each(matrix, [most] * 4)
    return Truth.of_covariance(matrix)


def standard_log_pdf(context: FamilyContext, z: Real) -> Truth:
    return Truth.of(_logarithm(_exact(context.law, z)), 1)


def standard_log_cdf(context: FamilyContext, z: Real) -> Truth:
    return Truth.of(_logarithm(_below(context.law, z)))


def standard_log_sf(context: FamilyContext, z: Real) -> Truth:
    return Truth.of(_logarithm(_above(context.law, z)))


def exact_terms(context: FamilyContext, x: Real, theta: Real, sigma: Real) -> Truth:
    return _terms(_exact, context.law, x, theta, sigma)


def above_terms(context: FamilyContext, x: Real, theta: Real, sigma: Real) -> Truth:
    return _terms(_above, context.law, x, theta, sigma)


def below_terms(context: FamilyContext, x: Real, theta: Real, sigma: Real) -> Truth:
    return _terms(_below, context.law, x, theta, sigma)


def _terms(
    contribution_at: Callable[[TabulatedLaw, Real], Contribution],
    law: TabulatedLaw,
    x: Real,
    theta: Real,
    sigma: Real,
) -> Truth:
    """A log-likelihood, its gradient in (theta, sigma), and the upper triangle of its Hessian."""

    def gradient(theta: Real, sigma: Real) -> Any:
        return mp.matrix(contribution_at(law, standardised(x, theta, sigma)).scores) / sigma

    value = _logarithm(contribution_at(law, standardised(x, theta, sigma)), sigma)
    step = mp.ldexp(sigma, -mp.prec // 3)
    in_theta = (gradient(theta + step, sigma) - gradient(theta - step, sigma)) / (2 * step)
    in_sigma = (gradient(theta, sigma + step) - gradient(theta, sigma - step)) / (2 * step)
    return Truth.each(
        [value, *gradient(theta, sigma), in_theta[0], in_sigma[0], in_sigma[1]],
        [sigma**-order for order in (0, 1, 1, 2, 2, 2)],
    )


def _exact(law: TabulatedLaw, z: Real) -> Contribution:
    return _within_reach(likelihood.exact(law, z), z)


def _above(law: TabulatedLaw, z: Real) -> Contribution:
    return _within_reach(likelihood.above(law.at_loss(z)), z)


def _below(law: TabulatedLaw, z: Real) -> Contribution:
    return _within_reach(likelihood.below(law.at_loss(z)), z)


def _observed(
    context: FamilyContext, x: Real, theta: Real, sigma: Real, policy: dict[str, Any]
) -> Contribution:
    standard = Policy(context.law, **standard_policy(theta, sigma, **policy))
    z = standardised(x, theta, sigma)
    recorded = min(max(z, standard.deductible), standard.limit)
    return _within_reach(likelihood.observed(context.law, z, standard), recorded)


def _within_reach(contribution: Contribution, z: Real) -> Contribution:
    """The contribution, unless its likelihood is 0 only because z is beyond the last knot."""
    if not contribution.likelihood and mp.isfinite(z):
        raise Undetermined(f"{mp.nstr(z, 8)} is too far out in a tail")
    return contribution


def _logarithm(contribution: Contribution, sigma: Real = 1) -> Real:
    """The log-likelihood on the scale of X."""
    value = contribution.likelihood
    return mp.log(value / sigma if contribution.is_exact else value)


def _change_of_parameters(parameters: str, theta: Real, sigma: Real, policy: dict[str, Any]) -> Any:
    """The derivatives of (theta, sigma) in the parameters that were asked for."""
    if require("parameters", parameters, ("theta", "gamma")) == "theta":
        return mp.eye(2)
    gamma = standardised(policy.get("t", -mp.inf), theta, sigma)
    if not mp.isfinite(gamma):
        raise OutsideDomain
    # theta = t - sigma gamma.
    return mp.matrix([[-sigma, -gamma], [0, 1]])
