"""verify, formula and notation as a user runs them, with the example manuscript."""

import builtins
import json
import re
import shutil
from html.parser import HTMLParser

import pytest
from sympy.parsing import sympy_parser

from symloss.verify import audit_paper, check_formula
from symloss.verify.audit.reporting.html import mathml


@pytest.fixture
def copy(example, tmp_path):
    shutil.copytree(example[0].parent, tmp_path, dirs_exist_ok=True)
    return tmp_path / "paper.tex", tmp_path / "notation.toml"


def change(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def run(symloss, manuscript, notation, *flags):
    result = symloss("verify", manuscript, "--notation", notation, "--json", *flags)
    refuted = [
        claim for claim in json.loads(result.stdout)["claims"] if claim["verdict"] == "refuted"
    ]
    return result.exit_code, refuted


def test_the_example_has_two_misprints(symloss, example):
    result = symloss("verify", example[0], "--notation", example[1], "--json")
    report = json.loads(result.stdout)
    refuted = [claim for claim in report["claims"] if claim["verdict"] == "refuted"]
    assert result.exit_code == 1
    assert [(claim["file"], claim["lines"], claim["right"]) for claim in refuted] == [
        ("moments.tex", [12, 12], r"\frac{\partial c_{1}}{\partial b} = -\frac{1}{1 - b}"),
        ("", [48, 48], "0.842"),
    ]
    assert report["summary"]["undecided"] == report["summary"]["unreadable"] == 0
    assert report["model"] == "loglogistic"


def test_the_terminal_shows_what_to_mend(symloss, example):
    text = symloss("verify", example[0], "--notation", example[1]).stdout
    assert "moments.tex, line 12" in text
    assert "Mend a sign" in text
    assert "2 refuted: 2 new, 0 acknowledged." in text


def test_only_a_new_refutation_fails(symloss, copy):
    _, refuted = run(symloss, *copy)
    with copy[1].open("a") as notation:
        notation.write(f"[[errata]]\nfingerprint = {[claim['fingerprint'] for claim in refuted]}\n")
    status, refuted = run(symloss, *copy)
    assert (status, [claim["acknowledged"] for claim in refuted]) == (0, [True, True])
    assert run(symloss, *copy, "--strict")[0] == 1
    change(copy[0], "0.824", "0.825")
    status, refuted = run(symloss, *copy)
    assert (status, [claim["acknowledged"] for claim in refuted]) == (1, [True, False])


def test_the_mended_example_passes(symloss, copy):
    change(copy[0], "0.824", "0.842")
    change(copy[0].with_name("moments.tex"), r"b} = \frac{1}", r"b} = \frac{-1}")
    assert run(symloss, *copy, "--strict") == (0, [])


def test_a_wrong_correction_is_not_shown(tmp_path):
    notation = tmp_path / "n.toml"
    notation.write_text('symbols = { a = "a" }\n')
    (claim,) = check_formula("a + a = 3a", notation=notation)
    with notation.open("a") as stream:
        stream.write(f"[[errata]]\nfingerprint = '{claim.fingerprint}'\nright = 'a + a = 4a'")
    (known,) = check_formula("a + a = 3a", notation=notation)
    assert known.right == "a + a = 2 a"
    assert "does not pass either" in known.detail


def test_a_draft_is_filled_in_and_then_kept(symloss, example, tmp_path):
    draft = tmp_path / "draft.toml"
    arguments = "notation", example[0], "--model", "loglogistic", "--out", draft
    assert symloss(*arguments).exit_code == 0
    text = draft.read_text()
    assert "# 'G^{-1}(#x)' = \"\"  # line 21" in text
    filled = text.replace("# 'G(#x)' = \"\"", "'G(#x)' = 'cdf(x)'")
    draft.write_text(filled)
    formula = r"G(1) = e / (1 + e)"
    assert [claim.verdict for claim in check_formula(formula, notation=draft)] == ["confirmed"]
    assert symloss(*arguments).exit_code == 2
    assert draft.read_text() == filled


def test_the_bundled_notation_can_be_taken_as_a_start(symloss, tmp_path):
    symloss("notation", "--out", tmp_path / "n.toml")
    assert (
        symloss("formula", r"\xi = \gamma + R/\sigma", "--notation", tmp_path / "n.toml").exit_code
        == 0
    )


@pytest.mark.parametrize(
    ("latex", "status", "said"),
    [
        (r"$\theta = t - \sigma\gamma$", 0, "proved"),
        (r"-\theta = \sigma\gamma - t", 0, "proved"),
        (r"\begin{align} \theta &= t + \sigma\gamma \end{align}", 1, "a sign"),
        (r"\theta = \foo", 2, r"\foo is not in the vocabulary"),
        ("", 2, "empty"),
    ],
)
def test_one_formula(symloss, latex, status, said):
    result = symloss("formula", latex)
    assert result.exit_code == status
    assert said in result.output


def test_one_formula_from_standard_input_with_another_model(symloss):
    latex = r"\Phi(z) = 1/(1 + e^{-z})"
    result = symloss("formula", "-", "--model", "loglogistic", "--json", input=latex)
    assert [claim["verdict"] for claim in json.loads(result.stdout)["claims"]] == ["confirmed"]
    assert symloss("formula", latex).exit_code == 1
    assert "no scope" in symloss("formula", latex, "--section", "Nowhere").stderr


def test_a_notation_file_alone_runs_no_model_file(symloss, root, tmp_path):
    model, notation = tmp_path / "own.py", tmp_path / "n.toml"
    trace = f"open({str(tmp_path / 'ran')!r}, 'w').close()\n"
    model.write_text(trace + (root / "examples" / "logcauchy.py").read_text())
    notation.write_text("model = 'own.py'\nsymbols = { z = 'z', 'F(#z)' = 'cdf(z)' }")
    arguments = "formula", r"F(z) = 1/2 + \arctan(z)/\pi", "--notation", notation
    refused = symloss(*arguments)
    assert refused.exit_code == 2
    assert "--model" in refused.stderr
    assert not (tmp_path / "ran").exists()
    assert symloss(*arguments, "--model", model).exit_code == 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("format_version = 2", "reads up to 1"),
        ("[symbol]", "unknown key 'symbol'"),
        ("symbols = 3", "must be a table"),
        ('[symbols]\n"\\sigma" = "sigma"', "single quotes"),
        ('[symbols]\n"\\theta" = "theta"', "single quotes"),
        ("[symbols]\n'a + b' = 'a'", "not one symbol"),
        ("[symbols]\n'a_1' = 'a'\n'a_{1}' = 'b'", "bound twice"),
        ("[symbols]\na = 'alpha'", "uses alpha, which is no variable"),
        ("[symbols]\na = ''", "ends too soon"),
        ("[symbols]\na = 'eval(a)'", r"calls eval\(\)"),
        ("[symbols]\na = \"__import__('os').getcwd()\"", "cannot read"),
        ("[variables]\n'a b' = 'c'", "is not a name"),
        ("[variables]\na = [0.1, 0.4]", "uniform"),
        ("[[scopes]]\nmethod = 'mle'", "needs `section` or `about`"),
        ("a = " + "[" * 5000, "nested too deeply|not valid TOML"),
        ("#" * 300_000, "size limit"),
    ],
    ids=lambda value: value[:24],
)
def test_a_bad_notation_names_its_fault(symloss, tmp_path, text, cause):
    (tmp_path / "n.toml").write_text(text)
    result = symloss("formula", "a = a", "--notation", tmp_path / "n.toml")
    assert result.exit_code == 2
    assert re.search(cause, result.stderr)


