import json
import sys

import pandas as pd
import pytest

from symloss.numeric import simulate

SMALL = ("simulate", "--size", 30, "--samples", 40, "--workers", 1)


def test_json_and_csv_hold_the_functions_results(symloss, tmp_path):
    flags = "--theta 3 --sigma 1.5 --shift 0 --deductible 2 --limit 900 --limit inf --seed 5"
    result = symloss(
        *SMALL,
        *flags.split(),
        "--payment",
        "per-loss",
        "--method",
        "MLE",
        "--method",
        "mwm:1/5,0.1",
        "--model",
        "weibull",
        "--json",
        "--out",
        tmp_path / "study.csv",
    )
    expected = simulate(
        theta=3,
        sigma=1.5,
        shift=0,
        deductible=2,
        limits=(900, float("inf")),
        seed=5,
        sizes=30,
        payments="per-loss",
        estimators=["mle", ("mwm", 0.2, 0.1)],
        model="weibull",
        samples=40,
        workers=1,
    )
    rows = json.loads(result.stdout)["results"]
    assert [list(row) for row in rows] == [list(expected.columns)] * 4
    assert [row["re"] for row in rows] == expected.re.tolist()
    saved = pd.read_csv(tmp_path / "study.csv")
    pd.testing.assert_frame_equal(saved, expected, rtol=1e-12, atol=0)


def test_there_is_a_table_for_each_cell(symloss):
    text = symloss(*SMALL).stdout
    first = simulate(sizes=30, samples=40, workers=1).iloc[0]
    assert (text.count("n = 30"), text.count("\nMWM"), text.count("\nMLE")) == (4, 24, 4)
    assert f"{first.theta_ratio:.4f} ({first.theta_ratio_se:.4f})" in text
    assert "theta bias" in symloss(*SMALL, "--theta", 0, "--method", "mle").stdout


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--method mwm:0.1", "NAME:A,B"),
        ("--method mwm:x,0.1", "a must be a decimal"),
        ("--model paretto", "neither a file nor"),
        ("--sigma -1", "sigma positive"),
        ("--out study.txt", "needs a .csv"),
        ("--out study.csv --checkpoint study.csv", "not that of --checkpoint"),
    ],
)
def test_bad_input_exits_with_2(symloss, flags, message):
    result = symloss(*SMALL, *flags.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_dask_without_the_extra_names_it(symloss, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    result = symloss(*SMALL, "--dask")
    assert result.exit_code == 2
    assert "symloss[dask]" in result.stderr
