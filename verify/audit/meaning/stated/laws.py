"""A law on the line or on the whole numbers, and all that follows from one of its functions."""

from dataclasses import dataclass, replace

import sympy as sp

from symloss.verify.audit.meaning import values
from symloss.verify.audit.meaning.stated.terms import Internal, Seed, apply, bind, substituted

ROLES = ("density", "cdf", "survival", "hazard", "cumulative hazard")
POINT = Internal("point")
_INNER = Internal("inner point")
# A density that cancellation leaves this far below 0 is still one.
_ROUNDING = sp.Rational(1, 10**20)
_START = sp.Rational(1, 10**9)


@dataclass(frozen=True)
class SymbolicLaw:
    """`formula`, in `POINT`, is its function of `role` from `low` to `high`. A pmf is a density.

    `at_zero` is a mass that the formula of a discrete law leaves out. `conditions` are those on
    the parameters.
    """

    role: str
    formula: sp.Expr
    low: sp.Expr = sp.S.Zero
    high: sp.Expr = sp.oo
    discrete: bool = False
    at_zero: sp.Expr = sp.S.Zero
    conditions: tuple[sp.Expr, ...] = ()

    def under(self, conditions: tuple[sp.Expr, ...]) -> "SymbolicLaw":
        return replace(self, conditions=(*self.conditions, *conditions))

    def with_values(self, given: dict[sp.Expr, sp.Expr]) -> "SymbolicLaw":
        parts = ("formula", "low", "high", "at_zero")
        return replace(self, **{one: substituted(getattr(self, one), given) for one in parts})

    def within(self, role: str, point: sp.Expr) -> sp.Expr:
        """Its function of `role` on the support."""
        if role == self.role:
            return self._stated(point)
        if role == "hazard":
            alive = self.function("survival", point - 1) if self.discrete else self._survival(point)
            return self._density(point) / alive
        if role == "cumulative hazard":
            return -sp.log(self._survival(point))
        return {"cdf": self._cdf, "survival": self._survival}.get(role, self._density)(point)

    def function(self, role: str, point: sp.Expr) -> sp.Expr:
        """Its function of `role`, on the support and off it."""
        below, above = {"cdf": (0, 1), "survival": (1, 0)}.get(role, (0, 0))
        inside = self.within(role, point)
        if self.at_zero != 0:
            at_zero = 1 - self.at_zero if role == "survival" else self.at_zero
            below = apply("cases", apply("<", point, 0), below, 1, at_zero)
        cases = [apply("<", point, self.low), below] * (self.low != -sp.oo)
        cases += [apply("<", self.high, point), above] * (self.high != sp.oo)
        return apply("cases", *cases, 1, inside) if cases else inside

    def inside(self, point: sp.Expr) -> sp.Expr:
        """The condition that `point` lies in the support."""
        less = "<=" if self.discrete else "<"
        ends = [apply(less, self.low, point)] * (self.low != -sp.oo)
        ends += [apply(less, point, self.high)] * (self.high != sp.oo)
        return apply("and", *ends, *[apply("whole", point)] * self.discrete)

    def expectation(self, outcome: sp.Expr, variable: sp.Symbol) -> sp.Expr:
        weighted = substituted(outcome, {variable: _INNER}) * self._density(_INNER)
        total = self._total(weighted, self.low, self.high)
        if self.at_zero == 0:
            return total
        return total + self.at_zero * substituted(outcome, {variable: sp.S.Zero})

    def quantile(self, level: sp.Expr) -> sp.Expr:
        if self.discrete:
            raise values.Undecidable("the quantiles of a discrete law are not computed")
        point = Internal("quantile")
        return bind("root", point, self._cdf(point) - level, self.low, self.high)

    @property
    def mass(self) -> sp.Expr:
        """The total of its density."""
        return self._total(self._density(_INNER), self.low, self.high) + self.at_zero

    @property
    def validity(self) -> sp.Expr:
        """1 if it is a law: no density is negative, their total is 1, and a cdf starts at 0."""
        if "hazard" in self.role:
            # Its total is 1 by construction, and would take an integral of integrals.
            point = self.low + 1 if self.high == sp.oo else (self.low + self.high) / 2
            return apply("<", 0, self._density(point))
        density = self._density(_INNER)
        proper = apply("cases", apply("<", -_ROUNDING, density), density)
        total = self._total(proper, self.low, self.high) + self.at_zero
        if self.role not in ("cdf", "survival") or self.discrete:
            return total
        cdf = self._cdf(_INNER)
        start = apply("abs", bind("limit", _INNER, cdf, self.low, 1))
        return apply("cases", apply("<", start, _START), total, 1, 0)

    def _total(self, term: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr:
        return bind("sum" if self.discrete else "integral", _INNER, term, low, high)

    def _stated(self, point: sp.Expr) -> sp.Expr:
        if self.discrete and self.role != "density":
            point = apply("floor", point)
        return substituted(self.formula, {POINT: point})

    def _density(self, point: sp.Expr) -> sp.Expr:
        if self.role == "density":
            return self._stated(point)
        if self.discrete:
            return self._cdf(point) - self.function("cdf", point - 1)
        if self.role == "hazard":
            return self._stated(point) * self._survival(point)
        return substituted(-self._survival(POINT).diff(POINT), {POINT: point})

    def _cdf(self, point: sp.Expr) -> sp.Expr:
        if self.role == "density":
            end = apply("floor", point) if self.discrete else point
            return self._up_to(end) + self.at_zero
        return self._stated(point) if self.role == "cdf" else 1 - self._survival(point)

    def _survival(self, point: sp.Expr) -> sp.Expr:
        if self.role == "hazard":
            return sp.exp(-self._up_to(point))
        if self.role == "cumulative hazard":
            return sp.exp(-self._stated(point))
        return self._stated(point) if self.role == "survival" else 1 - self._cdf(point)

    def _up_to(self, point: sp.Expr) -> sp.Expr:
        return bind("sum" if self.discrete else "integral", POINT, self.formula, self.low, point)


def generic_law(kind: str, variate: str) -> SymbolicLaw:
    """A law with parameters of its own, drawn anew at each point."""
    law = GENERIC_LAWS[kind]
    own = {one: Seed(f"{one.name} {variate}") for one in law.formula.free_symbols - {POINT}}
    return replace(law, formula=substituted(law.formula, own))


_SCALE, _SHAPE = Internal("stock scale"), 1 + Internal("stock shape") / 2
# A claim about any random variable is tried on these.
GENERIC_LAWS = {
    "positive": SymbolicLaw("survival", sp.exp(-((POINT / _SCALE) ** _SHAPE))),
    "counting": SymbolicLaw(
        "survival", sp.exp(-(((POINT + 1) / (1 + _SCALE)) ** _SHAPE)), discrete=True
    ),
    "real": SymbolicLaw("cdf", (1 + sp.exp(-4 * POINT / _SCALE)) ** -_SHAPE, -sp.oo),
}
