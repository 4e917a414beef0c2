"""The formula that `show` prints for each quantity of a Family, over the abstract law.

The mathematics is in `derive/mathematics`, from which the generated code comes too. Here it is
arranged as the paper has it: moments are taken about 0, and a matrix is written in terms of the
constants c_k and c*_k. gamma = (t - theta) / sigma and xi = (T - theta) / sigma are the deductible
and the limit of the standard variable Z. An `entry` is 0 for a value, or 1 or 2 for its derivative
in theta or sigma.
"""

from typing import TYPE_CHECKING

import sympy as sp

from symloss.derive.mathematics import estimator, likelihood, risk
from symloss.derive.mathematics.analysis import Analysis
from symloss.derive.mathematics.functional import PAIRS, Functional, Window, functional
from symloss.derive.mathematics.law import Delta, Pdf, Sf
from symloss.derive.mathematics.measure import normalise
from symloss.derive.mathematics.partial_moments import HIGHEST, closed_moments
from symloss.derive.mathematics.steps import Steps
from symloss.derive.symbols import T, a, b, c, d, gamma, sigma, t, theta, u, w, w0, x, xi, z

if TYPE_CHECKING:
    from symloss.derive.presenting.derivation import Derivation


def standardise(steps: Steps, *, truncated: bool = True) -> None:
    """Define gamma and xi."""
    steps.fix(gamma, (t - theta) / sigma if truncated else -sp.oo)
    steps.fix(xi, (T - theta) / sigma)


def _window(
    steps: Steps, analysis: Analysis, ends: tuple[sp.Expr, sp.Expr], mass: sp.Expr, norm: sp.Expr
) -> Window:
    densities = Pdf(ends[0]) / norm, Pdf(ends[1]) / norm
    recurrences = analysis.recurrences or []
    # At an infinite end, a power tail's moments may not exist, which a recurrence cannot see.
    endless = any(steps.inline(end).is_infinite for end in ends)
    if recurrences and not (endless and any(rule.denominator.has(z) for rule in recurrences)):
        values = closed_moments(steps, recurrences, ends, densities, mass, norm)[1][1:]
    else:
        values = [sp.Integral(z**k * Pdf(z), (z, *ends)) / norm for k in range(1, HIGHEST + 1)]
    moments = [mass, *(steps.let(f"m_{k}", value) for k, value in enumerate(values, 1))]
    offsets = [steps.unless_infinite(end, end) for end in ends]
    return Window(*ends, *densities, offsets[0], offsets[1], centre=sp.S.Zero, moments=moments)


def weighted(derivation: "Derivation", steps: Steps, method: str) -> Functional:
    measure = normalise(derivation.model.weightings[method])
    ends = Delta(measure.lower, gamma), Delta(measure.upper, gamma)
    window = _window(steps, derivation.analysis, ends, measure.upper - measure.lower, Sf(gamma))
    return functional(steps, measure, window)


def c_star(derivation: "Derivation", steps: Steps, k: int, method: str) -> sp.Expr:
    covariance = weighted(derivation, steps, method).covariance(*PAIRS[k - 1])
    return estimator.c_star(k).xreplace(
        {estimator.centre: 0, estimator.COVARIANCES[k - 1]: covariance}
    )


def c_derivative(derivation: "Derivation", steps: Steps, k: int, wrt: str, method: str) -> sp.Expr:
    standardise(steps)
    moments = weighted(derivation, steps, method)
    if wrt in ("a", "b"):
        return moments.slope(k, a if wrt == "a" else b, derivation.analysis.tail_limit)
    motion = estimator.gamma_motion(theta if wrt == "theta" else sigma)
    return steps.unless_infinite(gamma, motion * moments.drift(k))


def in_constants(derivation: "Derivation", steps: Steps, formula: sp.Expr, method: str) -> sp.Expr:
    """A formula of the estimator about the centre 0, where its inputs are c_k and c*_k."""
    inputs = {estimator.centre: sp.S.Zero}
    for k in 1, 2:
        inputs[estimator.MOMENTS[k - 1]] = derivation.c(k, a, b, gamma, method=method)
        slope = derivation.c_derivative(k, theta, sigma, wrt="theta", a=a, b=b, t=t, method=method)
        drift = slope / estimator.gamma_motion(theta)
        inputs[estimator.DRIFTS[k - 1]] = steps.unless_infinite(gamma, drift)
    for k, covariance in enumerate(estimator.COVARIANCES, 1):
        scale = estimator.c_star(k).diff(covariance)
        inputs[covariance] = derivation.c_star(k, a, b, gamma, method=method) / scale
    return formula.xreplace(inputs)


