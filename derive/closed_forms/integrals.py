"""Finds an integral in closed form, with the conditions under which it converges.

A change of variable (substitutions.py) turns the integrand into standard terms, which are
integrated one by one (antiderivatives.py). No result is taken on trust. It must agree with
quadrature at trial points where its conditions hold, and the integral must be seen to diverge
where they fail.

SymPy's own `integrate` is not used: it may not end, and its results are seldom short.
"""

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

# Quadrature works to this many digits, and must agree to this relative error at this many points.
DIGITS = 30
AGREEMENT = 1e-22
TRIALS = 2
# Two depths into a tail, far enough out that only its leading power counts.
FAR_DEPTHS = (60, 120)
# The largest size before simplification, and after. Past some three printed lines, the integral
# itself says more than its closed form.
LONGEST_TRIED = 1000
LONGEST_KEPT = 140
MOST_CANDIDATES = 2
# Functions that are integrals by another name. A form without them is preferred.
INCOMPLETE = (sp.betainc, sp.lowergamma, sp.uppergamma, sp.polylog, sp.Ei, sp.expint)
_HYPERBOLIC = (sp.sinh, sp.cosh, sp.tanh, sp.sech, sp.csch, sp.coth)
# The distance into a tail: the variable itself on the whole line, and otherwise on a log scale.
_DEPTH = sp.Dummy("depth", positive=True)


class Closed(NamedTuple):
    """The integral has this value if each of `positive` is positive, and otherwise diverges."""

    value: sp.Expr
    positive: tuple[sp.Expr, ...]


class Axis(NamedTuple):
    """The variable of integration, its range, and the density that suggests substitutions."""

    x: sp.Symbol
    support: Range
    density: sp.Expr


def closed_integral(integrand: sp.Expr, ends: Range, axis: Axis, domain: Domain) -> Closed | None:
    """Return the integral between `ends`, or None if no short closed form is found.

    Each end is that end of the support, or any point inside it.
    """
    constant, integrand = integrand.as_independent(axis.x, as_Add=False)
    # Inner ends are replaced by symbols, so that one result serves for all of them.
    placeholders = _inner_ends(axis.x)
    general_ends = tuple(
        end if end == support_end else placeholder
        for end, support_end, placeholder in zip(ends, axis.support, placeholders, strict=True)
    )
    found = _verified_form(integrand, general_ends, axis, domain)
    if found is None:
        return None
    value = found.value.xreplace(dict(zip(placeholders, ends, strict=True)))
    return Closed(constant * value, found.positive)


