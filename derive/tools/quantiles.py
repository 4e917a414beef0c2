"""Finds a quantile of a law on the whole real line, at mpmath's working precision.

The method is Newton's, applied to the log of a tail probability and safeguarded by bisection. In
logs a far tail is nearly linear or quadratic, so few steps are needed even for a tiny probability.
"""

from typing import Any

import mpmath as mp

from symloss.derive.tools.faults import real
from symloss.derive.tools.precise import MpFunction, UnresolvedError
from symloss.derive.tools.special import GUARD_BITS

# One step in this many is a bisection, so that the bracket shrinks even if Newton's method stalls.
BISECTION_INTERVAL = 12


def solve_tail(tail: MpFunction, pdf: MpFunction, probability: Any, side: int) -> Any:
    """Return the point at which `tail` equals `probability`.

    `tail` is the cdf if `side` is -1, and the survival function if it is 1.
    """

    def log_ratio(distance: Any) -> Any:
        """It falls as `distance` moves out into the tail, and is 0 at the solution."""
        return real(mp.log(tail(side * distance) / probability))

    with mp.extraprec(GUARD_BITS):
        # The bracket is off centre, since a formula may be 0 / 0 at 0.
        near, far = mp.mpf(-1), mp.mpf(1.25)
        while log_ratio(near) < 0:
            near *= 2
        while log_ratio(far) > 0:
            near, far = far, 2 * far
        distance = (near + far) / 2
        for iteration in range(1, 4 * mp.mp.prec + 1):
            error = log_ratio(distance)
            if error > 0:
                near = distance
            else:
                far = distance
            step = error * probability * mp.exp(error) / pdf(side * distance)
            if abs(step) <= mp.ldexp(1 + abs(distance), GUARD_BITS // 2 - mp.mp.prec):
                return side * (distance + step)
            if near < distance + step < far and iteration % BISECTION_INTERVAL:
                distance += step
            else:
                distance = (near + far) / 2
    raise UnresolvedError(f"no quantile was found for the tail probability {probability}")
