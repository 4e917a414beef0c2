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
                for start in range(0, x.shape[1], _BLOCK):
                    z = x[own, start : start + _BLOCK]
                    entries = np.empty((*z.shape[:-1], count, z.shape[-1]))
                    for index, entry in enumerate(function(z, depth)):
                        entries[..., index, :] = entry
                    totals[part] += (entries @ weight[own, start : start + _BLOCK, None])[..., 0]
        return totals


def likelihood_on_axis(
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
    above = [(np.full(len(z), gamma), np.full(len(z), -1.0))] if gamma > -np.inf else []
    if at_limit.any():
        above.append((z[rows, n - np.maximum(at_limit, 1)], at_limit / n))
    if above:
        groups.append(Points("above", *np.transpose(above, (1, 2, 0))))
    return DistributionLikelihood(law_at, tuple(groups))


def likelihood_by_row(
    law_at: Callable[..., Any], z: np.ndarray, below: int, at_limit: int, gammas: np.ndarray
) -> DistributionLikelihood:
    """Of one sample, whose rows have their own terms."""
    top, groups = len(z) - at_limit, []
    kinds = ("exact", z[below:top], 1), ("below", z[:below], 1), ("above", z[top:], 1)
    for kind, points, sign in (*kinds, ("above", gammas, -1)):
        x, counts = np.unique(points[np.isfinite(points)], return_counts=True)
        if len(x):
            groups.append(Points(kind, x[None], sign * counts[None] / len(z)))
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
