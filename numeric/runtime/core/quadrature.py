"""Adaptive Gauss-Legendre quadrature of many integrals at once, over finite or infinite ranges.

The caller gives a *pivot* near the bulk of the integrand, and a *scale* for its width. The
substitution z = pivot + scale sinh(u) then brings even a tail that falls like a power into a short
range of u. There are three steps:

1. Probe the integrand at fixed values of u, and cut each tail off where it becomes negligible.
   A tail that does not fall shows that the integral diverges.
2. Divide what is left into panels, at the probes and at the kinks of the density.
3. Apply a 32-point rule to every panel, and bisect those whose estimated error is too large.

An integrand returns a list of results, which are integrated together. Each element of the broadcast
arguments is a *row*, with its own range and panels. Arrays of values are indexed by result, then
by row or panel, then by point.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from symloss.numeric.runtime.core.elementwise import AccuracyWarning, _report
from symloss.numeric.runtime.core.stable import Formula, Real, _where

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
# These two columns of weights give the integrand's two highest Legendre coefficients on a panel.
# Their size bounds the panel's error.
_ERROR_WEIGHTS = np.polynomial.legendre.legvander(_NODES, 31)[:, -2:] * _WEIGHTS[:, None] * 31
_PANEL_WEIGHTS = np.column_stack([_WEIGHTS, _ERROR_WEIGHTS])
# A panel is accepted if that bound is below this share of the whole integral of |integrand|. The
# bound is generous: a smooth integrand is then exact to rounding.
_QUADRATURE_TOLERANCE = 1e-10
# The same for the panel at an end where the integrand may behave like a fractional power, such as
# a square root. There the true error is about a hundredth of the bound, and not far below rounding.
_SINGULAR_END_TOLERANCE = 1e-13
# An error this small is accepted in any case, because the integrand is about to underflow.
_NEGLIGIBLE_ERROR = 1e-300
# A row is given up if more panels than this need bisecting at once, or after this many rounds.
_MOST_PANELS = 64
_MOST_BISECTIONS = 60
_UNRESOLVED = "the quadrature did not converge; the density may not be smooth"
# The rows that are integrated together, which bounds the memory that is used.
_BATCH = 512

# The values of u at which the tails are probed. They stop where z^-5 would underflow, and so pass
# for a tail that has ended.
_RIGHT_PROBES = np.array([2, 3, 4.5, 6, 8, 10, 13, 16, 20, 25, 32, 40, 50, 64, 80, 100])
_TAIL_PROBES = np.concatenate([-_RIGHT_PROBES[::-1], [0], _RIGHT_PROBES])
# A tail is negligible once the integrand in u is below this share of its largest probe.
_NEGLIGIBLE_TAIL = 1e-17
# An integrand that keeps this share of its size from one probe to the next is not falling.
_NOT_FALLING = 0.999


def _quadrature(
    integrand: Formula,
    frame: tuple[Real, Real],
    offsets: tuple[Real, Real],
    given: tuple[Real, ...],
    kinks: tuple[float, ...],
    extent: tuple[float, float] | None,
    singular_ends: bool = False,
) -> tuple[Real, ...]:
    """The integral over z of each result of integrand(z - pivot, pivot, *given).

    Parameters
    ----------
    integrand
        Takes the offset from the pivot, not z, since in a thin range z would round it away.
    frame
        The pivot and the scale.
    offsets
        The lower and upper ends of the range, less the pivot. They may be infinite.
    given
        Further arguments of the integrand. They broadcast with the frame and the offsets.
    kinks
        The values of z at which the integrand is not smooth.
    extent
        The range of z outside which the integrand is unknown, as when it comes from a table.
    singular_ends
        Whether the integrand may behave like a fractional power at an end of the range. The panels
        there are then bisected further.

    Returns
    -------
    tuple
        The integrals. One that diverges is infinite, and one whose tail cannot be followed to its
        end is NaN.
    """
    arrays = np.broadcast_arrays(*offsets, *frame, *given)
    columns = [array.ravel() for array in arrays]
    batches = []
    for row in range(0, max(arrays[0].size, 1), _BATCH):
        lower, upper, pivot, scale, *others = (column[row : row + _BATCH] for column in columns)
        batch = _IntegrandBatch(integrand, pivot, scale, others, extent)
        batches.append(_integrate_batch(batch, lower, upper, kinks, singular_ends))
    integrals = np.concatenate(batches, axis=1)
    return tuple(integral.reshape(arrays[0].shape)[()] for integral in integrals)


def _integrate_weight(integrand: Formula, near: Real, far: Real, *given: Real) -> tuple[Real, ...]:
    """The integrals of integrand(distance, *given) over near < distance < far.

    This serves a weighting that has no closed integral. The distance is from an end of its support,
    where the weight may be infinite, so the variable of integration is log(distance).
    """

    def in_logs(offset: Real, pivot: Real, *others: Real) -> list[Real]:
        distance = np.exp(pivot + offset)
        return [value * distance for value in integrand(distance, *others)]

    start = _where(near < far, np.log(np.divide(near, far)), 0.0)
    return _quadrature(in_logs, (np.log(far), 1.0), (start, 0.0), given, (), None)


def _stacked_products(results: Sequence[Real], factor: Real, shape: tuple[int, ...]) -> Real:
    """Each result times `factor`, broadcast to `shape`, and stacked along a new first axis."""
    products = np.empty((len(results), *shape))
    for result, product in zip(results, products, strict=True):
        np.multiply(result, factor, out=product)
    return products


class _IntegrandBatch(NamedTuple):
    """An integrand, with the pivot, the scale and the further arguments of each row."""

    function: Formula
    pivot: Real
    scale: Real
    given: list[Real]
    extent: tuple[float, float] | None

    def at_offsets(self, rows: Real, offsets: Real, factor: Real) -> Real:
        """The results at z = pivot + offsets, times `factor`. `rows` may name a row many times."""
        pivot = self.pivot[rows, None]
        if self.extent:
            offsets = np.clip(offsets, self.extent[0] - pivot, self.extent[1] - pivot)
        results = self.function(offsets, pivot, *(column[rows, None] for column in self.given))
        return _stacked_products(results, factor, offsets.shape)

    def in_u(self, rows: Real, u: Real) -> Real:
        """The results times dz / du, at these values of u."""
        scale = self.scale[rows, None]
        return self.at_offsets(rows, scale * np.sinh(u), scale * np.cosh(u))

    def at_probes(self, rows: Real) -> Real:
        """The results at _TAIL_PROBES, with NaN where they are unknown."""
        offsets = self.scale[rows, None] * np.sinh(_TAIL_PROBES)
        probes = self.at_offsets(rows, offsets, 1.0)
        if self.extent:
            # The first probe past an end of the extent stands for that end. The others are unknown.
            points = self.pivot[rows, None] + offsets
            probes[..., :-1][:, points[:, 1:] < self.extent[0]] = np.nan
            probes[..., 1:][:, points[:, :-1] > self.extent[1]] = np.nan
        return probes


def _integrate_batch(
    batch: _IntegrandBatch, lower: Real, upper: Real, kinks: tuple[float, ...], singular_ends: bool
) -> Real:
    """The integrals between the offsets `lower` and `upper`, indexed by result and row."""
    start, end = np.arcsinh(lower / batch.scale), np.arcsinh(upper / batch.scale)

    # Step 1, for the rows whose range reaches past the innermost probes.
    long_rows = np.flatnonzero((start < -_RIGHT_PROBES[0]) | (end > _RIGHT_PROBES[0]))
    tails: Real = 0.0
    if long_rows.size:
        probes = batch.at_probes(long_rows)
        tails = np.zeros((len(probes), lower.size))
        start[long_rows], end[long_rows], tails[:, long_rows] = _cut_tails(
            probes, start[long_rows], end[long_rows]
        )

    # Step 2. Breaks outside a row's range are clipped to its ends, and so give empty panels.
    reach = np.nanmax([*abs(start[long_rows]), *end[long_rows], 0])
    inner = _TAIL_PROBES[(_TAIL_PROBES != 0) & (abs(_TAIL_PROBES) < reach)]
    inner = np.tile(inner, (lower.size, 1))
    if kinks:
        kinks_in_u = np.arcsinh((kinks - batch.pivot[:, None]) / batch.scale[:, None])
        inner = np.sort(np.hstack([inner, kinks_in_u]))
    breaks = np.column_stack([start, np.clip(inner, start[:, None], end[:, None]), end])
    rows, panels = np.nonzero(breaks[:, :-1] < breaks[:, 1:])

    # Step 3. A row whose range is NaN has no panels, and must not pass for an empty range.
    left, right = breaks[rows, panels], breaks[rows, panels + 1]
    totals = _sum_panels(batch, rows, left, right, tails, (start, end) if singular_ends else None)
    totals[:, np.isnan(start + end) & ~(lower >= upper)] = np.nan
    return np.where(tails == 0, totals, tails)


def _cut_tails(probes: Real, start: Real, end: Real) -> tuple[Real, Real, Real]:
    """The start and end in u once negligible tails are cut off, and what the tails contribute.

    The contribution is 0 for a tail that ends, an infinity if the integrand stops falling, and NaN
    if it falls but is not seen to end.
    """
    in_range = (start[:, None] <= _TAIL_PROBES) & (end[:, None] >= _TAIL_PROBES)
    sizes = np.where(in_range, abs(probes) * np.cosh(_TAIL_PROBES), 0.0)
    peak = np.where(np.isfinite(sizes), sizes, 0.0).max(axis=-1, keepdims=True)
    matters = sizes > _NEGLIGIBLE_TAIL * peak
    matters[..., _RIGHT_PROBES.size] = True  # the pivot itself, so that each side has a last probe
    # The probes are symmetric, so the left tail is the right tail of the mirror image.
    left_cut, left_tail = _cut_right_tail(probes[..., ::-1], sizes[..., ::-1], matters[..., ::-1])
    right_cut, right_tail = _cut_right_tail(probes, sizes, matters)
    return -np.minimum(-start, left_cut), np.minimum(end, right_cut), left_tail + right_tail


def _cut_right_tail(probes: Real, sizes: Real, matters: Real) -> tuple[Real, Real]:
    """For each row the u at which to cut, and for each result what lies beyond: 0, inf or NaN."""
    last = _TAIL_PROBES.size - 1 - matters[..., ::-1].argmax(axis=-1, keepdims=True)
    at_last = np.take_along_axis(probes, last, -1)[..., 0]
    before_last = np.take_along_axis(probes, last - 1, -1)[..., 0]
    unknown = np.full((*sizes.shape[:-1], 1), np.nan)
    next_size = np.take_along_axis(np.concatenate([sizes, unknown], axis=-1), last + 1, -1)[..., 0]
    next_probe = np.append(_TAIL_PROBES, np.inf)[last[..., 0] + 1]

    # A tail has ended if the last probe that matters is followed by one known to be negligible.
    has_ended = np.isfinite(at_last) & ~np.isnan(next_size)
    diverges = abs(at_last) >= _NOT_FALLING * abs(before_last)
    tail = np.where(has_ended, 0.0, np.where(diverges, at_last * np.inf, np.nan))
    return np.where(has_ended, next_probe, 0.0).max(axis=0), tail


def _sum_panels(
    batch: _IntegrandBatch,
    rows: Real,
    left: Real,
    right: Real,
    tails: Real,
    singular_ends: tuple[Real, Real] | None,
) -> Real:
    """The sum over each row's panels, which are bisected until their errors are small.

    Panel i belongs to rows[i], and runs from left[i] to right[i] in u. `singular_ends` are the
    start and the end of each row's range, if the integrand may be singular there.
    """
    count = batch.pivot.size
    # The integrals over the panels that are accepted, of the integrand and of its absolute value.
    accepted = accepted_absolute = 0.0
    for bisections in range(_MOST_BISECTIONS + 1):
        middle, half = (left + right) / 2, (right - left) / 2
        values = batch.in_u(rows, middle[:, None] + half[:, None] * _NODES)
        sums = values @ _PANEL_WEIGHTS * half[:, None]
        integrals, errors = sums[..., 0], abs(sums[..., 1]) + abs(sums[..., 2])
        absolute = np.abs(values, out=values) @ _WEIGHTS * half

        # A result that its tails have already decided gets NaN here, and asks for no bisection.
        whole = accepted_absolute + _sum_by_row(absolute, rows, count)
        whole = np.where(tails == 0, whole, np.nan)[:, rows]
        tolerance: Real = _QUADRATURE_TOLERANCE
        if singular_ends:
            at_an_end = (left == singular_ends[0][rows]) | (right == singular_ends[1][rows])
            tolerance = np.where(at_an_end, _SINGULAR_END_TOLERANCE, tolerance)
        bisect = (errors > tolerance * whole + _NEGLIGIBLE_ERROR).any(axis=0)
        if not bisect.any():
            return accepted + _sum_by_row(integrals, rows, count)

        too_many = np.bincount(rows, bisect, count)[rows] > _MOST_PANELS
        given_up = too_many | (bisections == _MOST_BISECTIONS)
        far_off = errors > 10 * _QUADRATURE_TOLERANCE * whole
        _report(given_up & far_off, AccuracyWarning, _UNRESOLVED)
        bisect &= ~given_up

        accepted += _sum_by_row(np.where(bisect, 0.0, integrals), rows, count)
        accepted_absolute += _sum_by_row(np.where(bisect, 0.0, absolute), rows, count)
        rows, left, middle, right = rows[bisect], left[bisect], middle[bisect], right[bisect]
        rows, left, right = np.append(rows, rows), np.append(left, middle), np.append(middle, right)
    return accepted


def _sum_by_row(values: Real, rows: Real, count: int) -> Real:
    """Add up values that are indexed by result and panel, into `count` rows for each result."""
    return np.array([np.bincount(rows, result, count) for result in values], dtype=np.float64)
