"""Print a report in a terminal.

The order is the headline, each refutation in full, short lists of what the verdicts rest on or
lack, and a table of counts. With `everything`, passes are printed too, and no list is cut short.
"""

import textwrap
from collections.abc import Sequence
from itertools import groupby

from rich.console import Console
from rich.table import Table
from rich.text import Text

from symloss.verify.audit.reporting.report import UNCHECKED, Report
from symloss.verify.claim import VERDICTS, Claim, place

STYLES = {"proved": "green", "confirmed": "green", "refuted": "bold red", "definition": "dim"}
SHOWN_OF_A_LIST = 5
FIELD_WIDTH = 14


def print_report(console: Console, report: Report, *, everything: bool = False) -> None:
    """Print every refutation and the start of each list or, with `everything`, all of it."""
    _print(console, report.source, style="bold")
    _print(console, report.headline, style="bold")
    _print(console, report.reading)
    errors = report.internal_errors
    shown = [
        claim
        for claim in report.claims
        if claim.kind == "formula" and (everything or claim.verdict == "refuted" or claim in errors)
    ]
    _print_claims(console, shown)
    _print_tables(console, report, everything)
    for title, entries in _lists(report, everything).items():
        if entries:
            _print_list(console, title, entries, everything)
    _print_counts(console, report)
    _print(console, report.conclusion, style="bold")


def _print_list(console: Console, title: str, entries: list[str], everything: bool) -> None:
    console.print(Text(f"\n{title}", "bold"))
    for entry in entries if everything else entries[:SHOWN_OF_A_LIST]:
        _print(console, entry, "  ", 4, most_lines=None if everything else 2)
    if not everything and len(entries) > SHOWN_OF_A_LIST:
        console.print(_more(len(entries) - SHOWN_OF_A_LIST, "more"))


def _print_counts(console: Console, report: Report) -> None:
    counts = Table("", *VERDICTS, box=None, pad_edge=False)
    for column in counts.columns[1:]:
        column.justify = "right"
    for kind in ("formula", "number"):
        counts.add_row(f"{kind}s", *map(str, report.counts(kind).values()))
    console.print("", counts, "", sep="\n")


def print_formula(console: Console, report: Report) -> None:
    """Print every claim of a single formula."""
    for line in (report.reading, *report.notes):
        _print(console, line)
    _print_claims(console, report.claims)


def _print_claims(console: Console, claims: Sequence[Claim]) -> None:
    for claim in claims:
        console.print()
        _print(console, f"{_place(claim)}  {claim.id}", _verdict(claim) + "  ", 2)
        fields = {
            "read as": claim.understood,
            "printed": "" if claim.understood else claim.printed,
            "finding": claim.detail,
            "assumed": "; ".join(claim.assumed),
            "needs": ", ".join(claim.needs),
            "right": claim.right,
            "fingerprint": _new_fingerprint(claim),
        }
        for name, text in fields.items():
            if text:
                _print(console, text, Text(f"  {name}".ljust(FIELD_WIDTH), "dim"), FIELD_WIDTH)


def _lists(report: Report, everything: bool) -> dict[str, list[str]]:
    """The entries of each of the report's lists, by its title."""
    unchecked = [claim for claim in report.claims if claim.verdict in UNCHECKED and not everything]
    reasons: dict[str, list[Claim]] = {}
    for claim in _displays_first(unchecked):
        reason = claim.detail.removeprefix(f"Line {claim.lines[0]}: ")
        reasons.setdefault(reason, []).append(claim)
    return {
        "Not checked": _with_places(reasons),
        "Meanings that would unlock the most claims": [
            f"{need.symbol}: {need.effect}" for need in report.needs
        ],
        "Taken on trust": [
            f"{_place(claim)}: {claim.understood or claim.printed}"
            for claim in _displays_first(report.trusted)
        ],
        "Assumed by passes": _with_places(report.assumptions),
        "Symbols": [f"{note.place}: {note.symbol} {note.detail}" for note in report.symbols],
        "Notes": list(report.notes),
    }


def _with_places(texts: dict[str, list[Claim]]) -> list[str]:
    """Each text after the place of its first claim: "line 4 and 2 more: ..."."""
    lines = []
    for text, (first, *others) in texts.items():
        more = f" and {len(others)} more" if others else ""
        lines.append(f"{_place(first)}{more}: {text}")
    return lines


def _displays_first(claims: Sequence[Claim]) -> list[Claim]:
    return sorted(claims, key=lambda claim: (not claim.equality, claim.display is None))


def _print_tables(console: Console, report: Report, everything: bool) -> None:
    shown = (
        claim
        for claim in report.claims
        if claim.kind == "number" and (everything or claim.verdict == "refuted")
    )
    for label, claims in groupby(shown, key=lambda claim: claim.label):
        console.print()
        _print(console, label, style="bold")
        cells = list(claims)
        # One known fault may fill a table.
        left_out = [] if everything else [claim.id for claim in cells if claim.acknowledged]
        del left_out[:SHOWN_OF_A_LIST]
        for claim in (claim for claim in cells if claim.id not in left_out):
            cell = claim.id.removeprefix(claim.label).removeprefix("/")
            fields = [_place(claim), cell, claim.detail, _new_fingerprint(claim)]
            lead = Text.assemble("  ", _verdict(claim), "  ")
            _print(console, "  ".join(filter(None, fields)), lead, 4)
        if left_out:
            console.print(_more(len(left_out), "more refuted (known)"))


def _print(
    console: Console,
    text: str,
    lead: Text | str = "",
    indent: int = 0,
    *,
    style: str = "",
    most_lines: int | None = None,
) -> None:
    """Print wrapped `text` after `lead`, with later lines indented.

    Lines break only at spaces, so that LaTeX copied from them is still the same formula.
    """
    wrapped = textwrap.fill(
        text,
        max(console.width, 40),
        initial_indent=" " * len(lead),
        subsequent_indent=" " * indent,
        break_long_words=False,
        break_on_hyphens=False,
        max_lines=most_lines,
        placeholder=" ...",
    )
    console.print(Text.assemble(lead, (wrapped[len(lead) :], style)), soft_wrap=True)


def _more(count: int, what: str) -> Text:
    return Text(f"  and {count} {what}; --all lists them", "dim")


def _place(claim: Claim) -> str:
    return place(claim.file, claim.lines)


def _new_fingerprint(claim: Claim) -> str:
    return claim.fingerprint if claim.verdict == "refuted" and not claim.acknowledged else ""


def _verdict(claim: Claim) -> Text:
    if claim.acknowledged:
        return Text.assemble((f"{claim.verdict} (known)", "red"))
    return Text.assemble((claim.verdict, STYLES.get(claim.verdict, "yellow")))
