"""The moments of the truncated law between two of its quantiles."""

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
    _NODES,
    _POWER_RULES,
    _ROUGH,
    _UNRESOLVED,
)
from symloss.numeric.runtime.core.stable import Real, _where
from symloss.numeric.runtime.location_scale.derived import _Method
from symloss.numeric.runtime.location_scale.standard_law import _StandardLaw
from symloss.numeric.runtime.location_scale.tolerances import (
    _constant_tolerance,
    _doubt_table,
    _matrix_tolerance,
)


class _Window(NamedTuple):
    """The law of Z over exp(log_norm), between delta_a and delta_b.

    m_k is the integral of (z - centre)^k over it: moments about its mean do not cancel, as raw
    ones would under deep truncation. y_a and y_b are its ends less the centre, or 0 if open.
    """

    delta_a: Real
    delta_b: Real
    density_a: Real
    density_b: Real
    y_a: Real
    y_b: Real
    centre: Real
    m_0: Real
    m_2: Real
    m_3: Real
    m_4: Real
    log_norm: Real


def _window(
    law: _StandardLaw, rule: _Method, a: Real, b: Real, gamma: Real, strict: bool = False
) -> _Window:
    """The window that a weighting covers. If `strict`, it is fit to go into a determinant."""
    lower, upper, probability, log_norm = rule.range(a, b, gamma)
    if rule.windowed:
        window = _partial_moments(law, lower, upper, probability, log_norm, strict)
    else:
        density_a, density_b = (np.exp(law.log_pdf(end) - log_norm) for end in (lower, upper))
        centre = law.frame(lower, upper)[0]
        y_a, y_b = _offset(lower, centre, density_a), _offset(upper, centre, density_b)
        unused = np.nan, np.nan, np.nan
        window = _Window(
            lower, upper, density_a, density_b, y_a, y_b, centre, probability, *unused, log_norm
        )
    error = _window_error(rule, window) + _EPSILON / probability
    _warn_if_inaccurate(
        2 * error, log_norm, _matrix_tolerance(law) if strict else _constant_tolerance(law)
    )
    _doubt_table(law, log_norm)
    return window


def _moments_between(
    law: _StandardLaw, gamma: Real, xi: Real, probability: Real, log_norm: Real
) -> Real:
    """The centre and m_0, m_2, m_3, m_4 between the deductible and the limit."""
    window = _partial_moments(law, gamma, xi, probability, log_norm, strict=True)
    _warn_if_inaccurate(2 * _width_error(window), log_norm, _matrix_tolerance(law))
    return window.centre, window.m_0, window.m_2, window.m_3, window.m_4


def _window_error(rule: _Method, window: _Window) -> Real:
    """The relative error of what a method computes from a window."""
    noise = _density_error(window.log_norm)
    return noise if rule.windowed else noise + _width_error(window)


def _width_error(window: _Window) -> Real:
    """The relative error that rounding its ends puts into the width of a window."""
    return 2 * _EPSILON * (1 + abs(window.centre)) / (window.delta_b - window.delta_a)


def _offset(end: Real, centre: Real, density: Real) -> Real:
    return _where(density == 0, 0, end - centre)


def _partial_moments(
    law: _StandardLaw, lower: Real, upper: Real, probability: Real, log_norm: Real, strict: bool
) -> _Window:
    density_a = np.exp(law.log_pdf(lower) - log_norm)
    density_b = np.exp(law.log_pdf(upper) - log_norm)
    given = lower, upper, density_a, density_b, probability, log_norm
    numerical = partial(_numerical_moments, law)
    if law.closed_moments is None:
        y_a, y_b, centre, m_2, m_3, m_4 = numerical(*given)
    else:
        *results, size = law.closed_moments(*given)
        _, _, centre, m_2, _, m_4 = results
        # c and c* see m_4 only within the spread of z^2; a determinant sees it bare.
        allowed = (
            _CANCELLED * m_4
            if strict
            else _constant_tolerance(law) * (m_4 + 4 * centre * centre * m_2)
        )
        cancelled = ~(_density_error(log_norm) * size < allowed)
        y_a, y_b, centre, m_2, m_3, m_4 = _recompute(cancelled, results, numerical, *given)
    return _Window(
        lower, upper, density_a, density_b, y_a, y_b, centre, probability, m_2, m_3, m_4, log_norm
    )


