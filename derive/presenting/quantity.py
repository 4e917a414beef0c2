"""A derived scalar as one SymPy object, which prints as a name and stands for its formula.

There is a subclass of `Quantity` for each scalar of each model, such as entry (1, 2) of the
lognormal's information per loss. An instance is that function applied to arguments, which may be
symbols or numbers. It has two formulas:

- the unevaluated one, as derived, with its integrals left standing (unevaluated.py). Values and
  derivatives come from this one;
- the closed one, for readers (closed_form.py). `doit()` gives it.

It has such a pair for each of its regions (conditions.py), and no value outside them.
"""

from collections.abc import Callable
from functools import cache
from types import ModuleType
from typing import TYPE_CHECKING, Any, ClassVar

import mpmath as mp
import sympy as sp

from symloss.derive import symbols as sym
from symloss.derive.presenting.closed_form import Case, closed_cases
from symloss.derive.presenting.conditions import Condition, Region, open_conditions
from symloss.derive.presenting.labels import tex_label, text_label
from symloss.derive.presenting.quantity_table import QUANTITY_TABLE, Request
from symloss.derive.presenting.unevaluated import Definitions, Limits, inlined, unevaluated_formula
from symloss.derive.reading.model import Model
from symloss.derive.tools.lock import exclusive
from symloss.derive.tools.precise import MpFunction, in_mpmath, memoized
from symloss.derive.tools.special import Special

if TYPE_CHECKING:
    from symloss.derive.presenting.builder import BaseDerivation

# Raw moments cancel. This many more bits absorb that, far beyond the range of the float code.
EXTRA_BITS = 64


