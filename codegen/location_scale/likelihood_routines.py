"""The generated functions behind the log-likelihood, the score and the information."""

from collections.abc import Iterator

import sympy as sp

from symloss.codegen.location_scale.estimator_routines import FIELDS, WINDOW, symmetric
from symloss.codegen.weighting_routines import routine
from symloss.derive.mathematics import estimator, likelihood
from symloss.derive.mathematics.law import Cdf, Pdf, Sf
from symloss.derive.mathematics.steps import Steps
from symloss.derive.reading.options import PAYMENTS
from symloss.derive.symbols import gamma, sigma, theta, x, xi, z

DESCRIPTIONS = {"exact": "log f_X(x)", "above": "log P(X > x)", "below": "log P(X <= x)"}


def likelihood_routines(linear_psi: sp.Expr | None) -> Iterator[str]:
    """They depend on the family only through f' / f, and only if that is linear."""
    yield from map(_terms_routine, likelihood.KINDS)
    for payment in PAYMENTS:
        yield _information_routine(payment, linear_psi)
    yield from _matrix_routines()


def _terms_routine(kind: str) -> str:
    steps = Steps()
    steps.let("z", (x - theta) / sigma)
    value, *others = likelihood.derivatives(kind)
    if kind != "exact":
        tail = Sf(z) if kind == "above" else Cdf(z)
        hazard = steps.let("hazard" if kind == "above" else "reversed_hazard", Pdf(z) / tail)
        others = [other.subs(Pdf(z), hazard * tail) for other in others]
    doc = f"{DESCRIPTIONS[kind]}, its gradient in (theta, sigma), and its Hessian's three entries."
    return routine(f"{kind}_terms", [x, theta, sigma], [value, *map(sp.factor, others)], doc, steps)


def _information_routine(payment: str, psi: sp.Expr | None) -> str:
    steps = Steps()
    if psi is None:
        products = likelihood.products_by_integration(payment)
    else:
        log_norm = sp.log(likelihood.observed(payment))
        probability = steps.let("uncensored", likelihood.uncensored(payment))
        call = sp.Function("_uncensored_moments")(gamma, xi, probability, log_norm)
        steps.unpack(list(map(str, FIELDS[6:])), call)
        products = likelihood.products_by_moments(steps, WINDOW, psi)
    entries = likelihood.location_scale_information(steps, payment, products)
    doc = f"I_11, I_12, I_22 of one {payment} observation at sigma = 1: the mean product of scores."
    return routine(f"_information_{payment.replace('-', '_')}", [gamma, xi], entries, doc, steps)


def _matrix_routines() -> Iterator[str]:
    i_11, i_12, i_22, det_i = entries = sp.symbols("i_11 i_12 i_22 det_i", real=True)
    information = sp.Matrix([[i_11, i_12], [i_12, i_22]]) / sigma**2
    change = likelihood.reparameterisation()
    for name, matrix in ("theta", information), ("gamma", change.T * information * change):
        steps = Steps()
        results = symmetric(steps, [sp.factor(entry) for entry in matrix])
        doc = f"The information in ({name}, sigma), row by row."
        yield routine(f"_fisher_in_{name}", [gamma, sigma, *entries[:3]], results, doc, steps)

    score = sp.symbols("d_theta d_sigma", real=True)
    results = list(change.T * sp.Matrix(score))
    yield routine(
        "_score_in_gamma", [gamma, sigma, *score], results, "The score in (gamma, sigma)."
    )

    results = list(information.adjugate() * sigma**4 / det_i)
    yield routine("_mle_covariance", [sigma, *entries], results, "S = I^-1, row by row.")

    det_g, det_v = sp.symbols("det_g det_v", positive=True)
    result = estimator.efficiency(det_i, det_v / det_g**2).subs(
        det_g, sp.Abs(det_g, evaluate=False)
    )
    doc = "The ARE, (det S_MLE / det S)^(1/2), with det S = det V / (det G)^2 at sigma = 1."
    yield routine("_efficiency", [det_i, det_g, det_v], result, doc)
