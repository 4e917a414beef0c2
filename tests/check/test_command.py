import json
from pathlib import Path

import pytest

from symloss.numeric import lognormal
from symloss.verify.checks import driver


@pytest.fixture
def known_truths(monkeypatch, lognormal_truths):
    """Spares the command the reference, and records what it asks for."""
    asked = {}

    def expectations(model, *, samples, seed, workers, track):
        asked.update(model=model.name, samples=samples, seed=seed)
        return (item for item in lognormal_truths if item.case.function in ("c_star", "mean"))

    monkeypatch.setattr(driver, "expectations", expectations)
    return asked


@pytest.fixture
def faulty_file(tmp_path):
    path = tmp_path / "faulty.py"
    fault = "\nsound = mean\nmean = lambda *a, **k: sound(*a, **k) * (1 + 1e-7)\n"
    path.write_text(Path(lognormal.__file__).read_text(encoding="utf-8") + fault, encoding="utf-8")
    return path


def test_it_prints_the_worst_error_and_where(symloss, known_truths):
    result = symloss("check", "--samples", 5, "--seed", 7, "--all")
    assert result.exit_code == 0
    assert known_truths == {"model": "lognormal", "samples": 5, "seed": 7}
    row = next(line for line in result.stdout.splitlines() if "c_star" in line)
    assert "1e-12" in row
    assert row.rstrip().endswith(("mwm", "mtm"))
    assert "lognormal: passed" in result.stdout


def test_the_verdict_is_short(symloss, known_truths):
    lines = symloss("check").stdout.splitlines()
    assert lines[0].startswith("lognormal: passed")
    assert len(lines) == 3
    assert max(map(len, lines)) <= 80


def test_a_faulty_file_exits_with_1_and_shows_the_call(symloss, known_truths, faulty_file):
    result = symloss("check", "lognormal", "--module", faulty_file)
    assert result.exit_code == 1
    assert "mean(4.0, 0.25, " in result.stdout
    assert "is off by 1.0e-07" in " ".join(result.stdout.split())
    assert max(map(len, result.stdout.splitlines())) <= 80


def test_json_is_all_that_is_printed(symloss, known_truths, faulty_file):
    document = json.loads(symloss("check", "--module", faulty_file, "--json").stdout)
    assert document["passed"] is False
    verdicts = {row["quantity"]: row["verdict"] for row in document["quantities"]}
    assert verdicts == {"c_star": "pass", "mean": "fail"}
    assert document["failures"][0]["error"] == pytest.approx(1e-7, rel=1e-3)


def test_a_model_file_is_generated_in_memory(symloss, known_truths, root, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert symloss("check", root / "derive/models/lognormal.py").exit_code == 0
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["lognormel"], "neither a model file nor a built-in"),
        (["--module", "absent.py"], "does not exist"),
        (["--module", "examples/logcauchy.py"], "not a generated module"),
        (["--samples", "-1"], "not in the range"),
        (["--workers", "0"], "not in the range"),
    ],
)
def test_bad_input_exits_with_2(symloss, arguments, cause, root, monkeypatch):
    monkeypatch.chdir(root)
    result = symloss("check", *arguments)
    assert result.exit_code == 2
    assert cause in result.stderr


@pytest.mark.parametrize(
    "cdf",
    [
        "sp.exp(-x**2)",
        "sp.atan(x)",
        "sp.log(x)",
        "(1 - sp.exp(-sp.exp(x))) / 2",
        "1 / (1 + sp.exp(x))",
    ],
)
def test_a_model_that_is_no_law_cannot_be_checked(symloss, cdf, tmp_path):
    path = tmp_path / "model.py"
    head = "import sympy as sp\nfrom symloss.derive import Family\nx = sp.Symbol('x')\n"
    path.write_text(f"{head}family = Family('bad', x, cdf={cdf})\n")
    result = symloss("check", path, "--module", lognormal.__file__)
    assert result.exit_code == 2
    assert "cdf" in result.stderr
