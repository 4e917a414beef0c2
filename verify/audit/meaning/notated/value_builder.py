r"""Turn a parsed formula into a SymPy value, by the meanings of a `Scope`.

With `\Phi(#z)` bound to "cdf(z)", the tree of `1 - \Phi(\gamma)` becomes 1 - cdf(gamma), where cdf
is the model's function. The value is built node by node, so no text of a manuscript reaches SymPy's
parser. A symbol that has no meaning raises `Unreadable`, and what is understood but not computed,
such as a binomial coefficient, raises `Undecidable`.
"""

import re
from collections.abc import Callable, Mapping

import sympy as sp

from symloss.derive.presenting.quantity import formula_derivative
from symloss.verify.audit.meaning import values
from symloss.verify.audit.meaning.notated import calculus
from symloss.verify.audit.meaning.notated.scope import Scope
from symloss.verify.audit.meaning.patterns import PRIME, Match, without_power
from symloss.verify.audit.meaning.values import OutOfRange, Undecidable, Value, number, whole
from symloss.verify.latex import words
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.marking import OTHERWISE
from symloss.verify.latex.printing import latex
from symloss.verify.latex.resolving import stem
from symloss.verify.latex.tree import EMPTY, Node, make

# A sum or a matrix with numbers as its limits is written out, up to so many terms.
MOST_WRITTEN_TERMS = 50
PRINTED_CONSTANTS = {
    "e": sp.E,
    r"\pi": sp.pi,
    r"\infty": sp.oo,
    r"\mathrm{undefined}": values.UNDEFINED,
    OTHERWISE: sp.true,
}
REALS = Node("name", r"\mathbb{R}")
TRANSPOSES = (PRIME, Node("name", r"\top"), Node("name", "T"))
_ELEMENTARY = {
    **{
        f"\\{name}": getattr(sp, name)
        for name in ("log", "sin", "cos", "tan", "cot", "sinh", "cosh", "tanh")
    },
    **{f"\\arc{name}": getattr(sp, f"a{name}") for name in ("sin", "cos", "tan")},
    r"\ln": sp.log,
    r"\exp": lambda value: values.power(sp.E, value),
}


class UnknownSymbol(Unreadable):
    def __init__(self, symbol: Node) -> None:
        super().__init__(f"{latex(symbol)} is not in the notation", symbol.line)


