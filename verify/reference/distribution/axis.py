"""Changes of variable that map the support of a loss w to the whole real line.

The new variable u is called the position. Tables, root finding and quadrature all work in u, where
a tail that falls like a power of w falls exponentially.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from mpmath import mp

from symloss.verify.reference.precision import Real

# A cap on the precision that is added to any one evaluation of a formula.
MOST_EXTRA_BITS = 8192
# On the real line, a tail that still has probability at this position falls like a power.
POWER_TAIL_POSITION = 20


class Axis(ABC):
    """An increasing map from the position u to the loss w, which lies in (lower, upper)."""

    lower: Real
    upper: Real

    @abstractmethod
    def loss(self, u: Real) -> Real:
        """w at the position u."""

    @abstractmethod
    def derivative(self, u: Real) -> Real:
        """dw / du."""

    def position(self, w: Real) -> Real:
        """u at the loss w. It is infinite at and beyond the ends of the support."""
        if self.lower < w < self.upper:
            return self._position_inside(w)
        return -mp.inf if w <= self.lower else mp.inf

    @abstractmethod
    def _position_inside(self, w: Real) -> Real:
        """u at a loss w that lies inside the support."""

    def extra_bits(self, u: Real) -> int:
        """The bits that w needs just to show how far it is from a finite end of the support."""
        return 0

    def on_log_scale(
        self, positions: Sequence[Real], values: Sequence[Real]
    ) -> tuple[Sequence[Real], Sequence[Real]]:
        """Samples of an integrand in a tail, in the variable in which its growth is judged.

        That is the variable in which a divergent integrand has a straight or convex logarithm.
        """
        return positions, values


class HalfLine(Axis):
    """w = lower + exp(u)."""

    def __init__(self, lower: Real) -> None:
        self.lower, self.upper = lower, mp.inf

    def loss(self, u: Real) -> Real:
        return self.lower + mp.exp(u)

    def derivative(self, u: Real) -> Real:
        return mp.exp(u)

    def _position_inside(self, w: Real) -> Real:
        return mp.log(w - self.lower)

    def extra_bits(self, u: Real) -> int:
        return _bits_to_resolve(max(-u, 0))


class Interval(Axis):
    """w = lower + (upper - lower) / (1 + exp(-u))."""

    def __init__(self, lower: Real, upper: Real) -> None:
        self.lower, self.upper = lower, upper

    def loss(self, u: Real) -> Real:
        return self.lower + (self.upper - self.lower) / (1 + mp.exp(-u))

    def derivative(self, u: Real) -> Real:
        return (self.upper - self.lower) / (2 + 2 * mp.cosh(u))

    def _position_inside(self, w: Real) -> Real:
        return mp.log((w - self.lower) / (self.upper - w))

    def extra_bits(self, u: Real) -> int:
        return _bits_to_resolve(abs(u))


class RealLine(Axis):
    """w = centre + spread sinh(u), which is linear at the mass and exponential far from it."""

    def __init__(self, centre: Real, spread: Real) -> None:
        self.lower, self.upper = -mp.inf, mp.inf
        self.centre, self.spread = centre, spread

    def loss(self, u: Real) -> Real:
        return self.centre + self.spread * mp.sinh(u)

    def derivative(self, u: Real) -> Real:
        return self.spread * mp.cosh(u)

    def _position_inside(self, w: Real) -> Real:
        return mp.asinh((w - self.centre) / self.spread)

    def on_log_scale(
        self, positions: Sequence[Real], values: Sequence[Real]
    ) -> tuple[Sequence[Real], Sequence[Real]]:
        if abs(positions[-1]) > POWER_TAIL_POSITION:
            return positions, values
        # In a lighter tail the variable is sinh(u). Against u itself, exp(40 w - w^2 / 2) would
        # seem to grow without bound.
        return (
            [mp.sinh(u) for u in positions],
            [value / mp.cosh(u) for u, value in zip(positions, values, strict=True)],
        )


def _bits_to_resolve(log_distance: Real) -> int:
    """About log2(exp(log_distance)), in steps of 64 so that few precisions occur."""
    return int(min(log_distance * 1.5, MOST_EXTRA_BITS)) // 64 * 64
