"""The log-likelihood of a distribution, its score and its information."""

from functools import partial
from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import ArrayLike

from symloss.numeric.runtime.accuracy import _DEEP_TOLERANCE, _EPSILON
from symloss.numeric.runtime.elementwise import AccuracyWarning, Array, DomainWarning, _report
from symloss.numeric.runtime.member import _ABYSS, _Member
from symloss.numeric.runtime.member_calls import _Calls, _is_truncated, _seen
from symloss.numeric.runtime.stable import Real, _where

_UNIDENTIFIED = "the parameters are not all identified, to the precision of floats"


class _MemberLikelihood(_Calls):
    def log_likelihood(
        self,
        x: ArrayLike,
        *,
        deductible: ArrayLike = 0,
        limit: ArrayLike = np.inf,
        payment: str,
        **named: ArrayLike,
    ) -> Array:
        """The log-likelihood of one ground-up loss x.

        x is censored if x >= limit and, per loss, if x <= deductible. Per payment, the loss is
        known to exceed the deductible. A loss outside the support gives -inf.
        """
        truncated = _is_truncated(payment)

        def kernel(law: _Member, x: Real, d: Real, u: Real) -> Real:
            (level,) = _observed(law, truncated, 0, x, d, u)
            _report(np.isnan(level), DomainWarning, "the density has no value there in floats")
            return level

        given = {"x": x, "d": deductible, "u": limit}
        return self._call(kernel, named, given, also=partial(_seen, truncated), failure="")

    def score(
        self,
        x: ArrayLike,
        *,
        deductible: ArrayLike = 0,
        limit: ArrayLike = np.inf,
        payment: str,
        **named: ArrayLike,
    ) -> Array:
        """The gradient of `log_likelihood` in PARAMETERS, on the last axis."""
        truncated = _is_truncated(payment)

        def kernel(law: _Member, x: Real, d: Real, u: Real) -> Real:
            level, *slopes = _observed(law, truncated, 1, x, d, u)
            return [_where(np.isfinite(level), slope, np.nan) for slope in slopes]

        return self._call(
            kernel,
            named,
            {"x": x, "d": deductible, "u": limit},
            also=partial(_seen, truncated),
            shape=(self._count,),
            failure="the likelihood is 0 or infinite there",
        )

    def fisher(
        self,
        *,
        deductible: ArrayLike = 0,
        limit: ArrayLike = np.inf,
        payment: str,
        **named: ArrayLike,
    ) -> Array:
        """The information about PARAMETERS in one observation."""
        truncated = _is_truncated(payment)

        def kernel(law: _Member, d: Real, u: Real) -> Real:
            scores = _Scores(law, truncated, d, u)
            information = scores.information()
            _doubt_matrix(scores.error(1 / _diagonal(information), _diagonal(information)))
            return information

        return self._call(
            kernel,
            named,
            {"d": deductible, "u": limit},
            also=partial(_seen, truncated),
            shape=(self._count, self._count),
            failure="the information is infinite, or beyond the range of floats",
        )


def _observed(law: _Member, truncated: bool, depth: int, x: Real, d: Real, u: Real) -> list[Real]:
    """The log-likelihood of x, and for depth 1 its gradient."""
    exact = _loss_terms(law, x, depth)
    above = law.tail_terms(1, law.axis(u), depth)
    first = law.tail_terms(1 if truncated else -1, law.axis(d), depth)
    terms = [_where(x >= u, *pair) for pair in zip(above, exact, strict=True)]
    lowest = np.minimum(_where(x >= u, above[0], 0), _where(truncated | (x <= d), first[0], 0))
    reason = "a probability is so small that it is extrapolated"
    _report((lowest < _ABYSS) & (lowest > -np.inf), AccuracyWarning, reason)
    if truncated:
        return [own - shared for own, shared in zip(terms, first, strict=True)]
    # A deductible that no loss is below censors none.
    return [_where((x <= d) & (d > law.lower), *pair) for pair in zip(first, terms, strict=True)]


def _loss_terms(law: _Member, x: Real, depth: int, more: Real = 0.0) -> list[Real]:
    """The log-density of the loss x + more, and its slopes. At an end they are limits."""
    outside = (x + more < law.lower) | (x + more > law.upper) | np.isinf(x + more)
    z = law.axis(x, more)
    at_end = np.isinf(z) & ~outside

    def at(point: Real) -> list[Real]:
        level, *slopes = law.exact_terms(point, depth)
        return [level - law.log_stretch(point), *slopes]

    terms = at(z)
    if at_end.any():
        near, nearer = (at(law.frame[0] + np.sign(z) * distance) for distance in (60, 120))
        rise = _where(nearer[0] == -np.inf, -1.0, nearer[0] - near[0])
        near[0] = _where(abs(rise) < 1e-11, near[0], rise * np.inf)
        terms = [_where(at_end, *pair) for pair in zip(near, terms, strict=True)]
    return [_where(outside, -np.inf, terms[0]), *terms[1:]]


