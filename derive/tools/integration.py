"""The mpmath value of an integral that a formula leaves unevaluated."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import mpmath as mp
import sympy as sp

# Panels double in width this many times; what is left goes to one last panel.
DOUBLINGS = 13
HALVINGS = 4


def integrate(
    integrand: Callable[[Any], Any], lower: Any, upper: Any, kinks: Sequence[sp.Expr]
) -> Any:
    """The integral; infinite if it diverges, and NaN if it does not settle.

    mpmath's error control is absolute and it can miss a peak, so each panel is rescaled, and the
    panels widen outwards from the point nearest 0 until they no longer count.
    """
    lower, upper = mp.mpf(lower), mp.mpf(upper)
    if mp.isnan(lower) or mp.isnan(upper):
        return mp.nan
    if lower >= upper:
        return -integrate(integrand, upper, lower, kinks) if lower > upper else mp.mpf(0)
    start = min(max(lower, mp.mpf(0)), upper)
    breaks = [kink._to_mpmath(mp.mp.prec) for kink in kinks]
    return _outwards(integrand, start, upper, breaks) - _outwards(integrand, start, lower, breaks)


def _outwards(integrand: Callable[[Any], Any], start: Any, end: Any, kinks: Sequence[Any]) -> Any:
    total = size = previous = before = mp.mpf(0)
    for near, far in pairwise(_ends(start, end, kinks)):
        if mp.isinf(far) and abs(previous) >= abs(before) * 0.999 and previous:
            return previous * mp.inf
        before, previous = previous, _panel(integrand, near, far, size, HALVINGS)
        total, size = total + previous, size + abs(previous)
        if mp.isnan(total) or (abs(previous) < mp.eps * size and abs(far - near) >= 1):
            break
    return total


def _panel(integrand: Callable[[Any], Any], near: Any, far: Any, size: Any, halvings: int) -> Any:
    middle = 2 * near if mp.isinf(far) else (near + far) / 2
    scale = max(abs(integrand((3 * near + middle) / 4)), abs(integrand(middle)), size) or 1
    value, error = mp.quad(lambda v: integrand(v) / scale, [near, far], error=True)
    # mpmath caps its estimate at 1, so the largest ones say nothing.
    if error < min(mp.eps**0.75 * max(1, abs(value)), 0.5):
        return value * scale
    if not halvings:
        return mp.nan
    first = _panel(integrand, near, middle, max(size, abs(value * scale)), halvings - 1)
    return first + _panel(integrand, middle, far, max(size, abs(value * scale)), halvings - 1)


def _ends(start: Any, end: Any, kinks: Sequence[Any]) -> Iterator[Any]:
    side = mp.sign(end - start)
    ladder = [start + side * (2**step - 1) for step in range(1, DOUBLINGS + 1)]
    inside = {point for point in (*ladder, *kinks) if min(start, end) < point < max(start, end)}
    yield from [start, *sorted(inside, reverse=side < 0), end] if side else []
