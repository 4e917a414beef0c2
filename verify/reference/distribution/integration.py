"""Adaptive Gauss-Legendre rules that follow a ladder as far as their integrands need."""

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from mpmath import mp

from symloss.verify.reference.distribution.accuracy import aim
from symloss.verify.reference.distribution.ladder import Ladder
from symloss.verify.reference.precision import Real, Undetermined
from symloss.verify.reference.quadrature import MOST_PANELS, gauss, measure

# An integrand that is not falling at this depth may be found to diverge.
DECISIVE_DEPTH = 128
GRADED_DEPTHS = tuple(2**power for power in range(1, 12))

Integrands = Callable[[Real], Sequence[Real]]


class Chart(NamedTuple):
    """The variable t of integration: z itself, or a logarithm of the way to `end` from one side."""

    end: Real = 0
    side: int = 0

    def at(self, t: Real) -> tuple[Real, Real]:
        """z, which keeps all of its distance from the end, and dz / dt."""
        if not self.side:
            return t, 1
        distance = mp.exp(self.side * t)
        return mp.fadd(self.end, self.side * distance, exact=True), distance


Span = tuple[Chart, Real, Real]


class Panel(NamedTuple):
    span: Span
    places: Sequence[Real]
    weights: list[Real]
    sums: list[Real]
    sizes: list[Real]
    errors: list[Real]


class Rule(NamedTuple):
    """Panels, each integral (infinite if it diverges), and that of its size."""

    panels: list[Panel]
    integrals: list[Real]
    sizes: list[Real]


def integrate(
    ladder: Ladder, integrands: Integrands, lower: Real, upper: Real, *, singular: bool = False
) -> Rule:
    """The integrals over z. With `singular`, they may be unbounded at a finite end."""
    divergent: set[int] = set()
    first = lower if mp.isfinite(lower) else min(upper, ladder.centre)
    last = upper if mp.isfinite(upper) else max(lower, ladder.centre)
    if mp.isinf(lower):
        first = _reach(integrands, Chart(), ladder.outward(first, -1), divergent)[-1]
    if mp.isinf(upper):
        last = _reach(integrands, Chart(), ladder.outward(last, 1), divergent)[-1]
    edges = [first, *(ladder.between(first, last) or [(first + last) / 2] * singular), last]
    spans: list[Span] = []
    for end, side in ((lower, 1), (upper, -1)):
        if singular and mp.isfinite(end):
            edges.remove(end)
            chart, near = Chart(end, side), side * mp.log(abs(edges[0 if side > 0 else -1] - end))
            steps = ((near - side * depth, depth) for depth in GRADED_DEPTHS)
            cuts = sorted([near, *_reach(integrands, chart, steps, divergent)])
            spans += [(chart, *pair) for pair in pairwise(cuts)]
    spans += [(Chart(), *pair) for pair in pairwise(edges)]
    return refine(integrands, spans, mp.dps * 2 // 5, divergent)


def refine(
    integrands: Integrands, spans: Iterable[Span], order: int, divergent: Iterable[int] = ()
) -> Rule:
    """Halve the spans until every integrand is resolved, each against the integral of its size."""
    pending = [_panel(integrands, span, order) for span in spans]
    sizes = [mp.fsum(column) for column in zip(*(part.sizes for part in pending), strict=True)]
    if any(map(mp.isnan, sizes)):
        raise Undetermined("an integrand is not a number")
    allowed = [mp.inf if index in divergent else aim() * size for index, size in enumerate(sizes)]
    done: list[Panel] = []
    while pending:
        panel = pending.pop()
        if all(error <= most for error, most in zip(panel.errors, allowed, strict=True)):
            done.append(panel)
            continue
        chart, start, stop = panel.span
        if len(done) + len(pending) > MOST_PANELS:
            raise Undetermined("the quadrature does not converge")
        halves = pairwise([start, (start + stop) / 2, stop])
        pending += [_panel(integrands, (chart, *half), order) for half in halves]
    totals = [mp.fsum(column) for column in zip(*(part.sums for part in done), strict=True)]
    return Rule(done, [mp.inf if i in divergent else x for i, x in enumerate(totals)], sizes)


def _panel(integrands: Integrands, span: Span, order: int) -> Panel:
    (chart, start, stop), rule = span, gauss(order)
    middle, half = (start + stop) / 2, (stop - start) / 2
    places, rates = zip(*(chart.at(middle + half * node) for node in rule.nodes), strict=True)
    weights = [half * rate * weight for rate, weight in zip(rates, rule.weights, strict=True)]
    return Panel(span, places, weights, *measure(weights, map(integrands, places)))


def _reach(
    integrands: Integrands, chart: Chart, steps: Iterable[tuple[Real, Real]], divergent: set[int]
) -> list[Real]:
    """Of the (t, depth) towards an end, each t until every convergent integrand is spent."""
    places: list[Real] = []
    heights: list[list[Real]] = []
    spent: dict[int, int] = {}
    for t, depth in steps:
        z, rate = chart.at(t)
        places.append(t)
        heights.append([abs(value) * rate for value in integrands(z)])
        if len(places) < 2:
            continue
        for index, column in enumerate(zip(*heights, strict=True)):
            if column[-1] * max(abs(t - places[-2]), 1) <= aim() * max(column):
                spent.setdefault(index, len(places))
            else:
                spent.pop(index, None)
                # A derivative of what only just diverges rises ever more slowly, but without end.
                follows = bool(divergent) and column[-1] >= column[-2]
                if depth >= DECISIVE_DEPTH and (follows or _diverges(places[-3:], column[-3:])):
                    divergent.add(index)
        if len(divergent | set(spent)) == len(heights[0]):
            return places[: max(spent.values(), default=1)]
    raise Undetermined("an integrand falls too slowly to be followed to its end")


def _diverges(places: Sequence[Real], heights: Sequence[Real]) -> bool:
    """Whether three heights have stopped falling, and are not bending towards a distant peak."""
    if len(heights) < 3 or not all(heights):
        return False
    earlier, later = (
        mp.log(heights[i + 1] / heights[i]) / abs(places[i + 1] - places[i]) for i in (0, 1)
    )
    return later > -1e-9 and later > 0.99 * earlier - 1e-9
