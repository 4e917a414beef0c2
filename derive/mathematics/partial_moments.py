"""Partial moments in closed form, where f' / f = N / D with N linear and D at most quadratic.

Integrating the derivative of y^j D f by parts then gives each moment from the lower ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.integrals.rationaltools import ratint

from symloss.derive.mathematics.law import Between, Pdf
from symloss.derive.mathematics.steps import Steps
from symloss.derive.reading.pieces import Piece
from symloss.derive.symbols import z
from symloss.derive.tools.step_budget import attempt

HIGHEST = 4
_y, _centre = sp.symbols("y centre", cls=sp.Dummy, real=True)


@dataclass(frozen=True)
class Recurrence:
    """The closed partial moments of one smooth piece of a density."""

    piece: Piece
    numerator: sp.Expr
    denominator: sp.Expr
    # The antiderivative of z f(z), where the recurrence cannot start (the Cauchy law).
    primitive: sp.Expr | None = None

    @property
    def lag(self) -> int:
        """By how much the highest moment in the j-th identity exceeds j."""
        return int(self.numerator.has(z) or sp.degree(self.denominator, z) == 2)

    def identity(self, k: int) -> tuple[sp.Expr, list[sp.Expr]]:
        """(B, coefficients): [B f] = the sum of coefficient_j M_j, for j = 0..k."""
        boundary = _y ** (k - self.lag) * self.denominator.subs(z, _centre + _y)
        psi = (self.numerator / self.denominator).subs(z, _centre + _y)
        polynomial = sp.Poly(sp.cancel(boundary.diff(_y) + boundary * psi), _y)
        return boundary, [polynomial.coeff_monomial(_y**j) for j in range(k + 1)]


def find_recurrences(pieces: Sequence[Piece]) -> list[Recurrence] | None:
    """One recurrence for each piece, or None if some piece has none."""
    found = [attempt(_recurrence, piece) for piece in pieces]
    return None if None in found else [one for one in found if one]


def _recurrence(piece: Piece) -> Recurrence | None:
    if not piece.psi.is_rational_function(z):
        return None
    numerator, denominator = sp.fraction(sp.cancel(piece.psi))
    if sp.degree(numerator, z) > 1 or sp.degree(denominator, z) > 2:
        return None
    recurrence = Recurrence(piece, numerator, denominator)
    stuck = [k for k in range(1, HIGHEST + 1) if recurrence.identity(k)[1][k] == 0]
    if stuck == [1] and piece.pdf.is_rational_function(z):
        constant, rational = piece.pdf.as_independent(z, as_Add=False)
        return Recurrence(piece, numerator, denominator, constant * ratint(z * rational, z))
    return None if stuck else recurrence


@dataclass
class Part:
    """The moments of one piece within a range, and beside each the size of its largest terms."""

    steps: Steps
    recurrence: Recurrence
    label: str
    ends: tuple[sp.Expr, sp.Expr]
    densities: tuple[sp.Expr, sp.Expr]
    norm: sp.Expr
    moments: list[sp.Expr]
    sizes: list[sp.Expr]

    def next_moment(self, centre: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        k = len(self.moments)
        if k == 1 and (primitive := self.recurrence.primitive) is not None:
            low, high = (primitive.subs(z, end) / self.norm for end in self.ends)
            return high - low - centre * self.moments[0], abs(high) + abs(low)
        boundary, coefficients = self.recurrence.identity(k)
        *lower, leading = (one.subs(_centre, centre) for one in coefficients)
        low, high = (self._edge(side, k, boundary, centre) for side in (0, 1))
        value = high - low - sum(one * m for one, m in zip(lower, self.moments, strict=True))
        size = sum(abs(one) * size for one, size in zip(lower, self.sizes, strict=True))
        return value / leading, (size + abs(high) + abs(low)) / abs(leading)

    def _edge(self, side: int, k: int, boundary: sp.Expr, centre: sp.Expr) -> sp.Expr:
        name, density = f"{'ab'[side]}{self.label}", self.densities[side]
        if not boundary.has(_y):
            return boundary * density
        offset = self.ends[side] - centre
        # Only under an exponential tail does every power vanish at an infinite end.
        if not self.recurrence.denominator.has(z):
            offset = self.steps.unless_zero(density, offset)
        if centre != 0:
            offset = self.steps.let(f"y_{name}", offset)
        if centre == 0:
            return boundary.subs({_y: offset, _centre: centre}) * density
        # Each identity's boundary term is the one before it, times y.
        power = k - self.recurrence.lag
        edge = (boundary / _y**power).subs({_y: offset, _centre: centre}) * density
        for order in range(k - power + 1, k + 1):
            edge = self.steps.let(f"edge_{name}_{order}", edge * offset)
        return edge


def closed_moments(
    steps: Steps,
    recurrences: Sequence[Recurrence],
    ends: tuple[sp.Expr, sp.Expr],
    densities: tuple[sp.Expr, sp.Expr],
    probability: sp.Expr,
    norm: sp.Expr,
) -> tuple[sp.Expr, list[sp.Expr], sp.Expr]:
    """(centre, moments 0..4 about it, size of the terms that cancel in the last) of f / norm.

    The centre is the mean of the range for arrays, and otherwise 0.
    """
    whole = len(recurrences) == 1
    parts = []
    for index, recurrence in enumerate(recurrences, 1):
        label, mass = ("" if whole else f"_piece_{index}"), probability
        own_ends, own_densities = ends, densities
        if not whole:
            piece = recurrence.piece
            low, high = own_ends = (
                steps.let(f"lower{label}", sp.Min(sp.Max(ends[0], piece.lower), piece.upper)),
                steps.let(f"upper{label}", sp.Min(sp.Max(ends[1], piece.lower), piece.upper)),
            )
            own_densities = (
                steps.let(f"density_a{label}", Pdf(low) / norm),
                steps.let(f"density_b{label}", Pdf(high) / norm),
            )
            mass = steps.let(f"m_0{label}", Between(low, high) / norm)
        parts.append(Part(steps, recurrence, label, own_ends, own_densities, norm, [mass], [mass]))

    centre = sp.S.Zero
    if steps.for_arrays:
        first = sp.Add(*(part.next_moment(centre)[0] for part in parts))
        centre = steps.let("centre", first / probability)
    for k in range(1, HIGHEST + 1):
        for part in parts:
            value, size = part.next_moment(centre)
            vanishes = k == 1 and whole and steps.for_arrays
            part.moments.append(steps.let(f"m_{k}{part.label}", 0 if vanishes else value))
            part.sizes.append(steps.let(f"size_{k}{part.label}", size))
    totals = [sp.Add(*(part.moments[k] for part in parts)) for k in range(1, HIGHEST + 1)]
    return centre, [probability, *totals], sp.Add(*(part.sizes[HIGHEST] for part in parts))
