"""Making the SymPy object of a quantity, or a vector or matrix of them, from its formula."""

import inspect
import re
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import sympy as sp

from symloss.derive import symbols as sym
from symloss.derive.closed_forms.domain import Domain
from symloss.derive.mathematics.risk import WEIGHTINGS
from symloss.derive.mathematics.steps import Steps
from symloss.derive.presenting.glossary import symbol_name
from symloss.derive.presenting.labels import MARKS, with_superscript
from symloss.derive.presenting.quantity import Quantity, quantity_class
from symloss.derive.presenting.unevaluated import Limits
from symloss.derive.reading.model import Model
from symloss.derive.reading.options import PAYMENTS, require
from symloss.derive.tools.lock import exclusive
from symloss.derive.tools.pickling import remake_by

Value: TypeAlias = sp.Expr | float
Formula = Callable[[Steps], sp.Expr]

# The symbol behind each argument of the generated functions.
SYMBOLS = {
    **{
        name: getattr(sym, name)
        for name in ("a", "b", "gamma", "theta", "sigma", "t", "T", "x", "p", "w")
    },
    "deductible": sym.d,
    "limit": sym.u,
    "coinsurance": sym.c,
    "shift": sym.w0,
}
SHORT_NAMES = {
    "c": "c_y{k}",
    "c_star": "c_star_y{k}",
    "c_derivative": "dc_y{k}_d{wrt}",
    "moment": "W_{k}",
    "moment_gradient": "G",
    "moment_covariance": "Sigma",
    "jacobian": "D",
    "covariance": "S",
    "fisher": "I",
    "are": "ARE",
    "value_at_risk": "VaR",
    "tail_value_at_risk": "TVaR",
    "lev": "LEV",
}
OPTIONS = ("k", "wrt", "payment", "method", "parameters", "gradient")


