"""Checks a Family, and works out what its cdf implies.

An `Analysis` holds the smooth pieces of the cdf, the log-derivative psi = f' / f of the density f,
mpmath versions of the law's functions, the recurrences of its partial moments, and the limits in
its tails. All are for the standard variable z = (log(loss - shift) - theta) / sigma, whose law has
no parameters. A partial moment is the integral of a power of z times f over a range. A "side" is -1
for the left tail, 1 for the right.
"""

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
from symloss.derive.tools.faults import real
from symloss.derive.tools.lock import exclusive
from symloss.derive.tools.precise import converged_value, in_mpmath, positive_function
from symloss.derive.tools.quantiles import solve_tail
from symloss.derive.tools.step_budget import BUDGET, attempt

VALIDATION_BITS = 64
LIMIT_BUDGET = BUDGET // 5
# Where SymPy finds no limit, the function is evaluated at these two powers of ten.
FAR_POWERS = (100, 200)
# The limit is taken to be finite if the two values agree to this many digits.
LIMIT_DIGITS = 40
# It is taken to be 0 or infinite if they differ by this factor, as z^0.03 does. log z only doubles.
DECISIVE_FACTOR = 1000


class Analysis:
    """A family that has been found to be a law with a positive, continuous density."""

    def __init__(self, family: Family) -> None:
        self.family = family
        self.pieces = smooth_pieces(family.cdf)
        self.kinks = [piece.upper for piece in self.pieces[:-1]]
        self.psi = as_piecewise(self.pieces, lambda piece: piece.psi)
        with mp.workprec(VALIDATION_BITS):
            # Points from far in the left tail to far in the right one.
            self.grid = validate(family, self.pieces)
        self.cdf = positive_function(as_piecewise(self.pieces, lambda piece: piece.tail(-1)))
        self.sf = positive_function(as_piecewise(self.pieces, lambda piece: piece.tail(1)))
        self._pdf = positive_function(as_piecewise(self.pieces, lambda piece: piece.pdf))
        self._tail_limits: dict[tuple[int, int], sp.Expr] = {}
        self._sides_where_sympy_failed: set[int] = set()

    def pdf(self, point: Any) -> Any:
        """Return the density in mpmath. At a kink the formula may be 0 / 0, so take its limit."""
        for piece in self.pieces[1:]:
            if piece.lower.is_Rational and point * piece.lower.q == piece.lower.p:
                return one_sided_limit(piece.pdf, piece.lower, 1)
        return self._pdf(point)

    @cached_property
    def linear_psi(self) -> sp.Expr | None:
        """psi if it is linear, which makes the law normal. Otherwise None."""
        is_linear = self.psi.is_polynomial(z) and sp.degree(self.psi, z) == 1
        return sp.expand(self.psi) if is_linear else None

    @cached_property
    def recurrences(self) -> list[Recurrence] | None:
        """The recurrence for the partial moments of each piece, if every piece has one."""
        return find_recurrences(self.pieces)

    def quantile(self, below: Any, above: Any) -> Any:
        """Return the point with these probabilities below and above it, found from the smaller."""
        if not (real(below) >= 0 and real(above) >= 0):
            return mp.nan
        side, tail, probability = (-1, self.cdf, below) if below < above else (1, self.sf, above)
        return solve_tail(tail, self.pdf, probability, side) if probability else side * mp.inf

    def tail_limit(self, k: int, side: int) -> sp.Expr:
        """Return the limit of k z^(k-1) P(beyond z) / f(z) on `side`, or NaN if none is found."""
        if k > 1 and self.tail_limit(1, side).is_extended_positive:
            return side ** (k - 1) * sp.oo
        if (k, side) not in self._tail_limits:
            self._tail_limits[k, side] = self._find_tail_limit(k, side)
        return self._tail_limits[k, side]

    def _find_tail_limit(self, k: int, side: int) -> sp.Expr:
        # By L'Hopital's rule, the tail probability over the density goes as 1 / |psi|.
        psi = self.pieces[0 if side < 0 else -1].psi
        ratio = (z**k).diff(z) / (-side * psi)
        if side not in self._sides_where_sympy_failed:
            limit = attempt(sp.limit, ratio, z, side * sp.oo, budget=LIMIT_BUDGET)
            if limit is not None and limit.is_number and limit.is_extended_real:
                return limit
            self._sides_where_sympy_failed.add(side)
        return _numerical_limit(ratio, side)


def _numerical_limit(formula: sp.Expr, side: int) -> sp.Expr:
    """Return the limit of a formula that behaves as a power of z, or NaN for any other."""
    function = in_mpmath(formula)
    try:
        # Enough digits that the 1 in z^4 + 1 counts.
        with mp.workdps(5 * FAR_POWERS[-1]):
            near, far = (converged_value(function, side * mp.mpf(10) ** k) for k in FAR_POWERS)
    except (ArithmeticError, mp.libmp.NoConvergence):
        return sp.nan
    if abs(far - near) < abs(far) / 10**LIMIT_DIGITS:
        return sealed(sp.Rational(mp.nstr(far, LIMIT_DIGITS)), everywhere=True)
    if abs(far) < abs(near) / DECISIVE_FACTOR:
        return sp.S.Zero
    if abs(far) > abs(near) * DECISIVE_FACTOR:
        return int(mp.sign(far)) * sp.oo
    return sp.nan


@exclusive
@cache
def analyse(family: Family) -> Analysis:
    """Return the analysis of `family`. Raises ModelError if it is not a law that can be used."""
    return Analysis(family)
