"""Tokens for commands that take arguments: scripts, fractions, roots, fonts, text and layout."""

import re
from dataclasses import replace
from itertools import accumulate

from symloss.verify.latex import words
from symloss.verify.latex.lexing.scanner import Lexeme
from symloss.verify.latex.lexing.state import LexerState
from symloss.verify.latex.lexing.text_boxes import read_text_box
from symloss.verify.latex.tokens import UNPRINTED, Token

# What may be written over an equals sign, and the relation that it makes.
_NOTES_ON_EQUALS = (
    (r"!|\?|set|want|must|solve", words.TO_SOLVE),
    (r"def\w*\.?|df|\\Delta|\\triangle|\\vartriangle", ":="),
    (r"[dDL]|law|dist\w*\.?", words.IN_LAW),
    (r"\\cdot|\.|\\sim|approx\w*\.?|a", r"\approx"),
    (r".*(?:[=<>]|\\(?:to|approx|le|ge|ll|gg)|H_?0|if).*", words.PROVIDED),
)
# Lexemes that only style such a note.
_NOTE_STYLES = {*words.TEXT_COMMANDS, *words.UPRIGHT, *words.FONTS, *words.INVISIBLE, *"{}$"}
# An argument of \hspace that is about a quad or more.
_WIDE_LENGTH = re.compile(r"\{\s*(?:[\d.]+ ?(?:cm|in)|[1-9][\d.]* ?em|[1-9]\d|[3-9]mm)")
# A lexeme that multiplies or divides what stands before it.
_CONTINUES_PRODUCT = re.compile(r"[\w(/]|\\(?:cdot$|times|d?frac|underbrace|left$)")


def read_command(state: LexerState, command: str) -> None:
    """Read a command and its arguments. One that is not in the vocabulary gives UNKNOWN."""
    if not (_read_mathematics(state, command) or _read_style(state, command)):
        _read_layout(state, command)


def _read_mathematics(state: LexerState, command: str) -> bool:
    """Read the command if it builds an expression, and say whether it did."""
    if command in ("_", "^"):
        state.emit_script(command, state.argument(command))
    elif command in words.FRACTIONS:
        _emit_with_arguments(state, "FRAC", r"\frac", 2)
    elif command in words.BINOMIALS:
        _emit_with_arguments(state, "BINOM", r"\binom", 2)
    elif command in words.ACCENTS:
        _emit_with_arguments(state, "ACCENT", words.ACCENTS[command], 1)
    elif command == r"\sqrt":
        index = state.nested(state.optional_argument())
        state.emit("ROOT" if index else "SQRT", command)
        if index:
            state.emit_braced(index)
        state.emit_braced(state.argument_tokens(command))
    elif command in (r"\iint", r"\iiint"):
        state.tokens += [Token("INT", r"\int", state.line)] * (command.count("i") - 1)
        state.emit("INT", r"\int")
    elif command == r"\prescript":
        state.emit("ANCHOR", "{}")
        state.emit_script("^", state.argument(command))
        state.emit_script("_", state.argument(command))
    elif command in (r"\stackrel", r"\overset", r"\underset"):
        _read_stacked(state, command)
    elif command == r"\substack":
        for token in state.argument_tokens(command):
            state.tokens.append(Token("COMMA", ",", token.line) if token.kind == "ROW" else token)
    else:
        return False
    return True


def _read_style(state: LexerState, command: str) -> bool:
    """Read the command if it sets a font or holds text, and say whether it did."""
    if command in words.FONTS:
        _emit_in_font(state, words.FONTS[command], state.nested(state.argument(command), True))
    elif command in words.UPRIGHT_SWITCHES:
        state.tokens += state.nested(state.rest_of_group(), upright=True)
    elif command.rstrip("*") in words.UPRIGHT:
        state.tokens += state.nested(state.argument(command), upright=True)
    elif command in words.TEXT_COMMANDS:
        read_text_box(state, state.argument(command))
    elif command in (r"\intertext", r"\shortintertext"):
        state.emit("ROW", "\\\\")
        # With a space before it, even a single word is read as prose.
        read_text_box(state, [Lexeme(" ", state.line), *state.argument(command)])
        state.emit("ROW", "\\\\")
    elif command.startswith(r"\verb|"):
        state.emit("PROSE", command.removeprefix(r"\verb|")[:-1])
    elif command in (r"\eqref", r"\ref"):
        state.argument(command)
        state.emit("PROSE", "(reference)")
    else:
        return False
    return True


