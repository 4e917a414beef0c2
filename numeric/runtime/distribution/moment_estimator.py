"""The asymptotic covariance and efficiency of an estimator, by the delta method.

A robust method matches W_j, the weighted mean of h(W)^j, for j = 1..k. Raw moments would cancel,
so the derived formulas give e_j, the same means of (h - centre)^j, with G = d e / d parameters and
V, the covariance of the sample's e. What is left for this file is linear algebra:

    D = G^-1 (d e / d W),    S = G^-1 V G^-T,    ARE = (det S_MLE / det S)^(1 / k).
"""

import math
from functools import cached_property

import numpy as np

from symloss.numeric.runtime.core.accuracy import _EPSILON
from symloss.numeric.runtime.core.elementwise import AccuracyWarning, _report
from symloss.numeric.runtime.core.matrices import (
    _diagonal,
    _inverted,
    _sandwich,
    _stacked,
    _symmetric,
)
from symloss.numeric.runtime.core.stable import Real
from symloss.numeric.runtime.distribution.frozen import _FrozenDistribution
from symloss.numeric.runtime.distribution.information import (
    _CovarianceFactor,
    _nan_if_unidentified,
    _Observation,
)
from symloss.numeric.runtime.distribution.records import _MomentMethod


class _MaximumLikelihood:
    """The MLE, with the `covariance` and `efficiency` that a `_MomentEstimator` has."""

    def __init__(self, observation: _Observation) -> None:
        self.covariance = observation.inverse_information

    def efficiency(self) -> Real:
        return 1 + 0 * self.covariance()[0][..., 0, 0]  # NaN where the covariance is


class _MomentEstimator:
    """One robust method, at fixed parameters, policy and proportions a and b."""

    def __init__(
        self, observation: _Observation, method: _MomentMethod, a: Real, b: Real, *constants: Real
    ) -> None:
        law = self.law = observation.law
        self.observation, self.method, self.count = observation, method, law.count
        lower, upper = method.weights[0].shape(a, b, *constants)[:2]
        reason = "the window is too narrow for full accuracy in floats"
        _report(64 * _EPSILON / (upper - lower) > 1e-10, AccuracyWarning, reason)
        # The centre is h at the quantile in the middle of the weighting.
        middle = observation.log_norm + np.log1p(-(lower + upper) / 2)
        self.centre = law.h(law.inverse_log_sf(middle))
        design = a, b, observation.truncation_point, *constants
        self.arguments = *design, self.centre, *method.ends(law, *design)

    @cached_property
    def centred_moments(self) -> tuple[Real, Real]:
        """e and G."""
        return self._centred_moments_of(self.law)

    @cached_property
    def centred_covariance(self) -> Real:
        """V."""
        return _symmetric(self.method.covariance(self.law, *self.arguments), self.count)

    def moment(self, order: int) -> Real:
        """W_order."""
        terms = self._recentring(1)[..., order - 1, :order] * self.centred_moments[0][..., :order]
        return self.centre**order + terms.sum(axis=-1)

    def moment_covariance(self) -> Real:
        """Sigma, the covariance of the sample's W."""
        return _sandwich(self._recentring(1), self.centred_covariance)

    def jacobian(self) -> Real:
        """D, by the implicit function theorem."""
        # The size of each moment stands in for its standard deviation, which need not exist.
        orders = np.arange(1, self.count + 1)
        scale = (abs(self.centred_moments[0]) ** (1 / orders)).max(axis=-1, keepdims=True)
        units = np.where(scale**orders > 0, scale**orders, 1.0)
        return self._inverse_gradient(units).matrix / units[..., None, :] @ self._recentring(-1)

    def covariance(self) -> tuple[Real, Real]:
        """S, and the log of its determinant."""
        deviations = np.sqrt(_diagonal(self.centred_covariance))
        correlation = self.centred_covariance / deviations[..., None] / deviations[..., None, :]
        factor = self._inverse_gradient(deviations)
        precision, log_det = _inverted(correlation)
        # Moments that are nearly collinear lose digits in V itself.
        error = 16 * _EPSILON * abs(_diagonal(precision)).max(axis=-1)
        matrix = _nan_if_unidentified(factor.matrix, error)
        return _sandwich(matrix, correlation), log_det + 2 * factor.log_det

    def efficiency(self) -> Real:
        """The ARE, or NaN where either covariance is."""
        of_mle, log_det_mle = self.observation.inverse_information()
        of_method, log_det = self.covariance()
        return np.exp((log_det_mle - log_det) / self.count) + 0 * (of_mle + of_method)[..., 0, 0]

    def _inverse_gradient(self, units: Real) -> _CovarianceFactor:
        """G^-1, with each moment measured in its entry of `units`."""

        def solve(observation: _Observation) -> _CovarianceFactor:
            if observation is self.observation:
                _, gradient = self.centred_moments
            else:
                _, gradient = self._centred_moments_of(observation.law)
            gradient = gradient / units[..., None]
            inverse, log_det = _inverted(gradient)
            return _CovarianceFactor(inverse, -log_det, (gradient**2).max(axis=-2))

        return self.observation.accurate_factor(solve)

    def _centred_moments_of(self, law: _FrozenDistribution) -> tuple[Real, Real]:
        return _vector_and_matrix(self.method.matched(law, *self.arguments), self.count)

    def _recentring(self, sign: int) -> Real:
        """d W / d e by the binomial theorem, or for the sign -1 its inverse."""
        if len(self.method.weights) > 1:  # With a weighting for each moment, e_j = W_j - centre^j.
            return np.eye(self.count)
        orders = np.arange(1, self.count + 1)
        binomials = np.array([[math.comb(i, j) for j in orders] for i in orders])
        powers = np.maximum(orders[:, None] - orders, 0)
        return binomials * np.asarray(sign * self.centre)[..., None, None] ** powers


def _vector_and_matrix(results: Real, count: int) -> tuple[Real, Real]:
    """A flat list of k + k^2 results as a vector and a matrix, on the last axes."""
    entries = _stacked(results)
    return entries[..., :count], entries[..., count:].reshape(*entries.shape[:-1], count, count)
