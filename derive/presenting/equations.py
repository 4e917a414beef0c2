"""Quantities and the law as equations, with the definitions that they need."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import sympy as sp

from symloss.derive import symbols as sym
from symloss.derive.closed_forms.simplification import tidy
from symloss.derive.mathematics.explicit_law import explicit_law_of
from symloss.derive.presenting.expand_law import written_out
from symloss.derive.presenting.glossary import GammaShare
from symloss.derive.presenting.quantity import Quantity
from symloss.derive.presenting.typesetting import ROOM, Typesetter
from symloss.derive.tools.normal import NormalCdf

STEMS = ("gamma", "xi", "z", "lambda", "rho", "m", "n", "L", "R", "M", "g", "kappa")


class Equation(NamedTuple):
    head: sp.Basic
    body: sp.Expr
    conditions: tuple[sp.Basic, ...] = ()


def equations_of(quantity: Quantity) -> tuple[list[Equation], list[Equation]]:
    """Its general case and any special ones, and the definitions of the names in them."""
    cases, given = quantity.cases()[::-1], quantity.given
    own = [
        Equation(quantity, _over_one_number(one.result.xreplace(given)), tuple(one.conditions))
        for one in cases
    ]
    names = {name: value.xreplace(given) for one in cases[::-1] for name, value in one.definitions}
    return own, [Equation(*pair) for pair in names.items()]


def in_order(definitions: Iterable[Equation]) -> list[Equation]:
    """Each name once, after those that it may use."""
    once = {one.head: one for one in reversed(list(definitions))}
    return sorted(
        once.values(), key=lambda one: (STEMS.index(str(one.head).split("_")[0]), str(one.head))
    )


def _over_one_number(formula: sp.Expr) -> sp.Expr:
    """SymPy multiplies a number into a sum."""
    number, rest = formula.primitive() if formula.is_Add else (sp.S.One, formula)
    is_shared = all(
        term.as_coeff_Mul(rational=True)[0].q == number.q > 1 for term in sp.Add.make_args(formula)
    )
    return sp.Mul(number, rest, evaluate=False) if is_shared else formula


def law_equations(derivation: Any, kinds: Iterable[type]) -> list[Equation]:
    """The definitions of these functions of the law, and of those that the definitions use."""
    every = {type(one.head): one for one in _of_the_law(derivation)}
    wanted = set(kinds)
    for _ in every:
        bodies = sp.Tuple(*(one.body for kind, one in every.items() if kind in wanted))
        wanted |= {type(part) for part in bodies.atoms(sp.Function)}
        wanted |= {derivation.cdf} if derivation.quantile in wanted - every.keys() else set()
    return [one for kind, one in every.items() if kind in wanted]


def _of_the_law(derivation: Any) -> Iterator[Equation]:
    written, own = explicit_law_of(derivation.model.family), derivation.law_symbols.values()
    cut = derivation.symbols["deductible"] if own else sym.gamma
    level = sym.s + (1 - sym.s) * derivation.cdf(cut, *own)
    yield Equation(derivation.delta(sym.s, cut, *own), derivation.quantile(level, *own))
    x, (lower, upper) = written.x, written.support
    cdf, sf, pdf = (getattr(derivation, role)(x, *own) for role in ("cdf", "sf", "pdf"))
    if derivation.cdf is NormalCdf:
        yield Equation(sf, 1 - cdf)
        return
    v = sp.Symbol("v", **x.assumptions0)
    integrals = (sp.Integral(pdf.subs(x, v), (v, *ends)) for ends in ((lower, x), (x, upper)))
    for head, integral in zip((cdf, sf), integrals, strict=True):
        yield Equation(head, integral if (body := written_out(head)) == head else body)
    yield Equation(pdf, written.pdf)
    if written.quantile is not None:
        yield Equation(derivation.quantile(sym.s, *own), written.quantile)
    for kinds, of in (
        ((derivation.law.scores, pdf), (derivation.law.tail_scores, sf)) if own else ()
    ):
        for kind, parameter in zip(kinds, list(own)[: derivation.count], strict=False):
            body = written_out(head := kind(x, *own))
            yield Equation(head, sp.Derivative(sp.log(of), parameter) if body == head else body)


def for_print(equation: Equation, derivation: Any) -> list[Equation]:
    """With P for the lower incomplete gamma function, and cases apart if they are too wide."""

    def regularized(product: sp.Expr) -> sp.Expr:
        shares = product.replace(sp.lowergamma, lambda *at: sp.gamma(at[0]) * GammaShare(*at))
        return tidy(shares, derivation.domain())

    body = regularized(equation.body) if equation.body.has(sp.lowergamma) else equation.body
    if not body.is_Piecewise or Typesetter().box(body).width <= ROOM:
        return [equation._replace(body=body)]
    parts: list[Equation] = []
    earlier: list[sp.Basic] = []
    for value, case in body.args:
        holds = sp.And.make_args(sp.to_nnf(sp.And(case, *earlier)))
        parts.append(Equation(equation.head, value, (*equation.conditions, *holds)))
        earlier.append(sp.Not(case))
    return parts


def rows(equation: Equation, names: Mapping[sp.Basic, str] | None = None) -> list[str]:
    """The rows of an `align` environment, without their ends."""
    typesetter = Typesetter(names)
    first, *others = typesetter.lines(equation.body, equation.conditions)
    head = typesetter.box(equation.head).text
    return [f"{head} &= {first}", *(rf"&\quad {line}" for line in others)]
