"""The constants c and c* of a family's robust estimators.

A robust estimator matches weighted moments of X = theta + sigma Z. These are polynomials in theta
and sigma, whose coefficients c_k are the same moments of Z. The constants c*_k play that part for
the covariance of the sample moments. They are the paper's c_{y,k} and c*_{y,k}.

Delta_s is the s-quantile of Z given Z > gamma, where gamma is the standardised deductible. Each
function gets the partial moments of the law from `windows.py`, and hands them to derived formulas.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from symloss.numeric.runtime.core.elementwise import (
    Array,
    DomainWarning,
    _choose,
    _evaluate,
    _report,
)
from symloss.numeric.runtime.core.stable import Real, _where
from symloss.numeric.runtime.core.weightings import _weighting_at
from symloss.numeric.runtime.location_scale.derived import _FamilyFunctions
from symloss.numeric.runtime.location_scale.domain import _weighting_domain
from symloss.numeric.runtime.location_scale.windows import _window

_NO_MOMENT = (
    "a moment that this needs does not exist, or overflows (a heavy tail needs a > 0 and b > 0)"
)


class _FamilyConstants(_FamilyFunctions):
    def c(
        self, k: int, a: ArrayLike, b: ArrayLike, gamma: ArrayLike = -np.inf, *, method: str = "mwm"
    ) -> Array:
        """The constant c_k: the k-th winsorized or trimmed moment of Z, given Z > gamma.

        With Delta_s the s-quantile of Z given Z > gamma, and I the integral of Delta_s^k over
        a < s < 1 - b::

            winsorized:  c_k = a Delta_a^k + I + b Delta_{1-b}^k
            trimmed:     c_k = I / (1 - a - b)

        This is the paper's c_{y,k}, and its c_k at gamma = -inf.

        Parameters
        ----------
        k : {1, 2, 3, 4}
            The order of the moment.
        a, b : array_like
            The shares of the smallest and of the largest observations that are winsorized or
            trimmed.
        gamma : array_like
            The standardised deductible, (t - theta) / sigma. The default is no truncation.
        method : str
            "mwm" for winsorized moments, "mtm" for trimmed moments, or another of `METHODS`.

        Returns
        -------
        float or ndarray
            c_k, or NaN with a DomainWarning if the moment does not exist.

        Examples
        --------
        With the built-in lognormal family:

        >>> from symloss.numeric import lognormal
        >>> print(lognormal.c(2, a=[0, 0.1], b=0.1).round(4))
        [0.8393 0.6787]
        """
        formula = _choose("k", k, self._derived.c)
        estimator = _choose("method", method, self._derived.methods)

        def kernel(a: Real, b: Real, gamma: Real) -> Real:
            window = _window(self._law, estimator, a, b, gamma)
            return formula(window.centre, *estimator.moments(window, a, b, gamma))

        domain = _weighting_domain(estimator)
        return _evaluate(kernel, domain, failure=_NO_MOMENT, a=a, b=b, gamma=gamma)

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
        """A partial derivative of the constant c_k(a, b, gamma), at gamma = (t - theta) / sigma.

        The parameters act only through gamma::

            d c_k / d theta = -(1 / sigma) d c_k / d gamma
            d c_k / d sigma = -(gamma / sigma) d c_k / d gamma

        Parameters
        ----------
        k : {1, 2, 3, 4}
            The order of the moment.
        theta, sigma : array_like
            The location and the scale of X = log(loss - shift).
        wrt : {"a", "b", "theta", "sigma"}
            The variable to differentiate in.
        a, b : array_like
            The shares of the smallest and of the largest observations that are winsorized or
            trimmed.
        t : array_like
            The deductible on the scale of X, at which the data are truncated. The default is none.
        method : str
            "mwm" for winsorized moments, "mtm" for trimmed moments, or another of `METHODS`.

        Returns
        -------
        float or ndarray
            The derivative. At a = 0 or b = 0 it is one-sided, and may be infinite.

        Examples
        --------
        With the built-in lognormal family:

        >>> from symloss.numeric import lognormal
        >>> print(lognormal.c_derivative(1, 4, 2, wrt="theta", a=0.1, b=0.1, t=3).round(4))
        -0.255
        """
        gradient = _choose("k", k, self._derived.c_gradient)
        estimator = _choose("method", method, self._derived.methods)
        slopes = {"a": estimator.slope_in_a, "b": estimator.slope_in_b}
        slope_in_proportion = _choose("wrt", wrt, slopes | {"theta": None, "sigma": None})

        def kernel(theta: Real, sigma: Real, a: Real, b: Real, t: Real) -> Real:
            gamma = (t - theta) / sigma
            window = _window(self._law, estimator, a, b, gamma, for_matrix=True)
            if slope_in_proportion is None:
                in_gamma = estimator.slope_in_gamma(window, a, b, gamma)
                in_theta, in_sigma = gradient(window.centre, gamma, sigma, *in_gamma)
                value = in_theta if wrt == "theta" else in_sigma
            else:
                value = slope_in_proportion(window, a, b, gamma)[int(k) - 1]
            exists = np.isfinite(window.centre + estimator.moments(window, a, b, gamma)[int(k) - 1])
            _report(~exists, DomainWarning, _NO_MOMENT)
            _report(exists & np.isnan(value), DomainWarning, "no limit is known at a = 0 or b = 0")
            return _where(exists, value, np.nan)

        domain = _weighting_domain(estimator)
        return _evaluate(kernel, domain, failure="", theta=theta, sigma=sigma, a=a, b=b, t=t)

    def c_star(
        self, k: int, a: ArrayLike, b: ArrayLike, gamma: ArrayLike = -np.inf, *, method: str = "mwm"
    ) -> Array:
        """The constant c*_k, from which the covariance of the sample moments is made.

        With IF_1 and IF_2 the influence functions of c_1 and c_2::

            c*_1 = Var(IF_1),   c*_2 = Cov(IF_1, IF_2) / 2,   c*_3 = Var(IF_2) / 4

        This is the paper's c*_{y,k}.

        Parameters
        ----------
        k : {1, 2, 3}
            Which of the three constants.
        a, b : array_like
            The shares of the smallest and of the largest observations that are winsorized or
            trimmed.
        gamma : array_like
            The standardised deductible, (t - theta) / sigma. The default is no truncation.
        method : str
            "mwm" for winsorized moments, "mtm" for trimmed moments, or another of `METHODS`.

        Returns
        -------
        float or ndarray
            c*_k, or NaN with a DomainWarning if a moment that it needs does not exist.

        Examples
        --------
        With the built-in lognormal family:

        >>> from symloss.numeric import lognormal
        >>> print(lognormal.c_star(1, a=0.1, b=0.22, gamma=-0.45).round(4))
        0.505
        """
        formula = _choose("k", k, self._derived.c_star)
        estimator = _choose("method", method, self._derived.methods)

        def kernel(a: Real, b: Real, gamma: Real) -> Real:
            window = _window(self._law, estimator, a, b, gamma)
            return formula(window.centre, *estimator.covariance(window, a, b, gamma))

        domain = _weighting_domain(estimator)
        return _evaluate(kernel, domain, failure=_NO_MOMENT, a=a, b=b, gamma=gamma)

    # Fits and studies call the next two, which check nothing and give no warnings.

    def moment_terms(self, a: Real, b: Real, gamma: Real, method: str) -> tuple[Real, ...]:
        """c_1, c_2 - c_1^2, and the derivative of each in gamma, all free of cancellation."""
        estimator = self._derived.methods[method]
        a, b, gamma = (np.asarray(value, float)[()] for value in (a, b, gamma))
        window = _window(self._law, estimator, a, b, gamma)
        moments = estimator.moments(window, a, b, gamma)
        slopes = estimator.slope_in_gamma(window, a, b, gamma)
        return self._derived.mean_and_variance(window.centre, *moments[:2], *slopes[:2])

    def weighting(self, a: float, b: float, method: str) -> tuple[Any, ...]:
        """How a method weights the quantile levels s, with a total weight of 1.

        Returns the lower and upper ends of the support of its weight function J; its point masses
        as pairs (level, mass); a function for the integral of J up to s; and whether J is constant.
        """
        estimator = self._derived.methods[method]
        return _weighting_at(estimator.weighting, estimator.cumulative, estimator.flat, a, b)
