"""A derived scalar as one SymPy object, which prints as a name and stands for its formula.

There is a subclass of `Quantity` for each scalar of each model, such as entry (1, 2) of the
lognormal's information per loss. An instance is that function applied to arguments, which may be
symbols or numbers. It has two formulas:

- the unevaluated one, as derived, with its integrals left standing (unevaluated.py). Values and
  derivatives come from this one;
- the closed one, for readers (closed_form.py). `doit()` gives it.
"""

from collections.abc import Callable
from functools import cache
from types import ModuleType
from typing import TYPE_CHECKING, Any, ClassVar

import mpmath as mp
import sympy as sp

from symloss.derive import symbols as sym
from symloss.derive.presenting.closed_form import Case, closed_cases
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
        """Return its closed formulas: any for special parameter values, then the general one."""
        return closed_cases(self.func, self.limits)

    @exclusive
    def unevaluated(self, deep: bool = True) -> sp.Expr:
        """Write out its formula as derived. No integral is closed, so this can check `doit`.

        With `deep`, the other quantities in the formula are written out too.
        """
        return self._at_arguments(inlined(*self.formula()), Quantity.unevaluated if deep else None)

    @exclusive
    def doit(self, deep: bool = True, **_: Any) -> sp.Expr:
        """Write out its closed formula, with a case for where it does not exist."""
        *special, general = self.cases()
        branches = [(inlined(case.result, case.definitions), case.condition) for case in special]
        branches.append((inlined(general.result, general.definitions), sp.And(*general.needs)))
        is_amount = QUANTITY_TABLE[self.function].is_amount and "gradient" not in self.options
        branches.append((sp.oo if is_amount else sp.nan, sp.true))
        return self._at_arguments(sp.Piecewise(*branches), Quantity.doit if deep else None)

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

    @exclusive
    def _eval_derivative(self, variable: sp.Symbol) -> sp.Expr:
        return self.unevaluated(deep=False).diff(variable)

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
        "value": staticmethod(memoized(lambda *values: _mpmath_value(created, values))),
    }
    # SymPy orders and compares functions by their class names.
    created: Any = type(f"{derivation.model.name}_{text}", (Quantity,), attributes)
    return created


def _mpmath_value(quantity: type[Quantity], values: tuple[Any, ...]) -> Any:
    given = dict(zip(quantity.parameters, values, strict=True))
    # The level 1 - b must keep all digits of a tiny b.
    upper_proportion = given.get(sym.b)
    leading_zero_bits = max(0, -mp.mag(upper_proportion)) if upper_proportion else 0
    with mp.extraprec(EXTRA_BITS + leading_zero_bits):
        arguments = {symbol: sp.sympify(value) for symbol, value in given.items()}
        limits = quantity.derivation.parameterisation.limits(arguments)
        return _compiled(quantity, limits)(*values)


@cache
def _compiled(quantity: Any, limits: Limits) -> MpFunction:
    result, definitions = unevaluated_formula(quantity, limits)
    kinks = quantity.derivation.kinks
    return in_mpmath(result, *quantity.parameters, definitions=definitions, kinks=kinks)
