r"""Read the formulas in the cells of a table as statements.

A *notation* is the user's file that says what a paper's symbols mean.

A notation's `[[formula_tables]]` gives the header of the column that names each row. With rows =
"Name" and formula = "Value", the table

    Name & Value        & $J(s)$
    $M$  & $e^\theta$   & $1$

gives the statements M = e^\theta and J(s) = 1, both *about* M. The notation may have a scope for
what is about one symbol.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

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
        for rows, entry in product(table.tabulars, entries):
            if cells := list(_cells(table, rows, entry)):
                lines = rows[0].lines[0], rows[-1].lines[1]
                formulas = _with_lines_replaced(formulas, table.file, lines, cells)
    return formulas


def _with_lines_replaced(
    formulas: list[Formula], file: str, lines: tuple[int, int], cells: list[Formula]
) -> list[Formula]:
    first, last = lines
    later = [formula.file == file and formula.line >= first for formula in formulas]
    start = later.index(True) if any(later) else len(formulas)
    kept = [
        formula for formula in formulas if formula.file != file or not first <= formula.line <= last
    ]
    return [*kept[:start], *cells, *kept[start:]]


def _cells(table: Float, rows: Sequence[Row], entry: FormulaTable) -> Iterator[Formula]:
    """A statement for each cell that holds a formula, if the table is the one `entry` describes."""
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


def _joined(rows: Sequence[Row], name_column: int) -> list[list[Passage]]:
    """The cells of each named row. A row without a name continues the cells of the one above."""
    joined: list[list[Passage]] = []
    for row in rows:
        cells = [replace(cell, text=_content(cell)) for cell in row.cells]
        if name_column < len(cells) and not _is_blank(cells[name_column]):
            joined.append(cells)
            continue
        for column, cell in enumerate(cells[: len(joined[-1])] if joined else []):
            above = joined[-1][column]
            if not _is_blank(cell):
                # Line breaks keep each part of the formula on its own line of the source.
                gap = " " + "\n" * (cell.lines[0] - above.lines[0] - above.text.count("\n"))
                joined[-1][column] = Passage(
                    above.text + gap + cell.text, (above.lines[0], cell.lines[1])
                )
    return joined


def _content(cell: Passage) -> str:
    r"""A cell's text without its \multirow or \multicolumn command."""
    return _SPAN.sub(lambda span: "\n" * span[0].count("\n"), cell.text)


def _is_blank(cell: Passage) -> bool:
    return not cell.text.strip("{}$-\N{EN DASH}\N{EM DASH} \n\t")
