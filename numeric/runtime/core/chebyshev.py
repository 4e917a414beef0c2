"""Evaluating a piecewise Chebyshev interpolant.

Some function of a family, such as its log-cdf, may have no formula that is accurate in floats.
The generator then fits it at high precision (`codegen/location_scale/interpolation.py`), and
writes the coefficients into the module as a table. The pieces, or panels, are intervals of
u = asinh(z), so that a few of them reach far into the tails.
"""

import numpy as np

from symloss.numeric.runtime.core.elementwise import Array
from symloss.numeric.runtime.core.stable import Real, _where

# A panel spans the positions -1 to 1. Rounding may put the table's own ends a little beyond that.
_PANEL_END = 1 + 1e-9


def _table(edges: list[float], coefficients: list[list[float]]) -> tuple[Array, Array]:
    """A table, from the n + 1 edges of its panels in u and a row of coefficients for each panel."""
    return np.array(edges), np.array(coefficients).T


def _interpolate(table: tuple[Array, Array], z: Real, outside: float) -> Real:
    """The tabulated function at z, or the value `outside` where z is beyond the table."""
    edges, coefficients = table
    u = np.arcsinh(z)
    panel = np.searchsorted(edges[1:-1], u)
    start, end = edges[panel], edges[panel + 1]
    position = (2 * u - start - end) / (end - start)
    value = np.polynomial.chebyshev.chebval(position, coefficients[:, panel], tensor=False)
    return _where(abs(position) > _PANEL_END, outside, value)
