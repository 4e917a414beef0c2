r"""Reading a manuscript's files into one LaTeX text, with the origin of each of its lines.

Each file is decoded, and translated to LaTeX if it is Markdown or a notebook. What TeX would not
typeset as LaTeX (comments, code, verbatim text) is blanked. Each \input is replaced by its file,
which must lie in the manuscript's folder. Last, the macros are expanded.
"""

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
from symloss.verify.latex.notebook import NotANotebook, from_notebook

_MARKDOWN = (".md", ".markdown", ".rmd", ".qmd", ".rmarkdown")
_VERBATIM = (
    "[BL]?[Vv]erbatim|spverbatim|semiverbatim|comment|lstlisting|minted|alltt|filecontents"
    "|S(?:input|output|code)|Code(?:Input|Output)?|Highlighting|py(?:code|console)|sageblock"
)
_NOT_LATEX = re.compile(
    # A code chunk of Sweave or knitr.
    r"^[ \t]*+<<[^\n]*>>=.*?(?:^[ \t]*+@(?!\w)[^\n]*|\Z)"
    # Inline code, and a value that the document's code computes.
    r"|\\(?:[Vv]erb\*?|lstinline)(?P<bar>[^\w\s{\[])(?P<verbatim>[^\n]{0,500}?)(?P=bar)"
    r"|\\(?:code|lstinline|mintinline\{\w+\})\{(?P<code>[^{}\n\\]{0,500})\}"
    r"|(?P<computed>\\Sexpr)\{(?:[^{}]|\{[^{}]{0,500}\}){0,1000}+\}"
    # A verbatim environment, text that is switched off, and a web address.
    rf"|\\begin\{{(?P<name>(?:{_VERBATIM})\*?)\}}.*?(?:\\end\{{(?P=name)\}}|\Z)"
    r"|\\iffalse(?![A-Za-z]).*?(?:\\(?:fi|else)(?![A-Za-z])|\Z)"
    r"|\\(?:url|href)\s*\{[^{}\n]{0,2000}\}"
    # An escape is matched and kept, so that \% starts no comment.
    r"|(?P<escape>\\[^\n])"
    r"|%[^\n]*",
    re.S | re.M,
)
# A line break is matched too, so that \\input is not taken for the command.
_INPUT = re.compile(
    r"\\\\|\\(?:input|include|subfile|SweaveInput)(?![A-Za-z@])\s*"
    r"(?:\{(?P<braced>[^{}#]*)\}|(?P<bare>[\w./-]+))"
)
_PACKAGE = re.compile(r"\\usepackage(?:\[[^\[\]]{0,500}\])?\{([\w,. /-]{1,500})\}")
_ONE_LINE_MACRO = re.compile(
    r"^[ \t]*+(\\(?:(?:new|provide)command|DeclareMathOperator)\b[^@\n]*\})[^@\n{}]*$", re.M
)
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# Inputs that are part of TeX itself, and are not missed.
_PART_OF_TEX = ("glyphtounicode", "epsf", "xy")

# A file's name, which is empty for the main file, and a line of it.
Origin = tuple[str, int]


class Source:
    """The whole `text`, with the origin of each line. `notes` say what could not be read."""

    def __init__(self, text: str, origins: list[Origin], notes: Sequence[str] = ()) -> None:
        self.notes = tuple(notes)
        self.text = expand_macros(text, lambda line: _place(origins[line]))
        self._origins = origins
        self._line_starts = [0, *(newline.end() for newline in re.finditer("\n", self.text))]

    def origin(self, position: int) -> Origin:
        return self._origins[bisect_right(self._line_starts, position) - 1]

    def lines(self, start: int, end: int) -> tuple[int, int]:
        """The first and last line of what is not blank between two positions."""
        part = self.text[start:end]
        if part.strip():
            start, end = end - len(part.lstrip()), start + len(part.rstrip()) - 1
        (file, first), (last_file, last) = self.origin(start), self.origin(end)
        return first, last if file == last_file else first

    def excerpt(self, start: int, end: int) -> str:
        """The text between two positions, with a newline only where the first one's file has one.

        So counting its newlines gives lines of that file, even across an \\input.
        """
        first = bisect_right(self._line_starts, start) - 1
        file, line = self._origins[first]
        excerpt, *later_lines = self.text[start:end].replace(BLANKED, "").split("\n")
        pieces = [excerpt]
        for index, text in enumerate(later_lines, first + 1):
            if self._origins[index] == (file, line + 1):
                pieces.append("\n" + text)
                line += 1
            else:
                pieces.append(" " + text)
        return "".join(pieces)


def read_source(path: Path) -> Source:
    reader = _Reader(path.resolve().parent)
    reader.add(path.resolve(), "", ())
    return Source("\n".join(reader.lines), reader.origins, reader.notes)


