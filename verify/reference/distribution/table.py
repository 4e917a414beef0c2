"""Piecewise Chebyshev interpolation of a few functions of the position u.

u is the loss mapped to the whole real line. The *knots* are positions that lead out into each tail,
and a *kink* is one at which the law's formula changes branch. A typed formula is costly, and the
integrals need it at many thousands of points. So each function, called a column, is interpolated
between neighbouring knots and kinks. An interval is halved until the last Chebyshev coefficients of
every column are negligible. Pieces are fitted when they are first needed, and are evaluated in
integer arithmetic.
"""

from bisect import bisect, insort
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from mpmath import mp
from mpmath.libmp import MPZ

from symloss.verify.reference.distribution.accuracy import target_bits
from symloss.verify.reference.distribution.knots import Knots
from symloss.verify.reference.fixed_point import dot, to_real
from symloss.verify.reference.precision import Real, Undetermined

# The error of a column is relative to its size, but to no less than 1 / 100.
LEAST_SIZE_DIVISOR = 100
# The last coefficients must be this many bits below the target error.
MARGIN_BITS = 6
# Those that are this many bits below it are left out, which makes a piece quicker to evaluate.
DROPPED_BITS = 30
# A smooth law takes some dozens of fits, and each singularity some hundreds.
MOST_ATTEMPTS = 2000

# Gives a row, with the value of each column, for each of some rising positions.
Rows = Callable[[Sequence[Real]], list[list[Real]]]


class _Piece(NamedTuple):
    """Polynomials in x = (u - middle) / half_width, by their fixed-point coefficients of x^n."""

    start: Real
    stop: Real
    middle: Real
    half_width: Real
    columns: list[list[int]]
    slopes: list[list[int]]


class _Chebyshev(NamedTuple):
    """Rising nodes in (-1, 1), and the matrices from values to a series, and on to powers of x."""

    nodes: list[Real]
    to_series: list[list[int]]
    to_powers: list[tuple[int, ...]]


