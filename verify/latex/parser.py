"""Parsing one member of a chain: all of it, or not at all."""

from collections.abc import Collection, Iterator
from functools import cache, reduce
from pathlib import Path
from typing import Any

import lark

from symloss.verify.latex import words
from symloss.verify.latex.binding import bind
from symloss.verify.latex.bounds import NESTING, Unreadable
from symloss.verify.latex.marking import mark
from symloss.verify.latex.resolving import is_built_in, is_operator
from symloss.verify.latex.tokens import LISTING, UNSEEN, Token, tokenize
from symloss.verify.latex.tree import EMPTY, Node, make, product, script, stem

# Tokens that the grammar drops from the tree.
_SILENT = {
    *("LBRACE", "RBRACE", "FRAC", "BINOM", "SQRT", "ROOT", "INT", "AT", "PRE"),
    *("MATRIX", "CASES", "ROW", "AMP", "END"),
}
_BRACKET_PAIRS = {*map(" ".join, words.BRACKETS.items()), "| |", r"\| \|", "[ )", "( ]"}
_REFUSALS = {
    words.UNCLEAR: "it is not clear whether a space or a new row ends the formula",
    **{sign: f"{sign} stands for two formulas" for sign in (r"\pm", r"\mp")},
}
# Brackets are not the only way to nest: so do a/b/c/... and a run of sums or logarithms.
_DEEPEST_TREE = 4 * NESTING


def parse(tokens: list[Token]) -> Node:
    """The tree of the tokens, with every juxtaposition still a run."""
    return parse_marked(mark(tokens))


def parse_marked(marked: list[Token]) -> Node:
    if not marked:
        raise Unreadable("one side of a relation is empty")
    for token in marked:
        if token.kind == "UNKNOWN":
            raise Unreadable(
                _REFUSALS.get(token.text, f"{token.text} is not in the vocabulary"), token.line
            )
    try:
        tree = _parser().parse(bind(marked))
    except lark.UnexpectedToken as error:
        if error.token.type == "$END":
            raise Unreadable(f"it ends too soon, at {marked[-1].text}", marked[-1].line) from None
        raise Unreadable(f"{error.token.value} is not expected here", error.token.line) from None
    unseen = [(tree, 0)]
    while unseen:
        node, depth = unseen.pop()
        if node.kind == "run":
            depth += sum(is_built_in(one) or is_operator(one) for one in node.parts)
        if depth >= _DEEPEST_TREE:
            raise Unreadable(f"nested deeper than the limit of {NESTING}", tree.line)
        unseen += [(part, depth + 1) for part in node.parts]
    return tree


def parse_text(latex: str, names: Collection[str] = ()) -> Node:
    return parse(tokenize(latex, 1, names))


class _Feed(lark.lexer.Lexer):
    def __init__(self, _: Any) -> None:
        pass

    def lex(self, tokens: list[Token]) -> Iterator[lark.Token]:  # type: ignore[override]
        for token in tokens:
            kind = "_" * (token.kind in _SILENT) + token.kind
            yield lark.Token(kind, token.text, line=token.line)


def _joined(kind: str, children: list[Any]) -> Node:
    return make(kind, *children[::2], text=" ".join(children[1::2]))


def _signed(children: list[Any]) -> Iterator[tuple[str, Node]]:
    """Each operand with its sign applied, and the other operator before it."""
    operator, negative, is_signed = "", False, False
    for child in children:
        if isinstance(child, Node):
            yield operator, make("negative", child) if negative else child
            operator, negative, is_signed = "", False, False
        elif child.type == "SIGN":
            if is_signed and child != "-":
                raise Unreadable(f"{child} is not expected here", child.line)
            negative, is_signed = negative != (child == "-"), True
        else:
            operator = child.type


def _limits(scripts: list[Any]) -> list[Node]:
    given = dict(zip(scripts[::2], scripts[1::2], strict=False))
    if len(scripts) != 2 * len(given) or not set(given) <= {"_", "^"}:
        raise Unreadable("the limits of an operator are not understood", scripts[0].line)
    return [given.get("_", EMPTY), given.get("^", EMPTY)]


