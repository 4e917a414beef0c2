"""The density of a distribution at given parameters, in floats, and integrals over it.

It works on an axis z that maps the support to the real line. Nothing here checks its arguments.
"""

from functools import cached_property
from itertools import combinations_with_replacement, pairwise
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from symloss.numeric.runtime.core.fixed_rules import _UNIT_INTERVAL_RULE, _by_rule
from symloss.numeric.runtime.core.quadrature import _quadrature
from symloss.numeric.runtime.core.stable import Formula, Real, _softplus, _where

_QUARTILES = np.log([0.75, 0.25])
_SCAN = np.linspace(-1, 1, 65)
# Central differences of order 8.
_STENCIL = {1: 4 / 5, 2: -1 / 5, 3: 4 / 105, 4: -1 / 280}


class _Tail(NamedTuple):
    """The log of a tail probability, with derivatives to each depth that has a formula."""

    terms: tuple[Formula, ...] = ()
    # Whether it keeps its digits where the probability is near 1.
    whole: bool = False


class _LawKernels(NamedTuple):
    """Functions of z, if they need it, then of the parameters and the known constants."""

    bounds: tuple[tuple[float, float], ...]
    exact: tuple[Formula, ...]
    support: Formula
    kinks: Formula
    size: Formula
    h: Formula
    h_slope: Formula
    above: _Tail = _Tail()
    below: _Tail = _Tail()
    inverse: Formula | None = None


