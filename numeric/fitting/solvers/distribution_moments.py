"""The method of weighted moments for a `Distribution`, by the Gauss-Newton method.

With k parameters, the estimate makes the first k weighted moments of the law equal to those of the
sample. A weighted moment is a mean of a power of the model's function h of the loss, with weights
by rank, as in trimming or winsorizing. The k equations are solved by minimising the sum of their
squared, scaled residuals, so that where they have no root the search still shows where they come
closest to one.

Every function takes a batch of samples. Call them under `np.errstate(all="ignore")`.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from symloss.numeric.fitting.samples.inputs import Real
from symloss.numeric.fitting.samples.moments import Ordered, OrderWeights
from symloss.numeric.fitting.solvers import newton
from symloss.numeric.fitting.solvers.likelihood import Likelihood
from symloss.numeric.fitting.solvers.newton import NewtonResult
from symloss.numeric.fitting.solvers.parameter_space import ParameterSpace

# (parameters, centre) -> the law's moments about the centre, and their Jacobian in the parameters
PopulationMoments: TypeAlias = Callable[[Real, Real], tuple[Real, Real]]

STARTS = 12
_SCREENING_STEPS, _GUIDE_STEPS = 40, 30
_ROWS_AT_ONCE = 256  # each row has a quadrature of its own, which takes memory


class MomentEquations(NamedTuple):
    """population(parameters, centre) = sample_moments, with a row for each sample."""

    population: PopulationMoments
    centre: np.ndarray
    sample_moments: np.ndarray
    scales: np.ndarray  # a residual of each equation that would be large

    @classmethod
    def of(
        cls,
        population: PopulationMoments,
        ordered: Ordered,
        weights: Sequence[OrderWeights],
        k: int,
    ) -> "MomentEquations":
        """The equations of k moments. `weights` has one entry for all of them, or one for each."""
        sums = np.array([ordered.sums(weighting) for weighting in weights])
        sums = sums.reshape(len(weights), ordered.powers, -1)
        moments = np.array([sums[j % len(weights), j] for j in range(k)]).T
        first, second = sums[0, :2, :, None]
        spread, size = np.sqrt(second - first * first), np.sqrt(second)
        spread = np.where(spread > 1e-7 * size, spread, np.where(size > 0, size, 1.0))
        # Moving the sample by its spread changes moment j by about j * spread * size^(j - 1).
        scales = np.arange(1, k + 1) * spread * np.maximum(size, spread) ** np.arange(k)
        return cls(population, ordered.centre.reshape(-1), moments, scales)

    def objective(self, at: np.ndarray, samples: np.ndarray) -> tuple[Real, Real, Real]:
        """Minus half the sum of squared residuals, its gradient, and its Gauss-Newton Hessian."""
        moments, jacobian = np.empty(at.shape), np.empty((*at.shape, at.shape[1]))
        for first in range(0, len(at), _ROWS_AT_ONCE):
            # Scalars are several times as fast as arrays of one.
            rows = slice(first, first + _ROWS_AT_ONCE) if len(at) > 1 else 0
            moments[rows], jacobian[rows] = self.population(at[rows].T, self.centre[samples[rows]])
        scales = self.scales[samples]
        residuals = (moments - self.sample_moments[samples]) / scales
        jacobian = jacobian / scales[:, :, None]
        gradient = -(residuals[:, None] @ jacobian)[:, 0]
        hessian = -jacobian.swapaxes(1, 2) @ jacobian
        return -(residuals * residuals).sum(axis=1) / 2, gradient, hessian

    def solve_from(
        self, space: ParameterSpace, starts: np.ndarray, samples: np.ndarray | None = None
    ) -> NewtonResult:
        return newton.maximise(self.objective, space, starts, samples, least_squares=True)


def solve(
    equations: MomentEquations,
    space: ParameterSpace,
    guide: Callable[[], Likelihood],
    starts: np.ndarray,
) -> NewtonResult:
    """A root for each sample, or else the point that comes closest to one.

    `starts` has the shape (samples, starts, parameters). `guide` returns the likelihood of the
    claims that have weight. Where there are several roots, it picks the one that suits them.
    """
    samples, first = np.arange(len(starts)), starts[:, 0]
    if starts.shape[2] > 2:
        mle = newton.maximise(guide().with_derivatives, space, first, samples, steps=_GUIDE_STEPS)
        first = np.where(mle.converged[:, None], mle.at, first)
    best = equations.solve_from(space, first, samples)
    failed = samples[~best.converged]
    if not len(failed):
        return best

    count = starts.shape[1]
    sample_of_run = np.repeat(failed, count)
    others = starts[failed].reshape(len(sample_of_run), -1)
    runs = newton.maximise(
        equations.objective,
        space,
        others,
        sample_of_run,
        least_squares=True,
        steps=_SCREENING_STEPS,
    )
    # Roots rank first, by their likelihood, and then the other runs, by their residuals.
    likelihoods = np.nan_to_num(guide().values(runs.at, sample_of_run), nan=-1e6, neginf=-1e6)
    merits = np.where(runs.converged, 1e7 + likelihoods, runs.objective).reshape(-1, count)
    leaders = np.arange(len(failed)) * count + merits.argmax(axis=1)
    # A run that came closer may have been cut short on its way to a root.
    closer = runs.converged[leaders] | (runs.objective[leaders] > 0.99 * best.objective[failed])
    if closer.any():
        leaders, failed = leaders[closer], failed[closer]
        best.put(failed, equations.solve_from(space, others[leaders], failed))
    return best
