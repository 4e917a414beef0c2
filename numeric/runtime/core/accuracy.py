"""The precision that is left, and the warnings where it is too little."""

import numpy as np

from symloss.numeric.runtime.core.elementwise import (
    AccuracyWarning,
    _anywhere,
    _recompute,
    _report,
)
from symloss.numeric.runtime.core.stable import Formula, Real

_EPSILON = 2.0**-53
# Beyond a truncation of 99.9%, where log sf(gamma) < _DEEP, each tolerance gives way to this one.
_DEEP_TOLERANCE = 1e-8
_DEEP = -6.7
# Where cancellation may leave a relative error past this, quadrature replaces a closed form.
_CANCELLED = 1e-12
# The same for a risk measure, whose closed form counts its roundings.
_MOST_ROUNDINGS = 2000


def _density_error(log_norm: Real) -> Real:
    """The relative error of a density that is divided by exp(log_norm)."""
    return 2 * _EPSILON * (2 - log_norm)


def _warn_if_inaccurate(error: Real, log_norm: Real, tolerance: float) -> None:
    """Warn where an estimate of the relative error is past what is promised."""
    reason = "the truncation is too deep, or the range too narrow, for full accuracy in floats"
    if _anywhere(past := error > tolerance):
        _report(past & ((error > _DEEP_TOLERANCE) | (log_norm > _DEEP)), AccuracyWarning, reason)


def _closed_first(closed: Formula | None, kernel: Formula) -> Formula:
    """The kernel, spared wherever a closed form of the same arguments has kept its digits."""

    def either(**block: Real) -> Real:
        def numerical(*some: Real) -> list[Real]:
            return [kernel(**dict(zip(block, some, strict=True)))]

        value, rounding = closed(*block.values()) if closed else (np.nan, np.nan)
        lost = ~(np.isfinite(value) & (rounding <= _MOST_ROUNDINGS))
        lost = np.broadcast_to(lost, np.broadcast(*block.values()).shape)
        return _recompute(lost, [value + 0.0 * lost], numerical, *block.values())[0]

    return either if closed else kernel
