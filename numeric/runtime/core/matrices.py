"""Small matrices in the last two axes of an array."""

from itertools import combinations_with_replacement

import numpy as np

from symloss.numeric.runtime.core.stable import Real


def _inverted(matrix: Real) -> tuple[Real, Real]:
    """The inverse and the log of |det|, whatever the units of rows and columns; NaN if singular."""
    columns = abs(matrix).max(axis=-2, keepdims=True)
    rows = abs(matrix / columns).max(axis=-1, keepdims=True)
    scaled = np.nan_to_num(matrix / columns / rows)
    log_det = np.linalg.slogdet(scaled)[1]
    usable = (np.isfinite(log_det) & np.isfinite(matrix).all(axis=(-1, -2)))[..., None, None]
    inverse = np.linalg.inv(np.where(usable, scaled, np.eye(matrix.shape[-1])))
    inverse = np.where(usable, inverse, np.nan) / columns.swapaxes(-1, -2) / rows.swapaxes(-1, -2)
    return inverse, log_det + np.log(columns[..., 0, :] * rows[..., 0]).sum(axis=-1)


def _stacked(entries: Real) -> Real:
    return np.stack(np.broadcast_arrays(*entries), axis=-1)


def _symmetric(upper_triangle: Real, count: int) -> Real:
    places = np.zeros((count, count), int)
    for place, (i, j) in enumerate(combinations_with_replacement(range(count), 2)):
        places[i, j] = places[j, i] = place
    return _stacked(upper_triangle)[..., places]


def _diagonal(matrix: Real) -> Real:
    return matrix.diagonal(axis1=-2, axis2=-1)


def _sandwich(outer: Real, inner: Real) -> Real:
    product = outer @ inner @ outer.swapaxes(-1, -2)
    return (product + product.swapaxes(-1, -2)) / 2
