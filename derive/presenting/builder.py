"""Making the SymPy object of a quantity, or a vector or matrix of them, from its formula."""

from collections.abc import Callable
from typing import Any, TypeAlias

import sympy as sp

from symloss.derive import symbols as sym
from symloss.derive.mathematics.steps import Steps
from symloss.derive.presenting.quantity import Quantity, quantity_class
from symloss.derive.reading.model import Model
from symloss.derive.reading.options import PAYMENTS, require
from symloss.derive.tools.copies import remake_by
from symloss.derive.tools.exclusive import exclusive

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
    "moment_covariance": "Sigma",
    "jacobian": "D",
    "covariance": "S",
    "fisher": "I",
    "are": "ARE",
    "value_at_risk": "VaR",
    "tail_value_at_risk": "TVaR",
    "lev": "LEV",
}
MARKS: dict[Any, str] = {"per-payment": "y", "per-loss": "z", "mwm": "", "theta": ""}


class Builder:
    def __init__(self, model: Model) -> None:
        self.model = model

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
        names, options = (names[0], rf"\nabla {names[1]}"), options | {"gradient": True}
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

        return sp.Matrix([entry(0), entry(1)])

    def _matrix(
        self,
        names: tuple[str, str],
        formula: Formula,
        options: dict[str, Any],
        arguments: dict[str, Value],
    ) -> sp.Matrix:
        def entry(i: int, j: int) -> sp.Expr:
            at = (int(i), int(j)) if names[0] == "jacobian" else (int(min(i, j)), int(max(i, j)))
            return self._quantity(names, lambda steps: formula(steps)[at], options, arguments, at)

        return sp.Matrix(2, 2, entry)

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
                return getattr(module, function)(**options, **given)[..., *entry]

            parameters = [SYMBOLS[name] for name in arguments]
            labels = _labels(function, tex, options, entry)
            _CLASSES[key] = quantity_class(
                self.model, function, labels, parameters, formula, floats
            )
            remake_by(_CLASSES[key], _class_of, self, function, entry, options, tuple(arguments))
        return _CLASSES[key](*(sp.sympify(value, strict=True) for value in arguments.values()))


# One class for each quantity of a model, so that two derivations of it give equal objects.
_CLASSES: dict[tuple[Any, ...], type[Quantity]] = {}


def _class_of(
    builder: Builder,
    function: str,
    entry: tuple[int, ...],
    options: dict[str, Any],
    arguments: tuple[str, ...],
) -> type[Quantity]:
    found = getattr(builder, function)(**options, **{name: SYMBOLS[name] for name in arguments})
    return type(found[entry[0] if len(entry) == 1 else entry] if entry else found)


def _labels(
    function: str, tex: str, options: dict[str, Any], entry: tuple[int, ...]
) -> tuple[str, str]:
    """The text and LaTeX names. An option stands in a name unless it is the default."""
    index = "".join(str(i + 1) for i in entry)
    given = [options.get(key) for key in ("payment", "method", "parameters")]
    marks = [mark for option in given if (mark := MARKS.get(option, option))]
    text = SHORT_NAMES.get(function, function).format(**options)
    text = "_".join(filter(None, [text, "gradient" * ("gradient" in options), index, *marks]))
    if index:
        tex = f"{{{tex}}}_{{{index}}}" if "_" in tex else f"{tex}_{{{index}}}"
    if marks:
        upright = r"\mathrm{" + ",".join(marks).replace("_", r"\_") + "}"
        tex = tex.replace("^{*}", f"^{{*{upright}}}") if "^" in tex else f"{tex}^{{{upright}}}"
    return text, tex