def source_of(text: str) -> Source:
    """A source that has no folder, so that an \\input in it is left as it stands."""
    if len(text) > bounds.MOST_BYTES:
        raise ValueError(f"the text is longer than the limit of {bounds.MOST_BYTES:,} characters")
    text = _without_comments_and_code(text)
    return Source(text, [("", line) for line in range(1, text.count("\n") + 2)])


def read_text(path: Path, most_bytes: int) -> str:
    """The text of a file in UTF-8, UTF-16 or UTF-32 with a byte-order mark, or Latin-1."""
    with path.open("rb") as stream:
        content = stream.read(most_bytes + 1)
    if len(content) > most_bytes:
        raise ValueError(f"{path} passes the size limit of {most_bytes:,} bytes")
    encoding = next(
        (name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), "utf-8-sig"
    )
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.removeprefix(codecs.BOM_UTF8).decode("latin-1")
    if "\0" in text or text.startswith("%PDF"):
        raise ValueError(f"{path} is not a text file; give the source, saved as UTF-8")
    return re.sub(r"\r\n?", "\n", text)


@dataclass
class _Reader:
    """Gathers the lines of a file and its inputs. `size` and `inputs` count toward the limits."""

    folder: Path
    lines: list[str] = field(default_factory=list)
    origins: list[Origin] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    size: int = 0
    inputs: int = 0

    def add(self, path: Path, name: str, including: tuple[Path, ...]) -> None:
        """Add the lines of a file, which the files `including` have led to."""
        text, numbers = _as_latex(path)
        self.size += len(text)
        if self.size > bounds.MOST_BYTES:
            raise ValueError(f"the files pass the size limit of {bounds.MOST_BYTES:,} bytes")
        text = _PACKAGE.sub(self._with_local_macros, _without_comments_and_code(text))
        position = line = 0
        for match in _INPUT.finditer(text):
            if not (wanted := match["braced"] or match["bare"]):
                continue
            line = self._append(text[position : match.start()] + BLANKED, name, numbers, line)
            where = f"{_place((name, numbers[line]))}: \\input{{{wanted}}}"
            try:
                target = self._find(wanted.strip().strip('"'), (*including, path))
            except ValueError as error:
                raise ValueError(f"{where} {error}") from None
            if target:
                self.add(target, target.relative_to(self.folder).as_posix(), (*including, path))
            elif wanted not in _PART_OF_TEX:
                self.notes.append(f"{where} is not found, so it is not read")
            position, line = match.end(), line + match[0].count("\n")
        self._append(BLANKED + text[position:], name, numbers, line)

    def _with_local_macros(self, used: re.Match[str]) -> str:
        r"""A \usepackage, followed by the one-line macros of its packages beside the manuscript.

        The rest of a package is TeX programming, and is not read.
        """
        macros = []
        for name in used[1].split(","):
            path = (self.folder / f"{name.strip()}.sty").resolve()
            if path.is_relative_to(self.folder) and os.path.isfile(path):
                text = read_text(path, bounds.MOST_BYTES)
                self.size += len(text)
                if self.size <= bounds.MOST_BYTES:
                    macros += _ONE_LINE_MACRO.findall(_without_comments_and_code(text))
        return used[0] + "".join(macro for macro in macros if macro.count("{") == macro.count("}"))

    def _append(self, text: str, name: str, numbers: Sequence[int], line: int) -> int:
        """Add text from the line with index `line` of a file. Return the index of its last."""
        lines = text.split("\n")
        self.lines += lines
        self.origins += [(name, number) for number in numbers[line : line + len(lines)]]
        return line + len(lines) - 1

    def _find(self, wanted: str, including: tuple[Path, ...]) -> Path | None:
        """The file of an input, or None if it is missing. Raises ValueError if it is refused."""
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
        except NotANotebook:
            raise ValueError(f"{path} is not a Jupyter notebook of format 4") from None
    text = read_text(path, bounds.MOST_BYTES)
    numbers = range(1, text.count("\n") + 2)
    return (from_markdown(text) if suffix in _MARKDOWN else text), numbers


def _without_comments_and_code(text: str) -> str:
    """`text` without what TeX does not typeset as LaTeX. Every line stays."""
    return _NOT_LATEX.sub(_blanked, re.sub(r"\r\n?", "\n", text))


def _blanked(match: re.Match[str]) -> str:
    if match["escape"]:
        return match[0]
    # \code{...} is harmless, unless it would open a formula or a comment.
    if match["code"] and match["code"].count("$") % 2 == 0 and "%" not in match["code"]:
        return match[0]
    if code := match["verbatim"] or match["code"]:  # It stays, as words of the prose.
        return r"\verb|" + re.sub(r"[\\${}&%|]", " ", code) + "|"
    return (match["computed"] or "") + "\n".join(BLANKED for _ in match[0].split("\n"))


def _place(origin: Origin) -> str:
    return f"{origin[0]}, line {origin[1]}".removeprefix(", ")
