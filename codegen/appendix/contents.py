"""What the appendix's template asks of a Family or a Distribution: its quantities and equations.

The two kinds have the same sections, in `templates/appendix.tex.jinja`. Where they differ, each has
a subclass of `Contents` here, and a template that fills in the blocks of the shared one. Asking for
an equation also enters its symbols in the sheet's notation.
"""

import math
import re
from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import sympy as sp

from symloss.codegen.appendix.sheet import Sheet, verbatim
from symloss.derive import symbols as sym
from symloss.derive.mathematics.measure import normalise, per_moment
from symloss.derive.presenting.display import value_of
from symloss.derive.presenting.equations import Equation, law_equations
from symloss.derive.presenting.labels import MARKS, with_superscript

# The letters that every appendix uses: proportions, terms of the policy, levels and losses.
COMMON_LETTERS = "abcdpsuwx"


class PrintedWeighting(NamedTuple):
    """A weighting of the quantile function in LaTeX. Each mass is a pair (level, mass)."""

    weight: str
    lower: str
    upper: str
    masses: list[tuple[str, str]]


class Contents(ABC):
    """The template's `model`. `parameters` and `known` are the LaTeX of the model's symbols."""

    template: ClassVar[str]

    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self.derivation = sheet, sheet.derivation
        self.name, self.count = self.derivation.model.name, self.derivation.count
        self.methods = list(self.derivation.model.weightings)
        bound = [sheet.bind(symbol) for symbol in self.derivation.law_symbols.values()]
        self.parameters, self.known = bound[: self.count], bound[self.count :]
        for letter in COMMON_LETTERS:
            sheet.bind(sp.Symbol(letter))
        sheet.tables["symbols"][r"\bar{b}"] = "1 - b"

    @abstractmethod
    def symbols(self) -> dict[str, sp.Symbol]:
        """The parameters and then any known constants, by their names in the generated module."""

    @abstractmethod
    def policy_arguments(self, deductible: float, limit: float) -> dict[str, float]:
        """A policy as the generated module's `are` takes it."""

    def sample_size(self) -> str:
        """The LaTeX for the number of observations: n, unless the model has taken that letter."""
        taken = [*self.parameters, *self.known]
        return next((letter for letter in "nN" if letter not in taken), r"n_{\mathrm{obs}}")

    def quantity(self, name: str, *limits: str, **options: Any) -> Any:
        """A quantity, or a matrix of them, at `limits` such as "d=0"."""
        return value_of(self.derivation, name, options, limits)

    def by_order(self, name: str, count: int, *limits: str, **options: Any) -> list[Any]:
        """A quantity for k = 1 to `count`."""
        return [self.quantity(name, *limits, k=k, **options) for k in range(1, count + 1)]

    def law(self, *roles: str) -> list[Equation]:
        """The definitions of the law's functions with these roles, such as "cdf", if it has any."""
        law = self.derivation.law
        functions = [law.delta, law.cdf, law.sf, law.pdf, law.quantile]
        functions += [*law.scores, *law.tail_scores]
        equations = law_equations(self.derivation, functions)
        wanted = [equation for equation in equations if equation.head.role in roles]
        for equation in wanted:
            self.sheet.bind(equation.head)
        return wanted

    def quantile(self) -> str:
        """The LaTeX of the quantile function at the level s."""
        law = self.derivation.law
        return self.sheet.bind(law.quantile(sym.s, *law.symbols))

    def weightings(self, method: str) -> list[PrintedWeighting]:
        """A method's weighting, or one for each moment if they differ."""
        tex, printed = self.sheet.tex, []
        for weighting in per_moment(self.derivation.model.weightings[method].with_constants()):
            measure = normalise(weighting)
            weight = tex(weighting.weight) if measure.weight != 0 else "0"
            lower, upper = tex(measure.lower), tex(measure.upper)
            masses = [(tex(level), tex(mass)) for level, mass in weighting.masses]
            printed.append(PrintedWeighting(weight, lower, upper, masses))
        return printed

    def in_one_piece(self, quantities: Any) -> list[Any]:
        """Those of the quantities whose formulas are closed, and need no named steps."""
        return [
            quantity
            for quantity in dict.fromkeys(quantities)
            if all(case.is_in_one_piece for case in quantity.cases())
        ]

    def without_payment(self, quantities: list[Any]) -> str:
        """Their formulas, under names that lack the marks y and z for the kind of payment."""
        marks = r"y,|\^\{\\mathrm\{z\}\}$"
        names = {quantity: re.sub(marks, "", quantity.tex) for quantity in quantities}
        return self.sheet.quantities(quantities, names=names)

    def limited_mean(self) -> str:
        """Its formula at the limit u, so that xi keeps its meaning."""
        quantity = self.quantity("limited_mean").subs(sym.w, sym.u)
        return self.sheet.quantities(quantity, names={quantity: r"E[W \wedge u]"})


class DistributionContents(Contents):
    """A Distribution has its own symbols, and works on the scale of the losses."""

    template = "distribution_appendix.tex"

    def symbols(self) -> dict[str, sp.Symbol]:
        return self.derivation.law_symbols

    def policy_arguments(self, deductible: float, limit: float) -> dict[str, float]:
        return {"deductible": deductible, "limit": limit}


class FamilyContents(Contents):
    """A Family has the parameters theta and sigma, and works on the log scale."""

    template = "family_appendix.tex"

    def __init__(self, sheet: Sheet) -> None:
        super().__init__(sheet)
        self.parameters = [sheet.bind(sym.theta), sheet.bind(sym.sigma)]
        sheet.bind(sym.w0)
        sheet.tables["variables"]["z"] = "(x - theta) / sigma"

    def symbols(self) -> dict[str, sp.Symbol]:
        return {"theta": sym.theta, "sigma": sym.sigma}

    def policy_arguments(self, deductible: float, limit: float) -> dict[str, float]:
        return {"t": math.log(deductible) if deductible else -math.inf, "T": math.log(limit)}

    def standardised(self, *names: str) -> list[Equation]:
        """The definitions of these points on the scales of X and Z."""
        formulas = {sym.t: sp.log(sym.d - sym.w0), sym.T: sp.log(sym.u - sym.w0)}
        for symbol, point in (sym.gamma, sym.t), (sym.xi, sym.T), (sym.z, sym.x):
            formulas[symbol] = (point - sym.theta) / sym.sigma
        wanted = [Equation(head, body) for head, body in formulas.items() if head.name in names]
        for equation in wanted:
            self.sheet.bind(equation.head, "abbreviations")
        return wanted

    def moments(self, method: str) -> list[Equation]:
        """W_1 and W_2, which are formulas in the constants c_k and so have no name of their own."""
        marks = [method] if MARKS.get(method, method) else []
        equations = []
        for k, formula in enumerate(self.by_order("moment", 2, method=method), 1):
            tex = with_superscript(f"W_{{{k}}}", marks)
            self.sheet.tables["symbols"][tex] = f"moment({k}, method={method!r})"
            equations.append(Equation(verbatim(tex), formula))
        return equations


def contents_of(sheet: Sheet) -> Contents:
    """The contents for the kind of model that the sheet's derivation has."""
    return DistributionContents(sheet) if sheet.derivation.law_symbols else FamilyContents(sheet)
