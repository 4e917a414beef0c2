"""The *terms* that a manuscript's formulas are built of: SymPy expressions that evaluate nothing.

SymPy keeps the arithmetic and differentiates. Its own functions and integrals would simplify, or
compute without end, on a stranger's input. So a function is an inert `Apply`, and an integral or a
sum an inert `Binder`, and both get their numbers from mpmath alone:

    apply("gamma", a)                    Gamma(a)
    apply("<", x, 1)                     a condition: 1 where it holds, else 0
    bind("integral", x, x**2, 0, b)      the integral of x^2 from 0 to b

The manuscript's variables are plain `sp.Symbol`. The subclasses here mark all other symbols. A
formula is tested at several *points*, each of which gives every symbol a number.

A formula about any random variable is tested on a *generic law*, such as a Weibull distribution
with arbitrary parameters, or on a *law on atoms*, which has a few arbitrary values and weights.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import sympy as sp
from sympy.core.symbol import Str

from symloss.verify.audit.meaning import values
from symloss.verify.audit.meaning.values import Undecidable

COMPARISONS = ("<", "<=", "=", "!=")
# "whole" says that its argument is an integer.
CONDITIONS = (*COMPARISONS, "whole", "and", "or")
# What the manuscript leaves open: a function, and a sequence of data.
UNKNOWN, DATA = "unknown", "data"
# Marks a partial derivative in the name of an `Apply`.
PARTIAL = "@"
# Functions that are computed at once if their arguments are rational.
_EXACT = {"abs": abs, "floor": sp.floor, "ceiling": sp.ceiling, "min": min, "max": max}
# Functions that are integrals up to their last argument, with their derivatives in it.
_INTEGRANDS: dict[str, Callable[..., sp.Expr]] = {
    "ncdf": lambda z: values.power(sp.E, -(z**2) / 2) / sp.sqrt(2 * sp.pi),
    "lower gamma": lambda a, x: values.power(x, a - 1) * values.power(sp.E, -x),
    "upper gamma": lambda a, x: -values.power(x, a - 1) * values.power(sp.E, -x),
    "lower beta": lambda a, b, x: values.power(x, a - 1) * values.power(1 - x, b - 1),
}


class Rounded(sp.Symbol):
    """A decimal, named by its digits. It may stand for any number that rounds to it."""


class Internal(sp.Symbol):
    """A variable that is not the manuscript's, such as the shape of a generic law."""


class Seed(Internal):
    """It stands for a function, a sequence or a law that the manuscript leaves open.

    Its value at a point seeds an arbitrary choice of that object, so each point tests another.
    """

    @property
    def is_of_law(self) -> bool:
        """Whether it is a parameter of a generic law, or a value or a weight of a law on atoms."""
        # The names of a generic law's parameters start with "stock".
        return self.name.startswith(("stock ", "atom ", "weight "))


# The lower limit of an antiderivative, which drops out when both sides are differentiated.
OPEN_LOWER_LIMIT = Internal("start")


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
        if self.name == "cases":
            rows = list(self.operands)
            rows[1::2] = [value.diff(by) for value in rows[1::2]]
            return apply("cases", *rows)
        return sp.Add(
            *(
                self._partial(index) * operand.diff(by)
                for index, operand in enumerate(self.operands)
            )
        )

    def _partial(self, index: int) -> sp.Expr:
        if self.name in _INTEGRANDS and index == len(self.operands) - 1:
            return _INTEGRANDS[self.name](*self.operands)
        return apply(f"{self.name}{PARTIAL}{index}", *self.operands)


