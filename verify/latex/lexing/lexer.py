"""The tokens of a formula. Each lexeme is classified here, and read by the module for its sort."""

import re
from collections.abc import Collection

from symloss.verify.latex import words
from symloss.verify.latex.lexing.commands import read_command
from symloss.verify.latex.lexing.delimiters import read_delimiter, read_environment
from symloss.verify.latex.lexing.letters import read_letters, read_name
from symloss.verify.latex.lexing.numerals import DIGITS, read_number
from symloss.verify.latex.lexing.scanner import scan
from symloss.verify.latex.lexing.state import LexerState
from symloss.verify.latex.tokens import Token

_ENVIRONMENT = re.compile(r"\\(begin|end)\s*\{([A-Za-z]+)\*?\}")


def tokenize(latex: str, line: int = 1, names: Collection[str] = ()) -> list[Token]:
    """The tokens of a formula that starts on `line`.

    Letters that spell one of `names`, such as MSE, make a single token.
    """
    return LexerState(_read, scan(latex, line), sorted(names, key=len, reverse=True)).run()


def _read(state: LexerState, text: str) -> None:
    if text in words.WIDTHS:
        _read_space(state, text)
    elif text == "{" or (text == "}" and state.lexemes[state.position - 2].text == "{"):
        state.anchor_script()
    elif text in words.SIZES:
        if state.peek() == ".":  # \big. prints nothing
            state.position += 1
    elif text.isspace() or text in ("}", "$") or text in words.INVISIBLE:
        pass
    elif text == "is":
        state.emit("REL", r"\sim")
    elif text.isascii() and text.isalpha():
        read_letters(state, text)
    elif text[0] in DIGITS or (text in (".", "{,}") and state.ahead() in DIGITS):
        read_number(state, text)
    elif text in words.GREEK or text in words.FUNCTIONS:
        read_name(state, text)
    elif text in words.SIMPLE or text == "{,}":
        _read_simple(state, text)
    elif re.fullmatch(r":\s*=", text):
        state.emit("REL", ":=")
    elif text == "\\\\":
        state.emit("ROW", text)
    elif text.startswith("#") and len(text) == 2:
        state.emit("HOLE", text)
    elif environment := _ENVIRONMENT.fullmatch(text):
        read_environment(state, *environment.groups())
    elif text in (r"\left", r"\right"):
        read_delimiter(state, text)
    else:
        read_command(state, text)


def _read_space(state: LexerState, text: str) -> None:
    """A lone thin space is no token. Like any space, it sets off the token after it."""
    if text != r"\," or state.last_kind == "GAP" or state.peek() in words.WIDTHS:
        state.emit("GAP", text)
    state.set_off = True
    state.anchor_script()


def _read_simple(state: LexerState, text: str) -> None:
    """Read an operator, a bracket or a punctuation mark, which take no argument."""
    kind, spelling = words.SIMPLE.get(text, ("COMMA", ","))
    spelling = spelling or text
    if kind == "COMMA":
        before = state.lexemes[max(state.position - 2, 0)].text
        is_tight = text == "," and before in DIGITS and state.ahead() in DIGITS
        state.tokens.append(Token(kind, spelling, state.line, is_tight))
        return
    if kind == state.last_kind and kind in ("PRIME", "BANG", "STAR"):
        spelling = state.tokens.pop().text + spelling  # '' and !! are single tokens
    elif (state.last_kind, kind) == ("NUMBER", "STOP") and state.ahead() in words.ACCENTS:
        kind = "UNKNOWN"  # a recurring decimal
    elif kind == "STAR":
        state.set_off = text != "*"  # only the typed star multiplies
    state.emit(kind, spelling)
