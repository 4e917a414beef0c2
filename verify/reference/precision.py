"""When a computed value may be trusted."""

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

GUARD_DIGITS = 10
AGREEMENT = 1e-20


class Undetermined(ArithmeticError):
    """The reference could not establish the true value. The message says why."""


@dataclass(frozen=True)
class Truth:
    """The entries of a result, row by row, each with the natural scale of such a value.

    A scale of 0 means that the entry is never near zero by cancellation. NaN stands for a value
    that does not exist.
    """

    values: tuple[Real, ...]
    scales: tuple[Real, ...]

    @classmethod
    def of(cls, value: Real, scale: Real = 0) -> "Truth":
        return cls((mp.mpf(value),), (abs(scale),))

    @classmethod
    def each(cls, values: Iterable[Real], scales: Iterable[Real]) -> "Truth":
        return cls(tuple(map(mp.mpf, values)), tuple(map(abs, scales)))

    @classmethod
    def missing(cls, size: int = 1) -> "Truth":
        return cls((mp.nan,) * size, (0,) * size)

    @classmethod
    def of_covariance(cls, matrix: Any) -> "Truth":
        """A covariance, in which an entry off the diagonal is a correlation times its scale."""
        if not all(mp.isfinite(entry) for entry in matrix):
            return cls.missing(matrix.rows**2)
        pairs = product(range(matrix.rows), repeat=2)
        return cls.each(
            matrix, (0 if i == j else mp.sqrt(abs(matrix[i, i] * matrix[j, j])) for i, j in pairs)
        )


@contextmanager
def plain_precision() -> Iterator[None]:
    """mpmath to oneself, as a new process has it, whatever precision the caller works at."""
    with exclusive, mp.workprec(53):
        yield


def negligible() -> Real:
    """The relative error aimed at under the current working precision."""
    return mp.mpf(10) ** (GUARD_DIGITS - mp.dps)


@exclusive
def settle(compute: Callable[[], Truth], digits: int, agreement: float = AGREEMENT) -> Truth:
    """`compute()` to `digits`, confirmed at a lower precision, or else to more digits."""

    def at(precision: int) -> Truth:
        with mp.workdps(precision + GUARD_DIGITS):
            return compute()

    coarse = at(digits * 3 // 5)
    for precision in (digits, digits * 8 // 5, digits * 12 // 5):
        fine = at(precision)
        if all(
            _agree(*entry, agreement)
            for entry in zip(coarse.values, fine.values, fine.scales, strict=True)
        ):
            return fine
        coarse = fine
    raise Undetermined(f"no two working precisions up to {precision} digits agree")


def _agree(coarse: Real, fine: Real, scale: Real, agreement: float) -> bool:
    if mp.isfinite(coarse) and mp.isfinite(fine):
        return abs(coarse - fine) <= agreement * max(abs(fine), scale)
    return coarse == fine or (mp.isnan(coarse) and mp.isnan(fine))


def complement(probability: Real) -> Real:
    """1 - probability without rounding, so that a number next to 1 keeps its distance from 1."""
    # This is mp.fsub(1, probability, exact=True), at a third of its cost.
    return mp.make_mpf(mpf_sub(fone, mp.convert(probability)._mpf_))


def leading_zeros(probability: Real) -> int:
    """The bits that 1 - probability, or the probability itself, loses against 1."""
    negative, mantissa, exponent, bits = mp.convert(probability)._mpf_
    if exponent + bits >= 0 and not negative:
        negative, mantissa, exponent, bits = complement(probability)._mpf_
    return max(0, -exponent - bits) if mantissa and not negative else 0


def gradient_of(function: Callable[[Real, Real], Real], first: Real, second: Real) -> list[Real]:
    """Both partial derivatives, by central differences at twice the working precision."""
    return [
        mp.diff(lambda moved: function(moved, second), first),
        mp.diff(lambda moved: function(first, moved), second),
    ]


def inverse(matrix: Any, sizes: Any) -> Any:
    """The inverse of a 2 x 2 matrix; NaN if its determinant is only noise on terms of `sizes`."""
    determinant = matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0]
    noise = 1000 * negligible() * (abs(sizes[0, 0] * sizes[1, 1]) + abs(sizes[0, 1] * sizes[1, 0]))
    if not abs(determinant) > noise:
        determinant = mp.nan
    adjugate = mp.matrix([[matrix[1, 1], -matrix[0, 1]], [-matrix[1, 0], matrix[0, 0]]])
    return adjugate.apply(lambda entry: entry / determinant)
