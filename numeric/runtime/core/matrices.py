"""Linear algebra on many small matrices at once.

A matrix takes the last two axes of an array, and a vector the last one. The axes before them run
over the elements of a broadcast call.
"""

from itertools import combinations_with_replacement

import numpy as np

from symloss.numeric.runtime.core.stable import Real


def _inverted(matrix: Real) -> tuple[Real, Real]:
    """The inverse and log |det| of each matrix. The inverse is NaN where it does not exist.

    Each matrix is first equilibrated: its columns, then its rows, are scaled to a largest entry of
    1. The accuracy then does not depend on the units of the parameters.
    """
    column_scales = abs(matrix).max(axis=-2, keepdims=True)
    row_scales = abs(matrix / column_scales).max(axis=-1, keepdims=True)
    scaled = np.nan_to_num(matrix / column_scales / row_scales)
    log_det = np.linalg.slogdet(scaled)[1]

    # One singular matrix would make NumPy raise for all, so the identity stands in for it.
    invertible = (np.isfinite(log_det) & np.isfinite(matrix).all(axis=(-1, -2)))[..., None, None]
    inverse = np.linalg.inv(np.where(invertible, scaled, np.eye(matrix.shape[-1])))
    inverse = np.where(invertible, inverse, np.nan)

    inverse = inverse / column_scales.swapaxes(-1, -2) / row_scales.swapaxes(-1, -2)
    return inverse, log_det + np.log(column_scales[..., 0, :] * row_scales[..., 0]).sum(axis=-1)


def _stacked(entries: Real) -> Real:
    """The vectors that have these entries, which are broadcast against each other."""
    return np.stack(np.broadcast_arrays(*entries), axis=-1)


def _symmetric(upper_triangle: Real, count: int) -> Real:
    """The symmetric matrices with `count` rows, from their entries for i <= j, row by row."""
    positions = np.zeros((count, count), int)
    for position, (i, j) in enumerate(combinations_with_replacement(range(count), 2)):
        positions[i, j] = positions[j, i] = position
    return _stacked(upper_triangle)[..., positions]


def _diagonal(matrix: Real) -> Real:
    return matrix.diagonal(axis1=-2, axis2=-1)


def _sandwich(outer: Real, inner: Real) -> Real:
    """A B A' for A = `outer` and a symmetric B = `inner`, made exactly symmetric."""
    product = outer @ inner @ outer.swapaxes(-1, -2)
    return (product + product.swapaxes(-1, -2)) / 2
