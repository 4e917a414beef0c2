"""Finding what an integral or an evaluation bar acts on, and giving it that as an argument."""

from dataclasses import replace

from symloss.verify.latex import bounds, words
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.brackets import ENDS, STARTS, Item, after_scripts, flat, items, kind_at
from symloss.verify.latex.tokens import UNSEEN, Token

_PAUSES = ("REL", "COMMA", "COLON", "BAR", "AMP", "ROW", "SIDE")


def bind(tokens: list[Token]) -> list[Token]:
    if not any(token.kind in ("INT", "AT") for token in tokens):
        return tokens
    top = [
        [item[0], *bind(item[1:-1]), item[-1]] if len(item) > 1 else item for item in items(tokens)
    ]
    signs = [index for index, item in enumerate(top) if item[0].kind in ("INT", "AT")]
    if len(signs) > bounds.MOST_RELATIONS:
        raise Unreadable(
            f"more operators than the limit of {bounds.MOST_RELATIONS}", tokens[0].line
        )
    for index in reversed(signs):
        if top[index][0].kind == "INT":
            _integral(top, index)
    return flat(_with_bars(top))


def term_end(top: list[Item], index: int) -> int:
    """Where the product that goes on at `index` ends."""
    start = index
    while index < len(top) and top[index][0].kind not in _PAUSES:
        if index > start and top[index][0].kind == "SIGN" and top[index - 1][-1].kind in ENDS:
            break
        index += 1
    return index


def _braced(top: list[Item], line: int) -> Item:
    return [Token("LBRACE", "{", line), *flat(_with_bars(top)), Token("RBRACE", "}", line)]


def _with_bars(top: list[Item]) -> list[Item]:
    """A bar acts on the term before it, unless the source shows where its operand starts."""
    result: list[Item] = []
    index = start = 0
    while index < len(top):
        item, index = top[index], index + 1
        if item[0].kind == "AT" and len(item) == 1:
            if result and result[-1][0].text == UNSEEN:
                start = len(result) - 1
            end = after_scripts(top, index)
            operand = _braced(result[start:], item[0].line)
            result[start:], index = [[*item, *flat(top[index:end]), *operand]], end
            start = len(result)
            continue
        is_sign = item[0].kind == "SIGN" and kind_at(result, len(result) - 1) not in (
            "TIMES",
            "SLASH",
        )
        is_joint = start == len(result) and item[0].kind in ("TIMES", "SLASH")
        result.append(item)
        if is_sign or is_joint or item[0].kind in _PAUSES:
            start = len(result)
    return result


def _integral(top: list[Item], index: int) -> None:
    """Make one item of the integral that starts here. Those to its right are items already."""
    line, first = top[index][0].line, after_scripts(top, index + 1)
    outer = sum(item[0].kind == "INT" for item in top[:index])
    start, variable = first, None
    while variable is None and (end := term_end(top, start)) > start:
        if (found := _differential(top[start:end], outer)) is not None:
            at, after = start + found[0], start + found[1]
            variable = top[at + 1 : after]
            rest = after
            for _ in range(outer * (at == first)):
                rest = _variable_end(top, rest) or rest
            # The integrand goes on after the differential in dx f(x) and in x dx/(1 + x).
            divides = kind_at(top, after) == "SLASH" and _mentions(top[after:end], variable)
            body = top[rest:end] if at == first or divides else []
            top[at : rest + len(body)] = [*body, *top[after:rest]]
            end = at + len(body)
        else:
            variable = _from_numerator(top, start, end)
        start = end
    if variable is None:
        end = term_end(top, first)
        if any(
            token.text == "d" for item in top[first:end] if item[0].kind != "INT" for token in item
        ):
            raise Unreadable("the differential of an integral is not understood", line)
    integrand = top[first:end]
    for edge in (0, -1):
        if integrand and integrand[edge][0].kind == "TIMES":
            del integrand[edge]
    if variable and (
        not integrand or integrand[0][0].kind == "SLASH" or integrand[-1][0].kind == "SIGN"
    ):
        integrand.insert(
            0 if kind_at(integrand, 0) == "SLASH" else len(integrand), [Token("NUMBER", "1", line)]
        )
    written = _braced(variable, line) if variable else []
    top[index:end] = [[*flat(top[index:first]), *_braced(integrand, line), *written]]


def _mentions(top: list[Item], variable: list[Item]) -> bool:
    texts = {token.text for token in flat(top)}
    return variable[0][0].text in texts and r"\int" not in texts


def _differential(term: list[Item], outer: int) -> tuple[int, int] | None:
    """Where the differential of a term starts and ends. The letter d may also be a factor."""
    found = [(i, end) for i in range(len(term)) if (end := _variable_end(term, i))]
    ends = dict(found)
    for start, end in found:
        last = end
        for _ in range(outer):
            last = ends.get(last, last)
        if kind_at(term, last) not in STARTS or (start == 0 and last > end):
            return start, end
    named = [one for one in found if term[one[0] + 1][0].kind != "OPEN"]
    return next((one for one in named if term[one[0]][0].set_off), named[0] if named else None)


def _variable_end(top: list[Item], index: int) -> int:
    """Where the differential that starts at `index` ends, or 0 if none starts there."""
    kind = kind_at(top, index + 1)
    if kind not in ("NAME", "ACCENT", "OPEN") or top[index][0].text != "d":
        return 0
    name = top[index + 1 + (kind == "ACCENT")][kind == "ACCENT"].text
    end = after_scripts(top, index + 2 + (kind == "ACCENT"))
    if name in words.FUNCTIONS and kind_at(top, end) in ("NAME", "OPEN"):
        return after_scripts(top, end + 1)
    if kind != "OPEN" and kind_at(top, end) == "OPEN" and top[end][0].text == "(":
        inside = top[end][1:-1]
        is_plain = all(token.kind != "SIGN" and token.text != name for token in inside)
        is_measure = name.lstrip("\\")[0].isupper() or name in ("f", "g", r"\mu", r"\nu", r"\pi")
        return end + (is_measure and (is_plain or name[-1].isupper()))
    return 0 if name == "d" else end


def _from_numerator(top: list[Item], start: int, end: int) -> list[Item] | None:
    """Take the differential out of a fraction that is no derivative, and return its variable."""
    for index in range(start, end - 2):
        if top[index][0].kind == "FRAC" and top[index + 2][1].text != "d":
            above = items(top[index + 1][1:-1])
            if term_end(above, 0) == len(above) and (found := _differential(above, 0)):
                rest = [*above[: found[0]], *above[found[1] :]]
                if kind_at(rest, len(rest) - 1) in ("", "SIGN", "TIMES"):
                    rest.append([replace(top[index][0], kind="NUMBER", text="1")])
                top[index + 1] = _braced(rest, top[index][0].line)
                return above[found[0] + 1 : found[1]]
    return None
