"""The log-likelihood of one observation from a family, its score and its Fisher information.

An observation is of X = theta + sigma Z, the log of a loss. It is censored at the limit T. At the
deductible t it is truncated (per payment) or censored (per loss). gamma and xi are t and T
standardised, as in gamma = (t - theta) / sigma.

The formulas are derived. This file picks the one that applies to each observation, and estimates
the rounding error, which grows as the truncation gets deeper.
"""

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
from symloss.numeric.runtime.location_scale.derived import _FamilyFunctions, _Payment
from symloss.numeric.runtime.location_scale.domain import _likelihood_domain
from symloss.numeric.runtime.location_scale.standard_law import _StandardLaw
from symloss.numeric.runtime.location_scale.tolerances import (
    _checked_determinant,
    _matrix_tolerance,
    _warn_if_extrapolated,
)

# An entry of the information may truly be 0. Unless the truncation is deep, the error of a smaller
# entry is measured against this.
_LEAST_INFORMATION = 1e-6


class _FamilyLikelihood(_FamilyFunctions):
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
        """The log-likelihood of one observation x of X, the log of a loss.

        With f_X the density of X, it is::

            log f_X(x)      if x is not censored
            log P(X > T)    if x >= T
            log P(X <= t)   if x <= t, per loss

        Per payment, log P(X > t) is subtracted from it.

        Parameters
        ----------
        x : array_like
            An observation of X. It is censored if x >= T and, per loss, if x <= t.
        theta, sigma : array_like
            The location and the scale of X = log(loss - shift).
        t, T : array_like
            The deductible and the limit on the scale of X. By default there are none.
        payment : {"per-payment", "per-loss"}
            Whether losses up to the deductible go unreported, or are counted.

        Returns
        -------
        float or ndarray
            One term for each observation. Their sum is the log-likelihood of the sample.

        Examples
        --------
        With the built-in lognormal family:

        >>> from symloss.numeric import lognormal
        >>> print(lognormal.log_likelihood([3, 9], 4, 2, t=1, T=8, payment="per-payment").round(4))
        [-1.6679 -3.714 ]
        """
        kind = _choose("payment", payment, self._derived.payments)

        def kernel(x: Real, theta: Real, sigma: Real, t: Real, T: Real) -> Real:
            return self._observation_terms(kind, x, theta, sigma, t, T)[0]

        return _evaluate(kernel, _likelihood_domain(kind), x=x, theta=theta, sigma=sigma, t=t, T=T)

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
        """The score of one observation: the gradient of `log_likelihood` in the parameters.

        For that log-likelihood l::

            score = (d l / d theta, d l / d sigma)

        Parameters
        ----------
        x : array_like
            An observation of X. It is censored if x >= T and, per loss, if x <= t.
        theta, sigma : array_like
            The location and the scale of X = log(loss - shift).
        t, T : array_like
            The deductible and the limit on the scale of X. By default there are none.
        payment : {"per-payment", "per-loss"}
            Whether losses up to the deductible go unreported, or are counted.
        parameters : {"theta", "gamma"}
            Whether the parameters are (theta, sigma) or (gamma, sigma), where gamma = (t - theta) /
            sigma. The second needs a finite t.

        Returns
        -------
        ndarray
            The two derivatives, on the last axis.

        Examples
        --------
        With the built-in lognormal family:

        >>> from symloss.numeric import lognormal
        >>> print(lognormal.score(3, 4, 2, payment="per-loss").round(4))
        [-0.25  -0.375]
        """
        kind = _choose("payment", payment, self._derived.payments)
        in_gamma = _choose("parameters", parameters, {"theta": False, "gamma": True})

        def kernel(x: Real, theta: Real, sigma: Real, t: Real, T: Real) -> Real:
            gradient = self._observation_terms(kind, x, theta, sigma, t, T)[1:]
            if in_gamma:
                return self._derived.score_in_gamma((t - theta) / sigma, sigma, *gradient)
            return gradient

        domain = _likelihood_domain(kind, in_gamma)
        return _evaluate(kernel, domain, shape=(2,), x=x, theta=theta, sigma=sigma, t=t, T=T)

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
        """The Fisher information in one observation.

        With the mean taken over what is observed, censored or not::

            I = E[score score']

        Parameters
        ----------
        theta, sigma : array_like
            The location and the scale of X = log(loss - shift).
        t, T : array_like
            The deductible and the limit on the scale of X. By default there are none.
        payment : {"per-payment", "per-loss"}
            Whether losses up to the deductible go unreported, or are counted.
        parameters : {"theta", "gamma"}
            Whether the parameters are (theta, sigma) or (gamma, sigma), where gamma = (t - theta) /
            sigma. The second needs a finite t.

        Returns
        -------
        ndarray
            A 2 by 2 matrix on the last two axes.

        Examples
        --------
        With the built-in lognormal family:

        >>> from symloss.numeric import lognormal
        >>> print(lognormal.fisher(4, 2, t=1, T=8, payment="per-payment").round(4))
        [[0.1924 0.1163]
         [0.1163 0.3005]]
        """
        kind = _choose("payment", payment, self._derived.payments)
        formulas = {"theta": self._derived.fisher_in_theta, "gamma": self._derived.fisher_in_gamma}
        formula = _choose("parameters", parameters, formulas)

        def kernel(theta: Real, sigma: Real, t: Real, T: Real) -> Real:
            gamma, xi = (t - theta) / sigma, (T - theta) / sigma
            i_11, i_12, i_22 = kind.information(gamma, xi)
            log_norm, *errors = _score_errors(self._law, kind, gamma)
            least = _where(log_norm > _DEEP, _LEAST_INFORMATION, 0.0)
            for error, entry in zip(errors, (i_11, i_22), strict=True):
                # A diagonal entry is the mean square of a score, which doubles the relative error.
                relative_error = 2 * error / np.sqrt(np.maximum(entry, least))
                _warn_if_inaccurate(relative_error, log_norm, _matrix_tolerance(self._law))
            return formula(gamma, sigma, i_11, i_12, i_22)

        domain = _likelihood_domain(kind, in_gamma=parameters == "gamma")
        return _evaluate(kernel, domain, shape=(2, 2), theta=theta, sigma=sigma, t=t, T=T)

    def _observation_terms(
        self, kind: _Payment, x: Real, theta: Real, sigma: Real, t: Real, T: Real
    ) -> tuple[Real, ...]:
        """The log-likelihood of x, and its derivatives in theta and in sigma."""
        at_limit = self._derived.above_terms(T, theta, sigma)
        exact = self._derived.exact_terms(x, theta, sigma)
        terms = [_where(x >= T, at_limit[i], exact[i]) for i in range(3)]
        if kind.truncated:
            at_deductible = self._derived.above_terms(t, theta, sigma)
            terms = [terms[i] - _where(t == -np.inf, 0, at_deductible[i]) for i in range(3)]
        else:
            at_deductible = self._derived.below_terms(t, theta, sigma)
            terms = [_where(x <= t, at_deductible[i], terms[i]) for i in range(3)]
        # The derivative of a log-tail is a hazard, exp(log f - log tail). Its error grows with
        # those logs, so the smallest tail probability that was used decides the accuracy.
        log_tail = np.minimum(
            _where(x >= T, at_limit[0], 0), _where(kind.truncated | (x <= t), at_deductible[0], 0)
        )
        _warn_if_inaccurate(_density_error(log_tail), log_tail, _matrix_tolerance(self._law))
        _warn_if_extrapolated(self._law, log_tail)
        return tuple(terms)


