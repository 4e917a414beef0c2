"""The asymptotic covariance and efficiency of a family's estimators.

A robust estimator solves W_k(theta, sigma) = the sample's W_k, for k = 1, 2, where W_k is the k-th
winsorized or trimmed moment of X = theta + sigma Z. By the delta method, n times the covariance of
the estimates is S = D Sigma D'. Sigma belongs to the sample moments, and D is the inverse of the
Jacobian of (W_1, W_2).

Raw moments would cancel in these products. So the formulas use the moments e_1 and e_2 of Z about a
centre, and S = sigma^2 G^-1 V G^-1', where V is the covariance of the sample's e_1 and e_2, and G
is their Jacobian. gamma and xi are the deductible t and the limit T, standardised.
"""

import numpy as np
from numpy.typing import ArrayLike

from symloss.numeric.runtime.core.accuracy import _DEEP_TOLERANCE, _EPSILON
from symloss.numeric.runtime.core.elementwise import Array, _choose, _evaluate
from symloss.numeric.runtime.core.stable import Formula, Real
from symloss.numeric.runtime.location_scale.constants import _NO_MOMENT
from symloss.numeric.runtime.location_scale.derived import _FamilyFunctions, _Method
from symloss.numeric.runtime.location_scale.domain import _estimator_domain, _weighting_domain
from symloss.numeric.runtime.location_scale.likelihood import _information_and_determinant
from symloss.numeric.runtime.location_scale.tolerances import (
    _checked_determinant,
    _matrix_tolerance,
)
from symloss.numeric.runtime.location_scale.windows import _Window, _window, _window_error

# The gamma of per-loss data. They are censored at the deductible, not truncated, and the weighting
# leaves out the censored ones, so their moments are those of the whole law.
_NO_TRUNCATION = np.float64(-np.inf)


