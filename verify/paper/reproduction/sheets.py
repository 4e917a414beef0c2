"""Format the findings on a table as CSV and as LaTeX.

A *finding* is the verdict on one printed cell, against its value as computed anew. The CSV has a
line for each cell, with its parameters, its computed and its printed value. The LaTeX puts the
computed values in the paper's rows and columns, and marks those that differ from the print.
"""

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
# How the paper writes the name of each model, and the heading of each quantity.
_WORDS = {"lognormal": "LN", "lnpai": "LNPaI", "lngpd": "LNGPD"}
_HEADINGS = {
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
_OF_A_SIMULATION = ("standard_error", "failed", "broken")
_MARKS = {"disagrees": "*", "last digit": r"\dagger"}
_MARK_NOTES = {
    "disagrees": "A star marks a disagreement with the print.",
    "last digit": "A dagger marks a difference of one unit in the last place.",
}

# The headings over a column from the top down, or the labels of a row from the left.
Headings = tuple[str, ...]
T = TypeVar("T")


def status(finding: Finding) -> str:
    """ "agrees", "disagrees", "undecided", or "last digit" for a miss of one unit there."""
    if finding.verdict == "refuted":
        return "last digit" if finding.rounding else "disagrees"
    return "agrees" if finding.verdict == "confirmed" else "undecided"


def as_csv(findings: Sequence[Finding]) -> str:
    """A line for each cell. Computed values have all their digits, in the units of the print."""
    rows = []
    for finding in findings:
        setting = Setting(finding.table.parameters(finding.cell))
        names = ("payment", "model", "method", *NUMBER_PARAMETERS, "scale")
        rows.append(
            {name: setting.get(name) for name in names if name != "samples"}
            | {
                "quantity": finding.cell.quantity,
                "computed": finding.computed if math.isfinite(finding.computed) else "",
                **{name: finding.evidence.get(name) for name in _OF_A_SIMULATION},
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
        rf"\caption{{{' '.join([title, *_design_sentence(findings[0].table), *notes])}}}",
        r"\smallskip",
        "\n\n\\bigskip\n".join(_tabular(part) for part in (ratios, others) if part),
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _design_sentence(table: Table) -> list[str]:
    """A sentence for the caption with the parameters that hold throughout, if any do."""
    names = ["shift", "theta", "sigma"]
    if table.kind != "caption":
        names += ["deductible", "limit"]
    stated = [f"${_SYMBOLS[name]} = {table.given[name]}$" for name in names if name in table.given]
    return [f"With {', '.join(stated)}."] if stated else []


def _tabular(findings: list[Finding]) -> str:
    """A `tabular` with a rule wherever the first row label changes."""
    label_names = _in_order([tuple(_labels(finding)) for finding in findings])
    rows: dict[Headings, dict[Headings, str]] = {}
    for finding in findings:
        labels = _labels(finding)
        row = tuple(
            _typeset_value(name, labels[name]) if name in labels else "" for name in label_names
        )
        rows.setdefault(row, {})[_column_headings(finding)] = _entry(finding)
    columns = _in_order([tuple(entries) for entries in rows.values()])
    alignment = "l" * len(label_names) + "r" * len(columns)
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\hline", *_header_lines(label_names, columns)]
    previous: Headings = ()
    for row, entries in rows.items():
        if row[:1] != previous[:1]:
            lines.append(r"\hline")
        lines.append(_line([*row, *(entries.get(column, "--") for column in columns)]))
        previous = row
    return "\n".join([*lines, r"\hline", r"\end{tabular}"])


def _header_lines(label_names: list[str], columns: list[Headings]) -> list[str]:
    """A line for each level of headings. Neighbours with the same headings so far share one."""
    depth = max(map(len, columns))
    lines = []
    for level in range(1, depth + 1):
        corner = [
            f"${_SYMBOLS[name]}$" if level == depth and name in _SYMBOLS else ""
            for name in label_names
        ]
        spans = [
            rf"\multicolumn{{{len(list(group))}}}{{c}}{{{headings[-1]}}}"
            for headings, group in groupby([column[:level] for column in columns])
        ]
        lines.append(_line([*corner, *spans]))
    return lines


def _in_order(sequences: list[tuple[T, ...]]) -> list[T]:
    """The union of `sequences`, in the order of the longest."""
    longest_first = sorted(sequences, key=len, reverse=True)
    return list(dict.fromkeys(item for sequence in longest_first for item in sequence))


def _labels(finding: Finding) -> Parameters:
    """The parameters that label a cell's row. The numbers of a caption share one row."""
    return {} if finding.table.kind == "caption" else finding.cell.row


def _column_headings(finding: Finding) -> Headings:
    cell = finding.cell
    parameters = {
        name: text for name, text in cell.column.items() if name not in ("level", "scale")
    }
    heads = [
        f"${_SYMBOLS[name]} = {text}$" if name in _SYMBOLS else _typeset_value(name, text)
        for name, text in parameters.items()
    ]
    if cell.quantity in _HEADINGS:
        index = f"$_{{{cell.row['p']}}}$" if "p" in cell.row else ""
        unit = f"/{cell.column['scale']}" if "scale" in cell.column else ""
        heads.append(_HEADINGS[cell.quantity] + index + unit)
    return tuple(heads)


def _typeset_value(name: str, text: str) -> str:
    if name in _SYMBOLS:
        return f"${text}$"
    return text.upper() if name == "method" else _WORDS.get(text, text)


def _entry(finding: Finding) -> str:
    """The computed value as the paper would print it, with a mark if the paper differs."""
    mark = _MARKS.get(status(finding))
    return (finding.right or "--") + (rf"\rlap{{$^{{{mark}}}$}}" if mark else "")


def _line(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"
