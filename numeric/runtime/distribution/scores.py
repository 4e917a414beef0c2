"""The score of an observation, and covariances that rest on it.

Under deep truncation the scores of two parameters may be nearly in line. A covariance is then
computed again, for combinations of the parameters whose scores are not.
"""

import copy
from collections.abc import Callable
from itertools import combinations_with_replacement
from typing import NamedTuple, Self

import numpy as np

from symloss.numeric.runtime.core.accuracy import _DEEP_TOLERANCE, _EPSILON
from symloss.numeric.runtime.core.elementwise import AccuracyWarning, DomainWarning, _report
from symloss.numeric.runtime.core.matrices import _diagonal, _stacked, _symmetric
from symloss.numeric.runtime.core.stable import Formula, Real, _where
from symloss.numeric.runtime.distribution.frozen import _Member

_SECOND_PASS = 1e-10
_HOPELESS = 0.01


class _Root(NamedTuple):
    """R, which takes errors of size 1 in what is observed to the errors of the estimates."""

    matrix: Real
    log_det: Real
    # The variance of each score, and the relative error of R that is not theirs.
    spread: Real
    error: Real = 0.0


class _Turned(_Member):
    """A member whose slopes are basis (slopes - offset), in extended precision if it can be had."""

    def __init__(self, plain: _Member, basis: list[Real], offset: list[Real]) -> None:
        super().__init__(plain.kernels, plain.values, plain.careful)
        self.plain, self.frame, self.turning = plain, plain.frame, (*offset, *basis)
        formulas = plain.kernels.exact[1:2] + plain.kernels.above.terms[1:2]
        has_both = len(formulas) == 2 and plain.kernels.above.whole
        self.extended = has_both and all(self._long(one, plain.frame[0]) for one in formulas)

    @property
    def state(self) -> tuple[Real, ...]:
        return *self.plain.state, *self.turning

    def exact_terms(self, z: Real, depth: int) -> list[Real]:
        return self._turn(self.plain.exact_terms(z, depth), self.kernels.exact[1:], z)

    def tail_terms(self, side: int, z: Real, depth: int) -> list[Real]:
        tail = self.kernels.above if side > 0 else self.kernels.below
        return self._turn(self.plain.tail_terms(side, z, depth), tail.terms[1:] * tail.whole, z)

    def _at(self, state: tuple[Real, ...]) -> Self:
        other, split = copy.copy(self), len(self.plain.state)
        other.plain, other.turning = self.plain._at(state[:split]), state[split:]
        vars(other).update(vars(other.plain))
        return other

    def _long(self, formula: Formula, z: Real) -> list[Real]:
        try:
            return formula(*map(np.longdouble, (z, *self.values)))[1:]
        except TypeError:  # most special functions have no such version
            return []

    def _turn(self, terms: list[Real], formulas: tuple[Formula, ...], z: Real) -> list[Real]:
        level, *slopes = terms
        if not slopes:
            return terms
        if self.extended and formulas and (long := self._long(formulas[0], z)):
            slopes = [
                np.where(np.isfinite(one), one, own) for one, own in zip(long, slopes, strict=True)
            ]
        moved = [slope - offset for slope, offset in zip(slopes, self.turning, strict=False)]
        rows = (self.turning[self.count * (1 + i) :] for i in range(self.count))
        return [level, *(np.float64(sum(map(np.multiply, row, moved))) for row in rows)]


