"""An integral in closed form, with the conditions for it to exist. Quadrature must bear it out."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import mpmath as mp
import sympy as sp

from symloss.derive.closed_forms import antiderivatives
from symloss.derive.closed_forms.domain import MARGIN, Domain, Point, Range, value_at
from symloss.derive.closed_forms.simplification import tidy
from symloss.derive.closed_forms.sizes import size
from symloss.derive.closed_forms.substitutions import Substitution, substitutions
from symloss.derive.closed_forms.terms import NoClosedForm
from symloss.derive.tools.decimals import sealed
from symloss.derive.tools.step_budget import BUDGET, attempt

DIGITS, AGREEMENT, TRIALS = 30, 1e-22, 2
# Distances along the axis, far enough out that only the leading power of a tail counts.
FAR = (60, 120)
_REACH = sp.Dummy("reach", positive=True)
# Sizes, before and after tidying. Past some three printed lines, the integral says more.
LONGEST_TRIED, LONGEST = 1000, 140
INCOMPLETE = (sp.betainc, sp.lowergamma, sp.uppergamma, sp.polylog, sp.Ei, sp.expint)
_HYPERBOLIC = (sp.sinh, sp.cosh, sp.tanh, sp.sech, sp.csch, sp.coth)


class Closed(NamedTuple):
    """The integral has this value if each of `positive` is positive, and otherwise diverges."""

    value: sp.Expr
    positive: tuple[sp.Expr, ...]


class Axis(NamedTuple):
    """A variable with its range, and the density whose form suggests substitutions."""

    x: sp.Symbol
    support: Range
    density: sp.Expr


def closed_integral(integrand: sp.Expr, ends: Range, axis: Axis, domain: Domain) -> Closed | None:
    """The integral between two ends of the support, or between any points inside it."""
    constant, own = integrand.as_independent(axis.x, as_Add=False)
    points = _points(axis.x)
    general = tuple(
        edge if end == edge else point
        for end, edge, point in zip(ends, axis.support, points, strict=True)
    )
    if (found := _closed(own, general, axis, domain)) is None:
        return None
    value = found.value.xreplace(dict(zip(points, ends, strict=True)))
    return Closed(constant * value, found.positive)


def convergence(integrand: sp.Expr, axis: Axis, domain: Domain) -> tuple[sp.Expr, ...] | None:
    """What must be positive for an integral to infinity to exist, as far as that is found.

    It is the rate at which the integrand falls on the log scale of a loss. None if it never does.
    """
    integral = sp.Integral(integrand, (axis.x, _points(axis.x)[0], sp.oo))
    points = domain.having({_points(axis.x)[0]: axis.support}).points(integral)
    diverges = [_diverges(integral, axis, point) for point in points]
    if not any(diverges):
        return ()
    depth = -sp.expand_log(sp.log(_along_the_axis(integrand, axis, 1, sp.oo)), force=True)
    rate = attempt(sp.limit, depth / _REACH, _REACH, sp.oo, budget=BUDGET // 3)
    if rate is None or rate.has(sp.Function, sp.Limit, sp.nan, sp.AccumBounds):
        return ()
    if rate == 0 or domain.proves(-rate):
        return None if all(diverges) else ()
    pairs = zip((value_at(rate, point) for point in points), diverges, strict=True)
    agree = all(abs(one) < MARGIN or (one < 0) == seen for one, seen in pairs)
    return _strictest([rate], domain) if agree else ()


@lru_cache(100)
def _points(x: sp.Symbol) -> Range:
    return sp.Dummy("start", **x.assumptions0), sp.Dummy("stop", **x.assumptions0)


@lru_cache(1000)
def _closed(integrand: sp.Expr, ends: Range, axis: Axis, domain: Domain) -> Closed | None:
    start, stop = _points(axis.x)
    inside = domain.having({start: axis.support, stop: (start, axis.support[1])})
    # SymPy knows a symbol's sign only from its declaration.
    signed = {
        one: sp.Symbol(one.name, positive=True) for one in domain.symbols if domain.proves(one)
    }
    signed = {one: own for one, own in signed.items() if not one.is_positive and integrand.has(one)}
    back = {own: one for one, own in signed.items()}
    for value, positive in _candidates(integrand.xreplace(signed), ends, axis, domain):
        found = Closed(value.xreplace(back), tuple(one.xreplace(back) for one in positive))
        if size(found.value) > LONGEST_TRIED:
            break
        found = found._replace(value=tidy(found.value, inside.within(found.positive)))
        if size(found.value) > LONGEST:
            break
        if _is_borne_out(found, sp.Integral(integrand, (axis.x, *ends)), axis, inside):
            return found
    return None


def _candidates(integrand: sp.Expr, ends: Range, axis: Axis, domain: Domain) -> list[Closed]:
    def plain(formula: sp.Expr) -> sp.Expr:
        return sealed(formula.rewrite(*_HYPERBOLIC, sp.exp))

    def by_each(formula: sp.Expr, density: sp.Expr) -> Iterator[Closed]:
        for substitution in substitutions(plain(density), axis.x, axis.support, domain):
            with suppress(NoClosedForm):
                yield _substituted(plain(formula), ends, substitution, axis.support, domain)

    found = []
    for one in by_each(integrand, axis.density):
        found.append(one)
        if ends == axis.support and not one.value.has(*INCOMPLETE):
            break
    found.sort(key=_cost)
    parts = sp.Add.make_args(sp.expand_mul(integrand))
    if found or not axis.density.is_Add or len(parts) < 2:
        return found[:2]
    # Each part of a mixture has its own variable.
    options = [list(by_each(part, part)) for part in parts]
    if not all(options):
        return []
    each = [min(one, key=_cost) for one in options]
    positive = _strictest([need for one in each for need in one.positive], domain)
    return [Closed(sp.Add(*(one.value for one in each)), positive)]


def _cost(found: Closed) -> tuple[bool, float]:
    return found.value.has(*INCOMPLETE), size(found.value)


def _substituted(
    integrand: sp.Expr, ends: Range, substitution: Substitution, support: Range, domain: Domain
) -> Closed:
    x, forward, _, edges, side = substitution
    start, stop = (
        edge if end == own else forward.xreplace({x: end})
        for end, own, edge in zip(ends, support, edges, strict=True)
    )
    terms = substitution.terms(integrand)
    needs = [
        one
        for shape in terms
        for one in antiderivatives.must_be_positive(shape, side, (start, stop))
    ]
    positive = _strictest(needs, domain)
    parts = (c * antiderivatives.integral(shape, side, (start, stop)) for shape, c in terms.items())
    return Closed(sp.Add(*parts), positive)


def _strictest(needs: Sequence[sp.Expr], domain: Domain) -> tuple[sp.Expr, ...]:
    """Those that may fail and follow from no other, without their positive factors."""
    open_needs = [one for one in dict.fromkeys(needs) if not domain.proves(one)]
    if any(one == 0 or domain.proves(-one) for one in open_needs):
        raise NoClosedForm
    strictest = [one for one in open_needs if not any(domain.proves(one - x) for x in open_needs)]
    return tuple(
        sp.Mul(*(part for part in sp.Mul.make_args(sp.factor(one)) if not domain.proves(part)))
        for one in strictest
    )


def _is_borne_out(found: Closed, integral: sp.Integral, axis: Axis, domain: Domain) -> bool:
    """It agrees with quadrature where it should exist, and the integral diverges elsewhere."""
    points = domain.within(found.positive).points(integral)
    with mp.workdps(DIGITS):
        for point in points[:TRIALS]:
            truth = value_at(integral, point)
            with mp.workdps(2 * DIGITS):
                value = value_at(found.value, point)
            # Over the whole law, terms of ordinary size may cancel to 0.
            is_zero = integral.limits[0][1:] == axis.support and abs(value) < AGREEMENT**2
            if not abs(value - truth) <= AGREEMENT * (1 if is_zero else abs(truth)):
                return False
        broken = (domain.within([-one]).points(integral)[:1] for one in found.positive)
        return bool(points) and all(_diverges(integral, axis, x) for one in broken for x in one)


def _along_the_axis(integrand: sp.Expr, axis: Axis, side: int, end: sp.Expr) -> sp.Expr:
    """The integrand in a variable that reaches one end of the support only at infinity."""
    if axis.support[0].is_infinite:
        place = side * _REACH
    else:
        place = sp.exp(_REACH) if end.is_infinite else end - side * sp.exp(-_REACH)
    return integrand.xreplace({axis.x: place}) * place.diff(_REACH)


def _diverges(integral: sp.Integral, axis: Axis, point: Point) -> bool:
    for side, end, edge in zip((-1, 1), integral.limits[0][1:], axis.support, strict=True):
        if end != edge:
            continue
        weight = _along_the_axis(integral.function, axis, side, end)
        with mp.workdps(3 * FAR[-1]):
            near, far = (abs(value_at(weight, point | {_REACH: sp.S(one)})) for one in FAR)
        if far > near / 2:
            return True
    return False
