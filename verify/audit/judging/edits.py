"""Generate the small edits of a parsed formula that would undo one typing error.

An edit flips a sign, changes a digit or an index, drops or adds a factor, squares a part, or swaps
a symbol. For `a^2 + 3 a b`, the results include `a^2 - 3 a b`, `a^2 + 2 a b` and `a + 3 a b`. Each
judge searches these for one that makes a failing equality hold, and offers it as the correction.

A rule is a function `(part, parent)` that yields what may stand in the place of one node. `edits`
applies a rule at every node of a tree.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum

from symloss.verify.latex.printing import latex
from symloss.verify.latex.tree import EMPTY, Node, bracketed, make, product, script

ONE, TWO, FOUR = (Node("number", digit) for digit in "124")
STAR = Node("mark", "*")
_FACTOR_OF_ONE = re.compile(r"(?<![\d.])1 (?=[\\A-Za-z])|\\cdot 1(?![\d.])")
_SQUARE = re.compile(r"(\\[A-Za-z]+|[A-Za-z])\^\{2\}")
_ARITHMETIC = re.compile(r"[-+/^.\d]")
_LAYOUT = re.compile(r"\\(?:left|right|cdot|limits|operatorname|math[a-z]+|[,; ])|[\s(){}\[\]]")

# A longer number is no hand-typed coefficient. Each digit is tried as so many of its neighbours.
MOST_DIGITS, NEAREST_DIGITS = 4, 5


class EditKind(StrEnum):
    """What an edit changes, in the words of the report."""

    SIGN = "a sign"
    INDEX = "an index"
    NUMBER = "a number"
    BAR = "a bar"
    STAR = "a star"
    FACTOR = "a factor"
    TERM = "a term"
    POWER = "a power"
    SYMBOL = "a symbol"
    SHIFT = "a shift"


# The kind of an edit, and what to put in the place of a part.
Change = tuple[EditKind, Node]
EditRule = Callable[[Node, Node], Iterator[Change]]


@dataclass(frozen=True)
class Edit:
    """`old` becomes `new`, at one place of `tree` or `everywhere` in it, which gives `result`.

    `str(edit)` is its description in a report: "a number: for $3$ read $2$".
    """

    kind: EditKind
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
        """The smallest part around the edit that occurs only once, before and after the edit.

        It is never less than a whole symbol, so that a reader can find it.
        """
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
    shorter, longer = sorted((_sorted_characters(left), _sorted_characters(right)), key=len)
    letters = _ARITHMETIC.sub("", longer)
    if shorter in (longer, letters):
        return True
    # In u = u^2 / u, one side only repeats the other.
    copies = len(letters) // max(len(shorter), 1)
    return bool(letters) and "".join(sorted(shorter * copies)) == letters


def _sorted_characters(side: str) -> str:
    """The characters of a side without layout and factors of 1, with x^2 written as x x."""
    side = _SQUARE.sub(r"\1 \1", _FACTOR_OF_ONE.sub("", side))
    return "".join(sorted(_LAYOUT.sub("", side.replace(r"\frac", "/"))))


def edits(tree: Node, rule: EditRule) -> Iterator[Edit]:
    """Each edit at one place, and then each that changes a repeated symbol wherever it stands."""
    everywhere: list[Edit] = []
    places = list(_places(tree, EMPTY))
    counts = Counter(part for part, _, _ in places)
    # x_1 and x_1^2 hold the same symbol.
    symbol_counts = Counter(
        script(*part.parts[:2]) for part, _, _ in places if part.kind == "script"
    )
    for part, parent, put in places:
        for kind, new in rule(part, parent):
            yield Edit(kind, part, new, tree, put(new))
            if (part.is_symbol or part.kind == "product") and counts[part] > 1:
                everywhere.append(Edit(kind, part, new, tree, _replaced(tree, part, new), True))
            # An edit of a base or a subscript makes another symbol of the whole.
            if parent.kind == "script" and part is not parent.parts[2]:
                old = script(*parent.parts[:2])
                if old.is_symbol and old != part and symbol_counts[old] > 1:
                    symbol = _replaced(old, part, new)
                    result = _replaced(tree, old, symbol)
                    everywhere.append(Edit(kind, old, symbol, tree, result, True))
    yield from everywhere


def _places(node: Node, parent: Node) -> Iterator[tuple[Node, Node, Callable[[Node], Node]]]:
    """Each part with its parent, and the function that gives the whole with that part replaced."""
    yield node, parent, lambda new: new
    for index, child in enumerate(node.parts):
        is_base = index == 0 and node.is_symbol and node.kind == "accent"
        # Neither the letter under an accent nor the variable of an integral is edited by itself.
        if child == EMPTY or is_base or (node.kind == "integral" and index == 3):
            continue
        for part, above, put in _places(child, node):

            def whole(new: Node, index: int = index, put: Callable[[Node], Node] = put) -> Node:
                return rebuilt(node, [*node.parts[:index], put(new), *node.parts[index + 1 :]])

            yield part, above, whole


def _replaced(node: Node, old: Node, new: Node) -> Node:
    """`node` with each `old` replaced by `new`, also where `old` carries an exponent."""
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
            *(term for part in parts for term in (part.parts if part.kind == "sum" else [part])),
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
    """Whether `part` is a whole term where it stands, so that a sign or a factor may precede it."""
    holders = ("empty", "sum", "row", "fraction", "list", "group", "integral", "sqrt", "call")
    is_exponent = parent.kind == "script" and part is parent.parts[2] and part.kind != "mark"
    is_function = parent.kind == "call" and part is parent.parts[0]
    return (
        (parent.kind in holders or is_exponent)
        and not is_function
        and part.kind not in ("list", "relation", "row")
    )


class EditRules:
    """The rules for common typing errors, each a method.

    `present` are the symbols of the link, and `others` those that an edit may bring in.
    """

    def __init__(self, present: Sequence[Node], others: Sequence[Node] = ()) -> None:
        self.present, self.others = present, others

    def signs(self, part: Node, parent: Node) -> Iterator[Change]:
        """Remove a minus sign, or put one before a term."""
        if part.kind == "negative":
            yield EditKind.SIGN, part.parts[0]
        elif _is_term(part, parent) and parent.kind not in ("fraction", "group"):
            yield EditKind.SIGN, make("negative", bracketed(part) if part.kind == "sum" else part)

    def indices(self, part: Node, parent: Node) -> Iterator[Change]:
        """Change a digit, swap i, j and k or y and z, or toggle a bar or a star."""
        is_index = parent.kind == "list" or (parent.kind == "script" and part is parent.parts[1])
        if part.kind == "number":
            for digits in _mistyped_numbers(part.text):
                yield EditKind.INDEX if is_index else EditKind.NUMBER, Node("number", digits)
        elif part.kind == "accent" and part.text == r"\bar":
            yield EditKind.INDEX if is_index else EditKind.BAR, part.parts[0]
        elif part.kind == "name":
            yield EditKind.INDEX if is_index else EditKind.BAR, make("accent", part, text=r"\bar")
            for alike in ("ijk", "yz"):
                if part.text in alike:
                    others = [letter for letter in alike if letter != part.text]
                    yield from ((EditKind.INDEX, Node("name", letter)) for letter in others)
        elif part.kind == "script" and part.is_symbol and part.parts[2] in (EMPTY, STAR):
            base, below, above = part.parts
            yield EditKind.STAR, script(base, below, STAR if above == EMPTY else EMPTY)

    def omissions(self, part: Node, parent: Node) -> Iterator[Change]:
        """Drop a factor, a term, an exponent or a denominator."""
        if part.kind in ("product", "sum"):
            kind = EditKind.FACTOR if part.kind == "product" else EditKind.TERM
            for index in range(len(part.parts)):
                rest = [*part.parts[:index], *part.parts[index + 1 :]]
                yield kind, rest[0] if len(rest) == 1 else part.with_parts(*rest)
        elif part.kind == "script" and part.parts[2] not in (EMPTY, STAR):
            yield EditKind.POWER, script(*part.parts[:2])
        elif part.kind == "fraction":
            yield EditKind.FACTOR, part.parts[0]

    def powers(self, part: Node, parent: Node) -> Iterator[Change]:
        """Square a symbol, a bracket or a call."""
        is_base = parent.kind in ("script", "call") and part is parent.parts[0]
        is_powered = part.kind == "script" and part.parts[2] != EMPTY
        if (part in self.present or part.kind in ("group", "call")) and not (is_base or is_powered):
            yield EditKind.POWER, script(part, EMPTY, TWO)
        if part.kind == "product":
            for index, factor in enumerate(part.parts):
                if factor in self.present:
                    factors = list(part.parts)
                    factors[index] = script(factor, EMPTY, TWO)
                    yield EditKind.POWER, product(*factors)

    def factors(self, part: Node, parent: Node) -> Iterator[Change]:
        """Multiply or divide a term by 2, by 4 or by a symbol."""
        is_term = parent.kind == "negative" or (_is_term(part, parent) and parent.kind != "group")
        if is_term and part.kind != "negative":
            whole = bracketed(part) if part.kind == "sum" else part
            for factor in dict.fromkeys([TWO, FOUR, *self.present, *self.others]):
                yield EditKind.FACTOR, factor if part == ONE else product(factor, whole)
                if parent.kind != "fraction":
                    yield EditKind.FACTOR, make("fraction", part, factor)

    def symbols(self, part: Node, parent: Node) -> Iterator[Change]:
        """Replace one symbol by another."""
        if part in self.present:
            for other in dict.fromkeys([*self.present, *self.others]):
                if other != part:
                    yield EditKind.SYMBOL, other


def _mistyped_numbers(digits: str) -> Iterator[str]:
    """`digits` with its two digits transposed, or with one replaced by a nearby digit."""
    if len(digits) == 2 and digits.isdigit() and digits != digits[::-1]:
        yield digits[::-1]
    if len(digits) > MOST_DIGITS:
        return
    for index, digit in enumerate(digits):
        if digit.isdigit():
            others = [other for other in range(10) if other != int(digit)]
            others.sort(key=lambda other: abs(other - int(digit)))
            for other in others[:NEAREST_DIGITS]:
                yield f"{digits[:index]}{other}{digits[index + 1 :]}"
