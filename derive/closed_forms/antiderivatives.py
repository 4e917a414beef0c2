"""The integral of one term: over all its range by beta and gamma functions, or between two ends.

y runs from 0 to the top, which is 1 or infinity. A power of a logarithm comes from differentiating
in an exponent, or is taken off by parts.
"""

from collections.abc import Iterator
from functools import cache
from typing import TypeAlias

import sympy as sp

from symloss.derive.closed_forms.terms import (
    HIGHEST_DEGREE,
    ZERO,
    NoClosedForm,
    Shape,
    Terms,
    added,
    product,
    y,
)
from symloss.derive.tools.normal import NormalCdf

# A primitive is a column: its formula, and its finite parts at 0 and at the top, or NaN. The
# parts that grow without bound cancel wherever the integral exists.
Primitive: TypeAlias = sp.ImmutableMatrix
ONE = sp.S.One
_GENERAL = (*sp.symbols("p q", cls=sp.Dummy), *sp.symbols("r s", cls=sp.Dummy, positive=True))


def top_of(side: int) -> sp.Expr:
    return ONE if side < 0 else sp.oo


def must_be_positive(shape: Shape, side: int, ends: tuple[sp.Expr, sp.Expr]) -> Iterator[sp.Expr]:
    """What makes the integral converge at those of `ends` that are 0 or the top."""
    yield from [shape.rate] * (sp.oo in ends and shape.rate != 0)
    for end in ends:
        if end in (0, top_of(side)) and (order := _order(shape, end)) is not None:
            yield order - 1 if end == sp.oo else order + 1


def integral(shape: Shape, side: int, ends: tuple[sp.Expr, sp.Expr]) -> sp.Expr:
    # Toward infinity, a positive rate is among the conditions.
    decays = shape.rate * (1 - int(sp.oo in ends)), shape.inverse_rate, shape.curvature
    if any(one and not (one.is_positive and side > 0) for one in decays) or not all(
        count.is_Integer and count >= 0 for count in (shape.logs, shape.other_logs)
    ):
        raise NoClosedForm
    rows = {ZERO: 1, top_of(side): 2}
    singular = [end for end in ends if end in rows]
    if len(singular) == 2 and not (shape.inverse_rate and (2 * shape.power).is_odd):
        return _complete(shape, side) * (1 if ends[0] == 0 else -1)
    found = _primitive(shape, side, singular[0] if singular else None)
    start, stop = (found[rows[end]] if end in rows else found[0].xreplace({y: end}) for end in ends)
    if (value := stop - start).has(sp.nan, sp.zoo):
        raise NoClosedForm
    return value


def _order(shape: Shape, end: sp.Expr) -> sp.Expr | None:
    """The power of the distance, or of 1 / y, at which it vanishes there. None if faster."""
    if shape.curvature or (shape.rate if end == sp.oo else shape.inverse_rate):
        return None
    if end == sp.oo:
        return -shape.power - shape.other
    return shape.power + shape.other_logs if end == 0 else shape.other + shape.logs


def _complete(shape: Shape, side: int) -> sp.Expr:
    p, q, first, second = _GENERAL
    if shape.has_only("power", "other", "logs", "other_logs"):
        other = q if side < 0 else 1 - p - q
        value, given = sp.gamma(p) * sp.gamma(other) / sp.gamma(p + other), {q: shape.other + 1}
    elif shape.has_only("power", "rate", "logs"):
        value, given = sp.gamma(p) / first**p, {first: shape.rate}
    elif shape.has_only("power", "curvature", "logs"):
        value, given = sp.sqrt(sp.pi / first) * sp.exp(p**2 / (4 * first)), {first: shape.curvature}
    elif shape.has_only("power", "rate", "inverse_rate") and shape.rate:
        value = 2 * (second / first) ** (p / 2) * sp.besselk(p, 2 * sp.sqrt(first * second))
        given = {first: shape.rate, second: shape.inverse_rate}
    else:
        raise NoClosedForm
    factor = _relative_slope(value, shape.logs, shape.other_logs)
    value = sp.Mul(*(one.xreplace(given | {p: shape.power + 1}) for one in (value, factor)))
    if value.has(sp.nan, sp.zoo):
        raise NoClosedForm
    return value


