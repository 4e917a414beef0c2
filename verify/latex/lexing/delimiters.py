r"""Tokens for environments inside a formula, and for \left and \right."""

import re
from dataclasses import replace

from symloss.verify.latex import words
from symloss.verify.latex.lexing.state import LexerState
from symloss.verify.latex.tokens import UNPRINTED, Token

# The kind of token that opens each environment. A matrix with no brackets may be mere layout.
_ENVIRONMENTS = {
    **dict.fromkeys(("bmatrix", "pmatrix", "Bmatrix", "smallmatrix", "vmatrix"), "MATRIX"),
    **dict.fromkeys(("cases", "dcases"), "CASES"),
    **dict.fromkeys(("array", "matrix"), "ARRAY"),
}
# These only lay out rows, and leave no token but a space at their end.
_ALIGNMENTS = {"alignedat", "multlined", "subarray", *words.DISPLAYS}
_BARS = ("|", r"\|")


def read_environment(state: LexerState, edge: str, name: str) -> None:
    """Read one `edge`, "begin" or "end", of the environment `name`."""
    if edge == "begin" and name in ("array", "alignedat", "aligned", "subarray"):
        if re.match(r"\[[tbc]\]", state.ahead(3)):  # the vertical position
            state.optional_argument()
        if name != "aligned":
            state.argument(name)  # the columns
    if name in _ALIGNMENTS:
        if edge == "end":
            state.emit("GAP", r"\quad")
    elif name not in _ENVIRONMENTS:
        state.emit("UNKNOWN", rf"\{edge}{{{name}}}")
    elif edge == "end":
        state.emit("END", rf"\end{{{name}}}")
    else:
        if name == "vmatrix":
            state.emit("NAME", r"\det")
        state.emit(_ENVIRONMENTS[name], rf"\begin{{{name}}}")


def read_delimiter(state: LexerState, side: str) -> None:
    r"""Read \left or \right, with the delimiter after it. A full stop is an invisible delimiter."""
    text = state.peek()
    state.position += 1
    text = {"<": r"\langle", ">": r"\rangle"}.get(text, text)
    kind, spelling = words.SIMPLE.get(text, ("UNKNOWN", text or side))
    spelling = spelling or text
    if spelling in _BARS:
        kind = "OPEN" if side == r"\left" else "CLOSE"
    if side == r"\left":
        state.open_lefts.append((len(state.tokens), spelling))
    elif state.open_lefts:
        start, left = state.open_lefts.pop()
        if left == r"\{" and text == ".":
            _make_cases(state, start)
        elif left in _BARS and text == ".":  # The bar means "given".
            state.tokens[start] = replace(state.tokens[start], kind="BAR")
        elif left == "." and spelling in _BARS:
            kind = "BAR"
            if state.peek() in ("_", "^"):  # An evaluation bar, whose operand starts at \left.
                state.emit("CLOSE", UNPRINTED)
                state.tokens.insert(start, Token("OPEN", UNPRINTED, state.tokens[start].line))
    if text != ".":
        state.emit(kind if kind in ("OPEN", "CLOSE", "BAR", "SLASH") else "UNKNOWN", spelling)


def _make_cases(state: LexerState, start: int) -> None:
    r"""Rewrite the rows after the \left\{ at index `start` as cases, if there are rows."""
    inside = [token for token in state.tokens[start + 1 :] if token.kind != "GAP"]
    while inside and inside[-1].kind in ("COMMA", "STOP"):
        inside.pop()
    if inside and (inside[0].kind, inside[-1].kind) == ("ARRAY", "END"):
        rows = state.tokens[state.tokens.index(inside[0], start) + 1 :]
        while rows.pop().kind != "END":  # Drop the array's end, and the punctuation after it.
            pass
    elif any(token.kind == "ROW" for token in inside):
        rows = state.tokens[start + 1 :]
    else:
        return
    state.tokens[start:] = [Token("CASES", r"\begin{cases}", state.tokens[start].line), *rows]
    state.emit("END", r"\end{cases}")
