from symloss.codegen import generate_source


def test_the_pipeline_generates_checks_and_tabulates(symloss, tmp_path):
    result = symloss("pipeline", "--out", tmp_path, "--samples", 0)
    assert result.exit_code == 0
    assert (tmp_path / "lognormal.py").read_text() == generate_source("lognormal")
    assert "c_star" in result.output
    assert "0.7383 0.776*" in result.output
