r"""Classifying, from their neighbours, the tokens that can mean several things.

The grammar needs one kind for each meaning, so this pass runs before the parser:

- a vertical bar opens or closes an absolute value, evaluates (AT), or means "given" (BAR);
- a script belongs to the symbol before it, or to the one after it (PRE), as in {}_n p_x;
- a sign adds, or gives the side of a limit (SIDE), as in 0^+;
- a dot or a star multiplies, or stands in the place of an index or argument (MARK);
- a 1 is a number, or an indicator function.

It also drops layout, and gives each row of cases the form `value & condition`. `top` is a list of
items, each a token or a whole bracket; see `brackets`.
"""

from dataclasses import replace

from symloss.verify.latex import bounds, words
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.brackets import (
    LAYOUT,
    OPERAND_ENDS,
    OPERAND_STARTS,
    PUNCTUATION,
    SCRIPTS,
    Item,
    after_scripts,
    flat,
    follows_operand,
    items,
    items_within,
    kind_at,
    split,
)
from symloss.verify.latex.chain import words_of
from symloss.verify.latex.chains import split_chains
from symloss.verify.latex.conditions import expand_conditions
from symloss.verify.latex.tokens import Token, name_spelling

OTHERWISE = name_spelling("otherwise")
# A star before one of these letters may be a convolution.
_FUNCTION_LETTERS = tuple("fghFGH")


def mark(tokens: list[Token], within: str = "") -> list[Token]:
    """The tokens without layout, each with its final kind.

    `within` is the kind of the script or the bracket that holds them.
    """
    top = [item for item in items(tokens) if item[0].kind not in LAYOUT]
    top = _with_prescripts(_split_marked_powers(top))
    top = items(flat(_with_bars_paired(top)))
    marked = []
    for index, item in enumerate(top):
        if len(item) == 1:
            marked.append(_classified(top, index, within))
        elif item[0].kind in ("OPEN", "LBRACE"):
            before = kind_at(top, index - 1)
            content = mark(item[1:-1], before if before in SCRIPTS else item[0].kind)
            marked += [item[0], *content, item[-1]]
        else:
            marked += _marked_environment(item)
    return marked


# Single tokens


def _classified(top: list[Item], index: int, within: str) -> Token:
    token, is_last = top[index][0], index == len(top) - 1
    before = top[index - 1][0].text if index else ""
    if token.kind == "SIGN" and before in words.FUNCTIONS - words.EXTREMES:
        raise Unreadable(f"the argument of {before} needs brackets", token.line)
    if token.kind == "SIGN" and within and is_last:
        return replace(token, kind="SIDE")
    if _is_multiplying_star(top, index):
        return replace(token, kind="TIMES", text=r"\cdot")
    if within and _is_placeholder(top, index, within):
        return replace(token, kind="MARK")
    if token.text == "1" and not is_last:
        holds_event = any(item[0].kind == "REL" for item in items_within(top[index + 1]))
        if kind_at(top, index + 1) == "SUB" or holds_event:
            return replace(token, kind="NAME", text=words.INDICATOR)
    if token.kind == "PROSE" and token.text == "and" and within == "OPEN":
        return replace(token, kind="COMMA", text=",")
    return token


def _is_between_operands(top: list[Item], index: int) -> bool:
    return follows_operand(top, index) and kind_at(top, index + 1) in OPERAND_STARTS


def _is_multiplying_star(top: list[Item], index: int) -> bool:
    token = top[index][0]
    is_typed_star = token.kind == "STAR" and token.text == "*" and not token.set_off
    if not (is_typed_star and _is_between_operands(top, index)):
        return False
    may_convolve = top[index + 1][0].text in _FUNCTION_LETTERS
    return not may_convolve or kind_at(top, index - 1) in ("OPEN", "NUMBER")


def _is_placeholder(top: list[Item], index: int, within: str) -> bool:
    r"""Whether it stands where an index or an argument would: x_{i\cdot}, n_{+j} or f(\cdot)."""
    token = top[index][0]
    neighbours = {kind_at(top, index - 1), kind_at(top, index + 1)}
    if token.kind == "TIMES" and neighbours <= {"", "COMMA", "BAR"}:
        return True
    if within != "SUB":
        return False
    if token.kind in ("TIMES", "STAR"):
        return len(top) > 1 and not _is_between_operands(top, index)
    is_leading_plus = token.text == "+" and index == 0
    is_trailing_bar = token.kind == "BAR" and index == len(top) - 1
    return token.kind == "STOP" or is_leading_plus or is_trailing_bar


# Matrices and cases


def _marked_environment(item: Item) -> Item:
    """A matrix or a set of cases, with each cell marked and without blank rows."""
    opener, *content, closer = item
    is_cases = opener.kind == "CASES"
    rows = [row for row in _split(content, "ROW") if any(t.kind not in LAYOUT for t in row)]
    marked = [opener if is_cases else replace(opener, kind="MATRIX")]
    for row in rows:
        for cell in _value_and_condition(row) if is_cases else _split(row, "AMP"):
            marked += [*mark(_trimmed(cell)), replace(row[-1], kind="AMP", text="&")]
        marked[-1] = replace(marked[-1], kind="ROW", text="\\\\")
    if rows:
        marked.pop()  # the separator after the last row
    return [*marked, closer]