class _Scores:
    """The score of an observation: of a loss between gamma and xi, and of each censored end."""

    def __init__(self, law: _Member, truncated: bool, d: Real, u: Real) -> None:
        self.law, self.gamma, self.xi = law, law.axis(d), law.axis(u)
        self.truncated = truncated
        self.cut = self.gamma if truncated else np.float64(-np.inf)
        self.log_norm, *self.shared = law.tail_terms(1, self.cut, 1)

    def information(self, basis: Real = None) -> Real:
        """The mean product of the scores, or of the combinations of them in the rows of `basis`."""
        law, count = self.law, self.law.count
        pairs = list(combinations_with_replacement(range(count), 2))
        mixing = [] if basis is None else [basis[..., i, j] for i, j in np.ndindex(count, count)]

        def products(terms: list[Real], log_norm: Real, *given: Real) -> list[Real]:
            scores = [own - shared for own, shared in zip(terms[1:], given, strict=False)]
            if mixing:
                rows = (given[count * (1 + i) :] for i in range(count))
                scores = [sum(map(np.multiply, row, scores)) for row in rows]
            chance = np.exp(terms[0] - log_norm)
            return [_where(chance == 0, 0.0, chance * scores[i] * scores[j]) for i, j in pairs]

        given = self.log_norm, *self.shared, *mixing
        parts = [
            law.integrate(
                lambda at, z, *rest: products(at.exact_terms(z, 1), *rest),
                self.gamma,
                self.xi,
                *given,
            ),
            products(law.tail_terms(1, self.xi, 1), *given),
        ]
        if not self.truncated:
            parts.append(products(law.tail_terms(-1, self.gamma, 1), *given))
        return _symmetric([sum(entry) for entry in zip(*parts, strict=True)], count)

    def inverse_information(self) -> tuple[Real, Real]:
        """S of the MLE, and the log of its determinant."""
        information = self.information()
        spread = _diagonal(information)
        unit = 1 / np.sqrt(spread)
        basis = unit[..., None] * np.eye(self.law.count)
        scaled = information * unit[..., None] * unit[..., None, :]
        scaled = np.where(np.isfinite(scaled), scaled, 0.0)
        values, vectors = np.linalg.eigh(scaled)
        if (values[..., 0] < 1e-4).any():
            # Scores that are nearly in line are set apart before they are multiplied.
            turned = vectors.swapaxes(-1, -2) / np.sqrt(np.maximum(values, 1e-15))[..., None]
            basis = turned @ basis
            scaled = self.information(basis)
        inverse, log_det = _inverted(scaled)
        covariance = basis.swapaxes(-1, -2) @ inverse @ basis
        covariance = _identified(covariance, self.error(_diagonal(covariance), spread))
        return covariance, 2 * np.linalg.slogdet(np.nan_to_num(basis))[1] - log_det

    def error(self, variances: Real, spread: Real) -> Real:
        """The relative error that the rounding of the scores puts into a covariance."""
        sizes = abs(_stacked(self.shared)) + np.sqrt(spread)
        return 2 * _EPSILON * (4 - self.log_norm) * (sizes * np.sqrt(variances)).sum(axis=-1)


def _doubt_matrix(error: Real) -> None:
    reason = "the truncation is too deep, or the parameters too much alike, for full accuracy"
    _report(error > _DEEP_TOLERANCE, AccuracyWarning, reason)


def _identified(matrix: Real, error: Real) -> Real:
    """`matrix`, or NaN where its relative error could be all of it."""
    _report(error > 0.01, DomainWarning, _UNIDENTIFIED)
    _doubt_matrix(_where(error > 0.01, 0.0, error))
    return np.where((error <= 0.01)[..., None, None], matrix, np.nan)


def _inverted(matrix: Real) -> tuple[Real, Real]:
    """The inverse and the log of |det|, whatever the units of rows and columns; NaN if singular."""
    columns = abs(matrix).max(axis=-2, keepdims=True)
    rows = abs(matrix / columns).max(axis=-1, keepdims=True)
    scaled = np.nan_to_num(matrix / columns / rows)
    log_det = np.linalg.slogdet(scaled)[1]
    usable = (np.isfinite(log_det) & np.isfinite(matrix).all(axis=(-1, -2)))[..., None, None]
    inverse = np.linalg.inv(np.where(usable, scaled, np.eye(matrix.shape[-1])))
    inverse = np.where(usable, inverse, np.nan) / columns.swapaxes(-1, -2) / rows.swapaxes(-1, -2)
    return inverse, log_det + np.log(columns[..., 0, :] * rows[..., 0]).sum(axis=-1)


def _stacked(entries: Real) -> Real:
    return np.stack(np.broadcast_arrays(*entries), axis=-1)


def _symmetric(upper_triangle: Real, count: int) -> Real:
    places = np.zeros((count, count), int)
    for place, (i, j) in enumerate(combinations_with_replacement(range(count), 2)):
        places[i, j] = places[j, i] = place
    return _stacked(upper_triangle)[..., places]


def _diagonal(matrix: Real) -> Real:
    return matrix.diagonal(axis1=-2, axis2=-1)
