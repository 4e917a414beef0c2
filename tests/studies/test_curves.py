import numpy as np
import pytest

from symloss.numeric import are_curves, fit, load_example, lognormal, sensitivity

MEASURES = ("value_at_risk", "tail_value_at_risk", "proportional_hazard")


@pytest.mark.usefixtures("without_diagnostics")
@pytest.mark.parametrize("name", ["per-payment", "per-loss"])
@pytest.mark.parametrize("model", ["lognormal", "weibull"])
def test_each_point_is_the_fit_of_the_sample_with_the_outlier(name, model):
    example = load_example(name)
    d, u = example.design["deductible"], example.design["limit"]
    outliers = [d + 0.5, 391.35 + d, 900, u, 10 * u] + [2, d] * (name == "per-loss")
    estimators = ["mle", ("mwm", 0.25, 0.1), ("mtm", 0.25, 0.05), "mtm"]
    curves = sensitivity(
        example.values,
        **example.design,
        estimators=estimators,
        outliers=outliers,
        p=0.9,
        model=model,
    )
    assert len(curves) == len(estimators) * len(outliers)
    for row in curves.itertuples():
        a, b = (None, None) if np.isnan(row.a) else (row.a, row.b)
        values = np.append(example.values, np.clip(row.outlier, d, u) - d)
        result = fit(values, **example.design, method=row.method, a=a, b=b, model=model)
        robust = {"mle": "mean", "mwm": "winsorized_mean", "mtm": "trimmed_mean"}[row.method]
        assert (row.theta, row.sigma) == pytest.approx((result.theta, result.sigma), rel=1e-7)
        assert row.mean == pytest.approx(result.risk("mean").value)
        assert row.robust_mean == pytest.approx(result.risk(robust).value)
        for measure in MEASURES:
            assert getattr(row, measure) == pytest.approx(result.risk(measure, p=0.9).value)
        assert row.broken == any("empirical" in text for text in result.warnings)


def test_robust_curves_level_off_where_the_mle_jumps():
    example = load_example("per-payment")
    curves = sensitivity(example.values, **example.design)
    assert len(curves) == 7 * 200
    for (method, _), curve in curves.groupby(["method", "b"]):
        values = curve.value_at_risk.to_numpy()
        assert curve.outlier.iloc[[0, -1]].tolist() == [100, 2500]
        assert values[0] == pytest.approx(values[1], rel=0.05)
        if method == "mle":
            assert values[-1] - values[-2] > 20 * abs(values[-2] - values[-3])
        else:
            assert np.ptp(values[-40:]) == 0


def test_losses_recorded_from_the_deductible_stay_observed():
    values = np.append(100 + load_example().values, [100, 100])
    terms = {"payment": "per-payment", "amounts": "ground-up", "deductible": 100, "limit": 2500}
    terms |= {"at_deductible": "include"}
    point = sensitivity(values, **terms, estimators=["mle"], outliers=[100]).iloc[0]
    assert point.theta == pytest.approx(fit(np.append(values, 100), **terms, method="mle").theta)


def test_without_a_deductible_or_limit_the_outlier_starts_in_the_sample():
    curves = sensitivity(
        [3, 9, 4, 20, 7], payment="per-payment", amounts="ground-up", estimators=["mle"], outliers=2
    )
    assert curves.outlier.tolist() == pytest.approx([3, 200])


def test_a_doubt_about_the_sample_is_passed_on():
    example = load_example("per-loss")
    with pytest.warns(UserWarning, match=r"1479\.77, occurs 6 times"):
        sensitivity(example.values, **example.stated_design, outliers=2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"outliers": [50]}, "below the deductible"),
        ({"outliers": [np.inf]}, "must be finite"),
        ({"outliers": []}, "is empty"),
        ({"outliers": 2.5}, "whole number"),
        ({"p": 99}, "p must lie"),
        ({"limit": np.linspace(2500, 2600, 100)}, "one deductible and one limit"),
    ],
)
def test_bad_sensitivity_arguments_are_refused(change, message):
    example = load_example()
    with pytest.raises(ValueError, match=message):
        sensitivity(example.values, **example.design | change)


def test_are_curves_pass_through_the_papers_table():
    estimators = [("mwm", 0, 0.1), ("mtm", 0, 0.25), "mle"]
    curves = are_curves([3, 50], payment="per-payment", estimators=estimators)
    assert curves.are[curves.deductible == 3].round(3).tolist() == [0.892, 0.650, 1]
    assert curves.are[1] == lognormal.are(
        4, 2, a=0, b=0.1, t=np.log(49), T=np.log(5959), payment="per-payment"
    )


def test_an_are_is_nan_where_the_proportions_miss_censored_claims():
    curves = are_curves([0, 3, 50], payment="per-loss", estimators=[("mwm", 0.1, 0.1)])
    assert curves.are.isna().tolist() == [False, False, True]


def test_an_are_needs_proportions():
    with pytest.raises(ValueError, match="both proportions"):
        are_curves([3], payment="per-loss", estimators=["mwm"])
