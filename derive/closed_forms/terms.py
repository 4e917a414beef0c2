"""Expands an integrand in y > 0 into standard terms, whose integrals are known.

A standard term is a coefficient, which is free of y, times a `Shape`:

    y^power  v^v_power  exp(-rate y - inverse_rate / y - curvature log(y)^2)
        log(y)^logs  log(v)^v_logs,        where v = 1 + sign y.

This covers the integrands of the beta and gamma functions, and of the normal and inverse Gaussian
laws. `sign` is -1 where y stays below 1, and otherwise 1. A sum of terms is a dict from each shape
to its coefficient. An integrand that is no such sum raises `NoClosedForm`.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import reduce
from typing import NamedTuple

import sympy as sp

y = sp.Dummy("y", positive=True)
ZERO, ONE = sp.S.Zero, sp.S.One
# Beyond these limits a closed form would be too long to be of use.
MOST_TERMS = 200
HIGHEST_DEGREE = 12


class NoClosedForm(Exception):
    """The method that is being tried gives no closed form. Another may."""


class Shape(NamedTuple):
    """The exponents of a standard term. The module's docstring has the formula."""

    power: sp.Expr = ZERO
    v_power: sp.Expr = ZERO
    rate: sp.Expr = ZERO
    inverse_rate: sp.Expr = ZERO
    curvature: sp.Expr = ZERO
    logs: sp.Expr = ZERO
    v_logs: sp.Expr = ZERO

    def times(self, factor: "Shape | None" = None, **exponents: sp.Expr | int) -> "Shape":
        """Multiply by another shape, or by the one with these exponents."""
        pairs = zip(self, factor or Shape(**exponents), strict=True)
        return Shape(*(sp.expand(first + second) if second else first for first, second in pairs))

    def has_only(self, *fields: str) -> bool:
        """Return whether every exponent but these is 0."""
        return not any(value for field, value in self._asdict().items() if field not in fields)

    def formula(self, sign: int) -> sp.Expr:
        v, log = 1 + sign * y, sp.log(y)
        decay = sp.exp(-self.rate * y - self.inverse_rate / y - self.curvature * log**2)
        return y**self.power * v**self.v_power * decay * log**self.logs * sp.log(v) ** self.v_logs


Terms = dict[Shape, sp.Expr]

# What each field adds to the log of a shape, as a shape and a sign: `rate` adds -rate * y.
_LOGARITHMS = {
    "power": (Shape(logs=ONE), 1),
    "v_power": (Shape(v_logs=ONE), 1),
    "rate": (Shape(power=ONE), -1),
    "inverse_rate": (Shape(power=-ONE), -1),
    "curvature": (Shape(logs=sp.S(2)), -1),
}


def terms_of(formula: sp.Expr, sign: int) -> Terms:
    """Expand a formula in y into standard terms."""
    if not formula.has(y):
        return collected([(Shape(), formula)])
    if formula == y:
        return {Shape(power=ONE): ONE}
    if formula.is_Add:
        return collected(pair for part in formula.args for pair in terms_of(part, sign).items())
    if formula.is_Mul:
        return reduce(product, (_condensed(terms_of(part, sign), sign) for part in formula.args))
    if isinstance(formula, sp.log):
        return _logarithm(terms_of(formula.args[0], sign), sign)
    if not isinstance(formula, sp.Pow | sp.exp):
        raise NoClosedForm
    base, exponent = formula.as_base_exp()
    if exponent.has(y):
        return _exponential(terms_of(exponent * sp.log(base), sign))
    terms = _condensed(terms_of(base, sign), sign)
    if exponent.is_Integer and 0 < exponent <= HIGHEST_DEGREE:
        return reduce(product, [terms] * exponent)
    shape, coefficient = _only_term(terms)
    raised = Shape(*(sp.expand(value * exponent) for value in shape))
    return {raised: sp.expand_power_base(coefficient**exponent)}


