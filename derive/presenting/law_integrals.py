"""Evaluates the integrals in a quantity's formula, using the explicit formulas of the model's law.

For each integral, the law's functions are written out, the range is split at the kinks of the
density, and closed_forms/integrals.py is asked for a closed form. An integral that has none is
simplified and left standing. The closed forms are recorded, because they carry the conditions for
the quantity to exist, and show the parameter values at which its formula divides by zero.
"""

import sympy as sp

from symloss.derive import symbols as sym
from symloss.derive.closed_forms.domain import Domain, Range
from symloss.derive.closed_forms.integrals import Axis, Closed, closed_integral, convergence
from symloss.derive.closed_forms.simplification import tidy
from symloss.derive.closed_forms.sizes import size
from symloss.derive.mathematics.explicit_law import ExplicitLaw
from symloss.derive.presenting.expand_law import is_law_function, written_out
from symloss.derive.tools.special import Special

# A density of at most this size is written out inside an integral that is left standing.
SHORT_DENSITY = 13


class IntegralEvaluator:
    """Evaluates the integrals of one formula.

    `domain` holds the ranges of the formula's symbols, and `fixed` the parameters that are at
    special values. With `find_convergence`, the conditions for an integral to infinity to converge
    are sought even if it has no closed form.
    """

    def __init__(
        self,
        law: ExplicitLaw,
        domain: Domain,
        fixed: dict[sp.Symbol, sp.Expr],
        *,
        find_convergence: bool,
    ) -> None:
        self.law = law
        self.domain = domain
        self.fixed = fixed
        self.find_convergence = find_convergence
        self._closed_forms: list[Closed] = []

    def evaluate(self, formula: sp.Expr) -> sp.Expr:
        """Return `formula` with each integral in closed form, where one is found."""
        return formula.replace(lambda part: isinstance(part, sp.Integral), self._integral)

    def conditions(self) -> list[sp.Expr]:
        """Return what must be positive for the integrals seen so far to converge."""
        every = (condition for closed in self._closed_forms for condition in closed.positive)
        return list(dict.fromkeys(every))

    def poles(self, domain: Domain) -> list[tuple[sp.Symbol, sp.Expr]]:
        """Return the parameter values in `domain` at which a closed form divides by zero.

        The integral exists there, and needs a formula of its own, as 1 / x^alpha does at alpha = 1.
        """
        powers = sp.Tuple(*(closed.value for closed in self._closed_forms)).atoms(sp.Pow)
        divisors = {power.base for power in powers if power.exp.is_Integer and power.exp < 0}
        symbols = [name for name in self.law.domain.symbols if name not in (sym.a, sym.b, sym.s)]
        poles = []
        for divisor in sp.ordered(divisors):
            if not (
                divisor.free_symbols <= set(symbols) and divisor.is_rational_function(*symbols)
            ):
                continue
            numerator, _ = sp.together(divisor).as_numer_denom()
            for factor, _ in sp.factor_list(numerator)[1]:
                linear_in = [symbol for symbol in symbols if sp.degree(factor, symbol) == 1]
                if linear_in and not (domain.proves(factor) or domain.proves(-factor)):
                    poles.append((linear_in[0], sp.solve(factor, linear_in[0], check=False)[0]))
        return list(dict.fromkeys(poles))

    def _integral(self, integral: sp.Integral) -> sp.Expr:
        if len(integral.limits) > 1:
            return integral
        if smooth_parts := self._split_at_kinks(integral):
            return sp.Add(*map(self._integral, smooth_parts))
        ((variable, lower, upper),) = integral.limits
        constant, integrand = integral.function.as_independent(variable, as_Add=False)
        if integrand.has(sp.Integral) or not any(map(is_law_function, integrand.atoms(Special))):
            return self._left_standing(constant, integrand, variable, (lower, upper))

        law = self.law
        explicit = written_out(integrand, lambda call: call.has(variable))
        explicit = explicit.xreplace({variable: law.x})
        axis = Axis(law.x, law.support, law.pdf.xreplace(self.fixed))
        if parts := self._closed_parts(explicit, (lower, upper), axis):
            self._closed_forms += parts
            return constant * sp.Add(*(part.value for part in parts))
        if self.find_convergence and upper == sp.oo:
            in_the_tail, _ = law.pieces(explicit)[-1]
            positive = convergence(in_the_tail, axis, law.domain)
            if positive is None:
                return sp.oo
            self._closed_forms.append(Closed(sp.S.Zero, positive))
        return self._left_standing(constant, integrand, variable, (lower, upper))

    def _closed_parts(self, integrand: sp.Expr, ends: Range, axis: Axis) -> list[Closed]:
        """Return closed forms that sum to the integral, or nothing if some part has none.

        An integral over the whole support has a part between each two kinks.
        """
        law = self.law
        if ends != law.support:
            parts = [closed_integral(integrand, ends, axis, law.domain)]
        else:
            pieces = zip(law.pieces(integrand), law.pieces(axis.density), strict=True)
            parts = [
                closed_integral(branch, span, Axis(law.x, span, density), law.domain)
                for (branch, span), (density, _) in pieces
            ]
        closed = [part for part in parts if part is not None]
        return closed if len(closed) == len(parts) else []

    def _left_standing(
        self, constant: sp.Expr, integrand: sp.Expr, variable: sp.Symbol, ends: Range
    ) -> sp.Expr:
        """Return `constant` times the integral, with its integrand simplified."""
        # With an infinite end the density keeps its name, whose value guards against an overflow.
        if size(self.law.pdf) <= SHORT_DENSITY and all(end.is_finite is not False for end in ends):
            explicit = written_out(integrand, lambda call: getattr(call, "role", "") == "pdf")
            if not explicit.has(Special):
                integrand = explicit
        integrand = tidy(integrand, self.domain.having({variable: self.law.support}))
        factor, integrand = integrand.as_independent(variable, as_Add=False)
        return constant * factor * sp.Integral(integrand, (variable, *ends))

    def _split_at_kinks(self, integral: sp.Integral) -> list[sp.Integral]:
        """For an integrand with cases, return the integral of each over its part of the range."""
        law = self.law
        ((variable, *ends),) = integral.limits
        conditions = integral.function.atoms(sp.Rel)
        if not conditions or not all(condition.has(variable) for condition in conditions):
            return []
        pieces = law.pieces(integral.function.xreplace({variable: law.x}))
        if any(branch.has(sp.Piecewise) for branch, _ in pieces):
            return []
        return [
            sp.Integral(
                branch.xreplace({law.x: variable}),
                (variable, *(self._clipped(end, span) for end in ends)),
            )
            for branch, span in pieces
        ]

    def _clipped(self, end: sp.Expr, span: Range) -> sp.Expr:
        """Return the point of `span` that is nearest to `end`, a point of the support."""
        (low, high), (lowest, highest) = span, self.law.support
        if end == lowest:
            return low
        if end == highest:
            return high
        if low != lowest:
            end = sp.Max(end, low)
        return end if high == highest else sp.Min(end, high)
