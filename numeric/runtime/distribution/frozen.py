"""A distribution with fixed parameters ("frozen", as SciPy says): its tails, quantiles and means.

This is what a module's `law_at` returns, and the `law` that its derived formulas call. It works on
the variable Z, and gives derivatives as *terms*; `density.py` defines both. Only the density needs
a formula. A tail or a quantile comes from a formula where one keeps its digits, and otherwise from
the density. The choice is made for each element of an array.
"""

from functools import partial

import numpy as np

from symloss.numeric.runtime.core.elementwise import AccuracyWarning, _report
from symloss.numeric.runtime.core.stable import Formula, Real, _log1m_exp, _where
from symloss.numeric.runtime.distribution.density import _Density
from symloss.numeric.runtime.distribution.records import _LawKernels
from symloss.numeric.runtime.distribution.tail_quadrature import (
    _LEAST_INTEGRABLE_LOG,
    _complement_terms,
    _tail_by_quadrature,
)

# log 0.9. A larger probability counts as near 1, where the formula for its log may cancel.
_LOG_NEAR_ONE = -0.105
# Between these logs, a formula may pass through subnormal numbers, which have fewer digits.
_SUBNORMAL_LOGS = (-760.0, -600.0)
_MASS_TOLERANCE = 1e-10
_MASS_MISSED = "the quadrature does not find the whole probability"
_MOST_QUANTILE_STEPS = 100


