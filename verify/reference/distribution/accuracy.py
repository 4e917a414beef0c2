"""The error that tables and integrals aim at, and what therefore counts as zero or as singular.

They aim at 45% of the working digits. The other digits absorb the rounding of numerical
derivatives, and of nearly singular matrices.
"""

import math
from typing import Any

from mpmath import mp

from symloss.verify.reference.precision import OutsideDomain, Real

# A difference within 2^10 times the error of a table is taken to be zero.
NOISE_BITS = 10


def target_bits() -> int:
    """The number of correct bits that is aimed at under the working precision."""
    return math.ceil(mp.prec * 9 / 20)


def target_error() -> Real:
    """The relative error that is aimed at under the working precision."""
    return mp.ldexp(1, -target_bits())


def precision_for(digits: int) -> int:
    """The working precision, in bits, at which the target is this many correct digits."""
    return math.ceil(digits * math.log2(10) * 20 / 9)


def difference(first: Real, second: Real) -> Real:
    """first - second, or 0 if that is only the error of a table."""
    result = first - second
    if second and mp.mag(result) < mp.mag(second) - target_bits() + NOISE_BITS:
        return mp.zero
    return result


def inverse(matrix: Any) -> Any:
    """The inverse, by cofactors.

    Raises OutsideDomain if an entry is not finite, or if a relative change of the entries by the
    error of a table could make the matrix singular.
    """
    if not all(map(mp.isfinite, matrix)):
        raise OutsideDomain
    rows = matrix.tolist()
    whole = _determinant(rows)
    if not whole:
        raise OutsideDomain
    result = mp.matrix(matrix.rows)
    for i in range(matrix.rows):
        for j in range(matrix.rows):
            result[j, i] = (-1) ** (i + j) * _determinant(_minor(rows, i, j)) / whole
    condition = max(abs(x * y) for x, y in zip(matrix, result.T, strict=True))
    if condition * target_error() > 1:
        raise OutsideDomain
    return result


def determinant(matrix: Any) -> Real:
    """By cofactors, which the units of rows and columns do not affect, unlike mpmath's pivots."""
    return _determinant(matrix.tolist())


def _determinant(rows: list[list[Real]]) -> Real:
    if not rows:
        return mp.one
    return mp.fsum(
        (-1) ** j * entry * _determinant(_minor(rows, 0, j)) for j, entry in enumerate(rows[0])
    )


def _minor(rows: list[list[Real]], i: int, j: int) -> list[list[Real]]:
    """The matrix without row i and column j."""
    return [row[:j] + row[j + 1 :] for index, row in enumerate(rows) if index != i]
