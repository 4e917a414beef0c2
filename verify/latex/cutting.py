"""Finding the formulas, tables and sections of a manuscript."""

import re
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

from pylatexenc import latexwalker, macrospec

from symloss.verify.latex import bounds
from symloss.verify.latex.arguments import optional, required
from symloss.verify.latex.floats import Float, Passage
from symloss.verify.latex.outline import FOLLOWING, LEVELS, STATING, Outline
from symloss.verify.latex.prose import plain_prose
from symloss.verify.latex.quoting import quoted, visible_errors
from symloss.verify.latex.source import Source, read_source, source_of
from symloss.verify.latex.tabular import LABEL, TABULARS, cut_float
from symloss.verify.latex.words import COMPUTED, DISPLAYS, TEXT_COMMANDS, plain_words

FLOATS = ("table", "figure", "sidewaystable", "sidewaysfigure", "wraptable", "wrapfigure")
_PICTURES = ("tikzpicture", "picture", "pspicture", "algorithm", "algorithmic")
_CLOSERS = {"$$": "$$", "$": "$", r"\[": r"\]", r"\(": r"\)"}
_RUN_IN = "|".join(kind.title() for kind in sorted(STATING | FOLLOWING) if len(kind) > 4)
_START = re.compile(
    r"\\begin\s*\{(?P<environment>[A-Za-z*]+)\}|\\end\s*\{(?P<ended>[A-Za-z*]+)\}"
    rf"|\\(?P<level>{'|'.join(LEVELS)}|frametitle)(?![A-Za-z])\*?"
    r"|^[ \t\f]*+(?:\\(?:noindent|(?:small|med|big)skip)\s*+){0,3}"
    rf"\{{?\\(?:textbf|bf|bfseries|emph|textit|underline)\b[ {{*]*+(?P<run_in>{_RUN_IN})\b"
    r"|(?P<parting>\n[ \t]*(?=\n)|\\(?:item|par|(?P<rule>hrule))(?![A-Za-z]))"
    r"|(?P<ensured>\\ensuremath)(?=\{)|(?P<opener>\$\$?|\\\[|\\\()|\\[^\n]",
    re.M,
)
_THEOREM = re.compile(r"\\(?:newtheorem\*?|declaretheorem(?:\[[^\[\]]*\])?)\s*\{(\w+)\}")
_CARRIES_ON = re.compile(r"\s*+(?:[a-z]|Where\b|Here\b)")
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
    """A formula in the flow of the text. `before` is the plain prose since the last one,
    or since the heading of its section.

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

    `flow` holds every formula, even a lone inline symbol, with the text around it. `notes` say
    what could not be read, such as a missing input.
    """

    formulas: tuple[Formula, ...]
    floats: tuple[Float, ...]
    flow: tuple[Piece, ...] = ()
    notes: tuple[str, ...] = ()


@visible_errors()
def read_manuscript(path: str | PathLike[str]) -> Manuscript:
    """Cut a manuscript. Raises ValueError past a limit, or if an input leaves its folder."""
    return _Cutter(read_source(Path(path))).cut()


def cut_text(text: str) -> Manuscript:
    return _Cutter(source_of(text)).cut()


