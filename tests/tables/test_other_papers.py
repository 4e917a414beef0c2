"""Tables that are not the paper's: other layouts, other models, and mistakes in the notation."""

import math
import re
import tomllib

import pytest

from symloss.derive import load_model
from symloss.verify.reference import Reference
from symloss.verify.tables import LossFile, Table, judge_tables, read_tables
from symloss.verify.tables.setting import Setting

ENTRY = {"label": "tab:are", "quantity": "efficiency", "given": {"method": "mwm"}}
LOGNORMAL = load_model("lognormal")


def table(body, caption="Efficiency.", label="tab:are"):
    return (
        f"\\begin{{table}}\\caption{{{caption}}}\\label{{{label}}}\n"
        f"\\begin{{tabular}}{{cccc}}\n{body}\n\\end{{tabular}}\\end{{table}}"
    )


LAYOUTS = {
    "axis over its values": r"""
        & \multicolumn{2}{c}{$b$} \\ \cmidrule(lr){2-3}
        $a$ & 0.3 & 0.4 \\ \midrule 0.1 & 1.3 & 1.4 \\ 0.2 & 2.3 & 2.4 \\ \bottomrule""",
    "assignments": r"& $b = 0.3$ & $b = 0.4$ \\ $a = 0.1$ & 1.3 & 1.4 \\ $a = 0.2$ & 2.3 & 2.4",
    "corner": r"$a \backslash b$ & 0.3 & 0.4 \\ 0.1 & 1.3 & 1.4 \\ 0.2 & 2.3 & 2.4",
    "transposed": r"\diagbox{$b$}{$a$} & 10\% & 20\% \\ 0.3 & 1.3 & 2.3 \\ 0.4 & 1.4 & 2.4",
    "axis left of its values": r"""
        $a$ & $b$ & 0.3 & 0.4 \\ 0.1 & & 1.3 & 1.4 \\ 0.2 & & 2.3 & 2.4""",
    "long, with repeats left blank": r"""
        $a$ & $b$ & MWM \\ 0.1 & 0.3 & 1.3 \\ & 0.4 & 1.4 \\ 0.2 & 0.3 & 2.3 \\ & 0.4 & 2.4""",
    "pairs": r"""
        $(a, b)$ & ARE \\ (0.1, 0.3) & 1.3 \\ (0.1, 0.4) & 1.4 \\
        (0.2, 0.3) & 2.3 \\ (0.2, 0.4) & 2.4""",
    "sections": r"""
        $b$ & MWM \\ \multicolumn{2}{c}{$a = 0.1$} \\ 0.3 & 1.3 \\ 0.4 & 1.4 \\
        \multicolumn{2}{c}{$a = 0.2$} \\ 0.3 & 2.3 \\ 0.4 & 2.4""",
    "label typed in its last row": r"""
        $a$ & $b$ & \\ & 0.3 & 1.3 \\ \multirow{-2}{*}{0.1} & 0.4 & 1.4 \\
        & 0.3 & 2.3 \\ \multirow{-2}{*}{0.2} & 0.4 & 2.4""",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_number_gets_the_parameters_of_its_row_and_column(read, layout):
    (found,) = read(table(LAYOUTS[layout]), [ENTRY])
    settings = {cell.printed: Setting(found.parameters(cell)) for cell in found.cells}
    assert {printed: (s["a"], s["b"]) for printed, s in settings.items()} == {
        "1.3": (0.1, 0.3),
        "1.4": (0.1, 0.4),
        "2.3": (0.2, 0.3),
        "2.4": (0.2, 0.4),
    }
    assert not any(cell.problem for cell in found.cells)
    assert Table.from_json(found.to_json()) == found


@pytest.mark.parametrize("name", ["loglogistic", "examples/logcauchy.py"])
def test_an_efficiency_table_of_any_model(read, root, name):
    model = load_model(root / name if "/" in name else name)
    at = {"a": 0.1, "b": 0.2, "t": math.log(3), "T": math.log(900), "payment": "per-payment"}
    mwm, mtm = (float(Reference(model).are(2, 0.8, **at, method=m)) for m in ("mwm", "mtm"))
    body = rf"""$\alpha$ & $\beta$ & Winsorized & MTM \\
        0.1 & 0.2 & {mwm:.4f} & {mtm:.4f} \\
        0.1 & 0.2 & {mwm + 0.0001:.4f} & {mtm + 0.01:.4f}"""
    entry = {
        "label": "efficiency",
        "caption": ["Efficiency at"],
        "quantity": "efficiency",
        "law": "L(theta, sigma)",
        "symbols": {r"\alpha": "a", r"\beta": "b", "M": "limit"},
        "words": {"Winsorized": {"method": "mwm"}},
        "given": {"payment": "per-payment", "deductible": 50},
    }
    source = table(body, "Efficiency at $L(2, 0.8)$, $d = 3$ and $M = 900$.")
    claims = judge_tables(read(source, [entry]), model)
    assert [(c.verdict, c.evidence.get("rounding"), c.right, c.lines) for c in claims] == [
        ("confirmed", None, "", (5, 5)),
        ("confirmed", None, "", (5, 5)),
        ("refuted", True, f"{mwm:.4f}", (6, 6)),
        ("refuted", None, f"{mtm:.4f}", (6, 6)),
    ]
    assert len({claim.id for claim in claims}) == 4


@pytest.mark.parametrize(
    ("body", "caption", "verdict", "reason"),
    [
        (r"$a$ & $b$ & \\ 0.1 & 0.1 & 0.829", "Complete data.", "confirmed", "computed 0.82875"),
        (r"$a = b$ & \\ 0.1 & 0.829", "", "confirmed", "computed 0.82875"),
        (r"$a = b$ & \\ 0.1 & 0.829", "At $u = e^5$.", "undecided", "sets limit to no plain"),
        (r"$a = b$ & $n = 10^k$ \\ 0.1 & 0.829", "", "undecided", "sets n to no plain"),
        (r"$a$ & $b$ & \\ 0.1 & 0.1 & 0.8x9 & 0.8", "", "unreadable", "'0.8x9' is not a number"),
        (r"$a$ & $b$ & \\ 0.1 & 0.1 & 0,829", "", "unreadable", "'0,829' is not a number"),
        (r"$a$ & $b$ & \\ 0.1 & 0.1O & 0.829", "", "unreadable", "row label '0.1O'"),
        (r"& $a$ & $b$ & \\ PCM & 0.1 & 0.1 & 0.829", "", "unreadable", "row label 'PCM'"),
        (r"$a$ & \\ 0.1 & 0.829", "", "undecided", "gives b"),
        (r"$a$ & $b$ & \\ 0.1 & 0.1 & 0.829", "At $d = 3$.", "undecided", "gives theta"),
        (r"$a$ & $b$ & \\ 0.6 & 0.6 & 0.829", "", "refuted", "no such value"),
        (r"words & only", "", "unreadable", "no number"),
        (r"\multicolumn{999999}{c}{0.829}", "", "unreadable", "over 200 columns"),
    ],
)
def test_nothing_is_guessed(read, body, caption, verdict, reason):
    claim = judge_tables(read(table(body, caption), [ENTRY]), LOGNORMAL)[0]
    assert claim.verdict == verdict
    assert reason in claim.detail


def test_tables_and_entries_that_do_not_meet_are_reported(read):
    claims = judge_tables(read(table(LAYOUTS["corner"], label="other"), [ENTRY]), LOGNORMAL)
    assert [(claim.id, claim.verdict) for claim in claims] == [
        ("other", "undecided"),
        ("tab:are", "undecided"),
    ]


def test_fits_of_another_data_file(read, tmp_path):
    losses = tmp_path / "losses.csv"
    losses.write_text("id,loss\n" + "".join(f"{k},{math.exp(k)}\n" for k in (1, 2, 3, 4, 5)))
    entry = {
        "label": "tab:are",
        "given": {"payment": "per-loss", "data_column": "loss"},
        "columns": {r"\hat\theta": "theta_hat", r"\hat\sigma": "sigma_hat", "x": "splice_hat"},
    }
    tables = read(table(r"& $\hat\theta$ & $\hat\sigma$ & x \\ MLE & 3.00 & 1.58 & 1"), [entry])
    claims = judge_tables(tables, LOGNORMAL, LossFile(losses))
    assert [(claim.verdict, claim.right) for claim in claims] == [
        ("confirmed", ""),
        ("refuted", "1.41"),
        ("undecided", ""),
    ]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"lable": "x"}, "unknown key 'lable'"),
        ({"label": ""}, "`label` is missing"),
        ({"label": 3}, "must be a string"),
        ({"kind": "grid"}, "unknown kind"),
        ({"quantity": "speed"}, "unknown quantity"),
        ({"quantity": ["efficiency"]}, "unknown quantity"),
        ({"quantity": ""}, "say what the numbers are"),
        ({"given": {"theta": "__import__('os')"}}, "theta must be a number"),
        ({"given": {"theta": True}}, "theta must be a number"),
        ({"given": {"theta": math.nan}}, "theta must be a number"),
        ({"given": {"payment": "yearly"}}, "unknown payment"),
        ({"given": {"model": "evil.py"}}, "unknown model"),
        ({"given": {"mu": 1}}, "unknown parameter"),
        ({"given": 3}, "must be a table"),
        ({"symbols": {"x": "ex"}}, "unknown parameter"),
        ({"words": {"W": "mwm"}}, "must be a table"),
        ({"law": "LN"}, "must be like"),
        ({"scale": {"lev": 0}}, "positive"),
    ],
)
def test_a_wrong_entry_is_refused_with_its_cause(change, message):
    with pytest.raises(ValueError, match=rf"entry 1: .*{message}"):
        read_tables([], [ENTRY | change])


def test_entries_are_a_list_with_one_for_each_label():
    with pytest.raises(ValueError, match="array of tables"):
        read_tables([], ENTRY)
    with pytest.raises(ValueError, match="has an entry already"):
        read_tables([], [ENTRY, ENTRY])


def test_the_example_of_the_manual(read, root):
    page = (root / "docs/verify-tables.md").read_text(encoding="utf-8")
    latex, notation = (
        re.findall(f"```{kind}\n(.*?)```", page, re.S)[-1] for kind in ("latex", "toml")
    )
    tables = read(latex.replace("...", "0.5"), tomllib.loads(notation)["tables"])
    claims = judge_tables(tables, load_model("loglogistic"))
    assert all("computed" in claim.evidence for claim in claims)
    assert [claim.id.partition("mwm,")[2] for claim in claims] == [
        f"a={a},u={u},b={b}"
        for a in (0, 0.1)
        for u, b in [(10**6, 0.05), (10**6, 0.1), (10**4, 0.1)]
    ]
