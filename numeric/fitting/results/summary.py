"""A result laid out for the terminal and for a notebook."""

import html
import math
import textwrap
from collections.abc import Sequence
from typing import Any, TypeAlias

Section: TypeAlias = Sequence[Sequence[str]]  # rows of cells, the first row a header

_WIDTH = 80
_MEASURE_LABELS = {
    "lev": "expected payment (LEV)",
    "recorded_value_at_risk": "recorded claim: VaR at {p:g}",
    "mean": "ground-up mean loss",
    "trimmed_mean": "ground-up trimmed mean",
    "winsorized_mean": "ground-up winsorized mean",
    "value_at_risk": "ground-up VaR at {p:g}",
    "tail_value_at_risk": "ground-up TVaR at {p:g}",
    "proportional_hazard": "ground-up prop. hazard at {p:g}",
}
_TESTS = {"ks": "Kolmogorov-Smirnov", "ad": "Anderson-Darling"}
RULE = {True: "over", False: "under", None: "-"}  # KS against the paper's bound
RULE_NOTE = (
    "The paper's bound on KS ignores that the law was fitted, and passes many wrong models. "
    "For a test, give bootstrap=999."
)


def layout(fields: dict[str, Any]) -> tuple[str, list[Section], list[str], list[str]]:
    """The title, tables, warnings and notes for the fields of a `Fit`."""
    title = heading(fields)
    if fields["method"] != "mle":
        title += f", a = {fields['a']:.4g}, b = {fields['b']:.4g}"
        title += " (adaptive)" if fields["adaptive"] else ""

    estimates = [["", "estimate", "std. error", interval_heading(fields)]]
    others = dict(fields["customary_estimates"])
    for (name, value), error in zip(
        fields["parameters"].items(), fields["standard_errors"], strict=True
    ):
        figures = [value, error, *fields["intervals"][name]]
        same = [other for other, own in others.items() if list(own.values()) == figures][:1]
        estimates.append(_row(name + "".join(f" ({other})" for other in same), *figures))
        others = {other: own for other, own in others.items() if other not in same}
    estimates += [_row(name, *own.values()) for name, own in others.items()]
    for name, label in _MEASURE_LABELS.items():
        if measure := fields["risk_measures"].get(name):
            estimates.append(_row(label.format(p=fields["p"]), *measure.values()))

    places = claims(fields)
    if not any(fields["inexact"].values()):
        below, at_limit = fields["probability_below"], fields["probability_at_limit"]
        shares = below, 1 - below - at_limit, at_limit
        places.append(["fitted", *(f"{fields['n'] * share:,.1f}" for share in shares), ""])

    small, large = fields["resists"].values()
    notes = [f"This fit resists {small:,} small and {large:,} large outliers."]
    if not (small or large):
        robust = "method='mwm' and " * (fields["method"] == "mle")
        b = max(fields["probability_at_limit"], fields["counts"]["at_limit"] / fields["n"]) + 0.05
        remedy = f" To resist some large ones, give {robust}b={b:.2f}."
        possible = fields["ks_rejects"] is not None and b < 0.5 and not (robust and fields["fixed"])
        notes = ["This fit resists no outlier." + remedy * possible]
    if (unrecorded := fields["probability_unrecorded"]) >= 0.0005:
        notes.append(
            f"{min(unrecorded, 0.999):.1%}{' or more' * (unrecorded > 0.999)} of the ground-up law "
            "lies below the deductible, where no claim is seen, and is extrapolated."
        )
    sections = [terms(fields), estimates, places, *quality(fields)]
    return title, sections, fields["warnings"], notes + test_notes(fields)


def heading(fields: dict[str, Any]) -> str:
    method, n = fields["method"].upper(), count(fields["n"])
    return f"{fields['model']} by {method}: {n} claims, {fields['payment']}"


def interval_heading(fields: dict[str, Any]) -> str:
    kind = "" if fields["interval"] == "wald" else f"{fields['interval']} "
    return f"{100 * fields['level']:g}% {kind}interval"


def terms(fields: dict[str, Any]) -> Section:
    names = ["deductible", "limit", "coinsurance", "shift"]
    values = [*(fields[name] for name in names), *fields["fixed"].values()]
    return [[*names, *fields["fixed"]], ["by row" if x is None else count(x) for x in values]]


def claims(fields: dict[str, Any]) -> list[list[str]]:
    below, inside, above, dropped = fields["counts"].values()
    censored, grouped = fields["inexact"].values()
    columns = {"below deductible": below, "inside": inside - grouped}
    columns |= {name: n for name, n in (("in intervals", grouped), ("censored", censored)) if n}
    columns |= {"at limit": above - censored, "dropped": dropped}
    return [["claims", *columns], ["observed", *(count(round(n, 6)) for n in columns.values())]]


def quality(fields: dict[str, Any]) -> list[Section]:
    cells = {name.upper(): f"{fields[name]:.2f}" for name in ("nll", "aic")}
    cells |= {"ARE": number(fields["are"], 3)} if "are" in fields else {}
    if fields["ks_rejects"] is not None:
        bound = f"{RULE[fields['ks_rejects']]} {number(fields['ks_critical'], 3)}"
        cells |= {"KS": number(fields["ks"], 3), "paper's bound": bound}
    tests = [["bootstrap test", "statistic", "p-value", "samples"]] + [
        [
            _TESTS[name],
            number(own["statistic"], 3),
            number(own["p_value"], 2),
            count(own["samples"]),
        ]
        for name, own in fields.get("goodness", {}).items()
    ]
    figures = [list(cells), list(cells.values())]
    return [figures, tests] if "goodness" in fields else [figures]


def test_notes(fields: dict[str, Any]) -> list[str]:
    if "goodness" in fields:
        return []
    return ["To test the model, give bootstrap=999." if fields["ks_rejects"] is None else RULE_NOTE]


def count(value: float) -> str:
    return f"{value:,.12g}"


def number(value: float, digits: int = 5) -> str:
    """At least `digits` significant digits, and an exponent only for extreme sizes."""
    if math.isnan(value):
        return "-"
    if not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def as_text(
    title: str, sections: Sequence[Section], warnings: Sequence[str], notes: Sequence[str] = ()
) -> str:
    blocks = [title]
    for rows in sections:
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = (
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
            for row in rows
        )
        blocks.append("\n".join(lines))
    if notes:
        blocks.append("\n".join(textwrap.fill(text, _WIDTH) for text in notes))
    blocks += [
        textwrap.fill(f"Warning: {text}", _WIDTH, subsequent_indent="  ") for text in warnings
    ]
    return "\n\n".join(blocks)


def as_html(
    title: str, sections: Sequence[Section], warnings: Sequence[str], notes: Sequence[str] = ()
) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    parts = [f"<p><strong>{html.escape(title)}</strong></p>"]
    parts += [f"<p><strong>Warning:</strong> {html.escape(text)}</p>" for text in warnings]
    for header, *rows in sections:
        body = "".join(line(row, "td") for row in rows)
        parts.append(f"<table><thead>{line(header, 'th')}</thead><tbody>{body}</tbody></table>")
    parts += [f"<p>{html.escape(text)}</p>" for text in notes]
    return "<div>" + "\n".join(parts) + "</div>"


def _row(label: str, value: float, error: float, lower: float, upper: float) -> list[str]:
    interval = "-" if math.isnan(lower) else f"{number(lower)} to {number(upper)}"
    return [label, number(value), number(error, 3), interval]
