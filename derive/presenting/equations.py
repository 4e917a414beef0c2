"""Turns a quantity, its named steps and the functions of its law into equations to be printed.

`symloss show` and the appendix both print these. An equation has a head (what it defines), a body,
and the conditions under which it holds.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import sympy as sp

from symloss.derive import symbols as sym
from symloss.derive.closed_forms.simplification import tidy
from symloss.derive.presenting.expand_law import written_out
from symloss.derive.presenting.glossary import GammaShare
from symloss.derive.presenting.quantity import Quantity
from symloss.derive.presenting.typesetting import LINE_WIDTH, Typesetter

# The stems of the named steps, in an order in which each is defined before it is used.
STEP_ORDER = ("gamma", "xi", "z", "lambda", "rho", "m", "n", "L", "R", "M", "g", "kappa")


class Equation(NamedTuple):
    """head = body, where all the conditions hold."""

    head: sp.Basic
    body: sp.Expr
    conditions: tuple[sp.Basic, ...] = ()


def equations_of(quantity: Quantity) -> tuple[list[Equation], list[Equation]]:
    """Return the equations of a quantity (the general case first), and those of its named steps."""
    cases, given = quantity.cases(), quantity.given
    equations = []
    for case in reversed(cases):
        body = _with_common_denominator(case.result.xreplace(given))
        equations.append(Equation(quantity, body, tuple(case.conditions)))
    steps = {name: value.xreplace(given) for case in cases for name, value in case.definitions}
    return equations, [Equation(name, value) for name, value in steps.items()]


def in_order(definitions: Iterable[Equation]) -> list[Equation]:
    """Return the first definition of each named step, placed after the steps that it may use."""

    def position(equation: Equation) -> tuple[int, str]:
        name = str(equation.head)
        return STEP_ORDER.index(name.split("_")[0]), name

    first = {equation.head: equation for equation in reversed(list(definitions))}
    return sorted(first.values(), key=position)


def _with_common_denominator(formula: sp.Expr) -> sp.Expr:
    """Write x/2 + y/2 as (x + y)/2, which SymPy would multiply out."""
    if not formula.is_Add:
        return formula
    number, rest = formula.primitive()
    denominators = {term.as_coeff_Mul(rational=True)[0].q for term in formula.args}
    if number.q > 1 and denominators == {number.q}:
        return sp.Mul(number, rest, evaluate=False)
    return formula


def law_equations(derivation: Any, functions: Iterable[type]) -> list[Equation]:
    """Return the definitions of these functions of the law, and of those that they use in turn."""
    defined = {type(equation.head): equation for equation in _all_law_equations(derivation)}
    wanted = set(functions)
    for _ in defined:  # No chain of definitions is longer than this.
        bodies = sp.Tuple(*(defined[function].body for function in wanted & defined.keys()))
        wanted |= {type(call) for call in bodies.atoms(sp.Function)}
        # A quantile function without a formula is explained as the inverse of the cdf.
        if derivation.quantile in wanted and derivation.quantile not in defined:
            wanted.add(derivation.cdf)
    return [equation for function, equation in defined.items() if function in wanted]


def _all_law_equations(derivation: Any) -> Iterator[Equation]:
    law = derivation.law
    explicit, symbols, cut = law.explicit, law.symbols, law.truncation_point
    level = sym.s + (1 - sym.s) * law.cdf(cut, *symbols)
    yield Equation(law.delta(sym.s, cut, *symbols), law.quantile(level, *symbols))

    x, (lower, upper) = explicit.x, explicit.support
    cdf, sf, pdf = law.cdf(x, *symbols), law.sf(x, *symbols), law.pdf(x, *symbols)
    if law.is_normal:  # The glossary explains the normal law's other functions.
        yield Equation(sf, 1 - cdf)
        return
    v = sp.Symbol("v", **x.assumptions0)
    yield _definition(cdf, otherwise=sp.Integral(pdf.subs(x, v), (v, lower, x)))
    yield _definition(sf, otherwise=sp.Integral(pdf.subs(x, v), (v, x, upper)))
    yield Equation(pdf, explicit.pdf)
    if explicit.quantile is not None:
        yield Equation(law.quantile(sym.s, *symbols), explicit.quantile)
    for scores, function in (law.scores, pdf), (law.tail_scores, sf):
        for score, parameter in zip(scores, symbols[: derivation.count], strict=False):
            derivative = sp.Derivative(sp.log(function), parameter)
            yield _definition(score(x, *symbols), otherwise=derivative)


def _definition(call: sp.Expr, otherwise: sp.Expr) -> Equation:
    """Define a function of the law by its explicit formula, or by `otherwise` if it has none."""
    formula = written_out(call)
    return Equation(call, otherwise if formula == call else formula)


def for_print(equation: Equation, derivation: Any) -> list[Equation]:
    """Prepare an equation for LaTeX.

    The lower incomplete gamma function is written with its regularized form P, since the letter
    gamma has another use. Cases that are too wide for a line become separate equations.
    """
    body = equation.body
    if body.has(sp.lowergamma):
        body = body.replace(sp.lowergamma, lambda shape, x: sp.gamma(shape) * GammaShare(shape, x))
        body = tidy(body, derivation.domain())
    if not body.is_Piecewise or Typesetter().box(body).width <= LINE_WIDTH:
        return [equation._replace(body=body)]
    parts: list[Equation] = []
    earlier_cases_fail: list[sp.Basic] = []
    for value, condition in body.args:
        holds = sp.And.make_args(sp.to_nnf(sp.And(condition, *earlier_cases_fail)))
        parts.append(Equation(equation.head, value, (*equation.conditions, *holds)))
        earlier_cases_fail.append(sp.Not(condition))
    return parts


def rows(equation: Equation, names: Mapping[sp.Basic, str] | None = None) -> list[str]:
    """Return the equation as rows of an `align` environment, without their line ends."""
    typesetter = Typesetter(names)
    first, *others = typesetter.lines(equation.body, equation.conditions)
    head = typesetter.box(equation.head).text
    return [f"{head} &= {first}", *(rf"&\quad {line}" for line in others)]
