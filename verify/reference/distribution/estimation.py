"""The moments, matrices and efficiencies of the estimators.

An estimator matches k sample moments to their population values W. With Sigma the covariance of the
sample moments and D the inverse of dW / dparameters, the covariance of the estimates is D Sigma D'
by the delta method. That of the MLE is the inverse of the Fisher information. The asymptotic
relative efficiency (ARE) is the k-th root of the ratio of their determinants.

`weights` holds the weighting of the quantiles for each moment, and is empty for the MLE. a and b
are the proportions of the two tails that it trims or winsorizes. A `Truth` is a result with the
scale against which an error in it is measured.
"""

from collections.abc import Sequence
from typing import Any

from mpmath import mp

from symloss.derive.reading.options import require
from symloss.verify.reference.distribution.accuracy import determinant, inverse
from symloss.verify.reference.distribution.functional import Functional, functional_of
from symloss.verify.reference.distribution.law import TabulatedLaw, ground_up
from symloss.verify.reference.distribution.likelihood import information
from symloss.verify.reference.distribution.policy import Policy, is_per_payment
from symloss.verify.reference.distribution.weights import Weights
from symloss.verify.reference.precision import OutsideDomain, Real, Truth


def moment(law: TabulatedLaw, k: int, **terms: Any) -> Truth:
    index = int(require("k", k, tuple(range(1, law.moment_count + 1)))) - 1
    functional = _functional(law, **terms)
    if not mp.isfinite(functional.moments[index]):
        raise OutsideDomain
    return Truth.of(functional.moments[index], functional.sizes[index])


def moment_covariance(law: TabulatedLaw, **terms: Any) -> Truth:
    return Truth.of_covariance(_functional(law, **terms).covariance)


def jacobian(law: TabulatedLaw, **terms: Any) -> Truth:
    functional = _functional(law, **terms)
    matrix, sizes = inverse(functional.derivatives), functional.sizes
    scales = []
    for row in matrix.tolist():
        # The sizes of the moments relate the columns, whatever the units.
        largest = max(abs(entry * size) for entry, size in zip(row, sizes, strict=True))
        scales += [largest / size for size in sizes]
    return Truth.each(matrix, scales)


def covariance(law: TabulatedLaw, **terms: Any) -> Truth:
    return Truth.of_covariance(covariance_matrix(law, **terms))


def are(law: TabulatedLaw, **terms: Any) -> Truth:
    of_estimator = determinant(covariance_matrix(law, **terms))
    of_mle = determinant(covariance_matrix(law, **terms | {"weights": ()}))
    return Truth.of(mp.root(abs(of_mle / of_estimator), law.parameter_count))


def covariance_matrix(
    law: TabulatedLaw, *, weights: tuple[Weights, ...], a: Real = 0, b: Real = 0, **terms: Any
) -> Any:
    """n times the covariance of the estimates. `terms` are those of a Policy."""
    policy = Policy(law, **terms)
    if not weights:
        return inverse(information(law, policy))
    functional = functional_of(law, weights, a, b, policy.truncation)
    if _reads_censored(law, weights, a, b, policy):
        raise OutsideDomain
    if not all(map(mp.isfinite, functional.covariance)):
        raise OutsideDomain
    change = inverse(functional.derivatives)
    return change * functional.covariance * change.T


def _reads_censored(
    law: TabulatedLaw, weights: Sequence[Weights], a: Real, b: Real, policy: Policy
) -> bool:
    """Whether the estimator gives weight to a level at which the losses are censored."""
    levels = [level for weighting in set(weights) for level in weighting.extent(a, b)]
    lowest, highest = (ground_up(s, policy.truncation.cdf) for s in (min(levels), max(levels)))
    # The second tests catch a censored tail whose probability is too small to compute.
    if highest > policy.cap.cdf or (highest == 1 and policy.limit < law.axis.upper):
        return True
    if policy.per_payment:
        return False
    return lowest < policy.floor.cdf or (lowest == 0 and policy.deductible > law.axis.lower)


def _functional(
    law: TabulatedLaw,
    *,
    weights: tuple[Weights, ...],
    a: Real,
    b: Real,
    deductible: Real = 0,
    payment: str,
) -> Functional:
    truncation = law.truncation_point(deductible) if is_per_payment(payment) else law.at(-mp.inf)
    return functional_of(law, weights, a, b, truncation)
