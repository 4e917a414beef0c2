"""Decide which of the rows that were read as claims are totals or other summaries.

A total that is fitted as a claim ruins the fit, and a claim that is dropped as a total biases it.
A row that is plainly labelled never gets here. For the rest, this file combines three kinds of
evidence: a word such as "Total" (labels.py), cells unlike those of claims (layout.py), and an
amount that is a statistic of other rows (totals.py). A place is an index into the amounts.
"""

from collections import Counter, deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from symloss.numeric.data.labels import mentions
from symloss.numeric.data.layout import Appearance, Layout, Mention
from symloss.numeric.data.table import Header, quoted
from symloss.numeric.data.totals import FOOTER_ROWS, LastRow, find_footer, find_sums, is_sum


class Summaries:
    """Notes what stands out in the rows that are read as claims, and judges them at the end."""

    def __init__(self, header: Header) -> None:
        self.layout = Layout(header)
        self._sparse = bytearray()  # for each row, whether it lacks a cell that claims have
        self._mentions: dict[int, Mention] = {}
        self._last: deque[Sequence[Any]] = deque(maxlen=FOOTER_ROWS)

    def mention(self, cells: Sequence[Any]) -> Mention | None:
        """The cell of the row that most suggests a summary, if any names a statistic."""
        texts = "\n".join(cell.strip() for cell in cells if isinstance(cell, str))
        return self.layout.mention(cells) if mentions(texts) else None

    def add(self, cells: Sequence[Any], mention: Mention | None) -> None:
        """Note one row that was read as a claim."""
        if mention:
            self._mentions[len(self._sparse)] = mention
        self._sparse.append(self.layout.is_sparse(cells))
        self._last.append(cells)

    def extend(self, is_filled: np.ndarray, mentions: dict[int, Mention]) -> None:
        """Note a block of rows, from which cells are filled, and its mentions by row from 0."""
        for row, mention in mentions.items():
            self._mentions[len(self._sparse) + row] = mention
        self._sparse += (~is_filled[:, self.layout.expected].all(axis=1)).tobytes()
        self._last.clear()

    def judge(
        self, columns: list[np.ndarray], after_total: np.ndarray, after_blank: np.ndarray
    ) -> tuple[dict[int, str], dict[str, list[int]]]:
        """The evidence for each summary by its place, and the suspect places by their description.

        `after_total` and `after_blank` are the places that follow a labelled summary, which has
        been left out already, and an empty row.
        """
        amounts, *others = (column.astype(float, copy=False) for column in columns)
        # In a file with empty rows all over, one more says nothing.
        if len(after_blank) > 2 + len(amounts) / 4:
            after_blank = after_blank[:0]
        after_gap = np.union1d(after_total, after_blank)
        found = {
            place: f"{amounts[place]:.15g} is the sum of other rows"
            for place in find_sums(amounts, self._standing_out(), after_gap)
        }
        found = self._subtotals_like_categories(amounts, found) | found
        after_sums = {place + 1 for place in found}
        found |= self._footer(amounts, found, {*after_gap.tolist(), *after_sums})
        for place in found.keys() - self._mentions.keys():
            if _is_group_bound(place, amounts, others):
                del found[place]
        return dict(sorted(found.items())), self._suspects(len(amounts), found, after_total)

    def _standing_out(self) -> np.ndarray:
        """Whether each row lacks a cell that claims have, or speaks of a sum and has no key."""
        stands_out = np.frombuffer(self._sparse, bool).copy()
        for place, mention in self._mentions.items():
            stands_out[place] |= mention.statistic == "sum" and not mention.has_key
        return stands_out

    def _suspects(
        self, count: int, found: dict[int, str], after_total: np.ndarray
    ) -> dict[str, list[int]]:
        """Which of the `count` rows are kept with a warning, by the words that describe them."""
        suspects: dict[str, list[int]] = {}
        for place, mention in self._mentions.items():
            if mention.appearance is Appearance.UNCLEAR and place not in found:
                suspects.setdefault(f"labelled {quoted(mention.text)}", []).append(place)
        after_summary = [*after_total.tolist(), *(place + 1 for place in found)]
        last_rows = self._last_rows(count)
        # Where a total is the first row, each stands above its claims.
        if max(after_summary, default=0) in last_rows and min(after_summary, default=0) > 1:
            keyless = [
                place
                for place in range(max(after_summary), count)
                if place not in found and not self.layout.has_key(last_rows[place])
            ]
            if keyless:
                suspects["below the last total"] = keyless
        return suspects

    def _last_rows(self, count: int) -> dict[int, Sequence[Any]]:
        """The cells of the last few of `count` rows, by their place."""
        return dict(enumerate(self._last, start=count - len(self._last)))

    def _subtotals_like_categories(
        self, amounts: np.ndarray, sums: dict[int, str]
    ) -> dict[int, str]:
        """The rows whose label could be a kind of claim, if arithmetic shows that it is not.

        It does so if two such rows are among the `sums`, or if together they equal all the rest.
        """
        unclear = [
            place
            for place, mention in self._mentions.items()
            if mention.appearance is Appearance.UNCLEAR
        ]
        if len(sums.keys() & unclear) < 2:
            unclear = [place for place in unclear if self._mentions[place].statistic == "sum"]
            total, terms = amounts[unclear].sum(), len(amounts) - len(unclear)
            if terms < 2 or not is_sum(total, amounts.sum() - total, terms):
                return {}
        return {place: label_evidence(self._mentions[place]) for place in unclear}

    def _footer(
        self, amounts: np.ndarray, found: dict[int, str], after_gap: set[int]
    ) -> dict[int, str]:
        """The evidence for each summary among the last rows, other than those already `found`."""
        uses = Counter(
            mention.text for place, mention in self._mentions.items() if place not in found
        )
        rows = {}
        for place, cells in self._last_rows(len(amounts)).items():
            if place in found:
                continue
            mention = self._mentions.get(place)
            if mention and uses[mention.text] > 1:  # a text that other rows have describes claims
                mention = None
            rows[place] = self._last_row(cells, mention, place in after_gap)
        remaining = np.delete(amounts, list(found)) if found else amounts
        evidence = find_footer(remaining, list(rows.values()))
        return dict(zip(reversed(rows), reversed(evidence), strict=False))

    def _last_row(self, cells: Sequence[Any], mention: Mention | None, after_gap: bool) -> LastRow:
        bare = self.layout.is_bare(cells)
        evidence = evidence_if_apart = None
        if bare:
            evidence_if_apart = "it stands under the table, and is unlike its rows"
        if mention and not mention.has_key:
            evidence_if_apart = label_evidence(mention)
        if mention and mention.appearance is Appearance.UNCLEAR:
            evidence = label_evidence(mention)
        return LastRow(
            statistic=mention.statistic if mention else None,
            evidence=evidence,
            evidence_if_apart=evidence_if_apart,
            bare=bare,
            featureless=not self.layout.numbered,
            after_gap=after_gap,
        )


def _is_group_bound(place: int, amounts: np.ndarray, other_columns: list[np.ndarray]) -> bool:
    """Whether the amount, and the one above it, is each where the group in the row before ends.

    The bounds of grouped claims, such as 0, 100, 200 and 300, add up without being totals.
    """
    if place <= 1:
        return False
    starts = amounts[place - 1 : place + 1]
    return starts[0] < starts[1] and any(
        (starts == ends[place - 2 : place]).all() for ends in other_columns
    )


def label_evidence(mention: Mention) -> str:
    return f"it is labelled {quoted(mention.text)}"
