"""Derives a law's partial moments in closed form, by a recurrence, where its density allows that.

The k-th partial moment M_k is the integral of y^k f(z) over a range, where y = z - centre. Suppose
that f' / f = N / D, with N linear and D at most quadratic. These are Pearson's laws, among them the
normal, Laplace, Student and Cauchy. The derivative of y^j D f is then a polynomial times f, so
integrating it over the range gives each moment from the lower ones and from f at the two ends.

Such a recurrence can cancel in floats. So beside each moment, the sum of the absolute values of its
terms is derived, as its "size". Generated code compares the two to estimate its rounding error.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import sympy as sp
from sympy.integrals.rationaltools import ratint

from symloss.derive.mathematics.law import Between, Pdf
from symloss.derive.mathematics.steps import Steps
from symloss.derive.reading.pieces import Piece
from symloss.derive.symbols import z
from symloss.derive.tools.step_budget import attempt

# The covariance of two second moments needs the fourth.
HIGHEST = 4
_y, _centre = sp.symbols("y centre", cls=sp.Dummy, real=True)

Pair = tuple[sp.Expr, sp.Expr]


@dataclass(frozen=True)
class Recurrence:
    """The recurrence on one smooth piece of a density, where f' / f = numerator / denominator."""

    piece: Piece
    numerator: sp.Expr
    denominator: sp.Expr
    # The antiderivative of z f(z), where the recurrence cannot give M_1, as for the Cauchy law.
    antiderivative: sp.Expr | None = None

    @property
    def lag(self) -> int:
        """The derivative of y^j D f holds the powers of y up to j + lag."""
        return int(self.numerator.has(z) or sp.degree(self.denominator, z) == 2)

    def identity(self, k: int) -> tuple[sp.Expr, list[sp.Expr]]:
        """Return the identity that gives M_k, as a polynomial B and coefficients c_0, ..., c_k.

        The change of B f over the range equals the sum of c_j M_j.
        """
        boundary = _y ** (k - self.lag) * self.denominator.subs(z, _centre + _y)
        psi = (self.numerator / self.denominator).subs(z, _centre + _y)
        polynomial = sp.Poly(sp.cancel(boundary.diff(_y) + boundary * psi), _y)
        return boundary, [polynomial.coeff_monomial(_y**j) for j in range(k + 1)]


# Every formula of a law needs the same few identities. `_recurrence` does not use this cache, so
# that its count of steps does not depend on earlier work.
_identity = cache(Recurrence.identity)


def find_recurrences(pieces: Sequence[Piece]) -> list[Recurrence] | None:
    """Return a recurrence for each piece, or None if some piece has none."""
    found = [recurrence for piece in pieces if (recurrence := attempt(_recurrence, piece))]
    return found if len(found) == len(pieces) else None


def _recurrence(piece: Piece) -> Recurrence | None:
    if not piece.psi.is_rational_function(z):
        return None
    numerator, denominator = sp.fraction(sp.cancel(piece.psi))
    if sp.degree(numerator, z) > 1 or sp.degree(denominator, z) > 2:
        return None
    recurrence = Recurrence(piece, numerator, denominator)
    # An identity cannot be solved for M_k if the coefficient of M_k is 0.
    unsolvable = [k for k in range(1, HIGHEST + 1) if recurrence.identity(k)[1][k] == 0]
    if unsolvable == [1] and piece.pdf.is_rational_function(z):
        constant, rational = piece.pdf.as_independent(z, as_Add=False)
        return Recurrence(piece, numerator, denominator, constant * ratint(z * rational, z))
    return None if unsolvable else recurrence


