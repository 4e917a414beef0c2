"""What a family's cdf implies: its pieces, its reach into the tails, its closed forms."""

from functools import cache, cached_property
from typing import Any

import mpmath as mp
import sympy as sp

from symloss.derive.mathematics.partial_moments import Recurrence, find_recurrences
from symloss.derive.reading.model import Family
from symloss.derive.reading.pieces import as_piecewise, one_sided_limit, smooth_pieces
from symloss.derive.reading.validation import validate
from symloss.derive.symbols import z
from symloss.derive.tools.decimals import sealed
from symloss.derive.tools.lock import exclusive
from symloss.derive.tools.precise import converged_value, in_mpmath, positive_function, solve_tail
from symloss.derive.tools.step_budget import BUDGET, attempt

LIMIT_BUDGET = BUDGET // 5
DIGITS = 40
FAR_POWERS = (100, 200)
# Between those powers of ten, z^0.03 changes by this factor, and log z by 2.
STEEP = 1000


class Analysis:
    """A family that has been found to be a law with a positive, continuous density."""

    def __init__(self, family: Family) -> None:
        self.family = family
        self.pieces = smooth_pieces(family.cdf)
        self.kinks = [piece.upper for piece in self.pieces[:-1]]
        self.psi = as_piecewise(self.pieces, lambda piece: piece.psi)
        with mp.workprec(64):
            # Points from far in the left tail to far in the right one.
            self.grid = validate(family, self.pieces)
        self.cdf = positive_function(as_piecewise(self.pieces, lambda piece: piece.tail(-1)))
        self.sf = positive_function(as_piecewise(self.pieces, lambda piece: piece.tail(1)))
        self._pdf = positive_function(as_piecewise(self.pieces, lambda piece: piece.pdf))
        self._tail_limits: dict[tuple[int, int], sp.Expr] = {}
        self._beyond_sympy: set[int] = set()

    def pdf(self, point: Any) -> Any:
        for piece in self.pieces[1:]:
            if piece.lower.is_Rational and point * piece.lower.q == piece.lower.p:
                return one_sided_limit(piece.pdf, piece.lower, 1)
        return self._pdf(point)

    @cached_property
    def linear_psi(self) -> sp.Expr | None:
        """f' / f, if it is linear: the law is then normal."""
        linear = self.psi.is_polynomial(z) and sp.degree(self.psi, z) == 1
        return sp.expand(self.psi) if linear else None

    @cached_property
    def recurrences(self) -> list[Recurrence] | None:
        return find_recurrences(self.pieces)

    def quantile(self, below: Any, above: Any) -> Any:
        """The point with these probabilities below and above it, found from the smaller."""
        if not (below >= 0 and above >= 0):
            return mp.nan
        side, tail, probability = (-1, self.cdf, below) if below < above else (1, self.sf, above)
        return solve_tail(tail, self.pdf, probability, side) if probability else side * mp.inf

    def tail_limit(self, k: int, side: int) -> sp.Expr:
        """The limit of k z^(k-1) P(beyond z) / f(z) on `side`, or NaN if none is found."""
        if k > 1 and self.tail_limit(1, side).is_extended_positive:
            return side ** (k - 1) * sp.oo
        if (k, side) not in self._tail_limits:
            # By L'Hopital's rule the tail over the density goes as 1 / |psi|.
            psi = self.pieces[0 if side < 0 else -1].psi
            ratio = (z**k).diff(z) / (-side * psi)
            limit = None
            if side not in self._beyond_sympy:
                limit = attempt(sp.limit, ratio, z, side * sp.oo, budget=LIMIT_BUDGET)
            if limit is None or not (limit.is_number and limit.is_extended_real):
                self._beyond_sympy.add(side)
                limit = _far_value(ratio, side)
            self._tail_limits[k, side] = limit
        return self._tail_limits[k, side]


def _far_value(ratio: sp.Expr, side: int) -> sp.Expr:
    """The limit of what goes as a power of z, from values far out. NaN for any other."""
    function = in_mpmath(ratio)
    try:
        # Enough digits that the 1 in z^4 + 1 counts.
        with mp.workdps(5 * FAR_POWERS[-1]):
            near, far = (
                converged_value(function, side * mp.mpf(10) ** power) for power in FAR_POWERS
            )
    except (ArithmeticError, mp.libmp.NoConvergence):
        return sp.nan
    if abs(far - near) < abs(far) / 10**DIGITS:
        return sealed(sp.Rational(mp.nstr(far, DIGITS)), everywhere=True)
    if abs(far) < abs(near) / STEEP:
        return sp.S.Zero
    return int(mp.sign(far)) * sp.oo if abs(far) > abs(near) * STEEP else sp.nan


@exclusive
@cache
def analyse(family: Family) -> Analysis:
    """The analysis of `family`. Raises ModelError if it is not a law that symloss can use."""
    return Analysis(family)
