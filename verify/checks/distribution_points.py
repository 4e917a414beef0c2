"""Where a Distribution's module is checked: small and large shapes, in cents and in millions.

Nothing says which parameter is a shape and which an amount or a rate. So each is first put at a
given distance from its bound. The check then finds, by trial, how each must change for the law to
stay the same in another unit of money, and applies that change.
"""

import math
from collections.abc import Callable, Sequence
from itertools import product
from random import Random
from typing import NamedTuple

from mpmath import mp

from symloss.verify.checks.calls import (
    Coverage,
    log_uniform,
    random_above_limit,
    random_proportions,
)
from symloss.verify.checks.tolerances import LEAST_KEPT
from symloss.verify.reference.distribution import DistributionReference
from symloss.verify.reference.distribution.formula import Formula
from symloss.verify.reference.distribution.knots import Knots

# The parameters, and then the known constants.
Values = tuple[float, ...]
Bounds = Sequence[tuple[float, float]]
# The value of a symbol after the unit of money has changed by a factor.
Scaling = Callable[[float, float], float]

# The change of unit that is tried, and how closely the law must then stay the same.
TRIAL_UNIT = 1.5
SAME_LAW = 1e-11


class Window(NamedTuple):
    """An estimator's proportions, and the share of the law that the deductible keeps.

    `censored` is the share of what the estimator leaves out that is censored too.
    """

    a: float
    b: float
    kept: float = 1.0
    censored: float = 0.0


class Setting(NamedTuple):
    """One law, with the settings of the estimators and of the risk measures that are tried."""

    values: Values
    windows: tuple[Window, ...]
    coverage: Coverage


class _Template(NamedTuple):
    """A setting for any law: each symbol's distance from its bound, and the unit of money."""

    distances: Values
    unit: float
    windows: tuple[Window, ...]
    coverage: Coverage


EDGES = (
    _Template(
        (2.3, 1.4, 1.9, 1.2),
        1e3,
        (Window(0.05, 0.1, 0.8, 0.5), Window(0.0, 0.0), Window(0.0, 0.05, LEAST_KEPT, 0.9)),
        Coverage(0.1, 0.2, 0.9, 0.7, 0.05, 0.8),
    ),
    _Template(
        (0.3, 0.45, 0.35, 0.5),
        1e-2,
        (Window(0.0, 0.1, 1.0, 0.9), Window(0.1, 0.2, LEAST_KEPT, 0.5), Window(0.05, 0.0, 0.5)),
        Coverage(0.0, 0.05, 0.99, 1.0, 0.1),
    ),
    _Template(
        (25.0, 8.5, 12.5, 6.5),
        1e6,
        (Window(0.25, 0.01, 1.0, 0.5), Window(0.0, 0.0, LEAST_KEPT), Window(0.15, 0.3, 1 - 1e-9)),
        Coverage(1e-9, 0.0, 0.3, 0.4, 0.0),
    ),
    _Template(
        (0.4, 9.5, 0.6, 4.5),
        1e6,
        (Window(1e-12, 1e-9, 1.0, 0.1), Window(0.1, 0.1, 0.1, 0.9)),
        Coverage(0.49, 0.49, 0.5, LEAST_KEPT, 1e-6, 0.75),
    ),
    _Template(
        (14.0, 0.55, 5.5, 0.7),
        1e-2,
        (Window(0.1, 0.22, 1.0, 0.5), Window(0.05, 0.05, LEAST_KEPT), Window(0.1, 0.1, 1e-5)),
        Coverage(0.2, 0.1, 0.75, 0.99, 0.9),
    ),
    # At whole numbers closed forms change, and moments just cease to exist.
    _Template(
        (1.0, 1.0, 2.0, 1.0),
        1.0,
        (Window(0.49, 0.49, 1.0, 0.99), Window(0.0, 0.25, 0.3, 0.5)),
        Coverage(0.05, 0.0, 1.0, 1.0, 0.0),
    ),
)


def _shape(value: float, unit: float) -> float:
    return value


def _amount(value: float, unit: float) -> float:
    return value * unit


def _rate(value: float, unit: float) -> float:
    return value / unit


