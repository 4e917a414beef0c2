"""Risk measures, as integrals of the survival function.

Each is a column: its value, and then its derivative in each parameter.
"""

from functools import lru_cache
from typing import Any

from mpmath import mp

from symloss.verify.reference.distribution.accuracy import Outside
from symloss.verify.reference.distribution.integration import integrate
from symloss.verify.reference.distribution.law import Law, Point
from symloss.verify.reference.distribution.likelihood import Policy
from symloss.verify.reference.precision import Real, Truth, complement


def mean(law: Law, *, gradient: bool = False) -> Truth:
    return proportional_hazard(law, p=mp.one, gradient=gradient)


def trimmed_mean(law: Law, *, a: Real, b: Real, gradient: bool = False) -> Truth:
    total = _winsorized(law, a, b)
    for share, level in ((a, a), (b, complement(b))):
        if share:
            total -= _quantile(law, law.at_level(level)) * share
    return _result(law, total / (1 - a - b), gradient)


def winsorized_mean(law: Law, *, a: Real, b: Real, gradient: bool = False) -> Truth:
    return _result(law, _winsorized(law, a, b), gradient)


def value_at_risk(law: Law, *, p: Real, gradient: bool = False) -> Truth:
    if not 0 <= p < 1:
        raise Outside
    return _result(law, _quantile(law, law.at_level(p)), gradient)


def tail_value_at_risk(law: Law, *, p: Real, gradient: bool = False) -> Truth:
    return trimmed_mean(law, a=p, b=0, gradient=gradient)


def proportional_hazard(law: Law, *, p: Real, gradient: bool = False) -> Truth:
    if not 0 < p <= 1:
        raise Outside
    return _result(law, _fixed(law, law.formula.lower) + _layer(law, -mp.inf, mp.inf, p), gradient)


def limited_mean(law: Law, *, w: Real, gradient: bool = False) -> Truth:
    layer = _layer(law, -mp.inf, law.at_loss(w).z)
    return _result(law, _fixed(law, min(w, law.formula.lower)) + layer, gradient)


def lev(law: Law, *, coinsurance: Real = 1, gradient: bool = False, **terms: Any) -> Truth:
    policy = Policy(law, **terms)
    if not 0 < coinsurance <= 1:
        raise Outside
    certain = max(min(policy.limit, law.formula.lower) - policy.deductible, 0)
    layer = (_fixed(law, certain) + _layer(law, policy.floor.z, policy.cap.z)) / policy.cut.sf
    if mp.isfinite(layer[0]):
        layer += mp.matrix([0, *policy.cut.moves]) * (layer[0] / policy.cut.sf)
    return _result(law, layer * coinsurance, gradient)


def _fixed(law: Law, amount: Real) -> Any:
    return mp.matrix([amount, *[0] * law.count])


def _quantile(law: Law, point: Point) -> Any:
    rate = point.pdf and -law.formula.stretch(point.z) / point.pdf
    return mp.matrix([law.formula.loss(point.z), *(rate * move for move in point.moves)])


def _winsorized(law: Law, a: Real, b: Real) -> Any:
    if not (a >= 0 and b >= 0 and a + b < 1):
        raise Outside
    low, high = law.at_level(a), law.at_level(complement(b))
    first, last = _quantile(law, low), _quantile(law, high)
    # Both ends of the layer move with the parameters, at the heights 1 - a and b.
    ends = first * a + last * b if b else first * a
    ends[0] = first[0]
    return ends + _layer(law, low.z, high.z)


def _layer(law: Law, lower: Real, upper: Real, power: Real = 1) -> Any:
    """The integral of S^power dw between two values of z."""
    middle = min(max(law.ladder.centre, lower), upper)
    total = _fixed(law, 0)
    if lower < middle:
        total[0] = law.formula.loss(middle) - law.formula.loss(lower)
        total += _half(law, lower, middle, power, 1)
    return total + _half(law, middle, upper, power, 0) if middle < upper else total


@lru_cache(maxsize=32)
def _half(law: Law, lower: Real, upper: Real, power: Real, less: int) -> Any:
    """That of S^power - `less`. Below the centre, taking 1 away makes it fall with the cdf."""

    def integrands(z: Real) -> list[Real]:
        point, stretch = law.at(z), law.formula.stretch(z)
        if power == 1:
            height, rate = point.sf - less, -stretch
        else:
            height = mp.expm1(power * mp.log1p(-point.cdf)) if less else (+point.sf) ** power
            rate = -stretch * power * (height + less) / point.sf
        return [height * stretch, *(rate * move for move in point.moves)]

    return mp.matrix(integrate(law.ladder, integrands, lower, upper).integrals)


def _result(law: Law, measure: Any, gradient: bool) -> Truth:
    value, *derivatives = measure
    if not gradient:
        return Truth.of(value, min(law.formula.lower, 0))
    if mp.isinf(value):
        raise Outside
    return Truth.each(derivatives, (value / unit for unit in law.formula.units))
