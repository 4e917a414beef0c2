"""Unconstrained coordinates for parameters that lie in open intervals.

An optimiser works on the whole real line. Each parameter p therefore has a coordinate:

    one finite bound       log of the distance from p to that bound
    two finite bounds      logit of the position of p between them
    no finite bound        asinh(p / unit), which is linear near 0 and logarithmic far from it

Arrays have the parameters along their last axis.
"""

from collections.abc import Iterable

import numpy as np
from scipy.special import expit

from symloss.numeric.fitting.samples.inputs import Real


class ParameterSpace:
    """The box of parameters with the given (lower, upper) bounds, and its coordinates."""

    def __init__(self, bounds: Iterable[tuple[float, float]]) -> None:
        self.lower, self.upper = np.array(list(bounds), dtype=float).T
        self.unbounded = np.isinf(self.lower) & np.isinf(self.upper)
        self.two_sided = np.isfinite(self.lower) & np.isfinite(self.upper)
        # -1 for a parameter with only an upper bound, which falls as its coordinate rises.
        self._sign = np.where(np.isinf(self.lower) & ~self.unbounded, -1.0, 1.0)
        self._origin = np.where(self.unbounded, 0, np.where(self._sign > 0, self.lower, self.upper))
        self._all_one_sided = not (self.unbounded | self.two_sided).any()

    def coordinates(self, parameters: Real, unit: Real = 1.0) -> Real:
        point = np.log(self._sign * (parameters - self._origin))
        point = np.where(self.two_sided, point - np.log(self.upper - parameters), point)
        return np.where(self.unbounded, np.arcsinh(parameters / unit), point)

    def parameters(self, coordinates: Real, unit: Real = 1.0) -> Real:
        return self.parameters_with_derivatives(coordinates, unit)[0]

    def parameters_with_derivatives(self, point: Real, unit: Real) -> tuple[Real, Real, Real]:
        """The parameters at the coordinates `point`, and two derivatives of each in its own."""
        offset = first = second = self._sign * np.exp(point)
        if not self._all_one_sided:
            share, rest = expit(point), expit(-point)
            offset = np.where(self.two_sided, (self.upper - self.lower) * share, offset)
            first = np.where(self.two_sided, offset * rest, first)
            second = np.where(self.two_sided, first * (rest - share), second)

            offset = np.where(self.unbounded, unit * np.sinh(point), offset)
            first = np.where(self.unbounded, unit * np.cosh(point), first)
            second = np.where(self.unbounded, offset, second)
        return self._origin + offset, first, second

    def limit(self, index: int, direction: float) -> float:
        """The bound that a parameter tends to as its coordinate goes to `direction` * infinity."""
        bounds = self.upper if direction * self._sign[index] > 0 else self.lower
        return float(bounds[index])
