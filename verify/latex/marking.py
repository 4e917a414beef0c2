"""Settling, from their neighbours, the tokens that can mean two things."""

from dataclasses import replace

from symloss.verify.latex import bounds, words
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.brackets import (
    ENDS,
    LAYOUT,
    SCRIPTS,
    STARTS,
    Item,
    after_scripts,
    flat,
    items,
    kind_at,
    split,
)
from symloss.verify.latex.chains import split_chains, words_of
from symloss.verify.latex.conditions import spelled_out
from symloss.verify.latex.tokens import Token, word

OTHERWISE = word("otherwise")


def mark(tokens: list[Token], within: str = "") -> list[Token]:
    """Tokens without layout, with bars paired, and marks and prescripts named.

    `within` is the kind of the script or the bracket that holds them.
    """
    top = [item for item in items(tokens) if item[0].kind not in LAYOUT]
    top = _with_prescripts(_split_marked_powers(top))
    top = items(flat(_paired_bars(top)))
    marked = []
    for index, item in enumerate(top):
        before = kind_at(top, index - 1)
        marked += _bracket(item, before) if len(item) > 1 else [_settled(top, index, within)]
    return marked


def _settled(top: list[Item], index: int, within: str) -> Token:
    token, is_last = top[index][0], index == len(top) - 1
    is_between = index and top[index - 1][-1].kind in ENDS and kind_at(top, index + 1) in STARTS
    if (
        token.kind == "SIGN"
        and index
        and top[index - 1][0].text in words.FUNCTIONS - words.EXTREMES
    ):
        raise Unreadable(f"the argument of {top[index - 1][0].text} needs brackets", token.line)
    if token.kind == "SIGN" and within and is_last:
        return replace(token, kind="SIDE")
    if is_between and (token.kind, token.text, token.set_off) == ("STAR", "*", False):
        is_convolution = top[index + 1][0].text in tuple("fghFGH")
        if not is_convolution or kind_at(top, index - 1) in ("OPEN", "NUMBER"):
            return replace(token, kind="TIMES", text=r"\cdot")
    # The dots and signs of x_{i\cdot}, n_{+j} and f(\cdot) stand where an index would.
    is_place = token.kind in ("TIMES", "STOP", "STAR") and not is_between and len(top) > 1
    is_edge = (token.text, index) == ("+", 0) or (token.kind == "BAR" and is_last)
    is_blank = token.kind == "TIMES" and {kind_at(top, index + step) for step in (-1, 1)} <= {
        "",
        "COMMA",
        "BAR",
    }
    if (within == "SUB" and (is_place or is_edge or token.kind == "STOP")) or (within and is_blank):
        return replace(token, kind="MARK")
    if token.text == "1" and not is_last:
        inside = [one[0].kind for one in items(top[index + 1][1:-1])]
        if kind_at(top, index + 1) == "SUB" or "REL" in inside:
            return replace(token, kind="NAME", text=words.INDICATOR)
    if token.kind == "PROSE" and token.text == "and" and within == "OPEN":
        return replace(token, kind="COMMA", text=",")
    return token


def _bracket(item: Item, before: str) -> Item:
    opener, *inside, closer = item
    if opener.kind in ("OPEN", "LBRACE"):
        return [opener, *mark(inside, before if before in SCRIPTS else opener.kind), closer]
    rows = [row for row in _split(inside, "ROW") if any(t.kind not in LAYOUT for t in row)]
    marked = [opener if opener.kind == "CASES" else replace(opener, kind="MATRIX")]
    for row in rows:
        for cell in _case(row) if opener.kind == "CASES" else _split(row, "AMP"):
            marked += [*mark(_trimmed(cell)), replace(row[-1], kind="AMP", text="&")]
        marked[-1] = replace(marked[-1], kind="ROW", text="\\\\")
    return [*marked[: -1 if rows else None], closer]


def _split(tokens: list[Token], kind: str) -> list[list[Token]]:
    return [flat(part) for part in split(items(tokens), kind)]


def _trimmed(tokens: list[Token]) -> list[Token]:
    kept = [i for i, token in enumerate(tokens) if token.kind not in (*LAYOUT, "COMMA", "STOP")]
    return tokens[kept[0] : kept[-1] + 1] if kept else []


