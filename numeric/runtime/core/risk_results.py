"""What a risk measure returns."""

import numpy as np

from symloss.numeric.runtime.core.elementwise import DomainWarning, _report
from symloss.numeric.runtime.core.stable import Real, _where


def _value_or_gradient(constant: Real, results: tuple[Real, ...], gradient: bool) -> Real:
    """A risk measure or its gradient, which an infinite measure does not have."""
    value, *slopes = results
    lost = np.isnan(value) | (gradient & np.isfinite(value) & np.isnan(sum(slopes)))
    _report(lost, DomainWarning, "the integral converges too slowly, or overflows")
    if gradient:
        return tuple(_where(np.isfinite(value), slope, np.nan) for slope in slopes)
    return constant + value
