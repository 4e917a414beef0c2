"""Adaptive Gauss-Legendre quadrature of several integrands at once, over the position u.

u is the loss mapped to the whole real line. The law is interpolated in a table, between positions
called knots that lead out into each tail. The range is first cut into panels where the pieces of
that table meet, so that no kink or narrow peak lies hidden between two nodes. A panel is halved
until every integrand is resolved, each against the integral of its own absolute value, which is
called its size.

Toward an infinite end, the integrands are sampled at the knots until each is either negligible or
seen to diverge. Toward a finite end at which they may be singular, the same is done in the
logarithm of the distance to that end.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import chain, pairwise
from typing import NamedTuple

from mpmath import mp

from symloss.verify.reference.distribution.accuracy import target_error
from symloss.verify.reference.distribution.table import Table
from symloss.verify.reference.gauss import Estimate, gauss_rule
from symloss.verify.reference.precision import Real, Undetermined

MOST_PANELS = 600
# An integrand that is not falling at this depth of a tail may be found to diverge.
DECISIVE_DEPTH = 128
# A logarithm whose slope is above -FLAT is not falling.
FLAT = 1e-9
# Where the knots end, an integrand must have fallen to this share of its peak.
LAST_SHARE = 1e-25
# A singular end is approached to these values of -log(distance).
SINGULAR_DEPTHS = tuple(2**power for power in range(1, 12))

# The value of each integrand at a position.
Integrands = Callable[[Real], Sequence[Real]]


class Substitution(NamedTuple):
    """The variable of integration t: u itself, or u = end + side * exp(side * t) for a side."""

    end: Real = 0
    side: int = 0

    def at(self, t: Real) -> tuple[Real, Real]:
        """u, with all the digits of its distance from the end, and du / dt."""
        if not self.side:
            return t, mp.one
        distance = mp.exp(self.side * t)
        return mp.fadd(self.end, self.side * distance, exact=True), distance


class Panel(NamedTuple):
    """The range of t from `start` to `stop`."""

    start: Real
    stop: Real
    substitution: Substitution = Substitution()

    def halves(self) -> list["Panel"]:
        middle = (self.start + self.stop) / 2
        return [self._replace(stop=middle), self._replace(start=middle)]


class Nodes(NamedTuple):
    """The Gauss nodes of a panel as positions, and du / dt at each."""

    positions: Sequence[Real]
    jacobians: Sequence[Real]
    half_width: Real


class Integrals(NamedTuple):
    """Each integral (infinite if it diverges), its size, and the panels that resolve them all."""

    values: list[Real]
    sizes: list[Real]
    panels: list[Panel]


class _Step(NamedTuple):
    """A value of t on the way to an end, and how deep in the tail or the singularity it lies."""

    t: Real
    depth: Real


def default_order() -> int:
    """The number of nodes in a panel that suits the working precision."""
    return mp.dps * 3 // 10 + 4


def nodes_of(panel: Panel, order: int) -> Nodes:
    return _nodes_of(panel, order, mp.prec)


@lru_cache(maxsize=512)
def _nodes_of(panel: Panel, order: int, bits: int) -> Nodes:
    middle, half_width = (panel.start + panel.stop) / 2, (panel.stop - panel.start) / 2
    points = (panel.substitution.at(middle + half_width * x) for x in gauss_rule(order).nodes)
    positions, jacobians = zip(*points, strict=True)
    return Nodes(positions, jacobians, half_width)


class Integrator:
    """Integrates `integrands` over any range of the law that `table` holds.

    It remembers its panels, so that ranges which overlap share their work. It belongs to the
    precision at which it was made.
    """

    def __init__(self, table: Table, integrands: Integrands, order: int | None = None) -> None:
        self._table, self._integrands = table, integrands
        self._order = order or default_order()
        self._estimates = lru_cache(maxsize=512)(self._estimate)
        self._magnitudes = lru_cache(maxsize=128)(self._magnitude)

    def over(self, lower: Real, upper: Real, *, singular: bool = False) -> Integrals:
        """Integrate from `lower` to `upper`. With `singular`, finite ends may be singular."""
        divergent: set[int] = set()
        first, last, centre = lower, upper, self._table.knots.centre
        if mp.isinf(lower):
            first = self._end_of_tail(min(upper, centre), -1, divergent)
        if mp.isinf(upper):
            last = self._end_of_tail(max(lower, centre), 1, divergent)
        inner = self._table.breakpoints(first, last)
        if singular and not inner:
            inner = [(first + last) / 2]
        panels = []
        if singular and mp.isfinite(lower):
            first = inner[0]
            panels += self._toward_singularity(lower, first, divergent)
        if singular and mp.isfinite(upper):
            last = inner[-1]
            panels += self._toward_singularity(upper, last, divergent)
        panels += [Panel(*pair) for pair in pairwise([first, *inner, last]) if pair[0] < pair[1]]
        return self.refine(panels or [Panel(first, last)], divergent)

    def refine(self, panels: Iterable[Panel], divergent: Iterable[int] = ()) -> Integrals:
        """Halve the panels until every integrand is resolved, but for those that diverge."""
        pending = [(panel, self._estimates(panel)) for panel in panels]
        columns = zip(*(estimates for _, estimates in pending), strict=True)
        sizes = [mp.fsum(estimate.size for estimate in column) for column in columns]
        convergent = [index for index in range(len(sizes)) if index not in divergent]
        tolerance = target_error()
        resolved: dict[Panel, list[Estimate]] = {}
        while pending:
            panel, estimates = pending.pop()
            if all(estimates[index].error <= tolerance * sizes[index] for index in convergent):
                resolved[panel] = estimates
            elif len(resolved) + len(pending) > MOST_PANELS:
                raise Undetermined("the quadrature does not converge")
            else:
                for half in panel.halves():
                    finer = self._estimates(half)
                    pending.append((half, finer))
                    # A wide panel may have missed most of an integrand that is steep at one end.
                    sizes = list(map(max, sizes, (estimate.size for estimate in finer)))
        values = [mp.inf] * len(sizes)
        for index in convergent:
            values[index] = mp.fsum(estimates[index].integral for estimates in resolved.values())
        return Integrals(values, sizes, list(resolved))

    def _estimate(self, panel: Panel) -> list[Estimate]:
        nodes, rule = nodes_of(panel, self._order), gauss_rule(self._order)
        rows = [self._integrands(u) for u in nodes.positions]
        if panel.substitution.side:
            pairs = zip(rows, nodes.jacobians, strict=True)
            rows = [[value * jacobian for value in row] for row, jacobian in pairs]
        estimates = [rule.estimate(column, nodes.half_width) for column in zip(*rows, strict=True)]
        if any(mp.isnan(estimate.size) for estimate in estimates):
            raise Undetermined("an integrand is not a number")
        return estimates

    def _magnitude(self, substitution: Substitution, t: Real) -> list[Real]:
        """The absolute value of each integrand, as a function of t."""
        u, jacobian = substitution.at(t)
        return [abs(value) * jacobian for value in self._integrands(u)]

    def _end_of_tail(self, start: Real, side: int, divergent: set[int]) -> Real:
        """The knot beyond which nothing matters. Adds the integrands that diverge to the set."""
        knots = self._table.knots
        steps: Iterator[_Step] = (_Step(*knot) for knot in knots.outward(start, side))
        nearest = next(steps, None)
        if nearest is None:
            raise knots.out_of_reach(side)
        # An integrand may peak at the start, but a weight may vanish or be singular just there.
        inside = _Step(start + (nearest.t - start) / 1024, 0)
        return self._follow(Substitution(), chain([inside, nearest], steps), divergent)[-1]

    def _toward_singularity(self, end: Real, start: Real, divergent: set[int]) -> list[Panel]:
        """Panels between `start` and a finite `end`, which shrink geometrically toward the end."""
        side = 1 if start > end else -1
        substitution, first = Substitution(end, side), side * mp.log(abs(start - end))
        steps = (_Step(first - side * depth, depth) for depth in SINGULAR_DEPTHS)
        edges = sorted([first, *self._follow(substitution, steps, divergent)])
        return [Panel(*pair, substitution) for pair in pairwise(edges)]

    def _follow(
        self, substitution: Substitution, steps: Iterable[_Step], divergent: set[int]
    ) -> list[Real]:
        """The values of t up to the one from which every convergent integrand is negligible.

        The index of each integrand that diverges is added to `divergent`.
        """
        ts: list[Real] = []
        rows: list[list[Real]] = []
        # For each integrand that is negligible so far, the number of steps that this took.
        negligible: dict[int, int] = {}
        tolerance = target_error()
        # Short of this depth, a second mode may lie beyond a gap in which all is negligible.
        least_depth = -mp.log(tolerance) / 2
        for t, depth in steps:
            ts.append(t)
            rows.append(self._magnitudes(substitution, t))
            if len(ts) < 2:
                continue
            for index, column in enumerate(zip(*rows, strict=True)):
                if column[-1] * max(abs(t - ts[-2]), 1) <= tolerance * max(column):
                    negligible.setdefault(index, len(ts))
                    continue
                negligible.pop(index, None)
                # A derivative of what only just diverges rises ever more slowly, but without end.
                follows = bool(divergent) and column[-1] >= column[-2]
                if depth >= DECISIVE_DEPTH and (
                    follows or self._diverges(substitution, ts, column)
                ):
                    divergent.add(index)
            if depth >= least_depth and len(divergent | set(negligible)) == len(rows[0]):
                return ts[: max(negligible.values(), default=2)]
        for index, column in enumerate(zip(*rows, strict=True)):
            if index not in divergent and not column[-1] <= LAST_SHARE * max(column):
                raise Undetermined("an integrand falls too slowly to be followed to its end")
        return ts

    def _diverges(
        self, substitution: Substitution, ts: Sequence[Real], values: Sequence[Real]
    ) -> bool:
        """Whether the last three values have stopped falling, and bend toward no distant peak."""
        ts, values = ts[-3:], values[-3:]
        if len(values) < 3 or not all(values) or _log_slopes(ts, values)[1] <= -FLAT:
            return False
        if not substitution.side:
            ts, values = self._table.knots.formula.axis.on_log_scale(ts, values)
        earlier, later = _log_slopes(ts, values)
        return later > -FLAT and later > 0.99 * earlier - FLAT


def _log_slopes(ts: Sequence[Real], values: Sequence[Real]) -> list[Real]:
    """The outward slope of log(values) over each step."""
    return [
        mp.log(far_value / near_value) / abs(far - near)
        for (near, near_value), (far, far_value) in pairwise(zip(ts, values, strict=True))
    ]
