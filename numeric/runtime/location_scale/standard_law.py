"""The law of Z in floats, and integrals over it."""

from typing import NamedTuple

import numpy as np

from symloss.numeric.runtime.core.quadrature import _quadrature
from symloss.numeric.runtime.core.stable import Formula, Real, _log1m_exp, _where


class _StandardLaw(NamedTuple):
    log_pdf: Formula
    log_cdf: Formula
    log_sf: Formula
    inverse_log_sf: Formula
    closed_moments: Formula | None = None
    kinks: tuple[float, ...] = ()
    normal: bool = False
    # Whether a table stands in for a formula and, if that is the density's, where it ends.
    tabulated: bool = False
    extent: tuple[float, float] | None = None

    def log_between(self, lower: Real, upper: Real) -> Real:
        """log P(lower < Z < upper), subtracting in the smaller tail."""
        below, above = self.log_cdf(upper), self.log_sf(lower)
        gap = _where(below < above, self.log_cdf(lower) - below, self.log_sf(upper) - above)
        smaller = np.minimum(below, above)
        empty = (lower >= upper) | (smaller == -np.inf)
        return _where(empty, -np.inf, smaller + _log1m_exp(np.minimum(gap, 0.0)))

    def frame(self, lower: Real, upper: Real) -> tuple[Real, Real]:
        """The middle and the length of the interquartile range of Z between two points."""
        start = self.log_sf(lower)
        share = np.expm1(self.log_sf(upper) - start)
        first, third = (
            self.inverse_log_sf(start + np.log1p(level * share)) for level in (0.25, 0.75)
        )
        known = (lower <= first) & (first < third) & (third <= upper) & np.isfinite(third - first)
        nearest = np.minimum(np.maximum(lower, 0.0), upper)
        return _where(known, (first + third) / 2, nearest), _where(known, third - first, 1.0)

    def integrate(
        self, integrand: Formula, lower: Real, upper: Real, *given: Real
    ) -> tuple[Real, ...]:
        """The integrals over z of the results of integrand(z, *given)."""
        lower, upper = np.asarray(lower, float), np.asarray(upper, float)
        pivot, scale = self.frame(lower, upper)
        # An empty range may lie at infinity, where no offset exists.
        start, end = (_where(lower >= upper, 0.0, one - pivot) for one in (lower, upper))
        return self.integrate_about(
            lambda offset, pivot, *others: integrand(pivot + offset, *others),
            (pivot, scale),
            (start, end),
            *given,
        )

    def integrate_from(
        self, integrand: Formula, lower: Real, width: Real, *given: Real
    ) -> tuple[Real, ...]:
        """The same for integrand(z, z - lower, *given), over a range that may be very thin."""
        middle, scale = self.frame(lower, lower + width)
        thin = width < 4 * scale
        pivot = _where(thin, lower, middle)
        start = lower - pivot
        return self.integrate_about(
            lambda offset, pivot, start, *others: integrand(
                pivot + offset, offset - start, *others
            ),
            (pivot, _where(thin, width, scale)),
            (start, start + width),
            start,
            *given,
        )

    def integrate_about(
        self, integrand: Formula, frame: tuple[Real, Real], offsets: tuple[Real, Real], *given: Real
    ) -> tuple[Real, ...]:
        """The same for integrand(z - pivot, pivot, *given), which is free of the rounding of z."""
        return _quadrature(integrand, frame, offsets, given, self.kinks, self.extent)
