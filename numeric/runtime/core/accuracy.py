"""Estimates of rounding error, and what is done where an estimate is too large.

There are two remedies. A closed form that has lost digits to cancellation is replaced by
quadrature. A result that is still less accurate than the manual promises gets an AccuracyWarning.

`log_norm` is the log of the probability that a loss is observed: log P(loss > deductible) under
truncation, and otherwise 0. The truncated density is the density divided by exp(log_norm).
"""

import numpy as np

from symloss.numeric.runtime.core.elementwise import (
    AccuracyWarning,
    _anywhere,
    _recompute,
    _report,
)
from symloss.numeric.runtime.core.stable import Formula, Real

# The unit roundoff of float64: the largest relative error of one operation.
_EPSILON = 2.0**-53
# A truncation is deep if it cuts off more than about 99.9% of the losses: log_norm < _DEEP.
_DEEP = -6.7
# Under deep truncation this relative error is allowed, in place of any tighter tolerance.
_DEEP_TOLERANCE = 1e-8
# Where cancellation may leave a larger relative error than this, quadrature replaces a closed form.
_CANCELLED = 1e-12
# The same limit for the closed form of a risk measure, which gives its error in units of _EPSILON.
_MOST_ROUNDINGS = 2000


def _density_error(log_norm: Real) -> Real:
    """The relative error of a truncated density, computed as exp(log f - log_norm).

    Each log is about as large as log_norm, and exp turns their absolute error into a relative one.
    """
    return 2 * _EPSILON * (2 - log_norm)


def _warn_if_inaccurate(error: Real, log_norm: Real, tolerance: float) -> None:
    """Report an AccuracyWarning if the estimated relative `error` is more than is allowed."""
    too_large = error > tolerance
    if _anywhere(too_large):
        reason = "the truncation is too deep, or the range too narrow, for full accuracy in floats"
        not_excused = (error > _DEEP_TOLERANCE) | (log_norm > _DEEP)
        _report(too_large & not_excused, AccuracyWarning, reason)


def _closed_first(closed: Formula | None, kernel: Formula) -> Formula:
    """A function that gives a closed form where that is accurate, and `kernel` elsewhere.

    `kernel` takes keywords. `closed` takes the same arguments by position, in the order in which
    the keywords are passed, and returns its value and its relative error in units of _EPSILON.
    """
    if closed is None:
        return kernel

    def closed_or_kernel(**arguments: Real) -> Real:
        def by_kernel(*values: Real) -> list[Real]:
            return [kernel(**dict(zip(arguments, values, strict=True)))]

        value, roundings = closed(*arguments.values())
        inaccurate = ~(np.isfinite(value) & (roundings <= _MOST_ROUNDINGS))
        inaccurate = np.broadcast_to(inaccurate, np.broadcast(*arguments.values()).shape)
        # Adding zeros gives a new array of the full shape, which can be written to.
        value = value + 0.0 * inaccurate
        return _recompute(inaccurate, [value], by_kernel, *arguments.values())[0]

    return closed_or_kernel
