import json
import os
import shutil
from dataclasses import replace

import pandas as pd
import pytest
from matplotlib.image import imread

from symloss.verify.paper import bundled_tables
from symloss.verify.paper.reproduction.folder import Folder
from symloss.verify.paper.reproduction.simulated import simulated_findings

pytestmark = pytest.mark.slow

QUICK = ("--samples", 200, "--workers", 1)
TABLES = ["are-per-payment", "are-per-loss", "simulation-per-payment", "simulation-per-loss"]
FIGURES = ["are-curves", "sensitivity-per-payment", "sensitivity-per-loss", "sensitivity"]
OF_DATA = ["data-summary", "composite-fits", "estimates-per-payment", "estimates-per-loss"]


@pytest.fixture(scope="module")
def run(symloss, tmp_path_factory):
    out = tmp_path_factory.mktemp("reproduce") / "new" / "folder"
    result = symloss("reproduce", "--out", out, *QUICK)
    assert result.exit_code == 0
    return out, result.stdout


def test_without_data_the_rest_is_written_and_the_skipped_is_named(run):
    out, report = run
    assert {file.name for file in out.iterdir()} == {
        *(f"{name}.{kind}" for name in [*TABLES, "risk-measures"] for kind in ("csv", "tex")),
        *(f"{name}.{kind}" for name in FIGURES for kind in ("png", "pdf")),
        "report.txt",
        "manifest.json",
    }
    assert f"--data (the indemnity losses): {', '.join(OF_DATA)}, diagnostics" in report
    assert "a=0,b=0.05,n=inf,method=mtm: printed 0.913, computed 0.91662" in report
    assert report.startswith((out / "report.txt").read_text())


def test_the_figures_are_pictures(run):
    for name in FIGURES:
        assert imread(run[0] / f"{name}.png")[..., :3].std() > 0.05
        assert (run[0] / f"{name}.pdf").read_bytes().startswith(b"%PDF")


def test_the_tables_hold_computed_values_and_mark_disagreements(run):
    cells = pd.read_csv(run[0] / "are-per-loss.csv").set_index(["method", "limit", "a", "b"])
    cell = cells.loc["mwm", 5960, 0.25, 0.01]
    assert (round(cell.computed, 5), cell.printed, cell.status) == (0.82247, 0.795, "disagrees")
    latex = (run[0] / "are-per-loss.tex").read_text()
    assert r"MWM & $0.25$ & 0.822\rlap{$^{*}$} & 0.784\rlap{$^{*}$} &" in latex
    assert r"MTM & $0.25$ & 0.754 & 0.714 &" in latex
    simulated = pd.read_csv(run[0] / "simulation-per-loss.csv")
    assert (len(simulated), simulated.standard_error.count()) == (336, 252)


def test_with_data_nothing_is_skipped_and_an_earlier_run_is_replaced(
    run, symloss, shared_file, tmp_path
):
    out = shutil.copytree(run[0], tmp_path / "out")
    data = shared_file("data/indemnity.csv")
    result = symloss("reproduce", "--out", out, "--data", data, "--json", *QUICK)
    report = json.loads(result.stdout)
    assert report["skipped"] == []
    assert {t["name"]: len(t["disagreements"]) for t in report["tables"][-4:]} == dict(
        zip(OF_DATA, (0, 26, 7, 4), strict=True)
    )
    assert (out / "diagnostics.pdf").is_file()
    for file in run[0].glob("*-*.*"):
        assert file.read_bytes() == (out / file.name).read_bytes()


@pytest.mark.parametrize("label", ["table:PPY_SimStudy_TW", "table:PPZ_SimStudy_TW"])
def test_the_papers_simulated_cells_agree_and_a_planted_one_does_not(label):
    (table,) = (table for table in bundled_tables() if table.label == label)
    cells = [cell for cell in table.cells if cell.column["n"] == "100"]
    ratio, efficiency = replace(cells[0], printed="1.02"), replace(cells[-1], printed="0.76")
    findings = simulated_findings(
        replace(table, cells=(*cells, ratio, efficiency)), samples=10_000, workers=1
    )
    assert [finding.verdict for finding in findings] == ["confirmed"] * 84 + ["refuted"] * 2


@pytest.mark.parametrize("name", ["are-curves.png", "report.txt", "manifest.json"])
def test_a_file_of_the_users_is_not_overwritten(symloss, tmp_path, name):
    (tmp_path / name).write_text("mine")
    result = symloss("reproduce", "--out", tmp_path, *QUICK)
    assert result.exit_code == 2
    assert name in result.stderr
    assert "--force" in result.stderr
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


def test_an_edited_output_is_replaced_only_by_force(tmp_path):
    Folder(tmp_path, force=False).write({"table.tex": "first", "other.tex": "first"})
    Folder(tmp_path, force=False).write({"table.tex": "second"})
    (tmp_path / "table.tex").write_text("edited")
    with pytest.raises(FileExistsError, match=r"holds table\.tex, changed"):
        Folder(tmp_path, force=False).write({"other.tex": "third", "table.tex": "third"})
    assert (tmp_path / "other.tex").read_text() == "first"
    Folder(tmp_path, force=True).write({"table.tex": "third"})
    assert (tmp_path / "table.tex").read_text() == "third"


def test_bad_input_is_refused_before_anything_is_written(symloss, tmp_path):
    other = tmp_path / "other.csv"
    other.write_text("loss\n1\n2\n")
    newer = tmp_path / "newer"
    newer.mkdir()
    (newer / "manifest.json").write_text('{"format_version": 2}')
    for arguments, message in [
        (("--out", tmp_path / "out", "--data", other), "not the 1500 indemnity losses"),
        (("--out", other / "out"), "is a file"),
        (("--out", newer), "upgrade symloss"),
    ]:
        result = symloss("reproduce", *arguments)
        assert result.exit_code == 2
        assert message in result.stderr
    assert not (tmp_path / "out").exists()


def test_force_replaces_neither_the_data_nor_a_pipe(tmp_path):
    from symloss.verify.paper.reproduction.folder import Folder

    data = tmp_path / "data-summary.csv"
    data.write_text("loss\n1\n")
    with pytest.raises(FileExistsError, match="is an input"):
        Folder(tmp_path, True, data).write({data.name: "other"})
    assert data.read_text() == "loss\n1\n"
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "report.txt")
        with pytest.raises(OSError, match="not an ordinary file"):
            Folder(tmp_path, True, None).check(["report.txt"])