@cache
def _relative_slope(value: sp.Expr, m: int, n: int) -> sp.Expr:
    """Its derivative of order m in p and n in q, over itself."""
    if m == n == 0:
        return ONE
    by = _GENERAL[0 if m else 1]
    before = _relative_slope(value, m - 1, n) if m else _relative_slope(value, m, n - 1)
    return before * sp.Add(*(sp.log(one).diff(by) for one in value.args)) + before.diff(by)


@cache
def _primitive(shape: Shape, side: int, start: sp.Expr | None) -> Primitive:
    """`start` is the end at which it had best be 0, if the integral has such an end."""
    if any(one.is_Integer and abs(one) > HIGHEST_DEGREE for one in (shape.power, shape.other)):
        raise NoClosedForm
    if shape.curvature:
        return _normal(shape, start)
    if shape.inverse_rate:
        return _inverse_normal(shape, start)
    if parts := _split(shape, side):
        return _sum(parts, side, start)
    if shape.logs or shape.other_logs:
        return _with_logs(shape, side, start)
    if elementary := _elementary(shape, side):
        return _as_primitive(elementary, side)
    return _incomplete_gamma(shape, start) if shape.rate else _incomplete_beta(shape, side, start)


def _sum(terms: Terms, side: int, start: sp.Expr | None) -> Primitive:
    parts = (coefficient * _primitive(shape, side, start) for shape, coefficient in terms.items())
    return sum(parts, Primitive([0, 0, 0]))


def _as_primitive(terms: Terms, side: int) -> Primitive:
    def finite_part(shape: Shape, end: sp.Expr) -> sp.Expr:
        order = _order(shape, end)
        if order is None or not order.is_Integer or order > 0:
            return ZERO
        if order < 0:
            return ZERO if shape.has_only("other" if end == 1 else "power") else sp.nan
        growing = shape.logs * (end != 1) + shape.other_logs * (end != 0)
        return ZERO if growing else sp.S(side) ** shape.other_logs * (-ONE) ** shape.logs

    parts = (
        c * Primitive([one.formula(side), finite_part(one, ZERO), finite_part(one, top_of(side))])
        for one, c in terms.items()
    )
    return sum(parts, Primitive([0, 0, 0]))


def _split(shape: Shape, side: int) -> Terms | None:
    """Partial fractions, one step: a whole power of y or of 1 + side y comes nearer to 0."""
    power, other, sign = shape.power, shape.other, sp.S(side)
    if other.is_Integer and other > 0:
        return {shape.times(other=-1): ONE, shape.times(power=1, other=-1): sign}
    if other and power.is_Integer and power > 0 and not shape.rate:
        return {shape.times(power=-1, other=1): sign, shape.times(power=-1): -sign}
    if other.is_Integer and other < 0 and power.is_Integer and power < 0:
        return {shape.times(other=1): ONE, shape.times(power=1): -sign}
    return None


def _elementary(shape: Shape, side: int) -> Terms | None:
    """A primitive of a term without logs, if it is made of such terms itself."""
    power, other, sign = shape.power, shape.other, sp.S(side)
    if shape.has_only("power"):
        return {Shape(logs=ONE): ONE} if power == -1 else {shape.times(power=1): 1 / (power + 1)}
    if shape.has_only("other"):
        if other == -1:
            return {Shape(other_logs=ONE): sign}
        return {shape.times(other=1): sign / (other + 1)}
    if shape.has_only("power", "other") and sp.expand(power + other) == -2:
        return {shape.times(power=1, other=1): 1 / (power + 1)}
    if shape.has_only("power", "rate") and power.is_Integer and power >= 0:
        shares = (-sp.ff(power, j) / shape.rate ** (j + 1) for j in range(power + 1))
        return {shape.times(power=-j): share for j, share in enumerate(shares)}
    return None


def _with_logs(shape: Shape, side: int, start: sp.Expr | None) -> Primitive:
    m, n = shape.logs, shape.other_logs
    bare, logs = shape._replace(logs=ZERO, other_logs=ZERO), Shape(logs=m, other_logs=n)
    if bare == Shape(power=-ONE):
        if n == 1:
            return _polylogarithms(m, side)
        if n == 0:
            return _as_primitive({logs.times(logs=1): 1 / (m + 1)}, side)
    elif bare == Shape(other=-ONE) and n:
        if m == 0:
            return _as_primitive({logs.times(other_logs=1): side / (n + 1)}, side)
    elif outer := _elementary(bare, side):
        slope = [
            (logs.times(power=-1, logs=-1), m),
            (logs.times(other=-1, other_logs=-1), side * n),
        ]
        edges = _as_primitive(product(outer, {logs: ONE}), side)
        return edges - _sum(product(outer, added(slope)), side, start)
    raise NoClosedForm


