"""The public functions for the distribution of a loss W, and of the amount paid on it.

With the deductible d, the limit u and the coinsurance c, the amount paid is
c (min(W, u) - min(W, d)). Per payment, it is conditional on W > d.
"""

from collections.abc import Mapping
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from symloss.numeric.runtime.core.elementwise import _OVERFLOW, Array, DomainWarning, _report
from symloss.numeric.runtime.core.stable import Formula, Real, _where
from symloss.numeric.runtime.distribution.arguments import _DistributionBase, _recording_conditions
from symloss.numeric.runtime.distribution.frozen import _FrozenDistribution

# Below this share of the deductible, an amount paid would cancel against it.
_THIN = 1e-3


class _DistributionPayments(_DistributionBase):
    def pdf(self, x: ArrayLike, **named: ArrayLike) -> Array:
        """The density of a loss.

        Examples
        --------
        With the built-in Pareto law, of shape 3 and scale 1000:

        >>> from symloss.numeric import pareto
        >>> round(float(pareto.pdf(1000, 3, 1000)), 7)
        0.0001875
        """
        kernel = partial(_warn_of_nan, lambda law, x: np.exp(law.loss_terms(x, 0)[0]))
        return self._call(kernel, named, {"x": x}, failure="")

    def cdf(self, x: ArrayLike, **named: ArrayLike) -> Array:
        """P(W <= x).

        Examples
        --------
        With the built-in Pareto law, of shape 3 and scale 1000:

        >>> from symloss.numeric import pareto
        >>> round(float(pareto.cdf(1000, 3, 1000)), 4)
        0.875
        """
        return self._call(lambda law, x: np.exp(law.log_cdf(law.axis(x))), named, {"x": x})

    def survival(self, x: ArrayLike, **named: ArrayLike) -> Array:
        """P(W > x).

        Examples
        --------
        With the built-in Pareto law, of shape 3 and scale 1000:

        >>> from symloss.numeric import pareto
        >>> round(float(pareto.survival(1000, 3, 1000)), 4)
        0.125
        """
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
        """The probability that the amount paid is at most y.

        Examples
        --------
        With the built-in Pareto law, of shape 3 and scale 1000:

        >>> from symloss.numeric import pareto
        >>> policy = dict(deductible=100, limit=5000, payment="per-payment")
        >>> round(float(pareto.payment_cdf(900, 3, 1000, **policy)), 4)
        0.8336
        """
        given = {"y": y, "d": deductible, "u": limit, "c": coinsurance}
        return self._payment_call(_paid_cdf, payment, named, given)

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
        """The density of the amount paid; at its cap and, per loss, at 0, its probability.

        Examples
        --------
        With the built-in Pareto law, of shape 3 and scale 1000:

        >>> from symloss.numeric import pareto
        >>> policy = dict(deductible=100, limit=5000, payment="per-payment")
        >>> round(float(pareto.payment_pdf(4900, 3, 1000, **policy)), 6)
        0.006162
        """
        given = {"y": y, "d": deductible, "u": limit, "c": coinsurance}
        return self._payment_call(_paid_pdf, payment, named, given)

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
        """The least amount paid whose cdf reaches p.

        Examples
        --------
        With the built-in Pareto law, of shape 3 and scale 1000:

        >>> from symloss.numeric import pareto
        >>> policy = dict(deductible=100, limit=5000, payment="per-payment")
        >>> round(float(pareto.payment_quantile(0.5, 3, 1000, **policy)), 2)
        285.91
        """
        given = {"p": p, "d": deductible, "u": limit, "c": coinsurance}
        return self._payment_call(_paid_quantile, payment, named, given)

    def _payment_call(
        self,
        formula: Formula,
        payment: str,
        named: Mapping[str, ArrayLike],
        given: Mapping[str, ArrayLike],
    ) -> Array:
        formulas = self._payment(payment)
        kernel = partial(_warn_of_nan, formula, truncated=formulas.truncated)
        conditions = partial(_recording_conditions, formulas)
        return self._call(kernel, named, given, conditions=conditions, failure="", stacklevel=6)


def _warn_of_nan(formula: Formula, law: _FrozenDistribution, **given: Real) -> Real:
    """The formula's values. An infinite one is a true value here, and only NaN a failure."""
    values = formula(law, **given)
    _report(np.isnan(values), DomainWarning, _OVERFLOW)
    return values


def _paid_cdf(
    law: _FrozenDistribution, truncated: bool, y: Real, d: Real, u: Real, c: Real
) -> Real:
    excess = np.maximum(y, 0.0) / c
    inside = _excess_cdf(law, d, excess) if truncated else np.exp(law.log_cdf(law.axis(d, excess)))
    return _where(y < 0, 0.0, _where(y >= c * (u - d), 1.0, inside))


def _paid_pdf(
    law: _FrozenDistribution, truncated: bool, y: Real, d: Real, u: Real, c: Real
) -> Real:
    gamma, cap = law.axis(d), c * (u - d)
    log_norm = law.log_sf(gamma) if truncated else 0.0
    density = np.exp(law.loss_terms(d, 0, y / c)[0] - log_norm) / c
    density = _where((y >= 0) & (y < cap), density, 0.0)
    if not truncated:
        density = _where(y == 0, np.exp(law.log_cdf(gamma)), density)
    return _where(y == cap, np.exp(law.log_sf(law.axis(u)) - log_norm), density)


def _paid_quantile(
    law: _FrozenDistribution, truncated: bool, p: Real, d: Real, u: Real, c: Real
) -> Real:
    floor = d - law.lower
    log_norm = law.log_sf(law.axis(d)) if truncated else 0.0
    excess = law.excess(law.inverse_log_sf(log_norm + np.log1p(-p))) - floor
    thin = truncated & (excess < _THIN * floor) & (p > 0) & (p < 1)
    if thin.any():
        # The subtraction has cancelled. Newton's method on log(cdf) against log(excess), which is
        # nearly a straight line here, restores the digits.
        refined = np.maximum(excess, 1e-12 * floor)
        for _ in range(2):
            reached = _excess_cdf(law, d, refined)
            density = np.exp(law.loss_terms(d, 0, refined)[0] - log_norm)
            refined = refined * (p / reached) ** (reached / (refined * density))
        excess = _where(thin, refined, excess)
    return c * np.clip(_where((p == 0) & (floor > 0), 0.0, excess), 0.0, u - d)


def _excess_cdf(law: _FrozenDistribution, d: Real, excess: Real) -> Real:
    """P(W <= d + excess | W > d).

    Over a thin slice the two tails would cancel, so the density is integrated there.
    """
    gamma, floor = law.axis(d), d - law.lower
    log_norm = law.log_sf(gamma)
    by_tails = 0 - np.expm1(law.log_sf(law.axis(d, excess)) - log_norm)  # 0 - x is never -0.0
    thin = excess < _THIN * np.minimum(floor, law.upper - d)
    if not np.any(thin):
        return by_tails
    # The slice's width in z, from the amounts and not as a difference of two values of z.
    width = _where(thin, np.log1p(excess / floor) - np.log1p(-excess / (law.upper - d)), 0.0)
    (by_density,) = law.integrate_about(
        lambda at, z, log_norm: [np.exp(at.log_pdf(z) - log_norm)], gamma, 0.0, width, log_norm
    )
    return _where(thin, by_density, by_tails)
