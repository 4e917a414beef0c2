"""Tell summary rows from claims by the cells beside the amount.

The first rows of a table show what a claim has: say an identifier, a date and a kind of loss. A
row of totals usually lacks these, or has a word such as "Total" in their place. This is evidence
for summaries.py, which combines it with arithmetic.
"""

import re
from collections import Counter
from collections.abc import Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

from symloss.numeric.data.amounts import is_amount, is_blank, is_empty
from symloss.numeric.data.labels import is_label, mentions, statistic_named
from symloss.numeric.data.table import Header, cell_at

_DIGIT = re.compile(r"\d")
# A column identifies claims if this share of its cells are distinct. Dates repeat now and then.
_DISTINCT_SHARE = 0.8


class Appearance(Enum):
    """What a row seems to be, in rising order of suspicion."""

    CLAIM = auto()
    UNCLEAR = auto()
    SUMMARY = auto()


class Mention(NamedTuple):
    """A cell that names a statistic, and what its row looks like."""

    text: str
    statistic: str
    appearance: Appearance
    has_key: bool  # whether the row has an identifier or a date, as a claim does


class Layout:
    """What the columns beside the amounts hold, as the first rows show. Each list holds places."""

    def __init__(self, header: Header) -> None:
        self._usual: list[int] = []  # mostly filled
        self.numbered: list[int] = []  # usual, and mostly with a digit
        self._keys: list[int] = []  # numbered, and different for each claim: identifiers and dates
        self._categories: dict[int, Counter[str]] = {}  # usual, with texts that repeat
        claim_rows = [
            cells
            for _, cells in header.sample
            if is_amount(cell_at(cells, header.places[0]))
            and not any(isinstance(cell, str) and is_label(cell) for cell in cells)
        ]
        named = [place for place, name in enumerate(header.names) if name]
        for place in named:
            cells = [cell for row in claim_rows if not is_blank(cell := cell_at(row, place))]
            if place != header.places[0] and 2 * len(cells) > len(claim_rows):
                self._usual.append(place)
                if place not in header.places:
                    self._classify(place, cells, is_first=place == named[0])
        self.expected = self._keys or self._usual  # what every claim should have

    def _classify(self, place: int, cells: list[Any], is_first: bool) -> None:
        """Note whether a usual column with these `cells` holds numbers, keys or categories."""
        counts = Counter(str(cell).strip() for cell in cells)
        if 2 * sum(map(_has_number, cells)) > len(cells):
            self.numbered.append(place)
            # A summary has numbers too, under any column that it sums up.
            may_be_summed = not is_first and is_amount(cells[0])
            if len(counts) > _DISTINCT_SHARE * len(cells) and not may_be_summed:
                self._keys.append(place)
        elif len(counts) < len(cells):
            self._categories[place] = counts

    def is_sparse(self, cells: Sequence[Any]) -> bool:
        """Whether the row lacks a cell that every claim should have."""
        return any(is_empty(cell_at(cells, place)) for place in self.expected)

    def has_key(self, cells: Sequence[Any]) -> bool:
        """Whether the row has an identifier or a date."""
        return any(_has_number(cell_at(cells, place)) for place in self._keys)

    def is_bare(self, cells: Sequence[Any]) -> bool:
        """Whether the row lacks what claims have, and holds only numbers and at most a caption."""
        texts = sum(not is_blank(cell) and not is_amount(cell) for cell in cells)
        return texts <= 1 and self._lacks_usual_cells(cells) and not self.has_key(cells)

    def mention(self, cells: Sequence[Any]) -> Mention | None:
        """The cell of the row that most suggests a summary."""
        found = [
            Mention(cell.strip(), statistic, self._appearance(cells, place), self.has_key(cells))
            for place, cell in enumerate(cells)
            if isinstance(cell, str) and (statistic := statistic_named(cell))
        ]
        return max(found, key=lambda mention: mention.appearance.value, default=None)

    def _appearance(self, cells: Sequence[Any], place: int) -> Appearance:
        """What the row seems to be, given that its cell at `place` mentions a statistic."""
        text = cells[place].strip()
        if not is_label(text):
            is_category = self._categories.get(place, Counter())[text] > 1
            if not is_category and self.is_bare(cells):
                return Appearance.SUMMARY
            return Appearance.CLAIM
        # Even "Total" may be a kind of claim, in a row that is otherwise like the others.
        has_key = self.has_key(cells)
        may_be_category = place in self._categories and not self._lacks_usual_cells(cells)
        if has_key and may_be_category:
            return Appearance.CLAIM
        return Appearance.UNCLEAR if has_key or may_be_category else Appearance.SUMMARY

    def _lacks_usual_cells(self, cells: Sequence[Any]) -> bool:
        """Whether a cell that claims have is blank, or lacks the number that theirs hold."""
        return any(is_blank(cell_at(cells, place)) for place in self._usual) or not all(
            _has_number(cell_at(cells, place)) for place in self.numbered
        )


def _has_number(cell: Any) -> bool:
    """Whether the cell holds a digit, and is no label such as "2019 Total"."""
    return _DIGIT.search(str(cell)) is not None and not mentions(str(cell))
