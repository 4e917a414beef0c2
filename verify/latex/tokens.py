"""A formula as the tokens that a reader sees on the page.

Braces that only group are invisible there, so they are dropped; those of an argument stay.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

from symloss.verify.latex import bounds, words
from symloss.verify.latex.bounds import Unreadable

_RAW = re.compile(
    r"\\\\\*?(?:\s*\[\s*-?[\d.]+\s*[a-z]{2}\s*\])?|\\(?:begin|end)\s*\{[A-Za-z*]+\}"
    r"|\\(?:operatorname|hspace|vspace|tag)\*|\\[A-Za-z]+|\\.|\#[A-Za-z]|:\s*=|=:|\{,\}|(?<![^~\s])is(?=~)|\s+|.",
    re.S,
)
_ENVIRONMENT = re.compile(r"\\(begin|end)\s*\{([A-Za-z]+)\*?\}")
_MATRICES = {"matrix", "bmatrix", "pmatrix", "Bmatrix", "smallmatrix", "vmatrix"}
_BLOCKS = {"cases": "CASES", "dcases": "CASES", "array": "ARRAY"}
_ALIGNMENTS = {"aligned", "alignedat", "split", "gathered"}


@dataclass(frozen=True)
class Token:
    """`set_off` says that a thin space or an upright font marks it, as they do a differential."""

    kind: str
    text: str
    line: int
    set_off: bool = False


Raw = tuple[str, int]


def tokenize(latex: str, line: int = 1, names: Collection[str] = ()) -> list[Token]:
    """The tokens of a formula that starts on `line`. Letters that spell one of `names` are one."""
    if len(latex) > bounds.FORMULA_LENGTH:
        raise Unreadable(f"longer than the limit of {bounds.FORMULA_LENGTH:,} characters", line)
    raws = []
    for match in _RAW.finditer(latex):
        raws.append((words.UNICODE.get(match[0], match[0]), line))
        line += match[0].count("\n")
    return _Lexer(raws, sorted(names, key=len, reverse=True), 0).run()


def word(letters: str) -> str:
    """The one spelling of a name, however the source sets it."""
    if "\\" + letters in words.FUNCTIONS:
        return "\\" + letters
    return letters if len(letters) == 1 else rf"\mathrm{{{letters}}}"


class _Lexer:
    def __init__(
        self, raws: list[Raw], names: list[str], depth: int, upright: bool = False
    ) -> None:
        if depth > bounds.NESTING:
            raise Unreadable(f"nested deeper than the limit of {bounds.NESTING}", raws[0][1])
        self.raws, self.names, self.depth, self.upright = raws, names, depth, upright
        self.position = 0
        self.line = raws[0][1] if raws else 0
        self.tokens: list[Token] = []
        self.lefts: list[tuple[int, str]] = []
        self.set_off = False

    def run(self) -> list[Token]:
        while self.position < len(self.raws):
            text, self.line = self.raws[self.position]
            self.position += 1
            self._read(text)
        return self.tokens

    def _emit(self, kind: str, text: str) -> None:
        self.tokens.append(Token(kind, text, self.line, self.set_off or self.upright))
        self.set_off = False

    def _read(self, text: str) -> None:
        if text in words.GAPS:
            self._emit("GAP", text)
            self.set_off = True
        elif text.isspace() or text in ("{", "}", "$") or text in words.SIZES:
            pass
        elif text in words.INVISIBLE:
            self.set_off |= text in (r"\,", r"\;", r"\:")
        elif text.rstrip("*") in words.INVISIBLE_WITH_ARGUMENT:
            self._argument(text)
        elif text == "is":
            self._emit("REL", r"\sim")
        elif text.isascii() and text.isalpha():
            self._letters(text)
        elif text in "0123456789" or (text in (".", "{,}") and self._before_digit()):
            self._digit(text)
        elif text in words.GREEK or text in words.FUNCTIONS:
            self._emit("NAME", text)
        elif text in words.SIMPLE:
            kind, spelling = words.SIMPLE[text]
            self._emit(kind, spelling or text)
        elif "=" in text and ":" in text:
            self._emit("REL", "".join(text.split()))
        elif text.startswith("\\\\"):
            self._emit("ROW", "\\\\")
        elif text.startswith("#") and len(text) == 2:
            self._emit("HOLE", text)
        elif environment := _ENVIRONMENT.fullmatch(text):
            self._environment(*environment.groups())
        elif text in (r"\left", r"\right"):
            self._delimiter(text)
        else:
            self._command(text)

    def _command(self, text: str) -> None:
        if text in ("_", "^"):
            self._with_arguments("SUB" if text == "_" else "SUP", text, 1)
        elif text in words.FRACTIONS:
            self._with_arguments("FRAC", r"\frac", 2)
        elif text in words.ACCENTS:
            self._with_arguments("ACCENT", words.ACCENTS[text], 1)
        elif text == r"\sqrt" and self._peek() != "[":
            self._with_arguments("SQRT", text, 1)
        elif text in words.FONTS:
            self._font(words.FONTS[text], self._inner(self._argument(text), upright=True))
        elif text.rstrip("*") in words.UPRIGHT:
            self.tokens += self._inner(self._argument(text), upright=True)
        elif text in words.TEXT_COMMANDS or text == r"\intertext":
            self._text(self._argument(text))
        else:
            self._emit("UNKNOWN", text)

    def _peek(self) -> str:
        while self.position < len(self.raws) and self.raws[self.position][0].isspace():
            self.position += 1
        return self.raws[self.position][0] if self.position < len(self.raws) else ""

    def _before_digit(self) -> bool:
        return self.position < len(self.raws) and self.raws[self.position][0] in "0123456789"

    def _argument(self, command: str) -> list[Raw]:
        if self._peek() in ("", "}"):
            raise Unreadable(f"{command} lacks its argument", self.line)
        start, depth = self.position, 0
        while self.position < len(self.raws):
            text = self.raws[self.position][0]
            self.position += 1
            depth += (text == "{") - (text == "}")
            styles = text in words.FONTS or text in words.UPRIGHT or text in words.TEXT_COMMANDS
            if depth == 0 and not (styles or text.isspace()):
                return self.raws[start : self.position]
        raise Unreadable(f"the argument of {command} is never closed", self.line)

    def _inner(self, raws: list[Raw], upright: bool = False) -> list[Token]:
        return _Lexer(raws, self.names, self.depth + 1, upright).run()

    def _with_arguments(self, kind: str, text: str, count: int) -> None:
        self._emit(kind, text)
        for _ in range(count):
            raws = self._argument(text)
            inner = self._inner(raws)
            self.tokens += [Token("LBRACE", "{", raws[0][1]), *inner]
            self.tokens.append(Token("RBRACE", "}", raws[-1][1]))

    def _letters(self, first: str) -> None:
        letters = first
        for text, _ in self.raws[self.position : self.position + 40]:
            if not (len(text) == 1 and text.isascii() and text.isalpha()):
                break
            letters += text
        if not self.upright:
            letters = next((name for name in self.names if letters.startswith(name)), first)
        elif len(letters) == 2 and first == "d" and letters not in self.names:
            letters = first
        self.position += len(letters) - 1
        self._emit("NAME", word(letters))

    def _digit(self, text: str) -> None:
        text = text.replace("{,}", "")
        if self.tokens and self.tokens[-1].kind == "NUMBER":
            text = self.tokens.pop().text + text
        if len(text) > bounds.MOST_DIGITS:
            raise Unreadable(f"a number passes the limit of {bounds.MOST_DIGITS} digits", self.line)
        self._emit("NUMBER" if text.count(".") < 2 else "UNKNOWN", text)

    def _font(self, font: str, inner: list[Token]) -> None:
        """A font changes the first name of its argument, and so which symbol that is."""
        first = next((i for i, token in enumerate(inner) if token.kind in ("NAME", "NUMBER")), None)
        if first is not None:
            plain = re.sub(r"^\\mathrm\{(.*)\}$", r"\1", inner[first].text)
            name = words.INDICATOR if plain == "1" else f"{font}{{{plain}}}"
            inner[first] = replace(inner[first], kind="NAME", text=name, set_off=False)
        self.tokens += inner

    def _text(self, raws: list[Raw]) -> None:
        """A text box holds names, prose, and formulas between dollars."""
        runs: list[list[Raw]] = [[]]
        for raw in raws:
            if raw[0] == "$":
                runs.append([])
            else:
                runs[-1].append(raw)
        for index, run in enumerate(runs):
            if index % 2:
                self.tokens += self._inner(run) if run else []
                continue
            text = words.plain_words("".join(raw + " " * (raw[0] == "\\") for raw, _ in run))
            bare = text.lower().strip(" ,.;:")
            if bare in words.CONNECTIVES or re.search(r"[^A-Za-z0-9,.; ]|\w \w", text):
                self._emit("PROSE", text)
                continue
            for part in re.findall(r"[A-Za-z]+|[0-9]+|\S", text):
                kind = "NUMBER" if part.isdigit() else words.SIMPLE.get(part, ["NAME"])[0]
                self._emit(kind, word(part) if kind == "NAME" else part)

    def _environment(self, edge: str, name: str) -> None:
        if edge == "begin" and name in ("array", "alignedat"):
            self._argument(name)
        if name in _ALIGNMENTS:
            return
        if name not in _MATRICES and name not in _BLOCKS:
            self._emit("UNKNOWN", rf"\{edge}{{{name}}}")
        elif edge == "end":
            self._emit("END", rf"\end{{{name}}}")
        else:
            if name == "vmatrix":
                self._emit("NAME", r"\det")
            self._emit(_BLOCKS.get(name, "MATRIX"), rf"\begin{{{name}}}")

    def _delimiter(self, side: str) -> None:
        text = self._peek()
        self.position += 1
        kind, spelling = words.SIMPLE.get(text, ("UNKNOWN", text or side))
        if kind == "BAR":
            kind = "OPEN" if side == r"\left" else "CLOSE"
        if side == r"\left":
            self.lefts.append((len(self.tokens), text))
        elif self.lefts:
            start, left = self.lefts.pop()
            inside = [token.kind for token in self.tokens[start:] if token.kind != "GAP"]
            if (left, text) == (r"\{", ".") and inside[1:2] == ["ARRAY"] and inside[-1] == "END":
                block = next(
                    i for i in range(start, len(self.tokens)) if self.tokens[i].kind == "ARRAY"
                )
                self.tokens[start : block + 1] = [replace(self.tokens[block], kind="CASES")]
            elif left == "." and spelling == "|" and self._peek() == "_":
                self._emit("CLOSE", ")")
                self.tokens.insert(start, Token("OPEN", "(", self.tokens[start].line))
                kind = "BAR"
        if text != ".":
            self._emit(kind if kind in ("OPEN", "CLOSE", "BAR") else "UNKNOWN", spelling or text)
