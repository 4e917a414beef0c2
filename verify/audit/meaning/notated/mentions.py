r"""List the symbols that a formula uses, each with the notation's binding for it or None.

A *notation* is the user's file that gives each symbol of a paper a *meaning*: a formula such as
cdf(x), in the quantities of a model.

For `\sum_{i=1}^n F(x_i)`, these are n, F(x_i) and x_i. The index i is bound by the sum, and
built-in functions and constants need no binding. The audit uses this to say which meanings a
formula lacks.
"""

from collections.abc import Iterator

from symloss.verify.audit.meaning.notated.value_builder import PRINTED_CONSTANTS, REALS
from symloss.verify.audit.meaning.patterns import Match, Symbols, without_power
from symloss.verify.latex.resolving import is_built_in
from symloss.verify.latex.tree import Node

# "Is asymptotically normal", in \hat\theta \sim \mathcal{AN}(mean, covariance).
NORMAL_LIMIT = Node("name", r"\mathcal{AN}")

Mention = tuple[Node, Match | None]


def bare(symbol: Node) -> Node:
    """A symbol without its arguments."""
    return symbol.parts[0] if symbol.kind == "call" else symbol


def mentions(
    node: Node, symbols: Symbols, bound: frozenset[Node] = frozenset()
) -> Iterator[Mention]:
    """Each symbol of a resolved tree, with its arguments if it has any, other than the `bound`."""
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
    elif node.kind == "script" and parts[1].kind == "list":  # the indices of [d_{ij}]_{i,j=1}^k
        bound |= {item.parts[0] if item.kind == "relation" else item for item in parts[1].parts}
    for part in parts:
        yield from mentions(part, symbols, bound)
