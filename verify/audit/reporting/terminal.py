"""An audit as it is printed in a terminal."""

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
    """Every refutation and the start of each list, or else all of it."""
    _print(console, report.source, style="bold")
    _print(console, report.headline, style="bold")
    _print(console, report.reading)
    formulas = [claim for claim in report.claims if claim.kind == "formula"]
    _print_claims(console, [one for one in formulas if everything or one.verdict == "refuted"])
    _print_tables(console, report, everything)
    for title, entries in _lists(report, everything).items():
        if entries:
            console.print(Text(f"\n{title}", "bold"))
        for entry in entries if everything else entries[:SHOWN_OF_A_LIST]:
            _print(console, entry, "  ", 4, most_lines=None if everything else 2)
        if not everything and len(entries) > SHOWN_OF_A_LIST:
            console.print(_more(len(entries) - SHOWN_OF_A_LIST, "more"))
    counts = Table("", *VERDICTS, box=None, pad_edge=False)
    for column in counts.columns[1:]:
        column.justify = "right"
    for kind in ("formula", "number"):
        counts.add_row(f"{kind}s", *map(str, report.counts(kind).values()))
    console.print("", counts, "", sep="\n")
    _print(console, report.conclusion, style="bold")


def print_formula(console: Console, report: Report) -> None:
    for line in (report.reading, *report.notes):
        _print(console, line)
    _print_claims(console, report.claims)


def _print_claims(console: Console, claims: Sequence[Claim]) -> None:
    for claim in claims:
        console.print()
        _print(console, f"{_place(claim)}  {claim.id}", _verdict(claim) + "  ", 2)
        said = {
            "read as": claim.understood,
            "printed": "" if claim.understood else claim.printed,
            "finding": claim.detail,
            "assumed": "; ".join(claim.assumed),
            "needs": ", ".join(claim.needs),
            "right": claim.right,
            "fingerprint": _new_fingerprint(claim),
        }
        for name, text in said.items():
            if text:
                _print(console, text, Text(f"  {name}".ljust(FIELD_WIDTH), "dim"), FIELD_WIDTH)


def _lists(report: Report, everything: bool) -> dict[str, list[str]]:
    unchecked = [one for one in report.claims if one.verdict in UNCHECKED and not everything]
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
    return [
        f"{_place(first)}{f' and {len(others)} more' * bool(others)}: {text}"
        for text, (first, *others) in texts.items()
    ]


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
        own = list(claims)
        # One known fault may fill a table.
        left_out = [] if everything else [one.id for one in own if one.acknowledged]
        del left_out[:SHOWN_OF_A_LIST]
        for claim in (one for one in own if one.id not in left_out):
            cell = claim.id.removeprefix(claim.label).removeprefix("/")
            said = [_place(claim), cell, claim.detail, _new_fingerprint(claim)]
            lead = Text.assemble("  ", _verdict(claim), "  ")
            _print(console, "  ".join(filter(None, said)), lead, 4)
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
    """Lines break only at spaces, so that LaTeX copied from them is still the same formula."""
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
    known = " (known)" * claim.acknowledged
    return Text.assemble(
        (claim.verdict + known, "red" if known else STYLES.get(claim.verdict, "yellow"))
    )