def _case(row: list[Token]) -> list[list[Token]]:
    """The value and the condition of one case."""
    top = items(row)
    first = next(i for i, item in enumerate(top) if item[0].kind not in LAYOUT)
    has_column = any(item[0].kind == "AMP" for item in top[first:])
    for index in range(first + 1, len(top)):
        kind, text = top[index][0].kind, top[index][0].text
        if kind in ("AMP", "PROSE") or (not has_column and (kind == "COMMA" or "quad" in text)):
            return [flat(top[:index]), _case_condition(flat(top[index:]), row[0].line)]
    raise Unreadable("a case has no condition", row[0].line)


def _case_condition(tokens: list[Token], line: int) -> list[Token]:
    """Relations that hold at once, with commas between them. Other words stay as prose."""
    condition: list[Token] = []
    for chain in spelled_out(split_chains(tokens)):
        condition.append(Token("COMMA", ",", line))
        said = set(words_of(chain.said))
        if (chain.is_empty and said & words.OTHERWISE) or {"all", "other"} <= said:
            condition.append(Token("NAME", OTHERWISE, line))
            continue
        if said & words.NOT_RESTRICTING or not said <= words.CONNECTIVES | words.OTHERWISE:
            condition.append(Token("PROSE", chain.said, line))
        condition += chain.tokens
    return condition


def _split_marked_powers(top: list[Item]) -> list[Item]:
    """c^{*2} is the square of c^{*}."""
    result: list[Item] = []
    for item in top:
        is_marked = len(item) > 3 and item[1].kind in ("STAR", "PRIME")
        if result and result[-1][0].kind == "SUP" and is_marked:
            result += [[*item[:2], item[-1]], result[-1], [item[0], *item[2:]]]
        else:
            result.append(item)
    return result


def _with_prescripts(top: list[Item]) -> list[Item]:
    """A script with no base of its own belongs to the symbol after it."""
    result: list[Item] = []
    for index, item in enumerate(top):
        if item[0].kind == "ANCHOR":
            continue
        last = result[-1][-1].kind if result else ""
        is_loose = last not in ENDS or kind_at(top, index - 1) == "ANCHOR"
        if item[0].kind in SCRIPTS and is_loose and last not in ("BIG", "INT", "BAR"):
            end = after_scripts(top, index)
            if kind_at(top, end) in ("NAME", "ACCENT"):
                # The 2 of x{}^2 y is a power.
                is_power = last in ENDS and (item[0].kind, end) == ("SUP", index + 2)
                if not is_power or top[end][0].text in ("C", "P"):
                    result.append([replace(item[0], kind="PRE", text="{}")])
        result.append(item)
    return result


def _paired_bars(top: list[Item]) -> list[Item]:
    """Bars that pair up are brackets. One that is left over evaluates, or means "given"."""
    ends = [i for i, item in enumerate(top) if item[0].kind in ("REL", "COMMA")]
    for start, end in zip([-1, *ends], [*ends, len(top)], strict=True):
        bars = [i for i in range(start + 1, end) if top[i][0].kind == "BAR"]
        for given in (None, *bars[: bounds.NESTING]):
            if (kinds := _bar_kinds(top, bars, given)) is not None:
                for index, kind in zip(bars, kinds, strict=True):
                    top[index] = [replace(top[index][0], kind=kind)]
                break
    return top


def _bar_kinds(top: list[Item], bars: list[int], given: int | None) -> list[str] | None:
    kinds: list[str] = []
    unclosed: list[str] = []
    for index in bars:
        text, last = top[index][0].text, top[index - 1][-1].kind if index else ""
        follows_operand = (kinds[-1] if last == "BAR" else last) in ENDS
        if index == given:
            if unclosed or not follows_operand:
                return None
            kinds.append("BAR")
        elif unclosed[-1:] == [text] and follows_operand:
            kinds.append("CLOSE")
            unclosed.pop()
        elif kind_at(top, index + 1) in SCRIPTS:
            kinds.append("AT")
        else:
            kinds.append("OPEN")
            unclosed.append(text)
    return None if unclosed else kinds
