"""Parameters in open intervals, and coordinates that take each interval to the whole line."""

from collections.abc import Iterable

import numpy as np
from scipy.special import expit

from symloss.numeric.fitting.samples.inputs import Real


class Ranges:
    """A coordinate is the log of the distance from one end, a logit between two, or else asinh.

    Arrays have the parameters along their last axis. `unit` scales those that have no end.
    """

    def __init__(self, bounds: Iterable[tuple[float, float]]) -> None:
        self.low, self.high = np.array(list(bounds), dtype=float).T
        self.endless = np.isinf(self.low) & np.isinf(self.high)
        self.between = np.isfinite(self.low) & np.isfinite(self.high)
        self.sign = np.where(np.isinf(self.low) & ~self.endless, -1.0, 1.0)
        self._end = np.where(self.endless, 0, np.where(self.sign > 0, self.low, self.high))
        self._plain = not (self.endless | self.between).any()

    def coordinates(self, at: Real, unit: Real = 1.0) -> Real:
        point = np.log(self.sign * (at - self._end))
        point = np.where(self.between, point - np.log(self.high - at), point)
        return np.where(self.endless, np.arcsinh(at / unit), point)

    def parameters(self, point: Real, unit: Real = 1.0) -> tuple[Real, Real, Real]:
        """The parameters, and their first and second derivatives in the coordinates."""
        offset = slope = bend = self.sign * np.exp(point)
        if not self._plain:
            share, rest = expit(point), expit(-point)
            offset = np.where(self.between, (self.high - self.low) * share, offset)
            slope = np.where(self.between, offset * rest, slope)
            bend = np.where(self.between, slope * (rest - share), bend)
            offset, bend = (
                np.where(self.endless, unit * np.sinh(point), x) for x in (offset, bend)
            )
            slope = np.where(self.endless, unit * np.cosh(point), slope)
        return self._end + offset, slope, bend

    def end(self, index: int, direction: float) -> float:
        """What a parameter tends to as its coordinate runs up or down."""
        return float((self.high if direction * self.sign[index] > 0 else self.low)[index])
