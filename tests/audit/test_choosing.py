"""Which notation a manuscript is read with, and what one adds to reading it by itself."""

import json
import tomllib
from dataclasses import replace
from functools import cache

import pytest

from symloss.verify import audit_paper, check_formula, paper
from symloss.verify.latex.cutting import Formula
from symloss.verify.paper.recognition import is_in_its_notation

EXCERPT = r"c_{y,1}(\Phi, a, b, \gamma) = c_{y,1}", r"\theta = t + \sigma \gamma"
LOGISTIC = """model = 'loglogistic'
    symbols = { z = 'z', b = 'b', '\\Phi(#z)' = 'cdf(z)', 'Q(#s)' = 'quantile(s)' }"""


def displays(*texts):
    return [Formula(text, line, display=line) for line, text in enumerate(texts, 1)]


@cache
def claims_without_notation(manuscript):
    return audit_paper(manuscript).claims


def verdicts(claims):
    return [claim.verdict for claim in claims]


@pytest.fixture
def write(tmp_path):
    def manuscript(*texts):
        path = tmp_path / "a.tex"
        path.write_text("\n\n".join(rf"\[ {text} \]" for text in texts))
        return path

    return manuscript


@pytest.fixture
def audit(write, tmp_path):
    def claims(*texts, notation=LOGISTIC):
        (tmp_path / "n.toml").write_text(notation)
        return audit_paper(write(*texts), notation=tmp_path / "n.toml").claims

    return claims


def test_the_paper_its_copies_and_its_excerpts_are_recognised():
    formulas = paper.bundled_formulas()
    reflowed = [replace(formula, text=" ".join(formula.text.split())) for formula in formulas]
    added = displays(*(rf"\zeta_{{{k}}} = \eta_{{{k}}}" for k in range(300)))
    composite = [formula for formula in formulas if "sec:CompositeModel" in formula.headings]
    edited = displays(r"F_W(w) = \Phi((\log(w - w_0) + \theta) / \sigma)")
    for text in (formulas, [*reflowed, *added], composite, displays(*EXCERPT), edited):
        assert is_in_its_notation(text)


@pytest.mark.parametrize(
    "texts",
    [
        [r"\gamma = (t - \theta) / \sigma", r"c_1 = a \Phi(\gamma) + b", r"r_1 = \psi_2 c_2^*"],
        [r"c_{y,1} = \kappa + \eta", r"\hat{T}_{y,1} = \theta + \sigma c_{y,1}"],
        [r"y = \sigma (w_0 + \theta x)", r"\Omega_1 = \gamma + \xi"],
        [],
    ],
)
def test_common_letters_and_related_papers_are_not(texts):
    assert not is_in_its_notation(displays(*texts))


def test_a_flag_chooses_the_notation(symloss, write):
    def run(texts, *flags):
        report = json.loads(symloss("verify", write(*texts), "--json", *flags).stdout)
        return report["notation"], report["model"], report["claims"][-1]["verdict"]

    bundled, alone = ("bundled", "lognormal", "refuted"), ("none", "", "definition")
    assert run(EXCERPT) == run(EXCERPT[1:], "--notation", "bundled") == bundled
    assert run(EXCERPT[1:]) == run(EXCERPT, "--notation", "none") == alone
    assert symloss("verify", "--notation", "none").exit_code == 2
    assert symloss("verify", write("1 = 1"), "--notation", "nothing").exit_code == 2


def test_a_path_is_never_a_keyword(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "none").write_text(LOGISTIC)
    report = audit_paper(write(r"\Phi(0) = 1/2"), notation=tmp_path / "none")
    assert (report.notation, report.model) == ("./none", "loglogistic")
    assert audit_paper(write(r"\Phi(0) = 1/2"), notation="none").model == ""


def test_what_was_not_read_or_used_is_noted(write, tmp_path):
    path, data = write("1 + 1 = 2"), tmp_path / "losses.csv"
    path.write_text(path.read_text() + r"\input{absent}")
    data.write_text("loss\n1\n")
    missing, model, losses = audit_paper(path, model="weibull", data=data).notes
    assert "absent" in missing
    assert model.startswith("The model was not used")
    assert losses.startswith("The data were not used")


def test_strict_fails_if_nothing_was_checked(symloss, write):
    assert symloss("verify", write("K = 2 x")).exit_code == 0
    assert symloss("verify", write("K = 2 x"), "--strict").exit_code == 1
    assert symloss("verify", write("K = 2 x", "x + x = 2 x"), "--strict").exit_code == 0