def test_no_text_reaches_an_evaluator(tmp_path, monkeypatch):
    marker = "canary"
    notation = tmp_path / "n.toml"
    notation.write_text(
        f"[variables]\n{marker} = 'uniform(1, 2)'\n[symbols]\n'\\text{{{marker}}}' = '{marker}'\n"
        f"'F(#x)' = 'cdf(x)'\nG = \"c('{marker}')\"\nH = \"matrix('{marker}')\"\n"
        f"I = \"c(1, a='{marker}')\"\nJ = \"min('{marker}', 1)\"\nK = \"('{marker}', 1)\"\n"
        f"L = \"where(1 < 2, '{marker}', 1) + diff(a, '{marker}')\"\nM = \"'{marker}' < 1\""
    )
    seen = []
    for module, name in [(builtins, "eval"), (builtins, "exec"), (sympy_parser, "parse_expr")]:
        original = getattr(module, name)

        def watched(source, *rest, original=original, **keywords):
            seen.append(source)
            return original(source, *rest, **keywords)

        monkeypatch.setattr(module, name, watched)
    latex = rf"F(-{marker}) = 1 - F({marker}), " + ", ".join(
        f"2 {letter} = 1" for letter in "GHIJKLM"
    )
    claims = check_formula(latex, notation=notation)
    assert [claim.verdict for claim in claims] == ["confirmed", *["unreadable"] * 7]
    assert not [source for source in seen if marker in str(source)]


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links = set(), []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("href", "src", "onerror")]


