r"""Finding what an integral or an evaluation bar acts on, and giving it that as an argument.

Print does not bracket these operands, and a grammar with one token of lookahead cannot find them.
So the tokens are rewritten before parsing:

    \int_0^1 x^2 dx    becomes    INT _0 ^1 {x^2} {x}
    x^3 \Big|_0^1      becomes    AT _0 ^1 {x^3}

The differential may come last, first, or in a numerator. `top` is a list of items, each a token or
a whole bracket; see `brackets`. A *term* is a product, which ends at a sign or a separator.
"""

from dataclasses import replace

from symloss.verify.latex import bounds, words
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.brackets import (
    OPERAND_STARTS,
    Item,
    after_scripts,
    flat,
    follows_operand,
    items,
    items_within,
    kind_at,
    last_kind,
)
from symloss.verify.latex.tokens import UNPRINTED, Token

_SEPARATORS = ("REL", "COMMA", "COLON", "BAR", "AMP", "ROW", "SIDE")
# Besides the capitals, the letters whose differential takes an argument, as in d\mu(x).
_MEASURES = ("f", "g", r"\mu", r"\nu", r"\pi")


def bind(tokens: list[Token]) -> list[Token]:
    """The tokens, with the operand of each integral and evaluation bar in braces after it."""
    if not any(token.kind in ("INT", "AT") for token in tokens):
        return tokens
    top = [
        [item[0], *bind(item[1:-1]), item[-1]] if len(item) > 1 else item for item in items(tokens)
    ]
    operators = [index for index, item in enumerate(top) if item[0].kind in ("INT", "AT")]
    if len(operators) > bounds.MOST_RELATIONS:
        raise Unreadable(
            f"more operators than the limit of {bounds.MOST_RELATIONS}", tokens[0].line
        )
    # From the right, so that an inner integral takes its differential first.
    for index in reversed(operators):
        if top[index][0].kind == "INT":
            _bind_integral(top, index)
    return flat(_bind_bars(top))


def _term_end(top: list[Item], start: int) -> int:
    """Where the term that starts at `start` ends."""
    index = start
    while index < len(top) and top[index][0].kind not in _SEPARATORS:
        if index > start and top[index][0].kind == "SIGN" and follows_operand(top, index):
            break
        index += 1
    return index


def _braced(top: list[Item], line: int) -> Item:
    return [Token("LBRACE", "{", line), *flat(_bind_bars(top)), Token("RBRACE", "}", line)]


def _bind_bars(top: list[Item]) -> list[Item]:
    r"""Give each evaluation bar the term before it, or what \left. encloses."""
    result: list[Item] = []
    index = term_start = 0
    while index < len(top):
        item, kind = top[index], top[index][0].kind
        index += 1
        if kind == "AT" and len(item) == 1:
            if result and result[-1][0].text == UNPRINTED:
                term_start = len(result) - 1
            limits_end = after_scripts(top, index)
            operand = _braced(result[term_start:], item[0].line)
            result[term_start:] = [[*item, *flat(top[index:limits_end]), *operand]]
            index, term_start = limits_end, len(result)
            continue
        adds_term = kind == "SIGN" and last_kind(result) not in ("TIMES", "SLASH")
        is_leading_operator = term_start == len(result) and kind in ("TIMES", "SLASH")
        result.append(item)
        if adds_term or is_leading_operator or kind in _SEPARATORS:
            term_start = len(result)
    return result


def _bind_integral(top: list[Item], index: int) -> None:
    """Make one item of the integral at `index`. Those to its right are single items already."""
    line, first = top[index][0].line, after_scripts(top, index + 1)
    outer_integrals = sum(item[0].kind == "INT" for item in top[:index])
    variable, end = _take_differential(top, first, outer_integrals)
    if variable is None:  # With no differential, the integrand is the first term.
        end = _term_end(top, first)
        searched = flat([item for item in top[first:end] if item[0].kind != "INT"])
        if any(token.text == "d" for token in searched):
            raise Unreadable("the differential of an integral is not understood", line)
    integrand = top[first:end]
    for edge in (0, -1):
        if integrand and integrand[edge][0].kind == "TIMES":
            del integrand[edge]
    if variable:
        # In dx/x, and where nothing multiplies dx, a factor 1 takes its place.
        if kind_at(integrand, 0) == "SLASH":
            integrand.insert(0, [Token("NUMBER", "1", line)])
        elif last_kind(integrand) in ("", "SIGN"):
            integrand.append([Token("NUMBER", "1", line)])
    variable_argument = _braced(variable, line) if variable else []
    top[index:end] = [[*flat(top[index:first]), *_braced(integrand, line), *variable_argument]]


