"""Give a verdict on each cell of a table.

Every cell is computed from the model or the data, never from other printed cells, so that a
misprint is blamed on itself alone. A cell that cannot be computed is "undecided", with the reason.
"""

import math
from collections.abc import Iterator
from types import ModuleType

from symloss.numeric.modules import is_distribution
from symloss.numeric.quiet import captured
from symloss.verify.claim import Verdict
from symloss.verify.tables.data_values import Losses, LossFile
from symloss.verify.tables.findings import Finding, judge_number
from symloss.verify.tables.model_values import model_value
from symloss.verify.tables.quantities import COUNTS, OF_THE_MODEL, PERFORMANCE, RISK_MEASURES
from symloss.verify.tables.records import Cell, Table
from symloss.verify.tables.sample_verdicts import judge_sample
from symloss.verify.tables.setting import Setting, Unstated

_ONLY_OF_A_FAMILY = "samples and fits in tables are checked only for a Family"
# What to say of each kind of table that has no cells to judge.
_WITHOUT_CELLS = {
    "inputs": "it lists inputs, and claims no result",
    "missing": "the notation describes this table, but no label or caption in the source matches",
    "undescribed": "its numbers are checked only if a notation file describes it under [[tables]]",
}


def is_simulated(table: Table, cell: Cell) -> bool:
    """Whether the cell is an estimator's bias or efficiency at a finite sample size."""
    finite = Setting(table.parameters(cell)).get("n", math.inf) < math.inf
    return finite and cell.quantity in PERFORMANCE and not cell.problem


class TableJudge:
    """Judges tables with a generated module and, if there is one, the file of ground-up losses."""

    def __init__(self, module: ModuleType, data: LossFile | None = None) -> None:
        self.module = module
        self.losses = None if data is None else Losses(data, module)

    def table(self, table: Table) -> Iterator[Finding]:
        """A finding for each cell but the simulated ones, which share one."""
        whole = Cell(table.lines, "", "")
        if table.problem:
            yield Finding(table, whole, "unreadable", table.problem)
        elif table.kind in _WITHOUT_CELLS:
            verdict: Verdict = "definition" if table.kind == "inputs" else "undecided"
            yield Finding(table, whole, verdict, _WITHOUT_CELLS[table.kind])
        elif table.kind == "sample" and is_distribution(self.module):
            yield Finding(table, whole, "undecided", _ONLY_OF_A_FAMILY)
        elif table.kind == "sample":
            try:
                findings = judge_sample(table, self.module)
            except Unstated as error:
                findings = [Finding(table, whole, "undecided", str(error))]
            yield from findings
        else:
            exact = [cell for cell in table.cells if not is_simulated(table, cell)]
            yield from (self.cell(table, cell) for cell in exact)
            if simulated := len(table.cells) - len(exact):
                detail = (
                    f"{simulated} cells at finite n are simulated, and no derivation decides them; "
                    "see `symloss simulate` and `symloss reproduce`"
                )
                yield Finding(table, whole, "undecided", detail)

    def cell(self, table: Table, cell: Cell) -> Finding:
        """The finding on one cell."""
        if cell.problem:
            return Finding(table, cell, "unreadable", cell.problem)
        setting = Setting(table.parameters(cell))
        try:
            if cell.quantity in OF_THE_MODEL:
                return self._of_the_model(table, cell, setting)
            if is_distribution(self.module) and cell.quantity not in COUNTS:
                return Finding(table, cell, "undecided", _ONLY_OF_A_FAMILY)
            if self.losses is None:
                detail = "it is computed from the paper's data: give the file with --data"
                return Finding(table, cell, "undecided", detail)
            return self.losses.judge(table, cell, setting)
        except Unstated as error:
            return Finding(table, cell, "undecided", str(error))

    def _of_the_model(self, table: Table, cell: Cell, setting: Setting) -> Finding:
        """The finding on a cell that needs no data. A warning leaves it undecided."""
        with captured(self.module) as caught:
            try:
                value = model_value(self.module, cell.quantity, setting)
            except ValueError as error:
                return Finding(table, cell, "undecided", str(error))
        reasons = "; ".join(map(str, caught))
        if math.isnan(value):
            detail = f"printed {cell.printed}, but there is no such value: {reasons}"
            return Finding(table, cell, "refuted", detail)
        if reasons:
            return Finding(table, cell, "undecided", reasons)
        finding = judge_number(table, cell, value / setting["scale"])
        # A likely mistake, which is worth naming, is a risk measure of the loss less its shift.
        if finding.verdict == "refuted" and cell.quantity in RISK_MEASURES:
            unshifted = judge_number(table, cell, (value - setting["shift"]) / setting["scale"])
            if unshifted.verdict == "confirmed":
                return finding.noting("the print leaves out the shift")
        return finding
