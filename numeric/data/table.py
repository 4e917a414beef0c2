"""What a text file and a sheet have in common: numbered rows, of which one names the columns."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from symloss.numeric.data.amounts import is_amount, is_blank, is_empty

Row = tuple[int, Sequence[Any]]

HEAD_ROWS = 200
_LISTED_NAMES = 30
_QUOTED_LENGTH = 60


@dataclass(frozen=True)
class Header:
    """The row of names (0 if there is none), and the places of the wanted columns in it.

    `sample` holds the first rows below it that are not empty. `note` tells of a guess.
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
    return cells[place] if place < len(cells) else None


def filled(cells: Sequence[Any]) -> list[int]:
    return [place for place, cell in enumerate(cells) if not is_empty(cell)]


def find_header(head: list[Row], wanted: Sequence[str], row: int | None) -> Header | None:
    """The header that holds the `wanted` names or, if none is wanted, a single column."""
    head = [(number, cells) for number, cells in head if filled(cells)]
    header = _header(head, wanted, row) if head else None
    return header and replace(header, sample=[each for each in head if each[0] > header.row])


def _header(head: list[Row], wanted: Sequence[str], row: int | None) -> Header | None:
    if row == 0:
        width = max(len(cells) for _, cells in head)
        return _match(0, [str(place + 1) for place in range(width)], wanted)
    if row is not None:
        head = [(number, cells) for number, cells in head if number >= row]
        return _match(*head[0], wanted) if head and head[0][0] == row else None
    return _named_header(head, wanted) if wanted else _only_column(head)


def _named_header(head: list[Row], wanted: Sequence[str]) -> Header | None:
    # A title may repeat a column's name, so the header is the last match above the amounts.
    found = None
    for number, cells in head:
        if found and any(is_amount(cell_at(cells, place)) for place in found.places):
            break
        match = _match(number, cells, wanted)
        if match and (not found or len(filled(cells)) > len(filled(found.names))):
            found = match
    return found


def _only_column(head: list[Row]) -> Header | None:
    number, cells = head[0]
    places = {place for _, cells in head for place in filled(cells)}
    if len(places) > 1:
        # R and pandas write their row names in a first column that has no name.
        named = places == {0, 1} and filled(cells) == [len(cells) - 1] and not is_amount(cells[-1])
        return _match(number, cells, []) if named else None
    first = cells[places.pop()]
    if is_blank(first) or any(character.isdigit() for character in str(first)):
        return _match(0, ["" if is_empty(cell) else "1" for cell in cells], [])
    return _match(number, cells, [])


def _match(number: int, cells: Sequence[Any], wanted: Sequence[str]) -> Header | None:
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
    """The widest row without an amount, among several readings of a file's first rows."""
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
    listed = ", ".join(map(quoted, names[:_LISTED_NAMES])) + ", ..." * (len(names) > _LISTED_NAMES)
    found = f"its columns seem to be {listed}" if names else "no row of names was found"
    garbled = "" if listed.isascii() else " If they look garbled, give encoding=... too."
    return ValueError(
        f"{problem}; {found}.{garbled} If the names are in another row, give "
        "header_row=..., or header_row=0 if there are none"
    )
