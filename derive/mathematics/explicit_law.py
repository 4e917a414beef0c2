"""A model's law as explicit formulas, as far as it has them."""

from functools import cache, cached_property
from itertools import pairwise

import mpmath as mp
import sympy as sp

from symloss.derive import symbols as sym
from symloss.derive.closed_forms.domain import Domain, Range, value_at
from symloss.derive.closed_forms.integrals import INCOMPLETE, Axis, closed_integral
from symloss.derive.closed_forms.simplification import tidy
from symloss.derive.closed_forms.sizes import size
from symloss.derive.mathematics.analysis import analyse
from symloss.derive.reading.model import Distribution, Family, ModelError
from symloss.derive.reading.pieces import as_cases, as_piecewise, by_branch
from symloss.derive.tools.decimals import sealed
from symloss.derive.tools.inversion import invert
from symloss.derive.tools.lock import exclusive
from symloss.derive.tools.normal import NormalCdf, NormalPdf

LEVELS = {sym.a: (sp.S.Zero, sp.S.Half), sym.b: (sp.S.Zero, 1 - sym.a)}
LEVELS |= dict.fromkeys((sym.p, sym.s), (sp.S.Zero, sp.S.One))
# Formulas use these names for other things, so a parameter of such a name gains an underscore.
RESERVED = {*"cdefhquvDFGIPSUW", "pi", "phi", "psi", "zeta", "Gamma", "Phi", "Sigma", "kappa"}
RESERVED |= {f"{stem}_{i}" for stem in (*"gmnLMRUW", "mean", "below", "above") for i in range(9)}
RESERVED |= {"J", "centre", "y_a", "y_b"}


class ExplicitLaw:
    """The law of `x`. A formula that was neither typed nor found in closed form is None."""

    def __init__(
        self, name: str, x: sp.Symbol, support: Range, typed: dict[str, sp.Expr], domain: Domain
    ) -> None:
        self.name, self.x, self.support, self.typed = name, x, support, typed
        # Of the parameters and the levels, and with x besides.
        self.domain, self._inside = domain, domain.having({x: support})

    @property
    def axis(self) -> Axis:
        return Axis(self.x, self.support, self.pdf)

    @cached_property
    def pdf(self) -> sp.Expr:
        if "pdf" in self.typed:
            return self.typed["pdf"]
        kind, formula = next(iter(self.typed.items()))
        slope = formula.diff(self.x).replace(NormalPdf, NormalPdf.plain)
        return self.tidied(slope if kind == "cdf" else -slope)

    @cached_property
    def cdf(self) -> sp.Expr | None:
        return self._tail("cdf", "survival", (self.support[0], self._end))

    @cached_property
    def sf(self) -> sp.Expr | None:
        return self._tail("survival", "cdf", (self._end, self.support[1]))

    @cached_property
    def quantile(self) -> sp.Expr | None:
        """In the level s."""
        tails = [(self.cdf, sym.s), (self.sf, 1 - sym.s)]
        equations = [(tail, level) for tail, level in tails if tail is not None]
        equations += [(sp.expand(1 / tail), 1 / level) for tail, level in equations]
        roots = (invert(tail, self.x, level) for tail, level in equations)
        found = [tidy(root, self.domain) for root in roots if root is not None]
        return min(filter(self._is_quantile, found), key=size, default=None)

    @cached_property
    def kinks(self) -> list[sp.Expr]:
        changes = (one.lhs - one.rhs for one in self.pdf.atoms(sp.Rel) if one.has(self.x))
        roots = {invert(change, self.x, sp.S.Zero) for change in changes}
        return list(sp.ordered(roots - {None}))

    def pieces(self, formula: sp.Expr) -> list[tuple[sp.Expr, Range]]:
        """The smooth formula that it follows between each two kinks, if their order is fixed."""
        point = self.domain.points(formula)[0]
        inner = sorted(self.kinks, key=lambda kink: float(kink.xreplace(point)))
        spans = list(pairwise([self.support[0], *inner, self.support[1]]))
        if not all(self.domain.proves(high - low) for low, high in spans):
            return [(formula, self.support)]

        def between(low: sp.Expr, high: sp.Expr) -> sp.Expr:
            inside = next(one for one in ((low + high) / 2, low + 1, high - 1) if one.is_finite)
            at = point | {self.x: inside.xreplace(point)}
            return formula.xreplace({one: one.xreplace(at) for one in formula.atoms(sp.Rel)})

        return [(between(*span) if inner else formula, span) for span in spans]

    @cache  # noqa: B019 (a law is kept for good)
    def slope(self, kind: str, symbol: sp.Symbol) -> sp.Expr | None:
        """The derivative of the log of the "pdf" or the "sf"."""
        if (formula := getattr(self, kind)) is None:
            return None
        slope = by_branch(formula, lambda one: sp.expand_log(sp.log(one), force=True).diff(symbol))
        return None if slope.has(sp.meijerg, sp.Derivative) else self.tidied(slope)

    def tidied(self, formula: sp.Expr) -> sp.Expr:
        return tidy(cases_first(formula), self._inside)

    def require_a_law(self) -> None:
        """Generating a module tries a model far more, but no formula may come from a non-law."""
        total = sp.Integral(self.pdf, (self.x, *self.support))
        slopes = {"cdf": self.pdf, "survival": -self.pdf}
        with mp.workdps(15):
            for point in self._inside.points()[:2]:
                place = ", ".join(f"{one} = {float(point[one]):.4g}" for one in self.domain.symbols)
                if not self.kinks and abs(value_at(total, point) - 1) > 1e-6:
                    raise ModelError(f"the density of {self.name} does not sum to 1, at {place}")
                for kind in slopes.keys() & self.typed.keys():
                    ratio = self.typed[kind].diff(self.x) / slopes[kind]
                    with mp.workdps(60):
                        if abs(value_at(ratio, point) - 1) > 1e-6:
                            raise ModelError(f"the formulas of {self.name} disagree, at {place}")

    @cached_property
    def _end(self) -> sp.Symbol:
        return sp.Dummy("end", **self.x.assumptions0)

    def _tail(self, own: str, other: str, ends: Range) -> sp.Expr | None:
        typed = [self.typed[own]] if own in self.typed else []
        if other in self.typed:
            typed.append(by_branch(self.typed[other], lambda one: 1 - one))
        options = [self.tidied(one) for one in typed]
        if found := closed_integral(self.pdf, ends, self.axis, self.domain):
            options.append(self.tidied(found.value.xreplace({self._end: self.x})))
        # Far out, 1 less a slow function would need more digits than can be had.
        return min(options, key=lambda one: (_is_a_complement(one), size(one)), default=None)

    def _is_quantile(self, root: sp.Expr) -> bool:
        tail, level = (self.sf, 1 - sym.s) if self.cdf is None else (self.cdf, sym.s)
        miss = sp.sympify(tail).xreplace({self.x: root}) - level
        with mp.workdps(40):
            return all(abs(value_at(miss, at)) < 1e-25 for at in self.domain.points(root)[:4])


