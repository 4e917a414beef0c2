"""The formula of each quantity in the paper's terms: raw moments, and one quantity by another."""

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
    if recurrences and not (endless and any(one.denominator.has(z) for one in recurrences)):
        values = closed_moments(steps, recurrences, ends, densities, mass, norm)[1][1:]
    else:
        values = [sp.Integral(z**k * Pdf(z), (z, *ends)) / norm for k in range(1, HIGHEST + 1)]
    moments = [mass, *(steps.let(f"m_{k}", one) for k, one in enumerate(values, 1))]
    offsets = [steps.unless_infinite(end, end) for end in ends]
    return Window(*ends, *densities, offsets[0], offsets[1], centre=sp.S.Zero, moments=moments)


def weighted(of: "Derivation", steps: Steps, method: str) -> Functional:
    measure = normalise(of.model.weightings[method])
    ends = Delta(measure.lower, gamma), Delta(measure.upper, gamma)
    window = _window(steps, of.analysis, ends, measure.upper - measure.lower, Sf(gamma))
    return functional(steps, measure, window)


def c_star(of: "Derivation", steps: Steps, k: int, method: str) -> sp.Expr:
    covariance = weighted(of, steps, method).covariance(*PAIRS[k - 1])
    return estimator.c_star(k).xreplace(
        {estimator.centre: 0, estimator.COVARIANCES[k - 1]: covariance}
    )


def c_derivative(of: "Derivation", steps: Steps, k: int, wrt: str, method: str) -> sp.Expr:
    standardise(steps)
    moments = weighted(of, steps, method)
    if wrt in ("a", "b"):
        return moments.slope(k, a if wrt == "a" else b, of.analysis.tail_limit)
    motion = estimator.gamma_motion(theta if wrt == "theta" else sigma)
    return steps.unless_infinite(gamma, motion * moments.drift(k))


def in_constants(of: "Derivation", steps: Steps, formula: sp.Expr, method: str) -> sp.Expr:
    """A formula of the estimator about the centre 0, where its inputs are c_k and c*_k."""
    inputs = {estimator.centre: sp.S.Zero}
    for k in 1, 2:
        inputs[estimator.MOMENTS[k - 1]] = of.c(k, a, b, gamma, method=method)
        slope = of.c_derivative(k, theta, sigma, wrt="theta", a=a, b=b, t=t, method=method)
        drift = slope / estimator.gamma_motion(theta)
        inputs[estimator.DRIFTS[k - 1]] = steps.unless_infinite(gamma, drift)
    for k, covariance in enumerate(estimator.COVARIANCES, 1):
        scale = estimator.c_star(k).diff(covariance)
        inputs[covariance] = of.c_star(k, a, b, gamma, method=method) / scale
    return formula.xreplace(inputs)


def jacobian(of: "Derivation", steps: Steps, method: str) -> sp.Matrix:
    cut = steps.unless_infinite(gamma, gamma)
    G = estimator.sensitivity().subs(gamma, cut)
    inverse = estimator.Inverse.of(steps, in_constants(of, steps, G, method))
    return inverse.jacobian().subs(estimator.centre, 0)


def covariance(of: "Derivation", payment: str, method: str) -> sp.Matrix:
    if method == "mle":
        information = of.fisher(theta, sigma, t=t, T=T, payment=payment)
        return information.adjugate() / estimator.determinant(information)
    design = {"a": a, "b": b, "t": t if payment == "per-payment" else -sp.oo, "method": method}
    D = of.jacobian(theta, sigma, **design)
    return D * of.moment_covariance(theta, sigma, **design) * D.T


def efficiency(of: "Derivation", payment: str, method: str) -> sp.Expr:
    information = of.fisher(theta, sigma, t=t, T=T, payment=payment)
    S = of.covariance(theta, sigma, a=a, b=b, t=t, T=T, payment=payment, method=method)
    return estimator.efficiency(estimator.determinant(information), estimator.determinant(S))


def fisher(of: "Derivation", steps: Steps, payment: str, parameters: str) -> sp.Matrix:
    standardise(steps)
    if (psi := of.analysis.linear_psi) is None:
        products = likelihood.products_by_integration(payment)
    else:
        mass = steps.let("m_0", likelihood.uncensored(payment))
        window = _window(steps, of.analysis, (gamma, xi), mass, likelihood.observed(payment))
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
