"""The mean and the law of an amount paid.

Their closed forms subtract what lies below the deductible. For a thin slice above it that cancels,
so there the slice is integrated, over a width that comes from the amounts themselves.
"""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from symloss.numeric.runtime.core.accuracy import (
    _CANCELLED,
    _DEEP_TOLERANCE,
    _EPSILON,
    _closed_first,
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
from symloss.numeric.runtime.location_scale.derived import _Functions, _Payment


class _Payments(_Functions):
    def limited_mean(
        self,
        theta: ArrayLike,
        sigma: ArrayLike,
        *,
        w: ArrayLike,
        shift: ArrayLike = 0,
        gradient: bool = False,
    ) -> Array:
        """E[min(W, w)]."""
        per_loss = self._derived.payments["per-loss"]

        def kernel(theta: Real, sigma: Real, w: Real, shift: Real) -> Real:
            layer = per_loss.layer(theta, sigma, *_layer(theta, sigma, shift, w, shift))
            return _value_or_gradient(np.minimum(w, shift), layer, gradient)

        return _evaluate(
            _closed_first(self._closed("limited_mean", gradient), kernel),
            _conditions,
            shape=(2,) if gradient else (),
            failure="",
            theta=theta,
            sigma=sigma,
            w=w,
            shift=shift,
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
        """The expected payment: c (E[min(W, u)] - E[min(W, d)]), over P(W > d) if per payment."""
        kind = _choose("payment", payment, self._derived.payments)

        def kernel(theta: Real, sigma: Real, d: Real, u: Real, c: Real, shift: Real) -> Real:
            floor, ceiling, gamma, xi = _layer(theta, sigma, d, u, shift)
            layer = list(kind.layer(theta, sigma, floor, ceiling, gamma, xi))
            depth = self._law.log_sf(gamma)
            subtracted = floor if kind.truncated else floor * np.exp(depth)
            cancelled = _density_error(depth) * subtracted > _CANCELLED * layer[0]
            integrated = partial(self._integrated_layer, kind, gradient)
            layer = _recompute(
                cancelled, layer, integrated, gamma, _width(u - d, floor, sigma), sigma, floor
            )
            certain = np.maximum(shift - d, 0)
            return _value_or_gradient(c * certain, tuple(c * part for part in layer), gradient)

        return _evaluate(
            kernel,
            _conditions,
            shape=(2,) if gradient else (),
            failure="",
            theta=theta,
            sigma=sigma,
            d=deductible,
            u=limit,
            c=coinsurance,
            shift=shift,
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
        """The probability that the amount paid is at most y."""
        kind = _choose("payment", payment, self._derived.payments)

        def kernel(
            y: Real, theta: Real, sigma: Real, d: Real, u: Real, c: Real, shift: Real
        ) -> Real:
            inside = self._cdf_and_density(kind, y, theta, sigma, d, u, c, shift)[0]
            return _where(y < 0, 0, _where(y >= c * (u - d), 1, inside))

        return _evaluate(
            kernel,
            _conditions,
            y=y,
            theta=theta,
            sigma=sigma,
            d=deductible,
            u=limit,
            c=coinsurance,
            shift=shift,
        )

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
        """The density of the amount paid; at c (u - d) and, per loss, at 0, its probability."""
        kind = _choose("payment", payment, self._derived.payments)

        def kernel(
            y: Real, theta: Real, sigma: Real, d: Real, u: Real, c: Real, shift: Real
        ) -> Real:
            gamma, xi = _layer(theta, sigma, d, u, shift)[2:]
            _, density, at_zero, at_top = kind.distribution(y, theta, sigma, gamma, xi, c, d, shift)
            top = c * (u - d)
            inside = _where((y > 0) & (y < top), density, 0)
            return _where(y == 0, at_zero, _where(y == top, at_top, inside))

        return _evaluate(
            kernel,
            _conditions,
            y=y,
            theta=theta,
            sigma=sigma,
            d=deductible,
            u=limit,
            c=coinsurance,
            shift=shift,
        )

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
        """The least amount paid whose cdf reaches p."""
        kind = _choose("payment", payment, self._derived.payments)

        def polished(start: Real, p: Real, *terms: Real) -> list[Real]:
            """One step of Newton's method on the logs of the amount and of its cdf."""
            cdf, density = self._cdf_and_density(kind, start, *terms)
            return [start * (p / cdf) ** (cdf / (start * density))]

        def kernel(
            p: Real, theta: Real, sigma: Real, d: Real, u: Real, c: Real, shift: Real
        ) -> Real:
            floor, _, gamma, _ = _layer(theta, sigma, d, u, shift)
            amount = kind.quantile(p, theta, sigma, gamma, c, d, u, shift)
            if kind.truncated:
                rounding = c * floor * sigma * _rounding(floor, sigma, gamma)
                cancelled = (rounding > _CANCELLED * amount) & (p > 0) & (p < 1)
                start, terms = np.maximum(amount, rounding), (theta, sigma, d, u, c, shift)
                (amount,) = _recompute(
                    cancelled & (start < c * (u - d)), [amount], polished, start, p, *terms
                )
                amount = _where((p == 0) & (floor > 0), 0, np.minimum(amount, c * (u - d)))
            _report(np.isnan(amount), DomainWarning, _OVERFLOW)
            return amount

        return _evaluate(
            kernel,
            _conditions,
            failure="",
            p=p,
            theta=theta,
            sigma=sigma,
            d=deductible,
            u=limit,
            c=coinsurance,
            shift=shift,
        )

    def _integrated_layer(
        self, kind: _Payment, gradient: bool, gamma: Real, width: Real, sigma: Real, floor: Real
    ) -> list[Real]:
        """The mean of a layer and its gradient, from the integral of the survival function."""
        log_norm, *moves = (
            self._derived.above_terms(gamma, 0.0, 1.0)[:3] if kind.truncated else (0.0,) * 3
        )
        value, *slopes = self._law.integrate_from(
            self._derived.layer_integrand, gamma, width, sigma, floor, log_norm
        )
        # In the gradient of the quotient, the moves of both parts cancel as the layer thins.
        size = 1 + gradient * (abs(moves[0]) + abs(moves[1])) / sigma
        _warn_if_inaccurate(_density_error(log_norm) * size, log_norm, _DEEP_TOLERANCE)
        return [
            value,
            *(slope - value * move / sigma for slope, move in zip(slopes, moves, strict=True)),
        ]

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
        """Of an amount y inside the range of the payments."""
        law = self._law
        floor, _, gamma, xi = _layer(theta, sigma, d, u, shift)
        cdf, density, *_ = kind.distribution(y, theta, sigma, gamma, xi, c, d, shift)
        if not kind.truncated:
            return cdf, density

        def integrated(gamma: Real, width: Real, log_norm: Real) -> tuple[Real, ...]:
            _warn_if_inaccurate(_density_error(log_norm), log_norm, _DEEP_TOLERANCE)
            return law.integrate_from(
                lambda z, _, log_norm: [np.exp(law.log_pdf(z) - log_norm)], gamma, width, log_norm
            )

        width, log_norm = _width(y / c, floor, sigma), law.log_sf(gamma)
        subtracted = np.minimum(np.expm1(-log_norm), 1.0)
        error = _rounding(floor, sigma, gamma) / width + _density_error(log_norm) * subtracted / cdf
        cancelled = (y > 0) & (floor > 0) & (error > _CANCELLED)
        return _recompute(cancelled, [cdf], integrated, gamma, width, log_norm)[0], density


def _layer(theta: Real, sigma: Real, d: Real, u: Real, shift: Real) -> tuple[Real, ...]:
    """The deductible and the limit less the shift, then both standardised: gamma and xi."""
    floor, ceiling = np.maximum(d - shift, 0.0), np.maximum(u - shift, 0.0)
    return floor, ceiling, (np.log(floor) - theta) / sigma, (np.log(ceiling) - theta) / sigma


def _width(excess: Real, floor: Real, sigma: Real) -> Real:
    """How far Z is past gamma when the loss is `excess` above the deductible."""
    return np.log1p(excess / floor) / sigma


def _rounding(floor: Real, sigma: Real, gamma: Real) -> Real:
    """The error that standardising puts into a point near gamma."""
    return 2 * _EPSILON * ((1 + abs(np.log(floor))) / sigma + abs(gamma))
