"""Quadrature by a fixed rule, with an estimate of its error.

A fixed rule evaluates the integrand once, at nodes that are known in advance. That is several
times as fast as the adaptive method of `quadrature.py`, but not always accurate. So `_by_rule` also
says for which elements it is, and its caller sends the others to the adaptive method.
"""

from typing import NamedTuple

import numpy as np

from symloss.numeric.runtime.core.elementwise import _spread
from symloss.numeric.runtime.core.quadrature import (
    _BATCH,
    _ERROR_WEIGHTS,
    _NODES,
    _QUADRATURE_TOLERANCE,
    _WEIGHTS,
    _stacked_products,
)
from symloss.numeric.runtime.core.stable import Formula, Real


class _FixedRule(NamedTuple):
    """The nodes of a rule, and a matrix of weights with a row for each node.

    The first column gives the integral. Each further column gives a sum that would be 0 if the
    rule were exact, so that the sizes of these sums estimate its error.
    """

    nodes: Real
    weights: Real


def _double_exponential_rule() -> _FixedRule:
    """The trapezoidal rule in u, after the substitution x = exp(u - exp(-u)).

    This is the double-exponential rule for 0 < x < inf. It suits an integrand that falls by a good
    factor over each unit of x. The nodes run from about 1e-22 to 400.
    """
    steps_per_unit = 24
    u = np.arange(-92, 145) / steps_per_unit
    nodes = np.exp(u - np.exp(-u))
    weights = nodes * (1 + np.exp(-u)) / steps_per_unit
    # With alternating signs, the sum is the difference from the rule that has twice the step.
    alternating = np.cos(steps_per_unit * np.pi * u)
    # The last term, magnified, shows an integrand that has not died out by the last node.
    last_term = 1e7 * (u == u[-1])
    columns = np.column_stack([np.ones_like(u), alternating, last_term])
    return _FixedRule(nodes, weights[:, None] * columns)


def _composite_gauss_rule(panels: int) -> _FixedRule:
    """The Gauss-Legendre rule on equal panels of 0 < x < 1, each with its own error columns."""
    nodes = (np.arange(panels)[:, None] + (1 + _NODES) / 2).ravel() / panels
    columns = np.column_stack([np.tile(_WEIGHTS, panels), np.kron(np.eye(panels), _ERROR_WEIGHTS)])
    return _FixedRule(nodes, columns / (2 * panels))


_HALF_LINE_RULE = _double_exponential_rule()
_UNIT_INTERVAL_RULE = _composite_gauss_rule(4)


def _by_rule(
    rule: _FixedRule, integrand: Formula, start: Real, unit: Real, *given: Real
) -> tuple[list[Real], Real]:
    """Integrate each result of integrand(z, *given), with the nodes at z = start + unit * x.

    `unit` may be negative, for a range to the left of `start`; that does not change the sign of
    the integral. Returns the integrals, and for each element whether all of them are accurate.
    """
    arrays = [value for value in (unit, *given) if np.ndim(value)]
    shape = np.broadcast_shapes(np.shape(start), *(array.shape for array in arrays))
    # Each element gets a row, and its nodes will lie along that row. Scalars stay scalars.
    columns = [np.full(shape, start).reshape(-1, 1)]
    for value in (unit, *given):
        columns.append(_spread(value, shape).reshape(-1, 1) if np.ndim(value) else value)

    batches = []
    for row in range(0, max(len(columns[0]), 1), _BATCH):
        batch = [column[row : row + _BATCH] if np.ndim(column) else column for column in columns]
        batches.append(_batch_by_rule(rule, integrand, *batch))
    *integrals, is_accurate = np.hstack(batches).reshape(len(batches[0]), *shape)
    return integrals, is_accurate > 0


def _batch_by_rule(
    rule: _FixedRule, integrand: Formula, start: Real, unit: Real, *given: Real
) -> Real:
    """A row for each integral, then a row that is 1 for the elements where all are accurate."""
    points = start + unit * rule.nodes
    values = _stacked_products(integrand(points, *given), abs(unit), points.shape)
    sums = values @ rule.weights
    errors = abs(sums[..., 1:]).sum(axis=-1)
    absolute_integrals = abs(values) @ rule.weights[:, 0]
    is_accurate = errors <= _QUADRATURE_TOLERANCE * absolute_integrals
    is_accurate &= absolute_integrals < np.inf
    return np.vstack([sums[..., 0], is_accurate.all(axis=0)])
