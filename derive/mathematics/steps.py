"""A formula as a list of named steps, each of which may use the names before it.

Every derivation records its intermediate results in a `Steps` object, and serves two readers:

- generated code, where a step becomes an assignment on NumPy arrays. Any element may sit at a
  boundary value such as a = 0, so a formula must carry both cases;
- printed formulas, where a boundary value is taken only if it was given as a literal 0 or infinity.

A boundary value is one at which the general formula gives 0 * inf or the like: a trimmed proportion
a of 0, say, or a truncation point gamma of -inf. `unless_zero` and `unless_infinite` let a
derivation state a limit once for both.
"""

from collections.abc import Sequence
from itertools import count

import sympy as sp

from symloss.derive.tools.special import Extended

# A name and its value, or a tuple of names and what computes them together.
Definition = tuple[sp.Symbol | sp.Tuple, sp.Basic]


class Steps:
    """The definitions made so far in one derivation.

    `for_arrays` is true for generated code. With `numbered`, a name may be asked for again, and
    then gains a number. `by_survival` asks for a premium as an integral of the survival function.
    """

    def __init__(
        self, *, for_arrays: bool = True, numbered: bool = False, by_survival: bool = False
    ) -> None:
        self.for_arrays = for_arrays
        self.numbered = numbered
        self.by_survival = by_survival
        self.definitions: list[Definition] = []

    def let(self, name: str, value: sp.Basic) -> sp.Basic:
        """Name `value`, and return the name's symbol.

        A symbol or a number is returned as it is, and a value that has a name keeps that one.
        """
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
        """Define an existing symbol, such as gamma, by a formula or a boundary value."""
        self.definitions.append((symbol, value))

    def unpack(self, names: Sequence[str], values: sp.Basic) -> list[sp.Symbol]:
        """Name the parts of a tuple, or the results of one call, that are computed together."""
        symbols = [self._new_symbol(name) for name in names]
        self.definitions.append((sp.Tuple(*symbols), values))
        return symbols

    def unless_zero(self, test: sp.Expr, value: sp.Expr) -> sp.Expr:
        """Return `value`, but 0 where `test` is 0 and the formula would give 0 * inf."""
        if self.inline(test) == 0:
            return sp.S.Zero
        if not self.for_arrays or test.is_number or value == 0:
            return value
        return sp.Piecewise((0, sp.Eq(test, 0, evaluate=False)), (value, True))

    def unless_infinite(
        self, point: sp.Expr, value: sp.Expr, limit: sp.Expr = sp.S.Zero
    ) -> sp.Expr:
        """Return `value`, but `limit` where `point` is infinite."""
        if self.inline(point).is_infinite:
            return limit
        if not self.for_arrays or point.is_number or value == limit:
            return value
        return sp.Piecewise((limit, sp.Eq(sp.Abs(Extended(point)), sp.oo)), (value, True))

    def inline(self, expression: sp.Basic) -> sp.Basic:
        """Write out every name in `expression`, to see whether it is at a boundary value.

        For arrays that differs by element, so the expression is returned as it is.
        """
        if self.for_arrays:
            return expression
        written: dict[sp.Basic, sp.Basic] = {}
        for name, value in self.needed_for(expression):
            written[name] = value.xreplace(written)
        return expression.xreplace(written)

    def needed_for(self, *results: sp.Basic) -> list[Definition]:
        """Return the definitions that `results` depend on, in order."""
        return needed(self.definitions, *results)

    def _new_symbol(self, name: str) -> sp.Symbol:
        taken = {symbol.name for known, _ in self.definitions for symbol in known.free_symbols}
        if name in taken and not self.numbered:
            raise ValueError(f"the name {name} is defined twice")
        candidates = (name if index == 1 else f"{name}_{index}" for index in count(1))
        return sp.Symbol(next(free for free in candidates if free not in taken), real=True)


def needed(definitions: Sequence[Definition], *results: sp.Basic) -> list[Definition]:
    """Return those of `definitions` that `results` depend on, directly or not, in order."""
    wanted = set().union(*(result.free_symbols for result in results))
    found = []
    for name, value in reversed(definitions):
        if name.free_symbols & wanted:
            found.append((name, value))
            wanted |= value.free_symbols
    return found[::-1]
