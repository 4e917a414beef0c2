"""Several fits side by side, as `symloss fit` prints them."""

import math
from typing import Any


def comparison(fits: list[dict[str, Any]]) -> str:
    from symloss.numeric.fitting.summary import as_text, number

    first = next(fields for fields in fits if "error" not in fields)
    level = next((f"{100 * each['level']:g}% interval" for each in fits if "level" in each), "")
    # Models that share theta and sigma have a column for each, and others a line.
    shared = all("sigma" in fields or "error" in fields for fields in fits)
    estimates = [
        ["", "a", "b", "theta", level, "sigma", level]
        if shared
        else ["", "a", "b", "parameter", "estimate", level]
    ]
    quality = [["", "NLL", "AIC", "LEV", "ARE", "KS", "at 5%"]]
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
        row += [number(fields.get(name, math.nan), 3) for name in ("are", "ks")]
        quality.append(
            [*row, {True: "rejected", False: "not rejected", None: "-"}[fields["ks_rejects"]]]
        )
    counts = first["counts"]
    title = (
        f"{first['n']:,} claims, {first['payment']}:\n{counts['below']:,} below the deductible, "
        f"{counts['inside']:,} inside, {counts['at_limit']:,} at the limit; "
        f"{counts['dropped']:,} dropped"
    )
    warnings = [f"({', '.join(at)}) {note}" for note, at in notes.items()]
    return as_text(title, [estimates, quality], warnings)


def _estimate(fields: dict[str, Any], name: str) -> list[str]:
    from symloss.numeric.fitting.summary import number

    ends = fields.get("intervals", {}).get(name, ())
    value = (fields | fields["parameters"])[name]
    return [number(value, 4), " to ".join(number(end, 3) for end in ends) or "-"]