class _Density:
    """The `terms` of a log are itself; from depth 1 also its slopes in the parameters; and at
    depth 2 also its second derivatives, for i <= j.
    """

    def __init__(self, kernels: _LawKernels, values: tuple[Real, ...], careful: bool = False):
        self.kernels, self.values, self.careful = kernels, values, careful
        self.count = len(kernels.bounds)
        self.lower, self.upper = kernels.support(*values)
        self.bounded = not (np.isscalar(self.upper) and self.upper == np.inf)

    def axis(self, w: Real, more: Real = 0.0) -> Real:
        """The z of the loss w + more, where `more` may be tiny."""
        z = np.log(np.maximum(w - self.lower + more, 0.0))
        return z - np.log(np.maximum(self.upper - w - more, 0.0)) if self.bounded else z

    def loss(self, z: Real) -> Real:
        return self.lower + self.excess(z)

    def excess(self, z: Real) -> Real:
        return (self.upper - self.lower) * special.expit(z) if self.bounded else np.exp(z)

    def log_excess(self, z: Real) -> Real:
        return np.log(self.upper - self.lower) - _softplus(-z) if self.bounded else z

    def log_stretch(self, z: Real) -> Real:
        """log(dw / dz)."""
        return self.log_excess(z) - _softplus(z) if self.bounded else z

    def h(self, z: Real) -> Real:
        return self.kernels.h(z, *self.values)

    def h_slope(self, z: Real) -> Real:
        return self.kernels.h_slope(z, *self.values)

    def size(self, z: Real) -> Real:
        return self.kernels.size(z, *self.values)

    def log_pdf(self, z: Real) -> Real:
        return _where(np.isinf(z), -np.inf, self.kernels.exact[0](z, *self.values)[0])

    def scores(self, z: Real) -> list[Real]:
        return self.exact_terms(z, 1)[1:]

    def exact_terms(self, z: Real, depth: int) -> list[Real]:
        """Of the log-density of Z."""
        if depth < len(self.kernels.exact):
            return list(self.kernels.exact[depth](z, *self.values))
        slopes = [self._differences(z, depth - 1, index) for index in range(self.count)]
        if depth == 1:
            return [*self.exact_terms(z, 0), *(one[0] for one in slopes)]
        return [*self.exact_terms(z, 1), *(slopes[i][1 + j] for i, j in self._pairs())]

    def integrate_about(
        self, integrand: Formula, pivot: Real, start: Real, end: Real, *given: Real
    ) -> tuple[Real, ...]:
        """The same from pivot + start to pivot + end, which may be a very thin range."""
        state = self.state

        def shifted(offset: Real, pivot: Real, *others: Real) -> Real:
            return integrand(self._at(others[: len(state)]), pivot + offset, *others[len(state) :])

        frame = pivot, self._stride(pivot)
        kinks = [self.axis(loss) - pivot for loss in self.kernels.kinks(*self.values)]
        if not kinks and np.all(end - start < 16 * frame[1]):
            sums, exact = _by_rule(
                _UNIT_INTERVAL_RULE, shifted, start, end - start, pivot, *state, *given
            )
            if exact.all():
                return tuple(sums)
        inner: Real = np.sort(np.broadcast_arrays(*kinks), axis=0) if kinks else []
        pieces = [
            _quadrature(shifted, frame, ends, (*state, *given), (), None)
            for ends in pairwise([start, *(np.clip(one, start, end) for one in inner), end])
        ]
        return tuple(map(sum, zip(*pieces, strict=True))) if kinks else pieces[0]

    @cached_property
    def frame(self) -> tuple[Real, Real]:
        """About the middle and the interquartile range of Z, by its quartiles or its mode."""
        if self.kernels.inverse:
            low, high = (self.kernels.inverse(level, *self.values) for level in _QUARTILES)
            if (abs(np.log(high - low)) < 30).all():
                return (low + high) / 2, high - low
        shape = np.broadcast(*self.values).shape
        values = [np.asarray(one)[..., None] if shape else one for one in self.values]
        mode, reach, width = np.zeros(shape), np.full(shape, 704.0), np.zeros(shape)
        for _ in range(9):
            (levels,) = self.kernels.exact[0](mode[..., None] + reach[..., None] * _SCAN, *values)
            levels = np.where(levels < np.inf, levels, -np.inf)
            high = (levels > levels.max(axis=-1, keepdims=True) - 2).sum(axis=-1)
            step = reach * (_SCAN[1] - _SCAN[0])
            mode = mode + reach * _SCAN[levels.argmax(axis=-1)]
            width = np.maximum(width, (high - 1) * step)
            reach = np.where(high < 3, step, 0.0)
            if not reach.any():
                break
        return mode[()], (width / 2.5)[()]

    @property
    def state(self) -> tuple[Real, ...]:
        return *self.frame, *self.values

    def _at(self, state: tuple[Real, ...]) -> Self:
        """The same law for some of the elements, given as their `state`."""
        member = type(self)(self.kernels, state[2:])
        member.frame = state[:2]
        return member

    def _pairs(self) -> list[tuple[int, ...]]:
        return list(combinations_with_replacement(range(self.count), 2))

    def _stride(self, z: Real) -> Real:
        """A distance from z over which the density changes by a modest factor."""
        return 1 / (1 / self.frame[1] + self._steepness(z) / 2)

    def _steepness(self, z: Real) -> Real:
        """About |f' / f|."""
        step = 1e-6 * (self.frame[1] + abs(z - self.frame[0]))
        (here,), (there,) = (self.kernels.exact[0](one, *self.values) for one in (z, z + step))
        slope = abs(there - here) / step
        return _where(slope < np.inf, slope, 0.0)

    def _differences(self, z: Real, depth: int, index: int) -> list[Real]:
        """The slopes of the terms in one parameter, where SciPy has no formula for them."""
        value, (low, high) = self.values[index], self.kernels.bounds[index]
        step = np.minimum(np.minimum(value - low, high - value), np.maximum(abs(value), 1)) / 128

        def moved(steps: int) -> Real:
            values = (*self.values[:index], value + steps * step, *self.values[index + 1 :])
            return np.array(
                np.broadcast_arrays(*_Density(self.kernels, values).exact_terms(z, depth))
            )

        return list(sum(weight * (moved(n) - moved(-n)) for n, weight in _STENCIL.items()) / step)