class Builder:
    """It has the `symbols` of a family's arguments, and its `count` of parameters."""

    # These are infinite where their integral diverges.
    AMOUNTS = (*WEIGHTINGS, "limited_mean", "lev")

    def __init__(self, model: Model) -> None:
        self.model, self.symbols, self.count = model, SYMBOLS, 2
        # Those that the signatures of the quantities do not name.
        self.law_symbols: dict[str, sp.Symbol] = {}
        # Of the standard law of a family.
        self.kinks: list[sp.Expr] = []

    def keywords(self, function: str) -> list[str]:
        """The names of the arguments and options of a quantity."""
        own = inspect.signature(getattr(self, function)).parameters.values()
        named = (one.name for one in own if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD))
        return [*named, *self.law_symbols]

    def bind(self, expression: sp.Basic) -> sp.Basic:
        """With the model's own law in place of the abstract one."""
        raise NotImplementedError

    def limits(self, given: Mapping[sp.Symbol, sp.Expr]) -> Limits:
        """The symbols that are at their limit, for these values of a quantity's arguments."""
        raise NotImplementedError

    def domain(self) -> Domain:
        raise NotImplementedError

    def floats(self, module: Any, function: str, **arguments: Any) -> Any:
        return getattr(module, function)(**arguments)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Builder) and self.model == other.model

    def __hash__(self) -> int:
        return hash(self.model)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.model,)

    def _value_or_gradient(
        self,
        names: tuple[str, str],
        formula: Callable[[Steps, int], sp.Expr],
        gradient: bool,
        options: dict[str, Any],
        arguments: dict[str, Value],
    ) -> sp.Basic:
        if not gradient:
            return self._quantity(names, lambda steps: formula(steps, 0), options, arguments)
        options = options | {"gradient": True}
        return self._vector(
            names, lambda steps, entry: formula(steps, entry + 1), options, arguments
        )

    def _vector(
        self,
        names: tuple[str, str],
        formula: Callable[[Steps, int], sp.Expr],
        options: dict[str, Any],
        arguments: dict[str, Value],
    ) -> sp.Matrix:
        def entry(i: int) -> sp.Expr:
            return self._quantity(names, lambda steps: formula(steps, i), options, arguments, (i,))

        return sp.Matrix([entry(i) for i in range(self.count)])

    def _matrix(
        self,
        names: tuple[str, str],
        formula: Formula,
        options: dict[str, Any],
        arguments: dict[str, Value],
    ) -> sp.Matrix:
        return self._entries(names, lambda steps, *at: formula(steps)[at], options, arguments)

    def _entries(
        self,
        names: tuple[str, str],
        formula: Callable[[Steps, int, int], sp.Expr],
        options: dict[str, Any],
        arguments: dict[str, Value],
    ) -> sp.Matrix:
        def entry(i: int, j: int) -> sp.Expr:
            is_symmetric = names[0] not in ("jacobian", "moment_gradient")
            at = (int(min(i, j)), int(max(i, j))) if is_symmetric else (int(i), int(j))
            return self._quantity(names, lambda steps: formula(steps, *at), options, arguments, at)

        return sp.Matrix(self.count, self.count, entry)

    @exclusive
    def _quantity(
        self,
        names: tuple[str, str],
        formula: Formula,
        options: dict[str, Any],
        arguments: dict[str, Value],
        entry: tuple[int, ...] = (),
    ) -> sp.Expr:
        function, tex = names
        methods = [*self.model.weightings, *["mle"] * (function == "covariance")]
        choices = {
            "k": (1, 2, 3, 4),
            "method": methods,
            "payment": PAYMENTS,
            "parameters": ("theta", "gamma"),
        }
        for option in options.keys() & choices.keys():
            require(option, options[option], choices[option])
        key = self.model, function, entry, *options.items()
        if key not in _CLASSES:

            def floats(module: Any, *values: Any) -> Any:
                given = dict(zip(arguments, values, strict=True))
                return self.floats(module, function, **options, **given)[..., *entry]

            text, tex = self._labels(function, tex, options, entry)
            _CLASSES[key] = quantity_class(
                self,
                [self.symbols[name] for name in arguments],
                **{"function": function, "options": options, "entry": entry},
                keywords=tuple(arguments),
                **{"text": text, "tex": tex, "derive": formula, "floats": floats},
            )
            remake_by(_CLASSES[key], _class_of, self, function, entry, options, tuple(arguments))
        return _CLASSES[key](*(sp.sympify(value, strict=True) for value in arguments.values()))

    def _labels(
        self, function: str, tex: str, options: dict[str, Any], entry: tuple[int, ...]
    ) -> tuple[str, str]:
        """The text and LaTeX names. An option stands in a name unless it is the default."""
        index = "".join(str(i + 1) for i in entry)
        given = [options.get(key) for key in ("payment", "method", "parameters")]
        if function.startswith(("moment", "jacobian")) and given[0] == "per-payment":
            given[0] = None
        given += [f"{key}{value}" for key, value in options.items() if key not in OPTIONS]
        marks = [mark for option in given if (mark := MARKS.get(option, option))]
        text = SHORT_NAMES.get(function, function).format(**options)
        text = "_".join(filter(None, [text, "gradient" * ("gradient" in options), index, *marks]))
        by = options.get("wrt")
        if "gradient" in options:
            by = str([*self.law_symbols.values(), sym.theta, sym.sigma][entry[0]])
        tex = with_superscript(f"{tex}_{{{index}}}" if index and not by else tex, marks)
        slope = rf"\frac{{\partial {tex}}}{{\partial {symbol_name(by)}}}" if by else tex
        return re.sub(r"\W", "_", text), slope


# One class for each quantity of a model, so that two derivations of it give equal objects.
_CLASSES: dict[tuple[Any, ...], type[Quantity]] = {}


def _class_of(
    builder: Builder,
    function: str,
    entry: tuple[int, ...],
    options: dict[str, Any],
    arguments: tuple[str, ...],
) -> type[Quantity]:
    given = {name: builder.symbols[name] for name in arguments}
    found = getattr(builder, function)(**options, **given)
    return type(found[entry[0] if len(entry) == 1 else entry] if entry else found)
