"""The mean and the distribution of the amount that a policy pays on a family's loss.

The loss is W = shift + exp(theta + sigma Z). With a deductible d, a limit u and a coinsurance c,
the amount paid is c (min(W, u) - min(W, d)). Per payment, it is conditional on W > d. `floor` and
`ceiling` are d and u less the shift, and gamma and xi are the values of Z at which W reaches them.

The derived closed forms subtract what lies below the deductible, which cancels for a thin layer or
a tiny payment. Each function estimates that error. Where it is too large, the function integrates
over the layer itself, whose width in Z is computed from the amounts and not as xi - gamma.
"""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from symloss.numeric.runtime.core.accuracy import (
    _CANCELLED,
    _DEEP_TOLERANCE,
    _EPSILON,
    _density_error,
    _warn_if_inaccurate,
)
from symloss.numeric.runtime.core.conditions import _conditions
from symloss.numeric.runtime.core.elementwise import (
    _OVERFLOW,
    Array,
    DomainWarning,
    _choose,
    _evaluate,
    _recompute,
    _report,
)
from symloss.numeric.runtime.core.risk_results import _value_or_gradient
from symloss.numeric.runtime.core.stable import Real, _where
from symloss.numeric.runtime.location_scale.derived import _FamilyFunctions, _Payment
from symloss.numeric.runtime.location_scale.risk import _evaluate_risk


