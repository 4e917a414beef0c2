"""The law of a Distribution as SymPy functions of the loss and of the parameters.

Each function takes the parameters and known constants as its last arguments, as in
F(w, alpha, theta). Besides the functions that binding.py describes, there are two for each
parameter: the score g_i = d log f / d parameter_i, and the tail score, which is the same derivative
of the log of the survival function. This file gives their derivatives and how they print.
distribution_values.py computes their values.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, ClassVar

import sympy as sp

from symloss.derive import symbols as sym
from symloss.derive.closed_forms.domain import Domain
from symloss.derive.mathematics.binding import ROLES, BoundLaw, probability_between, replace_calls
from symloss.derive.mathematics.distribution_values import mpmath_function
from symloss.derive.mathematics.explicit_law import (
    LEVEL_RANGES,
    RESERVED,
    ExplicitLaw,
    in_normal_terms,
)
from symloss.derive.mathematics.law import ABSTRACT, Between, Score, TailScore
from symloss.derive.mathematics.matching import H, HSlope
from symloss.derive.reading.model import Distribution
from symloss.derive.reading.pieces import as_cases, by_branch
from symloss.derive.tools.decimals import sealed
from symloss.derive.tools.lock import exclusive
from symloss.derive.tools.pickling import remake_by
from symloss.derive.tools.precise import memoized
from symloss.derive.tools.special import AtLevel, Special

# The name of each function in text and in LaTeX, by its role.
NAMES = {
    "cdf": ("F", "F"),
    "sf": ("F_bar", r"\bar{F}"),
    "pdf": ("f", "f"),
    "quantile": ("F_inv", "F^{-1}"),
    "delta": ("q", "q"),
    "score": ("g_{index}", "g_{{{index}}}"),
    "tail_score": ("g_bar_{index}", r"\bar{{g}}_{{{index}}}"),
}


class DistributionLaw(BoundLaw):
    """The functions of one Distribution. Use `distribution_law`, so that there is one for each.

    `w` is a loss, which lies between `lower` and `upper`. `d` is the deductible, `u` the limit,
    `x` an observed loss, and `v` a second variable of integration. `h` is the function of `w`
    whose moments are matched.
    """

    def __init__(self, family: Distribution) -> None:
        self.family = family
        renamed = _formula_symbols(family)
        self._explicit = _explicit_law(family, renamed)
        self.symbols = tuple(renamed.values())
        self.h = family.h.xreplace(renamed)
        self.w = family.w
        self.lower, self.upper = self.explicit.support
        self.d, self.u, self.x, self.v = sp.symbols("d u x v", **self.w.assumptions0)
        self.truncation_point = self.d
        for role in ROLES:
            setattr(self, role, self._new_function(role))
        indices = range(1, len(self.symbols) + 1)
        self.scores = [self._new_function("score", index) for index in indices]
        self.tail_scores = [self._new_function("tail_score", index) for index in indices]

    @property
    def explicit(self) -> ExplicitLaw:
        return self._explicit

    def bind(self, expression: sp.Basic) -> sp.Basic:
        """Replace the abstract functions by this law's, and the abstract axis by that of the loss.

        In an abstract formula z is the loss, gamma the deductible and xi the limit, and an end of
        the support is written as infinite.
        """
        inner_variable = sp.Symbol("v", real=True)
        amounts = {sym.z: self.w, sym.gamma: self.d, sym.xi: self.u, sym.x: self.x}
        expression = expression.xreplace(amounts | {inner_variable: self.v})
        expression = expression.replace(Between, lambda *ends: probability_between(ABSTRACT, *ends))
        expression = expression.replace(
            _is_one_minus_cdf, lambda total: ABSTRACT.sf(*(1 - total).args)
        )
        replacements: dict[type, Callable[..., sp.Expr]] = {
            H: lambda point: self.h.subs(self.w, point),
            HSlope: lambda point: self.h.diff(self.w).subs(self.w, point),
            Score: lambda index, point: self.scores[index - 1](point, *self.symbols),
            TailScore: lambda index, point: self.tail_scores[index - 1](point, *self.symbols),
            sp.Integral: self._integral_within_support,
        }
        for role in ROLES:
            replacements[getattr(ABSTRACT, role)] = self._with_symbols(getattr(self, role))
        return replace_calls(expression, replacements)

    def _with_symbols(self, function: type[Special]) -> Callable[..., sp.Expr]:
        return lambda *arguments: function(*arguments, *self.symbols)

    def _integral_within_support(self, integrand: sp.Expr, *limits: sp.Tuple) -> sp.Expr:
        ends = {-sp.oo: self.lower, sp.oo: self.upper}
        return sp.Integral(integrand, *(limit.xreplace(ends) for limit in limits))

    def _new_function(self, role: str, index: int = 0) -> type["DistributionFunction"]:
        text, tex = (name.format(index=index) if index else name for name in NAMES[role])
        # Compiling may need a closed form, so it waits until a value is wanted.
        compiled = cache(lambda: mpmath_function(self, role, index))
        attributes = {
            "law": self,
            "family": self.family,
            "role": role,
            "index": index,
            "text": text,
            "tex": tex,
            "value": staticmethod(memoized(lambda *arguments: compiled()(*arguments))),
        }
        if role in ("cdf", "sf", "pdf"):
            attributes["is_nonnegative"] = True
        is_quantile = role in ("quantile", "delta")
        bases = (DistributionFunction, AtLevel) if is_quantile else (DistributionFunction,)
        function: Any = type(f"{self.family.name}_{text}", bases, attributes)
        remake_by(function, function_of_distribution, self.family, role, index)
        return function


class DistributionFunction(Special):
    """A function of a Distribution. It prints without parameters while those are the usual ones."""

    is_opaque = True
    law: ClassVar[DistributionLaw]
    family: ClassVar[Distribution]
    role: ClassVar[str]
    # For a score or a tail score, the position of its parameter, from 1. Otherwise 0.
    index: ClassVar[int]

    @property
    def kinks(self) -> list[sp.Expr]:
        given = self.law.given_symbols(self)
        return [kink.xreplace(given) for kink in self.law.explicit.kinks]

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        law, arguments = self.law, self.args
        if self.role in ("quantile", "delta"):
            return self._quantile_derivative(argindex)
        # 0 for the derivative in the loss, and otherwise the position of the parameter.
        parameter = argindex - 1
        if self.role in ("cdf", "sf"):
            if parameter:
                slope = law.sf(*arguments) * law.tail_scores[parameter - 1](*arguments)
            else:
                slope = -law.pdf(*arguments)
            return slope if self.role == "sf" else -slope
        if self.role == "pdf" and parameter:
            return self * law.scores[parameter - 1](*arguments)
        if self.role == "tail_score" and parameter:
            return super().fdiff(argindex)
        if self.role == "tail_score":
            hazard = law.pdf(*arguments) / law.sf(*arguments)
            return hazard * (self - law.scores[self.index - 1](*arguments))
        return self._explicit_derivative(argindex)

    def _explicit_derivative(self, argindex: int) -> sp.Expr:
        """Differentiate the formula of the density or of a score."""
        law = self.law
        formula = law.explicit.pdf
        if self.role == "score":
            formula = sp.log(formula).diff(law.symbols[self.index - 1])
        variables = [law.explicit.x, *law.symbols]
        slope = formula.diff(variables[argindex - 1])
        return slope.xreplace(dict(zip(variables, self.args, strict=True)))

    def _quantile_derivative(self, argindex: int) -> sp.Expr:
        """Differentiate sf(root) = (1 - level) sf(cut) implicitly. sf(cut) is 1 with no cut."""
        law = self.law
        variables = [sp.Dummy(real=True) for _ in self.args]
        level, symbols = variables[0], variables[-len(law.symbols) :]
        root = sp.Dummy(real=True)
        above_cut = law.sf(variables[1], *symbols) if self.role == "delta" else 1
        equation = law.sf(root, *symbols) - (1 - level) * above_cut
        slope = -equation.diff(variables[argindex - 1]) / equation.diff(root)
        return slope.xreplace({root: self, **dict(zip(variables, self.args, strict=True))})

    def _printed_arguments(self, printer: Any) -> str:
        law = self.law
        usual = [law.d, *law.symbols] if self.role == "delta" else list(law.symbols)
        are_usual = list(map(str, self.args[1:])) == list(map(str, usual))
        return ", ".join(map(printer._print, self.args[:1] if are_usual else self.args))

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        call = rf"{self.tex}{{\left({self._printed_arguments(printer)}\right)}}"
        return call if exp is None else rf"\left[{call}\right]^{{{exp}}}"

    def _sympystr(self, printer: Any) -> str:
        return f"{self.text}({self._printed_arguments(printer)})"


@exclusive
@cache
def distribution_law(family: Distribution) -> DistributionLaw:
    """Return the functions of a Distribution. Raises ModelError if it is plainly not a law."""
    return DistributionLaw(family)


def function_of_distribution(family: Distribution, role: str, index: int) -> type[Special]:
    """Return one function of a Distribution. A pickle stores the function as this call."""
    law = distribution_law(family)
    if index:
        return (law.scores if role == "score" else law.tail_scores)[index - 1]
    return getattr(law, role)


def _formula_symbols(family: Distribution) -> dict[sp.Symbol, sp.Symbol]:
    """Return the symbol that formulas use for each parameter, and then each known constant."""
    renamed = {}
    for symbol in (*family.parameters, *family.known):
        is_reserved = symbol.name in RESERVED
        renamed[symbol] = sp.Symbol(f"{symbol}_", **symbol.assumptions0) if is_reserved else symbol
    return renamed


def _explicit_law(family: Distribution, renamed: dict[sp.Symbol, sp.Symbol]) -> ExplicitLaw:
    typed = {}
    for kind, formula in family.formulas.items():
        in_cases = by_branch(sp.piecewise_fold(as_cases(formula, family.w)), sealed)
        typed[kind] = in_normal_terms(in_cases.xreplace(renamed))
    ranges = {renamed[symbol]: ends for symbol, ends in family.bounds.items()} | LEVEL_RANGES
    lower, upper = (end.xreplace(renamed) for end in family.support)
    law = ExplicitLaw(family.name, family.w, (lower, upper), typed, Domain.of(ranges))
    law.require_a_law()
    return law


def _is_one_minus_cdf(part: sp.Basic) -> bool:
    return part.is_Add and isinstance(1 - part, ABSTRACT.cdf)
