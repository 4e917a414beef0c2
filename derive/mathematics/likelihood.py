"""The log-likelihood of one observation under a policy, its score and its Fisher information.

Z is the loss on the scale of a derivation (see law.py), where gamma is the deductible and xi the
limit. A loss between them is observed exactly. One above xi is censored. One below gamma is
censored in "per-loss" data, and never recorded in "per-payment" data; `payment` says which. So an
observation is of one of three KINDS, and its likelihood is a density or a tail probability, divided
by the probability of being recorded.

The first half of this file holds for any law, given the scores of each kind of observation. The
second half gives those scores for a location-scale family, X = theta + sigma Z, where X is
log(loss - shift) and t the deductible on that scale. Both `symloss show` and the generated code get
their formulas from here.
"""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import sympy as sp

from symloss.derive.mathematics.functional import PAIRS, Window
from symloss.derive.mathematics.law import Between, Cdf, CdfScore, Pdf, Psi, Score, Sf, TailScore
from symloss.derive.mathematics.steps import Steps
from symloss.derive.symbols import gamma, sigma, t, theta, x, xi, z
from symloss.derive.tools.special import Extended

KINDS = ("exact", "above", "below")

# From a kind of observation and its point, the log of its density or probability, or a derivative.
Term = Callable[[str, sp.Expr], sp.Expr]
# From the same, the derivatives of that log in several parameters.
Scores = Callable[[str, sp.Expr], list[sp.Expr]]
# From the scores of an exact observation at z, the integrals of their products in pairs against
# the density, over the uncensored range.
Products = Callable[[Sequence[sp.Expr]], Sequence[sp.Expr]]


class CensoredEnd(NamedTuple):
    """An end of the uncensored range, and the probability that a loss lies beyond it."""

    kind: str
    point: sp.Expr
    probability: sp.Expr


# ---- Any law


def observed(payment: str) -> sp.Expr:
    """The probability that a loss enters the sample."""
    return Sf(gamma) if payment == "per-payment" else sp.S.One


def uncensored(payment: str) -> sp.Expr:
    """The probability that an observation is not censored."""
    return Between(gamma, xi) / observed(payment)


def censored_ends(payment: str) -> list[CensoredEnd]:
    ends = [CensoredEnd("above", xi, Sf(xi))]
    if payment == "per-loss":
        ends.append(CensoredEnd("below", gamma, Cdf(gamma)))
    return ends


def general_term(parameter: int) -> Term:
    """The log-terms of the abstract law (for 0), or their derivatives in that parameter."""

    def term(kind: str, point: sp.Expr) -> sp.Expr:
        if parameter == 0:
            return sp.log({"exact": Pdf, "above": Sf, "below": Cdf}[kind](point))
        return {"exact": Score, "above": TailScore, "below": CdfScore}[kind](parameter, point)

    return term


def general_scores(parameters: Sequence[int]) -> Scores:
    """The scores of the abstract law in these parameters, which are counted from 1."""
    return lambda kind, point: [general_term(parameter)(kind, point) for parameter in parameters]


def conditional_scores(steps: Steps, payment: str, scores: Scores) -> Scores:
    """The scores given that the loss is recorded: less the score of P(Z > gamma), per payment."""
    if payment == "per-loss":
        return scores
    truncation = [
        steps.let(f"truncation_{index}", steps.unless_infinite(gamma, score))
        for index, score in enumerate(scores("above", gamma), 1)
    ]
    return lambda kind, point: [
        score - shared for score, shared in zip(scores(kind, point), truncation, strict=True)
    ]


def observation(
    steps: Steps, payment: str, term: Term, point: sp.Expr, thresholds: tuple[sp.Expr, sp.Expr]
) -> sp.Expr:
    """The log-likelihood of the observation x, or the derivative of it that `term` gives.

    `point` is where `term` takes an exact x. `thresholds` are the deductible and the limit on the
    scale of x.
    """
    deductible, limit = thresholds
    cases = []
    if not steps.inline(xi).is_infinite:
        cases.append((term("above", xi), x >= limit))
    if payment == "per-loss" and not steps.inline(gamma).is_infinite:
        is_censored = x <= deductible
        if steps.for_arrays:  # a deductible that no loss is below censors none
            is_censored &= sp.Gt(Extended(gamma), -sp.oo, evaluate=False)
        cases.append((term("below", gamma), is_censored))
    value = sp.Piecewise(*cases, (term("exact", point), True))
    if payment == "per-payment":
        return value - steps.unless_infinite(gamma, term("above", gamma))
    return value


