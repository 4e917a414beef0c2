"""A weighting of the quantile function, which defines an estimator."""

import copy
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import sympy as sp

from symloss.derive import symbols as sym
from symloss.derive.reading.typed import (
    ModelError,
    Value,
    argument_name,
    as_typed,
    identifier,
    variable,
)
from symloss.derive.tools.lock import exclusive

Typed: TypeAlias = sp.Expr | float


class Weighting(Value):
    """A weight J(s) on `support`, plus point `masses` given as {level: mass}.

    Symbols named a and b are the two proportions, and the support defaults to (a, 1 - b). The
    weights are divided by their total, so they need not sum to 1. `constants` gives further
    symbols their default values. `proportions` gives each moment its own (a, b).
    """

    @exclusive
    def __init__(
        self,
        name: str,
        s: sp.Symbol,
        weight: Typed,
        *,
        support: tuple[Typed, Typed] = (sym.a, 1 - sym.b),
        masses: Mapping[Typed, Typed] | None = None,
        constants: Mapping[sp.Symbol, Typed] | None = None,
        proportions: Sequence[tuple[Typed, Typed]] = (),
    ) -> None:
        self.name = identifier(name, "weighting")
        self.s = sym.s
        if not isinstance(constants, Mapping | None):
            raise ModelError(f"the constants of {name} need their values, as in {{shape: 1.5}}")
        named = {one: sp.Symbol(argument_name(one, name), real=True) for one in constants or {}}
        self.constants = {
            named[one]: as_typed(value, {}, f"the value of {one}")
            for one, value in (constants or {}).items()
        }

        def read(value: object, role: str, *level: sp.Symbol) -> sp.Expr:
            shared = {"a": sym.a, "b": sym.b}
            own = getattr(value, "free_symbols", ())
            renamed = {symbol: shared[symbol.name] for symbol in own if symbol.name in shared}
            renamed |= named | dict.fromkeys(level, sym.s)
            return as_typed(value, renamed, f"{role} of {name}")

        self.weight = read(weight, "the weight", variable(s, name))
        self.lower, self.upper = (read(end, "the support") for end in support)
        self.masses = tuple(
            (read(level, "a level"), read(mass, "a mass")) for level, mass in (masses or {}).items()
        )
        if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in proportions):
            raise ModelError(f"the proportions of {name} need a pair (a, b) for each moment")
        self.proportions = tuple(
            (read(low, "a proportion"), read(high, "a proportion")) for low, high in proportions
        )

    @exclusive
    def with_constants(self, **values: Typed) -> "Weighting":
        """The weighting with numbers for its constants: these `values`, or else their defaults."""
        numbers = {
            symbol: as_typed(values.get(symbol.name, default), {}, f"the value of {symbol}")
            for symbol, default in self.constants.items()
        }
        if not numbers:
            return self
        fixed = self._changed(lambda part: part.xreplace(numbers))
        fixed.constants = {}
        return fixed

    @exclusive
    def of_moment(self, order: int) -> "Weighting":
        """The weighting of the moment of this order, counted from 1."""
        if not self.proportions:
            return self
        own = dict(zip((sym.a, sym.b), self.proportions[order - 1], strict=True))
        single = self._changed(lambda part: part.xreplace(own))
        single.proportions = ()
        return single

    def _changed(self, change: Callable[[sp.Expr], sp.Expr]) -> "Weighting":
        other = copy.copy(self)
        other.weight, other.lower, other.upper = map(change, (self.weight, self.lower, self.upper))
        other.masses, other.proportions = (
            tuple((change(first), change(second)) for first, second in pairs)
            for pairs in (self.masses, self.proportions)
        )
        return other

    def _content(self) -> tuple[object, ...]:
        shape = self.weight, self.lower, self.upper, self.masses
        return self.name, *shape, tuple(self.constants.items()), self.proportions

    @exclusive
    def __repr__(self) -> str:
        further = {"constants": self.constants, "proportions": list(self.proportions)}
        return (
            f"Weighting({self.name!r}, s, {self.weight}, support=({self.lower}, {self.upper}), "
            f"masses={dict(self.masses)}"
            f"{''.join(f', {key}={value}' for key, value in further.items() if value)})"
        )


MWM = Weighting("mwm", sym.s, 1, masses={sym.a: sym.a, 1 - sym.b: sym.b})
MTM = Weighting("mtm", sym.s, 1)
