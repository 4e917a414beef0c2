r"""Expanding the macros that a manuscript defines, without moving any line.

One pass goes through the text. A definition (\newcommand, \def, \let and their kin) is recorded and
removed. A use is replaced by the macro's body, with its arguments filled in and expanded in turn.
The result has as many lines as the text, so that a report can cite them. The number, the depth and
the size of expansions are limited, since a macro may be defined by itself.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

from symloss.verify.latex import bounds
from symloss.verify.latex.arguments import optional, required
from symloss.verify.latex.words import DISPLAYS

# Stands for removed text: white space that does not make its line an empty one.
BLANKED = "\f"

_COMMAND = re.compile(r"\\(?:[A-Za-z@]+|.)", re.S)
_OPERATOR = r"\DeclareMathOperator"
_DEFINING_WITH_TWO_BODIES = {
    *(r"\newenvironment", r"\renewenvironment", r"\DeclarePairedDelimiter"),
    *(r"\NewDocumentCommand", r"\RenewDocumentCommand", r"\DeclareDocumentCommand"),
}
_DEFINING = {
    *(r"\newcommand", r"\renewcommand", r"\providecommand", r"\DeclareRobustCommand"),
    *(_OPERATOR, *_DEFINING_WITH_TWO_BODIES),
}
_OPENING_BRACE = re.compile(r"\s*\{")
# What follows \def (a name and its parameters), \let (two names), and \begin or \end.
_DEF = re.compile(r"\s*(\\[A-Za-z@]+)\s*((?:#\d)*)(?=\s*\{)")
_LET = re.compile(r"\s*+(\\[A-Za-z@]+)\s*+=?\s*+(\\[A-Za-z@]+|\\[^\n]|[^\s{}])")
_ENVIRONMENT = re.compile(r"[ \t]*\{([A-Za-z*]+)\}")
# The signatures of \NewDocumentCommand that are understood: a default, then required arguments.
_SIGNATURE = re.compile(r"\s*+(?:O\{([^{}]*)\})?([m\s]*)")
# A manuscript may restyle these, but they still mark its structure.
_STRUCTURE = re.compile(
    r"\\(?:begin|end|label|caption|part|chapter|(?:sub)*(?:section|paragraph)|item|Sexpr|\[|\]|\\"
    rf"|left|right|(?:begin|end)\{{(?:{'|'.join(DISPLAYS)}|cases|array|.?matrix)\*?\}})"
)
_OPENS_MATHEMATICS = re.compile(
    rf"\\begin\s*\{{(?:{'|'.join(DISPLAYS)}|math|array|cases|.?matrix)\*?\}}"
    r"|(?<!\\)\\[\[(]|\$\$|\\(?:equation|align|eqnarray|gather)(?![A-Za-z])"
)


@dataclass(frozen=True)
class Macro:
    r"""A macro with a number of `arguments`, of which the first is optional if it has a `default`.

    A `primitive` is an alias that \let made for a command of TeX's, whose body is not expanded even
    if that name is redefined later. A `starred` macro may be followed by a star, which is ignored.
    """

    body: str
    arguments: int = 0
    default: str | None = None
    primitive: bool = False
    starred: bool = False


def expand_macros(text: str, place: Callable[[int], str]) -> str:
    """`text` without definitions and with each use expanded.

    For an error's message, `place` gives the file and line for the index of a line of `text`.
    """
    expansion = _Expansion()
    try:
        return expansion.run(text, 0)
    except ValueError as error:
        line = text.count("\n", 0, expansion.reached)
        raise ValueError(f"{place(line)}: {error}") from None


class _Expansion:
    def __init__(self) -> None:
        self.macros: dict[str, Macro] = {}
        # The expansions so far, the characters that they added, and the position in the whole text.
        self.uses = self.growth = self.reached = 0

    def run(self, text: str, depth: int) -> str:
        """Expand `text`, which is the manuscript at depth 0 and a macro's body below that."""
        pieces, copied, position = [], 0, 0
        while command := _COMMAND.search(text, position):
            name, position = command[0], command.end()
            if depth == 0:
                self.reached = position
            if name in (r"\begin", r"\end") and (environment := _ENVIRONMENT.match(text, position)):
                name, position = f"{name}{{{environment[1]}}}", environment.end()
            if name in self.macros:
                replacement, end = self._use(name, text, position, depth)
            elif definition_end := self._define(name, text, position):
                replacement, end = "", definition_end
            else:
                continue
            lost_lines = text.count("\n", command.start(), end) - replacement.count("\n")
            pieces += [text[copied : command.start()], _padded(replacement, lost_lines)]
            copied = position = end
        return "".join(pieces) + text[copied:]

    def _use(self, name: str, text: str, position: int, depth: int) -> tuple[str, int]:
        """The expansion of the macro whose name ends at `position`, and where its arguments end."""
        macro, values = self.macros[name], []
        if macro.primitive:
            return macro.body, position
        if macro.starred and text.startswith("*", position):
            position += 1
        if macro.default is not None:
            given, position = optional(text, position)
            values.append(macro.default if given is None else given)
        while len(values) < macro.arguments:
            if not (argument := required(text, position)):
                if _OPENING_BRACE.match(text, position):
                    raise ValueError(f"an argument of the macro {name} is never closed")
                return name, position
            values.append(argument[0])
            position = argument[1]
        self.uses += 1
        self._grow(name, len(macro.body))
        if depth >= bounds.MACRO_DEPTH or self.uses > bounds.MOST_EXPANSIONS:
            raise ValueError(
                f"the macro {name} passes the limit of {bounds.MOST_EXPANSIONS:,} expansions, "
                f"{bounds.MACRO_DEPTH} deep; is it defined by itself?"
            )
        body = re.sub(r"#([#\d])", lambda marker: self._value_for(marker, name, values), macro.body)
        return self.run(body, depth + 1), position

    def _value_for(self, marker: re.Match[str], name: str, values: list[str]) -> str:
        """The argument that a marker such as #1 stands for. ## is the # of an inner definition."""
        if marker[1] == "#":
            return "#"
        index = int(marker[1]) - 1
        if not 0 <= index < len(values):
            return marker[0]
        value = values[index]
        # Only the first use of an argument keeps its line breaks.
        values[index] = value.replace("\n", " ")
        self._grow(name, len(value))
        return f" {value} "

    def _grow(self, name: str, length: int) -> None:
        self.growth += length
        if self.growth > bounds.MOST_BYTES:
            raise ValueError(
                f"the macro {name} expands past the limit of {bounds.MOST_BYTES:,} characters"
            )

    def _define(self, command: str, text: str, position: int) -> int | None:
        """Record the definition that starts here, if one does, and return where it ends."""
        if command == r"\let" and (alias := _LET.match(text, position)):
            self._record(alias[1], self.macros.get(alias[2], Macro(alias[2], primitive=True)))
            return alias.end()
        if command in (r"\def", r"\gdef", r"\edef") and (head := _DEF.match(text, position)):
            body, end = _body(head[1], text, head.end())
            self._record(head[1], Macro(body, head[2].count("#")))
            return end
        if command in _DEFINING:
            return self._define_with_brackets(command, text, position)
        return None

    def _define_with_brackets(self, command: str, text: str, position: int) -> int | None:
        r"""As `_define`, for the form \newcommand{name}[count][default]{body}."""
        if text.startswith("*", position):
            position += 1
        bare = _COMMAND.match(text, position)
        if not (named := (bare[0], bare.end()) if bare else required(text, position)):
            raise ValueError(f"a brace of {command} is never closed")
        name = named[0].strip()
        count, position = optional(text, named[1])
        default, position = optional(text, position)
        body, end = _body(name, text, position)
        count = (count or "0").strip()
        if not re.fullmatch("[0-9]", count):
            return None
        macro = Macro(body, int(count), default and default.replace("\n", " "))
        if command in _DEFINING_WITH_TWO_BODIES:
            second, end = _body(name, text, end)
            self._record_pair(command, name, macro, second)
        elif command == _OPERATOR:
            self._record(name, Macro(rf"\operatorname{{{body}}}"))
        elif command != r"\providecommand" or name not in self.macros:
            self._record(name, macro)
        return end

    def _record_pair(self, command: str, name: str, first: Macro, second: str) -> None:
        """Record two brackets, a signature and a body, or the two ends of an environment."""
        if command == r"\DeclarePairedDelimiter":
            self._record(name, Macro(rf"\left{first.body} #2 \right{second}", 2, "", starred=True))
        elif command.endswith("DocumentCommand"):
            if signature := _SIGNATURE.fullmatch(first.body):
                count = signature[2].count("m") + (signature[1] is not None)
                self._record(name, Macro(second, count, signature[1]))
        # Any other environment stays, since its name may tell an example or a proof.
        elif opener := _OPENS_MATHEMATICS.search(first.body):
            if opener[0][1:] in DISPLAYS:
                first, second = Macro(r"\["), r"\]"
            self._record(rf"\begin{{{name}}}", first)
            self._record(rf"\end{{{name}}}", Macro(second))

    def _record(self, name: str, macro: Macro) -> None:
        if not _STRUCTURE.fullmatch(name):
            self.macros[name] = macro


def _padded(replacement: str, lost_lines: int) -> str:
    """A replacement with the lines that it lost, spaced so that no command joins a letter."""
    if replacement[:1].isalpha():
        replacement = " " + replacement
    if replacement[-1:].isalpha():
        replacement += " "
    return (replacement or BLANKED) + f"{BLANKED}\n" * lost_lines


def _body(name: str, text: str, position: int) -> tuple[str, int]:
    if not (body := required(text, position)):
        raise ValueError(f"the definition of {name[:40]} is never closed")
    return body[0].replace("\n", " "), body[1]
