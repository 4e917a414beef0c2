"""Replaces calls of a model's functions, such as F(z), by their formulas, such as 1 - exp(-exp(z)).

A call stays as it is if its function has no closed formula.
"""

from collections.abc import Callable
from typing import Any

import sympy as sp

from symloss.derive.mathematics.binding import is_bound_function
from symloss.derive.symbols import s
from symloss.derive.tools.normal import NormalPdf


def is_law_function(part: sp.Basic) -> bool:
    """Return whether `part` is a call of one of a model's functions, or of the normal density."""
    return isinstance(part, NormalPdf) or is_bound_function(part)


def written_out(formula: sp.Expr, wanted: Callable[[Any], bool] = lambda _: True) -> sp.Expr:
    """Replace each call of a law's function for which `wanted` is true by its formula."""
    return formula.replace(lambda part: is_law_function(part) and wanted(part), _formula_of)


def _formula_of(call: Any) -> sp.Expr:
    if isinstance(call, NormalPdf):
        return NormalPdf.plain(*call.args)
    law, explicit = call.law, call.law.explicit
    variable, point = explicit.x, call.args[0]
    if call.role in ("quantile", "delta"):
        formula, variable = explicit.quantile, s
        if call.role == "delta":  # The level in the truncated law, as a level of the whole law.
            point = 1 - (1 - point) * written_out(law.sf(*call.args[1:]))
    elif call.role in ("score", "tail_score"):
        differentiated = "pdf" if call.role == "score" else "sf"
        formula = explicit.log_derivative(differentiated, law.symbols[call.index - 1])
    else:
        formula = getattr(explicit, call.role)
    if formula is None:
        return call
    return formula.xreplace({variable: point} | law.given_symbols(call))
