"""Tokens for letters. A run of letters is a product, unless it is a known name or a word."""

from itertools import accumulate

from symloss.verify.latex import words
from symloss.verify.latex.lexing.state import LexerState
from symloss.verify.latex.tokens import UNPRINTED, Token, name_spelling

# The most letters that are looked at after the first, which keeps a long run linear in time.
_LOOKAHEAD = 40


def read_letters(state: LexerState, first: str) -> None:
    """Read the letter `first`, with those after it that belong to the same name or word."""
    letters = _run_of_letters(state, first)
    if letters in words.BARE_WORDS and state.last_kind in ("GAP", "AMP", "COMMA"):
        state.position += len(letters) - 1
        state.emit("PROSE", letters)
        return
    if not state.upright and letters not in words.BARE_FUNCTIONS:
        letters = next((name for name in (*state.names, "log") if letters.startswith(name)), first)
    elif len(letters) == 2 and first == "d" and letters not in (*state.names, "df"):
        letters = first  # \mathrm{dx} is a differential
    state.position += len(letters) - 1
    if state.upright and letters in words.CONNECTIVES and _holds_a_space(state):
        state.emit("PROSE", letters)  # \mathrm{\ for\ }
    else:
        read_name(state, name_spelling(letters))


def read_name(state: LexerState, name: str) -> None:
    r"""Emit a name. After a function, braces count as brackets: \exp{-x} is exp(-x)."""
    kind = "BIG" if name == r"\mathrm{lim}" else "NAME"
    state.emit(kind, name.replace("mathrm{lim}", "lim"))
    if name not in words.FUNCTIONS or state.peek() != "{":
        return
    argument = state.argument_tokens(name)
    if _needs_brackets(argument) and state.peek() not in ("_", "^", "!", "("):
        opener = Token("OPEN", UNPRINTED, state.line)
        argument = [opener, *argument, Token("CLOSE", UNPRINTED, argument[-1].line)]
    state.tokens += argument


def _run_of_letters(state: LexerState, first: str) -> str:
    letters = first
    for text, _ in state.lexemes[state.position : state.position + _LOOKAHEAD]:
        if not (len(text) == 1 and text.isascii() and text.isalpha()):
            break
        letters += text
    return letters


def _holds_a_space(state: LexerState) -> bool:
    return any(lexeme.text in words.WIDTHS for lexeme in state.lexemes)


def _needs_brackets(argument: list[Token]) -> bool:
    """Whether the brackets within it are balanced, and do not enclose all of it already."""
    changes = [1 if t.kind == "OPEN" else -1 for t in argument if t.kind in ("OPEN", "CLOSE")]
    if not changes:
        return bool(argument)
    depths = list(accumulate(changes))
    is_balanced = depths[-1] == 0 and min(depths) == 0
    ends = argument[0].kind, argument[-1].kind
    return is_balanced and not (depths.count(0) == 1 and ends == ("OPEN", "CLOSE"))
