"""A quantile function as a table of polynomials, for drawing many values by inversion.

A quantile function costs several special functions for each value, and NumPy vectorises those only
on processors with AVX-512. A table needs only look-ups, products and sums.

The levels from 0 to 1 are cut into equal intervals. In each, the function is interpolated at
Chebyshev points, and the polynomial is checked halfway between them. Where it misses by more than
rounding error, as in the tails and at a kink, the function itself is called. So the table changes
no value by more than a few units in its last place.
"""

from collections.abc import Callable

import numpy as np

# With these, about 95% of the intervals of a normal law pass, and the table stays in the cache.
_INTERVALS, _DEGREE = 2048, 5
# Places within an interval, from 0 to 1. The nodes include both ends.
_NODES = (1 - np.cos(np.linspace(0, np.pi, _DEGREE + 1))) / 2
_CHECKS = (_NODES[:-1] + _NODES[1:]) / 2
# A few times the rounding error of the function itself, relative to the size of its values.
_TOLERANCE = 8 * np.finfo(float).eps

# Building a table costs about as much as it saves on this many values.
WORTHWHILE_VALUES = 100_000


class QuantileTable:
    """A faster stand-in for `quantiles`, for vectors of levels in [0, 1)."""

    def __init__(self, quantiles: Callable[[np.ndarray], np.ndarray]) -> None:
        self._quantiles = quantiles
        with np.errstate(all="ignore"):
            at_nodes, at_checks = self._sampled(_NODES), self._sampled(_CHECKS)
            self._coefficients = _interpolating_coefficients(at_nodes)
            interpolated = np.polynomial.polynomial.polyval(_CHECKS, self._coefficients).T
            # A value near 0 is a difference, and has the rounding error of a typical value.
            typical = abs(at_nodes[0, [_INTERVALS // 4, 3 * _INTERVALS // 4]]).max()
            accurate = abs(interpolated - at_checks) <= _TOLERANCE * (abs(at_checks) + typical)
        # NaN marks the intervals in which `__call__` must use the function itself.
        self._coefficients[:, ~accurate.all(axis=0)] = np.nan

    def __call__(self, levels: np.ndarray) -> np.ndarray:
        places = levels * _INTERVALS
        starts = np.floor(places)
        places -= starts
        intervals = starts.astype(np.intp)
        # Horner's rule. No index is out of range, and "wrap" is the fastest mode.
        values = self._coefficients[-1].take(intervals, mode="wrap")
        for coefficient in self._coefficients[-2::-1]:
            values *= places
            values += coefficient.take(intervals, mode="wrap")
        untabulated = np.flatnonzero(np.isnan(values))
        if len(untabulated):
            values[untabulated] = self._quantiles(levels[untabulated])
        return values

    def _sampled(self, places: np.ndarray) -> np.ndarray:
        """The function, with a row for each place and a column for each interval."""
        levels = (np.arange(_INTERVALS) + places[:, None]) / _INTERVALS
        below_one = np.minimum(levels.ravel(), np.nextafter(1.0, 0.0))
        return self._quantiles(below_one).reshape(levels.shape)


def _interpolating_coefficients(at_nodes: np.ndarray) -> np.ndarray:
    """The polynomials through each column of values at `_NODES`, with a row for each power.

    This is the Bjorck-Pereyra algorithm: Newton's divided differences, then their expansion in
    powers. Unlike a solver from LAPACK, it rounds alike with any number of threads.
    """
    coefficients = at_nodes.copy()
    for order in range(1, _DEGREE + 1):
        widths = _NODES[order:] - _NODES[:-order]
        coefficients[order:] = np.diff(coefficients[order - 1 :], axis=0) / widths[:, None]
    for order in reversed(range(_DEGREE)):
        coefficients[order:-1] -= _NODES[order] * coefficients[order + 1 :]
    return coefficients
