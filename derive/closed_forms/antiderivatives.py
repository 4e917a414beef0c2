"""Integrates one standard term of terms.py, over its whole range or between two ends.

y runs from 0 to the "top", which is 1 if `sign` is -1 and otherwise infinity, and v = 1 + sign y.

Over the whole range the integral is a beta, gamma, normal or Bessel one. A power of a logarithm in
it comes from differentiating under the integral sign, in an exponent.

Between other ends an antiderivative is needed. Partial fractions and integration by parts reduce a
term to elementary ones, incomplete beta and gamma functions, polylogarithms and the normal cdf.
"""

from collections.abc import Iterator
from functools import cache
from typing import TypeAlias

import sympy as sp

from symloss.derive.closed_forms.domain import Range
from symloss.derive.closed_forms.terms import (
    HIGHEST_DEGREE,
    ONE,
    ZERO,
    NoClosedForm,
    Shape,
    Terms,
    collected,
    product,
    y,
)
from symloss.derive.tools.normal import NormalCdf

# A column of three entries, so that antiderivatives can be added and scaled: the formula in y, its
# finite part at 0, and its finite part at the top. A finite part is the limit less any terms that
# grow without bound, which cancel wherever the integral exists. It is NaN if it is not known.
Antiderivative: TypeAlias = sp.ImmutableMatrix
FORMULA, AT_ZERO, AT_TOP = range(3)

# A complete integral is differentiated in general exponents, and their values are put in last.
_p, _q = sp.symbols("p q", cls=sp.Dummy)
_r, _s = sp.symbols("r s", cls=sp.Dummy, positive=True)


def top_of(sign: int) -> sp.Expr:
    return ONE if sign < 0 else sp.oo


def must_be_positive(shape: Shape, sign: int, ends: Range) -> Iterator[sp.Expr]:
    """Yield what must be positive for the integral to converge at an end that is 0 or the top."""
    if sp.oo in ends and shape.rate != 0:
        yield shape.rate
    for end in ends:
        if end in (0, top_of(sign)) and (order := _order_of_vanishing(shape, end)) is not None:
            yield order - 1 if end == sp.oo else order + 1


def integral(shape: Shape, sign: int, ends: Range) -> sp.Expr:
    """Return the integral of a shape from ends[0] to ends[1], assuming that it converges."""
    _require_integrable(shape, sign, ends)
    entry_at = {ZERO: AT_ZERO, top_of(sign): AT_TOP}
    outer_ends = [end for end in ends if end in entry_at]
    # At a half-integer order the Bessel function is elementary, as the antiderivative shows.
    is_elementary_bessel = shape.inverse_rate and (2 * shape.power).is_odd
    if len(outer_ends) == 2 and not is_elementary_bessel:
        return _complete(shape, sign) * (1 if ends[0] == 0 else -1)
    found = _antiderivative(shape, sign, outer_ends[0] if outer_ends else None)
    start, stop = (
        found[entry_at[end]] if end in entry_at else found[FORMULA].xreplace({y: end})
        for end in ends
    )
    return _defined(stop - start)


def _require_integrable(shape: Shape, sign: int, ends: Range) -> None:
    """Raise NoClosedForm unless the exponential factors decay and the logs have whole powers."""
    decay_rates = [shape.inverse_rate, shape.curvature]
    if sp.oo not in ends:  # Toward infinity, a positive rate is among the conditions instead.
        decay_rates.append(shape.rate)
    if any(rate and not (rate.is_positive and sign > 0) for rate in decay_rates):
        raise NoClosedForm
    if not all(count.is_Integer and count >= 0 for count in (shape.logs, shape.v_logs)):
        raise NoClosedForm


def _defined(value: sp.Expr) -> sp.Expr:
    if value.has(sp.nan, sp.zoo):
        raise NoClosedForm
    return value


def _order_of_vanishing(shape: Shape, end: sp.Expr) -> sp.Expr | None:
    """Return the power of the distance from `end`, or of 1 / y, as which the shape behaves there.

    It is None if the shape falls faster than any power.
    """
    if shape.curvature or (shape.rate if end == sp.oo else shape.inverse_rate):
        return None
    if end == sp.oo:
        return -shape.power - shape.v_power
    # log(v) behaves as y near 0, and log(y) as v near 1.
    return shape.power + shape.v_logs if end == 0 else shape.v_power + shape.logs


