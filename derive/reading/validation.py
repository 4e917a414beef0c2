"""Checks that a Family is a law on the whole line, with a positive and continuous density.

The checks are numerical, in mpmath. The cdf and the density must not jump at a kink. Then each tail
is followed outward from 0 on a grid of points: the tail probability must stay in (0, 1], fall, and
tend to 0. A survival or quantile function that was also given must match the cdf. Any failure
raises ModelError, with a message that says where it is and what to do.

A "side" is -1 for the left tail and 1 for the right.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import mpmath as mp
import sympy as sp
from sympy.core.function import AppliedUndef

from symloss.derive.reading.model import Family, ModelError
from symloss.derive.reading.pieces import (
    HYPERBOLIC,
    LARGEST_GAP,
    Piece,
    as_piecewise,
    one_sided_limit,
)
from symloss.derive.symbols import p, z
from symloss.derive.tools.faults import is_program_fault
from symloss.derive.tools.precise import (
    MOST_BITS,
    MpFunction,
    UnresolvedError,
    converged_value,
    in_mpmath,
)
from symloss.derive.tools.special import Special

# A tail is followed until its log-probability is below DEEPEST, or to |z| = FARTHEST.
DEEPEST = -800
FIRST_DISTANCE = 1 / 64
FARTHEST = 1e75
# At FARTHEST, a tail that has not fallen below this does not tend to 0.
VANISHED = 1e-6
# Nor does a tail that ends up falling more slowly than |z| to the minus this power.
SLOWEST_POWER = 1 / 1000
# If it falls more slowly than this power, the cdf has levelled off and is followed no further.
PLATEAU = 1e-300
ROUNDING_HINT = " (write constants exactly, such as sp.pi for 3.14159)"
SUPPORT_HINT = (
    ". A Family is the law of the standardised log-loss, on the whole line. For a law of the loss "
    "itself, or one whose support ends, use Distribution(name, w, cdf=..., parameters=[...], "
    "support=...)"
)
# Beyond its grid, a tail is sampled as far as this, first at this precision.
FARTHEST_SAMPLE = 1e9
SAMPLE_BITS = 256
# There, an exponential of more than this is not computed.
LARGEST_EXPONENT = 2000
TRIAL_PROBABILITIES = ("1e-6", "0.01", "0.2", "0.45", "0.55", "0.8", "0.99", "0.999999")


def validate(family: Family, pieces: Sequence[Piece]) -> list[float]:
    """Raise ModelError unless `family` is a usable law. Return the grid on which it was checked."""
    _check_formulas(family, pieces)
    try:
        return _check_values(family, pieces)
    except ModelError:
        raise
    except Exception as error:
        # SymPy and mpmath may fail in any way on a typed formula, and that is the model's problem.
        if is_program_fault(error):
            raise
        raise ModelError(f"the formulas of {family.name} cannot be evaluated: {error}") from error


def _check_formulas(family: Family, pieces: Sequence[Piece]) -> None:
    """Refuse what can be seen without computing a value."""
    name = family.name
    if not family.cdf.has(z):
        raise ModelError(f"{name} is not a cdf: it does not depend on its variable")
    for piece in pieces:
        if piece.cdf.has(sp.nan, sp.zoo):
            raise ModelError(
                f"{name} is not a cdf: it has no value at x = {piece.inside}{SUPPORT_HINT}"
            )
        if unknown := piece.pdf.atoms(AppliedUndef, sp.Derivative) | piece.cdf.atoms(sp.Integral):
            raise ModelError(f"the cdf of {name} must be explicit, but has {min(unknown, key=str)}")
        if piece.pdf == 0:
            raise ModelError(
                f"the cdf of {name} is flat around x = {piece.inside}; the density must be "
                "positive on the whole line, or the Fisher information does not exist"
                + SUPPORT_HINT
            )


def _check_values(family: Family, pieces: Sequence[Piece]) -> list[float]:
    name = family.name
    cdf = in_mpmath(as_piecewise(pieces, lambda piece: piece.tail(-1)))
    sf = in_mpmath(as_piecewise(pieces, lambda piece: piece.tail(1)))
    pdf = in_mpmath(as_piecewise(pieces, lambda piece: piece.pdf))
    _check_continuity(name, pieces)
    grid = [*reversed(_follow_tail(name, cdf, pdf, -1)), *_follow_tail(name, sf, pdf, 1)]
    _check_rising(name, cdf, grid)
    _check_beyond_grid(name, pieces, grid[0], -1)
    _check_beyond_grid(name, pieces, grid[-1], 1)
    if family.survival is not None:
        _check_survival(name, in_mpmath(family.survival), sf, grid)
    if family.quantile is not None:
        _check_quantile(name, in_mpmath(family.quantile, p), cdf)
    return grid


def _follow_tail(name: str, tail: MpFunction, pdf: MpFunction, side: int) -> list[float]:
    """Check one tail at points ever further from 0, and return those points."""
    points: list[float] = []
    distance, log_probability = FIRST_DISTANCE, mp.mpf(0)
    while log_probability > DEEPEST and distance < FARTHEST:
        point = side * distance
        probability, density = (_real_value(name, function, point) for function in (tail, pdf))
        if not 0 < probability <= 1:
            value = mp.nstr(probability if side < 0 else 1 - probability, 6)
            hint = ROUNDING_HINT + SUPPORT_HINT if abs(probability) < VANISHED else SUPPORT_HINT
            raise ModelError(f"{name} is not a cdf: it is {value} at x = {point:.6g}{hint}")
        if not density > 0:
            raise ModelError(f"{name} is not a cdf: it decreases at x = {point:.6g}{SUPPORT_HINT}")
        points.append(point)
        log_probability = mp.log(probability)
        if density * distance < PLATEAU * probability and probability < 1 - VANISHED:
            break
        # At the present hazard rate, this step lowers the log-probability by 8 and by half itself.
        step = (8 - log_probability / 2) * probability / density
        distance += float(min(_longest_step(distance), step))
    if log_probability > mp.log(VANISHED) or density * abs(point) < probability * SLOWEST_POWER:
        end = "0 at -infinity" if side < 0 else "1 at infinity"
        hint = ROUNDING_HINT if probability < VANISHED else SUPPORT_HINT
        raise ModelError(
            f"{name} is not a cdf: it does not tend to {end}; it is still "
            f"{mp.nstr(probability, 3)} away at x = {point:.6g}{hint}"
        )
    return points


def _longest_step(distance: float) -> float:
    """Return a step that is short in the body of a law, yet crosses a heavy tail quickly."""
    if distance < 100:
        return distance / 4 + 1 / 16
    return distance * (3 if distance < 1e6 else 1e4) + 1 / 16


def _real_value(name: str, function: MpFunction, point: float) -> Any:
    """Return the value of a function that must be real, finite and not 0."""
    try:
        value = converged_value(function, mp.mpf(point), zero_is_cancellation=True)
    except UnresolvedError:
        raise ModelError(
            f"{name} is not a cdf with a positive density on the whole line: "
            f"it or its density vanishes at x = {point:.6g}{SUPPORT_HINT}"
        ) from None
    if not (mp.im(value) == 0 and mp.isfinite(value)):
        raise ModelError(
            f"{name} is not a cdf: it is not a real number at x = {point:.6g}{SUPPORT_HINT}"
        )
    return mp.re(value)


class _ModerateExp(Special):
    """exp, but an OverflowError where its value would be slow or could cancel beyond repair."""

    @staticmethod
    def value(power: Any) -> Any:
        if abs(power) > LARGEST_EXPONENT:
            raise OverflowError
        return mp.exp(power)


def _check_beyond_grid(name: str, pieces: Sequence[Piece], edge: float, side: int) -> None:
    """Check that a tail stays negligible beyond `edge`, the last point of its grid.

    A tail can reach 0 at a finite point, as the GEV's does, and its formula rise again past that.
    """
    formula = as_piecewise(pieces, lambda piece: piece.tail(side).rewrite(HYPERBOLIC, sp.exp))
    tail = in_mpmath(formula.replace(sp.exp, _ModerateExp))

    def is_not_negligible(point: float, bits: int) -> bool:
        try:
            with mp.workprec(bits):
                return not abs(tail(mp.mpf(point))) < VANISHED
        except (ArithmeticError, ValueError, mp.libmp.NoConvergence):
            return False

    point = edge
    while abs(point := 1.5 * point) < FARTHEST_SAMPLE:
        # The second precision rules out rounding error.
        if is_not_negligible(point, SAMPLE_BITS) and is_not_negligible(point, MOST_BITS):
            raise ModelError(
                f"the support of {name} ends: its cdf comes to {max(side, 0)} near x = {edge:.3g}, "
                f"and the formula does not stay there at x = {point:.3g}{SUPPORT_HINT}"
            )


def _check_continuity(name: str, pieces: Sequence[Piece]) -> None:
    for left, right in pairwise(pieces):
        kink = left.upper
        for what, before, after in ("cdf", left.cdf, right.cdf), ("density", left.pdf, right.pdf):
            if (
                not abs(one_sided_limit(before, kink, -1) - one_sided_limit(after, kink, 1))
                < LARGEST_GAP
            ):
                raise ModelError(f"the {what} of {name} jumps at x = {kink}; it must not")


def _check_rising(name: str, cdf: MpFunction, grid: Sequence[float]) -> None:
    values = [_real_value(name, cdf, point) for point in grid]
    for point, (before, after) in zip(grid[1:], pairwise(values), strict=True):
        if after < before:
            raise ModelError(
                f"{name} is not a cdf: it decreases before x = {point:.6g}{SUPPORT_HINT}"
            )


def _check_survival(name: str, given: MpFunction, sf: MpFunction, grid: Sequence[float]) -> None:
    for point in grid:
        if (
            not abs(converged_value(given, mp.mpf(point)) - converged_value(sf, mp.mpf(point)))
            < LARGEST_GAP
        ):
            raise ModelError(f"the survival function of {name} is not 1 - cdf at x = {point:.6g}")


def _check_quantile(name: str, quantile: MpFunction, cdf: MpFunction) -> None:
    for text in TRIAL_PROBABILITIES:
        point = converged_value(quantile, mp.mpf(text))
        if (
            mp.im(point) != 0
            or not abs(converged_value(cdf, mp.re(point)) - mp.mpf(text)) < LARGEST_GAP
        ):
            raise ModelError(f"the quantile of {name} does not invert its cdf at p = {text}")
