"""The limit of a function of a proportion that falls to 0, which may be approached very slowly.

The proportion is the share of one tail that an estimator trims or winsorizes, and its *quantile* is
the point that cuts off that share. The function is sampled at proportions from 1e-60 to 1e-783. Its
values have either settled, or grow like a power of the quantile, or are extrapolated by a
polynomial (Richardson extrapolation) in the reciprocal of the quantile or of the logarithm of the
proportion.
"""

from collections.abc import Sequence
from itertools import pairwise

from mpmath import mp

from symloss.verify.reference.precision import Real, Undetermined

# The proportions are 2^-n for these n, which form a geometric sequence.
PROPORTION_BITS = tuple(round(200 * 13 ** (step / 13)) for step in range(14))
# The last two values of a sequence that has settled agree to this.
SETTLED = 1e-25
# Extrapolation is trusted if leaving out two samples changes it by no more than this.
EXTRAPOLATION_TOLERANCE = 1e-13
# Slower growth than this power of the quantile is not told from slow convergence.
LEAST_POWER = 0.2


def limit(quantiles: Sequence[Real], values: Sequence[Real], scale: Real) -> Real:
    """Where `values` tend as `quantiles`, those at the sampled proportions, go to infinity.

    `scale` is the natural size of a value, for a limit that is near zero.
    """
    if not all(map(mp.isfinite, values)):
        return mp.nan
    last_change = values[-1] - values[-2]
    if abs(last_change) <= SETTLED * max(abs(values[-1]), scale):
        return values[-1]
    if _grows_like_a_power(quantiles, values):
        return mp.sign(last_change) * mp.inf
    if abs(last_change) < abs(values[1] - values[0]):
        for nodes in ([1 / z for z in quantiles], [mp.one / bits for bits in PROPORTION_BITS]):
            from_all, from_fewer = (_extrapolate(nodes[skip:], values[skip:]) for skip in (0, 2))
            if abs(from_all - from_fewer) <= EXTRAPOLATION_TOLERANCE * max(abs(from_all), scale):
                return from_all
    raise Undetermined(
        "a one-sided derivative at a proportion of 0 approaches its limit too slowly"
    )


def _extrapolate(nodes: Sequence[Real], values: Sequence[Real]) -> Real:
    """Lagrange's polynomial through the points, at 0."""
    return mp.fsum(
        value * mp.fprod(other / (other - node) for other in nodes if other != node)
        for node, value in zip(nodes, values, strict=True)
    )


def _grows_like_a_power(quantiles: Sequence[Real], values: Sequence[Real]) -> bool:
    logs = [mp.log(abs(z)) for z in quantiles]
    if logs != sorted(logs):
        # The quantiles have yet to pass 0, where a power of them may change its sign.
        return False
    # Against log |z|, a sequence that tends to a limit flattens, and a power steepens steadily.
    slopes = [
        (new - old) / (far - near)
        for (near, old), (far, new) in pairwise(zip(logs, values, strict=True))
    ]
    if not all(slope * slopes[-1] > 0 for slope in slopes):
        return False
    powers = [
        mp.log(later / earlier) / (far - near)
        for (near, earlier), (far, later) in pairwise(zip(logs[1:], slopes, strict=True))
    ]
    return min(powers) > LEAST_POWER and powers[-1] > 0.9 * powers[0]
