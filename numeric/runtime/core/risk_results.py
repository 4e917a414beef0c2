"""Turning the integrals behind a risk measure into the value or gradient that the user asked for.

A derived risk formula returns a tuple: the part of the measure that depends on the parameters,
then its derivative in each parameter. Quadrature gives infinity for an integral that diverges,
which is a valid answer, and NaN for one that it could not finish, which needs a warning.
"""

import numpy as np

from symloss.numeric.runtime.core.elementwise import DomainWarning, _report
from symloss.numeric.runtime.core.stable import Real, _where


def _value_or_gradient(constant: Real, results: tuple[Real, ...], gradient: bool) -> Real:
    """The measure `constant + results[0]`, or its gradient `results[1:]` if that is asked for.

    The gradient of an infinite measure is NaN, with no warning.
    """
    value, *derivatives = results
    failed = np.isnan(value)
    if gradient:
        failed = failed | (np.isfinite(value) & np.isnan(sum(derivatives)))
    _report(failed, DomainWarning, "the integral converges too slowly, or overflows")
    if gradient:
        return tuple(_where(np.isfinite(value), derivative, np.nan) for derivative in derivatives)
    return constant + value
