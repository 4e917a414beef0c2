"""Finding formulas for a family's law that are accurate in floats, far into both tails.

A module needs the logs of the density f, the cdf and the survival function of Z; psi = f' / f and
its derivative; and the inverse of the log survival function. The cdf as the user typed it rarely
gives these accurately: 1 - F(z) cancels, and exp(z) overflows. So each is found by search:

1. The rules of `stable_forms/rewrites.py` propose candidate formulas.
2. `trials.py` tests each in floats, against the cdf itself at high precision. The first that passes
   is taken. If none passes on both sides of the median, each side gets its own formula.
3. Where none passes, a Chebyshev table takes its place or, for the inverse, a root finder.

The *tail* on a side is the probability beyond z in that direction: the cdf on the left, and the
survival function on the right.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import mpmath as mp
import numpy as np
import sympy as sp
from sympy.codegen.cfunctions import expm1

from symloss.codegen.location_scale.interpolation import INTERPOLATE, table_source
from symloss.codegen.location_scale.trials import (
    LEFT,
    RIGHT,
    SIDES,
    UNDERFLOW,
    Trial,
    TrialPoint,
    in_floats,
)
from symloss.codegen.stable_forms.rewrites import LogPdf, direct_tails, log_complement, stable_log
from symloss.derive.mathematics.analysis import Analysis
from symloss.derive.mathematics.law import Psi
from symloss.derive.reading.model import ModelError
from symloss.derive.reading.pieces import (
    HYPERBOLIC,
    Piece,
    as_piecewise,
    factored,
    one_sided_limit,
    smooth_branch,
)
from symloss.derive.symbols import p, z
from symloss.derive.tools.decimals import sealed
from symloss.derive.tools.inversion import invert
from symloss.derive.tools.precise import MpFunction, converged_value, in_mpmath
from symloss.derive.tools.special import Extended, Log1mExp
from symloss.derive.tools.step_budget import attempt

# A law whose median is more interquartile ranges than this from 0 is refused.
FARTHEST_MEDIAN = 20
# A formula may cancel beside 0 or a kink, as 1 - 5 / (5 + z^2) does. It is tested at these
# distances from each. That close, a power magnifies the rounding of its exponent, so the error
# allowed is larger by a factor.
NEAR_DISTANCES = (1e-4, 1e-8)
NEAR_ALLOWANCE = 100
# Algebraic rearrangements that are tried in turn, before the log of a formula is taken.
REARRANGEMENTS: Sequence[Callable[[sp.Expr], sp.Expr]] = (
    lambda value: value,
    factored,
    sp.expand_mul,
    lambda value: factored(value.rewrite(HYPERBOLIC, sp.exp)),
)

# The argument of the inverse.
log_sf = sp.Symbol("log_sf", real=True)


@dataclass(frozen=True)
class FloatForms:
    """The chosen formulas, in the symbol z."""

    log_pdf: sp.Expr
    log_cdf: sp.Expr
    log_sf: sp.Expr
    psi: sp.Expr
    psi_slope: sp.Expr
    # In the symbol `log_sf`; None if a root finder is needed.
    inverse: sp.Expr | None
    # The source of each table that the formulas read.
    tables: list[str]
    # Whether the density, or psi, is known only as far as its table goes.
    bounded: bool


@lru_cache(maxsize=32)
def float_forms(analysis: Analysis) -> FloatForms:
    """The formulas for a family. Raises ModelError if even its true values cannot be computed."""
    try:
        with mp.workprec(64):
            return _FormulaSearch(analysis).run()
    except (ArithmeticError, mp.libmp.NoConvergence) as error:
        name = analysis.family.name
        raise ModelError(f"the formulas of {name} cannot be evaluated: {error}") from error


class _FormulaSearch:
    def __init__(self, analysis: Analysis) -> None:
        self.analysis = analysis
        self.tables: list[str] = []

        levels = [mp.mpf(k) / 4 for k in (1, 2, 3)]
        lower, median, upper = (float(analysis.quantile(level, 1 - level)) for level in levels)
        if abs(median) > FARTHEST_MEDIAN * (upper - lower):
            raise ModelError(
                f"the median of {analysis.family.name}, {median:.6g}, is too far from 0 for "
                "its spread; centre the cdf near 0, since theta gives the location"
            )
        # Rounded, since it is printed, and any point near it divides the two sides as well.
        self.median = sp.Rational(f"{round(median, 12):.6g}")

        # The test points of each side, in increasing order.
        grid, kinks = analysis.grid, set(map(float, analysis.kinks))
        near = {at + side * gap for at in {0.0, *kinks} for side in SIDES for gap in NEAR_DISTANCES}
        self.near_points = {point for point in near if grid[0] < point < grid[-1]}
        points = sorted({*grid, *self.near_points, lower, upper} - kinks)
        self.points = {
            side: [point for point in points if side * (point - self.median) > 0] for side in SIDES
        }

        # The true log of each tail, and at each test point that of the tail on its own side.
        self.true_log_tail = {LEFT: _log_of(analysis.cdf), RIGHT: _log_of(analysis.sf)}
        self.log_tail_at = {
            point: self.true_log_tail[side](point) for side in SIDES for point in self.points[side]
        }

    def run(self) -> FloatForms:
        true_log_pdf = _log_of(self.analysis.pdf)
        log_pdf = self._formula_or_table(
            "_LOG_PDF", self._log_pdf_candidates(), true_log_pdf, -sp.oo
        )
        psi = self._derivative("_PSI", log_pdf, self.analysis.psi, order=1)
        psi_slope = self._derivative("_PSI_SLOPE", psi, self.analysis.psi.diff(z), order=2)
        bounded = sp.Tuple(log_pdf, psi).has(INTERPOLATE)
        one_sided, log_tails = self._log_tails(bounded)

        log_pdf_limits = {-math.inf: -math.inf, math.inf: -math.inf}
        log_pdf_limits |= self._limits_at_kinks(log_pdf, lambda piece: sp.log(piece.pdf))
        return FloatForms(
            log_pdf=_with_limits(log_pdf, z, log_pdf_limits),
            log_cdf=_with_limits(log_tails[LEFT], z, {-math.inf: -math.inf, math.inf: 0}),
            log_sf=_with_limits(log_tails[RIGHT], z, {-math.inf: 0, math.inf: -math.inf}),
            psi=_with_limits(psi, z, self._limits_at_kinks(psi, lambda piece: piece.psi)),
            psi_slope=psi_slope,
            inverse=self._inverse(log_tails[RIGHT], one_sided),
            tables=self.tables,
            bounded=bounded,
        )

    # The density and its derivatives.

    def _log_pdf_candidates(self) -> Iterator[sp.Expr | None]:
        yield from self._log_candidates(lambda piece: piece.pdf)
        yield from self._log_candidates(lambda piece: piece.cdf.diff(z))

    def _derivative(self, name: str, of: sp.Expr, exact: sp.Expr, order: int) -> sp.Expr:
        """A formula for `exact`, the derivative of this `order` of log f.

        `of` is the formula that was chosen for the order before.
        """
        function = in_mpmath(exact)
        candidates = [None if of.has(INTERPOLATE) else of.diff(z), exact, attempt(factored, exact)]
        # The likelihood multiplies it by z^order, so its error must fall as z^-order.
        unit = (1 + z**2) ** sp.Rational(-order, 2)
        return self._formula_or_table(
            name, candidates, lambda point: converged_value(function, point), sp.nan, unit
        )

    def _formula_or_table(
        self,
        name: str,
        candidates: Iterable[sp.Expr | None],
        true_function: MpFunction,
        outside: sp.Expr,
        unit: sp.Expr = sp.S.One,
    ) -> sp.Expr:
        """The first candidate that passes on both sides, or else a table called `name`.

        Where the function is near 0, its error is measured against `unit`. Beyond the ends of a
        table it has the value `outside`.
        """
        unit_at = in_mpmath(unit)

        def trial_point(point: float) -> TrialPoint:
            value = true_function(mp.mpf(point))
            scale = float(abs(value) + 4 * unit_at(point))
            if point in self.near_points:
                scale *= NEAR_ALLOWANCE
            return TrialPoint(point, float(value), scale)

        trial = Trial(z, {side: [*map(trial_point, self.points[side])] for side in SIDES})
        found = trial.first_passing(candidates)
        if found is not None:
            return found
        return unit * self._table(name, lambda at: true_function(at) / unit_at(at), outside, SIDES)

    def _limits_at_kinks(
        self, formula: sp.Expr, exact: Callable[[Piece], sp.Expr]
    ) -> dict[float, float]:
        """The limit from the right, at each kink where floats make `formula` 0 / 0."""
        if formula.has(INTERPOLATE):
            return {}
        limits = {
            float(piece.lower): round(float(one_sided_limit(exact(piece), piece.lower, RIGHT)), 20)
            for piece in self.analysis.pieces[1:]
            if not np.isfinite(in_floats(formula, z, np.float64(piece.lower)))
        }
        return {kink: limit for kink, limit in limits.items() if math.isfinite(limit)}

    # The two tails.

    def _log_tails(self, bounded: bool) -> tuple[dict[int, sp.Expr], dict[int, sp.Expr]]:
        """The log of each tail: first accurate on its own side, then accurate for every z."""
        candidates = {side: list(self._log_tail_candidates(side)) for side in SIDES}
        trials = {side: self._log_tail_trial(side) for side in SIDES}

        one_sided = {}
        for side, name in (LEFT, "_LOG_CDF"), (RIGHT, "_LOG_SF"):
            found = trials[side].first_passing(candidates[side], [side])
            if found is None:
                outside = -sp.oo if bounded else self._asymptote(side)
                found = self._table(name, self.true_log_tail[side], outside, [side])
            one_sided[side] = found

        everywhere = {}
        for side in SIDES:
            found = trials[side].first_passing(candidates[side])
            if found is None:
                # Across the median, it is the complement of the other tail.
                halves = {side: one_sided[side], -side: Log1mExp(one_sided[-side])}
                found = _joined_at_median(halves, z < self.median)
            everywhere[side] = found
        return one_sided, everywhere

    def _log_tail_candidates(self, side: int) -> Iterator[sp.Expr | None]:
        """From the user's survival function, from the cdf, then from the log of the other tail."""
        survival = self.analysis.family.survival
        if side == RIGHT and survival is not None:
            yield from self._log_candidates(lambda piece: smooth_branch(survival, piece.inside))
        yield from self._log_candidates(lambda piece: _tail(piece, side))
        other = next(self._log_candidates(lambda piece: _tail(piece, -side)))
        yield None if other is None else log_complement(other)

    def _log_tail_trial(self, side: int) -> Trial:
        """The test for the log of the tail on `side`."""
        points: dict[int, list[TrialPoint]] = {side: [], -side: []}
        for point in self.points[side]:
            log_tail = self.log_tail_at[point]
            points[side].append(TrialPoint(point, float(log_tail), float(1 - log_tail)))
        for point in self.points[-side]:
            # Here the value is near 0, about minus the other tail. It must keep the relative
            # accuracy that the other tail has when it is computed from its log.
            log_other = self.log_tail_at[point]
            value = mp.log1p(-mp.exp(log_other))
            points[-side].append(TrialPoint(point, float(value), float((1 - log_other) * -value)))
        return Trial(z, points)

    def _asymptote(self, side: int) -> sp.Expr:
        """The log of a tail past the end of its table, where it is proportional to f / |psi|."""
        end = self._outermost_point(side)
        psi = converged_value(in_mpmath(self.analysis.psi), mp.mpf(end))
        log_factor = self.log_tail_at[end] - mp.log(self.analysis.pdf(mp.mpf(end)) / abs(psi))
        return LogPdf(z) - sp.log(-side * Psi(z)) + sp.Float(round(float(log_factor), 13))

    # The inverse of the log survival function.

    def _inverse(self, forward: sp.Expr, one_sided: dict[int, sp.Expr]) -> sp.Expr | None:
        """The inverse of `forward`, or else one made of the inverses of the two one-sided tails."""
        trial = Trial(log_sf, {side: list(self._inverse_points(side)) for side in SIDES})
        found = trial.first_passing([invert(forward, z, log_sf)])
        if found is None:
            halves = {
                side: trial.first_passing(self._inverse_candidates(side, one_sided[side]), [side])
                for side in SIDES
            }
            if None in halves.values():
                return None
            at_median = self.true_log_tail[RIGHT](self.median._to_mpmath(mp.mp.prec))
            found = _joined_at_median(halves, log_sf > sp.Float(at_median, 17))
        return _with_limits(found, log_sf, {0: -math.inf, -math.inf: math.inf})

    def _inverse_points(self, side: int) -> Iterator[TrialPoint]:
        for point in self.points[side]:
            log_tail = self.log_tail_at[point]
            level = float(log_tail if side == RIGHT else mp.log1p(-mp.exp(log_tail)))
            # How far z moves for a relative error of 1 in the log of the tail.
            sensitivity = (1 - log_tail) * mp.exp(log_tail) / self.analysis.pdf(mp.mpf(point))
            if level < -UNDERFLOW:
                yield TrialPoint(level, point, float(1 + abs(point) + sensitivity))

    def _inverse_candidates(self, side: int, log_tail: sp.Expr) -> Iterator[sp.Expr | None]:
        """The inverse of a tail's formula, then the user's quantile function if there is one."""
        outermost_branch = smooth_branch(log_tail, sp.Rational(self._outermost_point(side)))
        yield invert(outermost_branch, z, log_sf if side == RIGHT else Log1mExp(log_sf))
        quantile = self.analysis.family.quantile
        if quantile is not None:
            level = 1 - sp.exp(log_sf) if side == RIGHT else -expm1(log_sf)
            yield attempt(sp.expand_mul, sealed(quantile).subs(p, level))

    # What they share.

    def _log_candidates(self, formula: Callable[[Piece], sp.Expr]) -> Iterator[sp.Expr | None]:
        """The log of a formula, piece by piece, after each rearrangement. None if SymPy fails."""
        for rearrange in REARRANGEMENTS:
            yield attempt(
                as_piecewise,
                self.analysis.pieces,
                lambda piece, how=rearrange: stable_log(direct_tails(how(formula(piece)))),
            )

    def _table(
        self, name: str, function: MpFunction, outside: sp.Expr, sides: Sequence[int]
    ) -> sp.Expr:
        """Tabulate `function` on `sides`, and return the formula that reads the table."""
        median = float(self.median)
        start = self.analysis.grid[0] if LEFT in sides else median
        end = self.analysis.grid[-1] if RIGHT in sides else median
        breaks = {at for at in (median, *map(float, self.analysis.kinks)) if start < at < end}
        self.tables.append(table_source(name, function, [start, *sorted(breaks), end]))
        return INTERPOLATE(sp.Symbol(name), z, outside)

    def _outermost_point(self, side: int) -> float:
        return self.points[side][0 if side == LEFT else -1]


def _tail(piece: Piece, side: int) -> sp.Expr:
    return piece.cdf if side == LEFT else 1 - piece.cdf


def _log_of(function: MpFunction) -> MpFunction:
    return lambda point: mp.log(function(mp.mpf(point)))


def _joined_at_median(halves: dict[int, Any], is_on_the_left: sp.Basic) -> sp.Expr:
    return sp.Piecewise((halves[LEFT], is_on_the_left), (halves[RIGHT], True), evaluate=False)


def _with_limits(formula: sp.Expr, variable: sp.Symbol, limits: dict[float, float]) -> sp.Expr:
    """The formula, with a special case for each point of `limits` where floats miss the limit."""
    cases = [
        (sp.S(limit), sp.Eq(Extended(variable), sp.S(point)))
        for point, limit in limits.items()
        if in_floats(formula, variable, np.float64(point)) != limit
    ]
    return sp.Piecewise(*cases, (formula, True), evaluate=False) if cases else formula
