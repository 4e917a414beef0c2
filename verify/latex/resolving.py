"""Reading juxtaposition: a call, a product or a derivative. Only the notation knows which."""

from collections.abc import Callable

from symloss.verify.latex import words
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.tree import EMPTY, Node, bracketed, make, product, script
from symloss.verify.latex.tree import stem as stem

# Whether a symbol takes the bracket after it, which holds the second node, as its arguments.
IsCall = Callable[[Node, Node], bool]

PARTIAL = Node("name", r"\partial")
HIGHEST_ORDER = 4
_CALL_BRACKETS = ("( )", "[ ]", r"\{ \}")


def resolve(node: Node, is_call: IsCall) -> Node:
    """`node` with each run turned into calls, derivatives and a product."""
    if node.kind == "fraction" and node.parts[0].kind == "negative":
        unsigned = node.with_parts(*node.parts[0].parts, node.parts[1])
        if _derivative(unsigned):
            return bracketed(make("negative", resolve(unsigned, is_call)))
    if node.kind == "fraction" and (found := _derivative(node)):
        if found.parts[0] == EMPTY:
            raise Unreadable("a derivative has nothing to act on", node.line)
        node = found
    if node == PARTIAL:
        raise Unreadable(r"\partial is not part of a derivative", node.line)
    if node.kind == "run":
        return product(*_factors(list(node.parts), is_call))
    parts = [resolve(part, is_call) for part in node.parts]
    return product(*parts) if node.kind == "product" else node.with_parts(*parts)


def is_built_in(symbol: Node) -> bool:
    name = stem(symbol)
    return name.kind == "name" and (name.text in words.FUNCTIONS or name.text == words.INDICATOR)


def is_operator(node: Node) -> bool:
    r"""Whether it is d/dx or \partial_x, which act on what follows."""
    signs = (PARTIAL, Node("name", "d"))
    if node.kind != "fraction" or node.parts[1].kind != "run":
        return node.kind == "script" and stem(node) == PARTIAL
    return stem(node.parts[0]) in signs and stem(node.parts[1].parts[0]) in signs


def _factors(run: list[Node], is_call: IsCall) -> list[Node]:
    factors: list[Node] = []
    while run:
        first = run.pop(0)
        operator = _derivative(first) if first.kind == "fraction" else None
        if (
            first.kind == "script"
            and first.parts[::2] == (PARTIAL, EMPTY)
            and first.parts[1].is_symbol
        ):
            operator = make("derivative", EMPTY, first.parts[1])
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
    if sign not in (PARTIAL, Node("name", "d")) or stem(below[0]) != sign:
        return None
    if below[0].kind == "script" and below[0].parts[1] != EMPTY:
        return None
    pieces: list[list[Node]] = []
    for node in below:
        if stem(node) == sign:
            pieces.append([])
        pieces[-1].append(node)
    if any(len(piece) < 2 for piece in pieces):
        return None
    operand = list(above[1:])
    if not operand and len(pieces[-1]) > 2 and not _is_call(pieces[-1][1:]):
        operand, pieces[-1] = pieces[-1][2:], pieces[-1][:2]  # d/dx f(x)
    variables = _variables(pieces, _without_order(above[0]), fraction.line)
    return make("derivative", _run(operand), *variables)


def _variables(pieces: list[list[Node]], order: tuple[Node, int], line: int) -> list[Node]:
    r"""The 2 of \partial \sigma^2 is an order only if the order above the line asks for it."""
    variables = []
    spare = order[1] - len(pieces)
    for sign, *written in pieces:
        if len(written) > 1 and not _is_call(written):
            raise Unreadable("the variable of a derivative is not understood", line)
        base, times = _without_order(written[-1])
        if not 1 < times <= spare + 1:
            base, times = written[-1], _without_order(sign)[1]
        spare -= times - 1
        if base.kind == "group" and base.text in _CALL_BRACKETS:
            called = make("call", written[0], *base.parts, text=base.text)
            variables += [called if len(written) > 1 else base.parts[0]] * times
        else:
            variables += [_run([*written[:-1], base])] * times
    if spare or order[0].kind != "name":
        raise Unreadable("the orders of a derivative do not agree", line)
    return variables


def _is_call(nodes: list[Node]) -> bool:
    is_capital = stem(nodes[0]).text.lstrip("\\")[:1].isupper()
    takes = is_built_in(nodes[0]) or (is_capital and stem(nodes[1]).kind == "group")
    return len(nodes) == 2 and takes


def _run(nodes: list[Node]) -> Node:
    return make("run", *nodes) if len(nodes) > 1 else nodes[0] if nodes else EMPTY


def _without_order(node: Node) -> tuple[Node, int]:
    orders = [str(order) for order in range(2, HIGHEST_ORDER + 1)]
    if node.kind == "script" and node.parts[2].kind == "number" and node.parts[2].text in orders:
        return script(*node.parts[:2]), int(node.parts[2].text)
    return node, 1
