import json
from types import SimpleNamespace

import pytest

from symloss.cli.tables import print_tables
from symloss.numeric import lognormal


@pytest.fixture(scope="module")
def document(symloss):
    result = symloss("tables", "--json")
    assert result.exit_code == 0
    return json.loads(result.stdout)


def test_the_cells_that_the_paper_has_right_agree_to_its_rounding(document):
    per_payment, per_loss = (table["cells"] for table in document["tables"])
    trimmed = [cell for cell in per_loss if cell["method"] == "mtm"]
    assert (len(per_payment), len(trimmed)) == (120, 48)
    for cell in per_payment + trimmed:
        assert round(cell["computed"], 3) == cell["printed"]
        assert cell["agrees"]
    assert document["passed"]


def test_the_winsorized_half_of_the_per_loss_table_is_wrong_in_the_paper(document):
    cells = {
        (cell["limit"], cell["a"], cell["b"]): cell
        for cell in document["tables"][1]["cells"]
        if cell["method"] == "mwm"
    }
    assert len(cells) == 48
    assert all(cell["known_erratum"] and not cell["agrees"] for cell in cells.values())
    for a, b, computed, printed in [
        (0.10, 0.25, 0.73833, 0.776),
        (0.25, 0.10, 0.73833, 0.726),
        (0.25, 0.01, 0.82247, 0.795),
    ]:
        cell = cells[5960, a, b]
        assert (round(cell["computed"], 5), cell["printed"]) == (computed, printed)


def test_values_stand_side_by_side_in_80_columns(symloss):
    result = symloss("tables")
    assert result.exit_code == 0
    assert "0.7383 0.776*" in result.stdout
    assert "0.9504 0.950 " in result.stdout
    assert "120 of 120 cells agree" in result.stdout
    assert max(len(line) for line in result.stdout.splitlines() if "│" in line) <= 80


def test_a_wrong_module_fails(capsys):
    wrong = SimpleNamespace(are=lambda *law, **terms: lognormal.are(*law, **terms) * 1.002)
    assert print_tables(lognormal)
    assert not print_tables(wrong)
    assert "FAILED" in capsys.readouterr().out
