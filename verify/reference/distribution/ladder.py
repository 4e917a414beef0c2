"""Places along the axis, close together at the mass and ever deeper into each tail."""

from collections.abc import Iterator
from itertools import count, takewhile

from mpmath import mp

from symloss.verify.reference.distribution.formula import Formula
from symloss.verify.reference.law import bracketed_root
from symloss.verify.reference.precision import Real, Undetermined

# A depth is the size of the log odds, or how far the log density is below its peak.
DEEPEST = 2048
MOST_RUNGS = 150
FARTHEST_CENTRE = 700
SHORTEST_STEP = 1e-9


class Ladder:
    """From rung to rung, the depth and the step double at most. Rungs are found when needed."""

    def __init__(self, formula: Formula) -> None:
        self._formula = formula
        with mp.workprec(64):
            self.centre = self._mode() if formula.is_density else self._median()
            self._top = mp.log(formula.rough(self.centre)) if formula.is_density else 0
        self._rungs = {side: [(self.centre, mp.zero)] for side in (-1, 1)}

    def outward(self, start: Real, side: int) -> Iterator[tuple[Real, Real]]:
        """Each rung beyond `start`, with its depth. To go past the last raises Undetermined."""
        rungs = self._rungs[side]
        for index in count():
            if index == len(rungs):
                with mp.workprec(64):
                    rungs.append(self._climb(side))
            if rungs[index][0] > start if side > 0 else rungs[index][0] < start:
                yield rungs[index]

    def between(self, lower: Real, upper: Real) -> list[Real]:
        """The rungs and kinks strictly inside a finite range."""
        above = takewhile(lambda rung: rung[0] < upper, self.outward(self.centre, 1))
        below = takewhile(lambda rung: rung[0] > lower, self.outward(self.centre, -1))
        places = {self.centre, *self._formula.kinks(), *(z for z, _ in (*above, *below))}
        return sorted(z for z in places if lower < z < upper)

    def around(self, z: Real) -> tuple[Real, Real]:
        """The nearest rungs or kinks on each side of z. One at z itself is the outer of the two."""
        side, inner = 1 if z >= self.centre else -1, self.centre
        for outer, _ in self.outward(inner, side):
            if side * (outer - z) >= 0:
                break
            inner = outer
        for kink in self._formula.kinks():
            if side * (kink - inner) > 0 and side * (outer - kink) > 0:
                inner, outer = (inner, kink) if side * (kink - z) >= 0 else (kink, outer)
        return (inner, outer) if side > 0 else (outer, inner)

    def _climb(self, side: int) -> tuple[Real, Real]:
        rungs, formula = self._rungs[side], self._formula
        z, depth = rungs[-1]
        step = 2 * abs(z - rungs[-2][0]) if len(rungs) > 1 else mp.mpf(4)
        most = min(2.2 * max(depth, 0) + 2.5, 1.2 * DEEPEST)
        while depth < DEEPEST and len(rungs) < MOST_RUNGS and step > SHORTEST_STEP:
            value, _ = formula.confirmed(z + side * step, 16, 256 + int(8 * most))
            reached = self._top - value if formula.is_density else side * value
            if reached <= most:
                return z + side * step, reached
            # A density may drop at a kink.
            if step < 1e-3 and reached < DEEPEST and self._has_kink(z, z + side * step):
                return z + side * step, reached
            step *= 0.7 if reached < 4 * most else 0.3
        raise Undetermined(f"the law cannot be followed beyond {formula.name(z)}")

    def _has_kink(self, start: Real, stop: Real) -> bool:
        return any((kink - start) * (kink - stop) <= 0 for kink in self._formula.kinks())

    def _median(self) -> Real:
        def gap(z: Real) -> Real:
            return self._formula.rough(z) - 0.5

        # No round number, so that no rung lies where a user's deductible or kink does.
        near = (mp.euler, gap(mp.euler))
        step = -1.0 if near[1] > 0 else 1.0
        while abs(near[0]) < FARTHEST_CENTRE:
            far = (near[0] + step, gap(near[0] + step))
            if near[1] * far[1] <= 0:
                return +bracketed_root(gap, *sorted([near, far]), tolerance=0.05)
            near, step = far, step * 1.3
        raise Undetermined(f"the {self._formula.typed.kind} does not pass through 1/2")

    def _mode(self) -> Real:
        def height(z: Real) -> Real:
            value = self._formula.rough(z)
            return value if 0 < value < mp.inf else mp.zero

        best, step = max((mp.euler + z for z in range(-40, 41)), key=height), mp.one
        while step > SHORTEST_STEP and abs(best) < FARTHEST_CENTRE:
            here, *beside = ((height(z), z) for z in (best, best - step, best + step))
            if max(beside)[0] > here[0]:
                best = max(beside)[1]
            elif min(beside)[0] > here[0] / 2:
                break
            else:
                step /= 2
        if not height(best):
            raise Undetermined("the density is nowhere positive")
        return best
