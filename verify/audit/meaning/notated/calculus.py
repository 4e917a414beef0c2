"""Derivatives, limits and substitutions among variables that are computed from one another."""

from functools import cache, lru_cache
from typing import TYPE_CHECKING

import sympy as sp

from symloss.derive.presenting.quantity import Quantity
from symloss.derive.tools.step_budget import attempt
from symloss.verify.audit.meaning.values import (
    OutOfRange,
    Undecidable,
    Value,
    is_matrix,
    number,
    refuse_tower,
)
from symloss.verify.latex.bounds import Unreadable

if TYPE_CHECKING:
    from symloss.verify.audit.meaning.notated.scope import Scope

# Decides the case in which a one-sided limit falls: far above rounding, far below any real gap.
NUDGE = sp.Rational(1, 10**20)
LIMIT_BUDGET = 1_000_000


@cache
def bound_variable(depth: int) -> sp.Symbol:
    """One symbol for each depth, so that equal integrals are equal objects."""
    return sp.Dummy("svr"[depth % 3], real=True)


def differentiate(scope: "Scope", value: Value, by: Value) -> Value:
    """The partial derivative in a variable, or in a moment that the estimator inverts."""
    if is_matrix(value):
        return value.applyfunc(lambda entry: differentiate(scope, entry, by))
    expression, by = number(value), number(by)
    if by in scope.moments:
        order, slopes = scope.moments[by]
        if order > scope.derivation.count:
            raise OutOfRange("the parameters are functions of only as many moments")
        return sp.Add(*(differentiate(scope, expression, one) * slope for one, slope in slopes()))
    if not isinstance(by, sp.Symbol):
        raise Unreadable("a derivative is taken in something that is not a variable")
    _require_free(scope, expression, by)
    through = [one for one in scope.computed(expression) if one != by and _uses(scope, one, by)]
    chain = (
        _partial(expression, one) * differentiate(scope, scope.definition(one), by)
        for one in through
    )
    return _partial(expression, by) + sp.Add(*chain)


@lru_cache(1000)
def _partial(expression: sp.Expr, by: sp.Symbol) -> sp.Expr:
    return expression.diff(by)


def substitute(scope: "Scope", value: Value, symbol: Value, replacement: Value) -> Value:
    """`value` where a variable, also in those computed from it, is `replacement`."""
    if not isinstance(symbol, sp.Symbol):
        raise Unreadable("a value is given to something that is not a variable")
    _require_free(scope, value, symbol)
    explicit, given = _written_out(scope, value, symbol), {symbol: number(replacement)}
    # `ordered` puts inner powers first, so each is known to be small before the next is built.
    for one in sp.ordered(explicit.atoms(sp.Pow, sp.exp)):
        if one.free_symbols == {symbol}:
            refuse_tower(*(part.xreplace(given) for part in one.as_base_exp()))
    return explicit.xreplace(given)


def limit(scope: "Scope", value: Value, symbol: Value, target: Value, side: str) -> sp.Expr:
    expression, target = number(value), number(target)
    if side:
        expression = one_sided(_written_out(scope, expression, symbol), symbol, target, side)
    result = substitute(scope, expression, symbol, target)
    if result.has(sp.nan, sp.zoo, sp.AccumBounds):
        direction = side or ("+-" if target.is_finite else "+")
        explicit = _written_out(scope, expression, symbol)
        result = attempt(sp.limit, explicit, symbol, target, direction, budget=LIMIT_BUDGET)
    if result is None or result.has(sp.Limit, sp.nan, sp.zoo, sp.AccumBounds):
        raise Undecidable("the limit could not be found")
    return result


def one_sided(expression: sp.Expr, symbol: sp.Symbol, point: sp.Expr, side: str) -> sp.Expr:
    """`expression` in the case that holds just to one side of `point`."""
    inner = [one for one in expression.atoms(Quantity) if one.has(symbol)]
    expression = expression.xreplace({one: one.unevaluated() for one in inner})
    near = {symbol: point + (NUDGE if side == "+" else -NUDGE)}
    return expression.xreplace({one: one.xreplace(near) for one in expression.atoms(sp.Rel)})


def _uses(scope: "Scope", computed: sp.Symbol, symbol: sp.Symbol) -> bool:
    definition = scope.definition(computed)
    return definition.has(symbol) or any(
        _uses(scope, one, symbol) for one in scope.computed(definition)
    )


def _written_out(scope: "Scope", value: Value, symbol: sp.Symbol) -> Value:
    """`value` with each variable that depends on `symbol` written out."""
    hiding = [one for one in scope.computed(value) if one != symbol and _uses(scope, one, symbol)]
    return value.xreplace(
        {one: _written_out(scope, scope.definition(one), symbol) for one in hiding}
    )


def _require_free(scope: "Scope", value: Value, symbol: sp.Symbol) -> None:
    """Gamma cannot move while t, theta and sigma stay: which of them moves would be a guess."""
    if symbol in scope.computed(symbol):
        tied = (
            _written_out(scope, value, symbol).free_symbols & scope.definition(symbol).free_symbols
        )
        if tied:
            names = ", ".join(sorted(one.name for one in tied))
            raise Undecidable(
                f"{symbol.name} is computed from {names}, so what is held fixed is unclear"
            )
