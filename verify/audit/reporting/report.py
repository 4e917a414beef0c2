"""All that an audit found."""

from collections import Counter
from dataclasses import asdict, dataclass
from typing import Any

from symloss.verify.audit.judging.findings import SymbolNote
from symloss.verify.claim import VERDICTS, Claim

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Display:
    """A displayed environment, with the ids of the claims that came of it."""

    number: int
    lines: tuple[int, int]
    label: str
    file: str
    claims: tuple[str, ...]


@dataclass(frozen=True)
class Report:
    source: str
    model: str
    claims: tuple[Claim, ...]
    displays: tuple[Display, ...] = ()
    symbols: tuple[SymbolNote, ...] = ()

    def __repr__(self) -> str:
        return f"<Report of {len(self.claims)} claims. {self.conclusion}>"

    @property
    def refuted(self) -> list[Claim]:
        return [claim for claim in self.claims if claim.verdict == "refuted"]

    @property
    def new_refutations(self) -> list[Claim]:
        """Those that the notation file does not acknowledge."""
        return [claim for claim in self.refuted if not claim.acknowledged]

    def counts(self, kind: str | None = None) -> dict[str, int]:
        """The claims of each verdict, among formulas, numbers or all."""
        found = Counter(claim.verdict for claim in self.claims if kind in (None, claim.kind))
        return {verdict: found[verdict] for verdict in VERDICTS}

    @property
    def last_place_misses(self) -> int:
        return sum(bool(claim.evidence.get("rounding")) for claim in self.claims)

    @property
    def conclusion(self) -> str:
        counts, new = self.counts(), len(self.new_refutations)
        parts = [f"{counts['refuted']} refuted: {new} new, {counts['refuted'] - new} acknowledged."]
        if unjudged := counts["undecided"] + counts["unreadable"]:
            parts.append(f"{unjudged} undecided or unreadable, and so not checked.")
        if self.last_place_misses:
            parts.append(f"{self.last_place_misses} off by one unit in the last printed place.")
        return " ".join([*parts, f"Displayed environments read: {len(self.displays)}."])

    def to_dict(self) -> dict[str, Any]:
        summary = self.counts() | {
            "new": len(self.new_refutations),
            "rounding": self.last_place_misses,
        }
        return {
            "format_version": FORMAT_VERSION,
            "source": self.source,
            "model": self.model,
            "summary": summary,
            "claims": [claim.to_dict() for claim in self.claims],
            "displays": [asdict(display) for display in self.displays],
            "symbols": [asdict(note) for note in self.symbols],
        }

    def to_html(self) -> str:
        """One page that needs no network and no script."""
        from symloss.verify.audit.reporting.html import html_page

        return html_page(self)
