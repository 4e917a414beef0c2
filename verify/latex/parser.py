"""Parsing one side of an equation to a tree: all of it, or not at all.

The tokens pass through `marking` and `binding`, and then through an LALR(1) parser that lark makes
from grammar.lark. `_TreeBuilder` has a method for each rule of that grammar. A juxtaposition such
as f(x) stays a "run" in the tree until `resolving` decides what it means.
"""

from collections.abc import Collection, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import lark

from symloss.verify.latex import words
from symloss.verify.latex.binding import bind
from symloss.verify.latex.bounds import NESTING, Unreadable
from symloss.verify.latex.lexing import tokenize
from symloss.verify.latex.marking import mark
from symloss.verify.latex.resolving import is_built_in, is_differential_operator
from symloss.verify.latex.tokens import LIST_BRACKET, UNPRINTED, Token
from symloss.verify.latex.tree import EMPTY, Node, bracketed, joined, make, product, script, stem

# Kinds that the grammar names with a leading underscore, so that lark leaves them out of the tree.
_DROPPED_KINDS = {
    *("LBRACE", "RBRACE", "FRAC", "BINOM", "SQRT", "ROOT", "INT", "AT", "PRE"),
    *("MATRIX", "CASES", "ROW", "AMP", "END"),
}
_BRACKET_PAIRS = {*map(" ".join, words.BRACKETS.items()), "| |", r"\| \|", "[ )", "( ]"}
# Why an UNKNOWN token is refused, where it is not simply outside the vocabulary.
_REASONS = {
    words.UNCLEAR: "it is not clear whether a space or a new row ends the formula",
    **{sign: f"{sign} stands for two formulas" for sign in (r"\pm", r"\mp")},
}
# Brackets are not the only way to nest: so do a/b/c/... and a run of sums or logarithms.
_DEEPEST_TREE = 4 * NESTING


def parse(tokens: list[Token]) -> Node:
    """The tree of the tokens. Raises `Unreadable`, which names the token that is at fault."""
    marked = mark(tokens)
    if not marked:
        raise Unreadable("one side of a relation is empty")
    for token in marked:
        if token.kind == "UNKNOWN":
            raise Unreadable(
                _REASONS.get(token.text, f"{token.text} is not in the vocabulary"), token.line
            )
    try:
        tree = _parser().parse(bind(marked))
    except lark.UnexpectedToken as error:
        if error.token.type == "$END":
            raise Unreadable(f"it ends too soon, at {marked[-1].text}", marked[-1].line) from None
        raise Unreadable(f"{error.token.value} is not expected here", error.token.line) from None
    _refuse_too_deep(tree)
    return tree


def parse_text(latex: str, names: Collection[str] = ()) -> Node:
    return parse(tokenize(latex, 1, names))


def _refuse_too_deep(tree: Node) -> None:
    """Later stages recurse on the tree. Each function in a run will nest it one level more."""
    pending = [(tree, 0)]
    while pending:
        node, depth = pending.pop()
        if node.kind == "run":
            depth += sum(is_built_in(part) or is_differential_operator(part) for part in node.parts)
        if depth >= _DEEPEST_TREE:
            raise Unreadable(f"nested deeper than the limit of {NESTING}", tree.line)
        pending += [(part, depth + 1) for part in node.parts]


class _TokenAdapter(lark.lexer.Lexer):
    """Hands our tokens to lark, in place of its own lexer."""

    def __init__(self, _: Any) -> None:
        pass

    def lex(self, tokens: list[Token]) -> Iterator[lark.Token]:  # type: ignore[override]
        for token in tokens:
            kind = f"_{token.kind}" if token.kind in _DROPPED_KINDS else token.kind
            yield lark.Token(kind, token.text, line=token.line)


def _separated(kind: str, children: list[Any]) -> Node:
    """A node from operands that alternate with separators, which become its text."""
    return make(kind, *children[::2], text=" ".join(children[1::2]))


def _signed_operands(children: list[Any]) -> Iterator[tuple[str, Node]]:
    """Each operand with its signs applied, and the kind of the other operator before it, if any."""
    operator, is_negative, has_sign = "", False, False
    for child in children:
        if isinstance(child, Node):
            yield operator, make("negative", child) if is_negative else child
            operator, is_negative, has_sign = "", False, False
        elif child.type != "SIGN":
            operator = child.type
        elif child == "-":
            is_negative, has_sign = not is_negative, True
        elif has_sign:
            raise Unreadable(f"{child} is not expected here", child.line)
        else:
            has_sign = True


def _limits(scripts: list[Any]) -> list[Node]:
    """The lower and the upper limit, from script signs that alternate with their arguments."""
    given = dict(zip(scripts[::2], scripts[1::2], strict=False))
    if len(scripts) != 2 * len(given) or not set(given) <= {"_", "^"}:
        raise Unreadable("the limits of an operator are not understood", scripts[0].line)
    return [given.get("_", EMPTY), given.get("^", EMPTY)]


