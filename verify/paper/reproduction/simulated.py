"""Compare the simulated cells of a printed table with a new run of the same study.

Both the print and the new run have Monte Carlo error. They agree if they differ by no more than the
rounding of the print plus a few standard errors of their difference.
"""

import math
from typing import Any

from symloss import numeric
from symloss.verify.tables.cell_verdicts import is_simulated
from symloss.verify.tables.findings import Finding, like_print
from symloss.verify.tables.records import Cell, Table
from symloss.verify.tables.setting import Setting
from symloss.verify.tables.text import figure

# Among the paper's 504 cells, chance alone then gives a disagreement in at most one run of 30.
STANDARD_ERRORS = 4
# The column of `simulate` that holds each quantity.
_RESULTS = {"efficiency": "re", "theta_ratio": "theta_ratio", "sigma_ratio": "sigma_ratio"}


def simulated_findings(table: Table, **run: Any) -> list[Finding]:
    """A finding on each simulated cell. `run` holds keywords of `simulate`, such as `seed`."""
    cells = [cell for cell in table.cells if is_simulated(table, cell)]
    if not cells:
        return []
    settings = [Setting(table.parameters(cell)) for cell in cells]
    estimators = dict.fromkeys(map(_estimator, settings))
    study = numeric.simulate(
        **settings[0].pick("theta", "sigma", "shift", "deductible"),
        payments=[settings[0]["payment"]],
        limits=list(dict.fromkeys(setting["limit"] for setting in settings)),
        sizes=list(dict.fromkeys(int(setting["n"]) for setting in settings)),
        estimators=[item if item[0] != "mle" else "mle" for item in estimators],
        **run,
    )
    results = study.set_index(["limit", "n", "method", "a", "b"]).to_dict("index")
    return [
        _compare(
            table, cell, setting, results[setting["limit"], setting["n"], *_estimator(setting)]
        )
        for cell, setting in zip(cells, settings, strict=True)
    ]


def _estimator(setting: Setting) -> tuple[str, float, float]:
    """The method and its proportions, as a row of `simulate` has them."""
    return setting["method"], setting.proportions.get("a", 0), setting.proportions.get("b", 0)


def _compare(table: Table, cell: Cell, setting: Setting, result: dict[str, float]) -> Finding:
    name = _RESULTS[cell.quantity]
    value, error = result[name], result[f"{name}_se"]
    evidence = {
        "standard_error": error,
        "failed": int(result["failed"]),
        "broken": int(result["broken"]),
    }
    printed = figure(cell.printed)
    if printed is None or not math.isfinite(value + error):
        return Finding(table, cell, "undecided", "too few samples gave an estimate", value)
    # The print has a Monte Carlo error of its own, that of the paper's number of samples.
    joint_error = error * math.sqrt(1 + result["samples"] / setting["samples"])
    allowed = printed.unit / 2 + STANDARD_ERRORS * joint_error
    detail = (
        f"printed {cell.printed}, simulated {like_print(value, cell.printed, 1)}, "
        f"allowed difference {allowed:.3f}"
    )
    if result["broken"]:
        detail += f"; {result['broken'] / result['samples']:.0%} of samples break a condition"
    agrees = abs(value - printed.value) <= allowed
    return Finding(
        table, cell, "confirmed" if agrees else "refuted", detail, value, evidence=evidence
    )
