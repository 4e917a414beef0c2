"""The moments of a truncated law between two of its quantiles.

Trimmed and winsorized moments, and their covariances, are all made of the partial moments

    m_k = integral of (z - centre)^k f(z) / P(Z > gamma), from delta_a to delta_b,

where f is the density of Z, and delta_a and delta_b are quantiles of Z given Z > gamma. That
interval is called the *window*. The centre is its mean, so m_1 = 0; moments about 0 would cancel
under deep truncation. `log_norm` is log P(Z > gamma).

Each element takes the first of three methods that is accurate for it: the family's closed form, one
Gauss-Legendre panel, or adaptive quadrature.
"""

from functools import partial
from itertools import accumulate
from operator import mul
from typing import NamedTuple

import numpy as np

from symloss.numeric.runtime.core.accuracy import (
    _CANCELLED,
    _EPSILON,
    _density_error,
    _warn_if_inaccurate,
)
from symloss.numeric.runtime.core.elementwise import AccuracyWarning, _recompute, _report
from symloss.numeric.runtime.core.quadrature import (
    _BATCH,
    _ERROR_WEIGHTS,
    _NODES,
    _QUADRATURE_TOLERANCE,
    _UNRESOLVED,
    _WEIGHTS,
)
from symloss.numeric.runtime.core.stable import Real, _where
from symloss.numeric.runtime.location_scale.derived import _Method
from symloss.numeric.runtime.location_scale.standard_law import _StandardLaw
from symloss.numeric.runtime.location_scale.tolerances import (
    _constant_tolerance,
    _matrix_tolerance,
    _warn_if_extrapolated,
)

# On -1 < x < 1, the weights that give the moments of order 0 to 4, then those of the error.
_MOMENT_WEIGHTS = np.column_stack([*(_WEIGHTS * _NODES**k for k in range(5)), _ERROR_WEIGHTS])
# If the mean is more half-widths than this from a panel's middle, moments about the middle cancel.
_MOST_OFF_CENTRE = 0.7


class _Window(NamedTuple):
    """A window of the truncated law, with its partial moments. Generated formulas read these."""

    # Its lower and upper ends, and the truncated density at each.
    delta_a: Real
    delta_b: Real
    density_a: Real
    density_b: Real
    # The ends less the centre, or 0 for an end where the density is 0, as at infinity.
    y_a: Real
    y_b: Real
    centre: Real
    # m_0 is the probability of the window.
    m_0: Real
    m_2: Real
    m_3: Real
    m_4: Real
    log_norm: Real
    # The share of the weight that lies closer to an end than floats can resolve.
    unresolved_weight: Real = 0.0


def _window(
    law: _StandardLaw, estimator: _Method, a: Real, b: Real, gamma: Real, for_matrix: bool = False
) -> _Window:
    """The window that an estimator's weighting covers.

    With `for_matrix`, its moments are accurate enough to go into a determinant, and the tolerance
    of its warning is that of a matrix.
    """
    lower, upper, probability, log_norm = estimator.range(a, b, gamma)
    if estimator.windowed:
        window = _partial_moments(law, lower, upper, probability, log_norm, for_matrix)
    else:
        window = _window_without_moments(law, lower, upper, probability, log_norm)
        if estimator.weight_near_ends:
            unresolved = estimator.weight_near_ends(*_end_resolutions(window), a, b)
            window = window._replace(unresolved_weight=unresolved)
    error = _window_error(estimator, window) + _EPSILON / probability
    tolerance = _matrix_tolerance(law) if for_matrix else _constant_tolerance(law)
    _warn_if_inaccurate(2 * error, log_norm, tolerance)
    _warn_if_extrapolated(law, log_norm)
    return window


def _moments_between(
    law: _StandardLaw, gamma: Real, xi: Real, probability: Real, log_norm: Real
) -> Real:
    """The centre and m_0, m_2, m_3, m_4 between the deductible gamma and the limit xi.

    The Fisher information of a normal family is made of these.
    """
    window = _partial_moments(law, gamma, xi, probability, log_norm, for_matrix=True)
    _warn_if_inaccurate(2 * _width_error(window), log_norm, _matrix_tolerance(law))
    return window.centre, window.m_0, window.m_2, window.m_3, window.m_4


def _window_error(estimator: _Method, window: _Window) -> Real:
    """The relative error of the moments that an estimator computes from a window."""
    error = _density_error(window.log_norm)
    if estimator.windowed:
        return error
    return error + np.maximum(_width_error(window), window.unresolved_weight)


def _end_resolutions(window: _Window) -> list[Real]:
    """For each end, the probability between it and the nearest z that floats can tell from it.

    Quadrature in z cannot see the weight in there, which matters if that is infinite at the end.
    """
    ends = (window.delta_a, window.density_a), (window.delta_b, window.density_b)
    return [_where(density == 0, 0, _EPSILON * (1 + abs(end)) * density) for end, density in ends]


def _width_error(window: _Window) -> Real:
    """The relative error in the width of a window that comes from rounding its ends."""
    return 2 * _EPSILON * (1 + abs(window.centre)) / (window.delta_b - window.delta_a)


def _end_offset(end: Real, centre: Real, density: Real) -> Real:
    """An end less the centre. An infinite end only multiplies zeros, so it is given as 0."""
    return _where(density == 0, 0, end - centre)


def _window_without_moments(
    law: _StandardLaw, lower: Real, upper: Real, probability: Real, log_norm: Real
) -> _Window:
    """The window for a weighting whose formulas do their own integrals. m_2 to m_4 are NaN."""
    density_a, density_b = (np.exp(law.log_pdf(end) - log_norm) for end in (lower, upper))
    centre = law.frame(lower, upper)[0]
    y_a, y_b = _end_offset(lower, centre, density_a), _end_offset(upper, centre, density_b)
    m_2 = m_3 = m_4 = np.nan
    return _Window(
        lower, upper, density_a, density_b, y_a, y_b, centre, probability, m_2, m_3, m_4, log_norm
    )


