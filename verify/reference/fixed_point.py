"""Vectors of mpmath numbers as integers with one shared exponent.

Dot products of Python or GMP integers are several times as fast as `mp.fdot`. Their rounding error
is relative to the largest entry of each vector, which is all that a sum needs.
"""

from collections.abc import Iterable, Sequence
from operator import mul
from typing import NamedTuple

from mpmath import mp
from mpmath.libmp import from_man_exp, to_fixed

from symloss.verify.reference.precision import Real

GUARD_BITS = 32


class FixedVector(NamedTuple):
    """The numbers `entries[i] * 2**exponent`."""

    entries: list[int]
    exponent: int


def fixed_vector(values: Sequence[Real]) -> FixedVector | None:
    """The values to the working precision of the largest; None if one is NaN or infinite."""
    # mpmath holds a number as (sign, mantissa, exponent, bits of the mantissa). The bit count of
    # NaN and of the infinities is negative.
    parts = [value._mpf_ for value in values]
    if any(bits < 0 for _, _, _, bits in parts):
        return None
    largest = max((exponent + bits for _, _, exponent, bits in parts if bits), default=0)
    lowest = largest - mp.prec - GUARD_BITS
    entries = [
        to_fixed(part, -lowest) if part[1] and part[2] + part[3] > lowest else 0 for part in parts
    ]
    return FixedVector(entries, lowest)


def dot(first: Iterable[int], second: Iterable[int]) -> int:
    return sum(map(mul, first, second))


def to_real(integer: int, exponent: int) -> Real:
    """`integer * 2**exponent`, rounded to the working precision."""
    return mp.make_mpf(from_man_exp(integer, exponent, mp.prec))
