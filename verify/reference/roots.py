"""The zero of an increasing function, by the secant method safeguarded with bisection."""

from collections.abc import Callable

from mpmath import mp

from symloss.verify.reference.precision import Real

# An argument, and the function's value there.
Sample = tuple[Real, Real]


def bracketed_root(
    function: Callable[[Real], Real], low: Sample, high: Sample, *, tolerance: Real
) -> Real:
    """A point between `low` and `high` at which |function| is at most `tolerance`.

    The function is negative at `low` and positive at `high`, and may be infinite at either.
    The search also ends when the precision allows no narrower bracket.
    """
    previous, latest = sorted([low, high], key=lambda sample: -abs(sample[1]))
    try_secant = True
    while abs(latest[1]) > tolerance:
        x = (low[0] + high[0]) / 2
        if not low[0] < x < high[0]:
            break
        if try_secant and mp.isfinite(previous[1]) and previous[1] != latest[1]:
            secant = latest[0] - latest[1] * (latest[0] - previous[0]) / (latest[1] - previous[1])
            if low[0] < secant < high[0]:
                x = secant
        new = (x, function(x))
        # A secant step that gains too little is followed by one bisection.
        try_secant = abs(new[1]) < abs(previous[1]) / 2 or not try_secant
        previous, latest = latest, new
        low, high = (new, high) if new[1] < 0 else (low, new)
    return latest[0]


def root_from(
    function: Callable[[Real], Real], start: Real, *, farthest: Real, tolerance: Real
) -> Real | None:
    """Walk from `start` in growing steps until the sign changes, and then narrow the bracket.

    Returns None if the sign has not changed by |x| = `farthest`.
    """
    near = (start, function(start))
    step = -1.0 if near[1] > 0 else 1.0
    while abs(near[0]) < farthest:
        far = (near[0] + step, function(near[0] + step))
        if near[1] * far[1] <= 0:
            return +bracketed_root(function, *sorted([near, far]), tolerance=tolerance)
        near, step = far, step * 1.3
    return None