def _complete(shape: Shape, sign: int) -> sp.Expr:
    """Return the integral from 0 to the top. Its integrand is y^(p - 1) times another factor."""
    if shape.has_only("power", "v_power", "logs", "v_logs"):  # v^(q - 1): a beta function
        second = _q if sign < 0 else 1 - _p - _q
        value = sp.gamma(_p) * sp.gamma(second) / sp.gamma(_p + second)
        given = {_q: shape.v_power + 1}
    elif shape.has_only("power", "rate", "logs"):  # exp(-r y): a gamma function
        value = sp.gamma(_p) / _r**_p
        given = {_r: shape.rate}
    elif shape.has_only("power", "curvature", "logs"):  # exp(-r log(y)^2): a normal integral
        value = sp.sqrt(sp.pi / _r) * sp.exp(_p**2 / (4 * _r))
        given = {_r: shape.curvature}
    elif shape.has_only("power", "rate", "inverse_rate") and shape.rate:  # exp(-r y - s / y)
        value = 2 * (_s / _r) ** (_p / 2) * sp.besselk(_p, 2 * sp.sqrt(_r * _s))
        given = {_r: shape.rate, _s: shape.inverse_rate}
    else:
        raise NoClosedForm
    given[_p] = shape.power + 1
    for_the_logs = _relative_derivative(value, shape.logs, shape.v_logs)
    return _defined(value.xreplace(given) * for_the_logs.xreplace(given))


@cache
def _relative_derivative(value: sp.Expr, m: int, n: int) -> sp.Expr:
    """Return the derivative of the product `value`, of order m in p and n in q, over `value`."""
    if m == n == 0:
        return ONE
    if m:
        variable, lower_order = _p, _relative_derivative(value, m - 1, n)
    else:
        variable, lower_order = _q, _relative_derivative(value, m, n - 1)
    log_derivative = sp.Add(*(sp.log(factor).diff(variable) for factor in value.args))
    return lower_order * log_derivative + lower_order.diff(variable)


@cache
def _antiderivative(shape: Shape, sign: int, anchor: sp.Expr | None) -> Antiderivative:
    """Return an antiderivative. Where there is a choice, it is 0 at `anchor`: 0 or the top."""
    if any(power.is_Integer and abs(power) > HIGHEST_DEGREE for power in shape[:2]):
        raise NoClosedForm
    if shape.curvature:
        return _normal(shape, anchor)
    if shape.inverse_rate:
        return _inverse_gaussian(shape, anchor)
    if parts := _partial_fractions(shape, sign):
        return _antiderivative_of_sum(parts, sign, anchor)
    if shape.logs or shape.v_logs:
        return _with_logs(shape, sign, anchor)
    if elementary := _elementary(shape, sign):
        return _with_finite_parts(elementary, sign)
    if shape.rate:
        return _incomplete_gamma(shape, anchor)
    return _incomplete_beta(shape, sign, anchor)


def _antiderivative_of_sum(terms: Terms, sign: int, anchor: sp.Expr | None) -> Antiderivative:
    total = Antiderivative([0, 0, 0])
    for shape, coefficient in terms.items():
        total += coefficient * _antiderivative(shape, sign, anchor)
    return total


def _with_finite_parts(terms: Terms, sign: int) -> Antiderivative:
    """Turn terms that are themselves an antiderivative into a column with its finite parts."""
    total = Antiderivative([0, 0, 0])
    for shape, coefficient in terms.items():
        finite_parts = [_finite_part(shape, sign, end) for end in (ZERO, top_of(sign))]
        total += coefficient * Antiderivative([shape.formula(sign), *finite_parts])
    return total


def _finite_part(shape: Shape, sign: int, end: sp.Expr) -> sp.Expr:
    order = _order_of_vanishing(shape, end)
    if order is None or not order.is_Integer or order > 0:
        return ZERO
    if order < 0:  # A pure pole has no constant term. That of any other would need its series.
        return ZERO if shape.has_only("v_power" if end == 1 else "power") else sp.nan
    has_growing_log = (shape.logs and end != 1) or (shape.v_logs and end != 0)
    return ZERO if has_growing_log else sp.S(sign) ** shape.v_logs * (-ONE) ** shape.logs


