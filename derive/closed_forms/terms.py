"""An integrand in y > 0 as a sum of terms whose integrals are beta, gamma or normal ones.

`side` is -1 where y stays below 1, and otherwise 1.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import reduce
from typing import NamedTuple

import sympy as sp

y = sp.Dummy("y", positive=True)
ZERO, MOST_TERMS, HIGHEST_DEGREE = sp.S.Zero, 200, 12


class NoClosedForm(Exception):
    """This way leads to none."""


class Shape(NamedTuple):
    """y^power v^other exp(-rate y - inverse_rate / y - curvature log(y)^2) log(y)^logs
    log(v)^other_logs, where v = 1 + side y."""

    power: sp.Expr = ZERO
    other: sp.Expr = ZERO
    rate: sp.Expr = ZERO
    inverse_rate: sp.Expr = ZERO
    curvature: sp.Expr = ZERO
    logs: sp.Expr = ZERO
    other_logs: sp.Expr = ZERO

    def times(self, factor: "Shape | None" = None, **exponents: sp.Expr | int) -> "Shape":
        added = factor or Shape(**exponents)
        return Shape(
            *(sp.expand(x + more) if more else x for x, more in zip(self, added, strict=True))
        )

    def has_only(self, *fields: str) -> bool:
        return not any(value for field, value in self._asdict().items() if field not in fields)

    def formula(self, side: int) -> sp.Expr:
        v, log = 1 + side * y, sp.log(y)
        decay = sp.exp(-self.rate * y - self.inverse_rate / y - self.curvature * log**2)
        return y**self.power * v**self.other * decay * log**self.logs * sp.log(v) ** self.other_logs


Terms = dict[Shape, sp.Expr]

# The log of a shape without logs is a sum of these, one for each field that is an exponent.
_LOGARITHMS = {
    "power": (Shape(logs=sp.S.One), 1),
    "other": (Shape(other_logs=sp.S.One), 1),
    "rate": (Shape(power=sp.S.One), -1),
    "inverse_rate": (Shape(power=-sp.S.One), -1),
    "curvature": (Shape(logs=sp.S(2)), -1),
}


def terms_of(formula: sp.Expr, side: int) -> Terms:
    if not formula.has(y):
        return added([(Shape(), formula)])
    if formula == y:
        return {Shape(power=sp.S.One): sp.S.One}
    if formula.is_Add:
        return added(pair for part in formula.args for pair in terms_of(part, side).items())
    if formula.is_Mul:
        return reduce(product, (_fewest(terms_of(part, side), side) for part in formula.args))
    if isinstance(formula, sp.log):
        return _logarithm(terms_of(formula.args[0], side), side)
    if not isinstance(formula, sp.Pow | sp.exp):
        raise NoClosedForm
    base, exponent = formula.as_base_exp()
    if exponent.has(y):
        return _exponential(terms_of(exponent * sp.log(base), side))
    terms = _fewest(terms_of(base, side), side)
    if exponent.is_Integer and 0 < exponent <= HIGHEST_DEGREE:
        return reduce(product, [terms] * exponent)
    shape, coefficient = _single(terms)
    scaled = Shape(*(sp.expand(value * exponent) for value in shape))
    return {scaled: sp.expand_power_base(coefficient**exponent)}


def added(pairs: Iterable[tuple[Shape, sp.Expr]]) -> Terms:
    sums = defaultdict(list)
    for shape, coefficient in pairs:
        sums[shape].append(coefficient)
    if len(sums) > MOST_TERMS:
        raise NoClosedForm
    totals = {shape: sp.Add(*parts) for shape, parts in sums.items()}
    return {shape: total for shape, total in totals.items() if not _vanishes(total)}


def product(first: Terms, second: Terms) -> Terms:
    return added(
        (one.times(other), c * d) for one, c in first.items() for other, d in second.items()
    )


def _vanishes(total: sp.Expr) -> bool:
    return total == 0 or (total.is_Add and sp.expand_mul(total) == 0)


def _single(terms: Terms) -> tuple[Shape, sp.Expr]:
    if len(terms) != 1:
        raise NoClosedForm
    return next(iter(terms.items()))


def _fewest(terms: Terms, side: int) -> Terms:
    """A sum that is one term in disguise, as 1 - 1 / (1 + y) is, as that term."""
    if len(terms) < 2:
        return terms
    first = next(iter(terms))
    gaps = [Shape(*(x - base for x, base in zip(shape, first, strict=True))) for shape in terms]
    if not all(gap.has_only("power", "other") for gap in gaps) or not all(
        x.is_Integer and abs(x) <= HIGHEST_DEGREE for gap in gaps for x in gap
    ):
        return terms
    power, other = min(gap.power for gap in gaps), min(gap.other for gap in gaps)
    polynomial: dict[int, sp.Expr] = defaultdict(lambda: ZERO)
    for gap, coefficient in zip(gaps, terms.values(), strict=True):
        for j in range(gap.other - other + 1):
            share = sp.binomial(gap.other - other, j) * side**j
            polynomial[gap.power - power + j] += share * coefficient
    degrees = [degree for degree, total in polynomial.items() if not _vanishes(total)]
    if not degrees:
        return {}
    low, span = min(degrees), max(degrees) - min(degrees)
    for j in range(span + 1):
        if not _vanishes(polynomial[low + j] - sp.binomial(span, j) * side**j * polynomial[low]):
            return terms
    return {first.times(power=power + low, other=other + span): polynomial[low]}


def _logarithm(terms: Terms, side: int) -> Terms:
    shape, coefficient = _single(_fewest(terms, side))
    if shape.logs or shape.other_logs:
        raise NoClosedForm
    parts = [(own, sign * getattr(shape, field)) for field, (own, sign) in _LOGARITHMS.items()]
    return added([(Shape(), sp.expand_log(sp.log(coefficient))), *parts])


def _exponential(terms: Terms) -> Terms:
    rest = dict(terms)
    constant = rest.pop(Shape(), ZERO)
    fields = {
        name: sp.expand(sign * rest.pop(own, ZERO)) for name, (own, sign) in _LOGARITHMS.items()
    }
    if rest:
        raise NoClosedForm
    return {Shape(**fields): sp.exp(constant)}
