"""Derivatives, limits and substitutions among variables that are computed from one another.

A *notation* is the user's file that says what a paper's symbols mean. It may define
gamma = (t - theta) / sigma. Such a *computed* variable stays a plain symbol in the expressions, so
SymPy alone would find d gamma / d sigma = 0. The functions here know the definitions: they apply
the chain rule, and write a computed variable out before they substitute for something that it
depends on.

The definitions come from `scope`, the part of the notation that applies at the formula.
`scope.computed(e)` lists the computed variables in e, and `scope.definition(v)` is the formula of
v. A `Value` is a SymPy expression or matrix, and `number(value)` requires it to be a scalar.
"""

from functools import cache, lru_cache
from typing import TYPE_CHECKING

import sympy as sp

from symloss.derive.presenting.quantity import Quantity, formula_derivative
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

# A one-sided limit tests the conditions of a piecewise formula this far from its point. That is far
# more than rounding error, and far less than the distance between two real breakpoints.
NUDGE = sp.Rational(1, 10**20)
# The steps that SymPy may spend on one limit.
LIMIT_BUDGET = 1_000_000


@cache
def bound_variable(depth: int) -> sp.Symbol:
    """The variable of an integral or a sum at this depth of nesting. It prints as s, v or r.

    A depth always gets the same symbol, so that equal integrals compare equal.
    """
    return sp.Dummy("svr"[depth % 3], real=True)


def differentiate(scope: "Scope", value: Value, by: Value) -> Value:
    """The partial derivative of `value` with respect to `by`, a variable or a population moment.

    A method of moments solves for the k parameters in terms of the first k moments. A derivative
    with respect to one of these moments is that of this solution.
    """
    if is_matrix(value):
        return value.applyfunc(lambda entry: differentiate(scope, entry, by))
    expression, by = number(value), number(by)
    if by in scope.moments:
        # The parameters are functions of the moments, so the chain rule goes through them.
        # `slopes()` gives each parameter with its derivative with respect to this moment.
        order, slopes = scope.moments[by]
        if order > scope.derivation.count:  # the number of parameters
            raise OutOfRange("the parameters are functions of only as many moments")
        return sp.Add(
            *(differentiate(scope, expression, parameter) * slope for parameter, slope in slopes())
        )
    if not isinstance(by, sp.Symbol):
        raise Unreadable("a derivative is taken in something that is not a variable")
    _require_free(scope, expression, by)
    chain = [
        _partial(expression, inner) * differentiate(scope, scope.definition(inner), by)
        for inner in _dependents(scope, expression, by)
    ]
    return _partial(expression, by) + sp.Add(*chain)


@lru_cache(1000)
def _partial(expression: sp.Expr, by: sp.Symbol) -> sp.Expr:
    return formula_derivative(expression, by)


def substitute(scope: "Scope", value: Value, symbol: Value, replacement: Value) -> Value:
    """`value` with `replacement` for `symbol`, also inside the variables computed from it."""
    if not isinstance(symbol, sp.Symbol):
        raise Unreadable("a value is given to something that is not a variable")
    _require_free(scope, value, symbol)
    explicit, given = _written_out(scope, value, symbol), {symbol: number(replacement)}
    # `refuse_tower` raises for a power too large to compute, such as e^(e^30). `ordered` puts inner
    # powers first, so each is known to be small before the next is built.
    for power in sp.ordered(explicit.atoms(sp.Pow, sp.exp)):
        if power.free_symbols == {symbol}:
            refuse_tower(*(part.xreplace(given) for part in power.as_base_exp()))
    return explicit.xreplace(given)


def limit(scope: "Scope", value: Value, symbol: Value, target: Value, side: str) -> sp.Expr:
    """The limit by substitution or, if that is indeterminate, by SymPy within a step budget.

    `side` is "+", "-", or empty for both.
    """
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
    """`expression` with each condition, such as x < 1, decided just to one side of `point`."""
    # A `Quantity` is a named formula of the model. Written out, it shows the conditions in it.
    quantities = [quantity for quantity in expression.atoms(Quantity) if quantity.has(symbol)]
    expression = expression.xreplace({quantity: quantity.unevaluated() for quantity in quantities})
    near = {symbol: point + (NUDGE if side == "+" else -NUDGE)}
    return expression.xreplace({test: test.xreplace(near) for test in expression.atoms(sp.Rel)})


def _dependents(scope: "Scope", value: Value, symbol: sp.Symbol) -> list[sp.Symbol]:
    """The other variables of `value` that are computed from `symbol`, directly or not."""
    return [
        inner for inner in scope.computed(value) if inner != symbol and _uses(scope, inner, symbol)
    ]


def _uses(scope: "Scope", computed: sp.Symbol, symbol: sp.Symbol) -> bool:
    definition = scope.definition(computed)
    return definition.has(symbol) or any(
        _uses(scope, inner, symbol) for inner in scope.computed(definition)
    )


def _written_out(scope: "Scope", value: Value, symbol: sp.Symbol) -> Value:
    """`value` with each variable that depends on `symbol` replaced by its definition."""
    definitions = {
        inner: _written_out(scope, scope.definition(inner), symbol)
        for inner in _dependents(scope, value, symbol)
    }
    return value.xreplace(definitions)


def _require_free(scope: "Scope", value: Value, symbol: sp.Symbol) -> None:
    """Raise Undecidable if `symbol` is computed from other variables of `value`.

    gamma cannot move while t, theta and sigma all stay, and which of them moves would be a guess.
    """
    if symbol in scope.computed(symbol):  # that is, if it is itself a computed variable
        tied = (
            _written_out(scope, value, symbol).free_symbols & scope.definition(symbol).free_symbols
        )
        if tied:
            names = ", ".join(sorted(variable.name for variable in tied))
            raise Undecidable(
                f"{symbol.name} is computed from {names}, so what is held fixed is unclear"
            )
