"""Changes of variable that turn a density into beta, gamma or normal terms.

They are read off the density itself: whatever it takes a power or an exponential of, which is the
cdf, the survival function or a simple function of one of them.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from symloss.derive.closed_forms.domain import Domain, Range
from symloss.derive.closed_forms.terms import NoClosedForm, Terms, terms_of, y
from symloss.derive.tools.inversion import invert

MOST_SUBSTITUTIONS = 6


class Substitution(NamedTuple):
    """y as a formula in x, x as one in y, and y at the two ends of the support."""

    x: sp.Symbol
    forward: sp.Expr
    backward: sp.Expr
    ends: Range
    side: int

    def terms(self, integrand: sp.Expr) -> Terms:
        changed = integrand.xreplace({self.x: self.backward})
        return terms_of(sp.Mul(changed, self.backward.diff(y), evaluate=False), self.side)


@lru_cache(100)
def substitutions(
    density: sp.Expr, x: sp.Symbol, support: Range, domain: Domain
) -> list[Substitution]:
    """Those under which the density is simplest, best first."""
    found: dict[Substitution, int] = {}
    for forward in dict.fromkeys(_variables(density, x)):
        lower, upper = (_end(forward, x, end) for end in support)
        backward = invert(forward, x, y)
        if backward is None or lower == upper or not all(map(_is_end, (lower, upper))):
            continue
        is_share = all(end == 1 or domain.proves(1 - end) for end in (lower, upper))
        for side in [-1, 1] if is_share else [1]:
            one = Substitution(x, forward, backward, (lower, upper), side)
            try:
                terms = one.terms(density)
            except NoClosedForm:
                continue
            if not any(shape.inverse_rate and not shape.rate for shape in terms):
                complete = {lower, upper} == {0, 1 if side < 0 else sp.oo}
                found[one] = 10 * len(terms) - 5 * complete + sp.count_ops(forward)
    return sorted(found, key=found.__getitem__)[:MOST_SUBSTITUTIONS]


def _variables(density: sp.Expr, x: sp.Symbol) -> Iterator[sp.Expr]:
    for part in (x, *sp.postorder_traversal(density)):
        if not (isinstance(part, sp.Expr) and part.has(x)):
            continue
        variable = part
        if part.is_Add:
            constant, rest = part.as_independent(x, as_Add=True)
            constant, rest = (
                part.args if constant == 0 and len(part.args) == 2 else (constant, rest)
            )
            variable = rest / constant if constant != 0 else rest
            yield from (1 + variable, 1 / (1 + variable))
        yield from (variable, -variable, 1 / variable, sp.exp(part), sp.exp(-part))


def _end(formula: sp.Expr, x: sp.Symbol, end: sp.Expr) -> sp.Expr:
    """Its limit at an end, by the arithmetic of infinities. A positive formula has no -inf."""
    value = formula.xreplace({x: end})
    if value.has(sp.zoo, sp.nan) and end.is_finite:
        # log(0) and 1 / 0 have no sign, so come from infinity instead.
        far = sp.Dummy(positive=True)
        near = sp.expand_log(sp.expand_power_base(formula.xreplace({x: end + 1 / far})))
        value = near.xreplace({far: sp.oo})
    return value


def _is_end(value: sp.Expr) -> bool:
    return value in (0, sp.oo) or bool(value.is_positive)
