"""Risk measures, as quantiles and as integrals of the survival function S.

A *layer* is the part of the loss between two amounts, such as a deductible and a limit. Its mean is
the integral of S over that layer, and its gradient in the parameters is the integral of the
gradient of S. Below the centre of the law S is near 1. So the width of that part of the layer is
taken as it is, and only S - 1 is integrated, which falls with the cdf.

Each function returns a column (an mpmath matrix): the measure, and then its derivative in each
parameter. A measure that diverges is infinite.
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
    ends[0] = _centre_within(law, first[0], law.axis.loss(high.u))
    return ends + _about_centre(law, low.u, high.u)


def value_at_risk(law: TabulatedLaw, *, p: Real) -> Column:
    if not 0 <= p < 1:
        raise OutsideDomain
    return _quantile(law, law.at_level(p))


def tail_value_at_risk(law: TabulatedLaw, *, p: Real) -> Column:
    return trimmed_mean(law, a=p, b=0)


def proportional_hazard(law: TabulatedLaw, *, p: Real) -> Column:
    if not 0 < p <= 1:
        raise OutsideDomain
    centre = _centre_within(law, -mp.inf, mp.inf)
    return _constant(law, centre) + _about_centre(law, -mp.inf, mp.inf, p)


def limited_mean(law: TabulatedLaw, *, w: Real) -> Column:
    return _constant(law, _centre_within(law, -mp.inf, w)) + _up_to_loss(law, -mp.inf, w)


def lev(law: TabulatedLaw, *, coinsurance: Real = 1, **terms: Any) -> Column:
    """The expected payment. `terms` are those of a Policy."""
    if not 0 < coinsurance <= 1:
        raise OutsideDomain
    policy = Policy(law, **terms)
    below_centre = _centre_within(law, policy.deductible, policy.limit) - policy.deductible
    kept = policy.truncation.sf
    payment = (_constant(law, below_centre) + _up_to_loss(law, policy.floor.u, policy.limit)) / kept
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


def _centre_within(law: TabulatedLaw, low: Real, high: Real) -> Real:
    """The loss between `low` and `high` that is nearest to the centre of the law."""
    return min(max(law.axis.loss(law.knots.centre), low), high)


def _up_to_loss(law: TabulatedLaw, lower: Real, limit: Real) -> Column:
    """`_about_centre` from the position `lower` to the loss `limit`."""
    total = _about_centre(law, lower, law.at_loss(limit).u)
    if mp.isinf(total[0]) and mp.isfinite(limit):
        # The limit is beyond the last knot, and was taken for infinity.
        raise law.knots.out_of_reach(1)
    return total


def _about_centre(law: TabulatedLaw, lower: Real, upper: Real, power: Real = 1) -> Column:
    """Between two positions: the integral of S^power dw, less the width below the centre."""
    middle = min(max(law.knots.centre, lower), upper)
    total = _constant(law, 0)
    if lower < middle:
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