def _variance(value: float, unit: float) -> float:
    return value * unit**2


def _log_amount(value: float, unit: float) -> float:
    return value + math.log(unit)


# What a symbol with these bounds may be. One with any other bounds is a shape.
SCALINGS: dict[tuple[float, float], tuple[Scaling, ...]] = {
    (0, math.inf): (_shape, _amount, _rate, _variance),
    (-math.inf, math.inf): (_shape, _amount, _log_amount),
}


def settings(distribution: DistributionReference, samples: int, seed: int) -> list[Setting]:
    """The fixed edges, and then `samples` that are drawn."""
    random = Random(seed)
    templates = [*EDGES, *(_random_template(random) for _ in range(samples))]
    found = []
    with mp.workdps(20):
        bounds = [(float(low), float(high)) for low, high in distribution.bounds()]
        ordinary = _values_at(distribution, bounds, EDGES[0].distances)
        scalings = _find_scalings(distribution, bounds, ordinary)
        for template in templates:
            pairs = zip(scalings, _values_at(distribution, bounds, template.distances), strict=True)
            values = tuple(float(f"{scaling(x, template.unit):.6g}") for scaling, x in pairs)
            found.append(Setting(values, template.windows, template.coverage))
    return found


def _random_template(random: Random) -> _Template:
    def window(kept: float) -> Window:
        a, b = random_proportions(random)
        return Window(a, b, kept, random.choice([0, random.randint(1, 99)]) / 100)

    distances = tuple(log_uniform(random, 0.3, 20) for _ in range(4))
    windows = window(1.0), window(log_uniform(random, LEAST_KEPT, 1))
    above_deductible = log_uniform(random, LEAST_KEPT, 1)
    above_limit = random_above_limit(random, above_deductible)
    a, b = random_proportions(random)
    coverage = Coverage(a, b, random.randint(25, 99) / 100, above_deductible, above_limit, 0.9)
    return _Template(distances, 10.0 ** random.randint(-2, 7), windows, coverage)


def _values_at(distribution: DistributionReference, bounds: Bounds, distances: Values) -> Values:
    """A value for each symbol. Known constants rise or fall, so that the support is not empty."""
    count = distribution.parameter_count
    of_known = [distances[-1] * 3**index for index in range(len(bounds) - count)]
    for order in (of_known, of_known[::-1]):
        values = tuple(map(_value_within, bounds, [*distances[:count], *order]))
        axis = _formula(distribution, values).axis
        if axis.lower < axis.upper:
            break
    return values


def _value_within(ends: tuple[float, float], distance: float) -> float:
    low, high = ends
    if math.isfinite(low) and math.isfinite(high):
        return low + (high - low) * distance / (1 + distance)
    if math.isfinite(low) or math.isfinite(high):
        return low + distance if math.isfinite(low) else high - distance
    # Never 0, because a formula often divides by a parameter of either sign.
    return math.log(distance) or 1.0


def _find_scalings(
    distribution: DistributionReference, bounds: Bounds, values: Values
) -> Sequence[Scaling]:
    """How each symbol must change for the law to stay the same in another unit of money."""
    base = _formula(distribution, values)
    centre = Knots(base).centre
    # On a half line the position is a logarithm of the loss. On an interval it has no unit.
    shift = 0 if mp.isfinite(base.axis.upper) else mp.log(TRIAL_UNIT)
    for scalings in product(*(SCALINGS.get(ends, (_shape,)) for ends in bounds)):
        pairs = zip(scalings, values, strict=True)
        moved = _formula(distribution, [scaling(x, TRIAL_UNIT) for scaling, x in pairs])
        if all(
            mp.almosteq(moved.rough(u + shift), base.rough(u), SAME_LAW, 0)
            and mp.almosteq(moved.axis.loss(u + shift), TRIAL_UNIT * base.axis.loss(u), SAME_LAW, 0)
            for u in (centre, centre - 0.5)
        ):
            return scalings
    return [_shape] * len(values)


def _formula(distribution: DistributionReference, values: Sequence[float]) -> Formula:
    return distribution.formula([mp.mpf(value) for value in values])
