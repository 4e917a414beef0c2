"""The L-functional of one weighting: its moments, their derivatives and their covariance."""

from collections.abc import Iterator
from functools import cache, cached_property, lru_cache

from mpmath import mp

from symloss.verify.reference.double_integral import Stretch, double_integral
from symloss.verify.reference.law import Law, Point
from symloss.verify.reference.precision import Real, complement, leading_zeros, negligible
from symloss.verify.reference.quadrature import Panel, Quadrature
from symloss.verify.reference.weights import Weight, Weights

POWERS = 5
ENTRIES = 3


def ground_up(level: Real, below: Real) -> Real:
    """The probability of Z at `level` of the law truncated where its cdf is `below`."""
    with mp.extraprec(leading_zeros(level) + leading_zeros(below)):
        return below + level * complement(below)


def truncated(point: Point, below: Real, above: Real) -> Real:
    """The level of `point` in the law that has lost `below` and kept `above`."""
    rest = point.sf / above
    return complement(rest) if rest < 0.5 else (point.cdf - below) / above


class Weighted:
    """The weight J over a truncated law. Methods that differ only in their masses share one."""

    def __init__(self, weight: Weight, a: Real, b: Real, cut: Point) -> None:
        self._weight, self._cut = lambda level: weight(level, a, b), cut
        self._stretches: dict[tuple[Real, Real], Stretch] = {}

    def __call__(self, point: Point) -> list[Real]:
        """The integrands of the moments, then three that grow as those of the covariance do."""
        level = truncated(point, self._cut.cdf, self._cut.sf)
        weight, z = self._weight(level), point.z
        values = [weight * point.pdf]
        for _ in range(1, POWERS):
            values.append(values[-1] * z)
        outer = weight * level * complement(level)
        second = outer * (1 + weight * z)
        return [*values, second, second * z, (outer + outer * weight * z * z) * z]

    def stretch(self, panel: Panel) -> Stretch:
        if (ends := (panel.start, panel.stop)) not in self._stretches:
            levels = [truncated(point, self._cut.cdf, self._cut.sf) for point in panel.points]
            weights = [self._weight(s) * w for s, w in zip(levels, panel.weights, strict=True)]
            places = [point.z for point in panel.points]
            doubled = [2 * z * weight for z, weight in zip(places, weights, strict=True)]
            self._stretches[ends] = Stretch.of(places[0], levels, [weights, doubled])
        return self._stretches[ends]


@lru_cache(maxsize=128)
def _weighted(law: Law, weight: Weight, a: Real, b: Real, gamma: Real, bits: int) -> Weighted:
    return Weighted(weight, a, b, law.at(gamma))


