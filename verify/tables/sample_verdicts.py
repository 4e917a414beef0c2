"""Check a printed sample of payments against the design that it is said to come from.

With deductible d, limit u and coinsurance c, each payment must lie between 0 and the cap c (u - d).
The number of payments must be the stated one, and together they must pass a Kolmogorov-Smirnov
test against the stated law.
"""

import re
from collections import Counter
from dataclasses import replace
from types import ModuleType

import numpy as np

from symloss.verify.claim import Verdict
from symloss.verify.tables.findings import Finding, judge_number, like_print, units_off
from symloss.verify.tables.records import Cell, Table
from symloss.verify.tables.setting import Setting
from symloss.verify.tables.text import figure, value_of

# A sample is refuted only on evidence that a right one gives once in a thousand times.
SIGNIFICANCE = 0.001
# So many equal values between this share of the cap and the cap are censored ones, misprinted.
SUSPICIOUS_TIES = 3
NEAR_THE_CAP = 0.98


def judge_sample(table: Table, module: ModuleType) -> list[Finding]:
    """A finding on each value, one on the size if it is stated, and one on the law."""
    setting = Setting(table.given)
    cap = setting["coinsurance"] * (setting["limit"] - setting["deductible"])
    values = [value_of(cell.printed) for cell in table.cells if not cell.problem]
    counts = Counter(values)
    findings = [_judge_payment(table, cell, setting, cap, counts) for cell in table.cells]
    if "n" in setting:
        size = Cell(table.lines, table.given["n"], "count")
        finding = judge_number(table, size, len(table.cells))
        detail = f"the stated size is {size.printed}, and {len(table.cells)} values are printed"
        findings.append(replace(finding, detail=detail))
    return [*findings, _judge_law(table, module, setting, np.clip(values, 0, cap))]


def _judge_payment(
    table: Table, cell: Cell, setting: Setting, cap: float, counts: Counter[float]
) -> Finding:
    """Whether one payment is possible. `counts` says how often each value is printed."""
    printed = figure(cell.printed)
    if printed is None:
        return Finding(table, cell, "unreadable", cell.problem)
    if re.match(r"0\d", cell.printed):
        detail = f"'{cell.printed}' has a stray zero or a stray digit, or lacks its decimal point"
        return Finding(table, cell, "undecided", detail)
    greatest = f"c (u - d) = {like_print(cap, cell.printed)}"
    is_cap = not units_off(cap, printed)
    if printed.value < 0 or (printed.value > cap and not is_cap):
        return Finding(table, cell, "refuted", f"a payment lies between 0 and {greatest}")
    if cell.printed == "0" and setting["payment"] == "per-payment":
        return Finding(table, cell, "refuted", "per-payment data hold no payment of 0")
    if (
        not is_cap
        and printed.value >= NEAR_THE_CAP * cap
        and counts[printed.value] >= SUSPICIOUS_TIES
    ):
        detail = (
            f"{cell.printed} occurs {counts[printed.value]} times at the top of the sample, "
            f"as only a censored payment does, and that is {greatest}"
        )
        return Finding(table, cell, "refuted", detail, cap)
    return Finding(table, cell, "confirmed", f"a possible payment: between 0 and {greatest}")


def _judge_law(table: Table, module: ModuleType, setting: Setting, values: np.ndarray) -> Finding:
    """The Kolmogorov-Smirnov test of the payments against their stated law."""
    from scipy.stats import kstwo

    from symloss.numeric.fitting.samples.goodness import ks_statistic, log_survival
    from symloss.numeric.fitting.samples.sample import prepare

    cell = Cell(table.lines, "", "law")
    try:
        sample = prepare(values, amounts="paid", **setting.coverage)
    except ValueError as error:
        return Finding(table, cell, "refuted", f"no sample of the stated design: {error}")
    theta, sigma = setting["theta"], setting["sigma"]
    is_a_law = np.isfinite(theta) and 0 < sigma < np.inf
    distance = ks_statistic(sample, log_survival(module, theta, sigma)) if is_a_law else np.nan
    if np.isnan(distance):
        return Finding(table, cell, "refuted", "the stated theta and sigma give no law of payments")
    p_value = float(kstwo.sf(distance, sample.n))
    fits = p_value >= SIGNIFICANCE
    detail = (
        f"the sample {'is consistent with' if fits else 'does not come from'} its stated law: "
        f"Kolmogorov-Smirnov distance {distance:.3f}, p = {p_value:.2g}"
    )
    verdict: Verdict = "confirmed" if fits else "refuted"
    return Finding(table, cell, verdict, detail, evidence={"ks": distance, "p_value": p_value})
