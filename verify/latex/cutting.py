"""Cutting a manuscript into its formulas, tables and figures, with the place of each in the text.

One pass goes through the LaTeX source (Markdown and notebooks have been translated to LaTeX by
then). A regular expression finds the next *landmark*: the start of a formula, a heading, an
environment or the end of a paragraph. A formula is taken whole, with the prose around it and its
section and paragraph. It is not parsed here. pylatexenc finds its end where braces or environments
could hide the closing delimiter.

As in LaTeX, a *display* is a formula set on lines of its own, and a *float* is a table or a figure.
A *block* is a theorem, an example, an exercise or the like, with its proof or solution.
"""

import re
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

from pylatexenc import latexwalker, macrospec

from symloss.verify.latex import bounds
from symloss.verify.latex.arguments import after_required, optional, required
from symloss.verify.latex.floats import Float, Passage
from symloss.verify.latex.outline import CONTINUES_BLOCK, LEVELS, STARTS_BLOCK, Outline
from symloss.verify.latex.prose import plain_prose
from symloss.verify.latex.quoting import quoted, visible_errors
from symloss.verify.latex.source import Source, read_source, source_of
from symloss.verify.latex.tabular import LABEL, TABULARS, cut_float
from symloss.verify.latex.words import COMPUTED, DISPLAYS, TEXT_COMMANDS, plain_words

FLOATS = ("table", "figure", "sidewaystable", "sidewaysfigure", "wraptable", "wrapfigure")
_PICTURES = ("tikzpicture", "picture", "pspicture", "algorithm", "algorithmic")
_CLOSERS = {"$$": "$$", "$": "$", r"\[": r"\]", r"\(": r"\)"}
# A run-in heading opens a block without an environment, as a bold "Example" at the start of a line
# does. Names of up to four letters are left out: most are abbreviations, such as "thm".
_RUN_IN = "|".join(kind.title() for kind in sorted(STARTS_BLOCK | CONTINUES_BLOCK) if len(kind) > 4)
_LANDMARK = re.compile(
    # The start or the end of an environment, and a heading.
    r"\\begin\s*\{(?P<environment>[A-Za-z*]+)\}|\\end\s*\{(?P<ended>[A-Za-z*]+)\}"
    rf"|\\(?P<level>{'|'.join(LEVELS)}|frametitle)(?![A-Za-z])\*?"
    # A run-in heading.
    r"|^[ \t\f]*+(?:\\(?:noindent|(?:small|med|big)skip)\s*+){0,3}"
    rf"\{{?\\(?:textbf|bf|bfseries|emph|textit|underline)\b[ {{*]*+(?P<run_in>{_RUN_IN})\b"
    # A blank line, a list item or a rule.
    r"|(?P<paragraph_end>\n[ \t]*(?=\n)|\\(?:item|par|(?P<rule>hrule))(?![A-Za-z]))"
    # The start of a formula. Any other escape is matched to be skipped, so that \$ opens none.
    r"|(?P<ensured>\\ensuremath)(?=\{)|(?P<opener>\$\$?|\\\[|\\\()|\\[^\n]",
    re.M,
)
# The declaration of a theorem-like environment.
_THEOREM = re.compile(r"\\(?:newtheorem\*?|declaretheorem(?:\[[^\[\]]*\])?)\s*\{(\w+)\}")
_CONTINUES_SENTENCE = re.compile(r"\s*+(?:[a-z]|Where\b|Here\b)")
_STATES_EQUALITY = re.compile(r"[=≡≈]|\\(?:equiv|approx|coloneqq|eqqcolon|triangleq|sim\b)")
# What could hide a closing delimiter. In a formula with none of it, the first one is the end.
_NESTS = re.compile(r"[{}]|\\\\?$|\\begin")
_PARAGRAPH_END = re.compile(r"\n[ \t]*\n")
_REFERENCE = re.compile(r"\\(?:auto|[cC])?ref\s*\{([^{}]{1,500})\}")

# The most characters that are searched for the rest of a sentence, for a title, and for its label.
_SENTENCE_LENGTH, _TITLE_LENGTH, _LABEL_DISTANCE = 200, 2000, 500

# What pylatexenc must know: that a text command leaves mathematics, so a $ in it opens a formula.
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
    one. `after` is the prose up to the next formula or the end of its paragraph. `floating` says
    that it stands in a table, a figure or a picture.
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
    """As `read_manuscript`, for LaTeX that is in no file."""
    return _Cutter(source_of(text)).cut()


