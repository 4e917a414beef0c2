"""How closely tables and integrals are worked out, and what then counts as zero."""

from typing import Any

from mpmath import mp

from symloss.verify.reference.precision import Real

AGREEMENT = 1e-15


class Outside(Exception):
    """The arguments are outside the domain, or the value does not exist."""


def aim() -> Real:
    """The error of a table or a rule. The other digits are for nearly singular matrices."""
    return mp.ldexp(1, _aimed_bits())


def _aimed_bits() -> int:
    return -mp.prec * 9 // 20


def difference(first: Real, second: Real) -> Real:
    """first - second, and 0 if that is only the error of a table."""
    gap = first - second
    return mp.zero if second and mp.mag(gap) < mp.mag(second) + _aimed_bits() + 10 else gap


def inverse(matrix: Any) -> Any:
    """The inverse, unless a relative change by the error of a table could make it singular."""
    if not all(map(mp.isfinite, matrix)):
        raise Outside
    count = matrix.rows
    determinant = _determinant(matrix.tolist())
    if not determinant:
        raise Outside
    result = mp.matrix(count)
    for i in range(count):
        for j in range(count):
            minor = [row[:j] + row[j + 1 :] for n, row in enumerate(matrix.tolist()) if n != i]
            result[j, i] = (-1) ** (i + j) * _determinant(minor) / determinant
    if max(abs(x * y) for x, y in zip(matrix, result.T, strict=True)) * aim() > 1:
        raise Outside
    return result


def determinant(matrix: Any) -> Real:
    return _determinant(matrix.tolist())


def _determinant(rows: list[list[Real]]) -> Real:
    """By cofactors, which do not mind the units of rows and columns, as mpmath's pivots do."""
    if not rows:
        return mp.one
    return mp.fsum(
        (-1) ** j * entry * _determinant([row[:j] + row[j + 1 :] for row in rows[1:]])
        for j, entry in enumerate(rows[0])
    )
