"""An audit as it is printed in a terminal."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

from rich.console import Console
from rich.table import Table
from rich.text import Text

from symloss.verify.audit.reporting.report import Report
from symloss.verify.claim import VERDICTS, Claim, place

STYLES = {"proved": "green", "confirmed": "green", "refuted": "bold red", "definition": "dim"}
SHOWN_OF_A_TABLE = 5


def print_report(console: Console, report: Report, *, everything: bool = False) -> None:
    """What needs attention, or else every claim, and then the counts."""
    console.print(Text(f"{report.source} ({report.model})", "bold"))
    shown = [
        one
        for one in report.claims
        if everything or one.verdict not in ("proved", "confirmed", "definition")
    ]
    print_claims(console, [claim for claim in shown if claim.kind == "formula"])
    numbers = (claim for claim in shown if claim.kind == "number")
    for label, claims in groupby(numbers, key=lambda claim: claim.label):
        console.print(Text(f"\n{label}", "bold"))
        for line in _numbers(list(claims), everything):
            console.print(" ", line, soft_wrap=True)
    if report.symbols:
        console.print(Text("\nSymbols", "bold"))
    for note in report.symbols:
        console.print(Text(f"  {note.place}: {note.symbol} {note.detail}"))
    counts = Table("", *VERDICTS, box=None, pad_edge=False)
    for column in counts.columns[1:]:
        column.justify = "right"
    for kind in ("formula", "number"):
        counts.add_row(f"{kind}s", *map(str, report.counts(kind).values()))
    console.print("", counts, "", sep="\n")
    console.print(Text(report.conclusion, "bold"), soft_wrap=True)


def print_claims(console: Console, claims: Sequence[Claim]) -> None:
    for claim in claims:
        console.print(
            Text.assemble(
                "\n", _verdict(claim), Text(f"  {place(claim.file, claim.lines)}  {claim.id}")
            )
        )
        said = {"read as": claim.understood, "printed": "" if claim.understood else claim.printed}
        said |= {
            "finding": claim.detail,
            "right": claim.right,
            "fingerprint": _new_fingerprint(claim),
        }
        for name, text in said.items():
            if text:
                console.print(Text(f"  {name:<11}", "dim"), Text(text), soft_wrap=True)


def _numbers(claims: list[Claim], everything: bool) -> Iterator[Text]:
    """New refutations in full. Of the rest a few, since one fault may fill a table."""
    shown: Counter[str] = Counter()
    left_out: Counter[str] = Counter()
    details = set()
    for claim in claims:
        kind = _verdict(claim).plain
        is_news = shown[kind] < SHOWN_OF_A_TABLE and claim.detail not in details
        if everything or _new_fingerprint(claim) or is_news:
            shown[kind] += 1
            details.add(claim.detail)
            cell = claim.id.removeprefix(claim.label).removeprefix("/")
            said = [place(claim.file, claim.lines), cell, claim.detail, _new_fingerprint(claim)]
            yield Text.assemble(_verdict(claim), Text("  " + "  ".join(filter(None, said))))
        else:
            left_out[kind] += 1
    for kind, count in left_out.items():
        yield Text(f"and {count} more {kind}; --all lists them", "dim")


def _new_fingerprint(claim: Claim) -> str:
    return claim.fingerprint if claim.verdict == "refuted" and not claim.acknowledged else ""


def _verdict(claim: Claim) -> Text:
    known = " (known)" * claim.acknowledged
    return Text(claim.verdict + known, "red" if known else STYLES.get(claim.verdict, "yellow"))
