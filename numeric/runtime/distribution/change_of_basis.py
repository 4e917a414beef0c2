"""A distribution whose scores are taken in other linear combinations of its parameters.

Under deep truncation the scores of two parameters may be nearly proportional, so that a covariance
made from them loses its digits. It is then computed again, for combinations of the parameters
whose scores are nearly uncorrelated. Those combinations are differences of almost equal scores, so
they are formed in extended precision where NumPy and SciPy allow it.
"""

import copy
from typing import Self

import numpy as np

from symloss.numeric.runtime.core.stable import Formula, Real
from symloss.numeric.runtime.distribution.frozen import _FrozenDistribution


class _RebasedDistribution(_FrozenDistribution):
    """`original`, with each vector of scores u replaced by basis (u - offset).

    `basis` lists the entries of a k by k matrix, row by row. Derivatives go up to order 1.
    """

    def __init__(
        self, original: _FrozenDistribution, basis: list[Real], offset: list[Real]
    ) -> None:
        super().__init__(original.kernels, original.values, original.check_mass)
        self.original, self.frame = original, original.frame
        self.offset, self.basis = tuple(offset), tuple(basis)
        density, tail = original.kernels.exact, original.kernels.above
        # Whether the scores of both the density and the upper tail can be had in long doubles.
        self.extended = (
            len(density) > 1
            and len(tail.terms) > 1
            and tail.accurate_near_one
            and bool(self._long_double_scores(density[1], self.frame[0]))
            and bool(self._long_double_scores(tail.terms[1], self.frame[0]))
        )

    @property
    def state(self) -> tuple[Real, ...]:
        return *self.original.state, *self.offset, *self.basis

    def with_state(self, state: tuple[Real, ...]) -> Self:
        selection, split = copy.copy(self), len(self.original.state)
        selection.original = self.original.with_state(state[:split])
        selection.offset = state[split : split + self.count]
        selection.basis = state[split + self.count :]
        vars(selection).update(vars(selection.original))
        return selection

    def exact_terms(self, z: Real, order: int) -> list[Real]:
        formula = self.kernels.exact[1] if self.extended else None
        return self._rebased(self.original.exact_terms(z, order), formula, z)

    def tail_terms(self, side: int, z: Real, order: int) -> list[Real]:
        tail = self.kernels.above if side > 0 else self.kernels.below
        has_formula = self.extended and tail.accurate_near_one and len(tail.terms) > 1
        formula = tail.terms[1] if has_formula else None
        return self._rebased(self.original.tail_terms(side, z, order), formula, z)

    def _long_double_scores(self, formula: Formula, z: Real) -> list[Real]:
        """The scores by `formula` in extended precision, or none if it cannot be run so."""
        try:
            return formula(*map(np.longdouble, (z, *self.values)))[1:]
        except TypeError:  # Most special functions have no version for long doubles.
            return []

    def _rebased(self, terms: list[Real], formula: Formula | None, z: Real) -> list[Real]:
        """The terms in the new basis. `formula`, if any, gives the same terms more precisely."""
        log_value, *scores = terms
        if not scores:
            return terms
        if formula and (precise := self._long_double_scores(formula, z)):
            pairs = zip(precise, scores, strict=True)
            scores = [np.where(np.isfinite(better), better, score) for better, score in pairs]
        centred = [score - offset for score, offset in zip(scores, self.offset, strict=True)]
        rows = (self.basis[i * self.count : (i + 1) * self.count] for i in range(self.count))
        return [log_value, *(np.float64(sum(map(np.multiply, row, centred))) for row in rows)]
