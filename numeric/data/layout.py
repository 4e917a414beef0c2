"""What the claims of a table look like, and so which rows look like something else."""

import re
from collections import Counter
from collections.abc import Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

from symloss.numeric.data.amounts import is_amount, is_blank, is_empty
from symloss.numeric.data.labels import is_label, mentions, statistic_named
from symloss.numeric.data.table import Header, cell_at

_DIGIT = re.compile(r"\d")
# Dates repeat now and then, and still tell one claim from another.
_DISTINCT_SHARE = 0.8


class Looks(Enum):
    CLAIM = auto()
    EITHER = auto()
    SUMMARY = auto()


class Mention(NamedTuple):
    """A cell that names a statistic, and what its row looks like."""

    text: str
    statistic: str
    looks: Looks
    keyed: bool


class Layout:
    """The columns beside the claims, as the first rows show them.

    `_usual` ones are mostly filled, and `numbered` ones mostly hold a digit. Of those, `_keys`
    tell one claim from another. `_categories` repeat their texts. A row is sparse if it lacks one
    of the `expected`.
    """

    def __init__(self, header: Header) -> None:
        rows = [
            cells
            for _, cells in header.sample
            if is_amount(cell_at(cells, header.places[0]))
            and not any(isinstance(cell, str) and is_label(cell) for cell in cells)
        ]
        self._usual: list[int] = []
        self.numbered: list[int] = []
        self._keys: list[int] = []
        self._categories: dict[int, Counter[str]] = {}
        named = [place for place, name in enumerate(header.names) if name]
        for place in named:
            cells = [cell for row in rows if not is_blank(cell := cell_at(row, place))]
            if place == header.places[0] or 2 * len(cells) <= len(rows):
                continue
            self._usual.append(place)
            if place in header.places:
                continue
            counts = Counter(str(cell).strip() for cell in cells)
            if 2 * sum(map(_has_number, cells)) > len(cells):
                self.numbered.append(place)
                # A summary has numbers too, under any column that it sums up.
                summed = place != named[0] and is_amount(cells[0])
                if len(counts) > _DISTINCT_SHARE * len(cells) and not summed:
                    self._keys.append(place)
            elif len(counts) < len(cells):
                self._categories[place] = counts
        self.expected = self._keys or self._usual

    def is_sparse(self, cells: Sequence[Any]) -> bool:
        return any(is_empty(cell_at(cells, place)) for place in self.expected)

    def has_key(self, cells: Sequence[Any]) -> bool:
        return any(_has_number(cell_at(cells, place)) for place in self._keys)

    def is_bare(self, cells: Sequence[Any]) -> bool:
        """Whether the row lacks what claims have, and holds only numbers and at most a caption."""
        texts = sum(not is_blank(cell) and not is_amount(cell) for cell in cells)
        return texts <= 1 and self._is_odd(cells) and not self.has_key(cells)

    def mention(self, cells: Sequence[Any]) -> Mention | None:
        """The cell of the row that most suggests a summary."""
        found = [
            Mention(cell.strip(), statistic, self._looks(cells, place), self.has_key(cells))
            for place, cell in enumerate(cells)
            if isinstance(cell, str) and (statistic := statistic_named(cell))
        ]
        return max(found, key=lambda mention: mention.looks.value, default=None)

    def _looks(self, cells: Sequence[Any], place: int) -> Looks:
        text = cells[place].strip()
        if not is_label(text):
            common = self._categories.get(place, Counter())[text] > 1
            return Looks.SUMMARY if not common and self.is_bare(cells) else Looks.CLAIM
        signs = self.has_key(cells) + (place in self._categories and not self._is_odd(cells))
        return (Looks.SUMMARY, Looks.EITHER, Looks.CLAIM)[signs]

    def _is_odd(self, cells: Sequence[Any]) -> bool:
        return any(is_blank(cell_at(cells, place)) for place in self._usual) or not all(
            _has_number(cell_at(cells, place)) for place in self.numbered
        )


def _has_number(cell: Any) -> bool:
    """Whether the cell holds a digit, and is no label such as "2019 Total"."""
    return _DIGIT.search(str(cell)) is not None and not mentions(str(cell))
