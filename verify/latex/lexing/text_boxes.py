r"""Tokens for the argument of \text or \mbox, which may be a name, prose, or hold formulas.

\text{Var} is a name. \text{ for all } is prose. In \text{if $x > 0$} the part between the dollars
is mathematics again.
"""

import re

from symloss.verify.latex import words
from symloss.verify.latex.lexing.scanner import Lexeme, scan
from symloss.verify.latex.lexing.state import LexerState
from symloss.verify.latex.tokens import name_spelling

# A word and a relation among single letters, typed without dollars: "for x > 0".
_TYPED_CONDITION = re.compile(
    r"((?:[Ii]f|[Ff]or(?: all)?|[Ww]hen|[Ww]here)) (?!.*[A-Za-z]{2})([^()]*[<>=≤≥≠][^()]*)"
)
# Several words, or a character that no name or number has.
_SENTENCE = re.compile(r"[^A-Za-z0-9,.; ]|\w \w")
_NAME_NUMBER_OR_MARK = re.compile(r"[A-Za-z]+|[0-9]*\.?[0-9]+(?:,[0-9]{3})*|\S")
_ALWAYS_PROSE = words.CONNECTIVES | {"even", "odd", "integers"}
# The most tokens that are searched for an open bracket, which keeps a long formula linear in time.
_LOOKBEHIND = 500


def read_text_box(state: LexerState, lexemes: list[Lexeme]) -> None:
    runs: list[list[Lexeme]] = [[]]
    for lexeme in lexemes:
        if lexeme.text == "$":
            runs.append([])
        else:
            runs[-1].append(lexeme)
    # Text and mathematics alternate.
    for index, run in enumerate(runs):
        if index % 2 == 0:
            _read_text(state, run)
        elif run:
            state.tokens += state.nested(run)


def _read_text(state: LexerState, lexemes: list[Lexeme]) -> None:
    source = _source_of(lexemes)
    text = words.plain_words(source)
    is_prose = _is_spaced_word(state, text, source) or text.lower().strip(" ,.;:") in _ALWAYS_PROSE
    if text == "%":
        state.emit("PERCENT", r"\%")
    elif not text and re.search(r"[\s~]", source):
        state.emit("GAP", "~")
    elif is_prose or _SENTENCE.search(text):
        _emit_prose(state, text)
    else:
        for part in _NAME_NUMBER_OR_MARK.findall(text):
            if part[-1].isdigit():
                state.emit("NUMBER", part.replace(",", ""))
            elif part in words.SIMPLE:
                state.emit(words.SIMPLE[part][0], part)
            else:
                state.emit("NAME", name_spelling(part))


def _source_of(lexemes: list[Lexeme]) -> str:
    r"""The lexemes as one string, in which Greek letters, \% and \& outlast `plain_words`."""
    texts = [lexeme.text for lexeme in lexemes]
    source = "".join(f"{text} " if text[0] == "\\" else text for text in texts)
    greek = [text[1:] for text in texts if text in words.GREEK]
    if greek or r"\%" in texts or r"\&" in texts:
        return " ".join(greek) + re.sub(r"\\(?=[%&])", "", source)
    return source


def _is_spaced_word(state: LexerState, text: str, source: str) -> bool:
    """Whether it is one word with a space at an end, and neither a known name nor a function."""
    return bool(
        re.fullmatch("[A-Za-z][a-z]+", text)
        and re.search(r"^\{*[\s~]|[\s~]\}*$", re.sub(r"\\[a-z]+ *", "", source))
        and text not in (*words.OPERATORS, *words.BARE_FUNCTIONS, *state.names)
        and state.peek() not in ("(", "[", r"\left", "_", "^")
    )


def _emit_prose(state: LexerState, text: str) -> None:
    """Emit prose. An unmatched bracket at an end, and the x > 0 of "for x > 0", are mathematics."""
    excess = text.count("(") - text.count(")")
    opens = excess == 1 and text[0] == "("
    closes = excess == -1 and text.rstrip(".,").endswith(")") and _is_in_brackets(state)
    if opens:
        text = text[1:]
    elif closes:
        text = text.rstrip(".,")[:-1]
    condition = _TYPED_CONDITION.fullmatch(text)
    if text.endswith(" and") and words.KIND_OF_NUMBER.search(text.removesuffix(" and")):
        state.emit("PROSE", text.removesuffix(" and"))  # "an integer and" ends one condition
        text = "and"
    if opens:
        state.emit("OPEN", "(")
    if text.strip():
        state.emit("PROSE", condition[1] if condition else text.strip())
    if condition:
        state.tokens += state.nested(scan(condition[2], state.line))
    if closes:
        state.emit("CLOSE", ")")


def _is_in_brackets(state: LexerState) -> bool:
    texts = [token.text for token in state.tokens[-_LOOKBEHIND:]]
    return texts.count("(") > texts.count(")")
