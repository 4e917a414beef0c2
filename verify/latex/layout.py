r"""Putting the items of a display in reading order, each with the spacing before it.

Authors separate statements and conditions by rows, columns and spaces. This module removes those
layout tokens and records them on the next item, so that `chains` can weigh them. It also undoes
three uses of a grid: an array that only aligns rows, a table of separate expressions, and several
derivations that run down side by side. An item is a token or a whole bracket; see `brackets`.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

from symloss.verify.latex import words
from symloss.verify.latex.brackets import (
    LAYOUT,
    OPERAND_ENDS,
    OPERAND_STARTS,
    OPERATORS,
    PUNCTUATION,
    Item,
    items,
    items_within,
    split,
)
from symloss.verify.latex.tokens import Token, is_upright_word

# In eighteenths of a quad: the widths of two thick spaces and of a quad.
MEDIUM, WIDE = 10, 18

Cell = list[Item]
Row = list[Cell]


@dataclass(frozen=True)
class PlacedItem:
    """An item with its row, counted from 0, and the spacing since the last item or start of a row.

    `columns` counts the column marks (&) in that spacing, and `width` adds up its spaces.
    """

    item: Item
    row: int
    opens_row: bool
    columns: int
    width: int

    @property
    def token(self) -> Token:
        return self.item[0]

    @property
    def is_apart(self) -> bool:
        """Whether a quad or a new column sets it apart from the item before it in its row."""
        return not self.opens_row and (self.width >= WIDE or self.columns > 0)


def lay_out(tokens: list[Token]) -> list[PlacedItem]:
    """The visible items of a display, in the order in which a person reads them."""
    placed: list[PlacedItem] = []
    row = columns = width = 0
    for item in _column_by_column(_without_grids(items(_without_lone_brace(tokens)))):
        kind = item[0].kind
        if kind == "ROW":
            row, columns, width = row + 1, 0, 0
        elif kind == "AMP":
            columns += 1
        elif kind == "GAP":
            width += words.WIDTHS.get(item[0].text, 0)
        else:
            opens_row = not placed or placed[-1].row != row
            placed.append(PlacedItem(item, row, opens_row, columns, width))
            columns = width = 0
    return placed


def _without_lone_brace(tokens: list[Token]) -> list[Token]:
    """Drop an unmatched brace beside an array, which only gathers its rows."""
    excess = sum((token.text == r"\{") - (token.text == r"\}") for token in tokens)
    if not excess:
        return tokens
    visible = [index for index, token in enumerate(tokens) if token.kind != "GAP"]
    for before, after in pairwise(visible):
        if excess > 0 and (tokens[before].text, tokens[after].kind) == (r"\{", "ARRAY"):
            return tokens[:before] + tokens[after:]
        if excess < 0 and (tokens[before].kind, tokens[after].text) == ("END", r"\}"):
            return tokens[:after] + tokens[after + 1 :]
    return tokens


def _separator(kind: str) -> Item:
    return [Token(kind, "", 0)]


def _rows(top: list[Item]) -> list[Row]:
    return [split(row, "AMP") for row in split(top, "ROW")]


def _visible(*cells: Cell) -> list[Item]:
    return [item for cell in cells for item in cell if item[0].kind != "GAP"]


def _start_kind(cell: Cell) -> str:
    """The kind of a cell's first visible token, or "" if it is blank."""
    visible = _visible(cell)
    return visible[0][0].kind if visible else ""


def _end_kind(cell: Cell) -> str:
    visible = _visible(cell)
    return visible[-1][-1].kind if visible else ""


def _expression_starts(row: Row) -> list[int]:
    """The indices of the cells that start an expression after another one has ended."""
    filled = [index for index, cell in enumerate(row) if _visible(cell)]
    return [
        index
        for before, index in pairwise(filled)
        if _end_kind(row[before]) in (*OPERAND_ENDS, *PUNCTUATION)
        and _start_kind(row[index]) in OPERAND_STARTS
    ]


def _joined(cells: Row, separator_kind: str = "AMP") -> list[Item]:
    return [item for cell in cells for item in (_separator(separator_kind), *cell)][1:]


