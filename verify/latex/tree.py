"""A parsed formula.

| kind | text | parts |
| --- | --- | --- |
| number, name, hole, dots, prose, mark | its spelling | |
| accent | the command | base |
| script | | base, subscript, superscript (`EMPTY` if absent) |
| sum, product, run | | terms or factors; a run is a juxtaposition not yet resolved |
| negative, sqrt, percent | | operand |
| side | + or - | the point that is approached |
| fraction | | numerator, denominator |
| wedge | the operator | operands |
| group | its brackets, with a blank between | content |
| list, relation | the separators or relations, with blanks between | items |
| call | its brackets | function, argument or list of arguments |
| integral | | lower, upper, integrand, variable |
| big | the operator | subscript, superscript, operand |
| derivative | | operand, then each variable |
| at | | operand, place |
| matrix, cases | | rows; a row of cases holds a value and a condition |
"""

from collections.abc import Iterator
from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Node:
    kind: str
    text: str = ""
    parts: tuple["Node", ...] = ()
    line: int = field(default=0, compare=False, repr=False)
    _hash: int = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_hash", hash((self.kind, self.text, self.parts)))
        if not self.line:
            object.__setattr__(self, "line", next((p.line for p in self.parts if p.line), 0))

    def __hash__(self) -> int:
        return self._hash

    def with_parts(self, *parts: "Node") -> "Node":
        return Node(self.kind, self.text, parts, self.line)

    def walk(self) -> Iterator["Node"]:
        yield self
        for part in self.parts:
            yield from part.walk()

    @property
    def items(self) -> tuple["Node", ...]:
        """The items of a list; anything else is a list of one."""
        return self.parts if self.kind == "list" else (self,)

    @property
    def is_symbol(self) -> bool:
        """Whether it is a name, perhaps with accents and scripts."""
        if self.kind in ("script", "accent"):
            return self.parts[0].is_symbol
        return self.kind in ("name", "hole")


EMPTY = Node("empty")


def make(kind: str, *parts: Node, text: str = "") -> Node:
    return Node(kind, text, parts)


def bracketed(content: Node) -> Node:
    return make("group", content, text="( )")


def product(*factors: Node) -> Node:
    flat = [part for one in factors for part in (one.parts if one.kind == "product" else [one])]
    return flat[0] if len(flat) == 1 else make("product", *flat)


def script(base: Node, subscript: Node = EMPTY, superscript: Node = EMPTY) -> Node:
    """`base` with scripts, which fill the free places of those that it has."""
    if subscript == superscript == EMPTY:
        return base
    if base.kind == "script":
        inner, below, above = base.parts
        if EMPTY in (below, subscript) and EMPTY in (above, superscript):
            below, above = (below, subscript)[below == EMPTY], (above, superscript)[above == EMPTY]
            return make("script", inner, below, above)
    return make("script", base, subscript, superscript)
