"""A Distribution as it was typed, evaluated by mpmath at a few trial values of its parameters.

These values are what the formulas in floats are held against. They are of the log-density of Z,
which is the loss on an axis that maps its support to the real line (see `axis.py`).
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import mpmath as mp
import numpy as np
import sympy as sp

from symloss.codegen.stable_forms.rewrites import with_expm1
from symloss.derive.closed_forms.domain import at_distance
from symloss.derive.reading.model import Distribution, ModelError
from symloss.derive.symbols import z
from symloss.derive.tools.faults import is_program_fault
from symloss.derive.tools.integration import integrate
from symloss.derive.tools.precise import MpFunction, UnresolvedError, converged_value, in_mpmath

# Distances from a bound. Each row is one trial, and the first is the mildest.
TRIALS = (
    (1.7, 2.3, 1.3, 2.9, 3.7, 4.1),
    (0.6, 0.7, 3.1, 1.9, 0.8, 5.3),
    (23.0, 0.35, 0.45, 6.5, 7.5, 0.9),
    (0.15, 11.0, 17.0, 0.55, 1.5, 2.5),
)
# The values of |z| at which the density is sampled, on either side of 0.
POINTS = (0.3, 0.7, 1.3, 2.1, 3.3, 5.0, 8.0, 13.0, 21.0, 45.0, 110.0, 300.0, 650.0, 900.0, 2000.0)
# A tail is followed until its log-density is below this.
LEAST_LOG_DENSITY = -1500
# Once the log-density is below this, a value that no precision tells from 0 is taken for
# cancellation in the typed formula, and not for the end of the law.
NEGLIGIBLE_LOG_DENSITY = -40
BITS = 140
# Enough to confirm a probability to 1e-9.
QUADRATURE_BITS = 50
# A larger step in the log-density is a jump.
LARGEST_JUMP = 1e-9


@dataclass(frozen=True)
class DensitySample:
    """The log-density of Z and its slopes in the parameters, one row each, at some points."""

    values: tuple[float, ...]
    points: np.ndarray
    terms: np.ndarray


def trial_values(law: Distribution) -> list[dict[sp.Symbol, float]]:
    """Parameters and known constants inside their bounds, at which the support is not empty."""

    def inside(symbol: sp.Symbol, distance: float) -> float:
        low, high = map(float, law.bounds[symbol])
        return at_distance(low, high, distance)

    found = []
    for row in TRIALS:
        for distances in row, row[::-1]:
            symbols = enumerate((*law.parameters, *law.known))
            values = {symbol: inside(symbol, distances[i % len(row)]) for i, symbol in symbols}
            if (law.support[1] - law.support[0]).subs(values).is_extended_positive:
                found.append(values)
                break
    if not found:
        raise ModelError(f"the support {law.support} of {law.name} is empty wherever it was tried")
    return found


class PreciseModel:
    """`values` in each method are those of the parameters, then of the known constants."""

    def __init__(self, law: Distribution, pdf: sp.Expr) -> None:
        self.law, self.symbols = law, (*law.parameters, *law.known)
        lower, upper = law.support
        self._loss = lower + (sp.exp(z) if upper == sp.oo else (upper - lower) / (1 + sp.exp(-z)))
        # 1 - exp(-w^20) may cancel at any precision that can be afforded.
        self._density = self._on_axis(with_expm1(pdf, law.w) * self._loss.diff(z))

    def sample(self, values: tuple[float, ...]) -> DensitySample:
        """The log-density and its gradient at POINTS, outward until each tail is negligible."""
        rows = {}
        with mp.workprec(BITS):
            for side in -1, 1:
                previous = -math.inf
                for point in (side * size for size in POINTS):
                    is_far = -math.inf < previous < NEGLIGIBLE_LOG_DENSITY
                    log_pdf = self._log_density(point, values, may_vanish=is_far)
                    if log_pdf < LEAST_LOG_DENSITY and log_pdf < previous:
                        break
                    previous = log_pdf
                    if log_pdf > LEAST_LOG_DENSITY:
                        rows[point] = [log_pdf, *self._slopes(point, values, log_pdf)]
        if not rows:
            raise self.refusal(values, "has next to no probability at any loss that was tried")
        return DensitySample(
            values, np.array(list(rows)), np.array(list(rows.values()), dtype=float).T
        )

    def value(self, formula: sp.Expr, point: float, values: tuple[float, ...]) -> Any:
        """A formula in the loss, at the loss that the z of `point` stands for."""
        # Two low precisions can agree on a sum that has lost a whole term.
        with mp.workprec(4 * BITS):
            return converged_value(self._on_axis(formula), *map(mp.mpf, (point, *values)))

    def is_real(self, formula: sp.Expr, point: float, values: tuple[float, ...]) -> bool:
        try:
            value = self.value(formula, point, values)
        except (OverflowError, UnresolvedError):  # too large to tell, which is no evidence
            return True
        return mp.im(value) == 0 and mp.isfinite(value)

    def is_continuous(self, kink: sp.Expr, values: tuple[float, ...]) -> bool:
        """Whether the density tends to one finite limit from both sides of the loss `kink`."""
        with mp.workprec(4 * BITS):
            given = list(map(mp.mpf, values))
            loss, lower, upper = in_mpmath(sp.Tuple(kink, *self.law.support), *self.symbols)(*given)
            if not lower < loss < upper:
                return True
            point = mp.log(loss - lower) - (0 if mp.isinf(upper) else mp.log(upper - loss))
            # The second distance on the right shows a density that grows without bound.
            gaps = -mp.ldexp(1, -BITS), mp.ldexp(1, -BITS), mp.ldexp(1, -2 * BITS)
            logs = [self._log_density(point + gap, values, may_vanish=True) for gap in gaps]
            return max(logs) == min(logs) or max(logs) - min(logs) < LARGEST_JUMP

    def mass(
        self, lower: float, upper: float, values: tuple[float, ...], breakpoints: Iterable[float]
    ) -> float:
        """The integral of the density of Z between two finite points, or NaN if that fails."""

        def density(at: Any) -> Any:
            return mp.exp(self._log_density(at, values, may_vanish=True))

        with mp.workprec(QUADRATURE_BITS):
            return float(integrate(density, lower, upper, list(map(sp.Float, breakpoints))))

    def refusal(
        self, values: tuple[float, ...], fault: str, point: float | None = None
    ) -> ModelError:
        """The error for a model that has this fault, with the place and a remedy."""
        named = dict(zip(self.symbols, values, strict=True))
        place = [f"{symbol} = {float(value):.4g}" for symbol, value in named.items()]
        if point is not None:
            place.insert(0, f"w = {self._loss.subs(named).subs(z, float(point)).evalf(6)}")
        advice = (
            f"Is its support {self.law.support}? It may not move with an estimated parameter, and "
            "`bounds` must keep each symbol where the law exists"
        )
        if negative := [str(symbol) for symbol, value in named.items() if value < 0]:
            advice = f"Should {', '.join(negative)} be declared with positive=True? {advice}"
        return ModelError(f"{self.law.name} {fault}, at {', '.join(place)}. {advice}")

    def _on_axis(self, formula: sp.Expr) -> MpFunction:
        in_loss = in_mpmath(formula, self.law.w, z, *self.symbols)
        loss = in_mpmath(self._loss, z, *self.symbols)
        return lambda *given: in_loss(loss(*given), *given)

    def _slopes(self, point: float, values: tuple[Any, ...], log_pdf: Any) -> list[Any]:
        """The gradient in the parameters, by forward differences."""
        step = mp.ldexp(1, -BITS // 2)
        moved = (
            (*values[:i], values[i] + step, *values[i + 1 :])
            for i in range(len(self.law.parameters))
        )
        return [(self._log_density(point, shifted) - log_pdf) / step for shifted in moved]

    def _log_density(self, point: Any, values: tuple[Any, ...], may_vanish: bool = False) -> Any:
        # exp(-|z|) needs this many more bits to be told from 0 beside 1. A loss near an end other
        # than 0 always needs them, and any other only if its formula cancels, as 1 - exp(-w) does.
        more_bits = int(1.5 * min(abs(point), POINTS[-1]))
        usual_bits = 0 if self.law.support == (0, sp.oo) else more_bits
        for extra_bits in usual_bits, 2 * more_bits + BITS:
            try:
                with mp.extraprec(extra_bits):
                    density = self._density_or_zero(point, values)
            except OverflowError:
                return -mp.inf
            if mp.im(density) == 0 and 0 < mp.re(density) < mp.inf:
                return mp.log(mp.re(density))
            if density == 0 and may_vanish:
                return -mp.inf
        if density == 0:
            raise self.refusal(values, "has no positive density", point)
        raise self.refusal(values, "has a density that is negative or not real", point)

    def _density_or_zero(self, point: Any, values: tuple[Any, ...]) -> Any:
        """The density of Z, or 0 if no precision tells it from 0."""
        given = map(mp.mpf, (point, *values))
        try:
            return converged_value(self._density, *given, zero_is_cancellation=True)
        except UnresolvedError:
            return mp.mpf(0)
        except OverflowError:
            raise
        except (ArithmeticError, TypeError, ValueError, mp.libmp.NoConvergence) as error:
            if is_program_fault(error):
                raise
            message = f"the density of {self.law.name} cannot be evaluated: {error}"
            raise ModelError(message) from error
