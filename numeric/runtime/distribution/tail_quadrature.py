"""A tail probability and its derivatives in the parameters, where no formula gives them.

There are two routes: from the other tail, by the chain rule for log(1 - P); or from the density, by
differentiating under the integral sign. Results are *terms*, as `density.py` defines them.
"""

import numpy as np

from symloss.numeric.runtime.core.fixed_rules import _HALF_LINE_RULE, _by_rule
from symloss.numeric.runtime.core.stable import Real, _log1m_exp, _where
from symloss.numeric.runtime.distribution.density import _Density

# Below this log-density, its rounding would swamp a quadrature. A tail is then taken to be
# exponential: the density divided by its rate of decay.
_LEAST_INTEGRABLE_LOG = -1e5
# A probability whose log is below this is 0 in floats.
_LOG_OF_ZERO = -800
# An integral that is below this share of its integrand's size is rounding error.
_NOISE = 1e-14


def _complement_terms(law: _Density, terms: list[Real]) -> list[Real]:
    """The terms of log(1 - P), from those of log P."""
    log_p, gradient, hessian = terms[0], terms[1 : 1 + law.count], terms[1 + law.count :]
    log_complement = _log1m_exp(log_p)
    factor = -np.exp(log_p - log_complement)
    first = [factor * slope for slope in gradient]
    second = [
        factor * (entry + gradient[i] * gradient[j]) - first[i] * first[j]
        for entry, (i, j) in zip(hessian, law.index_pairs(), strict=False)
    ]
    return [log_complement, *first, *second]


def _tail_by_quadrature(law: _Density, z: Real, side: int, order: int) -> list[Real]:
    """The terms of log P(Z > z) for the side 1, or of log P(Z <= z) for the side -1.

    Only the outer tail, which lies away from the middle of the law, is integrated.
    """
    is_upper = z > law.frame[0]
    outer = _outer_tail(law, z, is_upper, order)
    # The complement of 0 is 1 and has no slope, whatever the slope of the log of that 0.
    inner = [_where(outer[0] < _LOG_OF_ZERO, 0.0, term) for term in _complement_terms(law, outer)]
    return [_where(is_upper == (side > 0), *pair) for pair in zip(outer, inner, strict=True)]


def _outer_tail(law: _Density, z: Real, is_upper: Real, order: int) -> list[Real]:
    """With u the score and H the Hessian of the log-density, and means taken over the tail, the
    tail's gradient is E[u] and its Hessian E[H + u u'] - E[u] E[u]'."""
    pairs = law.index_pairs() if order > 1 else []

    def integrand(at: _Density, point: Real, log_scale: Real) -> list[Real]:
        log_pdf, *derivatives = at.exact_terms(point, order)
        density = np.exp(log_pdf - log_scale)
        score, hessian = derivatives[: law.count], derivatives[law.count :]
        second = [entry + score[i] * score[j] for entry, (i, j) in zip(hessian, pairs, strict=True)]
        return [density, *(factor * density for factor in score + second)]

    def at_nodes(point: Real, log_scale: Real, *values: Real) -> list[Real]:
        return integrand(_Density(law.kernels, values), point, log_scale)

    def adaptively(at: _Density, z: Real) -> Real:
        def with_squares(at: _Density, point: Real, log_scale: Real) -> list[Real]:
            density, *products = integrand(at, point, log_scale)
            squares = [product**2 / density for product in products]
            # A score may overflow where the density has long been 0.
            return [density, *(_where(density == 0, 0.0, value) for value in products + squares)]

        upward = z > at.frame[0]
        start, end = _where(upward, 0.0, -np.inf), _where(upward, np.inf, 0.0)
        total, *integrals = at.integrate_about(with_squares, z, start, end, at.log_pdf(z))
        sums, squares = integrals[: len(integrals) // 2], integrals[len(integrals) // 2 :]
        pairs = zip(sums, squares, strict=True)
        return [total, *(_without_noise(value, np.sqrt(total * square)) for value, square in pairs)]

    # The integrands are divided by the density at z, so that they do not underflow.
    log_scale = law.log_pdf(z)
    too_far = ~(log_scale > _LEAST_INTEGRABLE_LOG)
    unit = law.local_scale(z) * _where(is_upper, 1.0, -1.0)
    integrals, converged = _by_rule(_HALF_LINE_RULE, at_nodes, z, unit, log_scale, *law.values)
    total, *sums = law.recompute(~(converged | too_far), integrals, adaptively, z)
    means = [integral / total for integral in sums]
    for index, (i, j) in enumerate(pairs, law.count):
        means[index] = means[index] - means[i] * means[j]
    terms = [log_scale + np.log(total), *means]
    if too_far.any():
        exponential = law.exact_terms(z, order)
        exponential[0] = exponential[0] - np.log(np.maximum(law.steepness(z), 1e-300))
        terms = [_where(too_far, *pair) for pair in zip(exponential, terms, strict=True)]
    return terms


def _without_noise(integral: Real, size: Real) -> Real:
    """The integral, or 0 if all of it has cancelled.

    A parameter that acts only beyond a kink leaves the tails before that kink as they are. Rounding
    error in place of that zero would pass for information about the parameter.
    """
    return _where((abs(integral) < _NOISE * size) & (size < np.inf), 0.0, integral)
