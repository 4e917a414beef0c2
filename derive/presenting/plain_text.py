"""Prints a formula as plain text, and breaks it into lines that fit a terminal."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import sympy as sp
from sympy.printing.str import StrPrinter

from symloss.derive.mathematics.distribution_binding import DistributionFunction
from symloss.derive.presenting.ordering import terms_of

WIDTH = 80
# A line may end before a plus or a minus between terms, or before a * or a / after a bracket.
BREAKPOINT = re.compile(r"(?<=\S) [-+] |(?<=\))[*/](?!\*)")


class TextPrinter(StrPrinter):
    """SymPy's plain printer, with terms in a reader's order and the law's parameters left out.

    `names` replace the names of some symbols and quantities. `gamma_function` is the name of the
    gamma function, which must differ from that of any symbol.
    """

    def __init__(self, names: Mapping[sp.Basic, str], gamma_function: str) -> None:
        super().__init__()
        self.names = names
        self.gamma_function = gamma_function

    def _print(self, expr: Any, **settings: Any) -> str:
        if isinstance(expr, sp.Basic) and expr in self.names:
            return self.names[expr]
        if isinstance(expr, sp.gamma):
            return f"{self.gamma_function}({self._print(expr.args[0])})"
        if isinstance(expr, sp.Pow) and expr.exp.is_Integer and expr.exp < -1:
            return f"1/{self._print(expr.base**-expr.exp)}"
        if isinstance(expr, sp.Eq | sp.Ne):
            relation = "=" if isinstance(expr, sp.Eq) else "!="
            return f"{self._print(expr.lhs)} {relation} {self._print(expr.rhs)}"
        if isinstance(expr, DistributionFunction):
            return f"{expr.text}({self._print(expr.args[0])})"
        return super()._print(expr, **settings)

    def _as_ordered_terms(self, total: sp.Add, order: str | None = None) -> list[sp.Expr]:
        return terms_of(total)


def wrapped(text: str) -> Iterator[str]:
    """Yield the lines of a printed formula. Each break is inside as few brackets as can be."""
    open_brackets = 0
    while len(text) > WIDTH:
        places = [match.start() for match in BREAKPOINT.finditer(text)]
        fitting = [place for place in places if WIDTH // 3 < place <= WIDTH] or places[:1]
        if not fitting:
            break
        depths = {
            place: open_brackets + text.count("(", 0, place) - text.count(")", 0, place)
            for place in fitting
        }
        # At equal depth, a break between terms is better than one between factors, and late better.
        end = min(fitting, key=lambda place: (depths[place], text[place] != " ", -place))
        yield text[:end]
        text, open_brackets = f"    {text[end:].lstrip()}", depths[end]
    yield text
