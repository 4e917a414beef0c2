"""The quantities of a law, each from its definition."""

import sympy as sp

from symloss.verify.audit.meaning import values
from symloss.verify.audit.meaning.stated.laws import SymbolicLaw
from symloss.verify.audit.meaning.stated.terms import Apply, Internal, apply
from symloss.verify.audit.meaning.values import Undecidable

GENERATING = ("mgf", "pgf", "cgf", "characteristic")
OF_SAMPLE = ("likelihood", "log-likelihood", "information")
_X = Internal("outcome")


def expectation(law: SymbolicLaw, variable: sp.Symbol, outcome: sp.Expr) -> sp.Expr:
    """The chance of a plain event comes from the law's own functions."""
    if isinstance(outcome, Apply) and outcome.name in ("=", "<", "<="):
        left, right = outcome.operands
        is_left, is_right = (
            one == variable and not other.has(variable)
            for one, other in ((left, right), (right, left))
        )
        if outcome.name == "=" and not law.discrete:
            raise Undecidable("a continuous law gives no chance to one point")
        if is_left and outcome.name == "=":
            return law.function("density", right)
        if is_left and (outcome.name == "<=" or not law.discrete):
            return law.function("cdf", right)
        if is_right and outcome.name != "=" and (outcome.name == "<" or not law.discrete):
            return law.function("survival", left)
    return law.expectation(outcome, variable)


def quantity(law: SymbolicLaw, role: str, point: sp.Expr = sp.S.Zero) -> sp.Expr:
    """`point` is the argument of a function, or the order of a moment."""
    match role:
        case "mean" | "moment":
            return law.expectation(_X ** (point or 1), _X)
        case "variance" | "central moment":
            return law.expectation((_X - quantity(law, "mean")) ** (point or 2), _X)
        case "cumulant":
            own = quantity(law, "moment" if point == 1 else "central moment", point)
            return own - 3 * quantity(law, "variance") ** 2 if point == 4 else own
        case "median" | "quantile":
            return law.quantile(sp.S.Half if role == "median" else point)
        case "mgf" | "characteristic":
            return law.expectation(sp.exp(point * _X * (1 if role == "mgf" else sp.I)), _X)
        case "cgf":
            return sp.log(quantity(law, "mgf", point))
        case "pgf":
            return law.expectation(values.power(point, _X), _X)
    excess = law.expectation(apply("max", _X - point, 0), _X)
    return excess / law.function("survival", point)


def information(law: SymbolicLaw, parameter: sp.Symbol) -> sp.Expr:
    density = law.within("density", _X)
    return law.expectation((density.diff(parameter) / density) ** 2, _X)