class _Scores:
    """Of a loss between gamma and xi and of each censored end, less that of being seen."""

    def __init__(self, law: _Member, truncated: bool, d: Real, u: Real) -> None:
        self.law, self.truncated, self.gamma, self.xi = law, truncated, law.axis(d), law.axis(u)
        self.cut = self.gamma if truncated else np.float64(-np.inf)
        self.log_norm, *self.shared = law.tail_terms(1, self.cut, 1)

    def fisher(self) -> Real:
        information = self._information()
        spread, share = _diagonal(information), 1.0
        if (self._error(1 / spread, spread) > _SECOND_PASS).any():
            turned, share = self._turned(np.eye(self.law.count))
            information = turned._information()
        # An entry that is all but 0 is held to an absolute error.
        spread = np.maximum(spread, 1e-12 * _stacked(self.shared) ** 2)
        _doubt_matrix(share * self._error(1 / spread, spread))
        return information

    def inverse_information(self) -> tuple[Real, Real]:
        """S of the MLE, and the log of its determinant."""
        root = self.refined(_Scores._whitening)
        return root.matrix @ root.matrix.swapaxes(-1, -2), 2 * root.log_det

    def refined(self, solve: Callable[[Self], _Root]) -> _Root:
        """solve(self), with a second pass if it needs one, and NaN if that cannot save it."""
        root = solve(self)
        error = self._error_of(root)
        if (error > _SECOND_PASS).any():
            usable = np.isfinite(root.matrix).all(axis=(-1, -2), keepdims=True)
            # A triangle has an exact determinant.
            basis: Real = np.linalg.qr(
                np.where(usable, root.matrix, 0.0).swapaxes(-1, -2), mode="r"
            )
            turned, share = self._turned(basis)
            inner = solve(turned)
            log_det = inner.log_det + np.log(abs(_diagonal(basis))).sum(axis=-1)
            root = _Root(basis.swapaxes(-1, -2) @ inner.matrix, log_det, root.spread)
            error = turned._error_of(inner) + share * self._error_of(root)
        return root._replace(matrix=_identified(root.matrix, error))

    def _turned(self, basis: Real) -> tuple[Self, float]:
        """These scores in another basis, and the share of their rounding that is left."""
        entries = [basis[..., i, j] for i, j in np.ndindex(basis.shape[-2:])]
        other, law = copy.copy(self), _Turned(self.law, entries, self.shared)
        other.law, other.shared = law, law.tail_terms(1, self.cut, 1)[1:]
        return other, float(np.finfo(np.longdouble).epsneg / _EPSILON) if law.extended else 1.0

    def _information(self) -> Real:
        law = self.law
        pairs = list(combinations_with_replacement(range(law.count), 2))

        def products(terms: list[Real], log_norm: Real, *shared: Real) -> list[Real]:
            scores = [own - one for own, one in zip(terms[1:], shared, strict=True)]
            chance = np.exp(terms[0] - log_norm)
            return [_where(chance == 0, 0.0, chance * scores[i] * scores[j]) for i, j in pairs]

        def integrand(at: _Member, z: Real, *given: Real) -> list[Real]:
            return products(at.exact_terms(z, 1), *given)

        given = self.log_norm, *self.shared
        parts = [
            law.integrate(integrand, self.gamma, self.xi, *given),
            products(law.tail_terms(1, self.xi, 1), *given),
        ]
        if not self.truncated:
            parts.append(products(law.tail_terms(-1, self.gamma, 1), *given))
        return _symmetric([sum(entry) for entry in zip(*parts, strict=True)], law.count)

    def _whitening(self) -> _Root:
        information = self._information()
        spread = _diagonal(information)
        unit = 1 / np.sqrt(spread)[..., None]
        scaled = information * unit * unit.swapaxes(-1, -2)
        values, vectors = np.linalg.eigh(np.where(np.isfinite(scaled), scaled, 0.0))
        values = np.maximum(values, _EPSILON)
        log_det = -np.log(spread * values).sum(axis=-1) / 2
        root = unit * vectors / np.sqrt(values)[..., None, :]
        return _Root(root, log_det, spread, 16 * _EPSILON / values[..., 0])

    def _error_of(self, root: _Root) -> Real:
        return root.error + self._error((root.matrix**2).sum(axis=-1), root.spread)

    def _error(self, variances: Real, spread: Real) -> Real:
        """The relative error that the rounding of the scores puts into a covariance."""
        sizes = abs(_stacked(self.shared)) + np.sqrt(spread)
        return 2 * _EPSILON * (4 - self.log_norm) * (sizes * np.sqrt(variances)).sum(axis=-1)


def _doubt_matrix(error: Real) -> None:
    reason = "the truncation is too deep, or the parameters too much alike, for full accuracy"
    _report(error > _DEEP_TOLERANCE, AccuracyWarning, reason)


def _identified(matrix: Real, error: Real) -> Real:
    """`matrix`, or NaN where its relative error could be all of it."""
    reason = "the parameters are not all identified, to the precision of floats"
    _report((error > _HOPELESS) & (error < np.inf), DomainWarning, reason)
    _doubt_matrix(_where(error > _HOPELESS, 0.0, error))
    return np.where((error <= _HOPELESS)[..., None, None], matrix, np.nan)
