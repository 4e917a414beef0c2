"""The library's messages and reports show a manuscript's control characters, and hold none."""

import json

import pytest

from symloss.verify import audit_paper, check_formula

BAIT, SHOWN = "q\x1b]0;x\x07\x9b2J\u202e", r"q\x1b]0;x\x07\x9b2J\u202e"
ESCAPED = json.dumps(BAIT)[1:-1]


def is_harmless(text):
    return not {*"\x1b\x07\x9b\u202e"} & {*text}


def audit(folder, source, notation="", name="paper.tex"):
    (folder / name).write_text(source, encoding="utf-8")
    (folder / "notation.toml").write_text(notation, encoding="utf-8")
    return audit_paper(folder / name, notation=folder / "notation.toml")


@pytest.mark.parametrize(
    ("source", "notation"),
    [
        (rf"\input{{{BAIT}}}", ""),
        (rf"\input{{../{BAIT}}}", ""),
        ("$a = a$", f'[names]\n"{ESCAPED}" = "1"'),
        ("$a = a$", f'[unchecked]\nq = ["{ESCAPED}"]\n[names]\nq = "{ESCAPED}"'),
        ("$a = a$", f'model = "{ESCAPED}"'),
    ],
)
def test_a_refusal(tmp_path, source, notation):
    with pytest.raises(ValueError) as refusal:
        audit(tmp_path, source, notation)
    assert is_harmless(str(refusal.value))
    assert r"\x1b" in str(refusal.value)


def test_a_report(tmp_path):
    (tmp_path / f"{BAIT}.tex").write_text(r"\[ q = 1 + v \]", encoding="utf-8")
    source = rf"""\input{{{BAIT}}}
        \begin{{equation}} \label{{{BAIT}}} a = \text{{{BAIT}}} {BAIT} \end{{equation}}
        \begin{{table}} \label{{{BAIT}}} \begin{{tabular}}{{c}} 0.5 \end{{tabular}} \end{{table}}"""
    report = audit(tmp_path, source, f'[unchecked]\nq = "{ESCAPED}"', f"main {BAIT}.tex")
    assert {claim.kind for claim in report.claims} == {"formula", "number"}
    assert report.claims[0].file == f"{SHOWN}.tex"
    assert is_harmless(report.to_html())
    assert is_harmless(json.dumps(report.to_dict(), ensure_ascii=False))
    assert r"\u001b" not in json.dumps(report.to_dict())


def test_one_formula():
    (claim,) = check_formula(f"a = {BAIT}")
    assert claim.printed == f"a = {SHOWN}"
    assert is_harmless(claim.detail)