def _partial_fractions(shape: Shape, sign: int) -> Terms | None:
    """Use v = 1 + sign y once, to bring a whole power of y or of v nearer to 0, if that can be."""
    power, v_power, slope = shape.power, shape.v_power, sp.S(sign)
    if v_power.is_Integer and v_power > 0:
        return {shape.times(v_power=-1): ONE, shape.times(power=1, v_power=-1): slope}
    if v_power and power.is_Integer and power > 0 and not shape.rate:
        return {shape.times(power=-1, v_power=1): slope, shape.times(power=-1): -slope}
    if v_power.is_Integer and v_power < 0 and power.is_Integer and power < 0:
        return {shape.times(v_power=1): ONE, shape.times(power=1): -slope}
    return None


def _elementary(shape: Shape, sign: int) -> Terms | None:
    """Return the antiderivative of a shape without logs, if it is a sum of standard terms."""
    power, v_power, slope = shape.power, shape.v_power, sp.S(sign)
    if shape.has_only("power"):
        return {Shape(logs=ONE): ONE} if power == -1 else {shape.times(power=1): 1 / (power + 1)}
    if shape.has_only("v_power"):
        if v_power == -1:
            return {Shape(v_logs=ONE): slope}
        return {shape.times(v_power=1): slope / (v_power + 1)}
    if shape.has_only("power", "v_power") and sp.expand(power + v_power) == -2:
        return {shape.times(power=1, v_power=1): 1 / (power + 1)}  # a power of y / v
    if shape.has_only("power", "rate") and power.is_Integer and power >= 0:
        return {
            shape.times(power=-j): -sp.ff(power, j) / shape.rate ** (j + 1)
            for j in range(power + 1)
        }
    return None


def _with_logs(shape: Shape, sign: int, anchor: sp.Expr | None) -> Antiderivative:
    """Integrate g(y) log(y)^m log(v)^n: directly if g is 1 / y or 1 / v, and otherwise by parts."""
    m, n = shape.logs, shape.v_logs
    g, logs = shape._replace(logs=ZERO, v_logs=ZERO), Shape(logs=m, v_logs=n)
    if g == Shape(power=-ONE):
        if n == 1:
            return _polylogarithms(m, sign)
        if n == 0:
            return _with_finite_parts({logs.times(logs=1): 1 / (m + 1)}, sign)
    elif g == Shape(v_power=-ONE) and n:
        if m == 0:
            return _with_finite_parts({logs.times(v_logs=1): sign / (n + 1)}, sign)
    elif integrated := _elementary(g, sign):
        slope_of_logs = collected(
            [(logs.times(power=-1, logs=-1), m), (logs.times(v_power=-1, v_logs=-1), sign * n)]
        )
        boundary = _with_finite_parts(product(integrated, {logs: ONE}), sign)
        return boundary - _antiderivative_of_sum(product(integrated, slope_of_logs), sign, anchor)
    raise NoClosedForm


def _polylogarithms(m: sp.Integer, sign: int) -> Antiderivative:
    """Integrate log(y)^m log(v) / y, by parts m times."""
    coefficients = [-((-1) ** j) * sp.ff(m, j) for j in range(m + 1)]
    terms = (
        coefficient * sp.log(y) ** (m - j) * sp.polylog(2 + j, -sign * y)
        for j, coefficient in enumerate(coefficients)
    )
    last_at_top = sp.zeta(m + 2) if sign < 0 else (1 + (-1) ** m) * sp.polylog(m + 2, -1)
    return Antiderivative([sp.Add(*terms), 0, coefficients[-1] * last_at_top])


