"""Extract the printed numbers from a manuscript's floats, which are its tables and figures.

Each float is matched to an entry of the notation file, by its label or by words of its caption.
The entry's kind says where the numbers are: in the "cells" of a tabular, in the formulas of the
"caption", or in a tabular that lists a "sample" of payments. A table of "inputs" claims nothing.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from symloss.verify.latex.floats import Float, Passage
from symloss.verify.tables.grid import grid
from symloss.verify.tables.layout import read_cells
from symloss.verify.tables.records import Cell, Parameters, Table
from symloss.verify.tables.spec import Spec, parse_specs
from symloss.verify.tables.text import assignments, figure, numerals, plain, squeeze

# Bounds on the work that a manuscript can cause, in cells and in characters.
MOST_CELLS = 20_000
LONGEST_PASSAGE = 20_000
# The parameters that are taken from the text around a float.
_DESIGN = ("theta", "sigma", "shift", "deductible", "limit", "coinsurance", "n")


def read_tables(
    floats: Sequence[Float],
    entries: object,
    data_sets: Collection[str] = (),
    parameters: Collection[str] = (),
) -> list[Table]:
    """The numbers of each float that an entry of the notation's `tables` describes.

    An entry that matches nothing, and a table of numbers that no entry describes, are in the
    result too, without cells, so that neither passes unseen. `data_sets` are the names that an
    entry may give as `data`, and `parameters` those of a Distribution.
    """
    specs = parse_specs(entries, data_sets, parameters)
    size = sum(len(row.cells) for found in floats for rows in found.tabulars for row in rows)
    if size > MOST_CELLS:
        raise ValueError(f"the manuscript's tables have {size} cells; the limit is {MOST_CELLS}")
    matches = _match(floats, specs)
    tables = []
    for index, found in enumerate(floats):
        if index in matches:
            tables.append(_read_float(found, matches[index]))
        elif _is_mostly_numbers(found):
            tables.append(
                _table_without_cells(
                    found, found.label or f"table {len(tables) + 1}", "undescribed"
                )
            )
    used = {spec.label for spec in matches.values()}
    missing = [Table(spec.label, "missing", (1, 1)) for spec in specs if spec.label not in used]
    return tables + missing


def _match(floats: Sequence[Float], specs: list[Spec]) -> dict[int, Spec]:
    """The entry for each float, by its position: found by label, or else by caption."""
    by_label = {spec.label: spec for spec in specs}
    matches = {}
    for index, found in enumerate(floats):
        if found.label in by_label:
            matches[index] = by_label.pop(found.label)
    captions = [squeeze(_plain(found.caption)) for found in floats] if by_label else []
    for spec in by_label.values():
        for index, caption in enumerate(captions):
            has_phrases = spec.caption and all(phrase in caption for phrase in spec.caption)
            if index not in matches and has_phrases:
                matches[index] = spec
                break
    return matches


def _plain(passage: Passage) -> str:
    return plain(" ".join(passage.text.split())[:LONGEST_PASSAGE])


def _is_mostly_numbers(found: Float) -> bool:
    """Whether over a quarter of the float's cells are short and hold two or more digits."""
    cells = [cell for rows in found.tabulars for row in rows for cell in row.cells]
    texts = [text for text in map(_plain, cells) if text]
    decimals = sum(bool(re.search(r"\d\.\d|\d\d", text)) for text in texts if len(text) < 80)
    return 4 * decimals > len(texts)


def _table_without_cells(found: Float, label: str, kind: str) -> Table:
    lines = found.caption.lines if found.caption.text.strip() else (found.lines[0], found.lines[0])
    return Table(label, kind, lines, file=found.file)


def _read_float(found: Float, spec: Spec) -> Table:
    """The float's numbers, as `spec` describes them. The caption overrides its `given` values."""
    table = _table_without_cells(found, spec.label, spec.kind)
    if spec.kind == "inputs":
        return table
    given = spec.given
    try:
        if spec.kind == "cells":
            cells = [cell for rows in found.tabulars for cell in read_cells(grid(rows), spec)]
        else:
            given = given | _stated_design(found, spec)
            if spec.kind == "sample":
                cells = list(_sample_cells(found))
            else:
                cells = list(_caption_cells(found.caption, spec))
    except ValueError as error:
        return replace(table, problem=str(error))
    return replace(
        table,
        given=given | spec.stated(_plain(found.caption)),
        cells=tuple(cells),
        problem="" if cells else "no number of the kind that the notation describes is in it",
    )


def _stated_design(found: Float, spec: Spec) -> Parameters:
    """What the first paragraph that refers to the float and names its law says of the design."""
    for text in map(_plain, found.mentions):
        stated = spec.stated(text)
        if "theta" in stated:
            if size := re.search(r"\bsize (\d{1,3}(?:,\d{3})+|\d{1,9})\b", text):
                stated["n"] = size[1]
            return {name: value for name, value in stated.items() if name in _DESIGN}
    return {}


def _sample_cells(found: Float) -> Iterator[Cell]:
    """Each payment of a printed sample, with its row and its column."""
    rows = [row for rows in found.tabulars for row in grid(rows)]
    rows = [row for row in rows if any(numerals(box.text) for box in row.boxes)]
    for position, row in enumerate(rows, start=1):
        for box in row.boxes:
            place = {"row": str(position)}, {"column": str(box.columns.start + 1)}
            problem = "" if figure(box.text) else f"'{box.text[:40]}' is not a number"
            yield Cell(row.lines, box.text[:40], "payment", *place, problem)


def _caption_cells(caption: Passage, spec: Spec) -> Iterator[Cell]:
    """Each `symbol = number` in the caption's formulas whose symbol names a quantity."""
    text = caption.text.strip()[:LONGEST_PASSAGE]

    def line_at(offset: int) -> int:
        return min(caption.lines[0] + text.count("\n", 0, offset), caption.lines[1])

    for formula in re.finditer(r"\$[^$]+\$|\\\((?:[^\\]|\\[^()])+\\\)", text):
        lines = line_at(formula.start()), line_at(formula.end())
        statement = plain(formula[0])
        values = dict(assignments(statement))
        first, equals, rest = statement.partition("=")
        if equals and first not in values and (named := spec.quantity_of(first)):
            yield Cell(lines, rest[:40], named[0], named[1], {}, f"'{rest[:40]}' is not a number")
        for symbol, value in values.items():
            if named := spec.quantity_of(symbol):
                yield Cell(lines, value, *named)