def test_the_html_is_typeset_self_contained_and_escaped(symloss, copy):
    bait = "<img src=x onerror=1><script>"
    change(
        copy[0],
        r"\section{Efficiency}",
        rf"\[c_1 = \text{{a {bait}}} \label{{{bait}}}\] $a = {bait}$",
    )
    report = copy[0].with_name("report.html")
    symloss("verify", copy[0], "--notation", copy[1], "--html", report)
    text = report.read_text(encoding="utf-8")
    page = Page(text)
    assert {"math", "mfrac", "mtable"} <= page.tags
    assert not page.tags & {"script", "img", "link"}
    assert all(link.startswith("#") and f'id="{link[1:]}"' in text for link in page.links)
    assert "&lt;img src=x" in text
    assert not Page(mathml(rf"\href{{//x}}{{a}} \text{{{bait}}}")).links


def test_bad_input_exits_2_and_overwrites_nothing(symloss, copy):
    before = copy[0].read_text()
    assert symloss("verify", copy[0], "--notation", copy[1], "--html", copy[0]).exit_code == 2
    assert copy[0].read_text() == before
    assert symloss("verify", copy[0].with_name("gone.tex")).exit_code == 2
    copy[0].write_text("Only words.")
    assert "no formula" in symloss("verify", copy[0]).stderr


def test_progress_counts_the_statements(example):
    calls = []
    audit_paper(example[0], notation=example[1], progress=lambda *step: calls.append(step))
    assert calls == sorted(calls)
    assert all(done <= total for done, total in calls)
    assert calls[-1][0] == calls[-1][1]
    assert len(calls) > 10


def test_a_table_of_names_and_formulas(tmp_path):
    (tmp_path / "n.toml").write_text(
        "symbols = { M = 'mean(shift=0)', V = 'value_at_risk(0.5, shift=0)', "
        "'\\theta' = 'theta', '\\sigma' = 'sigma' }\n"
        "[[formula_tables]]\nrows = 'Name'\nformula = 'Value'"
    )
    (tmp_path / "a.tex").write_text(
        "\\begin{tabular}{ll} Name & Value \\\\\n$M$ & $e^\\theta \\cdot$ \\\\\n"
        " & $e^{\\sigma^2/2}$ \\\\\n$V$ & $e^{-\\theta}$ \\end{tabular}"
    )
    report = audit_paper(tmp_path / "a.tex", notation=tmp_path / "n.toml")
    formulas = [(claim.lines, claim.verdict) for claim in report.claims if claim.kind == "formula"]
    assert formulas == [((2, 3), "confirmed"), ((4, 4), "refuted")]
