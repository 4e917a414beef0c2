"""Several fits side by side, as `symloss fit` prints them."""

import math
from typing import Any


def comparison(fits: list[dict[str, Any]]) -> str:
    from symloss.numeric.fitting.results.summary import (
        RULE,
        as_text,
        count,
        interval_heading,
        number,
        test_notes,
    )

    first = next(fields for fields in fits if "error" not in fields)
    level = next((interval_heading(each) for each in fits if "level" in each), "")
    # Models that share theta and sigma have a column for each, and others a line.
    shared = all("sigma" in fields or "error" in fields for fields in fits)
    estimates = [
        ["", "a", "b", "theta", level, "sigma", level]
        if shared
        else ["", "a", "b", "parameter", "estimate", level]
    ]
    tested = any("goodness" in fields for fields in fits)
    verdicts = ["p of KS", "p of AD"] if tested else ["paper's bound"]
    quality = [["", "NLL", "AIC", "LEV", "ARE", "KS", *verdicts]]
    notes: dict[str, list[str]] = {}
    for place, fields in enumerate(fits, start=1):
        label = f"{place} {fields['model']} {fields['method'].upper()}"
        for note in fields.get("warnings", [fields.get("error")]):
            notes.setdefault(note, []).append(str(place))
        if "error" in fields:
            for table in (estimates, quality):
                table.append([label] + ["-"] * (len(table[0]) - 1))
            continue
        head = [
            label,
            *(f"{fields[end]:.4g}" if fields["method"] != "mle" else "-" for end in "ab"),
        ]
        if shared:
            estimates.append([*head, *_estimate(fields, "theta"), *_estimate(fields, "sigma")])
        for name in () if shared else fields["parameters"]:
            estimates.append([*head, name, *_estimate(fields, name)])
            head = [""] * len(head)
        row = [label, f"{fields['nll']:.2f}", f"{fields['aic']:.2f}", number(fields["lev"])]
        tests = fields.get("goodness", {})
        ks = tests["ks"]["statistic"] if tests else fields["ks"]
        row += [number(fields.get("are", math.nan), 3), number(ks, 3)]
        p_values = [number(test["p_value"], 2) for test in tests.values()] or ["-", "-"]
        quality.append(row + (p_values if tested else [RULE[fields["ks_rejects"]]]))
    below, inside, above, dropped = map(count, first["counts"].values())
    where = "censored" if first["inexact"]["censored"] else "at the limit"
    title = (
        f"{count(first['n'])} claims, {first['payment']}:\n{below} below the deductible, "
        f"{inside} inside, {above} {where}; {dropped} dropped"
    )
    warnings = [f"({', '.join(at)}) {note}" for note, at in notes.items()]
    return as_text(title, [estimates, quality], warnings, [] if tested else test_notes(first))


def _estimate(fields: dict[str, Any], name: str) -> list[str]:
    from symloss.numeric.fitting.results.summary import number

    ends = fields.get("intervals", {}).get(name, ())
    value = (fields | fields["parameters"])[name]
    return [number(value, 4), " to ".join(number(end, 3) for end in ends) or "-"]
