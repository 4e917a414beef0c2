"""When a computed value may be trusted, and the helpers that keep probabilities exact.

Every value is computed at two working precisions, and is returned only if the results agree.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from typing import Any

from mpmath import mp
from mpmath.libmp import fone, mpf_sub

from symloss.derive.tools.lock import exclusive

# mpmath builds its number class at run time, so a type checker cannot see it.
Real = Any

# The working precision exceeds the digits that are asked for by this many.
GUARD_DIGITS = 10
AGREEMENT = 1e-20
DOUBLE_BITS = 53


class Undetermined(ArithmeticError):
    """The reference could not establish the true value. The message says why.

    This is no verdict on the value. One that does not exist is returned as NaN or as infinity.

    Examples
    --------
    Truncation at gamma = 50 leaves a Weibull law a probability of exp(-5e21):

    >>> from symloss.verify.reference import Reference, Undetermined
    >>> try:
    ...     Reference("weibull").c(1, 0.1, 0.1, 50)
    ... except Undetermined as reason:
    ...     print(reason)
    truncation at 50.0 is too far out in the tail
    """


class OutsideDomain(Exception):
    """The arguments are outside the domain, or the value does not exist. The caller gives NaN."""


@dataclass(frozen=True)
class Truth:
    """The true entries of a result, each with the natural scale of such a value.

    A relative error means little for an entry that happens to be near zero. Its error is then
    measured against its scale.

    Parameters
    ----------
    values : tuple of mpf
        The entries, row by row. NaN stands for a value that does not exist.
    scales : tuple of mpf
        The scale of each entry. It is 0 for one that is never near zero by cancellation.

    Examples
    --------
    The mean of a standard normal variable is 0, and its scale is the root mean square:

    >>> from symloss.verify.reference import Reference
    >>> truth = Reference("lognormal", digits=20).truth("c", 1, 0, 0)
    >>> abs(truth.values[0]) < 1e-20, float(truth.scales[0])
    (True, 1.0)
    """

    values: tuple[Real, ...]
    scales: tuple[Real, ...]

    @classmethod
    def of(cls, value: Real, scale: Real = 0) -> "Truth":
        """A single number."""
        return cls((mp.mpf(value),), (abs(scale),))

    @classmethod
    def each(cls, values: Iterable[Real], scales: Iterable[Real]) -> "Truth":
        """A vector, or a matrix row by row."""
        return cls(tuple(map(mp.mpf, values)), tuple(map(abs, scales)))

    @classmethod
    def missing(cls, size: int = 1) -> "Truth":
        """A result of `size` entries that does not exist."""
        return cls((mp.nan,) * size, (0,) * size)

    @classmethod
    def of_covariance(cls, matrix: Any) -> "Truth":
        """A covariance. Off the diagonal, the scale is the product of two standard deviations."""
        if not all(mp.isfinite(entry) for entry in matrix):
            return cls.missing(matrix.rows**2)
        pairs = product(range(matrix.rows), repeat=2)
        return cls.each(
            matrix, (0 if i == j else mp.sqrt(abs(matrix[i, i] * matrix[j, j])) for i, j in pairs)
        )


@contextmanager
def plain_precision() -> Iterator[None]:
    """Hold the lock on mpmath, and set its default precision, whatever the caller works at."""
    with exclusive, mp.workprec(DOUBLE_BITS):
        yield


def negligible() -> Real:
    """The relative error that the guard digits leave under the working precision."""
    return mp.mpf(10) ** (GUARD_DIGITS - mp.dps)


def first_pass_digits(digits: int) -> int:
    """The digits of the result that confirms one of `digits` digits."""
    return digits * 3 // 5


@exclusive
def settle(compute: Callable[[], Truth], digits: int, agreement: float = AGREEMENT) -> Truth:
    """`compute()` to `digits`, if it agrees with its result at a lower precision.

    Otherwise two higher precisions are tried, and then Undetermined is raised.
    """

    def with_digits(count: int) -> Truth:
        with mp.workdps(count + GUARD_DIGITS):
            return compute()

    coarse = with_digits(first_pass_digits(digits))
    for count in (digits, digits * 8 // 5, digits * 12 // 5):
        fine = with_digits(count)
        entries = zip(coarse.values, fine.values, fine.scales, strict=True)
        if all(_agree(*entry, agreement) for entry in entries):
            return fine
        coarse = fine
    raise Undetermined(f"no two working precisions up to {count} digits agree")


def _agree(coarse: Real, fine: Real, scale: Real, agreement: float) -> bool:
    if mp.isfinite(coarse) and mp.isfinite(fine):
        return abs(coarse - fine) <= agreement * max(abs(fine), scale)
    return coarse == fine or (mp.isnan(coarse) and mp.isnan(fine))


def complement(probability: Real) -> Real:
    """1 - probability without rounding, so that a number next to 1 keeps its distance from 1."""
    # This is mp.fsub(1, probability, exact=True), at a third of its cost.
    return mp.make_mpf(mpf_sub(fone, mp.convert(probability)._mpf_))


def leading_zeros(probability: Real) -> int:
    """The zero bits after the point of a probability, or of 1 - probability if that is smaller."""
    negative, mantissa, exponent, bits = mp.convert(probability)._mpf_
    if exponent + bits >= 0 and not negative:
        negative, mantissa, exponent, bits = complement(probability)._mpf_
    return max(0, -exponent - bits) if mantissa and not negative else 0