def information(steps: Steps, payment: str, scores: Scores, products: Products) -> list[sp.Expr]:
    """The upper triangle of the Fisher information, row by row.

    I_ij is the mean of the product of the scores i and j: an integral over gamma < Z < xi, plus a
    term for each censored end.
    """
    conditional = conditional_scores(steps, payment, scores)
    entries = list(products(conditional("exact", z)))
    for end in censored_ends(payment):
        probability = steps.let(f"p_{end.kind}", end.probability / observed(payment))
        end_scores = [
            steps.let(f"{end.kind}_{index}", steps.unless_zero(probability, score))
            for index, score in enumerate(conditional(end.kind, end.point), 1)
        ]
        for index, (first, second) in enumerate(combinations_with_replacement(end_scores, 2)):
            entries[index] += probability * first * second
    return entries


def products_by_integration(payment: str) -> Products:
    density = Pdf(z) / observed(payment)
    return lambda scores: [
        sp.Integral(first * second * density, (z, gamma, xi))
        for first, second in combinations_with_replacement(scores, 2)
    ]


def general_information(steps: Steps, payment: str, parameters: Sequence[int]) -> list[sp.Expr]:
    """`information` about these parameters of the abstract law."""
    return information(steps, payment, general_scores(parameters), products_by_integration(payment))


# ---- A location-scale family


def log_term(kind: str) -> sp.Expr:
    """The log of the density of X at x, or of the probability above or below x."""
    cdf, sf = Cdf((x - theta) / sigma), Sf((x - theta) / sigma)
    return sp.expand_log(
        sp.log({"exact": cdf.diff(x), "above": sf, "below": cdf}[kind]), force=True
    )


@cache
def derivatives(kind: str) -> tuple[sp.Expr, ...]:
    """A log-term, its gradient and the three entries of its Hessian, with x as theta + sigma z."""
    wanted = [(), (theta,), (sigma,), (theta, theta), (theta, sigma), (sigma, sigma)]
    terms = [log_term(kind).diff(*order) if order else log_term(kind) for order in wanted]
    return tuple(sp.expand(term.subs(x, theta + sigma * z)) for term in terms)


def reparameterisation() -> sp.Matrix:
    """d(theta, sigma) / d(gamma, sigma)."""
    (location,) = sp.solve(gamma - (t - theta) / sigma, theta)
    return sp.Matrix([location, sigma]).jacobian([gamma, sigma])


def location_scale_information(steps: Steps, payment: str, products: Products) -> list[sp.Expr]:
    """I_11, I_12 and I_22 in (theta, sigma), at sigma = 1."""

    def scores(kind: str, point: sp.Expr) -> list[sp.Expr]:
        gradient = [entry.subs(sigma, 1) for entry in derivatives(kind)[1:3]]
        if kind == "exact":
            return gradient
        # The hazard rate is named, to be computed as one ratio that does not underflow.
        tail = Sf(point) if kind == "above" else Cdf(point)
        name = f"hazard_{point}" if kind == "above" else f"reversed_hazard_{point}"
        hazard = steps.let(name, Pdf(point) / tail)
        return [entry.subs(Pdf(z), hazard * tail).subs(z, point) for entry in gradient]

    return information(steps, payment, scores, products)


def products_by_moments(steps: Steps, window: Window, psi: sp.Expr) -> Products:
    """For a linear f' / f = `psi`, scores are polynomials, and their products partial moments."""

    def coefficients(index: int, score: sp.Expr) -> list[sp.Expr]:
        """Of the score as a polynomial in z - centre, from the constant up."""
        offset = sp.Dummy()
        shifted = score.xreplace({Psi(z): psi}).subs(z, window.centre + offset)
        rising = reversed(sp.Poly(shifted, offset).all_coeffs())
        return [steps.let(f"u_{index}{power}", value) for power, value in enumerate(rising)]

    def products(scores: Sequence[sp.Expr]) -> list[sp.Expr]:
        polynomials = [coefficients(index, score) for index, score in enumerate(scores, 1)]
        return [
            sp.Add(
                *(
                    first * second * window.moments[k + m]
                    for k, first in enumerate(polynomials[i - 1])
                    for m, second in enumerate(polynomials[j - 1])
                )
            )
            for i, j in PAIRS
        ]

    return products
