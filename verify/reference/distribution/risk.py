"""Risk measures, as quantiles and as integrals of the survival function S.

The mean of a layer of the loss is the integral of S over that layer, and its gradient in the
parameters is the integral of the gradient of S. Each function returns a column (an mpmath matrix):
the measure, and then its derivative in each parameter. A measure that diverges is infinite.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from mpmath import mp

from symloss.verify.reference.distribution.law import Point, TabulatedLaw
from symloss.verify.reference.distribution.policy import Policy
from symloss.verify.reference.distribution.quadrature import Integrator
from symloss.verify.reference.precision import OutsideDomain, Real, complement

Column = Any


def mean(law: TabulatedLaw) -> Column:
    return proportional_hazard(law, p=mp.one)


def trimmed_mean(law: TabulatedLaw, *, a: Real, b: Real) -> Column:
    total = winsorized_mean(law, a=a, b=b)
    for share, level in ((a, a), (b, complement(b))):
        if share:
            total -= _quantile(law, law.at_level(level)) * share
    return total / (1 - a - b)


def winsorized_mean(law: TabulatedLaw, *, a: Real, b: Real) -> Column:
    """The quantile at a, plus the mean of the layer from there to the quantile at 1 - b."""
    if not (a >= 0 and b >= 0 and a + b < 1):
        raise OutsideDomain
    low, high = law.at_level(a), law.at_level(complement(b))
    first = _quantile(law, low)
    # Both ends of the layer move with the parameters, where S is 1 - a and b.
    ends = first * a + _quantile(law, high) * b if b else first * a
    ends[0] = first[0]
    return ends + _layer(law, low.u, high.u)


def value_at_risk(law: TabulatedLaw, *, p: Real) -> Column:
    if not 0 <= p < 1:
        raise OutsideDomain
    return _quantile(law, law.at_level(p))


def tail_value_at_risk(law: TabulatedLaw, *, p: Real) -> Column:
    return trimmed_mean(law, a=p, b=0)


def proportional_hazard(law: TabulatedLaw, *, p: Real) -> Column:
    if not 0 < p <= 1:
        raise OutsideDomain
    return _constant(law, law.axis.lower) + _layer(law, -mp.inf, mp.inf, p)


def limited_mean(law: TabulatedLaw, *, w: Real) -> Column:
    layer = _layer(law, -mp.inf, law.at_loss(w).u)
    return _constant(law, min(w, law.axis.lower)) + layer


def lev(law: TabulatedLaw, *, coinsurance: Real = 1, **terms: Any) -> Column:
    """The expected payment. `terms` are those of a Policy."""
    if not 0 < coinsurance <= 1:
        raise OutsideDomain
    policy = Policy(law, **terms)
    # The part of the layer that lies below the support is always paid.
    certain = max(min(policy.limit, law.axis.lower) - policy.deductible, 0)
    kept = policy.truncation.sf
    payment = (_constant(law, certain) + _layer(law, policy.floor.u, policy.cap.u)) / kept
    if mp.isfinite(payment[0]):
        # The quotient rule, since the divisor moves with the parameters too.
        payment += mp.matrix([0, *policy.truncation.cdf_gradient]) * (payment[0] / kept)
    return payment * coinsurance


MEASURES: tuple[Callable[..., Column], ...] = (
    mean,
    trimmed_mean,
    winsorized_mean,
    value_at_risk,
    tail_value_at_risk,
    proportional_hazard,
    limited_mean,
    lev,
)


def _constant(law: TabulatedLaw, amount: Real) -> Column:
    column = mp.matrix(law.parameter_count + 1, 1)
    column[0] = amount
    return column


def _quantile(law: TabulatedLaw, point: Point) -> Column:
    """The loss at `point`, as it moves when its level is held, by implicit differentiation."""
    factor = -law.axis.derivative(point.u) / point.pdf if point.pdf else mp.zero
    return mp.matrix([law.axis.loss(point.u), *(factor * x for x in point.cdf_gradient)])


def _layer(law: TabulatedLaw, lower: Real, upper: Real, power: Real = 1) -> Column:
    """The integral of S^power dw between two positions."""
    middle = min(max(law.knots.centre, lower), upper)
    total = _constant(law, 0)
    if lower < middle:
        # Below the centre S^power - 1 is integrated, because that falls with the cdf.
        total[0] = law.axis.loss(middle) - law.axis.loss(lower)
        total += _integral(law, lower, middle, power, less_one=True)
    if middle < upper:
        total += _integral(law, middle, upper, power, less_one=False)
    return total


@lru_cache(maxsize=32)
def _integral(law: TabulatedLaw, lower: Real, upper: Real, power: Real, less_one: bool) -> Column:
    return mp.matrix(_integrator(law, power, less_one).over(lower, upper).values)


@lru_cache(maxsize=16)
def _integrator(law: TabulatedLaw, power: Real, less_one: bool) -> Integrator:
    """Integrates S^power dw, or with `less_one` (S^power - 1) dw, and its gradient."""

    def integrands(u: Real) -> list[Real]:
        point, dw_du = law.at(u), law.axis.derivative(u)
        if power == 1:
            value, factor = -point.cdf if less_one else point.sf, -dw_du
        else:
            powered = mp.exp(power * law.log_sf(u))
            value = powered - 1 if less_one else powered
            factor = -dw_du * power * powered / point.sf
        return [value * dw_du, *(factor * x for x in point.cdf_gradient)]

    return Integrator(law.table, integrands)