def _one_panel(
    law: _StandardLaw, lower: Real, upper: Real, log_norm: Real
) -> tuple[list[Real], Real]:
    """What `_many_panels` gives, from one Gauss-Legendre panel in z, and where that is enough."""
    middle, half, log_norm = np.broadcast_arrays((lower + upper) / 2, (upper - lower) / 2, log_norm)
    rows = [one.reshape(-1) for one in (middle, half, log_norm)]
    sums = np.empty((_POWER_RULES.shape[1], middle.size))
    for start in range(0, middle.size, _BATCH):
        pivot, scale, norm = (row[start : start + _BATCH] for row in rows)
        density = np.exp(law.log_pdf(pivot + scale * _NODES[:, None]) - norm)
        sums[:, start : start + _BATCH] = _POWER_RULES.T @ density
    *moments, penultimate, last = sums.reshape(len(sums), *middle.shape)
    # With the mass far from the middle, moments about the middle would cancel.
    enough = abs(penultimate) + abs(last) < _ROUGH * moments[0]
    enough &= abs(moments[1]) < 0.7 * moments[0]
    for kink in law.kinks:
        enough &= (kink <= lower) | (kink >= upper)
    moments = [one * power for one, power in zip(moments, _rising(half, half), strict=True)]
    return [middle.copy()[()], -half, +half, *moments], enough


def _many_panels(law: _StandardLaw, lower: Real, upper: Real, log_norm: Real) -> list[Real]:
    """A pivot, both ends less it, and the integrals of (z - pivot)^k for k = 0..4."""
    pivot, scale = law.frame(lower, upper)
    offsets = lower - pivot, upper - pivot
    moments = law.integrate_about(partial(_powers, law), (pivot, scale), offsets, log_norm)
    return [pivot, *offsets, *moments]


def _powers(law: _StandardLaw, offset: Real, pivot: Real, log_norm: Real) -> list[Real]:
    return _rising(np.exp(law.log_pdf(pivot + offset) - log_norm), offset)


def _rising(first: Real, factor: Real) -> list[Real]:
    """first factor^k for k = 0..4. Products are much faster than powers."""
    return list(accumulate([factor] * 4, mul, initial=first))


def _numerical_moments(
    law: _StandardLaw,
    lower: Real,
    upper: Real,
    density_a: Real,
    density_b: Real,
    probability: Real,
    log_norm: Real,
) -> list[Real]:
    """y_a, y_b, the centre and m_2, m_3, m_4 by quadrature. One that does not exist is NaN."""
    results, enough = _one_panel(law, lower, upper, log_norm)
    enough &= abs(results[3] - probability) < 1e-10 * probability
    results = _recompute(~enough, results, partial(_many_panels, law), lower, upper, log_norm)
    pivot, start, end, total, *others = results
    # Rounding its ends changes the width of a narrow window; its known probability restores it.
    stretch = probability / total
    _report(abs(stretch - 1) > 1e-8, AccuracyWarning, _UNRESOLVED)
    e_1, e_2, e_3, e_4 = (
        _where(np.isinf(one), np.nan, one) * scale
        for one, scale in zip(others, _rising(1 / total, stretch)[1:], strict=True)
    )
    return [
        _offset(stretch * start, e_1, density_a),
        _offset(stretch * end, e_1, density_b),
        pivot + e_1,
        probability * (e_2 - e_1 * e_1),
        probability * (e_3 - e_1 * (3 * e_2 - 2 * e_1 * e_1)),
        probability * (e_4 - e_1 * (4 * e_3 - e_1 * (6 * e_2 - 3 * e_1 * e_1))),
    ]
