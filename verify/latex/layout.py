"""The items of a display in reading order, each with the space before it."""

from dataclasses import dataclass, replace
from itertools import pairwise

from symloss.verify.latex import words
from symloss.verify.latex.brackets import (
    ENDS,
    LAYOUT,
    OPERATORS,
    PUNCTUATION,
    STARTS,
    Item,
    items,
    split,
)
from symloss.verify.latex.tokens import Token

# In eighteenths of a quad: the widths of two thick spaces and of a quad.
MEDIUM, WIDE = 10, 18

Cell = list[Item]
Row = list[Cell]


@dataclass(frozen=True)
class Spot:
    """`columns` and `width` count the column marks and the space since the last item or row."""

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


def laid_out(tokens: list[Token]) -> list[Spot]:
    spots: list[Spot] = []
    row = columns = width = 0
    for item in _column_by_column(_without_grids(items(_without_lone_brace(tokens)))):
        kind = item[0].kind
        if kind == "ROW":
            row, columns, width = row + 1, 0, 0
        elif kind in LAYOUT:
            columns += kind == "AMP"
            width += words.WIDTHS.get(item[0].text, 0)
        else:
            spots.append(Spot(item, row, not spots or spots[-1].row != row, columns, width))
            columns = width = 0
    return spots


def _without_lone_brace(tokens: list[Token]) -> list[Token]:
    """A brace on one side of an array only gathers its rows."""
    shown = [index for index, token in enumerate(tokens) if token.kind != "GAP"]
    excess = sum((token.text == r"\{") - (token.text == r"\}") for token in tokens)
    for before, after in pairwise(shown if excess else ()):
        if excess > 0 and (tokens[before].text, tokens[after].kind) == (r"\{", "ARRAY"):
            return tokens[:before] + tokens[after:]
        if excess < 0 and (tokens[before].kind, tokens[after].text) == ("END", r"\}"):
            return tokens[:after] + tokens[after + 1 :]
    return tokens


def _mark(kind: str) -> Item:
    return [Token(kind, "", 0)]


def _rows(top: list[Item]) -> list[Row]:
    return [split(row, "AMP") for row in split(top, "ROW")]


def _edges(cell: Cell) -> tuple[str, str]:
    """The kinds with which a cell starts and ends."""
    shown = [item for item in cell if item[0].kind != "GAP"]
    return (shown[0][0].kind, shown[-1][-1].kind) if shown else ("", "")


def _fresh_cells(row: Row) -> list[int]:
    """The cells that start an expression after another one has ended."""
    filled = [(index, _edges(cell)) for index, cell in enumerate(row) if _edges(cell)[0]]
    return [
        index
        for (_, before), (index, edges) in pairwise(filled)
        if before[1] in (*ENDS, *PUNCTUATION) and edges[0] in STARTS
    ]


def _joined(row: Row, joint: str = "AMP") -> list[Item]:
    return [item for cell in row for item in (_mark(joint), *cell)][1:]


def _without_grids(top: list[Item]) -> list[Item]:
    """An array outside brackets is an alignment or a table, or after a relation a set of cases."""
    result: list[Item] = []
    last = "STOP"
    for item in top:
        kind = item[0].kind
        if kind in ("CASES", "ARRAY") and last in (*PUNCTUATION, "PROSE", "COLON"):
            result += [*_unless_table(_without_grids(items(item[1:-1]))), _mark("ROW")]
            continue
        if kind == "ARRAY" and last == "REL":
            rows = _rows(items(item[1:-1]))
            beside = {one[0].kind for row in rows for cell in row[1:] for one in cell}
            if beside & {"REL", "PROSE"}:
                item = [replace(item[0], kind="CASES"), *item[1:]]
        result.append(item)
        last = last if kind in LAYOUT else kind
    return result


def _unless_table(top: list[Item]) -> list[Item]:
    """Each cell of a table stands alone, and one of words only is a label."""
    rows = _rows(top)
    is_aligned = any("REL" in _edges(cell) for row in rows for cell in row)
    if is_aligned or not any(map(_fresh_cells, rows)):
        return top
    result: list[Item] = []
    for row in rows:
        cells = [_as_label(cell) for cell in row if _edges(cell)[0]]
        carries_on = len(cells) == 1 and _edges(cells[0])[0] in OPERATORS
        result += [_mark("ROW"), *([] if carries_on else [_mark("STOP")]), *_joined(cells, "STOP")]
    return result


def _as_label(cell: Cell) -> Cell:
    tokens = [item[0] for item in cell if item[0].kind != "GAP"]
    if tokens[0].text.startswith(r"\mathrm{") and all(one.kind == "NUMBER" for one in tokens[1:]):
        said = "".join(words.plain_words(one.text) for one in tokens)
        return [[replace(tokens[0], kind="PROSE", text=said)]]
    return cell


def _column_by_column(top: list[Item]) -> list[Item]:
    """Chains that run down side by side, one after the other. A last column of notes serves all."""
    rows = _rows(top)
    first = next((index for index, row in enumerate(rows) if _fresh_cells(row)), None)
    if first is None:
        return top
    starts = [
        start
        for start, end in pairwise([*_fresh_cells(rows[first]), max(map(len, rows))])
        if _edges(rows[first][start])[0] != "PROSE"
        and any(_has_own_column(row, start, end) for row in rows[first + 1 :])
    ]
    if not starts:
        return top
    columns: list[list[Item]] = [[] for _ in range(len(starts) + 1)]
    for row in rows:
        notes = [i for i in _fresh_cells(row) if i > starts[-1] and _is_note(row[i:])]
        edges = [0, *starts, notes[0] if notes else len(row)]
        for column, (start, end) in zip(columns, pairwise(edges), strict=True):
            if any(_edges(cell)[0] for cell in row[start:end]):
                column += [_mark("ROW"), *_joined([*row[start:end], [], *row[edges[-1] :]])]
    return [item for column in columns for item in (*column, _mark("STOP"))]


def _has_own_column(row: Row, start: int, end: int) -> bool:
    """Whether these cells start with an operator that does not belong to the cells before them."""
    before, own = (
        [item[0].kind for cell in cells for item in cell if item[0].kind != "GAP"]
        for cells in (row[:start], row[start:end])
    )
    is_apart = "REL" in before or before[0] in OPERATORS if before else start > 1
    return is_apart and bool(own) and own[0] in OPERATORS


def _is_note(cells: Row) -> bool:
    has_equality = any(item[0].text in words.ASSERTING for cell in cells for item in cell)
    return _edges(cells[0])[0] == "PROSE" or not has_equality
