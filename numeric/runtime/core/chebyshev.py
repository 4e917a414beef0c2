"""Chebyshev tables, which stand in where no formula is accurate in floats."""

import numpy as np

from symloss.numeric.runtime.core.elementwise import Array
from symloss.numeric.runtime.core.stable import Real, _where


def _table(edges: list[float], coefficients: list[list[float]]) -> tuple[Array, Array]:
    """Chebyshev coefficients on panels of asinh(z), fitted to the model at high precision."""
    return np.array(edges), np.array(coefficients).T


def _interpolate(table: tuple[Array, Array], z: Real, outside: float) -> Real:
    edges, coefficients = table
    u = np.arcsinh(z)
    panel = np.searchsorted(edges[1:-1], u)
    start, end = edges[panel], edges[panel + 1]
    position = (2 * u - start - end) / (end - start)
    value = np.polynomial.chebyshev.chebval(position, coefficients[:, panel], tensor=False)
    return _where(abs(position) > 1 + 1e-9, outside, value)
