"""Integrals, series, limits and roots that have a value only if they plainly converge.

mpmath's own routines return a number for a divergent integral or series too, and a manuscript's
wrong formula could then pass. Each routine here raises `EvaluationFailed` in that case.

- An integral uses double exponential (tanh-sinh) quadrature, and halves its step until two
  estimates agree.
- A series is summed until its terms are negligible. A slow one gets Levin's u-transformation.
- A limit is the common value at two points extremely close to its target.
- A root is bracketed by doubling, and then found by the Pegasus method, a regula falsi.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import pairwise
from typing import Any

from mpmath import mp

from symloss.verify.audit.errors import is_refusal

Number = Any
Function = Callable[[Number], Number]

# Two levels of the double exponential rule that agree so far leave an error of about its square.
AGREEMENT = 1e-8
# For a tail that is cut off, an extrapolation and a limit, whose errors are not squared.
STRICT_AGREEMENT = AGREEMENT**1.5
# A term below this share of the sum of all absolute values is dropped.
NEGLIGIBLE = 1e-20
# The quadrature has so many nodes to a unit of t, at its first level and at its last.
COARSEST, FINEST = 4, 64
# The node at this t lies within 1e-60 of an end.
LARGEST_T = 4.5
MOST_TERMS = 4000
# A series is summed at least so far past its start and its breakpoints.
FEWEST_TERMS = 10
# Terms that fall like k^-p: the least p that counts as convergent, with alternating signs and
# without, and the p above which plain summation is fast enough.
LEAST_DECAY_ALTERNATING, LEAST_DECAY, FAST_DECAY = 0.1, 1.1, 12
# A root is sought within about e^40 of the finite end of its range.
LARGEST_BRACKET = 40


class EvaluationFailed(Exception):
    """A term has no value at a point, or none that can be trusted."""


def integral(
    function: Function, low: Number, high: Number, breakpoints: Sequence[Number], stretch: float
) -> Number:
    """The integral from `low` to `high`, split where the function may jump or bend.

    `stretch` moves the nodes, so that a second try shares no error with the first.
    """
    if low > high:
        return -integral(function, high, low, breakpoints, stretch)
    inner = {point for point in breakpoints if low < point < high}
    if not inner and mp.isinf(low) and mp.isinf(high):
        inner = {mp.zero}
    ends = sorted({low, high} | inner)
    return mp.fsum(_trapezoidal(_transformed(function, *pair, stretch)) for pair in pairwise(ends))


@cache
def _node(t: float, stretch: float, bits: int) -> tuple[Number, Number]:
    """The point u = stretch exp(pi sinh t), which runs from 0 to infinity, and du/dt."""
    u = mp.exp(mp.pi * mp.sinh(t))
    return stretch * u, stretch * (u * mp.pi * mp.cosh(t))


def _transformed(function: Function, low: Number, high: Number, stretch: float) -> Function:
    """The integrand after a change of variable to t, which runs over the whole line."""
    bits = mp.prec
    is_bounded_below, is_bounded_above = not mp.isinf(low), not mp.isinf(high)

    def integrand(t: float) -> Number:
        u, slope = _node(t, stretch, bits)
        if not is_bounded_above:
            return slope * function(low + u)
        if not is_bounded_below:
            return slope * function(high - u)
        # x = low + (high - low) u / (1 + u)
        divisor = 1 + u
        share = (high - low) / divisor
        return slope * share / divisor * function(low + share * u)

    return integrand


def _trapezoidal(integrand: Function) -> Number:
    """The trapezoidal rule on the whole line, with the step halved until two levels agree."""
    terms, size = _coarsest_terms(integrand)
    significant = [t for t, term in terms.items() if abs(term) >= NEGLIGIBLE * size]
    start = max(min(significant) - 1 / COARSEST, min(terms))
    end = min(max(significant) + 1 / COARSEST, max(terms))
    total, density = mp.fsum(terms.values()), COARSEST
    while density < FINEST:
        density *= 2
        odd_nodes = range(int(start * density) + 1, int(end * density), 2)
        midpoints = [integrand(k / density) for k in odd_nodes]
        added = mp.fsum(midpoints)
        size += mp.fsum(midpoints, absolute=True)
        if abs(added - total) <= AGREEMENT * size:
            return (total + added) / density
        total += added
    raise EvaluationFailed("an integral does not converge")


def _coarsest_terms(integrand: Function) -> tuple[dict[float, Number], Number]:
    """The integrand by t, outwards from 0 until it dies away, and the sum of its sizes."""
    terms = {0.0: integrand(0.0)}
    size = abs(terms[0.0])
    for step in (1 / COARSEST, -1 / COARSEST):
        t, negligible_in_a_row = 0.0, 0
        while negligible_in_a_row < 2 and abs(t) < LARGEST_T:
            t += step
            try:
                terms[t] = integrand(t)
            except EvaluationFailed:
                if negligible_in_a_row:  # It overflows only where it has already died away.
                    break
                raise
            size += abs(terms[t])
            is_negligible = abs(terms[t]) < NEGLIGIBLE * size
            negligible_in_a_row = negligible_in_a_row + 1 if is_negligible else 0
        if not negligible_in_a_row and abs(terms[t]) > STRICT_AGREEMENT * size:
            raise EvaluationFailed("an integral does not converge")
    return terms, size


def series(function: Function, low: Number, high: Number, breakpoints: Sequence[Number]) -> Number:
    """The sum over the whole numbers from `low` to `high`, of which either may be infinite."""
    if mp.isinf(low):
        middle = min(high, 0)
        mirrored = [-point for point in breakpoints]
        below = series(lambda k: function(-k), -middle, mp.inf, mirrored)
        return below + series(function, middle + 1, high, breakpoints)
    if not mp.isinf(high):
        return mp.fsum(map(function, indices(low, high)))
    finite = filter(mp.isfinite, breakpoints)
    fewest = max([FEWEST_TERMS, *(point - low + FEWEST_TERMS for point in finite)])
    return _infinite_series(map(function, indices(low, low + MOST_TERMS - 1)), fewest)


def _infinite_series(stream: Iterable[Number], fewest: Number) -> Number:
    terms: list[Number] = []
    size, negligible_in_a_row = mp.zero, 0
    for count, last in enumerate(stream, 1):
        terms.append(last)
        size += abs(last)
        negligible_in_a_row = negligible_in_a_row + 1 if abs(last) < NEGLIGIBLE * size else 0
        is_all_zero = not size and count > fewest + 50
        if count > fewest and (negligible_in_a_row > 5 or is_all_zero):
            return mp.fsum(terms)
        # Now and then, estimate the p of terms that fall like k^-p, as in Raabe's test.
        if count % 200 == 0 and count > fewest + 100 and last and terms[-2]:
            decay = count * mp.log(abs(terms[-2] / last))
            alternates = mp.re(last / terms[-2]) < 0
            if decay < (LEAST_DECAY_ALTERNATING if alternates else LEAST_DECAY):
                break
            if decay < FAST_DECAY and (total := _extrapolated(terms)) is not None:
                return total
    raise EvaluationFailed("a series does not converge")


def _extrapolated(terms: list[Number]) -> Number | None:
    """Levin's u-transformation, if 30 partial sums and 40 give the same value."""
    if not all(terms[4:45]):  # It divides by each term.
        return None
    sums = [mp.fsum(terms[:count]) for count in range(5, 45)]
    rough, fine = (mp.levin(variant="u").update_psum(sums[:count])[0] for count in (30, 40))
    return fine if abs(rough - fine) < STRICT_AGREEMENT * abs(fine) else None


