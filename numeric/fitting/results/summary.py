"""The summary of a fit, for a terminal and for a notebook.

`layout` arranges the `fields` of `Fit.to_dict` as tables of strings, with notes and warnings.
`as_text` and `as_html` render those.
"""

import html
import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

Table: TypeAlias = Sequence[Sequence[str]]  # rows of cells, the first row a header
Fields: TypeAlias = dict[str, Any]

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
# Where the KS statistic lies against the paper's bound, by `ks_rejects`.
KS_VERDICTS = {True: "over", False: "under", None: "-"}


class Layout(NamedTuple):
    title: str
    tables: list[Table]
    warnings: list[str]
    notes: list[str]


def layout(
    fields: Fields, derived: Mapping[str, float] | None = None, *, has_robust: bool = True
) -> Layout:
    """The summary of a fit.

    `derived` has values to show after the parameters, and `has_robust` says whether the model has
    a robust method to suggest.
    """
    tables = [_terms(fields), _estimates(fields, derived or {}), _claims(fields), _quality(fields)]
    if "goodness" in fields:
        tables.append(_tests(fields))
    notes = [_resistance_note(fields, has_robust), *_unrecorded_notes(fields), *test_notes(fields)]
    return Layout(_title(fields), tables, fields["warnings"], notes)


def interval_heading(fields: Fields) -> str:
    kind = "" if fields["interval"] == "wald" else f"{fields['interval']} "
    return f"{100 * fields['level']:g}% {kind}interval"


def test_notes(fields: Fields) -> list[str]:
    """How to test the model, unless it has been tested."""
    if "goodness" in fields:
        return []
    if fields["ks_rejects"] is None:
        return ["To test the model, give bootstrap=999."]
    return [
        "The paper's bound on KS ignores that the law was fitted, and passes many wrong models. "
        "For a test, give bootstrap=999."
    ]


def count(value: float) -> str:
    """A count or an amount as it was given, with commas."""
    return f"{value:,.12g}"


def number(value: float, digits: int = 5) -> str:
    """At least `digits` significant digits, and an exponent only for extreme sizes."""
    if math.isnan(value):
        return "-"
    if not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    return f"{value:,.{decimals}f}"


def as_text(
    title: str, tables: Sequence[Table], warnings: Sequence[str], notes: Sequence[str] = ()
) -> str:
    blocks = [title]
    for rows in tables:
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
    title: str, tables: Sequence[Table], warnings: Sequence[str], notes: Sequence[str] = ()
) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    parts = [f"<p><strong>{html.escape(title)}</strong></p>"]
    parts += [f"<p><strong>Warning:</strong> {html.escape(text)}</p>" for text in warnings]
    for header, *rows in tables:
        body = "".join(line(row, "td") for row in rows)
        parts.append(f"<table><thead>{line(header, 'th')}</thead><tbody>{body}</tbody></table>")
    parts += [f"<p>{html.escape(text)}</p>" for text in notes]
    return "<div>" + "\n".join(parts) + "</div>"


def _title(fields: Fields) -> str:
    method, n = fields["method"].upper(), count(fields["n"])
    title = f"{fields['model']} by {method}: {n} claims, {fields['payment']}"
    if fields["method"] != "mle":
        title += f", a = {fields['a']:.4g}, b = {fields['b']:.4g}"
        title += " (adaptive)" if fields["adaptive"] else ""
    return title


def _terms(fields: Fields) -> Table:
    names = ["deductible", "limit", "coinsurance", "shift"]
    values = [*(fields[name] for name in names), *fields["fixed"].values()]
    cells = ["by row" if value is None else count(value) for value in values]
    return [[*names, *fields["fixed"]], cells]


def _estimates(fields: Fields, derived: Mapping[str, float]) -> Table:
    rows = [["", "estimate", "std. error", interval_heading(fields)]]
    customary = {
        name: list(estimate.values()) for name, estimate in fields["customary_estimates"].items()
    }
    for (name, value), error in zip(
        fields["parameters"].items(), fields["standard_errors"], strict=True
    ):
        figures = [value, error, *fields["intervals"][name]]
        # A customary parameter that is only another name for this one shares its row.
        alias = next((other for other in customary if customary[other] == figures), None)
        if alias is not None:
            del customary[alias]
        rows.append(_estimate_row(name if alias is None else f"{name} ({alias})", *figures))
    rows += [_estimate_row(name, *figures) for name, figures in customary.items()]
    rows += [[name, number(value), "-", "-"] for name, value in derived.items()]
    for name, label in _MEASURE_LABELS.items():
        if measure := fields["risk_measures"].get(name):
            rows.append(_estimate_row(label.format(p=fields["p"]), *measure.values()))
    return rows


def _estimate_row(label: str, value: float, error: float, lower: float, upper: float) -> list[str]:
    interval = "-" if math.isnan(lower) else f"{number(lower)} to {number(upper)}"
    return [label, number(value), number(error, 3), interval]


def _claims(fields: Fields) -> Table:
    below, inside, above, dropped = fields["counts"].values()
    censored, grouped = fields["inexact"].values()
    columns = {"below deductible": below, "inside": inside - grouped}
    columns |= {name: n for name, n in (("in intervals", grouped), ("censored", censored)) if n}
    columns |= {"at limit": above - censored, "dropped": dropped}
    rows = [["claims", *columns], ["observed", *(count(round(n, 6)) for n in columns.values())]]
    if not (censored or grouped):
        low, high = fields["probability_below"], fields["probability_at_limit"]
        shares = low, 1 - low - high, high
        rows.append(["fitted", *(f"{fields['n'] * share:,.1f}" for share in shares), ""])
    return rows


def _quality(fields: Fields) -> Table:
    cells = {"NLL": f"{fields['nll']:.2f}", "AIC": f"{fields['aic']:.2f}"}
    cells["ARE"] = number(fields["are"], 3)
    if fields["ks_rejects"] is not None:
        bound = f"{KS_VERDICTS[fields['ks_rejects']]} {number(fields['ks_critical'], 3)}"
        cells |= {"KS": number(fields["ks"], 3), "paper's bound": bound}
    return [list(cells), list(cells.values())]


def _tests(fields: Fields) -> Table:
    rows = [["bootstrap test", "statistic", "p-value", "samples"]]
    for name, test in fields["goodness"].items():
        figures = number(test["statistic"], 3), number(test["p_value"], 2), count(test["samples"])
        rows.append([_TESTS[name], *figures])
    return rows


def _resistance_note(fields: Fields, has_robust: bool) -> str:
    small, large = fields["resists"].values()
    if small or large:
        return f"This fit resists {small:,} small and {large:,} large outliers."
    note, is_mle = "This fit resists no outlier.", fields["method"] == "mle"
    b = max(fields["probability_at_limit"], fields["counts"]["at_limit"] / fields["n"]) + 0.05
    # A robust method needs a single policy, as the KS statistic does, and can hold no parameter.
    one_policy = fields["ks_rejects"] is not None
    if has_robust and one_policy and b < 0.5 and not (is_mle and fields["fixed"]):
        method = "method='mwm' and " if is_mle else ""
        note += f" To resist some large ones, give {method}b={b:.2f}."
    return note


def _unrecorded_notes(fields: Fields) -> list[str]:
    unrecorded = fields["probability_unrecorded"]
    if not unrecorded >= 0.0005:  # it would show as 0.0%
        return []
    share = "99.9% or more" if unrecorded > 0.999 else f"{unrecorded:.1%}"
    return [
        f"{share} of the ground-up law lies below the deductible, where no claim is seen, and is "
        "extrapolated."
    ]
