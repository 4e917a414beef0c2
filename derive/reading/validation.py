"""Whether a family's formulas describe a law with a positive, continuous density."""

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
from symloss.derive.tools.precise import (
    MOST_BITS,
    MpFunction,
    UnresolvedError,
    converged_value,
    in_mpmath,
)
from symloss.derive.tools.special import Special

# A tail is followed until its probability is below exp(DEEPEST), or to |z| = FARTHEST.
DEEPEST = -800
FARTHEST = 1e75
# At FARTHEST, a tail that has not fallen below this does not tend to 0.
VANISHED = 1e-6
# A density this far below its tail shows a cdf that has levelled off short of its limit.
PLATEAU = 1e-300
ROUNDING_HINT = " (write constants exactly, such as sp.pi for 3.14159)"
SUPPORT_HINT = (
    ". A Family is the law of the standardised log-loss, on the whole line. For a law of the loss "
    "itself, or one whose support ends, use Distribution(name, w, cdf=..., parameters=[...], "
    "support=...)"
)
# Past the end of a walk, a tail is looked at as far as this.
FARTHEST_LOOK = 1e9
LOOK_BITS = 256
LARGEST_POWER = 2000
TRIAL_PROBABILITIES = ("1e-6", "0.01", "0.2", "0.45", "0.55", "0.8", "0.99", "0.999999")


def validate(family: Family, pieces: Sequence[Piece]) -> list[float]:
    """Raise ModelError unless `family` is sound. Returns the points at which it was tried."""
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
    cdf = in_mpmath(as_piecewise(pieces, lambda piece: piece.tail(-1)))
    sf = in_mpmath(as_piecewise(pieces, lambda piece: piece.tail(1)))
    pdf = in_mpmath(as_piecewise(pieces, lambda piece: piece.pdf))
    try:
        _check_joints(name, pieces)
        grid = [*reversed(_walk(name, cdf, pdf, -1)), *_walk(name, sf, pdf, 1)]
        _check_rising(name, cdf, grid)
        _check_beyond(name, pieces, grid[0], -1)
        _check_beyond(name, pieces, grid[-1], 1)
        if family.survival is not None:
            _check_survival(name, in_mpmath(family.survival), sf, grid)
        if family.quantile is not None:
            _check_quantile(name, in_mpmath(family.quantile, p), cdf)
    except ModelError:
        raise
    except (ArithmeticError, NameError, TypeError, ValueError, mp.libmp.NoConvergence) as error:
        raise ModelError(f"the formulas of {name} cannot be evaluated: {error}") from error
    return grid


def _walk(name: str, tail: MpFunction, pdf: MpFunction, side: int) -> list[float]:
    """Points out into one tail, in steps that shrink where it falls fast."""
    points: list[float] = []
    position, depth = 1 / 64, mp.mpf(0)
    while depth > DEEPEST and position < FARTHEST:
        point = side * position
        probability, density = (_real(name, function, point) for function in (tail, pdf))
        if not 0 < probability <= 1:
            value = mp.nstr(probability if side < 0 else 1 - probability, 6)
            hint = ROUNDING_HINT * (abs(probability) < VANISHED) + SUPPORT_HINT
            raise ModelError(f"{name} is not a cdf: it is {value} at x = {point:.6g}{hint}")
        if not density > 0:
            raise ModelError(f"{name} is not a cdf: it decreases at x = {point:.6g}{SUPPORT_HINT}")
        points.append(point)
        depth = mp.log(probability)
        if density * position < PLATEAU * probability and probability < 1 - VANISHED:
            break
        widest = position * (0.25 if position < 100 else 3 if position < 1e6 else 1e4)
        position += float(min(widest + 1 / 16, (8 - depth / 2) * probability / density))
    if depth > mp.log(VANISHED) or density * abs(point) < probability / 1000:
        end = "0 at -infinity" if side < 0 else "1 at infinity"
        hint = ROUNDING_HINT if probability < VANISHED else SUPPORT_HINT
        raise ModelError(
            f"{name} is not a cdf: it does not tend to {end}; it is still "
            f"{mp.nstr(probability, 3)} away at x = {point:.6g}{hint}"
        )
    return points


def _real(name: str, function: MpFunction, point: float) -> Any:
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
    """exp, where its value costs little and cancels in no more bits than can be had."""

    @staticmethod
    def value(power: Any) -> Any:
        if abs(power) > LARGEST_POWER:
            raise OverflowError
        return mp.exp(power)


def _check_beyond(name: str, pieces: Sequence[Piece], edge: float, side: int) -> None:
    """A tail can vanish at a finite point, as the GEV's does, and its formula go on past that."""
    formula = as_piecewise(pieces, lambda piece: piece.tail(side).rewrite(HYPERBOLIC, sp.exp))
    tail = in_mpmath(formula.replace(sp.exp, _ModerateExp))

    def is_astray(point: float, bits: int) -> bool:
        try:
            with mp.workprec(bits):
                return not abs(tail(mp.mpf(point))) < VANISHED
        except (ArithmeticError, ValueError, mp.libmp.NoConvergence):
            return False

    point = edge
    while abs(point := 1.5 * point) < FARTHEST_LOOK:
        # The second look rules out rounding.
        if is_astray(point, LOOK_BITS) and is_astray(point, MOST_BITS):
            raise ModelError(
                f"the support of {name} ends: its cdf comes to {max(side, 0)} near x = {edge:.3g}, "
                f"and the formula does not stay there at x = {point:.3g}{SUPPORT_HINT}"
            )


def _check_joints(name: str, pieces: Sequence[Piece]) -> None:
    for left, right in pairwise(pieces):
        joint = left.upper
        for what, before, after in ("cdf", left.cdf, right.cdf), ("density", left.pdf, right.pdf):
            if (
                not abs(one_sided_limit(before, joint, -1) - one_sided_limit(after, joint, 1))
                < LARGEST_GAP
            ):
                raise ModelError(f"the {what} of {name} jumps at x = {joint}; it must not")


def _check_rising(name: str, cdf: MpFunction, grid: Sequence[float]) -> None:
    values = [_real(name, cdf, point) for point in grid]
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
