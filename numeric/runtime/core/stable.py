"""Float versions of the special functions."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from scipy import special

Real: TypeAlias = Any  # a float64 array or scalar; the two broadcast together
Formula: TypeAlias = Callable[..., Real]


def _where(condition: Real, chosen: Real, otherwise: Real) -> Real:
    """np.where, but a scalar stays a scalar, which is ten times as fast."""
    if isinstance(condition, np.ndarray):
        # Most conditions single out a limit that no element is at.
        if getattr(otherwise, "shape", None) == condition.shape and not condition.any():
            return otherwise
        return np.where(condition, chosen, otherwise)
    value = chosen if condition else otherwise
    return value if isinstance(value, np.ndarray) else np.float64(value)


def _softplus(v: Real) -> Real:
    """log(1 + exp(v))."""
    return np.maximum(v, 0.0) + np.log1p(np.exp(-abs(v)))


def _log_add_exp(v: Real, w: Real) -> Real:
    """log(exp(v) + exp(w))."""
    return np.maximum(v, w) + np.log1p(np.exp(_where(v == w, 0.0, -abs(v - w))))


def _log1m_exp(v: Real) -> Real:
    """log(1 - exp(v)): the complement of a probability, in logs."""
    return _where(v < -0.7, np.log1p(-np.exp(v)), np.log(-np.expm1(v)))


def _log_expm1(v: Real) -> Real:
    """log(exp(v) - 1)."""
    return v + np.log(-np.expm1(-v))


def _log_gumbel(v: Real) -> Real:
    """log(1 - exp(-exp(v))), which is v to rounding below -40."""
    return _where(v < -40, v, _log1m_exp(-np.exp(v)))


def _log_log_complement(v: Real) -> Real:
    """log(-log(1 - exp(v))), which is v to rounding below -40."""
    return _where(v < -40, v, np.log(-_log1m_exp(v)))


def _log_softplus(v: Real) -> Real:
    """log(log(1 + exp(v))), which is v to rounding below -40."""
    return _where(v < -40, v, np.log(_softplus(v)))


def _with_digits(v: Real) -> Real:
    """v, or NaN if it is so near 0 that it has lost digits to underflow."""
    return _where(v < 1e-300, np.nan, v)


def _unless_subnormal(v: Real) -> Real:
    """v, or NaN if it has lost some digits to underflow, but not all."""
    return _where(v == 0, v, _with_digits(v))


def _if_real(v: Real) -> Real:
    return _where(v.imag == 0, v.real, np.nan)


def _normal_pdf(v: Real) -> Real:
    """phi(v)."""
    return np.exp(-v * v / 2) / math.sqrt(2 * math.pi)


def _normal_log_cdf(v: Real) -> Real:
    """log Phi(v). Long arrays are faster through ndtr, unless it would underflow."""
    if np.size(v) < 256 or (v < -37).any():
        return special.log_ndtr(v)
    tail = special.ndtr(-abs(v))
    # The first log is the smaller one. Choosing so is faster than np.where.
    return np.maximum(np.log(tail), np.minimum(np.log1p(-tail), np.copysign(np.inf, v)))


def _normal_log_quantile(v: Real) -> Real:
    """The inverse of log Phi. Long arrays are faster through ndtri, unless they are in a tail."""
    if np.size(v) < 256 or not (v.min() > -700 and v.max() > -1):
        return special.ndtri_exp(v)
    side, tail = v + math.log(2), np.expm1(v)
    np.minimum(np.exp(v), np.negative(tail, tail), out=tail)
    return np.copysign(special.ndtri(tail, tail), side, side)
