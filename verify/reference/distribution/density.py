"""The log odds of a law that is given by its density, by integrating that density.

The log odds are log(F / (1 - F)), for the cdf F. They are a function of the position u, which is
the loss mapped to the whole real line. Each tail probability is integrated from its own end of that
line, so a small one keeps its digits.
"""

from collections.abc import Sequence
from itertools import pairwise
from operator import add, sub

from mpmath import mp

from symloss.verify.reference.distribution.knots import Knots
from symloss.verify.reference.distribution.quadrature import Integrator, Panel
from symloss.verify.reference.distribution.table import Table
from symloss.verify.reference.precision import Real, Undetermined

TOTAL_MASS_TOLERANCE = 1e-9


class IntegratedDensity:
    """Integrates the density, with its derivatives in the parameters, from the nearer tail.

    A mass here is a list: a probability, and then its derivative in each parameter. The object
    belongs to the precision at which it was made.
    """

    def __init__(self, knots: Knots) -> None:
        self._centre, self._table = knots.centre, Table(knots.formula.rows, knots)
        self._integrator = Integrator(self._table, self._density)
        # Neighbouring positions of a table's piece are close, so fewer nodes serve between them.
        self._short_integrator = Integrator(self._table, self._density, order=mp.dps // 4)
        below, above = (self._tail_mass(self._centre, side) for side in (-1, 1))
        self._total_mass = list(map(add, below, above))
        total, *derivatives = self._total_mass
        # This also shows mass that the knots missed, and a jump that moves with a parameter.
        if not abs(total - 1) + mp.fsum(derivatives, absolute=True) < TOTAL_MASS_TOLERANCE:
            raise Undetermined("the density does not integrate to 1, or has a jump that moves")

    def rows(self, positions: Sequence[Real]) -> list[list[Real]]:
        """What `Formula.rows` gives for a cdf. The positions rise, on one side of the centre."""
        side = 1 if positions[0] > self._centre else -1
        inward = positions[::-side]
        tails = [self._tail_mass(inward[0], side)]
        for pair in pairwise(inward):
            between = self._short_integrator.refine([Panel(min(pair), max(pair))]).values
            tails.append(list(map(add, tails[-1], between)))
        return [self._log_odds(tail, side) for tail in tails[::-side]]

    def _log_odds(self, tail_mass: list[Real], side: int) -> list[Real]:
        """The log odds and their derivatives, from the mass of the tail on this side."""
        tail, *tail_derivatives = tail_mass
        rest, *rest_derivatives = map(sub, self._total_mass, tail_mass)
        pairs = zip(rest_derivatives, tail_derivatives, strict=True)
        row = [
            mp.log(rest / tail),
            *(of_rest / rest - of_tail / tail for of_rest, of_tail in pairs),
        ]
        return [side * value for value in row]

    def _tail_mass(self, u: Real, side: int) -> list[Real]:
        return self._integrator.over(*sorted([u, side * mp.inf])).values

    def _density(self, u: Real) -> list[Real]:
        log_density, *scores = self._table.values(u)
        density = mp.exp(log_density)
        return [density, *(density * score for score in scores)]
