"""Starting values for a law about which nothing is known but the bounds of its parameters.

This is a random search with a fixed seed. Each candidate guesses the unit of every parameter, as a
power of a typical loss, and multiplies it by a lognormal factor. The candidates are ranked by the
likelihood of a few quantiles of the claims. So a fit works in any unit of money.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from symloss.numeric.fitting.solvers.likelihood import TermsAt
from symloss.numeric.fitting.solvers.parameter_space import ParameterSpace

# A parameter may be a shape, a scale, a rate, or the square of either. Its unit is that of the loss
# to one of these powers, which are drawn with these probabilities.
_POWERS = (0, 1, -1, 2, -2)
_PROBABILITIES = (0.5, 0.3, 0.12, 0.04, 0.04)
# The wrong powers can suit the claims too, on a plateau near a boundary. So large ones cost a bit.
_PENALTY = 0.03
_BLOCK = 1 << 16  # densities at a time


class _Draws(NamedTuple):
    """The random part of the candidates: a row for each, and a column for each parameter."""

    powers: np.ndarray
    noise: np.ndarray
    signs: np.ndarray


def starting_values(
    terms_at: TermsAt, space: ParameterSpace, points: np.ndarray, typical: np.ndarray, count: int
) -> np.ndarray:
    """The `count` best candidates for each sample, with the shape (samples, count, parameters).

    `points` has a row of quantiles for each sample, and `typical` a typical loss.
    """
    draws = _draws(len(space.lower))
    samples_at_once = max(_BLOCK // (len(draws.powers) * points.shape[1]), 1)
    chosen = []
    for first in range(0, len(points), samples_at_once):
        rows = slice(first, first + samples_at_once)
        candidates, log_units = _candidates(draws, space, np.log(typical[rows, None, None]))
        terms = terms_at(list(np.moveaxis(candidates, -1, 0)[..., None]), 0)
        merits = terms("exact", points[rows, None])[0].mean(axis=-1)
        merits = merits - _PENALTY * abs(log_units).sum(axis=-1)
        best = np.argsort(np.where(np.isfinite(merits), -merits, np.inf), axis=1)[:, :count]
        chosen.append(candidates[np.arange(len(candidates))[:, None], best])
    return np.concatenate(chosen)


def _candidates(
    draws: _Draws, space: ParameterSpace, log_loss: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The candidates for each typical loss, and the log of the unit of each of their parameters."""
    log_units = np.where(space.two_sided, 0, draws.powers) * log_loss
    candidates = space.parameters(log_units + draws.noise)
    if space.unbounded.any():
        # An unbounded parameter may be an amount or a rate of either sign, a number near 0, or a
        # location on the log scale.
        signed = draws.signs * np.exp(log_units + draws.noise)
        location = np.where(draws.signs > 0, 0, log_loss) + draws.noise
        unbounded = np.where(abs(draws.powers) == 1, signed, location)
        candidates = np.where(space.unbounded, unbounded, candidates)
    return candidates, log_units


@cache
def _draws(parameters: int) -> _Draws:
    random = np.random.RandomState(0)  # whose stream no release of NumPy changes
    shape = 48 * 4 ** (parameters - 1), parameters
    powers = random.choice(_POWERS, shape, p=_PROBABILITIES)
    return _Draws(powers, random.normal(size=shape), random.choice([-1, 1], shape))
