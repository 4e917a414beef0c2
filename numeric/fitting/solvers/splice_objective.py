"""The negative log-likelihood (NLL) of a composite model, in coordinates that suit its search.

The model is a lognormal body with spread sigma, spliced at x0 to a Pareto tail with index alpha.
The generalized Pareto tail of `lngpd` also has the offset lam. The coordinates are the logs of

    sigma,   x0 - shift,   alpha,   rho = (lam + x0) / ((alpha + 1) (x0 - shift)).

Only the second has a unit. An exponential tail, where alpha and lam grow together, is the limit
along the single axis of alpha.
"""

from dataclasses import dataclass

import numpy as np

from symloss.numeric.fitting.solvers.likelihood import Likelihood

# The indexes of the coordinates. `lnpai` has the first three.
SIGMA, SPLICE, ALPHA, TAIL_SCALE = range(4)

_DIFFERENCE = 1e-5  # the step of the central differences, in coordinates


@dataclass(frozen=True)
class SpliceCoordinates:
    """The map between a point in coordinates and (sigma, x0, alpha) or (sigma, x0, alpha, lam)."""

    shift: float

    def parameters(self, point: np.ndarray) -> np.ndarray:
        values = np.exp(point)
        span = values[SPLICE]
        values[SPLICE] = self.shift + span
        if len(values) > TAIL_SCALE:
            values[TAIL_SCALE] = values[TAIL_SCALE] * (values[ALPHA] + 1) * span - values[SPLICE]
        return values

    def point(self, parameters: np.ndarray) -> np.ndarray:
        values = np.array(parameters, dtype=float)
        x0 = values[SPLICE]
        values[SPLICE] = span = x0 - self.shift
        if len(values) > TAIL_SCALE:
            values[TAIL_SCALE] = (values[TAIL_SCALE] + x0) / (values[ALPHA] + 1) / span
        return np.log(values)

    def jacobian(self, point: np.ndarray, free: np.ndarray) -> np.ndarray:
        """d parameters / d point, with zeros in the row and the column of a held parameter."""
        values = np.exp(point)
        matrix = np.diag(values)
        if len(values) > TAIL_SCALE:
            _, span, alpha, rho = values
            scale = rho * (alpha + 1) * span
            matrix[TAIL_SCALE, SPLICE:] = scale - span, rho * alpha * span, scale
        return matrix * free[:, None] * free


@dataclass(frozen=True)
class SpliceObjective:
    """The NLL as a function of a point. It ignores the coordinate of a held parameter."""

    likelihood: Likelihood
    coordinates: SpliceCoordinates

    def __call__(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        """The NLL and its gradient. The NLL is inf where it cannot be computed."""
        likelihood, free = self.likelihood, self.likelihood.free
        at = self.coordinates.parameters(point)[free]
        terms, log_recorded = likelihood.evaluate(at, order=1)
        totals = likelihood.n * np.array(terms)
        if log_recorded < likelihood.least_log_recorded or not np.isfinite(totals).all():
            return np.inf, np.zeros(len(point))
        gradient = -totals[1:] @ self.coordinates.jacobian(point, free)
        return likelihood.nll_offset - totals[0], gradient

    def hessian(self, point: np.ndarray) -> np.ndarray:
        """By central differences of the gradient.

        The search needs it near its bounds too, where the chain rule from the exact Hessian in the
        parameters would cancel.
        """
        step = _DIFFERENCE * min(1, np.exp(point[SIGMA]))
        moves = step * np.eye(len(point))
        rows = np.array([self(point + move)[1] - self(point - move)[1] for move in moves])
        return (rows + rows.T) / (4 * step)
