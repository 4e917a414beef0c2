"""Expanding the macros that a manuscript defines, without moving any line."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from symloss.verify.latex import bounds
from symloss.verify.latex.arguments import optional, required

# Stands for removed text: white space that does not make its line an empty one.
BLANKED = "\f"

_COMMAND = re.compile(r"\\(?:[A-Za-z@]+|.)", re.S)
_NEW_COMMAND = {r"\newcommand", r"\renewcommand", r"\providecommand", r"\DeclareRobustCommand"}
_OPERATOR = r"\DeclareMathOperator"
_OPENS = re.compile(r"\s*\{")
_DEF = re.compile(r"\s*(\\[A-Za-z@]+)\s*((?:#\d)*)(?=\s*\{)")
# A manuscript may restyle these, but they still mark its structure.
_STRUCTURE = re.compile(r"\\(?:begin|end|label|caption|chapter|(?:sub)*section|\[|\]|\\)")


@dataclass(frozen=True)
class Macro:
    body: str
    arguments: int = 0
    default: str | None = None


def expand_macros(text: str, place: Callable[[int], str]) -> str:
    """`text` without definitions and with each use expanded. `place` names a line's index."""
    expansion = _Expansion()
    try:
        return expansion.run(text, 0)
    except ValueError as error:
        raise ValueError(f"{place(text.count(chr(10), 0, expansion.reached))}: {error}") from None


class _Expansion:
    def __init__(self) -> None:
        self.macros: dict[str, Macro] = {}
        self.uses = self.growth = self.reached = 0

    def run(self, text: str, depth: int) -> str:
        pieces, copied, position = [], 0, 0
        while command := _COMMAND.search(text, position):
            name, position = command[0], command.end()
            if depth == 0:
                self.reached = position
            if name in self.macros:
                replacement, end = self._use(name, text, position, depth)
            elif defined := self._define(name, text, position):
                replacement, end = "", defined
            else:
                continue
            lost = text.count("\n", command.start(), end) - replacement.count("\n")
            # A blank on either side keeps a command from running into the next letter.
            before = " " * bool(replacement[:1].isalpha())
            after = " " * bool(replacement[-1:].isalpha()) if replacement else BLANKED
            padding = f"{BLANKED}\n" * lost
            pieces += [text[copied : command.start()], before, replacement, after, padding]
            copied = position = end
        return "".join(pieces) + text[copied:]

    def _use(self, name: str, text: str, position: int, depth: int) -> tuple[str, int]:
        macro, values = self.macros[name], []
        if macro.default is not None:
            given, position = optional(text, position)
            values.append(macro.default if given is None else given)
        while len(values) < macro.arguments:
            if not (argument := required(text, position)):
                if _OPENS.match(text, position):
                    raise ValueError(f"an argument of the macro {name} is never closed")
                return name, position
            values.append(argument[0])
            position = argument[1]

        def fill(marker: re.Match[str]) -> str:
            index = int(marker[1]) - 1 if marker[1] != "#" else len(values)
            if not 0 <= index < len(values):
                return marker[0].replace("##", "#")
            # Only the first use of an argument keeps its line breaks.
            value, values[index] = values[index], values[index].replace("\n", " ")
            self._grow(name, len(value))
            return f" {value} "

        self.uses += 1
        self._grow(name, len(macro.body))
        if depth >= bounds.MACRO_DEPTH or self.uses > bounds.MOST_EXPANSIONS:
            raise ValueError(
                f"the macro {name} passes the limit of {bounds.MOST_EXPANSIONS:,} expansions, "
                f"{bounds.MACRO_DEPTH} deep; is it defined by itself?"
            )
        return self.run(re.sub(r"#([#\d])", fill, macro.body), depth + 1), position

    def _grow(self, name: str, length: int) -> None:
        self.growth += length
        if self.growth > bounds.MOST_BYTES:
            raise ValueError(
                f"the macro {name} expands past the limit of {bounds.MOST_BYTES:,} characters"
            )

    def _define(self, command: str, text: str, position: int) -> int | None:
        """Record the definition that starts here, if one does, and return where it ends."""
        count, default = "0", None
        if command == r"\def" and (head := _DEF.match(text, position)):
            name, count, position = head[1], str(head[2].count("#")), head.end()
        elif command in _NEW_COMMAND or command == _OPERATOR:
            position += text.startswith("*", position)
            bare = _COMMAND.match(text, position)
            if not (named := (bare[0], bare.end()) if bare else required(text, position)):
                raise ValueError(f"a brace of {command} is never closed")
            name = named[0].strip()
            given, position = optional(text, named[1])
            default, position = optional(text, position)
            count = (given or "0").strip()
        else:
            return None
        if not (body := required(text, position)):
            raise ValueError(f"the definition of {name[:40]} is never closed")
        if not re.fullmatch("[0-9]", count):
            return None
        content = rf"\operatorname{{{body[0]}}}" if command == _OPERATOR else body[0]
        kept = command == r"\providecommand" and name in self.macros
        if not (kept or _STRUCTURE.fullmatch(name)):
            default = default and default.replace("\n", " ")
            self.macros[name] = Macro(content.replace("\n", " "), int(count), default)
        return body[1]
