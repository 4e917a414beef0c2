"""Take a printed symbol apart, and find the symbol that a statement may define.

The functions here look only at the shape of a parsed tree. For example, `split` tells the exponent
in x_1^2 from the label in x^*, and `heads` reads the left side of f(x; a) = ... as a function f of
two parameters.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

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


@lru_cache(4096)
def letter(symbol: Node) -> str:
    r"""Its name without scripts and font: "Var", "theta", "barF"."""
    name = plain(latex(stem(symbol)))
    # Bold marks a vector, except on the signs of expectation, probability and indicator.
    light = name.removeprefix("boldsymbol")
    return light if light in ("E", "P", "1") else name


def is_known(symbol: Node) -> bool:
    """Whether it names a function of mathematics, whatever the document says."""
    return is_built_in(symbol) or letter(symbol) in NAMES - AMBIGUOUS


def is_function(symbol: Node) -> bool:
    return is_known(symbol) or letter(symbol) in MOMENTS | PROBABILITIES


def subscript(symbol: Node) -> Node:
    return symbol.parts[1] if symbol.kind == "script" else EMPTY


def superscript(symbol: Node) -> str:
    """Its superscript as LaTeX, or "" if it has none."""
    return latex(symbol.parts[2]) if symbol.kind == "script" else ""


def is_derivative_or_inverse(symbol: Node) -> bool:
    """As in f', f^{(2)} and f^{-1}."""
    return superscript(symbol)[:1] in ("'", "-", "(")


def split(symbol: Node, labels: Collection[str]) -> tuple[Node, Node]:
    """A symbol without its exponent, and the exponent or `EMPTY`.

    A star, a word, a bracket such as (n), or one of `labels` is part of the symbol's name.
    """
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
    return [argument for item in content.parts for argument in arguments(item)]


def names(tree: Node) -> set[str]:
    """The spelling of every name in `tree`, also those in scripts."""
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
    """The symbol that a statement may define, with its parameters.

    `squared` means that its square is given, as in s^2 = .... `indexed` means that its one
    parameter is a subscript, as in p_k.
    """

    symbol: Node
    parameters: tuple[Node, ...] = ()
    squared: bool = False
    indexed: bool = False

    @cached_property
    def key(self) -> str:
        """The name under which the definition is looked up: "f", "x_{0}", or "p_" if indexed."""
        return f"{latex(self.symbol)}_" if self.indexed else latex(self.symbol)


def heads(tree: Node, body: Collection[str], labels: Collection[str]) -> list[Head]:
    """The ways in which the left side `tree` may be defined. `body` are the names on the right.

    p_k has two: one symbol, and then a function of k.
    """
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
        is_power = exponent != EMPTY and latex(exponent) != "-1"
        if is_power or not _are_parameters(parameters, symbol):
            return []
        return [Head(called, tuple(parameters))]
    if exponent not in (EMPTY, TWO) or (letter(symbol) == "e" and exponent == TWO):
        return []
    found = [Head(symbol, squared=exponent == TWO)]
    index = subscript(symbol)
    if index.kind == "name" and index.text in body and index.text.islower():
        found.append(Head(without_subscript(symbol), (index,), exponent == TWO, indexed=True))
    return found


def _are_parameters(given: list[Node], function: Node) -> bool:
    """Whether the arguments are distinct variables. Those of F(0), g(x, x) and E[X] are not."""
    if len(set(given)) < len(given) or function in given:
        return False
    if not all(node.is_symbol and node.text not in (r"\infty", r"\pi", "e") for node in given):
        return False
    return not (letter(function) in MOMENTS and latex(given[0])[:1].isupper())


def without_subscript(symbol: Node) -> Node:
    return script(symbol.parts[0], EMPTY, symbol.parts[2]) if symbol.kind == "script" else symbol


def order(symbol: Node) -> int:
    """The order of the derivative that primes or a bracketed number mark, or 0."""
    above = superscript(symbol)
    return int(above[1]) if above in ("(1)", "(2)", "(3)", "(4)") else above.count("'")


def without_derivative(symbol: Node) -> Node:
    """A function's symbol without its primes, or else without its subscript."""
    if order(symbol):
        return script(*symbol.parts[:2])
    return symbol.parts[0] if symbol.kind == "script" and symbol.parts[2] == EMPTY else symbol


def steps(below: Node) -> list[Node]:
    """The variables in the subscript of a partial derivative: x, x and y for f_{x^2 y}."""
    parts = below.parts if below.kind in ("product", "list") else (below,)
    pairs = [split(part, ()) for part in parts]
    return [variable for variable, power in pairs for _ in range(2 if power == TWO else 1)]
