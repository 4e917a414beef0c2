"""The moments, matrices and efficiencies of the estimators."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from mpmath import mp

from symloss.derive.reading.options import require
from symloss.verify.reference.context import is_per_payment
from symloss.verify.reference.distribution.accuracy import Outside, determinant, inverse
from symloss.verify.reference.distribution.functional import Functional
from symloss.verify.reference.distribution.law import Law
from symloss.verify.reference.distribution.likelihood import Policy, information
from symloss.verify.reference.functional import ground_up
from symloss.verify.reference.precision import Real, Truth
from symloss.verify.reference.weights import Weights


def moment(law: Law, k: int, **terms: Any) -> Truth:
    order = int(require("k", k, tuple(range(1, law.count + 1))))
    functional = _functional(law, **terms)
    if not mp.isfinite(value := functional.moments[order - 1]):
        raise Outside
    return Truth.of(value, functional.sizes[order - 1])


def moment_covariance(law: Law, **terms: Any) -> Truth:
    return Truth.of_covariance(_functional(law, **terms).covariance)


def jacobian(law: Law, **terms: Any) -> Truth:
    functional = _functional(law, **terms)
    matrix, sizes = inverse(functional.derivatives), functional.sizes
    # The sizes of the moments relate the columns, whatever the units.
    reaches = [
        max(abs(x * size) for x, size in zip(row, sizes, strict=True)) for row in matrix.tolist()
    ]
    return Truth.each(matrix, (reach / size for reach in reaches for size in sizes))


def covariance(law: Law, **terms: Any) -> Truth:
    return Truth.of_covariance(_covariance(law, **terms))


def are(law: Law, **terms: Any) -> Truth:
    own, best = _covariance(law, **terms), _covariance(law, **terms | {"weights": ()})
    return Truth.of(mp.root(abs(determinant(best) / determinant(own)), law.count))


def _covariance(
    law: Law, *, weights: tuple[Weights, ...], a: Real = 0, b: Real = 0, **terms: Any
) -> Any:
    """That of the MLE if there are no `weights`."""
    policy = Policy(law, **terms)
    if not weights:
        return inverse(information(law, policy))
    functional = _remembered(law, weights, a, b, policy.cut.z)
    if _reads_censored(weights, a, b, policy):
        raise Outside
    change = inverse(functional.derivatives)
    return change * functional.covariance * change.T


def _reads_censored(weights: Sequence[Weights], a: Real, b: Real, policy: Policy) -> bool:
    levels = [level for own in weights for level in own.extent(a, b)]
    lowest, highest = (ground_up(level, policy.cut.cdf) for level in (min(levels), max(levels)))
    return highest > policy.cap.cdf or (not policy.per_payment and lowest < policy.floor.cdf)


def _functional(
    law: Law, *, weights: tuple[Weights, ...], a: Real, b: Real, deductible: Real = 0, payment: str
) -> Functional:
    cut = (
        Policy(law, deductible=deductible, payment=payment).cut.z
        if is_per_payment(payment)
        else -mp.inf
    )
    return _remembered(law, weights, a, b, cut)


@lru_cache(maxsize=32)
def _remembered(law: Law, weights: tuple[Weights, ...], a: Real, b: Real, cut: Real) -> Functional:
    return Functional(law, weights, mp.convert(a), mp.convert(b), law.at(cut))
