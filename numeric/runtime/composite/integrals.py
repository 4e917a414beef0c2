"""Integrals that a composite model's derived formulas call, in forms that keep their digits."""

import math

import numpy as np
from scipy import special

from symloss.numeric.runtime.core.quadrature import _quadrature
from symloss.numeric.runtime.core.stable import Formula, Real, _log1m_exp, _normal_log_cdf, _where

# The standard normal density at 0.
_PHI_AT_ZERO = 1 / math.sqrt(2 * math.pi)


def _normal_log_probability(lower: Real, upper: Real) -> Real:
    """log(Phi(upper) - Phi(lower)), mirrored so that the subtraction is in the smaller tail."""
    log_outer = _normal_log_cdf(np.minimum(upper, -lower))
    log_inner = _normal_log_cdf(np.minimum(lower, -upper))
    return log_outer + _log1m_exp(np.minimum(0, log_inner - log_outer))


def _exp_integral(rate: Real, length: Real) -> Real:
    """The integral of exp(rate v) over 0 < v < length."""
    return _where(rate == 0, length, np.expm1(rate * length) / rate)


def _exp_moment(rate: Real, length: Real) -> Real:
    """The integral of v exp(rate v) over 0 < v < length, where it is finite."""
    exponent = rate * length
    at_end = _where(exponent == -np.inf, 0.0, length * np.exp(exponent))
    by_parts = (at_end - _exp_integral(rate, length)) / rate
    # That cancels for a small exponent, where Kummer's function gives the power series.
    series = length**2 / 2 * special.hyp1f1(2, 3, np.clip(exponent, -1, 1))
    return _where(abs(exponent) < 1, series, by_parts)


def _integrate_near_zero(
    integrand: Formula, lower: Real, upper: Real, *given: Real
) -> tuple[Real, ...]:
    """The integrals of the results of integrand(t, *given), whose mass lies around t = 0."""

    def without_pivot(offset: Real, pivot: Real, *others: Real) -> Real:
        return integrand(offset, *others)

    return _quadrature(without_pivot, (0.0, 1.0), (lower, upper), given, (), None)
