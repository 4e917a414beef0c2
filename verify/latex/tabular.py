"""Cutting a table or figure into its caption, rows and cells."""

import re
from collections.abc import Iterator

from symloss.verify.latex.arguments import optional, required
from symloss.verify.latex.floats import Float, Passage, Row
from symloss.verify.latex.source import Source

# Each with the number of its arguments.
TABULARS = {"tabular": 1, "tabular*": 2, "tabularx": 2, "longtable": 1}
LABEL = re.compile(r"\\label\s*\{([^{}]{1,200})\}")

_TABULAR = re.compile(r"\\begin\s*\{(tabular[*x]?|longtable)\}")
_CAPTION = re.compile(r"\\caption\*?(?![A-Za-z])")
_MARK = re.compile(r"\\(?:begin|end)\s*\{[^{}]*\}|\\tabularnewline|\\.|[{}&]", re.S)
_ROW_END = re.compile(r"\*?(?:\s*\[\s*-?[\d.]+\s*[a-z]{2}\s*\])?")
_RULES = re.compile(
    r"(?:\s*\\(?:hline|hdashline|(?:top|mid|bottom)rule(?:\[[^\]]{0,20}\])?|addlinespace"
    r"|(?:cline|hhline|cmidrule)\s*(?:\([a-z]*\))?\s*\{[^{}]*\}|end(?:first)?head|end(?:last)?foot))*"
)


def cut_float(source: Source, start: int, end: int, headings: tuple[str, ...]) -> Float:
    text = source.text[:end]
    label = LABEL.search(text, start)
    caption = Passage("", source.lines(start, start))
    if command := _CAPTION.search(text, start):
        _, position = optional(text, command.end())
        if argument := required(text, position):
            caption = _passage(source, argument[1] - 1 - len(argument[0]), argument[1] - 1)
    tabulars = []
    position = start
    while opening := _TABULAR.search(text, position):
        _, position = optional(text, opening.end())
        for _ in range(TABULARS[opening[1]]):
            position = (required(text, position) or ("", position))[1]
        spans = list(_cell_spans(text, position))
        tabulars.append(tuple(filter(None, (_row(source, row) for row in spans))))
        position = spans[-1][-1][1]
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
    for mark in _MARK.finditer(text, position):
        token = mark[0]
        depth += token == "{" or token.startswith(r"\begin")
        depth -= token == "}" or token.startswith(r"\end")
        if depth < 0:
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
    (start, first_end), *others = spans
    after_rules = _RULES.match(source.text, start, first_end).end()  # type: ignore[union-attr]
    cells = tuple(_passage(source, *span) for span in [(after_rules, first_end), *others])
    if len(cells) == 1 and not cells[0].text:
        return None
    return Row(cells, source.lines(after_rules, spans[-1][1]), ruled=after_rules > start)


def _passage(source: Source, start: int, end: int) -> Passage:
    return Passage(source.excerpt(start, end).strip(), source.lines(start, end))
