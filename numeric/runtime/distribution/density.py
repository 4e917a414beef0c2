"""The density of a distribution with fixed parameters, in floats, and integrals over it.

The loss W is mapped to a variable Z on the whole real line: z = log(w - lower), or
z = log((w - lower) / (upper - w)) if the support is bounded. Quadrature then meets no end point.

The *terms* of a log-density or a log-probability, to some order, are a list: the log itself; from
order 1, its derivatives in the k parameters; and at order 2, the upper triangle of its Hessian,
row by row. Parameters may be arrays, which broadcast. Nothing here checks its arguments.
"""

from functools import cached_property
from itertools import combinations_with_replacement, pairwise
from typing import Self

import numpy as np
from scipy import special

from symloss.numeric.runtime.core.elementwise import _recompute
from symloss.numeric.runtime.core.fixed_rules import _UNIT_INTERVAL_RULE, _by_rule
from symloss.numeric.runtime.core.quadrature import _quadrature
from symloss.numeric.runtime.core.stable import Formula, Real, _softplus, _where
from symloss.numeric.runtime.distribution.records import _LawKernels

# log P(Z > z) at the lower and the upper quartile.
_QUARTILES = np.log([0.75, 0.25])
# The mode is sought on this grid, which first spans the z whose exp(z) is a float.
_MODE_GRID = np.linspace(-1, 1, 65)
_LARGEST_Z = 704.0
_MODE_REFINEMENTS = 9
# The weights of central differences of order 8, by the number of steps from the point.
_STENCIL = {1: 4 / 5, 2: -1 / 5, 3: 4 / 105, 4: -1 / 280}
# A range of at most this many local scales is first tried with a fixed rule.
_SHORT_RANGE = 16


