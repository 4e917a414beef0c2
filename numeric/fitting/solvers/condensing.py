"""Replacing many weighted points by a few that give nearly the same likelihood.

The sorted points are cut into bins of consecutive points. Each bin becomes the two points of its
Gaussian quadrature rule: they lie within the bin, and keep its weight and its first three moments.
A sum over them is exact where the log-density is a cubic in x, and close wherever it is smooth.

Bins hold fewer points toward both ends of the sample, where a single outlier can decide a fit.
"""

from functools import lru_cache

import numpy as np

from symloss.numeric.fitting.samples.rows import Points

# Points at a time. This bounds the memory that a very long sample needs.
_BLOCK = 1 << 16


def condense(group: Points, size: int) -> Points:
    """Return `group` with at most `size` points for each sample.

    The last axis of `group.x` and `group.weight` runs over the sorted points, and an axis before
    it over the samples of a batch. Two kinds of group are returned unchanged: one with a single
    point for each sample (not `many`), and one of intervals from `x` to `upper`.
    """
    if not group.many or group.upper is not None or group.x.shape[-1] <= size:
        return group
    edges = _bin_edges(group.x.shape[-1], size // 2)
    bins_at_once = max(_BLOCK * len(edges) // group.x.shape[-1], 1)
    points, weights = [], []
    for first in range(0, len(edges) - 1, bins_at_once):
        block = edges[first : first + bins_at_once + 1]
        columns = np.s_[..., block[0] : block[-1]]
        x, weight = _two_point_rules(group.x[columns], group.weight[columns], block - block[0])
        points += x
        weights += weight
    return group._replace(x=np.concatenate(points, -1), weight=np.concatenate(weights, -1))


@lru_cache(maxsize=16)
def _bin_edges(count: int, bins: int) -> np.ndarray:
    """The index of each bin's first point, and then `count`.

    Every bin has one point. The others are dealt out in proportion to sin^2(pi t), where t runs
    from 0 to 1 over the bins. `share_dealt` is the integral of 2 sin^2(pi t) up to each edge.
    """
    steps = np.arange(bins + 1)
    share_dealt = steps / bins - np.sin(2 * np.pi * steps / bins) / (2 * np.pi)
    return steps + np.rint((count - bins) * share_dealt).astype(int)


def _two_point_rules(
    x: np.ndarray, weight: np.ndarray, edges: np.ndarray
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """The lower and the upper point of each bin, and their weights.

    Measured from the bin's mean, the points are the roots of the orthogonal polynomial
    y^2 - (m3 / m2) y - m2, where m2 and m3 are the central moments. So they are
    `midpoint` -+ `half_gap`, with midpoint = m3 / (2 m2) and half_gap^2 = m2 + midpoint^2. The
    weights split the bin's total so that its mean is kept.
    """
    starts, lengths = edges[:-1], np.diff(edges)
    weighted_powers = np.array(weight, dtype=float)
    total = np.add.reduceat(weighted_powers, starts, axis=-1)
    # The shorter samples of a batch are padded with points of weight 0, which may fill a bin.
    divisor = np.where(total > 0, total, 1.0)

    # Moments about a point of the bin itself, so that they do not cancel.
    origin = x[..., starts + lengths // 2]
    offsets = x - np.repeat(origin, lengths, axis=-1)
    raw_moments = []
    for _ in range(3):
        weighted_powers *= offsets
        raw_moments.append(np.add.reduceat(weighted_powers, starts, axis=-1) / divisor)
    mean, second, third = raw_moments
    variance = second - mean**2
    third_central = third - mean * (3 * variance + mean**2)

    # A bin of equal values has no spread, and both of its points are its mean.
    has_spread = variance > 1e-9 * second
    midpoint = np.divide(third_central, 2 * variance, np.zeros_like(mean), where=has_spread)
    half_gap = np.sqrt(np.where(has_spread, variance + midpoint**2, 0.0))
    imbalance = np.divide(midpoint, half_gap, np.zeros_like(mean), where=has_spread)
    centre = origin + mean + midpoint
    points = [centre - half_gap, centre + half_gap]
    return points, [total * (1 + imbalance) / 2, total * (1 - imbalance) / 2]
