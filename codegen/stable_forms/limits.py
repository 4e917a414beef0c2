"""A model's formula at a limit such as a = 0 or gamma = -inf, where it reads 0 times infinity."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import mpmath as mp

from symloss.derive.tools.precise import MpFunction

APPROACHES = (1, 2, 3)


def at_limit(function: MpFunction, values: Sequence[Any], levels: Collection[int]) -> Any:
    """What `function` tends to at `values`, or NaN. `levels` are the places of proportions.

    An infinity is put in before a proportion of 0, as it is when a quantity is derived.
    """
    zeros = [place for place in levels if values[place] == 0]
    infinities = [place for place, value in enumerate(values) if mp.isinf(value)]
    for moved in filter(None, dict.fromkeys(map(tuple, (zeros, infinities, zeros + infinities)))):
        try:
            far, near, nearest = _approach(function, values, moved)
        except (ArithmeticError, ValueError):
            continue
        if all(map(mp.isfinite, (far, near, nearest))):
            if abs(nearest - near) <= mp.eps * abs(nearest):
                return +nearest
            return mp.mpf(0) if abs(nearest) <= mp.eps * abs(near) <= abs(far) else mp.nan
    return mp.nan


def _approach(function: MpFunction, values: Sequence[Any], moved: Collection[int]) -> Iterator[Any]:
    for step in APPROACHES:
        bits, point = 2 * step * mp.mp.prec, list(values)
        for place in moved:
            point[place] = mp.sign(point[place]) * 8 ** (step + 1) or mp.ldexp(1, -bits)
        with mp.extraprec(bits):
            value = mp.mpmathify(function(*point))
        yield value if isinstance(value, mp.mpf) else mp.nan
