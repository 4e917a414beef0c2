"""The generated functions behind a family's log-likelihood, score and Fisher information.

The mathematics is in `derive/mathematics/likelihood.py`. An observation x of X = theta + sigma Z is
exact, or known only to lie above or below a point. gamma and xi are the deductible and the limit,
standardised. The information I is derived at sigma = 1, and scaled afterwards.

These functions reach the law through calls, so their text is the same for all families but one
kind. If psi = f' / f is linear, the law is normal, and the information needs no quadrature.
"""

from collections.abc import Iterator

import sympy as sp

from symloss.codegen.location_scale.estimator_routines import MOMENT_FIELDS, WINDOW
from symloss.codegen.routines import routine, symmetric
from symloss.derive.mathematics import estimator, likelihood
from symloss.derive.mathematics.law import Cdf, Pdf, Sf
from symloss.derive.mathematics.steps import Steps
from symloss.derive.reading.options import PAYMENTS
from symloss.derive.symbols import gamma, sigma, theta, x, xi, z

DESCRIPTIONS = {"exact": "log f_X(x)", "above": "log P(X > x)", "below": "log P(X <= x)"}


def likelihood_routines(linear_psi: sp.Expr | None) -> Iterator[str]:
    """The source of each function. `linear_psi` is f' / f if that is linear, and else None."""
    yield from map(_terms_routine, likelihood.KINDS)
    for payment in PAYMENTS:
        yield _information_routine(payment, linear_psi)
    yield from _matrix_routines()
    yield _efficiency_routine()


def _terms_routine(kind: str) -> str:
    """The log-likelihood of one kind of observation, with its first and second derivatives."""
    steps = Steps()
    steps.let("z", (x - theta) / sigma)
    value, *derivatives = likelihood.derivatives(kind)
    if kind != "exact":
        tail = Sf(z) if kind == "above" else Cdf(z)
        hazard = steps.let("hazard" if kind == "above" else "reversed_hazard", Pdf(z) / tail)
        derivatives = [entry.subs(Pdf(z), hazard * tail) for entry in derivatives]
    doc = f"{DESCRIPTIONS[kind]}, its gradient in (theta, sigma), and its Hessian's three entries."
    results = [value, *map(sp.factor, derivatives)]
    return routine(f"{kind}_terms", [x, theta, sigma], results, doc, steps)


def _information_routine(payment: str, psi: sp.Expr | None) -> str:
    steps = Steps()
    if psi is None:
        products = likelihood.products_by_integration(payment)
    else:
        # The scores are polynomials in z, so the mean of their products over the uncensored range
        # follows from the partial moments there, which the runtime supplies.
        log_norm = sp.log(likelihood.observed(payment))
        probability = steps.let("uncensored", likelihood.uncensored(payment))
        call = sp.Function("_uncensored_moments")(gamma, xi, probability, log_norm)
        steps.unpack(list(map(str, MOMENT_FIELDS)), call)
        products = likelihood.products_by_moments(steps, WINDOW, psi)
    entries = likelihood.location_scale_information(steps, payment, products)
    doc = f"I_11, I_12, I_22 of one {payment} observation at sigma = 1: the mean product of scores."
    return routine(f"_information_{payment.replace('-', '_')}", [gamma, xi], entries, doc, steps)


def _matrix_routines() -> Iterator[str]:
    """The information and the score in either pair of parameters, and the MLE's covariance."""
    i_11, i_12, i_22, det_i = entries = sp.symbols("i_11 i_12 i_22 det_i", real=True)
    information = sp.Matrix([[i_11, i_12], [i_12, i_22]]) / sigma**2
    change = likelihood.reparameterisation()  # d(theta, sigma) / d(gamma, sigma)
    for name, matrix in ("theta", information), ("gamma", change.T * information * change):
        steps = Steps()
        results = symmetric(steps, [sp.factor(entry) for entry in matrix])
        doc = f"The information in ({name}, sigma), row by row."
        yield routine(f"_fisher_in_{name}", [gamma, sigma, *entries[:3]], results, doc, steps)

    score = sp.symbols("d_theta d_sigma", real=True)
    results = list(change.T * sp.Matrix(score))
    doc = "The score in (gamma, sigma), from that in (theta, sigma)."
    yield routine("_score_in_gamma", [gamma, sigma, *score], results, doc)

    results = list(information.adjugate() * sigma**4 / det_i)
    yield routine("_mle_covariance", [sigma, *entries], results, "S = I^-1, row by row.")


def _efficiency_routine() -> str:
    det_i = sp.Symbol("det_i", real=True)
    # det G may be negative. It is declared positive so that SymPy takes the root of its square.
    det_g, det_v = sp.symbols("det_g det_v", positive=True)
    result = estimator.efficiency(det_i, det_v / det_g**2)
    result = result.subs(det_g, sp.Abs(det_g, evaluate=False))
    doc = "The ARE, (det S_MLE / det S)^(1/2), with det S = det V / (det G)^2 at sigma = 1."
    return routine("_efficiency", [det_i, det_g, det_v], result, doc)