@exclusive
@cache
def explicit_law_of(family: Family | Distribution) -> ExplicitLaw:
    if isinstance(family, Family):
        pieces = analyse(family).pieces
        typed = {"cdf": _in_normal_terms(as_piecewise(pieces, lambda piece: piece.cdf))}
        ranges = {sym.theta: (-sp.oo, sp.oo), sym.sigma: (sp.S.Zero, sp.oo), **LEVELS}
        return ExplicitLaw(
            family.name, sym.z, (-sp.oo, sp.oo), typed, Domain(tuple(ranges.items()))
        )
    own = own_symbols(family)
    typed = {
        kind: _in_normal_terms(_with_cases(formula, family.w).xreplace(own))
        for kind, formula in family.formulas.items()
    }
    ranges = {own[symbol]: ends for symbol, ends in family.bounds.items()} | LEVELS
    lower, upper = (end.xreplace(own) for end in family.support)
    law = ExplicitLaw(family.name, family.w, (lower, upper), typed, Domain(tuple(ranges.items())))
    law.require_a_law()
    return law


def own_symbols(family: Distribution) -> dict[sp.Symbol, sp.Symbol]:
    """For each parameter and then each known constant, its symbol in formulas."""
    return {
        one: sp.Symbol(f"{one}_", **one.assumptions0) if one.name in RESERVED else one
        for one in (*family.parameters, *family.known)
    }


def cases_first(formula: sp.Expr) -> sp.Expr:
    """One Piecewise around the formula. SymPy would also pull cases out of an integral."""
    shields = {one: sp.Dummy() for one in formula.atoms(sp.Integral)}
    folded = sp.piecewise_fold(formula.xreplace(shields))
    return folded.xreplace({name: one for one, name in shields.items()})


def _is_a_complement(tail: sp.Expr) -> bool:
    return tail.as_coeff_Add()[0] != 0 and tail.has(NormalCdf, *INCOMPLETE)


def _with_cases(formula: sp.Expr, x: sp.Symbol) -> sp.Expr:
    return by_branch(sp.piecewise_fold(as_cases(formula, x)), sealed)


def _in_normal_terms(formula: sp.Expr) -> sp.Expr:
    formula = formula.replace(sp.erfc, lambda v: 2 * NormalCdf(-sp.sqrt(2) * v))
    return formula.replace(sp.erf, lambda v: 2 * NormalCdf(sp.sqrt(2) * v) - 1)
