"""One member of a distribution: its law at given parameters, in floats, and integrals over it.

It works on an axis z that maps the support to the real line. Nothing here checks its arguments.
"""

from functools import cached_property, partial
from itertools import combinations_with_replacement, pairwise
from typing import NamedTuple

import numpy as np
from scipy import special

from symloss.numeric.runtime.elementwise import AccuracyWarning, _redo, _report
from symloss.numeric.runtime.fixed_rules import _FALLING, _SPANNING, _by_rule
from symloss.numeric.runtime.quadrature import _quadrature
from symloss.numeric.runtime.stable import Formula, Real, _log1m_exp, _softplus, _where

# log 0.9. Past it, a probability is the complement of the other tail.
_MOSTLY = -0.105
# Between these logs, a formula may pass through numbers too small to hold all their digits.
_DENORMAL = (-760.0, -600.0)
# Below this log-density, its rounding would swamp a quadrature, and a tail is f / |psi|.
_ABYSS = -1e5
_QUARTILES = np.log([0.75, 0.25])
_SCAN = np.linspace(-1, 1, 65)
# Central differences of order 8.
_STENCIL = {1: 4 / 5, 2: -1 / 5, 3: 4 / 105, 4: -1 / 280}
_MISSED = "the quadrature does not find the whole probability"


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