def _split(tokens: list[Token], kind: str) -> list[list[Token]]:
    return [flat(part) for part in split(items(tokens), kind)]


def _trimmed(tokens: list[Token]) -> list[Token]:
    """The tokens without layout and punctuation at either end."""
    kept = [i for i, token in enumerate(tokens) if token.kind not in (*LAYOUT, *PUNCTUATION)]
    return tokens[kept[0] : kept[-1] + 1] if kept else []


def _value_and_condition(case: list[Token]) -> list[list[Token]]:
    """Cut a case at a column mark or prose; with no column mark, also at a comma or a quad."""
    top = items(case)
    first = next(i for i, item in enumerate(top) if item[0].kind not in LAYOUT)
    has_column = any(item[0].kind == "AMP" for item in top[first:])
    for index in range(first + 1, len(top)):
        kind, text = top[index][0].kind, top[index][0].text
        if kind in ("AMP", "PROSE") or (not has_column and (kind == "COMMA" or "quad" in text)):
            return [flat(top[:index]), _case_condition(flat(top[index:]), case[0].line)]
    raise Unreadable("a case has no condition", case[0].line)


def _case_condition(tokens: list[Token], line: int) -> list[Token]:
    """Relations that hold at once, with commas between them. Other words stay as prose."""
    condition: list[Token] = []
    for chain in expand_conditions(split_chains(tokens)):
        condition.append(Token("COMMA", ",", line))
        prose = set(words_of(chain.prose))
        if (chain.is_empty and prose & words.OTHERWISE) or {"all", "other"} <= prose:
            condition.append(Token("NAME", OTHERWISE, line))
            continue
        if prose & words.NOT_RESTRICTING or not prose <= words.CONNECTIVES:
            condition.append(Token("PROSE", chain.prose, line))
        condition += chain.tokens
    return condition


# Scripts


def _split_marked_powers(top: list[Item]) -> list[Item]:
    """Rewrite c^{*2} as c^{*}^{2}, the square of c^{*}."""
    result: list[Item] = []
    for item in top:
        # A brace, a star or a prime, at least one more token, and a brace.
        is_mark_and_power = len(item) > 3 and item[1].kind in ("STAR", "PRIME")
        if result and result[-1][0].kind == "SUP" and is_mark_and_power:
            opener, star, *power, closer = item
            result += [[opener, star, closer], result[-1], [opener, *power, closer]]
        else:
            result.append(item)
    return result


def _with_prescripts(top: list[Item]) -> list[Item]:
    """Put PRE before each script that belongs to the symbol after it, and drop the anchors."""
    result: list[Item] = []
    for index, item in enumerate(top):
        if item[0].kind == "ANCHOR":
            continue
        previous_kind = result[-1][-1].kind if result else ""
        if item[0].kind in SCRIPTS and _is_prescript(top, index, previous_kind):
            result.append([replace(item[0], kind="PRE", text="{}")])
        result.append(item)
    return result


def _is_prescript(top: list[Item], index: int, previous_kind: str) -> bool:
    after_operand = previous_kind in OPERAND_ENDS
    is_attached = after_operand and kind_at(top, index - 1) != "ANCHOR"
    if is_attached or previous_kind in ("BIG", "INT", "BAR"):
        return False
    end = after_scripts(top, index)
    if kind_at(top, end) not in ("NAME", "ACCENT"):
        return False
    # The 2 of x{}^2 y is a power, but {}^n C_k counts combinations.
    is_power = after_operand and top[index][0].kind == "SUP" and end == index + 2
    return not is_power or top[end][0].text in ("C", "P")


# Vertical bars


def _with_bars_paired(top: list[Item]) -> list[Item]:
    """Classify the bars between each two relations or commas.

    All are first tried as brackets or evaluation bars. Failing that, each in turn is tried as the
    one that means "given".
    """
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
    """The kind of each bar if the one at index `given` means "given". None if they do not pair."""
    kinds: list[str] = []
    unclosed: list[str] = []
    for index in bars:
        text = top[index][0].text
        previous_kind = top[index - 1][-1].kind if index else ""
        after_operand = (kinds[-1] if previous_kind == "BAR" else previous_kind) in OPERAND_ENDS
        if index == given:
            if unclosed or not after_operand:
                return None
            kinds.append("BAR")
        elif unclosed[-1:] == [text] and after_operand:
            kinds.append("CLOSE")
            unclosed.pop()
        elif kind_at(top, index + 1) in SCRIPTS:
            kinds.append("AT")
        else:
            kinds.append("OPEN")
            unclosed.append(text)
    return None if unclosed else kinds
