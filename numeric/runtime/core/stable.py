"""Elementary and special functions, in forms that neither overflow nor cancel in floats.

Generated code calls these by name: a SymPy class such as `Softplus` in `derive/tools/special.py`
gives the name as its `code`. Most of them handle probabilities through their logs, so that a tail
keeps its digits long after the probability itself has underflowed.

Each takes float64 arrays or scalars. Call them under `np.errstate(all="ignore")`, because both
branches of a `_where` are always computed.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from scipy import special

Real: TypeAlias = Any  # a float64 array or scalar; the two broadcast together
Formula: TypeAlias = Callable[..., Real]

# Below this v, exp(v) is less than the rounding of 1, so the first term of a series is exact.
_LOG_OF_ROUNDING = -40
# A value below this is near the subnormal floats, which have fewer digits.
_NEARLY_SUBNORMAL = 1e-300
# From this many elements on, several passes of NumPy beat one call of a slower SciPy function.
_LONG_ARRAY = 256


def _where(condition: Real, chosen: Real, otherwise: Real) -> Real:
    """np.where, but a scalar stays a scalar, which is ten times as fast."""
    if isinstance(condition, np.ndarray):
        # Most conditions pick out a special case, such as a = 0, that applies to no element.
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
    # Two equal infinities have no difference, so equal arguments are a case of their own.
    return np.maximum(v, w) + np.log1p(np.exp(_where(v == w, 0.0, -abs(v - w))))


def _log1m_exp(v: Real) -> Real:
    """log(1 - exp(v)): the complement of a probability, in logs."""
    # Each form is accurate on its own side of exp(v) = 1/2.
    return _where(v < -0.7, np.log1p(-np.exp(v)), np.log(-np.expm1(v)))


def _log_expm1(v: Real) -> Real:
    """log(exp(v) - 1)."""
    return v + np.log(-np.expm1(-v))


def _log_gumbel(v: Real) -> Real:
    """log(1 - exp(-exp(v))), which tends to v as v falls."""
    return _where(v < _LOG_OF_ROUNDING, v, _log1m_exp(-np.exp(v)))


def _log_log_complement(v: Real) -> Real:
    """log(-log(1 - exp(v))), which tends to v as v falls."""
    return _where(v < _LOG_OF_ROUNDING, v, np.log(-_log1m_exp(v)))


def _log_softplus(v: Real) -> Real:
    """log(log(1 + exp(v))), which tends to v as v falls."""
    return _where(v < _LOG_OF_ROUNDING, v, np.log(_softplus(v)))


def _with_digits(v: Real) -> Real:
    """v, or NaN if it is so near 0 that it has lost digits to underflow."""
    return _where(v < _NEARLY_SUBNORMAL, np.nan, v)


def _unless_subnormal(v: Real) -> Real:
    """v, or NaN if it has lost some digits to underflow, but not all."""
    return _where(v == 0, v, _with_digits(v))


def _if_real(v: Real) -> Real:
    """The complex v as a real number, or NaN if it has an imaginary part."""
    return _where(v.imag == 0, v.real, np.nan)


def _normal_pdf(v: Real) -> Real:
    """The standard normal density."""
    return np.exp(-v * v / 2) / math.sqrt(2 * math.pi)


def _normal_log_cdf(v: Real) -> Real:
    """log Phi(v), where Phi is the standard normal cdf."""
    # Long arrays are faster through ndtr, but that underflows below -37.
    if np.size(v) < _LONG_ARRAY or (v < -37).any():
        return special.log_ndtr(v)
    tail = special.ndtr(-abs(v))
    # This is log(tail) for v < 0 and log(1 - tail) otherwise, chosen faster than by np.where.
    return np.maximum(np.log(tail), np.minimum(np.log1p(-tail), np.copysign(np.inf, v)))


def _normal_log_quantile(v: Real) -> Real:
    """The inverse of log Phi."""
    # Long arrays are faster through ndtri, unless exp(v) underflows or all lie in the lower tail.
    if np.size(v) < _LONG_ARRAY or not (v.min() > -700 and v.max() > -1):
        return special.ndtri_exp(v)
    # Invert the smaller of p and 1 - p, and give the result the sign of log(2 p). The arrays are
    # reused, to save allocations.
    sign, tail = v + math.log(2), np.expm1(v)
    np.minimum(np.exp(v), np.negative(tail, out=tail), out=tail)
    return np.copysign(special.ndtri(tail, out=tail), sign, out=sign)
