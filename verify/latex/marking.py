"""Settling, from their neighbours, the tokens that can mean two things."""

from dataclasses import replace

from symloss.verify.latex import words
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.chains import LAYOUT, Item, items
from symloss.verify.latex.tokens import Token, word

OTHERWISE = word("otherwise")
_STARTS_FACTOR = ("NAME", "NUMBER", "OPEN", "FRAC", "ACCENT", "SQRT", "SUB", "SUP")


def mark(tokens: list[Token], *, in_bracket: bool = False) -> list[Token]:
    """Tokens without layout, with bars paired, and differentials and one-sided signs named."""
    top = [_bracket(item) for item in items(tokens) if item[0].kind not in LAYOUT]
    top = _split_starred_powers(top)
    _pair_bars(top)
    _find_differentials(top)
    if in_bracket and top and top[-1][0].kind == "SIGN":
        top[-1] = [replace(top[-1][0], kind="SIDE")]
    return [token for item in top for token in item]


def _bracket(item: Item) -> Item:
    if len(item) == 1:
        return item
    opener, *inside, closer = item
    if opener.kind in ("OPEN", "LBRACE"):
        return [opener, *mark(inside, in_bracket=True), closer]
    rows = [row for row in _split(inside, "ROW") if any(t.kind not in LAYOUT for t in row)]
    marked = [opener if opener.kind == "CASES" else replace(opener, kind="MATRIX")]
    for row in rows:
        for cell in _case(row) if opener.kind == "CASES" else _split(row, "AMP"):
            marked += [*mark(_trimmed(cell)), replace(row[-1], kind="AMP", text="&")]
        marked[-1] = replace(marked[-1], kind="ROW", text="\\\\")
    return [*marked[: -1 if rows else None], closer]


def _split(tokens: list[Token], kind: str) -> list[list[Token]]:
    parts: list[list[Token]] = [[]]
    for item in items(tokens):
        if item[0].kind == kind:
            parts.append([])
        else:
            parts[-1] += item
    return parts


def _trimmed(tokens: list[Token]) -> list[Token]:
    kept = [i for i, token in enumerate(tokens) if token.kind not in (*LAYOUT, "COMMA", "STOP")]
    return tokens[kept[0] : kept[-1] + 1] if kept else []


def _case(row: list[Token]) -> list[list[Token]]:
    """The value and the condition of one case."""
    top = items(row)
    cut = next((i for i, item in enumerate(top) if i and item[0].kind in ("AMP", "PROSE")), None)
    if cut is None:
        raise Unreadable("a case has no condition", row[0].line)
    condition: list[Token] = []
    for item in top[cut:]:
        said = item[0].text.lower().strip(" ,.;:") if item[0].kind == "PROSE" else ""
        if said in words.OTHERWISE:
            condition.append(replace(item[0], kind="NAME", text=OTHERWISE))
        elif said == "and":
            condition.append(replace(item[0], kind="COMMA", text=","))
        elif said not in words.QUALIFYING:
            condition += item
    return [[token for item in top[:cut] for token in item], condition]


def _split_starred_powers(top: list[Item]) -> list[Item]:
    """c^{*2} is the square of c^{*}."""
    result: list[Item] = []
    for item in top:
        if result and result[-1][0].kind == "SUP" and len(item) > 3 and item[1].kind == "STAR":
            result += [[*item[:2], item[-1]], result[-1], [item[0], *item[2:]]]
        else:
            result.append(item)
    return result


def _pair_bars(top: list[Item]) -> None:
    """An even number of bars in one expression are absolute values; one alone means "given"."""
    bars: list[int] = []
    for index in range(len(top) + 1):
        kind = top[index][0].kind if index < len(top) else "COMMA"
        closes = len(bars) % 2 == 1
        if (
            kind == "BAR"
            and not closes
            and [one[0].kind for one in top[index + 1 :][:1]] == ["SUB"]
        ):
            top[index], top[index + 1] = [], [replace(top[index][0], kind="AT")]
        elif kind == "BAR":
            bars.append(index)
        elif kind in ("REL", "COMMA"):
            for count, bar in enumerate([] if closes else bars):
                top[bar] = [replace(top[bar][0], kind="CLOSE" if count % 2 else "OPEN")]
            bars = []
    top[:] = filter(None, top)


def _find_differentials(top: list[Item]) -> None:
    """Inside an integral, d before a name closes it if it is set off or the product ends there."""
    unclosed = 0
    for index, item in enumerate(top):
        token = item[0]
        unclosed += token.kind == "INT"
        after = [one[0] for one in top[index + 1 : index + 3]]
        if not (unclosed and token.text == "d" and after and after[0].kind == "NAME"):
            continue
        ends = len(after) == 1 or after[1].kind not in _STARTS_FACTOR
        if token.set_off or ends or (unclosed > 1 and after[1].text == "d"):
            top[index] = [replace(token, kind="DIFFERENTIAL")]
            unclosed -= 1