class Binder(sp.Expr):
    """An operation that binds a variable. Its arguments are (kind, variable, body, low, high).

    An "integral", a "sum" and a "product" run from `low` to `high`. A "root" is where the
    increasing body reaches 0 between them. A "limit" goes to `low`, from the side `high`: 1, -1, or
    0 for both.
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
        """By Leibniz's rule or, for a root, by the implicit function theorem."""
        _, variable, body, low, high = self.args
        point = Internal(f"stand-in {variable.name}")
        body = substituted(body, {variable: point})
        slope = body.diff(by)
        if self.kind == "root":
            return substituted(-slope / body.diff(point), {point: self})
        if self.kind == "product":
            return self * bind("sum", point, slope / body, low, high)
        jumps = [part for part in applied(body) if part.name in COMPARISONS]
        if any({by, point} <= jump.free_symbols for jump in jumps):
            raise Undecidable("a derivative moves a jump inside an integral")
        if self.kind != "integral" and by in low.free_symbols | high.free_symbols:
            raise Undecidable(f"a derivative moves the end of a {self.kind}")
        ends = [(high, high.diff(by)), (low, -low.diff(by))]
        moved = [substituted(body, {point: end}) * speed for end, speed in ends if speed != 0]
        return sp.Add(bind(self.kind, point, slope, low, high), *moved)


def apply(name: str, *operands: Any) -> sp.Expr:
    """The function `name` of the operands. Only trivial cases, such as min(1, 2), are computed."""
    parts = [sp.Integer(operand) if isinstance(operand, int) else operand for operand in operands]
    if name in _EXACT and all(operand.is_Rational for operand in parts):
        return _EXACT[name](*parts) if len(parts) > 1 or name not in ("min", "max") else parts[0]
    if name in ("min", "max", "and", "or") and len(set(parts)) == 1:
        return parts[0]
    if name == "and" and not parts:
        return sp.S.One
    return Apply(Str(name), *parts)


def bind(kind: str, symbol: sp.Symbol, body: sp.Expr, low: Any, high: Any) -> sp.Expr:
    """A `Binder` over `symbol`.

    The variable is renamed, so that equal integrals are equal objects whatever letters they use.
    """
    if body == 0 and kind in ("integral", "sum", "limit"):
        return body
    variable = Bound(str(1 + max((int(inner.name) for inner in body.atoms(Bound)), default=0)))
    return Binder(Str(kind), variable, substituted(body, {symbol: variable}), sp.S(low), sp.S(high))


def substituted(term: sp.Expr, changes: Mapping[sp.Expr, sp.Expr]) -> sp.Expr:
    """Like `xreplace`, but it spares bound variables, and refuses a power too large to compute."""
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
    """The `Apply` nodes of a term, in the order of their names."""
    return sorted(term.atoms(Apply), key=lambda part: part.name)


def conjuncts(condition: sp.Expr) -> Iterator[sp.Expr]:
    """The conditions that an "and" joins."""
    if isinstance(condition, Apply) and condition.name == "and":
        for part in condition.operands:
            yield from conjuncts(part)
    elif condition != 1:
        yield condition


def breakpoints(term: sp.Expr, variable: sp.Symbol) -> list[sp.Expr]:
    """The values of `variable` at which `term` may jump or bend.

    Only a condition, a minimum, a maximum or an absolute value that is linear in it is seen.
    """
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
    return [point for point in dict.fromkeys(found) if not point.free_symbols & inner]


def variables(*terms: sp.Expr) -> set[sp.Symbol]:
    """The manuscript's own free variables, and the `Seed`s of what it leaves open."""
    return {
        symbol
        for term in terms
        for symbol in term.free_symbols
        if type(symbol) in (sp.Symbol, Seed)
    }


def exact(term: sp.Expr) -> sp.Expr:
    """`term` with each decimal as the rational number that it prints."""
    return substituted(
        term, {decimal: values.decimal(decimal.name) for decimal in term.atoms(Rounded)}
    )


def bounds(conditions: Iterable[sp.Expr], variable: sp.Symbol) -> tuple[list[sp.Expr], ...]:
    """The lower bounds that `conditions` put on `variable`, and the upper bounds."""
    pairs = [
        part.operands
        for condition in conditions
        for part in conjuncts(condition)
        if isinstance(part, Apply) and part.name in ("<", "<=")
    ]
    lows = [low for low, high in pairs if high == variable and not low.has(variable)]
    return lows, [high for low, high in pairs if low == variable and not high.has(variable)]
