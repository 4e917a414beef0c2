"""Translating Markdown, R Markdown and Quarto to LaTeX with the same lines, and without their code.

Only what the audit needs is translated: formulas, headings, list items, and the divisions that
hold a theorem or an example. A first pass removes code blocks line by line. A second finds the
remaining markup with one regular expression, and escapes the $ and % that are plain text.
"""

import re
from dataclasses import dataclass

from symloss.verify.latex.macros import BLANKED
from symloss.verify.latex.outline import CONTINUES_BLOCK, STARTS_BLOCK
from symloss.verify.latex.words import COMPUTED, DISPLAYS

_LEVELS = ("section", "subsection", "subsubsection", "paragraph", "subparagraph", "subsubparagraph")
_FRONT_MATTER = re.compile(r"\A\s*+---[ \t]*\n(?=[\w#-])(?:.*\n)*?(?:---|\.\.\.)[ \t]*$", re.M)
_DEFINITION = re.compile(r"\\(?:(?:re)?newcommand|def|DeclareMathOperator)\b.*\}")
# The line that opens or closes a fenced block: its backticks or tildes, and its language.
_FENCE = re.compile(r"[ \t>]*+(?:[-*+] +)?(`{3,}+(?!.*`)|~{3,}+)[ \t]*\{?[ .=]*([\w-]*)")
# The kinds of R Markdown chunk that hold text.
_PROSE_CHUNKS = ("asis", "block", "block2")
# The bullet or the number of a list item.
_ITEM = r"(?:[-*+]|\(?(?:\d{1,3}|[a-z]|[ivx]{1,4}|[#@])[.)])[ \t]+"
# An indented line with a command or a formula is no code. The $ of R's data$x is no formula.
_HAS_LATEX = re.compile(r"\\|(?<!\w)\$")
# The prefixes of Quarto's labels for theorems, examples and the like.
_QUARTO_BLOCKS = {"thm", "lem", "cor", "prp", "cnj", "def", "exm", "exr", "rem"}
_SPAN = re.compile(
    # HTML that is not shown, and inline code.
    r"(?P<hidden><!--.*?(?:-->|\Z)|<(?P<tag>script|style|pre|code)\b.*?(?:</(?P=tag)>|\Z))"
    r"|(?P<ticks>`++)(?P<code>(?:[^\n]|\n(?![ \t]*\n)){1,1000}?)(?<!`)(?P=ticks)(?!`)"
    # Formulas. Text between single dollars may also be prose between two prices.
    r"|(?P<display>\$\$.{1,20000}?\$\$|\\\[.{1,20000}?\\\]"
    rf"|\\begin\{{(?P<name>(?:{'|'.join(DISPLAYS)})\*?)\}}.{{0,20000}}?\\end\{{(?P=name)\}})"
    r"|(?P<inline>\\\(.{1,2000}?\\\))"
    r"|\$(?P<dollars>(?:\\(?:text|mbox)\{[^{}\n]*+\}|\\.|[^$\n]|\n(?![ \t]*\n)){1,2000}+)\$"
    # Headings, divisions (:::), rules, list items and table rows, and emphasis that starts a line.
    r"|^[ ]{0,3}(?P<level>\#{1,6})[ \t]+(?P<title>[^\n]*)"
    r"|^(?P<underlined>[^\W\d][^\n$\\]*+)\n(?P<underline>={3,}+|-{3,}+)[ \t]*$"
    r"|^[ \t]*+:{3,}+(?P<division>[^\n]*)"
    r"|^[ \t]*+(?P<rule>(?:[-*_][ \t]*+){3,}+)$"
    rf"|^[ \t>]*+(?P<item>{_ITEM}|\|)"
    r"|^[ \t>]*+(?P<bold>\*\*|__|<(?:b|strong)>|[*_](?=\w))"
    # Markup that is dropped: quotation marks, tags, link targets, attributes, citations, stars.
    r"|(?P<markup>^[ \t]*+>+|</?[A-Za-z][^<>$\n]{0,500}>|\]\([^()\s]{0,2000}\)"
    r"|\{[#.][a-z][^{}\n]*+\}|\\@ref\([^()\n]*+\)|\[-?@[^\[\]\n]*+\]|&[a-z]{2,6};|\*+)"
    # An escape, which is kept, and characters that LaTeX needs escaped.
    r"|\\[^\n]|(?P<special>[$%])",
    re.S | re.M,
)


def from_markdown(text: str) -> str:
    text = _FRONT_MATTER.sub(_definitions_only, text, count=1)
    text = "\n".join(_without_code(text.split("\n")))
    pieces, position = [], 0
    divisions: list[str] = []  # the environments that are open
    while span := _SPAN.search(text, position):
        pieces.append(text[position : span.start()])
        if span["dollars"] and _is_currency(span["dollars"], text[span.end() : span.end() + 1]):
            pieces.append(r"\$")
            position = span.start() + 1
            continue
        latex = _translated(span, divisions)
        pieces.append(latex + f"{BLANKED}\n" * (span[0].count("\n") - latex.count("\n")))
        position = span.end()
    return "".join(pieces) + text[position:]


def _definitions_only(front_matter: re.Match[str]) -> str:
    """The lines of the YAML header, blank except for the macros that they define."""
    definitions = map(_DEFINITION.search, front_matter[0].split("\n"))
    return "\n".join(definition[0] if definition else "" for definition in definitions)


