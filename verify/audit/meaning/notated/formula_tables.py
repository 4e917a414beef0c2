"""Formulas in the cells of a table, as statements `header = cell` about the symbol of their row."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from symloss.verify.audit.meaning.notated.notation import FormulaTable
from symloss.verify.latex.cutting import Formula, Manuscript
from symloss.verify.latex.floats import Float, Passage, Row
from symloss.verify.latex.words import plain_words

_SPAN = re.compile(r"\\multi(?:row|column)\s*\{[^{}]*\}\s*\{[^{}]*\}")
_OWN_RELATION = re.compile(r"(?:[^={}]|\{[^{}]*\})*=")


def formulas_of(manuscript: Manuscript, entries: Sequence[FormulaTable]) -> list[Formula]:
    """The manuscript's formulas, with those of such tables in place of their inline pieces."""
    formulas = list(manuscript.formulas)
    for table in manuscript.floats:
        for rows in table.tabulars:
            for entry in entries:
                if cells := list(_cells(table, rows, entry)):
                    first, last = rows[0].lines[0], rows[-1].lines[1]
                    inside = [
                        one.file == table.file and first <= one.line <= last for one in formulas
                    ]
                    later = [one.file == table.file and one.line >= first for one in formulas]
                    place = later.index(True) if any(later) else len(formulas)
                    kept = [one for one, hidden in zip(formulas, inside, strict=True) if not hidden]
                    formulas = [*kept[:place], *cells, *kept[place:]]
    return formulas


def _cells(table: Float, rows: Sequence[Row], entry: FormulaTable) -> Iterator[Formula]:
    headers = [_content(cell) for cell in rows[0].cells] if rows else []
    titles = [plain_words(header) for header in headers]
    if entry.rows not in titles:
        return
    for row in _joined(rows[1:], titles.index(entry.rows)):
        name = " ".join(row[titles.index(entry.rows)].text.split())
        for header, title, cell in zip(headers, titles, row, strict=False):
            left = name if title and title == entry.formula else " ".join(header.split())
            if title != entry.rows and "$" in left and not _is_blank(cell):
                text = cell.text if _OWN_RELATION.match(cell.text) else f"{left} = {cell.text}"
                yield Formula(
                    text, cell.lines[0], table.file, table.headings, label=table.label, about=name
                )


def _joined(rows: Sequence[Row], name: int) -> list[list[Passage]]:
    """A row without a name carries on the cells of the one above."""
    joined: list[list[Passage]] = []
    for row in rows:
        cells = [replace(cell, text=_content(cell)) for cell in row.cells]
        if name < len(cells) and not _is_blank(cells[name]):
            joined.append(cells)
            continue
        for column, cell in enumerate(cells[: len(joined[-1])] if joined else []):
            above = joined[-1][column]
            if not _is_blank(cell):
                gap = " " + "\n" * (cell.lines[0] - above.lines[0] - above.text.count("\n"))
                joined[-1][column] = Passage(
                    above.text + gap + cell.text, (above.lines[0], cell.lines[1])
                )
    return joined


def _content(cell: Passage) -> str:
    return _SPAN.sub(lambda span: "\n" * span[0].count("\n"), cell.text)


def _is_blank(cell: Passage) -> bool:
    return not cell.text.strip("{}$-\N{EN DASH}\N{EM DASH} \n\t")