def jacobian(derivation: "Derivation", steps: Steps, method: str) -> sp.Matrix:
    cut = steps.unless_infinite(gamma, gamma)
    G = estimator.sensitivity().subs(gamma, cut)
    inverse = estimator.Inverse.of(steps, in_constants(derivation, steps, G, method))
    return inverse.jacobian().subs(estimator.centre, 0)


def covariance(derivation: "Derivation", payment: str, method: str) -> sp.Matrix:
    if method == "mle":
        information = derivation.fisher(theta, sigma, t=t, T=T, payment=payment)
        return information.adjugate() / estimator.determinant(information)
    design = {"a": a, "b": b, "t": t if payment == "per-payment" else -sp.oo, "method": method}
    D = derivation.jacobian(theta, sigma, **design)
    return D * derivation.moment_covariance(theta, sigma, **design) * D.T


def efficiency(derivation: "Derivation", payment: str, method: str) -> sp.Expr:
    information = derivation.fisher(theta, sigma, t=t, T=T, payment=payment)
    S = derivation.covariance(theta, sigma, a=a, b=b, t=t, T=T, payment=payment, method=method)
    return estimator.efficiency(estimator.determinant(information), estimator.determinant(S))


def fisher(derivation: "Derivation", steps: Steps, payment: str, parameters: str) -> sp.Matrix:
    standardise(steps)
    if (psi := derivation.analysis.linear_psi) is None:
        products = likelihood.products_by_integration(payment)
    else:
        mass = steps.let("m_0", likelihood.uncensored(payment))
        window = _window(
            steps, derivation.analysis, (gamma, xi), mass, likelihood.observed(payment)
        )
        products = likelihood.products_by_moments(steps, window, psi)
    i_11, i_12, i_22 = likelihood.location_scale_information(steps, payment, products)
    information = sp.Matrix([[i_11, i_12], [i_12, i_22]]) / sigma**2
    return _change(parameters).T * information * _change(parameters)


def _observation(steps: Steps, payment: str, order: int) -> sp.Expr:
    """The log-likelihood of x (order 0), or its derivative in theta (1) or sigma (2)."""

    def term(kind: str, point: sp.Expr) -> sp.Expr:
        return likelihood.derivatives(kind)[order].subs(z, point)

    steps.fix(z, (x - theta) / sigma)
    return likelihood.observation(steps, payment, term, z, (t, T))


def log_likelihood(steps: Steps, payment: str) -> sp.Expr:
    standardise(steps)
    return _observation(steps, payment, 0)


def score(steps: Steps, payment: str, parameters: str) -> sp.Matrix:
    standardise(steps)
    return _change(parameters).T * sp.Matrix([_observation(steps, payment, i) for i in (1, 2)])


def _change(parameters: str) -> sp.Matrix:
    return likelihood.reparameterisation() if parameters == "gamma" else sp.eye(2)


def lev(steps: Steps, payment: str, entry: int) -> sp.Expr:
    untruncated = steps.inline(t).is_infinite
    layer = _layer(steps, payment, sp.S.Zero if untruncated else d - w0, u - w0)[entry]
    return c * (layer + (w0 - d if untruncated and entry == 0 else 0))


def limited_mean(steps: Steps, entry: int) -> sp.Expr:
    return _layer(steps, "per-loss", sp.S.Zero, w - w0)[entry] + (w0 if entry == 0 else 0)


def _layer(steps: Steps, payment: str, floor: sp.Expr, ceiling: sp.Expr) -> list[sp.Expr]:
    steps.fix(gamma, (sp.log(floor) - theta) / sigma if floor != 0 else -sp.oo)
    endless = steps.inline(ceiling).is_infinite
    steps.fix(xi, sp.oo if endless else (sp.log(ceiling) - theta) / sigma)
    if steps.by_survival:
        paid = sp.exp(theta + sigma * z).diff(z) * Sf(z)
        return [sp.Integral(paid, (z, gamma, xi)) / likelihood.observed(payment)]
    ends = {risk.floor: floor, risk.ceiling: 0 if endless else ceiling}
    # The hazard at gamma is the only factor that meets gamma itself.
    ends[Pdf(gamma)] = steps.unless_infinite(gamma, Pdf(gamma))
    return [part.xreplace(ends) for part in risk.layer(payment)]


def risk_measure(steps: Steps, name: str, entry: int) -> sp.Expr:
    if steps.by_survival:
        return w0 + sp.Integral(
            sp.exp(theta + sigma * z).diff(z) * risk.distorted(name), (z, -sp.oo, sp.oo)
        )
    return risk.weighted_loss(steps, risk.WEIGHTINGS[name])[entry] + (w0 if entry == 0 else 0)
