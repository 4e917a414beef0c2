"""Parse the right side of a notation's entry, such as `c(k, gamma=-inf)`, into a tree.

A *notation* is the user's file that gives each symbol of a paper a *meaning*: a formula such as
cdf(x), in the quantities of a model.

A meaning looks like Python but is never run: it has a small grammar of its own, `meanings.lark`,
and `Scope.value` interprets the tree. So a notation file can execute nothing.
"""

from functools import cache
from pathlib import Path

import lark

from symloss.verify.latex.bounds import NESTING
from symloss.verify.latex.tree import Node

LONGEST = 600


def parse_meaning(text: str) -> Node:
    """A tree whose kinds are the rules of meanings.lark, with operators and names as its text."""
    if len(text) > LONGEST:
        raise ValueError(f"longer than the limit of {LONGEST} characters")
    try:
        return _node(_parser().parse(text), 0)
    except lark.UnexpectedInput as error:
        rest = text[error.pos_in_stream or 0 :]
        at_end = getattr(getattr(error, "token", None), "type", "") == "$END"
        place = "it ends too soon" if at_end else f"{rest[:20]!r} is not expected"
        raise ValueError(f"cannot read {text!r}: {place}") from None


def _node(tree: lark.Tree, depth: int) -> Node:
    if depth > NESTING:
        raise ValueError(f"nested deeper than the limit of {NESTING}")
    tokens = [child for child in tree.children if isinstance(child, lark.Token)]
    parts = [_node(child, depth + 1) for child in tree.children if isinstance(child, lark.Tree)]
    return Node(str(tree.data), " ".join(tokens).strip("'"), tuple(parts))


@cache
def _parser() -> lark.Lark:
    grammar = Path(__file__).with_name("meanings.lark").read_text(encoding="utf-8")
    return lark.Lark(grammar, parser="lalr")
