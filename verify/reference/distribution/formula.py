"""The typed formulas of a Distribution, on an axis z that makes its support the whole line."""

from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from mpmath import mp
from mpmath.libmp import NoConvergence

from symloss.verify.reference.expressions import evaluator, switch_points
from symloss.verify.reference.precision import Real, Undetermined, complement

if TYPE_CHECKING:
    from symloss.derive.reading.model import Distribution

DEEPEST_BITS = 8192


class Typed:
    """One formula of the law, h, their kinks and the support, as functions of every symbol."""

    def __init__(self, family: "Distribution") -> None:
        self.names = [symbol.name for symbol in (*family.parameters, *family.known)]
        self.count = len(family.parameters)
        self.kind, formula = next(iter(family.formulas.items()))
        self.law, self.h = (
            evaluator(one, [*self.names, family.w.name], len(self.names))
            for one in (formula, family.h)
        )
        kinks = [*switch_points(formula, family.w), *switch_points(family.h, family.w)]
        self.kinks, self.support = (
            [evaluator(point, self.names) for point in points] for points in (kinks, family.support)
        )


class Formula:
    """The law at one setting of its symbols, as the log odds or as the log density of z."""

    def __init__(self, typed: Typed, values: Sequence[Real]) -> None:
        self.typed, self.values, self.is_density = typed, values, typed.kind == "pdf"
        self.units = [abs(value) or mp.one for value in values[: typed.count]]
        with mp.workprec(2 * DEEPEST_BITS):
            self.lower, self.upper = (end(*values) for end in typed.support)
        self.bounded = mp.isfinite(self.upper)

    def loss(self, z: Real) -> Real:
        if self.bounded:
            return self.lower + (self.upper - self.lower) / (1 + mp.exp(-z))
        return self.lower + mp.exp(z)

    def stretch(self, z: Real) -> Real:
        """dw / dz."""
        return (self.upper - self.lower) / (2 + 2 * mp.cosh(z)) if self.bounded else mp.exp(z)

    def place(self, w: Real) -> Real:
        if not self.lower < w < self.upper:
            return -mp.inf if w <= self.lower else mp.inf
        return mp.log((w - self.lower) / (self.upper - w if self.bounded else 1))

    def kinks(self) -> list[Real]:
        places = set()
        for kink in self.typed.kinks:
            with suppress(ArithmeticError):
                places.add(self.place(kink(*self.values)))
        return sorted(filter(mp.isfinite, places))

    def h(self, z: Real) -> tuple[Real, Real]:
        """h, and its derivative in z."""
        step = mp.ldexp(1, -mp.prec)
        with mp.workprec(2 * mp.prec + self._near_an_end(z)):
            here, there = (self.typed.h(*self.values, self.loss(at)) for at in (z, z + step))
        return +here, (there - here) / step

    def rough(self, z: Real) -> Real:
        """The cdf, or the density of z, with an error that is small only against 1."""
        with mp.workprec(192 + self._near_an_end(z)):
            return self._raw(z, self.values)

    def confirmed(self, z: Real, wanted: int, most: int = DEEPEST_BITS) -> tuple[Real, int]:
        """The value to `wanted` bits, and the bits that takes. NaN if `most` more are too few."""
        least, extra, earlier = wanted + self._near_an_end(z), 32, (mp.nan, 0)
        while extra < 2 * min(most, DEEPEST_BITS):
            bits = (least + extra + 31) // 32 * 32
            with mp.workprec(bits):
                value = self._logged(z, self.values)
            if abs(value - earlier[0]) < mp.ldexp(1, -wanted):
                return earlier
            earlier, extra = (value, bits), extra * 2
        return mp.nan, 0

    def rows(self, places: Sequence[Real]) -> list[list[Real]]:
        """At each place, the value and its derivative in each parameter, times that one's unit."""
        half = mp.prec * 3 // 4
        needs = [self.confirmed(z, 2 * half)[1] for z in (places[0], places[-1])]
        if not all(needs):
            raise Undetermined(
                f"the {self.typed.kind} has no usable value near {self.name(places[0])}"
            )
        with mp.workprec(max(needs)):
            settings = [list(self.values) for _ in self.units]
            for index, unit in enumerate(self.units):
                settings[index][index] += mp.ldexp(unit, -half)
            rows = []
            for z in places:
                value = self._logged(z, self.values)
                rows.append(
                    [value, *(mp.ldexp(self._logged(z, at) - value, half) for at in settings)]
                )
        return rows

    def name(self, z: Real) -> str:
        return f"w = {mp.nstr(self.loss(z), 8)}"

    def _near_an_end(self, z: Real) -> int:
        """The bits that w spends before it shows how far it is from an end of the support."""
        return int(min((abs(z) if self.bounded else max(-z, 0)) * 1.5, DEEPEST_BITS)) // 64 * 64

    def _raw(self, z: Real, values: Sequence[Real]) -> Real:
        try:
            value = self.typed.law(*values, self.loss(z))
        except (ArithmeticError, ValueError, TypeError, NoConvergence):
            return mp.nan
        if self.is_density:
            return value * self.stretch(z)
        # An exact 1 - exp(-1e30) would fill the memory.
        if mp.mag(value) < -4 * DEEPEST_BITS:
            value = mp.zero
        return complement(value) if self.typed.kind == "survival" else value

    def _logged(self, z: Real, values: Sequence[Real]) -> Real:
        value = self._raw(z, values)
        if not 0 < value < (mp.inf if self.is_density else 1):
            return mp.nan
        return mp.log(value if self.is_density else value / complement(value))