class _Density:
    """The density of Z for `values`, which are the parameters and then the known constants."""

    def __init__(self, kernels: _LawKernels, values: tuple[Real, ...]) -> None:
        self.kernels, self.values = kernels, values
        self.count = len(kernels.bounds)
        self.lower, self.upper = kernels.support(*values)
        self.bounded = not (np.isscalar(self.upper) and self.upper == np.inf)

    # ---- Between the loss and Z

    def axis(self, w: Real, more: Real = 0.0) -> Real:
        """The z of the loss w + more. The two come apart because `more` may be tiny beside w."""
        z = np.log(np.maximum(w - self.lower + more, 0.0))
        return z - np.log(np.maximum(self.upper - w - more, 0.0)) if self.bounded else z

    def loss(self, z: Real) -> Real:
        return self.lower + self.excess(z)

    def excess(self, z: Real) -> Real:
        """The loss less the lower end of the support."""
        return (self.upper - self.lower) * special.expit(z) if self.bounded else np.exp(z)

    def log_excess(self, z: Real) -> Real:
        return np.log(self.upper - self.lower) - _softplus(-z) if self.bounded else z

    def log_stretch(self, z: Real) -> Real:
        """log(dw / dz), the log of the Jacobian."""
        return self.log_excess(z) - _softplus(z) if self.bounded else z

    # ---- The model's formulas

    def h(self, z: Real) -> Real:
        return self.kernels.h(z, *self.values)

    def h_slope(self, z: Real) -> Real:
        return self.kernels.h_slope(z, *self.values)

    def size(self, z: Real) -> Real:
        return self.kernels.size(z, *self.values)

    def kink_points(self) -> tuple[Real, ...]:
        """The losses at which the density is not smooth."""
        return self.kernels.kinks(*self.values)

    def log_pdf(self, z: Real) -> Real:
        return _where(np.isinf(z), -np.inf, self.kernels.exact[0](z, *self.values)[0])

    def scores(self, z: Real) -> list[Real]:
        """The derivatives of the log-density in the parameters."""
        return self.exact_terms(z, 1)[1:]

    def exact_terms(self, z: Real, order: int) -> list[Real]:
        """The terms of the log-density of Z. An order with no formula comes from differences."""
        if order < len(self.kernels.exact):
            return list(self.kernels.exact[order](z, *self.values))
        slopes = [self._central_differences(z, order - 1, index) for index in range(self.count)]
        if order == 1:
            return [*self.exact_terms(z, 0), *(slope[0] for slope in slopes)]
        return [*self.exact_terms(z, 1), *(slopes[i][1 + j] for i, j in self.index_pairs())]

    def loss_terms(self, x: Real, order: int, more: Real = 0.0) -> list[Real]:
        """The terms of the log-density of W at x + more; limits at an end of the support."""
        outside = (x + more < self.lower) | (x + more > self.upper) | np.isinf(x + more)
        z = self.axis(x, more)
        at_end = np.isinf(z) & ~outside

        def terms_at(point: Real) -> list[Real]:
            log_pdf, *slopes = self.exact_terms(point, order)
            return [log_pdf - self.log_stretch(point), *slopes]

        terms = terms_at(z)
        if at_end.any():
            # Two points very close to the end tell a finite limit from 0 and from infinity.
            near, nearer = (terms_at(self.frame[0] + np.sign(z) * gap) for gap in (60, 120))
            rise = _where(nearer[0] == -np.inf, -1.0, nearer[0] - near[0])
            near[0] = _where(abs(rise) < 1e-11, near[0], rise * np.inf)
            terms = [_where(at_end, *pair) for pair in zip(near, terms, strict=True)]
        return [_where(outside, -np.inf, terms[0]), *terms[1:]]

    def index_pairs(self) -> list[tuple[int, ...]]:
        """The (i, j) of the Hessian's upper triangle, row by row."""
        return list(combinations_with_replacement(range(self.count), 2))

    def _central_differences(self, z: Real, order: int, index: int) -> list[Real]:
        """The derivatives of the terms in one parameter, by steps that stay inside its bounds."""
        value, (low, high) = self.values[index], self.kernels.bounds[index]
        step = np.minimum(np.minimum(value - low, high - value), np.maximum(abs(value), 1)) / 128

        def moved(steps: int) -> Real:
            values = (*self.values[:index], value + steps * step, *self.values[index + 1 :])
            terms = _Density(self.kernels, values).exact_terms(z, order)
            return np.array(np.broadcast_arrays(*terms))

        return list(sum(weight * (moved(n) - moved(-n)) for n, weight in _STENCIL.items()) / step)

    # ---- Where the probability lies

    @cached_property
    def frame(self) -> tuple[Real, Real]:
        """Roughly the middle and the interquartile range of Z, which place a quadrature's nodes."""
        if self.kernels.inverse:
            low, high = (self.kernels.inverse(level, *self.values) for level in _QUARTILES)
            if (abs(np.log(high - low)) < 30).all():
                return (low + high) / 2, high - low
        return self._frame_by_mode()

    def _frame_by_mode(self) -> tuple[Real, Real]:
        """A grid search for the mode, refined until three grid points lie on the peak."""
        shape = np.broadcast(*self.values).shape
        values = [np.asarray(value)[..., None] if shape else value for value in self.values]
        mode, reach, width = np.zeros(shape), np.full(shape, _LARGEST_Z), np.zeros(shape)
        for _ in range(_MODE_REFINEMENTS):
            grid = mode[..., None] + reach[..., None] * _MODE_GRID
            (log_pdf,) = self.kernels.exact[0](grid, *values)
            log_pdf = np.where(log_pdf < np.inf, log_pdf, -np.inf)
            on_peak = (log_pdf > log_pdf.max(axis=-1, keepdims=True) - 2).sum(axis=-1)
            step = reach * (_MODE_GRID[1] - _MODE_GRID[0])
            mode = mode + reach * _MODE_GRID[log_pdf.argmax(axis=-1)]
            width = np.maximum(width, (on_peak - 1) * step)
            reach = np.where(on_peak < 3, step, 0.0)
            if not reach.any():
                break
        # A normal density's peak, so measured, is between 2 and 3 interquartile ranges wide.
        return mode[()], (width / 2.5)[()]

    def local_scale(self, z: Real) -> Real:
        """A distance from z over which the density changes by a modest factor."""
        return 1 / (1 / self.frame[1] + self.steepness(z) / 2)

    def steepness(self, z: Real) -> Real:
        """About |f'(z) / f(z)|, by a forward difference."""
        step = 1e-6 * (self.frame[1] + abs(z - self.frame[0]))
        (here,) = self.kernels.exact[0](z, *self.values)
        (there,) = self.kernels.exact[0](z + step, *self.values)
        slope = abs(there - here) / step
        return _where(slope < np.inf, slope, 0.0)

    # ---- Working on some elements of array parameters

    @property
    def state(self) -> tuple[Real, ...]:
        """The arrays that define the elements. `with_state` takes any selection of their rows."""
        return *self.frame, *self.values

    def with_state(self, state: tuple[Real, ...]) -> Self:
        selection = type(self)(self.kernels, state[2:])
        selection.frame = state[:2]
        return selection

    def integrate_about(
        self, integrand: Formula, pivot: Real, start: Real, end: Real, *given: Real
    ) -> tuple[Real, ...]:
        """The integrals of integrand(law, z, *given) from pivot + start to pivot + end.

        Ends that are offsets from a pivot keep the width of a very thin range exact.
        """
        state = self.state

        def at_offset(offset: Real, pivot: Real, *others: Real) -> Real:
            law = self.with_state(others[: len(state)])
            return integrand(law, pivot + offset, *others[len(state) :])

        scale = self.local_scale(pivot)
        kinks = [self.axis(loss) - pivot for loss in self.kink_points()]
        if not kinks and np.all(end - start < _SHORT_RANGE * scale):
            integrals, converged = _by_rule(
                _UNIT_INTERVAL_RULE, at_offset, start, end - start, pivot, *state, *given
            )
            if converged.all():
                return tuple(integrals)
        if not kinks:
            return _quadrature(at_offset, (pivot, scale), (start, end), (*state, *given), (), None)
        inner = np.sort(np.broadcast_arrays(*kinks), axis=0)
        pieces = []
        for low, high in pairwise([start, *(np.clip(kink, start, end) for kink in inner), end]):
            # The quadrature looks for an integrand outward from its pivot, and would take a piece
            # that lies away from it for a tail that has ended. So each piece gets its own.
            nearest = np.clip(0.0, low, high)
            nearest = _where(np.isfinite(nearest), nearest, 0.0)
            frame, ends = (pivot + nearest, scale), (low - nearest, high - nearest)
            pieces.append(_quadrature(at_offset, frame, ends, (*state, *given), (), None))
        return tuple(map(sum, zip(*pieces, strict=True)))

    def recompute(
        self, where: Real, results: list[Real], method: Formula, point: Real
    ) -> list[Real]:
        """`results`, with those of method(law, point) in their place where `where` holds."""
        if not where.any():
            return results
        if not where.ndim:
            return method(self, point)
        results = [np.array(np.broadcast_to(part, where.shape), dtype=float) for part in results]
        if not np.ndim(self.frame[0]):
            return _recompute(where, results, lambda z: method(self, z), point)
        return _recompute(
            where, results, lambda z, *state: method(self.with_state(state), z), point, *self.state
        )
