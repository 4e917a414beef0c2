"""The gradient and the Hessian of a function of the parameters, by central differences."""

from collections.abc import Callable
from functools import cache
from itertools import combinations
from typing import TypeAlias

import numpy as np

from symloss.numeric.fitting.models.model import Point
from symloss.numeric.fitting.samples.inputs import Real

Function: TypeAlias = Callable[[Point], Real]  # of parameters that may be arrays

_STEP = 1e-4  # as a share of a parameter's scale


def central_differences(
    function: Function, at: np.ndarray, scales: np.ndarray
) -> tuple[Real, Real, Real]:
    """The value, the gradient and the Hessian at each row of `at`, from one call of `function`."""
    k, steps = at.shape[1], _STEP * scales
    points = at[:, None] + _stencil(k) * steps[:, None]
    values = function(np.moveaxis(points, -1, 0))
    centre, forward, backward, diagonal = np.split(values, [1, k + 1, 2 * k + 1], axis=1)
    second = forward + backward - 2 * centre
    hessian = second[:, :, None] * np.eye(k)
    for pair, (i, j) in enumerate(combinations(range(k), 2)):
        # The second difference along axis i + axis j is H_ii + 2 H_ij + H_jj.
        along_both = diagonal[:, 2 * pair] + diagonal[:, 2 * pair + 1] - 2 * centre[:, 0]
        hessian[:, i, j] = hessian[:, j, i] = (along_both - second[:, i] - second[:, j]) / 2
    gradient = (forward - backward) / (2 * steps)
    return centre[:, 0], gradient, hessian / (steps[:, None] * steps[:, :, None])


@cache
def _stencil(k: int) -> np.ndarray:
    """The centre, a step forward and back along each axis, and the same along each pair of axes."""
    axes = np.eye(k)
    diagonals = [side * (i + j) for i, j in combinations(axes, 2) for side in (1, -1)]
    return np.array([np.zeros(k), *axes, *-axes, *diagonals])
