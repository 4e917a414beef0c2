"""Completes a model's typed formulas: its density, cdf, survival function and quantile function.

A model is typed with as few as one of these. The density is found by differentiation, a tail by
integration in closed form, and the quantile function by inverting a tail. Where there are several
candidates the shortest is kept, and where there is none the formula is None. These are the formulas
that `symloss show` prints under a quantity.
"""

from functools import cache, cached_property
from itertools import pairwise

import mpmath as mp
import sympy as sp

from symloss.derive import symbols as sym
from symloss.derive.closed_forms.domain import UNIT_INTERVAL, Domain, Point, Range, value_at
from symloss.derive.closed_forms.integrals import INCOMPLETE, Axis, closed_integral
from symloss.derive.closed_forms.simplification import tidy
from symloss.derive.closed_forms.sizes import size
from symloss.derive.reading.model import ModelError
from symloss.derive.reading.pieces import by_branch
from symloss.derive.tools.inversion import invert
from symloss.derive.tools.normal import NormalCdf, NormalPdf

# The ranges of the proportions a and b, and of the probability levels p and s.
LEVEL_RANGES = {
    sym.a: (sp.S.Zero, sp.S.Half),
    sym.b: (sp.S.Zero, 1 - sym.a),
    sym.p: UNIT_INTERVAL,
    sym.s: UNIT_INTERVAL,
}
# Formulas use these names for other things, so a parameter of such a name gains an underscore.
RESERVED = {*"cdefhquvDFGIPSUW", "pi", "phi", "psi", "zeta", "Gamma", "Phi", "Sigma", "kappa"}
RESERVED |= {f"{stem}_{i}" for stem in (*"gmnLMRUW", "mean", "below", "above") for i in range(9)}
RESERVED |= {"J", "centre", "y_a", "y_b", "q_a", "q_b", "measure", "inf"}

# The total probability, and a typed tail's slope over the density, may be this far from 1.
LAW_TOLERANCE = 1e-6
# A quantile formula, put into the cdf at 40 digits, must give its level back to within this.
QUANTILE_TOLERANCE = 1e-25


