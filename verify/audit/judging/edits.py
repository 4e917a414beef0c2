"""The small edits of a formula, among which a mend is sought."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from symloss.verify.latex.printing import latex
from symloss.verify.latex.tree import EMPTY, Node, bracketed, make, product, script

ONE, TWO, FOUR = (Node("number", digit) for digit in "124")
STAR = Node("mark", "*")
_FACTOR_OF_ONE = re.compile(r"(?<![\d.])1 (?=[\\A-Za-z])|\\cdot 1(?![\d.])")
_SQUARE = re.compile(r"(\\[A-Za-z]+|[A-Za-z])\^\{2\}")
_ARITHMETIC = re.compile(r"[-+/^.\d]")
_LAYOUT = re.compile(r"\\(?:left|right|cdot|limits|operatorname|math[a-z]+|[,; ])|[\s(){}\[\]]")

# What to put in the place of a part, and what kind of edit that is.
Change = tuple[str, Node]
EditRule = Callable[[Node, Node], Iterator[Change]]


@dataclass(frozen=True)
class Edit:
    """`old` becomes `new`, at one place of `tree` or `everywhere` in it, which gives `result`."""

    kind: str
    old: Node
    new: Node
    tree: Node
    result: Node
    everywhere: bool = False

    def __str__(self) -> str:
        if self.everywhere:
            return f"{self.kind}: for each ${latex(self.old)}$ read ${latex(self.new)}$"
        if self.result.kind == "sum" and self.result.parts[1:] in (self.tree.parts, (self.tree,)):
            return f"{self.kind}: add ${latex(self.result.parts[0])}$"
        old, new = self._in_context()
        return f"{self.kind}: for ${latex(old)}$ read ${latex(new)}$"

    def _in_context(self) -> tuple[Node, Node]:
        """The least part around the edit that occurs only once, and is no less than a symbol."""
        old, new = least = self.tree, self.result
        while (old.kind, len(old.parts)) == (new.kind, len(new.parts)):
            changed = [
                pair for pair in zip(old.parts, new.parts, strict=True) if pair[0] != pair[1]
            ]
            if len(changed) != 1 or EMPTY in changed[0]:
                break
            if old.kind == "accent" or (old.is_symbol and changed[0][0] is not old.parts[-1]):
                break
            old, new = changed[0]
            if sum(part == old for part in self.tree.walk()) == 1:
                least = old, new
        return least


def is_tautology(left: str, right: str) -> bool:
    """Whether two sides, as LaTeX, differ only in order, brackets and parts that must cancel."""

    def marks(side: str) -> str:
        side = _SQUARE.sub(r"\1 \1", _FACTOR_OF_ONE.sub("", side))
        return "".join(sorted(_LAYOUT.sub("", side.replace(r"\frac", "/"))))

    plain, other = sorted((marks(left), marks(right)), key=len)
    letters = _ARITHMETIC.sub("", other)
    # In u = u^2 / u, one side only repeats the other.
    repeated = "".join(sorted(plain * (len(letters) // max(len(plain), 1))))
    return plain in (other, letters) or repeated == letters != ""


def edits(tree: Node, rule: EditRule) -> Iterator[Edit]:
    """Each edit of one part, then each of a symbol wherever it stands."""
    repeated: list[Edit] = []
    seen = [part for part, _, _ in _places(tree, EMPTY)]
    unpowered = [script(*part.parts[:2]) for part in seen if part.kind == "script"]
    for part, parent, put in _places(tree, EMPTY):
        for kind, new in rule(part, parent):
            yield Edit(kind, part, new, tree, put(new))
            if (part.is_symbol or part.kind == "product") and seen.count(part) > 1:
                repeated.append(Edit(kind, part, new, tree, _replaced(tree, part, new), True))
            if parent.kind == "script" and part is not parent.parts[2]:
                old = script(*parent.parts[:2])
                symbol = _replaced(old, part, new)
                if old.is_symbol and old != part and unpowered.count(old) > 1:
                    repeated.append(
                        Edit(kind, old, symbol, tree, _replaced(tree, old, symbol), True)
                    )
    yield from repeated


def _places(node: Node, parent: Node) -> Iterator[tuple[Node, Node, Callable[[Node], Node]]]:
    """Each part with its parent, and the function that gives the whole with that part replaced."""
    yield node, parent, lambda new: new
    for index, child in enumerate(node.parts):
        is_base = index == 0 and node.is_symbol and node.kind == "accent"
        if child == EMPTY or is_base or (node.kind == "integral" and index == 3):
            continue
        for part, above, put in _places(child, node):

            def whole(new: Node, index: int = index, put: Callable[[Node], Node] = put) -> Node:
                return rebuilt(node, [*node.parts[:index], put(new), *node.parts[index + 1 :]])

            yield part, above, whole


def _replaced(node: Node, old: Node, new: Node) -> Node:
    if node == old:
        return new
    if node.kind == old.kind == "script" and script(*node.parts[:2]) == old:
        return rebuilt(node, [new, EMPTY, node.parts[2]])
    return rebuilt(node, [_replaced(part, old, new) for part in node.parts])


def rebuilt(node: Node, parts: list[Node]) -> Node:
    """`node` with new parts, in brackets where it would print wrongly without."""
    loose = ("sum", "negative")
    if node.kind == "product":
        return product(*(bracketed(part) if part.kind in loose else part for part in parts))
    if node.kind == "sum":
        return make(
            "sum",
            *(one for part in parts for one in (part.parts if part.kind == "sum" else [part])),
        )
    if node.kind == "negative" and parts[0].kind == "negative":
        return parts[0].parts[0]
    if node.kind == "script":
        is_tight = parts[0].kind not in (*loose, "product", "fraction", "big", "integral")
        return script(parts[0] if is_tight else bracketed(parts[0]), *parts[1:])
    if node.kind in ("negative", "big") and parts[-1].kind in loose:
        parts[-1] = bracketed(parts[-1])
    return node.with_parts(*parts)


def _is_term(part: Node, parent: Node) -> bool:
    holders = ("empty", "sum", "row", "fraction", "list", "group", "integral", "sqrt", "call")
    is_exponent = parent.kind == "script" and part is parent.parts[2] and part.kind != "mark"
    is_function = parent.kind == "call" and part is parent.parts[0]
    return (
        (parent.kind in holders or is_exponent)
        and not is_function
        and part.kind not in ("list", "relation", "row")
    )


class EditRules:
    """The slips of a hand. `own` are a link's symbols, `others` those that an edit may bring in."""

    def __init__(self, own: Sequence[Node], others: Sequence[Node] = ()) -> None:
        self.own, self.others = own, others

    def signs(self, part: Node, parent: Node) -> Iterator[Change]:
        if part.kind == "negative":
            yield "a sign", part.parts[0]
        elif _is_term(part, parent) and parent.kind not in ("fraction", "group"):
            yield "a sign", make("negative", bracketed(part) if part.kind == "sum" else part)

    def indices(self, part: Node, parent: Node) -> Iterator[Change]:
        is_index = parent.kind == "list" or (parent.kind == "script" and part is parent.parts[1])
        if part.kind == "number":
            for digits in _near(part.text):
                yield "an index" if is_index else "a number", Node("number", digits)
        elif part.kind == "accent" and part.text == r"\bar":
            yield "an index" if is_index else "a bar", part.parts[0]
        elif part.kind == "name":
            yield "an index" if is_index else "a bar", make("accent", part, text=r"\bar")
            if part.text in "ijk" or part.text in "yz":
                others = "ijk" if part.text in "ijk" else "yz"
                yield from (("an index", Node("name", one)) for one in others if one != part.text)
        elif part.kind == "script" and part.is_symbol and part.parts[2] in (EMPTY, STAR):
            yield (
                "a star",
                script(part.parts[0], part.parts[1], STAR if part.parts[2] == EMPTY else EMPTY),
            )

    def omissions(self, part: Node, parent: Node) -> Iterator[Change]:
        if part.kind in ("product", "sum"):
            for index in range(len(part.parts)):
                rest = [*part.parts[:index], *part.parts[index + 1 :]]
                kind = "a factor" if part.kind == "product" else "a term"
                yield kind, rest[0] if len(rest) == 1 else part.with_parts(*rest)
        elif part.kind == "script" and part.parts[2] not in (EMPTY, STAR):
            yield "a power", script(*part.parts[:2])
        elif part.kind == "fraction":
            yield "a factor", part.parts[0]

    def powers(self, part: Node, parent: Node) -> Iterator[Change]:
        is_base = parent.kind in ("script", "call") and part is parent.parts[0]
        is_powered = part.kind == "script" and part.parts[2] != EMPTY
        if (part in self.own or part.kind in ("group", "call")) and not (is_base or is_powered):
            yield "a power", script(part, EMPTY, TWO)
        if part.kind == "product":
            for index, factor in enumerate(part.parts):
                if factor in self.own:
                    yield (
                        "a power",
                        product(
                            *part.parts[:index],
                            script(factor, EMPTY, TWO),
                            *part.parts[index + 1 :],
                        ),
                    )

    def factors(self, part: Node, parent: Node) -> Iterator[Change]:
        term = parent.kind == "negative" or (_is_term(part, parent) and parent.kind != "group")
        if term and part.kind != "negative":
            whole = bracketed(part) if part.kind == "sum" else part
            for factor in dict.fromkeys([TWO, FOUR, *self.own, *self.others]):
                yield "a factor", factor if part == ONE else product(factor, whole)
                if parent.kind != "fraction":
                    yield "a factor", make("fraction", part, factor)

    def symbols(self, part: Node, parent: Node) -> Iterator[Change]:
        if part in self.own:
            for other in dict.fromkeys([*self.own, *self.others]):
                if other != part:
                    yield "a symbol", other


def _near(digits: str) -> Iterator[str]:
    """The numbers that one slip of the hand makes of `digits`."""
    if len(digits) == 2 and digits.isdigit() and digits != digits[::-1]:
        yield digits[::-1]
    for index, digit in enumerate(digits):
        if digit.isdigit() and len(digits) <= 4:
            others = sorted(
                set(range(10)) - {int(digit)}, key=lambda other: abs(other - int(digit))
            )
            yield from (f"{digits[:index]}{other}{digits[index + 1 :]}" for other in others[:5])
