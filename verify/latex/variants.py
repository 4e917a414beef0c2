r"""The other trees that one side of an equation may mean, where print is ambiguous.

The parser reads 1/2x as 1/(2x), and \sum a_i + b as (\sum a_i) + b. An author may mean otherwise,
and must not be accused for it, so the audit also tries these variants. Some come from parsing other
tokens, and the rest from rewriting the tree. docs/manuscripts.md has a table of them.

A *run* is a juxtaposition of factors that `resolving` has not yet made a product or a call.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice, pairwise

from symloss.verify.latex import words
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.parser import parse
from symloss.verify.latex.resolving import is_built_in, is_differential_operator
from symloss.verify.latex.tokens import Token
from symloss.verify.latex.tree import EMPTY, Node, bracketed, factors_of, joined, make, stem

MOST_VARIANTS = 12
# Names that are commonly functions. An accented symbol has no name of its own.
_FUNCTION_NAME = re.compile(r"|[A-Zfgh]|\\(?:[A-Z].*|math.*|(?:var)?phi|psi)")
_SIGN_CHOICES = ({r"\pm": "+", r"\mp": "-"}, {r"\pm": "-", r"\mp": "+"})
_DERIVATIVE_SIGNS = ("d", r"\partial")


def variants(tokens: list[Token], tree: Node | Unreadable) -> tuple[Node, ...]:
    r"""The readings of `tokens` other than `tree`, which is the result of parsing them.

    A side with \pm has no tree of its own, and one variant for each sign.
    """
    found: list[Node] = []
    token_lists = list(islice(_other_token_lists(tokens), MOST_VARIANTS))
    if isinstance(tree, Node) and tree.kind == "list":
        token_lists.append(_with_decimal_commas(tokens))
    for other_tokens in token_lists:
        with suppress(Unreadable):
            found.append(parse(other_tokens))
    if isinstance(tree, Node):
        found += [_reread_throughout(tree), *islice(_reread_at_one_place(tree), MOST_VARIANTS)]
    return tuple(variant for variant in dict.fromkeys(found) if variant != tree)[:MOST_VARIANTS]


# Other tokens


def _other_token_lists(tokens: list[Token]) -> Iterator[list[Token]]:
    r"""The tokens with each choice of \pm, and the two halves at each break that may end them."""
    if any(token.text in (r"\pm", r"\mp") for token in tokens):
        for signs in _SIGN_CHOICES:
            yield [
                replace(token, kind="SIGN", text=signs[token.text])
                if token.text in signs
                else token
                for token in tokens
            ]
    for index, token in enumerate(tokens):
        if (token.kind, token.text) == ("GAP", words.UNCLEAR):
            yield tokens[:index]
            yield tokens[index:]


def _with_decimal_commas(tokens: list[Token]) -> list[Token]:
    """Read 0,25 as 0.25."""
    result: list[Token] = []
    for token in tokens:
        after_comma = len(result) > 1 and result[-1].is_tight_comma
        if after_comma and result[-2].text.isdigit() and token.text.isdigit():
            result[-2:] = [replace(token, text=f"{result[-2].text}.{token.text}")]
        else:
            result.append(token)
    return result


# Other trees


def _reread_at_one_place(node: Node) -> Iterator[Node]:
    """Each tree that differs from `node` by another reading of a single part."""
    yield from _readings(node)
    for index, part in enumerate(node.parts):
        for other in _reread_at_one_place(part):
            yield replace(node, parts=(*node.parts[:index], other, *node.parts[index + 1 :]))


def _reread_throughout(node: Node) -> Node:
    """Reread all slashes and columns: an author who means 1/2x as x/2 means it everywhere."""
    node = replace(node, parts=tuple(map(_reread_throughout, node.parts)))
    return next(_readings(node), node) if node.slashed or node.kind == "matrix" else node


def _readings(node: Node) -> Iterator[Node]:
    """The other readings of this node itself, with its parts as they are."""
    if node.slashed:
        yield from _readings_of_slash(*map(factors_of, node.parts))
    elif node.kind == "run":
        yield from _readings_of_run(node.parts)
    elif node.kind == "sum":
        yield from _readings_of_sum(node.parts)
    elif node.text == r"\prod":
        yield from _readings_of_prod(node)
    elif node.kind == "matrix" and [len(row.parts) for row in node.parts] == [1, 1]:
        yield make("binomial", *(row.parts[0] for row in node.parts))


def _run(factors: Sequence[Node]) -> Node:
    return joined("run", factors)


def _sum(terms: Sequence[Node]) -> Node:
    return joined("sum", terms)


def _cuts(factors: Sequence[Node]) -> list[int]:
    """The indices at which a run may be cut without separating a function from its argument."""
    return [cut for cut, pair in enumerate(pairwise(factors), 1) if not _may_act_on(*pair)]


def _may_act_on(symbol: Node, following: Node) -> bool:
    name, bracket = stem(symbol).text, stem(following)
    if is_built_in(symbol) or name in _DERIVATIVE_SIGNS:
        return True
    if not symbol.is_symbol or bracket.kind != "group":
        return False
    # Brackets around a sum are needed in a product too, so there only the name can tell.
    return bracket.parts[0].kind != "sum" or bool(_FUNCTION_NAME.fullmatch(name))


def _readings_of_slash(above: Sequence[Node], below: Sequence[Node]) -> Iterator[Node]:
    r"""1/2x as x/2, and \log x/y as the logarithm of x/y."""
    if stem(below[0]).text in _DERIVATIVE_SIGNS and stem(above[0]) == stem(below[0]):
        return
    for cut in _cuts(below):
        yield make("product", make("fraction", _run(above), _run(below[:cut])), _run(below[cut:]))
    for cut, (factor, following) in enumerate(pairwise(above), 1):
        if is_built_in(factor) and stem(following).kind != "group":
            argument = make("fraction", _run(above[cut:]), _run(below))
            yield _run([*above[:cut], bracketed(argument)])


def _readings_of_run(run: Sequence[Node]) -> Iterator[Node]:
    r"""\log and d/dx on each number of factors, \log(x)^2 as \log x^2, and 2\frac12 as 5/2."""
    for index, (factor, following) in enumerate(pairwise(run), 1):
        head, rest = run[:index], run[index:]
        if stem(factor).text in words.FUNCTIONS - words.EXTREMES:
            is_bracket = stem(following).kind == "group"
            if not is_bracket and len(rest) > 1:
                for cut in (*_cuts(rest), len(rest)):
                    yield _run([*head, bracketed(_run(rest[:cut])), *rest[cut:]])
            elif is_bracket and following.kind == "script" and following.parts[1] == EMPTY:
                yield _run([*head, bracketed(following), *rest[1:]])
        elif is_differential_operator(factor):
            for cut in _cuts(rest):
                yield make("product", _run([*head, *rest[:cut]]), _run(rest[cut:]))
        elif _is_mixed_number(factor, following):
            yield _run([*head[:-1], bracketed(make("sum", factor, following)), *rest[1:]])


def _is_mixed_number(whole: Node, fraction: Node) -> bool:
    if fraction.kind != "fraction":
        return False
    above, below = (part.text for part in fraction.parts)
    return all(map(str.isdigit, (whole.text, above, below))) and int(above) < int(below)


def _readings_of_sum(terms: Sequence[Node]) -> Iterator[Node]:
    r"""\sum a_i + b_i as one sum, a bar on several terms, x - d \wedge u as (x - d) \wedge u."""
    for index, term in enumerate(terms):
        earlier, later = terms[:index], terms[index + 1 :]
        for count in range(len(later), 0, -1):
            if not (extended := _extended(term, later[:count])):
                break
            yield _sum([*earlier, extended, *later[count:]])
        unsigned = term.parts[0] if term.kind == "negative" else term
        if unsigned.kind not in ("between", "wedge"):
            continue
        # The sign of the term moves inside, to the first operand.
        first, *others = unsigned.parts
        if term.kind == "negative":
            first = make("negative", first)
        if unsigned.kind == "between":
            for start in range(index):
                extended = unsigned.with_parts(bracketed(_sum([*earlier[start:], first])), *others)
                yield _sum([*earlier[:start], extended, *later])
        else:
            left = bracketed(_sum([*earlier, first])) if earlier else first
            right = bracketed(_sum([others[-1], *later])) if later else others[-1]
            yield unsigned.with_parts(left, *others[:-1], right)


def _extended(term: Node, more: Sequence[Node]) -> Node | None:
    """`term` with `more` terms under its sum, product, limit or d/dx. None if it has none."""
    if term.kind == "big":
        *limits, operand = term.parts
        return term.with_parts(*limits, bracketed(make("sum", operand, *more)))
    if term.kind == "run" and is_differential_operator(term.parts[0]):
        return term.with_parts(term.parts[0], bracketed(_sum([_run(term.parts[1:]), *more])))
    if term.kind in ("negative", "run", "product") and (last := _extended(term.parts[-1], more)):
        return term.with_parts(*term.parts[:-1], last)
    return None


def _readings_of_prod(big: Node) -> Iterator[Node]:
    r"""\prod x_i e^{-n} with the later factors outside."""
    *limits, operand = big.parts
    if operand.slashed:
        yield make("fraction", big.with_parts(*limits, operand.parts[0]), operand.parts[1])
    elif operand.kind in ("run", "product"):
        for cut in _cuts(operand.parts):
            inside, outside = (
                operand.with_parts(*factors) if len(factors) > 1 else factors[0]
                for factors in (operand.parts[:cut], operand.parts[cut:])
            )
            yield make("product", bracketed(big.with_parts(*limits, inside)), outside)