def _incomplete_gamma(shape: Shape, anchor: sp.Expr | None) -> Antiderivative:
    """Integrate y^(p - 1) exp(-rate y)."""
    if not shape.has_only("power", "rate"):
        raise NoClosedForm
    p, rate = shape.power + 1, shape.rate
    if anchor == 0 and not p.is_nonpositive:
        return Antiderivative([sp.lowergamma(p, rate * y), 0, sp.gamma(p)]) / rate**p
    at_zero = -sp.EulerGamma - sp.log(rate) if p == 0 else sp.gamma(p)
    return -Antiderivative([sp.uppergamma(p, rate * y), at_zero, 0]) / rate**p


def _incomplete_beta(shape: Shape, sign: int, anchor: sp.Expr | None) -> Antiderivative:
    """Integrate a power of y times one of v, as t^(p - 1) (1 - t)^(q - 1) in t = y or y / v."""
    p = shape.power + 1
    q = shape.v_power + 1 if sign < 0 else sp.expand(-p - shape.v_power)
    t, complement = (y, 1 - y) if sign < 0 else (y / (1 + y), 1 / (1 + y))
    whole = sp.gamma(p) * sp.gamma(q) / sp.gamma(p + q)
    from_the_top = (q.is_positive and not p.is_positive) if anchor is None else anchor != 0
    if not q.is_nonpositive and (from_the_top or p.is_nonpositive):
        return -Antiderivative([sp.betainc(q, p, 0, complement), whole, 0])
    if p.is_nonpositive:
        raise NoClosedForm
    return Antiderivative([sp.betainc(p, q, 0, t), 0, whole])


def _normal_cdf(point: sp.Expr, anchor: sp.Expr | None) -> Antiderivative:
    """Return Phi(point), up to a constant, for a point that rises with y through the whole line."""
    if anchor == sp.oo:
        return Antiderivative([-NormalCdf(-point), -1, 0])
    return Antiderivative([NormalCdf(point), 0, 1])


def _normal(shape: Shape, anchor: sp.Expr | None) -> Antiderivative:
    """Integrate y^(p - 1) exp(-curvature log(y)^2) log(y)^m.

    In log(y) this is a partial moment of a normal law, which follows by parts from the two below.
    """
    if not shape.has_only("power", "curvature", "logs"):
        raise NoClosedForm
    p, m, precision = shape.power + 1, shape.logs, 2 * shape.curvature
    if m == 0:
        point = sp.sqrt(precision) * (sp.log(y) - p / precision)
        return _complete(shape, 1) * _normal_cdf(point, anchor)
    lower_moments = collected([(shape.times(logs=-1), p), (shape.times(logs=-2), m - 1)])
    boundary = _with_finite_parts({shape.times(power=1, logs=-1): ONE}, 1)
    return (_antiderivative_of_sum(lower_moments, 1, anchor) - boundary) / precision


def _inverse_gaussian(shape: Shape, anchor: sp.Expr | None) -> Antiderivative:
    """Integrate y^(p - 1) exp(-r y - s / y) for a half-integer p.

    At p = 1/2 and -1/2 the result is two normal cdfs. The others follow from those by parts.
    """
    p, r, s = shape.power + 1, shape.rate, shape.inverse_rate
    if not (shape.has_only("power", "rate", "inverse_rate") and r and (2 * p).is_Integer):
        raise NoClosedForm
    if abs(2 * p) == 1:
        rising, falling, root = sp.sqrt(2 * r * y), sp.sqrt(2 * s / y), sp.sqrt(r * s)
        first = sp.exp(-2 * root) * _normal_cdf(rising - falling, anchor)
        second = sp.exp(2 * root) * Antiderivative([NormalCdf(-rising - falling), 0, 0])
        return sp.sqrt(sp.pi / (r if p > 0 else s)) * (first - 2 * p * second)
    if p.is_Integer or abs(p) > HIGHEST_DEGREE:
        raise NoClosedForm
    # Take the neighbouring shape whose p is nearer to 0. The derivative of y times that neighbour
    # has three terms: this shape, and two whose p is nearer to 0.
    step = -sp.sign(p)
    neighbour = shape.times(power=step)
    derivative = {neighbour: p + step, neighbour.times(power=1): -r, neighbour.times(power=-1): s}
    coefficient = derivative.pop(shape)
    boundary = _with_finite_parts({neighbour.times(power=1): ONE}, 1)
    return (boundary - _antiderivative_of_sum(derivative, 1, anchor)) / coefficient