class ValueBuilder:
    """Builds values for one value of each index, and remembers them.

    `bound` holds the variables of the sums and integrals around the node, and a definition's
    arguments.
    """

    def __init__(
        self, scope: Scope, indices: Mapping[str, Value], bound: Mapping[Node, Value] | None = None
    ) -> None:
        self.scope, self.indices, self.bound = scope, indices, bound or {}
        self._built: dict[Node, Value] = {}
        self._inner: dict[tuple[Node, Value], ValueBuilder] = {}

    def build(self, node: Node) -> Value:
        """The value of a resolved tree, in which calls have been told from products."""
        if node not in self._built:
            try:
                self._built[node] = self._build(node)
            except Unreadable as error:
                if error.line:
                    raise
                raise Unreadable(f"{error.reason}, in {latex(node)[:60]}", node.line) from None
        return self._built[node]

    def meaning(self, match: Match, choice: int = 0) -> Value:
        """The value of a symbol of the notation. `choice` picks one of its meanings."""
        binding = match.binding
        if binding.role == "unchecked":
            symbol = latex(binding.pattern).replace("#", "")
            raise Undecidable(f"${symbol}$ is {binding.reason}")
        captured = {name: self.build(part) for name, part in match.captures.items()}
        if binding.role != "defined":
            return self.scope.value(binding.meanings[choice], {**self.indices, **captured})
        arguments = {Node("name", name): value for name, value in captured.items()}
        body = self.scope.resolved(binding.meanings[0])
        return ValueBuilder(self.scope, self.indices, arguments).build(body)

    def _build(self, node: Node) -> Value:
        if node in self.bound:
            return self.bound[node]
        if node.kind == "call" and any(item.kind == "side" for item in node.parts[1].items):
            return self._one_sided(node)
        if match := self.scope.symbols.find(node):
            return self.meaning(match)
        if method := _METHODS.get(node.kind):
            return method(self, node)
        if node.kind in ("root", "binomial", "factorial", "prescript"):
            raise Undecidable(f"a {node.kind} is not computed")
        parts = [self.build(part) for part in node.parts] if node.kind != "accent" else []
        match node.kind:
            case "number":
                return values.decimal(node.text)
            case "name" if node.text in PRINTED_CONSTANTS:
                return PRINTED_CONSTANTS[node.text]
            case "sum":
                return values.total(parts)
            case "negative":
                return values.negative(parts[0])
            case "product":
                return values.multiply(parts)
            case "fraction":
                return values.multiply([parts[0], values.reciprocal(parts[1])])
            case "percent":
                return number(parts[0]) / 100
            case "sqrt":
                return sp.sqrt(number(parts[0]))
            case "wedge":
                return values.extreme("min" if node.text == r"\wedge" else "max", parts)
            case "row":
                return parts
            case "matrix":
                return values.matrix(parts)
            case "name" | "accent":
                raise self._unknown(node)
            case "prose":
                raise Undecidable("part of it is in words")
            case "dots":
                raise Undecidable("an ellipsis leaves terms unsaid")
        raise Unreadable(f"{latex(node)} cannot stand here", node.line)

    def _unknown(self, symbol: Node) -> Unreadable:
        if self.scope.symbols.takes_arguments(symbol):
            return Unreadable(
                f"{latex(symbol)} lacks the arguments that the notation gives it", symbol.line
            )
        return UnknownSymbol(symbol)

    def _with(self, symbol: Node, value: Value) -> "ValueBuilder":
        """A builder in which `symbol` is bound to `value`."""
        if (symbol, value) not in self._inner:
            self._inner[symbol, value] = ValueBuilder(
                self.scope, self.indices, {**self.bound, symbol: value}
            )
        return self._inner[symbol, value]

    def _fresh(self) -> sp.Symbol:
        """A variable of integration that no enclosing integral or sum uses."""
        used = {
            symbol for value in self.bound.values() for symbol in getattr(value, "free_symbols", ())
        }
        return next(
            symbol
            for symbol in map(calculus.bound_variable, range(len(used) + 1))
            if symbol not in used
        )

    def _group(self, node: Node) -> Value:
        if node.text.startswith((r"\lceil", r"\langle", r"\|")):
            raise Undecidable(f"the brackets {node.text} are not computed")
        content = self.build(node.parts[0])
        if node.text == "| |":
            return (
                values.determinant(content)
                if values.is_matrix(content)
                else sp.Abs(number(content))
            )
        return sp.floor(number(content)) if "floor" in node.text else content

    def _list(self, node: Node) -> Value:
        """A vector, conditions that all hold, or "value | condition"."""
        if node.text == "|":
            holds = values.condition(self.build(node.parts[1]))
            return sp.Piecewise(
                (number(self.build(node.parts[0])), holds), (values.UNDEFINED, True)
            )
        items = list(node.parts)
        for index, item in reversed(list(enumerate(items))):
            # Between neighbours, as in x_1, ..., x_k at k = 2, an ellipsis stands for nothing.
            ends = items[index - 1 : index + 2 : 2] if item.kind == "dots" else []
            if len(ends) == 2 and self._subscript(ends[1]) - self._subscript(ends[0]) == 1:
                del items[index]
        parts = [self.build(item) for item in items]
        return sp.And(*parts) if all(map(values.is_condition, parts)) else values.vector(parts)

    def _subscript(self, node: Node) -> sp.Expr:
        node = node.parts[0] if node.kind == "call" else node
        has_subscript = node.kind == "script" and node.parts[1] != EMPTY
        return number(self.build(node.parts[1])) if has_subscript else sp.nan

    def _relation(self, node: Node) -> Value:
        if node.text == r"\in":
            return self._membership(*node.parts)
        if node.text == "=" and node.parts[1].kind == "list":
            return self._membership(node.parts[0], make("group", node.parts[1], text=r"\{ \}"))
        return values.compare([self.build(part) for part in node.parts], node.text.split())

    def _membership(self, element: Node, collection: Node) -> Value:
        point = self.build(element)
        if collection == REALS:
            return sp.true
        items = collection.parts[0].items if collection.kind == "group" else ()
        ends = [self.build(item) for item in items if item.kind != "dots"]
        if collection.text == r"\{ \}" and len(ends) == len(items):
            return sp.Or(*(values.compare([point, end], ["="]) for end in ends))
        if len(ends) < 2 or (len(items) > 2 and collection.text != r"\{ \}"):
            raise Unreadable("only an interval, a list or the reals can hold a variable")
        relations = ["<" if bracket in "()" else "<=" for bracket in collection.text.split()]
        return values.compare([ends[0], point, ends[-1]], relations)

    def _cases(self, node: Node) -> sp.Expr:
        cases = []
        for row in node.parts:
            if len(row.parts) != 2:
                raise Unreadable("a case needs one value and one condition", row.line)
            value, when = row.parts
            if when.kind == "list" and all(item.kind == "number" for item in when.parts[1:]):
                when = _one_of(when)
            if (holds := values.condition(self.build(when))) != sp.false:
                cases.append((number(self.build(value)), holds))
        if not cases:
            raise OutOfRange("no case applies")
        return sp.Piecewise(*cases, (values.NO_CASE, True))

    def _script(self, node: Node) -> Value:
        """Scripts that are no part of a known symbol: a power, a transpose or matrix indices."""
        base, below, above = node.parts
        if base.kind == "group" and below.kind == "list" and below.parts[-1].kind == "relation":
            return self._matrix_of(base.parts[0], below, above)
        if not (bare := without_power(node)) or above.text == "*":
            raise self._unknown(node)
        value = self.build(bare[0])
        if values.is_matrix(value) and above in TRANSPOSES:
            return value.T
        return values.power(value, self.build(above))

    def _matrix_of(self, entry: Node, indices: Node, last: Node) -> Value:
        """A matrix that is given by its general entry, as in [d_{ij}]_{i,j=1}^{k}."""
        row, (column, first) = indices.parts[0], indices.parts[-1].parts[:2]
        span = self._span(first, last)
        return values.matrix(
            [[self._with(row, i)._with(column, j).build(entry) for j in span] for i in span]
        )

    def _span(self, first: Node, last: Node) -> list[sp.Integer]:
        span = range(whole(self.build(first)), whole(self.build(last)) + 1)
        if span.stop - span.start > MOST_WRITTEN_TERMS:
            raise Undecidable(f"more terms than the limit of {MOST_WRITTEN_TERMS}")
        return list(map(sp.Integer, span))

    def _call(self, node: Node) -> Value:
        """A call with no key in the notation: a derivative, a power, or a built-in function."""
        function, argument = node.parts
        if bare := without_power(function):
            plain = node.with_parts(bare[0], argument)
            if bare[1].kind == "mark" and bare[1].text.startswith("'"):
                point = self._fresh()
                formula = self._with(argument, point).build(plain)
                slope = formula_derivative(number(formula), point, len(bare[1].text))
                return slope.xreplace({point: number(self.build(argument))})
            # Only the power -1 of a function means something else, its inverse.
            if re.fullmatch(r"-?[\d.]+", latex(bare[1])) and latex(bare[1]) != "-1":
                return values.power(self.build(plain), self.build(bare[1]))
        name = function.text if function.kind == "name" else ""
        if name in _ELEMENTARY:
            return _ELEMENTARY[name](number(self.build(argument)))
        if name == words.INDICATOR:
            return number(values.condition(self.build(argument)))
        if name == r"\det":
            return values.determinant(self.build(argument))
        if name in (r"\min", r"\max"):
            return values.extreme(name[1:], [self.build(item) for item in argument.items])
        if stem(function).text in (r"\min", r"\max", r"\sup", r"\inf"):
            raise Undecidable("an extreme over a range is not computed")
        known = self.scope.symbols.takes_arguments(function) or self.scope.symbols.find(function)
        raise UnknownSymbol(node if known else function)

    def _one_sided(self, node: Node) -> Value:
        """A one-sided limit, such as F(x-)."""
        function, argument = node.parts
        side, *others = argument.items
        if side.kind != "side" or any(item.kind == "side" for item in others):
            raise Unreadable("only the first argument can be approached from one side")
        point, marker = self._fresh(), Node("name", "approaching")
        plain = node.with_parts(
            function, argument.with_parts(marker, *others) if others else marker
        )
        formula = number(self._with(marker, point).build(plain))
        return calculus.limit(self.scope, formula, point, self.build(side.parts[0]), side.text)

    def _derivative(self, node: Node) -> Value:
        value = self.build(node.parts[0])
        for by in node.parts[1:]:
            value = calculus.differentiate(self.scope, value, self.build(by))
        return value

    def _evaluation_bar(self, node: Node) -> Value:
        if node.parts[2] != EMPTY:
            raise Undecidable("an evaluation between two limits is not computed")
        value, place = self.build(node.parts[0]), node.parts[1]
        items = (place.parts[0] if place.kind == "group" else place).items
        for position, item in enumerate(items, 1):
            if item.kind == "relation" and item.text == "=":
                value = calculus.substitute(self.scope, value, *map(self.build, item.parts))
            elif self.scope.moments.get(self.build(item), [0])[0] != position:
                # At the population moments, in their order, is where everything is evaluated.
                raise Unreadable("the place of an evaluation is not understood", item.line)
        return value

    def _integral(self, node: Node) -> sp.Expr:
        lower, upper, integrand, name = node.parts
        if EMPTY in (lower, upper):
            raise Undecidable("an integral has no limits")
        if not name.is_symbol:
            raise Undecidable("an integral has no plain variable")
        point = self._fresh()
        ends = number(self.build(lower)), number(self.build(upper))
        return sp.Integral(number(self._with(name, point).build(integrand)), (point, *ends))

    def _sum_product_or_limit(self, node: Node) -> Value:
        below, above, operand = node.parts
        if below.kind != "relation" or below.text != (r"\to" if node.text == r"\lim" else "="):
            raise Undecidable(
                f"the range of {node.text} is not stated as an index from one value to another"
            )
        name, start = below.parts
        if node.text == r"\lim":
            return self._limit(name, start, operand)
        ends = number(self.build(start)), number(self.build(above))
        if all(end.is_Integer for end in ends):
            terms = [self._with(name, index).build(operand) for index in self._span(start, above)]
            return (values.total if node.text == r"\sum" else values.multiply)(terms)
        index = self._fresh()
        term = number(self._with(name, index).build(operand))
        return (sp.Sum if node.text == r"\sum" else sp.Product)(term, (index, *ends))

    def _limit(self, name: Node, target: Node, operand: Node) -> sp.Expr:
        side, end = (target.text, target.parts[0]) if target.kind == "side" else ("", target)
        builder = self if self.scope.symbols.find(name) else self._with(name, self._fresh())
        return calculus.limit(
            self.scope, builder.build(operand), builder.build(name), self.build(end), side
        )


# The kinds of node that need more than the values of their parts.
_METHODS: dict[str, Callable[[ValueBuilder, Node], Value]] = {
    "group": ValueBuilder._group,
    "list": ValueBuilder._list,
    "relation": ValueBuilder._relation,
    "cases": ValueBuilder._cases,
    "script": ValueBuilder._script,
    "call": ValueBuilder._call,
    "derivative": ValueBuilder._derivative,
    "between": ValueBuilder._evaluation_bar,
    "integral": ValueBuilder._integral,
    "big": ValueBuilder._sum_product_or_limit,
}


def _one_of(when: Node) -> Node:
    """`k = 1, 2` as the condition that k is one of them."""
    first, *others = when.parts
    if first.kind != "relation" or first.text != "=":
        return when
    return first.with_parts(first.parts[0], when.with_parts(first.parts[1], *others))