class Table:
    """The interpolant of `rows`. It belongs to the precision at which it was made."""

    def __init__(self, rows: Rows, knots: Knots) -> None:
        self._rows, self.knots = rows, knots
        self._kinks = knots.formula.kinks()
        self._order = mp.dps * 7 // 10
        # A series that has converged falls so fast that its powers of x hardly cancel.
        self._bits = mp.prec
        self._pieces: list[_Piece] = []
        self._attempts: dict[tuple[Real, Real], _Piece | None] = {}

    def values(self, u: Real, count: int | None = None) -> list[Real]:
        """Each column at u, or only the first `count`."""
        piece = self._piece_at(u)
        return self._evaluate(piece.columns[:count], self._powers(piece, u))

    def values_and_slopes(self, u: Real) -> tuple[list[Real], list[Real]]:
        """Each column at u, and each one's derivative in u."""
        piece = self._piece_at(u)
        powers = self._powers(piece, u)
        return self._evaluate(piece.columns, powers), self._evaluate(piece.slopes, powers)

    def breakpoints(self, lower: Real, upper: Real) -> list[Real]:
        """Where the pieces meet, strictly inside a finite range. Between these, all is smooth."""
        points = []
        for start, stop in pairwise(self._knots_and_kinks(lower, upper)):
            points += [piece.stop for piece in self._pieces_in(start, stop, lower, upper)]
        return [u for u in points if u < upper]

    def _powers(self, piece: _Piece, u: Real) -> list[int]:
        bits = self._bits
        x, powers = ((u - piece.middle) / piece.half_width).to_fixed(bits), [MPZ(1) << bits]
        for _ in range(1, max(map(len, piece.columns))):
            powers.append(powers[-1] * x >> bits)
        return powers

    def _evaluate(self, polynomials: list[list[int]], powers: list[int]) -> list[Real]:
        return [to_real(dot(polynomial, powers), -2 * self._bits) for polynomial in polynomials]

    def _knots_and_kinks(self, lower: Real, upper: Real) -> list[Real]:
        knots = self.knots.covering(lower, upper)
        return sorted({*knots, *(kink for kink in self._kinks if knots[0] < kink < knots[-1])})

    def _piece_at(self, u: Real) -> _Piece:
        index = bisect(self._pieces, u, key=lambda piece: piece.start)
        if index and u <= self._pieces[index - 1].stop:
            return self._pieces[index - 1]
        edges = self._knots_and_kinks(u, u)
        index = bisect(edges, u)
        if edges[index - 1] == u and u > self.knots.centre:
            # A kink belongs to the piece that is nearer to the centre.
            index -= 1
        start, stop = edges[index - 1], edges[index]
        while (piece := self._piece_for(start, stop)) is None:
            middle = (start + stop) / 2
            start, stop = (start, middle) if u < middle else (middle, stop)
        return piece

    def _pieces_in(self, start: Real, stop: Real, lower: Real, upper: Real) -> Iterator[_Piece]:
        """The pieces of (start, stop) that overlap (lower, upper), in rising order."""
        if stop <= lower or start >= upper:
            return
        if piece := self._piece_for(start, stop):
            yield piece
        else:
            for half in pairwise([start, (start + stop) / 2, stop]):
                yield from self._pieces_in(*half, lower, upper)

    def _piece_for(self, start: Real, stop: Real) -> _Piece | None:
        """The piece on just this interval, or None if the interval is too wide for one."""
        if (start, stop) not in self._attempts:
            if len(self._attempts) >= MOST_ATTEMPTS:
                raise Undetermined("the law is not smooth enough to be tabulated")
            piece = self._attempts[start, stop] = self._fit(start, stop)
            if piece:
                insort(self._pieces, piece, key=lambda piece: piece.start)
        return self._attempts[start, stop]

    def _fit(self, start: Real, stop: Real) -> _Piece | None:
        bits = self._bits
        chebyshev = _chebyshev(self._order, bits)
        middle, half_width = (start + stop) / 2, (stop - start) / 2
        rows = self._rows([middle + half_width * node for node in chebyshev.nodes])
        if not all(mp.isfinite(value) for row in rows for value in row):
            raise Undetermined(f"the law has no value near {self.knots.formula.describe(middle)}")
        # Next to a singularity, such as that of |z|^(3/2), a piece this narrow is kept as it is.
        # It adds nothing to an integral, and two precisions will not agree on a value inside it.
        is_negligible = mp.mag(half_width) < -target_bits()
        columns = []
        for values in zip(*rows, strict=True):
            integers = [value.to_fixed(bits) for value in values]
            series = [dot(row, integers) >> bits for row in chebyshev.to_series]
            size = max((1 << bits) // LEAST_SIZE_DIVISOR, *map(abs, series))
            remainder = abs(series[-2]) + abs(series[-1])
            if remainder > size >> (target_bits() + MARGIN_BITS) and not is_negligible:
                return None
            while len(series) > 2 and abs(series[-1]) < size >> (target_bits() + DROPPED_BITS):
                series.pop()
            columns.append([dot(row, series) for row in chebyshev.to_powers[: len(series)]])
        dx_du = (1 / half_width).to_fixed(bits)
        slopes = [[n * c * dx_du >> bits for n, c in enumerate(column)][1:] for column in columns]
        return _Piece(start, stop, middle, half_width, columns, slopes)


@cache
def _chebyshev(order: int, bits: int) -> _Chebyshev:
    # Node i is the cosine of `multiples[i]` times pi / (2 order), and T_n there is that of n times
    # the angle.
    multiples = range(2 * order - 1, 0, -2)
    with mp.workprec(bits):
        cosines = [mp.cospi(mp.mpf(m) / (2 * order)) for m in range(4 * order)]
    integers = [cosine.to_fixed(bits) for cosine in cosines]
    to_series = [
        [integers[n * m % (4 * order)] * (2 if n else 1) // order for m in multiples]
        for n in range(order)
    ]
    # The coefficients of T_0, T_1, ..., by T_(n+1) = 2 x T_n - T_(n-1).
    polynomials = [[int(n == degree) for n in range(order)] for degree in (0, 1)]
    while len(polynomials) < order:
        times_x = [0, *polynomials[-1][:-1]]
        polynomials.append([2 * p - q for p, q in zip(times_x, polynomials[-2], strict=True)])
    nodes = [cosines[m] for m in multiples]
    return _Chebyshev(nodes, to_series, list(zip(*polynomials, strict=True)))