class Quantity(Special):
    """One scalar of a model, at given arguments."""

    is_opaque = True
    printed_size = 2
    derivation: ClassVar["BaseDerivation"]
    model: ClassVar[Model]
    # The generated function that computes it, that function's options, and the entry of its result.
    function: ClassVar[str]
    options: ClassVar[dict[str, Any]]
    entry: ClassVar[tuple[int, ...]]
    # Its arguments: their names in that function, and their symbols in its formula.
    keywords: ClassVar[tuple[str, ...]]
    parameters: ClassVar[tuple[sp.Symbol, ...]]

    @property
    def given(self) -> dict[sp.Symbol, sp.Expr]:
        """The argument that is given for each symbol of the formula."""
        return dict(zip(self.parameters, self.args, strict=True))

    @property
    def limits(self) -> Limits:
        """The symbols that the arguments put at a boundary value, such as a at 0."""
        return self.derivation.parameterisation.limits(self.given)

    @classmethod
    @cache
    def requirements(cls) -> list[Condition]:
        """Return what its arguments must satisfy for it to have a value."""
        request = Request(cls.function, cls.options, cls.entry)
        return cls.derivation.parameterisation.requirements(request, cls.parameters)

    @classmethod
    @cache
    def regions(cls, limits: Limits) -> list[Region]:
        """Return its regions, the main case first, for arguments that are at these `limits`."""
        request = Request(cls.function, cls.options, cls.entry)
        return cls.derivation.parameterisation.regions(request, cls.parameters, limits)

    @classmethod
    def floats(cls, module: ModuleType, *values: Any) -> Any:
        """Compute it in floats, with the model's generated module."""
        arguments = cls.options | dict(zip(cls.keywords, values, strict=True))
        result = cls.derivation.parameterisation.in_floats(module, cls.function, arguments)
        return result[..., *cls.entry]

    @exclusive
    def formula(self) -> tuple[sp.Expr, Definitions]:
        """Return its unevaluated formula in the usual symbols, and the named steps that it uses."""
        return unevaluated_formula(self.func, self.limits)

    @exclusive
    def cases(self) -> list[Case]:
        """Return the closed formulas of its main case: any at special values, then the general."""
        return closed_cases(self.func, self.limits)

    @exclusive
    def unevaluated(self, deep: bool = True) -> sp.Expr:
        """Write out the formula of its main case as derived, without its conditions.

        No integral is closed, so this can check `doit`. With `deep`, the other quantities in the
        formula are written out too.
        """
        return self._unevaluated(self.limits, deep)

    @exclusive
    def doit(self, deep: bool = True, **_: Any) -> sp.Expr:
        """Write out its closed formula, with a case for each region that the arguments may be in.

        It is NaN where no case applies. An argument that is a symbol is taken to lie in its usual
        range, such as a + b < 1 or sigma > 0.
        """
        return self._by_region(lambda limits: self._closed(limits, deep), lambda value: value)

    @exclusive
    def _eval_derivative(self, variable: sp.Symbol) -> sp.Expr:
        return self._by_region(
            lambda limits: formula_derivative(self._unevaluated(limits, deep=False), variable),
            lambda value: value.diff(variable),
        )

    def _by_region(
        self, of_formula: Callable[[Limits], sp.Expr], of_value: Callable[[sp.Expr], sp.Expr]
    ) -> sp.Expr:
        """Return a case for each region, from its limits or else from its plain value.

        There is no last case for "otherwise": SymPy would differentiate a NaN there to 0.
        """
        given = self.given
        if sp.nan in self.args or open_conditions(self.requirements(), given) is None:
            return sp.nan
        stated = [condition for condition in self.requirements() if not condition.is_usual_range]
        branches = []
        for region in self.regions(self.limits):
            inside = open_conditions([*stated, *region.conditions], given)
            covered = None if inside is None else open_conditions(region.coverage, given)
            if inside is None or covered is None:
                continue
            if region.value is None:
                value = of_formula(region.limits)
            else:
                value = of_value(region.value.xreplace(given))
            # The coverage is tested only inside the region, as it may not be real elsewhere.
            branches.append((sp.Piecewise((value, sp.And(*covered))), sp.And(*inside)))
            if not inside:
                break
        return sp.Piecewise(*branches) if branches else sp.nan

    def _unevaluated(self, limits: Limits, deep: bool) -> sp.Expr:
        formula = inlined(*unevaluated_formula(self.func, limits))
        return self._at_arguments(formula, Quantity.unevaluated if deep else None)

    def _closed(self, limits: Limits, deep: bool) -> sp.Expr:
        """Return the closed formula of one region, with a case for where its integrals diverge."""
        *special, general = closed_cases(self.func, limits)
        branches = [(inlined(case.result, case.definitions), case.condition) for case in special]
        branches.append((inlined(general.result, general.definitions), sp.And(*general.needs)))
        is_amount = QUANTITY_TABLE[self.function].is_amount and "gradient" not in self.options
        branches.append((sp.oo if is_amount else sp.nan, sp.true))

        def closed(inner: Quantity) -> sp.Expr:
            # The conditions of this region imply those of the quantities in its formula.
            return inner._closed(inner.limits, deep)

        return self._at_arguments(sp.Piecewise(*branches), closed if deep else None)

    def _at_arguments(self, result: sp.Expr, expand: Callable[[Any], sp.Expr] | None) -> sp.Expr:
        """Put the arguments into a formula, after replacing each quantity in it by `expand`."""
        if expand:
            result = result.xreplace({inner: expand(inner) for inner in result.atoms(Quantity)})
        # Variables of integration are renamed, lest they capture a symbol of the arguments.
        integrals = result.atoms(sp.Integral)
        bound = {variable.name for integral in integrals for variable in integral.variables}
        if bound & set(map(str, self.free_symbols)):
            result = result.as_dummy()
        if result.is_Piecewise:
            # A branch that does not hold may have no value at these arguments.
            kept = (pair for pair in result.args if pair.cond.xreplace(self.given) != sp.false)
            result = sp.Piecewise(*kept)
        return result.xreplace(self.given)

    def _unusual_arguments(self, printer: Any) -> str:
        """Print the arguments that are not the formula's own symbols, as name=value."""
        return ", ".join(
            f"{printer._print(name)}={printer._print(value)}"
            for name, value in self.given.items()
            if str(name) != str(value)
        )

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        arguments = self._unusual_arguments(printer)
        name = rf"{self.tex}{{\left({arguments}\right)}}" if arguments else self.tex
        return name if exp is None else rf"\left({name}\right)^{{{exp}}}"

    def _sympystr(self, printer: Any) -> str:
        arguments = self._unusual_arguments(printer)
        return f"{self.text}({arguments})" if arguments else self.text


