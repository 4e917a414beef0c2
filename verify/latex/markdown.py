"""Markdown (also R Markdown and Quarto) as LaTeX with the same lines, and without its code."""

import re

from symloss.verify.latex.macros import BLANKED
from symloss.verify.latex.outline import FOLLOWING, STATING
from symloss.verify.latex.words import COMPUTED, DISPLAYS

_LEVELS = ("section", "subsection", "subsubsection", "paragraph", "subparagraph", "subsubparagraph")
_FRONT_MATTER = re.compile(r"\A\s*+---[ \t]*\n(?=[\w#-])(?:.*\n)*?(?:---|\.\.\.)[ \t]*$", re.M)
_DEFINITION = re.compile(r"\\(?:(?:re)?newcommand|def|DeclareMathOperator)\b.*\}")
_FENCE = re.compile(r"[ \t>]*+(?:[-*+] +)?(`{3,}+(?!.*`)|~{3,}+)[ \t]*\{?[ .=]*([\w-]*)")
_PROSE_CHUNKS = ("asis", "block", "block2")
_ITEM = r"(?:[-*+]|\(?(?:\d{1,3}|[a-z]|[ivx]{1,4}|[#@])[.)])[ \t]+"
_QUARTO_BLOCKS = {"thm", "lem", "cor", "prp", "cnj", "def", "exm", "exr", "rem"}
_SPAN = re.compile(
    r"(?P<hidden><!--.*?(?:-->|\Z)|<(?P<tag>script|style|pre|code)\b.*?(?:</(?P=tag)>|\Z))"
    r"|(?P<ticks>`++)(?P<code>(?:[^\n]|\n(?![ \t]*\n)){1,1000}?)(?<!`)(?P=ticks)(?!`)"
    r"|(?P<display>\$\$.{1,20000}?\$\$|\\\[.{1,20000}?\\\]"
    rf"|\\begin\{{(?P<name>(?:{'|'.join(DISPLAYS)})\*?)\}}.{{0,20000}}?\\end\{{(?P=name)\}})"
    r"|(?P<inline>\\\(.{1,2000}?\\\))"
    r"|\$(?P<dollars>(?:\\(?:text|mbox)\{[^{}\n]*+\}|\\.|[^$\n]|\n(?![ \t]*\n)){1,2000}+)\$"
    r"|^[ ]{0,3}(?P<level>\#{1,6})[ \t]+(?P<title>[^\n]*)"
    r"|^(?P<underlined>[^\W\d][^\n$\\]*+)\n(?P<underline>={3,}+|-{3,}+)[ \t]*$"
    r"|^[ \t]*+:{3,}+(?P<division>[^\n]*)"
    r"|^[ \t]*+(?P<rule>(?:[-*_][ \t]*+){3,}+)$"
    rf"|^[ \t>]*+(?P<item>{_ITEM}|\|)"
    r"|^[ \t>]*+(?P<bold>\*\*|__|<(?:b|strong)>|[*_](?=\w))"
    r"|(?P<markup>^[ \t]*+>+|</?[A-Za-z][^<>$\n]{0,500}>|\]\([^()\s]{0,2000}\)"
    r"|\{[#.][a-z][^{}\n]*+\}|\\@ref\([^()\n]*+\)|\[-?@[^\[\]\n]*+\]|&[a-z]{2,6};|\*+)"
    r"|\\[^\n]|(?P<special>[$%])",
    re.S | re.M,
)


def from_markdown(text: str) -> str:
    text = _FRONT_MATTER.sub(_definitions_only, text, count=1)
    text = "\n".join(_without_code(text.split("\n")))
    pieces, position = [], 0
    divisions: list[str] = []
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
    found = map(_DEFINITION.search, front_matter[0].split("\n"))
    return "\n".join(one[0] if one else "" for one in found)


