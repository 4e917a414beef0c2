"""The Gauss-Legendre rule on (-1, 1) at any precision, with an estimate of its error.

The nodes are the zeros of the Legendre polynomial P_n, found by Newton's method from NumPy's
doubles. The values at the n nodes also give the integrand's first n Legendre coefficients. The
last two of those estimate the error, and all of them give the integral up to each node.
"""

from collections.abc import Sequence
from functools import cache, cached_property
from operator import mul
from typing import NamedTuple

from mpmath import mp
from numpy.polynomial.legendre import leggauss

from symloss.verify.reference.fixed_point import GUARD_BITS, FixedVector, dot, fixed_vector, to_real
from symloss.verify.reference.precision import Real

# NumPy's nodes are good to this many bits, and each step of Newton's method doubles them.
STARTING_BITS = 45


class Estimate(NamedTuple):
    """The integral of a function, that of its absolute value, and the error of the first."""

    integral: Real
    size: Real
    error: Real


class GaussRule:
    """The rule with `order` nodes. It belongs to the precision at which it was made."""

    def __init__(self, order: int) -> None:
        self.order, self._bits = order, mp.prec + GUARD_BITS
        with mp.workprec(self._bits):
            lower_half = [_node(order, guess) for guess in leggauss(order)[0][: (order + 1) // 2]]
            pairs = lower_half + [(-x, weight) for x, weight in reversed(lower_half[: order // 2])]
            self.nodes = [x for x, _ in pairs]
            self.weights = [weight for _, weight in pairs]
            # Row i holds P_0 to P_order at node i.
            self._legendre = [self._integers(_legendre(order, x)) for x in self.nodes]
        self._weights = self._integers(self.weights)
        # The Legendre coefficient n is (n + 1/2) times the integral of P_n times the function.
        self._last_polynomials = [
            [(2 * n + 1) * row[n] >> 1 for row in self._legendre] for n in (order - 2, order - 1)
        ]

    def estimate(self, values: Sequence[Real], half_width: Real) -> Estimate:
        """Integrate over an interval of this half width, from the values at its nodes."""
        vector = fixed_vector(values)
        if vector is None:
            return Estimate(mp.nan, mp.nan, mp.nan)
        terms = list(map(mul, self._weights, vector.entries))
        integral, size = sum(terms), sum(map(abs, terms))
        # The rule is exact to twice the degree of the interpolating polynomial, hence the square.
        error = self.interpolation_error(terms) ** 2 // size if size else 0
        exponent = vector.exponent - self._bits
        return Estimate(*(to_real(x, exponent) * half_width for x in (integral, size, error)))

    def interpolation_error(self, terms: Sequence[int]) -> int:
        """The size of the last two Legendre coefficients, from the values times their weights."""
        return sum(abs(dot(row, terms)) for row in self._last_polynomials) >> self._bits

    def running_integrals(self, terms: FixedVector) -> FixedVector:
        """The integral from the start up to each node, from the values times their weights."""
        entries = [dot(row, terms.entries) >> self._bits for row in self._running]
        return FixedVector(entries, terms.exponent)

    @cached_property
    def _running(self) -> list[list[int]]:
        """The matrix that integrates the interpolating polynomial up to each node."""
        unit, rows = 1 << self._bits, []
        for at_node in self._legendre:
            # (2n + 1) times the integral of P_n from -1 is P_(n+1) - P_(n-1), or x + 1 for n = 0.
            primitives = [at_node[1] + unit]
            primitives += [at_node[n + 1] - at_node[n - 1] for n in range(1, self.order)]
            rows.append([dot(primitives, other) >> (self._bits + 1) for other in self._legendre])
        return rows

    def _integers(self, values: Sequence[Real]) -> list[int]:
        return [value.to_fixed(self._bits) for value in values]


def gauss_rule(order: int) -> GaussRule:
    """The rule with this many nodes, at the working precision."""
    return _cached_rule(order, mp.prec)


@cache
def _cached_rule(order: int, bits: int) -> GaussRule:
    return GaussRule(order)


def _node(order: int, guess: float) -> tuple[Real, Real]:
    """The zero of P_order next to `guess`, and its weight."""
    x = mp.mpf(float(guess))
    for _ in range((mp.prec // STARTING_BITS).bit_length() + 1):
        *_, before, last = _legendre(order, x)
        derivative = order * (x * last - before) / (x * x - 1)
        x -= last / derivative
    return x, 2 / ((1 - x * x) * derivative**2)


def _legendre(order: int, x: Real) -> list[Real]:
    """P_0(x) to P_order(x), by the three-term recurrence."""
    values = [mp.one, x]
    for n in range(1, order):
        values.append(((2 * n + 1) * x * values[n] - n * values[n - 1]) / (n + 1))
    return values
