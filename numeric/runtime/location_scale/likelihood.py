"""The log-likelihood of a family, its score and its information."""

import numpy as np
from numpy.typing import ArrayLike

from symloss.numeric.runtime.core.accuracy import (
    _DEEP,
    _EPSILON,
    _density_error,
    _warn_if_inaccurate,
)
from symloss.numeric.runtime.core.elementwise import Array, _choose, _evaluate
from symloss.numeric.runtime.core.stable import Real, _where
from symloss.numeric.runtime.location_scale.derived import _Functions, _Payment
from symloss.numeric.runtime.location_scale.domain import _observable
from symloss.numeric.runtime.location_scale.standard_law import _StandardLaw
from symloss.numeric.runtime.location_scale.tolerances import (
    _doubt_table,
    _matrix_tolerance,
    _trusted,
)

_NEAR_ZERO = 1e-6


class _Likelihood(_Functions):
    def log_likelihood(
        self,
        x: ArrayLike,
        theta: ArrayLike,
        sigma: ArrayLike,
        *,
        t: ArrayLike = -np.inf,
        T: ArrayLike = np.inf,
        payment: str,
    ) -> Array:
        """The log-likelihood of one observation x of X: censored if x >= T or, per loss, x <= t."""
        kind = _choose("payment", payment, self._derived.payments)

        def kernel(x: Real, theta: Real, sigma: Real, t: Real, T: Real) -> Real:
            return self._observation_terms(kind, x, theta, sigma, t, T)[0]

        return _evaluate(kernel, _observable(kind), x=x, theta=theta, sigma=sigma, t=t, T=T)

    def score(
        self,
        x: ArrayLike,
        theta: ArrayLike,
        sigma: ArrayLike,
        *,
        t: ArrayLike = -np.inf,
        T: ArrayLike = np.inf,
        payment: str,
        parameters: str = "theta",
    ) -> Array:
        """The gradient of the log-likelihood in (theta, sigma), or in (gamma, sigma)."""
        kind = _choose("payment", payment, self._derived.payments)
        in_gamma = _choose("parameters", parameters, {"theta": False, "gamma": True})

        def kernel(x: Real, theta: Real, sigma: Real, t: Real, T: Real) -> Real:
            gradient = self._observation_terms(kind, x, theta, sigma, t, T)[1:]
            return (
                self._derived.score_in_gamma((t - theta) / sigma, sigma, *gradient)
                if in_gamma
                else gradient
            )

        conditions = _observable(kind, in_gamma=in_gamma)
        return _evaluate(kernel, conditions, shape=(2,), x=x, theta=theta, sigma=sigma, t=t, T=T)

    def fisher(
        self,
        theta: ArrayLike,
        sigma: ArrayLike,
        *,
        t: ArrayLike = -np.inf,
        T: ArrayLike = np.inf,
        payment: str,
        parameters: str = "theta",
    ) -> Array:
        """The information in one observation, in (theta, sigma) or (gamma, sigma)."""
        kind = _choose("payment", payment, self._derived.payments)
        formulas = {"theta": self._derived.fisher_in_theta, "gamma": self._derived.fisher_in_gamma}
        formula = _choose("parameters", parameters, formulas)

        def kernel(theta: Real, sigma: Real, t: Real, T: Real) -> Real:
            gamma, xi = (t - theta) / sigma, (T - theta) / sigma
            i_11, i_12, i_22 = kind.information(gamma, xi)
            log_norm, *errors = _score_errors(self._law, kind, gamma)
            for error, entry in zip(errors, (i_11, i_22), strict=True):
                size = np.maximum(entry, _NEAR_ZERO * (log_norm > _DEEP))
                _warn_if_inaccurate(
                    2 * error / np.sqrt(size), log_norm, _matrix_tolerance(self._law)
                )
            return formula(gamma, sigma, i_11, i_12, i_22)

        conditions = _observable(kind, in_gamma=parameters == "gamma")
        return _evaluate(kernel, conditions, shape=(2, 2), theta=theta, sigma=sigma, t=t, T=T)

    def _observation_terms(
        self, kind: _Payment, x: Real, theta: Real, sigma: Real, t: Real, T: Real
    ) -> tuple[Real, ...]:
        """The log-likelihood of x and its gradient."""
        above, exact = (
            self._derived.above_terms(T, theta, sigma),
            self._derived.exact_terms(x, theta, sigma),
        )
        terms = [_where(x >= T, above[i], exact[i]) for i in range(3)]
        if kind.truncated:
            at_t = self._derived.above_terms(t, theta, sigma)
            terms = [terms[i] - _where(t == -np.inf, 0, at_t[i]) for i in range(3)]
        else:
            at_t = self._derived.below_terms(t, theta, sigma)
            terms = [_where(x <= t, at_t[i], terms[i]) for i in range(3)]
        # A hazard is a difference of two logs, and so as uncertain as they are large.
        depth = np.minimum(
            _where(x >= T, above[0], 0), _where(kind.truncated | (x <= t), at_t[0], 0)
        )
        _warn_if_inaccurate(_density_error(depth), depth, _matrix_tolerance(self._law))
        _doubt_table(self._law, depth)
        return tuple(terms)


def _score_errors(law: _StandardLaw, kind: _Payment, gamma: Real) -> tuple[Real, ...]:
    """log P(observed), and the errors that the hazard at gamma puts into the two scores."""
    if not kind.truncated:
        return 0.0, 0.0, 0.0
    log_norm = law.log_sf(gamma)
    error = _density_error(log_norm) * np.exp(law.log_pdf(gamma) - log_norm)
    return log_norm, error, _where(error == 0, 0, error * abs(gamma))


def _invertible_information(
    law: _StandardLaw, kind: _Payment, gamma: Real, xi: Real
) -> tuple[Real, ...]:
    """I_11, I_12 and I_22 at sigma = 1, and their determinant."""
    i_11, i_12, i_22 = kind.information(gamma, xi)
    log_norm, in_theta, in_sigma = _score_errors(law, kind, gamma)
    det_i = i_11 * i_22 - i_12 * i_12
    root = in_theta * np.sqrt(i_22) + in_sigma * np.sqrt(i_11)
    error = root * (2 * np.sqrt(abs(det_i)) + root) + 16 * _EPSILON * i_11 * i_22
    return i_11, i_12, i_22, _trusted(det_i, error, log_norm, _matrix_tolerance(law))