def _without_code(lines: list[str]) -> list[str]:
    """A fence holds code, unless it is marked as mathematics, raw LaTeX, prose or a theorem."""
    kept = []
    fence = closer = ""
    hides = in_list = may_indent = False
    for line in lines:
        found = _FENCE.match(line)
        is_indented = line.startswith(("    ", "\t"))
        if fence and found and found[1].startswith(fence) and not found[2]:
            fence, line = "", closer
        elif fence:
            line = "" if hides else line
        elif found:
            fence, kind = found[1], found[2].lower()
            is_raw = kind in _PROSE_CHUNKS or line.replace(" ", "").endswith(("=latex}", "=tex}"))
            if kind in STATING or kind in FOLLOWING:
                line, closer = f"::: {kind}", ":::"
            else:
                line = closer = "$$" * (kind == "math")
            hides = not (line or is_raw)
        elif is_indented and may_indent and not in_list and not re.search(r"\\|(?<!\w)\$", line):
            line = BLANKED
        elif line.strip() and not is_indented:
            in_list = bool(re.match(rf" *{_ITEM}", line)) or (in_list and not may_indent)
        kept.append(line)
        may_indent = not line.strip()
    return kept


def _is_currency(content: str, following: str) -> bool:
    """Whether the text between two dollar signs is prose, as in "from $5 to $10"."""
    is_priced = content.lstrip()[:1].isdigit()
    is_loose = content[-1].isspace() or content[-1] in "(-/"
    if is_priced and (following.isdigit() or (is_loose and following.strip(".,;:) \n") != "")):
        return True
    has_words = re.search(r"[A-Za-z]{2} +[A-Za-z]{2}", content) and "\\" not in content
    return bool(has_words and (is_priced or is_loose or content[0].isspace()))


def _translated(span: re.Match[str], divisions: list[str]) -> str:
    if span["display"] or span["inline"] or span["dollars"]:
        return _mathematics(span)
    if span["ticks"]:
        is_run = re.match(r"r |\{\w+\}", span["code"])
        return COMPUTED + "{}" if is_run else re.sub(r"[\\${}%&]", " ", span["code"])
    if span["level"] or span["underline"]:
        level = len(span["level"]) - 1 if span["level"] else int(span["underline"][0] == "-")
        title = re.sub(r"\{[-#.][^{}]*\}|[{}%#*`]|\\(?![A-Za-z])", "", span["title"] or "")
        return rf"\{_LEVELS[level]}{{{title or re.sub('[{}%]', '', span['underlined'] or '')}}}"
    if span["division"] is not None:
        return _division(span["division"].strip(" :"), divisions)
    if span["special"]:
        return "\\" + span[0]
    for group, latex in (("rule", r"\hrule "), ("item", r"\item "), ("bold", r"\bfseries ")):
        if span[group]:
            return latex
    return BLANKED if span["hidden"] or span["markup"] else span[0]


def _mathematics(span: re.Match[str]) -> str:
    text = re.sub(r"`[^`]*`", lambda code: COMPUTED + "{}" + "\n" * code[0].count("\n"), span[0])
    text = re.sub(r"\(\\#(eq:[^()\n]*)\)", r"\\label{\1}", text)
    if span.string.startswith(">", span.string.rfind("\n", 0, span.start()) + 1):
        text = re.sub(r"\n>+", "\n", text)
    # A display may hold a comment, as it may in LaTeX.
    text = re.sub(r"(?<=\d) ?%" if span["display"] else r"(?<!\\)%", r"\\%", text)
    text = re.sub(r"(?<!\\)%[^\n$]*", "", text)
    return re.sub(r"\n(?=[ \t]*\n)", f"\n{BLANKED}", text)


def _division(attributes: str, divisions: list[str]) -> str:
    if not attributes:
        return rf"\end{{{divisions.pop()}}}" if divisions else ""
    said = re.findall(r"[a-z]+", re.sub(r'"[^"]*"', "", attributes.lower()))
    kinds = [
        {"sol": "solution"}.get(one, "theorem" if one in _QUARTO_BLOCKS else one) for one in said
    ]
    divisions.append(next((one for one in kinds if one in STATING or one in FOLLOWING), "div"))
    return rf"\begin{{{divisions[-1]}}}"
