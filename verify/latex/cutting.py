"""Finding the formulas, tables and sections of a manuscript."""

import re
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

from pylatexenc import latexwalker, macrospec

from symloss.verify.latex import bounds
from symloss.verify.latex.arguments import optional, required
from symloss.verify.latex.floats import Float, Passage
from symloss.verify.latex.quoting import visible_errors
from symloss.verify.latex.source import Source, read_source, source_of
from symloss.verify.latex.tabular import LABEL, TABULARS, cut_float
from symloss.verify.latex.words import TEXT_COMMANDS, plain_words

DISPLAYS = ("equation", "align", "alignat", "flalign", "eqnarray", "gather", "multline")
FLOATS = ("table", "figure", "sidewaystable", "sidewaysfigure", "wraptable", "wrapfigure")
_LEVELS = ("chapter", "section", "subsection", "subsubsection")
_CLOSERS = {"$$": "$$", "$": "$", r"\[": r"\]", r"\(": r"\)"}
_START = re.compile(
    r"\\begin\s*\{(?P<environment>[A-Za-z*]+)\}"
    rf"|\\(?P<level>{'|'.join(_LEVELS)})(?![A-Za-z])\*?"
    r"|(?P<opener>\$\$?|\\\[|\\\()|\\.",
    re.S,
)
_STATES_EQUALITY = re.compile(r"[=≡≈]|\\(?:equiv|approx|coloneqq|eqqcolon|triangleq|sim\b)")
# Without these, the first closer is the right one.
_NESTS = re.compile(r"[{}]|\\\\?$|\\begin")
_PARAGRAPH_END = re.compile(r"\n[ \t]*\n")
_REFERENCE = re.compile(r"\\(?:auto|[cC])?ref\s*\{([^{}]{1,500})\}")

_CONTEXT = macrospec.LatexContextDb()
_CONTEXT.add_context_category(
    "text",
    macros=[
        macrospec.MacroSpec(
            name[1:], macrospec.MacroStandardArgsParser("{", args_math_mode=[False])
        )
        for name in TEXT_COMMANDS
    ],
)
_CONTEXT.set_unknown_macro_spec(macrospec.MacroSpec(""))
_CONTEXT.set_unknown_environment_spec(macrospec.EnvironmentSpec(""))


@dataclass(frozen=True)
class Formula:
    """The LaTeX of a display, an inline formula or a table cell, which starts on `line`.

    `display` counts the displayed environments from 1. `problem` says why it could not be cut.
    `about` is the symbol that names the row of a table cell.
    """

    text: str
    line: int
    file: str = ""
    headings: tuple[str, ...] = ()
    display: int | None = None
    label: str = ""
    problem: str = ""
    about: str = ""


@dataclass(frozen=True)
class Piece:
    """A formula in the flow of the text. `before` is the plain prose since the last one.

    `section` numbers the headings above it, outermost first. `paragraph` counts paragraphs and
    list items. `block` numbers the example, theorem or exercise that holds it, and is 0 outside
    one. `after` is the prose up to the next formula or the end of its paragraph.
    """

    formula: Formula
    before: str = ""
    after: str = ""
    section: tuple[int, ...] = ()
    paragraph: int = 0
    block: int = 0
    floating: bool = False


@dataclass(frozen=True)
class Manuscript:
    """Every display, every inline formula that states an equality, and every table or figure.

    `flow` holds every formula, even a lone inline symbol, with the text around it.
    """

    formulas: tuple[Formula, ...]
    floats: tuple[Float, ...]
    flow: tuple[Piece, ...] = ()


@visible_errors()
def read_manuscript(path: str | PathLike[str]) -> Manuscript:
    """Cut a LaTeX file. Raises ValueError past a limit, or if an input leaves its folder."""
    return _Cutter(read_source(Path(path))).cut()


def cut_text(text: str) -> Manuscript:
    return _Cutter(source_of(text)).cut()


