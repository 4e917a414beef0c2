"""Starting values for any law in any unit: those of many candidates that suit a few claims best."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from symloss.numeric.fitting.solvers.ranges import Ranges

# A parameter may be a shape, a scale, a rate, or the square of either: its unit is that of the
# loss to one of these powers.
_POWERS, _SHARES = (0, 1, -1, 2, -2), (0.5, 0.3, 0.12, 0.04, 0.04)
# The wrong powers can suit the claims too, on the level ground near a boundary.
_PENALTY = 0.03
_BLOCK = 1 << 16


def starting_values(
    law_at: Callable[..., Any], ranges: Ranges, z: np.ndarray, typical: np.ndarray, count: int
) -> np.ndarray:
    """The `count` best candidates for each row of `z`, whose losses are about `typical`."""
    powers, noise, signs = _design(len(ranges.low))
    rows, chosen = max(_BLOCK // (len(powers) * z.shape[1]), 1), []
    for first in range(0, len(z), rows):
        size = np.log(typical[first : first + rows, None, None])
        exponents = np.where(ranges.between, 0, powers) * size
        at = ranges.parameters(exponents + noise)[0]
        if ranges.endless.any():
            # It may also be of either sign, or a location on the log scale.
            free = np.where(signs > 0, 0, size) + noise
            free = np.where(abs(powers) == 1, signs * np.exp(exponents + noise), free)
            at = np.where(ranges.endless, free, at)
        law = law_at(*np.moveaxis(at, -1, 0)[..., None])
        heights = law.exact_terms(z[first : first + rows, None], 0)[0].mean(axis=-1)
        heights = heights - _PENALTY * abs(exponents).sum(axis=-1)
        order = np.argsort(np.where(np.isfinite(heights), -heights, np.inf), axis=1)[:, :count]
        chosen.append(at[np.arange(len(at))[:, None], order])
    return np.concatenate(chosen)


@cache
def _design(k: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    # RandomState, whose stream no release of NumPy changes.
    random, shape = np.random.RandomState(0), (48 * 4 ** (k - 1), k)
    powers = random.choice(_POWERS, shape, p=_SHARES)
    return powers, random.normal(size=shape), random.choice([-1, 1], shape)
