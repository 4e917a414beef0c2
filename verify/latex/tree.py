r"""The syntax tree of a formula. Every node is a `Node`, with a kind, a text and parts.

| kind | text | parts |
| --- | --- | --- |
| number, name, hole, dots, prose | its spelling | |
| mark | primes, stars, + or -, or the dot of f(\cdot) | |
| accent | the command | base |
| script | | base, subscript, superscript |
| prescript | | base with its own scripts, subscript, superscript |
| sum, product, run | | terms or factors; a run is a juxtaposition not yet resolved |
| negative, sqrt, percent | | operand |
| factorial | ! or !! | operand |
| root | | index, radicand |
| side | + or - | the point of x+ or x^+; on a bracket, ^+ is a script with a mark |
| fraction, binomial | | upper, lower |
| wedge | \wedge or \vee | operands |
| group | its brackets, with a blank between | content |
| list, relation | the separators (, ; : and the bar) or relations, with blanks between | items |
| call | its brackets | function, argument or list of arguments |
| integral | | lower, upper, integrand, variable (a call for dF(x), a group for d(x^2)) |
| big | \sum, \prod or \lim | subscript, superscript, operand |
| derivative | | operand, then each variable, which may be a power or a call |
| between | | the operand of an evaluation bar, lower, upper |
| matrix, cases | | rows; a row of cases holds a value and a condition |

A script, a limit or a variable of integration that is not written is `EMPTY`. A list binds more
loosely than a relation: `X > x | X > d` is a list of two relations. `resolving` turns runs into
calls, products and derivatives.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Node:
    """Two nodes are equal if their kinds, texts and parts are. `line` is that of the source."""

    kind: str
    text: str = ""
    parts: tuple["Node", ...] = ()
    line: int = field(default=0, compare=False, repr=False)
    # A fraction written with a slash, as `variants` needs to know.
    slashed: bool = field(default=False, compare=False, repr=False)
    # Computed once, since trees are looked up often and hashing one visits all of it.
    _hash: int = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_hash", hash((self.kind, self.text, self.parts)))
        if not self.line:
            first_line = next((part.line for part in self.parts if part.line), 0)
            object.__setattr__(self, "line", first_line)

    def __hash__(self) -> int:
        return self._hash

    def with_parts(self, *parts: "Node") -> "Node":
        return Node(self.kind, self.text, parts, self.line)

    def walk(self) -> Iterator["Node"]:
        """This node and all below it, in preorder."""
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
        if self.kind in ("script", "prescript", "accent"):
            return self.parts[0].is_symbol
        return self.kind in ("name", "hole")


EMPTY = Node("empty")


def make(kind: str, *parts: Node, text: str = "") -> Node:
    return Node(kind, text, parts)


def stem(symbol: Node) -> Node:
    """A symbol without its scripts."""
    return stem(symbol.parts[0]) if symbol.kind == "script" else symbol


def bracketed(content: Node) -> Node:
    return make("group", content, text="( )")


def joined(kind: str, parts: Sequence[Node]) -> Node:
    """A sum, product or run of `parts`, or the part itself if there is only one."""
    return parts[0] if len(parts) == 1 else make(kind, *parts)


def factors_of(node: Node) -> tuple[Node, ...]:
    """The factors of a run; anything else is a run of one."""
    return node.parts if node.kind == "run" else (node,)


def product(*factors: Node) -> Node:
    """The product of `factors`, with any products among them flattened."""
    flat: list[Node] = []
    for factor in factors:
        flat += factor.parts if factor.kind == "product" else [factor]
    return joined("product", flat)


def script(base: Node, subscript: Node = EMPTY, superscript: Node = EMPTY) -> Node:
    """`base` with scripts. If it has one already, the new one fills the free place beside it."""
    if subscript == superscript == EMPTY:
        return base
    if base.kind == "script":
        inner, below, above = base.parts
        if EMPTY in (below, subscript) and EMPTY in (above, superscript):
            below = subscript if below == EMPTY else below
            above = superscript if above == EMPTY else above
            return make("script", inner, below, above)
    return make("script", base, subscript, superscript)