class _FamilyPayments(_FamilyFunctions):
    def limited_mean(
        self,
        theta: ArrayLike,
        sigma: ArrayLike,
        *,
        w: ArrayLike,
        shift: ArrayLike = 0,
        gradient: bool = False,
    ) -> Array:
        """The mean of the loss W, capped at w.

        For w above the shift::

            E[min(W, w)] = shift + (integral of P(W > v) over shift < v < w)

        Parameters
        ----------
        theta, sigma : array_like
            The location and the scale of X = log(loss - shift).
        w : array_like
            The cap.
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
        >>> print(lognormal.limited_mean(4, 2, w=1000).round(2))
        190.99
        """
        per_loss = self._derived.payments["per-loss"]

        def kernel(theta: Real, sigma: Real, w: Real, shift: Real) -> Real:
            layer = per_loss.layer(theta, sigma, *_layer_ends(theta, sigma, shift, w, shift))
            return _value_or_gradient(np.minimum(w, shift), layer, gradient)

        closed = self._derived.closed.get("limited_mean")
        return _evaluate_risk(
            kernel, _conditions, gradient, closed, theta=theta, sigma=sigma, w=w, shift=shift
        )

    def lev(
        self,
        theta: ArrayLike,
        sigma: ArrayLike,
        *,
        deductible: ArrayLike = 0,
        limit: ArrayLike = np.inf,
        coinsurance: ArrayLike = 1,
        shift: ArrayLike = 0,
        payment: str,
        gradient: bool = False,
    ) -> Array:
        """The expected amount paid on a loss W, under a deductible, a limit and a coinsurance.

        Also known as the limited expected value::

            per loss:     c (E[min(W, u)] - E[min(W, d)])
            per payment:  c (E[min(W, u)] - E[min(W, d)]) / P(W > d)

        Parameters
        ----------
        theta, sigma : array_like
            The location and the scale of X = log(loss - shift).
        deductible, limit, coinsurance : array_like
            d, u and c. A loss W above d is paid as c (min(W, u) - d).
        shift : array_like
            The least possible loss, which is known.
        payment : {"per-payment", "per-loss"}
            Whether losses up to the deductible go unreported, or are counted.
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
        >>> policy = {"deductible": 3, "limit": 5960, "shift": 1}
        >>> print(lognormal.lev(4, 2, **policy, payment="per-payment").round(2))
        326.96
        """
        kind = _choose("payment", payment, self._derived.payments)

        def kernel(theta: Real, sigma: Real, d: Real, u: Real, c: Real, shift: Real) -> Real:
            floor, ceiling, gamma, xi = _layer_ends(theta, sigma, d, u, shift)
            layer = list(kind.layer(theta, sigma, floor, ceiling, gamma, xi))

            log_above = self._law.log_sf(gamma)
            subtracted = floor if kind.truncated else floor * np.exp(log_above)
            cancelled = _density_error(log_above) * subtracted > _CANCELLED * layer[0]
            by_quadrature = partial(self._integrated_layer, kind, gradient)
            width = _width_in_z(u - d, floor, sigma)
            layer = _recompute(cancelled, layer, by_quadrature, gamma, width, sigma, floor)

            # If the shift is above the deductible, the difference is paid on every loss.
            certain = np.maximum(shift - d, 0)
            return _value_or_gradient(c * certain, tuple(c * part for part in layer), gradient)

        policy = {"d": deductible, "u": limit, "c": coinsurance, "shift": shift}
        return _evaluate_risk(
            kernel, _conditions, gradient, None, theta=theta, sigma=sigma, **policy
        )

    def payment_cdf(
        self,
        y: ArrayLike,
        theta: ArrayLike,
        sigma: ArrayLike,
        *,
        deductible: ArrayLike = 0,
        limit: ArrayLike = np.inf,
        coinsurance: ArrayLike = 1,
        shift: ArrayLike = 0,
        payment: str,
    ) -> Array:
        """The probability that the amount paid is at most y.

        For the loss W, and 0 <= y < c (u - d)::

            per loss:     P(W <= d + y / c)
            per payment:  P(W <= d + y / c, given W > d)

        Parameters
        ----------
        y : array_like
            An amount paid.
        theta, sigma : array_like
            The location and the scale of X = log(loss - shift).
        deductible, limit, coinsurance : array_like
            d, u and c. A loss W above d is paid as c (min(W, u) - d).
        shift : array_like
            The least possible loss, which is known.
        payment : {"per-payment", "per-loss"}
            Whether losses up to the deductible go unreported, or are counted.

        Returns
        -------
        float or ndarray
            The probability. It is 0 for y < 0, and 1 from the largest payment c (u - d) on.

        Examples
        --------
        With the built-in lognormal family:

        >>> from symloss.numeric import lognormal
        >>> policy = {"deductible": 10, "limit": 1000, "payment": "per-loss"}
        >>> print(lognormal.payment_cdf([0, 100, 990], 4, 2, **policy).round(4))
        [0.198  0.6369 1.    ]
        """
        kind = _choose("payment", payment, self._derived.payments)

        def kernel(
            y: Real, theta: Real, sigma: Real, d: Real, u: Real, c: Real, shift: Real
        ) -> Real:
            inside = self._cdf_and_density(kind, y, theta, sigma, d, u, c, shift)[0]
            return _where(y < 0, 0, _where(y >= c * (u - d), 1, inside))

        policy: Any = {"d": deductible, "u": limit, "c": coinsurance, "shift": shift}
        return _evaluate(kernel, _conditions, y=y, theta=theta, sigma=sigma, **policy)

    def payment_pdf(
        self,
        y: ArrayLike,
        theta: ArrayLike,
        sigma: ArrayLike,
        *,
        deductible: ArrayLike = 0,
        limit: ArrayLike = np.inf,
        coinsurance: ArrayLike = 1,
        shift: ArrayLike = 0,
        payment: str,
    ) -> Array:
        """The density of the amount paid, or its probability where it has a point mass.

        With f_W the density of the loss W, and per loss::

            P(W <= d)            at y = 0
            f_W(d + y / c) / c   for 0 < y < c (u - d)
            P(W > u)             at y = c (u - d)

        Per payment, the first is 0 and the others are divided by P(W > d).

        Parameters
        ----------
        y : array_like
            An amount paid.
        theta, sigma : array_like
            The location and the scale of X = log(loss - shift).
        deductible, limit, coinsurance : array_like
            d, u and c. A loss W above d is paid as c (min(W, u) - d).
        shift : array_like
            The least possible loss, which is known.
        payment : {"per-payment", "per-loss"}
            Whether losses up to the deductible go unreported, or are counted.

        Returns
        -------
        float or ndarray
            The density or the probability. It is 0 for an amount that cannot be paid.

        Examples
        --------
        With the built-in lognormal family:

        >>> from symloss.numeric import lognormal
        >>> policy = {"deductible": 10, "limit": 1000, "payment": "per-loss"}
        >>> print(lognormal.payment_pdf([0, 100, 990], 4, 2, **policy).round(4))
        [0.198  0.0017 0.073 ]
        """
        kind = _choose("payment", payment, self._derived.payments)

        def kernel(
            y: Real, theta: Real, sigma: Real, d: Real, u: Real, c: Real, shift: Real
        ) -> Real:
            _, _, gamma, xi = _layer_ends(theta, sigma, d, u, shift)
            _, density, at_zero, at_top = kind.distribution(y, theta, sigma, gamma, xi, c, d, shift)
            top = c * (u - d)
            inside = _where((y > 0) & (y < top), density, 0)
            return _where(y == 0, at_zero, _where(y == top, at_top, inside))

        policy: Any = {"d": deductible, "u": limit, "c": coinsurance, "shift": shift}
        return _evaluate(kernel, _conditions, y=y, theta=theta, sigma=sigma, **policy)

    def payment_quantile(
        self,
        p: ArrayLike,
        theta: ArrayLike,
        sigma: ArrayLike,
        *,
        deductible: ArrayLike = 0,
        limit: ArrayLike = np.inf,
        coinsurance: ArrayLike = 1,
        shift: ArrayLike = 0,
        payment: str,
    ) -> Array:
        """The p-quantile of the amount paid: the least y at which `payment_cdf` reaches p.

        With w_p the p-quantile of the loss W, which per payment is given W > d::

            y = c (min(max(w_p, d), u) - d)

        Parameters
        ----------
        p : array_like
            The level, 0 <= p <= 1.
        theta, sigma : array_like
            The location and the scale of X = log(loss - shift).
        deductible, limit, coinsurance : array_like
            d, u and c. A loss W above d is paid as c (min(W, u) - d).
        shift : array_like
            The least possible loss, which is known.
        payment : {"per-payment", "per-loss"}
            Whether losses up to the deductible go unreported, or are counted.

        Returns
        -------
        float or ndarray
            The amount, between 0 and c (u - d).

        Examples
        --------
        With the built-in lognormal family:

        >>> from symloss.numeric import lognormal
        >>> policy = {"deductible": 10, "limit": 1000, "payment": "per-payment"}
        >>> print(lognormal.payment_quantile([0.5, 0.99], 4, 2, **policy).round(2))
        [ 80.16 990.  ]
        """
        kind = _choose("payment", payment, self._derived.payments)

        def newton_step(start: Real, p: Real, *terms: Real) -> list[Real]:
            """One step of Newton's method, on the log of the cdf against the log of the amount."""
            cdf, density = self._cdf_and_density(kind, start, *terms)
            return [start * (p / cdf) ** (cdf / (start * density))]

        def kernel(
            p: Real, theta: Real, sigma: Real, d: Real, u: Real, c: Real, shift: Real
        ) -> Real:
            floor, _, gamma, _ = _layer_ends(theta, sigma, d, u, shift)
            amount = kind.quantile(p, theta, sigma, gamma, c, d, u, shift)
            if kind.truncated:
                # A tiny amount is the difference of a loss and the deductible, and cancels. The
                # cdf is nearly linear there, so one step from the accurate cdf restores it.
                error = c * floor * sigma * _standardising_error(floor, sigma, gamma)
                start, top = np.maximum(amount, error), c * (u - d)
                cancelled = (error > _CANCELLED * amount) & (p > 0) & (p < 1) & (start < top)
                terms = theta, sigma, d, u, c, shift
                (amount,) = _recompute(cancelled, [amount], newton_step, start, p, *terms)
                amount = _where((p == 0) & (floor > 0), 0, np.minimum(amount, top))
            _report(np.isnan(amount), DomainWarning, _OVERFLOW)
            return amount

        policy: Any = {"d": deductible, "u": limit, "c": coinsurance, "shift": shift}
        return _evaluate(kernel, _conditions, failure="", p=p, theta=theta, sigma=sigma, **policy)

    def _integrated_layer(
        self, kind: _Payment, gradient: bool, gamma: Real, width: Real, sigma: Real, floor: Real
    ) -> list[Real]:
        """The mean of a layer and its gradient, as the integral of P(W > w) over the layer."""
        # The log of the probability that the mean is divided by, and sigma times its gradient.
        log_norm, in_theta, in_sigma = 0.0, 0.0, 0.0
        if kind.truncated:
            log_norm, in_theta, in_sigma = self._derived.above_terms(gamma, 0.0, 1.0)[:3]
        value, theta_part, sigma_part = self._law.integrate_from(
            self._derived.layer_integrand, gamma, width, sigma, floor, log_norm
        )
        error = _density_error(log_norm)
        if gradient:
            # The two terms of the quotient rule below cancel as the layer gets thin.
            error = error * (1 + (abs(in_theta) + abs(in_sigma)) / sigma)
        _warn_if_inaccurate(error, log_norm, _DEEP_TOLERANCE)
        return [value, theta_part - value * in_theta / sigma, sigma_part - value * in_sigma / sigma]

    def _cdf_and_density(
        self,
        kind: _Payment,
        y: Real,
        theta: Real,
        sigma: Real,
        d: Real,
        u: Real,
        c: Real,
        shift: Real,
    ) -> tuple[Real, Real]:
        """The cdf and the density of the amount paid, at a y between 0 and the largest payment."""
        floor, _, gamma, xi = _layer_ends(theta, sigma, d, u, shift)
        cdf, density, *_ = kind.distribution(y, theta, sigma, gamma, xi, c, d, shift)
        if not kind.truncated:
            return cdf, density
        # The cdf is a difference of two probabilities. Its relative error comes from the rounding
        # of the two values of z, and from that of the probability which is subtracted.
        width, log_norm = _width_in_z(y / c, floor, sigma), self._law.log_sf(gamma)
        subtracted = np.minimum(np.expm1(-log_norm), 1.0)
        error = _standardising_error(floor, sigma, gamma) / width
        error = error + _density_error(log_norm) * subtracted / cdf
        cancelled = (y > 0) & (floor > 0) & (error > _CANCELLED)
        (cdf,) = _recompute(cancelled, [cdf], self._integrated_cdf, gamma, width, log_norm)
        return cdf, density

    def _integrated_cdf(self, gamma: Real, width: Real, log_norm: Real) -> tuple[Real, ...]:
        """P(Z < gamma + width, given Z > gamma), as the integral of the truncated density."""

        def truncated_density(z: Real, _: Real, log_norm: Real) -> list[Real]:
            return [np.exp(self._law.log_pdf(z) - log_norm)]

        _warn_if_inaccurate(_density_error(log_norm), log_norm, _DEEP_TOLERANCE)
        return self._law.integrate_from(truncated_density, gamma, width, log_norm)


def _layer_ends(theta: Real, sigma: Real, d: Real, u: Real, shift: Real) -> tuple[Real, ...]:
    """The floor and the ceiling, then gamma and xi."""
    floor, ceiling = np.maximum(d - shift, 0.0), np.maximum(u - shift, 0.0)
    return floor, ceiling, (np.log(floor) - theta) / sigma, (np.log(ceiling) - theta) / sigma


def _width_in_z(excess: Real, floor: Real, sigma: Real) -> Real:
    """How far Z is past gamma when the loss is `excess` above the deductible."""
    return np.log1p(excess / floor) / sigma


def _standardising_error(floor: Real, sigma: Real, gamma: Real) -> Real:
    """The absolute error of (log(amount) - theta) / sigma, for an amount near the floor."""
    return 2 * _EPSILON * ((1 + abs(np.log(floor))) / sigma + abs(gamma))
