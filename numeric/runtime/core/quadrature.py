"""Adaptive quadrature of many integrals at once."""

import numpy as np

from symloss.numeric.runtime.core.elementwise import AccuracyWarning, _report
from symloss.numeric.runtime.core.stable import Formula, Real, _where

# Gauss-Legendre panels in u, where z = pivot + scale sinh(u). A panel is halved until its two
# highest Legendre coefficients are below _ROUGH of the whole integral, which bounds its error; a
# smooth integrand is then exact to rounding.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_TOP_TERMS = np.polynomial.legendre.legvander(_NODES, 31)[:, -2:] * _WEIGHTS[:, None] * 31
_RULES = np.column_stack([_WEIGHTS, _TOP_TERMS])
_POWER_RULES = np.column_stack([*(_WEIGHTS * _NODES**k for k in range(5)), _TOP_TERMS])
_ROUGH = 1e-10
_MOST_PANELS = 64
_MOST_HALVINGS = 60
_BATCH = 512
_UNRESOLVED = "the quadrature did not converge; the density may not be smooth"

# The first panels end on these rungs, where a tail is also probed for the point past which it
# is negligible. They stop where z^-5 would underflow and pass for a tail that has ended.
_RUNGS = np.array([2, 3, 4.5, 6, 8, 10, 13, 16, 20, 25, 32, 40, 50, 64, 80, 100])
_LADDER = np.concatenate([-_RUNGS[::-1], [0], _RUNGS])
_NEGLIGIBLE = 1e-17


def _quadrature(
    integrand: Formula,
    frame: tuple[Real, Real],
    offsets: tuple[Real, Real],
    given: tuple[Real, ...],
    kinks: tuple[float, ...],
    extent: tuple[float, float] | None,
) -> tuple[Real, ...]:
    """The integrals of the results of integrand(offset, pivot, *given), element by element.

    `frame` is the pivot and the scale, and `offsets` are the ends of the range less the pivot. An
    integral that diverges is infinite, and one whose tail cannot be followed to its end is NaN.
    With an `extent`, the integrand is known only for z inside it.
    """
    arrays = np.broadcast_arrays(*offsets, *frame, *given)
    columns = [array.ravel() for array in arrays]
    batches = [
        _integrate_batch(integrand, kinks, extent, *(one[row : row + _BATCH] for one in columns))
        for row in range(0, max(arrays[0].size, 1), _BATCH)
    ]
    return tuple(row.reshape(arrays[0].shape)[()] for row in np.concatenate(batches, axis=1))


def _integrate_weight(integrand: Formula, near: Real, far: Real, *given: Real) -> tuple[Real, ...]:
    """The integrals over a distance from an end, where the integrand may be infinite."""

    def in_logs(offset: Real, pivot: Real, *others: Real) -> list[Real]:
        distance = np.exp(pivot + offset)
        return [value * distance for value in integrand(distance, *others)]

    start = _where(near < far, np.log(np.divide(near, far)), 0.0)
    return _quadrature(in_logs, (np.log(far), 1.0), (start, 0.0), given, (), None)


def _integrate_batch(
    integrand: Formula, kinks: tuple[float, ...], extent: tuple[float, float] | None, *columns: Real
) -> Real:
    lower, upper, pivot, scale, *given = columns

    def at(rows: Real, offset: Real, factor: Real) -> Real:
        """The integrands times `factor`, indexed by result, row and point."""
        if extent:
            offset = np.clip(offset, extent[0] - pivot[rows, None], extent[1] - pivot[rows, None])
        results = integrand(offset, *(one[rows, None] for one in (pivot, *given)))
        values = np.empty((len(results), *offset.shape))
        for result, out in zip(results, values, strict=True):
            np.multiply(result, factor, out=out)
        return values

    def sample(rows: Real, u: Real) -> Real:
        return at(rows, scale[rows, None] * np.sinh(u), scale[rows, None] * np.cosh(u))

    start, end = np.arcsinh(lower / scale), np.arcsinh(upper / scale)
    far = np.flatnonzero((start < -_RUNGS[0]) | (end > _RUNGS[0]))
    tails: Real = 0.0
    if far.size:
        offsets = scale[far, None] * np.sinh(_LADDER)
        probes = at(far, offsets, 1.0)
        if extent:
            points = pivot[far, None] + offsets
            # The first rung past the end of a table stands for that end; the others are unknown.
            probes[..., :-1][:, points[:, 1:] < extent[0]] = np.nan
            probes[..., 1:][:, points[:, :-1] > extent[1]] = np.nan
        tails = np.zeros((len(probes), lower.size))
        start[far], end[far], tails[:, far] = _cut_tails(probes, start[far], end[far])

    rungs = _LADDER[(_LADDER != 0) & (abs(_LADDER) < np.nanmax([*abs(start[far]), *end[far], 0]))]
    inner = np.tile(rungs, (lower.size, 1))
    if kinks:
        inner = np.sort(np.hstack([inner, np.arcsinh((kinks - pivot[:, None]) / scale[:, None])]))
    breaks = np.column_stack([start, np.clip(inner, start[:, None], end[:, None]), end])
    rows, panels = np.nonzero(breaks[:, :-1] < breaks[:, 1:])
    left, right = breaks[rows, panels], breaks[rows, panels + 1]
    totals = _refine(sample, rows, left, right, tails, lower.size)
    totals[:, np.isnan(start + end) & ~(lower >= upper)] = np.nan
    return np.where(tails == 0, totals, tails)


