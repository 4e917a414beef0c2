"""Choosing formulas for the two tails of Z and for its quantile, where accurate ones exist.

The density has been settled already. Each proposal is compared with quadrature of that density, at
several values of the parameters. Where none passes, the runtime uses that quadrature instead.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
import sympy as sp

from symloss.codegen.distribution.axis import Axis
from symloss.codegen.distribution.kernel import (
    ORDERS,
    Kernel,
    compile_kernel,
    compile_with_derivatives,
    result_rows,
)
from symloss.derive.symbols import z
from symloss.derive.tools.inversion import invert
from symloss.numeric.runtime.distribution.frozen import _LOG_NEAR_ONE, _FrozenDistribution

# The relative errors allowed in the log of a tail, its gradient and its Hessian.
TOLERANCES = (3e-13, 3e-13, 1e-9)
QUANTILE_TOLERANCE = 1e-11
# Formulas are tried where either tail's probability has one of these logs, if |z| is not too large.
LOG_TAILS = np.array([-0.7, -1.4, -2.2, -3.0, -7.0, -16.0, -45.0, -160.0])
LARGEST_Z = 500


@dataclass(frozen=True)
class TailFormula:
    """The log of one tail, with its kernels for the orders of derivative that passed."""

    formula: sp.Expr | None = None
    kernels: tuple[Kernel, ...] = ()
    # Whether they pass too where the probability is near 1.
    accurate_near_one: bool = False

    @property
    def rank(self) -> tuple[int, bool]:
        return len(self.kernels), self.accurate_near_one


class TailSearch:
    """`trial_laws` are the law at the trial parameters, with no formula but the density's."""

    def __init__(self, axis: Axis, trial_laws: Sequence[_FrozenDistribution]) -> None:
        self.axis = axis
        self.trials = [(law, _trial_points(law)) for law in trial_laws]

    def tail(self, side: int) -> TailFormula:
        """The best formula for log P(Z > z) for the side 1, or for log P(Z <= z) for -1."""
        name, doc = ("above", "log P(Z > z)") if side > 0 else ("below", "log P(Z <= z)")
        truths = [result_rows(law.tail_terms, side, points, 2) for law, points in self.trials]
        best = TailFormula()
        for formula in dict.fromkeys(self.axis.log_tails(side)):
            kernels = compile_with_derivatives(self.axis.law, name, formula, doc)
            in_tail = self._orders_passed(kernels, truths, near_one_too=False)
            everywhere = self._orders_passed(kernels, truths, near_one_too=True)
            found = TailFormula(formula, tuple(kernels[:in_tail]), everywhere == in_tail)
            if found.kernels and found.rank > best.rank:
                best = found
            if everywhere == len(ORDERS):
                break
        return best

    def quantile(self, tails: Mapping[int, TailFormula]) -> Kernel | None:
        """The inverse of a tail's formula, if it can be undone and gives back the trial points."""
        level = sp.Symbol("level", real=True)
        doc = "The z at which log P(Z > z) is `level`."
        for side, log_tail in (1, level), (-1, sp.Function("_log1m_exp")(level)):
            if not tails[side].accurate_near_one:
                continue
            inverse = invert(tails[side].formula, z, log_tail)
            if inverse is None:
                continue
            kernel = compile_kernel(self.axis.law, "_law_inverse", [level], inverse, doc)
            if kernel and all(_inverts(kernel, law, points) for law, points in self.trials):
                return kernel
        return None

    def _orders_passed(
        self, kernels: list[Kernel], truths: list[np.ndarray], near_one_too: bool
    ) -> int:
        for order, kernel in enumerate(kernels):
            for (law, points), truth in zip(self.trials, truths, strict=True):
                tested = near_one_too | (truth[0] < _LOG_NEAR_ONE)
                if not _is_close(kernel, order, law, points, truth)[:, tested].all():
                    return order
        return len(kernels)


def _trial_points(law: _FrozenDistribution) -> np.ndarray:
    points = law.inverse_log_sf(np.append(LOG_TAILS, np.log1p(-np.exp(LOG_TAILS))))
    return points[abs(points) < LARGEST_Z]


def _is_close(
    kernel: Kernel, order: int, law: _FrozenDistribution, points: np.ndarray, truth: np.ndarray
) -> np.ndarray:
    """Where the derivatives of just this order agree with `truth`, by derivative and point."""
    values = result_rows(kernel.function, points, *law.values)
    rows = slice((0, 1, 1 + law.count)[order], len(values))
    # A derivative that passes through 0 is held to its size near the middle of the law. Near a
    # probability of 1, every term is as small as the complement.
    slopes = abs(truth[1 : 1 + law.count, :3]).max(axis=1)
    products = list(map(np.prod, combinations_with_replacement(slopes, 2)))
    typical = np.array([1, *slopes, *products])[rows, None]
    complement = np.minimum(-truth[0], 1)
    # The quadrature that stands for the truth carries the rounding of the log-density.
    rounding = 4 + abs(law.log_pdf(points)) + law.size(points) / 20
    allowed = TOLERANCES[order] * (abs(truth[rows]) + typical * complement) * rounding
    # Far out, a formula may give no value: the runtime then integrates.
    gives_way = ~np.isfinite(values.sum(axis=0)) & (complement * np.exp(truth[0]) < 1e-6)
    return (abs(values[rows] - truth[rows]) <= allowed) | gives_way


def _inverts(kernel: Kernel, law: _FrozenDistribution, points: np.ndarray) -> bool:
    found = result_rows(kernel.function, law.log_sf(points), *law.values)
    return np.allclose(found, points, QUANTILE_TOLERANCE, QUANTILE_TOLERANCE)
