"""A formula as a list of named definitions."""

from collections.abc import Sequence
from itertools import count

import sympy as sp

from symloss.derive.tools.special import Extended


class Steps:
    """Definitions in order, each of which may use the names before it.

    A derivation that is `for_arrays` cannot tell which elements sit at a limit such as a = 0,
    so it carries both cases. Otherwise only a literal 0 or infinity is a limit. With `numbered`,
    a name may be asked for again, and then gains a number. `by_survival` asks for the other form
    of a premium, an integral of the survival function.
    """

    def __init__(
        self, *, for_arrays: bool = True, numbered: bool = False, by_survival: bool = False
    ) -> None:
        self.for_arrays, self.numbered, self.by_survival = for_arrays, numbered, by_survival
        self.definitions: list[tuple[sp.Symbol | sp.Tuple, sp.Basic]] = []

    def let(self, name: str, value: sp.Basic) -> sp.Basic:
        """Give `value` a name, unless it is a mere symbol or number, or has one already."""
        value = sp.sympify(value, strict=True)
        if value.is_Atom:
            return value
        for known, definition in self.definitions:
            if definition == value:
                return known
        symbol = self._new_symbol(name)
        self.definitions.append((symbol, value))
        return symbol

    def fix(self, symbol: sp.Symbol, value: sp.Expr) -> None:
        """Define one of the paper's symbols, for instance as a limit."""
        self.definitions.append((symbol, value))

    def unpack(self, names: Sequence[str], values: sp.Basic) -> list[sp.Symbol]:
        """Name the parts of a tuple, or the results of one call, that are computed together."""
        symbols = [self._new_symbol(name) for name in names]
        self.definitions.append((sp.Tuple(*symbols), values))
        return symbols

    def unless_zero(self, test: sp.Expr, value: sp.Expr) -> sp.Expr:
        """`value`, with the limit 0 where `test` is 0 and the formula would give 0 * inf."""
        if self.inline(test) == 0:
            return sp.S.Zero
        if not self.for_arrays or test.is_number or value == 0:
            return value
        return sp.Piecewise((0, sp.Eq(test, 0, evaluate=False)), (value, True))

    def unless_infinite(
        self, point: sp.Expr, value: sp.Expr, limit: sp.Expr = sp.S.Zero
    ) -> sp.Expr:
        """`value`, or its `limit` where `point` is infinite."""
        if self.inline(point).is_infinite:
            return limit
        if not self.for_arrays or point.is_number or value == limit:
            return value
        return sp.Piecewise((limit, sp.Eq(sp.Abs(Extended(point)), sp.oo)), (value, True))

    def inline(self, expression: sp.Basic) -> sp.Basic:
        """`expression` with every name written out. For arrays, names are all there is to know."""
        written: dict[sp.Basic, sp.Basic] = {}
        for name, value in [] if self.for_arrays else self.needed_for(expression):
            written[name] = value.xreplace(written)
        return expression.xreplace(written)

    def needed_for(self, *results: sp.Basic) -> list[tuple[sp.Symbol | sp.Tuple, sp.Basic]]:
        """The definitions that `results` depend on, in order."""
        wanted = set().union(*(result.free_symbols for result in results))
        needed = []
        for name, value in reversed(self.definitions):
            if name.free_symbols & wanted:
                needed.append((name, value))
                wanted |= value.free_symbols
        return needed[::-1]

    def _new_symbol(self, name: str) -> sp.Symbol:
        taken = {str(used) for known, _ in self.definitions for used in known.free_symbols}
        if name in taken and not self.numbered:
            raise ValueError(f"the name {name} is defined twice")
        names = (name if index == 1 else f"{name}_{index}" for index in count(1))
        return sp.Symbol(next(one for one in names if one not in taken), real=True)
