"""A law's formula as it was typed, evaluated along the axis to a guaranteed precision.

The axis maps the loss w to a *position* u on the whole real line. The formula is a cdf F, a
survival function or a pdf. What is evaluated is its log form: the log odds log(F / (1 - F)), or for
a pdf the log density of u. A typed formula may cancel badly in a tail, as 1 - exp(-w) does, so the
precision is raised until two evaluations agree.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from mpmath import mp
from mpmath.libmp import NoConvergence

from symloss.verify.reference.distribution.accuracy import target_bits
from symloss.verify.reference.distribution.axis import MOST_EXTRA_BITS, Axis
from symloss.verify.reference.precision import Real, Undetermined, complement

ROUGH_BITS = 192
# Precisions are multiples of this, and a value is confirmed with this many more bits.
BITS_STEP = 32
# A forward difference is this many bits more accurate than the table that it goes into.
DIFFERENCE_GUARD_BITS = 40


@dataclass(frozen=True)
class Statement:
    """What the user typed, as functions of the values of the symbols, and then of the loss w.

    The symbols are the parameters, of which there are `parameter_count`, and then the known
    constants. `kind` says whether `formula` is a "cdf", a "survival" function or a "pdf". The
    estimators match moments of `h`. Each of `kinks` gives a loss at which a formula changes branch.
    """

    kind: str
    parameter_count: int
    formula: Callable[..., Real]
    h: Callable[..., Real]
    kinks: Sequence[Callable[..., Real]]


class Confirmed(NamedTuple):
    """A value, and the working precision that it took. They are NaN and 0 if none sufficed."""

    value: Real
    bits: int


class Formula:
    """A statement at given `values` of its symbols, as a function of the position u on `axis`."""

    def __init__(self, statement: Statement, values: Sequence[Real], axis: Axis) -> None:
        self.statement, self.values, self.axis = statement, values, axis
        self.is_density = statement.kind == "pdf"
        # The natural size of a change in each parameter.
        self.units = [abs(value) or mp.one for value in values[: statement.parameter_count]]

    def kinks(self) -> list[Real]:
        """The positions at which a formula changes branch, in rising order."""
        positions = set()
        for kink in self.statement.kinks:
            # At some values of the symbols a kink does not exist, and its formula divides by 0.
            with suppress(ArithmeticError):
                positions.add(self.axis.position(kink(*self.values)))
        return sorted(filter(mp.isfinite, positions))

    def h(self, u: Real) -> tuple[Real, Real]:
        """h, and its derivative in u by a forward difference."""
        step = mp.ldexp(1, -mp.prec)
        with mp.workprec(2 * mp.prec + self.axis.extra_bits(u)):
            here = self.statement.h(*self.values, self.axis.loss(u))
            beside = self.statement.h(*self.values, self.axis.loss(u + step))
        return +here, (beside - here) / step

    def rough(self, u: Real) -> Real:
        """The cdf, or the density of u, with an error that is small only against 1."""
        with mp.workprec(ROUGH_BITS + self.axis.extra_bits(u)):
            return self._plain_forms(u, [self.values])[0]

    def confirmed(self, u: Real, wanted: int, most_extra: int = MOST_EXTRA_BITS) -> Confirmed:
        """The log form to an absolute error of 2^-wanted, with about `most_extra` more bits."""
        least, extra = wanted + self.axis.extra_bits(u), BITS_STEP
        while extra < min(most_extra, MOST_EXTRA_BITS):
            bits = (least + extra + BITS_STEP - 1) // BITS_STEP * BITS_STEP
            value = self._log_form_with(bits, u)
            if mp.isnan(value):
                extra *= 2
                continue
            error = abs(self._log_form_with(bits + BITS_STEP, u) - value)
            if error < mp.ldexp(1, -wanted):
                return Confirmed(value, bits)
            # The error shows how many bits the formula has lost.
            extra += wanted + mp.mag(error) + BITS_STEP if error < 1 else extra
        return Confirmed(mp.nan, 0)

    def rows(self, positions: Sequence[Real]) -> list[list[Real]]:
        """At each position: the log form, then its derivative in each parameter times its unit.

        The positions are in order, and the formula is taken to cancel most at the first or last.
        The derivatives are forward differences, with a relative step of 2^-step_bits.
        """
        step_bits = target_bits() + DIFFERENCE_GUARD_BITS
        needed = [self.confirmed(u, 2 * step_bits).bits for u in (positions[0], positions[-1])]
        kind, where = self.statement.kind, self.describe(positions[0])
        if not all(needed):
            raise Undetermined(f"the {kind} has no usable value near {where}")
        with mp.workprec(max(needed)):
            moved = [list(self.values) for _ in self.units]
            for index, unit in enumerate(self.units):
                moved[index][index] += mp.ldexp(unit, -step_bits)
            samples = [self._plain_forms(u, [self.values, *moved]) for u in positions]
        rows = []
        for value, *others in samples:
            if not self._is_usable(value):
                raise Undetermined(f"the {kind} has no usable value near {where}")
            # The chain rule, for the logarithm of a density or of the odds.
            divisor = mp.ldexp(value if self.is_density else value * complement(value), -step_bits)
            rows.append([self._log_form(value), *((other - value) / divisor for other in others)])
        return rows

    def describe(self, u: Real) -> str:
        """The position u as a message shows it."""
        return f"w = {mp.nstr(self.axis.loss(u), 8)}"

    def _log_form_with(self, bits: int, u: Real) -> Real:
        with mp.workprec(bits):
            value = self._plain_forms(u, [self.values])[0]
            return self._log_form(value) if self._is_usable(value) else mp.nan

    def _is_usable(self, value: Real) -> bool:
        """Whether rounding has left a density or a cdf that has a log form."""
        return 0 < value < (mp.inf if self.is_density else 1)

    def _log_form(self, value: Real) -> Real:
        return mp.log(value if self.is_density else value / complement(value))

    def _plain_forms(self, u: Real, settings: Sequence[Sequence[Real]]) -> list[Real]:
        """The cdf, or the density of u, at each setting of the symbols."""
        w = self.axis.loss(u)
        values = [self._as_typed(setting, w) for setting in settings]
        if self.is_density:
            derivative = self.axis.derivative(u)
            return [value * derivative for value in values]
        # An exact 1 - exp(-1e30) would fill the memory.
        values = [mp.zero if mp.mag(value) < -4 * MOST_EXTRA_BITS else value for value in values]
        return list(map(complement, values)) if self.statement.kind == "survival" else values

    def _as_typed(self, setting: Sequence[Real], w: Real) -> Real:
        try:
            return self.statement.formula(*setting, w)
        except (ArithmeticError, ValueError, NoConvergence):
            # These are mpmath's ways to refuse a pole, an overflow or too long a series.
            return mp.nan
