"""`SymbolicLaw`: a probability distribution, on an interval or on whole numbers, as terms.

A *term* is a SymPy expression whose functions, integrals and sums stay unevaluated
(`meaning/stated/terms.py`).

A manuscript states one function of a law. Its *role* is density, cdf, survival, hazard or
cumulative hazard. All the others follow from the usual identities, such as f = -S', h = f / S and S
= exp(-H), and an expectation is an integral or a sum against the density. Nothing is integrated
symbolically: the results are terms for the evaluator.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from symloss.verify.audit.meaning import values
from symloss.verify.audit.meaning.stated.terms import Internal, Seed, apply, bind, substituted

ROLES = ("density", "cdf", "survival", "hazard", "cumulative hazard")
POINT = Internal("point")
_INNER = Internal("inner point")
# A density that cancellation leaves this far below 0 is still one.
_ROUNDING = sp.Rational(1, 10**20)
# A cdf that starts below this starts at 0.
_START = sp.Rational(1, 10**9)


@dataclass(frozen=True)
class SymbolicLaw:
    """A law whose function of `role` is `formula`, in `POINT`, from `low` to `high`.

    The "density" of a discrete law is its mass function, and `at_zero` is a mass at 0 that its
    formula leaves out. `conditions` are those on the parameters.
    """

    role: str
    formula: sp.Expr
    low: sp.Expr = sp.S.Zero
    high: sp.Expr = sp.oo
    discrete: bool = False
    at_zero: sp.Expr = sp.S.Zero
    conditions: tuple[sp.Expr, ...] = ()

    def under(self, conditions: tuple[sp.Expr, ...]) -> "SymbolicLaw":
        """The same law, with more conditions on its parameters."""
        return replace(self, conditions=(*self.conditions, *conditions))

    def with_values(self, given: dict[sp.Expr, sp.Expr]) -> "SymbolicLaw":
        fields = ("formula", "low", "high", "at_zero")
        return replace(self, **{name: substituted(getattr(self, name), given) for name in fields})

    def within(self, role: str, point: sp.Expr) -> sp.Expr:
        """Its function of `role`, at a point of the support."""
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
        cases = []
        if self.low != -sp.oo:
            cases += [apply("<", point, self.low), below]
        if self.high != sp.oo:
            cases += [apply("<", self.high, point), above]
        return apply("cases", *cases, 1, inside) if cases else inside

    def inside(self, point: sp.Expr) -> sp.Expr:
        """The condition that `point` lies in the support."""
        less = "<=" if self.discrete else "<"
        conditions = []
        if self.low != -sp.oo:
            conditions.append(apply(less, self.low, point))
        if self.high != sp.oo:
            conditions.append(apply(less, point, self.high))
        if self.discrete:
            conditions.append(apply("whole", point))
        return apply("and", *conditions)

    def expectation(self, outcome: sp.Expr, variable: sp.Symbol) -> sp.Expr:
        """E[outcome], where `variable` has this law."""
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

    @cached_property
    def validity(self) -> sp.Expr:
        """A term that is 1 if this is a probability distribution.

        That needs a density that is nowhere negative and has the total 1, and a cdf that starts at
        0.
        """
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
    """The generic law of that kind, with parameters of its own for the variable `variate`."""
    law = GENERIC_LAWS[kind]
    seeds = {
        parameter: Seed(f"{parameter.name} {variate}")
        for parameter in law.formula.free_symbols - {POINT}
    }
    return replace(law, formula=substituted(law.formula, seeds))


# `Seed.is_of_law` knows these by the first word of their names.
_SCALE, _SHAPE = Internal("stock scale"), 1 + Internal("stock shape") / 2
# A claim about any random variable is tried on these: a Weibull law, its discrete form, and a
# generalised logistic law. They have no symmetry that would make a wrong claim hold.
GENERIC_LAWS = {
    "positive": SymbolicLaw("survival", sp.exp(-((POINT / _SCALE) ** _SHAPE))),
    "counting": SymbolicLaw(
        "survival", sp.exp(-(((POINT + 1) / (1 + _SCALE)) ** _SHAPE)), discrete=True
    ),
    "real": SymbolicLaw("cdf", (1 + sp.exp(-4 * POINT / _SCALE)) ** -_SHAPE, -sp.oo),
}
