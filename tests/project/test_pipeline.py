from symloss.codegen import generate_source


def test_the_pipeline_generates_checks_and_tabulates(symloss, tmp_path):
    result = symloss("pipeline", "--out", tmp_path, "--samples", 0)
    assert result.exit_code == 0
    assert (tmp_path / "lognormal.py").read_text() == generate_source("lognormal")
    assert "lognormal: passed" in result.output
    assert "0.7383 0.776*" in result.output
    lines = result.stdout.replace(str(tmp_path), "out").splitlines()
    assert len(lines) < 60
    assert max(map(len, lines)) <= 80
