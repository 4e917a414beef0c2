"""The claims file and the bundled notation of the release at commit 00ba2ca."""

import gzip
import json
from pathlib import Path

import pytest

from symloss.derive import load_model
from symloss.verify import audit_paper, paper
from symloss.verify.audit.auditor import Auditor
from symloss.verify.audit.claims_file import claims_file_text, read_claims_file
from symloss.verify.audit.meaning.notated.notation import load_notation
from symloss.verify.tables import judge_tables

STORED = Path(__file__).parent / "format-1"
CLAIMS = STORED / "claims.json"


@pytest.fixture
def notation(tmp_path):
    path = tmp_path / "notation.toml"
    path.write_bytes(gzip.decompress((STORED / "bundled-notation.toml.gz").read_bytes()))
    return path


def test_a_claims_file_is_read_whole():
    contents = read_claims_file(CLAIMS)
    assert json.loads(claims_file_text(contents)) == json.loads(CLAIMS.read_bytes())


def test_its_claims_can_be_judged():
    contents = read_claims_file(CLAIMS)
    formulas = Auditor(paper.bundled_notation()).audit(contents.formulas).claims
    numbers = judge_tables(contents.tables, load_model("lognormal"))
    assert {claim.verdict for claim in formulas} <= {"proved", "confirmed"}
    assert [claim.lines[0] for claim in formulas[::2]] == [320, 344]
    assert [claim.verdict for claim in numbers] == ["definition"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2, "formulas": "another shape"}, "is 2; this symloss reads up to 1"),
        ({"format_version": "1"}, "reads up to 1"),
        ({"tables": [{}]}, "not a claims file"),
    ],
)
def test_a_newer_or_broken_claims_file_is_refused(tmp_path, change, message):
    path = tmp_path / "claims.json"
    path.write_text(json.dumps(json.loads(CLAIMS.read_bytes()) | change))
    with pytest.raises(ValueError, match=message):
        read_claims_file(path)


def test_the_notation_gives_the_verdicts_of_the_bundled_one(notation):
    labels = "eqn:LNCDF_PDF", "eqn:uToTdTotDefn1", "eqn:defTz", "eqn:mPDF"
    formulas = [
        formula
        for formula in paper.bundled_formulas()
        if formula.label in labels or formula.line == 824
    ]
    stored, bundled = (
        Auditor(meanings).audit(formulas).claims
        for meanings in (load_notation(notation), paper.bundled_notation())
    )
    assert stored == bundled
    assert {"proved", "refuted"} <= {claim.verdict for claim in stored}
    assert all(claim.acknowledged for claim in stored if claim.verdict == "refuted")


def test_its_tables_may_still_name_the_indemnity_losses(notation, tmp_path):
    manuscript, losses = tmp_path / "paper.tex", tmp_path / "losses.csv"
    manuscript.write_text(
        r"\begin{table} \label{tab:Real_data}"
        r"\begin{tabular}{cc} & Total \\ Z & 1500 \end{tabular} \end{table}"
    )
    losses.write_text("loss\n1\n2\n3\n")
    with pytest.raises(ValueError, match="not the 1500 indemnity losses"):
        audit_paper(manuscript, notation=notation, data=losses)
