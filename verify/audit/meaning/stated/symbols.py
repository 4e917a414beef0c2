"""The shape of a symbol, and of the head of a definition."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from symloss.verify.audit.meaning.stated.known_functions import AMBIGUOUS, NAMES, plain
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.printing import latex
from symloss.verify.latex.resolving import is_built_in, resolve
from symloss.verify.latex.tree import EMPTY, Node, script, stem

EXPECTATIONS = frozenset({"E", "Ex", "EE"})
VARIANCES = frozenset({"Var", "var", "V", "VAR"})
COVARIANCES = frozenset({"Cov", "cov"})
DEVIATIONS = frozenset({"SD", "sd", "Sd"})
PROBABILITIES = frozenset({"Pr", "P", "Prob", "pr"})
MOMENTS = EXPECTATIONS | VARIANCES | COVARIANCES | DEVIATIONS
FUNCTION_LETTERS = frozenset("fghFGHSLM") | {"ell", "barF"}
TWO = Node("number", "2")


def letter(symbol: Node) -> str:
    r"""Its name without scripts and font: "Var", "theta", "barF"."""
    name = plain(latex(stem(symbol)))
    return name.removeprefix("boldsymbol") if name[10:] in ("E", "P", "1") else name


def is_known(symbol: Node) -> bool:
    """Whether it names a function of mathematics, whatever the document says."""
    return is_built_in(symbol) or letter(symbol) in NAMES - AMBIGUOUS


def is_function(symbol: Node) -> bool:
    return is_known(symbol) or letter(symbol) in MOMENTS | PROBABILITIES


def subscript(symbol: Node) -> Node:
    return symbol.parts[1] if symbol.kind == "script" else EMPTY


def split(symbol: Node, labels: Collection[str]) -> tuple[Node, Node]:
    """A symbol and its exponent. A star, a word, a bracket or one of `labels` is none."""
    if symbol.kind != "script":
        return symbol, EMPTY
    base, below, above = symbol.parts
    if base.kind == "script" or (letter(base) == "e" and below == EMPTY):
        return script(base, below), above
    is_word = above.kind == "name" and (above.text in labels or above.text.startswith(r"\math"))
    is_count = above.kind == "group" and above.parts[0].kind in ("name", "number")
    if above.kind in ("mark", "prose", "list") or is_word or is_count:
        return symbol, EMPTY
    return script(base, below), above


def arguments(content: Node) -> list[Node]:
    """The items of a list, and of the lists inside it."""
    if content.kind == "group" and content.parts[0].kind == "list":
        content = content.parts[0]
    if content.kind != "list":
        return [content]
    return [one for item in content.parts for one in arguments(item)]


def names(tree: Node) -> set[str]:
    return {part.text for part in tree.walk() if part.kind == "name"}


def neighbours(tree: Node) -> Iterator[tuple[Node, Node]]:
    """Each symbol of an unresolved tree outside scripts, with the bracket after it or `EMPTY`."""
    if tree.is_symbol:
        yield tree, EMPTY
        return
    for part, following in zip(tree.parts, (*tree.parts[1:], EMPTY), strict=False):
        if tree.kind == "run" and part.is_symbol and stem(following).kind == "group":
            yield part, stem(following)
        elif tree.kind != "script" or part is tree.parts[0]:
            yield from neighbours(part)


@dataclass(frozen=True)
class Head:
    """What a statement may define. `indexed`: its one parameter is a subscript, as in p_k."""

    symbol: Node
    parameters: tuple[Node, ...] = ()
    squared: bool = False
    indexed: bool = False

    @property
    def key(self) -> str:
        return latex(self.symbol) + "_" * self.indexed


def heads(tree: Node, body: Collection[str], labels: Collection[str]) -> list[Head]:
    """`body` are the names on the other side. An indexed head comes after its plain reading."""
    try:
        tree = resolve(tree, lambda *_: True)
    except Unreadable:
        return []
    called = tree.parts[0] if tree.kind == "call" else tree
    if not called.is_symbol or is_built_in(called):
        return []
    symbol, exponent = split(called, labels)
    if tree.kind == "call":
        parameters = arguments(tree.parts[1])
        is_plain = all(one.is_symbol for one in parameters) and symbol not in parameters
        is_plain = is_plain and not any(one.text in (r"\infty", r"\pi", "e") for one in parameters)
        is_moment = letter(symbol) in MOMENTS and latex(parameters[0])[:1].isupper()
        is_inverse = latex(exponent) == "-1"
        if not is_plain or is_moment or not (exponent == EMPTY or is_inverse):
            return []
        is_distinct = len(set(parameters)) == len(parameters)
        return [Head(called, tuple(parameters))] * is_distinct
    if exponent not in (EMPTY, TWO) or (letter(symbol) == "e" and exponent == TWO):
        return []
    found = [Head(symbol, squared=exponent == TWO)]
    index = subscript(symbol)
    if index.kind == "name" and index.text in body and index.text.islower():
        found.append(Head(without_subscript(symbol), (index,), exponent == TWO, indexed=True))
    return found


def without_subscript(symbol: Node) -> Node:
    return script(symbol.parts[0], EMPTY, symbol.parts[2]) if symbol.kind == "script" else symbol


def order(symbol: Node) -> int:
    """That of the derivative which primes or a bracketed number mark."""
    above = latex(symbol.parts[2]) if symbol.kind == "script" else ""
    return int(above[1]) if above in ("(1)", "(2)", "(3)", "(4)") else above.count("'")


def without_derivative(symbol: Node) -> Node:
    """A function's symbol without its primes, or else without its subscript."""
    if order(symbol):
        return script(*symbol.parts[:2])
    return symbol.parts[0] if symbol.kind == "script" and symbol.parts[2] == EMPTY else symbol


def steps(below: Node) -> list[Node]:
    """The variables in the subscript of a partial derivative."""
    parts = below.parts if below.kind in ("product", "list") else (below,)
    pairs = [split(part, ()) for part in parts]
    return [one for one, power in pairs for _ in range(2 if power == TWO else 1)]
