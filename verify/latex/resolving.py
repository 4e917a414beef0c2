"""Reading juxtaposition: a call, a product or a derivative. Only the notation knows which."""

from collections.abc import Callable

from symloss.verify.latex import words
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.tree import EMPTY, Node, make, product, script

# Whether a symbol takes the bracket after it, which holds the second node, as its arguments.
IsCall = Callable[[Node, Node], bool]

PARTIAL = Node("name", r"\partial")
HIGHEST_ORDER = 4
_CALL_BRACKETS = ("( )", "[ ]", r"\{ \}")


def resolve(node: Node, is_call: IsCall) -> Node:
    """`node` with each run turned into calls, derivatives and a product."""
    if node.kind == "fraction" and (found := _derivative(node)):
        if found.parts[0] == EMPTY:
            raise Unreadable("a derivative has nothing to act on", node.line)
        node = found
    if node.kind == "run":
        return product(*_factors(list(node.parts), is_call))
    parts = [resolve(part, is_call) for part in node.parts]
    return product(*parts) if node.kind == "product" else node.with_parts(*parts)


def stem(symbol: Node) -> Node:
    """A symbol without its scripts."""
    return stem(symbol.parts[0]) if symbol.kind == "script" else symbol


def is_built_in(symbol: Node) -> bool:
    name = stem(symbol)
    return name.kind == "name" and (name.text in words.FUNCTIONS or name.text == words.INDICATOR)


def _factors(run: list[Node], is_call: IsCall) -> list[Node]:
    factors: list[Node] = []
    while run:
        first = run.pop(0)
        operator = _derivative(first) if first.kind == "fraction" else None
        if operator and operator.parts[0] == EMPTY and run:
            operand = product(*_factors(run, is_call))
            return [*factors, operator.with_parts(operand, *operator.parts[1:])]
        factor = resolve(first, is_call)
        if run and factor.is_symbol:
            factor = _applied(factor, run, is_call)
        factors.append(factor)
    return factors


def _applied(symbol: Node, run: list[Node], is_call: IsCall) -> Node:
    """`symbol` with the arguments that it takes from the front of `run`, if it takes any."""
    bracket = stem(run[0])
    if bracket.kind == "group" and bracket.text in _CALL_BRACKETS:
        content = resolve(bracket.parts[0], is_call)
        if not (is_built_in(symbol) or is_call(symbol, content)):
            # Resolving it twice would double the work at each level of brackets.
            run[0] = _rebased(run[0], bracket.with_parts(content), is_call)
            return symbol
        return _rebased(run.pop(0), make("call", symbol, content, text=bracket.text), is_call)
    if not is_built_in(symbol):
        # The brackets of f(M) are taken for the matrix's own.
        if bracket.kind == "matrix" and is_call(symbol, bracket):
            call = make("call", symbol, resolve(bracket, is_call), text="( )")
            return _rebased(run.pop(0), call, is_call)
        return symbol
    # \log 2x is log(2x), and ends at the next function or bracket.
    argument = resolve(run.pop(0), is_call)
    if run and argument.is_symbol:
        argument = _applied(argument, run, is_call)
    while run and run[0].is_symbol and not is_built_in(run[0]) and argument.kind != "call":
        if len(run) > 1 and stem(run[1]).kind == "group":
            break
        argument = product(argument, resolve(run.pop(0), is_call))
    return make("call", symbol, argument, text="( )")


def _rebased(scripted: Node, base: Node, is_call: IsCall) -> Node:
    if scripted.kind != "script":
        return base
    inner, below, above = scripted.parts
    return script(_rebased(inner, base, is_call), resolve(below, is_call), resolve(above, is_call))


def _derivative(fraction: Node) -> Node | None:
    """The derivative that a fraction spells, with `EMPTY` as its operand if it is an operator."""
    above, below = (part.parts if part.kind == "run" else (part,) for part in fraction.parts)
    sign = stem(above[0])
    if sign not in (PARTIAL, Node("name", "d")) or below[0] != sign:
        return None
    if len(below) % 2 or any(one != sign for one in below[::2]):
        return None
    variables = []
    for variable in below[1::2]:
        base, times = _without_order(variable)
        variables += [base] * times
    if (sign, len(variables)) != _without_order(above[0]):
        raise Unreadable("the orders of a derivative do not agree", fraction.line)
    operand = EMPTY if len(above) == 1 else above[1] if len(above) == 2 else make("run", *above[1:])
    return make("derivative", operand, *variables)


def _without_order(node: Node) -> tuple[Node, int]:
    orders = [str(order) for order in range(2, HIGHEST_ORDER + 1)]
    if node.kind == "script" and node.parts[2].kind == "number" and node.parts[2].text in orders:
        return script(*node.parts[:2]), int(node.parts[2].text)
    return node, 1
