"""From a resolved tree to a term: everything but what its symbols mean."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import reduce
from itertools import pairwise

import sympy as sp

from symloss.verify.audit.meaning import values
from symloss.verify.audit.meaning.stated import symbols
from symloss.verify.audit.meaning.stated.known_functions import gamma, plain
from symloss.verify.audit.meaning.stated.reading import Caution, Reading
from symloss.verify.audit.meaning.stated.terms import Internal, Rounded, apply, bind, substituted
from symloss.verify.audit.meaning.values import Undecidable
from symloss.verify.latex.marking import OTHERWISE
from symloss.verify.latex.printing import latex
from symloss.verify.latex.tree import EMPTY, Node

# The variables that an integral, a sum or a call has bound, by their LaTeX.
Bindings = Mapping[str, sp.Expr]

SAMPLE_SIZE = Node("name", "n")
_RELATIONS = {"<": "<", r"\le": "<=", "=": "=", r"\ne": "!=", ">": "<", r"\ge": "<="}
_BRACKETS = {"| |": "abs", r"\lfloor \rfloor": "floor", r"\lceil \rceil": "ceiling"}
_RANGES = {
    "over the real line": (-sp.oo, sp.oo),
    "from 0 to infinity": (sp.S.Zero, sp.oo),
    "from 0 to 1": (sp.S.Zero, sp.S.One),
}
_UNCHECKED = {
    "dots": "the terms that dots stand for are not guessed",
    "matrix": "matrices are not checked without a notation",
    "prose": "it holds words",
    "relation": "a relation stands where a number is needed",
    "list": "a list stands where a number is needed",
}


class ArithmeticBuilder(ABC):
    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self._built: dict[tuple[Node, frozenset[tuple[str, sp.Expr]]], sp.Expr] = {}

    @abstractmethod
    def symbol(self, node: Node, bound: Bindings) -> sp.Expr: ...

    @abstractmethod
    def call(self, function: Node, content: Node, bound: Bindings) -> sp.Expr: ...

    def term(self, node: Node, bound: Bindings) -> sp.Expr:
        key = node, frozenset(bound.items())
        if key not in self._built:
            self._built[key] = (
                self.symbol(node, bound) if node.is_symbol else self._new(node, bound)
            )
        return self._built[key]

    def _new(self, node: Node, bound: Bindings) -> sp.Expr:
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
                return self._limit(node, bound) if node.text == r"\lim" else self._big(node, bound)
            case "derivative":
                return self._derivative(node, bound)
            case "between":
                return self._between(*node.parts, bound=bound)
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
                return values.power(parts[-1], 1 / parts[0] if parts[1:] else sp.S.Half)
            case "binomial":
                return apply("binomial", *parts)
            case "factorial":
                return gamma(parts[0] + 1) if node.text == "!" else apply("fac2", parts[0])
            case "wedge":
                return apply("min" if node.text == r"\wedge" else "max", *parts)
        raise Undecidable(f"${latex(node)}$ has no value here")

    def group(self, node: Node, bound: Bindings) -> sp.Expr:
        if node.text == "[ ]" and node.parts[0].kind == "relation":
            return self.condition(node, bound)
        if node.text in _BRACKETS:
            return apply(_BRACKETS[node.text], self.term(node.parts[0], bound))
        if node.text not in ("( )", "[ ]", r"\{ \}"):
            raise Undecidable(f"the brackets of ${latex(node)}$ have no meaning here")
        return self.term(node.parts[0], bound)

    def _scripted(self, node: Node, bound: Bindings) -> sp.Expr:
        base, below, above = node.parts
        for mark, other in ((below, above), (above, below)):
            if mark.kind == "mark" and mark.text == "+" and (other == EMPTY or mark is below):
                part = apply("max", self.term(base, bound), 0)
                return part if other == EMPTY else values.power(part, self.term(other, bound))
        if below == EMPTY:
            if above.kind == "name" and plain(above.text) in ("T", "top"):
                self.reading.caveat(f"${latex(above)}$ as an exponent", Caution.NEVER_REFUTE)
            return values.power(self.term(base, bound), self.term(above, bound))
        if base.kind == "group" and (above != EMPTY or below.kind == "relation"):
            return self._between(base.parts[0], below, above, bound=bound)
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
        if node.kind == "group":
            return self.condition(node.parts[0], bound)
        if node.kind == "list" and set(node.text.split()) == {","}:
            first, *others = node.parts
            if first.kind == "relation" and not any(one.kind == "relation" for one in others):
                listed = node.with_parts(first.parts[-1], *others)
                return self.condition(first.with_parts(*first.parts[:-1], listed), bound)
            return apply("and", *(self.condition(one, bound) for one in node.parts))
        if node.kind != "relation":
            raise Undecidable(f"the condition ${latex(node)}$ is not understood")
        links = zip(node.text.split(), pairwise(node.parts), strict=True)
        return apply("and", *(self._link(name, *pair, bound=bound) for name, pair in links))

    def _link(self, relation: str, left: Node, right: Node, *, bound: Bindings) -> sp.Expr:
        value = self.term(left, bound)
        if relation == r"\in" or (relation == "=" and right.kind == "list"):
            return self._membership(value, right, bound)
        if relation not in _RELATIONS:
            raise Undecidable(f"a condition with ${relation}$ is not understood")
        others = [self.term(one, bound) for one in right.items if one.kind != "dots"]
        pairs = [(one, value) if relation in (">", r"\ge") else (value, one) for one in others]
        return apply("and", *(apply(_RELATIONS[relation], *pair) for pair in pairs))

    def _membership(self, value: sp.Expr, holder: Node, bound: Bindings) -> sp.Expr:
        if holder.is_symbol and symbols.letter(holder) in ("R", "N", "Z"):
            name, scripts = symbols.letter(holder), "".join(map(latex, holder.parts[1:]))
            if scripts not in ("", "+", "0", "*", "0+"):
                raise Undecidable("vectors are not checked without a notation")
            low = -sp.oo if name != "N" and "+" not in scripts else sp.S.Zero
            return apply("and", apply("<", low, value), *[apply("whole", value)] * (name != "R"))
        listed = holder.parts[0] if holder.kind == "group" else holder
        items = [self.term(one, bound) for one in listed.items if one.kind != "dots"]
        if holder.kind == "group" and holder.text != r"\{ \}" and len(items) == 2:
            low, high = ("<=" if one in "[]" else "<" for one in holder.text.split())
            return apply("and", apply(low, items[0], value), apply(high, value, items[1]))
        if listed.kind != "list":
            raise Undecidable(f"the set ${latex(holder)}$ is not understood")
        is_run = listed.items[1].kind == "dots" or items[1] - items[0] == 1
        if not is_run or listed.items[0].kind == "dots":
            if len(items) < len(listed.items):
                raise Undecidable(_UNCHECKED["dots"])
            return apply("or", *(apply("=", value, one) for one in items))
        last = [apply("<=", value, items[-1])] * (listed.items[-1].kind != "dots")
        if len(items) == len(listed.items) and items[-1] - items[0] != len(items) - 1:
            return apply("or", *(apply("=", value, one) for one in items))
        return apply("and", apply("whole", value), apply("<=", items[0], value), *last)

    def fresh(self, variable: Node, bound: Bindings) -> tuple[sp.Symbol, Bindings]:
        """A new symbol for `variable`, which hides what it meant outside."""
        if not variable.is_symbol or variable.kind == "hole":
            raise Undecidable(f"${latex(variable)}$ is no variable")
        taken = {one for value in bound.values() for one in value.free_symbols}
        names = (Internal(f"{latex(variable)} {count}") for count in range(len(taken) + 1))
        symbol = next(one for one in names if one not in taken)
        return symbol, {**bound, latex(variable): symbol}

    def _integral(self, node: Node, bound: Bindings) -> sp.Expr:
        lower, upper, integrand, measure = node.parts
        if measure == EMPTY:
            raise Undecidable("an integral names no variable")
        variable = symbols.arguments(measure.parts[1])[0] if measure.kind == "call" else measure
        symbol, inner = self.fresh(variable, bound)
        body = sp.S.One if integrand == EMPTY else self.term(integrand, inner)
        if measure.kind == "call":
            body *= self.term(measure, inner).diff(symbol)
            self.reading.caveat(f"${latex(measure)}$ without jumps")
        self.reading.has_definite_side = True
        if upper != EMPTY and lower != EMPTY:
            return bind("integral", symbol, body, self.term(lower, bound), self.term(upper, bound))
        ranges = [*[""] * (lower == upper), *_RANGES]
        if words := self.reading.pick(("range", latex(variable)), ranges):
            self.reading.assume(f"an integral {words}", Caution.NEVER_REFUTE)
            return bind("integral", symbol, body, *_RANGES[words])
        end = self.term(variable, bound)
        self.reading.antiderivatives.add(end)
        self.reading.assume("an antiderivative, up to a constant", Caution.NEEDS_REPAIR)
        return bind("integral", symbol, body, Internal("start"), end)

    def _big(self, node: Node, bound: Bindings) -> sp.Expr:
        below, above, operand = node.parts
        self.reading.has_definite_side = True
        index = below.parts[0] if below.kind == "relation" else below
        if below == EMPTY:
            used = {symbols.subscript(one) for one in operand.walk() if one.kind == "script"}
            free = [one for one in "ijkt" if Node("name", one) in used and one not in bound]
            index = Node("name", "".join(free[:1]))
        if index.kind != "name" or index.text not in symbols.names(operand) | symbols.names(below):
            raise Undecidable("the index of a sum is not understood")
        if below.kind == "relation" and below.text not in ("=", r"\ge"):
            raise Undecidable("the range of a sum is not understood")
        symbol, inner = self.fresh(index, bound)
        body = self.term(operand, inner)
        low = self.term(below.parts[1], bound) if below.kind == "relation" else None
        high = (
            self.term(above, bound) if above != EMPTY else sp.oo if below.text == r"\ge" else None
        )
        if low is None or high is None:
            size = self.term(SAMPLE_SIZE, bound)
            ends = self.reading.pick("ends", [(1, size), (0, sp.oo), (1, sp.oo), (0, size)])
            low, high = ends[0] if low is None else low, ends[1] if high is None else high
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
            side, point = int(point.text + "1"), point.parts[0]
        symbol, inner = self.fresh(variable, bound)
        self.reading.has_definite_side = True
        self.reading.caveat("the other variables fixed in a limit")
        return bind("limit", symbol, self.term(operand, inner), self.term(point, bound), side)

    def _derivative(self, node: Node, bound: Bindings) -> sp.Expr:
        operand, *steps = node.parts
        inner, opened, scales = bound, {}, []
        for step in steps:
            variable = step
            if step.kind == "call":
                variable = step.parts[1]
            elif step.kind == "script" and step.parts[2].kind == "number":
                variable = symbols.split(step, ())[0]
            if variable not in opened:
                opened[variable], inner = self.fresh(variable, inner)
            scales.append((opened[variable], self.term(step, inner).diff(opened[variable])))
        term = self.term(operand, inner)
        if not term.has(*opened.values()):
            self.reading.needs.append(latex(operand))
            raise Undecidable(f"how ${latex(operand)}$ depends on ${latex(steps[0])}$ is not said")
        self.reading.has_definite_side = True
        term = reduce(lambda part, by: part.diff(by[0]) / by[1], scales, term)
        outer = {symbol: self.term(variable, bound) for variable, symbol in opened.items()}
        if not all(one.is_Symbol for one in outer.values()):
            self.reading.caveat("the other variables fixed in a derivative")
        return substituted(term, outer)

    def _between(self, operand: Node, *ends: Node, bound: Bindings) -> sp.Expr:
        """The value of `operand` at one point, or the difference of those at two."""
        named = [one.parts[0] for one in ends if one.kind == "relation" and one.text == "="]
        points = [one.parts[-1] if one.kind == "relation" else one for one in ends if one != EMPTY]
        if not named:
            letters = symbols.names(operand).difference(*map(symbols.names, points))
            likely = [one for one in "xtuyzswv" if one in letters]
            letters -= {"e", *likely, *(one for one in letters if len(plain(one)) > 1)}
            others = [*likely, *sorted(letters), *sorted(symbols.names(operand) - letters)][:4]
            if not others:
                raise Undecidable("an evaluation bar names no variable")
            named = [Node("name", self.reading.pick("bar", others))]
            if len(likely) != 1 or named[0].text != likely[0]:
                caveat = (
                    Caution.NEEDS_REPAIR if named[0].text == others[0] else Caution.NEVER_REFUTE
                )
                self.reading.assume(f"${named[0].text}$ as the bar's variable", caveat)
        symbol, inner = self.fresh(named[0], bound)
        body, places = self.term(operand, inner), [self.term(one, bound) for one in points]
        self.reading.has_definite_side = True
        found = [
            bind("limit", symbol, body, place, side)
            if place in (0, sp.oo, -sp.oo)
            else substituted(body, {symbol: place})
            for place, side in zip(places, (1, -1) if places[1:] else (0,), strict=True)
        ]
        return found[1] - found[0] if found[1:] else found[0]
