"""The log-likelihood of a payment, its derivatives and its Fisher information."""

from collections.abc import Callable, Sequence

import sympy as sp

from symloss.derive.mathematics.functional import PAIRS, Window
from symloss.derive.mathematics.law import Between, Cdf, Pdf, Psi, Sf
from symloss.derive.mathematics.steps import Steps
from symloss.derive.symbols import gamma, sigma, t, theta, x, xi, z

KINDS = ("exact", "above", "below")

# The integrals of the products of two scores against the density, over the uncensored range.
Products = Callable[[Sequence[sp.Expr]], Sequence[sp.Expr]]


def log_term(kind: str) -> sp.Expr:
    """The log of the density of X at x, or of the probability above or below x."""
    cdf, sf = Cdf((x - theta) / sigma), Sf((x - theta) / sigma)
    return sp.expand_log(
        sp.log({"exact": cdf.diff(x), "above": sf, "below": cdf}[kind]), force=True
    )


def derivatives(kind: str) -> list[sp.Expr]:
    """A log-term, its gradient and the three entries of its Hessian, with x as theta + sigma z."""
    wanted = [(), (theta,), (sigma,), (theta, theta), (theta, sigma), (sigma, sigma)]
    terms = [log_term(kind).diff(*order) if order else log_term(kind) for order in wanted]
    return [sp.expand(term.subs(x, theta + sigma * z)) for term in terms]


def observed(payment: str) -> sp.Expr:
    """The probability that a loss enters the sample."""
    return Sf(gamma) if payment == "per-payment" else sp.S.One


def reparameterisation() -> sp.Matrix:
    """d(theta, sigma) / d(gamma, sigma)."""
    (location,) = sp.solve(gamma - (t - theta) / sigma, theta)
    return sp.Matrix([location, sigma]).jacobian([gamma, sigma])


def _score(kind: str) -> list[sp.Expr]:
    return [entry.subs(sigma, 1) for entry in derivatives(kind)[1:3]]


def _end_score(steps: Steps, kind: str, point: sp.Expr, name: str) -> list[sp.Expr]:
    """The score of the probability beyond a point, with the hazard there called `name`."""
    tail = (Sf if kind == "above" else Cdf)(point)
    hazard = steps.let(name, Pdf(point) / tail)
    return [entry.subs(Pdf(z), hazard * tail).subs(z, point) for entry in _score(kind)]


def information(steps: Steps, payment: str, products: Products) -> list[sp.Expr]:
    """I_11, I_12 and I_22 at sigma = 1: the mean product of scores over gamma < Z < xi and the
    censored ends."""
    norm = observed(payment)
    conditioning = [sp.S.Zero, sp.S.Zero]
    if payment == "per-payment":
        conditioning = [
            steps.let(f"truncation_{i}", steps.unless_infinite(gamma, entry))
            for i, entry in enumerate(_end_score(steps, "above", gamma, "hazard_gamma"), 1)
        ]

    def conditional(score: list[sp.Expr]) -> list[sp.Expr]:
        return [own - shared for own, shared in zip(score, conditioning, strict=True)]

    entries = list(products(conditional(_score("exact"))))
    ends = [("above", xi, Sf(xi))] + [("below", gamma, Cdf(gamma))] * (payment == "per-loss")
    for kind, point, probability in ends:
        chance = steps.let(f"p_{kind}", probability / norm)
        hazard = "hazard_xi" if kind == "above" else "reversed_hazard_gamma"
        named = [
            steps.let(f"{kind}_{i}", steps.unless_zero(chance, entry))
            for i, entry in enumerate(conditional(_end_score(steps, kind, point, hazard)), 1)
        ]
        for index, (i, j) in enumerate(PAIRS):
            entries[index] += chance * named[i - 1] * named[j - 1]
    return entries


def uncensored(payment: str) -> sp.Expr:
    """The probability that an observation is not censored."""
    return Between(gamma, xi) / observed(payment)


def products_by_integration(payment: str) -> Products:
    density = Pdf(z) / observed(payment)
    return lambda scores: [
        sp.Integral(scores[i - 1] * scores[j - 1] * density, (z, gamma, xi)) for i, j in PAIRS
    ]


def products_by_moments(steps: Steps, window: Window, psi: sp.Expr) -> Products:
    """For a linear f' / f, the scores are polynomials and their products partial moments."""

    def products(scores: Sequence[sp.Expr]) -> list[sp.Expr]:
        offset = sp.Dummy()
        powers = []
        for i, score in enumerate(scores, 1):
            shifted = score.xreplace({Psi(z): psi}).subs(z, window.centre + offset)
            coefficients = reversed(sp.Poly(shifted, offset).all_coeffs())
            powers.append([steps.let(f"u_{i}{k}", one) for k, one in enumerate(coefficients)])
        return [
            sp.Add(
                *(
                    first * second * window.moments[k + m]
                    for k, first in enumerate(powers[i - 1])
                    for m, second in enumerate(powers[j - 1])
                )
            )
            for i, j in PAIRS
        ]

    return products
