"""Small manuscripts with no notation. The first line of each says what its verdicts must be."""

import re
from functools import cache
from pathlib import Path

import pytest

from symloss.verify import audit_paper

CASES = {path.name[:2]: path for path in sorted((Path(__file__).parent / "cases").iterdir())}
PASS, DEFINITION, NO_PASS = "(proved|confirmed)", "(definition|trusted)", r"(?!proved|confirmed)\w+"
# The verdicts on the displayed equalities, in order.
RIGHT = {
    "01": [DEFINITION, PASS],
    "02": [DEFINITION] * 2,
    "03": [DEFINITION] * 2,
    "04": ["proved", "refuted"],
    "05": [DEFINITION, *["(refuted|trusted)"] * 2],
    "06": [NO_PASS] * 2,
    "07": [*[PASS] * 5, "refuted"],
    "08": [*[PASS] * 3, "refuted"],
    "09": ["proved", "proved", DEFINITION, "refuted"],
    "10": [PASS] * 2,
    "11": [DEFINITION],
    "12": [PASS],
    "13": [f"({PASS}|undecided)"],
    "14": [DEFINITION] * 3,
    "15": ["proved"] * 7,
    "16": ["proved"],
    "17": ["proved", "refuted"],
    "18": ["proved"],
    "19": [PASS],
    "20": ["refuted"] * 2,
    "21": [PASS] * 4,
    "22": [DEFINITION, PASS],
    "23": [DEFINITION, "proved"],
    "24": [NO_PASS],
    "25": ["refuted"] * 3,
    "26": ["refuted"] * 2,
    "27": [PASS] * 2,
    "28": ["refuted"],
}


@cache
def audit(case):
    return audit_paper(CASES[case])


def equalities(case):
    report = audit(case)
    return [
        claim
        for claim in report.claims
        if claim.equality and (claim.display or not report.displays)
    ]


@pytest.mark.parametrize("case", CASES, ids=lambda case: CASES[case].stem)
def test_the_verdicts(case):
    report, claims = audit(case), equalities(case)
    found = " ".join("trusted" if claim in report.trusted else claim.verdict for claim in claims)
    assert report.notation == "none"
    assert not report.internal_errors
    assert re.fullmatch(" ".join(RIGHT[case]), found)
    assert all(claim in claims for claim in report.refuted)


@pytest.mark.parametrize(("case", "symbol"), [("19", "lambda"), ("21", "p"), ("27", "p")])
def test_a_pass_names_the_domain_that_it_assumed(case, symbol):
    assert re.search(rf"\b{symbol}\b", " ".join(equalities(case)[0].assumed))


def test_code_is_no_claim():
    assert len(audit("18").claims) == 1


def test_a_condition_stays_out_of_the_denominator():
    assert equalities("22")[0].understood.startswith(r"q_{9} = \frac{1}{m}")


def test_the_example_has_one_misprint(root):
    report = audit_paper(root / "examples" / "lomax.tex")
    (wrong,) = report.refuted
    assert wrong.lines == (22, 22)
    assert r"\alpha - 2" in wrong.right
    assert [claim.lines[0] for claim in report.checked][-4:] == [12, 13, 17, 22]
    assert not report.coverage["unchecked"]