class _FamilyEstimation(_FamilyFunctions):
    def moment_covariance(
        self,
        theta: ArrayLike,
        sigma: ArrayLike,
        *,
        a: ArrayLike,
        b: ArrayLike,
        t: ArrayLike = -np.inf,
        method: str = "mwm",
    ) -> Array:
        """Sigma: n times the asymptotic covariance of the sample moments (W_1, W_2).

        W_k is the k-th winsorized or trimmed moment of X. In the constants of `c_star`::

            Sigma_11 = sigma^2 c*_1
            Sigma_12 = 2 theta sigma^2 c*_1 + 2 sigma^3 c*_2
            Sigma_22 = 4 theta^2 sigma^2 c*_1 + 8 theta sigma^3 c*_2 + 4 sigma^4 c*_3

        Parameters
        ----------
        theta, sigma : array_like
            The location and the scale of X = log(loss - shift).
        a, b : array_like
            The shares of the smallest and of the largest observations that are winsorized or
            trimmed.
        t : array_like
            The deductible on the scale of X, at which the data are truncated. The default is none.
        method : str
            "mwm" for winsorized moments, "mtm" for trimmed moments, or another of `METHODS`.

        Returns
        -------
        ndarray
            A 2 by 2 matrix on the last two axes.

        Examples
        --------
        With the built-in lognormal family:

        >>> from symloss.numeric import lognormal
        >>> print(lognormal.moment_covariance(4, 2, a=0.1, b=0.1).round(2))
        [[  4.14  33.14]
         [ 33.14 285.85]]
        """
        estimator = _choose("method", method, self._derived.methods)

        def kernel(theta: Real, sigma: Real, a: Real, b: Real, t: Real) -> Real:
            gamma = (t - theta) / sigma
            window = _window(self._law, estimator, a, b, gamma, for_matrix=True)
            covariances = estimator.covariance(window, a, b, gamma)
            return self._derived.moment_covariance(theta, sigma, window.centre, *covariances)

        domain = _weighting_domain(estimator)
        return _evaluate_matrix(kernel, domain, theta=theta, sigma=sigma, a=a, b=b, t=t)

    def jacobian(
        self,
        theta: ArrayLike,
        sigma: ArrayLike,
        *,
        a: ArrayLike,
        b: ArrayLike,
        t: ArrayLike = -np.inf,
        method: str = "mwm",
    ) -> Array:
        """D: the derivatives of the estimates in the moments that they match.

        With W_k the k-th winsorized or trimmed moment of X::

            D = d(theta, sigma) / d(W_1, W_2) = (d(W_1, W_2) / d(theta, sigma))^-1

        Parameters
        ----------
        theta, sigma : array_like
            The location and the scale of X = log(loss - shift).
        a, b : array_like
            The shares of the smallest and of the largest observations that are winsorized or
            trimmed.
        t : array_like
            The deductible on the scale of X, at which the data are truncated. The default is none.
        method : str
            "mwm" for winsorized moments, "mtm" for trimmed moments, or another of `METHODS`.

        Returns
        -------
        ndarray
            A 2 by 2 matrix on the last two axes, with a row for theta and one for sigma.

        Examples
        --------
        With the built-in lognormal family:

        >>> from symloss.numeric import lognormal
        >>> print(lognormal.jacobian(4, 2, a=0.1, b=0.1, t=3).round(3))
        [[ 31.88   -2.769]
         [-20.048   1.861]]
        """
        estimator = _choose("method", method, self._derived.methods)

        def kernel(theta: Real, sigma: Real, a: Real, b: Real, t: Real) -> Real:
            gamma = (t - theta) / sigma
            window = _window(self._law, estimator, a, b, gamma, for_matrix=True)
            sensitivity = self._checked_sensitivity(estimator, window, a, b, gamma)
            return self._derived.jacobian(theta, sigma, window.centre, *sensitivity)

        domain = _weighting_domain(estimator)
        return _evaluate_matrix(kernel, domain, theta=theta, sigma=sigma, a=a, b=b, t=t)

    def covariance(
        self,
        theta: ArrayLike,
        sigma: ArrayLike,
        *,
        a: ArrayLike = 0,
        b: ArrayLike = 0,
        t: ArrayLike = -np.inf,
        T: ArrayLike = np.inf,
        payment: str,
        method: str = "mwm",
    ) -> Array:
        """S: n times the asymptotic covariance of the estimates of (theta, sigma).

        With D from `jacobian`, Sigma from `moment_covariance` and I from `fisher`::

            robust methods:      S = D Sigma D'
            maximum likelihood:  S = I^-1

        Parameters
        ----------
        theta, sigma : array_like
            The location and the scale of X = log(loss - shift).
        a, b : array_like
            The shares of the smallest and of the largest observations that are winsorized or
            trimmed. They must cover the censored observations. The MLE ignores them.
        t, T : array_like
            The deductible and the limit on the scale of X. By default there are none.
        payment : {"per-payment", "per-loss"}
            Whether losses up to the deductible go unreported, or are counted.
        method : str
            "mle" for maximum likelihood, or one of `METHODS`, such as "mwm" or "mtm".

        Returns
        -------
        ndarray
            A 2 by 2 matrix on the last two axes.

        Examples
        --------
        With the built-in lognormal family:

        >>> from symloss.numeric import lognormal
        >>> S = lognormal.covariance(4, 2, a=0.1, b=0.22, t=3.1, payment="per-payment")
        >>> print(S.round(2))
        [[ 59.05 -34.7 ]
         [-34.7   24.21]]
        """
        kind = _choose("payment", payment, self._derived.payments)
        estimator = _choose("method", method, {**self._derived.methods, "mle": None})

        def kernel(theta: Real, sigma: Real, a: Real, b: Real, t: Real, T: Real) -> Real:
            gamma, xi = (t - theta) / sigma, (T - theta) / sigma
            if estimator is None:
                information = _information_and_determinant(self._law, kind, gamma, xi)
                return self._derived.mle_covariance(sigma, *information)
            truncation = gamma if kind.truncated else _NO_TRUNCATION
            window = _window(self._law, estimator, a, b, truncation, for_matrix=True)
            sensitivity = self._checked_sensitivity(estimator, window, a, b, truncation)
            covariances = estimator.covariance(window, a, b, truncation)
            return self._derived.robust_covariance(sigma, *sensitivity, *covariances)

        domain = _estimator_domain(self._law, estimator, kind)
        return _evaluate_matrix(kernel, domain, theta=theta, sigma=sigma, a=a, b=b, t=t, T=T)

    def are(
        self,
        theta: ArrayLike,
        sigma: ArrayLike,
        *,
        a: ArrayLike,
        b: ArrayLike,
        t: ArrayLike = -np.inf,
        T: ArrayLike = np.inf,
        payment: str,
        method: str = "mwm",
    ) -> Array:
        """The asymptotic relative efficiency of a robust estimator, against maximum likelihood.

        With the matrices S of `covariance`::

            ARE = (det S_MLE / det S)^(1/2)

        Parameters
        ----------
        theta, sigma : array_like
            The location and the scale of X = log(loss - shift).
        a, b : array_like
            The shares of the smallest and of the largest observations that are winsorized or
            trimmed. They must cover the censored observations.
        t, T : array_like
            The deductible and the limit on the scale of X. By default there are none.
        payment : {"per-payment", "per-loss"}
            Whether losses up to the deductible go unreported, or are counted.
        method : str
            "mwm" for winsorized moments, "mtm" for trimmed moments, or another of `METHODS`.

        Returns
        -------
        float or ndarray
            The efficiency, between 0 and 1.

        Examples
        --------
        With the built-in lognormal family:

        >>> from symloss.numeric import lognormal
        >>> print(lognormal.are(4, 2, a=0, b=[0.05, 0.25], t=1, payment="per-payment").round(3))
        [0.934 0.701]
        """
        kind = _choose("payment", payment, self._derived.payments)
        estimator = _choose("method", method, self._derived.methods)

        def kernel(theta: Real, sigma: Real, a: Real, b: Real, t: Real, T: Real) -> Real:
            gamma, xi = (t - theta) / sigma, (T - theta) / sigma
            truncation = gamma if kind.truncated else _NO_TRUNCATION
            window = _window(self._law, estimator, a, b, truncation, for_matrix=True)
            det_g = self._checked_sensitivity(estimator, window, a, b, truncation)[-1]
            v_11, v_12, v_22 = estimator.covariance(window, a, b, truncation)
            det_v = _checked_determinant(
                v_11 * v_22 - v_12 * v_12,
                16 * _EPSILON * v_11 * v_22,
                window.log_norm,
                _matrix_tolerance(self._law),
            )
            det_i = _information_and_determinant(self._law, kind, gamma, xi)[-1]
            return self._derived.efficiency(det_i, det_g, det_v)

        domain = _estimator_domain(self._law, estimator, kind)
        return _evaluate(
            kernel, domain, failure=_NO_MOMENT, theta=theta, sigma=sigma, a=a, b=b, t=t, T=T
        )

    def _checked_sensitivity(
        self, estimator: _Method, window: _Window, a: Real, b: Real, gamma: Real
    ) -> tuple[Real, ...]:
        """The entries of G, then det G, which is NaN where the parameters are not identified."""
        moments = estimator.moments(window, a, b, gamma)
        slopes = estimator.slope_in_gamma(window, a, b, gamma)
        *entries, det_g, from_hazard, from_terms = self._derived.sensitivity(
            gamma, window.centre, *moments[:2], *slopes[:2]
        )
        # The last two are the errors of det G for a relative error of 1 in its inputs. The factors
        # 4 and 1/2 come from errors of S measured against the high-precision reference.
        error = (4 * from_hazard + from_terms / 2) * _window_error(estimator, window)
        tolerance = _DEEP_TOLERANCE if estimator.user_defined else _matrix_tolerance(self._law)
        return (*entries, _checked_determinant(det_g, error, window.log_norm, tolerance))


def _evaluate_matrix(kernel: Formula, domain: Formula, **given: ArrayLike) -> Array:
    """`_evaluate` for a 2 by 2 matrix of moments. Warnings point at the public method's caller."""
    return _evaluate(kernel, domain, shape=(2, 2), failure=_NO_MOMENT, stacklevel=4, **given)