class _Cutter:
    """The state of the pass. A `landmark` is a match of `_LANDMARK`, and positions index `text`."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.text = re.split(r"\\end\s*\{document\}", source.text, maxsplit=1)[0]
        self.flow: list[Piece] = []
        # The key of a float is the positions of its start and its end in `text`.
        self.floats: dict[tuple[int, int], Float] = {}
        # Where the latest float and the latest picture end.
        self.float_end = self.picture_end = 0
        self.display_count = self.formula_count = 0
        self.outline = Outline(
            STARTS_BLOCK | {name.lower() for name in _THEOREM.findall(self.text)}
        )
        # Where the prose since the last formula starts, and whether its paragraph goes on.
        self.prose_start = 0
        self.in_paragraph_of_formula = False

    def cut(self) -> Manuscript:
        body = re.search(r"\\begin\s*\{document\}", self.text)
        position = body_start = self.prose_start = body.end() if body else 0
        while landmark := _LANDMARK.search(self.text, position):
            position = self._step(landmark)
            if self.formula_count > bounds.MOST_FORMULAS or len(self.floats) > bounds.MOST_FLOATS:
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
        return Manuscript(formulas, self._with_mentions(body_start), tuple(self.flow), notes)

    def _step(self, landmark: re.Match[str]) -> int:
        """Handle what starts here, and return where to read on."""
        name, position = landmark["environment"] or "", landmark.end()
        if landmark["level"] or name == "frame":
            return self._take_heading(landmark)
        if landmark["opener"]:
            return self._take_formula(landmark, _CLOSERS[landmark["opener"]])
        if name.rstrip("*") in (*DISPLAYS, "math"):
            return self._take_formula(landmark, rf"\end{{{name}}}")
        if landmark["ensured"] and (argument := required(self._window(position), 0)):
            end = position + argument[1]  # `required` gives the braced group and where it ends
            self._add_formula(landmark.start(), position + 1, end, "}", inline=True)
            return end
        if (name.rstrip("*") in FLOATS or name in TABULARS) and position > self.float_end:
            self._take_float(landmark)
        elif name in _PICTURES and position > self.picture_end:
            # Like a float, it is still read through, for the formulas in it.
            self.picture_end = position + self._window(position).find(rf"\end{{{name}}}")
        else:
            self._note_structure(landmark)
        return position

    def _window(self, position: int) -> str:
        """As much text from `position` on as a formula may have."""
        return self.text[position : position + bounds.FORMULA_LENGTH]

    def _note_structure(self, landmark: re.Match[str]) -> None:
        """Open or close a block, and end the paragraph, if this landmark does so."""
        name = (landmark["environment"] or landmark["ended"] or "").rstrip("*").lower()
        if landmark["run_in"] or landmark["rule"]:
            self.outline.run_in((landmark["run_in"] or "").lower())
        elif self.outline.is_block(name) and landmark["ended"]:
            self.outline.close_block()
        elif self.outline.is_block(name):
            self.outline.open_block(name)
        elif landmark["paragraph_end"]:
            if landmark[0].isspace() and self._is_mid_sentence(landmark):
                return
        elif name not in ("itemize", "enumerate", "description"):
            return
        self._end_paragraph(landmark.start())

    def _is_mid_sentence(self, gap: re.Match[str]) -> bool:
        """Whether a blank line only sets off a display, as it does in most Markdown."""
        ahead = self.text[gap.end() : gap.end() + _SENTENCE_LENGTH]
        earliest = max(self.prose_start, gap.start() - _SENTENCE_LENGTH)
        behind = self.text[earliest : gap.start()].strip()
        if not behind:
            after_display = self.in_paragraph_of_formula and self.flow[-1].formula.display
            return bool(after_display and _CONTINUES_SENTENCE.match(ahead))
        openers = ("$$", r"\[", *(rf"\begin{{{name}" for name in DISPLAYS))
        return not behind.endswith(".") and ahead.lstrip().startswith(openers)

    def _end_prose(self, position: int) -> None:
        """Give the last formula the prose up to `position`, if its paragraph is still open."""
        if self.in_paragraph_of_formula:
            after = plain_prose(self.text[self.prose_start : position])
            self.flow[-1] = replace(self.flow[-1], after=after)
        self.in_paragraph_of_formula = False

    def _end_paragraph(self, position: int) -> None:
        self._end_prose(position)
        self.outline.paragraph += 1

    def _take_heading(self, landmark: re.Match[str]) -> int:
        """Enter the section or slide that starts here, and return where its title ends."""
        level = landmark["level"] or "frame"
        _, position = optional(self.text, landmark.end())
        window = self.text[position : position + _TITLE_LENGTH]
        is_titled = landmark["level"] != "frame" and window.lstrip().startswith("{")
        if not (is_titled or level == "frame"):
            return position
        argument = required(window, 0) if is_titled else None
        title, length = argument or ("", 0)
        end = position + length
        label = LABEL.search(title) or LABEL.match(self.text[end : end + _LABEL_DISTANCE].lstrip())
        title = plain_words(LABEL.sub("", title))
        if level == "frametitle":
            self.outline.name_section(title)
        else:
            self.outline.enter_section(level, title, label[1] if label else "")
        self._end_paragraph(landmark.start())
        self.prose_start = end
        return end

    def _take_float(self, landmark: re.Match[str]) -> None:
        closer = rf"\end{{{landmark['environment']}}}"
        end = self.text.find(closer, landmark.end())
        if end < 0:
            raise ValueError(f"line {self.source.origin(landmark.start())[1]}: {closer} is missing")
        self.float_end = end = end + len(closer)
        self.floats[landmark.start(), end] = cut_float(
            self.source, landmark.start(), end, self.outline.headings
        )

    def _take_formula(self, landmark: re.Match[str], closer: str) -> int:
        """Record the formula that starts here, and return where it ends."""
        inline = closer in ("$", r"\)", r"\end{math}")
        end, problem = self._formula_end(landmark, closer)
        text_start = landmark.end()
        if re.match("x?alignat|IEEE", landmark["environment"] or ""):
            # Skip the argument that gives the number or the layout of the columns.
            text_start = after_required(self.text[:end], text_start)
        self._add_formula(landmark.start(), text_start, end, closer, inline, problem)
        return end

    def _add_formula(
        self, start: int, text_start: int, end: int, closer: str, inline: bool, problem: str = ""
    ) -> None:
        """Record the formula from `start` to `end`. Its opening delimiter ends at `text_start`."""
        text = self.source.excerpt(text_start, end).removesuffix(closer)
        self.formula_count += 1
        if not inline:
            self.display_count += 1
        if not (text.strip() or problem):
            return
        if COMPUTED in text:  # the placeholder for inline code, as in knitr
            problem = problem or "it holds a value that the document's code computes"
        file, line = self.source.origin(text_start)
        label = LABEL.search(text)
        place = self.outline
        formula = Formula(
            text,
            line,
            file,
            place.headings,
            display=None if inline else self.display_count,
            label=label[1] if label else "",
            problem=problem,
        )
        before = plain_prose(self.text[self.prose_start : start])
        floating = start < max(self.float_end, self.picture_end)
        self._end_prose(start)
        self.flow.append(
            Piece(formula, before, "", place.section, place.paragraph, place.block, floating)
        )
        self.prose_start, self.in_paragraph_of_formula = end, True

    def _formula_end(self, landmark: re.Match[str], closer: str) -> tuple[int, str]:
        """Where a formula ends, and what is wrong with it, if anything.

        One that is never closed ends with its paragraph, so that the later ones can still be read.
        """
        window = self._window(landmark.start())
        first_closer = window.find(closer, len(landmark[0]))
        paragraph = _PARAGRAPH_END.search(window)
        # The next $ may open a formula inside \text{...}, so for $ the whole paragraph is kept.
        if closer != "$" and first_closer >= 0:
            window = window[: first_closer + len(closer)]
        elif paragraph:
            window = window[: paragraph.start()]
        if closer not in window[len(landmark[0]) :]:
            problem = f"no {closer} within the limit of {bounds.FORMULA_LENGTH:,} characters"
            if closer != "$" and not paragraph:  # It may only be too long.
                distant_closer = self.text.find(closer, landmark.end())
                if distant_closer > 0:
                    return distant_closer + len(closer), problem
            return landmark.start() + len(window), problem
        if not _NESTS.search(window, len(landmark[0]), first_closer):
            return landmark.start() + first_closer + len(closer), ""
        # The closer may be nested, so parse the formula as one LaTeX node and take its length.
        walker = latexwalker.LatexWalker(window, _CONTEXT, tolerant_parsing=False)
        try:
            _, _, length = walker.get_latex_nodes(read_max_nodes=1)
            return landmark.start() + length, ""
        except RecursionError:
            problem = f"nested deeper than the limit of {bounds.NESTING}"
        except latexwalker.LatexWalkerError as error:
            problem = f"a brace or an environment is not balanced ({getattr(error, 'msg', error)})"
        return landmark.start() + first_closer + len(closer), problem

    def _with_mentions(self, body_start: int) -> tuple[Float, ...]:
        """The floats, each with the paragraphs after `body_start` that refer to its label."""
        mentions: dict[str, list[Passage]] = {}
        edges = [body_start, *(edge for span in self.floats for edge in span), len(self.text)]
        # The stretches of text between the floats.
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
