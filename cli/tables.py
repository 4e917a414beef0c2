"""symloss tables: the paper's two efficiency tables, computed and compared with the printed ones.

A table gives the efficiency of the robust estimators (MWM and MTM) against maximum likelihood. Its
rows are the method and the lower proportion a. Its columns are the upper proportion b, in one panel
for each policy limit u. A `Finding` is one cell, with its computed and its printed value.
"""

from types import ModuleType
from typing import TYPE_CHECKING, Any

import click

from symloss.cli.output import console, print_json

if TYPE_CHECKING:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    from symloss.verify.tables.findings import Finding


@click.command("tables")
@click.option("--json", "as_json", is_flag=True, help="Print JSON, with all digits.")
def command(as_json: bool) -> None:
    """Compute the paper's two efficiency tables, beside the print.

    The MWM half of the per-loss table is wrong in the paper, and is marked. A disagreement
    anywhere else gives exit status 1.
    """
    from symloss.numeric import lognormal
    from symloss.verify.paper.efficiency import efficiency_tables, reproduces_the_paper

    if as_json:
        tables = efficiency_tables(lognormal)
        agrees = reproduces_the_paper(tables)
        print_json({"passed": agrees, "tables": [_as_json(findings) for findings in tables]})
    else:
        agrees = print_tables(lognormal, beside=True)
    if not agrees:
        raise SystemExit(1)


def print_tables(module: ModuleType, *, beside: bool = False) -> bool:
    """Print both tables from `module`. True if the cells that the paper has right agree.

    With `beside`, each printed value stands beside the computed one, in three times the lines.
    """
    from symloss.verify.paper.efficiency import efficiency_tables, reproduces_the_paper
    from symloss.verify.tables.naming import shown

    out = console()
    tables = efficiency_tables(module)
    for findings in tables:
        table = findings[0].table
        given = shown(table.given)
        out.print(f"\nEfficiency against the MLE, {given['payment']} ({table.label})", style="bold")
        law = f"LN({given['w0']}, {given['theta']}, {given['sigma']}), d = {given['d']}."
        if beside:
            out.print(f"{law} Each cell: computed, then printed; * marks a disagreement.\n")
            for panel in _by_limit(findings):
                out.print(_panel(panel), "")
        else:
            out.print(f"{law} A row for each method and a; * marks a disagreement.")
            out.print(*_overview(findings), sep="\n")
        _print_tally(out, findings, with_example=not beside)
    return reproduces_the_paper(tables)


def _print_tally(out: "Console", findings: list["Finding"], *, with_example: bool) -> None:
    """Say how many cells agree, how many are the paper's known errors, and how many are ours."""
    from symloss.verify.paper.efficiency import is_known_erratum

    wrong = [finding for finding in findings if finding.verdict != "confirmed"]
    errata = sum(map(is_known_erratum, wrong))
    out.print(f"{len(findings) - len(wrong)} of {len(findings)} cells agree with the print.")
    if errata:
        out.print(
            f"{errata} cells of the MWM half are wrong in the paper (see `symloss verify`).",
            style="yellow",
        )
    if wrong and with_example:
        out.print(_worst_cell(_by_limit(wrong)[0]), "All: `symloss tables`.")
    if len(wrong) > errata:
        out.print(f"FAILED: {len(wrong) - errata} cells differ that should not.", style="red")


def _by_limit(findings: list["Finding"]) -> list[list["Finding"]]:
    """The cells of each panel."""
    panels: dict[Any, list[Finding]] = {}
    for finding in findings:
        panels.setdefault(finding.cell.column["limit"], []).append(finding)
    return list(panels.values())


def _overview(findings: list["Finding"]) -> list["Text"]:
    """A whole table in the paper's layout. Its twelve columns just fill 80."""
    from rich.text import Text

    from symloss.verify.tables.naming import shown

    limits, shares = Text(" " * 8), Text("    b = ")
    rows: dict[str, Text] = {}
    for panel in _by_limit(findings):
        columns = dict.fromkeys(finding.cell.column["b"] for finding in panel)
        limits.append(f"u = {shown(panel[0].cell.column)['u']}".ljust(6 * len(columns)))
        shares.append("".join(f"{b:<6}" for b in columns))
        for finding in panel:
            row = finding.cell.row
            name = f"{row['method'].upper()} " + f"{float(row['a']):.2f} ".removeprefix("0")
            mark, style = (" ", "") if finding.verdict == "confirmed" else ("*", "red")
            rows.setdefault(name, Text(name)).append(f"{finding.computed:.3f}{mark}", style)
    return [limits, shares, *rows.values()]


def _worst_cell(wrong: list["Finding"]) -> str:
    from symloss.verify.tables.naming import shown

    worst = max(wrong, key=lambda found: abs((found.computed or 0) - float(found.cell.printed)))
    return (
        f"Worst at u = {shown(worst.cell.column)['u']} (computed, printed): "
        f"{worst.computed:.4f} {worst.cell.printed}*."
    )


def _panel(findings: list["Finding"]) -> "Table":
    """The cells at one limit, which fit in 80 columns."""
    from rich import box
    from rich.table import Table
    from rich.text import Text

    from symloss.verify.tables.naming import shown

    panel = Table(box=box.MINIMAL, padding=0, show_edge=False)
    panel.add_column(f"u = {shown(findings[0].cell.column)['u']}", no_wrap=True)
    for b in dict.fromkeys(finding.cell.column["b"] for finding in findings):
        panel.add_column(f"b = {b}", justify="center", no_wrap=True)
    rows: dict[str, list[Text]] = {}
    for finding in findings:
        cell = finding.cell
        mark, style = (" ", "dim") if finding.verdict == "confirmed" else ("*", "bold red")
        text = Text.assemble(f"{finding.computed:.4f} ", (cell.printed + mark, style))
        name = f"{cell.row['method'].upper()} a={float(cell.row['a']):.2f}"
        rows.setdefault(name, []).append(text)
    for name, cells in rows.items():
        panel.add_row(name, *cells)
    return panel


def _as_json(findings: list["Finding"]) -> dict[str, Any]:
    """One table for the JSON output."""
    from symloss.verify.paper.efficiency import is_known_erratum
    from symloss.verify.tables.setting import Setting

    table = findings[0].table
    cells = [
        {
            **Setting(finding.cell.row | finding.cell.column),
            "computed": finding.computed,
            "printed": float(finding.cell.printed),
            "agrees": finding.verdict == "confirmed",
            "known_erratum": finding.verdict != "confirmed" and is_known_erratum(finding),
        }
        for finding in findings
    ]
    return {"label": table.label, **Setting(table.given), "cells": cells}
