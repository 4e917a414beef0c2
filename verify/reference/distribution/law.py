"""A law at given parameters: its probabilities, density, scores and quantiles.

A *law* is the probability distribution of a loss w. Its *axis* maps the support of w to the whole
real line, and the image u of a loss is its *position*. A *level* is a value of a cdf. h is the
function of the loss, such as log(w), whose moments the robust estimators match.

All is read from an interpolation table of the log odds L(u) = log(F / S) and of its derivatives in
the parameters, where F is the cdf and S = 1 - F. With subscripts for the derivatives in u and in a
parameter p,

    F = 1 / (1 + exp(-L)),    the density of u is f = F S L_u,    F_p = F S L_p,

and the score, the derivative of log f = log F + log S + log L_u in p, is (S - F) L_p + L_pu / L_u.

The table is cut at *knots*, which are positions that lead outward from the centre of the law. A
knot's *depth* says how far into a tail it lies: it is |L|, unless the law was typed as a density.
"""

from functools import cached_property, lru_cache
from typing import NamedTuple

from mpmath import mp

from symloss.verify.reference.distribution.accuracy import target_error
from symloss.verify.reference.distribution.axis import Axis
from symloss.verify.reference.distribution.density import IntegratedDensity
from symloss.verify.reference.distribution.knots import Knots
from symloss.verify.reference.distribution.table import Table
from symloss.verify.reference.precision import (
    OutsideDomain,
    Real,
    Undetermined,
    complement,
    leading_zeros,
)
from symloss.verify.reference.roots import bracketed_root

POINTS_REMEMBERED = 2**14
# A quantile is solved for to this many bits more than the table has, so that it adds no error.
ROOT_GUARD_BITS = 20


class Point(NamedTuple):
    """The law at the position u. `pdf` is the density of u, and `cdf` and `sf` sum to 1 exactly.

    `cdf_gradient` and `scores` are the derivatives of the cdf and of the log density in each
    parameter.
    """

    u: Real
    cdf: Real
    sf: Real
    pdf: Real
    cdf_gradient: list[Real]
    scores: list[Real]


class Powers(NamedTuple):
    """h, h^2, ... at one position, and the derivative of each in u."""

    values: list[Real]
    slopes: list[Real]


