"""The moments, quantiles and generating functions of a `SymbolicLaw`, each from its definition.

A *term* is a SymPy expression whose functions, integrals and sums stay unevaluated
(`meaning/stated/terms.py`).

Each is a term with an unevaluated integral or sum: the mgf at t is E[exp(t X)], for example. A
manuscript's closed form is compared with that.
"""

import sympy as sp

from symloss.verify.audit.meaning import values
from symloss.verify.audit.meaning.stated.laws import SymbolicLaw
from symloss.verify.audit.meaning.stated.terms import Apply, Internal, apply
from symloss.verify.audit.meaning.values import Undecidable

GENERATING = ("mgf", "pgf", "cgf", "characteristic")
OF_SAMPLE = ("likelihood", "log-likelihood", "information")
_X = Internal("outcome")


def expectation(law: SymbolicLaw, variable: sp.Symbol, outcome: sp.Expr) -> sp.Expr:
    """E[outcome]. The probability of an event such as X > x comes from the law's own functions."""
    if isinstance(outcome, Apply) and outcome.name in ("=", "<", "<="):
        left, right = outcome.operands
        is_on_left = left == variable and not right.has(variable)
        is_on_right = right == variable and not left.has(variable)
        if outcome.name == "=" and not law.discrete:
            raise Undecidable("a continuous law gives no chance to one point")
        if is_on_left and outcome.name == "=":
            return law.function("density", right)
        if is_on_left and (outcome.name == "<=" or not law.discrete):
            return law.function("cdf", right)
        if is_on_right and (outcome.name == "<" or not law.discrete):
            return law.function("survival", left)
    return law.expectation(outcome, variable)


def quantity(law: SymbolicLaw, role: str, point: sp.Expr = sp.S.Zero) -> sp.Expr:
    """The quantity that `role` names.

    `point` is the argument of a function, or the order of a moment or of a cumulant up to the
    fourth.
    """
    match role:
        case "mean" | "moment":
            return law.expectation(_X ** (point or 1), _X)
        case "variance" | "central moment":
            return law.expectation((_X - quantity(law, "mean")) ** (point or 2), _X)
        case "cumulant":
            moment = quantity(law, "moment" if point == 1 else "central moment", point)
            return moment - 3 * quantity(law, "variance") ** 2 if point == 4 else moment
        case "median" | "quantile":
            return law.quantile(sp.S.Half if role == "median" else point)
        case "mgf" | "characteristic":
            return law.expectation(sp.exp(point * _X * (1 if role == "mgf" else sp.I)), _X)
        case "cgf":
            return sp.log(quantity(law, "mgf", point))
        case "pgf":
            return law.expectation(values.power(point, _X), _X)
    # The mean excess.
    excess = law.expectation(apply("max", _X - point, 0), _X)
    return excess / law.function("survival", point)


def information(law: SymbolicLaw, parameter: sp.Symbol) -> sp.Expr:
    """The Fisher information of one observation: E[(d log f / d parameter)^2]."""
    density = law.within("density", _X)
    return law.expectation((density.diff(parameter) / density) ** 2, _X)