def is_whole(number: Number) -> bool:
    """`mp.isint` alone also accepts 2 + 0j, which `int` refuses."""
    return not isinstance(number, mp.mpc) and bool(mp.isint(number))


def indices(low: Number, high: Number) -> Iterator[Number]:
    """The whole numbers from `low` to `high`, both included."""
    if not (is_whole(low) and is_whole(high) and high - low < MOST_TERMS):
        raise EvaluationFailed("the ends of a sum are not small whole numbers")
    return map(mp.mpf, range(int(low), int(high) + 1))


def limit(function: Function, point: Number, side: Number) -> Number:
    """The limit at `point`: from the right if `side` is 1, and from the left if it is -1.

    If it is 0, each side on which the function has values must give the same limit.
    """
    if mp.isinf(point):
        side = mp.sign(point)
    signs = [side] if side else [1, -1]
    found = []
    with mp.workprec(5 * mp.prec):  # So near the point, terms cancel in many digits.
        for sign in signs:
            large = [sign * mp.mpf(10) ** digits for digits in (60, 90)]
            near = large if mp.isinf(point) else [point + 1 / number for number in large]
            with suppress(EvaluationFailed):
                found += [function(x) for x in near]
    if found and max(map(abs, found)) < STRICT_AGREEMENT:
        return mp.zero
    if not found or max(abs(value - found[1]) for value in found) > STRICT_AGREEMENT * abs(
        found[1]
    ):
        raise EvaluationFailed("a limit does not settle")
    return +found[1]  # The plus sign rounds it to the caller's precision.


def root(increasing: Function, low: Number, high: Number) -> Number:
    """The point between `low` and `high` at which an increasing function is 0."""

    def point(t: Number) -> Number:
        """Maps the whole line onto the range."""
        if mp.isinf(low):
            return mp.sinh(t) if mp.isinf(high) else high - mp.exp(-t)
        return low + (mp.exp(t) if mp.isinf(high) else (high - low) / (1 + mp.exp(-t)))

    def value(t: Number) -> Number:
        return increasing(point(t))

    left, right = mp.mpf(-1), mp.one
    while value(left) > 0 and left > -LARGEST_BRACKET:
        left, right = 2 * left, left
    while value(right) < 0 and right < LARGEST_BRACKET:
        left, right = right, 2 * right
    try:
        t = mp.findroot(value, (left, right), solver="pegasus", tol=1e-26, maxsteps=60)
    except ValueError as error:
        if not is_refusal(error):
            raise
        raise EvaluationFailed("a quantile is not found") from None
    return point(t)
