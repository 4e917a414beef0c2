"""A bug of ours is reported as ours, with exit status 4. What a library refuses is undecided."""

import json
from functools import wraps

import pytest
import sympy as sp
from mpmath import mp

from symloss.derive import Derivation
from symloss.verify import audit_paper, check_formula
from symloss.verify.audit.judging.notated.comparison import LinkComparer
from symloss.verify.audit.judging.stated import evaluator
from symloss.verify.audit.judging.stated.comparison import TermComparer
from symloss.verify.audit.meaning.notated import functions
from symloss.verify.audit.meaning.notated.evaluator import ModelEvaluator

BUGS = {
    NameError: lambda *_, **__: missing,  # noqa: F821
    AttributeError: lambda *_, **__: None.missing,
    TypeError: lambda *_, **__: len(1),
    KeyError: lambda *_, **__: {}["missing"],
    ValueError: lambda *_, **__: int("one"),
    ZeroDivisionError: lambda *_, **__: 1 // 0,
}
SINE = r"\sin(2 x) = 2 \sin(x) \cos(x)"


def assert_is_ours(claim, kind=NameError):
    assert claim.evidence["internal_error"].startswith(kind.__name__)
    assert "internal error of symloss" in claim.detail


def test_the_audit_goes_on_and_exits_4(symloss, tmp_path, monkeypatch):
    monkeypatch.setitem(evaluator._FUNCTIONS, "sin", BUGS[NameError])
    path, page = tmp_path / "a.tex", tmp_path / "a.html"
    path.write_text(rf"\[ {SINE} \] \[ (x + 1)^2 = x^2 + 3 x + 1 \]")
    report = audit_paper(path)
    assert [claim.verdict for claim in report.claims] == ["undecided", "refuted"]
    assert report.internal_errors == [report.claims[0]]
    result = symloss("verify", path, "--html", page)
    assert result.exit_code == 4
    for text in (" ".join(result.stdout.split()), page.read_text(encoding="utf-8")):
        assert "Internal errors of symloss: 1." in text
        assert "NameError" in text
        assert "SymPy" not in text


@pytest.mark.parametrize(
    ("judge", "method", "flags"),
    [(TermComparer, "at", ["--notation", "none"]), (LinkComparer, "compare", [])],
)
def test_one_formula_exits_4_though_the_other_judge_could_pass_it(
    symloss, monkeypatch, judge, method, flags
):
    monkeypatch.setattr(judge, method, BUGS[NameError])
    result = symloss("formula", SINE, "--json", *flags)
    (claim,) = json.loads(result.stdout)["claims"]
    assert (result.exit_code, claim["verdict"]) == (4, "undecided")
    assert claim["evidence"]["internal_error"].startswith("NameError")


@pytest.mark.parametrize("kind", BUGS)
def test_a_bug_in_a_function_does_not_make_it_undefined(monkeypatch, kind):
    monkeypatch.setitem(evaluator._FUNCTIONS, "sin", BUGS[kind])
    assert_is_ours(*check_formula(SINE, notation="none"), kind)


@pytest.mark.parametrize("kind", BUGS)
@pytest.mark.parametrize(
    ("owner", "name", "latex"),
    [
        (LinkComparer, "fails_at", r"\theta = t + \sigma \gamma"),
        (ModelEvaluator, "call", r"\Phi(-z) = 1 - \Phi(z)"),
        (Derivation, "c", "c_1 = c_1 + 0"),
    ],
    ids=["search for an edit", "model's function", "derivation"],
)
def test_a_bug_under_a_notation_is_not_the_manuscripts(monkeypatch, owner, name, latex, kind):
    # The audit reads the signatures of a derivation's methods.
    planted = wraps(getattr(owner, name))(lambda *_, **__: BUGS[kind]())
    monkeypatch.setattr(owner, name, planted)
    assert_is_ours(*check_formula(latex, notation="bundled"), kind)


def test_a_bug_in_a_meaning_is_no_wrong_argument(monkeypatch):
    monkeypatch.setitem(functions.FUNCTIONS, "cdf", BUGS[TypeError])
    assert_is_ours(*check_formula(r"\Phi(0) = 1/2", notation="bundled"), TypeError)


@pytest.mark.parametrize(
    "meaning",
    ["cdf()", "log(1, 2)", "gamma(1, 2)", "abs()", "matrix(1)", "c(1, 2)", "c(1, size=2)"],
)
def test_wrong_arguments_are_the_notations_fault(tmp_path, meaning):
    (tmp_path / "n.toml").write_text(f"symbols = {{ G = '{meaning}' }}")
    (claim,) = check_formula("G = 1 + 1", notation=tmp_path / "n.toml")
    assert claim.verdict == "unreadable"
    assert "the wrong arguments" in claim.detail


def test_merging_keeps_the_error_of_the_second_judge(monkeypatch):
    monkeypatch.setattr(TermComparer, "at", BUGS[NameError])
    claims = check_formula(r"\Gamma(2) \Phi(1) = e / (1 + e)", notation="bundled")
    assert claims[0].verdict == "unreadable"
    assert_is_ours(claims[1])


def test_a_bug_is_not_blamed_on_an_erratum(tmp_path, monkeypatch):
    notation, wrong = tmp_path / "n.toml", "(x + 1)^2 = x^2 + 3 x + 1"
    (claim,) = check_formula(wrong, notation="none")
    notation.write_text(f"[[errata]]\nfingerprint = '{claim.fingerprint}'\nright = '{SINE}'")
    monkeypatch.setitem(evaluator._FUNCTIONS, "sin", BUGS[NameError])
    (known,) = check_formula(wrong, notation=notation)
    assert known.verdict == "refuted"
    assert "does not pass" not in known.detail
    assert_is_ours(known)


def test_a_complex_density_is_no_internal_error():
    (claim,) = check_formula(
        r"$x$ has the density $f(x) = b e^{-x} \sqrt{-1}$, $x > 0$", notation="none"
    )
    assert (claim.verdict, claim.trusted) == ("definition", True)


def test_the_traceback_is_shown_on_request(monkeypatch):
    monkeypatch.setenv("SYMLOSS_TRACEBACK", "1")
    monkeypatch.setattr(TermComparer, "at", BUGS[NameError])
    assert "test_internal_errors.py:" in check_formula(SINE, notation="none")[0].detail


@pytest.mark.parametrize("refuse", [lambda *_, **__: mp.gamma(0), lambda *_, **__: sp.I < 1])
def test_a_refusal_by_a_library_stays_undecided(symloss, monkeypatch, refuse):
    monkeypatch.setattr(TermComparer, "at", refuse)
    monkeypatch.setattr(LinkComparer, "compare", refuse)
    for notation in ("none", "bundled"):
        result = symloss("formula", SINE, "--notation", notation, "--json")
        (claim,) = json.loads(result.stdout)["claims"]
        assert (result.exit_code, claim["verdict"], claim["evidence"]) == (1, "undecided", {})
        assert "SymPy or mpmath refuses it" in claim["detail"]
