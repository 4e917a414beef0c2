"""A Distribution's parameter may have a name that tables or formulas use for something else."""

import json
import types

import pytest

from symloss.numeric import exponential
from symloss.verify.latex import read_manuscript
from symloss.verify.tables import read_tables
from symloss.verify.tables.cell_verdicts import TableJudge

MODEL_FILE = """
import sympy as sp
from symloss.derive import Distribution

w = sp.Symbol("loss", positive=True)
parameter, *known = sp.symbols("{names},", positive=True)
survival = sp.exp(-w / sp.Mul(parameter, *known))
family = Distribution("named", w, survival=survival, parameters=[parameter], known=known)
"""
NAMES = ["t", "T", "theta", "sigma", "gamma", "shift", "n", "scale", "level", "model", "unknown"]
EFFICIENCY = f"{exponential.are(2, a=0.1, b=0.2, payment='per-loss'):.4f}"


def exponential_with_mean(name):
    """The built-in exponential module, with its parameter under another name."""

    def renamed(function):
        return lambda **keywords: function(keywords.pop(name), **keywords)

    functions = {"PARAMETERS": (name,), "mean": renamed(exponential.mean)}
    return types.SimpleNamespace(
        **vars(exponential) | functions | {"are": renamed(exponential.are)}
    )


def verdicts(folder, name, caption, body, **entry):
    (folder / "a.tex").write_text(
        rf"\begin{{document}}\begin{{table}}\caption{{{caption}}}\label{{tab}}"
        rf"\begin{{tabular}}{{cc}}{body}\end{{tabular}}\end{{table}}\end{{document}}"
    )
    floats = read_manuscript(folder / "a.tex").floats
    (table,) = read_tables(floats, [{"label": "tab", **entry}], parameters=[name])
    return [finding.verdict for finding in TableJudge(exponential_with_mean(name)).table(table)]


@pytest.mark.parametrize("name", NAMES)
def test_a_table_may_list_a_parameter_of_any_name(name, tmp_path):
    body = r"$\nu$ & mean \\ 2 & 2.00 \\ 3 & 3.00 \\ 4 & 1.00"
    found = verdicts(tmp_path, name, "Means.", body, quantity="mean", symbols={r"\nu": name})
    assert found == ["confirmed", "confirmed", "refuted"]


@pytest.mark.parametrize("name", NAMES)
def test_a_notation_may_give_a_parameter_of_any_name(name, tmp_path):
    body = rf"$(a, b)$ & MWM \\ (0.1, 0.2) & {EFFICIENCY}"
    found = verdicts(tmp_path, name, "ARE.", body, quantity="efficiency", given={name: 2})
    assert found == ["confirmed"]


def test_a_parameter_has_no_default_from_its_namesake(tmp_path):
    body = r"$p$ & mean \\ 0.5 & 2.00"
    assert verdicts(tmp_path, "level", "Means.", body, quantity="mean") == ["undecided"]


def test_n_is_the_sample_size_where_the_parameter_n_has_another_symbol(tmp_path):
    body = r"$(a, b)$ & MWM \\ (0.1, 0.2) & 0.500"
    entry = {"quantity": "efficiency", "symbols": {r"\nu": "n"}}
    assert verdicts(tmp_path, "n", r"At $n = 50$, $\nu = 2$.", body, **entry) == ["undecided"]


@pytest.mark.slow
@pytest.mark.parametrize(("names", "sample_size"), [("t", "n"), ("n,shift,scale,d,a,payment", "N")])
def test_the_appendix_passes_the_strict_audit(names, sample_size, tmp_path, symloss):
    model, latex = tmp_path / "named.py", tmp_path / "a.tex"
    model.write_text(MODEL_FILE.format(names=names))
    assert symloss("appendix", model, "--out", latex).exit_code == 0
    assert f"in ${sample_size}$ observations" in latex.read_text()
    result = symloss("verify", latex, "--model", model, "--strict", "--json")
    assert result.exit_code == 0
    cells = [claim for claim in json.loads(result.stdout)["claims"] if claim["kind"] == "number"]
    assert [cell["verdict"] for cell in cells] == ["confirmed"] * 50
