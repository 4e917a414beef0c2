"""A derived quantity as one SymPy object, which stands for its formula."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any, ClassVar

import mpmath as mp
import sympy as sp

from symloss.derive import symbols as sym
from symloss.derive.mathematics.binding import remembered
from symloss.derive.mathematics.steps import Steps
from symloss.derive.presenting.closed_form import Case, closed_cases
from symloss.derive.presenting.unevaluated import Definitions, Limits, inlined, unevaluated_formula
from symloss.derive.reading.model import Model
from symloss.derive.tools.lock import exclusive
from symloss.derive.tools.precise import MpFunction, in_mpmath
from symloss.derive.tools.special import Special

if TYPE_CHECKING:
    from symloss.derive.presenting.builder import Builder

# Raw moments cancel; this many more bits absorb that far beyond the range of the float code.
EXTRA_BITS = 64


class Quantity(Special):
    """It prints as a name. `doit()` writes out its formula, with the limits that it is at."""

    is_opaque, printed_size = True, 2
    derivation: ClassVar["Builder"]
    model: ClassVar[Model]
    # The generated function that computes it, the options of that, and the entry of its result.
    function: ClassVar[str]
    options: ClassVar[dict[str, Any]]
    entry: ClassVar[tuple[int, ...]]
    # Its arguments: their names in that function, and their symbols in its formula.
    keywords: ClassVar[tuple[str, ...]]
    parameters: ClassVar[tuple[sp.Symbol, ...]]
    derive: ClassVar[Callable[[Steps], sp.Expr]]
    # Computes it in floats, given the model's generated module and the arguments.
    floats: ClassVar[Callable[..., Any]]

    @property
    def given(self) -> dict[sp.Symbol, sp.Expr]:
        return dict(zip(self.parameters, self.args, strict=True))

    @property
    def limits(self) -> Limits:
        return self.derivation.limits(self.given)

    @exclusive
    def formula(self) -> tuple[sp.Expr, Definitions]:
        """Its formula as derived, in the paper's symbols, and the definitions of its names."""
        return unevaluated_formula(self.func, self.limits)

    @exclusive
    def cases(self) -> list[Case]:
        """Its shortest formula with integrals closed, after any for special parameters."""
        return closed_cases(self.func, self.limits)

    @exclusive
    def unevaluated(self, deep: bool = True) -> sp.Expr:
        """Its formula as derived, written out. No integral is closed, so it can check `doit`."""
        return self._at_arguments(inlined(*self.formula()), Quantity.unevaluated if deep else None)

    @exclusive
    def doit(self, deep: bool = True, **_: Any) -> sp.Expr:
        *special, general = self.cases()
        branches = [(inlined(case.result, case.definitions), case.condition) for case in special]
        exists = sp.And(*general.needs)
        branches.append((inlined(general.result, general.definitions), exists))
        is_amount = "gradient" not in self.options and self.function in self.derivation.AMOUNTS
        branches.append((sp.oo if is_amount else sp.nan, sp.true))
        return self._at_arguments(sp.Piecewise(*branches), Quantity.doit if deep else None)

    def _at_arguments(self, result: sp.Expr, write: Callable[[Any], sp.Expr] | None) -> sp.Expr:
        if write:
            result = result.xreplace({inner: write(inner) for inner in result.atoms(Quantity)})
        # Bound variables are renamed, lest they capture a symbol of the arguments.
        bound = {v.name for one in result.atoms(sp.Integral) for v in one.variables}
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

    def _given(self, printer: Any) -> str:
        """The arguments that are not the paper's own symbols, as name = value."""
        return ", ".join(
            f"{printer._print(name)}={printer._print(value)}"
            for name, value in self.given.items()
            if str(name) != str(value)
        )

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        given = self._given(printer)
        name = rf"{self.tex}{{\left({given}\right)}}" if given else self.tex
        return name if exp is None else rf"\left({name}\right)^{{{exp}}}"

    def _sympystr(self, printer: Any) -> str:
        return f"{self.text}({given})" if (given := self._given(printer)) else self.text


def quantity_class(
    derivation: "Builder", parameters: Sequence[sp.Symbol], **attributes: Any
) -> type[Quantity]:
    """The class of one quantity, with the other attributes that `Quantity` declares."""

    def value(*arguments: Any) -> Any:
        given = dict(zip(parameters, arguments, strict=True))
        # The level 1 - b must keep all digits of a tiny b.
        tail = given.get(sym.b)
        with mp.extraprec(EXTRA_BITS + (max(0, -mp.mag(tail)) if tail else 0)):
            limits = derivation.limits({one: sp.sympify(at) for one, at in given.items()})
            return _compiled(kind, limits)(*arguments)

    attributes |= {"derivation": derivation, "model": derivation.model}
    attributes |= {"parameters": tuple(parameters), "value": remembered(value)}
    attributes |= {name: staticmethod(attributes[name]) for name in ("derive", "floats", "value")}
    # SymPy orders and compares functions by their class names.
    kind: Any = type(f"{derivation.model.name}_{attributes['text']}", (Quantity,), attributes)
    return kind


@cache
def _compiled(kind: Any, limits: Limits) -> MpFunction:
    result, definitions = unevaluated_formula(kind, limits)
    kinks = kind.derivation.kinks
    return in_mpmath(result, *kind.parameters, definitions=definitions, kinks=kinks)
