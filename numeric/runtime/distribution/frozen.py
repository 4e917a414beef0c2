"""One member of a distribution: its tails and quantiles, by formula or from its density."""

from functools import partial

import numpy as np

from symloss.numeric.runtime.core.elementwise import AccuracyWarning, _recompute, _report
from symloss.numeric.runtime.core.fixed_rules import _HALF_LINE_RULE, _by_rule
from symloss.numeric.runtime.core.stable import Formula, Real, _log1m_exp, _where
from symloss.numeric.runtime.distribution.density import _Density

# log 0.9. Past it, a probability is the complement of the other tail.
_MOSTLY = -0.105
# Between these logs, a formula may pass through numbers too small to hold all their digits.
_DENORMAL = (-760.0, -600.0)
# Below this log-density, its rounding would swamp a quadrature, and a tail is f / |psi|.
_ABYSS = -1e5
_MISSED = "the quadrature does not find the whole probability"


class _Member(_Density):
    """A `careful` member checks each of its integrals against the probability of the range."""

    def log_sf(self, z: Real) -> Real:
        return self.tail_terms(1, z, 0)[0]

    def log_cdf(self, z: Real) -> Real:
        return self.tail_terms(-1, z, 0)[0]

    def log_between(self, lower: Real, upper: Real) -> Real:
        start = self.log_sf(lower)
        inside = start + _log1m_exp(np.minimum(self.log_sf(upper) - start, 0.0))
        return _where((lower >= upper) | (start == -np.inf), -np.inf, inside)

    def tail_scores(self, z: Real) -> list[Real]:
        return self.tail_terms(1, z, 1)[1:]

    def above_terms(self, z: Real, depth: int) -> list[Real]:
        return self.tail_terms(1, z, depth)

    def below_terms(self, z: Real, depth: int) -> list[Real]:
        return self.tail_terms(-1, z, depth)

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

    def _redone(self, where: Real, results: list[Real], method: Formula, point: Real) -> list[Real]:
        if not where.any():
            return results
        if not where.ndim:
            return method(self, point)
        results = [np.array(np.broadcast_to(one, where.shape), dtype=float) for one in results]
        if not np.ndim(self.frame[0]):
            return _recompute(where, results, partial(method, self), point)
        return _recompute(
            where, results, lambda z, *own: method(self._at(own), z), point, *self.state
        )

    def _length(self, depth: int) -> int:
        return 1 + self.count * (depth > 0) + len(self._pairs()) * (depth > 1)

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
        integrals, exact = _by_rule(_HALF_LINE_RULE, fixed, z, stride, at_z, *self.values)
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


def _entry(values: list[Real], index: int) -> Real:
    return values[index]
