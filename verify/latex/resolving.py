r"""Deciding what a juxtaposition means: a call, a product or a derivative.

The parser leaves factors that stand side by side as a "run", since f(x + 1) is a call if f is a
function, and a product if it is a number. Only the caller knows the document's functions, so it
passes a test, `is_call`. Fractions such as \frac{d}{dx} become derivatives here too. `tree` lists
the kinds of node.
"""

from collections.abc import Callable

from symloss.verify.latex import words
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.tree import (
    EMPTY,
    Node,
    bracketed,
    factors_of,
    joined,
    make,
    product,
    script,
)
from symloss.verify.latex.tree import stem as stem

# is_call(symbol, content) says whether the bracket after the symbol holds its arguments.
IsCall = Callable[[Node, Node], bool]

_PARTIAL = Node("name", r"\partial")
_DERIVATIVE_SIGNS = (_PARTIAL, Node("name", "d"))
# The superscripts that may be the order of a derivative.
_ORDERS = ("2", "3", "4")
_CALL_BRACKETS = ("( )", "[ ]", r"\{ \}")


def resolve(node: Node, is_call: IsCall) -> Node:
    """`node` with each run turned into calls, derivatives and a product."""
    if node.kind == "fraction" and node.parts[0].kind == "negative":  # as in \frac{-df}{dx}
        unsigned = node.with_parts(*node.parts[0].parts, node.parts[1])
        if _as_derivative(unsigned):
            return bracketed(make("negative", resolve(unsigned, is_call)))
    if node.kind == "fraction" and (derivative := _as_derivative(node)):
        if derivative.parts[0] == EMPTY:
            raise Unreadable("a derivative has nothing to act on", node.line)
        node = derivative
    if node == _PARTIAL:
        raise Unreadable(r"\partial is not part of a derivative", node.line)
    if node.kind == "run":
        return product(*_resolved_factors(list(node.parts), is_call))
    parts = [resolve(part, is_call) for part in node.parts]
    return product(*parts) if node.kind == "product" else node.with_parts(*parts)


def is_built_in(symbol: Node) -> bool:
    r"""Whether it is a function in every document, as \log and the indicator are."""
    name = stem(symbol)
    return name.kind == "name" and (name.text in words.FUNCTIONS or name.text == words.INDICATOR)


def is_differential_operator(node: Node) -> bool:
    r"""Whether it is d/dx or \partial_x, which act on what follows."""
    if node.kind != "fraction" or node.parts[1].kind != "run":
        return node.kind == "script" and stem(node) == _PARTIAL
    above, below = node.parts
    return stem(above) in _DERIVATIVE_SIGNS and stem(below.parts[0]) in _DERIVATIVE_SIGNS


# Calls. These functions take what they use from the front of the list `run`.


def _resolved_factors(run: list[Node], is_call: IsCall) -> list[Node]:
    factors: list[Node] = []
    while run:
        first = run.pop(0)
        operator = _as_operator(first)
        if operator and run:  # The operator acts on all the rest.
            operand = product(*_resolved_factors(run, is_call))
            return [*factors, operator.with_parts(operand, *operator.parts[1:])]
        factor = resolve(first, is_call)
        if run and factor.is_symbol:
            factor = _with_arguments(factor, run, is_call)
        factors.append(factor)
    return factors


def _with_arguments(symbol: Node, run: list[Node], is_call: IsCall) -> Node:
    """A call of `symbol`, or the symbol alone if it takes no arguments from `run`."""
    bracket = stem(run[0])
    if bracket.kind == "group" and bracket.text in _CALL_BRACKETS:
        content = resolve(bracket.parts[0], is_call)
        if is_built_in(symbol) or is_call(symbol, content):
            call = make("call", symbol, content, text=bracket.text)
            return _with_scripts_of(run.pop(0), call, is_call)
        # Resolving it twice would double the work at each level of brackets.
        run[0] = _with_scripts_of(run[0], bracket.with_parts(content), is_call)
        return symbol
    if is_built_in(symbol):
        return make("call", symbol, _bare_argument(run, is_call), text="( )")
    # The parser takes the brackets of f(M) for the matrix's own.
    if bracket.kind == "matrix" and is_call(symbol, bracket):
        call = make("call", symbol, resolve(bracket, is_call), text="( )")
        return _with_scripts_of(run.pop(0), call, is_call)
    return symbol


