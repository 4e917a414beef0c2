"""Computes the functions of a Distribution in mpmath, at the working precision.

Each function comes from its explicit formula where there is one. Otherwise a tail probability is
the integral of the density, and a score is a central difference. Quantiles are always found by
Newton's method, so that they can check a closed quantile formula.

Every function takes a point (or a level) first, and the parameters and known constants last.
"""

from typing import TYPE_CHECKING, Any

import mpmath as mp
import sympy as sp

from symloss.derive.tools.faults import real
from symloss.derive.tools.precise import MpFunction, converged_value, in_mpmath
from symloss.derive.tools.quantiles import solve_tail
from symloss.derive.tools.special import GUARD_BITS

if TYPE_CHECKING:
    from symloss.derive.mathematics.distribution_binding import DistributionLaw

# The value of each function below the support, and above it.
OUTSIDE_THE_SUPPORT = {
    "cdf": (0, 1),
    "sf": (1, 0),
    "pdf": (0, 0),
    "score": (0, 0),
    "tail_score": (0, 0),
}


def mpmath_function(law: "DistributionLaw", role: str, index: int) -> MpFunction:
    """Return the function with this role. For a score, `index` counts its parameter from 1."""
    support = in_mpmath(sp.Tuple(law.lower, law.upper), *law.symbols)
    if role in ("quantile", "delta"):
        return _quantile(law, support, truncated=role == "delta")
    if role in ("score", "tail_score"):
        differentiated = "pdf" if role == "score" else "sf"
        formula = law.explicit.log_derivative(differentiated, law.symbols[index - 1])
        if formula is None:
            return _log_derivative_by_differences(getattr(law, differentiated).value, index)
        inside = _with_guard_bits(in_mpmath(formula, law.w, *law.symbols))
    else:
        inside = _density_or_tail(law, role)
    below, above = OUTSIDE_THE_SUPPORT[role]

    def value(point: Any, *symbols: Any) -> Any:
        lower, upper = map(real, support(*symbols))
        # At a positive lower end, such as the Pareto's, the density has a value.
        if lower < real(point) < upper or (point == lower > 0 and role in ("pdf", "score")):
            return inside(point, *symbols)
        return mp.mpf(above if point > lower else below)

    return value


def _density_or_tail(law: "DistributionLaw", role: str) -> MpFunction:
    """Return the "pdf", "cdf" or "sf" inside the support."""
    formula = getattr(law.explicit, role)
    if formula is None:
        ends = (law.lower, law.w) if role == "cdf" else (law.w, law.upper)
        formula = sp.Integral(law.pdf(law.v, *law.symbols), (law.v, *ends))
    function = in_mpmath(formula, law.w, *law.symbols)
    if _may_cancel(formula, law.w, role):
        return lambda *arguments: converged_value(function, *arguments, zero_is_cancellation=True)
    return _with_guard_bits(function)


def _may_cancel(formula: sp.Expr, loss: sp.Symbol, role: str) -> bool:
    """Return whether the formula is a difference, or is a tail with a difference in the loss."""
    if formula.has(sp.Integral):
        return False
    return any(
        term.could_extract_minus_sign()
        for total in formula.atoms(sp.Add)
        for term in total.args
        if total == formula or (total.has(loss) and role != "pdf")
    )


def _with_guard_bits(function: MpFunction) -> MpFunction:
    def guarded(*arguments: Any) -> Any:
        with mp.extraprec(GUARD_BITS):
            return function(*arguments)

    return guarded


def _log_derivative_by_differences(function: MpFunction, index: int) -> MpFunction:
    """Return the derivative of log `function` in argument `index`, by a central difference."""

    def derivative(*arguments: Any) -> Any:
        # The error goes as the square of the step, so a step of half the digits gives all of them.
        step = mp.ldexp(abs(arguments[index]) or 1, -mp.mp.prec // 2 - 10)
        with mp.extraprec(mp.mp.prec // 2 + GUARD_BITS):
            above, below = (
                function(*arguments[:index], arguments[index] + move, *arguments[index + 1 :])
                for move in (step, -step)
            )
            return mp.log(above / below) / (2 * step)

    return derivative


def _quantile(law: "DistributionLaw", support: MpFunction, *, truncated: bool) -> MpFunction:
    """Return the quantile function. If `truncated`, its second argument is the truncation point."""

    def quantile(level: Any, *arguments: Any) -> Any:
        cut, symbols = (arguments[0], arguments[1:]) if truncated else (-mp.inf, arguments)
        lower, upper = map(real, support(*symbols))
        if level == 0:
            return mp.mpf(max(lower, real(cut)))
        if not 0 < real(level) < 1:
            return mp.mpf(upper) if level == 1 else mp.nan
        with mp.extraprec(GUARD_BITS):
            below = level + (1 - level) * law.cdf.value(cut, *symbols)
            above = (1 - level) * law.sf.value(cut, *symbols)
            side, probability = (-1, below) if real(below) < real(above) else (1, above)
            return _solve_in_support(law, symbols, (lower, upper), probability, side)

    return quantile


def _solve_in_support(
    law: "DistributionLaw", symbols: Any, support: tuple[Any, Any], probability: Any, side: int
) -> Any:
    """Return the loss with `probability` below it (side -1) or above it (side 1).

    The equation is solved on the real line, which exp or the logistic function maps to the support.
    """
    lower, upper = support
    tail = law.cdf if side < 0 else law.sf

    def loss(z: Any) -> Any:
        return lower + (mp.exp(z) if mp.isinf(upper) else (upper - lower) / (1 + mp.exp(-z)))

    def density(z: Any) -> Any:
        slope = mp.exp(z) if mp.isinf(upper) else (upper - lower) / (2 + 2 * mp.cosh(z))
        return law.pdf.value(loss(z), *symbols) * slope

    return loss(solve_tail(lambda z: tail.value(loss(z), *symbols), density, probability, side))
