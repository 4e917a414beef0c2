"""Integrals, series, limits and roots that have a value only if they plainly converge.

mpmath's own routines give a number for a divergent integral or series too.
"""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise
from typing import Any

from mpmath import mp

from symloss.verify.audit.errors import is_refusal

Number = Any
Function = Callable[[Number], Number]

# Two levels of the double exponential rule that agree so far leave an error of about its square.
AGREEMENT = 1e-8
NEGLIGIBLE = 1e-20
FINEST = 64
# The rule's last node lies within 1e-60 of an end.
REACH = 4.5
MOST_TERMS = 4000


class EvaluationFailed(Exception):
    """A term has no value at a point, or none that can be trusted."""


def integral(
    function: Function, low: Number, high: Number, breakpoints: Sequence[Number], stretch: float
) -> Number:
    """`stretch` moves the nodes, so that a second try shares no error with the first."""
    if low > high:
        return -integral(function, high, low, breakpoints, stretch)
    inner = {one for one in breakpoints if low < one < high}
    if not inner and mp.isinf(low) and mp.isinf(high):
        inner = {mp.zero}
    ends = sorted({low, high} | inner)
    return mp.fsum(_piece(function, *pair, stretch) for pair in pairwise(ends))


@cache
def _node(place: float, bits: int) -> tuple[Number, Number]:
    """A point from 0 to infinity, and its weight."""
    odds = mp.exp(mp.pi * mp.sinh(place))
    return odds, odds * mp.pi * mp.cosh(place)


def _piece(function: Function, low: Number, high: Number, stretch: float) -> Number:
    def term(place: float) -> Number:
        odds, weight = (stretch * one for one in _node(place, mp.prec))
        if mp.isinf(low) or mp.isinf(high):
            return weight * function(low + odds if mp.isinf(high) else high - odds)
        share = (high - low) / (1 + odds)
        return weight * share / (1 + odds) * function(low + share * odds)

    terms = {0.0: term(0.0)}
    size = abs(terms[0.0])
    for direction in (0.25, -0.25):
        place, small = 0.0, 0
        while small < 2 and abs(place) < REACH:
            place += direction
            try:
                terms[place] = term(place)
            except EvaluationFailed:
                if small:
                    break
                raise
            size += abs(terms[place])
            small = small + 1 if abs(terms[place]) < NEGLIGIBLE * size else 0
        if not small and abs(terms[place]) > AGREEMENT**1.5 * size:
            raise EvaluationFailed("an integral does not converge")
    kept = [place for place, value in terms.items() if abs(value) >= NEGLIGIBLE * size]
    start, end = max(min(kept) - 0.25, min(terms)), min(max(kept) + 0.25, max(terms))
    total, steps = mp.fsum(terms.values()), 4
    while steps < FINEST:
        steps *= 2
        new = [term(k / steps) for k in range(int(start * steps) + 1, int(end * steps), 2)]
        added = mp.fsum(new)
        size += mp.fsum(new, absolute=True)
        if abs(added - total) <= AGREEMENT * size:
            return (total + added) / steps
        total += added
    raise EvaluationFailed("an integral does not converge")


def series(function: Function, low: Number, high: Number, breakpoints: Sequence[Number]) -> Number:
    if mp.isinf(low):
        start = min(high, 0)
        below = series(lambda k: function(-k), -start, mp.inf, [-one for one in breakpoints])
        return below + series(function, start + 1, high, breakpoints)
    if not mp.isinf(high):
        return mp.fsum(map(function, indices(low, high)))
    least = max([10, *(one - low + 10 for one in breakpoints if mp.isfinite(one))])
    terms: list[Number] = []
    size, small = mp.zero, 0
    for count, index in enumerate(indices(low, low + MOST_TERMS - 1), 1):
        terms.append(last := function(index))
        size += abs(last)
        small = small + 1 if abs(last) < NEGLIGIBLE * size else 0
        if count > least and (small > 5 or (not size and count > least + 50)):
            return mp.fsum(terms)
        if count % 200 == 0 and count > least + 100 and last and terms[-2]:
            power = count * mp.log(abs(terms[-2] / last))
            if power < (0.1 if mp.re(last / terms[-2]) < 0 else 1.1):
                break
            if power < 12 and (total := _extrapolated(terms)) is not None:
                return total
    raise EvaluationFailed("a series does not converge")


def _extrapolated(terms: list[Number]) -> Number | None:
    sums = [mp.fsum(terms[:count]) for count in range(5, 45)]
    if not all(terms[4:45]):
        return None
    rough, fine = (mp.levin(variant="u").update_psum(sums[:count])[0] for count in (30, 40))
    return fine if abs(rough - fine) < AGREEMENT**1.5 * abs(fine) else None


def is_whole(number: Number) -> bool:
    """`mp.isint` alone also accepts 2 + 0j, which `int` refuses."""
    return not isinstance(number, mp.mpc) and bool(mp.isint(number))


def indices(low: Number, high: Number) -> list[Number]:
    """The whole numbers from `low` to `high`, both included."""
    if not (is_whole(low) and is_whole(high) and high - low < MOST_TERMS):
        raise EvaluationFailed("the ends of a sum are not small whole numbers")
    return [mp.mpf(index) for index in range(int(low), int(high) + 1)]


def limit(function: Function, point: Number, side: Number) -> Number:
    """From the right if `side` is 1, from the left if -1, and else from where there are values."""
    found = []
    with mp.workprec(5 * mp.prec):
        for sign in [mp.sign(point)] if mp.isinf(point) else [side] if side else [1, -1]:
            far = [sign * mp.mpf(10) ** digits for digits in (60, 90)]
            try:
                found += [function(one if mp.isinf(point) else point + 1 / one) for one in far]
            except EvaluationFailed:
                continue
    if found and max(map(abs, found)) < AGREEMENT**1.5:
        return mp.zero
    if not found or any(abs(one - found[1]) > AGREEMENT**1.5 * abs(found[1]) for one in found):
        raise EvaluationFailed("a limit does not settle")
    return +found[1]


def root(rising: Function, low: Number, high: Number) -> Number:
    def point(place: Number) -> Number:
        if mp.isinf(low):
            return mp.sinh(place) if mp.isinf(high) else high - mp.exp(-place)
        return low + (mp.exp(place) if mp.isinf(high) else (high - low) / (1 + mp.exp(-place)))

    left, right = mp.mpf(-1), mp.one
    while rising(point(left)) > 0 and left > -40:
        left, right = 2 * left, left
    while rising(point(right)) < 0 and right < 40:
        left, right = right, 2 * right
    try:
        place = mp.findroot(
            lambda one: rising(point(one)), (left, right), solver="pegasus", tol=1e-26, maxsteps=60
        )
    except ValueError as error:
        if not is_refusal(error):
            raise
        raise EvaluationFailed("a quantile is not found") from None
    return point(place)
