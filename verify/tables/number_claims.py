"""Judge the tables of a manuscript, and turn each finding into a `Claim` of the audit's report.

A claim's id is the table's label and the cell's name, with "#2" and so on for a repeat. Its
evidence holds what is needed to compute the cell again.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from symloss.verify.claim import Claim
from symloss.verify.tables.cell_verdicts import TableJudge
from symloss.verify.tables.data_values import LossFile
from symloss.verify.tables.findings import Finding
from symloss.verify.tables.naming import cell_name
from symloss.verify.tables.records import Table

if TYPE_CHECKING:
    from symloss.derive.reading.model import Model


def judge_tables(
    tables: Sequence[Table],
    model: "Model",
    data: LossFile | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> list[Claim]:
    """One claim for each printed number. `data` is the file of ground-up losses."""
    if not tables:
        return []
    from symloss.codegen.module import module_of

    judge = TableJudge(module_of(model), data)
    claims = []
    seen: Counter[str] = Counter()
    for done, table in enumerate(tables, start=1):
        for finding in judge.table(table):
            name = "/".join(filter(None, [table.label, cell_name(finding.cell)]))
            seen[name] += 1
            if seen[name] > 1:
                name += f"#{seen[name]}"
            claims.append(_claim(finding, name, model.name))
        if progress:
            progress(done, len(tables))
    return claims


def _claim(finding: Finding, name: str, model: str) -> Claim:
    table, cell = finding.table, finding.cell
    parameters = table.parameters(cell)
    evidence = {
        "model": "" if table.kind == "undescribed" else parameters.get("model", model),
        "quantity": cell.quantity,
        "parameters": parameters,
        **finding.evidence,
    }
    if math.isfinite(finding.computed):
        evidence["computed"] = finding.computed
    if finding.rounding:
        evidence["rounding"] = True
    return Claim(
        id=name,
        lines=cell.lines,
        verdict=finding.verdict,
        detail=finding.detail,
        kind="number",
        printed=cell.printed,
        right=finding.right if finding.verdict == "refuted" else "",
        label=table.label,
        file=table.file,
        evidence=evidence,
    )
