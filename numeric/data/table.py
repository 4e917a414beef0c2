"""Find the header of a table: the row that names its columns.

A text file and a sheet are both read as numbered rows of cells. The header is sought in the first
of these, called the head, since titles and notes may stand above it. Throughout, a row's number
counts from 1, as in a spreadsheet, and a cell's place in its row counts from 0.
"""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from symloss.numeric.data.amounts import is_amount, is_blank, is_empty

Row = tuple[int, Sequence[Any]]  # its number and its cells

HEAD_ROWS = 200
# The most names, and the most characters of a cell, that a message shows.
_LISTED_NAMES = 30
_QUOTED_LENGTH = 60


@dataclass(frozen=True)
class Header:
    """The row of names (0 if there is none), and the places of the wanted columns in it.

    `sample` holds the first rows below it that are not empty. `note` is a warning for the user, if
    something had to be assumed.
    """

    row: int
    names: list[str]
    places: list[int]
    sample: Sequence[Row] = ()
    note: str = ""


def quoted(cell: Any) -> str:
    """A user's text for a message: short, and with control characters made visible."""
    text = str(cell).strip()
    return repr(text if len(text) <= _QUOTED_LENGTH else text[:_QUOTED_LENGTH] + "...")


def name_key(name: Any) -> str:
    """A name without its case, spacing and Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())


def cell_at(cells: Sequence[Any], place: int) -> Any:
    """The cell at `place`, or None if the row is too short."""
    return cells[place] if place < len(cells) else None


def filled(cells: Sequence[Any]) -> list[int]:
    """The places of the cells that are not empty."""
    return [place for place, cell in enumerate(cells) if not is_empty(cell)]


def find_header(head: list[Row], wanted: Sequence[str], row: int | None) -> Header | None:
    """The header that holds the `wanted` names or, if none is wanted, names a single column.

    `row` is the header's number if the user gave it, with 0 for a table that has none.
    """
    head = [(number, cells) for number, cells in head if filled(cells)]
    header = _locate_header(head, wanted, row) if head else None
    if header is None:
        return None
    below = [(number, cells) for number, cells in head if number > header.row]
    return replace(header, sample=below)


def _locate_header(head: list[Row], wanted: Sequence[str], row: int | None) -> Header | None:
    if row == 0:
        width = max(len(cells) for _, cells in head)
        return _as_header(0, [str(place + 1) for place in range(width)], wanted)
    if row is not None:
        head = [(number, cells) for number, cells in head if number >= row]
        return _as_header(*head[0], wanted) if head and head[0][0] == row else None
    return _named_header(head, wanted) if wanted else _only_column(head)


def _named_header(head: list[Row], wanted: Sequence[str]) -> Header | None:
    """The fullest row above the amounts that has the names. A title may repeat one of them."""
    found = None
    for number, cells in head:
        if found and any(is_amount(cell_at(cells, place)) for place in found.places):
            break
        match = _as_header(number, cells, wanted)
        if match and (not found or len(filled(cells)) > len(filled(found.names))):
            found = match
    return found


def _only_column(head: list[Row]) -> Header | None:
    """The header of a table with a single column of values, which need not have a name."""
    number, cells = head[0]
    places = {place for _, cells in head for place in filled(cells)}
    if len(places) > 1:
        # R and pandas write their row names in a first column that has no name.
        named = places == {0, 1} and filled(cells) == [len(cells) - 1] and not is_amount(cells[-1])
        return _as_header(number, cells, []) if named else None
    first = cells[places.pop()]
    # A first cell that is missing or has a digit is a value, perhaps a bad one, and not a name.
    if is_blank(first) or any(character.isdigit() for character in str(first)):
        return _as_header(0, ["" if is_empty(cell) else "1" for cell in cells], [])
    return _as_header(number, cells, [])


def _as_header(number: int, cells: Sequence[Any], wanted: Sequence[str]) -> Header | None:
    """This row as a header, if it has the `wanted` names. An exact match of a name is preferred."""
    names = ["" if cell is None else str(cell).strip() for cell in cells]
    if not wanted:
        places = filled(names)
        return Header(number, names, places) if len(places) == 1 else None
    keys = [name_key(name) for name in names]
    if not all(name_key(name) in keys for name in wanted):
        return None
    places = []
    for name in wanted:
        alike = [place for place, key in enumerate(keys) if key == name_key(name)]
        exact = [place for place in alike if names[place] == name] or alike
        if len(exact) > 1:
            raise ValueError(
                f"row {number}: columns {exact[0] + 1} and {exact[1] + 1} are both named "
                f"{quoted(name)}; rename one"
            )
        places.append(exact[0])
    return Header(number, names, places)


def likely_names(heads: Sequence[list[Row]], row: int | None) -> list[str]:
    """The likely column names: those of the widest row without an amount, or of the given `row`.

    There is a head for each delimiter or sheet that was tried.
    """
    candidates = [
        [str(cells[place]) for place in filled(cells)]
        for head in heads
        for number, cells in head
        if (number == row if row else not any(map(is_amount, cells)))
    ]
    return max(candidates, key=len, default=[])


def no_header(heads: Sequence[list[Row]], wanted: Sequence[str], row: int | None) -> ValueError:
    """The error for a file in which `find_header` found nothing."""
    if not any(filled(cells) for head in heads for _, cells in head):
        return ValueError("it is empty")
    names = likely_names(heads, row)
    keys = [name_key(name) for name in names]
    missing = [name for name in wanted if name_key(name) not in keys] or wanted
    problem = (
        f"it has no column {' or '.join(map(quoted, missing))}"
        if wanted
        else "name the column of amounts with column=..."
    )
    if row == 0:
        return ValueError(f"{problem}; without a header the columns are named 1, 2, ...")
    listed = ", ".join(map(quoted, names[:_LISTED_NAMES]))
    if len(names) > _LISTED_NAMES:
        listed += ", ..."
    found = f"its columns seem to be {listed}" if names else "no row of names was found"
    garbled = "" if listed.isascii() else " If they look garbled, give encoding=... too."
    return ValueError(
        f"{problem}; {found}.{garbled} If the names are in another row, give "
        "header_row=..., or header_row=0 if there are none"
    )
