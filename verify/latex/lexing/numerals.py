r"""Tokens for numbers, which may be written 1000, 1,000, 1{,}000, 1\,000 or 0{,}5."""

import re

from symloss.verify.latex import bounds
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.lexing.state import LexerState
from symloss.verify.latex.tokens import Token

DIGITS = frozenset("0123456789")
# The most tokens that are searched for an open bracket, which keeps a long formula linear in time.
_LOOKBEHIND = 200


def read_number(state: LexerState, text: str) -> None:
    """Read the number that starts with the lexeme `text`."""
    while state.ahead() in DIGITS or re.fullmatch(r"\.\d", state.ahead(2), re.A):
        text += state.ahead()
        state.position += 1
    if re.match(r"\d+,", text):
        if ",0" not in text and _may_hold_a_list(state):
            _emit_list(state, text)  # the arguments of N(1,100)
            return
        text = text.replace(",", "")
    text = _joined_to_last_number(state, text)
    if len(text) > bounds.MOST_DIGITS:
        raise Unreadable(f"a number passes the limit of {bounds.MOST_DIGITS} digits", state.line)
    state.emit("NUMBER" if re.fullmatch(r"\d*\.?\d+", text) else "UNKNOWN", text)


def _may_hold_a_list(state: LexerState) -> bool:
    """Whether this place is inside brackets, and not after a relation within them."""
    depth = 0
    for token in reversed(state.tokens[-_LOOKBEHIND:]):
        depth += (token.kind == "CLOSE") - (token.kind == "OPEN")
        if depth < 0 or (depth == 0 and token.kind == "REL"):
            break
    return depth != 0


def _emit_list(state: LexerState, text: str) -> None:
    for part in re.split("(,)", text):
        kind = "COMMA" if part == "," else "NUMBER"
        state.tokens.append(Token(kind, part, state.line, set_off=True))


def _joined_to_last_number(state: LexerState, text: str) -> str:
    r"""If `text` continues the last number, remove that one's token and return the two as one.

    A narrow space joins only groups of three digits, as in 1\,000 or 0.123\,45. The comma of
    1{,}000 separates thousands, and that of 0{,}5 is a decimal point.
    """
    # The commands for narrow spaces have at most two characters.
    after_narrow_space = state.last_kind == "GAP" and len(state.tokens[-1].text) <= 2
    index = len(state.tokens) - (2 if after_narrow_space else 1)
    if index < 0 or state.tokens[index].kind != "NUMBER":
        return text
    last = state.tokens[index].text
    is_thousands = re.fullmatch(r"(\{,\})?\d{3}(\.\d+)?", text) and re.fullmatch(r"[1-9]\d*", last)
    is_more_decimals = re.search(r"\.(\d{3})+ \d+$", f"{last} {text}")
    if state.set_off and not (is_thousands or is_more_decimals):
        return text
    del state.tokens[index:]
    return last + text.replace("{,}", "" if is_thousands else ".")