def _score_errors(law: _StandardLaw, kind: _Payment, gamma: Real) -> tuple[Real, ...]:
    """log P(a loss is observed), and the absolute errors of the scores in theta and in sigma.

    Truncation subtracts the hazard at gamma from the first score, and gamma times that hazard from
    the second. The errors are those of these two terms, at sigma = 1.
    """
    if not kind.truncated:
        return 0.0, 0.0, 0.0
    log_norm = law.log_sf(gamma)
    error = _density_error(log_norm) * np.exp(law.log_pdf(gamma) - log_norm)
    return log_norm, error, _where(error == 0, 0, error * abs(gamma))


def _information_and_determinant(
    law: _StandardLaw, kind: _Payment, gamma: Real, xi: Real
) -> tuple[Real, ...]:
    """I_11, I_12 and I_22 at sigma = 1, then det I, which is NaN where it cannot be told from 0."""
    i_11, i_12, i_22 = kind.information(gamma, xi)
    log_norm, in_theta, in_sigma = _score_errors(law, kind, gamma)
    det_i = i_11 * i_22 - i_12 * i_12
    # The root of det I is the area that the two scores span. An error in one score changes it by at
    # most that error times the length of the other. The last term is the subtraction's rounding.
    root_error = in_theta * np.sqrt(i_22) + in_sigma * np.sqrt(i_11)
    error = root_error * (2 * np.sqrt(abs(det_i)) + root_error) + 16 * _EPSILON * i_11 * i_22
    return i_11, i_12, i_22, _checked_determinant(det_i, error, log_norm, _matrix_tolerance(law))
