"""Binding a family: the abstract law in a formula gives way to the family's own functions."""

from collections.abc import Callable
from dataclasses import fields
from functools import cache, lru_cache
from typing import Any

import mpmath as mp
import sympy as sp

from symloss.derive.mathematics.analysis import Analysis, analyse
from symloss.derive.mathematics.law import ABSTRACT, Between, Law, Psi, PsiSlope, make_law
from symloss.derive.mathematics.risk import Tilted, closed_tilted
from symloss.derive.reading.model import Family
from symloss.derive.symbols import z
from symloss.derive.tools.lock import exclusive
from symloss.derive.tools.normal import NormalCdf, NormalPdf, NormalQuantile
from symloss.derive.tools.pickling import remake_by
from symloss.derive.tools.precise import MpFunction
from symloss.derive.tools.special import GUARD_BITS, Special

REMEMBERED_VALUES = 4096


def remembered(function: MpFunction) -> MpFunction:
    """`function`, computed once for each set of arguments and working precision."""
    at_precision = lru_cache(REMEMBERED_VALUES)(lambda _, *arguments: function(*arguments))
    return lambda *arguments: at_precision(mp.mp.prec, *map(mp.mpmathify, arguments))


@exclusive
@cache
def law_of(family: Family) -> Law:
    """The family's cdf, sf, pdf, quantile and Delta, with derivatives and mpmath values."""
    analysis = analyse(family)
    law = make_law(lambda point: analysis.psi.subs(z, point))
    values = _values(analysis)
    if analysis.linear_psi == -z:
        law.cdf, law.pdf, law.quantile = NormalCdf, NormalPdf, NormalQuantile
        law.sf.tex, law.sf.text = r"\bar{\Phi}", "Phi_bar"
        values = {
            "sf": lambda point: mp.ncdf(-point),
            "delta": _delta(mp.ncdf, lambda v: mp.ncdf(-v), _normal_quantile),
        }
    for role, value in values.items():
        function = getattr(law, role)
        function.value, function.family, function.role = (
            staticmethod(remembered(value)),
            family,
            role,
        )
        function.__name__ = f"{family.name}_{role}"
        remake_by(function, _law_function, family, role)
    return law


def _law_function(family: Family, role: str) -> type[Special]:
    return getattr(law_of(family), role)


def bind(expression: sp.Basic, family: Family) -> sp.Basic:
    analysis, law = analyse(family), law_of(family)

    def tilted(*arguments: sp.Expr) -> sp.Expr:
        term, psi = Tilted(*arguments), analysis.linear_psi
        return bind(term.integral() if psi is None else closed_tilted(term, psi), family)

    def between(lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
        return law.cdf(upper) if lower == -sp.oo else law.sf(lower) - law.sf(upper)

    own: dict[type, Callable[..., sp.Expr]] = {
        Psi: lambda point: analysis.psi.subs(z, point),
        PsiSlope: lambda point: analysis.psi.diff(z).subs(z, point),
        Between: between,
        Tilted: tilted,
    }
    own |= {getattr(ABSTRACT, role.name): getattr(law, role.name) for role in fields(Law)}
    return expression.replace(
        lambda part: type(part) in own, lambda part: own[type(part)](*part.args)
    )


def _values(analysis: Analysis) -> dict[str, MpFunction]:
    def with_ends(function: MpFunction, left: int, right: int) -> MpFunction:
        return lambda v: mp.mpf(left if v < 0 else right) if mp.isinf(v) else function(v)

    cdf, sf = with_ends(analysis.cdf, 0, 1), with_ends(analysis.sf, 1, 0)
    return {
        "cdf": cdf,
        "sf": sf,
        "pdf": with_ends(analysis.pdf, 0, 0),
        "quantile": lambda p: analysis.quantile(p, 1 - p),
        "delta": _delta(cdf, sf, analysis.quantile),
    }


def _normal_quantile(below: Any, above: Any) -> Any:
    return NormalQuantile.value(below) if below < above else -NormalQuantile.value(above)


def _delta(cdf: MpFunction, sf: MpFunction, quantile: MpFunction) -> MpFunction:
    def delta(s: Any, gamma: Any) -> Any:
        with mp.extraprec(GUARD_BITS):
            return quantile(s + (1 - s) * cdf(gamma), (1 - s) * sf(gamma)) if s else gamma

    return delta
