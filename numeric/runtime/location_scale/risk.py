"""The risk measures of a family's loss W = shift + exp(theta + sigma Z), each with its gradient.

Every measure here is a weighted mean of Q(s), the quantile function of W. Its derived formula gives
the measure of W - shift and the gradient in (theta, sigma) together, mostly by quadrature. The mean
and the tail value at risk may also have a faster closed form, which is tried first when only the
value is wanted.
"""

from numpy.typing import ArrayLike

from symloss.numeric.runtime.core.accuracy import _EPSILON, _closed_first, _warn_if_inaccurate
from symloss.numeric.runtime.core.conditions import (
    _conditions,
    _distortion_conditions,
    _level_conditions,
)
from symloss.numeric.runtime.core.elementwise import Array, _evaluate
from symloss.numeric.runtime.core.risk_results import _value_or_gradient
from symloss.numeric.runtime.core.stable import Formula, Real
from symloss.numeric.runtime.location_scale.derived import _FamilyFunctions
from symloss.numeric.runtime.location_scale.tolerances import _matrix_tolerance


class _FamilyRisk(_FamilyFunctions):
    def mean(
        self,
        theta: ArrayLike,
        sigma: ArrayLike,
        *,
        shift: ArrayLike = 0,
        gradient: bool = False,
    ) -> Array:
        """The mean of the loss W, or inf if it has none.

        With Z from the family::

            E[W] = shift + E[exp(theta + sigma Z)]

        Parameters
        ----------
        theta, sigma : array_like
            The location and the scale of X = log(loss - shift).
        shift : array_like
            The least possible loss, which is known.
        gradient : bool
            Whether to return the gradient in (theta, sigma) in place of the value.

        Returns
        -------
        float or ndarray
            The value, or the gradient on a last axis of length 2. An infinite value has a gradient
            of NaN.

        Examples
        --------
        With the built-in lognormal family:

        >>> from symloss.numeric import lognormal
        >>> print(lognormal.mean(4, 2).round(2))
        403.43
        >>> print(lognormal.mean(4, 2, gradient=True).round(2))
        [403.43 806.86]
        """
        kernel = _shifted_measure(self._derived.mean, gradient)
        closed = self._derived.closed.get("mean")
        return _evaluate_risk(
            kernel, _conditions, gradient, closed, theta=theta, sigma=sigma, shift=shift
        )

    def trimmed_mean(
        self,
        theta: ArrayLike,
        sigma: ArrayLike,
        *,
        a: ArrayLike,
        b: ArrayLike,
        shift: ArrayLike = 0,
        gradient: bool = False,
    ) -> Array:
        """The mean of the loss W between its a- and (1 - b)-quantiles.

        With Q the quantile function of W::

            (integral of Q(s) over a < s < 1 - b) / (1 - a - b)

        Parameters
        ----------
        theta, sigma : array_like
            The location and the scale of X = log(loss - shift).
        a, b : array_like
            The shares of the smallest and of the largest losses that are left out.
        shift : array_like
            The least possible loss, which is known.
        gradient : bool
            Whether to return the gradient in (theta, sigma) in place of the value.

        Returns
        -------
        float or ndarray
            The value, or the gradient on a last axis of length 2. An infinite value has a gradient
            of NaN.

        Examples
        --------
        With the built-in lognormal family:

        >>> from symloss.numeric import lognormal
        >>> print(lognormal.trimmed_mean(4, 2, a=0.1, b=0.1).round(2))
        118.87
        """

        def formula(theta: Real, sigma: Real, a: Real, b: Real) -> Real:
            # The rounding of both ends of the range is divided by its width.
            _warn_if_inaccurate(16 * _EPSILON / (1 - a - b), 0.0, _matrix_tolerance(self._law))
            return self._derived.trimmed_mean(theta, sigma, a, b)

        kernel = _shifted_measure(formula, gradient)
        return _evaluate_risk(
            kernel, _conditions, gradient, theta=theta, sigma=sigma, a=a, b=b, shift=shift
        )

    def winsorized_mean(
        self,
        theta: ArrayLike,
        sigma: ArrayLike,
        *,
        a: ArrayLike,
        b: ArrayLike,
        shift: ArrayLike = 0,
        gradient: bool = False,
    ) -> Array:
        """The mean of the loss W, once it is clipped to its a- and (1 - b)-quantiles.

        With Q the quantile function of W::

            a Q(a) + (integral of Q(s) over a < s < 1 - b) + b Q(1 - b)

        Parameters
        ----------
        theta, sigma : array_like
            The location and the scale of X = log(loss - shift).
        a, b : array_like
            The shares of the smallest and of the largest losses that are clipped.
        shift : array_like
            The least possible loss, which is known.
        gradient : bool
            Whether to return the gradient in (theta, sigma) in place of the value.

        Returns
        -------
        float or ndarray
            The value, or the gradient on a last axis of length 2. An infinite value has a gradient
            of NaN.

        Examples
        --------
        With the built-in lognormal family:

        >>> from symloss.numeric import lognormal
        >>> print(lognormal.winsorized_mean(4, 2, a=0.1, b=0.1).round(2))
        166.37
        """
        kernel = _shifted_measure(self._derived.winsorized_mean, gradient)
        return _evaluate_risk(
            kernel, _conditions, gradient, theta=theta, sigma=sigma, a=a, b=b, shift=shift
        )

    def value_at_risk(
        self,
        theta: ArrayLike,
        sigma: ArrayLike,
        *,
        p: ArrayLike,
        shift: ArrayLike = 0,
        gradient: bool = False,
    ) -> Array:
        """The value at risk: the p-quantile of the loss W.

        With F the cdf of Z::

            VaR_p = shift + exp(theta + sigma F^-1(p))

        Parameters
        ----------
        theta, sigma : array_like
            The location and the scale of X = log(loss - shift).
        p : array_like
            The level, 0 <= p < 1.
        shift : array_like
            The least possible loss, which is known.
        gradient : bool
            Whether to return the gradient in (theta, sigma) in place of the value.

        Returns
        -------
        float or ndarray
            The value, or the gradient on a last axis of length 2. An infinite value has a gradient
            of NaN.

        Examples
        --------
        With the built-in lognormal family:

        >>> from symloss.numeric import lognormal
        >>> print(lognormal.value_at_risk(4, 2, p=[0.5, 0.99]).round(2))
        [  54.6  5725.56]
        """
        kernel = _shifted_measure(self._derived.value_at_risk, gradient)
        return _evaluate_risk(
            kernel, _level_conditions, gradient, theta=theta, sigma=sigma, p=p, shift=shift
        )

    def tail_value_at_risk(
        self,
        theta: ArrayLike,
        sigma: ArrayLike,
        *,
        p: ArrayLike,
        shift: ArrayLike = 0,
        gradient: bool = False,
    ) -> Array:
        """The tail value at risk: the mean of the loss W above its p-quantile.

        With Q the quantile function of W::

            TVaR_p = (integral of Q(s) over p < s < 1) / (1 - p)

        Parameters
        ----------
        theta, sigma : array_like
            The location and the scale of X = log(loss - shift).
        p : array_like
            The level, 0 <= p < 1.
        shift : array_like
            The least possible loss, which is known.
        gradient : bool
            Whether to return the gradient in (theta, sigma) in place of the value.

        Returns
        -------
        float or ndarray
            The value, or the gradient on a last axis of length 2. An infinite value has a gradient
            of NaN.

        Examples
        --------
        With the built-in lognormal family:

        >>> from symloss.numeric import lognormal
        >>> print(lognormal.tail_value_at_risk(4, 2, p=0.99).round(2))
        15010.8
        """
        kernel = _shifted_measure(self._derived.tail_value_at_risk, gradient)
        closed = self._derived.closed.get("tail_value_at_risk")
        return _evaluate_risk(
            kernel, _level_conditions, gradient, closed, theta=theta, sigma=sigma, p=p, shift=shift
        )

    def proportional_hazard(
        self,
        theta: ArrayLike,
        sigma: ArrayLike,
        *,
        p: ArrayLike,
        shift: ArrayLike = 0,
        gradient: bool = False,
    ) -> Array:
        """The premium under the proportional hazard transform, which raises P(W > w) to a power.

        For the loss W::

            shift + (integral of P(W > w)^p over w > shift)

        Parameters
        ----------
        theta, sigma : array_like
            The location and the scale of X = log(loss - shift).
        p : array_like
            The power, 0 < p <= 1. At 1 the premium is the mean, and a smaller p loads the tail
            more.
        shift : array_like
            The least possible loss, which is known.
        gradient : bool
            Whether to return the gradient in (theta, sigma) in place of the value.

        Returns
        -------
        float or ndarray
            The value, or the gradient on a last axis of length 2. An infinite value has a gradient
            of NaN.

        Examples
        --------
        With the built-in lognormal family:

        >>> from symloss.numeric import lognormal
        >>> print(lognormal.proportional_hazard(4, 2, p=[1, 0.9]).round(2))
        [403.43 572.78]
        """
        kernel = _shifted_measure(self._derived.proportional_hazard, gradient)
        return _evaluate_risk(
            kernel, _distortion_conditions, gradient, theta=theta, sigma=sigma, p=p, shift=shift
        )


def _shifted_measure(formula: Formula, gradient: bool) -> Formula:
    """The kernel for a measure of W, from the formula for that measure of W - shift."""

    def kernel(shift: Real, **given: Real) -> Real:
        return _value_or_gradient(shift, formula(**given), gradient)

    return kernel


def _evaluate_risk(
    kernel: Formula,
    domain: Formula,
    gradient: bool,
    closed: Formula | None = None,
    **given: ArrayLike,
) -> Array:
    """`_evaluate` for a risk measure or its gradient. Warnings point at the public method's caller.

    Infinite values are kept. A `closed` form takes the arguments in the order of `given`.
    """
    if gradient:
        return _evaluate(kernel, domain, shape=(2,), failure="", stacklevel=4, **given)
    return _evaluate(
        _closed_first(closed, kernel), domain, shape=(), failure="", stacklevel=4, **given
    )
