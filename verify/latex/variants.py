"""The other trees that a member may mean, where print leaves the reach of an operator open."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice, pairwise

from symloss.verify.latex import words
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.parser import parse
from symloss.verify.latex.resolving import is_built_in, is_operator
from symloss.verify.latex.tokens import Token
from symloss.verify.latex.tree import EMPTY, Node, bracketed, make, stem

MOST_VARIANTS = 12
_FUNCTION = re.compile(r"|[A-Zfgh]|\\(?:[A-Z].*|math.*|(?:var)?phi|psi)")
_SIGNS = ({r"\pm": "+", r"\mp": "-"}, {r"\pm": "-", r"\mp": "+"})


def variants(tokens: list[Token], tree: Node | Unreadable) -> tuple[Node, ...]:
    r"""A member with \pm has no tree of its own, and one variant for each sign."""
    found: list[Node] = []
    others = [*islice(_other_tokens(tokens), MOST_VARIANTS)]
    if isinstance(tree, Node) and tree.kind == "list":
        others.append(_with_decimal_commas(tokens))
    for other in others:
        with suppress(Unreadable):
            found.append(parse(other))
    if isinstance(tree, Node):
        found += [_throughout(tree), *islice(_at_one_place(tree), MOST_VARIANTS)]
    return tuple(one for one in dict.fromkeys(found) if one != tree)[:MOST_VARIANTS]


def _other_tokens(tokens: list[Token]) -> Iterator[list[Token]]:
    for signs in _SIGNS if any(token.text in _SIGNS[0] for token in tokens) else ():
        yield [
            replace(token, kind="SIGN", text=signs[token.text]) if token.text in signs else token
            for token in tokens
        ]
    for index, token in enumerate(tokens):
        if (token.kind, token.text) == ("GAP", words.UNCLEAR):
            yield from (tokens[:index], tokens[index:])


def _with_decimal_commas(tokens: list[Token]) -> list[Token]:
    result: list[Token] = []
    for token in tokens:
        if (
            len(result) > 1
            and result[-1].is_tight
            and result[-2].text.isdigit()
            and token.text.isdigit()
        ):
            result[-2:] = [replace(token, text=f"{result[-2].text}.{token.text}")]
        else:
            result.append(token)
    return result


def _at_one_place(node: Node) -> Iterator[Node]:
    yield from _readings(node)
    for index, part in enumerate(node.parts):
        for other in _at_one_place(part):
            yield _rebuilt(node, [*node.parts[:index], other, *node.parts[index + 1 :]])


def _throughout(node: Node) -> Node:
    """An author who means 1/2x as x/2 means it everywhere."""
    node = _rebuilt(node, [_throughout(part) for part in node.parts])
    is_habit = node.slashed or node.kind == "matrix"
    return next(_readings(node), node) if is_habit else node


def _rebuilt(node: Node, parts: list[Node]) -> Node:
    return replace(node, parts=tuple(parts))


def _factors(node: Node) -> tuple[Node, ...]:
    return node.parts if node.kind == "run" else (node,)


def _run(factors: Sequence[Node]) -> Node:
    return factors[0] if len(factors) == 1 else make("run", *factors)


def _sum(terms: Sequence[Node]) -> Node:
    return terms[0] if len(terms) == 1 else make("sum", *terms)


def _cuts(factors: Sequence[Node]) -> list[int]:
    """Where a run may be cut without parting a function from its argument."""
    return [cut for cut in range(1, len(factors)) if not _may_apply(*factors[cut - 1 : cut + 1])]


def _may_apply(symbol: Node, following: Node) -> bool:
    name, bracket = stem(symbol).text, stem(following)
    if is_built_in(symbol) or name in ("d", r"\partial"):
        return True
    if not symbol.is_symbol or bracket.kind != "group":
        return False
    return bracket.parts[0].kind != "sum" or bool(_FUNCTION.fullmatch(name))


def _readings(node: Node) -> Iterator[Node]:
    if node.slashed:
        yield from _of_slash(*map(_factors, node.parts))
    elif node.kind == "run":
        yield from _of_run(node.parts)
    elif node.kind == "sum":
        yield from _of_sum(node.parts)
    elif node.text == r"\prod":
        yield from _of_product(node)
    elif node.kind == "matrix" and [len(row.parts) for row in node.parts] == [1, 1]:
        yield make("binomial", *(row.parts[0] for row in node.parts))


def _of_slash(above: Sequence[Node], below: Sequence[Node]) -> Iterator[Node]:
    r"""1/2x as x/2, and \log x/y as the logarithm of x/y."""
    if stem(below[0]).text in ("d", r"\partial") and stem(above[0]) == stem(below[0]):
        return
    for cut in _cuts(below):
        yield make("product", make("fraction", _run(above), _run(below[:cut])), _run(below[cut:]))
    for index, factor in enumerate(above[:-1]):
        if is_built_in(factor) and stem(above[index + 1]).kind != "group":
            inner = make("fraction", _run(above[index + 1 :]), _run(below))
            yield _run([*above[: index + 1], bracketed(inner)])


def _of_run(run: Sequence[Node]) -> Iterator[Node]:
    r"""\log and d/dx with each reach, \log(x)^2 as \log x^2, and 2\frac12 as 5/2."""
    for index, (factor, following) in enumerate(pairwise(run), 1):
        head, rest = run[:index], run[index:]
        if stem(factor).text in words.FUNCTIONS - words.EXTREMES:
            if stem(following).kind != "group" and len(rest) > 1:
                for cut in (*_cuts(rest), len(rest)):
                    yield _run([*head, bracketed(_run(rest[:cut])), *rest[cut:]])
            elif stem(following).kind == "group" and following.parts[1:2] == (EMPTY,):
                yield _run([*head, bracketed(following), *rest[1:]])
        elif is_operator(factor):
            for cut in _cuts(rest):
                yield make("product", _run([*head, *rest[:cut]]), _run(rest[cut:]))
        elif following.kind == "fraction":
            whole, *figures = (one.text for one in (factor, *following.parts))
            if all(map(str.isdigit, (whole, *figures))) and int(figures[0]) < int(figures[1]):
                yield _run([*head[:-1], bracketed(make("sum", factor, following)), *rest[1:]])


def _of_sum(terms: Sequence[Node]) -> Iterator[Node]:
    r"""\sum a_i + b_i as one sum, a bar on several terms, x - d \wedge u as (x - d) \wedge u."""
    for index, term in enumerate(terms):
        for end in range(len(terms), index + 1, -1):
            if wider := _reaching(term, terms[index + 1 : end]):
                yield _sum([*terms[:index], wider, *terms[end:]])
            else:
                break
        is_negative = term.kind == "negative"
        unsigned = term.parts[0] if is_negative else term
        if unsigned.kind == "between":
            operand, *limits = unsigned.parts
            for start in range(index):
                inner = [*terms[start:index], make("negative", operand) if is_negative else operand]
                wider = unsigned.with_parts(bracketed(_sum(inner)), *limits)
                yield _sum([*terms[:start], wider, *terms[index + 1 :]])
        elif unsigned.kind == "wedge":
            first, *middle, last = unsigned.parts
            sides = (
                [*terms[:index], make("negative", first) if is_negative else first],
                [last, *terms[index + 1 :]],
            )
            left, right = (bracketed(make("sum", *s)) if len(s) > 1 else s[0] for s in sides)
            yield unsigned.with_parts(left, *middle, right)


def _reaching(term: Node, more: Sequence[Node]) -> Node | None:
    """`term` with `more` terms under its sum, product, limit or d/dx, if it has one."""
    if term.kind == "big":
        return term.with_parts(*term.parts[:2], bracketed(make("sum", term.parts[2], *more)))
    if term.kind == "run" and is_operator(term.parts[0]):
        return term.with_parts(term.parts[0], bracketed(_sum([_run(term.parts[1:]), *more])))
    if term.kind in ("negative", "run", "product") and (last := _reaching(term.parts[-1], more)):
        return term.with_parts(*term.parts[:-1], last)
    return None


def _of_product(big: Node) -> Iterator[Node]:
    r"""\prod x_i e^{-n} with the later factors outside."""
    *limits, operand = big.parts
    if operand.slashed:
        yield make("fraction", big.with_parts(*limits, operand.parts[0]), operand.parts[1])
    elif operand.kind in ("run", "product"):
        for cut in _cuts(operand.parts):
            inside, outside = (
                operand.with_parts(*part) if len(part) > 1 else part[0]
                for part in (operand.parts[:cut], operand.parts[cut:])
            )
            yield make("product", bracketed(big.with_parts(*limits, inside)), outside)
