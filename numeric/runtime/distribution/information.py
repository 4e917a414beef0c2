"""The Fisher information under a policy, its inverse, and the rounding error of a covariance.

The entries of the information come from the module's derived formula. This file does the linear
algebra, and estimates how far the rounding of the scores carries into a result. Where that is too
far, it computes the result again in a better basis (`change_of_basis.py`). If digits are still
lost it warns, and if none is left it gives NaN.
"""

import copy
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from symloss.numeric.runtime.core.accuracy import _DEEP_TOLERANCE, _EPSILON
from symloss.numeric.runtime.core.elementwise import AccuracyWarning, DomainWarning, _report
from symloss.numeric.runtime.core.matrices import _diagonal, _stacked, _symmetric
from symloss.numeric.runtime.core.stable import Real, _where
from symloss.numeric.runtime.distribution.change_of_basis import _RebasedDistribution
from symloss.numeric.runtime.distribution.frozen import _FrozenDistribution
from symloss.numeric.runtime.distribution.records import _PaymentFormulas

# Past the first relative error a result is computed again, and past the second it is NaN.
_ERROR_TO_RECOMPUTE = 1e-10
_ERROR_TO_REFUSE = 0.01


class _CovarianceFactor(NamedTuple):
    """The matrix R that maps standardised errors in the scores or moments to errors in the
    estimates. For the MLE, the covariance is R R'."""

    matrix: Real
    log_det: Real
    # The variance of each score, and the relative error that computing R adds to theirs.
    score_variances: Real
    error: Real = 0.0


class _Observation:
    """One loss of `law`, as it is recorded under the deductible d and the limit u."""

    def __init__(
        self, law: _FrozenDistribution, formulas: _PaymentFormulas, d: Real, u: Real
    ) -> None:
        self.law, self.formulas = law, formulas
        self.gamma, self.xi = law.axis(d), law.axis(u)
        # A loss is recorded if Z > truncation_point: the log of that probability, and its scores.
        self.truncation_point = self.gamma if formulas.truncated else np.float64(-np.inf)
        self.log_norm, *self.truncation_scores = law.above_terms(self.truncation_point, 1)

    def fisher(self) -> Real:
        information = self._information()
        variances, rounding_left = _diagonal(information), 1.0
        if (self._rounding_error(1 / variances, variances) > _ERROR_TO_RECOMPUTE).any():
            rebased, rounding_left = self._rebased(np.eye(self.law.count))
            information = rebased._information()
        # An entry that is all but 0 is held to an absolute error.
        variances = np.maximum(variances, 1e-12 * _stacked(self.truncation_scores) ** 2)
        _warn_if_ill_conditioned(rounding_left * self._rounding_error(1 / variances, variances))
        return information

    def inverse_information(self) -> tuple[Real, Real]:
        """S of the MLE, and the log of its determinant."""
        factor = self.accurate_factor(_Observation._inverse_square_root)
        return factor.matrix @ factor.matrix.swapaxes(-1, -2), 2 * factor.log_det

    def accurate_factor(self, solve: Callable[[Self], _CovarianceFactor]) -> _CovarianceFactor:
        """solve(self); once more in a better basis if it needs that; NaN if that cannot save it."""
        factor = solve(self)
        error = self._error_of(factor)
        if (error > _ERROR_TO_RECOMPUTE).any():
            usable = np.isfinite(factor.matrix).all(axis=(-1, -2), keepdims=True)
            # The triangle of a QR decomposition whitens the scores, and has an exact determinant.
            transposed = np.where(usable, factor.matrix, 0.0).swapaxes(-1, -2)
            basis: Real = np.linalg.qr(transposed, mode="r")
            rebased, rounding_left = self._rebased(basis)
            inner = solve(rebased)
            log_det = inner.log_det + np.log(abs(_diagonal(basis))).sum(axis=-1)
            matrix = basis.swapaxes(-1, -2) @ inner.matrix
            factor = _CovarianceFactor(matrix, log_det, factor.score_variances)
            error = rebased._error_of(inner) + rounding_left * self._error_of(factor)
        return factor._replace(matrix=_nan_if_unidentified(factor.matrix, error))

    def _rebased(self, basis: Real) -> tuple[Self, float]:
        """This observation with its scores in `basis`, and the share of their rounding left."""
        entries = [basis[..., i, j] for i, j in np.ndindex(basis.shape[-2:])]
        law = _RebasedDistribution(self.law, entries, self.truncation_scores)
        rebased = copy.copy(self)
        rebased.law, rebased.truncation_scores = law, law.tail_scores(self.truncation_point)
        return rebased, float(np.finfo(np.longdouble).epsneg / _EPSILON) if law.extended else 1.0

    def _information(self) -> Real:
        entries = self.formulas.information(self.law, self.gamma, self.xi)
        return _symmetric(entries, self.law.count)

    def _inverse_square_root(self) -> _CovarianceFactor:
        """R with R R' = I^-1, from the eigenvalues of the information scaled to a unit diagonal."""
        information = self._information()
        variances = _diagonal(information)
        unit = 1 / np.sqrt(variances)[..., None]
        scaled = information * unit * unit.swapaxes(-1, -2)
        values, vectors = np.linalg.eigh(np.where(np.isfinite(scaled), scaled, 0.0))
        values = np.maximum(values, _EPSILON)
        log_det = -np.log(variances * values).sum(axis=-1) / 2
        matrix = unit * vectors / np.sqrt(values)[..., None, :]
        return _CovarianceFactor(matrix, log_det, variances, 16 * _EPSILON / values[..., 0])

    def _error_of(self, factor: _CovarianceFactor) -> Real:
        estimate_variances = (factor.matrix**2).sum(axis=-1)
        return factor.error + self._rounding_error(estimate_variances, factor.score_variances)

    def _rounding_error(self, estimate_variances: Real, score_variances: Real) -> Real:
        """The relative error that the rounding of the scores puts into a covariance."""
        sizes = abs(_stacked(self.truncation_scores)) + np.sqrt(score_variances)
        amplification = (sizes * np.sqrt(estimate_variances)).sum(axis=-1)
        return 2 * _EPSILON * (4 - self.log_norm) * amplification


def _warn_if_ill_conditioned(error: Real) -> None:
    reason = "the truncation is too deep, or the parameters too much alike, for full accuracy"
    _report(error > _DEEP_TOLERANCE, AccuracyWarning, reason)


def _nan_if_unidentified(matrix: Real, error: Real) -> Real:
    """`matrix`, or NaN where its relative error could be all of it."""
    reason = "the parameters are not all identified, to the precision of floats"
    _report((error > _ERROR_TO_REFUSE) & (error < np.inf), DomainWarning, reason)
    _warn_if_ill_conditioned(_where(error > _ERROR_TO_REFUSE, 0.0, error))
    return np.where((error <= _ERROR_TO_REFUSE)[..., None, None], matrix, np.nan)
