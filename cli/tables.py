"""symloss tables: the paper's two efficiency tables, computed and printed side by side."""

from types import ModuleType
from typing import TYPE_CHECKING, Any

import click

from symloss.cli.output import console, print_json

if TYPE_CHECKING:
    from rich.table import Table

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
        print_json({"passed": agrees, "tables": [_document(findings) for findings in tables]})
    else:
        agrees = print_tables(lognormal)
    if not agrees:
        raise SystemExit(1)


def print_tables(module: ModuleType) -> bool:
    """Print both tables from `module`. True if the cells that the paper has right agree."""
    from symloss.verify.paper.efficiency import (
        efficiency_tables,
        is_known_erratum,
        reproduces_the_paper,
    )
    from symloss.verify.tables.naming import shown

    out = console()
    tables = efficiency_tables(module)
    for findings in tables:
        table = findings[0].table
        given = shown(table.given)
        out.print(f"\nEfficiency against the MLE, {given['payment']} ({table.label})", style="bold")
        out.print(
            f"LN({given['w0']}, {given['theta']}, {given['sigma']}), d = {given['d']}. "
            "In each cell: computed, then printed; * marks a disagreement.\n"
        )
        for limit in dict.fromkeys(finding.cell.column["limit"] for finding in findings):
            out.print(_panel([f for f in findings if f.cell.column["limit"] == limit]), "")
        wrong = [finding for finding in findings if finding.verdict != "confirmed"]
        errata = sum(map(is_known_erratum, wrong))
        out.print(f"{len(findings) - len(wrong)} of {len(findings)} cells agree with the print.")
        if errata:
            out.print(
                f"{errata} cells of the MWM half differ: the paper has that half wrong "
                "(see `symloss verify`).",
                style="yellow",
            )
        if len(wrong) > errata:
            out.print(f"FAILED: {len(wrong) - errata} cells differ that should not.", style="red")
    return reproduces_the_paper(tables)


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


def _document(findings: list["Finding"]) -> dict[str, Any]:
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