class ExplicitLaw:
    """The formulas of the law of `x` on `support`.

    `typed` holds those that were given, under the keys "cdf", "survival" and "pdf". `domain` holds
    the ranges of the parameters and of the probability levels.
    """

    def __init__(
        self, name: str, x: sp.Symbol, support: Range, typed: dict[str, sp.Expr], domain: Domain
    ) -> None:
        self.name = name
        self.x = x
        self.support = support
        self.typed = typed
        self.domain = domain
        self._domain_with_x = domain.having({x: support})

    @cached_property
    def pdf(self) -> sp.Expr:
        if "pdf" in self.typed:
            return self.typed["pdf"]
        kind, formula = next(iter(self.typed.items()))
        slope = formula.diff(self.x).replace(NormalPdf, NormalPdf.plain)
        return self._simplified(slope if kind == "cdf" else -slope)

    @cached_property
    def cdf(self) -> sp.Expr | None:
        return self._tail("cdf", "survival", (self.support[0], self._variable_end))

    @cached_property
    def sf(self) -> sp.Expr | None:
        return self._tail("survival", "cdf", (self._variable_end, self.support[1]))

    @cached_property
    def quantile(self) -> sp.Expr | None:
        """The quantile function, in the level s."""
        tails = [(self.cdf, sym.s), (self.sf, 1 - sym.s)]
        equations = [(tail, level) for tail, level in tails if tail is not None]
        # x stands twice in a tail such as x / (1 + x), but only once in its reciprocal.
        equations += [(sp.expand(1 / tail), 1 / level) for tail, level in equations]
        roots = (invert(tail, self.x, level) for tail, level in equations)
        candidates = [tidy(root, self.domain) for root in roots if root is not None]
        return min(filter(self._is_quantile, candidates), key=size, default=None)

    @cached_property
    def kinks(self) -> list[sp.Expr]:
        """The points at which the density changes from one formula to another."""
        conditions = (relation for relation in self.pdf.atoms(sp.Rel) if relation.has(self.x))
        roots = {invert(relation.lhs - relation.rhs, self.x, sp.S.Zero) for relation in conditions}
        return list(sp.ordered(roots - {None}))

    def pieces(self, formula: sp.Expr) -> list[tuple[sp.Expr, Range]]:
        """Split a formula in x at the kinks. Return each smooth branch with its range.

        If the order of the kinks may depend on the parameters, the formula is returned whole.
        """
        point = self.domain.points(formula)[0]
        kinks = sorted(self.kinks, key=lambda kink: float(kink.xreplace(point)))
        spans = list(pairwise([self.support[0], *kinks, self.support[1]]))
        if not kinks or not all(self.domain.proves(high - low) for low, high in spans):
            return [(formula, self.support)]
        return [(self._branch(formula, span, point), span) for span in spans]

    def _branch(self, formula: sp.Expr, span: Range, point: Point) -> sp.Expr:
        """Decide each condition in `formula` as it holds inside `span`, at this trial point."""
        low, high = span
        inside = next(x for x in ((low + high) / 2, low + 1, high - 1) if x.is_finite)
        values = point | {self.x: inside.xreplace(point)}
        decided = {relation: relation.xreplace(values) for relation in formula.atoms(sp.Rel)}
        return formula.xreplace(decided)

    @cache  # noqa: B019 (a law is kept for good)
    def log_derivative(self, role: str, symbol: sp.Symbol) -> sp.Expr | None:
        """Return the derivative of the log of the "pdf" or the "sf", if it has a closed form."""
        formula = getattr(self, role)
        if formula is None:
            return None
        slope = by_branch(
            formula, lambda branch: sp.expand_log(sp.log(branch), force=True).diff(symbol)
        )
        return None if slope.has(sp.meijerg, sp.Derivative) else self._simplified(slope)

    def require_a_law(self) -> None:
        """Raise ModelError unless the density integrates to 1 and the typed formulas agree.

        This is a quick check at two trial points, so that no formula is derived from a function
        that is not a law. Generating a module checks a model far more thoroughly.
        """
        total = sp.Integral(self.pdf, (self.x, *self.support))
        slopes = {"cdf": self.pdf, "survival": -self.pdf}
        for point in self._domain_with_x.points()[:2]:
            where = ", ".join(f"{name} = {float(point[name]):.4g}" for name in self.domain.symbols)
            if not self.kinks and _differs_from_1(total, point, digits=15):
                raise ModelError(f"the density of {self.name} does not sum to 1, at {where}")
            for kind in slopes.keys() & self.typed.keys():
                if _differs_from_1(self.typed[kind].diff(self.x) / slopes[kind], point, digits=60):
                    raise ModelError(f"the formulas of {self.name} disagree, at {where}")

    def _simplified(self, formula: sp.Expr) -> sp.Expr:
        return tidy(cases_first(formula), self._domain_with_x)

    @cached_property
    def _variable_end(self) -> sp.Symbol:
        """Stands for x as a limit of an integral over x."""
        return sp.Dummy("end", **self.x.assumptions0)

    def _tail(self, kind: str, complement: str, ends: Range) -> sp.Expr | None:
        """Return the best formula of a tail: as typed, 1 less the other tail, or an integral."""
        typed = []
        if kind in self.typed:
            typed.append(self.typed[kind])
        if complement in self.typed:
            typed.append(by_branch(self.typed[complement], lambda branch: 1 - branch))
        candidates = [self._simplified(formula) for formula in typed]
        axis = Axis(self.x, self.support, self.pdf)
        if integral := closed_integral(self.pdf, ends, axis, self.domain):
            in_x = integral.value.xreplace({self._variable_end: self.x})
            candidates.append(self._simplified(in_x))
        return min(
            candidates, key=lambda tail: (_is_slow_complement(tail), size(tail)), default=None
        )

    def _is_quantile(self, root: sp.Expr) -> bool:
        tail, level = (self.sf, 1 - sym.s) if self.cdf is None else (self.cdf, sym.s)
        error = sp.sympify(tail).xreplace({self.x: root}) - level
        with mp.workdps(40):
            points = self.domain.points(root)[:4]
            return all(abs(value_at(error, point)) < QUANTILE_TOLERANCE for point in points)


def cases_first(formula: sp.Expr) -> sp.Expr:
    """Fold all cases into one outermost Piecewise, except for those inside an integral."""
    placeholders = {integral: sp.Dummy() for integral in formula.atoms(sp.Integral)}
    folded = sp.piecewise_fold(formula.xreplace(placeholders))
    return folded.xreplace({name: integral for integral, name in placeholders.items()})


def in_normal_terms(formula: sp.Expr) -> sp.Expr:
    """Write erf and erfc with the standard normal cdf."""
    formula = formula.replace(sp.erfc, lambda v: 2 * NormalCdf(-sp.sqrt(2) * v))
    return formula.replace(sp.erf, lambda v: 2 * NormalCdf(sp.sqrt(2) * v) - 1)


def _differs_from_1(formula: sp.Expr, point: Point, digits: int) -> bool:
    """Return whether the value is known to differ from 1. One that has no value does not."""
    with mp.workdps(digits):
        return abs(value_at(formula, point) - 1) > LAW_TOLERANCE


def _is_slow_complement(tail: sp.Expr) -> bool:
    """Return whether a tail is a constant less a special function, as 1 - Phi(x) is.

    Far out, such a difference needs more digits of that slow function than can be had.
    """
    return tail.as_coeff_Add()[0] != 0 and tail.has(NormalCdf, *INCOMPLETE)