class Functional:
    """One weighting at one (a, b, gamma), on one quadrature rule.

    It belongs to the precision at which it was made.
    """

    def __init__(
        self, quadrature: Quadrature, weights: Weights, a: Real, b: Real, gamma: Real
    ) -> None:
        self._law, self._weights, self._a, self._b = quadrature.law, weights, a, b
        self._quadrature, self._cut = quadrature, self._law.at(gamma)
        self._layout = weights.layout(a, b)
        self._weighted = _weighted(self._law, weights.weight, a, b, gamma, mp.prec)
        self._panels: list[Panel] = []
        integrals = sizes = [mp.zero] * (POWERS + ENTRIES)
        if not weights.only_masses:
            lower, *cuts, upper = (self._place(level).z for level in weights.pieces(a, b))
            cuts += [self._place(level).z for level, _ in self._layout.masses]
            self._panels, integrals, sizes = quadrature.integrate(
                self._weighted, lower, upper, cuts
            )
        self._places = {
            level: self._place(level)
            for level in (*weights.pieces(a, b), *(level for level, _ in self._layout.masses))
        }
        self._exists = [mp.isfinite(integral) for integral in integrals]
        self._integrals, self._outer_sizes = integrals[:POWERS], sizes[POWERS:]
        self.derivative = cache(self._difference)

    @cached_property
    def moments(self) -> list[Real]:
        """c_0 = 1 to c_4, NaN where one does not exist."""
        return self._normalised(self._sums)

    def _difference(self, wrt: str) -> list[Real]:
        """The derivative of each moment in "a", "b" or "gamma", by a forward difference.

        The step is far below the error of the rule, so the rule stays as it is, and gains or loses
        a sliver wherever an edge moves. The edges must be finite, or stay where they are.
        """
        a, b, below = self._a, self._b, self._cut.cdf
        if wrt == "gamma" and not below:
            return [0 * moment for moment in self.moments]
        size = {"a": a or 1, "b": b or 1, "gamma": min(below, self._cut.sf)}[wrt]
        step = mp.ldexp(1, mp.mag(size) - mp.prec)
        moved = {"a": (step, 0, 0), "b": (0, step, 0), "gamma": (0, 0, step)}[wrt]
        with mp.extraprec(leading_zeros(step) + leading_zeros(below)):
            before = self._moved(a, b, below)
            after = self._moved(a + moved[0], b + moved[1], below + moved[2])
            changes = [new - old for new, old in zip(after, before, strict=True)]
        rate = (self._cut.pdf if wrt == "gamma" else 1) / step
        return [change * rate for change in changes]

    @cached_property
    def covariance(self) -> list[Real]:
        """n Cov of the L-statistics of Z and Z^2, as (11, 12, 22)."""
        outer = double_integral([*self._stretches(), *self._atoms()], 2)
        return [
            value / self._sums[0] ** 2 if exists and self._sums[0] else mp.nan
            for value, exists in zip(outer, self._exists[POWERS:], strict=True)
        ]

    def _place(self, level: Real) -> Point:
        if level == 0 and self._cut.cdf:
            return self._cut
        return self._law.at(self._law.quantile(ground_up(level, self._cut.cdf)))

    @cached_property
    def _sums(self) -> list[Real]:
        sums = [integral / self._cut.sf for integral in self._integrals]
        for level, mass in self._layout.masses:
            _add_powers(sums, mass, self._places[level].z)
        return sums

    def _normalised(self, sums: list[Real]) -> list[Real]:
        return [
            value / sums[0] if exists and sums[0] else mp.nan
            for value, exists in zip(sums, self._exists[:POWERS], strict=True)
        ]

    def _moved(self, a: Real, b: Real, below: Real) -> list[Real]:
        """The moments at arguments a tiny step away."""
        above, weights = complement(below), self._weights
        if weights.flat:
            weight = (
                weights.weight(0, a, b) / weights.weight(0, self._a, self._b) if self._panels else 0
            )
            sums = [weight * integral / above for integral in self._integrals]
        else:
            values = [weights.weight(truncated(at, below, above), a, b) for at in self._points]
            sums = [mp.fdot(values, row) / above for row in self._power_weights]
        layout = weights.layout(a, b)

        def shift(old: Real, new: Real) -> Real:
            return ground_up(new, below) - ground_up(old, self._cut.cdf)

        moves = dict(zip(self._layout.edges, layout.edges, strict=True))
        for edge, jump in self._jumps:
            _add_powers(sums, jump * shift(edge, moves[edge]) / above, self._places[edge].z)
        for (old, _), (new, mass) in zip(self._layout.masses, layout.masses, strict=True):
            place = self._places[old]
            _add_powers(sums, mass, place.z + (shift(old, new) / place.pdf if place.pdf else 0))
        return self._normalised(sums)

    @cached_property
    def _points(self) -> list[Point]:
        return [point for panel in self._panels for point in panel.points]

    @cached_property
    def _power_weights(self) -> list[list[Real]]:
        weights = (weight for panel in self._panels for weight in panel.weights)
        rows = [[weight * at.pdf for weight, at in zip(weights, self._points, strict=True)]]
        for _ in range(1, POWERS):
            rows.append([value * at.z for value, at in zip(rows[-1], self._points, strict=True)])
        return rows

    @cached_property
    def _jumps(self) -> list[tuple[Real, Real]]:
        """Each edge, with how far J drops there."""
        edges = self._weights.pieces(self._a, self._b)

        def beside(edge: Real, side: int) -> Real:
            offset = mp.ldexp(side * (min(edge, complement(edge)) or 1), -mp.prec)
            s = mp.fadd(edge, offset, exact=True)
            with mp.extraprec(mp.prec + 8):
                return self._weights.weight(s, self._a, self._b) if edges[0] < s < edges[-1] else 0

        return [(edge, beside(edge, -1) - beside(edge, 1)) for edge in edges]

    def _stretches(self) -> Iterator[Stretch]:
        """The panels, halved where the inner and outer integrands, taken apart, need it."""
        pending, count = list(self._panels), 0
        wanted = [
            negligible() * size if exists else mp.inf
            for size, exists in zip(self._outer_sizes, self._exists[POWERS:], strict=True)
        ]
        while pending:
            panel, count = pending.pop(), count + 1
            stretch = self._weighted.stretch(panel)
            if all(error <= most for error, most in zip(stretch.errors, wanted, strict=True)):
                yield stretch
            else:
                pending += self._quadrature.halves(panel, count)

    def _atoms(self) -> Iterator[Stretch]:
        for level, mass in self._layout.masses:
            place = self._places[level]
            if place.pdf:
                weight = mass * self._cut.sf / place.pdf
                yield Stretch.of(place.z, [level], [[weight], [2 * place.z * weight]])


def _add_powers(sums: list[Real], mass: Real, z: Real) -> None:
    if mass:
        for k in range(POWERS):
            sums[k] += mass * z**k
