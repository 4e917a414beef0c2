"""A result laid out for the terminal and for a notebook."""

import html
import math
import textwrap
from collections.abc import Sequence
from typing import Any, TypeAlias

Section: TypeAlias = Sequence[Sequence[str]]  # rows of cells, the first row a header

_WIDTH = 88
_MEASURE_LABELS = {
    "lev": "expected payment (LEV)",
    "mean": "mean loss",
    "trimmed_mean": "trimmed mean loss",
    "winsorized_mean": "winsorized mean loss",
    "value_at_risk": "VaR at {p:g}",
    "tail_value_at_risk": "TVaR at {p:g}",
    "proportional_hazard": "proportional hazard at {p:g}",
}


def layout(fields: dict[str, Any]) -> tuple[str, list[Section], list[str]]:
    """The title, tables and warnings for the fields of a `Fit`."""
    n, counts = fields["n"], fields["counts"]
    title = f"{fields['model']} by {fields['method'].upper()}: {n:,} claims, {fields['payment']}"
    if fields["method"] != "mle":
        title += f", a = {fields['a']:.4g}, b = {fields['b']:.4g}"
        title += " (adaptive)" if fields["adaptive"] else ""
    names = ["deductible", "limit", "coinsurance", "shift"]
    values = [*(fields[name] for name in names), *fields["fixed"].values()]
    terms = [
        [*names, *fields["fixed"]],
        ["by row" if value is None else f"{value:,.12g}" for value in values],
    ]

    interval = f"{100 * fields['level']:g}% interval"
    estimates = [["", "estimate", "std. error", interval]]
    for (name, value), error in zip(
        fields["parameters"].items(), fields["standard_errors"], strict=True
    ):
        estimates.append(_row(name, value, error, *fields["intervals"][name]))
    for name, measure in fields["risk_measures"].items():
        estimates.append(_row(_MEASURE_LABELS[name].format(p=fields["p"]), *measure.values()))

    below, at_limit = fields["probability_below"], fields["probability_at_limit"]
    places = [
        ["claims", "below deductible", "inside", "at limit", "dropped"],
        ["observed", *(f"{count:,}" for count in counts.values())],
        ["fitted", *(f"{n * share:,.1f}" for share in (below, 1 - below - at_limit, at_limit)), ""],
    ]
    decision = {True: "rejected", False: "not rejected", None: "-"}[fields["ks_rejects"]]
    likelihoods = [f"{fields[name]:.2f}" for name in ("nll", "aic")]
    ratios = [number(fields[name], 3) for name in ("are", "ks", "ks_critical")]
    quality = [
        ["NLL", "AIC", "ARE", "KS", "critical KS", "model at 5%"],
        [*likelihoods, *ratios, decision],
    ]
    return title, [terms, estimates, places, quality], fields["warnings"]


def number(value: float, digits: int = 5) -> str:
    """At least `digits` significant digits, and an exponent only for extreme sizes."""
    if math.isnan(value):
        return "-"
    if not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def as_text(title: str, sections: Sequence[Section], warnings: Sequence[str]) -> str:
    blocks = [title]
    for rows in sections:
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = (
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
            for row in rows
        )
        blocks.append("\n".join(lines))
    blocks += [
        textwrap.fill(f"Warning: {text}", _WIDTH, subsequent_indent="  ") for text in warnings
    ]
    return "\n\n".join(blocks)


def as_html(title: str, sections: Sequence[Section], warnings: Sequence[str]) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    parts = [f"<p><strong>{html.escape(title)}</strong></p>"]
    parts += [f"<p><strong>Warning:</strong> {html.escape(text)}</p>" for text in warnings]
    for header, *rows in sections:
        body = "".join(line(row, "td") for row in rows)
        parts.append(f"<table><thead>{line(header, 'th')}</thead><tbody>{body}</tbody></table>")
    return "<div>" + "\n".join(parts) + "</div>"


def _row(label: str, value: float, error: float, lower: float, upper: float) -> list[str]:
    interval = "-" if math.isnan(error) else f"{number(lower)} to {number(upper)}"
    return [label, number(value), number(error, 3), interval]