class _Nodes(lark.Transformer[lark.Token, Node]):
    def listing(self, children: list[Any]) -> Node:
        return _joined("list", children)

    def relation(self, children: list[Any]) -> Node:
        return _joined("relation", children)

    def wedge(self, children: list[Any]) -> Node:
        if len(set(children[1::2])) > 1:
            raise Unreadable(r"\wedge and \vee need brackets between them", children[1].line)
        return make("wedge", *children[::2], text=str(children[1]))

    def sided(self, children: list[Any]) -> Node:
        return make("side", children[0], text=str(children[1]))

    def sum(self, children: list[Any]) -> Node:
        terms = [term for _, term in _signed(children)]
        return terms[0] if len(terms) == 1 else make("sum", *terms)

    def term(self, children: list[Any]) -> Node:
        def apply(left: Node, step: tuple[str, Node]) -> Node:
            operator, right = step
            if operator == "SLASH":
                return Node("fraction", "", (left, right), slashed=True)
            return product(
                left, make("group", right, text="( )") if right.kind == "negative" else right
            )

        (_, first), *steps = _signed(children)
        return reduce(apply, steps, first)

    def run(self, children: list[Node]) -> Node:
        return children[0] if len(children) == 1 else make("run", *children)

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
                if len(token) > 2:
                    raise Unreadable(f"{token} is not in the vocabulary", token.line)
                node = make("factorial", node, text=str(token))
            elif token.type == "SUB":
                node = script(node, next(scripts))
            else:
                above = Node("mark", str(token)) if token.type == "PRIME" else next(scripts)
                if above.kind == "mark" and above.text in "+-" and stem(node).kind != "group":
                    node = make("side", node, text=above.text)
                else:
                    node = script(node, EMPTY, above)
        return node

    def mark(self, children: list[lark.Token]) -> Node:
        return Node("mark", str(children[0]))

    def leaf(self, children: list[lark.Token]) -> Node:
        return Node(children[0].type.lower(), str(children[0]), line=children[0].line or 0)

    def prescript(self, children: list[Any]) -> Node:
        return make("prescript", children[1], *_limits(children[0]))

    def accent(self, children: list[Any]) -> Node:
        accent, base = str(children[0]), children[1]
        # A wide hat over W_1 is a hat over W.
        if accent != r"\bar" and base.kind == "script" and base.parts[2] == EMPTY:
            return script(make("accent", base.parts[0], text=accent), base.parts[1])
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
        if str(opener) == str(closer) == LISTING:
            return content
        if str(opener) == str(closer) == UNSEEN:
            return Node("group", "( )", (content,), opener.line)
        if str(opener) == str(closer) == "|" and (content.kind, content.text) == ("group", "| |"):
            return Node("group", r"\| \|", content.parts, opener.line)
        if f"{opener} {closer}" not in _BRACKET_PAIRS:
            raise Unreadable(f"{closer} does not close {opener}", closer.line)
        if content.kind == "matrix" and opener in ("(", "[", r"\{"):
            return content
        return Node("group", f"{opener} {closer}", (content,), opener.line)

    def integral(self, children: list[Any]) -> Node:
        scripts, integrand, *written = children
        variable = written[0] if written else EMPTY
        if variable.kind == "run" and variable.parts[-1].kind == "group":
            *function, bracket = variable.parts
            if len(function) == 1:
                variable = make("call", *function, *bracket.parts, text=bracket.text)
        return make("integral", *_limits(scripts), integrand, variable)

    def between(self, children: list[Any]) -> Node:
        return make("between", children[1], *_limits(children[0]))

    def row(self, children: list[Node]) -> Node:
        return make("row", *children)

    def matrix(self, children: list[Node]) -> Node:
        return make("matrix", *children)

    def cases(self, children: list[Node]) -> Node:
        return make("cases", *children)


@cache
def _parser() -> Any:
    grammar = Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8")
    return lark.Lark(grammar, parser="lalr", lexer=_Feed, transformer=_Nodes())
