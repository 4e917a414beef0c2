r"""Cutting the source of a table or figure into its label, caption, rows and cells.

A row ends at \\ and a cell at &, unless they stand inside braces or an inner environment. The
result is a `floats.Float`.
"""

import re
from collections.abc import Iterator

from symloss.verify.latex.arguments import after_required, optional, required
from symloss.verify.latex.floats import Float, Passage, Row
from symloss.verify.latex.source import Source

# The environments that hold rows, each with the number of its required arguments.
TABULARS = {"tabular": 1, "tabular*": 2, "tabularx": 2, "longtable": 1}
LABEL = re.compile(r"\\label\s*\{([^{}]{1,200})\}")

_TABULAR = re.compile(r"\\begin\s*\{(tabular[*x]?|longtable)\}")
_CAPTION = re.compile(r"\\caption\*?(?![A-Za-z])")
# What may change the depth of nesting, or end a cell or a row.
_DELIMITER = re.compile(r"\\(?:begin|end)\s*\{[^{}]*\}|\\tabularnewline|\\.|[{}&]", re.S)
# The star and the extra space that may follow \\, as in \\[2pt]. It may be empty.
_ROW_END = re.compile(r"\*?(?:\s*\[\s*-?[\d.]+\s*[a-z]{2}\s*\])?")
# The horizontal rules at the start of a row. It may be empty.
_RULES = re.compile(
    r"(?:\s*\\(?:hline|hdashline|(?:top|mid|bottom)rule(?:\[[^\]]{0,20}\])?|addlinespace"
    r"|(?:cline|hhline|cmidrule)\s*(?:\([a-z]*\))?\s*\{[^{}]*\}|end(?:first)?head|end(?:last)?foot))*"
)


def cut_float(source: Source, start: int, end: int, headings: tuple[str, ...]) -> Float:
    """The float between two positions of the source, which stands under `headings`."""
    text = source.text[:end]
    label = LABEL.search(text, start)
    caption = Passage("", source.lines(start, start))
    if command := _CAPTION.search(text, start):
        _, position = optional(text, command.end())
        if argument := required(text, position):
            content, closing_brace = argument[0], argument[1] - 1
            caption = _passage(source, closing_brace - len(content), closing_brace)
    tabulars = []
    position = start
    while opening := _TABULAR.search(text, position):
        _, position = optional(text, opening.end())
        for _ in range(TABULARS[opening[1]]):
            position = after_required(text, position)
        spans = list(_cell_spans(text, position))
        tabulars.append(tuple(filter(None, (_row(source, row) for row in spans))))
        _, position = spans[-1][-1]  # the end of the last cell
    return Float(
        label=label[1].strip() if label else "",
        file=source.origin(start)[0],
        lines=source.lines(start, end),
        caption=caption,
        tabulars=tuple(tabulars),
        headings=headings,
    )


def _cell_spans(text: str, position: int) -> Iterator[list[tuple[int, int]]]:
    """For each row up to the end of the tabular, where its cells start and end."""
    depth = 0
    cells: list[tuple[int, int]] = []
    for mark in _DELIMITER.finditer(text, position):
        token = mark[0]
        if token == "{" or token.startswith(r"\begin"):
            depth += 1
        elif token == "}" or token.startswith(r"\end"):
            depth -= 1
        if depth < 0:  # the end of the tabular itself
            yield [*cells, (position, mark.start())]
            return
        if depth == 0 and token in ("&", "\\\\", r"\tabularnewline"):
            cells.append((position, mark.start()))
            position = mark.end()
            if token != "&":
                yield cells
                cells, position = [], _ROW_END.match(text, position).end()  # type: ignore[union-attr]
    yield [*cells, (position, len(text))]


def _row(source: Source, spans: list[tuple[int, int]]) -> Row | None:
    """The row with these cells, or None if it holds nothing but rules."""
    (start, first_end), *others = spans
    after_rules = _RULES.match(source.text, start, first_end).end()  # type: ignore[union-attr]
    cells = tuple(_passage(source, *span) for span in [(after_rules, first_end), *others])
    if len(cells) == 1 and not cells[0].text:
        return None
    return Row(cells, source.lines(after_rules, spans[-1][1]), ruled=after_rules > start)


def _passage(source: Source, start: int, end: int) -> Passage:
    return Passage(source.excerpt(start, end).strip(), source.lines(start, end))
