"""Prints a SymPy formula in the small language that a notation file uses for a symbol's meaning.

That language is close to SymPy's plain text. It has ^ for powers, its own names for some functions,
and a call such as `fisher(payment='per-loss')[1, 2]` for each derived quantity.
"""

from collections.abc import Mapping
from typing import Any

import sympy as sp
from sympy.printing.str import StrPrinter

from symloss.derive import symbols as sym
from symloss.derive.presenting.glossary import GammaShare
from symloss.derive.presenting.quantity import Quantity
from symloss.derive.tools.decimals import Sealed
from symloss.derive.tools.normal import NormalCdf, NormalPdf, NormalQuantile

# What the notation's language calls these functions, and these symbols and numbers.
CALLS = {NormalCdf: "normal_cdf", NormalPdf: "normal_pdf", NormalQuantile: "normal_quantile"}
CALLS |= {sp.Min: "min", sp.Max: "max", sp.Abs: "abs"}
ATOMS = {sym.w0: "w0", sp.oo: "inf", -sp.oo: "-inf", sp.E: "exp(1)"}
ATOMS |= {sp.EulerGamma: "(-polygamma(0, 1))"}
# The functions of a law that also take the number of a parameter, by their roles.
SCORES = {"score": "density_score", "tail_score": "tail_score"}


def meaning(formula: sp.Basic, names: Mapping[sp.Basic, str] | None = None) -> str:
    """The formula as text. `names` holds those that the notation has given to some symbols."""
    return _MeaningPrinter(ATOMS | dict(names or {})).doprint(formula).replace("**", "^")


class _MeaningPrinter(StrPrinter):
    def __init__(self, names: Mapping[sp.Basic, str]) -> None:
        super().__init__()
        self._names = names

    def _print(self, expr: Any, **settings: Any) -> str:
        if isinstance(expr, sp.Basic) and expr in self._names:
            return self._names[expr]
        if isinstance(expr, Quantity):
            return self._quantity(expr)
        if isinstance(expr, Sealed):
            return f"({expr.args[0]})"
        if isinstance(expr, GammaShare):
            return self._print(sp.lowergamma(*expr.args) / sp.gamma(expr.args[0]))
        if isinstance(expr, sp.Integral):
            return self._call("integral", expr.function, *expr.limits[0])
        if getattr(expr, "role", ""):
            return self._law_function(expr)
        if type(expr) in CALLS:
            return self._call(CALLS[type(expr)], *expr.args)
        return super()._print(expr, **settings)

    def _call(self, name: str, *arguments: Any) -> str:
        return f"{name}({', '.join(map(self._print, arguments))})"

    def _law_function(self, call: Any) -> str:
        """The model's cdf, quantile function and so on. Its parameters are left implicit."""
        if call.role in SCORES:
            return self._call(SCORES[call.role], call.index, call.args[0])
        return self._call(call.role, call.args[0])

    def _quantity(self, quantity: Quantity) -> str:
        index = ", ".join(str(place + 1) for place in quantity.entry)
        return f"{call_of(quantity)}[{index}]" if index else call_of(quantity)


def call_of(quantity: Quantity) -> str:
    """The call that gives the quantity, or the vector or matrix that holds it."""
    keywords = [f"{name}={value!r}" for name, value in quantity.options.items()]
    for name, (default, given) in zip(quantity.keywords, quantity.given.items(), strict=True):
        # A notation's w is a loss of its own, whatever letter the formulas have for it.
        if default != given or name == "w":
            keywords.append(f"{name}={meaning(given)}")
    return f"{quantity.function}({', '.join(keywords)})"
