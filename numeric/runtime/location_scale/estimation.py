"""The constants, covariances and efficiency of a family's estimators."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from symloss.numeric.runtime.core.accuracy import _DEEP_TOLERANCE, _EPSILON
from symloss.numeric.runtime.core.elementwise import (
    Array,
    DomainWarning,
    _choose,
    _evaluate,
    _report,
)
from symloss.numeric.runtime.core.stable import Real, _where
from symloss.numeric.runtime.location_scale.derived import _Functions, _Method
from symloss.numeric.runtime.location_scale.domain import _estimable, _weighable
from symloss.numeric.runtime.location_scale.likelihood import _invertible_information
from symloss.numeric.runtime.location_scale.tolerances import _matrix_tolerance, _trusted
from symloss.numeric.runtime.location_scale.windows import _Window, _window, _window_error

_NO_TRUNCATION = np.float64(-np.inf)
_NO_MOMENT = (
    "a moment that this needs does not exist, or overflows (a heavy tail needs a > 0 and b > 0)"
)


class _Estimation(_Functions):
    def c(
        self, k: int, a: ArrayLike, b: ArrayLike, gamma: ArrayLike = -np.inf, *, method: str = "mwm"
    ) -> Array:
        """c_{y,k}, for k = 1..4: the mean of Delta_s^k under the method's weighting.

        MWM: a Delta_a^k + integral of Delta_s^k over (a, 1 - b) + b Delta_{1-b}^k.
        MTM: that integral over 1 - a - b. At gamma = -inf this is c_k.
        """
        formula = _choose("k", k, self._derived.c)
        rule = _choose("method", method, self._derived.methods)

        def kernel(a: Real, b: Real, gamma: Real) -> Real:
            window = _window(self._law, rule, a, b, gamma)
            return formula(window.centre, *rule.moments(window, a, b, gamma))

        return _evaluate(kernel, _weighable(rule), failure=_NO_MOMENT, a=a, b=b, gamma=gamma)

    def c_derivative(
        self,
        k: int,
        theta: ArrayLike,
        sigma: ArrayLike,
        *,
        wrt: str,
        a: ArrayLike,
        b: ArrayLike,
        t: ArrayLike = -np.inf,
        method: str = "mwm",
    ) -> Array:
        """The derivative of c_{y,k} in `wrt`: "a", "b", "theta" or "sigma".

        At a = 0 or b = 0 it is one-sided, and may be infinite.
        """
        gradient = _choose("k", k, self._derived.c_gradient)
        rule = _choose("method", method, self._derived.methods)
        slopes = {"a": rule.slope_in_a, "b": rule.slope_in_b, "theta": None, "sigma": None}
        slope = _choose("wrt", wrt, slopes)

        def kernel(theta: Real, sigma: Real, a: Real, b: Real, t: Real) -> Real:
            gamma = (t - theta) / sigma
            window = _window(self._law, rule, a, b, gamma, strict=True)
            if slope is None:
                drifts = rule.drift(window, a, b, gamma)
                value = gradient(window.centre, gamma, sigma, *drifts)[wrt == "sigma"]
            else:
                value = slope(window, a, b, gamma)[int(k) - 1]
            exists = np.isfinite(window.centre + rule.moments(window, a, b, gamma)[int(k) - 1])
            _report(~exists, DomainWarning, _NO_MOMENT)
            _report(exists & np.isnan(value), DomainWarning, "no limit is known at a = 0 or b = 0")
            return _where(exists, value, np.nan)

        return _evaluate(
            kernel, _weighable(rule), failure="", theta=theta, sigma=sigma, a=a, b=b, t=t
        )

    def c_star(
        self, k: int, a: ArrayLike, b: ArrayLike, gamma: ArrayLike = -np.inf, *, method: str = "mwm"
    ) -> Array:
        """c*_{y,k}, for k = 1..3, from the influence functions IF_1 and IF_2 of c_1 and c_2.

        c*_1 = Var IF_1, c*_2 = Cov(IF_1, IF_2) / 2 and c*_3 = Var IF_2 / 4.
        """
        formula = _choose("k", k, self._derived.c_star)
        rule = _choose("method", method, self._derived.methods)

        def kernel(a: Real, b: Real, gamma: Real) -> Real:
            window = _window(self._law, rule, a, b, gamma)
            return formula(window.centre, *rule.covariance(window, a, b, gamma))

        return _evaluate(kernel, _weighable(rule), failure=_NO_MOMENT, a=a, b=b, gamma=gamma)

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
        """Sigma: n times the covariance of the sample moments (W_1, W_2) of X."""
        rule = _choose("method", method, self._derived.methods)

        def kernel(theta: Real, sigma: Real, a: Real, b: Real, t: Real) -> Real:
            gamma = (t - theta) / sigma
            window = _window(self._law, rule, a, b, gamma, strict=True)
            covariances = rule.covariance(window, a, b, gamma)
            return self._derived.moment_covariance(theta, sigma, window.centre, *covariances)

        return _evaluate(
            kernel,
            _weighable(rule),
            shape=(2, 2),
            failure=_NO_MOMENT,
            theta=theta,
            sigma=sigma,
            a=a,
            b=b,
            t=t,
        )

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
        """D = d(theta, sigma) / d(W_1, W_2), the inverse of the population moments' Jacobian."""
        rule = _choose("method", method, self._derived.methods)

        def kernel(theta: Real, sigma: Real, a: Real, b: Real, t: Real) -> Real:
            gamma = (t - theta) / sigma
            window = _window(self._law, rule, a, b, gamma, strict=True)
            return self._derived.jacobian(
                theta, sigma, window.centre, *self._identified(rule, window, a, b, gamma)
            )

        return _evaluate(
            kernel,
            _weighable(rule),
            shape=(2, 2),
            failure=_NO_MOMENT,
            theta=theta,
            sigma=sigma,
            a=a,
            b=b,
            t=t,
        )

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

        S = D Sigma D'. For method="mle" it is the inverse of the information; a and b play no part.
        """
        kind = _choose("payment", payment, self._derived.payments)
        rule = _choose("method", method, {**self._derived.methods, "mle": None})

        def kernel(theta: Real, sigma: Real, a: Real, b: Real, t: Real, T: Real) -> Real:
            gamma, xi = (t - theta) / sigma, (T - theta) / sigma
            if rule is None:
                return self._derived.mle_covariance(
                    sigma, *_invertible_information(self._law, kind, gamma, xi)
                )
            cut = gamma if kind.truncated else _NO_TRUNCATION
            window = _window(self._law, rule, a, b, cut, strict=True)
            sensitivity = self._identified(rule, window, a, b, cut)
            return self._derived.robust_covariance(
                sigma, *sensitivity, *rule.covariance(window, a, b, cut)
            )

        return _evaluate(
            kernel,
            _estimable(self._law, rule, kind),
            shape=(2, 2),
            failure=_NO_MOMENT,
            theta=theta,
            sigma=sigma,
            a=a,
            b=b,
            t=t,
            T=T,
        )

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
        """The asymptotic efficiency against the MLE: (det S_MLE / det S)^(1/2)."""
        kind = _choose("payment", payment, self._derived.payments)
        rule = _choose("method", method, self._derived.methods)

        def kernel(theta: Real, sigma: Real, a: Real, b: Real, t: Real, T: Real) -> Real:
            gamma, xi = (t - theta) / sigma, (T - theta) / sigma
            cut = gamma if kind.truncated else _NO_TRUNCATION
            window = _window(self._law, rule, a, b, cut, strict=True)
            det_g = self._identified(rule, window, a, b, cut)[-1]
            v_11, v_12, v_22 = rule.covariance(window, a, b, cut)
            det_v = v_11 * v_22 - v_12 * v_12
            det_v = _trusted(
                det_v, 16 * _EPSILON * v_11 * v_22, window.log_norm, _matrix_tolerance(self._law)
            )
            return self._derived.efficiency(
                _invertible_information(self._law, kind, gamma, xi)[-1], det_g, det_v
            )

        return _evaluate(
            kernel,
            _estimable(self._law, rule, kind),
            failure=_NO_MOMENT,
            theta=theta,
            sigma=sigma,
            a=a,
            b=b,
            t=t,
            T=T,
        )

    def moment_terms(self, a: Real, b: Real, gamma: Real, method: str) -> tuple[Real, ...]:
        """c_1, c_2 - c_1^2 and the derivative of each in gamma, unchecked, for solvers."""
        rule = self._derived.methods[method]
        a, b, gamma = (np.asarray(one, float)[()] for one in (a, b, gamma))
        window = _window(self._law, rule, a, b, gamma)
        moments, drifts = rule.moments(window, a, b, gamma), rule.drift(window, a, b, gamma)
        return self._derived.mean_and_variance(window.centre, *moments[:2], *drifts[:2])

    def weighting(self, a: float, b: float, method: str) -> tuple[Any, ...]:
        """The support of J, the (level, mass) pairs, its integral up to s, and if it is flat."""
        rule = self._derived.methods[method]
        lower, upper, *atoms = map(float, rule.weighting(a, b))

        def cumulative(s: Real) -> Real:
            return rule.cumulative(np.clip(s, lower, upper), a, b) + np.zeros_like(s)

        return lower, upper, tuple(zip(atoms[::2], atoms[1::2], strict=True)), cumulative, rule.flat

    def _identified(
        self, rule: _Method, window: _Window, a: Real, b: Real, gamma: Real
    ) -> tuple[Real, ...]:
        """The entries of G and its determinant."""
        moments, drifts = rule.moments(window, a, b, gamma), rule.drift(window, a, b, gamma)
        inputs = window.centre, *moments[:2], *drifts[:2]
        *entries, det_g, shared, own = self._derived.sensitivity(gamma, *inputs)
        # The factors come from errors of S measured against the high-precision reference.
        error = (4 * shared + own / 2) * _window_error(rule, window)
        tolerance = _DEEP_TOLERANCE if rule.own else _matrix_tolerance(self._law)
        return (*entries, _trusted(det_g, error, window.log_norm, tolerance))