class Unchecked(Special):
    """The main formula of a quantity, taken at any arguments, whatever its conditions.

    It stands in for a quantity inside another's formula, whose conditions have been tested. The
    audit also uses it, to compare a printed formula with the derived one at any point.
    """

    quantity: ClassVar[type[Quantity]]

    def _eval_derivative(self, variable: sp.Symbol) -> sp.Expr:
        formula = self.quantity(*self.args, evaluate=False).unevaluated(deep=False)
        return _with_unchecked(formula).diff(variable)


@cache
def unchecked(quantity: Any) -> type[Unchecked]:
    """Return the function that is the main formula of a `Quantity` class."""

    def value(*values: Any) -> Any:
        return _formula_value(quantity, values, _limits_at(quantity, values))

    attributes = {"quantity": quantity, "text": quantity.text, "tex": quantity.tex}
    attributes["value"] = staticmethod(memoized(value))
    return type(f"{quantity.__name__}_unchecked", (Unchecked,), attributes)


@exclusive
def formula_derivative(expression: sp.Expr, variable: sp.Symbol, order: int = 1) -> sp.Expr:
    """Differentiate each quantity in `expression` by its main formula, and add no conditions."""
    derivative = _with_unchecked(expression).diff(variable, order)
    return derivative.replace(
        lambda part: isinstance(part, Unchecked), lambda part: part.quantity(*part.args)
    )


def _with_unchecked(expression: sp.Basic) -> Any:
    return expression.replace(
        lambda part: isinstance(part, Quantity), lambda part: unchecked(part.func)(*part.args)
    )


def quantity_class(
    derivation: "BaseDerivation", request: Request, keywords: tuple[str, ...]
) -> type[Quantity]:
    """Create the class of one scalar, whose arguments have these names."""
    parameterisation = derivation.parameterisation
    stem = parameterisation.tex_names.get(request.function, QUANTITY_TABLE[request.function].tex)
    text = text_label(request)
    attributes = {
        "derivation": derivation,
        "model": derivation.model,
        "function": request.function,
        "options": request.options,
        "entry": request.entry,
        "keywords": keywords,
        "parameters": tuple(derivation.symbols[name] for name in keywords),
        "text": text,
        "tex": tex_label(request, stem, parameterisation.parameters),
        "value": staticmethod(memoized(lambda *values: _checked_value(created, values))),
    }
    # SymPy orders and compares functions by their class names.
    created: Any = type(f"{derivation.model.name}_{text}", (Quantity,), attributes)
    return created


def _checked_value(quantity: type[Quantity], values: tuple[Any, ...]) -> Any:
    """Return the value in mpmath by the formula of the region that the arguments are in, or NaN."""
    if any(isinstance(value, mp.mpc) or mp.isnan(value) for value in values):
        return mp.nan
    given = dict(zip(quantity.parameters, values, strict=True))
    if not all(condition.holds(given) for condition in quantity.requirements()):
        return mp.nan
    for region in quantity.regions(_limits_at(quantity, values)):
        if all(condition.holds(given) for condition in (*region.conditions, *region.coverage)):
            if region.value is None:
                return _formula_value(quantity, values, region.limits)
            return _compiled_value(quantity, region.value)(*values)
    return mp.nan


def _limits_at(quantity: type[Quantity], values: tuple[Any, ...]) -> Limits:
    with mp.extraprec(EXTRA_BITS):
        arguments = dict(zip(quantity.parameters, map(sp.sympify, values), strict=True))
    return quantity.derivation.parameterisation.limits(arguments)


def _formula_value(quantity: type[Quantity], values: tuple[Any, ...], limits: Limits) -> Any:
    # The level 1 - b must keep all digits of a tiny b.
    upper_proportion = dict(zip(quantity.parameters, values, strict=True)).get(sym.b)
    leading_zero_bits = max(0, -mp.mag(upper_proportion)) if upper_proportion else 0
    with mp.extraprec(EXTRA_BITS + leading_zero_bits):
        return _compiled(quantity, limits)(*values)


@cache
def _compiled(quantity: Any, limits: Limits) -> MpFunction:
    result, definitions = unevaluated_formula(quantity, limits)
    return in_mpmath(
        _with_unchecked(result),
        *quantity.parameters,
        definitions=[(name, _with_unchecked(value)) for name, value in definitions],
        kinks=quantity.derivation.kinks,
    )


@cache
def _compiled_value(quantity: Any, value: sp.Expr) -> MpFunction:
    return in_mpmath(value, *quantity.parameters)
