"""Weighing labels, layout and arithmetic to tell the rows that sum up a table from its claims."""

from collections import Counter, deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from symloss.numeric.data.labels import mentions
from symloss.numeric.data.layout import Layout, Looks, Mention
from symloss.numeric.data.table import Header, quoted
from symloss.numeric.data.totals import FOOTER_ROWS, LastRow, find_footer, find_sums, is_sum


class Summaries:
    """Notes what stands out in the rows that are read as claims, and judges them at the end."""

    def __init__(self, header: Header) -> None:
        self.layout = Layout(header)
        self._sparse = bytearray()
        self._mentions: dict[int, Mention] = {}
        self._last: deque[Sequence[Any]] = deque(maxlen=FOOTER_ROWS)

    def mention(self, cells: Sequence[Any]) -> Mention | None:
        texts = "\n".join(cell.strip() for cell in cells if isinstance(cell, str))
        return self.layout.mention(cells) if mentions(texts) else None

    def add(self, cells: Sequence[Any], mention: Mention | None) -> None:
        if mention:
            self._mentions[len(self._sparse)] = mention
        self._sparse.append(self.layout.is_sparse(cells))
        self._last.append(cells)

    def extend(self, solid: np.ndarray, found: dict[int, Mention]) -> None:
        self._mentions.update({len(self._sparse) + at: each for at, each in found.items()})
        self._sparse += (~solid[:, self.layout.expected].all(axis=1)).tobytes()
        self._last.clear()

    def judge(
        self, columns: list[np.ndarray], labelled: np.ndarray, blank: np.ndarray
    ) -> tuple[dict[int, str], dict[str, list[int]]]:
        """The evidence against each summary by its place, and the doubtful places by their kind.

        `labelled` and `blank` are the places that follow a known summary, and an empty row.
        """
        amounts, *others = (column.astype(float, copy=False) for column in columns)
        # In a file with empty rows all over, one more says nothing.
        gaps = np.union1d(labelled, blank if len(blank) <= 2 + len(amounts) / 4 else blank[:0])
        marked = np.frombuffer(self._sparse, bool).copy()
        for place, mention in self._mentions.items():
            marked[place] |= mention.statistic == "sum" and not mention.keyed
        found = {
            place: f"{amounts[place]:.15g} is the sum of other rows"
            for place in find_sums(amounts, marked, gaps)
        }
        found = self._false_categories(amounts, found) | found
        found |= self._footer(amounts, found, {*gaps.tolist(), *(place + 1 for place in found)})
        # The bounds of groups, such as 0, 100, 200 and 300, add up too. Each ends the row above.
        for place in found.keys() - self._mentions.keys():
            bounds = amounts[place - 1 : place + 1]
            ends_above = (column[place - 2 : place] for column in others)
            if (
                place > 1
                and bounds[0] < bounds[1]
                and any((bounds == end).all() for end in ends_above)
            ):
                del found[place]
        ends = [*labelled.tolist(), *(place + 1 for place in found)]

        doubts: dict[str, list[int]] = {}
        for place, mention in self._mentions.items():
            if mention.looks is Looks.EITHER and place not in found:
                doubts.setdefault(f"labelled {quoted(mention.text)}", []).append(place)
        last = self._last_rows(len(amounts))
        # Where a total is the first row, each stands above its claims.
        if max(ends, default=0) in last and min(ends, default=0) > 1:
            below = [at for at in range(max(ends), len(amounts)) if at not in found]
            if keyless := [at for at in below if not self.layout.has_key(last[at])]:
                doubts["below the last total"] = keyless
        return dict(sorted(found.items())), doubts

    def _last_rows(self, count: int) -> dict[int, Sequence[Any]]:
        return dict(enumerate(self._last, start=count - len(self._last)))

    def _false_categories(self, amounts: np.ndarray, sums: dict[int, str]) -> dict[int, str]:
        """The rows whose label passes for a category, where arithmetic shows that it is none."""
        either = [at for at, each in self._mentions.items() if each.looks is Looks.EITHER]
        if len(sums.keys() & either) < 2:
            # Wherever subtotals stand, together they come to the sum of the claims.
            either = [at for at in either if self._mentions[at].statistic == "sum"]
            total, terms = amounts[either].sum(), len(amounts) - len(either)
            if terms < 2 or not is_sum(total, amounts.sum() - total, terms):
                return {}
        return {place: label_evidence(self._mentions[place]) for place in either}

    def _footer(self, amounts: np.ndarray, found: dict[int, str], gaps: set[int]) -> dict[int, str]:
        last = {at: row for at, row in self._last_rows(len(amounts)).items() if at not in found}
        uses = Counter(each.text for at, each in self._mentions.items() if at not in found)
        rows = []
        for place, cells in last.items():
            mention = self._mentions.get(place)
            bare = self.layout.is_bare(cells)
            named = verdict = None
            apart = "it stands under the table, and is unlike its rows" if bare else None
            # A text that other rows have too describes claims.
            if mention and uses[mention.text] == 1:
                named = mention.statistic
                verdict = label_evidence(mention) if mention.looks is Looks.EITHER else None
                apart = apart if mention.keyed else label_evidence(mention)
            featureless = not self.layout.numbered
            rows.append(LastRow(named, verdict, apart, bare, featureless, place in gaps))
        evidence = find_footer(np.delete(amounts, list(found)) if found else amounts, rows)
        return dict(zip(reversed(last), reversed(evidence), strict=False))


def label_evidence(mention: Mention) -> str:
    return f"it is labelled {quoted(mention.text)}"
