"""A manuscript as one text: decoded, without comments, with its inputs and macros in place."""

import codecs
import os
import re
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from symloss.verify.latex import bounds
from symloss.verify.latex.macros import BLANKED, expand_macros
from symloss.verify.latex.markdown import from_markdown
from symloss.verify.latex.notebook import from_notebook

_MARKDOWN = (".md", ".markdown", ".rmd", ".qmd", ".rmarkdown")
_VERBATIM = (
    "[BL]?[Vv]erbatim|spverbatim|semiverbatim|comment|lstlisting|minted|alltt|filecontents"
    "|S(?:input|output|code)|Code(?:Input|Output)?|Highlighting|py(?:code|console)|sageblock"
)
_HIDDEN = re.compile(
    r"^[ \t]*+<<[^\n]*>>=.*?(?:^[ \t]*+@(?!\w)[^\n]*|\Z)"
    r"|\\(?:[Vv]erb\*?|lstinline)(?P<bar>[^\w\s{\[])(?P<verbatim>[^\n]{0,500}?)(?P=bar)"
    r"|\\(?:code|lstinline|mintinline\{\w+\})\{(?P<code>[^{}\n\\]{0,500})\}"
    r"|(?P<computed>\\Sexpr)\{(?:[^{}]|\{[^{}]{0,500}\}){0,1000}+\}"
    rf"|\\begin\{{(?P<name>(?:{_VERBATIM})\*?)\}}.*?(?:\\end\{{(?P=name)\}}|\Z)"
    r"|\\iffalse(?![A-Za-z]).*?(?:\\(?:fi|else)(?![A-Za-z])|\Z)"
    r"|\\(?:url|href)\s*\{[^{}\n]{0,2000}\}"
    r"|(?P<escape>\\[^\n])"
    r"|%[^\n]*",
    re.S | re.M,
)
_INPUT = re.compile(
    r"\\\\|\\(?:input|include|subfile|SweaveInput)(?![A-Za-z@])\s*"
    r"(?:\{(?P<braced>[^{}#]*)\}|(?P<bare>[\w./-]+))"
)
_PACKAGE = re.compile(r"\\usepackage(?:\[[^\[\]]{0,500}\])?\{([\w,. /-]{1,500})\}")
_MACRO = re.compile(
    r"^[ \t]*+(\\(?:(?:new|provide)command|DeclareMathOperator)\b[^@\n]*\})[^@\n{}]*$", re.M
)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

Origin = tuple[str, int]


class Source:
    """`text`, and the file and line that each of its lines came from. `notes` tell of gaps."""

    def __init__(self, text: str, origins: list[Origin], notes: Sequence[str] = ()) -> None:
        self.notes = tuple(notes)
        self.text = expand_macros(text, lambda line: _place(origins[line]))
        self._origins = origins
        self._starts = [0, *(newline.end() for newline in re.finditer("\n", self.text))]

    def origin(self, position: int) -> Origin:
        return self._origins[bisect_right(self._starts, position) - 1]

    def lines(self, start: int, end: int) -> tuple[int, int]:
        """The first and last line of what is not blank between two positions."""
        part = self.text[start:end]
        if part.strip():
            start, end = end - len(part.lstrip()), start + len(part.rstrip()) - 1
        (file, first), (last_file, last) = self.origin(start), self.origin(end)
        return first, last if file == last_file else first

    def excerpt(self, start: int, end: int) -> str:
        """The text between two positions, whose newlines count lines of the first one's file."""
        index = bisect_right(self._starts, start) - 1
        file, line = self._origins[index]
        pieces = []
        for offset, piece in enumerate(self.text[start:end].replace(BLANKED, "").split("\n")):
            moved = self._origins[index + offset] == (file, line + 1)
            pieces.append("\n" + piece if moved else " " * bool(offset) + piece)
            line += moved
        return "".join(pieces)


def read_source(path: Path) -> Source:
    reading = _Reading(path.resolve().parent)
    reading.add(path.resolve(), "", ())
    return Source("\n".join(reading.lines), reading.origins, reading.notes)


def source_of(text: str) -> Source:
    """A source that has no folder, so that an \\input in it is left as it stands."""
    if len(text) > bounds.MOST_BYTES:
        raise ValueError(f"the text is longer than the limit of {bounds.MOST_BYTES:,} characters")
    text = _typeset(text)
    return Source(text, [("", line) for line in range(1, text.count("\n") + 2)])


