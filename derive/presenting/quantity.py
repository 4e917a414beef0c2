"""A derived quantity as one SymPy object, which stands for its formula."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, ClassVar

import mpmath as mp
import sympy as sp

from symloss.derive import symbols as sym
from symloss.derive.mathematics.analysis import analyse
from symloss.derive.mathematics.binding import bind, remembered
from symloss.derive.mathematics.steps import Steps
from symloss.derive.reading.model import Model
from symloss.derive.tools.exclusive import exclusive
from symloss.derive.tools.precise import MpFunction, in_mpmath
from symloss.derive.tools.special import Special

# Raw moments cancel; this many more bits absorb that far beyond the range of the float code.
EXTRA_BITS = 64
LIMITS = {
    sym.a: sp.S.Zero,
    sym.b: sp.S.Zero,
    sym.p: sp.S.Zero,
    sym.gamma: -sp.oo,
    sym.t: -sp.oo,
    sym.T: sp.oo,
    sym.u: sp.oo,
    sym.w: sp.oo,
}

Definitions = list[tuple[sp.Symbol, sp.Basic]]


class Quantity(Special):
    """It prints as a name. `doit()` writes out its formula, with the limits that it is at."""

    model: ClassVar[Model]
    # The generated function that computes it.
    function: ClassVar[str]
    parameters: ClassVar[tuple[sp.Symbol, ...]]
    derive: ClassVar[Callable[[Steps], sp.Expr]]
    # Computes it in floats, given the model's generated module and the arguments.
    floats: ClassVar[Callable[..., Any]]

    @exclusive
    def formula(self) -> tuple[sp.Expr, Definitions]:
        """Its formula in the paper's symbols, and the definitions of the names in it."""
        return _formula(self.func, _limits(self.parameters, self.args))

    @exclusive
    def doit(self, deep: bool = True, **_: Any) -> sp.Expr:
        result, definitions = self.formula()
        for name, value in reversed(definitions):
            result = result.xreplace({name: value})
        if deep:
            result = result.xreplace({inner: inner.doit() for inner in result.atoms(Quantity)})
        # Bound variables are renamed, lest they capture a symbol of the arguments.
        if self.free_symbols & {v for one in result.atoms(sp.Integral) for v in one.variables}:
            result = result.as_dummy()
        return result.xreplace(dict(zip(self.parameters, self.args, strict=True)))

    @exclusive
    def _eval_derivative(self, variable: sp.Symbol) -> sp.Expr:
        return self.doit(deep=False).diff(variable)

    def _given(self, printer: Any) -> str:
        """The arguments that are not the paper's own symbols, as name = value."""
        pairs = zip(self.parameters, self.args, strict=True)
        return ", ".join(
            f"{printer._print(name)}={printer._print(value)}"
            for name, value in pairs
            if str(name) != str(value)
        )

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        given = self._given(printer)
        name = rf"{self.tex}{{\left({given}\right)}}" if given else self.tex
        return name if exp is None else rf"\left({name}\right)^{{{exp}}}"

    def _sympystr(self, printer: Any) -> str:
        return f"{self.text}({given})" if (given := self._given(printer)) else self.text


def quantity_class(
    model: Model,
    function: str,
    names: tuple[str, str],
    parameters: Sequence[sp.Symbol],
    derive: Callable[[Steps], sp.Expr],
    floats: Callable[..., Any],
) -> type[Quantity]:
    """The class of one quantity, with `names` as (text, LaTeX)."""

    def value(*arguments: Any) -> Any:
        # The level 1 - b must keep all digits of a tiny b.
        tail = dict(zip(parameters, arguments, strict=True)).get(sym.b)
        with mp.extraprec(EXTRA_BITS + (max(0, -mp.mag(tail)) if tail else 0)):
            return _compiled(kind, _limits(parameters, arguments))(*arguments)

    attributes = {
        "model": model,
        "function": function,
        "text": names[0],
        "tex": names[1],
        "parameters": tuple(parameters),
        "derive": staticmethod(derive),
        "floats": staticmethod(floats),
        "value": staticmethod(remembered(value)),
    }
    # SymPy orders and compares functions by their class names.
    kind: Any = type(f"{model.name}_{names[0]}", (Quantity,), attributes)
    return kind


def _limits(parameters: Sequence[sp.Symbol], arguments: Sequence[Any]) -> frozenset[sp.Symbol]:
    given: Mapping[sp.Symbol, Any] = dict(zip(parameters, map(sp.sympify, arguments), strict=True))
    found = {
        one
        for one, limit in LIMITS.items()
        if one in given and (given[one] == limit or (limit == 0 and given[one].is_zero))
    }
    # A deductible at or below the shift truncates nothing.
    if sym.d in given and (given[sym.d] - given[sym.w0]).is_nonpositive:
        found.add(sym.d)
    return frozenset(found)


@cache
def _formula(kind: Any, limits: frozenset[sp.Symbol]) -> tuple[sp.Expr, Definitions]:
    steps = Steps(for_arrays=False)
    for symbol in sp.ordered(limits):
        steps.fix(*((sym.t, -sp.oo) if symbol == sym.d else (symbol, LIMITS[symbol])))
    result = kind.derive(steps)
    # A name for something as short as Delta_a or 0 only hides it.
    short: dict[sp.Basic, sp.Basic] = {}
    definitions = []
    for name, value in steps.needed_for(result):
        value = bind(value.xreplace(short), kind.model.family)
        if value.is_Atom or isinstance(value, Special):
            short[name] = value
        else:
            definitions.append((name, value))
    steps.definitions = definitions
    result = bind(result.xreplace(short), kind.model.family)
    return result, steps.needed_for(result)


@cache
def _compiled(kind: Any, limits: frozenset[sp.Symbol]) -> MpFunction:
    result, definitions = _formula(kind, limits)
    kinks = analyse(kind.model.family).kinks
    return in_mpmath(result, *kind.parameters, definitions=definitions, kinks=kinks)
