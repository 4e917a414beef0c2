"""The law of a Family as SymPy functions: the cdf, density and quantiles of its standard variable.

The standard variable is Z = (log(W - w0) - theta) / sigma for a loss W with the shift w0, so these
functions have no parameters. Their derivatives follow from psi = f' / f, where f is the density,
and their values come from the family's `Analysis`. binding.py describes the interface.
"""

from functools import cache, cached_property
from typing import Any

import mpmath as mp
import sympy as sp

from symloss.derive.closed_forms.domain import POSITIVE, REAL_LINE, Domain
from symloss.derive.mathematics.analysis import Analysis, analyse
from symloss.derive.mathematics.binding import ROLES, BoundLaw, probability_between, replace_calls
from symloss.derive.mathematics.explicit_law import LEVEL_RANGES, ExplicitLaw, in_normal_terms
from symloss.derive.mathematics.law import ABSTRACT, Between, Psi, PsiSlope, make_law
from symloss.derive.mathematics.risk import Tilted, closed_tilted
from symloss.derive.reading.model import Family
from symloss.derive.reading.pieces import as_piecewise
from symloss.derive.symbols import gamma, sigma, theta, z
from symloss.derive.tools.faults import real
from symloss.derive.tools.lock import exclusive
from symloss.derive.tools.normal import NormalCdf, NormalPdf, NormalQuantile
from symloss.derive.tools.pickling import remake_by
from symloss.derive.tools.precise import MpFunction, memoized
from symloss.derive.tools.special import GUARD_BITS, Special


class FamilyLaw(BoundLaw):
    """The functions of one Family. Use `family_law`, so that there is one object for each."""

    truncation_point = gamma

    def __init__(self, family: Family) -> None:
        self.family = family
        self.analysis = analyse(family)
        self.kinks = self.analysis.kinks
        self.is_normal = self.analysis.linear_psi == -z
        functions = make_law(self._psi)
        if self.is_normal:
            functions.cdf, functions.pdf, functions.quantile = NormalCdf, NormalPdf, NormalQuantile
            functions.sf.tex, functions.sf.text = r"\bar{\Phi}", "Phi_bar"
        for role in ROLES:
            setattr(self, role, getattr(functions, role))
        values = _normal_values() if self.is_normal else _values(self.analysis)
        for role, value in values.items():
            function = getattr(self, role)
            function.law, function.family, function.role = self, family, role
            function.value = staticmethod(memoized(value))
            function.__name__ = f"{family.name}_{role}"
            remake_by(function, function_of_family, family, role)

    @cached_property
    def explicit(self) -> ExplicitLaw:
        cdf = in_normal_terms(as_piecewise(self.analysis.pieces, lambda piece: piece.cdf))
        ranges = {theta: REAL_LINE, sigma: POSITIVE, **LEVEL_RANGES}
        return ExplicitLaw(self.family.name, z, REAL_LINE, {"cdf": cdf}, Domain.of(ranges))

    def bind(self, expression: sp.Basic) -> sp.Basic:
        replacements = {getattr(ABSTRACT, role): getattr(self, role) for role in ROLES}
        replacements |= {
            Psi: self._psi,
            PsiSlope: lambda point: self.analysis.psi.diff(z).subs(z, point),
            Between: lambda lower, upper: probability_between(self, lower, upper),
            Tilted: self._tilted,
        }
        return replace_calls(expression, replacements)

    def _psi(self, point: sp.Expr) -> sp.Expr:
        return self.analysis.psi.subs(z, point)

    def _tilted(self, *arguments: sp.Expr) -> sp.Expr:
        """Return an integral of z^j exp(theta + sigma z) f(z), closed if the law is normal."""
        term, psi = Tilted(*arguments), self.analysis.linear_psi
        return self.bind(term.integral() if psi is None else closed_tilted(term, psi))


@exclusive
@cache
def family_law(family: Family) -> FamilyLaw:
    """Return the functions of `family`. Raises ModelError if it is not a usable law."""
    return FamilyLaw(family)


def function_of_family(family: Family, role: str) -> type[Special]:
    """Return one function of a family. A pickle stores the function as this call."""
    return getattr(family_law(family), role)


def _values(analysis: Analysis) -> dict[str, MpFunction]:
    """Return the mpmath version of each function, by its role."""
    cdf = _with_limits(analysis.cdf, left=0, right=1)
    sf = _with_limits(analysis.sf, left=1, right=0)
    return {
        "cdf": cdf,
        "sf": sf,
        "pdf": _with_limits(analysis.pdf, left=0, right=0),
        "quantile": lambda level: analysis.quantile(level, 1 - level),
        "delta": _truncated_quantile(cdf, sf, analysis.quantile),
    }


def _normal_values() -> dict[str, MpFunction]:
    """Return the mpmath versions of the two functions that tools/normal.py does not have."""

    def sf(point: Any) -> Any:
        return mp.ncdf(-point)

    def quantile(below: Any, above: Any) -> Any:
        if real(below) < real(above):
            return NormalQuantile.value(below)
        return -NormalQuantile.value(above)

    return {"sf": sf, "delta": _truncated_quantile(mp.ncdf, sf, quantile)}


def _with_limits(function: MpFunction, left: int, right: int) -> MpFunction:
    """Extend a function by its limits at minus and plus infinity."""

    def extended(point: Any) -> Any:
        if mp.isinf(point):
            return mp.mpf(left if real(point) < 0 else right)
        return function(point)

    return extended


def _truncated_quantile(cdf: MpFunction, sf: MpFunction, quantile: MpFunction) -> MpFunction:
    """Return Delta(level, cut). `quantile` takes the probabilities below and above its result."""

    def delta(level: Any, cut: Any) -> Any:
        if not level:
            return cut
        with mp.extraprec(GUARD_BITS):
            return quantile(level + (1 - level) * cdf(cut), (1 - level) * sf(cut))

    return delta