class _Cutter:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.text = re.split(r"\\end\s*\{document\}", source.text, maxsplit=1)[0]
        self.formulas: list[Formula] = []
        self.floats: dict[tuple[int, int], Float] = {}
        self.float_end = self.displays = self.cuts = 0
        self.sections: dict[int, tuple[str, ...]] = {}

    @property
    def headings(self) -> tuple[str, ...]:
        return tuple(name for names in self.sections.values() for name in names if name)

    def cut(self) -> Manuscript:
        body = re.search(r"\\begin\s*\{document\}", self.text)
        position = first = body.end() if body else 0
        while start := _START.search(self.text, position):
            position = start.end()
            name = start["environment"] or ""
            if start["level"]:
                position = self._heading(_LEVELS.index(start["level"]), position)
            elif start["opener"]:
                position = self._formula(start, _CLOSERS[start["opener"]])
            elif name.rstrip("*") in (*DISPLAYS, "displaymath", "math"):
                position = self._formula(start, rf"\end{{{name}}}")
            elif (name.rstrip("*") in FLOATS or name in TABULARS) and position > self.float_end:
                self._float(start)
            if self.cuts > bounds.MOST_FORMULAS or len(self.floats) > bounds.MOST_FLOATS:
                raise ValueError(
                    f"more formulas or tables than the limits, {bounds.MOST_FORMULAS:,} and "
                    f"{bounds.MOST_FLOATS}"
                )
        return Manuscript(tuple(self.formulas), self._with_mentions(first))

    def _heading(self, level: int, position: int) -> int:
        _, position = optional(self.text, position)
        if not (title := required(self.text[position : position + 2000], 0)):
            return position
        end = position + title[1]
        label = LABEL.search(title[0]) or LABEL.match(self.text[end : end + 500].lstrip())
        self.sections = {other: names for other, names in self.sections.items() if other < level}
        self.sections[level] = (plain_words(LABEL.sub("", title[0])), label[1] if label else "")
        return end

    def _float(self, start: re.Match[str]) -> None:
        closer = rf"\end{{{start['environment']}}}"
        end = self.text.find(closer, start.end())
        if end < 0:
            raise ValueError(f"line {self.source.origin(start.start())[1]}: {closer} is missing")
        self.float_end = end = end + len(closer)
        self.floats[start.start(), end] = cut_float(self.source, start.start(), end, self.headings)

    def _formula(self, start: re.Match[str], closer: str) -> int:
        inline = closer in ("$", r"\)", r"\end{math}")
        end, problem = self._extent(start, closer)
        first = start.end()
        if (start["environment"] or "").startswith("alignat"):
            first = (required(self.text[:end], first) or ("", first))[1]
        text = self.source.excerpt(first, end).removesuffix(closer)
        self.displays, self.cuts = self.displays + (not inline), self.cuts + 1
        if not inline or _STATES_EQUALITY.search(text):
            file, line = self.source.origin(first)
            label = LABEL.search(text)
            display = None if inline else self.displays
            name = label[1] if label else ""
            self.formulas.append(Formula(text, line, file, self.headings, display, name, problem))
        return end

    def _extent(self, start: re.Match[str], closer: str) -> tuple[int, str]:
        """Where a formula ends, and what is wrong with it. A fault stays in its paragraph."""
        window = self.text[start.start() : start.start() + bounds.FORMULA_LENGTH]
        plain_end = window.find(closer, len(start[0]))
        paragraph = _PARAGRAPH_END.search(window)
        if closer != "$" and plain_end >= 0:
            window = window[: plain_end + len(closer)]
        elif paragraph:
            window = window[: paragraph.start()]
        if closer not in window[len(start[0]) :]:
            far = self.text.find(closer, start.end()) if closer != "$" and not paragraph else -1
            problem = f"no {closer} within the limit of {bounds.FORMULA_LENGTH:,} characters"
            return (far + len(closer) if far > 0 else start.start() + len(window)), problem
        if not _NESTS.search(window, len(start[0]), plain_end):
            return start.start() + plain_end + len(closer), ""
        walker = latexwalker.LatexWalker(window, _CONTEXT, tolerant_parsing=False)
        try:
            return start.start() + walker.get_latex_nodes(read_max_nodes=1)[2], ""
        except RecursionError:
            problem = f"nested deeper than the limit of {bounds.NESTING}"
        except latexwalker.LatexWalkerError as error:
            problem = f"a brace or an environment is not balanced ({getattr(error, 'msg', error)})"
        return start.start() + plain_end + len(closer), problem

    def _with_mentions(self, first: int) -> tuple[Float, ...]:
        mentions: dict[str, list[Passage]] = {}
        edges = [first, *(edge for span in self.floats for edge in span), len(self.text)]
        for start, end in zip(edges[::2], edges[1::2], strict=True):
            breaks = [gap.end() for gap in _PARAGRAPH_END.finditer(self.text, start, end)]
            for low, high in zip([start, *breaks], [*breaks, end], strict=True):
                labels = ",".join(_REFERENCE.findall(self.text, low, high))
                if labels:
                    text = self.source.excerpt(low, high).strip()
                    paragraph = Passage(text, self.source.lines(low, high))
                    for label in {label.strip() for label in labels.split(",")}:
                        mentions.setdefault(label, []).append(paragraph)
        return tuple(
            replace(found, mentions=tuple(mentions.get(found.label, ())))
            for found in self.floats.values()
        )