def read_text(path: Path, most_bytes: int) -> str:
    """The text of a file in UTF-8, UTF-16 or UTF-32 with a byte-order mark, or Latin-1."""
    with path.open("rb") as stream:
        content = stream.read(most_bytes + 1)
    if len(content) > most_bytes:
        raise ValueError(f"{path} passes the size limit of {most_bytes:,} bytes")
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.removeprefix(codecs.BOM_UTF8).decode("latin-1")
    if "\0" in text or text.startswith("%PDF"):
        raise ValueError(f"{path} is not a text file; give the source, saved as UTF-8")
    return re.sub(r"\r\n?", "\n", text)


@dataclass
class _Reading:
    folder: Path
    lines: list[str] = field(default_factory=list)
    origins: list[Origin] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    size: int = 0
    inputs: int = 0

    def add(self, path: Path, name: str, including: tuple[Path, ...]) -> None:
        text, numbers = _as_latex(path)
        self.size += len(text)
        if self.size > bounds.MOST_BYTES:
            raise ValueError(f"the files pass the size limit of {bounds.MOST_BYTES:,} bytes")
        text = _PACKAGE.sub(self._own_macros, _typeset(text))
        position = line = 0
        for match in _INPUT.finditer(text):
            if not (wanted := match["braced"] or match["bare"]):
                continue
            line = self._append(text[position : match.start()] + BLANKED, name, numbers, line)
            said = f"{_place((name, numbers[line]))}: \\input{{{wanted}}}"
            try:
                target = self._find(wanted.strip().strip('"'), (*including, path))
            except ValueError as error:
                raise ValueError(f"{said} {error}") from None
            if target:
                self.add(target, target.relative_to(self.folder).as_posix(), (*including, path))
            elif wanted not in ("glyphtounicode", "epsf", "xy"):  # part of TeX itself
                self.notes.append(f"{said} is not found, so it is not read")
            position, line = match.end(), line + match[0].count("\n")
        self._append(BLANKED + text[position:], name, numbers, line)

    def _own_macros(self, used: re.Match[str]) -> str:
        """The one-line macros of packages beside the manuscript. The rest of a package is TeX's."""
        found = []
        for name in used[1].split(","):
            path = (self.folder / f"{name.strip()}.sty").resolve()
            if path.is_relative_to(self.folder) and os.path.isfile(path):
                text = read_text(path, bounds.MOST_BYTES)
                self.size += len(text)
                found += _MACRO.findall(_typeset(text)) if self.size <= bounds.MOST_BYTES else []
        return used[0] + "".join(one for one in found if one.count("{") == one.count("}"))

    def _append(self, text: str, name: str, numbers: Sequence[int], line: int) -> int:
        lines = text.split("\n")
        self.lines += lines
        self.origins += [(name, number) for number in numbers[line : line + len(lines)]]
        return line + len(lines) - 1

    def _find(self, wanted: str, including: tuple[Path, ...]) -> Path | None:
        paths = [(self.folder / name).resolve() for name in (wanted + ".tex", wanted)]
        if not all(path.is_relative_to(self.folder) for path in paths):
            raise ValueError("lies outside the manuscript's folder")
        target = next((path for path in paths if os.path.isfile(path)), None)
        if target is None:
            return None
        if target in including:
            raise ValueError("includes itself")
        self.inputs += 1
        if len(including) > bounds.INPUT_DEPTH or self.inputs > bounds.MOST_INPUTS:
            raise ValueError(
                f"passes the limit of {bounds.MOST_INPUTS} inputs, {bounds.INPUT_DEPTH} deep"
            )
        return target


def _as_latex(path: Path) -> tuple[str, Sequence[int]]:
    """A file of any format as LaTeX, with the file's own number for each line."""
    suffix = path.suffix.lower()
    if suffix == ".ipynb":
        text = read_text(path, bounds.MOST_NOTEBOOK_BYTES)
        try:
            return from_notebook(text)
        except ValueError as error:
            raise ValueError(f"{path} {error}") from None
    text = read_text(path, bounds.MOST_BYTES)
    return from_markdown(text) if suffix in _MARKDOWN else text, range(1, text.count("\n") + 2)


def _typeset(text: str) -> str:
    """`text` without what TeX does not typeset as LaTeX. Every line stays."""

    def blank(match: re.Match[str]) -> str:
        if match["escape"]:
            return match[0]
        if match["code"] and match["code"].count("$") % 2 == 0 and "%" not in match["code"]:
            return match[0]
        if said := match["verbatim"] or match["code"]:
            return r"\verb|" + re.sub(r"[\\${}&%|]", " ", said) + "|"
        return (match["computed"] or "") + "\n".join(BLANKED for _ in match[0].split("\n"))

    return _HIDDEN.sub(blank, re.sub(r"\r\n?", "\n", text))


def _place(origin: Origin) -> str:
    return f"{origin[0]}, line {origin[1]}".removeprefix(", ")
