"""The law at one setting of the parameters, read from the table of its log odds."""

from functools import cache, cached_property
from typing import NamedTuple

from mpmath import mp

from symloss.verify.reference.distribution.accuracy import Outside, aim
from symloss.verify.reference.distribution.formula import Formula
from symloss.verify.reference.distribution.ladder import Ladder
from symloss.verify.reference.distribution.table import Table
from symloss.verify.reference.distribution.tails import Tails
from symloss.verify.reference.law import bracketed_root
from symloss.verify.reference.precision import Real, Undetermined, complement


class Point(NamedTuple):
    """The law at z, with the density of z. `cdf` and `sf` sum to 1 exactly.

    `moves` and `scores` are the derivatives of the cdf and of the log density in each parameter.
    """

    z: Real
    cdf: Real
    sf: Real
    pdf: Real
    moves: list[Real]
    scores: list[Real]


class Law:
    """It belongs to the precision at which it was made."""

    def __init__(self, formula: Formula, ladder: Ladder) -> None:
        self.formula, self.ladder, self.count = formula, ladder, len(formula.units)
        self._table = Table(
            (Tails(formula, ladder) if formula.is_density else formula).rows, ladder
        )
        self.at, self.at_level, self.h = cache(self._at), cache(self._at_level), cache(formula.h)

    def at_loss(self, w: Real) -> Point:
        if mp.isnan(w):
            raise Outside
        return self.at(self.formula.place(w))

    def cdf(self, w: Real) -> Real:
        return self.at_loss(w).cdf

    def kept(self, w: Real) -> Real:
        if not (share := self.at_loss(w).sf):
            raise Outside
        return share

    def pdf(self, w: Real) -> Real:
        point = self.at_loss(w)
        return point.pdf and point.pdf / self.formula.stretch(point.z)

    def quantile(self, probability: Real) -> Real:
        return self.formula.loss(self.at_level(probability).z)

    @cached_property
    def typical_scores(self) -> list[Real]:
        points = [self.at_level(mp.mpf(level)) for level in (0.125, 0.5, 0.875)]
        return [max(map(abs, column)) for column in zip(*(at.scores for at in points), strict=True)]

    def _at(self, z: Real) -> Point:
        if mp.isinf(z):
            still = [mp.zero] * self.count
            return Point(z, mp.mpf(z > 0), mp.mpf(z < 0), mp.zero, still, still)
        columns = self._table(z, slopes=True)
        (odds, *changes), (slope, *bends) = columns[: self.count + 1], columns[self.count + 1 :]
        if not slope > 0:
            raise Undetermined(f"the cdf does not increase at {self.formula.name(z)}")
        tail = 1 / (1 + mp.exp(abs(odds)))
        cdf, sf = (tail, complement(tail)) if odds < 0 else (complement(tail), tail)
        both, tilt, moves, scores = cdf * sf, sf - cdf, [], []
        for change, bend, unit in zip(changes, bends, self.formula.units, strict=True):
            moves.append(both * change / unit)
            scores.append((tilt * change + bend / slope) / unit)
        return Point(z, cdf, sf, both * slope, moves, scores)

    def _at_level(self, probability: Real) -> Point:
        """Where the cdf has this value, whose distance from 1 is taken as exact."""
        if not 0 < probability < 1:
            return self.at(-mp.inf if probability <= 0 else mp.inf)
        odds = mp.log(probability / complement(probability))

        def gap(z: Real) -> Real:
            return self._table(z)[0] - odds

        near = self.ladder.centre, gap(self.ladder.centre)
        for z, _ in self.ladder.outward(near[0], -1 if near[1] > 0 else 1):
            far = z, gap(z)
            if near[1] * far[1] <= 0:
                break
            near = far
        return self.at(bracketed_root(gap, *sorted([near, far]), tolerance=aim() / 2**20))
