"""What a manuscript's formulas are built of, as SymPy expressions that evaluate nothing.

SymPy keeps the arithmetic and differentiates. Functions, conditions, integrals and sums stay as
they are written, and get their numbers from mpmath alone. A condition is 1 where it holds, else 0.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import sympy as sp
from sympy.core.symbol import Str

from symloss.verify.audit.meaning import values
from symloss.verify.audit.meaning.values import Undecidable

COMPARISONS = ("<", "<=", "=", "!=")
CONDITIONS = (*COMPARISONS, "whole", "and", "or")
# What the manuscript leaves open: a function, and a sequence of data.
UNKNOWN, DATA = "unknown", "data"
PARTIAL = "@"
_EXACT = {"abs": abs, "floor": sp.floor, "ceiling": sp.ceiling, "min": min, "max": max}
# Functions that are integrals up to their last argument.
_INTEGRANDS: dict[str, Callable[..., sp.Expr]] = {
    "ncdf": lambda z: values.power(sp.E, -(z**2) / 2) / sp.sqrt(2 * sp.pi),
    "lower gamma": lambda a, x: values.power(x, a - 1) * values.power(sp.E, -x),
    "upper gamma": lambda a, x: -values.power(x, a - 1) * values.power(sp.E, -x),
    "lower beta": lambda a, b, x: values.power(x, a - 1) * values.power(1 - x, b - 1),
}


class Rounded(sp.Symbol):
    """A decimal, named by its digits. It may stand for any number that rounds to it."""


class Internal(sp.Symbol):
    """A parameter of ours, such as the shape of a stock law."""


class Seed(Internal):
    """It stands for what the manuscript leaves open: a function, a sequence or a law."""

    @property
    def is_of_law(self) -> bool:
        return self.name.startswith(("stock ", "atom ", "weight "))


class Bound(sp.Symbol):
    """The variable of a `Binder`, named by a number above that of any binder inside it."""


class Apply(sp.Expr):
    """A named function. `name@0` is its derivative by the first argument.

    The arguments of "cases" are conditions and values in turn.
    """

    is_commutative = True

    @property
    def name(self) -> str:
        return str(self.args[0].name)

    @property
    def operands(self) -> tuple[sp.Expr, ...]:
        return tuple(self.args[1:])

    def _eval_derivative(self, by: sp.Symbol) -> sp.Expr:
        if self.name in CONDITIONS:
            return sp.S.Zero
        parts = list(enumerate(self.operands))
        if self.name == "cases":
            return apply("cases", *(part.diff(by) if place % 2 else part for place, part in parts))
        return sp.Add(*(self._partial(place) * part.diff(by) for place, part in parts))

    def _partial(self, place: int) -> sp.Expr:
        if self.name in _INTEGRANDS and place == len(self.operands) - 1:
            return _INTEGRANDS[self.name](*self.operands)
        return apply(f"{self.name}{PARTIAL}{place}", *self.operands)


class Binder(sp.Expr):
    """(kind, variable, body, low, high): an "integral", a "sum" or a "product".

    A "root" is where the rising body reaches 0. A "limit" goes to `low`, from the side `high`.
    """

    is_commutative = True

    @property
    def kind(self) -> str:
        return str(self.args[0].name)

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        _, variable, body, low, high = self.args
        return set((body.free_symbols - {variable}) | low.free_symbols | high.free_symbols)

    def _eval_derivative(self, by: sp.Symbol) -> sp.Expr:
        _, variable, body, low, high = self.args
        opened = Internal(f"opened {variable.name}")
        body = substituted(body, {variable: opened})
        slope = body.diff(by)
        if self.kind == "root":
            return substituted(-slope / body.diff(opened), {opened: self})
        if self.kind == "product":
            return self * bind("sum", opened, slope / body, low, high)
        jumps = [part for part in applied(body) if part.name in COMPARISONS]
        if any({by, opened} <= jump.free_symbols for jump in jumps):
            raise Undecidable("a derivative moves a jump inside an integral")
        if self.kind != "integral" and by in low.free_symbols | high.free_symbols:
            raise Undecidable(f"a derivative moves the end of a {self.kind}")
        ends = [(high, high.diff(by)), (low, -low.diff(by))]
        moved = [substituted(body, {opened: end}) * speed for end, speed in ends if speed != 0]
        return sp.Add(bind(self.kind, opened, slope, low, high), *moved)


def apply(name: str, *operands: Any) -> sp.Expr:
    parts = [sp.Integer(one) if isinstance(one, int) else one for one in operands]
    if name in _EXACT and all(one.is_Rational for one in parts):
        return _EXACT[name](*parts) if len(parts) > 1 or name not in ("min", "max") else parts[0]
    if name in ("min", "max", "and", "or") and len(set(parts)) == 1:
        return parts[0]
    if name == "and" and not parts:
        return sp.S.One
    return Apply(Str(name), *parts)


def bind(kind: str, symbol: sp.Symbol, body: sp.Expr, low: Any, high: Any) -> sp.Expr:
    """Equal integrals are equal objects, whatever letters they were written with."""
    if body == 0 and kind in ("integral", "sum", "limit"):
        return body
    variable = Bound(str(1 + max((int(one.name) for one in body.atoms(Bound)), default=0)))
    return Binder(Str(kind), variable, substituted(body, {symbol: variable}), sp.S(low), sp.S(high))


def substituted(term: sp.Expr, changes: Mapping[sp.Expr, sp.Expr]) -> sp.Expr:
    """Like `xreplace`, but it respects binders and refuses a power that has no end."""
    done = dict(changes)

    def visit(part: sp.Expr) -> sp.Expr:
        if part not in done:
            if isinstance(part, Binder) and part.args[1] in changes:
                others = {old: new for old, new in changes.items() if old != part.args[1]}
                parts = [*part.args[:2], substituted(part.args[2], others)]
                parts += map(visit, part.args[3:])
            else:
                parts = list(map(visit, part.args))
            done[part] = part if tuple(parts) == part.args else _rebuilt(part, parts)
        return done[part]

    return visit(term)


def _rebuilt(term: sp.Expr, parts: list[sp.Expr]) -> sp.Expr:
    if isinstance(term, Apply):
        return apply(term.name, *parts[1:])
    if isinstance(term, sp.exp):
        return values.power(sp.E, parts[0])
    return values.power(*parts) if term.is_Pow else term.func(*parts)


def applied(term: sp.Expr) -> list[Apply]:
    return sorted(term.atoms(Apply), key=lambda part: part.name)


def conjuncts(condition: sp.Expr) -> Iterator[sp.Expr]:
    if isinstance(condition, Apply) and condition.name == "and":
        for part in condition.operands:
            yield from conjuncts(part)
    elif condition != 1:
        yield condition


def breakpoints(term: sp.Expr, variable: sp.Symbol) -> list[sp.Expr]:
    """The values of `variable` at which `term` may jump or bend, where they are plain to see."""
    found = []
    for part in applied(term):
        name = part.name.partition(PARTIAL)[0]
        if name not in (*COMPARISONS, "min", "max", "abs") or variable not in part.free_symbols:
            continue
        first, *others = (*part.operands, sp.S.Zero) if name == "abs" else part.operands
        for gap in (first - other for other in others):
            if gap.has(Binder, sp.oo, -sp.oo):
                continue
            slope = gap.diff(variable)
            if slope != 0 and variable not in slope.free_symbols:
                found.append(-substituted(gap, {variable: sp.S.Zero}) / slope)
    inner = {part.args[1] for part in term.atoms(Binder)}
    return [one for one in dict.fromkeys(found) if not one.free_symbols & inner]


def variables(*terms: sp.Expr) -> set[sp.Symbol]:
    """The manuscript's own free variables, open functions and sequences."""
    return {one for term in terms for one in term.free_symbols if type(one) in (sp.Symbol, Seed)}


def exact(term: sp.Expr) -> sp.Expr:
    return substituted(term, {one: values.decimal(one.name) for one in term.atoms(Rounded)})


def bounds(conditions: Iterable[sp.Expr], variable: sp.Symbol) -> tuple[list[sp.Expr], ...]:
    """What `conditions` put below `variable`, and what above."""
    pairs = [
        part.operands
        for condition in conditions
        for part in conjuncts(condition)
        if isinstance(part, Apply) and part.name in ("<", "<=")
    ]
    lows = [low for low, high in pairs if high == variable and not low.has(variable)]
    return lows, [high for low, high in pairs if low == variable and not high.has(variable)]