class TabulatedLaw:
    """The law of the typed formula `knots.formula`, tabulated between those knots.

    It is valid only at the working precision at which it was made.

    The estimators may ask for `moment_count` powers of h, by default one for each parameter.
    """

    def __init__(self, knots: Knots, moment_count: int | None = None) -> None:
        self.knots, self.formula = knots, knots.formula
        self.axis: Axis = self.formula.axis
        self.parameter_count = len(self.formula.units)
        self.moment_count = moment_count or self.parameter_count
        source = IntegratedDensity(knots) if self.formula.is_density else self.formula
        self.table = Table(source.rows, knots)
        # The table holds each derivative times the *unit* of its parameter, which is the absolute
        # value of that parameter, or 1 if it is 0.
        self._units_other_than_one = [
            (index, unit) for index, unit in enumerate(self.formula.units) if unit != 1
        ]
        # The point at a position, at a loss and at a value of the cdf.
        self.at = lru_cache(POINTS_REMEMBERED)(self._at)
        self.at_loss = lru_cache(POINTS_REMEMBERED)(self._at_loss)
        self.at_level = lru_cache(POINTS_REMEMBERED)(self._at_level)
        self.log_sf = lru_cache(POINTS_REMEMBERED)(self._log_sf)
        self.h = lru_cache(POINTS_REMEMBERED)(self._h)
        self.powers = lru_cache(POINTS_REMEMBERED)(self._powers)

    def position(self, w: Real) -> Real:
        if mp.isnan(w):
            raise OutsideDomain
        return self.axis.position(w)

    def truncation_point(self, w: Real) -> Point:
        """The point at w, whose `sf` is safe to divide by."""
        point = self.at_loss(w)
        if not point.sf:
            raise OutsideDomain
        return point

    def at_truncated_level(self, truncation: Point, level: Real) -> Point:
        """The quantile at `level` of the law above `truncation`."""
        return self.at_level(ground_up(level, truncation.cdf)) if level else truncation

    def cdf(self, w: Real) -> Real:
        return self.at_loss(w).cdf

    def pdf(self, w: Real) -> Real:
        point = self.at_loss(w)
        if mp.isinf(point.u):
            return mp.zero
        if not point.pdf:
            raise self._not_increasing(point.u)
        return point.pdf / self.axis.derivative(point.u)

    def quantile(self, probability: Real) -> Real:
        return self.axis.loss(self.at_level(probability).u)

    @cached_property
    def typical_scores(self) -> list[Real]:
        """The size of each parameter's score in the body of the law."""
        rows = [self.at_level(mp.mpf(level)).scores for level in (0.125, 0.5, 0.875)]
        return [max(map(abs, column)) for column in zip(*rows, strict=True)]

    def _log_sf(self, u: Real) -> Real:
        # The unary plus rounds S, which as an exact 1 - F may have thousands of digits.
        return mp.log(+self.at(u).sf)

    def _h(self, u: Real) -> tuple[Real, Real]:
        """The function whose moments the estimators match, and its derivative in u."""
        return self.formula.h(u)

    def _at_loss(self, w: Real) -> Point:
        return self.at(self.position(w))

    def _powers(self, u: Real) -> Powers:
        h, slope = self.h(u)
        values, slopes = [h], [slope]
        for order in range(2, self.moment_count + 1):
            slopes.append(order * values[-1] * slope)
            values.append(values[-1] * h)
        return Powers(values, slopes)

    def _at(self, u: Real) -> Point:
        """The point at u, by the formulas at the top of this file."""
        if mp.isinf(u):
            zeros = [mp.zero] * self.parameter_count
            return Point(u, mp.mpf(u > 0), mp.mpf(u < 0), mp.zero, zeros, zeros)
        # L and each L_p, and then their derivatives in u: L_u and each L_pu.
        (log_odds, *gradient), (slope, *gradient_slopes) = self.table.values_and_slopes(u)
        tail = 1 / (1 + mp.exp(abs(log_odds)))
        cdf, sf = (tail, complement(tail)) if log_odds < 0 else (complement(tail), tail)
        product, difference = cdf * sf, sf - cdf
        if not slope > 0:
            if slope < -mp.sqrt(target_error()):
                raise self._not_increasing(u)
            # Between two modes, the density may be below the error of the table.
            zeros = [mp.zero] * self.parameter_count
            return Point(u, cdf, sf, mp.zero, zeros, zeros)
        for index, unit in self._units_other_than_one:
            gradient[index] /= unit
            gradient_slopes[index] /= unit
        cdf_gradient = [product * l_p for l_p in gradient]
        pairs = zip(gradient, gradient_slopes, strict=True)
        scores = [difference * l_p + l_pu / slope for l_p, l_pu in pairs]
        return Point(u, cdf, sf, product * slope, cdf_gradient, scores)

    def _at_level(self, probability: Real) -> Point:
        """Where the cdf has this value, whose distance from 1 is taken as exact.

        The knots are followed outward until two of them bracket the log odds of that value.
        """
        if not 0 < probability < 1:
            return self.at(-mp.inf if probability <= 0 else mp.inf)
        target = mp.log(probability / complement(probability))

        def excess(u: Real) -> Real:
            return self.table.values(u, 1)[0] - target

        inner = self.knots.centre
        side = -1 if excess(inner) > 0 else 1
        for outer, depth in self.knots.outward(inner, side):
            # For a cdf the depth is the log odds, which saves tabulating all that lies between.
            falls_short = not self.formula.is_density and depth < side * target - 1
            if not falls_short and side * excess(outer) >= 0:
                bracket = [(u, excess(u)) for u in sorted([inner, outer])]
                u = bracketed_root(excess, *bracket, tolerance=target_error() / 2**ROOT_GUARD_BITS)
                if not self.at(u).pdf:
                    raise self._not_increasing(u)
                return self.at(u)
            inner = outer
        raise self.knots.out_of_reach(side)

    def _not_increasing(self, u: Real) -> Undetermined:
        return Undetermined(f"the cdf does not increase at {self.formula.describe(u)}")


def ground_up(level: Real, below: Real) -> Real:
    """Convert a level of a truncated law to the level of the same loss in the whole law.

    The truncation removes the lowest losses, of probability `below`. Actuaries call the loss before
    any deductible the *ground-up* loss.
    """
    with mp.extraprec(leading_zeros(level) + leading_zeros(below)):
        return below + level * complement(below)
