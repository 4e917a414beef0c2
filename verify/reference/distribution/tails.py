"""The log odds of a law that is given by its density."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from operator import add

from mpmath import mp

from symloss.verify.reference.distribution.formula import Formula
from symloss.verify.reference.distribution.integration import Chart, integrate, refine
from symloss.verify.reference.distribution.ladder import Ladder
from symloss.verify.reference.distribution.table import Table
from symloss.verify.reference.precision import Real, Undetermined


class Tails:
    """Integrates the density and its derivatives in the parameters, from the nearer end."""

    def __init__(self, formula: Formula, ladder: Ladder) -> None:
        self._ladder, self._table = ladder, Table(formula.rows, ladder)
        self._whole = list(map(add, *(self._beyond(ladder.centre, side) for side in (-1, 1))))
        total, *moves = self._whole
        # This also shows mass that the ladder missed, and a jump that moves with a parameter.
        if not abs(total - 1) + mp.fsum(moves, absolute=True) < 1e-9:
            raise Undetermined("the density does not integrate to 1, or has a jump that moves")

    def rows(self, places: Sequence[Real]) -> list[list[Real]]:
        """As `Formula.rows` has them for a cdf. The places rise, on one side of the centre."""
        side = 1 if places[0] > self._ladder.centre else -1
        inward = places[::-side]
        gaps = (
            refine(self._density, [(Chart(), min(pair), max(pair))], mp.dps // 4).integrals
            for pair in pairwise(inward)
        )
        outermost, rows = self._beyond(inward[0], side), []
        for near in accumulate(gaps, lambda *two: list(map(add, *two)), initial=outermost):
            far = [whole - part for whole, part in zip(self._whole, near, strict=True)]
            moves = (x / far[0] - y / near[0] for x, y in zip(far[1:], near[1:], strict=True))
            rows.append([side * value for value in (mp.log(far[0] / near[0]), *moves)])
        return rows[::-side]

    def _beyond(self, z: Real, side: int) -> list[Real]:
        return integrate(self._ladder, self._density, *sorted([z, side * mp.inf])).integrals

    def _density(self, z: Real) -> list[Real]:
        logged, *scores = self._table(z)
        density = mp.exp(logged)
        return [density, *(density * score for score in scores)]
