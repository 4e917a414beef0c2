"""erf and erfc of real numbers, several times as fast as mpmath's where a check needs them.

A check asks for them at tens of thousands of points close together, to hundreds of digits. So
erfc is expanded in a Taylor series about the nearest point of a grid, and each series is
remembered. Its coefficients follow from the differential equation y'' = -2 x y'. Sums are in
fixed point: an integer n stands for n / 2^bits.
"""

import math
from functools import lru_cache

from mpmath import mp
from mpmath.libmp import MPZ

from symloss.verify.reference.precision import Real

# erfc is expanded about the nearest multiple of 2^-GRID_BITS.
GRID_BITS = 5
# For |x| outside this range mpmath is quick.
SMALLEST, LARGEST = 0.25, 64
# From here on, mpmath's power series is ten times too slow even for the points of the grid.
CONTINUED_FRACTION_FROM = 7
# erfc(x) is about 2^(-x^2 log2(e)).
LOG2_E = 1.44


def erf(x: Real) -> Real:
    """erf to the full precision. Far out its leading bits are all ones, and cost nothing."""
    size = _magnitude(x)
    if not SMALLEST < size < LARGEST:
        return mp.erf(x)
    rest = _erfc_of_magnitude(x, max(mp.prec - int(LOG2_E * size * size), 0))
    return rest - 1 if x < 0 else 1 - rest


def erfc(x: Real) -> Real:
    if not SMALLEST < _magnitude(x) < LARGEST:
        return mp.erfc(x)
    return 1 - erf(x) if x < 0 else +_erfc_of_magnitude(x, mp.prec)


def _magnitude(x: Real) -> float:
    """|x|, or NaN for what is left to mpmath."""
    return abs(float(x)) if isinstance(x, mp.mpf) else math.nan


def _erfc_of_magnitude(x: Real, bits: int) -> Real:
    """erfc(|x|) to `bits` and some more, by Horner's rule in fixed point."""
    # Few distinct precisions, so that the series are reused.
    bits = (bits + 96) // 64 * 64
    fixed = abs(x.to_fixed(bits))
    index = ((fixed >> (bits - GRID_BITS - 1)) + 1) >> 1
    step = fixed - (index << (bits - GRID_BITS))
    coefficients, exponent = _series(int(index), bits)
    total = 0
    for coefficient in coefficients:
        total = coefficient + (total * step >> bits)
    return mp.mpf((total, exponent), prec=bits)


@lru_cache(maxsize=4096)
def _series(index: int, bits: int) -> tuple[list[int], int]:
    """Taylor coefficients of erfc at a grid point, highest first, and their binary exponent."""
    with mp.workprec(bits + 20):
        x = mp.ldexp(index, -GRID_BITS)
        slope = -2 * mp.exp(-x * x) / mp.sqrt(mp.pi)
        value = mp.erfc(x) if x < CONTINUED_FRACTION_FROM else slope / (-2 * _continued_fraction(x))
    shift = bits - mp.mag(value)
    terms = [value.to_fixed(shift), slope.to_fixed(shift)]
    # From y'' = -2 x y', until two terms in a row vanish at half a grid step.
    while (abs(terms[-1]) + abs(terms[-2])) >> (GRID_BITS + 1) * (len(terms) - 2):
        n = len(terms)
        lower = ((n - 1) * index * terms[-1] >> GRID_BITS) + (n - 2) * terms[-2]
        terms.append(-2 * lower // (n * (n - 1)))
    return terms[::-1], -shift


def _continued_fraction(x: Real) -> Real:
    """Laplace's continued fraction for exp(-x^2) / (sqrt(pi) erfc(x)), summed from its end."""
    bits, size = mp.prec, float(x)
    # Each level adds the bits that its ratio of convergence gives.
    depth, gained = 0, 0.0
    while gained < bits:
        depth += 1
        root = math.sqrt(size * size + 2 * depth)
        gained += math.log2((root + size) / (root - size))
    fraction = fixed = x.to_fixed(bits)
    for k in range(depth, 0, -1):
        fraction = fixed + (MPZ(k) << (2 * bits - 1)) // fraction
    return mp.ldexp(fraction, -bits)