class _Member:
    """A `careful` member checks each of its integrals against the probability of the range.

    The `terms` of a log are itself; from depth 1 also its slopes in the parameters; and at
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

    def log_sf(self, z: Real) -> Real:
        return self.tail_terms(1, z, 0)[0]

    def log_cdf(self, z: Real) -> Real:
        return self.tail_terms(-1, z, 0)[0]

    def log_between(self, lower: Real, upper: Real) -> Real:
        start = self.log_sf(lower)
        inside = start + _log1m_exp(np.minimum(self.log_sf(upper) - start, 0.0))
        return _where((lower >= upper) | (start == -np.inf), -np.inf, inside)

    def scores(self, z: Real) -> list[Real]:
        return self.exact_terms(z, 1)[1:]

    def tail_scores(self, z: Real) -> list[Real]:
        return self.tail_terms(1, z, 1)[1:]

    def above_terms(self, z: Real, depth: int) -> list[Real]:
        return self.tail_terms(1, z, depth)

    def below_terms(self, z: Real, depth: int) -> list[Real]:
        return self.tail_terms(-1, z, depth)

    def exact_terms(self, z: Real, depth: int) -> list[Real]:
        """Of the log-density of Z."""
        if depth < len(self.kernels.exact):
            return list(self.kernels.exact[depth](z, *self.values))
        slopes = [self._differences(z, depth - 1, index) for index in range(self.count)]
        if depth == 1:
            return [*self.exact_terms(z, 0), *(one[0] for one in slopes)]
        return [*self.exact_terms(z, 1), *(slopes[i][1 + j] for i, j in self._pairs())]

    def tail_terms(self, side: int, z: Real, depth: int) -> list[Real]:
        """Of the log of the probability below z (side -1) or above it (side 1)."""
        ends = np.isinf(z)
        if not ends.ndim and ends:
            return [np.float64(0 if z * side < 0 else -np.inf), *[0.0] * (self._length(depth) - 1)]
        terms, trusted = self._closed(side, z, depth)
        if not trusted.all():
            other, serves = self._closed(-side, z, depth)
            # The complement of a probability near 1 would have lost its digits.
            tail = self.kernels.below if side > 0 else self.kernels.above
            serves = serves & ((other[0] < _MOSTLY) | (tail.whole & (other[0] < -1e-250)))
            if serves.any():
                pairs = zip(terms, self._complement(other), strict=True)
                terms = [_where(trusted, own, instead) for own, instead in pairs]
            left = ~(trusted | serves | ends | np.isnan(z))
            summed = partial(_Member._summed, side=side, depth=depth)
            terms = self._redone(left, terms, summed, z)
        if ends.any():
            limits: list[Real] = [np.where(z * side < 0, 0.0, -np.inf), *[0.0] * (len(terms) - 1)]
            terms = [np.where(ends, *pair) for pair in zip(limits, terms, strict=True)]
        return terms

    def inverse_log_sf(self, level: Real) -> Real:
        """The z at which log P(Z > z) is `level`."""
        inverse = self.kernels.inverse
        z = inverse(level, *self.values) if inverse else level + sum(self.values) * np.nan
        z = _where(level == 0, -np.inf, _where(level == -np.inf, np.inf, z))
        unknown = ~np.isfinite(z) & (level < 0) & (level > -np.inf)
        return self._redone(unknown, [z], _Member._solved, level)[0]

    def integrate(
        self, integrand: Formula, lower: Real, upper: Real, *given: Real
    ) -> tuple[Real, ...]:
        """The integrals over z of the results of integrand(law, z, *given)."""
        pivot = np.minimum(np.maximum(lower, self.frame[0]), upper)
        pivot = _where(np.isfinite(pivot), pivot, self.frame[0])
        start, end = (_where(lower >= upper, 0.0, one - pivot) for one in (lower, upper))
        if not self.careful:
            return self.integrate_about(integrand, pivot, start, end, *given)

        def checked(law: _Member, z: Real, log_norm: Real, *others: Real) -> list[Real]:
            return [np.exp(law.log_pdf(z) - log_norm), *integrand(law, z, *others)]

        log_norm = np.maximum(self.log_sf(lower), _ABYSS)
        found, *results = self.integrate_about(checked, pivot, start, end, log_norm, *given)
        expected = _where(lower >= upper, found, -np.expm1(self.log_sf(upper) - log_norm))
        _report((abs(found - expected) > 1e-10) & (log_norm > _ABYSS), AccuracyWarning, _MISSED)
        return tuple(results)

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
            sums, exact = _by_rule(_SPANNING, shifted, start, end - start, pivot, *state, *given)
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

    def _at(self, state: tuple[Real, ...]) -> "_Member":
        """The same law for some of the elements, given as their `state`."""
        member = _Member(self.kernels, state[2:])
        member.frame = state[:2]
        return member

    def _redone(self, where: Real, results: list[Real], method: Formula, point: Real) -> list[Real]:
        if not where.any():
            return results
        if not where.ndim:
            return method(self, point)
        results = [np.array(np.broadcast_to(one, where.shape), dtype=float) for one in results]
        if not np.ndim(self.frame[0]):
            return _redo(where, results, partial(method, self), point)
        return _redo(where, results, lambda z, *own: method(self._at(own), z), point, *self.state)

    def _length(self, depth: int) -> int:
        return 1 + self.count * (depth > 0) + len(self._pairs()) * (depth > 1)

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

    def _closed(self, side: int, z: Real, depth: int) -> tuple[list[Real], Real]:
        """The terms of a tail by its formula, and where they can be trusted."""
        tail = self.kernels.above if side > 0 else self.kernels.below
        if depth >= len(tail.terms):
            unknown = (z + sum(self.values)) * np.nan
            return [unknown] * self._length(depth), np.isfinite(unknown)
        terms = list(tail.terms[depth](z, *self.values))
        level = terms[0]
        trusted = np.isfinite(sum(terms)) & ((level < _DENORMAL[0]) | (level > _DENORMAL[1]))
        return terms, trusted & (level <= (0 if tail.whole else _MOSTLY))

    def _complement(self, terms: list[Real]) -> list[Real]:
        level, slopes, bends = terms[0], terms[1 : 1 + self.count], terms[1 + self.count :]
        other = _log1m_exp(level)
        odds = -np.exp(level - other)
        moved = [odds * slope for slope in slopes]
        bent = [
            odds * (bend + slopes[i] * slopes[j]) - moved[i] * moved[j]
            for bend, (i, j) in zip(bends, self._pairs(), strict=False)
        ]
        return [other, *moved, *bent]

    def _summed(self, z: Real, side: int, depth: int) -> list[Real]:
        """The terms of a tail, by quadrature on the side of z that is away from the mode."""
        pairs = self._pairs() * (depth > 1)

        def weighted(law: _Member, point: Real, at_z: Real) -> list[Real]:
            level, *slopes = law.exact_terms(point, depth)
            density = np.exp(level - at_z)
            bends = [
                bend + slopes[i] * slopes[j]
                for bend, (i, j) in zip(slopes[self.count :], pairs, strict=True)
            ]
            return [density, *(one * density for one in slopes[: self.count] + bends)]

        right, at_z = z > self.frame[0], self.log_pdf(z)
        lost = ~(at_z > _ABYSS)

        def adaptive(law: _Member, z: Real) -> Real:
            ends = _where(z > law.frame[0], 0.0, -np.inf), _where(z > law.frame[0], np.inf, 0.0)
            return law.integrate_about(weighted, z, *ends, law.log_pdf(z))

        def fixed(point: Real, at_z: Real, *values: Real) -> list[Real]:
            return weighted(_Member(self.kernels, values), point, at_z)

        stride = self._stride(z) * _where(right, 1.0, -1.0)
        integrals, exact = _by_rule(_FALLING, fixed, z, stride, at_z, *self.values)
        total, *sums = self._redone(~(exact | lost), integrals, adaptive, z)
        means = [one / total for one in sums]
        for index, (i, j) in enumerate(pairs, self.count):
            means[index] = means[index] - means[i] * means[j]
        terms = [at_z + np.log(total), *means]
        if lost.any():
            far = self.exact_terms(z, depth)
            far[0] = far[0] - np.log(np.maximum(self._steepness(z), 1e-300))
            terms = [_where(lost, *pair) for pair in zip(far, terms, strict=True)]
        # A complement that is 0 has no slope, whatever that of its log.
        others = [_where(terms[0] < -800, 0.0, one) for one in self._complement(terms)]
        return [_where(right == (side > 0), *pair) for pair in zip(terms, others, strict=True)]

    def _solved(self, level: Real) -> list[Real]:
        """Newton's method on asinh(logit F), which is nearly straight in any tail."""
        middle, width = self.frame
        target = np.arcsinh(_log1m_exp(level) - level)
        z = middle + width * target / 2
        low, high, settled = -np.inf, np.inf, np.isnan(z)
        for _ in range(100):
            above = self.log_sf(z)
            below = _log1m_exp(above)
            logit = below - above
            miss = np.arcsinh(logit) - target
            low, high = _where(miss < 0, z, low), _where(miss > 0, z, high)
            guess = z - miss * np.hypot(1, logit) * np.exp(below + above - self.log_pdf(z))
            # The next step would be of the order of the square of this one.
            close = (abs(miss) < 1e-8) | (guess == z)
            leap = 4 * (abs(z - middle) + width)
            inside = (low < guess) & (guess < high) & (abs(guess - z) < leap)
            safe = _where(high - low < np.inf, (low + high) / 2, z - np.sign(miss) * leap)
            z = _where(settled, z, _where(close | inside, guess, safe))
            settled = settled | close | np.isnan(z)
            if settled.all():
                break
        return [_where(settled, z, np.nan)]

    def _differences(self, z: Real, depth: int, index: int) -> list[Real]:
        """The slopes of the terms in one parameter, where SciPy has no formula for them."""
        value, (low, high) = self.values[index], self.kernels.bounds[index]
        step = np.minimum(np.minimum(value - low, high - value), np.maximum(abs(value), 1)) / 128

        def moved(steps: int) -> Real:
            values = (*self.values[:index], value + steps * step, *self.values[index + 1 :])
            return np.array(
                np.broadcast_arrays(*_Member(self.kernels, values).exact_terms(z, depth))
            )

        return list(sum(weight * (moved(n) - moved(-n)) for n, weight in _STENCIL.items()) / step)


def _entry(values: list[Real], index: int) -> Real:
    return values[index]
