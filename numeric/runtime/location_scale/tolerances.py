"""The accuracy that is promised for a family's results, and the warnings where it is missed.

A tolerance is a relative error. A normal law of Z has closed forms throughout, and so is held to
tighter ones than a law that needs quadrature. `log_norm` is log P(Z > gamma) under truncation, and
otherwise 0; `core/accuracy.py` allows more error where it is very negative.
"""

import numpy as np

from symloss.numeric.runtime.core.accuracy import _warn_if_inaccurate
from symloss.numeric.runtime.core.elementwise import AccuracyWarning, DomainWarning, _report
from symloss.numeric.runtime.core.stable import Real, _where
from symloss.numeric.runtime.location_scale.standard_law import _StandardLaw

# A table of a tail is fitted to probabilities of about exp(-800), and extrapolated beyond them.
_LEAST_TABULATED_LOG = -700


def _constant_tolerance(law: _StandardLaw) -> float:
    """The tolerance of the constants c and c*."""
    return 1e-12 if law.normal else 1e-10


def _matrix_tolerance(law: _StandardLaw) -> float:
    """The tolerance of the matrices, and of all other results."""
    return 1e-10 if law.normal else 1e-8


def _checked_determinant(determinant: Real, error: Real, log_norm: Real, tolerance: float) -> Real:
    """A determinant with the absolute error `error`, or NaN where it cannot be told from 0.

    One that is less than 100 times its error counts as singular. Any other gets an AccuracyWarning
    if it misses the tolerance.
    """
    singular = (100 * error >= abs(determinant)) & np.isfinite(determinant)
    reason = "theta and sigma are not both identified, to the precision of floats"
    _report(singular, DomainWarning, reason)
    determinant = _where(singular | np.isinf(determinant), np.nan, determinant)
    _warn_if_inaccurate(error / abs(determinant), log_norm, tolerance)
    return determinant


def _warn_if_extrapolated(law: _StandardLaw, log_probability: Real) -> None:
    """Report an AccuracyWarning if a tail probability may lie beyond the end of a table."""
    if law.tabulated:
        reason = "a probability is so small that it is extrapolated"
        _report(log_probability < _LEAST_TABULATED_LOG, AccuracyWarning, reason)
