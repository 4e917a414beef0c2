"""The functions of a model's law, written out in its own formulas."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from symloss.derive.mathematics.binding import law_of
from symloss.derive.mathematics.distribution_binding import DistributionFunction, distribution_law
from symloss.derive.mathematics.explicit_law import explicit_law_of
from symloss.derive.symbols import s
from symloss.derive.tools.normal import NormalPdf
from symloss.derive.tools.special import Special


def is_law_function(part: sp.Basic) -> bool:
    return isinstance(part, NormalPdf) or (isinstance(part, Special) and hasattr(part, "role"))


def written_out(formula: sp.Expr, wanted: Callable[[Any], bool] = lambda _: True) -> sp.Expr:
    """With each wanted function of the law replaced by its formula, if it has one."""
    return formula.replace(lambda part: is_law_function(part) and wanted(part), _written)


def _written(part: Any) -> sp.Expr:
    if isinstance(part, NormalPdf):
        return NormalPdf.plain(*part.args)
    law, point = explicit_law_of(part.family), part.args[0]
    symbols = (
        distribution_law(part.family).symbols if isinstance(part, DistributionFunction) else ()
    )
    given = dict(zip(symbols, getattr(part, "symbols", ()), strict=True))
    if part.role in ("quantile", "delta"):
        if part.role == "delta":
            own = distribution_law(part.family) if symbols else law_of(part.family)
            point = 1 - (1 - point) * written_out(own.sf(*part.args[1:]))
        formula, given[s] = law.quantile, point
    elif part.role in ("score", "tail_score"):
        formula = law.slope("pdf" if part.role == "score" else "sf", symbols[part.index - 1])
    else:
        formula = getattr(law, part.role)
    return part if formula is None else formula.xreplace({law.x: point} | given)