def _partial_moments(
    law: _StandardLaw, lower: Real, upper: Real, probability: Real, log_norm: Real, for_matrix: bool
) -> _Window:
    """The window from `lower` to `upper`: in closed form, or by quadrature where that cancels."""
    density_a = np.exp(law.log_pdf(lower) - log_norm)
    density_b = np.exp(law.log_pdf(upper) - log_norm)
    given = lower, upper, density_a, density_b, probability, log_norm
    if law.closed_moments is None:
        results = _numerical_moments(law, *given)
    else:
        *results, size_of_terms = law.closed_moments(*given)
        _, _, centre, m_2, _, m_4 = results
        if for_matrix:
            allowed_error = _CANCELLED * m_4
        else:
            # In c and c*, m_4 is only one part of the variance of z^2.
            allowed_error = _constant_tolerance(law) * (m_4 + 4 * centre * centre * m_2)
        cancelled = ~(_density_error(log_norm) * size_of_terms < allowed_error)
        results = _recompute(cancelled, results, partial(_numerical_moments, law), *given)
    y_a, y_b, centre, m_2, m_3, m_4 = results
    return _Window(
        lower, upper, density_a, density_b, y_a, y_b, centre, probability, m_2, m_3, m_4, log_norm
    )


def _numerical_moments(
    law: _StandardLaw,
    lower: Real,
    upper: Real,
    density_a: Real,
    density_b: Real,
    probability: Real,
    log_norm: Real,
) -> list[Real]:
    """y_a, y_b, the centre and m_2, m_3, m_4 by quadrature. A moment that does not exist is NaN."""
    results, is_accurate = _moments_by_one_panel(law, lower, upper, log_norm)
    # The integral of order 0 must also match the probability, which is known exactly.
    is_accurate &= abs(results[3] - probability) < _QUADRATURE_TOLERANCE * probability
    adaptive = partial(_moments_by_adaptive_quadrature, law)
    pivot, start, end, total, *integrals = _recompute(
        ~is_accurate, results, adaptive, lower, upper, log_norm
    )

    # Rounding its ends changes the width of a narrow window. Its known probability restores that,
    # but a large correction means that the quadrature has failed.
    stretch = probability / total
    _report(abs(stretch - 1) > 1e-8, AccuracyWarning, _UNRESOLVED)
    # r_k is the mean of (z - pivot)^k within the window.
    r_1, r_2, r_3, r_4 = (
        _where(np.isinf(integral), np.nan, integral) * factor
        for integral, factor in zip(integrals, _times_powers(1 / total, stretch)[1:], strict=True)
    )
    return [
        _end_offset(stretch * start, r_1, density_a),
        _end_offset(stretch * end, r_1, density_b),
        pivot + r_1,
        # The binomial theorem moves the moments from the pivot to the mean.
        probability * (r_2 - r_1 * r_1),
        probability * (r_3 - r_1 * (3 * r_2 - 2 * r_1 * r_1)),
        probability * (r_4 - r_1 * (4 * r_3 - r_1 * (6 * r_2 - 3 * r_1 * r_1))),
    ]


def _moments_by_adaptive_quadrature(
    law: _StandardLaw, lower: Real, upper: Real, log_norm: Real
) -> list[Real]:
    """A pivot, both ends less the pivot, and the partial moments of order 0 to 4 about it."""

    def integrand(offset: Real, pivot: Real, log_norm: Real) -> list[Real]:
        return _times_powers(np.exp(law.log_pdf(pivot + offset) - log_norm), offset)

    pivot, scale = law.frame(lower, upper)
    offsets = lower - pivot, upper - pivot
    return [pivot, *offsets, *law.integrate_about(integrand, (pivot, scale), offsets, log_norm)]


def _moments_by_one_panel(
    law: _StandardLaw, lower: Real, upper: Real, log_norm: Real
) -> tuple[list[Real], Real]:
    """The same list from one Gauss-Legendre panel in z, and for which elements it is accurate."""
    middle, half, log_norm = np.broadcast_arrays((lower + upper) / 2, (upper - lower) / 2, log_norm)
    columns = [array.reshape(-1) for array in (middle, half, log_norm)]
    sums = np.empty((_MOMENT_WEIGHTS.shape[1], middle.size))
    for start in range(0, middle.size, _BATCH):
        middles, halves, log_norms = (column[start : start + _BATCH] for column in columns)
        density = np.exp(law.log_pdf(middles + halves * _NODES[:, None]) - log_norms)
        sums[:, start : start + _BATCH] = _MOMENT_WEIGHTS.T @ density
    *moments, even_error, odd_error = sums.reshape(len(sums), *middle.shape)

    is_accurate = abs(even_error) + abs(odd_error) < _QUADRATURE_TOLERANCE * moments[0]
    is_accurate &= abs(moments[1]) < _MOST_OFF_CENTRE * moments[0]
    for kink in law.kinks:
        is_accurate &= (kink <= lower) | (kink >= upper)

    # From -1 < x < 1 to z. The middle and `half` are copied, since the caller writes to them.
    scales = _times_powers(half, half)
    moments = [moment * scale for moment, scale in zip(moments, scales, strict=True)]
    return [middle.copy()[()], -half, +half, *moments], is_accurate


def _times_powers(first: Real, factor: Real) -> list[Real]:
    """first * factor^k for k = 0..4. Repeated products are much faster than powers."""
    return list(accumulate([factor] * 4, mul, initial=first))
