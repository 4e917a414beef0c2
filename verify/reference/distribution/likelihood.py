"""The law of a loss, the log-likelihood of one observation, its score and its information.

An observation is exact, or is censored at the deductible or at the limit. Its likelihood is the
density, or the probability of that tail, divided by the probability above the truncation. The
Fisher information is the expected outer product of the score. `terms` are the deductible, the limit
and the `payment` of a `Policy`, and a `Point` is the law at one loss.
"""

from functools import lru_cache, partial
from typing import Any, NamedTuple

from mpmath import mp

from symloss.verify.reference.distribution.accuracy import difference
from symloss.verify.reference.distribution.double_integral import symmetric_matrix, triangle
from symloss.verify.reference.distribution.law import Point, TabulatedLaw
from symloss.verify.reference.distribution.policy import Policy
from symloss.verify.reference.distribution.quadrature import Integrator
from symloss.verify.reference.precision import OutsideDomain, Real, Truth


class Contribution(NamedTuple):
    """A likelihood, which is a density if `is_exact`, and the gradient of its logarithm."""

    likelihood: Real
    scores: list[Real]
    is_exact: bool = False


def pdf(law: TabulatedLaw, x: Real) -> Truth:
    return Truth.of(law.pdf(x))


def cdf(law: TabulatedLaw, x: Real) -> Truth:
    return Truth.of(law.cdf(x))


def survival(law: TabulatedLaw, x: Real) -> Truth:
    return Truth.of(law.at_loss(x).sf)


def log_likelihood(law: TabulatedLaw, x: Real, **terms: Any) -> Truth:
    return Truth.of(mp.log(observed(law, x, Policy(law, **terms)).likelihood), 1)


def score(law: TabulatedLaw, x: Real, **terms: Any) -> Truth:
    contribution = observed(law, x, Policy(law, **terms))
    if not contribution.likelihood:
        raise OutsideDomain
    return Truth.each(contribution.scores, law.typical_scores)


def fisher(law: TabulatedLaw, **terms: Any) -> Truth:
    matrix = information(law, Policy(law, **terms))
    if not all(map(mp.isfinite, matrix)):
        raise OutsideDomain
    # Truncation can leave no information at all on a parameter.
    sizes = [mp.sqrt(matrix[p, p]) or typical for p, typical in enumerate(law.typical_scores)]
    return Truth.each(matrix, (first * second for first in sizes for second in sizes))


def exact(law: TabulatedLaw, x: Real) -> Contribution:
    """Of a loss that is x, before truncation."""
    return Contribution(law.pdf(x), law.at_loss(x).scores, is_exact=True)


def above(point: Point) -> Contribution:
    """Of a loss that is known only to lie above `point`, before truncation."""
    return Contribution(point.sf, [-x / point.sf if x else x for x in point.cdf_gradient])


def below(point: Point) -> Contribution:
    """Of a loss that is known only to lie below `point`, before truncation."""
    return Contribution(point.cdf, [x / point.cdf if x else x for x in point.cdf_gradient])


def observed(law: TabulatedLaw, x: Real, policy: Policy) -> Contribution:
    """Of the ground-up loss x, as the policy lets it be seen."""
    if policy.per_payment and x < policy.deductible:
        raise OutsideDomain
    if x >= policy.limit:
        seen = above(policy.cap)
    elif x <= policy.deductible and not policy.per_payment:
        seen = below(policy.floor)
    else:
        seen = exact(law, x)
    kept = above(policy.truncation)
    scores = list(map(difference, seen.scores, kept.scores))
    return Contribution(seen.likelihood / kept.likelihood, scores, seen.is_exact)


def information(law: TabulatedLaw, policy: Policy) -> Any:
    """The Fisher information of one observation."""
    return _information(law, policy.truncation.u, policy.floor.u, policy.cap.u)


@lru_cache(maxsize=32)
def _information(law: TabulatedLaw, truncation: Real, lower: Real, upper: Real) -> Any:
    kept = above(law.at(truncation))
    censored = [above(law.at(upper))]
    if truncation < lower:
        censored.append(below(law.at(lower)))
    parts = [_outer_product(kept.scores, tail.likelihood, tail.scores) for tail in censored]
    if lower < upper:
        parts.append(_exact_information(law, truncation).over(lower, upper).values)
    entries = (mp.fsum(column) / kept.likelihood for column in zip(*parts, strict=True))
    return symmetric_matrix(entries, law.parameter_count)


@lru_cache(maxsize=8)
def _exact_information(law: TabulatedLaw, truncation: Real) -> Integrator:
    """Integrates what the exact observations add to the information."""
    outer_product = partial(_outer_product, above(law.at(truncation)).scores)

    def integrands(u: Real) -> list[Real]:
        point = law.at(u)
        return outer_product(point.pdf, point.scores)

    return Integrator(law.table, integrands)


def _outer_product(offsets: list[Real], probability: Real, scores: list[Real]) -> list[Real]:
    """The upper triangle of probability (scores - offsets) (scores - offsets)'."""
    centred = list(map(difference, scores, offsets))
    weighted = [probability * value for value in centred]
    return [weighted[i] * centred[j] for i, j in triangle(len(centred))]
