"""The functions of a family's law, each in a form that is accurate in floats far into both tails.

Rewrites of the cdf propose formulas, and each is tried against the cdf itself at high precision.
Where none passes, a table or a root finder takes its place.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import mpmath as mp
import numpy as np
import sympy as sp
from sympy.codegen.cfunctions import expm1

from symloss.codegen.location_scale.interpolation import table_source
from symloss.codegen.printing.printer import UnprintableError, float_function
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

TOLERANCE = 1e-14
UNDERFLOW = 1e-290
# In interquartile ranges.
FARTHEST_MEDIAN = 20
SIDES = (-1, 1)
GAPS = (1e-4, 1e-8)
# That close, a power magnifies the rounding of its exponent.
SLACK = 100

log_sf = sp.Symbol("log_sf", real=True)


@dataclass
class FloatForms:
    log_pdf: sp.Expr
    log_cdf: sp.Expr
    log_sf: sp.Expr
    psi: sp.Expr
    psi_slope: sp.Expr
    # In the symbol `log_sf`; None if a root finder is needed.
    inverse: sp.Expr | None
    tables: list[str]
    # Whether the density is known only as far as its table goes.
    bounded: bool


@dataclass
class Trial:
    """A function's true values at points on each side of the median, with the error allowed."""

    variable: sp.Symbol
    cases: dict[int, list[tuple[float, float, float]]] = field(default_factory=dict)

    def passes(self, formula: sp.Expr, sides: Sequence[int] = SIDES) -> bool:
        points, truths, scales = np.array([case for s in sides for case in self.cases[s]]).T
        values = _in_floats(formula, self.variable, points)
        return bool(np.all(abs(values - truths) <= TOLERANCE * scales + UNDERFLOW))

    def first(self, formulas: Iterable[sp.Expr | None], *sides: int) -> sp.Expr | None:
        passing = (one for one in formulas if one is not None and self.passes(one, sides or SIDES))
        return next(passing, None)


def float_forms(analysis: Analysis) -> FloatForms:
    try:
        with mp.workprec(64):
            return _Chooser(analysis).choose()
    except (ArithmeticError, mp.libmp.NoConvergence) as error:
        name = analysis.family.name
        raise ModelError(f"the formulas of {name} cannot be evaluated: {error}") from error