def _without_grids(top: list[Item]) -> list[Item]:
    """Replace an array that starts a statement by its rows.

    After a relation, an array with conditions beside its first column is a set of cases.
    """
    result: list[Item] = []
    previous_kind = "STOP"
    for item in top:
        kind = item[0].kind
        if kind in ("CASES", "ARRAY") and previous_kind in (*PUNCTUATION, "PROSE", "COLON"):
            result += [*_cells_apart(_without_grids(items_within(item))), _separator("ROW")]
            continue
        if kind == "ARRAY" and previous_kind == "REL" and _has_conditions(item):
            item = [replace(item[0], kind="CASES"), *item[1:]]
        result.append(item)
        if kind not in LAYOUT:
            previous_kind = kind
    return result


def _has_conditions(array: Item) -> bool:
    later_cells = [cell for row in _rows(items_within(array)) for cell in row[1:]]
    return any(item[0].kind in ("REL", "PROSE") for item in _visible(*later_cells))


def _cells_apart(top: list[Item]) -> list[Item]:
    """If these rows are a table and not aligned equations, put a full stop between its cells."""
    rows = _rows(top)
    is_aligned = any("REL" in (_start_kind(cell), _end_kind(cell)) for row in rows for cell in row)
    if is_aligned or not any(map(_expression_starts, rows)):
        return top
    result: list[Item] = []
    for row in rows:
        cells = [_label_as_prose(cell) for cell in row if _visible(cell)]
        continues_last_row = len(cells) == 1 and _start_kind(cells[0]) in OPERATORS
        result.append(_separator("ROW"))
        if not continues_last_row:
            result.append(_separator("STOP"))
        result += _joined(cells, "STOP")
    return result


def _label_as_prose(cell: Cell) -> Cell:
    """A cell with only a word and perhaps numbers, such as "Case 1", is a label."""
    tokens = [item[0] for item in _visible(cell)]
    if is_upright_word(tokens[0].text) and all(token.kind == "NUMBER" for token in tokens[1:]):
        label = "".join(words.plain_words(token.text) for token in tokens)
        return [[replace(tokens[0], kind="PROSE", text=label)]]
    return cell


def _column_by_column(top: list[Item]) -> list[Item]:
    """Put derivations that run down side by side one after the other.

    A last column of notes is repeated after each of them.
    """
    rows = _rows(top)
    starts = _derivation_starts(rows)
    if not starts:
        return top
    derivations: list[list[Item]] = [[] for _ in range(len(starts) + 1)]
    for row in rows:
        later_starts = [index for index in _expression_starts(row) if index > starts[-1]]
        notes_start = next((index for index in later_starts if _is_note(row[index:])), len(row))
        spans = pairwise([0, *starts, notes_start])
        for derivation, (start, end) in zip(derivations, spans, strict=True):
            if _visible(*row[start:end]):
                cells = [*row[start:end], [], *row[notes_start:]]
                derivation += [_separator("ROW"), *_joined(cells)]
    return [item for derivation in derivations for item in (*derivation, _separator("STOP"))]


def _derivation_starts(rows: list[Row]) -> list[int]:
    """The columns, after the first, in which an expression starts and a later row continues it."""
    first = next((index for index, row in enumerate(rows) if _expression_starts(row)), None)
    if first is None:
        return []
    return [
        start
        for start, end in pairwise([*_expression_starts(rows[first]), max(map(len, rows))])
        if _start_kind(rows[first][start]) != "PROSE"
        and any(_continues_column(row, start, end) for row in rows[first + 1 :])
    ]


def _continues_column(row: Row, start: int, end: int) -> bool:
    """Whether these cells start with an operator that does not belong to the cells before them."""
    before = [item[0].kind for item in _visible(*row[:start])]
    within = [item[0].kind for item in _visible(*row[start:end])]
    is_separate = ("REL" in before or before[0] in OPERATORS) if before else start > 1
    return is_separate and bool(within) and within[0] in OPERATORS


def _is_note(cells: Row) -> bool:
    has_equality = any(item[0].text in words.ASSERTING for item in _visible(*cells))
    return _start_kind(cells[0]) == "PROSE" or not has_equality
