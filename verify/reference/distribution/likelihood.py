"""The law of a loss, the log-likelihood of one observation, its score and its information."""

from functools import lru_cache
from typing import Any

from mpmath import mp

from symloss.verify.reference.context import is_per_payment
from symloss.verify.reference.distribution.accuracy import Outside, difference
from symloss.verify.reference.distribution.integration import integrate
from symloss.verify.reference.distribution.law import Law, Point
from symloss.verify.reference.double_integral import triangle
from symloss.verify.reference.precision import Real, Truth


class Policy:
    """Where losses are censored, and the point `cut` at which they are truncated."""

    def __init__(
        self, law: Law, *, deductible: Real = 0, limit: Real = mp.inf, payment: str
    ) -> None:
        self.per_payment = is_per_payment(payment)
        self.deductible, self.limit = deductible, limit
        self.floor, self.cap = law.at_loss(deductible), law.at_loss(limit)
        self.cut = self.floor if self.per_payment else law.at(-mp.inf)
        if not (deductible < limit and self.cut.sf):
            raise Outside


def pdf(law: Law, x: Real) -> Truth:
    return Truth.of(law.pdf(x))


def cdf(law: Law, x: Real) -> Truth:
    return Truth.of(law.cdf(x))


def survival(law: Law, x: Real) -> Truth:
    return Truth.of(law.at_loss(x).sf)


def log_likelihood(law: Law, x: Real, **terms: Any) -> Truth:
    return Truth.of(mp.log(_observed(law, x, Policy(law, **terms))[0]), 1)


def score(law: Law, x: Real, **terms: Any) -> Truth:
    likelihood, scores = _observed(law, x, Policy(law, **terms))
    if not likelihood:
        raise Outside
    return Truth.each(scores, law.typical_scores)


def fisher(law: Law, **terms: Any) -> Truth:
    matrix = information(law, Policy(law, **terms))
    if not all(map(mp.isfinite, matrix)):
        raise Outside
    # Truncation can leave no information at all on a parameter.
    sizes = [mp.sqrt(matrix[p, p]) or typical for p, typical in enumerate(law.typical_scores)]
    return Truth.each(matrix, (first * second for first in sizes for second in sizes))


def information(law: Law, policy: Policy) -> Any:
    """The expected outer product of the score."""
    return _information(law, policy.cut.z, policy.floor.z, policy.cap.z)


@lru_cache(maxsize=32)
def _information(law: Law, truncation: Real, lower: Real, upper: Real) -> Any:
    cut, floor, cap = map(law.at, (truncation, lower, upper))
    entries, offsets = triangle(law.count), _above(cut)

    def products(probability: Real, scores: list[Real]) -> list[Real]:
        own = list(map(difference, scores, offsets))
        weighted = [probability * value for value in own]
        return [weighted[i] * own[j] for i, j in entries]

    parts = [products(cap.sf, _above(cap))]
    if truncation < lower:
        parts.append(products(floor.cdf, _below(floor)))
    if lower < upper:
        rule = integrate(
            law.ladder, lambda z: products(law.at(z).pdf, law.at(z).scores), lower, upper
        )
        parts.append(rule.integrals)
    matrix = mp.matrix(law.count)
    for (i, j), column in zip(entries, zip(*parts, strict=True), strict=True):
        matrix[i, j] = matrix[j, i] = mp.fsum(column) / cut.sf
    return matrix


def _observed(law: Law, x: Real, policy: Policy) -> tuple[Real, list[Real]]:
    """The likelihood of a ground-up loss x, and its score."""
    if policy.per_payment and x < policy.deductible:
        raise Outside
    if x >= policy.limit:
        own, scores = policy.cap.sf, _above(policy.cap)
    elif x <= policy.deductible and not policy.per_payment:
        own, scores = policy.floor.cdf, _below(policy.floor)
    else:
        own, scores = law.pdf(x), law.at_loss(x).scores
    return own / policy.cut.sf, list(map(difference, scores, _above(policy.cut)))


def _above(point: Point) -> list[Real]:
    return [move and -move / point.sf for move in point.moves]


def _below(point: Point) -> list[Real]:
    return [move and move / point.cdf for move in point.moves]
