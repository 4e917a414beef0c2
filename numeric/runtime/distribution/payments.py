"""The law of a distribution's loss, and of an amount paid."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from symloss.numeric.runtime.core.elementwise import _OVERFLOW, Array, DomainWarning, _report
from symloss.numeric.runtime.core.stable import Formula, Real, _where
from symloss.numeric.runtime.distribution.arguments import _Calls, _is_truncated, _seen
from symloss.numeric.runtime.distribution.frozen import _Member
from symloss.numeric.runtime.distribution.likelihood import _loss_terms

# Below this share of the deductible, an amount paid would cancel against it.
_THIN = 1e-3


class _MemberPayments(_Calls):
    def pdf(self, x: ArrayLike, **named: ArrayLike) -> Array:
        """The density of a loss."""
        kernel = partial(_numbers, lambda law, x: np.exp(_loss_terms(law, x, 0)[0]))
        return self._call(kernel, named, {"x": x}, failure="")

    def cdf(self, x: ArrayLike, **named: ArrayLike) -> Array:
        """P(W <= x)."""
        return self._call(lambda law, x: np.exp(law.log_cdf(law.axis(x))), named, {"x": x})

    def survival(self, x: ArrayLike, **named: ArrayLike) -> Array:
        """P(W > x)."""
        return self._call(lambda law, x: np.exp(law.log_sf(law.axis(x))), named, {"x": x})

    def payment_cdf(
        self,
        y: ArrayLike,
        *,
        deductible: ArrayLike = 0,
        limit: ArrayLike = np.inf,
        coinsurance: ArrayLike = 1,
        payment: str,
        **named: ArrayLike,
    ) -> Array:
        """The probability that the amount paid is at most y."""
        given = {"y": y, "d": deductible, "u": limit, "c": coinsurance}
        return self._paid(_paid_cdf, payment, named, given)

    def payment_pdf(
        self,
        y: ArrayLike,
        *,
        deductible: ArrayLike = 0,
        limit: ArrayLike = np.inf,
        coinsurance: ArrayLike = 1,
        payment: str,
        **named: ArrayLike,
    ) -> Array:
        """The density of the amount paid; at c (u - d) and, per loss, at 0, its probability."""
        given = {"y": y, "d": deductible, "u": limit, "c": coinsurance}
        return self._paid(_paid_pdf, payment, named, given)

    def payment_quantile(
        self,
        p: ArrayLike,
        *,
        deductible: ArrayLike = 0,
        limit: ArrayLike = np.inf,
        coinsurance: ArrayLike = 1,
        payment: str,
        **named: ArrayLike,
    ) -> Array:
        """The least amount paid whose cdf reaches p."""
        given = {"p": p, "d": deductible, "u": limit, "c": coinsurance}
        return self._paid(_paid_quantile, payment, named, given)

    def _paid(
        self,
        formula: Formula,
        payment: str,
        named: Mapping[str, ArrayLike],
        given: Mapping[str, ArrayLike],
    ) -> Array:
        truncated = _is_truncated(payment)
        kernel, also = partial(_numbers, formula, truncated=truncated), partial(_seen, truncated)
        return self._call(kernel, named, given, also=also, failure="", stacklevel=6)


def _numbers(formula: Formula, law: _Member, **given: Real) -> Real:
    """The formula's values, which may be infinite."""
    values = formula(law, **given)
    _report(np.isnan(values), DomainWarning, _OVERFLOW)
    return values


def _paid_cdf(law: _Member, truncated: bool, y: Real, d: Real, u: Real, c: Real) -> Real:
    rise = np.maximum(y, 0.0) / c
    inside = _share(law, d, rise) if truncated else np.exp(law.log_cdf(law.axis(d, rise)))
    return _where(y < 0, 0.0, _where(y >= c * (u - d), 1.0, inside))


def _paid_pdf(law: _Member, truncated: bool, y: Real, d: Real, u: Real, c: Real) -> Real:
    gamma, top = law.axis(d), c * (u - d)
    log_norm = law.log_sf(gamma) if truncated else 0.0
    density = np.exp(_loss_terms(law, d, 0, y / c)[0] - log_norm) / c
    density = _where((y >= 0) & (y < top), density, 0.0)
    if not truncated:
        density = _where(y == 0, np.exp(law.log_cdf(gamma)), density)
    return _where(y == top, np.exp(law.log_sf(law.axis(u)) - log_norm), density)


def _paid_quantile(law: _Member, truncated: bool, p: Real, d: Real, u: Real, c: Real) -> Real:
    floor = d - law.lower
    log_norm = law.log_sf(law.axis(d)) if truncated else 0.0
    rise = law.excess(law.inverse_log_sf(log_norm + np.log1p(-p))) - floor
    thin = truncated & (rise < _THIN * floor) & (p > 0) & (p < 1)
    if thin.any():
        # Newton's method on the logs of the amount and of its cdf.
        guess = np.maximum(rise, 1e-12 * floor)
        for _ in range(2):
            share = _share(law, d, guess)
            density = np.exp(_loss_terms(law, d, 0, guess)[0] - log_norm)
            guess = guess * (p / share) ** (share / (guess * density))
        rise = _where(thin, guess, rise)
    return c * np.clip(_where((p == 0) & (floor > 0), 0.0, rise), 0.0, u - d)


def _share(law: _Member, d: Real, rise: Real) -> Real:
    """P(W <= d + rise | W > d). A thin slice is integrated, over a width from the amounts."""
    gamma, floor = law.axis(d), d - law.lower
    log_norm = law.log_sf(gamma)
    share = 0 - np.expm1(law.log_sf(law.axis(d, rise)) - log_norm)
    thin = rise < _THIN * np.minimum(floor, law.upper - d)
    if not np.any(thin):
        return share
    width = _where(thin, np.log1p(rise / floor) - np.log1p(-rise / (law.upper - d)), 0.0)
    (summed,) = law.integrate_about(
        lambda at, z, log_norm: [np.exp(at.log_pdf(z) - log_norm)], gamma, 0.0, width, log_norm
    )
    return _where(thin, summed, share)
