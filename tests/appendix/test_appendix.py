"""Appendices compile, fit the page, and pass the audit.

Writing and auditing one takes up to a minute, so only three are tried unless SYMLOSS_ALL_APPENDICES
is set.
"""

import json
import os
import re
import shutil
import subprocess
from functools import cache

import pytest
import sympy as sp

from symloss.codegen.appendix import appendix
from symloss.derive.presenting import glossary
from symloss.derive.presenting.typesetting import Typesetter
from symloss.numeric.modules import BUILT_IN
from symloss.verify import audit_paper, check_formula

pytestmark = pytest.mark.slow

FEW = "weibull", "exponential", "lngpd"
MODELS = BUILT_IN if os.environ.get("SYMLOSS_ALL_APPENDICES") else FEW
written = cache(appendix)


def save(folder, latex, notation):
    (folder / "a.toml").write_text(notation)
    (folder / "a.tex").write_text(latex)
    return folder / "a.tex"


def overfull(path):
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", path.name]
    subprocess.run(command, cwd=path.parent, check=True, capture_output=True)
    return re.findall("Overfull.*", path.with_suffix(".log").read_text(errors="replace"))


@pytest.mark.parametrize("model", MODELS)
def test_it_compiles_within_the_margins(model, tmp_path):
    assert overfull(save(tmp_path, *written(model))) == []


@pytest.mark.parametrize("model", MODELS)
def test_it_passes_the_strict_audit_with_nothing_taken_on_trust(model, tmp_path, symloss):
    result = symloss("verify", save(tmp_path, *written(model)), "--strict", "--json")
    claims = json.loads(result.stdout)["claims"]
    assert result.exit_code == 0
    assert len(claims) >= written(model).latex.count("&=")
    assert not any(claim["trusted"] for claim in claims)


def test_reworded_it_is_still_checked_and_each_misprint_is_refuted_where_it_stands(tmp_path):
    latex, notation = written("exponential")
    displays = re.findall(r"(?s)\\begin\{align\}.*?\\end\{align\}", latex)
    kept = [tex for tex in displays if re.search(r"\n(F\^|m_\{1\}|\\mathrm\{VaR|I_\{11\} )", tex)]
    table = re.search(r"(?s)\\begin\{table\}.*\\end\{table\}", latex)[0]
    paper = "\\section{Our results}\n" + "\nAs one sees,\n".join([*kept[::-1], table])
    misprints = {
        r"F^{-1}(s) &= -\theta": r"F^{-1}(s) &= \theta",
        r"\mathrm{TVaR}_{p} &= \theta (1 - ": r"\mathrm{TVaR}_{p} &= \theta (1 + ",
        r"L_{1} &= \log(q_{a}) - ": r"L_{1} &= \log(q_{a}) + ",
        "MWM & $a = 0$ & 0.": "MWM & $a = 0$ & 1.",
    }
    lines = []
    for right, wrong in misprints.items():
        lines.append(paper[: paper.index(right)].count("\n") + 1)
        paper = paper.replace(right, wrong)
    claims = audit_paper(save(tmp_path, paper, notation)).claims
    assert sorted(claim.lines[0] for claim in claims if claim.verdict == "refuted") == sorted(lines)


def test_a_notation_names_a_distribution(tmp_path):
    (tmp_path / "n.toml").write_text(
        """model = "pareto"
        [symbols]
        '\\kappa' = "alpha"
        '\\lambda' = "theta"
        s = "s"
        'Q(#s)' = "quantile(s)"
        '\\mathbf{I}' = "fisher(deductible=0, limit=inf)"
        """
    )

    def verdict(latex):
        return check_formula(latex, notation=tmp_path / "n.toml")[0].verdict

    assert (
        verdict(r"\int_0^{1/2} (Q(s) + \lambda)^{-\kappa} ds = \frac{3}{8} \lambda^{-\kappa}")
        == "confirmed"
    )
    right = r"\det(\mathbf{I}) = \frac{1}{\kappa (\kappa + 1)^2 (\kappa + 2) \lambda^2}"
    assert verdict(right) == "confirmed"
    assert verdict(r"Q(s) = \lambda (1 - s)^{-1/\kappa} + \lambda") == "refuted"


def test_a_long_formula_is_broken_and_still_reads_as_itself(tmp_path):
    x, y = sp.symbols("x y", positive=True)
    terms = [(-1) ** k * sp.log(k + x) * y ** (k + x) / (k + y) for k in range(1, 9)]
    formula = x * sp.Add(*terms) ** 2 / sp.Add(*(sp.exp(k * x) * y**k for k in range(20))) - sp.exp(
        sp.Add(*terms[:6])
    )
    lines = Typesetter().lines(formula)
    body = (
        "\\begin{align*}\n"
        + sp.latex(sp.S(0))
        + " &= "
        + " \\\\\n&\\quad ".join(lines)
        + "\n\\end{align*}"
    )
    claim = body.replace("0 &=", sp.latex(formula) + " &=", 1)
    assert len(lines) > 4
    assert check_formula(claim, notation="none")[0].verdict in ("proved", "confirmed")
    frame = written("lngpd").latex.partition("\\maketitle")[0]
    assert overfull(save(tmp_path, frame + body + "\\end{document}", "")) == []


def test_names_stay_text():
    assert glossary.symbol_name("rate_2") == r"\mathrm{rate}_{2}"
    assert [glossary.symbol_name(name) for name in ("lambda_", "c_", "x0")] == [
        r"\lambda",
        r"\tilde{c}",
        "x_{0}",
    ]


def test_the_command_replaces_only_what_nobody_has_edited(symloss, tmp_path):
    out = tmp_path / "paper" / "a.tex"
    assert symloss("appendix", "lngpd", "--out", out).exit_code == 0
    assert symloss("appendix", "lnpai", "--out", out).exit_code == 0
    assert (out.read_text(), out.with_suffix(".toml").read_text()) == written("lnpai")
    for edited in out.with_suffix(".toml"), out:
        edited.write_text(edited.read_text() + "% mine\n")
        before = out.read_text()
        result = symloss("appendix", "lngpd", "--out", out)
        assert (result.exit_code, out.read_text()) == (2, before)
    assert symloss("appendix", "lngpd", "--out", out, "--force").exit_code == 0


def test_another_file_beside_a_manuscript_is_no_notation(tmp_path):
    assert audit_paper(save(tmp_path, r"\[ 1 + 1 = 2 \]", "[tool]")).notation == "none"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("pareto --parameter sigma=1", "has no sigma"),
        ("pareto --parameter alpha=-1", "no efficiency exists"),
        ("pareto --deductible 9 --limit 5", "below the limit"),
        ("nothing", "neither a model file nor"),
    ],
)
def test_bad_input_writes_nothing(flags, message, symloss, tmp_path):
    result = symloss("appendix", *flags.split(), "--out", tmp_path / "a.tex")
    assert (result.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert message in result.output
