"""The symbols that a formula uses, and what the notation says of each."""

from collections.abc import Iterator

from symloss.verify.audit.meaning.notated.value_builder import PRINTED_CONSTANTS, REALS
from symloss.verify.audit.meaning.patterns import Match, Symbols, without_power
from symloss.verify.latex.resolving import is_built_in
from symloss.verify.latex.tree import Node

NORMAL_LIMIT = Node("name", r"\mathcal{AN}")

Mention = tuple[Node, Match | None]


def bare(symbol: Node) -> Node:
    """A symbol without its arguments."""
    return symbol.parts[0] if symbol.kind == "call" else symbol


def mentions(
    node: Node, symbols: Symbols, bound: frozenset[Node] = frozenset()
) -> Iterator[Mention]:
    """Each symbol, with its arguments if it has any. Variables of sums and integrals are none."""
    if node in bound or node in (REALS, NORMAL_LIMIT):
        return
    parts = node.parts
    if match := symbols.find(node):
        yield node, match
        parts = tuple(match.captures.values()) if match.binding.role != "unchecked" else ()
    elif node.kind == "call" and (is_built_in(parts[0]) or parts[0] == NORMAL_LIMIT):
        parts = parts[1:]
    elif node.kind == "call":
        split = without_power(parts[0])
        if split and symbols.takes_arguments(split[0]):
            parts = node.with_parts(split[0], parts[1]), split[1]
        else:
            yield node, None
            parts = parts[1:]
    elif node.is_symbol:
        split = without_power(node)
        if split and split[1].text != "*":
            parts = split
        else:
            parts = ()
            if node.text not in PRINTED_CONSTANTS:
                yield node, None
    elif node.kind == "integral":
        bound |= {parts[3]}
    elif node.kind == "big" and parts[0].kind == "relation":
        bound |= {parts[0].parts[0]}
    elif node.kind == "script" and parts[1].kind == "list":
        bound |= {one.parts[0] if one.kind == "relation" else one for one in parts[1].parts}
    for part in parts:
        yield from mentions(part, symbols, bound)