def _with_superscript(base: Node, above: Node) -> Node:
    """x^+ is a one-sided limit, but (x)^+ is the positive part and stays a script."""
    if above.kind == "mark" and above.text in "+-" and stem(base).kind != "group":
        return make("side", base, text=above.text)
    return script(base, EMPTY, above)


class _TreeBuilder(lark.Transformer[lark.Token, Node]):
    """lark calls the method named after a rule, with the nodes and tokens that it matched."""

    def listing(self, children: list[Any]) -> Node:
        return _separated("list", children)

    def relation(self, children: list[Any]) -> Node:
        return _separated("relation", children)

    def wedge(self, children: list[Any]) -> Node:
        if len(set(children[1::2])) > 1:
            raise Unreadable(r"\wedge and \vee need brackets between them", children[1].line)
        return make("wedge", *children[::2], text=str(children[1]))

    def sided(self, children: list[Any]) -> Node:
        return make("side", children[0], text=str(children[1]))

    def sum(self, children: list[Any]) -> Node:
        return joined("sum", [term for _, term in _signed_operands(children)])

    def term(self, children: list[Any]) -> Node:
        (_, left), *later = _signed_operands(children)
        for operator, right in later:
            if operator == "SLASH":
                left = Node("fraction", "", (left, right), slashed=True)
            else:
                left = product(left, bracketed(right) if right.kind == "negative" else right)
        return left

    def run(self, children: list[Node]) -> Node:
        return joined("run", children)

    def big(self, children: list[Any]) -> Node:
        operator, scripts, operand = children
        return Node("big", str(operator), (*_limits(scripts), operand), operator.line)

    def scripts(self, children: list[Any]) -> list[Any]:
        return children

    def factor(self, children: list[Any]) -> Node:
        node, scripts = children[0], iter(children[1])
        for token in scripts:
            if token.type == "PERCENT":
                node = make("percent", node)
            elif token.type == "BANG":
                if token not in ("!", "!!"):
                    raise Unreadable(f"{token} is not in the vocabulary", token.line)
                node = make("factorial", node, text=str(token))
            elif token.type == "SUB":
                node = script(node, next(scripts))
            elif token.type == "PRIME":
                node = script(node, EMPTY, Node("mark", str(token)))
            else:
                node = _with_superscript(node, next(scripts))
        return node

    def mark(self, children: list[lark.Token]) -> Node:
        return Node("mark", str(children[0]))

    def leaf(self, children: list[lark.Token]) -> Node:
        return Node(children[0].type.lower(), str(children[0]), line=children[0].line or 0)

    def prescript(self, children: list[Any]) -> Node:
        scripts, base = children
        return make("prescript", base, *_limits(scripts))

    def accent(self, children: list[Any]) -> Node:
        accent, base = str(children[0]), children[1]
        # A wide hat over W_1 is a hat over W.
        if accent != r"\bar" and base.kind == "script" and base.parts[2] == EMPTY:
            letter, subscript, _ = base.parts
            return script(make("accent", letter, text=accent), subscript)
        return make("accent", base, text=accent)

    def fraction(self, children: list[Node]) -> Node:
        return make("fraction", *children)

    def sqrt(self, children: list[Node]) -> Node:
        return make("sqrt", *children)

    def root(self, children: list[Node]) -> Node:
        return make("root", *children)

    def binomial(self, children: list[Node]) -> Node:
        return make("binomial", *children)

    def group(self, children: list[Any]) -> Node:
        opener, content, closer = children
        if str(opener) == str(closer) == LIST_BRACKET:
            return content
        if str(opener) == str(closer) == UNPRINTED:
            return Node("group", "( )", (content,), opener.line)
        if str(opener) == str(closer) == "|" and (content.kind, content.text) == ("group", "| |"):
            return Node("group", r"\| \|", content.parts, opener.line)  # ||x|| is a norm
        if f"{opener} {closer}" not in _BRACKET_PAIRS:
            raise Unreadable(f"{closer} does not close {opener}", closer.line)
        if content.kind == "matrix" and opener in ("(", "[", r"\{"):
            return content
        return Node("group", f"{opener} {closer}", (content,), opener.line)

    def integral(self, children: list[Any]) -> Node:
        scripts, integrand, *differential = children
        variable = differential[0] if differential else EMPTY
        if variable.kind == "run" and len(variable.parts) == 2:
            function, bracket = variable.parts
            if bracket.kind == "group":  # dF(x)
                variable = make("call", function, *bracket.parts, text=bracket.text)
        return make("integral", *_limits(scripts), integrand, variable)

    def between(self, children: list[Any]) -> Node:
        scripts, operand = children
        return make("between", operand, *_limits(scripts))

    def row(self, children: list[Node]) -> Node:
        return make("row", *children)

    def matrix(self, children: list[Node]) -> Node:
        return make("matrix", *children)

    def cases(self, children: list[Node]) -> Node:
        return make("cases", *children)


@cache
def _parser() -> Any:
    grammar = Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8")
    return lark.Lark(grammar, parser="lalr", lexer=_TokenAdapter, transformer=_TreeBuilder())