def _read_layout(state: LexerState, command: str) -> None:
    if command.rstrip("*") in words.INVISIBLE_WITH_ARGUMENT:
        state.optional_argument()
        state.argument(command)
        state.anchor_script()
    elif command.rstrip("*") == r"\hspace":
        length = "".join(lexeme.text for lexeme in state.argument(command))
        state.read(state, r"\quad" if _WIDE_LENGTH.match(length) else r"\,")
    elif command in (r"\underbrace", r"\overbrace"):
        _read_horizontal_brace(state, command)
    elif command == r"\multicolumn":  # Only its third argument is printed.
        state.argument(command)
        state.argument(command)
    elif command in (r"\eqno", r"\leqno"):  # The rest is the equation's number.
        state.position = len(state.lexemes)
    elif command == r"\xrightarrow":
        state.optional_argument()
        state.argument(command)
        state.emit("REL", r"\to")
    elif command in words.PAIRED and state.peek() == "{":
        opener, closer = words.PAIRED[command]
        state.emit("OPEN", opener)
        state.tokens += state.argument_tokens(command)
        state.emit("CLOSE", closer)
    else:
        state.emit("UNKNOWN", command)


def _emit_with_arguments(state: LexerState, kind: str, command: str, count: int) -> None:
    state.emit(kind, command)
    for _ in range(count):
        state.emit_braced(state.argument_tokens(command))


def _emit_in_font(state: LexerState, font: str, argument: list[Token]) -> None:
    """A font makes another symbol of the first name in its argument. A styled 1 is an indicator."""
    for index, token in enumerate(argument):
        if token.kind in ("NAME", "NUMBER"):
            plain = re.sub(r"^\\mathrm\{(.*)\}$", r"\1", token.text)
            name = words.INDICATOR if plain == "1" else f"{font}{{{plain}}}"
            argument[index] = replace(token, kind="NAME", text=name, set_off=False)
            break
    state.tokens += argument


def _read_stacked(state: LexerState, command: str) -> None:
    r"""Read \overset{note}{base} and its kin, whose meaning depends on the base."""
    note_lexemes = state.argument(command)
    base = state.argument_tokens(command)
    note = "".join(text.strip() for text, _ in note_lexemes if text not in _NOTE_STYLES)
    is_worded = any(text in words.TEXT_COMMANDS for text, _ in note_lexemes)
    first = base[0] if base else Token("", "", state.line)
    is_operator = first.kind in ("BIG", "INT") or first.text in (*words.EXTREMES, r"\arg")
    if first.text == "=" and len(base) == 1:
        relations = (sign for pattern, sign in _NOTES_ON_EQUALS if re.fullmatch(pattern, note))
        state.emit("REL", next(relations, "="))
    elif is_operator or first.text.startswith(r"\mathrm{arg"):  # The note is a limit.
        state.tokens += base
        state.emit_script("_" if command == r"\underset" else "^", note_lexemes)
    elif note in words.STACKED_ACCENTS and first.kind == "NAME" and command != r"\underset":
        state.emit("ACCENT", words.STACKED_ACCENTS[note])
        state.emit_braced(base)
    elif first.kind in ("REL", "PROSE") or is_worded:  # The note is a remark.
        state.tokens += base
    else:
        state.emit("UNKNOWN", command)


def _read_horizontal_brace(state: LexerState, command: str) -> None:
    r"""Read \underbrace{a + b}_{label}. The label is dropped. As a factor, a sum gains brackets."""
    content = state.argument_tokens(command)
    if state.peek() == ("_" if command == r"\underbrace" else "^"):
        state.position += 1
        state.argument(command)
    last_kind = next((token.kind for token in reversed(state.tokens) if token.kind != "GAP"), "")
    follows_factor = last_kind in ("NAME", "NUMBER", "CLOSE", "RBRACE", "TIMES", "SLASH")
    if (follows_factor or _CONTINUES_PRODUCT.match(state.peek())) and _is_sum(content):
        opener, closer = (Token(kind, UNPRINTED, state.line) for kind in ("OPEN", "CLOSE"))
        content = [opener, *content, closer]
    state.tokens += content


def _is_sum(tokens: list[Token]) -> bool:
    """Whether, outside brackets, they hold no relation and a sign that is not the first token."""
    depths = accumulate(
        (token.kind in ("OPEN", "LBRACE")) - (token.kind in ("CLOSE", "RBRACE")) for token in tokens
    )
    kinds = [token.kind for token, depth in zip(tokens, depths, strict=True) if depth == 0]
    return "SIGN" in kinds[1:] and "REL" not in kinds
