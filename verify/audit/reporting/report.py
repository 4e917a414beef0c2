"""`Report`: all the claims of an audit, with their counts and summaries.

The terminal, the HTML page and the JSON all take their figures and headlines from here.
"""

from collections import Counter
from dataclasses import asdict, dataclass
from typing import Any

from symloss.verify.audit.judging.findings import CHECKED, PASSES, SymbolNote
from symloss.verify.claim import INTERNAL_ERROR, VERDICTS, Claim

FORMAT_VERSION = 1
UNCHECKED = ("undecided", "unreadable")


@dataclass(frozen=True)
class Display:
    """A displayed environment, with the ids of the claims that came of it."""

    number: int
    lines: tuple[int, int]
    label: str
    file: str
    claims: tuple[str, ...]


@dataclass(frozen=True)
class Need:
    """A symbol with no meaning. So many `claims` lack it, of which so many lack it `alone`."""

    symbol: str
    claims: int
    alone: int

    @property
    def effect(self) -> str:
        text = f"{self.claims} claims" if self.claims > 1 else f"{self.claims} claim"
        return text if self.alone == self.claims else f"{text}, {self.alone} with no other need"


@dataclass(frozen=True)
class Report:
    """What an audit found. `audit_paper` returns one.

    Attributes
    ----------
    source : str
        The name of the manuscript.
    model : str
        The name of the model that gave symbols their meaning. It is empty if none was used.
    claims : tuple of Claim
        The formulas in the order of the text, and then the numbers of the tables.
    displays : tuple
        Each displayed environment, with the ids of its claims.
    symbols : tuple
        Remarks on symbols that are never defined, or defined twice.
    notation : str
        "bundled", "none" or the name of the notation file.
    notes : tuple of str
        What was not read or not used, such as a missing input.
    refuted, new_refutations, checked, trusted, internal_errors : list of Claim
        Selections of `claims`.
    coverage : dict
        How many equalities there are, and how many of them were checked.

    Examples
    --------
    >>> from symloss.verify import audit_paper
    >>> report = audit_paper("examples/lomax.tex")
    >>> report.counts()["refuted"], report.coverage["unchecked"]
    (1, 0)
    """

    source: str
    model: str
    claims: tuple[Claim, ...]
    displays: tuple[Display, ...] = ()
    symbols: tuple[SymbolNote, ...] = ()
    notation: str = "none"
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Report of {len(self.claims)} claims. {self.conclusion}>"

    @property
    def refuted(self) -> list[Claim]:
        return [claim for claim in self.claims if claim.verdict == "refuted"]

    @property
    def new_refutations(self) -> list[Claim]:
        """The refuted claims that the notation file does not acknowledge."""
        return [claim for claim in self.refuted if not claim.acknowledged]

    @property
    def internal_errors(self) -> list[Claim]:
        """The claims at which symloss itself failed. Each is a bug, and no fault of the text."""
        return [claim for claim in self.claims if INTERNAL_ERROR in claim.evidence]

    @property
    def checked(self) -> list[Claim]:
        """The formulas and numbers that passed or were refuted."""
        return [claim for claim in self.claims if claim.verdict in CHECKED]

    @property
    def trusted(self) -> list[Claim]:
        """The definitions that were adopted unchecked, and give other claims their meaning."""
        return [claim for claim in self.claims if claim.trusted and claim.verdict == "definition"]

    @property
    def needs(self) -> list[Need]:
        """The missing meanings, the most useful first.

        A claim that lacks n meanings adds 1/n to the usefulness of each.
        """
        lacking = [claim.needs for claim in self.claims if claim.verdict in UNCHECKED]
        shares: dict[str, list[float]] = {}
        for symbols in lacking:
            for symbol in symbols:
                shares.setdefault(symbol, []).append(1 / len(symbols))
        ranked = sorted(shares.items(), key=lambda item: -sum(item[1]))
        return [Need(symbol, len(parts), parts.count(1)) for symbol, parts in ranked]

    @property
    def assumptions(self) -> dict[str, list[Claim]]:
        """Each domain or reading that a pass rests on, with those passes; the commonest first."""
        found: dict[str, list[Claim]] = {}
        for claim in self.claims:
            for assumption in claim.assumed if claim.verdict in PASSES else ():
                found.setdefault(assumption, []).append(claim)
        return dict(sorted(found.items(), key=lambda item: -len(item[1])))

    def counts(self, kind: str | None = None) -> dict[str, int]:
        """The number of claims of each verdict. `kind` may be "formula" or "number"."""
        found = Counter(claim.verdict for claim in self.claims if kind in (None, claim.kind))
        return {verdict: found[verdict] for verdict in VERDICTS}

    @property
    def coverage(self) -> dict[str, int]:
        """The number of equalities, and four counts that add up to it."""
        equalities = [
            claim
            for claim in self.claims
            if claim.kind == "formula" and (claim.equality or claim.verdict in CHECKED)
        ]
        definitions = [claim.trusted for claim in equalities if claim.verdict == "definition"]
        return {
            "equalities": len(equalities),
            "checked": sum(claim.verdict in CHECKED for claim in equalities),
            "trusted": definitions.count(True),
            "no_claim": definitions.count(False),
            "unchecked": sum(claim.verdict in UNCHECKED for claim in equalities),
        }

    @property
    def headline(self) -> str:
        """The opening line: how many equalities were checked, and how many were not."""
        found, refuted = self.coverage, self.counts("formula")["refuted"]
        total, checked = found["equalities"], found["checked"]
        text = f"Checked {checked} of {total} {'equality' if total == 1 else 'equalities'}"
        text += f": {checked - refuted} passed, {refuted} refuted." if checked else "."
        rest = {
            "taken on trust": found["trusted"],
            "claiming no identity": found["no_claim"],
            "undecided or unreadable": found["unchecked"],
        }
        if others := ", ".join(f"{count} {what}" for what, count in rest.items() if count):
            text += f" Not checked: {others}."
        return text

    @property
    def reading(self) -> str:
        """A sentence that says where the meanings of the symbols came from."""
        if self.notation == "none":
            return "Notation: none. Every meaning comes from the text itself."
        name = "the bundled paper's" if self.notation == "bundled" else self.notation
        if not self.model:
            return f"Notation: {name}, which gives no symbol a meaning."
        return f"Notation: {name}, with the {self.model} model."

    @property
    def last_place_misses(self) -> int:
        """How many tabulated numbers are off by one unit in their last printed place."""
        return sum(bool(claim.evidence.get("rounding")) for claim in self.claims)

    @property
    def conclusion(self) -> str:
        """The closing line: how many claims were refuted, and how many left open."""
        counts, new = self.counts(), len(self.new_refutations)
        parts = [f"{counts['refuted']} refuted: {new} new, {counts['refuted'] - new} acknowledged."]
        if unjudged := counts["undecided"] + counts["unreadable"]:
            parts.append(f"{unjudged} undecided or unreadable, and so not checked.")
        if self.last_place_misses:
            parts.append(f"{self.last_place_misses} off by one unit in the last printed place.")
        if self.internal_errors:
            parts.append(f"Internal errors of symloss: {len(self.internal_errors)}.")
        return " ".join([*parts, f"Displayed environments read: {len(self.displays)}."])

    def to_dict(self) -> dict[str, Any]:
        """The report as JSON values, as `symloss verify --json` prints it."""
        summary = self.counts() | {
            "new": len(self.new_refutations),
            "rounding": self.last_place_misses,
        }
        return {
            "format_version": FORMAT_VERSION,
            "source": self.source,
            "coverage": self.coverage,
            "notation": self.notation,
            "model": self.model,
            "summary": summary,
            "notes": list(self.notes),
            "trusted": [claim.id for claim in self.trusted],
            "needs": [asdict(need) for need in self.needs],
            "claims": [claim.to_dict() for claim in self.claims],
            "displays": [asdict(display) for display in self.displays],
            "symbols": [asdict(note) for note in self.symbols],
        }

    def to_html(self) -> str:
        """The report as one HTML page that needs no network and no script."""
        from symloss.verify.audit.reporting.html import html_page

        return html_page(self)
