"""`reproduce`: compute every table and figure of the paper, and write them to a folder.

Each cell of a table is computed or simulated, and compared with the printed one. A table is written
as CSV and as LaTeX, a figure as PNG and as PDF, and the disagreements are listed in report.txt.
Nothing is written until all has been computed.
"""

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

# For the name of each table's files: its label in the paper, and a caption.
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
    """What a run produced. `skipped` names the tables and figures that lacked the data."""

    tables: dict[str, list[Finding]]
    figures: list[str]
    skipped: list[str]
    samples: int
    seed: int

    def to_dict(self) -> dict[str, Any]:
        """The report as `symloss reproduce --json` prints it."""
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
                f"  {cell_name(finding.cell)}: {finding.detail}"
                for finding in findings
                if finding.verdict != "confirmed"
            ]
        lines.append(f"Simulated with {self.samples:,} samples and seed {self.seed}.")
        lines.append(f"Figures: {', '.join(self.figures)}")
        if self.skipped:
            lines.append(
                f"Skipped without --data (the indemnity losses): {', '.join(self.skipped)}"
            )
        return "\n".join(lines)


def tally(findings: list[Finding]) -> str:
    """A summary such as "48 of 96 cells agree, 48 off"."""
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
    """Compute the paper's tables and figures, compare them with the print, and write them out.

    Parameters
    ----------
    out : path
        The folder to write into. It is created if need be.
    data : path, optional
        A copy of the indemnity losses. Without it, what rests on them is skipped.
    samples : int, default 10000
        The number of samples behind each simulated cell.
    seed : int, default 0
        The seed of the simulations.
    workers : int, optional
        The number of processes that simulate. The default is one for each core.
    force : bool, default False
        Replace files that an earlier run did not write, or that were changed since.
    progress : callable, optional
        Called with the number of tables and figures done, and their total.

    Returns
    -------
    Reproduction
        The findings on each table in `tables`, and the names in `figures` and `skipped`. Printed,
        it lists every cell that disagrees with the paper.

    Raises
    ------
    FileExistsError
        If a file would be lost. That is found out before anything is computed.

    Examples
    --------
    >>> from symloss.verify.reproduce import reproduce
    >>> reproduce("paper", workers=1).skipped  # doctest: +SKIP
    ['data-summary', 'composite-fits', 'estimates-per-payment', 'estimates-per-loss', 'diagnostics']

    A file of your own is never replaced:

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as out:
    ...     _ = pathlib.Path(out, "report.txt").write_text("my notes")
    ...     reproduce(out)
    Traceback (most recent call last):
    FileExistsError: ... holds report.txt, changed or not written by `symloss reproduce`; ...
    """
    losses = None if data is None else numeric.load_indemnity(data)
    printed = {table.label: table for table in bundled_tables()}
    tables = {name: printed[label] for name, (label, _) in _TABLES.items()}
    drawings = _drawings(printed, losses)
    skipped = []
    if losses is None:
        needing_data = [name for name, table in tables.items() if "data" in table.given]
        skipped = [*needing_data, "diagnostics"]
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
    """A finding on each cell in order: the simulated one if there is one, or else the judge's."""
    known = {id(finding.cell): finding for finding in simulated}
    return [known.get(id(cell)) or judge.cell(table, cell) for cell in table.cells]


def _drawings(
    printed: dict[str, Table], losses: "np.ndarray | None"
) -> dict[str, Callable[[], "Figure"]]:
    """A function that draws each figure, by its name. The parameters are read from the tables."""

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
