"""Matching the weighted moments of a `Distribution`, or finding that nothing matches them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from symloss.numeric.fitting.samples.inputs import Real
from symloss.numeric.fitting.samples.moments import Ordered, OrderWeights
from symloss.numeric.fitting.solvers.distribution_likelihood import DistributionLikelihood
from symloss.numeric.fitting.solvers.newton import Ends, climb
from symloss.numeric.fitting.solvers.ranges import Ranges

STARTS = 12
_ROUGH_STEPS = 40
_ROWS = 256  # at once, since each has a quadrature of its own


class Equations(NamedTuple):
    """The moments of each sample about its `centre`, and a difference in each that is large."""

    terms: Callable[[Real, Real], tuple[Real, Real]]  # (parameters, centre) -> moments, Jacobian
    centre: np.ndarray
    moments: np.ndarray
    scales: np.ndarray

    @classmethod
    def of(
        cls,
        terms: Callable[[Real, Real], tuple[Real, Real]],
        ordered: Ordered,
        weights: Sequence[OrderWeights],
        k: int,
    ) -> "Equations":
        """`weights` has one entry for all k moments, or one for each."""
        sums = np.array([ordered.sums(each) for each in weights]).reshape(
            len(weights), ordered.powers, -1
        )
        moments = np.array([sums[j % len(weights), j] for j in range(k)]).T
        first, second = sums[0, :2, :, None]
        spread, size = np.sqrt(second - first * first), np.sqrt(second)
        spread = np.where(spread > 1e-7 * size, spread, np.where(size > 0, size, 1.0))
        scales = np.arange(1, k + 1) * spread * np.maximum(size, spread) ** np.arange(k)
        return cls(terms, ordered.centre.reshape(-1), moments, scales)

    def surface(self, at: np.ndarray, samples: np.ndarray) -> tuple[Real, Real, Real]:
        """Minus half the sum of the squared differences, with the Hessian of Gauss and Newton."""
        moments, jacobian = np.empty(at.shape), np.empty((*at.shape, at.shape[1]))
        for first in range(0, len(at), _ROWS):
            part = slice(first, first + _ROWS) if len(at) > 1 else 0
            moments[part], jacobian[part] = self.terms(at[part].T, self.centre[samples[part]])
        scales = self.scales[samples]
        excess, jacobian = (moments - self.moments[samples]) / scales, jacobian / scales[:, :, None]
        gradient = -(excess[:, None] @ jacobian)[:, 0]
        return -(excess * excess).sum(axis=1) / 2, gradient, -jacobian.swapaxes(1, 2) @ jacobian

    def solve_from(self, ranges: Ranges, starts: np.ndarray, samples: np.ndarray) -> Ends:
        return climb(self.surface, ranges, starts, samples, roots=True)


def solve(
    equations: Equations,
    ranges: Ranges,
    guide: Callable[[], DistributionLikelihood],
    starts: np.ndarray,
) -> Ends:
    """A root for each sample, or else the nearest miss. `starts` has `STARTS` rows for each.

    `guide` gives the likelihood of the claims that have weight. Of several roots, it leads to the
    one that suits them.
    """
    samples = np.arange(len(starts))
    first = starts[:, 0]
    if starts.shape[2] > 2:
        likely = climb(guide().surface, ranges, first, samples, steps=30)
        first = np.where(likely.found[:, None], likely.at, first)
    best = equations.solve_from(ranges, first, samples)
    failed = samples[~best.found]
    if len(failed):
        count, owners = starts.shape[1], np.repeat(failed, starts.shape[1])
        others = starts[failed].reshape(len(owners), -1)
        ends = climb(equations.surface, ranges, others, owners, roots=True, steps=_ROUGH_STEPS)
        likelihoods = np.nan_to_num(guide().heights(ends.at, owners), nan=-1e6, neginf=-1e6)
        merits = np.where(ends.found, 1e7 + likelihoods, ends.height).reshape(-1, count)
        rows = np.arange(len(failed)) * count + merits.argmax(axis=1)
        # The nearest miss may have been cut short on its way to a root.
        closer = ends.found[rows] | (ends.height[rows] > 0.99 * best.height[failed])
        if closer.any():
            rows, failed = rows[closer], failed[closer]
            best.put(failed, equations.solve_from(ranges, others[rows], failed))
    return best
