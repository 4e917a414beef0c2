"""Compare a generated module with the paper's two tables of asymptotic efficiency.

This is the test behind `symloss tables`. One table is for per-payment data, which omit the losses
below the deductible, and one for per-loss data, which hold them as censored. The paper's per-loss
values for winsorized moments (MWM) are known to be wrong, so a module passes if it agrees with
every other cell.
"""

from types import ModuleType

from symloss.verify.paper import bundled_tables
from symloss.verify.tables.cell_verdicts import TableJudge
from symloss.verify.tables.findings import Finding

LABELS = ("table:PPY_MLE_TW_ARE", "table:PPZ_MLE_TW_ARE")


def efficiency_tables(module: ModuleType) -> list[list[Finding]]:
    """The cells of the per-payment table, and those of the per-loss table."""
    judge = TableJudge(module)
    return [list(judge.table(table)) for table in bundled_tables() if table.label in LABELS]


def is_known_erratum(finding: Finding) -> bool:
    """Whether the cell is in the MWM half of the per-loss table, which the paper has wrong."""
    return finding.table.label == LABELS[1] and finding.cell.row["method"] == "mwm"


def reproduces_the_paper(tables: list[list[Finding]]) -> bool:
    """Whether every cell that the paper has right agrees."""
    return all(
        finding.verdict == "confirmed" or is_known_erratum(finding)
        for findings in tables
        for finding in findings
    )