@pytest.mark.parametrize(
    ("latex", "notation", "verdict"),
    [
        (r"\theta = t + \sigma \gamma", "bundled", "refuted"),
        (r"(a + b)^2 = a^2 + b^2", "bundled", "refuted"),
        (r"(\eta + t)^2 = \eta^2 - 2 \eta t + t^2", "none", "refuted"),
        (r"\mathrm{Var}(X) = E[X^2] + E[X]^2", "none", "refuted"),
        (r"\kappa = 1 + \eta", "none", "definition"),
        (r"c_{y,1} = 1 + \eta", "bundled", "unreadable"),
    ],
)
def test_a_formula_is_read_by_itself_if_the_notation_cannot(symloss, latex, notation, verdict):
    result = json.loads(symloss("formula", latex, "--json").stdout)
    assert (result["notation"], result["claims"][0]["verdict"]) == (notation, verdict)
    assert bool(result["notes"]) == (notation == "none")


def test_a_pass_in_variables_alone_names_their_range():
    (claim,) = check_formula(r"\sqrt{a^2} = a")
    assert (claim.verdict, claim.assumed) == ("confirmed", ["the notation's range of $a$"])


def test_what_a_notation_cannot_decide_is_judged_without_it():
    claims = check_formula(r"\sum_{j=0}^\infty p^j = \frac{1}{1 - p} = \frac{1}{1 + p}")
    assert [claim.verdict == "refuted" for claim in claims] == [False, True]
    assert claims[0].verdict in ("proved", "confirmed")


def test_a_formula_may_do_without_the_notation():
    claims = check_formula(r"\theta = t + \sigma \gamma", notation="none")
    assert verdicts(claims) == ["definition"]


def test_what_a_notation_cannot_read_is_judged_without_it(audit):
    both = r"\Phi(z) = 1/(1 + e^{z}), \qquad (\eta + z)^2 = \eta^2 + 2 \eta z + z^2"
    claims = audit(r"(\eta - 1)^2 = \eta^2 - 2 \eta - 1", both, r"\Phi(0) = 1/2")
    assert verdicts(claims)[:3] == ["refuted", "refuted", "proved"]
    assert claims[3].verdict in ("proved", "confirmed")
    assert [claim.lines[0] for claim in claims] == [1, 3, 3, 5]


def test_no_refutation_ignores_what_the_notation_states(audit):
    right_if_logistic = r"\Gamma(2) \Phi(1) = e / (1 + e)"
    assert verdicts(check_formula(right_if_logistic, notation="none")) == ["refuted"]
    (claim,) = audit(right_if_logistic)
    assert (claim.verdict, claim.needs) == ("undecided", [r"\Gamma"])


def test_a_pass_says_if_it_ignored_the_notation(audit):
    (claim,) = audit(r"\eta \Phi(z) + \eta \Phi(-z) = \eta")
    assert claim.verdict in ("proved", "confirmed")
    assert r"without what the notation says of $\Phi$" in claim.assumed[-1]


def test_a_symbol_of_the_notation_is_not_defined_anew(audit):
    (claim,) = audit(r"Q(b) = \eta b")
    assert (claim.verdict, claim.needs) == ("unreadable", [r"\eta"])


@pytest.mark.parametrize(
    "texts", [["K = 2 z", "K = 3 z", "2 K = 6 z"], [r"\frac{1}{1 + b} = 0.25"]], ids=str
)
def test_a_notation_does_not_make_every_equation_an_identity(audit, texts):
    assert "refuted" not in verdicts(audit(*texts))


@pytest.mark.parametrize(("right", "passes"), [("+ 1", True), ("+ 5", False)])
def test_an_erratum_needs_no_symbols(audit, right, passes):
    start = r"(\eta + 1)^2 = \eta^2 + 2 \eta"
    wrong = f"{start} - 1"
    (claim,) = audit(wrong, notation="")
    erratum = f"[[errata]]\nfingerprint = '{claim.fingerprint}'\nright = '{start} {right}'"
    (known,) = audit(wrong, notation=erratum)
    assert known.acknowledged
    assert ("does not pass either" not in known.detail) == passes


@pytest.mark.slow
@pytest.mark.parametrize("name", ["lomax.tex", "manuscript/paper.tex"])
@pytest.mark.parametrize("flags", [[], ["--model", "weibull"]])
def test_an_untouched_draft_changes_no_verdict(symloss, root, tmp_path, name, flags):
    manuscript, draft = root / "examples" / name, tmp_path / "draft.toml"
    assert symloss("notation", manuscript, "--out", draft, *flags).exit_code == 0
    stated = {"format_version": 1, "symbols": {}} | ({"model": "weibull"} if flags else {})
    assert tomllib.loads(draft.read_text()) == stated
    assert audit_paper(manuscript, notation=draft).claims == claims_without_notation(manuscript)