def convergence(integrand: sp.Expr, axis: Axis, domain: Domain) -> tuple[sp.Expr, ...] | None:
    """Return what must be positive for an integral to infinity to converge, or None if it can't.

    The condition is that the integrand falls exponentially in the depth into the tail. Its rate is
    found as a limit, and is kept only if it matches what is seen at the trial points. The result is
    empty if there is no condition, or none was found.
    """
    start, _ = _inner_ends(axis.x)
    integral = sp.Integral(integrand, (axis.x, start, sp.oo))
    points = domain.having({start: axis.support}).points(integral)
    diverges = [_diverges(integral, axis, point) for point in points]
    if not any(diverges):
        return ()
    decay = -sp.expand_log(sp.log(_in_depth(integrand, axis, 1, sp.oo)), force=True)
    rate = attempt(sp.limit, decay / _DEPTH, _DEPTH, sp.oo, budget=BUDGET // 3)
    if rate is None or rate.has(sp.Function, sp.Limit, sp.nan, sp.AccumBounds):
        return ()
    if rate == 0 or domain.proves(-rate):
        return None if all(diverges) else ()
    for point, is_divergent in zip(points, diverges, strict=True):
        value = value_at(rate, point)
        if not (abs(value) < MARGIN or (value < 0) == is_divergent):
            return ()
    return _strictest([rate], domain)


@lru_cache(100)
def _inner_ends(x: sp.Symbol) -> Range:
    return sp.Dummy("start", **x.assumptions0), sp.Dummy("stop", **x.assumptions0)


@lru_cache(1000)
def _verified_form(integrand: sp.Expr, ends: Range, axis: Axis, domain: Domain) -> Closed | None:
    """Return the first candidate, simplified, that is short enough and agrees with quadrature."""
    start, stop = _inner_ends(axis.x)
    with_ends = domain.having({start: axis.support, stop: (start, axis.support[1])})
    integral = sp.Integral(integrand, (axis.x, *ends))
    # SymPy knows a symbol's sign only from its declaration.
    declared = {
        symbol: sp.Symbol(symbol.name, positive=True)
        for symbol in domain.symbols
        if integrand.has(symbol) and not symbol.is_positive and domain.proves(symbol)
    }
    original = {positive: symbol for symbol, positive in declared.items()}
    for candidate in _candidates(integrand.xreplace(declared), ends, axis, domain):
        value = candidate.value.xreplace(original)
        positive = tuple(condition.xreplace(original) for condition in candidate.positive)
        if size(value) > LONGEST_TRIED:
            return None
        found = Closed(tidy(value, with_ends.within(positive)), positive)
        if size(found.value) > LONGEST_KEPT:
            return None
        if _agrees_with_quadrature(found, integral, axis, with_ends):
            return found
    return None


def _candidates(integrand: sp.Expr, ends: Range, axis: Axis, domain: Domain) -> list[Closed]:
    """Return unverified closed forms, best first."""
    found = []
    for closed in _by_each_substitution(integrand, ends, axis, domain):
        found.append(closed)
        if ends == axis.support and not closed.value.has(*INCOMPLETE):
            break
    if found or not axis.density.is_Add:
        return sorted(found, key=_cost)[:MOST_CANDIDATES]
    return _for_a_mixture(integrand, ends, axis, domain)


def _for_a_mixture(integrand: sp.Expr, ends: Range, axis: Axis, domain: Domain) -> list[Closed]:
    """Integrate a sum term by term, each under a substitution of its own."""
    terms = sp.Add.make_args(sp.expand_mul(integrand))
    if len(terms) < 2:
        return []
    parts = []
    for term in terms:
        options = _by_each_substitution(term, ends, axis._replace(density=term), domain)
        if (best := min(options, key=_cost, default=None)) is None:
            return []
        parts.append(best)
    positive = _strictest([condition for part in parts for condition in part.positive], domain)
    return [Closed(sp.Add(*(part.value for part in parts)), positive)]


def _by_each_substitution(
    integrand: sp.Expr, ends: Range, axis: Axis, domain: Domain
) -> Iterator[Closed]:
    integrand, density = _in_exponentials(integrand), _in_exponentials(axis.density)
    for substitution in substitutions(density, axis.x, axis.support, domain):
        with suppress(NoClosedForm):
            yield _by_substitution(integrand, ends, substitution, axis.support, domain)


def _in_exponentials(formula: sp.Expr) -> sp.Expr:
    return sealed(formula.rewrite(*_HYPERBOLIC, sp.exp))


def _cost(found: Closed) -> tuple[bool, float]:
    return found.value.has(*INCOMPLETE), size(found.value)


def _by_substitution(
    integrand: sp.Expr, ends: Range, substitution: Substitution, support: Range, domain: Domain
) -> Closed:
    start, stop = (
        y_at_end if end == support_end else substitution.forward.xreplace({substitution.x: end})
        for end, support_end, y_at_end in zip(ends, support, substitution.ends, strict=True)
    )
    terms, sign = substitution.terms(integrand), substitution.sign
    conditions: list[sp.Expr] = []
    for shape in terms:
        conditions += antiderivatives.must_be_positive(shape, sign, (start, stop))
    positive = _strictest(conditions, domain)
    parts = (
        coefficient * antiderivatives.integral(shape, sign, (start, stop))
        for shape, coefficient in terms.items()
    )
    return Closed(sp.Add(*parts), positive)


def _strictest(conditions: Sequence[sp.Expr], domain: Domain) -> tuple[sp.Expr, ...]:
    """Of expressions that must be positive, keep those that may fail and follow from no other.

    Each loses its factors that are always positive. Raises NoClosedForm if one can never hold.
    """
    unproved = [need for need in dict.fromkeys(conditions) if not domain.proves(need)]
    if any(need == 0 or domain.proves(-need) for need in unproved):
        raise NoClosedForm
    kept = []
    for need in unproved:
        if not any(domain.proves(need - other) for other in unproved):
            factors = sp.Mul.make_args(sp.factor(need))
            kept.append(sp.Mul(*(factor for factor in factors if not domain.proves(factor))))
    return tuple(kept)


def _agrees_with_quadrature(
    found: Closed, integral: sp.Integral, axis: Axis, domain: Domain
) -> bool:
    """Return whether the value is right where its conditions hold, and each of them is needed."""
    points = domain.within(found.positive).points(integral)
    if not points:
        return False
    is_over_the_support = integral.limits[0][1:] == axis.support
    with mp.workdps(DIGITS):
        for point in points[:TRIALS]:
            truth = value_at(integral, point)
            with mp.workdps(2 * DIGITS):
                value = value_at(found.value, point)
            # Over the whole support, terms of ordinary size may cancel to 0.
            is_zero = is_over_the_support and abs(value) < AGREEMENT**2
            if not abs(value - truth) <= AGREEMENT * (1 if is_zero else abs(truth)):
                return False
        for condition in found.positive:
            violating = domain.within([-condition]).points(integral)
            if violating and not _diverges(integral, axis, violating[0]):
                return False
    return True


def _in_depth(integrand: sp.Expr, axis: Axis, side: int, end: sp.Expr) -> sp.Expr:
    """Change the variable to the depth into the tail at `end`, on the left (-1) or right (1)."""
    if axis.support[0].is_infinite:
        x = side * _DEPTH
    elif end.is_infinite:
        x = sp.exp(_DEPTH)
    else:
        x = end - side * sp.exp(-_DEPTH)
    return integrand.xreplace({axis.x: x}) * x.diff(_DEPTH)


def _diverges(integral: sp.Integral, axis: Axis, point: Point) -> bool:
    """Return whether the integrand fails to halve between FAR_DEPTHS in a tail that it covers."""
    for side, end, support_end in zip((-1, 1), integral.limits[0][1:], axis.support, strict=True):
        if end != support_end:
            continue
        integrand = _in_depth(integral.function, axis, side, end)
        # Enough digits to tell end - exp(-depth) from the end.
        with mp.workdps(3 * FAR_DEPTHS[-1]):
            near, far = (
                abs(value_at(integrand, point | {_DEPTH: sp.S(depth)})) for depth in FAR_DEPTHS
            )
        if far > near / 2:
            return True
    return False
