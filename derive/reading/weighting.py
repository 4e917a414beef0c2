"""`Weighting`, the weights on the quantile function that define an L-estimator.

The class holds what was typed. mathematics/measure.py checks the weights and divides them by their
total. The two weightings that every model has are defined at the end: MWM, the method of winsorized
moments, and MTM, that of trimmed moments.
"""

import copy
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import TypeAlias

import sympy as sp

from symloss.derive import symbols as sym
from symloss.derive.reading.typed import (
    ModelError,
    Value,
    argument_name,
    as_typed,
    identifier,
    of_type,
    variable,
)
from symloss.derive.tools.lock import exclusive

Typed: TypeAlias = sp.Expr | float


class Weighting(Value):
    """A weighting of the quantile function Q, which defines a robust estimator.

    The estimator matches these moments to their sample versions::

        W_k = integral of J(s) Q(s)^k ds over the support + sum of mass Q(level)^k

    k runs from 1 to the number of parameters. Q is the quantile function of log(loss - shift) for a
    Family, and for a Distribution that of its function `h` of the loss. If the data omit the losses
    below a deductible, so does Q. The weights are divided by their total, so they need not sum to
    1. Symbols named a and b stand for the proportions of the lower and of the upper tail, which are
    chosen for each fit.

    Parameters
    ----------
    name : str
        An identifier, which becomes a value of `method`.
    s : sympy.Symbol
        The probability level, in `weight`.
    weight : sympy.Expr or number
        J(s), as one smooth formula that is not negative.
    support : pair of expressions or numbers, optional
        The levels between which J applies, by default (a, 1 - b).
    masses : dict, optional
        Point masses, as {level: mass}.
    constants : dict, optional
        Further symbols in these formulas, with their default values.
    proportions : sequence of pairs, optional
        A separate (a, b) for each moment. Only a Distribution can use these.

    Examples
    --------
    >>> import sympy as sp
    >>> from symloss.derive import Derivation, Model, Weighting, load_model
    >>> s = sp.Symbol("s")
    >>> rising = Weighting("rising", s, s)
    >>> derivation = Derivation(Model(load_model("lognormal").family, [rising]))
    >>> round(float(derivation.c(1, 0, 0, method="rising")), 4)
    0.5642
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
        defaults = constants or {}
        named = {typed: sp.Symbol(argument_name(typed, name), real=True) for typed in defaults}
        self.constants = {
            named[typed]: as_typed(value, {}, f"the value of {typed}")
            for typed, value in defaults.items()
        }

        def read(value: object, role: str, *level: sp.Symbol) -> sp.Expr:
            """Rewrite one formula in our symbols. Only the weight may hold the `level`."""
            renamed = _proportions_in(value) | named | dict.fromkeys(level, sym.s)
            return as_typed(value, renamed, f"{role} of {name}")

        self.weight = read(weight, "the weight", variable(s, name))
        ends = of_type(support, Collection, f"the support of {name}", "a pair (lower, upper)")
        self.lower, self.upper = (read(end, "the support") for end in ends)
        points = of_type(masses or {}, Mapping, f"the masses of {name}", "a dict {level: mass}")
        self.masses = tuple(
            (read(level, "a level"), read(mass, "a mass")) for level, mass in points.items()
        )
        of_type(proportions, Collection, f"the proportions of {name}", "a list of pairs (a, b)")
        if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in proportions):
            raise ModelError(f"the proportions of {name} need a pair (a, b) for each moment")
        self.proportions = tuple(
            (read(low, "a proportion"), read(high, "a proportion")) for low, high in proportions
        )

    @exclusive
    def with_constants(self, **values: Typed) -> "Weighting":
        """Return the weighting with numbers for its constants: `values`, or else the defaults."""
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
        """Return the weighting for the moment of this order, counted from 1."""
        if not self.proportions:
            return self
        given = dict(zip((sym.a, sym.b), self.proportions[order - 1], strict=True))
        single = self._changed(lambda part: part.xreplace(given))
        single.proportions = ()
        return single

    def _changed(self, change: Callable[[sp.Expr], sp.Expr]) -> "Weighting":
        """Return a copy with `change` applied to each of its formulas."""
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


def _proportions_in(formula: object) -> dict[sp.Symbol, sp.Symbol]:
    """Map each symbol of a formula that is named a or b to ours, whatever its assumptions."""
    ours = {"a": sym.a, "b": sym.b}
    typed = getattr(formula, "free_symbols", ())
    return {symbol: ours[symbol.name] for symbol in typed if symbol.name in ours}


# Winsorizing moves the weight of each tail to its end of the support. Trimming drops it.
MWM = Weighting("mwm", sym.s, 1, masses={sym.a: sym.a, 1 - sym.b: sym.b})
MTM = Weighting("mtm", sym.s, 1)
