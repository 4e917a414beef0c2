"""Adaptive Gauss-Legendre rules over the law, whose panels all quantities share."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache, lru_cache
from itertools import pairwise
from operator import mul
from typing import NamedTuple

from mpmath import mp
from mpmath.libmp import to_fixed
from numpy.polynomial.legendre import leggauss

from symloss.verify.reference.law import Law, Point
from symloss.verify.reference.precision import AGREEMENT, Real, Undetermined, negligible

MOST_PANELS = 600

Integrands = Callable[[Point], Sequence[Real]]


class Linear:
    """Multiplies vectors by a matrix in whole numbers, several times as fast as `mp.fdot`.

    The error is below the precision at which it was made, relative to the vector's largest entry.
    """

    def __init__(self, rows: Sequence[Sequence[Real]]) -> None:
        self._bits = mp.prec + 32
        self._rows = [[entry.to_fixed(self._bits) for entry in row] for row in rows]

    def __call__(self, vector: Sequence[Real]) -> list[Real]:
        parts = [value._mpf_ for value in vector]
        if any(exponent and not mantissa for _, mantissa, exponent, _ in parts):
            return [mp.nan] * len(self._rows)  # Some entry is NaN or infinite.
        top = max((exponent + bits for _, _, exponent, bits in parts if bits), default=0)
        shift = self._bits - top
        whole = [
            to_fixed(part, shift) if part[2] + part[3] > -shift and part[1] else 0 for part in parts
        ]
        return [mp.mpf((sum(map(mul, row, whole)), -shift - self._bits)) for row in self._rows]


class Gauss(NamedTuple):
    """A rule on (-1, 1). `top` and `running` act on values times weights.

    `top` gives the two highest Legendre coefficients, and `running` the integral up to each node.
    """

    nodes: list[Real]
    weights: list[Real]
    top: Linear
    running: Linear


class Panel(NamedTuple):
    """The nodes between two values of u, their weights in z, and the probability in between."""

    start: Real
    stop: Real
    points: list[Point]
    weights: list[Real]
    probability: Real
    unseen_probability: Real


class Rule(NamedTuple):
    """Panels in increasing z, each integral (infinite if it diverges), and that of its size."""

    panels: list[Panel]
    integrals: list[Real]
    sizes: list[Real]


class _Measured(NamedTuple):
    panel: Panel
    sums: list[Real]
    sizes: list[Real]
    errors: list[Real]


def gauss(order: int = 0) -> Gauss:
    """The rule of this order, or of the one that suits the working precision."""
    return _gauss(order or mp.dps * 2 // 3, mp.prec)


@cache
def _gauss(order: int, bits: int) -> Gauss:
    def legendre(x: Real) -> list[Real]:
        values = [mp.one, x]
        for n in range(1, order):
            values.append(((2 * n + 1) * x * values[n] - n * values[n - 1]) / (n + 1))
        return values

    nodes, weights, table = [], [], []
    with mp.workprec(bits + 16):
        for start in leggauss(order)[0]:
            x = mp.mpf(float(start))
            for _ in range((bits // 45).bit_length() + 1):
                values = legendre(x)
                derivative = order * (x * values[-1] - values[-2]) / (x * x - 1)
                x -= values[-1] / derivative
            nodes.append(x)
            weights.append(2 / ((1 - x * x) * derivative**2))
            table.append(legendre(x))
        # Row i holds (n + 1/2) times the integral of each P_n up to node i.
        primitives = [
            [(row[1] + 1) / 2, *((row[n + 1] - row[n - 1]) / 2 for n in range(1, order))]
            for row in table
        ]
        running = [[mp.fdot(primitive, row) for row in table] for primitive in primitives]
        top = [[(n + 0.5) * row[n] for row in table] for n in (order - 2, order - 1)]
    return Gauss(nodes, weights, Linear(top), Linear(running))


class Quadrature:
    """Integrals in z. Panels start at the rungs of the law's ladder, and so split at the mass."""

    def __init__(self, law: Law) -> None:
        self.law = law
        self._panel = lru_cache(maxsize=2048)(self._build)
        self._measured = lru_cache(maxsize=256)(self._measure)

    def integrate(
        self,
        integrands: Integrands,
        lower: Real,
        upper: Real,
        cuts: Iterable[Real] = (),
        floors: Sequence[Real] = (),
    ) -> Rule:
        """A rule that resolves every integrand, each against the integral of its own size.

        One that may cancel to noise is resolved against its entry of `floors` instead.
        """
        law = self.law
        start, stop = law.u(lower), law.u(upper)
        start, stop, divergent = self._reach(integrands, start, stop)
        inner = {*law.ladder, *map(law.u, (*law.kinks(), *cuts))}
        edges = [start, *sorted(u for u in inner if start < u < stop), stop]
        pending = [self._measured(integrands, *pair, mp.prec) for pair in pairwise(edges)]
        pending.reverse()
        tolerance = negligible()
        sizes = [mp.fsum(column) for column in zip(*(part.sizes for part in pending), strict=True)]
        sizes[: len(floors)] = map(max, sizes, floors)
        probability = mp.fsum(part.panel.probability for part in pending)
        done: list[_Measured] = []
        while pending:
            part = pending.pop()
            unseen = max(mp.sqrt(tolerance) * part.panel.probability, tolerance * probability)
            if part.panel.unseen_probability <= unseen and all(
                index in divergent or error <= tolerance * sizes[index]
                for index, error in enumerate(part.errors)
            ):
                done.append(part)
                continue
            halves = self.halves(part.panel, len(done) + len(pending))
            pending += [self._measured(integrands, *half[:2], mp.prec) for half in reversed(halves)]
        totals = [mp.fsum(column) for column in zip(*(part.sums for part in done), strict=True)]
        return Rule(
            [part.panel for part in done],
            [mp.inf if index in divergent else total for index, total in enumerate(totals)],
            sizes,
        )

    def halves(self, panel: Panel, others: int) -> list[Panel]:
        """`panel` cut at a short binary number, so that similar ranges come to share panels."""
        start, stop = panel.start, panel.stop
        unit = mp.ldexp(1, mp.mag(stop - start) - 2)
        middle = mp.nint((start + stop) / (2 * unit)) * unit
        if others > MOST_PANELS or not start < middle < stop:
            raise Undetermined("the quadrature does not converge")
        return [self._panel(start, middle, mp.prec), self._panel(middle, stop, mp.prec)]

    def _reach(self, integrands: Integrands, start: Real, stop: Real) -> tuple[Real, Real, set]:
        """The part of (start, stop) that matters, and which integrals diverge."""
        law = self.law
        if stop <= law.ladder[0] or start >= law.ladder[-1]:
            raise Undetermined("the whole integral lies too far out in a tail")
        places = [(u, at) for u, at in zip(law.ladder, law.rungs, strict=True) if start < u < stop]
        open_below, open_above = start <= law.ladder[0], stop >= law.ladder[-1]
        if not places:
            return start, stop, set()
        if not open_below:
            places.insert(0, self._between(start, places[0][0]))
        if not open_above:
            places.append(self._between(stop, places[-1][0]))
        heights = [[abs(value) * mp.cosh(u) for value in integrands(at)] for u, at in places]
        divergent, first, last = set(), len(places), -1
        for index, column in enumerate(zip(*heights, strict=True)):
            path = [(u, at.z, height) for (u, at), height in zip(places, column, strict=True)]
            sides = [(open_below, start, path[::-1]), (open_above, stop, path)]
            if any(is_open and mp.isinf(end) and _diverges(side) for is_open, end, side in sides):
                divergent.add(index)
                continue
            peak = max(column)
            if any(is_open and side[-1][2] > AGREEMENT**1.25 * peak for is_open, _, side in sides):
                raise Undetermined("an integrand falls too slowly to be followed to its end")
            live = [row for row, height in enumerate(column) if height >= negligible() * peak]
            first, last = min(first, live[0]), max(last, live[-1])
        if last < 0:
            first = last = len(places) // 2
        if open_below or first > 1:
            start = places[max(first - 1, 0)][0]
        if open_above or last < len(places) - 2:
            stop = places[min(last + 1, len(places) - 1)][0]
        return start, stop, divergent

    def _between(self, end: Real, rung: Real) -> tuple[Real, Point]:
        """A place just inside `end`, at which itself a weight may vanish or be singular."""
        u = end + (rung - end) / 1024
        return u, self.law.at(self.law.z(u))

    def _build(self, start: Real, stop: Real, bits: int) -> Panel:
        law, rule = self.law, gauss()
        middle, half = (start + stop) / 2, (stop - start) / 2
        places = [middle + half * node for node in rule.nodes]
        points = [law.at(law.z(u)) for u in places]
        stretch = half * law.spread
        weights = [stretch * w * mp.cosh(u) for u, w in zip(places, rule.weights, strict=True)]
        probability = law.cdf(law.z(stop)) - law.cdf(law.z(start))
        seen = mp.fdot(weights, [point.pdf for point in points])
        return Panel(start, stop, points, weights, probability, abs(probability - seen))

    def _measure(self, integrands: Integrands, start: Real, stop: Real, bits: int) -> _Measured:
        panel = self._panel(start, stop, bits)
        return _Measured(panel, *measure(panel.weights, map(integrands, panel.points)))


