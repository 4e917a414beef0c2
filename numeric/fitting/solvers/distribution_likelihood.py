"""The log-likelihood of a `Distribution`, for one sample or a batch, as weighted points."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from symloss.numeric.fitting.samples.inputs import Real
from symloss.numeric.fitting.samples.rows import Points, Tally, terms_of

_BLOCK = 1 << 14


@dataclass(frozen=True, eq=False)
class DistributionLikelihood:
    """Each group has a sorted row of points on the law's axis for each sample.

    Weights are shares of the sample, and are negative where they stand for truncation. Points of
    no weight pad a row at its ends. `law_at` takes the parameters that are `free`.
    """

    law_at: Callable[..., Any]
    free: np.ndarray
    groups: tuple[Points, ...]

    @property
    def width(self) -> int:
        return max(group.x.shape[1] for group in self.groups)

    def heights(self, at: np.ndarray, samples: np.ndarray) -> np.ndarray:
        """The mean log-likelihood on the axis, for each row of parameters and its sample."""
        return self._totals(at, samples, 0, 1)[:, 0]

    def surface(self, at: np.ndarray, samples: np.ndarray) -> tuple[Real, Real, Real]:
        """The heights with their gradients and Hessians."""
        k = len(self.free)
        return unpacked(self._totals(at, samples, 2, (k + 1) * (k + 2) // 2), self.free)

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
            terms = partial(law_terms, law, depth)
            for kind, x, weight, _, upper in self.groups:
                if alone and x.shape[1] == 1 and upper is None:
                    totals[first] += weight[own, 0] * np.array(terms(kind, x[own, 0]))
                    continue
                for start in range(0, x.shape[1], _BLOCK):
                    z = x[own, start : start + _BLOCK]
                    entries = np.empty((*z.shape[:-1], count, z.shape[-1]))
                    top = upper is not None and upper[own, start : start + _BLOCK]
                    for index, entry in enumerate(terms_of(terms, len(self.free), kind, z, top)):
                        entries[..., index, :] = entry
                    totals[part] += (entries @ weight[own, start : start + _BLOCK, None])[..., 0]
        return totals


def law_terms(law: Any, depth: int, kind: str, z: Real) -> Real:
    return getattr(law, f"{kind}_terms")(z, depth)


def unpacked(totals: np.ndarray, free: np.ndarray) -> tuple[Real, Real, Real]:
    """Heights, and gradients and Hessians in the `free` parameters, from rows of all terms."""
    k = len(free)
    return totals[:, 0], totals[:, 1 : k + 1][:, free], totals[:, _hessian_places(k)[free][:, free]]


def groups_of_batch(z: np.ndarray, counts: np.ndarray, gamma: Real) -> tuple[Points, ...]:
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
    return tuple(groups)


def groups_of_tally(tally: Tally, n: float, axis: Callable[[Real], Real]) -> tuple[Points, ...]:
    """Of one sample of n claims."""
    return tuple(
        Points(
            kind,
            axis(x)[None],
            sign * weight[None] / n,
            upper=upper if upper is None else axis(upper)[None],
        )
        for sign, groups in ((1, tally.observed), (-1, tally.truncation))
        for kind, x, weight, _, upper in groups
    )


@cache
def _hessian_places(k: int) -> np.ndarray:
    places = np.zeros((k, k), int)
    places[np.triu_indices(k)] = 1 + k + np.arange(k * (k + 1) // 2)
    return np.maximum(places, places.T)


def _condensed(group: Points, width: int) -> Points:
    """The means of runs of points. The runs shorten toward the ends, where one point can decide."""
    if group.x.shape[1] <= width or group.upper is not None:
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
