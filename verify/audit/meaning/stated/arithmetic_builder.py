"""Turn a parsed formula into a term, in everything but what its symbols mean.

A *term* is a SymPy expression whose functions, integrals and sums stay unevaluated
(`meaning/stated/terms.py`).

This is the first layer of `TermBuilder`. It walks the tree, and builds numbers, arithmetic,
conditions, cases, integrals, sums, limits and derivatives. Symbols and calls are left to its
subclass in `symbol_builder.py`.

Where the print leaves something out, such as the limits of an integral, the `Reading` picks among
the usual options. What cannot be checked, such as a matrix, raises `Undecidable`.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from itertools import pairwise

import sympy as sp

from symloss.verify.audit.meaning import values
from symloss.verify.audit.meaning.stated import symbols
from symloss.verify.audit.meaning.stated.known_functions import gamma, plain
from symloss.verify.audit.meaning.stated.reading import Caution, Reading
from symloss.verify.audit.meaning.stated.terms import (
    OPEN_LOWER_LIMIT,
    Internal,
    Rounded,
    apply,
    bind,
    substituted,
)
from symloss.verify.audit.meaning.values import Undecidable
from symloss.verify.latex.marking import OTHERWISE
from symloss.verify.latex.printing import latex
from symloss.verify.latex.tree import EMPTY, Node

# The variables that an integral, a sum or a call has bound, by their LaTeX.
Bindings = Mapping[str, sp.Expr]

SAMPLE_SIZE = Node("name", "n")
_PLUS = Node("mark", "+")
# Greater-than is less-than with its sides exchanged.
_RELATIONS = {"<": "<", r"\le": "<=", "=": "=", r"\ne": "!=", ">": "<", r"\ge": "<="}
_BRACKETS = {"| |": "abs", r"\lfloor \rfloor": "floor", r"\lceil \rceil": "ceiling"}
# What an integral without limits may mean, other than an antiderivative.
_RANGES = {
    "over the real line": (-sp.oo, sp.oo),
    "from 0 to infinity": (sp.S.Zero, sp.oo),
    "from 0 to 1": (sp.S.Zero, sp.S.One),
}
# The likeliest letters for an unstated index of a sum, and for the variable of an evaluation bar.
_INDEX_LETTERS, _VARIABLE_LETTERS = "ijkt", "xtuyzswv"
_UNCHECKED = {
    "dots": "the terms that dots stand for are not guessed",
    "matrix": "matrices are not checked without a notation",
    "prose": "it holds words",
    "relation": "a relation stands where a number is needed",
    "list": "a list stands where a number is needed",
}


def _in_number_set(value: sp.Expr, collection: Node) -> sp.Expr:
    """The condition that `value` lies in R, N or Z, or in a part such as R_+."""
    name, scripts = symbols.letter(collection), "".join(map(latex, collection.parts[1:]))
    if scripts not in ("", "+", "0", "*", "0+"):
        raise Undecidable("vectors are not checked without a notation")
    is_above = apply("<", sp.S.Zero if name == "N" or "+" in scripts else -sp.oo, value)
    return is_above if name == "R" else apply("and", is_above, apply("whole", value))


def _in_list(value: sp.Expr, written: Sequence[Node], items: list[sp.Expr]) -> sp.Expr:
    """The condition that `value` is in a list. `items` are the `written` ones but for dots."""
    has_dots = len(items) < len(written)
    # Dots are understood only in a run of consecutive numbers: 1, 2, ... or 1, ..., n.
    is_run = written[0].kind != "dots" and (written[1].kind == "dots" or items[1] - items[0] == 1)
    if has_dots and not is_run:
        raise Undecidable(_UNCHECKED["dots"])
    if not has_dots and not (is_run and items[-1] - items[0] == len(items) - 1):
        return apply("or", *(apply("=", value, item) for item in items))
    conditions = [apply("whole", value), apply("<=", items[0], value)]
    if written[-1].kind != "dots":
        conditions.append(apply("<=", value, items[-1]))
    return apply("and", *conditions)


def _summation_index(below: Node, operand: Node, bound: Bindings) -> Node:
    """The index of a sum. If nothing stands `below` the sign, it is a subscript of the operand."""
    index = below.parts[0] if below.kind == "relation" else below
    if below == EMPTY:
        used = {symbols.subscript(node) for node in operand.walk()}
        letters = (Node("name", name) for name in _INDEX_LETTERS if name not in bound)
        index = next((letter for letter in letters if letter in used), EMPTY)
    if index.kind != "name":
        raise Undecidable("the index of a sum is not understood")
    if below.kind == "relation" and below.text not in ("=", r"\ge"):
        raise Undecidable("the range of a sum is not understood")
    return index


class ArithmeticBuilder(ABC):
    """Builds terms under one reading, and remembers each."""

    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self._built: dict[tuple[Node, frozenset[tuple[str, sp.Expr]]], sp.Expr] = {}

    @abstractmethod
    def symbol(self, node: Node, bound: Bindings) -> sp.Expr:
        """The term of a symbol, with any scripts."""

    @abstractmethod
    def call(self, function: Node, content: Node, bound: Bindings) -> sp.Expr:
        """The term of `function(content)`."""

    def term(self, node: Node, bound: Bindings) -> sp.Expr:
        """The term of a resolved tree, in which calls have been told from products."""
        key = node, frozenset(bound.items())
        if key not in self._built:
            self._built[key] = (
                self.symbol(node, bound) if node.is_symbol else self._build(node, bound)
            )
        return self._built[key]

    def _build(self, node: Node, bound: Bindings) -> sp.Expr:
        match node.kind:
            case "number":
                return Rounded(node.text) if "." in node.text else sp.Integer(node.text)
            case "call":
                return self.call(node.parts[0], node.parts[1], bound)
            case "script":
                return self._scripted(node, bound)
            case "group":
                return self.group(node, bound)
            case "cases":
                return self._cases(node, bound)
            case "integral":
                return self._integral(node, bound)
            case "big":
                return (
                    self._limit(node, bound)
                    if node.text == r"\lim"
                    else self._sum_or_product(node, bound)
                )
            case "derivative":
                return self._derivative(node, bound)
            case "between":
                return self._evaluation_bar(*node.parts, bound=bound)
        if node.kind in _UNCHECKED:
            raise Undecidable(_UNCHECKED[node.kind])
        parts = [self.term(part, bound) for part in node.parts]
        match node.kind:
            case "sum":
                return sp.Add(*parts)
            case "product":
                return sp.Mul(*parts)
            case "negative":
                return -parts[0]
            case "fraction":
                return parts[0] / parts[1]
            case "percent":
                return parts[0] / 100
            case "sqrt" | "root":
                exponent = 1 / parts[0] if node.kind == "root" else sp.S.Half
                return values.power(parts[-1], exponent)
            case "binomial":
                return apply("binomial", *parts)
            case "factorial":
                return gamma(parts[0] + 1) if node.text == "!" else apply("fac2", parts[0])
            case "wedge":
                return apply("min" if node.text == r"\wedge" else "max", *parts)
        raise Undecidable(f"${latex(node)}$ has no value here")

    def group(self, node: Node, bound: Bindings) -> sp.Expr:
        """A bracket: plain, an absolute value, a floor, a ceiling, or an indicator [x > 0]."""
        if node.text == "[ ]" and node.parts[0].kind == "relation":
            return self.condition(node, bound)
        if node.text in _BRACKETS:
            return apply(_BRACKETS[node.text], self.term(node.parts[0], bound))
        if node.text not in ("( )", "[ ]", r"\{ \}"):
            raise Undecidable(f"the brackets of ${latex(node)}$ have no meaning here")
        return self.term(node.parts[0], bound)

    def _scripted(self, node: Node, bound: Bindings) -> sp.Expr:
        """Scripts on what is no symbol: a positive part (x)_+, a power, or [F(x)]_a^b."""
        base, below, above = node.parts
        if below == _PLUS or (above == _PLUS and below == EMPTY):
            positive_part = apply("max", self.term(base, bound), 0)
            if EMPTY in (below, above):
                return positive_part
            return values.power(positive_part, self.term(above, bound))
        if below == EMPTY:
            if above.kind == "name" and plain(above.text) in ("T", "top"):  # It may be a transpose.
                self.reading.caveat(f"${latex(above)}$ as an exponent", Caution.NEVER_REFUTE)
            return values.power(self.term(base, bound), self.term(above, bound))
        if base.kind == "group" and (above != EMPTY or below.kind == "relation"):
            return self._evaluation_bar(base.parts[0], below, above, bound=bound)
        raise Undecidable(f"the subscript of ${latex(node)}$ has no meaning here")

    def _cases(self, node: Node, bound: Bindings) -> sp.Expr:
        parts = []
        for row in node.parts:
            if len(row.parts) != 2:
                raise Undecidable("a case has no condition")
            value, condition = row.parts
            holds = sp.S.One if condition.text == OTHERWISE else self.condition(condition, bound)
            parts += [holds, self.term(value, bound)]
        self.reading.has_definite_side = True
        return apply("cases", *parts)

    def condition(self, node: Node, bound: Bindings) -> sp.Expr:
        """A relation, or a list of them, as a term that is 1 where it holds and else 0."""
        if node.kind == "group":
            return self.condition(node.parts[0], bound)
        if node.kind == "list" and set(node.text.split()) == {","}:
            first, *others = node.parts
            if first.kind == "relation" and not any(item.kind == "relation" for item in others):
                # The parser reads k = 1, 2, 3 as a list that starts with k = 1.
                listed = node.with_parts(first.parts[-1], *others)
                return self.condition(first.with_parts(*first.parts[:-1], listed), bound)
            return apply("and", *(self.condition(item, bound) for item in node.parts))
        if node.kind != "relation":
            raise Undecidable(f"the condition ${latex(node)}$ is not understood")
        links = zip(node.text.split(), pairwise(node.parts), strict=True)
        return apply("and", *(self._comparison(name, *pair, bound=bound) for name, pair in links))

    def _comparison(self, relation: str, left: Node, right: Node, *, bound: Bindings) -> sp.Expr:
        value = self.term(left, bound)
        if relation == r"\in" or (relation == "=" and right.kind == "list"):
            return self._membership(value, right, bound)
        if relation not in _RELATIONS:
            raise Undecidable(f"a condition with ${relation}$ is not understood")
        others = [self.term(item, bound) for item in right.items if item.kind != "dots"]
        is_reversed = relation in (">", r"\ge")
        pairs = [(other, value) if is_reversed else (value, other) for other in others]
        return apply("and", *(apply(_RELATIONS[relation], *pair) for pair in pairs))

    def _membership(self, value: sp.Expr, collection: Node, bound: Bindings) -> sp.Expr:
        """The condition that `value` lies in a set of numbers, an interval or a list."""
        if collection.is_symbol and symbols.letter(collection) in ("R", "N", "Z"):
            return _in_number_set(value, collection)
        listed = collection.parts[0] if collection.kind == "group" else collection
        items = [self.term(item, bound) for item in listed.items if item.kind != "dots"]
        if collection.kind == "group" and collection.text != r"\{ \}" and len(items) == 2:
            low, high = ("<=" if bracket in "[]" else "<" for bracket in collection.text.split())
            return apply("and", apply(low, items[0], value), apply(high, value, items[1]))
        if listed.kind != "list":
            raise Undecidable(f"the set ${latex(collection)}$ is not understood")
        return _in_list(value, listed.items, items)

    def fresh(self, variable: Node, bound: Bindings) -> tuple[sp.Symbol, Bindings]:
        """A new symbol for `variable`, and bindings in which it hides what that meant outside."""
        if not variable.is_symbol or variable.kind == "hole":
            raise Undecidable(f"${latex(variable)}$ is no variable")
        taken = {symbol for value in bound.values() for symbol in value.free_symbols}
        numbered = (Internal(f"{latex(variable)} {count}") for count in range(len(taken) + 1))
        symbol = next(symbol for symbol in numbered if symbol not in taken)
        return symbol, {**bound, latex(variable): symbol}

    def _integral(self, node: Node, bound: Bindings) -> sp.Expr:
        lower, upper, integrand, measure = node.parts
        if measure == EMPTY:
            raise Undecidable("an integral names no variable")
        variable = symbols.arguments(measure.parts[1])[0] if measure.kind == "call" else measure
        symbol, inner = self.fresh(variable, bound)
        body = sp.S.One if integrand == EMPTY else self.term(integrand, inner)
        if measure.kind == "call":  # dF(x) is F'(x) dx
            body *= self.term(measure, inner).diff(symbol)
            self.reading.caveat(f"${latex(measure)}$ without jumps")
        self.reading.has_definite_side = True
        if upper != EMPTY and lower != EMPTY:
            return bind("integral", symbol, body, self.term(lower, bound), self.term(upper, bound))
        # With no limit at all, the first option, "", is an antiderivative.
        ranges = ["", *_RANGES] if lower == upper else list(_RANGES)
        if words := self.reading.pick(("range", latex(variable)), ranges):
            self.reading.assume(f"an integral {words}", Caution.NEVER_REFUTE)
            return bind("integral", symbol, body, *_RANGES[words])
        end = self.term(variable, bound)
        self.reading.antiderivatives.add(end)
        self.reading.assume("an antiderivative, up to a constant", Caution.NEEDS_REPAIR)
        return bind("integral", symbol, body, OPEN_LOWER_LIMIT, end)

    def _sum_or_product(self, node: Node, bound: Bindings) -> sp.Expr:
        below, above, operand = node.parts
        self.reading.has_definite_side = True
        symbol, inner = self.fresh(_summation_index(below, operand, bound), bound)
        body = self.term(operand, inner)
        low = self.term(below.parts[1], bound) if below.kind == "relation" else None
        high = None
        if above != EMPTY:
            high = self.term(above, bound)
        elif below.text == r"\ge":
            high = sp.oo
        if low is None or high is None:
            size = self.term(SAMPLE_SIZE, bound)
            usual = self.reading.pick("ends", [(1, size), (0, sp.oo), (1, sp.oo), (0, size)])
            low = usual[0] if low is None else low
            high = usual[1] if high is None else high
            self.reading.assume(f"a sum from {low} to ${sp.latex(high)}$", Caution.NEEDS_REPAIR)
        return bind("sum" if node.text == r"\sum" else "product", symbol, body, low, high)

    def _limit(self, node: Node, bound: Bindings) -> sp.Expr:
        below, _, operand = node.parts
        sides = {r"\to": 0, r"\downarrow": 1, r"\uparrow": -1}
        if below.kind != "relation" or below.text not in sides:
            raise Undecidable("a limit is not understood")
        variable, point = below.parts
        side = sides[below.text]
        if point.kind == "side":
            side, point = 1 if point.text == "+" else -1, point.parts[0]
        symbol, inner = self.fresh(variable, bound)
        self.reading.has_definite_side = True
        self.reading.caveat("the other variables fixed in a limit")
        return bind("limit", symbol, self.term(operand, inner), self.term(point, bound), side)

    def _derivative(self, node: Node, bound: Bindings) -> sp.Expr:
        """A derivative may be by a function of a variable: d/d(s^2) is d/ds divided by 2 s."""
        operand, *steps = node.parts
        inner = bound
        stand_ins: dict[Node, sp.Symbol] = {}
        divisors = []
        for step in steps:
            variable = step
            if step.kind == "call":
                variable = step.parts[1]
            elif step.kind == "script" and step.parts[2].kind == "number":
                variable = symbols.split(step, ())[0]
            if variable not in stand_ins:
                stand_ins[variable], inner = self.fresh(variable, inner)
            symbol = stand_ins[variable]
            divisors.append((symbol, self.term(step, inner).diff(symbol)))
        term = self.term(operand, inner)
        if not term.has(*stand_ins.values()):
            self.reading.needs.append(latex(operand))
            raise Undecidable(f"how ${latex(operand)}$ depends on ${latex(steps[0])}$ is not said")
        self.reading.has_definite_side = True
        for symbol, divisor in divisors:
            term = term.diff(symbol) / divisor
        outer = {symbol: self.term(variable, bound) for variable, symbol in stand_ins.items()}
        if not all(value.is_Symbol for value in outer.values()):
            self.reading.caveat("the other variables fixed in a derivative")
        return substituted(term, outer)

    def _evaluation_bar(self, operand: Node, *ends: Node, bound: Bindings) -> sp.Expr:
        """The value of `operand` at one point, or the difference of those at two."""
        named = [end.parts[0] for end in ends if end.kind == "relation" and end.text == "="]
        points = [end.parts[-1] if end.kind == "relation" else end for end in ends if end != EMPTY]
        if not points:
            raise Undecidable("an evaluation bar names no point")
        variable = named[0] if named else self._bar_variable(operand, points)
        symbol, inner = self.fresh(variable, bound)
        body = self.term(operand, inner)
        self.reading.has_definite_side = True

        def value_at(point: Node, side: int) -> sp.Expr:
            # At 0 and at infinity, a term such as x log x or x e^{-x} has only a limit.
            place = self.term(point, bound)
            if place in (0, sp.oo, -sp.oo):
                return bind("limit", symbol, body, place, side)
            return substituted(body, {symbol: place})

        if len(points) == 1:
            return value_at(points[0], 0)
        lower, upper = value_at(points[0], 1), value_at(points[1], -1)
        return upper - lower

    def _bar_variable(self, operand: Node, points: list[Node]) -> Node:
        """Guess the variable of an evaluation bar that names none."""
        letters = symbols.names(operand).difference(*map(symbols.names, points))
        likely = [name for name in _VARIABLE_LETTERS if name in letters]
        latin = {name for name in letters if len(plain(name)) <= 1} - {"e", *likely}
        options = [*likely, *sorted(latin), *sorted(symbols.names(operand) - latin)][:4]
        if not options:
            raise Undecidable("an evaluation bar names no variable")
        name = self.reading.pick("bar", options)
        if likely != [name]:
            caution = Caution.NEEDS_REPAIR if name == options[0] else Caution.NEVER_REFUTE
            self.reading.assume(f"${name}$ as the bar's variable", caution)
        return Node("name", name)
