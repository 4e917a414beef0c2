"""The limit of a function of a proportion that falls to 0, which may be approached very slowly."""

from collections.abc import Sequence
from itertools import pairwise

from mpmath import mp

from symloss.verify.reference.precision import Real, Undetermined

# Proportions 2^-n, from 1e-60 to 1e-783.
PROPORTION_BITS = tuple(round(200 * 13 ** (step / 13)) for step in range(14))


def limit(places: Sequence[Real], values: Sequence[Real], scale: Real) -> Real:
    """Where `values` tend as `places`, the quantiles at those proportions, go to infinity."""
    if not all(map(mp.isfinite, values)):
        return mp.nan
    size = max(abs(values[-1]), scale)
    if abs(values[-1] - values[-2]) <= 1e-25 * size:
        return values[-1]
    if _grows_like_a_power(places, values):
        return mp.sign(values[-1] - values[-2]) * mp.inf
    settling = abs(values[-1] - values[-2]) < abs(values[1] - values[0])
    for inverses in ([1 / z for z in places], [mp.one / bits for bits in PROPORTION_BITS]):
        full, fewer = (_extrapolate(inverses[skip:], values[skip:]) for skip in (0, 2))
        if settling and abs(full - fewer) <= 1e-13 * max(abs(full), scale):
            return full
    raise Undetermined(
        "a one-sided derivative at a proportion of 0 approaches its limit too slowly"
    )


def _extrapolate(nodes: Sequence[Real], values: Sequence[Real]) -> Real:
    """The polynomial through the points, at 0."""
    return mp.fsum(
        value * mp.fprod(other / (other - node) for other in nodes if other != node)
        for node, value in zip(nodes, values, strict=True)
    )


def _grows_like_a_power(places: Sequence[Real], values: Sequence[Real]) -> bool:
    logs = [mp.log(abs(z)) for z in places]
    if logs != sorted(logs):
        # The quantiles have yet to pass 0, where a power of them may change its sign.
        return False
    # Against log |z|, a sequence that tends to a limit flattens, and a power steepens steadily.
    rates = [
        (new - old) / (far - near)
        for (near, old), (far, new) in pairwise(zip(logs, values, strict=True))
    ]
    if not all(rate * rates[-1] > 0 for rate in rates):
        return False
    powers = [
        mp.log(later / earlier) / (far - near)
        for (near, earlier), (far, later) in pairwise(zip(logs[1:], rates, strict=True))
    ]
    return min(powers) > 0.2 and powers[-1] > 0.9 * powers[0]
