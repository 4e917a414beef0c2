"""Quadrature in one pass: several times as fast as the adaptive kind, but not always exact."""

import numpy as np

from symloss.numeric.runtime.core.elementwise import _spread
from symloss.numeric.runtime.core.quadrature import _BATCH, _NODES, _ROUGH, _TOP_TERMS, _WEIGHTS
from symloss.numeric.runtime.core.stable import Formula, Real

# A rule is its nodes and a matrix: their weights, then columns whose sums measure its error.

# From 0 to infinity, for an integrand that falls by a good factor over each unit: the trapezoidal
# rule in u, at exp(u - exp(-u)). Its errors are its gap to the rule of twice the step, and its
# last term, magnified.
_FALL_STEPS = np.arange(-92, 145) / 24
_HALF_LINE_RULE = (
    np.exp(_FALL_STEPS - np.exp(-_FALL_STEPS)),
    (np.exp(_FALL_STEPS - np.exp(-_FALL_STEPS)) * (1 + np.exp(-_FALL_STEPS)) / 24)[:, None]
    * np.column_stack([_FALL_STEPS**0, np.cos(24 * np.pi * _FALL_STEPS), 1e7 * (_FALL_STEPS == 6)]),
)
# From 0 to 1, in four Gauss-Legendre panels.
_UNIT_INTERVAL_RULE = (
    (np.arange(4)[:, None] + (1 + _NODES) / 2).ravel() / 4,
    np.column_stack([np.tile(_WEIGHTS, 4), np.kron(np.eye(4), _TOP_TERMS)]) / 8,
)


def _by_rule(
    rule: tuple[Real, Real], integrand: Formula, start: Real, unit: Real, *given: Real
) -> tuple[list[Real], Real]:
    """The integrals of integrand(z, *given), at start + unit nodes, and where they are exact."""
    arrays = [one for one in (unit, *given) if np.ndim(one)]
    shape = np.broadcast_shapes(np.shape(start), *(one.shape for one in arrays))
    columns = [np.full(shape, start).reshape(-1, 1)]
    columns += [
        _spread(one, shape).reshape(-1, 1) if np.ndim(one) else one for one in (unit, *given)
    ]
    parts = []
    for row in range(0, max(len(columns[0]), 1), _BATCH):
        first, length, *own = (one[row : row + _BATCH] if np.ndim(one) else one for one in columns)
        points = first + length * rule[0]
        results = integrand(points, *own)
        values = np.empty((len(results), *points.shape))
        for result, out in zip(results, values, strict=True):
            np.multiply(result, abs(length), out=out)
        sums, sizes = values @ rule[1], abs(values) @ rule[1][:, 0]
        exact = (abs(sums[..., 1:]).sum(axis=-1) <= _ROUGH * sizes) & (sizes < np.inf)
        parts.append(np.vstack([sums[..., 0], exact.all(axis=0)]))
    *integrals, exact = np.hstack(parts).reshape(len(parts[0]), *shape)
    return integrals, exact > 0
