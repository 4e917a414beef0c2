"""The numerical limit of a model's formula at a boundary, such as a = 0 or gamma = -inf.

There the formula as written may give 0 times infinity. So it is evaluated in mpmath at three points
that approach the boundary, and a limit is accepted only if those values settle, or fall to 0.
"""

from collections.abc import Collection, Sequence
from typing import Any

import mpmath as mp

from symloss.derive.tools.precise import MpFunction

STEPS = (1, 2, 3)


def at_limit(function: MpFunction, values: Sequence[Any], levels: Collection[int]) -> Any:
    """What function(*point) tends to as the point tends to `values`, or NaN if none is found.

    `levels` are the positions of the arguments that are proportions. First only those that are 0
    are moved off the boundary, then only the infinite arguments, then both. So an infinity is put
    in before a proportion of 0, as it is when a quantity is derived.
    """
    zeros = tuple(position for position in levels if values[position] == 0)
    infinities = tuple(position for position, value in enumerate(values) if mp.isinf(value))
    for moved in dict.fromkeys([zeros, infinities, zeros + infinities]):
        if not moved:
            continue
        try:
            far, near, nearest = (_value_near(function, values, moved, step) for step in STEPS)
        except (ArithmeticError, ValueError):  # mpmath's errors for a pole, or a bad argument
            continue
        if all(map(mp.isfinite, (far, near, nearest))):
            if abs(nearest - near) <= mp.eps * abs(nearest):
                return +nearest  # rounded to the working precision
            falls_to_zero = abs(nearest) <= mp.eps * abs(near) <= abs(far)
            return mp.mpf(0) if falls_to_zero else mp.nan
    return mp.nan


def _value_near(
    function: MpFunction, values: Sequence[Any], moved: Collection[int], step: int
) -> Any:
    """The value with the `moved` arguments off the boundary, and nearer to it at each step."""
    bits = 2 * step * mp.mp.prec
    point = list(values)
    for position in moved:
        if point[position] == 0:
            point[position] = mp.ldexp(1, -bits)
        else:
            point[position] = mp.sign(point[position]) * 8 ** (step + 1)
    with mp.extraprec(bits):
        value = mp.mpmathify(function(*point))
    return value if isinstance(value, mp.mpf) else mp.nan