def measure(weights: Sequence[Real], rows: Iterable[Sequence[Real]]) -> list[list[Real]]:
    """From the integrands at each node of a panel: their sums, those of their sizes, and errors."""
    sums, sizes, errors = [], [], []
    for column in zip(*rows, strict=True):
        terms = list(map(mul, weights, column))
        sums.append(mp.fsum(terms))
        sizes.append(size := mp.fsum(terms, absolute=True))
        # The rule is exact to twice the degree of the coefficients.
        errors.append(roughness(terms) ** 2 / size if size else size)
    return [sums, sizes, errors]


def roughness(terms: Sequence[Real]) -> Real:
    """The size of the highest Legendre coefficients of a panel's values times weights."""
    return mp.fsum(gauss(len(terms)).top(terms), absolute=True)


def _diverges(path: list[tuple[Real, Real, Real]]) -> bool:
    """Whether heights (u, z, height), ending at the last rung, have stopped falling for good."""
    if len(path) < 3 or not all(height for _, _, height in path[-3:]):
        return False
    earlier, later = (
        (mp.log(far[2] / near[2]), abs(far[1] - near[1])) for near, far in pairwise(path[-3:])
    )
    if later[0] < -1e-6:
        return False
    # In a light tail, an integrand that still rises may be bending towards a distant peak.
    power_tail = abs(path[-1][0]) > 20
    return power_tail or later[0] / later[1] > earlier[0] / earlier[1] - 1e-2