class _Cutter:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.text = re.split(r"\\end\s*\{document\}", source.text, maxsplit=1)[0]
        self.flow: list[Piece] = []
        self.floats: dict[tuple[int, int], Float] = {}
        self.float_end = self.picture_end = self.displays = self.cuts = 0
        self.outline = Outline(STATING | {name.lower() for name in _THEOREM.findall(self.text)})
        # Where the prose since the last formula starts, and whether its paragraph goes on.
        self.prose_start = 0
        self.trailing = False

    def cut(self) -> Manuscript:
        body = re.search(r"\\begin\s*\{document\}", self.text)
        position = first = self.prose_start = body.end() if body else 0
        while start := _START.search(self.text, position):
            position = self._step(start)
            if self.cuts > bounds.MOST_FORMULAS or len(self.floats) > bounds.MOST_FLOATS:
                raise ValueError(
                    f"more formulas or tables than the limits, {bounds.MOST_FORMULAS:,} and "
                    f"{bounds.MOST_FLOATS}"
                )
        self._end_prose(len(self.text))
        formulas = tuple(
            formula
            for formula in (piece.formula for piece in self.flow)
            if formula.display or _STATES_EQUALITY.search(formula.text)
        )
        notes = quoted(self.source.notes)
        return Manuscript(formulas, self._with_mentions(first), tuple(self.flow), notes)

    def _step(self, start: re.Match[str]) -> int:
        """Take in what starts here, and return where to read on."""
        name, position = start["environment"] or "", start.end()
        if start["level"] or name == "frame":
            return self._heading(start)
        if start["opener"]:
            return self._formula(start, _CLOSERS[start["opener"]])
        if name.rstrip("*") in (*DISPLAYS, "math"):
            return self._formula(start, rf"\end{{{name}}}")
        if start["ensured"] and (argument := required(self._window(position), 0)):
            self._add(start.start(), position + 1, position + argument[1], "}", inline=True)
            return position + argument[1]
        if (name.rstrip("*") in FLOATS or name in TABULARS) and position > self.float_end:
            self._float(start)
        elif name in _PICTURES and position > self.picture_end:
            self.picture_end = position + self._window(position).find(rf"\end{{{name}}}")
        else:
            self._structure(start)
        return position

    def _window(self, position: int) -> str:
        return self.text[position : position + bounds.FORMULA_LENGTH]

    def _structure(self, start: re.Match[str]) -> None:
        name = (start["environment"] or start["ended"] or "").rstrip("*").lower()
        if start["run_in"] or start["rule"]:
            self.outline.run_in((start["run_in"] or "").lower())
        elif self.outline.is_block(name) and start["ended"]:
            self.outline.close_block()
        elif self.outline.is_block(name):
            self.outline.open_block(name)
        elif name not in ("itemize", "enumerate", "description") and (
            not start["parting"] or (start[0].isspace() and self._is_mid_sentence(start))
        ):
            return
        self._end_paragraph(start.start())

    def _is_mid_sentence(self, gap: re.Match[str]) -> bool:
        """Whether a blank line only sets off a display, as it does in most Markdown."""
        ahead = self.text[gap.end() : gap.end() + 200]
        said = self.text[max(self.prose_start, gap.start() - 200) : gap.start()].strip()
        if not said:
            follows = self.trailing and self.flow[-1].formula.display
            return bool(follows and _CARRIES_ON.match(ahead))
        displays = ("$$", r"\[", *(rf"\begin{{{name}" for name in DISPLAYS))
        return not said.endswith(".") and ahead.lstrip().startswith(displays)

    def _end_prose(self, position: int) -> None:
        if self.trailing:
            after = plain_prose(self.text[self.prose_start : position])
            self.flow[-1] = replace(self.flow[-1], after=after)
        self.trailing = False

    def _end_paragraph(self, position: int) -> None:
        self._end_prose(position)
        self.outline.paragraph += 1

    def _heading(self, start: re.Match[str]) -> int:
        level = start["level"] or "frame"
        _, position = optional(self.text, start.end())
        window = self.text[position : position + 2000]
        is_titled = start["level"] != "frame" and window.lstrip().startswith("{")
        if not (is_titled or level == "frame"):
            return position
        title, length = (is_titled and required(window, 0)) or ("", 0)
        end = position + length
        label = LABEL.search(title) or LABEL.match(self.text[end : end + 500].lstrip())
        title = plain_words(LABEL.sub("", title))
        if level == "frametitle":
            self.outline.name_section(title)
        else:
            self.outline.enter_section(level, title, label[1] if label else "")
        self._end_paragraph(start.start())
        self.prose_start = end
        return end

    def _float(self, start: re.Match[str]) -> None:
        closer = rf"\end{{{start['environment']}}}"
        end = self.text.find(closer, start.end())
        if end < 0:
            raise ValueError(f"line {self.source.origin(start.start())[1]}: {closer} is missing")
        self.float_end = end = end + len(closer)
        self.floats[start.start(), end] = cut_float(
            self.source, start.start(), end, self.outline.headings
        )

    def _formula(self, start: re.Match[str], closer: str) -> int:
        inline = closer in ("$", r"\)", r"\end{math}")
        end, problem = self._extent(start, closer)
        first = start.end()
        if re.match("x?alignat|IEEE", start["environment"] or ""):
            first = (required(self.text[:end], first) or ("", first))[1]
        self._add(start.start(), first, end, closer, inline, problem)
        return end

    def _add(
        self, start: int, first: int, end: int, closer: str, inline: bool, problem: str = ""
    ) -> None:
        text = self.source.excerpt(first, end).removesuffix(closer)
        self.displays, self.cuts = self.displays + (not inline), self.cuts + 1
        if not (text.strip() or problem):
            return
        if COMPUTED in text:
            problem = problem or "it holds a value that the document's code computes"
        file, line = self.source.origin(first)
        label = LABEL.search(text)
        display, name, at = (
            None if inline else self.displays,
            label[1] if label else "",
            self.outline,
        )
        formula = Formula(text, line, file, at.headings, display, name, problem)
        before = plain_prose(self.text[self.prose_start : start])
        floating = start < max(self.float_end, self.picture_end)
        self._end_prose(start)
        self.flow.append(Piece(formula, before, "", at.section, at.paragraph, at.block, floating))
        self.prose_start, self.trailing = end, True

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
