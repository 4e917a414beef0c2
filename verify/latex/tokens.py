"""A formula as the tokens that a reader sees on the page.

Braces that only group are invisible there, so they are dropped; those of an argument stay.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import accumulate

from symloss.verify.latex import bounds, words
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.scanning import Raw, scan

_ENVIRONMENT = re.compile(r"\\(begin|end)\s*\{([A-Za-z]+)\*?\}")
_MATRICES = {"matrix", "bmatrix", "pmatrix", "Bmatrix", "smallmatrix", "vmatrix"}
_BLOCKS = {"cases": "CASES", "dcases": "CASES", "array": "ARRAY", "matrix": "ARRAY"}
_ALIGNMENTS = {"alignedat", "multlined", "subarray", *words.DISPLAYS}
_DIGITS = frozenset("0123456789")
_TYPED_CONDITION = re.compile(
    r"((?:[Ii]f|[Ff]or(?: all)?|[Ww]hen|[Ww]here)) (?!.*[A-Za-z]{2})([^()]*[<>=≤≥≠][^()]*)"
)
# What may be written over an equals sign, and the relation that it makes.
_NOTES = (
    (r"!|\?|set|want|must|solve", words.POSED[0]),
    (r"def\w*\.?|df|\\Delta|\\triangle|\\vartriangle", ":="),
    (r"[dDL]|law|dist\w*\.?", words.IN_LAW),
    (r"\\cdot|\.|\\sim|approx\w*\.?|a", r"\approx"),
    (r".*(?:[=<>]|\\(?:to|approx|le|ge|ll|gg)|H_?0|if).*", words.PROVIDED),
)


@dataclass(frozen=True)
class Token:
    """`set_off` says that a thin space or an upright font marks it, as they do a differential.

    On a comma it says that digits touch it on both sides. A bracket with the text `UNSEEN` is
    not printed, but the source shows it. An ANCHOR is the empty base of a script.
    """

    kind: str
    text: str
    line: int
    set_off: bool = False

    @property
    def is_tight(self) -> bool:
        return self.kind == "COMMA" and self.set_off


UNSEEN = "{}"
# The text of the brackets that hold the list in k = 1, 2.
LISTING = ""


def tokenize(latex: str, line: int = 1, names: Collection[str] = ()) -> list[Token]:
    """The tokens of a formula that starts on `line`. Letters that spell one of `names` are one."""
    return _Lexer(scan(latex, line), sorted(names, key=len, reverse=True), 0).run()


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
            raise Unreadable(
                f"nested deeper than the limit of {bounds.NESTING}", raws[0][1] if raws else 0
            )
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
        if text in words.WIDTHS:
            follows_gap = bool(self.tokens) and self.tokens[-1].kind == "GAP"
            if text != r"\," or follows_gap or self._peek() in words.WIDTHS:
                self._emit("GAP", text)
            self.set_off = True
            self._anchor()
        elif text == "{" or (text == "}" and self.raws[self.position - 2][0] == "{"):
            self._anchor()
        elif text in words.SIZES:
            self.position += self._peek() == "."
        elif text.isspace() or text in ("}", "$") or text in words.INVISIBLE:
            pass
        elif text == "is":
            self._emit("REL", r"\sim")
        elif text.isascii() and text.isalpha():
            self._letters(text)
        elif text[0] in _DIGITS or (text in (".", "{,}") and self._ahead(1) in _DIGITS):
            self._number(text)
        elif text in words.GREEK or text in words.FUNCTIONS:
            self._name(text)
        elif text in words.SIMPLE or text == "{,}":
            self._simple(*words.SIMPLE.get(text, ("COMMA", ",")), text)
        elif re.fullmatch(r":\s*=", text):
            self._emit("REL", ":=")
        elif text == "\\\\":
            self._emit("ROW", text)
        elif text.startswith("#") and len(text) == 2:
            self._emit("HOLE", text)
        elif environment := _ENVIRONMENT.fullmatch(text):
            self._environment(*environment.groups())
        elif text in (r"\left", r"\right"):
            self._delimiter(text)
        else:
            self._command(text)

    def _simple(self, kind: str, spelling: str, text: str) -> None:
        last = self.tokens[-1].kind if self.tokens else ""
        if kind == last and kind in ("PRIME", "BANG", "STAR"):
            spelling = self.tokens.pop().text + (spelling or text)
        elif (last, kind) == ("NUMBER", "STOP") and self._ahead(1) in words.ACCENTS:
            kind = "UNKNOWN"  # a recurring decimal
        elif kind == "STAR":
            self.set_off = text != "*"  # only the typed star multiplies
        elif kind == "COMMA":
            before = self.raws[max(self.position - 2, 0)][0]
            is_tight = text == "," and before in _DIGITS and self._ahead(1) in _DIGITS
            self.tokens.append(Token(kind, spelling or text, self.line, is_tight))
            return
        self._emit(kind, spelling or text)

    def _command(self, text: str) -> None:
        if text in ("_", "^"):
            self._script(text, self._argument(text))
        elif text in words.FRACTIONS:
            self._with_arguments("FRAC", r"\frac", 2)
        elif text in words.BINOMIALS:
            self._with_arguments("BINOM", r"\binom", 2)
        elif text in words.ACCENTS:
            self._with_arguments("ACCENT", words.ACCENTS[text], 1)
        elif text == r"\sqrt":
            index = self._inner(self._option())
            self._emit("ROOT" if index else "SQRT", text)
            if index:
                self._braced(index)
            self._braced(self._inner(self._argument(text)))
        elif text in (r"\iint", r"\iiint"):
            self.tokens += [Token("INT", r"\int", self.line)] * (text.count("i") - 1)
            self._emit("INT", r"\int")
        elif text == r"\prescript":
            self._emit("ANCHOR", "{}")
            self._script("^", self._argument(text))
            self._script("_", self._argument(text))
        elif text in (r"\stackrel", r"\overset", r"\underset"):
            self._stacked(text, self._argument(text), self._inner(self._argument(text)))
        elif text == r"\substack":
            for token in self._inner(self._argument(text)):
                self.tokens.append(
                    Token("COMMA", ",", token.line) if token.kind == "ROW" else token
                )
        else:
            self._styled(text)

    def _styled(self, text: str) -> None:
        if text in words.FONTS:
            self._font(words.FONTS[text], self._inner(self._argument(text), upright=True))
        elif text.rstrip("*") in words.UPRIGHT or text in words.UPRIGHT_SWITCHES:
            raws = self._rest_of_group() if text in words.UPRIGHT_SWITCHES else self._argument(text)
            self.tokens += self._inner(raws, upright=True)
        elif text in words.TEXT_COMMANDS:
            self._text(self._argument(text))
        elif text in (r"\intertext", r"\shortintertext"):
            self._emit("ROW", "\\\\")
            self._text([(" ", self.line), *self._argument(text)])
            self._emit("ROW", "\\\\")
        elif text.startswith(r"\verb|"):
            self._emit("PROSE", text[6:-1])
        elif text in (r"\eqref", r"\ref"):
            self._argument(text)
            self._emit("PROSE", "(reference)")
        else:
            self._layout(text)

    def _layout(self, text: str) -> None:
        if text.rstrip("*") in words.INVISIBLE_WITH_ARGUMENT:
            self._option()
            self._argument(text)
            self._anchor()
        elif text.rstrip("*") == r"\hspace":
            length = "".join(raw for raw, _ in self._argument(text))
            is_wide = re.match(
                r"\{\s*(?:[\d.]+ ?(?:cm|in)|[1-9][\d.]* ?em|[1-9]\d|[3-9]mm)", length
            )
            self._read(r"\quad" if is_wide else r"\,")
        elif text in (r"\underbrace", r"\overbrace"):
            self._under_brace(text)
        elif text == r"\multicolumn":
            self._argument(text)
            self._argument(text)
        elif text in (r"\eqno", r"\leqno"):
            self.position = len(self.raws)
        elif text == r"\xrightarrow":
            self._option()
            self._argument(text)
            self._emit("REL", r"\to")
        elif text in words.PAIRED and self._peek() == "{":
            opener, closer = words.PAIRED[text].split()
            self._emit("OPEN", opener)
            self.tokens += self._inner(self._argument(text))
            self._emit("CLOSE", closer)
        else:
            self._emit("UNKNOWN", text)

    def _under_brace(self, command: str) -> None:
        """A brace under a sum brackets it, if it is a factor."""
        inner = self._inner(self._argument(command))
        if self._peek() == ("_" if "under" in command else "^"):
            self.position += 1
            self._argument(command)
        last = next((one.kind for one in reversed(self.tokens) if one.kind != "GAP"), "")
        is_factor = last in ("NAME", "NUMBER", "CLOSE", "RBRACE", "TIMES", "SLASH") or re.match(
            r"[\w(/]|\\(?:cdot$|times|d?frac|underbrace|left$)", self._peek()
        )
        depths = accumulate(
            (one.kind in ("OPEN", "LBRACE")) - (one.kind in ("CLOSE", "RBRACE")) for one in inner
        )
        kinds = [one.kind for one, depth in zip(inner, depths, strict=True) if depth == 0]
        if is_factor and "SIGN" in kinds[1:] and "REL" not in kinds:
            inner = [Token("OPEN", UNSEEN, self.line), *inner, Token("CLOSE", UNSEEN, self.line)]
        self.tokens += inner

    def _peek(self) -> str:
        while self.position < len(self.raws) and self.raws[self.position][0].isspace():
            self.position += 1
        return self._ahead(1)

    def _ahead(self, count: int) -> str:
        return "".join(text for text, _ in self.raws[self.position : self.position + count])

    def _anchor(self) -> None:
        if self._peek() in ("_", "^"):
            self._emit("ANCHOR", "{}")

    def _option(self) -> list[Raw]:
        if self._peek() != "[":
            return []
        start = self.position + 1
        end = next((i for i in range(start, len(self.raws)) if self.raws[i][0] == "]"), None)
        if end is None:
            raise Unreadable("[ is never closed", self.line)
        self.position = end + 1
        return self.raws[start:end]

    def _rest_of_group(self) -> list[Raw]:
        start, depth = self.position, 0
        while (text := self._ahead(1)) and (depth or text not in ("}", "&", "\\\\")):
            depth += (text == "{") - (text == "}")
            self.position += 1
        return self.raws[start : self.position]

    def _argument(self, command: str) -> list[Raw]:
        if self._peek() in ("", "}"):
            raise Unreadable(f"{command} lacks its argument", self.line)
        start, depth = self.position, 0
        while self.position < len(self.raws):
            text = self.raws[self.position][0]
            self.position += 1
            depth += (text == "{") - (text == "}")
            styles = text in words.FONTS or text in words.UPRIGHT or text in words.TEXT_COMMANDS
            if depth == 0 and text in words.FRACTIONS and command in ("_", "^"):
                # TeX takes x^\frac12 for x^{\frac12}.
                self._argument(text)
                self._argument(text)
            styles |= text in (r"\ensuremath", r"\rm")
            if depth == 0 and not (styles or text.isspace()):
                return self.raws[start : self.position]
        raise Unreadable(f"the argument of {command} is never closed", self.line)

    def _inner(self, raws: list[Raw], upright: bool = False) -> list[Token]:
        return _Lexer(raws, self.names, self.depth + 1, upright).run()

    def _braced(self, inner: list[Token]) -> None:
        last = self.raws[self.position - 1][1]
        first = inner[0].line if inner else last
        self.tokens += [Token("LBRACE", "{", first), *inner, Token("RBRACE", "}", last)]

    def _with_arguments(self, kind: str, text: str, count: int) -> None:
        self._emit(kind, text)
        for _ in range(count):
            self._braced(self._inner(self._argument(text)))

    def _script(self, text: str, raws: list[Raw]) -> None:
        # In a subscript, 1,100 is two indices.
        parts = [
            (part, line)
            for raw, line in raws
            for part in (raw if text == "_" and re.fullmatch(r"[\d,]+(?<!,000)", raw) else [raw])
        ]
        inner = self._inner(parts)
        if any(token.kind != "GAP" for token in inner):
            self._emit("SUB" if text == "_" else "SUP", text)
            self._braced(inner)

    def _stacked(self, command: str, raws: list[Raw], base: list[Token]) -> None:
        """A note over or under a relation, an operator, a letter or a term."""
        styles = {*words.TEXT_COMMANDS, *words.UPRIGHT, *words.FONTS, *words.INVISIBLE, *"{}$"}
        note = "".join(raw.strip() for raw, _ in raws if raw not in styles)
        first = base[0] if base else Token("", "", self.line)
        is_operator = first.kind in ("BIG", "INT") or first.text in (*words.EXTREMES, r"\arg")
        if first.text == "=" and len(base) == 1:
            relation = next((to for said, to in _NOTES if re.fullmatch(said, note)), "=")
            self._emit("REL", relation)
        elif is_operator or re.match(r"\\mathrm\{arg", first.text):
            self.tokens += base
            self._script("_" if command == r"\underset" else "^", raws)
        elif note in words.STACKED_ACCENTS and first.kind == "NAME" and command != r"\underset":
            self._emit("ACCENT", words.STACKED_ACCENTS[note])
            self._braced(base)
        elif first.kind in ("REL", "PROSE") or any(raw in words.TEXT_COMMANDS for raw, _ in raws):
            self.tokens += base
        else:
            self._emit("UNKNOWN", command)

    def _letters(self, first: str) -> None:
        letters = first
        for text, _ in self.raws[self.position : self.position + 40]:
            if not (len(text) == 1 and text.isascii() and text.isalpha()):
                break
            letters += text
        last = self.tokens[-1].kind if self.tokens else ""
        if letters in words.BARE_WORDS and last in ("GAP", "AMP", "COMMA"):
            self.position += len(letters) - 1
            return self._emit("PROSE", letters)
        if not self.upright and letters not in words.BARE_FUNCTIONS:
            letters = next((one for one in (*self.names, "log") if letters.startswith(one)), first)
        elif len(letters) == 2 and first == "d" and letters not in (*self.names, "df"):
            letters = first
        self.position += len(letters) - 1
        if self.upright and letters in words.CONNECTIVES and self._is_spaced():
            self._emit("PROSE", letters)
        else:
            self._name(word(letters))

    def _is_spaced(self) -> bool:
        return any(raw in words.WIDTHS for raw, _ in self.raws)

    def _name(self, name: str) -> None:
        r"""The braces of \exp{-x} are not printed, but they show what the author meant."""
        self._emit(
            "BIG" if name == r"\mathrm{lim}" else "NAME", name.replace(r"mathrm{lim}", "lim")
        )
        if name not in words.FUNCTIONS or self._peek() != "{":
            return
        inner = self._inner(self._argument(name))
        opened = [token.kind for token in inner if token.kind in ("OPEN", "CLOSE")]
        depths = list(accumulate(1 if kind == "OPEN" else -1 for kind in opened))
        is_balanced = not depths or (depths[-1] == 0 and min(depths) == 0)
        is_bracket = depths.count(0) == 1 and (inner[0].kind, inner[-1].kind) == ("OPEN", "CLOSE")
        if inner and is_balanced and not is_bracket and self._peek() not in ("_", "^", "!", "("):
            inner = [
                Token("OPEN", UNSEEN, self.line),
                *inner,
                Token("CLOSE", UNSEEN, inner[-1].line),
            ]
        self.tokens += inner

    def _number(self, text: str) -> None:
        while self._ahead(1) in _DIGITS or re.fullmatch(r"\.\d", self._ahead(2), re.A):
            text += self._ahead(1)
            self.position += 1
        if re.match(r"\d+,", text):
            if not (",0" in text or self._holds_one_value()):
                for part in re.split("(,)", text):
                    self.tokens.append(
                        Token("COMMA" if part == "," else "NUMBER", part, self.line, True)
                    )
                return
            text = text.replace(",", "")
        text = self._continued(text)
        if len(text) > bounds.MOST_DIGITS:
            raise Unreadable(f"a number passes the limit of {bounds.MOST_DIGITS} digits", self.line)
        self._emit("NUMBER" if re.fullmatch(r"\d*\.?\d+", text) else "UNKNOWN", text)

    def _holds_one_value(self) -> bool:
        """Whether no list can stand here: outside brackets, or after a relation within them."""
        depth = 0
        for token in reversed(self.tokens[-200:]):
            depth += (token.kind == "CLOSE") - (token.kind == "OPEN")
            if depth < 0 or (depth == 0 and token.kind == "REL"):
                break
        return depth == 0

    def _continued(self, text: str) -> str:
        """`text` after the digits before it, if only a separator lies between."""
        gap = bool(self.tokens) and self.tokens[-1].kind == "GAP" and len(self.tokens[-1].text) < 3
        before = self.tokens[-1 - gap :][:1]
        if not (before and before[0].kind == "NUMBER"):
            return text
        last = before[0].text
        is_triple = re.fullmatch(r"(\{,\})?\d{3}(\.\d+)?", text) and re.fullmatch(r"[1-9]\d*", last)
        if self.set_off and not is_triple and not re.search(r"\.(\d{3})+ \d+$", f"{last} {text}"):
            return text
        del self.tokens[-1 - gap :]
        return last + text.replace("{,}", "" if is_triple else ".")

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
            else:
                self._words(run)

    def _words(self, raws: list[Raw]) -> None:
        spelled = "".join(raw + " " * (raw[0] == "\\") for raw, _ in raws)
        if any(raw in words.GREEK or raw in (r"\%", r"\&") for raw, _ in raws):
            spelled = re.sub(r"\\(?=[%&])", "", spelled)
            spelled = " ".join(raw[1:] for raw, _ in raws if raw in words.GREEK) + spelled
        text = words.plain_words(spelled)
        bare = text.lower().strip(" ,.;:")
        # A word that is spaced from its neighbours is said, unless a bracket makes it a function.
        is_said = (
            re.fullmatch("[A-Za-z][a-z]+", text)
            and re.search(r"^\{*[\s~]|[\s~]\}*$", re.sub(r"\\[a-z]+ *", "", spelled))
            and text not in (*words.OPERATORS, *words.BARE_FUNCTIONS, *self.names)
            and self._peek() not in ("(", "[", r"\left", "_", "^")
        )
        is_said = is_said or bare in words.CONNECTIVES or bare in ("even", "odd", "integers")
        if text == "%":
            self._emit("PERCENT", r"\%")
        elif not text and re.search(r"[\s~]", spelled):
            self._emit("GAP", "~")
        elif is_said or re.search(r"[^A-Za-z0-9,.; ]|\w \w", text):
            self._prose(text)
        else:
            for part in re.findall(r"[A-Za-z]+|[0-9]*\.?[0-9]+(?:,[0-9]{3})*|\S", text):
                kind = "NUMBER" if part[-1].isdigit() else words.SIMPLE.get(part, ["NAME"])[0]
                plain = part.replace(",", "") if kind == "NUMBER" else part
                self._emit(kind, word(part) if kind == "NAME" else plain)

    def _prose(self, text: str) -> None:
        """A bracket that it leaves open, and the x > 0 of "for x > 0", are mathematics."""
        excess = text.count("(") - text.count(")")
        opens = excess == 1 and text[0] == "("
        is_open = sum((one.text == "(") - (one.text == ")") for one in self.tokens[-500:]) > 0
        closes = excess == -1 and text.rstrip(".,").endswith(")") and is_open
        text = text.rstrip(".,")[:-1] if closes else text[opens:]
        typed = _TYPED_CONDITION.fullmatch(text)
        if text.endswith(" and") and words.KIND_OF_NUMBER.search(text[:-4]):
            self._emit("PROSE", text[:-4])
            text = "and"
        if opens:
            self._emit("OPEN", "(")
        if text.strip():
            self._emit("PROSE", typed[1] if typed else text.strip())
        if typed:
            self.tokens += self._inner(scan(typed[2], self.line))
        if closes:
            self._emit("CLOSE", ")")

    def _environment(self, edge: str, name: str) -> None:
        if edge == "begin" and name in ("array", "alignedat", "aligned", "subarray"):
            if re.match(r"\[[tbc]\]", self._ahead(3)):
                self._option()
            if name != "aligned":
                self._argument(name)
        if name in _ALIGNMENTS:
            if edge == "end":
                self._emit("GAP", r"\quad")
        elif name not in _MATRICES and name not in _BLOCKS:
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
        text = {"<": r"\langle", ">": r"\rangle"}.get(text, text)
        kind, spelling = words.SIMPLE.get(text, ("UNKNOWN", text or side))
        spelling = spelling or text
        if spelling in ("|", r"\|"):
            kind = "OPEN" if side == r"\left" else "CLOSE"
        if side == r"\left":
            self.lefts.append((len(self.tokens), spelling))
        elif self.lefts:
            start, left = self.lefts.pop()
            if (left, text) == (r"\{", "."):
                self._cases(start)
            elif left in ("|", r"\|") and text == ".":
                self.tokens[start] = replace(self.tokens[start], kind="BAR")
            elif left == "." and spelling in ("|", r"\|"):
                kind = "BAR"
                if self._peek() in ("_", "^"):
                    self._emit("CLOSE", UNSEEN)
                    self.tokens.insert(start, Token("OPEN", UNSEEN, self.tokens[start].line))
        if text != ".":
            self._emit(kind if kind in ("OPEN", "CLOSE", "BAR", "SLASH") else "UNKNOWN", spelling)

    def _cases(self, start: int) -> None:
        """A brace on the left alone makes cases of the rows after it."""
        inside = [token for token in self.tokens[start + 1 :] if token.kind != "GAP"]
        while inside and inside[-1].kind in ("COMMA", "STOP"):
            inside.pop()
        if inside and (inside[0].kind, inside[-1].kind) == ("ARRAY", "END"):
            rows = self.tokens[self.tokens.index(inside[0], start) + 1 :]
            while rows.pop().kind != "END":
                pass
        elif any(token.kind == "ROW" for token in inside):
            rows = self.tokens[start + 1 :]
        else:
            return
        self.tokens[start:] = [Token("CASES", r"\begin{cases}", self.tokens[start].line), *rows]
        self._emit("END", r"\end{cases}")
