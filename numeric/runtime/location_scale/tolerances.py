"""The accuracy promised for a family."""

import numpy as np

from symloss.numeric.runtime.core.accuracy import _warn_if_inaccurate
from symloss.numeric.runtime.core.elementwise import AccuracyWarning, DomainWarning, _report
from symloss.numeric.runtime.core.stable import Real, _where
from symloss.numeric.runtime.location_scale.standard_law import _StandardLaw


def _constant_tolerance(law: _StandardLaw) -> float:
    """The relative error of c or c* past which it comes with a warning."""
    return 1e-12 if law.normal else 1e-10


def _matrix_tolerance(law: _StandardLaw) -> float:
    """The same for all other values."""
    return 1e-10 if law.normal else 1e-8


def _trusted(determinant: Real, error: Real, log_norm: Real, tolerance: float) -> Real:
    """A determinant, or NaN where its error could be all of it."""
    singular = (100 * error >= abs(determinant)) & np.isfinite(determinant)
    reason = "theta and sigma are not both identified, to the precision of floats"
    _report(singular, DomainWarning, reason)
    determinant = _where(singular | np.isinf(determinant), np.nan, determinant)
    _warn_if_inaccurate(error / abs(determinant), log_norm, tolerance)
    return determinant


def _doubt_table(law: _StandardLaw, log_probability: Real) -> None:
    if law.tabulated:
        reason = "a probability is so small that it is extrapolated"
        _report(log_probability < -700, AccuracyWarning, reason)
