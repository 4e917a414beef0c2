"""The log-likelihood of a `Distribution`, for one sample or a batch, as weighted points."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from symloss.numeric.fitting.inputs import Real
from symloss.numeric.fitting.likelihood import Points

_BLOCK = 1 << 14


@dataclass(frozen=True, eq=False)
class DistributionLikelihood:
    """Each group has a sorted row of points on the law's axis for each sample.

    Weights are shares of the sample, and are negative where they stand for truncation. Points of
    no weight pad a row at its ends.
    """

    law_at: Callable[..., Any]
    groups: tuple[Points, ...]

    @property
    def width(self) -> int:
        return max(group.x.shape[1] for group in self.groups)

    def heights(self, at: np.ndarray, samples: np.ndarray) -> np.ndarray:
        """The mean log-likelihood on the axis, for each row of parameters and its sample."""
        return self._totals(at, samples, 0, 1)[:, 0]

    def surface(self, at: np.ndarray, samples: np.ndarray) -> tuple[Real, Real, Real]:
        """The heights with their gradients and Hessians."""
        k = at.shape[1]
        totals = self._totals(at, samples, 2, (k + 1) * (k + 2) // 2)
        return totals[:, 0], totals[:, 1 : k + 1], totals[:, _hessian_places(k)]

    def condensed(self, width: int) -> "DistributionLikelihood":
        """An approximation on at most `width` points of each group."""
        return replace(self, groups=tuple(_condensed(group, width) for group in self.groups))

    def _totals(self, at: np.ndarray, samples: np.ndarray, depth: int, count: int) -> np.ndarray:
        totals, rows = np.zeros((len(at), count)), max(_BLOCK // self.width, 1)
        for first in range(0, len(at), rows):
            part = slice(first, first + rows)
            # Scalars are several times as fast as arrays of one.
            alone = len(at[part]) == 1
            law = self.law_at(*(at[first] if alone else at[part].T[:, :, None]))
            own = samples[first] if alone else samples[part]
            for kind, x, weight, _ in self.groups:
                function = getattr(law, f"{kind}_terms")
                if alone and x.shape[1] == 1:
                    totals[first] += weight[own, 0] * np.array(function(x[own, 0], depth))
                    continue
                for start in range(0, x.shape[1], _BLOCK):
                    z = x[own, start : start + _BLOCK]
                    entries = np.empty((*z.shape[:-1], count, z.shape[-1]))
                    for index, entry in enumerate(function(z, depth)):
                        entries[..., index, :] = entry
                    totals[part] += (entries @ weight[own, start : start + _BLOCK, None])[..., 0]
        return totals


def likelihood_of_rows(
    law_at: Callable[..., Any],
    z: np.ndarray,
    counts: np.ndarray,
    gamma: Real,
) -> DistributionLikelihood:
    """Of the sorted rows of `z`, truncated at gamma, with `counts` censored below and above."""
    (below, at_limit), n, rows = counts, z.shape[1], np.arange(len(z))
    first, stop, groups = below.min(), n - at_limit.min(), []
    if first < stop:
        places = np.arange(first, stop)
        inside = (places >= below[:, None]) & (places < n - at_limit[:, None])
        groups.append(Points("exact", z[:, first:stop], inside / n))
    if below.any():
        groups.append(Points("below", z[rows, np.maximum(below - 1, 0), None], below[:, None] / n))
    if at_limit.any():
        top = z[rows, n - np.maximum(at_limit, 1), None]
        groups.append(Points("above", top, at_limit[:, None] / n))
    if gamma > -np.inf:
        groups.append(Points("above", np.full((len(z), 1), gamma), np.full((len(z), 1), -1.0)))
    return DistributionLikelihood(law_at, tuple(groups))


def likelihood_of_one(
    law_at: Callable[..., Any], z: np.ndarray, below: int, at_limit: int, gamma: Real
) -> DistributionLikelihood:
    """Of one sample, whose rows may each have their own terms."""
    n, groups = len(z), []
    for kind, points, share in (
        ("exact", z[below : n - at_limit], 1 / n),
        ("below", z[:below], 1 / n),
        ("above", z[n - at_limit :], 1 / n),
        ("above", gamma[gamma > -np.inf], -1 / gamma.size),
    ):
        if len(points):
            x, counts = np.unique(points, return_counts=True)
            groups.append(Points(kind, x[None], share * counts[None]))
    return DistributionLikelihood(law_at, tuple(groups))


@cache
def _hessian_places(k: int) -> np.ndarray:
    places = np.zeros((k, k), int)
    places[np.triu_indices(k)] = 1 + k + np.arange(k * (k + 1) // 2)
    return np.maximum(places, places.T)


def _condensed(group: Points, width: int) -> Points:
    """The means of runs of points. The runs shorten toward the ends, where one point can decide."""
    if group.x.shape[1] <= width:
        return group
    used = group.weight != 0
    first, count = used.argmax(axis=1)[:, None], used.sum(axis=1)[:, None]
    steps = np.arange(width + 1)
    levels = steps / width - np.sin(2 * np.pi * steps / width) / (2 * np.pi)
    edges = first + np.minimum(steps, count) + np.rint(np.maximum(count - width, 0) * levels)
    rows, sums = np.arange(len(used))[:, None], np.zeros((2, len(used), used.shape[1] + 1))
    np.cumsum([group.weight, group.weight * group.x], axis=2, out=sums[:, :, 1:])
    weight, moment = np.diff(sums[:, rows, edges.astype(int)])
    return Points(group.kind, np.where(weight != 0, moment / weight, group.x[rows, first]), weight)
