"""The knots that divide the axis: close together at the mass, and ever wider apart in each tail.

The axis maps each loss to a *position* u on the whole real line. The knots are the positions at
which the law's interpolation table is cut. The *depth* of a position says how far out in a tail it
lies. It is the absolute value of the log odds log(F / (1 - F)) of the cdf F, or for a law given by
its pdf, how far the log density is below its peak. From one knot to the next, the depth and the
step about double at most. So a law varies moderately between two knots, whatever its scale and
however fast its tails fall. Knots are found when they are first needed.
"""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

from mpmath import mp

from symloss.verify.reference.distribution.formula import Formula
from symloss.verify.reference.precision import Real, Undetermined
from symloss.verify.reference.roots import root_from

# No tail is followed beyond a probability of about exp(-2048), which is 1e-889.
GREATEST_DEPTH = 2048
MOST_KNOTS = 150
FARTHEST_CENTRE = 700
FIRST_STEP = 4
SHORTEST_STEP = 1e-9
# A step this short may cross a kink however much the density drops there.
STEP_OVER_KINK = 1e-3
# Knots need not be exact, and are the same at every working precision.
KNOT_BITS = 64
DEPTH_BITS = 16


class Knot(NamedTuple):
    position: Real
    depth: Real


class Knots:
    """The knots of one formula. The first is `centre`, which is near the median or the mode.

    A side is -1 for the lower tail, and 1 for the upper.
    """

    def __init__(self, formula: Formula) -> None:
        self.formula = formula
        with mp.workprec(KNOT_BITS):
            self.centre = self._mode() if formula.is_density else self._median()
            self._log_peak = mp.log(formula.rough(self.centre)) if formula.is_density else 0
        self._found = {side: [Knot(self.centre, mp.zero)] for side in (-1, 1)}
        self._finished: set[int] = set()

    def outward(self, start: Real, side: int) -> Iterator[Knot]:
        """Each knot beyond `start`, as far as the law can be followed."""
        found = self._found[side]
        for index in count():
            if index == len(found) and not self._extend(side):
                return
            if found[index].position > start if side > 0 else found[index].position < start:
                yield found[index]

    def covers(self, u: Real) -> bool:
        """Whether u lies between the last knots of the two tails."""
        side = 1 if u >= self.centre else -1
        found = self._found[side]
        while len(found) == 1 or (found[-1].position < u if side > 0 else found[-1].position > u):
            if not self._extend(side):
                return False
        return True

    def covering(self, lower: Real, upper: Real) -> list[Real]:
        """The positions of the knots in rising order, at least as far as `lower` and `upper`."""
        for u in (lower, upper):
            if not self.covers(u):
                raise self.out_of_reach(1 if u >= self.centre else -1)
        return [knot.position for knot in (*reversed(self._found[-1]), *self._found[1][1:])]

    def out_of_reach(self, side: int) -> Undetermined:
        """The error to raise when a value depends on what lies beyond the last knot."""
        last = self.formula.describe(self._found[side][-1].position)
        return Undetermined(f"the law cannot be followed beyond {last}")

    def _extend(self, side: int) -> bool:
        """Add a knot, or return False if there is no further one."""
        if side not in self._finished:
            with mp.workprec(KNOT_BITS):
                knot = self._next_knot(side)
            if knot is None:
                self._finished.add(side)
            else:
                self._found[side].append(knot)
        return side not in self._finished

    def _next_knot(self, side: int) -> Knot | None:
        """Try twice the last step, and shorten it until the depth does not grow too much."""
        found = self._found[side]
        last = found[-1]
        if last.depth >= GREATEST_DEPTH or len(found) >= MOST_KNOTS:
            return None
        step = 2 * abs(last.position - found[-2].position) if len(found) > 1 else mp.mpf(FIRST_STEP)
        allowed = min(2.2 * max(last.depth, 0) + 2.5, 1.2 * GREATEST_DEPTH)
        # A formula that cancels loses some bits for each unit of depth.
        most_extra_bits = 256 + int(8 * allowed)
        while step > SHORTEST_STEP:
            u = last.position + side * step
            log_form = self.formula.confirmed(u, DEPTH_BITS, most_extra_bits).value
            depth = self._log_peak - log_form if self.formula.is_density else side * log_form
            if depth <= allowed:
                return Knot(u, depth)
            if step < STEP_OVER_KINK and depth < GREATEST_DEPTH and self._kink_in(last.position, u):
                return Knot(u, depth)
            step *= 0.7 if depth < 4 * allowed else 0.3
        return None

    def _kink_in(self, start: Real, stop: Real) -> bool:
        return any((kink - start) * (kink - stop) <= 0 for kink in self.formula.kinks())

    def _median(self) -> Real:
        """A position at which the cdf is within 0.05 of 1/2."""
        # The start is no round number, so that no knot lies where a user's deductible or kink does.
        median = root_from(
            lambda u: self.formula.rough(u) - 0.5,
            mp.euler,
            farthest=FARTHEST_CENTRE,
            tolerance=0.05,
        )
        if median is None:
            raise Undetermined(f"the {self.formula.statement.kind} does not pass through 1/2")
        return median

    def _mode(self) -> Real:
        """A position near the peak of the density: the best of a grid, then a pattern search."""

        def density(u: Real) -> Real:
            value = self.formula.rough(u)
            return value if 0 < value < mp.inf else mp.zero

        best, step = max((mp.euler + u for u in range(-40, 41)), key=density), mp.one
        while step > SHORTEST_STEP and abs(best) < FARTHEST_CENTRE:
            here = density(best)
            (lesser, _), (greater, better) = sorted(
                (density(u), u) for u in (best - step, best + step)
            )
            if greater > here:
                best = better
            elif lesser > here / 2:
                break
            else:
                step /= 2
        if not density(best):
            raise Undetermined("the density is nowhere positive")
        return best