class _FrozenDistribution(_Density):
    """With `check_mass`, `integrate` also integrates the density, and issues an AccuracyWarning if
    that differs from the probability of the range."""

    def __init__(
        self, kernels: _LawKernels, values: tuple[Real, ...], check_mass: bool = False
    ) -> None:
        super().__init__(kernels, values)
        self.check_mass = check_mass

    # ---- Tails

    def log_sf(self, z: Real) -> Real:
        return self.tail_terms(1, z, 0)[0]

    def log_cdf(self, z: Real) -> Real:
        return self.tail_terms(-1, z, 0)[0]

    def log_between(self, lower: Real, upper: Real) -> Real:
        """log P(lower < Z < upper)."""
        start = self.log_sf(lower)
        inside = start + _log1m_exp(np.minimum(self.log_sf(upper) - start, 0.0))
        return _where((lower >= upper) | (start == -np.inf), -np.inf, inside)

    def tail_scores(self, z: Real) -> list[Real]:
        """The derivatives of log P(Z > z) in the parameters."""
        return self.tail_terms(1, z, 1)[1:]

    def above_terms(self, z: Real, order: int) -> list[Real]:
        return self.tail_terms(1, z, order)

    def below_terms(self, z: Real, order: int) -> list[Real]:
        return self.tail_terms(-1, z, order)

    def tail_terms(self, side: int, z: Real, order: int) -> list[Real]:
        """The terms of log P(Z > z) for the side 1, or of log P(Z <= z) for the side -1.

        The routes, in order of preference: this tail's formula; the complement of the other
        tail's formula; quadrature of the density.
        """
        is_infinite = np.isinf(z)
        if not is_infinite.ndim and is_infinite:
            slopes = [0.0] * (self._number_of_terms(order) - 1)
            return [np.float64(0 if z * side < 0 else -np.inf), *slopes]
        terms, accurate = self._tail_by_formula(side, z, order)
        if not accurate.all():
            other, usable = self._tail_by_formula(-side, z, order)
            # The complement of a probability near 1 has lost its digits, unless the log kept them.
            other_tail = self.kernels.below if side > 0 else self.kernels.above
            kept_digits = other_tail.accurate_near_one & (other[0] < -1e-250)
            usable = usable & ((other[0] < _LOG_NEAR_ONE) | kept_digits)
            if usable.any():
                pairs = zip(terms, _complement_terms(self, other), strict=True)
                terms = [_where(accurate, direct, complement) for direct, complement in pairs]
            remaining = ~(accurate | usable | is_infinite | np.isnan(z))
            by_quadrature = partial(_tail_by_quadrature, side=side, order=order)
            terms = self.recompute(remaining, terms, by_quadrature, z)
        if is_infinite.any():
            limits: list[Real] = [np.where(z * side < 0, 0.0, -np.inf), *[0.0] * (len(terms) - 1)]
            terms = [np.where(is_infinite, *pair) for pair in zip(limits, terms, strict=True)]
        return terms

    def _tail_by_formula(self, side: int, z: Real, order: int) -> tuple[list[Real], Real]:
        """The terms of a tail by its formula, NaN if it has none; and where they are accurate."""
        tail = self.kernels.above if side > 0 else self.kernels.below
        if order >= len(tail.terms):
            unknown = (z + sum(self.values)) * np.nan  # in the shape that the terms would have
            return [unknown] * self._number_of_terms(order), np.isfinite(unknown)
        terms = list(tail.terms[order](z, *self.values))
        log_p = terms[0]
        normal = (log_p < _SUBNORMAL_LOGS[0]) | (log_p > _SUBNORMAL_LOGS[1])
        largest = 0 if tail.accurate_near_one else _LOG_NEAR_ONE
        return terms, np.isfinite(sum(terms)) & normal & (log_p <= largest)

    def _number_of_terms(self, order: int) -> int:
        return (1, 1 + self.count, 1 + self.count + self.count * (self.count + 1) // 2)[order]

    # ---- Quantiles

    def inverse_log_sf(self, level: Real) -> Real:
        """The z at which log P(Z > z) is `level`."""
        inverse = self.kernels.inverse
        z = inverse(level, *self.values) if inverse else level + sum(self.values) * np.nan
        z = _where(level == 0, -np.inf, _where(level == -np.inf, np.inf, z))
        unknown = ~np.isfinite(z) & (level < 0) & (level > -np.inf)
        return self.recompute(unknown, [z], _FrozenDistribution._quantile_by_newton, level)[0]

    def _quantile_by_newton(self, level: Real) -> list[Real]:
        """Newton's method, safeguarded by bisection, on asinh(logit F(z)).

        That function of z is nearly straight in a light tail and in a heavy one.
        """
        middle, width = self.frame
        target = np.arcsinh(_log1m_exp(level) - level)
        z = middle + width * target / 2
        low, high, converged = -np.inf, np.inf, np.isnan(z)
        for _ in range(_MOST_QUANTILE_STEPS):
            log_sf = self.log_sf(z)
            log_cdf = _log1m_exp(log_sf)
            logit = log_cdf - log_sf
            residual = np.arcsinh(logit) - target
            low, high = _where(residual < 0, z, low), _where(residual > 0, z, high)
            newton = z - residual * np.hypot(1, logit) * np.exp(log_cdf + log_sf - self.log_pdf(z))
            # The next residual would be of the order of the square of this one.
            close = (abs(residual) < 1e-8) | (newton == z)
            longest_step = 4 * (abs(z - middle) + width)
            in_bracket = (low < newton) & (newton < high) & (abs(newton - z) < longest_step)
            outward = z - np.sign(residual) * longest_step
            fallback = _where(high - low < np.inf, (low + high) / 2, outward)
            z = _where(converged, z, _where(close | in_bracket, newton, fallback))
            converged = converged | close | np.isnan(z)
            if converged.all():
                break
        return [_where(converged, z, np.nan)]

    # ---- Integrals

    def integrate(
        self, integrand: Formula, lower: Real, upper: Real, *given: Real
    ) -> tuple[Real, ...]:
        """The integrals over lower < z < upper of the results of integrand(law, z, *given)."""
        # The nodes crowd about the point of the range that is nearest to the middle of the law.
        pivot = np.minimum(np.maximum(lower, self.frame[0]), upper)
        pivot = _where(np.isfinite(pivot), pivot, self.frame[0])
        is_empty = lower >= upper
        start, end = _where(is_empty, 0.0, lower - pivot), _where(is_empty, 0.0, upper - pivot)
        if not self.check_mass:
            return self.integrate_about(integrand, pivot, start, end, *given)

        def with_density(law: _Density, z: Real, log_norm: Real, *others: Real) -> list[Real]:
            return [np.exp(law.log_pdf(z) - log_norm), *integrand(law, z, *others)]

        log_norm = np.maximum(self.log_sf(lower), _LEAST_INTEGRABLE_LOG)
        mass, *results = self.integrate_about(with_density, pivot, start, end, log_norm, *given)
        expected = _where(is_empty, mass, -np.expm1(self.log_sf(upper) - log_norm))
        missed = (abs(mass - expected) > _MASS_TOLERANCE) & (log_norm > _LEAST_INTEGRABLE_LOG)
        _report(missed, AccuracyWarning, _MASS_MISSED)
        return tuple(results)


def _entry(values: list[Real], index: int) -> Real:
    """values[index], as a function that a derived formula can call."""
    return values[index]
