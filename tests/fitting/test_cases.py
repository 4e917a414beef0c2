"""Small files on which a fit misled or was refused. Right values are from a likelihood in SciPy."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from symloss.numeric import fit
from symloss.numeric.fitting import NoEstimateError

COMPLETE = {"payment": "per-loss", "amounts": "ground-up"}
TRUNCATED = {"payment": "per-payment", "amounts": "ground-up"}
PAID = {"payment": "per-payment", "amounts": "paid", "method": "mle"}


def table(number):
    [path] = (Path(__file__).parent / "cases").glob(f"{number:02}-*.csv")
    return pd.read_csv(path)


def claims(number):
    return table(number).iloc[:, 0].to_numpy()


def assert_estimates(result, theta, sigma):
    assert (result.theta, result.sigma) == pytest.approx((theta, sigma), abs=5e-5)


def observed_errors(result):
    covariance = result._model.observed_covariance(result._sample, result._at)
    return np.sqrt(np.diag(covariance) / result.n)


@pytest.mark.parametrize("method", ["mwm", "mle"])
def test_a_mistyped_claim_is_pointed_at_and_the_remedy_works(method):
    result = fit(claims(1), method=method, **COMPLETE)
    assert result.lev == pytest.approx(21_340.5, abs=0.1)
    assert result.resists == {"small": 0, "large": 0} and "resists no outlier" in str(result)
    (warning,) = result.warnings
    assert "largest claim, a loss of 25,035,000, dominates" in warning and "b='1/30'" in warning
    mended = fit(claims(1), b="1/30", **COMPLETE)
    assert mended.warnings == () and mended.resists == {"small": 0, "large": 1}
    assert mended.lev == pytest.approx(4814, rel=0.02)
    assert fit(claims(1), b="5%", **COMPLETE).theta == pytest.approx(8.0046, abs=5e-5)


@pytest.mark.parametrize(("method", "b"), [("mwm", "0.333"), ("mtm", "0.867")])
def test_an_adaptive_proportion_runs_away(method, b):
    warning = fit(claims(2), limit=15_000, method=method, **COMPLETE).warnings[0]
    assert f"adaptive b ran away to {b}, though 2 of 30 claims are censored" in warning
    assert warning.endswith("a='2/30' and b='4/30'")
    mended = fit(claims(2), limit=15_000, method=method, a="2/30", b="4/30", **COMPLETE)
    assert mended.warnings == () and mended.lev == pytest.approx(4320, rel=0.02)


def test_one_tiny_claim_is_pointed_at():
    (warning,) = fit(claims(2), limit=15_000, method="mle", **COMPLETE).warnings
    assert "smallest claim, a loss of 0.01" in warning and "method='mwm' and a='1/30'" in warning
    mended = fit(claims(2), limit=15_000, a="1/30", **COMPLETE)
    assert mended.warnings == () and mended.lev == pytest.approx(4320, rel=0.01)


@pytest.mark.parametrize("column", ["limit", "censored"])
def test_censored_rows_have_the_errors_of_the_observed_information(column):
    rows = table(3)
    result = fit(rows.loss, **{column: rows[column]}, method="mle", **COMPLETE)
    assert_estimates(result, 8.4411, 1.2837)
    assert result.standard_errors == pytest.approx([0.5509, 0.4292], abs=5e-5)
    assert result.counts == (0, 6, 24, 0)


def test_a_wrong_model_is_rejected_and_the_papers_rule_is_no_test():
    result = fit(claims(4), method="mle", **COMPLETE)
    assert result.ks_rejects is False and "5%" not in str(result).replace("95%", "")
    assert [test["p_value"] for test in result.goodness().values()] == pytest.approx(
        [0.001, 0.001], abs=0.002
    )


def test_the_value_at_risk_is_labelled_and_that_of_a_recorded_claim_is_beside_it():
    result = fit(claims(5), deductible=2000, method="mle", **TRUNCATED)
    measures, text = result.to_dict()["risk_measures"], str(result)
    assert measures["value_at_risk"]["value"] == pytest.approx(6797.62, abs=0.01)
    assert measures["recorded_value_at_risk"]["value"] == pytest.approx(16_843, abs=0.5)
    law = stats.lognorm(result.sigma, scale=np.exp(result.theta))
    assert result.probability_unrecorded == pytest.approx(law.cdf(2000))
    for shown in "ground-up VaR at 0.99", "recorded claim: VaR at 0.99", "90.2% of the ground-up":
        assert shown in text


def test_the_largest_payment_given_as_the_limit():
    with pytest.raises(ValueError, match=r"= 7500, in row 38 .* give limit=8500$"):
        fit(claims(6), deductible=500, limit=8000, **PAID)
    wrong = fit(claims(6), deductible=500, limit=8000, **PAID | TRUNCATED)
    assert "9 losses do not exceed the deductible, and were dropped" in wrong.warnings[0]
    right = fit(claims(6), deductible=500, limit=8500, **PAID)
    assert_estimates(right, 7.4055, 1.0913)
    assert right.n == 40 and observed_errors(right) == pytest.approx([0.2976, 0.2292], abs=5e-5)


@pytest.mark.parametrize("last", [500, 250])
def test_terms_by_row_keep_the_warnings_about_the_data(last):
    deductible = np.append(table(7).deductible[:-1], last)
    by_row, alike = (fit(claims(7), deductible=d, **PAID).warnings for d in (deductible, 500))
    assert by_row == alike
    assert [text[:24] for text in by_row] == [
        "4 amounts are zero, and ",
        "the largest amount, 4000",
    ]


def test_ties_collapse_a_robust_spread():
    (warning,) = fit(claims(10), method="mtm", a=0.3, b=0.3, **COMPLETE).warnings
    assert "the 12 claims that are kept hold only 2 distinct values" in warning
    assert fit(claims(10), method="mle", **COMPLETE).warnings == ()


def test_a_trimmed_share_that_is_far_from_whole():
    result = fit(claims(11), method="mtm", a=0.1, b=0.1, **COMPLETE)
    assert_estimates(result, 8, 1.1743)
    assert result.warnings[0].endswith("give a='1/19' and b='1/19'")
    mended = fit(claims(11), method="mtm", a="1/19", b="1/19", **COMPLETE)
    assert_estimates(mended, 8, 0.9939)
    assert mended.warnings == ()


def test_one_exact_value_is_enough_beside_a_censored_one():
    result = fit(claims(14), limit=1000, method="mle", **COMPLETE)
    assert_estimates(result, 6.6278, 0.5351)
    assert observed_errors(result) == pytest.approx([0.2673, 0.2480], abs=5e-5)
    with pytest.raises(NoEstimateError, match="the MLE exists, and method='mle' gives it"):
        fit(claims(14), limit=1000, **COMPLETE)


def test_a_robust_method_with_no_estimate_names_the_mle():
    terms = {"deductible": 1000, "model": "loglogistic", **TRUNCATED}
    with pytest.raises(NoEstimateError, match=r"^the MLE exists, and method='mle' gives it"):
        fit(claims(15), **terms)
    result = fit(claims(15), method="mle", **terms)
    assert_estimates(result, 5.0590, 1.5810)
    assert observed_errors(result) == pytest.approx([6.6135, 0.7940], rel=2e-4)


@pytest.mark.parametrize("cap", [8288, 8287])
def test_a_cap_rounded_to_whole_units(cap):
    terms = {"deductible": 250, "limit": 10_000, "coinsurance": 0.85, **PAID}
    result = fit(np.minimum(claims(16), cap), **terms)
    assert_estimates(result, 8.0893, 1.2332)
    assert observed_errors(result) == pytest.approx([0.2996, 0.2864], abs=5e-5)
    with pytest.raises(ValueError, match=r"= 8287\.5, in row 17 \(8288\)"):
        fit(np.append(claims(16), 100.25), **terms)