class _PieceMoments:
    """The moments of f / norm found so far, over the part of a range that lies in one piece.

    `densities` are f / norm at the two `ends`. `label` ends the names of this piece's steps.
    """

    def __init__(
        self,
        steps: Steps,
        recurrence: Recurrence,
        label: str,
        ends: Pair,
        densities: Pair,
        probability: sp.Expr,
        norm: sp.Expr,
    ) -> None:
        self.steps, self.recurrence, self.label = steps, recurrence, label
        self.ends, self.densities, self.norm = ends, densities, norm
        self.moments = [probability]
        self.sizes = [probability]

    def next_moment(self, centre: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """Return the next moment about `centre`, and its size."""
        k = len(self.moments)
        if k == 1 and (antiderivative := self.recurrence.antiderivative) is not None:
            low, high = (antiderivative.subs(z, end) / self.norm for end in self.ends)
            return high - low - centre * self.moments[0], abs(high) + abs(low)
        boundary, coefficients = _identity(self.recurrence, k)
        *lower, leading = (coefficient.subs(_centre, centre) for coefficient in coefficients)
        low, high = (self._boundary_term(end, k, boundary, centre) for end in (0, 1))
        value = high - low - sum(c * moment for c, moment in zip(lower, self.moments, strict=True))
        size = sum(abs(c) * size for c, size in zip(lower, self.sizes, strict=True))
        return value / leading, (size + abs(high) + abs(low)) / abs(leading)

    def _boundary_term(self, end: int, k: int, boundary: sp.Expr, centre: sp.Expr) -> sp.Expr:
        """Return B f / norm at the lower end (0) or the upper end (1)."""
        name, density = f"{'ab'[end]}{self.label}", self.densities[end]
        if not boundary.has(_y):
            return boundary * density
        offset = self.ends[end] - centre
        # Only under an exponential tail does every power times f vanish at an infinite end.
        if not self.recurrence.denominator.has(z):
            offset = self.steps.unless_zero(density, offset)
        if centre == 0:
            return boundary.subs({_y: offset, _centre: centre}) * density
        offset = self.steps.let(f"y_{name}", offset)
        # Each identity's boundary term is the one before it times y, so they share named steps.
        power = k - self.recurrence.lag
        term = (boundary / _y**power).subs({_y: offset, _centre: centre}) * density
        for order in range(k - power + 1, k + 1):
            term = self.steps.let(f"edge_{name}_{order}", term * offset)
        return term


def closed_moments(
    steps: Steps,
    recurrences: Sequence[Recurrence],
    ends: Pair,
    densities: Pair,
    probability: sp.Expr,
    norm: sp.Expr,
) -> tuple[sp.Expr, list[sp.Expr], sp.Expr]:
    """Return the centre, the moments 0 to 4 of f / norm about it, and the size of the last.

    `densities` are f / norm at the `ends` of the range, and `probability` is its integral. The
    centre is the mean over the range in generated code, and 0 in printed formulas.
    """
    is_smooth = len(recurrences) == 1
    if is_smooth:
        parts = [_PieceMoments(steps, recurrences[0], "", ends, densities, probability, norm)]
    else:
        parts = [
            _within_piece(steps, recurrence, f"_piece_{index}", ends, norm)
            for index, recurrence in enumerate(recurrences, 1)
        ]
    centre = sp.S.Zero
    if steps.for_arrays:
        first_moment = sp.Add(*(part.next_moment(centre)[0] for part in parts))
        centre = steps.let("centre", first_moment / probability)
    for k in range(1, HIGHEST + 1):
        for part in parts:
            value, size = part.next_moment(centre)
            if k == 1 and is_smooth and steps.for_arrays:
                value = sp.S.Zero  # about the mean
            part.moments.append(steps.let(f"m_{k}{part.label}", value))
            part.sizes.append(steps.let(f"size_{k}{part.label}", size))
    totals = [sp.Add(*(part.moments[k] for part in parts)) for k in range(1, HIGHEST + 1)]
    return centre, [probability, *totals], sp.Add(*(part.sizes[HIGHEST] for part in parts))


def _within_piece(
    steps: Steps, recurrence: Recurrence, label: str, ends: Pair, norm: sp.Expr
) -> _PieceMoments:
    """Start the moments over the part of the range that lies in one piece. It may be empty."""
    piece = recurrence.piece
    low = steps.let(f"lower{label}", sp.Min(sp.Max(ends[0], piece.lower), piece.upper))
    high = steps.let(f"upper{label}", sp.Min(sp.Max(ends[1], piece.lower), piece.upper))
    densities = (
        steps.let(f"density_a{label}", Pdf(low) / norm),
        steps.let(f"density_b{label}", Pdf(high) / norm),
    )
    probability = steps.let(f"m_0{label}", Between(low, high) / norm)
    return _PieceMoments(steps, recurrence, label, (low, high), densities, probability, norm)