@dataclass(frozen=True)
class _FencedBlock:
    """`fence` opened the block. `opener` and `closer` replace its first and last lines."""

    fence: str
    is_code: bool
    opener: str = ""
    closer: str = ""

    @classmethod
    def opened_by(cls, fence: re.Match[str]) -> "_FencedBlock":
        """A block holds code, unless it is marked as a theorem, mathematics, prose or raw LaTeX."""
        marks, kind = fence[1], fence[2].lower()
        if kind in STARTS_BLOCK or kind in CONTINUES_BLOCK:
            return cls(marks, False, f"::: {kind}", ":::")
        if kind == "math":
            return cls(marks, False, "$$", "$$")
        is_latex = fence.string.replace(" ", "").endswith(("=latex}", "=tex}"))
        return cls(marks, is_code=not (kind in _PROSE_CHUNKS or is_latex))


def _without_code(lines: list[str]) -> list[str]:
    """The lines with fenced and indented code blanked."""
    kept = []
    block: _FencedBlock | None = None
    in_list = after_blank = False
    for line in lines:
        fence = _FENCE.match(line)
        is_indented = line.startswith(("    ", "\t"))
        if block and fence and fence[1].startswith(block.fence) and not fence[2]:
            line, block = block.closer, None
        elif block:
            line = "" if block.is_code else line
        elif fence:
            block = _FencedBlock.opened_by(fence)
            line = block.opener
        elif is_indented and after_blank and not in_list and not _HAS_LATEX.search(line):
            line = BLANKED
        elif line.strip() and not is_indented:
            in_list = bool(re.match(rf" *{_ITEM}", line)) or (in_list and not after_blank)
        kept.append(line)
        after_blank = not line.strip()
    return kept


def _is_currency(content: str, following: str) -> bool:
    """Whether the text between two dollar signs is prose, as in "from $5 to $10"."""
    starts_with_digit = content.lstrip()[:1].isdigit()
    ends_loosely = content[-1].isspace() or content[-1] in "(-/"
    if starts_with_digit and (
        following.isdigit() or (ends_loosely and following.strip(".,;:) \n") != "")
    ):
        return True
    has_words = re.search(r"[A-Za-z]{2} +[A-Za-z]{2}", content) and "\\" not in content
    return bool(has_words and (starts_with_digit or ends_loosely or content[0].isspace()))


def _translated(span: re.Match[str], divisions: list[str]) -> str:
    if span["display"] or span["inline"] or span["dollars"]:
        return _mathematics(span)
    if span["ticks"]:
        is_executed = re.match(r"r |\{\w+\}", span["code"])
        return COMPUTED + "{}" if is_executed else re.sub(r"[\\${}%&]", " ", span["code"])
    if span["level"] or span["underline"]:
        return _heading(span)
    if span["division"] is not None:
        return _division(span["division"].strip(" :"), divisions)
    if span["special"]:
        return "\\" + span[0]
    for group, latex in (("rule", r"\hrule "), ("item", r"\item "), ("bold", r"\bfseries ")):
        if span[group]:
            return latex
    return BLANKED if span["hidden"] or span["markup"] else span[0]


def _heading(span: re.Match[str]) -> str:
    """A heading after # signs, or one that is underlined with = or, a level lower, with -."""
    if span["level"]:
        level = len(span["level"]) - 1
        title = re.sub(r"\{[-#.][^{}]*\}|[{}%#*`]|\\(?![A-Za-z])", "", span["title"])
    else:
        level = 1 if span["underline"].startswith("-") else 0
        title = re.sub("[{}%]", "", span["underlined"])
    return rf"\{_LEVELS[level]}{{{title}}}"


def _mathematics(span: re.Match[str]) -> str:
    """A formula with inline code marked as computed, and bookdown's labels as LaTeX's."""
    text = re.sub(r"`[^`]*`", lambda code: COMPUTED + "{}" + "\n" * code[0].count("\n"), span[0])
    text = re.sub(r"\(\\#(eq:[^()\n]*)\)", r"\\label{\1}", text)
    line_start = span.string.rfind("\n", 0, span.start()) + 1
    if span.string.startswith(">", line_start):  # It stands in a block quotation.
        text = re.sub(r"\n>+", "\n", text)
    # A display may hold a comment, as it may in LaTeX.
    text = re.sub(r"(?<=\d) ?%" if span["display"] else r"(?<!\\)%", r"\\%", text)
    text = re.sub(r"(?<!\\)%[^\n$]*", "", text)
    # A blank line would end the paragraph, and the formula with it.
    return re.sub(r"\n(?=[ \t]*\n)", f"\n{BLANKED}", text)


def _division(attributes: str, divisions: list[str]) -> str:
    """The LaTeX for a line of colons. It opens an environment or, if bare, ends one."""
    if not attributes:
        return rf"\end{{{divisions.pop()}}}" if divisions else ""
    divisions.append(_division_kind(attributes))
    return rf"\begin{{{divisions[-1]}}}"


def _division_kind(attributes: str) -> str:
    for word in re.findall(r"[a-z]+", re.sub(r'"[^"]*"', "", attributes.lower())):
        if word in _QUARTO_BLOCKS:
            return "theorem"
        if word == "sol":
            return "solution"
        if word in STARTS_BLOCK or word in CONTINUES_BLOCK:
            return word
    return "div"
