"""Finds changes of variable, from x to y, that turn a density into the standard terms of terms.py.

The candidates for y are read off the density itself: each of its parts, with the negative, the
reciprocal and the exponential of that part. For the Weibull this finds y = (x / theta)^tau, under
which the density becomes exp(-y). A candidate is kept if it can be inverted, is positive on the
support, and expands the density.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from symloss.derive.closed_forms.domain import Domain, Range
from symloss.derive.closed_forms.terms import NoClosedForm, Terms, terms_of, y
from symloss.derive.tools.inversion import invert

MOST_SUBSTITUTIONS = 6
# Substitutions are ranked by the operations in their formula, plus a cost for each term of the
# density, less a bonus if y covers its whole range, where complete beta and gamma functions serve.
COST_OF_A_TERM = 10
WHOLE_RANGE_BONUS = 5


class Substitution(NamedTuple):
    """A change of variable from `x` to y."""

    x: sp.Symbol
    # y as a formula in x, and x as a formula in y.
    forward: sp.Expr
    backward: sp.Expr
    # y at the lower and at the upper end of the support.
    ends: Range
    # The standard terms are in y and v = 1 + sign y.
    sign: int

    def terms(self, integrand: sp.Expr) -> Terms:
        """Expand integrand(x) dx / dy into standard terms."""
        changed = integrand.xreplace({self.x: self.backward})
        return terms_of(sp.Mul(changed, _slope(self.backward), evaluate=False), self.sign)


@lru_cache(1000)
def _slope(backward: sp.Expr) -> sp.Expr:
    return backward.diff(y)


@lru_cache(100)
def substitutions(
    density: sp.Expr, x: sp.Symbol, support: Range, domain: Domain
) -> list[Substitution]:
    """Return the changes of variable under which the density is simplest, best first."""
    costs: dict[Substitution, int] = {}
    for substitution in _invertible_candidates(density, x, support, domain):
        try:
            terms = substitution.terms(density)
        except NoClosedForm:
            continue
        # A factor exp(-c / y) is integrated only beside exp(-c y). Otherwise 1 / y is the variable.
        if any(shape.inverse_rate and not shape.rate for shape in terms):
            continue
        costs[substitution] = COST_OF_A_TERM * len(terms) + sp.count_ops(substitution.forward)
        if set(substitution.ends) == {0, 1 if substitution.sign < 0 else sp.oo}:
            costs[substitution] -= WHOLE_RANGE_BONUS
    return sorted(costs, key=costs.__getitem__)[:MOST_SUBSTITUTIONS]


def _invertible_candidates(
    density: sp.Expr, x: sp.Symbol, support: Range, domain: Domain
) -> Iterator[Substitution]:
    for forward in dict.fromkeys(_candidates(density, x)):
        backward = invert(forward, x, y)
        if backward is None:
            continue
        lower, upper = (_limit(forward, x, end) for end in support)
        if lower == upper or not (_is_in_range(lower) and _is_in_range(upper)):
            continue
        if all(end == 1 or domain.proves(1 - end) for end in (lower, upper)):
            yield Substitution(x, forward, backward, (lower, upper), -1)
        yield Substitution(x, forward, backward, (lower, upper), 1)


def _candidates(density: sp.Expr, x: sp.Symbol) -> Iterator[sp.Expr]:
    """Yield formulas in x that may serve as y."""
    for part in (x, *sp.postorder_traversal(density)):
        if not (isinstance(part, sp.Expr) and part.has(x)):
            continue
        variable = part
        if part.is_Add:
            # A sum is taken as a multiple of 1 + variable.
            first, second = part.as_independent(x, as_Add=True)
            if first == 0 and len(part.args) == 2:
                first, second = part.args
            variable = second / first if first != 0 else second
            yield from (1 + variable, 1 / (1 + variable))
        yield from (variable, -variable, 1 / variable, sp.exp(part), sp.exp(-part))


def _limit(formula: sp.Expr, x: sp.Symbol, end: sp.Expr) -> sp.Expr:
    """Return the limit of `formula` at an end of the support, by the arithmetic of infinities."""
    value = formula.xreplace({x: end})
    if value.has(sp.zoo, sp.nan) and end.is_finite:
        # To SymPy, log(0) and 1 / 0 have no sign. Writing x as end + 1 / far gives them one.
        far = sp.Dummy(positive=True)
        in_far = sp.expand_log(sp.expand_power_base(formula.xreplace({x: end + 1 / far})))
        value = in_far.xreplace({far: sp.oo})
    return value


def _is_in_range(value: sp.Expr) -> bool:
    """Return whether 0 <= value <= infinity is known."""
    return value in (0, sp.oo) or bool(value.is_positive)