class _Chooser:
    def __init__(self, analysis: Analysis) -> None:
        self.analysis = analysis
        self.tables: list[str] = []
        quartiles = [float(analysis.quantile(mp.mpf(k) / 4, 1 - mp.mpf(k) / 4)) for k in (1, 2, 3)]
        if abs(quartiles[1]) > FARTHEST_MEDIAN * (quartiles[2] - quartiles[0]):
            raise ModelError(
                f"the median of {analysis.family.name}, {quartiles[1]:.6g}, is too far from 0 for "
                "its spread; centre the cdf near 0, since theta gives the location"
            )
        self.median = sp.Rational(f"{round(quartiles[1], 12):.6g}")
        kinks = set(map(float, analysis.kinks))
        # A formula may cancel beside a joint or 0, as 1 - 5 / (5 + z^2) does.
        close = {at + side * gap for at in {0.0, *kinks} for side in SIDES for gap in GAPS}
        self.close = {point for point in close if analysis.grid[0] < point < analysis.grid[-1]}
        points = sorted({*analysis.grid, *self.close, quartiles[0], quartiles[2]} - kinks)
        self.points = {s: [v for v in points if s * (v - self.median) > 0] for s in SIDES}
        tails = {-1: analysis.cdf, 1: analysis.sf}
        self.log_tail = {s: _logged(tails[s]) for s in SIDES}
        self.depth = {v: self.log_tail[s](v) for s in SIDES for v in self.points[s]}

    def choose(self) -> FloatForms:
        analysis = self.analysis
        log_pdf = self._one_function(
            "_LOG_PDF", self._densities(), _logged(analysis.pdf), -sp.oo, lambda v: 1
        )
        # The scores hold z psi, so psi is held to an error that falls as 1 / z.
        psi = self._derivative("_PSI", log_pdf, analysis.psi, 1)
        psi_slope = self._derivative("_PSI_SLOPE", psi, analysis.psi.diff(z), 2)
        bounded = sp.Tuple(log_pdf, psi).has(INTERPOLATE)
        formulas = {side: list(self._tail_formulas(side)) for side in SIDES}
        trials = {side: self._tail_trial(side) for side in SIDES}
        own_side = {}
        for side, name in zip(SIDES, ("_LOG_CDF", "_LOG_SF"), strict=True):
            found = trials[side].first(formulas[side], side)
            if found is None:
                beyond = -sp.oo if bounded else self._asymptote(side)
                found = self._table(name, self.log_tail[side], beyond, side)
            own_side[side] = found
        logs = {}
        for side in SIDES:
            whole = trials[side].first(formulas[side])
            halves = {side: own_side[side], -side: Log1mExp(own_side[-side])}
            logs[side] = self._by_side(halves, z < self.median) if whole is None else whole
        ends = {-math.inf: -math.inf, math.inf: -math.inf}
        return FloatForms(
            log_pdf=_with_limits(
                log_pdf, z, ends | self._gaps(log_pdf, lambda one: sp.log(one.pdf))
            ),
            log_cdf=_with_limits(logs[-1], z, {-math.inf: -math.inf, math.inf: 0}),
            log_sf=_with_limits(logs[1], z, {-math.inf: 0, math.inf: -math.inf}),
            psi=_with_limits(psi, z, self._gaps(psi, lambda one: one.psi)),
            psi_slope=psi_slope,
            inverse=self._inverse(logs[1], own_side),
            tables=self.tables,
            bounded=bounded,
        )

    def _gaps(self, formula: sp.Expr, exact: Callable[[Piece], sp.Expr]) -> dict[float, float]:
        """The limits at the joints where floats make `formula` 0 / 0."""
        if formula.has(INTERPOLATE):
            return {}
        limits = {
            float(piece.lower): round(float(one_sided_limit(exact(piece), piece.lower, 1)), 20)
            for piece in self.analysis.pieces[1:]
            if not np.isfinite(_in_floats(formula, z, np.float64(piece.lower)))
        }
        return {joint: limit for joint, limit in limits.items() if math.isfinite(limit)}

    def _forms(self, formula: Callable[[Any], sp.Expr]) -> Iterator[sp.Expr | None]:
        """The log of a formula of the pieces, after each of a few rearrangements."""
        rearrangements: list[Callable[[sp.Expr], sp.Expr]] = [
            lambda value: value,
            factored,
            sp.expand_mul,
            lambda value: factored(value.rewrite(HYPERBOLIC, sp.exp)),
        ]
        for rearrange in rearrangements:
            yield attempt(
                as_piecewise,
                self.analysis.pieces,
                lambda piece, how=rearrange: stable_log(direct_tails(how(formula(piece)))),
            )

    def _densities(self) -> Iterator[sp.Expr | None]:
        yield from self._forms(lambda piece: piece.pdf)
        yield from self._forms(lambda piece: piece.cdf.diff(z))

    def _tail_formulas(self, side: int) -> Iterator[sp.Expr | None]:
        survival = self.analysis.family.survival
        if side > 0 and survival is not None:
            yield from self._forms(lambda piece: smooth_branch(survival, piece.inside))
        yield from self._forms(lambda piece: piece.cdf if side < 0 else 1 - piece.cdf)
        other = next(self._forms(lambda piece: 1 - piece.cdf if side < 0 else piece.cdf))
        yield None if other is None else log_complement(other)

    def _tail_trial(self, side: int) -> Trial:
        """For the log of the probability beyond z on `side`, which is near 0 on the other side."""
        trial = Trial(z)
        for where in SIDES:
            trial.cases[where] = []
            for point in self.points[where]:
                depth = self.depth[point]
                truth = depth if where == side else mp.log1p(-mp.exp(depth))
                scale = (1 - depth) * (1 if where == side else -truth)
                trial.cases[where].append((point, float(truth), float(scale)))
        return trial

    def _derivative(self, name: str, of: sp.Expr, exact: sp.Expr, order: int) -> sp.Expr:
        function = in_mpmath(exact)
        formulas = [None if of.has(INTERPOLATE) else of.diff(z), exact, attempt(factored, exact)]
        return self._one_function(
            name,
            formulas,
            lambda v: converged_value(function, v),
            sp.nan,
            lambda v: (1 + v**2) ** sp.Rational(-order, 2),
        )

    def _one_function(
        self,
        name: str,
        formulas: Iterable[sp.Expr | None],
        truth: MpFunction,
        outside: sp.Expr,
        unit: Callable[[sp.Expr], Any],
    ) -> sp.Expr:
        size = in_mpmath(sp.S(unit(z)))
        trial = Trial(z)
        for side in SIDES:
            values = {point: truth(mp.mpf(point)) for point in self.points[side]}
            trial.cases[side] = [
                (
                    v,
                    float(value),
                    float(abs(value) + 4 * size(v)) * (SLACK if v in self.close else 1),
                )
                for v, value in values.items()
            ]
        found = trial.first(formulas)
        if found is None:
            return unit(z) * self._table(name, lambda v: truth(v) / size(v), outside, *SIDES)
        return found

    def _asymptote(self, side: int) -> sp.Expr:
        """The log of a tail past the end of its table, where it is proportional to f / |psi|."""
        edge = self.points[side][0 if side < 0 else -1]
        psi = converged_value(in_mpmath(self.analysis.psi), mp.mpf(edge))
        gap = self.depth[edge] - mp.log(self.analysis.pdf(mp.mpf(edge)) / abs(psi))
        return LogPdf(z) - sp.log(-side * Psi(z)) + sp.Float(round(float(gap), 13))

    def _table(self, name: str, function: MpFunction, outside: sp.Expr, *sides: int) -> sp.Expr:
        grid, median = self.analysis.grid, float(self.median)
        start, end = (grid[0] if -1 in sides else median), (grid[-1] if 1 in sides else median)
        inner = {
            point for point in (median, *map(float, self.analysis.kinks)) if start < point < end
        }
        self.tables.append(table_source(name, function, [start, *sorted(inner), end]))
        return INTERPOLATE(sp.Symbol(name), z, outside)

    def _inverse(self, whole: sp.Expr, own_side: dict[int, sp.Expr]) -> sp.Expr | None:
        trial = Trial(log_sf)
        for side in SIDES:
            trial.cases[side] = []
            for point in self.points[side]:
                depth = self.depth[point]
                level = float(depth if side > 0 else mp.log1p(-mp.exp(depth)))
                spread = (1 - depth) * mp.exp(depth) / self.analysis.pdf(mp.mpf(point))
                if level < -UNDERFLOW:
                    trial.cases[side].append((level, point, float(1 + abs(point) + spread)))
        found = trial.first([invert(whole, z, log_sf)])
        if found is None:
            halves = {
                side: trial.first(self._inverses(side, own_side[side]), side) for side in SIDES
            }
            if None in halves.values():
                return None
            at_median = self.log_tail[1](self.median._to_mpmath(mp.mp.prec))
            found = self._by_side(halves, log_sf > sp.Float(at_median, 17))
        return _with_limits(found, log_sf, {0: -math.inf, -math.inf: math.inf})

    def _inverses(self, side: int, log_tail: sp.Expr) -> Iterator[sp.Expr | None]:
        formula = smooth_branch(log_tail, sp.Rational(self.points[side][0 if side < 0 else -1]))
        yield invert(formula, z, log_sf if side > 0 else Log1mExp(log_sf))
        if (given := self.analysis.family.quantile) is not None:
            level = 1 - sp.exp(log_sf) if side > 0 else -expm1(log_sf)
            yield attempt(sp.expand_mul, sealed(given).subs(p, level))

    @staticmethod
    def _by_side(halves: dict[int, Any], on_the_left: sp.Basic) -> sp.Expr:
        return sp.Piecewise((halves[-1], on_the_left), (halves[1], True), evaluate=False)


INTERPOLATE = sp.Function("_interpolate")


def _logged(function: MpFunction) -> MpFunction:
    return lambda point: mp.log(function(mp.mpf(point)))


def _in_floats(formula: sp.Expr, variable: sp.Symbol, points: Any) -> Any:
    """The formula's values, or NaN if generated code could not compute it."""
    try:
        with np.errstate(all="ignore"):
            values = float_function([variable], formula)(points)
    except (UnprintableError, ArithmeticError, AttributeError, NameError, TypeError, ValueError):
        return np.nan
    return np.nan if np.iscomplexobj(values) else values


def _with_limits(formula: sp.Expr, variable: sp.Symbol, limits: dict[float, float]) -> sp.Expr:
    """The formula, with a case for each point at which floats miss its limit."""
    cases = [
        (sp.S(limit), sp.Eq(Extended(variable), sp.S(end)))
        for end, limit in limits.items()
        if _in_floats(formula, variable, np.float64(end)) != limit
    ]
    return sp.Piecewise(*cases, (formula, True), evaluate=False) if cases else formula