def _bare_argument(run: list[Node], is_call: IsCall) -> Node:
    r"""An argument with no brackets. \log 2x is log(2x), up to the next function or bracket."""
    argument = resolve(run.pop(0), is_call)
    if run and argument.is_symbol:
        argument = _with_arguments(argument, run, is_call)
    while run and run[0].is_symbol and not is_built_in(run[0]) and argument.kind != "call":
        if len(run) > 1 and stem(run[1]).kind == "group":
            break
        argument = product(argument, resolve(run.pop(0), is_call))
    return argument


def _with_scripts_of(scripted: Node, base: Node, is_call: IsCall) -> Node:
    """`base` with the scripts of `scripted`: the square in f(x)^2 is that of the whole call."""
    if scripted.kind != "script":
        return base
    inner, below, above = scripted.parts
    base = _with_scripts_of(inner, base, is_call)
    return script(base, resolve(below, is_call), resolve(above, is_call))


# Derivatives


def _as_operator(node: Node) -> Node | None:
    r"""If `node` is d/dx or \partial_x, that derivative with `EMPTY` as its operand."""
    if node.kind == "fraction":
        derivative = _as_derivative(node)
        return derivative if derivative and derivative.parts[0] == EMPTY else None
    if node.kind == "script":
        base, below, above = node.parts
        if base == _PARTIAL and above == EMPTY and below.is_symbol:
            return make("derivative", EMPTY, below)
    return None


def _as_derivative(fraction: Node) -> Node | None:
    """The derivative that a fraction spells, with `EMPTY` as its operand if it is an operator."""
    above, below = map(factors_of, fraction.parts)
    sign = stem(above[0])
    if sign not in _DERIVATIVE_SIGNS or stem(below[0]) != sign:
        return None
    if below[0].kind == "script" and below[0].parts[1] != EMPTY:  # d_1 is a variable
        return None
    # The denominator dx dy has two differentials, each a sign and what follows it.
    differentials: list[list[Node]] = []
    for node in below:
        if stem(node) == sign:
            differentials.append([])
        differentials[-1].append(node)
    if any(len(differential) < 2 for differential in differentials):
        return None
    operand, last = list(above[1:]), differentials[-1]
    if not operand and len(last) > 2 and not _is_function_of(last[1:]):
        # With a slash, the f(x) of d/dx f(x) is parsed into the denominator.
        operand, differentials[-1] = last[2:], last[:2]
    variables = _variables(differentials, above[0], fraction.line)
    return make("derivative", joined("run", operand) if operand else EMPTY, *variables)


def _variables(differentials: list[list[Node]], upper_sign: Node, line: int) -> list[Node]:
    r"""The variables of a derivative, each as often as its order.

    The 2 of \partial \sigma^2 is an order only if the order of `upper_sign` asks for it. Otherwise
    the derivative is in the variance.
    """
    bare_sign, total_order = _split_order(upper_sign)
    unassigned = total_order - len(differentials)
    variables = []
    for sign, *written in differentials:
        if len(written) > 1 and not _is_function_of(written):
            raise Unreadable("the variable of a derivative is not understood", line)
        base, order = _split_order(written[-1])
        if not 1 < order <= unassigned + 1:
            base, order = written[-1], _split_order(sign)[1]
        unassigned -= order - 1
        if not (base.kind == "group" and base.text in _CALL_BRACKETS):
            variable = joined("run", [*written[:-1], base])
        elif len(written) > 1:
            variable = make("call", written[0], *base.parts, text=base.text)
        else:
            variable = base.parts[0]
        variables += [variable] * order
    if unassigned or bare_sign.kind != "name":
        raise Unreadable("the orders of a derivative do not agree", line)
    return variables


def _is_function_of(nodes: list[Node]) -> bool:
    r"""Whether they are a function and its argument, as in d \log x or d F(x)."""
    if len(nodes) != 2:
        return False
    function, argument = nodes
    is_capital = stem(function).text.lstrip("\\")[:1].isupper()
    return is_built_in(function) or (is_capital and stem(argument).kind == "group")


def _split_order(node: Node) -> tuple[Node, int]:
    """`node` without a superscript that may be an order, and that order or else 1."""
    if node.kind == "script" and node.parts[2].kind == "number" and node.parts[2].text in _ORDERS:
        return script(*node.parts[:2]), int(node.parts[2].text)
    return node, 1
