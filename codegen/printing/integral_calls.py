"""Replacing the integrals in a formula by calls of the runtime's quadrature.

Each integrand becomes a function of its own. Integrals over the same range, within one definition,
share that function and one call, so that the law is evaluated at the nodes only once:

    integral_1, integral_2 = _integrate(_mean_integrand_1, lower, upper, sigma, theta)

Only the outermost integrals are replaced. One that is nested moves into the integrand, and is
replaced when that function is printed in its turn.
"""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import sympy as sp

from symloss.codegen.printing.common_subexpressions import Definition
from symloss.derive.mathematics.measure import DISTANCE

# As an input of a function: a distribution at given parameters, which also does the integrals.
LAW = sp.Symbol("law")


class Integrand(NamedTuple):
    """A function that must be printed before the one that integrates it."""

    name: str
    inputs: list[sp.Symbol]
    results: list[sp.Expr]
    doc: str


def replace_integrals(
    name: str, definitions: list[Definition], by_law: bool
) -> tuple[list[Definition], list[Integrand]]:
    """The definitions of the function `name` with calls in place of integrals, and the integrands.

    With `by_law`, the calls are of `law.integrate`, and otherwise of the module's `_integrate`.
    """
    replaced: list[Definition] = []
    integrands: list[Integrand] = []
    numbers = count(1)
    for target, value in _with_weight_integrals_named(definitions):
        for integrals in _outermost_integrals_by_range(value):
            integrand, call = _quadrature_call(name, len(integrands) + 1, integrals, by_law)
            integrands.append(integrand)
            if isinstance(value, sp.Tuple) and list(value) == integrals:
                value = call  # it returns just this tuple, so the integrals need no names
                break
            symbols = [sp.Symbol(f"integral_{next(numbers)}", real=True) for _ in integrals]
            replaced.append((sp.Tuple(*symbols), call))
            value = value.xreplace(dict(zip(integrals, symbols, strict=True)))
        replaced.append((target, value))
    return replaced, integrands


def _quadrature_call(
    caller: str, number: int, integrals: list[sp.Integral], by_law: bool
) -> tuple[Integrand, sp.Expr]:
    """The integrand of integrals that share their outer range, and the call that computes them."""
    variable, lower, upper = integrals[0].limits[-1]
    results = []
    for integral in integrals:
        *inner_limits, _ = integral.limits
        function = integral.function
        results.append(integral.func(function, *inner_limits) if inner_limits else function)
    given = sorted(sp.Tuple(*results).free_symbols - {variable}, key=str)

    if variable == DISTANCE:
        integrator, inputs = "_integrate_weight", [variable, *given]
    elif by_law:
        integrator, inputs = "law.integrate", [LAW, variable, *given]
    else:
        integrator, inputs = "_integrate", [variable, *given]
    name = f"{caller}_integrand_{number}"
    integrand = Integrand(name, inputs, results, f"What {caller} integrates over {variable}.")
    return integrand, sp.Function(integrator)(sp.Symbol(name), lower, upper, *given)


def _with_weight_integrals_named(definitions: list[Definition]) -> Iterator[Definition]:
    """The definitions, with each integral of a weighting's own weight moved into one of its own.

    Such an integral is over DISTANCE. It is then computed once, and not inside every integral over
    z that holds it.
    """
    names: dict[sp.Basic, sp.Basic] = {}
    for target, value in definitions:
        for integral in sp.ordered(value.atoms(sp.Integral)):
            if integral.variables == [DISTANCE] and integral not in names:
                names[integral] = sp.Symbol(f"weight_{len(names) + 1}", real=True)
                yield sp.Tuple(names[integral]), sp.Tuple(integral)
        yield target, value.xreplace(names)


def _outermost_integrals_by_range(value: sp.Basic) -> list[list[sp.Integral]]:
    """The integrals of `value` that lie inside no other, in groups that share an outer range."""
    if not value.has(sp.Integral):
        return []
    groups: dict[sp.Tuple, list[sp.Integral]] = {}
    # A tuple is walked in its own order, and anything else in SymPy's canonical order.
    walk = sp.preorder_traversal(value, keys=None if isinstance(value, sp.Tuple) else True)
    for part in walk:
        if isinstance(part, sp.Integral):
            group = groups.setdefault(part.limits[-1], [])
            if part not in group:
                group.append(part)
            walk.skip()
    return list(groups.values())