def _take_differential(
    top: list[Item], first: int, outer_integrals: int
) -> tuple[list[Item] | None, int]:
    """Remove from `top` the differential of the integrand that starts at `first`.

    Return its variable, or None if no term has a differential, and where the integrand ends.
    """
    start = first
    while (end := _term_end(top, start)) > start:
        span = _find_differential(top[start:end], outer_integrals)
        if span is None:
            if (variable := _take_from_numerator(top, start, end)) is not None:
                return variable, end
            start = end
            continue
        d_start, d_end = start + span[0], start + span[1]
        variable, is_leading = top[d_start + 1 : d_end], d_start == first
        # In dy dx f(x, y), the differentials of the outer integrals move behind the integrand.
        rest_start = d_end
        if is_leading:
            for _ in range(outer_integrals):
                rest_start = _differential_end(top, rest_start) or rest_start
        # The integrand goes on after the differential in dx f(x) and in x dx/(1 + x).
        divides = kind_at(top, d_end) == "SLASH" and _mentions(top[d_end:end], variable)
        rest = top[rest_start:end] if is_leading or divides else []
        top[d_start : rest_start + len(rest)] = [*rest, *top[d_end:rest_start]]
        return variable, d_start + len(rest)
    return None, end


def _mentions(top: list[Item], variable: list[Item]) -> bool:
    """Whether the items hold the variable, and no integral that may have bound it."""
    texts = {token.text for token in flat(top)}
    return variable[0][0].text in texts and r"\int" not in texts


def _find_differential(term: list[Item], outer_integrals: int) -> tuple[int, int] | None:
    """Where the differential of a term starts and ends. The letter d may also be a factor."""
    candidates = {i: end for i in range(len(term)) if (end := _differential_end(term, i))}
    # Best is one that only the outer differentials follow, or that starts the term with them.
    for start, end in candidates.items():
        last = end
        for _ in range(outer_integrals):
            last = candidates.get(last, last)
        if kind_at(term, last) not in OPERAND_STARTS or (start == 0 and last > end):
            return start, end
    # Failing that, a d before a letter, and preferably one that a space or a font sets off.
    lettered = [(i, end) for i, end in candidates.items() if term[i + 1][0].kind != "OPEN"]
    set_off = [(i, end) for i, end in lettered if term[i][0].set_off]
    return next(iter(set_off or lettered), None)


def _differential_end(top: list[Item], index: int) -> int:
    r"""Where dx, d(x^2), d\log x or dF(x) ends if it starts at `index`; otherwise 0."""
    kind = kind_at(top, index + 1)
    if kind not in ("NAME", "ACCENT", "OPEN") or top[index][0].text != "d":
        return 0
    if kind == "ACCENT":  # The letter is inside the accent's braces.
        name, end = top[index + 2][1].text, after_scripts(top, index + 3)
    else:
        name, end = top[index + 1][0].text, after_scripts(top, index + 2)
    if name in words.FUNCTIONS and kind_at(top, end) in ("NAME", "OPEN"):
        return after_scripts(top, end + 1)
    if kind != "OPEN" and kind_at(top, end) == "OPEN" and top[end][0].text == "(":
        return end + 1 if _is_argument_of_measure(name, top[end]) else end
    return 0 if name == "d" else end


def _is_argument_of_measure(name: str, bracket: Item) -> bool:
    """Whether the bracket after d`name` is an argument, as in dF(x), and not a factor."""
    is_measure = name.lstrip("\\")[0].isupper() or name in _MEASURES
    is_plain = all(token.kind != "SIGN" and token.text != name for token in bracket[1:-1])
    return is_measure and (is_plain or name[-1].isupper())


def _take_from_numerator(top: list[Item], start: int, end: int) -> list[Item] | None:
    """Remove the differential from a fraction that is no derivative, and return its variable."""
    for index in range(start, end - 2):
        fraction = top[index][0]
        if fraction.kind != "FRAC" or top[index + 2][1].text == "d":
            continue
        numerator = items_within(top[index + 1])
        is_one_term = _term_end(numerator, 0) == len(numerator)
        if is_one_term and (span := _find_differential(numerator, 0)):
            d_start, d_end = span
            rest = [*numerator[:d_start], *numerator[d_end:]]
            if last_kind(rest) in ("", "SIGN", "TIMES"):
                rest.append([replace(fraction, kind="NUMBER", text="1")])
            top[index + 1] = _braced(rest, fraction.line)
            return numerator[d_start + 1 : d_end]
    return None
