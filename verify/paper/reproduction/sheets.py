"""A computed table as CSV, one cell a line, and as LaTeX in the paper's layout."""

import csv
import io
import math
from collections.abc import Sequence
from itertools import groupby
from typing import TypeVar

from symloss.verify.tables.findings import Finding
from symloss.verify.tables.quantities import NUMBER_PARAMETERS, USUAL_SYMBOLS
from symloss.verify.tables.records import Parameters, Table
from symloss.verify.tables.setting import Setting

_SYMBOLS = {name: symbol for symbol, name in USUAL_SYMBOLS.items()}
_WORDS = {"lognormal": "LN", "lnpai": "LNPaI", "lngpd": "LNGPD"}
_HEADS = {
    "theta_ratio": r"$\hat\theta/\theta$",
    "sigma_ratio": r"$\hat\sigma/\sigma$",
    "mean": r"$\mu$",
    "value_at_risk": "VaR",
    "tail_value_at_risk": "TVaR",
    "proportional_hazard": "PHDRM",
    "log_deductible": "$t$",
    "log_limit": "$T$",
    "count_below": "$(0, d]$",
    "count_inside": "$(d, u)$",
    "count_at_limit": r"$[u, \infty)$",
    "count": "Total",
    "theta_hat": r"$\hat\theta$",
    "sigma_hat": r"$\hat\sigma$",
    "theta_lower": r"$\theta_{\mathrm{lower}}$",
    "theta_upper": r"$\theta_{\mathrm{upper}}$",
    "sigma_lower": r"$\sigma_{\mathrm{lower}}$",
    "sigma_upper": r"$\sigma_{\mathrm{upper}}$",
    "splice_hat": r"$\hat x_0$",
    "alpha_hat": r"$\hat\alpha$",
    "lambda_hat": r"$\hat\lambda$",
    "weight_hat": "$w$",
    "nll": "NLL",
    "aic": "AIC",
    "lev": "LEV",
    "efficiency_at_mle": "ARE",
    "empirical_uncensored": r"$\hat s_E^*$",
    "fitted_uncensored": r"$\hat s_P^*$",
    "fitted_cdf_at_deductible": r"$\hat F_X(t)$",
    "fitted_cdf_at_limit": r"$\hat F_X(T)$",
    "ks": "$D$",
    "ks_rejects": "$h$",
}
_MARKS = {"disagrees": "*", "last digit": r"\dagger"}
_MARK_NOTES = {
    "disagrees": "A star marks a disagreement with the print.",
    "last digit": "A dagger marks a difference of one unit in the last place.",
}

Head = tuple[str, ...]
T = TypeVar("T")


def status(finding: Finding) -> str:
    if finding.verdict == "refuted":
        return "last digit" if finding.rounding else "disagrees"
    return "agrees" if finding.verdict == "confirmed" else "undecided"


def as_csv(findings: Sequence[Finding]) -> str:
    """Computed values have all their digits, and are in the units of the print."""
    rows = []
    for finding in findings:
        setting = Setting(finding.table.parameters(finding.cell))
        names = ("payment", "model", "method", *NUMBER_PARAMETERS, "scale")
        rows.append(
            {name: setting.get(name) for name in names if name != "samples"}
            | {
                "quantity": finding.cell.quantity,
                "computed": finding.computed if math.isfinite(finding.computed) else "",
                **{n: finding.evidence.get(n) for n in ("standard_error", "failed", "broken")},
                "printed": finding.cell.printed.replace(",", ""),
                "status": status(finding),
            }
        )
    used = [name for name in rows[0] if any(row[name] is not None for row in rows)]
    stream = io.StringIO()
    writer = csv.DictWriter(stream, used, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return stream.getvalue()


def as_latex(findings: Sequence[Finding], title: str) -> str:
    """A `table` environment that needs no package."""
    ratios = [finding for finding in findings if finding.cell.quantity.endswith("_ratio")]
    others = [finding for finding in findings if not finding.cell.quantity.endswith("_ratio")]
    statuses = set(map(status, findings))
    notes = [note for name, note in _MARK_NOTES.items() if name in statuses]
    lines = [
        "% Written by `symloss reproduce`.",
        r"\begin{table}[htbp]",
        r"\centering\scriptsize\setlength{\tabcolsep}{3.5pt}\renewcommand{\arraystretch}{1.25}",
        rf"\caption{{{' '.join([title, *_design(findings[0].table), *notes])}}}",
        r"\smallskip",
        "\n\n\\bigskip\n".join(_tabular(part) for part in (ratios, others) if part),
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _design(table: Table) -> list[str]:
    names = ["shift", "theta", "sigma"] + (
        [] if table.kind == "caption" else ["deductible", "limit"]
    )
    stated = [f"${_SYMBOLS[name]} = {table.given[name]}$" for name in names if name in table.given]
    return [f"With {', '.join(stated)}."] if stated else []


def _tabular(findings: list[Finding]) -> str:
    labels = _in_order([tuple(_labels(finding)) for finding in findings])
    rows: dict[Head, dict[Head, str]] = {}
    for finding in findings:
        said = _labels(finding)
        row = tuple(_value(name, said[name]) if name in said else "" for name in labels)
        rows.setdefault(row, {})[_head(finding)] = _entry(finding)
    heads = _in_order([tuple(entries) for entries in rows.values()])
    depth = max(map(len, heads))
    lines = [rf"\begin{{tabular}}{{{'l' * len(labels)}{'r' * len(heads)}}}", r"\hline"]
    for level in range(1, depth + 1):
        corner = [f"${_SYMBOLS[n]}$" if level == depth and n in _SYMBOLS else "" for n in labels]
        spans = [
            rf"\multicolumn{{{len(list(group))}}}{{c}}{{{above[-1]}}}"
            for above, group in groupby(heads, lambda head: head[:level])  # noqa: B023
        ]
        lines.append(_line([*corner, *spans]))
    previous: Head = ()
    for row, entries in rows.items():
        if row[:1] != previous[:1]:
            lines.append(r"\hline")
        lines.append(_line([*row, *(entries.get(head, "--") for head in heads)]))
        previous = row
    return "\n".join([*lines, r"\hline", r"\end{tabular}"])


def _in_order(sequences: list[tuple[T, ...]]) -> list[T]:
    """The union of `sequences`, in the order of the longest."""
    longest_first = sorted(sequences, key=len, reverse=True)
    return list(dict.fromkeys(item for sequence in longest_first for item in sequence))


def _labels(finding: Finding) -> Parameters:
    return {} if finding.table.kind == "caption" else finding.cell.row


def _head(finding: Finding) -> Head:
    cell = finding.cell
    said = {name: text for name, text in cell.column.items() if name not in ("level", "scale")}
    heads = [
        f"${_SYMBOLS[name]} = {text}$" if name in _SYMBOLS else _value(name, text)
        for name, text in said.items()
    ]
    if cell.quantity in _HEADS:
        index = f"$_{{{cell.row['p']}}}$" if "p" in cell.row else ""
        unit = f"/{cell.column['scale']}" if "scale" in cell.column else ""
        heads.append(_HEADS[cell.quantity] + index + unit)
    return tuple(heads)


def _value(name: str, text: str) -> str:
    if name in _SYMBOLS:
        return f"${text}$"
    return text.upper() if name == "method" else _WORDS.get(text, text)


def _entry(finding: Finding) -> str:
    mark = _MARKS.get(status(finding))
    return (finding.right or "--") + (rf"\rlap{{$^{{{mark}}}$}}" if mark else "")


def _line(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"