def collected(pairs: Iterable[tuple[Shape, sp.Expr]]) -> Terms:
    """Add up the coefficients of equal shapes, and drop the terms that cancel."""
    coefficients = defaultdict(list)
    for shape, coefficient in pairs:
        coefficients[shape].append(coefficient)
    if len(coefficients) > MOST_TERMS:
        raise NoClosedForm
    totals = {shape: sp.Add(*parts) for shape, parts in coefficients.items()}
    return {shape: total for shape, total in totals.items() if not _vanishes(total)}


def product(first: Terms, second: Terms) -> Terms:
    """Multiply out two sums of terms."""
    return collected(
        (left.times(right), left_coefficient * right_coefficient)
        for left, left_coefficient in first.items()
        for right, right_coefficient in second.items()
    )


def _vanishes(total: sp.Expr) -> bool:
    return total == 0 or (total.is_Add and sp.expand_mul(total) == 0)


def _only_term(terms: Terms) -> tuple[Shape, sp.Expr]:
    if len(terms) != 1:
        raise NoClosedForm
    return next(iter(terms.items()))


def _condensed(terms: Terms, sign: int) -> Terms:
    """Return a sum as one term if it equals one, as 1 - 1 / (1 + y) = y / (1 + y) does.

    The shapes may differ only by whole powers of y and v. Their common factor is taken out, which
    leaves a polynomial in y. The sum is one term if that polynomial is c y^i v^j.
    """
    if len(terms) < 2:
        return terms
    first = next(iter(terms))
    ratios = [Shape(*(x - base for x, base in zip(shape, first, strict=True))) for shape in terms]
    if not all(map(_is_small_whole_power, ratios)):
        return terms
    lowest_power = min(ratio.power for ratio in ratios)
    lowest_v_power = min(ratio.v_power for ratio in ratios)
    polynomial: dict[int, sp.Expr] = defaultdict(lambda: ZERO)
    for ratio, coefficient in zip(ratios, terms.values(), strict=True):
        for degree, binomial in enumerate(_binomials(ratio.v_power - lowest_v_power, sign)):
            polynomial[ratio.power - lowest_power + degree] += binomial * coefficient
    degrees = [degree for degree, total in polynomial.items() if not _vanishes(total)]
    if not degrees:
        return {}
    i, j = min(degrees), max(degrees) - min(degrees)
    for degree, binomial in enumerate(_binomials(j, sign)):
        if not _vanishes(polynomial[i + degree] - binomial * polynomial[i]):
            return terms
    return {first.times(power=lowest_power + i, v_power=lowest_v_power + j): polynomial[i]}


def _is_small_whole_power(shape: Shape) -> bool:
    return shape.has_only("power", "v_power") and all(
        exponent.is_Integer and abs(exponent) <= HIGHEST_DEGREE for exponent in shape
    )


def _binomials(exponent: int, sign: int) -> list[sp.Expr]:
    """Return the coefficients of (1 + sign y)^exponent, from the constant up."""
    return [sp.binomial(exponent, degree) * sign**degree for degree in range(exponent + 1)]


def _logarithm(terms: Terms, sign: int) -> Terms:
    """Return the log of a sum, which must be a single term without logs."""
    shape, coefficient = _only_term(_condensed(terms, sign))
    if shape.logs or shape.v_logs:
        raise NoClosedForm
    parts = [(Shape(), sp.expand_log(sp.log(coefficient)))]
    for field, (term, factor) in _LOGARITHMS.items():
        parts.append((term, factor * getattr(shape, field)))
    return collected(parts)


def _exponential(terms: Terms) -> Terms:
    """Return exp of a sum, which must be the log of a single term."""
    rest = dict(terms)
    constant = rest.pop(Shape(), ZERO)
    exponents = {}
    for field, (term, factor) in _LOGARITHMS.items():
        exponents[field] = sp.expand(factor * rest.pop(term, ZERO))
    if rest:
        raise NoClosedForm
    return {Shape(**exponents): sp.exp(constant)}
