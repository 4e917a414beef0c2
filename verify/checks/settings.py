"""Where a Distribution's module is checked: small and large shapes, in cents and in millions."""

import math
from collections.abc import Callable, Sequence
from itertools import product
from random import Random
from typing import NamedTuple

from mpmath import mp

from symloss.verify.checks.sampling import log_uniform, proportions
from symloss.verify.checks.tolerances import LEAST_KEPT
from symloss.verify.reference.distribution import Context
from symloss.verify.reference.distribution.formula import Formula
from symloss.verify.reference.distribution.ladder import Ladder

Values = tuple[float, ...]
# How a symbol's value follows the unit of money.
Scaling = Callable[[float, float], float]


class Window(NamedTuple):
    """An estimator's proportions, and the share of the law that the deductible keeps.

    `censored` is the share of what the estimator leaves out that is censored too.
    """

    a: float
    b: float
    kept: float = 1.0
    censored: float = 0.0


class Cover(NamedTuple):
    """What the risk measures take. Deductible and limit are given by the probability above."""

    a: float
    b: float
    p: float
    above_deductible: float
    above_limit: float
    coinsurance: float = 1.0


class Setting(NamedTuple):
    """The parameters and then the known constants, with what is asked there."""

    values: Values
    windows: tuple[Window, ...]
    cover: Cover


# Each symbol's distance from its bound, the unit of money, and what is asked.
EDGES = (
    (
        (2.3, 1.4, 1.9, 1.2),
        1e3,
        (Window(0.05, 0.1, 0.8, 0.5), Window(0.0, 0.0), Window(0.0, 0.05, LEAST_KEPT, 0.9)),
        Cover(0.1, 0.2, 0.9, 0.7, 0.05, 0.8),
    ),
    (
        (0.3, 0.45, 0.35, 0.5),
        1e-2,
        (Window(0.0, 0.1, 1.0, 0.9), Window(0.1, 0.2, LEAST_KEPT, 0.5), Window(0.05, 0.0, 0.5)),
        Cover(0.0, 0.05, 0.99, 1.0, 0.1),
    ),
    (
        (25.0, 8.5, 12.5, 6.5),
        1e6,
        (Window(0.25, 0.01, 1.0, 0.5), Window(0.0, 0.0, LEAST_KEPT), Window(0.15, 0.3, 1 - 1e-9)),
        Cover(1e-9, 0.0, 0.3, 0.4, 0.0),
    ),
    (
        (0.4, 9.5, 0.6, 4.5),
        1e6,
        (Window(1e-12, 1e-9, 1.0, 0.1), Window(0.1, 0.1, 0.1, 0.9)),
        Cover(0.49, 0.49, 0.5, LEAST_KEPT, 1e-6, 0.75),
    ),
    (
        (14.0, 0.55, 5.5, 0.7),
        1e-2,
        (Window(0.1, 0.22, 1.0, 0.5), Window(0.05, 0.05, LEAST_KEPT), Window(0.1, 0.1, 1e-5)),
        Cover(0.2, 0.1, 0.75, 0.99, 0.9),
    ),
    # At whole numbers closed forms change, and moments just cease to exist.
    (
        (1.0, 1.0, 2.0, 1.0),
        1.0,
        (Window(0.49, 0.49, 1.0, 0.99), Window(0.0, 0.25, 0.3, 0.5)),
        Cover(0.05, 0.0, 1.0, 1.0, 0.0),
    ),
)
ON_THE_HALF_LINE: tuple[Scaling, ...] = (
    lambda value, unit: value * unit,
    lambda value, unit: value / unit,
    lambda value, unit: value * unit**2,
)
ON_THE_LINE: tuple[Scaling, ...] = (ON_THE_HALF_LINE[0], lambda value, unit: value + math.log(unit))


def settings(context: Context, samples: int, seed: int) -> list[Setting]:
    """The fixed edges, and then `samples` that are drawn."""
    random = Random(seed)
    with mp.workdps(20):
        bounds = [(float(low), float(high)) for low, high in context.bounds()]
        scalings = _scalings(context, bounds, _placed(context, bounds, EDGES[0][0]))
        found = []
        for distances, unit, windows, cover in (*EDGES, *(_draw(random) for _ in range(samples))):
            pairs = zip(scalings, _placed(context, bounds, distances), strict=True)
            values = tuple(float(f"{scaling(x, unit):.6g}") for scaling, x in pairs)
            found.append(Setting(values, windows, cover))
    return found


def _draw(random: Random) -> tuple[Values, float, tuple[Window, ...], Cover]:
    def window(kept: float) -> Window:
        return Window(*proportions(random), kept, random.choice([0, random.randint(1, 99)]) / 100)

    distances = tuple(log_uniform(random, 0.3, 20) for _ in range(4))
    windows = window(1.0), window(log_uniform(random, LEAST_KEPT, 1))
    above = log_uniform(random, LEAST_KEPT, 1)
    capped = random.choices([0.0, above * log_uniform(random, 1e-5, 0.9)], [1, 3])[0]
    cover = Cover(*proportions(random), random.randint(25, 99) / 100, above, capped, 0.9)
    return distances, 10.0 ** random.randint(-2, 7), windows, cover


def _placed(context: Context, bounds: Sequence[tuple[float, float]], distances: Values) -> Values:
    """A value for each symbol. Known constants rise or fall, so that the support is not empty."""

    def value(ends: tuple[float, float], distance: float) -> float:
        low, high = ends
        if math.isfinite(low) and math.isfinite(high):
            return low + (high - low) * distance / (1 + distance)
        if math.isfinite(low) or math.isfinite(high):
            return low + distance if math.isfinite(low) else high - distance
        # A formula often divides by a parameter of either sign.
        return math.log(distance) or 1.0

    count = context.typed.count
    known = [distances[-1] * 3**index for index in range(len(bounds) - count)]
    for order in (known, known[::-1]):
        values = tuple(map(value, bounds, [*distances[:count], *order]))
        formula = _formula(context, values)
        if formula.lower < formula.upper:
            break
    return values


def _scalings(
    context: Context, bounds: Sequence[tuple[float, float]], values: Values
) -> Sequence[Scaling]:
    """How each symbol must change for the law to stay the same in another unit of money."""

    def unchanged(value: float, unit: float) -> float:
        return value

    options = {(0, math.inf): ON_THE_HALF_LINE, (-math.inf, math.inf): ON_THE_LINE}
    unit, base = 1.5, _formula(context, values)
    centre, shift = Ladder(base).centre, 0 if base.bounded else mp.log(unit)
    for scalings in product(*((unchanged, *options.get(ends, ())) for ends in bounds)):
        moved = _formula(context, [f(x, unit) for f, x in zip(scalings, values, strict=True)])
        if all(
            mp.almosteq(moved.rough(z + shift), base.rough(z), 1e-11, 0)
            and mp.almosteq(moved.loss(z + shift), unit * base.loss(z), 1e-11, 0)
            for z in (centre, centre - 0.5)
        ):
            return scalings
    return [unchanged] * len(values)


def _formula(context: Context, values: Sequence[float]) -> Formula:
    return Formula(context.typed, [mp.mpf(value) for value in values])
