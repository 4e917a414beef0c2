"""Every computed table and figure of the paper, written to a folder."""

import os
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from symloss import numeric
from symloss.verify.paper import DATA_SETS, bundled_tables
from symloss.verify.paper.reproduction import figures
from symloss.verify.paper.reproduction.folder import Folder
from symloss.verify.paper.reproduction.sheets import as_csv, as_latex, status
from symloss.verify.paper.reproduction.simulated import simulated_findings
from symloss.verify.tables import LossFile
from symloss.verify.tables.cell_verdicts import TableJudge
from symloss.verify.tables.findings import Finding
from symloss.verify.tables.naming import cell_name
from symloss.verify.tables.records import Table
from symloss.verify.tables.setting import Setting

if TYPE_CHECKING:
    import numpy as np
    from matplotlib.figure import Figure

REPORT = "report.txt"

# File name: the label in the paper, and a caption.
_TABLES = {
    "are-per-payment": ("table:PPY_MLE_TW_ARE", "Efficiency against the MLE, per payment."),
    "are-per-loss": ("table:PPZ_MLE_TW_ARE", "Efficiency against the MLE, per loss."),
    "simulation-per-payment": (
        "table:PPY_SimStudy_TW",
        "Simulation, per payment: mean ratios (above) and efficiency against the MLE (below).",
    ),
    "simulation-per-loss": (
        "table:PPZ_SimStudy_TW",
        "Simulation, per loss: mean ratios (above) and efficiency against the MLE (below).",
    ),
    "risk-measures": ("fig:PPY_Graphs_RNG_83_PiP_99", "Risk measures of the ground-up loss."),
    "data-summary": ("tab:Real_data", "The indemnity losses by range."),
    "composite-fits": ("table:CM_PPYZ", "Lognormal and composite fits of the indemnity losses."),
    "estimates-per-payment": ("table:estTablePymtY", "Fits of the indemnity losses, per payment."),
    "estimates-per-loss": ("table:estTablePymtZ", "Fits of the indemnity losses, per loss."),
}


@dataclass(frozen=True)
class Reproduction:
    """The findings on each table by its name, the figures' names, and those that need the data."""

    tables: dict[str, list[Finding]]
    figures: list[str]
    skipped: list[str]
    samples: int
    seed: int

    def to_dict(self) -> dict[str, Any]:
        tables = [
            {
                "name": name,
                "label": findings[0].table.label,
                "cells": len(findings),
                "disagreements": [
                    {
                        "cell": cell_name(finding.cell),
                        "status": status(finding),
                        "detail": finding.detail,
                    }
                    for finding in findings
                    if finding.verdict != "confirmed"
                ],
            }
            for name, findings in self.tables.items()
        ]
        return vars(self) | {"tables": tables}

    def __str__(self) -> str:
        lines = []
        for name, findings in self.tables.items():
            lines.append(f"{name} ({findings[0].table.label}): {tally(findings)}")
            lines += [
                f"  {cell_name(f.cell)}: {f.detail}" for f in findings if f.verdict != "confirmed"
            ]
        lines.append(f"Simulated with {self.samples:,} samples and seed {self.seed}.")
        lines.append(f"Figures: {', '.join(self.figures)}")
        if self.skipped:
            lines.append(
                f"Skipped without --data (the indemnity losses): {', '.join(self.skipped)}"
            )
        return "\n".join(lines)


def tally(findings: list[Finding]) -> str:
    counts = Counter(map(status, findings))
    phrases = {
        "disagrees": "off",
        "last digit": "off by one in the last digit",
        "undecided": "undecided",
    }
    rest = [f"{counts[name]} {phrase}" for name, phrase in phrases.items() if counts[name]]
    return ", ".join([f"{counts['agrees']} of {len(findings)} cells agree", *rest])


def reproduce(
    out: str | os.PathLike[str],
    data: str | os.PathLike[str] | None = None,
    *,
    samples: int = 10_000,
    seed: int = 0,
    workers: int | None = None,
    force: bool = False,
    progress: Callable[[int, int], object] | None = None,
) -> Reproduction:
    """Write the tables and figures into `out`. `data` is the file of the indemnity losses.

    Files that an earlier run wrote are replaced if they are unchanged, others only with `force`.
    """
    losses = None if data is None else numeric.load_indemnity(data)
    printed = {table.label: table for table in bundled_tables()}
    tables = {name: printed[label] for name, (label, _) in _TABLES.items()}
    drawings = _drawings(printed, losses)
    skipped = []
    if losses is None:
        wanting = [name for name, table in tables.items() if "data" in table.given]
        skipped = [*wanting, "diagnostics"]
    tables = {name: table for name, table in tables.items() if name not in skipped}

    folder = Folder(Path(out), force, data)
    folder.check(
        [f"{name}.{extension}" for name in tables for extension in ("csv", "tex")]
        + [f"{name}.{extension}" for name in drawings for extension in figures.FORMATS]
        + [REPORT]
    )

    def advance(done: int) -> None:
        if progress:
            progress(done, len(tables) + len(drawings))

    judge = TableJudge(numeric.lognormal, None if data is None else LossFile(data, DATA_SETS))
    findings = {}
    files: dict[str, str | bytes] = {}
    for done, (name, table) in enumerate(tables.items()):
        advance(done)
        simulated = simulated_findings(table, samples=samples, seed=seed, workers=workers)
        findings[name] = _every_cell(table, judge, simulated)
        files[f"{name}.csv"] = as_csv(findings[name])
        files[f"{name}.tex"] = as_latex(findings[name], _TABLES[name][1])
    for done, (name, draw) in enumerate(drawings.items(), start=len(tables)):
        advance(done)
        with figures.house_style():
            figure = draw()
            files |= {f"{name}.{kind}": figures.as_bytes(figure, kind) for kind in figures.FORMATS}
    result = Reproduction(findings, list(drawings), skipped, samples, seed)
    folder.write(files | {REPORT: f"{result}\n"})
    return result


def _every_cell(table: Table, judge: TableJudge, simulated: list[Finding]) -> list[Finding]:
    known = {id(finding.cell): finding for finding in simulated}
    return [known.get(id(cell)) or judge.cell(table, cell) for cell in table.cells]


def _drawings(
    printed: dict[str, Table], losses: "np.ndarray | None"
) -> dict[str, Callable[[], "Figure"]]:
    def setting(label: str, cell: int) -> Setting:
        return Setting(printed[label].parameters(printed[label].cells[cell]))

    # The first efficiency has the limit of the curves, and the last risk measure has a level p.
    efficiency = setting("table:PPY_MLE_TW_ARE", 0)
    per_payment = setting("fig:PPY_Graphs_RNG_83_PiP_99", -1)
    per_loss = setting("fig:PPZ_Graphs_RNG_35_PiP_99", -1)
    drawings: dict[str, Callable[[], Figure]] = {
        "are-curves": partial(figures.efficiency_curves, efficiency),
        "sensitivity-per-payment": partial(figures.sensitivity_curves, per_payment, "per-payment"),
        "sensitivity-per-loss": partial(figures.sensitivity_curves, per_loss, "per-loss"),
        "sensitivity": partial(figures.sensitivity_summary, per_loss),
    }
    if losses is not None:
        drawings["diagnostics"] = partial(figures.diagnostics, losses)
    return drawings
