"""Match a printed symbol to the keys of a notation, such as `c_{y,#k}` or `F(#x)`.

A key is a *pattern*: a parsed symbol in which `#k` is a *hole* that matches any part. Matching
`c_{y,2}` to `c_{y,#k}` *captures* k = 2. A `Binding` ties a pattern to its meanings, and `Symbols`
finds the binding of a printed symbol.
"""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

from symloss.verify.latex.parser import parse_text
from symloss.verify.latex.resolving import resolve
from symloss.verify.latex.tree import EMPTY, Node, script

Role = Literal["symbols", "abbreviations", "unchecked", "defined"]
Captures = dict[str, Node]

PRIME = Node("mark", "'")


@dataclass(frozen=True, eq=False)
class Binding:
    """A pattern with its meanings.

    The `role` is the notation's table that lists it, or "defined" if the manuscript defines it.
    `meanings` are then the notation's alternatives, or the printed right side. `reason` says what
    an "unchecked" symbol is. `is_contested` marks a definition by a plain = of a symbol that is
    also defined otherwise.
    """

    pattern: Node
    role: Role
    meanings: tuple[Node, ...] = ()
    reason: str = ""
    is_contested: bool = False

    @property
    def holes(self) -> list[str]:
        return [part.text[1:] for part in self.pattern.walk() if part.kind == "hole"]


@dataclass(frozen=True)
class Match:
    """The binding of a printed symbol, and the part that fills each hole."""

    binding: Binding
    captures: Captures


def parse_pattern(latex: str, names: Collection[str]) -> Node:
    """Parse a key. `names` are the words that count as one symbol. Raises ValueError."""
    pattern = resolve(parse_text(latex, names), lambda *_: True)
    symbol = pattern.parts[0] if pattern.kind == "call" else pattern
    if not (symbol.is_symbol or symbol.kind == "group") or symbol.kind == "hole":
        raise ValueError("it is not one symbol, with or without arguments")
    return pattern


def root(node: Node) -> str:
    """The base letter of a symbol, which it shares with every pattern that matches it."""
    return root(node.parts[0]) if node.kind in ("script", "call") else node.text


def without_power(node: Node) -> tuple[Node, Node] | None:
    """A symbol without its superscript, and the superscript. None if it has none."""
    if node.kind == "script" and node.parts[2] != EMPTY:
        return script(*node.parts[:2]), node.parts[2]
    return None


class Symbols:
    """A table of bindings. Of two that match, the more specific wins, and else the earlier."""

    def __init__(self, bindings: Iterable[Binding]) -> None:
        self.by_root: dict[str, list[Binding]] = {}
        self.functions: dict[str, list[Node]] = {}
        for binding in sorted(bindings, key=_specificity, reverse=True):
            self.by_root.setdefault(root(binding.pattern), []).append(binding)
            for part in binding.pattern.walk():
                if part.kind == "call" and _has_holes(part.parts[1]):
                    self.functions.setdefault(root(part), []).append(part.parts[0])
        self._found: dict[Node, Match | None] = {}

    def find(self, node: Node) -> Match | None:
        if node not in self._found:
            self._found[node] = next(self._matches(node), None)
        return self._found[node]

    def takes_arguments(self, symbol: Node) -> bool:
        """Whether `symbol` is a function, or a power or the derivative of one."""
        if any(_match(pattern, symbol, {}) for pattern in self.functions.get(root(symbol), [])):
            return True
        bare = without_power(symbol)
        return bool(bare and not self.find(symbol) and self.takes_arguments(bare[0]))

    def is_call(self, symbol: Node, content: Node) -> bool:
        """Whether `symbol` takes the bracket that holds `content` as its arguments.

        A list in brackets is no factor, so it is the arguments even of an unknown symbol.
        """
        if content.kind == "list" and content.text != "|":
            return True
        call = Node("call", "( )", (symbol, content))
        return self.takes_arguments(symbol) or bool(self.find(call))

    def _matches(self, node: Node) -> Iterator[Match]:
        candidates = self.by_root.get(root(node), [])
        for binding in candidates:
            captures: Captures = {}
            if _match(binding.pattern, node, captures):
                yield Match(binding, captures)
        # Arguments that are spelt out in the key, as in r_1(gamma, xi), may be left off.
        for binding in candidates:
            pattern = binding.pattern
            optional = pattern.kind == "call" and not _has_holes(pattern.parts[1])
            if optional and _match(pattern.parts[0], node, captures := {}):
                yield Match(binding, captures)


def _specificity(binding: Binding) -> int:
    symbol = binding.pattern.parts[0] if binding.pattern.kind == "call" else binding.pattern
    return sum(part.kind not in ("hole", "empty") for part in symbol.walk())


def _has_holes(pattern: Node) -> bool:
    return any(part.kind == "hole" for part in pattern.walk())


def _match(pattern: Node, node: Node, captures: Captures) -> bool:
    """Whether `node` fits `pattern`. What its holes match is added to `captures`."""
    if pattern.kind == "hole":
        if node.kind in ("list", "empty", "mark"):
            return False
        return captures.setdefault(pattern.text[1:], node) == node
    if pattern.kind == "product" and node.kind == "number" and node.text.isdigit():
        # The 12 of d_{12} is two indices.
        node = Node("product", "", tuple(Node("number", digit) for digit in node.text))
    if pattern.kind == node.kind == "call":
        wanted, given = pattern.parts[1].items, node.parts[1].items
        if len(given) > len(wanted) or any(map(_has_holes, wanted[len(given) :])):
            return False
        pairs = zip([pattern.parts[0], *wanted], [node.parts[0], *given], strict=False)
    elif (pattern.kind, pattern.text, len(pattern.parts)) == (
        node.kind,
        node.text,
        len(node.parts),
    ):
        pairs = zip(pattern.parts, node.parts, strict=True)
    else:
        return False
    return all(_match(expected, actual, captures) for expected, actual in pairs)