def _cut_tails(probes: Real, start: Real, end: Real) -> tuple[Real, Real, Real]:
    """The range with its negligible tails cut off, and what those tails add to each integral.

    That is 0; or an infinity if the integrand never falls; or NaN if it is not seen to end.
    """
    inside = (start[:, None] <= _LADDER) & (end[:, None] >= _LADDER)
    sizes = np.where(inside, abs(probes) * np.cosh(_LADDER), 0.0)
    peak = np.where(np.isfinite(sizes), sizes, 0.0).max(axis=-1, keepdims=True)
    matters = sizes > _NEGLIGIBLE * peak
    matters[..., _RUNGS.size] = True
    beyond = np.full((*sizes.shape[:-1], 1), np.nan)
    cuts = []
    tails: Real = 0.0
    for side, bound in (-1, -start), (1, end):
        outward = slice(None, None, side)
        last = _LADDER.size - 1 - matters[..., outward][..., ::-1].argmax(axis=-1, keepdims=True)
        padded = np.concatenate([sizes[..., outward], beyond], axis=-1)
        after = np.take_along_axis(padded, last + 1, -1)[..., 0]
        outer = probes[..., outward]
        before, at = (np.take_along_axis(outer, last - i, -1)[..., 0] for i in (1, 0))
        rung = np.append(_LADDER, np.inf)[last[..., 0] + 1]
        ended = np.isfinite(at) & ~np.isnan(after)
        endless = np.where(abs(at) >= 0.999 * abs(before), at * np.inf, np.nan)
        tails = tails + np.where(ended, 0.0, endless)
        cuts.append(side * np.minimum(bound, np.where(ended, rung, 0.0).max(axis=0)))
    return cuts[0], cuts[1], tails


def _refine(sample: Formula, rows: Real, left: Real, right: Real, tails: Real, count: int) -> Real:
    """The sum of each row's panels, halving those that are still rough."""

    def by_row(values: Real) -> Real:
        return np.array([np.bincount(rows, one, count) for one in values], dtype=np.float64)

    totals = sizes = 0.0
    for halvings in range(_MOST_HALVINGS + 1):
        middle, half = (left + right) / 2, (right - left) / 2
        values = sample(rows, middle[:, None] + half[:, None] * _NODES)
        sums = values @ _RULES * half[:, None]
        size = np.abs(values, out=values) @ _WEIGHTS * half
        whole = np.where(tails == 0, sizes + by_row(size), np.nan)[:, rows]
        roughness = abs(sums[..., 1]) + abs(sums[..., 2])
        rough = (roughness > _ROUGH * whole + 1e-300).any(axis=0)
        if not rough.any():
            return totals + by_row(sums[..., 0])
        crowded = np.bincount(rows, rough, count)[rows] > _MOST_PANELS
        stuck = crowded | (halvings == _MOST_HALVINGS)
        _report(stuck & (roughness > 10 * _ROUGH * whole), AccuracyWarning, _UNRESOLVED)
        rough &= ~stuck
        totals = totals + by_row(np.where(rough, 0.0, sums[..., 0]))
        sizes = sizes + by_row(np.where(rough, 0.0, size))
        rows, left, middle, right = rows[rough], left[rough], middle[rough], right[rough]
        rows, left, right = np.append(rows, rows), np.append(left, middle), np.append(middle, right)
    return totals
