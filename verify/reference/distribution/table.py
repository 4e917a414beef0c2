"""Smooth functions of z as piecewise polynomials, so that a costly formula is seldom called."""

from bisect import bisect
from collections.abc import Callable, Sequence
from functools import cache
from operator import mul
from typing import Any, NamedTuple

from mpmath import mp
from mpmath.libmp import MPZ, from_man_exp

from symloss.verify.reference.distribution.accuracy import aim
from symloss.verify.reference.distribution.ladder import Ladder
from symloss.verify.reference.precision import Real, Undetermined
from symloss.verify.reference.quadrature import Linear

MOST_HALVINGS = 12
# Each column is resolved against its own size, or against this.
LEAST_SIZE = 0.01


class _Piece(NamedTuple):
    """Each column, and then each one's derivative in z, as whole coefficients of powers."""

    start: Real
    stop: Real
    middle: Real
    half: Real
    columns: list[list[Any]]


class Table:
    """Interpolates `rows` at Chebyshev's nodes. It belongs to the precision it was made at."""

    def __init__(self, rows: Callable[[Sequence[Real]], list[list[Real]]], ladder: Ladder) -> None:
        self._rows, self._ladder = rows, ladder
        self._order = mp.dps * 7 // 10
        self._bits = mp.prec + 2 * self._order
        self._pieces: list[_Piece] = []
        self._rough: set[tuple[Real, Real]] = set()

    def __call__(self, z: Real, *, slopes: bool = False) -> list[Real]:
        """The columns at z, followed if asked by their derivatives."""
        piece, bits = self._piece(z), self._bits
        x, powers = ((z - piece.middle) / piece.half).to_fixed(bits), [MPZ(1) << bits]
        for _ in range(1, self._order):
            powers.append(powers[-1] * x >> bits)
        return [
            mp.make_mpf(from_man_exp(sum(map(mul, column, powers)), -2 * bits, mp.prec))
            for column in (piece.columns if slopes else piece.columns[: len(piece.columns) // 2])
        ]

    def _piece(self, z: Real) -> _Piece:
        index = bisect(self._pieces, z, key=lambda piece: piece.start)
        if index and z <= self._pieces[index - 1].stop:
            return self._pieces[index - 1]
        start, stop = self._ladder.around(z)
        for _ in range(MOST_HALVINGS):
            if (start, stop) not in self._rough and (piece := self._fit(start, stop)):
                self._pieces.insert(index, piece)
                return piece
            self._rough.add((start, stop))
            middle = (start + stop) / 2
            start, stop = (start, middle) if z < middle else (middle, stop)
        raise Undetermined("the law is not smooth enough to be tabulated")

    def _fit(self, start: Real, stop: Real) -> _Piece | None:
        nodes, transform, in_powers = _chebyshev(self._order, mp.prec)
        middle, half, bits = (start + stop) / 2, (stop - start) / 2, self._bits
        columns = []
        for values in zip(*self._rows([middle + half * node for node in nodes]), strict=True):
            series = transform(values)
            size = max(LEAST_SIZE, *map(abs, series))
            if not mp.fsum(series[-2:], absolute=True) <= aim() * size / 64:
                return None
            whole = [coefficient.to_fixed(bits) for coefficient in series]
            columns.append([sum(map(mul, row, whole)) for row in in_powers])
        rate = (1 / half).to_fixed(bits)
        slopes = [[n * c * rate >> bits for n, c in enumerate(column)][1:] for column in columns]
        return _Piece(start, stop, middle, half, columns + slopes)


@cache
def _chebyshev(order: int, bits: int) -> tuple[list[Real], Linear, list[tuple[int, ...]]]:
    """Rising nodes, the map from values to the series, and that from the series to powers."""
    angles = [1 - (node + mp.mpf(0.5)) / order for node in range(order)]
    rows = [
        [mp.cospi(n * angle) * (2 if n else 1) / order for angle in angles] for n in range(order)
    ]
    polynomials = [[int(n == degree) for n in range(order)] for degree in (0, 1)]
    while len(polynomials) < order:
        raised = [0, *polynomials[-1][:-1]]
        polynomials.append([2 * x - y for x, y in zip(raised, polynomials[-2], strict=True)])
    return list(map(mp.cospi, angles)), Linear(rows), list(zip(*polynomials, strict=True))
