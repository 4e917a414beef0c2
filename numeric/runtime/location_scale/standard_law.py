"""The standard law of a family, that of Z = (X - theta) / sigma, and integrals over it.

The generated module supplies the law's functions, all in logs. This file adds the probability of an
interval, and sets up the adaptive quadrature of `core/quadrature.py`: it centres and scales each
integral on the part of the law that lies in its range.
"""

from typing import NamedTuple

import numpy as np

from symloss.numeric.runtime.core.quadrature import _quadrature
from symloss.numeric.runtime.core.stable import Formula, Real, _log1m_exp, _where


class _StandardLaw(NamedTuple):
    """The law of Z. `sf` stands for the survival function, P(Z > z)."""

    log_pdf: Formula
    log_cdf: Formula
    log_sf: Formula
    inverse_log_sf: Formula
    # The moments between two points in closed form, if the law has them.
    closed_moments: Formula | None = None
    # The values of z at which the density is not smooth.
    kinks: tuple[float, ...] = ()
    # Whether Z is normal.
    normal: bool = False
    # Whether a Chebyshev table stands in for any of its functions.
    tabulated: bool = False
    # The range of z that the table of the density covers, if the density has one.
    extent: tuple[float, float] | None = None

    def log_between(self, lower: Real, upper: Real) -> Real:
        """log P(lower < Z < upper), as a difference of cdfs or of sfs, whichever are smaller."""
        log_below, log_above = self.log_cdf(upper), self.log_sf(lower)
        log_ratio = _where(
            log_below < log_above, self.log_cdf(lower) - log_below, self.log_sf(upper) - log_above
        )
        smaller = np.minimum(log_below, log_above)
        empty = (lower >= upper) | (smaller == -np.inf)
        return _where(empty, -np.inf, smaller + _log1m_exp(np.minimum(log_ratio, 0.0)))

    def frame(self, lower: Real, upper: Real) -> tuple[Real, Real]:
        """A pivot and a scale for integrating from `lower` to `upper`.

        They are the middle and the length of the interquartile range of Z, given that it lies in
        that range. Where floats cannot resolve those, they are the point nearest to 0, and 1.
        """
        log_above = self.log_sf(lower)
        minus_share = np.expm1(self.log_sf(upper) - log_above)  # -P(Z < upper | Z > lower)
        first = self.inverse_log_sf(log_above + np.log1p(0.25 * minus_share))
        third = self.inverse_log_sf(log_above + np.log1p(0.75 * minus_share))
        known = (lower <= first) & (first < third) & (third <= upper) & np.isfinite(third - first)
        nearest = np.minimum(np.maximum(lower, 0.0), upper)
        return _where(known, (first + third) / 2, nearest), _where(known, third - first, 1.0)

    def integrate(
        self,
        integrand: Formula,
        lower: Real,
        upper: Real,
        *given: Real,
        singular_ends: bool = False,
    ) -> tuple[Real, ...]:
        """The integral over lower < z < upper of each result of integrand(z, *given).

        With `singular_ends`, the integrand may behave like a fractional power at either end.
        """

        def by_offset(offset: Real, pivot: Real, *others: Real) -> Real:
            return integrand(pivot + offset, *others)

        lower, upper = np.asarray(lower, float), np.asarray(upper, float)
        pivot, scale = self.frame(lower, upper)
        # An empty range may lie at infinity, where no offset exists.
        start, end = (_where(lower >= upper, 0.0, point - pivot) for point in (lower, upper))
        return _quadrature(
            by_offset, (pivot, scale), (start, end), given, self.kinks, self.extent, singular_ends
        )

    def integrate_from(
        self, integrand: Formula, lower: Real, width: Real, *given: Real
    ) -> tuple[Real, ...]:
        """The integrals of integrand(z, z - lower, *given), over `width` from `lower`.

        The range may be thinner than the rounding of its ends: z - lower keeps its digits.
        """

        def by_offset(offset: Real, pivot: Real, start: Real, *others: Real) -> Real:
            return integrand(pivot + offset, offset - start, *others)

        middle, scale = self.frame(lower, lower + width)
        is_thin = width < 4 * scale
        pivot, scale = _where(is_thin, lower, middle), _where(is_thin, width, scale)
        start = lower - pivot
        offsets = start, start + width
        return self.integrate_about(by_offset, (pivot, scale), offsets, start, *given)

    def integrate_about(
        self, integrand: Formula, frame: tuple[Real, Real], offsets: tuple[Real, Real], *given: Real
    ) -> tuple[Real, ...]:
        """The integrals of integrand(z - pivot, pivot, *given), between offsets from the pivot."""
        return _quadrature(integrand, frame, offsets, given, self.kinks, self.extent)
