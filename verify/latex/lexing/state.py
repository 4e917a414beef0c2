"""The state of the lexer: a cursor over the lexemes of a formula, and the tokens made so far.

It also reads a command's arguments as TeX does. An argument is tokenized by a nested state.
"""

import re
from collections.abc import Callable

from symloss.verify.latex import bounds, words
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.lexing.scanner import Lexeme
from symloss.verify.latex.tokens import Token

# Commands that make one argument together with what follows them, as in x_\mathrm{max}.
_STYLES = {*words.FONTS, *words.UPRIGHT, *words.TEXT_COMMANDS, r"\ensuremath", r"\rm"}
# Whole lexemes such as 1,100, which in a subscript are two indices and not one number.
_INDEX_LIST = re.compile(r"[\d,]+(?<!,000)")


class LexerState:
    r"""`read(state, text)` handles one lexeme, and may consume more.

    `names` are the document's names of several letters, longest first. `upright` is true inside
    \mathrm or a font. `depth` counts the arguments that enclose these lexemes.
    """

    def __init__(
        self,
        read: Callable[["LexerState", str], None],
        lexemes: list[Lexeme],
        names: list[str],
        depth: int = 0,
        upright: bool = False,
    ) -> None:
        self.line = lexemes[0].line if lexemes else 0
        if depth > bounds.NESTING:
            raise Unreadable(f"nested deeper than the limit of {bounds.NESTING}", self.line)
        self.read, self.lexemes, self.names = read, lexemes, names
        self.depth, self.upright = depth, upright
        self.position = 0
        self.tokens: list[Token] = []
        # For each \left that awaits its \right, the index and the text of its token.
        self.open_lefts: list[tuple[int, str]] = []
        # The `set_off` of the next token.
        self.set_off = False

    def run(self) -> list[Token]:
        while self.position < len(self.lexemes):
            text, self.line = self.lexemes[self.position]
            self.position += 1
            self.read(self, text)
        return self.tokens

    def nested(self, lexemes: list[Lexeme], upright: bool = False) -> list[Token]:
        """The tokens of an argument."""
        return LexerState(self.read, lexemes, self.names, self.depth + 1, upright).run()

    # Reading

    def ahead(self, count: int = 1) -> str:
        """The text of the next `count` lexemes."""
        following = self.lexemes[self.position : self.position + count]
        return "".join(lexeme.text for lexeme in following)

    def peek(self) -> str:
        """Skip white space, and return the next lexeme without consuming it."""
        while self.position < len(self.lexemes) and self.lexemes[self.position].text.isspace():
            self.position += 1
        return self.ahead()

    def optional_argument(self) -> list[Lexeme]:
        """Consume an argument in square brackets, if there is one, and return its content."""
        if self.peek() != "[":
            return []
        start = self.position + 1
        for end in range(start, len(self.lexemes)):
            if self.lexemes[end].text == "]":
                self.position = end + 1
                return self.lexemes[start:end]
        raise Unreadable("[ is never closed", self.line)

    def argument(self, command: str) -> list[Lexeme]:
        """Consume the next argument of `command`: a group with its braces, or one lexeme."""
        if self.peek() in ("", "}"):
            raise Unreadable(f"{command} lacks its argument", self.line)
        start, depth = self.position, 0
        while self.position < len(self.lexemes):
            text = self.lexemes[self.position].text
            self.position += 1
            depth += _brace_change(text)
            if depth == 0 and text in words.FRACTIONS and command in ("_", "^"):
                # TeX takes x^\frac12 for x^{\frac12}.
                self.argument(text)
                self.argument(text)
            if depth == 0 and not (text in _STYLES or text.isspace()):
                return self.lexemes[start : self.position]
        raise Unreadable(f"the argument of {command} is never closed", self.line)

    def argument_tokens(self, command: str) -> list[Token]:
        return self.nested(self.argument(command))

    def rest_of_group(self) -> list[Lexeme]:
        r"""Consume all up to the end of the group or cell, which is what \rm acts on."""
        start, depth = self.position, 0
        while (text := self.ahead()) and (depth or text not in ("}", "&", "\\\\")):
            depth += _brace_change(text)
            self.position += 1
        return self.lexemes[start : self.position]

    # Writing

    @property
    def last_kind(self) -> str:
        return self.tokens[-1].kind if self.tokens else ""

    def emit(self, kind: str, text: str) -> None:
        self.tokens.append(Token(kind, text, self.line, self.set_off or self.upright))
        self.set_off = False

    def emit_braced(self, argument: list[Token]) -> None:
        last_line = self.lexemes[self.position - 1].line
        first_line = argument[0].line if argument else last_line
        self.tokens += [
            Token("LBRACE", "{", first_line),
            *argument,
            Token("RBRACE", "}", last_line),
        ]

    def emit_script(self, sign: str, lexemes: list[Lexeme]) -> None:
        """Emit a subscript (`sign` is _) or a superscript (^), unless it is blank."""
        separated: list[Lexeme] = []
        for lexeme in lexemes:
            if sign == "_" and _INDEX_LIST.fullmatch(lexeme.text):
                separated += [Lexeme(character, lexeme.line) for character in lexeme.text]
            else:
                separated.append(lexeme)
        script = self.nested(separated)
        if any(token.kind != "GAP" for token in script):
            self.emit("SUB" if sign == "_" else "SUP", sign)
            self.emit_braced(script)

    def anchor_script(self) -> None:
        """If a script comes next, record that it is not attached to the last token."""
        if self.peek() in ("_", "^"):
            self.emit("ANCHOR", "{}")


def _brace_change(text: str) -> int:
    return (text == "{") - (text == "}")