def _polylogarithms(m: sp.Integer, side: int) -> Primitive:
    """Of log(y)^m log(1 + side y) / y."""
    shares = [-((-1) ** j) * sp.ff(m, j) for j in range(m + 1)]
    terms = (c * sp.log(y) ** (m - j) * sp.polylog(2 + j, -side * y) for j, c in enumerate(shares))
    last = sp.zeta(m + 2) if side < 0 else (1 + (-1) ** m) * sp.polylog(m + 2, -1)
    return Primitive([sp.Add(*terms), 0, shares[-1] * last])


def _incomplete_gamma(shape: Shape, start: sp.Expr | None) -> Primitive:
    if not shape.has_only("power", "rate"):
        raise NoClosedForm
    p, rate = shape.power + 1, shape.rate
    if start == 0 and not p.is_nonpositive:
        return Primitive([sp.lowergamma(p, rate * y), 0, sp.gamma(p)]) / rate**p
    whole = -sp.EulerGamma - sp.log(rate) if p == 0 else sp.gamma(p)
    return -Primitive([sp.uppergamma(p, rate * y), whole, 0]) / rate**p


def _incomplete_beta(shape: Shape, side: int, start: sp.Expr | None) -> Primitive:
    p = shape.power + 1
    q = shape.other + 1 if side < 0 else sp.expand(-p - shape.other)
    below, above = (y, 1 - y) if side < 0 else (y / (1 + y), 1 / (1 + y))
    whole = sp.gamma(p) * sp.gamma(q) / sp.gamma(p + q)
    from_the_top = q.is_positive and not p.is_positive if start is None else start != 0
    if not q.is_nonpositive and (from_the_top or p.is_nonpositive):
        return -Primitive([sp.betainc(q, p, 0, above), whole, 0])
    if p.is_nonpositive:
        raise NoClosedForm
    return Primitive([sp.betainc(p, q, 0, below), 0, whole])


def _rising(point: sp.Expr, start: sp.Expr | None) -> Primitive:
    """The normal cdf at a point that rises through the whole line."""
    return Primitive([-NormalCdf(-point), -1, 0] if start == sp.oo else [NormalCdf(point), 0, 1])


def _normal(shape: Shape, start: sp.Expr | None) -> Primitive:
    """In log(y) it is a partial moment of a normal law, which follows from the two before it."""
    if not shape.has_only("power", "curvature", "logs"):
        raise NoClosedForm
    p, m, precision = shape.power + 1, shape.logs, 2 * shape.curvature
    if m == 0:
        point = sp.sqrt(precision) * (sp.log(y) - p / precision)
        return _complete(shape, 1) * _rising(point, start)
    lower = added([(shape.times(logs=-1), p), (shape.times(logs=-2), m - 1)])
    edges = _as_primitive({shape.times(power=1, logs=-1): ONE}, 1)
    return (_sum(lower, 1, start) - edges) / precision


def _inverse_normal(shape: Shape, start: sp.Expr | None) -> Primitive:
    """At the powers -1/2 and -3/2 it is two normal cdfs; other half-integers follow by parts."""
    p, far, near = shape.power + 1, shape.rate, shape.inverse_rate
    if not (shape.has_only("power", "rate", "inverse_rate") and far and (2 * p).is_Integer):
        raise NoClosedForm
    if abs(2 * p) == 1:
        rise, fall, root = sp.sqrt(2 * far * y), sp.sqrt(2 * near / y), sp.sqrt(far * near)
        first = sp.exp(-2 * root) * _rising(rise - fall, start)
        second = sp.exp(2 * root) * Primitive([NormalCdf(-rise - fall), 0, 0])
        return sp.sqrt(sp.pi / (far if p > 0 else near)) * (first - 2 * p * second)
    if p.is_Integer or abs(p) > HIGHEST_DEGREE:
        raise NoClosedForm
    # The derivative of the term beside it, times y, holds this one and two that are nearer.
    step = -sp.sign(p)
    middle = shape.times(power=step)
    slope = {middle: p + step, middle.times(power=1): -far, middle.times(power=-1): near}
    own = slope.pop(shape)
    return (_as_primitive({middle.times(power=1): ONE}, 1) - _sum(slope, 1, start)) / own
